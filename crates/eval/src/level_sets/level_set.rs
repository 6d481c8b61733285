//! Smooth functions whose zero sets bound a shape: their values, slopes and bounds.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use isograde_core::error::Result;
use isograde_core::math::{Bvh, Dual, Interval, V3};
use isograde_core::model::primitive::{AnalyticFace, LabelMap, Primitive, Volume};
use isograde_core::model::warp::Warp;

use super::facets::{Facets, is_any_within};
use super::memo::Memo;
use crate::program::Frame;
use crate::{Probe, Program, PruneResult, Pruner};

/// Every level set of some shapes, by number.
pub struct LevelSets {
    pub(super) program: Program,
    pub(super) list: Vec<LevelSet>,
    /// The films that glue imported bodies, each with its thickness. They bound nothing.
    pub(super) films: Vec<(u32, f64)>,
    pub(super) wholes: std::ops::Range<u32>,
}

/// The function `base − level`, perhaps with a graded thickness added.
#[derive(Clone)]
pub(super) struct LevelSet {
    /// The deformations around it, the outermost first.
    pub warps: Vec<(Frame, Warp)>,
    pub base: Base,
    pub level: f64,
    /// The step whose value is added, and a factor for it.
    pub grading: Option<(usize, f64)>,
    /// The first level set that is the same plane, if this is a plane.
    pub plane: Option<u32>,
    /// The level set with kinks that it is a guide of, if it coincides with parts of one.
    pub parent: Option<u32>,
    /// Whether it has guides.
    pub is_guided: bool,
}

/// The function that a level set is a level of.
#[derive(Clone)]
pub(super) enum Base {
    /// The gradient, and the value at the origin.
    Plane(DVec3, f64),
    Primitive(Frame, Primitive),
    /// The endless side of a cone about z: its radius at z = 0, and the growth of that with z.
    Cone(Frame, f64, f64),
    /// The line through a polygon's edge, which matters only near that edge.
    Edge(Frame, [DVec3; 2]),
    Facets(Frame, Arc<Facets>),
    /// No surface, but the edges of a mesh near which its guides leave some of it out.
    Gaps(Frame, Arc<Bvh<[DVec3; 2]>>),
    /// The lead of one label over another.
    Labels(Frame, Arc<LabelMap>, [u16; 2]),
    /// A sampled field, without the faces of its grid.
    Scan(Frame, Arc<Volume>),
    /// A part of the program that is not taken apart.
    Step(usize),
}

/// Where a point lies relative to a level set, to first order.
#[derive(Clone, Copy)]
pub struct Contact {
    /// The function's value over the length of its gradient, so positive on the positive side.
    pub distance: f64,
    /// The unit vector toward the positive side. It is zero where the function has no slope.
    pub normal: DVec3,
}

/// Evaluates level sets, with the scratch space that this needs.
pub struct LevelSetEvaluator<'a> {
    level_sets: &'a LevelSets,
    slopes: Probe<'a, Dual<f64>>,
    pruner: Pruner<'a>,
    verdict: PruneResult,
    /// Recent values and gradients, by step and by level set.
    steps: Memo,
    bases: Memo,
    /// The last step that was bounded, where, and the answer.
    last_range: Option<((usize, DVec3, f64), Interval)>,
}

impl LevelSets {
    /// How many level sets there are. They are numbered from zero.
    pub fn count(&self) -> usize {
        self.list.len()
    }

    /// An evaluator with empty caches, for use by one thread.
    pub fn evaluator(&self) -> LevelSetEvaluator<'_> {
        LevelSetEvaluator {
            level_sets: self,
            slopes: Probe::first_order(&self.program),
            pruner: Pruner::new(&self.program),
            verdict: PruneResult::default(),
            steps: Memo::default(),
            bases: Memo::default(),
            last_range: None,
        }
    }

    /// Adds another level of a level set's function, and returns its number. Near the point `foot`,
    /// it lies `by` toward the positive side.
    pub fn add_offset(&mut self, level_set: u32, foot: DVec3, by: f64) -> u32 {
        let slope = self.evaluator().steepness(level_set, foot);
        let (own, id) = (self.list[level_set as usize].clone(), self.count() as u32);
        let (level, plane) = (own.level + by * slope, own.plane.map(|_| id));
        self.list.push(LevelSet { level, plane, parent: None, is_guided: false, ..own });
        id
    }

    /// The level set that stands for all that are the same plane as this one, if it is a plane.
    pub fn plane(&self, level_set: u32) -> Option<u32> {
        self.list.get(level_set as usize)?.plane
    }

    /// The axis that a plane is normal to, and its exact coordinate on that axis. It is `None` for
    /// any other level set, and for a plane under a deformation.
    pub fn across_axis(&self, level_set: u32) -> Option<(usize, f64)> {
        let level_set = &self.list[self.plane(level_set)? as usize];
        let Base::Plane(slope, value) = level_set.base else { return None };
        let axis = slope.abs().max_position();
        let is_across =
            level_set.warps.is_empty() && slope.abs().element_sum() == slope[axis].abs();
        is_across.then(|| (axis, (level_set.level - value) / slope[axis] + 0.0))
    }

    /// The level sets that are the whole field of each shape, in the shapes' order.
    pub fn wholes(&self) -> std::ops::Range<u32> {
        self.wholes.clone()
    }

    /// Whether it is known to have no kinks.
    pub fn is_smooth(&self, level_set: u32) -> bool {
        self.list.get(level_set as usize).is_some_and(|level_set| match &level_set.base {
            Base::Plane(..) | Base::Cone(..) | Base::Edge(..) => true,
            Base::Primitive(_, primitive) => matches!(
                primitive,
                Primitive::Solid(..) | Primitive::Quadric(_) | Primitive::Tpms(_)
            ),
            Base::Facets(_, facets) => facets.plane.is_some(),
            Base::Gaps(..) | Base::Labels(..) | Base::Scan(..) | Base::Step(_) => false,
        })
    }

    /// Whether it has guides, which are cut along first.
    pub fn is_guided(&self, level_set: u32) -> bool {
        self.list.get(level_set as usize).is_some_and(|level_set| level_set.is_guided)
    }

    /// The imported mesh that it is a stretch of.
    pub fn parent(&self, level_set: u32) -> Option<u32> {
        self.list.get(level_set as usize)?.parent
    }

    /// The corners of its triangles, if it is an imported mesh that is neither offset nor deformed.
    pub fn triangles(&self, level_set: u32) -> Option<impl Iterator<Item = [DVec3; 3]>> {
        let own = self.list.get(level_set as usize)?;
        let Base::Primitive(frame, Primitive::Mesh(mesh)) = &own.base else { return None };
        let is_plain = own.level == 0.0 && own.warps.is_empty() && own.grading.is_none();
        let placement = is_plain.then(|| frame.map.inverse())?;
        Some(
            mesh.faces()
                .iter()
                .map(move |face| face.corners.map(|p| placement.transform_point3(p))),
        )
    }

    /// If it is a rounded solid that is not deformed, a function for each surface at which a flat
    /// or straight part ends. Each is zero on its surface.
    pub fn seams(&self, level_set: u32) -> Vec<impl Fn(DVec3) -> f64> {
        let own = &self.list[level_set as usize];
        let (map, seams) = match &own.base {
            Base::Primitive(frame, Primitive::Solid(solid, sizes)) if own.warps.is_empty() => {
                (frame.map, solid.boundary(*sizes).seams)
            }
            _ => Default::default(),
        };
        let side = move |seam: AnalyticFace, p: DVec3| match (seam, map.transform_point3(p)) {
            (AnalyticFace::Plane { point, outward }, p) => outward.dot(p - point),
            (AnalyticFace::Cylinder { radius }, p) => p.truncate().length() - radius,
            (AnalyticFace::Cone { base, top, half_height }, p) => {
                p.truncate().length()
                    - base.midpoint(top)
                    - (top - base) / (2.0 * half_height) * p.z
            }
        };
        seams.into_iter().map(|seam| move |p| side(seam, p)).collect()
    }

    /// Whether it is a level other than zero, as an offset or the inside of a shell is.
    pub fn is_offset(&self, level_set: u32) -> bool {
        self.list.get(level_set as usize).is_some_and(|level_set| level_set.level != 0.0)
    }

    /// Whether it is an imported mesh or a stretch of one, and so may turn a little at any edge.
    pub fn is_faceted(&self, level_set: u32) -> bool {
        self.list.get(level_set as usize).is_some_and(|level_set| {
            matches!(level_set.base, Base::Facets(..) | Base::Primitive(_, Primitive::Mesh(_)))
        })
    }

    /// The films that glue imported bodies, each as a level set that is positive within it, and its
    /// thickness. Surfaces that face each other within a film are one.
    pub fn films(&self) -> &[(u32, f64)] {
        &self.films
    }

    /// Whether its own function has a point or a line without a slope, as a cone has.
    pub fn has_tip(&self, level_set: u32) -> bool {
        self.list.get(level_set as usize).is_some_and(|level_set| {
            matches!(level_set.base, Base::Cone(..))
                || level_set.warps.iter().any(|(_, warp)| matches!(warp, Warp::Revolve))
        })
    }

    /// The spacing of a sampled level set's data, below which it has no detail but the kinks of its
    /// interpolation. It is zero for any other level set.
    pub fn data_spacing(&self, level_set: u32) -> f64 {
        match self.list.get(level_set as usize).map(|level_set| &level_set.base) {
            Some(Base::Scan(frame, volume) | Base::Primitive(frame, Primitive::Volume(volume))) => {
                volume.raster().spacing() / frame.stretch
            }
            Some(Base::Labels(frame, map, _)) => map.indices.spacing() / frame.stretch,
            _ => 0.0,
        }
    }
}

impl Contact {
    /// From a function's value and gradient. If the gradient is zero or not finite, the distance is
    /// the value itself.
    pub fn of(value: f64, slope: DVec3) -> Self {
        match slope.length() {
            length if length > 0.0 && length.is_finite() => {
                Self { distance: value / length, normal: slope / length }
            }
            _ => Self { distance: value, normal: DVec3::ZERO },
        }
    }
}

impl LevelSetEvaluator<'_> {
    /// The signed distance from a level set to `p`, to first order, and the normal there.
    pub fn contact(&mut self, level_set: u32, p: DVec3) -> Contact {
        let (value, slope) = self.slope(level_set as usize, p);
        Contact::of(value, slope)
    }

    /// The level set's function at `p`. Unlike a [`Contact`], it stays in bounds where the slope
    /// vanishes.
    pub fn value(&mut self, level_set: u32, p: DVec3) -> f64 {
        self.slope(level_set as usize, p).0
    }

    /// The length of that function's gradient.
    pub fn steepness(&mut self, level_set: u32, p: DVec3) -> f64 {
        self.slope(level_set as usize, p).1.length()
    }

    fn slope(&mut self, index: usize, p: DVec3) -> (f64, DVec3) {
        let level_set = &self.level_sets.list[index];
        if level_set.warps.is_empty() {
            return self.unwarped_slope(index, p);
        }
        let mut inner = Dual::variables(p.into());
        for (frame, warp) in &level_set.warps {
            inner = warp.undo(frame.apply(frame.map.translation, inner));
        }
        let (value, slope) = self.unwarped_slope(index, inner.lane(0));
        let [x, y, z] = [inner.x, inner.y, inner.z].map(|part| DVec3::from(part.slope));
        (value, DMat3::from_cols(x, y, z) * slope)
    }

    fn unwarped_slope(&mut self, index: usize, p: DVec3) -> (f64, DVec3) {
        let level_set = &self.level_sets.list[index];
        let (value, slope) = match &level_set.base {
            Base::Step(step) => self.slope_of_step(*step, p),
            base if base.is_costly() => self.bases.recall((index, p), || base.slope(p)),
            base => base.slope(p),
        };
        let Some((step, factor)) = level_set.grading else {
            return (value - level_set.level, slope);
        };
        let (extra, extra_slope) = self.slope_of_step(step, p);
        (value - level_set.level + factor * extra, slope + factor * extra_slope)
    }

    fn slope_of_step(&mut self, step: usize, p: DVec3) -> (f64, DVec3) {
        let tape = &self.level_sets.program.tape;
        self.steps.recall((step, p), || self.slopes.slope_of_step(tape, step, p))
    }

    fn range_of_step(&mut self, step: usize, center: DVec3, radius: f64) -> Interval {
        let known = self.last_range.filter(|(asked, _)| *asked == (step, center, radius));
        let work_out =
            || ((step, center, radius), self.pruner.range(step, center, radius, &mut self.verdict));
        self.last_range.insert(known.unwrap_or_else(work_out)).1
    }

    /// Bounds on a level set's function within a ball. For the guide of an edge or of facets that
    /// do not come near the ball, they are positive, so that nothing is cut along it there.
    pub fn range(&mut self, level_set: u32, mut center: DVec3, mut radius: f64) -> Interval {
        let level_set = &self.level_sets.list[level_set as usize];
        for (frame, warp) in &level_set.warps {
            let placed: V3<f64> = frame.map.transform_point3(center).into();
            radius = warp.undo_radius(placed, radius * frame.stretch);
            center = warp.undo(placed).into();
        }
        let mut of_step = |step| self.range_of_step(step, center, radius);
        let range = match &level_set.base {
            Base::Step(step) => of_step(*step),
            base => base.range(center, radius, level_set.level),
        };
        let extra = level_set.grading.map(|(step, factor)| of_step(step) * factor);
        extra.map_or(range, |extra| range + extra) - level_set.level
    }

    /// Fails if an expression had no value.
    pub fn check(&mut self) -> Result<()> {
        self.slopes.batch.log.check()
    }
}

impl Base {
    /// Whether its value takes a search or a series, and not just a few products.
    fn is_costly(&self) -> bool {
        match self {
            Self::Primitive(_, primitive) => primitive.nature().is_costly,
            Self::Labels(..) | Self::Scan(..) | Self::Step(_) => true,
            Self::Facets(_, facets) => facets.plane.is_none(),
            Self::Plane(..) | Self::Cone(..) | Self::Edge(..) | Self::Gaps(..) => false,
        }
    }

    /// The value and the gradient. A step needs an evaluator, and gives zeros here.
    pub fn slope(&self, p: DVec3) -> (f64, DVec3) {
        let (frame, local): (_, &dyn Fn(DVec3) -> (f64, DVec3)) = match self {
            Self::Plane(slope, value) => return (slope.dot(p) + value, *slope),
            Self::Step(_) | Self::Gaps(..) => return (0.0, DVec3::ZERO),
            Self::Primitive(frame, primitive) => (frame, &|q| {
                let field = primitive.at(Dual::variables(q.into()));
                (field.value, field.slope.into())
            }),
            Self::Scan(frame, volume) => (frame, &|q| {
                let field = volume.endless(Dual::variables(q.into()));
                (field.value, field.slope.into())
            }),
            &Self::Cone(ref frame, radius, flare) => (frame, &move |q| {
                let (outward, distance) = q.truncate().normalize_and_length();
                let cosine = flare.hypot(1.0).recip();
                ((radius + flare * q.z - distance) * cosine, (-outward).extend(flare) * cosine)
            }),
            Self::Edge(frame, [a, b]) => (frame, &|q| {
                let inward = DVec3::Z.cross(*b - *a).normalize();
                (inward.dot(q - *a), inward)
            }),
            Self::Labels(frame, map, pair) => (frame, &|q| map.lead(*pair, q)),
            Self::Facets(frame, facets) => (frame, &|q| facets.slope(q)),
        };
        let (value, slope) = local(frame.map.transform_point3(p));
        (value, frame.map.matrix3.transpose() * slope)
    }

    fn range(&self, center: DVec3, radius: f64, level: f64) -> Interval {
        let placed = |frame: &Frame| (frame.map.transform_point3(center), radius * frame.stretch);
        let around = |radius| Interval::around(self.slope(center).0, radius);
        let nowhere_near = Interval::new(level.abs() + radius + f64::MIN_POSITIVE, f64::INFINITY);
        match self {
            Self::Plane(slope, _) => around(radius * slope.length()),
            Self::Cone(frame, ..) => around(radius * frame.stretch),
            Self::Primitive(frame, primitive) => {
                let (center, radius) = placed(frame);
                primitive.range(center, radius)
            }
            Self::Scan(frame, volume) => {
                let (center, radius) = placed(frame);
                volume.endless_range(center, radius)
            }
            Self::Edge(frame, [a, b]) => {
                let (center, radius) = placed(frame);
                let gap = V3::from(center.with_z(0.0) - *a).segment_distance_squared(*b - *a);
                if gap.sqrt() > radius + level.abs() { nowhere_near } else { around(radius) }
            }
            Self::Facets(frame, facets) => {
                let (center, radius) = placed(frame);
                match (facets.is_within(center, radius + level.abs()), facets.plane) {
                    (false, _) => nowhere_near,
                    (true, Some(_)) => around(radius),
                    (true, None) => Interval::ALL,
                }
            }
            Self::Gaps(frame, edges) => {
                let (center, radius) = placed(frame);
                let reach = radius + level.abs();
                let is_near = is_any_within(edges, center, reach, |[a, b]| {
                    V3::from(center - *a).segment_distance_squared(*b - *a) < reach * reach
                });
                if is_near { Interval::ALL } else { nowhere_near }
            }
            Self::Labels(frame, map, pair) => {
                let (center, radius) = placed(frame);
                map.lead_range(*pair, center, radius)
            }
            Self::Step(_) => Interval::ALL,
        }
    }
}
