//! Values on a box of a scan's voxels: how they are smoothed, and what volume their levels enclose.

use std::sync::Arc;

use crate::error::Result;
use crate::model::primitive::data::blur;
use crate::model::primitive::{Index3, Raster, Samples, Scaling, Volume};
use crate::parallel;
use glam::{DMat3, DVec3};

use super::PlacedVolume;

/// In voxels, the standard deviation of the blur. It levels steps that are a few voxels long.
const DEVIATION: f64 = 1.5;
/// A voxel whose own side has less than this share of it after the blur is in a thin feature.
const WORN: f32 = 0.4;
/// Near such a voxel, the indicator itself counts with this many times their blurred share.
const RESTORED: f32 = 8.0;
/// The points of a voxel at which its volume is measured, one for each bit of a mark.
const POINTS: usize = 32;
/// In no simple ratio, so that the shifts along any row of voxels are spread evenly.
const SHIFT_RATES: DVec3 = DVec3::new(0.819_172_5, 0.671_043_6, 0.549_700_5);
/// The levels that are tried. A single voxel needs about −0.6.
const LEVELS: [f32; 2] = [-0.7, 0.3];
const LEVEL_STEPS: usize = 2000;
/// A voxel lies wholly beyond all those levels if it and its neighbours are beyond these values.
const CLEAR: [f32; 2] = [-0.85, 0.5];

/// A value for each voxel of a box, with x fastest. Indices are the scan's.
pub struct Window<T> {
    pub first: Index3,
    pub counts: Index3,
    pub values: Vec<T>,
}

/// The first and the last voxel of a box.
pub type Extent = [Index3; 2];

/// For each voxel, which of its points no label has taken yet.
pub struct Unclaimed {
    marks: Window<u32>,
    points: [DVec3; POINTS],
}

impl<T: Copy> Window<T> {
    pub fn extent(&self) -> Extent {
        [self.first, self.first + self.counts - 1]
    }

    pub fn indices(&self) -> impl Iterator<Item = Index3> + use<T> {
        self.first.through(self.first + self.counts - 1)
    }

    #[inline]
    pub fn at(&self, index: Index3) -> T {
        self.values[(index - self.first).flat(self.counts)]
    }

    #[inline]
    pub fn at_mut(&mut self, index: Index3) -> &mut T {
        &mut self.values[(index - self.first).flat(self.counts)]
    }

    /// The voxels before and after one along each axis. At the border, it stands for its own.
    #[inline]
    pub fn neighbours(&self, index: Index3) -> [[Index3; 2]; 3] {
        let own = index - self.first;
        Index3::AXES.map(|axis| [index - axis.min(own), index + axis.min(self.counts - 1 - own)])
    }

    pub fn part<U>(&self, [first, last]: Extent, change: impl Fn(T) -> U) -> Window<U> {
        let counts = last + 1 - first;
        let mut values = Vec::with_capacity(counts.product());
        for start in first.through(Index3 { x: first.x, ..last }) {
            let row = &self.values[(start - self.first).flat(self.counts)..][..counts.x];
            values.extend(row.iter().map(|value| change(*value)));
        }
        Window { first, counts, values }
    }

    /// The box around each of `count` groups, with a margin. `group` numbers them from 1.
    pub fn extents(
        &self,
        count: usize,
        group: impl Fn(T) -> usize,
        margin: usize,
    ) -> Vec<Option<Extent>> {
        let mut boxes = vec![[DVec3::INFINITY, DVec3::NEG_INFINITY]; count + 1];
        for (index, value) in self.indices().zip(&self.values) {
            let [low, high] = &mut boxes[group(*value)];
            (*low, *high) = (low.min(index.as_dvec3()), high.max(index.as_dvec3()));
        }
        let [first, last] = self.extent().map(Index3::as_dvec3);
        let grown = |[low, high]: [DVec3; 2]| {
            [(low - margin as f64).max(first), (high + margin as f64).min(last)]
        };
        boxes[1..]
            .iter()
            .map(|own| own[0].is_finite().then(|| grown(*own).map(Index3::below)))
            .collect()
    }
}

impl Window<f32> {
    /// Smooths an indicator, if `is_smooth`. What a blur takes away is blurred and given back
    /// (Tukey's twicing), so that curved faces do not shrink. Thin features keep their voxels.
    pub fn smoothed(mut self, is_smooth: bool) -> Self {
        if !is_smooth {
            return self;
        }
        let blurred = |mut values: Vec<f32>, deviation: f64| {
            blur(&mut values, self.counts, [deviation; 3]);
            values
        };
        let mut smooth = blurred(self.values.clone(), DEVIATION);
        let lost = blurred(
            self.values.iter().zip(&smooth).map(|(own, once)| own - once).collect(),
            DEVIATION,
        );
        smooth.iter_mut().zip(lost).for_each(|(once, lost)| *once += lost);
        let is_worn = |(own, smooth): (&f32, &f32)| f32::from((own - smooth).abs() > 1.0 - WORN);
        let worn: Vec<f32> = self.values.iter().zip(&smooth).map(is_worn).collect();
        if worn.contains(&1.0) {
            let (near, own) = (blurred(worn.clone(), 1.0), self.values.iter());
            for ((smooth, own), (near, worn)) in
                smooth.iter_mut().zip(own).zip(near.into_iter().zip(worn))
            {
                *smooth += (own - *smooth) * (RESTORED * near + worn).min(1.0);
            }
        }
        self.values = smooth;
        self
    }

    /// Interpolates trilinearly, at a fractional index. Beyond the box, its border goes on.
    #[inline]
    pub fn linear(&self, at: DVec3) -> f32 {
        let last = self.counts - 1;
        let at = (at - self.first.as_dvec3()).clamp(DVec3::ZERO, last.as_dvec3());
        let low = Index3::below(at);
        let (within, step) = ((at - low.as_dvec3()).as_vec3(), (low + 1).min(last) - low);
        let (first, row, layer) =
            (low.flat(self.counts), self.counts.x, self.counts.x * self.counts.y);
        let between = |a: f32, b: f32, share: f32| a + (b - a) * share;
        let along_x = |at: usize| between(self.values[at], self.values[at + step.x], within.x);
        let along_y = |at: usize| between(along_x(at), along_x(at + step.y * row), within.y);
        between(along_y(first), along_y(first + step.z * layer), within.z)
    }

    /// The solid of which these are distances in such a `unit`, on a grid with these axes.
    pub fn into_volume(mut self, axes: DMat3, unit: f32) -> Result<PlacedVolume> {
        self.values.iter_mut().for_each(|depth| *depth *= unit);
        let raster = Raster::new(Samples::F32(self.values), self.counts, axes, Scaling::NONE)?;
        let mut volume = Volume::new(Arc::new(raster), 0.0, false);
        volume.is_distance = true;
        Ok(PlacedVolume { volume: Arc::new(volume), offset: axes * self.first.as_dvec3() })
    }

    /// Whether a voxel lies wholly above all the levels that are tried, or wholly below.
    #[inline]
    fn clear_side(&self, index: Index3) -> Option<bool> {
        let is_above = self.at(index) > 0.0;
        let is_clear = |own: &Index3| {
            if is_above { self.at(*own) > CLEAR[1] } else { self.at(*own) < CLEAR[0] }
        };
        (is_clear(&index) && self.neighbours(index).as_flattened().iter().all(is_clear))
            .then_some(is_above)
    }
}

impl Unclaimed {
    pub fn all<T: Copy>(window: &Window<T>) -> Self {
        // A rank-1 lattice: each of 32 slices along any axis holds one point.
        let point =
            |index: usize| DVec3::from([1, 7, 13].map(|rate| (index * rate % POINTS) as f64));
        let points = std::array::from_fn(|index| (point(index) + 0.5) / POINTS as f64 - 0.5);
        Self { marks: window.part(window.extent(), |_| u32::MAX), points }
    }

    /// The level above which a field holds `volume` voxels of what is unclaimed, or the nearest.
    pub fn level_for(&self, field: &Window<f32>, volume: f64) -> f32 {
        let step = (LEVELS[1] - LEVELS[0]) / LEVEL_STEPS as f32;
        // By layer of voxels, how many points lie between each level and the next.
        let histograms = parallel::tasks(layers(field), |[first, last]| {
            let mut counts = vec![0u64; LEVEL_STEPS + 1];
            for index in first.through(last).filter(|index| self.marks.at(*index) != 0) {
                match field.clear_side(index) {
                    Some(is_above) => {
                        counts[LEVEL_STEPS] +=
                            u64::from(self.marks.at(index).count_ones() * u32::from(is_above))
                    }
                    None => self.visit(field, index, |_, value| {
                        counts[(((value - LEVELS[0]) / step) as usize).min(LEVEL_STEPS)] +=
                            u64::from(value >= LEVELS[0]);
                    }),
                }
            }
            counts
        });
        let (mut above, mut best) = (0, (f64::INFINITY, 0.0f32));
        for at in (0..=LEVEL_STEPS).rev() {
            above += histograms.iter().map(|counts| counts[at]).sum::<u64>();
            let own = ((above as f64 / POINTS as f64 - volume).abs(), LEVELS[0] + at as f32 * step);
            if own.0 < best.0 || (own.0 == best.0 && own.1.abs() < best.1.abs()) {
                best = own;
            }
        }
        best.1
    }

    /// Gives up the points outside the object, and returns the volume of the rest in voxels.
    pub fn keep_within(&mut self, depths: &Window<f32>) -> f64 {
        self.marks.values = self.within(depths);
        volume_of(&self.marks.values)
    }

    /// Takes the points where a field is positive, and returns their volume in voxels.
    pub fn claim(&mut self, field: &Window<f32>) -> f64 {
        let taken = self.within(field);
        field.indices().zip(&taken).for_each(|(index, taken)| *self.marks.at_mut(index) &= !taken);
        volume_of(&taken)
    }

    /// For each of a field's voxels, the unclaimed points at which it is positive.
    fn within(&self, field: &Window<f32>) -> Vec<u32> {
        let of_voxel = |index: Index3| {
            let (marks, mut found) = (self.marks.at(index), 0);
            match if marks == 0 { Some(false) } else { field.clear_side(index) } {
                Some(is_above) => found = marks * u32::from(is_above),
                None => self
                    .visit(field, index, |point, value| found |= u32::from(value > 0.0) << point),
            }
            found
        };
        parallel::tasks(layers(field), |[first, last]| {
            first.through(last).map(of_voxel).collect::<Vec<_>>()
        })
        .concat()
    }

    /// Calls `visit` with the number of each unclaimed point of a voxel, and the field there.
    #[inline]
    fn visit(&self, field: &Window<f32>, index: Index3, mut visit: impl FnMut(usize, f32)) {
        // Each voxel shifts the points, or a flat face would meet them alike in all.
        let shift = DVec3::splat((index.as_dvec3().dot(SHIFT_RATES).fract() - 0.5) / POINTS as f64);
        for point in crate::math::set_bits(self.marks.at(index).into()) {
            visit(point, field.linear(index.as_dvec3() + shift + self.points[point]));
        }
    }
}

fn layers<T: Copy>(window: &Window<T>) -> impl Iterator<Item = Extent> {
    let [first, last] = window.extent();
    (first.z..=last.z).map(move |z| [Index3 { z, ..first }, Index3 { z, ..last }])
}

fn volume_of(marks: &[u32]) -> f64 {
    marks.iter().map(|own| u64::from(own.count_ones())).sum::<u64>() as f64 / POINTS as f64
}
