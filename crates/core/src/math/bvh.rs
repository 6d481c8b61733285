//! A bounding volume hierarchy over any items that have boxes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use glam::DVec3;

use super::{Aabb, Mask, Real, V3};

const LEAF_ITEMS: usize = 4;
/// The size of stack that is enough for any walk, since median splits keep the depth at log₂ of the
/// item count.
pub const MOST_DEPTH: usize = 48;

/// A binary tree of axis-aligned boxes, built by splitting the items at the median of their
/// centres.
pub struct Bvh<T> {
    /// Reordered so that every node's items lie side by side.
    pub items: Vec<T>,
    /// In depth-first order, with the root first. There are none if there are no items.
    pub nodes: Vec<Node>,
}

/// A subtree of a [`Bvh`].
pub struct Node {
    /// Holds every item of the subtree.
    pub bounds: Aabb,
    items: Range<u32>,
    /// The first child follows its parent. Zero marks a leaf.
    second_child: u32,
}

impl Node {
    /// Where the subtree's items lie in [`Bvh::items`].
    #[inline(always)]
    pub fn items(&self) -> Range<usize> {
        self.items.start as usize..self.items.end as usize
    }
}

/// An item's centre and its index. These are sorted in place of the items, which may be large.
type Key = (DVec3, u32);

/// What [`Bvh::walk`] passes to its visitor.
pub enum Visit<'a, T> {
    /// A node's index and box. The visitor returns `true` to descend into it.
    Node(usize, &'a Aabb),
    /// An item of a leaf that was entered. What the visitor returns is ignored.
    Item(&'a T),
}

impl<T> Bvh<T> {
    /// Builds the tree with up to four items in a leaf. `bounds` gives an item's box.
    pub fn new(items: Vec<T>, bounds: impl Fn(&T) -> Aabb) -> Self {
        Self::with_leaves(items, LEAF_ITEMS, bounds)
    }

    /// As [`Bvh::new`], with up to `leaf` items in each leaf.
    pub fn with_leaves(mut items: Vec<T>, leaf: usize, bounds: impl Fn(&T) -> Aabb) -> Self {
        let mut keys: Vec<Key> = items.iter().map(|item| bounds(item).center()).zip(0..).collect();
        let mut nodes = Vec::new();
        if !keys.is_empty() {
            nodes.reserve_exact(2 * keys.len().div_ceil(leaf).next_power_of_two());
            split(&mut keys, 0, leaf, &mut nodes);
        }
        reorder(&mut items, keys);
        for index in (0..nodes.len()).rev() {
            nodes[index].bounds = match nodes[index].second_child as usize {
                0 => items[nodes[index].items()].iter().map(&bounds).fold(Aabb::EMPTY, Aabb::hull),
                second => nodes[index + 1].bounds.hull(nodes[second].bounds),
            };
        }
        Self { items, nodes }
    }

    /// The box of all items, which is empty if there are none.
    pub fn bounds(&self) -> Aabb {
        self.nodes.first().map_or(Aabb::EMPTY, |root| root.bounds)
    }

    /// The indices of a node's two children, or `None` for a leaf.
    #[inline(always)]
    pub fn children(&self, node: usize) -> Option<[usize; 2]> {
        let second = self.nodes[node].second_child as usize;
        (second != 0).then_some([node + 1, second])
    }

    /// Walks depth first, taking the child nearer to `toward` first if one is given.
    #[inline(always)]
    pub fn walk<'a>(&'a self, toward: Option<DVec3>, mut visit: impl FnMut(Visit<'a, T>) -> bool) {
        let mut stack = [0; MOST_DEPTH];
        let mut pending = usize::from(!self.nodes.is_empty());
        while pending > 0 {
            pending -= 1;
            let index = stack[pending];
            let node = &self.nodes[index];
            if !visit(Visit::Node(index, &node.bounds)) {
                continue;
            }
            let Some([first, second]) = self.children(index) else {
                for item in &self.items[node.items()] {
                    visit(Visit::Item(item));
                }
                continue;
            };
            let mut children = [second, first];
            if let Some(target) = toward {
                let gap =
                    |child: usize| self.nodes[child].bounds.distance_squared::<f64>(target.into());
                if gap(children[0]) < gap(children[1]) {
                    children.swap(0, 1);
                }
            }
            stack[pending..pending + 2].copy_from_slice(&children);
            pending += 2;
        }
    }

    /// The items in the order of their squared distance from `p`, which `squared` gives. The tree
    /// is opened only as far as they are taken.
    pub fn nearest_first(
        &self,
        p: DVec3,
        squared: impl Fn(&T) -> f64,
    ) -> impl Iterator<Item = (f64, &T)> {
        // The bits of a positive number rise with it. Items are numbered after the nodes.
        let entry = |squared: f64, number: usize| Reverse((squared.to_bits(), number));
        let mut pending = BinaryHeap::from_iter((!self.nodes.is_empty()).then(|| entry(0.0, 0)));
        std::iter::from_fn(move || {
            loop {
                let Reverse((bits, number)) = pending.pop()?;
                let Some(node) = self.nodes.get(number) else {
                    return Some((f64::from_bits(bits), &self.items[number - self.nodes.len()]));
                };
                match self.children(number) {
                    Some(children) => pending.extend(children.map(|child| {
                        entry(self.nodes[child].bounds.distance_squared(p.into()), child)
                    })),
                    None => pending
                        .extend(node.items().map(|item| {
                            entry(squared(&self.items[item]), self.nodes.len() + item)
                        })),
                }
            }
        })
    }

    /// The least squared distance to any item, or infinity if there is none. `nearer(item, best)`
    /// must give the lesser of `best` and the item's squared distance. All lanes walk the tree
    /// together.
    #[inline(always)]
    pub fn nearest_squared<R: Real>(&self, p: V3<R>, nearer: impl Fn(&T, R) -> R) -> R {
        // Rounding must not hide an item from one lane that other lanes would have shown to it.
        let slack = 8.0 * R::EPSILON * self.bounds().size().max_element();
        let mut best = p.x.constant(f64::INFINITY);
        let mut reach = best;
        self.walk(
            Some(p.lane(R::LANES / 2)),
            #[inline(always)]
            |visit| match visit {
                Visit::Node(_, bounds) => bounds.distance_squared(p).le(reach).any(),
                Visit::Item(item) => {
                    let found = nearer(item, best);
                    if found.lt(best).any() {
                        best = found;
                        reach = (best.sqrt() * (1.0 + 8.0 * R::EPSILON) + slack).square();
                    }
                    true
                }
            },
        );
        best
    }
}

/// Halves the keys along their longest side, down to the leaves. The nodes' boxes stay empty.
fn split(keys: &mut [Key], start: u32, leaf: usize, nodes: &mut Vec<Node>) {
    let index = nodes.len();
    let items = start..start + keys.len() as u32;
    nodes.push(Node { bounds: Aabb::EMPTY, items, second_child: 0 });
    if keys.len() <= leaf {
        return;
    }
    let axis = Aabb::around(keys.iter().map(|(center, _)| *center)).size().max_position();
    let middle = keys.len() / 2;
    keys.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (first, second) = keys.split_at_mut(middle);
    split(first, start, leaf, nodes);
    nodes[index].second_child = nodes.len() as u32;
    split(second, start + middle as u32, leaf, nodes);
}

/// Brings the items into the keys' order, one cycle of the permutation at a time.
fn reorder<T>(items: &mut [T], mut keys: Vec<Key>) {
    for start in 0..items.len() {
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut keys[place].1, place as u32) as usize;
            if source == start || source == place {
                break;
            }
            items.swap(place, source);
            place = source;
        }
    }
}
