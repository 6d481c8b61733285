//! Spreads each thin coat over the voxels beside it, so that their nodes can follow it.
//!
//! Across a resistant coat the temperature or the displacement all but jumps. Where the coat slants
//! through single voxels, their nodes see that jump partly along the layers, and heat or stress
//! leaks past it however fine the grid is. Two things stop that:
//!
//! 1. The coat's means are spread over three voxels, across which the jump is smooth.
//! 2. What those voxels conduct along the coat is limited, and the rest is moved out beside them.
//!
//! Both only move the means, so their sums over the cell stay. The error that they make falls with
//! the voxel, so the coarser grid shows it.

use std::collections::HashMap;

use glam::{DMat3, DVec3};
use isograde_core::parallel;

use super::field::{VoxelField, main_axis};
use super::means::Mixable;

/// A layer is thin if it ends within so many voxels to both sides.
const REACH: isize = 2;
/// A thin layer must differ from the material on both its sides by this factor.
const CONTRAST: f32 = 1.25;
/// This share of the gradients around it must lie along its normal. A particle or a wire has less,
/// and spreading would make it larger.
const FLATNESS: f64 = 0.8;
/// A layer whose gradients have all but this share along one axis is exact as it is.
const ALIGNED: f64 = 1e-6;
/// A material is a coat if this share of its interface lies in thin layers. A matrix is thin only
/// where two particles nearly touch, and spreading it there does more harm than good.
const COATED_SHARE: f64 = 0.9;
/// The share of its means that a voxel trades with each neighbour along an axis.
const TRADED: f32 = 0.25;
/// The weight of the gradients before spreading in a normal. They decide only where spreading has
/// evened out layers that lie close together.
const UNSPREAD_WEIGHT: f64 = 0.003;
/// The largest ratio of a coat voxel's modulus along the coat to that across it. The relative leak
/// is about a thousandth of this ratio.
const MOST_ANISOTROPY: f32 = 10.0;
/// The modulus in excess of that ratio is moved by at most this many voxels.
const FURTHEST_MOVE: isize = 6;

/// The voxels of the thin coats and those beside them, by position, each with the coat's normal.
pub struct Coats(HashMap<usize, DVec3>);

/// A cell's voxels, as far as the search for coats reads them.
pub struct CoatSearch<'a> {
    /// Each voxel's mean modulus, which is zero in void and in loose pieces.
    pub moduli: &'a VoxelField,
    /// Each voxel's mean of the inverse modulus, or zero if it holds any void.
    pub compliances: VoxelField,
    /// A bit for each material that a voxel holds.
    pub materials: &'a [u32],
    pub spacing: DVec3,
}

impl Coats {
    /// Finds the thin coats, and spreads them in `voxels`. A coat is a layer that is softer than
    /// both its sides. With `counts_stiff`, a layer that is stiffer than both is one too.
    pub fn spread<T: Mixable>(search: &CoatSearch, counts_stiff: bool, voxels: &mut [T]) -> Self {
        let members = search.members(counts_stiff);
        let mut coats = Self(members.iter().map(|at| (*at, DVec3::X)).collect());
        if members.is_empty() {
            return coats;
        }
        let (before, spacing) = (&search.compliances, search.spacing);
        (0..3).for_each(|axis| coats.trade(before, axis, &members, voxels));
        let mut after = VoxelField { counts: before.counts, values: before.values.clone() };
        members.iter().for_each(|at| after.values[*at] = voxels[*at].modulus().1);
        let normals = parallel::map(members.len(), |member| {
            let gradients =
                |field: &VoxelField| field.gradients(field.index(members[member]), spacing);
            main_axis(gradients(&after) + gradients(before) * UNSPREAD_WEIGHT)
        });
        coats.0.extend(members.iter().copied().zip(normals));
        members.iter().for_each(|at| coats.limit_anisotropy(search, *at, voxels));
        coats
    }

    /// The coat's unit normal at a voxel, or `None` if spreading did not touch the voxel.
    pub fn normal(&self, at: usize) -> Option<DVec3> {
        self.0.get(&at).copied()
    }

    /// Smooths the `members` along an axis with weights ¼, ½ and ¼. Only members exchange means,
    /// and in equal shares, so the sums over the cell do not change.
    fn trade<T: Mixable>(
        &self,
        grid: &VoxelField,
        axis: usize,
        members: &[usize],
        voxels: &mut [T],
    ) {
        let mixed = parallel::map(members.len(), |member| {
            let at = members[member];
            let [before, after] = [-1, 1].map(|steps| {
                let near = grid.along(at, DVec3::AXES[axis], steps);
                voxels[if self.0.contains_key(&near) { near } else { at }]
            });
            voxels[at].mixed(before.mixed(after, 0.5), 2.0 * TRADED)
        });
        members.iter().zip(mixed).for_each(|(at, own)| voxels[*at] = own);
    }

    /// Caps a voxel's modulus along the coat at [`MOST_ANISOTROPY`] times that across it. The
    /// excess goes to the first voxel past the coat on its stiffer side, where it came from. If no
    /// such voxel is within reach, nothing changes.
    fn limit_anisotropy<T: Mixable>(&mut self, search: &CoatSearch, at: usize, voxels: &mut [T]) {
        let (own, normal) = (voxels[at], self.0[&at]);
        let (modulus, compliance) = own.modulus();
        let excess = 1.0 - MOST_ANISOTROPY / (modulus * compliance);
        if excess <= 0.0 {
            return;
        }
        let along = |steps: isize| search.moduli.along(at, normal / search.spacing, steps);
        let stiffness = |side: isize| search.moduli.values[along(side * (REACH + 1))];
        let side = if stiffness(1) >= stiffness(-1) { 1 } else { -1 };
        let is_past = |near: &usize| {
            let theirs = voxels[*near].modulus().1;
            theirs * stiffness(side) < CONTRAST && theirs * CONTRAST < compliance
        };
        let way = (1..=FURTHEST_MOVE).map(|steps| along(side * steps));
        if let Some(target) = way.take_while(|near| search.is_whole(*near)).find(is_past) {
            voxels[target] = voxels[target].plus_along(own, excess);
            voxels[at] = own.plus_along(own, -excess);
            self.0.entry(target).or_insert(normal);
        }
    }
}

impl CoatSearch<'_> {
    /// Whether a voxel carries load and holds no void.
    fn is_whole(&self, at: usize) -> bool {
        self.moduli.values[at] > 0.0 && self.compliances.values[at] > 0.0
    }

    /// The voxels of the coats and those beside them, in order.
    fn members(&self, counts_stiff: bool) -> Vec<usize> {
        let is_thin = |at: &usize| {
            let is_in = |field: &VoxelField| is_thin_layer(field, *at, self.spacing);
            self.is_whole(*at) && (is_in(&self.compliances) || (counts_stiff && is_in(self.moduli)))
        };
        let mut thin =
            parallel::flat_map(self.materials.len(), |all| all.filter(is_thin).collect());
        if thin.is_empty() {
            return thin;
        }
        let beside_thin = self.with_neighbours(&thin);
        let [in_thin, in_all] = [
            interface_counts(beside_thin.iter().map(|at| self.materials[*at])),
            interface_counts(self.materials.iter().copied()),
        ];
        let is_coat = |bit: &usize| in_thin[*bit] > COATED_SHARE * in_all[*bit];
        let coats: u32 = (0..in_all.len()).filter(is_coat).map(|bit| 1 << bit).sum();
        thin.retain(|at| self.materials[*at] & coats != 0);
        self.with_neighbours(&thin)
    }

    fn with_neighbours(&self, voxels: &[usize]) -> Vec<usize> {
        let steps = (0..27).map(|near| [near % 3 - 1, near / 3 % 3 - 1, near / 9 - 1]);
        let mut is_near = vec![false; self.materials.len()];
        for at in voxels {
            steps.clone().for_each(|steps| is_near[self.moduli.beside(*at, steps)] = true);
        }
        (0..is_near.len()).filter(|at| is_near[*at] && self.is_whole(*at)).collect()
    }
}

/// For each material, how many of the voxels hold it beside another.
fn interface_counts(voxels: impl Iterator<Item = u32>) -> [f64; u32::BITS as usize] {
    let mut counts = [0.0; u32::BITS as usize];
    for materials in voxels.filter(|own| own.count_ones() > 1) {
        (0..).zip(&mut counts).for_each(|(bit, count)| *count += f64::from(materials >> bit & 1));
    }
    counts
}

/// Whether the field has a flat, slanting ridge at a voxel.
fn is_thin_layer(field: &VoxelField, at: usize, spacing: DVec3) -> bool {
    let is_peak = |way: DVec3| {
        let is_low =
            |steps| field.values[field.along(at, way, steps)] < field.values[at] / CONTRAST;
        [-1, 1].into_iter().all(|side| (1..=REACH).any(|steps| is_low(side * steps)))
    };
    if !DVec3::AXES.into_iter().any(is_peak) {
        return false;
    }
    let gradients = field.gradients(field.index(at), spacing);
    let shares: DMat3 = gradients / gradients.diagonal().element_sum();
    let normal = main_axis(gradients);
    let is_slanting = shares.diagonal().max_element() < 1.0 - ALIGNED;
    is_slanting && normal.dot(shares * normal) > FLATNESS && is_peak(normal / spacing)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::means::Conductor;

    const SIDE: usize = 16;

    /// Voxels of which half may be a poor conductor, before and after the coats are spread.
    fn cell(is_coated: impl Fn([usize; 3]) -> bool) -> ([Vec<Conductor>; 2], Coats) {
        let counts = [SIDE; 3];
        let grid = VoxelField { counts, values: Vec::new() };
        let materials: Vec<u32> =
            (0..SIDE.pow(3)).map(|at| if is_coated(grid.index(at)) { 3 } else { 1 }).collect();
        let field = |coated: f32| {
            let values = materials.iter().map(|own| if *own == 3 { coated } else { 1.0 });
            VoxelField { counts, values: values.collect() }
        };
        let (moduli, compliances) = (field(0.5), field(500.0));
        let pairs = moduli.values.iter().zip(&compliances.values);
        let before: Vec<Conductor> = pairs
            .map(|(&conductivity, &resistivity)| Conductor { conductivity, resistivity })
            .collect();
        let search =
            CoatSearch { moduli: &moduli, compliances, materials: &materials, spacing: DVec3::ONE };
        let mut after = before.clone();
        let coats = Coats::spread(&search, false, &mut after);
        ([before, after], coats)
    }

    #[test]
    fn a_slanting_coat_is_spread_and_keeps_both_its_means() {
        let (states, coats) = cell(|[x, y, _]| (x + y) % SIDE == 3);
        for mean in [|own: &Conductor| own.conductivity, |own: &Conductor| own.resistivity] {
            let total = |voxels: &Vec<_>| voxels.iter().map(mean).map(f64::from).sum::<f64>();
            assert!((total(&states[1]) / total(&states[0]) - 1.0).abs() < 1e-6);
        }
        assert!(states[1].iter().all(|own| own.conductivity * own.resistivity < 10.01));
        let normal = coats.normal(3).expect("the coat passes through this voxel");
        assert!(normal.distance(DVec3::new(1.0, 1.0, 0.0).normalize()) < 1e-6);
    }

    #[test]
    fn a_thick_layer_a_speck_and_layers_along_an_axis_are_left_alone() {
        assert!(cell(|[x, y, _]| (x + y) % SIDE < 9).1.0.is_empty());
        assert!(cell(|index| index == [4, 5, 6]).1.0.is_empty());
        assert!(cell(|[.., z]| z % 2 == 0).1.0.is_empty());
    }
}
