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
use super::constraint::FeatureEvaluator;
use super::domain::Domain;
use super::draft::DraftMesh;
use super::features::Features;
use super::plan::Planner;
use super::star::Star;
use super::targets::MeshTargets;

/// So many batches keep the plans of each far enough apart.
const BATCHES: usize = 48;
const BATCH_SIZES: std::ops::RangeInclusive<usize> = 32..=4096;

/// A mesh with all that it must keep to.
pub struct Mesher<'a> {
    pub draft: DraftMesh,
    pub domain: &'a Domain<'a>,
    pub features: Features,
    pub targets: &'a MeshTargets,
    /// The true positions of the nodes that the cuts left unprojected.
    pub places: HashMap<u32, DVec3>,
}

/// One local change to the mesh, which also applies to its periodic images.
pub enum Edit {
    Move {
        node: u32,
        to: DVec3,
        needs_projection: bool,
    },
    Split {
        edge: [u32; 2],
        at: DVec3,
        needs_projection: bool,
    },
    Collapse {
        from: u32,
        to: u32,
    },
    /// One for each image.
    Flip(Vec<Flip>),
}

/// A change of connectivity that neither adds nor moves a node.
#[derive(Default)]
pub struct Flip {
    /// The plan stays valid as long as none of these nodes has changed.
    pub anchors: Simplex,
    pub solid: Swap,
    pub surface: Swap,
}

/// The ids of the simplices to remove from one complex, and the labelled simplices to add.
#[derive(Default)]
pub struct Swap {
    pub old: Vec<u32>,
    pub new: Vec<(Simplex, u32)>,
}

/// Finds an edit for one candidate, which is a node, an edge or an element.
pub type PlanFn<'p, C> = &'p (dyn Fn(&mut Planner, &DraftMesh, C) -> Option<Edit> + Sync);

impl<'a> Mesher<'a> {
    pub fn geometry(&self) -> FeatureEvaluator<'_> {
        FeatureEvaluator { evaluator: self.domain.evaluator(), features: &self.features }
    }

    /// Makes whatever change `plan` finds for each candidate, and returns how many it made. An edit
    /// that would make triangles cross is dropped, except that a split is then made on the straight
    /// edge.
    pub fn sweep<C: Copy + Sync>(&mut self, candidates: &[C], plan: PlanFn<C>) -> Result<usize> {
        let Self { draft, domain, features, targets, places } = self;
        let planner = || Planner {
            geometry: FeatureEvaluator { evaluator: domain.evaluator(), features },
            targets,
            places,
            star: Star::default(),
        };
        let plan = |planner: &mut Planner, draft: &DraftMesh, candidate: C| {
            let edit = plan(planner, draft, candidate)?;
            match edit {
                _ if !planner.tangles(draft, &edit, 0) => Some(edit),
                // On the edge itself, a split changes no shape.
                Edit::Split { edge, .. } => {
                    Some(Edit::Split { edge, at: draft.middle(&edge), needs_projection: true })
                }
                _ => None,
            }
        };
        let (mut own, mut made) = (planner(), 0);
        for batch in candidates.chunks(batch_size(candidates.len())) {
            run::checkpoint()?;
            draft.clock += 1;
            let plans = parallel::flat_map(batch.len(), |range| {
                let mut planner = planner();
                let plans = range
                    .filter_map(|index| Some((index, plan(&mut planner, draft, batch[index])?)));
                plans.collect()
            });
            for (index, edit) in plans {
                let edit = if edit.still_holds(draft) && !own.tangles(draft, &edit, draft.clock) {
                    Some(edit)
                } else {
                    plan(&mut own, draft, batch[index])
                };
                if let Some(edit) = edit {
                    edit.apply(draft);
                    made += 1;
                }
            }
        }
        draft.clock += 1;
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
    pub fn old_triangles(&self, draft: &DraftMesh) -> Vec<u32> {
        match *self {
            Self::Move { node, .. } | Self::Collapse { from: node, .. } => {
                draft.surface.star(node).to_vec()
            }
            Self::Split { edge: [a, b], .. } => draft.surface.around(a, b).collect(),
            Self::Flip(ref flips) => flips[0].surface.old.clone(),
        }
    }

    /// Whether no earlier edit of the current batch has touched the nodes that it was planned on.
    fn still_holds(&self, draft: &DraftMesh) -> bool {
        let anchors = match *self {
            Self::Move { node, .. } => [node, NONE, NONE, NONE],
            Self::Split { edge: [a, b], .. } | Self::Collapse { from: a, to: b } => {
                [a, b, NONE, NONE]
            }
            Self::Flip(ref flips) => flips[0].anchors,
        };
        let nodes = anchors.into_iter().filter(|node| *node != NONE);
        let mut nodes = nodes.flat_map(|node| draft.twins(node).chain([node]));
        nodes.all(|node| draft.node(node).changed < draft.clock)
    }

    fn apply(self, draft: &mut DraftMesh) {
        match self {
            Self::Move { node, to, needs_projection } => {
                for (image, shift) in draft.node_images(node) {
                    let own = draft.node_mut(image);
                    (own.at, own.needs_projection) = (to + shift, needs_projection);
                    draft.touch_star(image);
                }
            }
            Self::Split { edge, at, needs_projection } => {
                for node in draft.split_everywhere(edge, at) {
                    draft.node_mut(node).needs_projection = needs_projection;
                    draft.touch_star(node);
                }
            }
            Self::Collapse { from, to } => {
                for ([from, to], _) in draft.images([from, to]) {
                    draft.touch_star(from);
                    draft.collapse(from, to);
                }
            }
            Self::Flip(flips) => {
                for Flip { solid, surface, .. } in flips {
                    let mut touched = Vec::new();
                    solid.apply(&mut draft.solid, &mut touched);
                    surface.apply(&mut draft.surface, &mut touched);
                    touched.into_iter().for_each(|node| draft.touch(node));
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
