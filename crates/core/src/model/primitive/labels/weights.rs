//! Finds the weights with which each label keeps the volume of its voxels.
//!
//! Only the cells between unlike samples matter, and those with the same labels at their corners
//! are counted together. Each such pattern is sampled at fixed points, and a label's weight is
//! raised in proportion to the volume that it lacks, until none lacks much.

use std::collections::BTreeMap;

use glam::DVec3;

use super::{BACKGROUND, Label};
use crate::model::primitive::index::Index3;
use crate::model::primitive::raster::trilinear;

/// The points at which a cell is sampled.
const POINTS: usize = 512;
/// A label whose volume is out by less than this share keeps its weight. So the flat faces of a
/// large one stay exactly between their voxels.
const NEGLIGIBLE: f64 = 0.004;
const MOST_ROUNDS: usize = 80;
/// No weight exceeds this or its inverse. A single voxel needs about 6.
const HEAVIEST: f64 = 10.0;
/// A flat face moves by a quarter of a voxel for each unit in the logarithm of a weight. Its
/// neighbour moves it too, so each goes a little over half of the way.
const STEP: f64 = 2.4;
/// A scan with more patterns than this is noise or a grey image, and would fill the memory.
const MOST_PATTERNS: usize = 3_000_000;

const LAYERS_AT_ONCE: usize = 16;

/// Cells with the same labels at their corners.
struct Pattern {
    /// Each label, with a bit for each corner that has it.
    labels: Vec<(u16, u8)>,
    /// How many cells there are. One at the border of the scan counts by its part within.
    cells: f64,
}

/// The weight, the volume and the neighbours of each of `count` labels. It is `None` if the labels
/// meet in too many ways.
pub(super) fn balanced(indices: &[u16], counts: Index3, count: usize) -> Option<Vec<Label>> {
    let mut labels = vec![Label { weight: 1.0, ..Label::default() }; count];
    let mut voxels = vec![0.0; count];
    indices.iter().for_each(|index| voxels[usize::from(*index)] += 1.0);
    let patterns = patterns(indices, counts)?;
    let mut border_cells = vec![0.0; count];
    for pattern in &patterns {
        for (label, _) in &pattern.labels {
            let others = pattern.labels.iter().map(|(other, _)| *other);
            let others = others.filter(|other| ![*label, BACKGROUND].contains(other));
            labels[usize::from(*label)].neighbours.extend(others);
            border_cells[usize::from(*label)] += pattern.cells;
        }
    }

    let indicators = sampled_indicators();
    for round in 1..=MOST_ROUNDS {
        let surpluses = surpluses(&patterns, &labels, &indicators);
        let mut is_settled = true;
        for (index, label) in labels.iter_mut().enumerate() {
            let error = surpluses[index] / voxels[index];
            label.kept = 1.0 + error;
            if index != usize::from(BACKGROUND) && error.abs() > NEGLIGIBLE && round < MOST_ROUNDS {
                let factor = (-STEP * surpluses[index] / border_cells[index]).exp();
                let weight = (label.weight * factor).clamp(HEAVIEST.recip(), HEAVIEST);
                is_settled &= weight == label.weight;
                label.weight = weight;
            }
        }
        if is_settled {
            break;
        }
    }
    Some(labels)
}

/// The cells whose corners differ. Beyond the outermost samples lies half a cell with their labels.
fn patterns(indices: &[u16], counts: Index3) -> Option<Vec<Pattern>> {
    let ends = |cell: usize, count: usize| [cell.saturating_sub(1), cell.min(count - 1)];
    let part = |[from, to]: [usize; 2]| if from == to { 0.5 } else { 1.0 };
    let of_layer = |z: usize| {
        let mut found = BTreeMap::<[u16; 8], f64>::new();
        for y in 0..=counts.y {
            let (ys, zs) = (ends(y, counts.y), ends(z, counts.z));
            let row = |which: usize| {
                &indices[Index3::new(0, ys[which % 2], zs[which / 2]).flat(counts)..][..counts.x]
            };
            let rows = [0, 1, 2, 3].map(row);
            for xs in (0..=counts.x).map(|x| ends(x, counts.x)) {
                let corners: [u16; 8] = std::array::from_fn(|at| rows[at / 2][xs[at % 2]]);
                if corners != [corners[0]; 8] {
                    *found.entry(corners).or_default() += part(xs) * part(ys) * part(zs);
                }
            }
        }
        found
    };
    let mut cells = BTreeMap::<[u16; 8], f64>::new();
    for layers in crate::parallel::ranges(counts.z + 1, LAYERS_AT_ONCE) {
        for (corners, count) in crate::parallel::tasks(layers, of_layer).into_iter().flatten() {
            *cells.entry(corners).or_default() += count;
        }
        if cells.len() > MOST_PATTERNS {
            return None;
        }
    }
    let pattern = |(corners, cells): ([u16; 8], f64)| {
        let mut labels = BTreeMap::<u16, u8>::new();
        (0..8).for_each(|corner| *labels.entry(corners[corner]).or_default() |= 1 << corner);
        Pattern { labels: labels.into_iter().collect(), cells }
    };
    Some(cells.into_iter().map(pattern).collect())
}

/// For each set of corners, its interpolated indicator at the sample points. These are a Korobov
/// lattice, which has a point in each of [`POINTS`] slices along every axis.
fn sampled_indicators() -> Vec<[f32; POINTS]> {
    const GENERATORS: [usize; 3] = [1, 123, 123 * 123];
    let point = |index: usize| {
        DVec3::from(GENERATORS.map(|step| ((index * step % POINTS) as f64 + 0.5) / POINTS as f64))
    };
    let of_corners = |bits: u8| {
        let corners = std::array::from_fn(|corner| f64::from(bits >> corner & 1));
        std::array::from_fn(|index| trilinear::<f64>(corners, point(index).into()) as f32)
    };
    (0..=u8::MAX).map(of_corners).collect()
}

/// By how many voxels each label exceeds its own, with the weights as they are.
fn surpluses(patterns: &[Pattern], labels: &[Label], indicators: &[[f32; POINTS]]) -> Vec<f64> {
    let of_pattern = |index: usize| {
        let pattern = &patterns[index];
        let (mut largest, mut lead) = ([0f32; POINTS], [0f32; POINTS]);
        let mut winners = [BACKGROUND; POINTS];
        for &(label, corners) in &pattern.labels {
            let weight = labels[usize::from(label)].weight as f32;
            let (sign, rank) = if label == BACKGROUND { (-1.0, 0.0) } else { (1.0, 1.0) };
            for (point, indicator) in indicators[usize::from(corners)].iter().enumerate() {
                let share = weight * indicator;
                lead[point] += sign * share;
                winners[point] = if rank * share > largest[point] { label } else { winners[point] };
                largest[point] = largest[point].max(rank * share);
            }
        }
        for (winner, lead) in winners.iter_mut().zip(lead) {
            *winner = if lead < 0.0 { BACKGROUND } else { *winner };
        }
        let surplus = |&(label, corners): &(u16, u8)| {
            let won = winners.iter().filter(|winner| **winner == label).count() as f64;
            (label, pattern.cells * (won / POINTS as f64 - f64::from(corners.count_ones()) / 8.0))
        };
        pattern.labels.iter().map(surplus).collect::<Vec<_>>()
    };
    let mut sums = vec![0.0; labels.len()];
    let all = crate::parallel::flat_map(patterns.len(), |some| some.flat_map(of_pattern).collect());
    all.into_iter().for_each(|(label, surplus)| sums[usize::from(label)] += surplus);
    sums
}
