//! A scan whose samples are labels, divided among them without gaps or overlaps.
//!
//! Each label's *share* at a point is its indicator, interpolated trilinearly and multiplied by a
//! weight. The point is background, label 0, if that has more than all the others together.
//! Otherwise it belongs to the label with the largest share. Interpolation wears down what is small
//! or thin, so the weights are tuned until each label has the volume of its voxels (`weights`).

mod weights;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use glam::{DMat3, DVec3};

use super::index::Index3;
use super::raster::{Raster, Scaling, trilinear};
use super::samples::{Samples, widened, with_values};
use crate::error::Result;
use crate::math::{Dual, Interval, Real, V3};

/// The index of label 0 in every map, whether or not any sample has it.
pub const BACKGROUND: u16 = 0;
/// A label that went through a slope and an intercept is this close to its value.
const ROUNDING: f64 = 1e-3;
/// A ball that touches more samples than this is not searched for labels.
const MOST_SEARCHED: usize = 512;

/// Picks some of the labels.
type LabelTest<'a> = &'a dyn Fn(u16) -> bool;

/// The labels of a scan, known by their indices.
pub struct LabelMap {
    /// The index of each sample's label.
    pub indices: Arc<Raster>,
    /// By value, in units of [`ROUNDING`], each label's index.
    by_value: BTreeMap<i64, u16>,
    labels: Vec<Label>,
}

#[derive(Clone, Default)]
struct Label {
    weight: f64,
    /// Its volume over that of its voxels.
    kept: f64,
    /// The other labels, the background aside, that share a cell of the grid with it.
    neighbours: BTreeSet<u16>,
}

impl LabelMap {
    /// Numbers the distinct values of `samples`, and fails as [`Raster::new`] does. What is not a
    /// number counts as background, and so do all values after the first 65,535.
    pub fn new(samples: &Samples, counts: Index3, axes: DMat3, scaling: Scaling) -> Result<Self> {
        let mut by_value = BTreeMap::from([(0, BACKGROUND)]);
        let mut last = (f64::NAN, BACKGROUND);
        let mut index_of = |stored: f64| {
            if stored != last.0 {
                let (key, fresh) = (key_of(scaling.apply(stored)), u16::try_from(by_value.len()));
                let index = match fresh {
                    Ok(fresh) => *by_value.entry(key).or_insert(fresh),
                    Err(_) => by_value.get(&key).copied().unwrap_or(BACKGROUND),
                };
                last = (stored, index);
            }
            last.1
        };
        let indices: Vec<u16> = with_values!(samples, all => {
            all.iter().map(|own| index_of(widened(*own))).collect()
        });
        let is_whole = indices.len() == counts.product() && !indices.is_empty();
        let labels = is_whole.then(|| weights::balanced(&indices, counts, by_value.len()));
        let labels = labels.flatten().unwrap_or_default();
        let indices = Raster::new(Samples::U16(indices), counts, axes, Scaling::NONE)?;
        Ok(Self { indices: Arc::new(indices), by_value, labels })
    }

    /// The index of the label with this value, if any sample has it.
    pub fn index(&self, value: f64) -> Option<u16> {
        let key = key_of(value);
        let index = [key, key - 1, key + 1].iter().find_map(|key| self.by_value.get(key)).copied();
        index.filter(|index| *index != BACKGROUND || self.indices.whole_range().low == 0.0)
    }

    /// Whether the labels meet in too many ways to be weighed against each other, as the values of
    /// a grey image do. Only [`LabelMap::index`] and [`LabelMap::indicator`] may then be used.
    pub fn is_crowded(&self) -> bool {
        self.labels.is_empty()
    }

    /// A grid that is 1 at the samples with this label, and 0 at the others.
    pub fn indicator(&self, label: u16) -> Result<Raster> {
        self.indices.indicator(f64::from(label))
    }

    /// A label's volume over that of its voxels.
    pub fn kept(&self, label: u16) -> f64 {
        self.labels[usize::from(label)].kept
    }

    /// The labels that a label may border on, the background aside.
    pub fn neighbours(&self, label: u16) -> impl Iterator<Item = u16> {
        self.labels[usize::from(label)].neighbours.iter().copied()
    }

    fn weight(&self, label: u16) -> f64 {
        self.labels[usize::from(label)].weight
    }

    /// Wherever its interpolated indicator is below this, a label has not the largest share.
    pub fn least_winning_indicator(&self, label: u16) -> f64 {
        /// The background may have half, and eight labels may divide the rest.
        const PARTS: f64 = 17.0;
        let lightest = self.neighbours(label).map(|other| self.weight(other)).fold(1.0, f64::min);
        (lightest / self.weight(label)).min(1.0) / PARTS
    }

    /// The labels at the corners of the cell around `p`, and a function that gives the summed
    /// share of those that pass a test.
    fn shares_at<R: Real>(&self, p: V3<R>) -> ([u16; 8], impl Fn(LabelTest) -> R) {
        let (cell, within) = self.indices.locate(p);
        let corners = self.indices.corners(cell.lane(0)).map(|index| index as u16);
        let share = move |counts: LabelTest| {
            let weighed = |label| if counts(label) { self.weight(label) } else { 0.0 };
            trilinear(corners.map(|label| within.x.constant(weighed(label))), within)
        };
        (corners, share)
    }

    /// A label's field at one point, which runs from −½ to ½ and is positive within the label.
    /// `R` must have a single lane.
    #[inline(never)]
    pub(super) fn field<R: Real>(&self, label: u16, p: V3<R>) -> R {
        let (corners, share) = self.shares_at(p);
        let lead = |own: R, other: R| own / (own + other).at_least(R::TINY) - 0.5;
        let solid = lead(share(&|own| own != BACKGROUND), share(&|own| own == BACKGROUND));
        if label == BACKGROUND {
            return -solid;
        }
        let own = share(&|own| own == label);
        let rivals = corners.into_iter().filter(|other| ![label, BACKGROUND].contains(other));
        rivals.fold(solid, |least, rival| least.min(lead(own, share(&|own| own == rival))))
    }

    /// By how much the share of the first label exceeds that of the second, and the gradient of
    /// that. If the second is the background, all other labels together stand for the first.
    pub fn lead(&self, [first, second]: [u16; 2], p: DVec3) -> (f64, DVec3) {
        let (_, share) = self.shares_at(Dual::variables(p.into()));
        let is_first = |own| if second == BACKGROUND { own != second } else { own == first };
        let lead = share(&is_first) - share(&|own| own == second);
        (lead.value, lead.slope.into())
    }

    /// Bounds the sign of [`LabelMap::lead`] within a ball. Where neither label is near, the first
    /// is said to lead.
    pub fn lead_range(&self, [first, second]: [u16; 2], center: DVec3, radius: f64) -> Interval {
        let [ahead, behind] =
            [Interval::new(f64::MIN_POSITIVE, 1.0), Interval::new(-1.0, -f64::MIN_POSITIVE)];
        let Interval { low, high } = self.indices.range_of_samples(center, radius);
        if !(low..=high).contains(&f64::from(second)) {
            return ahead;
        }
        if low == high {
            return behind;
        }
        let [from, to] = self.indices.samples_near(center, radius);
        if (to - from + 1).product() > MOST_SEARCHED {
            return Interval::ALL;
        }
        let near = || from.through(to).map(|index| self.indices.sample(index) as u16);
        let is_first = |own| if second == BACKGROUND { own != second } else { own == first };
        match (near().any(is_first), near().any(|own| own == second)) {
            (_, false) => ahead,
            (false, true) => behind,
            (true, true) => Interval::ALL,
        }
    }

    /// Bounds a label's field, from bounds on its interpolated indicator.
    pub(super) fn field_range(&self, label: u16, indicator: Interval) -> Interval {
        let rivals = || self.neighbours(label).map(|other| self.weight(other));
        let against = |share: f64, rival: f64| {
            let own = self.weight(label) * share;
            own / (own + rival * (1.0 - share)) - 0.5
        };
        let [low, high] = [indicator.low, indicator.high].map(|share| share.clamp(0.0, 1.0));
        let is_alone = label != BACKGROUND && rivals().next().is_none();
        let most = if is_alone || high == 0.0 { against(high, 1.0) } else { 0.5 };
        Interval::new(against(low, rivals().fold(1.0, f64::max)), most)
    }
}

fn key_of(value: f64) -> i64 {
    if value.is_finite() { (value / ROUNDING).round() as i64 } else { 0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn map(side: usize, label: impl Fn(Index3) -> u8) -> LabelMap {
        let counts = Index3::new(side, side, side);
        let mut samples = vec![0; counts.product()];
        Index3::ZERO.through(counts - 1).for_each(|at| samples[at.flat(counts)] = label(at));
        LabelMap::new(&Samples::U8(samples), counts, DMat3::IDENTITY, Scaling::NONE).unwrap()
    }

    #[test]
    fn every_point_belongs_to_exactly_one_label() {
        let map = map(4, |at| ((at.x * 7 + at.y * 3 + at.z * at.x) % 5) as u8);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let p = DVec3::from([(); 3].map(|()| 3.0 * random.f64()));
            let holders = (0..5).filter(|label| map.field::<f64>(*label, p.into()) > 0.0);
            assert_eq!(holders.count(), 1, "at {p}");
        }
    }

    #[test]
    fn a_rod_of_single_voxels_keeps_its_section() {
        let map = map(5, |at| u8::from(at.x == 2 && at.y == 2));
        let points = (0..40_000).map(|step| [step % 200, step / 200].map(f64::from));
        let points = points.map(|[x, y]| DVec3::new(1.005 + x / 100.0, 1.005 + y / 100.0, 2.3));
        let inside = points.filter(|p| map.field::<f64>(1, (*p).into()) > 0.0).count();
        assert!((inside as f64 / 1e4 - 1.0).abs() < 0.03, "{inside}");
    }
}
