//! The patches and curves that a mesh must keep to.

use std::collections::BTreeSet;

use glam::DVec3;
use smallvec::SmallVec;

use super::constraint::Constraint;
use crate::conform::draft::DraftMesh;
use crate::conform::draft::quality::{normal_of, of_tetrahedron, of_triangle};

/// Level sets, each with whether some triangles face its positive side.
pub type FacedLevelSets = SmallVec<[(u32, bool); 2]>;

/// The geometry that the mesh must keep to, indexed by the labels of its simplices.
pub struct Features {
    /// The zone of each element's label.
    pub zones: Vec<u64>,
    pub patches: Vec<Patch>,
    pub curves: Vec<Curve>,
    /// The borders between zones across which no fraction jumps.
    pub continuous_borders: BTreeSet<Constraint>,
}

/// A connected stretch of surface between two zones, bounded by creases.
pub struct Patch {
    /// The level sets that it was cut along. In a plane mesh there are none.
    pub members: FacedLevelSets,
    /// The level sets that nodes are projected onto: one that holds all of it, if there is one.
    /// There are none if it may lie anywhere.
    pub level_sets: FacedLevelSets,
    /// The zones behind its triangles and in front. The first is the greater.
    pub zones: [u64; 2],
    /// The unit normal if it is flat, and `None` if it is curved.
    pub normal: Option<DVec3>,
    /// Whether it is known to have no kinks.
    pub is_smooth: bool,
    pub tolerance: f64,
}

/// A run of creases along which the same level sets meet. In 2D, a stretch of a zone's outline.
pub struct Curve {
    /// The level sets that meet in it, planes first.
    pub level_sets: SmallVec<[u32; 4]>,
    /// In a plane mesh, the zones to the left of its segments and to the right.
    pub zones: [u64; 2],
    /// An id that it shares with the curves that it joins smoothly.
    pub chain: u32,
    /// Which of its level sets is a set's, if it is only there as that set's outline.
    pub outline: Option<u32>,
    pub is_straight: bool,
    pub is_smooth: bool,
    pub tolerance: f64,
}

impl Features {
    #[inline]
    pub fn patch(&self, label: u32) -> &Patch {
        &self.patches[label as usize]
    }

    #[inline]
    pub fn curve(&self, label: u32) -> &Curve {
        &self.curves[label as usize]
    }

    /// What the border facets with this label are bound to, and the zones behind and in front.
    pub fn border(&self, label: u32, is_flat: bool) -> (Constraint, [u64; 2]) {
        match is_flat {
            true => (Constraint::Curve(label), self.curve(label).zones),
            false => (Constraint::Patch(label), self.patch(label).zones),
        }
    }

    /// The quality of an element.
    #[inline]
    pub fn quality(&self, draft: &DraftMesh, cell: u32) -> f64 {
        if !draft.is_surface_only {
            return of_tetrahedron(draft.corners(draft.solid.cell(cell)));
        }
        let corners = draft.corners(draft.surface.cell(cell));
        of_triangle(
            corners,
            self.patch(draft.surface.label(cell)).normal.unwrap_or_else(|| normal_of(corners)),
        )
    }

    /// The tolerance of a curved constraint, and whether it is smooth. `None` for any other.
    pub fn curved_tolerance(&self, constraint: Constraint) -> Option<(f64, bool)> {
        match constraint {
            Constraint::Patch(label) => Some(self.patch(label))
                .filter(|patch| patch.normal.is_none())
                .map(|patch| (patch.tolerance, patch.is_smooth)),
            Constraint::Curve(label) => Some(self.curve(label))
                .filter(|curve| !curve.is_straight)
                .map(|curve| (curve.tolerance, curve.is_smooth)),
            Constraint::Free | Constraint::Fixed => None,
        }
    }

    /// Gives each border across which a fraction jumps a new tolerance, from its zones and its old
    /// one. No curve is left with a larger tolerance than the patches beside it.
    pub fn set_tolerances(&mut self, draft: &DraftMesh, new: &dyn Fn([u64; 2], f64) -> f64) {
        for (label, curve) in (0..).zip(&mut self.curves) {
            if !self.continuous_borders.contains(&Constraint::Curve(label)) {
                curve.tolerance = new(curve.zones, curve.tolerance);
            }
        }
        for (label, patch) in (0..).zip(&mut self.patches) {
            if patch.normal.is_none()
                && !self.continuous_borders.contains(&Constraint::Patch(label))
            {
                patch.tolerance = new(patch.zones, patch.tolerance);
            }
        }
        for segment in draft.creases.ids() {
            let ([a, b, ..], curve) =
                (draft.creases.cell(segment), draft.creases.label(segment) as usize);
            for triangle in draft.surface.around(a, b) {
                let beside = self.patch(draft.surface.label(triangle)).tolerance;
                self.curves[curve].tolerance = self.curves[curve].tolerance.min(beside);
            }
        }
    }
}
