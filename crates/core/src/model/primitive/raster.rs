//! Samples on a regular grid that may be turned, mirrored or sheared, as a field of position.
//! Beyond the grid, the field is that of the nearest sample.

use glam::{DMat3, DVec3};

use super::data::blur;
use super::index::Index3;
use super::pyramid::Pyramid;
use super::samples::{Samples, widened, with_values};
use crate::error::{Error, Result};
use crate::math::{Aabb, Interval, LANES, Mask, Real, V3, largest_stretch};

/// Grids whose cells are flatter than this share of a box with the same sides are damaged.
const LEAST_SQUARENESS: f64 = 1e-3;

/// A value is its stored number times `slope`, plus `intercept`.
#[derive(Clone, Copy, PartialEq)]
pub struct Scaling {
    /// The change in value for each unit of the stored number, like DICOM's Rescale Slope.
    pub slope: f64,
    /// The value of a stored zero.
    pub intercept: f64,
}

impl Scaling {
    /// Leaves the stored numbers as they are.
    pub const NONE: Self = Self { slope: 1.0, intercept: 0.0 };

    /// The value that a stored number stands for.
    pub fn apply(self, stored: f64) -> f64 {
        stored * self.slope + self.intercept
    }
}

/// A grid of samples, each at the centre of its voxel. Positions are measured from the first
/// sample, for precision.
pub struct Raster {
    /// With x fastest.
    samples: Samples,
    counts: Index3,
    scaling: Scaling,
    /// The step from one sample to the next along each of the grid's axes.
    axes: DMat3,
    to_index: DMat3,
    pyramid: Pyramid,
    /// No two values differ by more than this times their distance.
    pub steepest: f64,
}

impl Raster {
    /// `samples` have x fastest, and each column of `axes` is the step along one of the grid's
    /// axes. Fails if the samples do not fill the grid, if the axes are degenerate or beyond the
    /// limits on length, or if a value is not finite in single precision.
    pub fn new(samples: Samples, counts: Index3, axes: DMat3, scaling: Scaling) -> Result<Self> {
        if samples.count() == 0 || samples.count() != counts.product() {
            return Err(Error::input("its samples do not fill its grid"));
        }
        let sides = DVec3::from([0, 1, 2].map(|axis| axes.col(axis).length()));
        let is_sound = sides.min_element() >= crate::limits::SMALLEST
            && (sides * counts.as_dvec3()).max_element() <= crate::limits::LENGTH
            && axes.determinant().abs() > LEAST_SQUARENESS * sides.element_product();
        if !is_sound {
            return Err(Error::input("its spacing or its axes make no grid"));
        }
        if !samples.all(|stored| scaling.apply(stored).abs() <= f64::from(f32::MAX)) {
            return Err(Error::input("it holds NaN or infinite values"));
        }
        let pyramid = with_values!(&samples, values => Pyramid::new(values, counts));
        let to_index = axes.inverse();
        let slopes = DMat3::from_diagonal(pyramid.steps * scaling.slope) * to_index;
        let gradient = |signs: DVec3| (slopes.transpose() * signs).length();
        let signs = Aabb::new(DVec3::NEG_ONE, DVec3::ONE).corners();
        let steepest = signs.into_iter().map(gradient).fold(0.0, f64::max);
        Ok(Self { samples, counts, scaling, axes, to_index, pyramid, steepest })
    }

    /// The number of samples along each of the grid's axes.
    pub fn counts(&self) -> Index3 {
        self.counts
    }

    /// Whether there is one layer, and it lies along x and y. It then stands for every z.
    pub fn is_flat(&self) -> bool {
        let across =
            [self.axes.x_axis.z, self.axes.y_axis.z, self.axes.z_axis.x, self.axes.z_axis.y];
        self.counts.z == 1 && across == [0.0; 4]
    }

    /// The step from one sample to the next along each of the grid's axes, as columns.
    pub fn axes(&self) -> DMat3 {
        self.axes
    }

    /// Where an index lies, measured from the first sample. The index may be fractional.
    pub fn position(&self, index: DVec3) -> DVec3 {
        self.axes * index
    }

    /// The indices of the voxels' outer faces.
    fn extent(&self) -> Aabb {
        let mut extent = Aabb::new(DVec3::splat(-0.5), self.counts.as_dvec3() - 0.5);
        if self.is_flat() {
            (extent.min.z, extent.max.z) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        extent
    }

    /// A box around the voxels.
    pub fn bounds(&self) -> Aabb {
        self.extent().placed(&glam::DAffine3::from_mat3(self.axes))
    }

    /// The planes that bound the voxels: within, `outward · p` is at most `reach`.
    pub fn faces(&self) -> Vec<(DVec3, f64)> {
        let extent = self.extent();
        let pairs = (0..3).flat_map(|axis| {
            let (outward, length) = self.to_index.row(axis).normalize_and_length();
            [(outward, extent.max[axis] / length), (-outward, -extent.min[axis] / length)]
        });
        pairs.filter(|(_, reach)| reach.is_finite()).collect()
    }

    /// The shortest step between samples.
    pub fn spacing(&self) -> f64 {
        let axes = 0..if self.is_flat() { 2 } else { 3 };
        axes.map(|axis| self.axes.col(axis).length()).fold(f64::INFINITY, f64::min)
    }

    /// The way from the voxels to `p`, which is zero within them.
    #[inline(always)]
    pub fn beyond<R: Real>(&self, p: V3<R>) -> V3<R> {
        let (index, extent) = (p.transform(&self.to_index), self.extent());
        let above = (index - extent.max).positive_part();
        let below = (V3::constant(p.x, extent.min) - index).positive_part();
        (above - below).transform(&self.axes)
    }

    /// How much faster than `p` the length of `beyond` can change: 1 unless the grid is sheared.
    pub fn shear(&self) -> f64 {
        let [x, y, z] = [0, 1, 2].map(|axis| self.axes.col(axis).normalize());
        let directions = DMat3::from_cols(x, y, z);
        largest_stretch(&directions) * largest_stretch(&directions.inverse())
    }

    /// Whether a ball lies within the voxels.
    pub fn holds(&self, center: DVec3, radius: f64) -> bool {
        let indices = self.indices_of_ball(center, radius);
        self.extent().contains(indices.min) && self.extent().contains(indices.max)
    }

    fn indices_of_ball(&self, center: DVec3, radius: f64) -> Aabb {
        let reach = [0, 1, 2].map(|axis| radius * self.to_index.row(axis).length());
        Aabb::around([self.to_index * center]).grown(reach.into())
    }

    /// The scaled value of one sample. The index must lie within the grid.
    pub fn sample(&self, index: Index3) -> f64 {
        self.scaling.apply(self.samples.get(index.flat(self.counts)))
    }

    /// The scaled value of the voxel that holds `p`. Beyond the grid, the index is clamped.
    #[inline(never)]
    pub fn nearest(&self, p: DVec3) -> f64 {
        self.sample(Index3::below(self.to_index * p + 0.5).min(self.counts - 1))
    }

    /// After a Gaussian blur whose standard deviation is the length `deviation`, once the grid has
    /// been mapped by `scale`.
    pub fn blurred(&self, deviation: f64, scale: DMat3) -> Result<Self> {
        let bytes = 2.0 * size_of::<f32>() as f64 * self.samples.count() as f64;
        crate::memory::require(
            bytes,
            "smoothing this grid",
            "leave out `smooth`, or crop the file",
        )?;
        let scaled = |stored: f64| self.scaling.apply(stored) as f32;
        let mut values: Vec<f32> = with_values!(&self.samples, all => all.iter().map(|own| scaled(widened(*own))).collect());
        blur(
            &mut values,
            self.counts,
            [0, 1, 2].map(|i| deviation / (scale * self.axes.col(i)).length()),
        );
        Self::new(Samples::F32(values), self.counts, self.axes, Scaling::NONE)
    }

    /// A grid like this one, which is 1 where this stores `stored`, and 0 elsewhere.
    pub(super) fn indicator(&self, stored: f64) -> Result<Self> {
        let marks = with_values!(&self.samples, all => {
            all.iter().map(|own| u8::from(widened(*own) == stored)).collect()
        });
        Self::new(Samples::U8(marks), self.counts, self.axes, Scaling::NONE)
    }

    /// Interpolates trilinearly.
    #[inline(always)]
    pub fn linear<R: Real>(&self, p: V3<R>) -> R {
        let (cell, within) = self.locate(p);
        trilinear(self.gather(cell), within)
    }

    /// The index of the lowest corner of the cell around `p`, and where in that cell `p` lies.
    #[inline(always)]
    pub(super) fn locate<R: Real>(&self, p: V3<R>) -> (V3<R>, V3<R>) {
        let (index, last) = (p.transform(&self.to_index), (self.counts - 1).as_dvec3());
        let index = V3::new(
            index.x.clamped(0.0, last.x),
            index.y.clamped(0.0, last.y),
            index.z.clamped(0.0, last.z),
        );
        let lowest = (last - 1.0).max(DVec3::ZERO);
        let cell = V3::new(
            index.x.floor().at_most(lowest.x),
            index.y.floor().at_most(lowest.y),
            index.z.floor().at_most(lowest.z),
        );
        (cell, index - cell)
    }

    /// The values at the corners of each lane's cell. Lanes lie close, and often share one.
    #[inline(always)]
    fn gather<R: Real>(&self, cells: V3<R>) -> [R; 8] {
        let (like, first) = (cells.x, cells.lane(0));
        let (mut corners, of_first) = ([like; 8], self.corners(first));
        if !(cells - first).length_squared().above(0.0).any() {
            for (corner, value) in corners.iter_mut().zip(of_first) {
                *corner = like.constant(value);
            }
            return corners;
        }
        let (mut gathered, mut of_lanes) = ([of_first; LANES], [first; LANES]);
        for (lane, cell) in of_lanes.iter_mut().enumerate().take(R::LANES) {
            *cell = cells.lane(lane);
        }
        self.gather_after_first(&of_lanes[..R::LANES], &mut gathered);
        for (corner, value) in corners.iter_mut().enumerate() {
            *value = like.per_lane(|lane| gathered[lane][corner]);
        }
        corners
    }

    /// Fills in the corners of all cells but the first, whose own are there already. A kernel has
    /// to put its vectors aside for every call into this crate, so one call serves all of its
    /// lanes.
    #[inline(never)]
    fn gather_after_first(&self, cells: &[DVec3], gathered: &mut [[f64; 8]; LANES]) {
        for lane in 1..cells.len() {
            let is_shared = cells[lane] == cells[lane - 1];
            gathered[lane] = if is_shared { gathered[lane - 1] } else { self.corners(cells[lane]) };
        }
    }

    /// The values at a cell's corners, with x fastest.
    #[inline(never)]
    pub(super) fn corners(&self, cell: DVec3) -> [f64; 8] {
        let low = Index3::below(cell).min(self.counts - 1);
        let strides = Index3::new(1, self.counts.x, self.counts.x * self.counts.y);
        let [x, y, z] = (((low + 1).min(self.counts - 1) - low) * strides).to_array();
        let (first, mut values) = (low.flat(self.counts), [0.0; 8]);
        let offsets = [0, x, y, x + y, z, x + z, y + z, x + y + z];
        // An array's `map` is not inlined here, which doubles the time.
        with_values!(&self.samples, all => for (value, by) in values.iter_mut().zip(offsets) {
            *value = self.scaling.apply(widened(all[first + by]));
        });
        values
    }

    /// The first and the last sample of the cells that a ball touches.
    pub(super) fn samples_near(&self, center: DVec3, radius: f64) -> [Index3; 2] {
        let indices = self.indices_of_ball(center, radius);
        [indices.min, indices.max + 1.0].map(|at| Index3::below(at).min(self.counts - 1))
    }

    /// Holds every sample of the cells that a ball touches.
    pub fn range_of_samples(&self, center: DVec3, radius: f64) -> Interval {
        let indices = self.indices_of_ball(center, radius);
        let [first, last] =
            [indices.min, indices.max].map(|at| Index3::below(at).min(self.counts - 1));
        self.scaled(self.pyramid.range(first.min(last), last))
    }

    /// The values that the field can take in a ball.
    pub fn range(&self, center: DVec3, radius: f64) -> Interval {
        let of_blocks = self.range_of_samples(center, radius);
        let of_slope = Interval::around(self.linear(center.into()), radius * self.steepest);
        let low = of_blocks.low.max(of_slope.low);
        // Rounding can put the two a hair apart.
        Interval::new(low.min(of_slope.high), of_blocks.high.min(of_slope.high).max(low))
    }

    /// The least and the greatest of all the scaled samples.
    pub fn whole_range(&self) -> Interval {
        self.scaled(self.pyramid.range(Index3::ZERO, self.counts - 1))
    }

    fn scaled(&self, stored: Interval) -> Interval {
        stored * self.scaling.slope + self.scaling.intercept
    }

    /// Whether it holds two values and no others.
    pub fn is_mask(&self) -> bool {
        let Interval { low, high } = self.pyramid.range(Index3::ZERO, self.counts - 1);
        low < high && self.samples.all(|stored| stored == low || stored == high)
    }
}

/// Interpolates between the values at a cell's corners, which have x fastest.
#[inline(always)]
pub(super) fn trilinear<R: Real>(mut corners: [R; 8], within: V3<R>) -> R {
    for (pairs, share) in [(4, within.x), (2, within.y), (1, within.z)] {
        for i in 0..pairs {
            corners[i] = corners[2 * i] + (corners[2 * i + 1] - corners[2 * i]) * share;
        }
    }
    corners[0]
}
