//! Changes to a mesh, planned in parallel and made in order.
//!
//! A batch of plans is made on the mesh as it stands. One whose nodes an earlier change of the
//! batch has touched is planned again. The batches do not depend on the threads, and so neither
//! does the result.

use std::collections::HashMap;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::{parallel, run};

use super::complex::{Complex, NONE, Simplex};
use super::domain::Domain;
use super::features::Features;
use super::goal::Goal;
use super::plan::Planner;
use super::seat::Terrain;
use super::star::Star;
use super::web::Web;

/// So many batches keep the plans of each far enough apart.
const BATCHES: usize = 48;
const BATCH_SIZES: std::ops::RangeInclusive<usize> = 32..=4096;

/// A mesh with all that it must keep to.
pub struct Mesher<'a> {
    pub web: Web,
    pub domain: &'a Domain<'a>,
    pub features: Features,
    pub goal: &'a Goal,
    /// The true places of the nodes that the cuts left adrift.
    pub places: HashMap<u32, DVec3>,
}

/// Each also applies to its periodic images.
pub enum Edit {
    Move {
        node: u32,
        to: DVec3,
        is_adrift: bool,
    },
    Split {
        edge: [u32; 2],
        at: DVec3,
        is_adrift: bool,
    },
    Collapse {
        from: u32,
        to: u32,
    },
    /// One for each image.
    Flip(Vec<Flip>),
}

/// Other simplices in the place of some.
#[derive(Default)]
pub struct Flip {
    /// If none of these has changed, the plan still holds.
    pub anchors: Simplex,
    pub solid: Swap,
    pub skin: Swap,
}

#[derive(Default)]
pub struct Swap {
    pub old: Vec<u32>,
    pub new: Vec<(Simplex, u32)>,
}

pub type Plan<'p, C> = &'p (dyn Fn(&mut Planner, &Web, C) -> Option<Edit> + Sync);

impl<'a> Mesher<'a> {
    pub fn terrain(&self) -> Terrain<'_> {
        Terrain { gauge: self.domain.gauge(), features: &self.features }
    }

    /// Makes whatever change `plan` finds for each candidate, and returns how many it made.
    pub fn sweep<C: Copy + Sync>(&mut self, candidates: &[C], plan: Plan<C>) -> Result<usize> {
        let Self { web, domain, features, goal, places } = self;
        let planner = || Planner {
            terrain: Terrain { gauge: domain.gauge(), features },
            goal,
            places,
            star: Star::default(),
        };
        let plan = |planner: &mut Planner, web: &Web, candidate: C| {
            let edit = plan(planner, web, candidate)?;
            match edit {
                _ if !planner.tangles(web, &edit, 0) => Some(edit),
                // On the edge itself, a split changes no shape.
                Edit::Split { edge, .. } => {
                    Some(Edit::Split { edge, at: web.middle(&edge), is_adrift: true })
                }
                _ => None,
            }
        };
        let (mut own, mut made) = (planner(), 0);
        for batch in candidates.chunks(batch_size(candidates.len())) {
            run::checkpoint()?;
            web.clock += 1;
            let plans = parallel::flat_map(batch.len(), |range| {
                let mut planner = planner();
                let plans =
                    range.filter_map(|index| Some((index, plan(&mut planner, web, batch[index])?)));
                plans.collect()
            });
            for (index, edit) in plans {
                let edit = if edit.still_holds(web) && !own.tangles(web, &edit, web.clock) {
                    Some(edit)
                } else {
                    plan(&mut own, web, batch[index])
                };
                if let Some(edit) = edit {
                    edit.apply(web);
                    made += 1;
                }
            }
        }
        web.clock += 1;
        Ok(made)
    }
}

fn batch_size(count: usize) -> usize {
    (count / BATCHES).clamp(*BATCH_SIZES.start(), *BATCH_SIZES.end())
}

/// The same items, in an order in which those that were neighbours fall into different batches.
pub fn scattered<T: Copy>(items: &[T]) -> Vec<T> {
    let blocks = items.chunks(BATCHES * batch_size(items.len()));
    let strides = blocks
        .flat_map(|block| (0..BATCHES).map(move |first| block.iter().skip(first).step_by(BATCHES)));
    strides.flatten().copied().collect()
}

impl Edit {
    /// The triangles that it changes or removes, periodic images aside.
    pub fn old_triangles(&self, web: &Web) -> Vec<u32> {
        match *self {
            Self::Move { node, .. } | Self::Collapse { from: node, .. } => {
                web.skin.star(node).to_vec()
            }
            Self::Split { edge: [a, b], .. } => web.skin.around(a, b).collect(),
            Self::Flip(ref flips) => flips[0].skin.old.clone(),
        }
    }

    fn still_holds(&self, web: &Web) -> bool {
        let anchors = match *self {
            Self::Move { node, .. } => [node, NONE, NONE, NONE],
            Self::Split { edge: [a, b], .. } | Self::Collapse { from: a, to: b } => {
                [a, b, NONE, NONE]
            }
            Self::Flip(ref flips) => flips[0].anchors,
        };
        let nodes = anchors.into_iter().filter(|node| *node != NONE);
        let mut nodes = nodes.flat_map(|node| web.twins(node).chain([node]));
        nodes.all(|node| web.node(node).changed < web.clock)
    }

    fn apply(self, web: &mut Web) {
        match self {
            Self::Move { node, to, is_adrift } => {
                for (image, shift) in web.node_images(node) {
                    let own = web.node_mut(image);
                    (own.at, own.is_adrift) = (to + shift, is_adrift);
                    web.touch_star(image);
                }
            }
            Self::Split { edge, at, is_adrift } => {
                for node in web.split_everywhere(edge, at) {
                    web.node_mut(node).is_adrift = is_adrift;
                    web.touch_star(node);
                }
            }
            Self::Collapse { from, to } => {
                for ([from, to], _) in web.images([from, to]) {
                    web.touch_star(from);
                    web.collapse(from, to);
                }
            }
            Self::Flip(flips) => {
                for Flip { solid, skin, .. } in flips {
                    let mut touched = Vec::new();
                    solid.apply(&mut web.solid, &mut touched);
                    skin.apply(&mut web.skin, &mut touched);
                    touched.into_iter().for_each(|node| web.touch(node));
                }
            }
        }
    }
}

impl Swap {
    fn apply(self, complex: &mut Complex, touched: &mut Vec<u32>) {
        for id in self.old {
            touched.extend(complex.nodes(id));
            complex.remove(id);
        }
        for (cell, label) in self.new {
            complex.add(cell, label);
        }
    }
}
