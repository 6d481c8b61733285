//! Spreads each thin layer over the voxels beside it, so that their nodes can follow it.
//!
//! Across a resistant coat the temperature or the displacement all but jumps. Where the coat slants
//! through single voxels, their nodes see that jump partly along the layers, and heat or stress
//! leaks past it however fine the grid is. Over three voxels the jump is smooth enough. The means
//! are only moved, so a flat laminate stays exact, and a curved one errs by the first power of the
//! voxel, which the coarser grid then shows.

use glam::DVec3;

use super::field::Field;
use super::means::Mixable;
use crate::parallel;

/// A layer is thin if it ends within so many voxels to both sides.
const REACH: isize = 3;
/// It must differ from both sides by this factor.
const CONTRAST: f32 = 1.25;
/// This share of the gradients around it must lie along its normal. A particle or a wire has less,
/// and spreading would make it larger.
const FLATNESS: f64 = 0.8;
/// The share of its means that a voxel trades with each neighbour along an axis.
const TRADED: f32 = 0.25;

/// The voxels of the thin layers, and those beside them.
#[derive(Default)]
pub struct Coats {
    /// Empty if there are none.
    is_member: Vec<bool>,
}

impl Coats {
    /// `compliances` are the voxels' means of the inverse of the field's modulus. A layer is softer
    /// than both its sides; or stiffer, if those count too.
    pub fn find(field: &Field, compliances: &[f32], spacing: DVec3, counts_stiff: bool) -> Self {
        let is_whole = |at: usize| field.values[at] > 0.0 && compliances[at].is_finite();
        let is_coat = |at: &usize| {
            let stands_out = |values: &[f32]| {
                let is_peak = |way: DVec3| is_peak(field, values, *at, way);
                DVec3::AXES.into_iter().any(is_peak) && {
                    let (normal, flatness) = field.layering(field.index(*at), spacing);
                    flatness > FLATNESS && is_peak(normal / spacing)
                }
            };
            is_whole(*at)
                && (stands_out(compliances) || (counts_stiff && stands_out(&field.values)))
        };
        let found = parallel::flat_map(compliances.len(), |all| all.filter(is_coat).collect());
        let mut is_member = vec![false; if found.is_empty() { 0 } else { compliances.len() }];
        for at in found {
            for near in 0..27 {
                let near = field.beside(at, [near % 3 - 1, near / 3 % 3 - 1, near / 9 - 1]);
                is_member[near] = is_whole(near);
            }
        }
        Self { is_member }
    }

    pub fn holds(&self, at: usize) -> bool {
        self.is_member.get(at) == Some(&true)
    }

    /// Neighbours trade equal shares, so that the means over the cell stay as they are.
    pub fn spread<T: Mixable>(&self, field: &Field, voxels: &mut [T]) {
        let members: Vec<usize> = (0..self.is_member.len()).filter(|at| self.holds(*at)).collect();
        for axis in 0..3 {
            let mixed = parallel::map(members.len(), |member| {
                let at = members[member];
                let [before, after] = [-1, 1].map(|step| {
                    let near = field
                        .beside(at, std::array::from_fn(|own| step * isize::from(own == axis)));
                    voxels[if self.holds(near) { near } else { at }]
                });
                voxels[at].mixed(before.mixed(after, 0.5), 2.0 * TRADED)
            });
            members.iter().zip(mixed).for_each(|(at, own)| voxels[*at] = own);
        }
    }
}

/// Whether the values fall off to both sides of a voxel, along a way that is given in voxels.
fn is_peak(field: &Field, values: &[f32], at: usize, way: DVec3) -> bool {
    let (way, below) = (way / way.abs().max_element(), values[at] / CONTRAST);
    [-1, 1].into_iter().all(|side| {
        (1..=REACH).any(|step| {
            let steps = (way * (side * step) as f64).round().to_array();
            values[field.beside(at, steps.map(|own| own as isize))] < below
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::homogenize::means::Conductor;

    const SIDE: usize = 16;

    fn cell(is_soft: impl Fn([usize; 3]) -> bool) -> (Field, Vec<Conductor>, Coats) {
        let mut field = Field { counts: [SIDE; 3], values: Vec::new() };
        let each = (0..SIDE.pow(3)).map(|at| if is_soft(field.index(at)) { 0.01 } else { 1.0 });
        field.values = each.collect();
        let inverses: Vec<f32> = field.values.iter().map(|own| own.recip()).collect();
        let coats = Coats::find(&field, &inverses, DVec3::ONE, false);
        let pairs = field.values.iter().zip(inverses);
        let voxels =
            pairs.map(|(&conductivity, resistivity)| Conductor { conductivity, resistivity });
        let voxels = voxels.collect();
        (field, voxels, coats)
    }

    #[test]
    fn a_slanting_layer_is_spread_and_keeps_its_resistance() {
        let (field, mut voxels, coats) = cell(|[x, y, _]| (x + y) % SIDE == 3);
        coats.spread(&field, &mut voxels);
        let total: f64 = voxels.iter().map(|own| f64::from(own.resistivity)).sum();
        assert!((total / (SIDE * SIDE * (100 + SIDE - 1)) as f64 - 1.0).abs() < 1e-6);
        assert!(voxels.iter().all(|own| own.resistivity < 40.0));
    }

    #[test]
    fn a_thick_layer_and_a_speck_are_left_alone() {
        assert!(cell(|[x, ..]| x < 7).2.is_member.is_empty());
        assert!(cell(|index| index == [4, 5, 6]).2.is_member.is_empty());
    }
}
