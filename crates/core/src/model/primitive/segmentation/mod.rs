//! Makes one smooth, gapless object of a label map.
//!
//! The object is the smoothed union of the labels. The labels are carried on a little
//! way past its surface, and each but the largest gets a region: where its smoothed indicator leads
//! those of all larger labels. Laid over each other from large to small, the regions leave no gap.
//! Each field becomes a distance, at the level that encloses the volume of its voxels.

mod distance;
mod window;

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::model::primitive::{Index3, Raster, Volume};
use crate::{memory, parallel, run};
use glam::{DMat3, DVec3};

use self::window::{Unclaimed, Window};

/// In voxels, how far the labels are carried past the surface, and the margin around a field. The
/// smoothing reaches no further.
const MARGIN: usize = 7;
/// The fields, the sites and the marks that are held for each voxel at once.
const BYTES_PER_VOXEL: f64 = 40.0;
/// So many labels are smoothed at a time.
const LABELS_AT_ONCE: usize = 8;
/// A region ends where its indicator falls to the inverse of this, whatever the others are.
const FAINTEST: f32 = 8.0;

/// A label map as fields.
pub struct Segmentation {
    /// The union of the labels.
    pub object: PlacedVolume,
    /// The faces of the scan that the object reaches. Within each, `outward · p ≤ reach`.
    pub cuts: Vec<(DVec3, f64)>,
    /// The region of each label but the first. A later one covers an earlier.
    pub regions: Vec<PlacedVolume>,
    /// By label, its volume over that of its voxels.
    pub kept: Vec<f64>,
}

/// A field on a part of the scan's grid.
pub struct PlacedVolume {
    /// A distance, which is positive inside.
    pub volume: Arc<Volume>,
    /// The way from the scan's first sample to its own.
    pub offset: DVec3,
}

/// Which samples of a scan are solid.
#[derive(Clone, Copy, Debug)]
pub enum SolidOf {
    /// Those above this value.
    Level(f64),
    /// Those with this value.
    Label(f64),
}

impl Segmentation {
    /// `ranks` has each voxel's label, from 1 to `count` with the largest first, or 0 for the void.
    pub fn new(scan: &Raster, ranks: Vec<u16>, count: usize, is_smooth: bool) -> Result<Self> {
        let (_stage, axes) = (run::stage("smoothing the labels", 0), scan.axes());
        let whole = Window { first: Index3::ZERO, counts: scan.counts(), values: ranks };
        let [Some(around)] = whole.extents(1, |rank| usize::from(rank > 0), MARGIN)[..] else {
            return Err(Error::input("none of its voxels is solid"));
        };
        require_memory(around[1] + 1 - around[0])?;
        let ranks = whole.part(around, |rank| rank);
        drop(whole);
        let mut voxels = vec![0.0; count + 1];
        ranks.values.iter().for_each(|rank| voxels[usize::from(*rank)] += 1.0);
        let solid_voxels: f64 = voxels[1..].iter().sum();

        let mut solid = ranks.part(around, |rank| f32::from(rank > 0)).smoothed(is_smooth);
        solid.values.iter_mut().for_each(|share| *share = 2.0 * *share - 1.0);
        let mut unclaimed = Unclaimed::all(&ranks);
        // The distance in voxels, at the level that holds this volume of what is unclaimed. The
        // distance's surface differs a little from the field's, so each is set in turn.
        let spacing = scan.spacing() as f32;
        let distance_of = |field: Window<f32>, unclaimed: &Unclaimed, volume: f64| {
            let level_of =
                |own: &Window<f32>| if is_smooth { unclaimed.level_for(own, volume) } else { 0.0 };
            let mut depths = distance::signed(&field, level_of(&field), axes / scan.spacing())?;
            let level = level_of(&depths);
            depths.values.iter_mut().for_each(|depth| *depth -= level);
            Ok::<_, Error>(depths)
        };
        let depths = distance_of(solid, &unclaimed, solid_voxels)?;
        let mut left = unclaimed.keep_within(&depths);

        let leads = if count > 1 { leads(&ranks, count, axes, is_smooth)? } else { Vec::new() };
        let (mut regions, mut kept) = (Vec::new(), Vec::new());
        for (lead, wanted) in leads.into_iter().zip(&voxels[2..]).rev() {
            run::checkpoint()?;
            let region = distance_of(lead, &unclaimed, *wanted)?;
            let claimed = unclaimed.claim(&region);
            left -= claimed;
            kept.push(if *wanted > 0.0 { claimed / wanted } else { 1.0 });
            regions.push(region.into_volume(axes, spacing)?);
        }
        kept.push(left / voxels[1].max(1.0));
        regions.reverse();
        kept.reverse();
        Ok(Self {
            cuts: cuts(scan, &depths),
            object: depths.into_volume(axes, spacing)?,
            regions,
            kept,
        })
    }

    /// One solid of a scan, or else all the rest, as a distance.
    pub fn of_solid(scan: &Raster, solid: SolidOf, is_inverted: bool) -> Result<Self> {
        require_memory(scan.counts())?;
        let values = Index3::ZERO.through(scan.counts() - 1).map(|index| scan.sample(index));
        let level = match solid {
            SolidOf::Level(level) => level,
            SolidOf::Label(label) => {
                let ranks = values.map(|value| u16::from((value == label) != is_inverted));
                return Self::new(scan, ranks.collect(), 1, true);
            }
        };
        let values =
            values.map(|value| (if is_inverted { level - value } else { value - level }) as f32);
        let field = Window { first: Index3::ZERO, counts: scan.counts(), values: values.collect() };
        let depths = distance::signed(&field, 0.0, scan.axes())?;
        let (cuts, object) = (cuts(scan, &depths), depths.into_volume(scan.axes(), 1.0)?);
        Ok(Self { object, cuts, regions: Vec::new(), kept: Vec::new() })
    }
}

fn require_memory(counts: Index3) -> Result<()> {
    memory::require(
        counts.product() as f64 * BYTES_PER_VOXEL,
        "the distance in this scan",
        "crop the file",
    )
}

/// For each label but the first, by how much its smoothed indicator leads those before it.
fn leads(
    ranks: &Window<u16>,
    count: usize,
    axes: DMat3,
    is_smooth: bool,
) -> Result<Vec<Window<f32>>> {
    let carried = distance::carried_outward(ranks, axes, MARGIN as f64)?;
    let extents = carried.extents(count, usize::from, MARGIN);
    let mut greatest = carried.part(carried.extent(), |_| 0.0f32);
    let mut leads = Vec::with_capacity(count);
    for batch in parallel::ranges(count, LABELS_AT_ONCE) {
        run::checkpoint()?;
        let shares = parallel::tasks(batch, |index| {
            // A label that others cover wholly gets a region of one empty voxel.
            let extent = extents[index].unwrap_or([carried.first; 2]);
            carried
                .part(extent, |rank| f32::from(usize::from(rank) == index + 1))
                .smoothed(is_smooth)
        });
        for mut own in shares {
            for (index, share) in own.indices().zip(&mut own.values) {
                let rival = greatest.at_mut(index);
                (*share, *rival) =
                    ((*share - *rival).min(FAINTEST * *share - 1.0), rival.max(*share));
            }
            leads.push(own);
        }
    }
    leads.remove(0);
    Ok(leads)
}

/// The faces of the scan at which the solid has samples.
fn cuts(scan: &Raster, depths: &Window<f32>) -> Vec<(DVec3, f64)> {
    let [Some([low, high])] = depths.extents(1, |depth| usize::from(depth > 0.0), 0)[..] else {
        return Vec::new();
    };
    let [low, high, counts] = [low, high, scan.counts()].map(Index3::to_array);
    let reaches = (0..3).flat_map(|axis| [high[axis] + 1 == counts[axis], low[axis] == 0]);
    scan.faces()
        .into_iter()
        .zip(reaches)
        .filter_map(|(face, reaches)| reaches.then_some(face))
        .collect()
}

#[cfg(test)]
mod tests {
    use crate::model::primitive::{Field, Samples, Scaling};

    use super::*;

    const SIDE: usize = 32;

    fn segmented(count: usize, rank: impl Fn(DVec3) -> u16) -> Segmentation {
        let counts = Index3::new(SIDE, SIDE, SIDE);
        let ranks: Vec<u16> =
            Index3::ZERO.through(counts - 1).map(|at| rank(at.as_dvec3())).collect();
        let scan = Raster::new(Samples::U16(ranks.clone()), counts, DMat3::IDENTITY, Scaling::NONE);
        Segmentation::new(&scan.unwrap(), ranks, count, true).unwrap()
    }

    fn depth(own: &PlacedVolume, p: DVec3) -> f64 {
        own.volume.at::<f64>((p - own.offset).into())
    }

    #[test]
    fn a_ball_of_voxels_becomes_a_ball_whose_field_is_its_distance() {
        let center = DVec3::new(15.3, 15.6, 15.1);
        let ball = segmented(1, |p| u16::from(p.distance(center) < 9.0));
        let ways = (1..200).map(|at| (crate::model::density::even_point(at) - 0.5).normalize());
        for (way, radius) in ways.zip([4.0, 7.5, 9.0, 10.0, 13.0].into_iter().cycle()) {
            let found = depth(&ball.object, center + radius * way);
            assert!((found - (9.0 - radius)).abs() < 0.2, "{found} at {radius}");
        }
    }

    #[test]
    fn a_sheet_of_one_voxel_on_a_large_body_is_not_smoothed_away() {
        let is_solid = |p: DVec3| {
            (4.0..28.0).contains(&p.y) && (4.0..28.0).contains(&p.x) && (p.x < 14.0 || p.z == 16.0)
        };
        let finned = segmented(1, |p| u16::from(is_solid(p)));
        assert!((depth(&finned.object, DVec3::new(22.0, 16.0, 16.0)) - 0.5).abs() < 0.1);
        assert_eq!(finned.cuts.len(), 2);
    }

    #[test]
    fn a_label_of_a_few_voxels_keeps_its_volume() {
        let speck = segmented(2, |p| 1 + u16::from(p.distance(DVec3::splat(16.0)) < 1.1));
        let points =
            Index3::ZERO.through(Index3::new(49, 49, 49)).map(|at| 13.55 + 0.1 * at.as_dvec3());
        let volume = points.filter(|p| depth(&speck.regions[0], *p) > 0.0).count() as f64 / 1e3;
        assert!((volume / 7.0 - 1.0).abs() < 0.05, "{volume}");
    }
}
