//! The outer facets of a mesh in a tree of boxes, for rays and nearest points.

use glam::DVec3;
use isograde_core::math::{Aabb, Bvh, Visit, nearest_on_triangle};

use crate::conform::bound::BoundMesh;
use crate::conform::bound::constraint::{Constraint, FeatureEvaluator};
use crate::conform::sizing::nearest_on_segment;

/// No more facets than this are started from. They are taken evenly from all.
const MOST_SAMPLED: usize = 100_000;
/// With fewer facets than this, each is also sampled near its corners, since some are large.
const FEW_FACETS: usize = 25_000;

/// A triangle; or in 2D a segment, which repeats its second corner.
#[derive(Clone, Copy)]
pub struct Facet {
    pub nodes: [u32; 3],
    pub corners: [DVec3; 3],
    /// Its normal, toward the front, as long as its area.
    pub area: DVec3,
    /// The patch or the curve that it stands for.
    pub constraint: Constraint,
    /// The materials behind it and in front. `None` is the void.
    pub materials: [Option<usize>; 2],
}

/// The facets between the object and the void.
pub struct Skin<'a> {
    pub mesh: &'a BoundMesh<'a>,
    pub facets: Bvh<Facet>,
}

/// A point of the true surface, and the outward normal there.
#[derive(Clone, Copy)]
pub struct SurfacePoint {
    pub at: DVec3,
    pub normal: DVec3,
}

impl Facet {
    pub fn new(
        nodes: [u32; 3],
        corners: [DVec3; 3],
        constraint: Constraint,
        materials: [Option<usize>; 2],
    ) -> Self {
        let [a, b, c] = corners;
        let area =
            if nodes[1] == nodes[2] { (b - a).cross(DVec3::Z) } else { (b - a).cross(c - a) / 2.0 };
        Self { nodes, corners, area, constraint, materials }
    }

    pub fn is_segment(&self) -> bool {
        self.nodes[1] == self.nodes[2]
    }

    pub fn nearest(&self, p: DVec3) -> DVec3 {
        let [a, b, _] = self.corners;
        match self.is_segment() {
            true => nearest_on_segment([a, b], p),
            false => nearest_on_triangle(self.corners, p),
        }
    }

    /// How far along a ray it is met, if it is.
    fn met_by(&self, from: DVec3, way: DVec3) -> Option<f64> {
        /// A ray that passes this near, as a share of the facet, meets it. So none slips between
        /// two.
        const SLACK: f64 = 1e-9;
        let along = self.area.dot(self.corners[0] - from) / self.area.dot(way);
        let ([a, b, c], p) = (self.corners, from + along * way);
        let is_within = match self.is_segment() {
            true => (p - a).dot(b - p) >= -SLACK * a.distance_squared(b),
            false => [[a, b], [b, c], [c, a]].into_iter().all(|[from, to]| {
                (to - from).cross(p - from).dot(self.area) >= -SLACK * self.area.length_squared()
            }),
        };
        (along > 0.0 && is_within).then_some(along)
    }

    /// The point of the true surface that a point on or near the facet stands for.
    pub fn true_point(&self, geometry: &mut FeatureEvaluator, p: DVec3) -> SurfacePoint {
        let reach =
            self.corners[0].distance(self.corners[1]) + self.corners[1].distance(self.corners[2]);
        let at = geometry.project(self.constraint, p, reach).unwrap_or(p);
        let normal = geometry.step_toward(self.constraint, at).1[0];
        let normal = normal.try_normalize().unwrap_or(self.area.normalize());
        SurfacePoint { at, normal: normal * normal.dot(self.area).signum() }
    }
}

/// The facet that is nearest to a point, and its own nearest point.
pub fn nearest(facets: &Bvh<Facet>, p: DVec3) -> Option<(&Facet, DVec3)> {
    let (mut least, mut found) = (f64::INFINITY, None);
    facets.walk(Some(p), |visit| match visit {
        Visit::Node(_, bounds) => bounds.distance_squared::<f64>(p.into()) < least,
        Visit::Item(facet) => {
            let on = facet.nearest(p);
            if on.distance_squared(p) < least {
                (least, found) = (on.distance_squared(p), Some((facet, on)));
            }
            true
        }
    });
    found
}

pub fn tree_of(facets: Vec<Facet>) -> Bvh<Facet> {
    Bvh::new(facets, |facet| Aabb::around(facet.corners))
}

impl<'a> Skin<'a> {
    pub fn new(mesh: &'a BoundMesh<'a>, mut facets: Vec<Facet>) -> Self {
        facets.retain(|facet| facet.materials[1].is_none() && facet.area != DVec3::ZERO);
        Self { mesh, facets: tree_of(facets) }
    }

    /// Points spread over the facets, each with its facet.
    pub fn samples(&self) -> Vec<(&Facet, DVec3)> {
        /// How far from the middle toward each corner a further sample lies.
        const TOWARD_CORNER: f64 = 0.85;
        let facets = &self.facets.items;
        let corners = if facets.len() < FEW_FACETS { self.mesh.domain.axes() } else { 0 };
        let taken = facets.iter().step_by(facets.len().div_ceil(MOST_SAMPLED).max(1));
        let samples = taken.flat_map(|facet| {
            let middle = facet.corners.iter().sum::<DVec3>() / 3.0;
            let others =
                facet.corners[..corners].iter().map(move |own| middle.lerp(*own, TOWARD_CORNER));
            others.chain([middle]).map(move |p| (facet, p))
        });
        samples.collect()
    }

    /// The first facet through which a ray leaves the object, or else enters it, and how far along.
    pub fn first_met(&self, from: DVec3, way: DVec3, is_leaving: bool) -> Option<(&Facet, f64)> {
        let (mut found, mut least, inverse) = (None, f64::INFINITY, way.recip());
        let slack = DVec3::splat(self.mesh.domain.noise);
        self.facets.walk(Some(from), |visit| match visit {
            Visit::Node(_, bounds) => {
                let Aabb { min, max } = bounds.grown(slack);
                let (low, high) = ((min - from) * inverse, (max - from) * inverse);
                low.min(high).max_element().max(0.0) <= low.max(high).min_element().min(least)
            }
            Visit::Item(facet) => {
                if (facet.area.dot(way) > 0.0) == is_leaving
                    && let Some(along) = facet.met_by(from, way).filter(|along| *along < least)
                {
                    (found, least) = (Some((facet, along)), along);
                }
                true
            }
        });
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ray_meets_a_triangle_or_a_segment_only_within_it() {
        let facet = |nodes, corners| Facet::new(nodes, corners, Constraint::Free, [Some(0), None]);
        let triangle = facet([0, 1, 2], [DVec3::ZERO, DVec3::X, DVec3::Y]);
        assert_eq!(triangle.met_by(DVec3::new(0.2, 0.2, -3.0), DVec3::Z), Some(3.0));
        assert_eq!(triangle.met_by(DVec3::new(0.6, 0.6, -3.0), DVec3::Z), None);
        assert_eq!(triangle.met_by(DVec3::new(0.2, 0.2, 3.0), DVec3::Z), None);
        let segment = facet([0, 1, 1], [DVec3::ZERO, DVec3::X, DVec3::X]);
        assert_eq!(segment.met_by(DVec3::new(0.5, 2.0, 0.0), -DVec3::Y), Some(2.0));
        assert_eq!(segment.met_by(DVec3::new(1.5, 2.0, 0.0), -DVec3::Y), None);
    }
}
