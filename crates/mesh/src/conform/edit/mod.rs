//! Local changes to a mesh, each of which leaves it valid.
//!
//! A [`Planner`] looks for a change without making it, so that several can be compared. An
//! [`Editor`] makes the changes that a plan finds for a list of candidates, one after another.

mod collapse;
mod displace;
mod flip;
mod merge;
mod pick;
mod place;
mod star;
pub mod tangles;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::run;
use smallvec::SmallVec;

pub use self::collapse::{CollapseLimits, FitRule};
use self::star::Star;
use super::bound::constraint::{FeatureEvaluator, Scrutiny};
use super::draft::complex::{Complex, NONE, Simplex};
use super::draft::{DraftMesh, NodeKind};
use super::targets::MeshTargets;

/// Below this quality, rounding could turn an element.
pub const DEGENERATE: f64 = 1e-13;

/// Plans edits that keep every element the right way out, every node on its constraint, and the
/// surface as it is connected. A method returns `None` if it finds no edit that is allowed.
pub struct Planner<'a> {
    pub geometry: FeatureEvaluator<'a>,
    pub targets: &'a MeshTargets,
    star: Star,
    /// The nodes at which a frozen one has held work up.
    pub postponed: Vec<u32>,
}

/// Edits a mesh, or a region of one.
pub struct Editor<'a> {
    pub draft: &'a mut DraftMesh,
    pub planner: Planner<'a>,
    /// Beyond this, the mesh should be divided before it grows further.
    pub most_nodes: usize,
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
    /// A collapse that changes the features, and leaves `to` with this drift.
    Merge {
        from: u32,
        to: u32,
        drift: f64,
    },
    /// A move that takes a node off its true place, `foot`, for good.
    Displace {
        node: u32,
        to: DVec3,
        foot: DVec3,
    },
    /// One for each image.
    Flip(Vec<Flip>),
}

/// A change of connectivity that neither adds nor moves a node.
#[derive(Default)]
pub struct Flip {
    /// The ends of the edge that goes, and on a surface those of the edge that comes.
    pub anchors: Simplex,
    pub solid: Swap,
    pub surface: Swap,
}

/// The ids of the simplices to remove from one complex, and the labelled simplices to add.
#[derive(Default)]
pub struct Swap {
    pub old: SmallVec<[u32; 8]>,
    pub new: SmallVec<[(Simplex, u32); 4]>,
}

impl Planner<'_> {
    /// How closely triangles are compared with their surface as they change.
    fn scrutiny(&self) -> Scrutiny {
        if self.targets.enforces_tolerance { Scrutiny::Full } else { Scrutiny::Center }
    }
}

impl<'a> Editor<'a> {
    pub fn new(
        draft: &'a mut DraftMesh,
        geometry: FeatureEvaluator<'a>,
        targets: &'a MeshTargets,
    ) -> Self {
        let planner = Planner { geometry, targets, star: Star::default(), postponed: Vec::new() };
        Self { draft, planner, most_nodes: usize::MAX }
    }

    pub fn is_full(&self) -> bool {
        self.draft.nodes.len() > self.most_nodes
    }

    /// Returns the nodes that were postponed. Fails if an expression had no value.
    pub fn finish(mut self) -> Result<Vec<u32>> {
        self.planner.geometry.evaluator.check().map(|()| self.planner.postponed)
    }

    /// Makes whatever change `plan` finds for each candidate, and returns how many it made. An edit
    /// that would make triangles cross is dropped, except that a split is then made on the straight
    /// edge.
    pub fn sweep<C: Copy>(
        &mut self,
        candidates: &[C],
        plan: &dyn Fn(&mut Planner, &DraftMesh, C) -> Option<Edit>,
    ) -> Result<usize> {
        /// A request to stop is heard after at most so many candidates.
        const UNINTERRUPTED: usize = 1024;
        let mut made = 0;
        self.draft.clock += 1;
        for batch in candidates.chunks(UNINTERRUPTED) {
            run::checkpoint()?;
            for candidate in batch {
                let edit = match plan(&mut self.planner, self.draft, *candidate) {
                    None => continue,
                    Some(edit) if !self.planner.tangles(self.draft, &edit) => edit,
                    // On the edge itself, a split changes no shape.
                    Some(Edit::Split { edge, .. }) => {
                        Edit::Split { edge, at: self.draft.middle(&edge), needs_projection: true }
                    }
                    Some(_) => continue,
                };
                edit.apply(self.draft);
                made += 1;
            }
        }
        self.draft.clock += 1;
        Ok(made)
    }

    pub fn split_all(&mut self, edges: &[[u32; 2]]) -> Result<usize> {
        self.sweep(edges, &|planner, draft, edge| planner.split(draft, edge))
    }

    pub fn collapse_all(&mut self, edges: &[[u32; 2]], limits: CollapseLimits) -> Result<usize> {
        self.sweep(edges, &|planner, draft, edge| Some(planner.collapse(draft, edge, limits)?.0))
    }

    /// Moves each unprojected node onto or toward its constraint. Returns how many moved.
    pub fn snap(&mut self) -> Result<usize> {
        self.sweep(&self.unprojected(), &|planner, draft, node| planner.snap(draft, node))
    }
}

impl Edit {
    /// The triangles that it changes or removes, periodic images aside.
    pub fn old_triangles(&self, draft: &DraftMesh) -> SmallVec<[u32; 16]> {
        match *self {
            Self::Move { node, .. }
            | Self::Displace { node, .. }
            | Self::Collapse { from: node, .. }
            | Self::Merge { from: node, .. } => draft.surface.star(node).into(),
            Self::Split { edge: [a, b], .. } => draft.surface.around(a, b).collect(),
            Self::Flip(ref flips) => flips[0].surface.old[..].into(),
        }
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
            Self::Merge { from, to, drift } => {
                draft.touch_star(from);
                merge::apply(draft, [from, to], drift);
            }
            Self::Displace { node, to, foot } => {
                for (image, shift) in draft.node_images(node) {
                    let own = draft.node_mut(image);
                    (own.at, own.needs_projection, own.kind) =
                        (to + shift, false, NodeKind::Displaced);
                    own.drift = own.drift.max(to.distance(foot) as f32);
                    draft.places.insert(image, foot + shift);
                    draft.touch_star(image);
                }
            }
            Self::Flip(flips) => {
                for Flip { solid, surface, .. } in flips {
                    let new = solid.new.iter().chain(&surface.new).flat_map(|(cell, _)| *cell);
                    new.filter(|node| *node != NONE).for_each(|node| draft.touch(node));
                    solid.apply(&mut draft.solid);
                    surface.apply(&mut draft.surface);
                }
            }
        }
    }
}

impl Swap {
    fn apply(self, complex: &mut Complex) {
        for id in self.old {
            complex.remove(id);
        }
        for (cell, label) in self.new {
            complex.add(cell, label);
        }
    }
}
