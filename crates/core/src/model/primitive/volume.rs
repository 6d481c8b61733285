//! The solid on one side of a level of a sampled field. It ends where the samples do.
//!
//! Beyond them, the field falls from its value at their border by the distance gone. For a
//! distance field that overshoots wherever the way bends at the border, so there the distance to
//! points on the surface is taken instead.

use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::Field;
use super::index::Index3;
use super::labels::LabelMap;
use super::raster::Raster;
use crate::math::{Aabb, Bvh, Interval, Mask, Real, V3};

/// The steepest slope of a sampled distance: 1 if it is smooth, and up to √3 at its creases.
const DISTANCE_SLOPES: std::ops::Range<f64> = 0.9..1.8;
/// The most lines along each side of the grid on which the surface is looked for.
const OUTLINE_LINES: usize = 96;

/// The solid where a grid's interpolated values lie on one side of a threshold.
pub struct Volume {
    raster: Arc<Raster>,
    level: f64,
    /// 1 if the solid is above the level, and −1 if below.
    sign: f64,
    /// The map and the label that `raster` is the indicator of, if it is one.
    label: Option<(Arc<LabelMap>, u16)>,
    /// Whether the samples are known to be distances.
    pub is_distance: bool,
    /// The points of the surface that are seen from the grid's faces.
    outline: OnceLock<Bvh<DVec3>>,
}

impl Volume {
    /// The solid where `raster` is above `level`, or below it if `is_negative_inside`.
    pub fn new(raster: Arc<Raster>, level: f64, is_negative_inside: bool) -> Self {
        let sign = if is_negative_inside { -1.0 } else { 1.0 };
        Self { raster, level, sign, label: None, is_distance: false, outline: OnceLock::new() }
    }

    /// The solid of one label, or of all else if `is_negative_inside`. `indicator` must be the
    /// label's [`LabelMap::indicator`].
    pub fn of_label(
        map: Arc<LabelMap>,
        label: u16,
        indicator: Arc<Raster>,
        is_negative_inside: bool,
    ) -> Self {
        Self { label: Some((map, label)), ..Self::new(indicator, 0.5, is_negative_inside) }
    }

    /// If it is made from a label: the map, the label, and whether the label is the solid.
    pub fn label(&self) -> Option<(&Arc<LabelMap>, u16, bool)> {
        self.label.as_ref().map(|(map, label)| (map, *label, self.sign > 0.0))
    }

    /// The solid where the same samples are above another level.
    pub fn above(&self, level: f64) -> Self {
        Self::new(Arc::clone(&self.raster), level, false)
    }

    /// The box of the whole grid, which may be much larger than the solid.
    pub fn bounds(&self) -> Aabb {
        self.raster.bounds()
    }

    /// The samples as they were given, with no level subtracted and no change of sign.
    pub fn raster(&self) -> &Raster {
        &self.raster
    }

    /// The field as if the samples at the border went on for ever.
    #[inline(always)]
    pub fn endless<R: Real>(&self, p: V3<R>) -> R {
        let value = self.raster.linear(p) - self.level;
        let Some((map, label)) = &self.label else { return value * self.sign };
        if const { R::LANES == 1 } {
            return map.field(*label, p) * self.sign;
        }
        // Away from a label's border, its field is just its indicator less a half.
        let is_mixed = |value: f64| value.abs() < self.level;
        if !value.abs().below(self.level).any() {
            return value * self.sign;
        }
        let of_lane = |lane| match value.lane(lane) {
            plain if !is_mixed(plain) => plain,
            _ => map.field::<f64>(*label, p.lane(lane).into()),
        };
        value.per_lane(of_lane) * self.sign
    }

    /// Bounds [`Volume::endless`] within a ball.
    pub fn endless_range(&self, center: DVec3, radius: f64) -> Interval {
        let samples = self.raster.range(center, radius);
        match &self.label {
            Some((map, label)) => map.field_range(*label, samples) * self.sign,
            None => (samples - self.level) * self.sign,
        }
    }

    /// Bounds the field within a ball, including its fall beyond the grid.
    pub fn range(&self, center: DVec3, radius: f64) -> Interval {
        let mut range = self.endless_range(center, radius);
        if self.raster.holds(center, radius) {
            return range;
        }
        let beyond = self.raster.beyond::<f64>(center.into()).length();
        let reach = radius * self.raster.shear();
        range.low = range.low.min(0.0) - beyond - reach;
        if beyond > reach {
            range.high = -range.high.min(0.0).hypot(beyond - reach);
        }
        range
    }

    /// The outline's nearest point; or `p` moved very far, if there is none.
    #[inline(never)]
    fn nearest_on_outline(&self, p: DVec3) -> DVec3 {
        let outline = self.outline.get_or_init(|| Bvh::new(self.trace(), |p| Aabb::around([*p])));
        let within_layer = if self.raster.is_flat() { p.with_z(0.0) } else { p };
        let nearest = std::cell::Cell::new(within_layer + crate::limits::LENGTH);
        outline.nearest_squared::<f64>(within_layer.into(), |point, best| {
            let squared = point.distance_squared(within_layer);
            if squared < best {
                nearest.set(*point);
            }
            squared.min(best)
        });
        nearest.get() + (p - within_layer)
    }

    /// Where lines along the grid's axes first and last meet the solid.
    fn trace(&self) -> Vec<DVec3> {
        let counts = self.raster.counts().to_array();
        let lines = |axis: usize| (0..counts[axis]).step_by(counts[axis].div_ceil(OUTLINE_LINES));
        let mut points = Vec::new();
        for [along, u, v] in [[0, 1, 2], [1, 2, 0], [2, 0, 1]] {
            for (a, b) in lines(u).flat_map(|a| lines(v).map(move |b| (a, b))) {
                let [along_axis, u_axis, v_axis] = [along, u, v].map(|axis| Index3::AXES[axis]);
                let line = (0..counts[along]).map(|at| along_axis * at + u_axis * a + v_axis * b);
                points.extend(self.entry(line.clone()).into_iter().chain(self.entry(line.rev())));
            }
        }
        points
    }

    /// Where a line of samples first enters the solid, by linear interpolation. It is the first
    /// sample if that is inside, and `None` if none is.
    fn entry(&self, line: impl Iterator<Item = Index3>) -> Option<DVec3> {
        let mut before = None;
        for index in line {
            let (at, value) =
                (index.as_dvec3(), (self.raster.sample(index) - self.level) * self.sign);
            if value >= 0.0 {
                let crossing = |(from, was): (DVec3, f64)| from.lerp(at, was / (was - value));
                return Some(self.raster.position(before.map_or(at, crossing)));
            }
            before = Some((at, value));
        }
        None
    }
}

impl Field for Volume {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        let value = self.endless(p);
        let beyond = self.raster.beyond(p).length();
        let is_beyond = beyond.above(0.0);
        if !is_beyond.any() {
            return value;
        }
        let within = -value.at_most(0.0);
        let mut distance = within + beyond;
        if DISTANCE_SLOPES.contains(&self.raster.steepest) {
            let mut found = [DVec3::ZERO; crate::math::LANES];
            for (lane, point) in found[..R::LANES].iter_mut().enumerate() {
                *point = self.nearest_on_outline(p.lane(lane));
            }
            let nearest = V3::new(
                p.x.per_lane(|lane| found[lane].x),
                p.x.per_lane(|lane| found[lane].y),
                p.x.per_lane(|lane| found[lane].z),
            );
            // The solid lies within the grid, so the way bends by a right angle at most.
            distance = (p - nearest).length().max(within.hypot(beyond)).min(distance);
        }
        R::select(is_beyond, -distance, value)
    }
}
