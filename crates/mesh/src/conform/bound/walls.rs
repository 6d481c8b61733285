//! Checks that a mesh is the same on opposite periodic walls, once it has been cut.

use isograde_core::error::Result;

use super::BoundMesh;
use crate::conform::draft::complex::Complex;
use crate::periodic::{mismatch, untouched};

impl BoundMesh<'_> {
    /// Fails if a facet or a crease in a periodic wall has no image in the opposite one, or if no
    /// facet lies in the walls of a periodic axis.
    pub fn check_walls(&self) -> Result<()> {
        let (draft, bounds) = (&self.draft, self.domain.bounds);
        for axis in (0..3).filter(|axis| self.targets.periodic[*axis]) {
            let mut is_touched = false;
            for (wall, other) in
                [(bounds.min[axis], bounds.max[axis]), (bounds.max[axis], bounds.min[axis])]
            {
                let is_on = |node: u32, place: f64| {
                    (draft.at(node)[axis] - place).abs() <= self.domain.noise
                };
                let shift = glam::DVec3::AXES[axis] * (other - wall);
                let image = |node: &u32| {
                    draft.twins(*node).find(|twin| {
                        draft.at(*twin).distance(draft.at(*node) + shift)
                            <= self.targets.least_feature
                    })
                };
                let unmatched = |complex: &Complex, id: u32| {
                    let images: Option<Vec<u32>> = complex.nodes(id).iter().map(image).collect();
                    images.is_none_or(|images| complex.containing(&images).next().is_none())
                };
                let parts =
                    [(draft.facets(), "solid"), (&draft.creases, "a border between materials")];
                for (complex, what) in parts {
                    for id in complex
                        .ids()
                        .filter(|id| complex.nodes(*id).iter().all(|node| is_on(*node, wall)))
                    {
                        // Where the solid only touches the wall along an edge, there is nothing to
                        // match.
                        let mut beside = draft.facets().containing(complex.nodes(id));
                        if !beside.any(|facet| {
                            draft.facets().nodes(facet).iter().all(|node| is_on(*node, wall))
                        }) {
                            continue;
                        }
                        is_touched = true;
                        if unmatched(complex, id) {
                            return Err(mismatch(
                                axis,
                                what,
                                draft.middle(complex.nodes(id)),
                                shift,
                            ));
                        }
                    }
                }
            }
            if !is_touched {
                return Err(untouched(axis));
            }
        }
        Ok(())
    }
}
