//! Splits each kind of primitive into its smooth faces, or else gives it guides.

use std::sync::Arc;

use glam::{DAffine3, DVec3};
use isograde_core::math::{Aabb, frame_along};
use isograde_core::model::primitive::{
    AnalyticFace, Boundary, Lattice, Polygon, Primitive, Seam, Sizes, Solid, Tpms,
};
use isograde_core::model::warp::Warp;

use super::{Splitter, level_sets_of};
use crate::level_sets::level_set::Base;
use crate::level_sets::logic::Coverage;
use crate::level_sets::{Logic, SHARP};
use crate::program::Frame;

/// Past this many cells, no mesh of a lattice could fit in memory.
const MOST_CELLS: f64 = 2e4;

impl Splitter {
    /// Where a primitive's field is at least `level`. `grading` is a step whose value is added to
    /// that field, and a factor for it.
    pub(super) fn primitive(
        &mut self,
        frame: &Frame,
        primitive: &Primitive,
        level: f64,
        grading: Option<(usize, f64)>,
    ) -> Logic {
        let whole = || Base::Primitive(frame.clone(), primitive.clone());
        let parts = match primitive {
            Primitive::Solid(solid, sizes) => self.solid(frame, *solid, *sizes, level),
            Primitive::Polygon(polygon) => {
                let (guides, is_covered) = self.edges(frame, polygon, level);
                let level_set = self.add(whole(), level, None);
                let coverage = if is_covered { Coverage::Whole } else { Coverage::Partial };
                Some(self.guided(level_set, guides, coverage))
            }
            Primitive::Mesh(mesh) => Some(self.mesh(frame, mesh, level)),
            // A face has no volume until it is offset.
            Primitive::Film(film) if film.is_face() => {
                (level >= 0.0).then(|| self.seams(frame, &film.seams))
            }
            Primitive::Film(film) => Some(self.film(frame, film)),
            Primitive::Tpms(tpms) if tpms.level.is_none() => {
                let signed = Primitive::Tpms(Arc::new(Tpms { level: Some(0.0), ..**tpms }));
                let base = || Base::Primitive(frame.clone(), signed.clone());
                let opposite = grading.map(|(step, factor)| (step, -factor));
                let above = self.side(base(), -level, opposite);
                Some(Logic::All(vec![self.side(base(), level, grading), above.negated()]))
            }
            Primitive::Volume(volume) if level >= 0.0 => Some(self.volume(frame, volume, level)),
            Primitive::Lattice(lattice) => self.struts(frame, lattice, level, grading),
            Primitive::Rods(rods) if !rods.is_smooth => {
                let rods = &rods.tree.items;
                let is_even = rods.iter().all(|rod| rod.radii[0] == rod.radii[1]);
                let rods = rods.iter().map(|rod| (rod.ends, rod.radii[0]));
                is_even.then(|| self.capsules(frame, rods, level, grading))
            }
            // These are one level set each.
            Primitive::Quadric(_)
            | Primitive::Tpms(_)
            | Primitive::Rods(_)
            | Primitive::Volume(_)
            | Primitive::Data(_) => None,
        };
        parts.unwrap_or_else(|| self.side(whole(), level, grading))
    }

    /// A solid as the intersection of its faces. It is `None` if the solid is smooth at this level,
    /// as a box is outside itself.
    fn solid(&mut self, frame: &Frame, solid: Solid, sizes: Sizes, level: f64) -> Option<Logic> {
        if solid == Solid::HalfSpace {
            return Some(self.plane(frame, DVec3::Z, -level));
        }
        let Boundary { faces, rounding, .. } = solid.boundary(sizes);
        if faces.is_empty() || level < rounding {
            return None;
        }
        Some(Logic::All(faces.into_iter().map(|face| self.face(frame, face, level)).collect()))
    }

    /// Nothing, but with the level sets along which the outline of a picked face can be cut.
    fn seams(&mut self, frame: &Frame, seams: &[Seam]) -> Logic {
        let sides = seams.iter().map(|seam| match *seam {
            Seam::Plane(point, normal) => self.plane(frame, normal, normal.dot(point)),
            Seam::Tube(center, axis, radius) => {
                let own = Frame::new(frame_along(center, axis).inverse() * frame.map);
                self.side(Base::Primitive(own, Solid::Tube.sized([radius])), 0.0, None)
            }
        });
        Logic::All([Logic::FALSE].into_iter().chain(sides).collect())
    }

    /// What lies at least `level` within a face.
    fn face(&mut self, frame: &Frame, face: AnalyticFace, level: f64) -> Logic {
        match face {
            AnalyticFace::Plane { point, outward } => {
                self.plane(frame, outward, outward.dot(point) - level)
            }
            AnalyticFace::Cylinder { radius } => {
                self.side(Base::Primitive(frame.clone(), Solid::Tube.sized([radius])), level, None)
            }
            AnalyticFace::Cone { base, top, half_height } => {
                let flare = (top - base) / (2.0 * half_height);
                let guides = self.through_axis(frame);
                let side =
                    self.add(Base::Cone(frame.clone(), base.midpoint(top), flare), level, None);
                self.guided(side, guides, Coverage::Partial)
            }
        }
    }

    /// The set `outward · p ≤ reach` in a frame.
    pub(super) fn plane(&mut self, frame: &Frame, outward: DVec3, reach: f64) -> Logic {
        let slope = -(frame.map.matrix3.transpose() * outward);
        let value = reach - outward.dot(frame.map.translation);
        let is_revolved = matches!(self.warps.last(), Some((_, Warp::Revolve)));
        if slope == DVec3::ZERO {
            return Logic::Known(u64::from(value >= 0.0));
        }
        // The side of a profile that lies on the axis, or beyond it, bounds nothing.
        if is_revolved && slope.y == 0.0 && slope.x * value >= 0.0 {
            return Logic::Known(u64::from(slope.x > 0.0));
        }
        let base = Base::Plane(slope, value);
        if !is_revolved || slope.x == 0.0 || slope.y == 0.0 {
            return self.side(base, 0.0, None);
        }
        let guides = self.through_revolved_axis();
        let level_set = self.add(base, 0.0, None);
        self.guided(level_set, guides, Coverage::Partial)
    }

    /// Two planes that meet in a frame's z axis, so that a tip there becomes a node.
    fn through_axis(&mut self, frame: &Frame) -> Vec<u32> {
        let rows = [0, 1].map(|axis| (frame.map.matrix3.row(axis), frame.map.translation[axis]));
        let planes = rows.map(|(slope, value)| self.side(Base::Plane(slope, value), 0.0, None));
        level_sets_of(&Logic::All(planes.into()))
    }

    /// The same for the axis of the innermost deformation, or nothing if that is no revolution.
    fn through_revolved_axis(&mut self) -> Vec<u32> {
        let Some((frame, warp)) = self.warps.pop_if(|(_, warp)| matches!(warp, Warp::Revolve))
        else {
            return Vec::new();
        };
        let guides = self.through_axis(&frame);
        self.warps.push((frame, warp));
        guides
    }

    /// The guides of a polygon, and whether they cover it.
    fn edges(&mut self, frame: &Frame, polygon: &Polygon, level: f64) -> (Vec<u32>, bool) {
        let edges = &polygon.edges;
        let is_anticlockwise = polygon.is_anticlockwise();
        let direction = |index: usize| {
            let [a, b] = edges[index % edges.len()];
            (b - a).normalize()
        };
        let is_sharp = |index: usize| direction(index).dot(direction(index + 1)) < SHARP;
        let is_few = !polygon.is_traced();
        let is_revolved = matches!(self.warps.last(), Some((_, Warp::Revolve)));
        let to_profile = frame.map.inverse();
        let mut guides = self.through_revolved_axis();
        for (index, &[a, b]) in edges.iter().enumerate() {
            let is_on_axis =
                is_revolved && [a, b].iter().all(|end| to_profile.transform_point3(*end).x <= 0.0);
            if (is_few || is_sharp(index) || is_sharp(index + edges.len() - 1)) && !is_on_axis {
                let ends = if is_anticlockwise { [a, b] } else { [b, a] };
                guides.push(self.add(Base::Edge(frame.clone(), ends), level, None));
            }
        }
        (guides, is_few && level == 0.0)
    }

    /// Struts that line up are taken as endless tubes, which have no ends to cut along. Others are
    /// capsules. It is `None` if the bounds hold too many cells.
    fn struts(
        &mut self,
        frame: &Frame,
        lattice: &Lattice,
        level: f64,
        grading: Option<(usize, f64)>,
    ) -> Option<Logic> {
        let mut region = self.bounds;
        for (outer, warp) in &self.warps {
            let placed = region.placed(&outer.map);
            let radius =
                warp.undo_radius::<f64>(placed.center().into(), placed.size().length() / 2.0);
            let center = DVec3::from(warp.undo::<f64>(placed.center().into()));
            region = Aabb::new(center - radius, center + radius);
        }
        let region = region.placed(&frame.map);
        let Some(lines) = lattice.lines(region, MOST_CELLS) else {
            let struts = lattice.struts_in(region, MOST_CELLS)?.into_iter();
            return Some(self.capsules(frame, struts.map(|ends| (ends, 0.0)), level, grading));
        };
        let tubes = lines.into_iter().map(|[point, direction]| {
            let map: DAffine3 = frame_along(point, direction).inverse() * frame.map;
            let axis = Base::Primitive(Frame::new(map), Solid::Tube.sized([0.0]));
            self.side(axis, level, grading)
        });
        Some(Logic::Any(tubes.collect()))
    }

    /// The union of rods, each given by its ends and its radius.
    fn capsules(
        &mut self,
        frame: &Frame,
        rods: impl Iterator<Item = ([DVec3; 2], f64)>,
        level: f64,
        grading: Option<(usize, f64)>,
    ) -> Logic {
        let capsules = rods.map(|([from, to], radius)| {
            let own = frame_along(from.midpoint(to), (to - from).normalize_or(DVec3::Z));
            let capsule = Solid::Capsule.sized([radius, from.distance(to) / 2.0]);
            self.side(
                Base::Primitive(Frame::new(own.inverse() * frame.map), capsule),
                level,
                grading,
            )
        });
        Logic::Any(capsules.collect())
    }
}
