//! Asks the scene, at single points, where the object's surface is and what a set holds of it.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::{Aabb, Dual};
use isograde_eval::{Probe, Program, Tape, scattered};

use super::facets::{ImportedFacet, Imports};

/// So many halvings place a surface well within the tolerance of a node.
const HALVINGS: usize = 26;
/// The search for a foot starts with at least this share of its reach.
const SHORTEST_STEP: f64 = 1e-3;
/// The cosine of the widest angle between a facet and the surface that it stands for: 18°.
const ALIGNED: f64 = 0.95;
/// A facet across which a surface turns by more radians than this is no chord of it.
const WIDEST_TURN: f64 = 0.7;
/// Two tessellations of one CAD face differ by less than this share of the part's diagonal.
const BETWEEN_TESSELLATIONS: f64 = 1e-3;

/// The compiled fields of the object and of one set, with the imported meshes in each.
pub struct SetFields<'a> {
    pub program: &'a Program,
    /// Which of the program's outputs is the set's field.
    pub root: usize,
    /// Whether the set's field needs the object's, which may be far dearer.
    pub reads_geometry: bool,
    /// The box that the object is cut to.
    pub clip: Aabb,
    pub is_flat: bool,
    /// A point that is this near to a surface lies on it.
    pub tolerance: f64,
    /// How far a picked face in the set may lie from the surface that it stands for.
    pub sag: f64,
    pub object_imports: &'a Imports<'a>,
    pub set_imports: Imports<'a>,
}

/// Evaluates the fields within a group of nearby points.
pub struct SetProbe<'a> {
    pub fields: &'a SetFields<'a>,
    tape: &'a Tape,
    values: Probe<'a>,
    slopes: Probe<'a, Dual<f64>>,
}

/// A point's signed distance from the surface of a shape, and the direction into the shape.
#[derive(Clone, Copy)]
pub struct Depth {
    /// To first order, and negative outside.
    pub below: f64,
    /// The way in which the depth grows: a unit vector, or zero.
    pub inward: DVec3,
}

impl Depth {
    fn of((value, slope): (f64, DVec3)) -> Self {
        match slope.try_normalize() {
            Some(inward) => Self { below: value / slope.length(), inward },
            None => Self { below: value, inward: DVec3::ZERO },
        }
    }
}

/// Where a test on the numbers from `low` to `high` turns false. It must hold at `low`.
pub fn bisect(mut low: f64, mut high: f64, mut holds: impl FnMut(f64) -> bool) -> f64 {
    for _ in 0..HALVINGS {
        let middle = low.midpoint(high);
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

impl SetFields<'_> {
    /// How far the set may lie from a surface that it is meant to hold, because either has been
    /// imported as facets. It is zero if neither has.
    pub fn allowance(&self) -> f64 {
        self.object_imports.most_sag().max(self.set_imports.most_sag()).max(self.sag)
    }

    /// A probe that holds everywhere. It is slower than those of [`SetFields::map`].
    pub fn probe(&self) -> SetProbe<'_> {
        self.probe_with(&self.program.tape)
    }

    fn probe_with<'t>(&'t self, tape: &'t Tape) -> SetProbe<'t> {
        let (values, slopes) = (Probe::new(self.program), Probe::first_order(self.program));
        SetProbe { fields: self, tape, values, slopes }
    }

    /// Answers for each item in parallel. `work` may look up to `margin` from the item's position.
    pub fn map<I: Sync, T: Send>(
        &self,
        items: &[I],
        position: impl Fn(&I) -> DVec3 + Sync,
        margin: f64,
        work: impl Fn(&mut SetProbe, &I) -> T + Sync,
    ) -> Result<Vec<T>> {
        scattered::map(
            self.program,
            items,
            position,
            margin + 2.0 * self.allowance(),
            |tape, group| {
                let mut probe = self.probe_with(tape);
                let answers = group.iter().map(|item| work(&mut probe, item)).collect();
                probe.values.batch.log.check()?;
                probe.slopes.batch.log.check().map(|()| answers)
            },
        )
    }
}

impl SetProbe<'_> {
    pub fn is_solid(&mut self, p: DVec3) -> bool {
        self.fields.clip.contains(p) && self.values.distance(self.tape, p) >= 0.0
    }

    pub fn in_set(&mut self, p: DVec3) -> Depth {
        let (value, slope) = match self.fields.reads_geometry {
            true => self.slopes.slope_of_root(self.tape, self.fields.root, p),
            false => self.slopes.slope_of_root_alone(self.tape, self.fields.root, p),
        };
        Depth::of((value, self.in_plane(slope)))
    }

    /// The depth in the object as clipped by the grid's bounds.
    pub fn in_object(&mut self, p: DVec3) -> Depth {
        let (value, slope) = self.slopes.slope(self.tape, p);
        let mut depth = Depth::of((value, self.in_plane(slope)));
        let Aabb { min, max } = self.fields.clip;
        for (axis, way) in DVec3::AXES.into_iter().enumerate() {
            for (below, inward) in [(p[axis] - min[axis], way), (max[axis] - p[axis], -way)] {
                if below < depth.below {
                    depth = Depth { below, inward };
                }
            }
        }
        depth
    }

    fn in_plane(&self, slope: DVec3) -> DVec3 {
        if self.fields.is_flat { slope.with_z(0.0) } else { slope }
    }

    /// Whether the point is within the set's shape, or on it.
    pub fn holds(&mut self, p: DVec3) -> bool {
        let value = match self.fields.reads_geometry {
            true => self.values.root(self.tape, self.fields.root, p),
            false => self.values.root_alone(self.tape, self.fields.root, p),
        };
        value >= -self.fields.tolerance
    }

    /// Whether the set holds a node of another program's mesh. That has no faces to bring the nodes
    /// along which lie on a true surface, where the set or the object has only facets of it.
    pub fn holds_foreign_node(&mut self, p: DVec3) -> bool {
        let SetFields { sag, program, .. } = self.fields;
        let slack = sag + BETWEEN_TESSELLATIONS * program.size / 2.0;
        self.holds(p) || (self.fields.allowance() > 0.0 && self.in_set(p).below >= -slack)
    }

    /// Where the object ends, between a point within it and one outside.
    pub fn surface_between(&mut self, solid: DVec3, void: DVec3) -> DVec3 {
        solid.lerp(void, bisect(0.0, 1.0, |share| self.is_solid(solid.lerp(void, share))))
    }

    /// The point of the object's surface that a point of the mesh's surface stands for: the one
    /// along the normal. It is the point itself if there is none within `reach`.
    pub fn foot(&mut self, p: DVec3, normal: DVec3, reach: f64) -> DVec3 {
        let Depth { below, inward } = self.in_object(p);
        if below.abs() <= self.fields.tolerance && inward.dot(normal) < -ALIGNED {
            return p;
        }
        let is_solid = self.is_solid(p);
        let way = if is_solid { normal } else { -normal };
        // The first step goes a little past the nearest surface, so that no thin wall is jumped.
        let mut step = (1.5 * below.abs()).max(SHORTEST_STEP * reach);
        loop {
            let next = p + way * step.min(reach);
            match (is_solid, self.is_solid(next)) {
                (true, false) => return self.surface_between(p, next),
                (false, true) => return self.surface_between(next, p),
                _ if step >= reach => return p,
                _ => step *= 2.0,
            }
        }
    }

    /// The nearest point of the object, for a point just outside it.
    pub fn onto_object(&mut self, mut p: DVec3) -> DVec3 {
        // Beyond a corner, each step reaches one of its three faces.
        for _ in 0..3 {
            let Depth { below, inward } = self.in_object(p);
            p -= below.min(0.0) * inward;
        }
        p
    }

    /// Whether the set holds a point of the object's surface. A point just outside counts too if
    /// the two surfaces are parallel there, and no further apart than imported facets explain.
    pub fn holds_surface(&mut self, p: DVec3) -> bool {
        if self.holds(p) {
            return true;
        }
        let allowance = self.fields.allowance();
        if allowance == 0.0 {
            return false;
        }
        let SetFields { object_imports, set_imports, .. } = self.fields;
        let set = self.in_set(p);
        if set.below < -allowance {
            return false;
        }
        let is_parallel = |inward: DVec3| set.inward.dot(inward).abs() > ALIGNED;
        // Beyond a face's rim, the way to it runs along the surface.
        if set.below >= -self.fields.sag && is_parallel(self.in_object(p).inward) {
            return true;
        }
        let on_set = p - set.below * set.inward;
        let slack = match (object_imports.facet_at(p), set_imports.facet_at(on_set)) {
            (None, None) => return false,
            (Some(facet), None) => sag(&facet, |by| self.in_set(p + by).inward),
            (None, Some(facet)) => sag(&facet, |by| self.in_object(on_set + by).inward),
            (Some(first), Some(second)) => BETWEEN_TESSELLATIONS * first.span.max(second.span),
        };
        set.below >= -slack && is_parallel(self.in_object(p).inward)
    }
}

/// How far a facet may lie from a smooth surface if its corners are on it. `normal` gives that
/// surface's, at a small step from a point of the facet.
fn sag(facet: &ImportedFacet, mut normal: impl FnMut(DVec3) -> DVec3) -> f64 {
    /// The share of an edge over which the surface's turn is measured.
    const STEP: f64 = 1e-4;
    let ([a, b, c], here) = (facet.corners, normal(DVec3::ZERO));
    let mut most = 0.0f64;
    for edge in [b - a, c - b, a - c] {
        let turn = (normal(STEP * edge) - here) / STEP;
        if turn.length() > WIDEST_TURN {
            return facet.rounding;
        }
        // A chord sags by an eighth of its length times its turn, and a triangle by a third more.
        // A quarter leaves room for a curvature that changes.
        most = most.max(turn.dot(edge).abs() / 4.0);
    }
    most + facet.rounding
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chord(radius: f64, turn: f64) -> ImportedFacet {
        let [from, to] = [-0.5, 0.5].map(|share| radius * DVec3::X.rotate_z(share * turn));
        ImportedFacet { corners: [from, to, to + 50.0 * DVec3::Z], span: 100.0, rounding: 1e-6 }
    }

    #[test]
    fn a_long_facet_of_a_cylinder_may_sag_as_its_short_side_does() {
        let middle = DVec3::X * 8.0 * 0.15f64.cos();
        let found = sag(&chord(8.0, 0.3), |by| (middle + by).with_z(0.0).normalize());
        let gap = 8.0 - middle.x;
        assert!(gap < found && found < 2.5 * gap, "{found} for {gap}");
    }

    #[test]
    fn a_plane_and_a_surface_that_turns_too_far_allow_only_for_rounding() {
        assert_eq!(sag(&chord(8.0, 0.3), |_| DVec3::X), 1e-6);
        assert_eq!(sag(&chord(80.0, 0.3), |by| (DVec3::X + by).with_z(0.0).normalize()), 1e-6);
    }
}
