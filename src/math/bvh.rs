//! A bounding volume hierarchy over any items that have boxes.

use std::ops::Range;

use glam::DVec3;

use super::{Aabb, Mask, Real, V3};

const LEAF_ITEMS: usize = 4;
/// Median splits keep the depth at log₂ of the item count.
const STACK: usize = 48;

pub struct Bvh<T> {
    /// Reordered so that every node's items lie side by side.
    pub items: Vec<T>,
    pub nodes: Vec<Node>,
}

pub struct Node {
    pub bounds: Aabb,
    pub items: Range<usize>,
    /// The first child follows its parent. Zero marks a leaf.
    second_child: usize,
}

/// What a walk meets.
pub enum Visit<'a, T> {
    /// Answer `true` to go inside.
    Node(usize, &'a Aabb),
    /// The answer is ignored.
    Item(&'a T),
}

impl<T> Bvh<T> {
    pub fn new(items: Vec<T>, bounds: impl Fn(&T) -> Aabb) -> Self {
        let mut boxed: Vec<_> = items.into_iter().map(|item| (bounds(&item), item)).collect();
        let mut nodes = Vec::new();
        if !boxed.is_empty() {
            Self::build(&mut boxed, 0, &mut nodes);
        }
        let items = boxed.into_iter().map(|(_, item)| item).collect();
        Self { items, nodes }
    }

    fn build(boxed: &mut [(Aabb, T)], start: usize, nodes: &mut Vec<Node>) {
        let index = nodes.len();
        nodes.push(Node {
            bounds: boxed.iter().map(|item| item.0).fold(Aabb::EMPTY, Aabb::hull),
            items: start..start + boxed.len(),
            second_child: 0,
        });
        if boxed.len() <= LEAF_ITEMS {
            return;
        }
        let centers = Aabb::around(boxed.iter().map(|item| item.0.center()));
        let axis = centers.size().max_position();
        let middle = boxed.len() / 2;
        boxed.select_nth_unstable_by(middle, |a, b| {
            a.0.center()[axis].total_cmp(&b.0.center()[axis])
        });
        let (first, second) = boxed.split_at_mut(middle);
        Self::build(first, start, nodes);
        nodes[index].second_child = nodes.len();
        Self::build(second, start + middle, nodes);
    }

    pub fn bounds(&self) -> Aabb {
        self.nodes.first().map_or(Aabb::EMPTY, |root| root.bounds)
    }

    /// Walks depth first, taking the child nearer to `toward` first if one is given.
    #[inline(always)]
    pub fn walk<'a>(&'a self, toward: Option<DVec3>, mut visit: impl FnMut(Visit<'a, T>) -> bool) {
        let mut stack = [0; STACK];
        let mut pending = usize::from(!self.nodes.is_empty());
        while pending > 0 {
            pending -= 1;
            let index = stack[pending];
            let node = &self.nodes[index];
            if !visit(Visit::Node(index, &node.bounds)) {
                continue;
            }
            if node.second_child == 0 {
                for item in &self.items[node.items.clone()] {
                    visit(Visit::Item(item));
                }
                continue;
            }
            let mut children = [node.second_child, index + 1];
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

    /// The least squared distance to any item. `nearer` gives the lesser of an item's and the best
    /// so far. All lanes walk the tree together.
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
