//! The points at which a voxel is sampled for its means, and the passes that shift them.

use glam::DVec3;

use super::tiling::CELL_VOXELS;

/// Points in one pass over a voxel that some surface may cross.
pub const CROSSED_POINTS: usize = CELL_VOXELS;
/// The passes over a voxel that holds a thin layer.
pub const MOST_PASSES: usize = 32;
/// The shift from one of those passes to the next, in parts. Of all shifts, this leaves the
/// narrowest gaps between the planes of points, also if only every second or fourth pass is made.
const PASS_SHIFT: DVec3 = DVec3::new(0.0, 48.0, 38.0);

/// One of the passes over a voxel.
#[derive(Clone, Copy)]
pub struct LatticePass {
    pub voxel: usize,
    pub index: usize,
    pub count: usize,
}

impl LatticePass {
    pub fn next(self) -> Option<Self> {
        (self.index + 1 < self.count).then_some(Self { index: self.index + 1, ..self })
    }

    /// How far this pass shifts the lattice in the voxel with these indices, as shares of its
    /// sides.
    pub fn shift(self, voxel: [usize; 3]) -> DVec3 {
        let steps = (self.index * MOST_PASSES / self.count) as f64 / CROSSED_POINTS as f64;
        (shift_of(voxel) + steps * PASS_SHIFT).fract()
    }
}

/// Point `index` of a rank-1 lattice in the unit cube about the origin. Its points differ in every
/// coordinate, so a face along the axes is resolved to one part in `count`.
pub fn lattice_point(index: usize, count: usize) -> DVec3 {
    let steps = DVec3::from([1, 19, 29].map(|stride| (index * stride % count) as f64));
    (steps + 0.5) / count as f64 - 0.5
}

/// Point `index` of Sobol's net in the unit cube about the origin. `count` is a power of two, and
/// each of so many slices along any axis holds one point.
pub fn spread_point(index: usize, count: usize) -> DVec3 {
    let (mut reversed, mut scrambled, mut direction) = (0, 0, count / 2);
    for bit in 0..count.ilog2() {
        if index >> bit & 1 == 1 {
            reversed ^= count >> (bit + 1);
            scrambled ^= direction;
        }
        direction ^= direction >> 1;
    }
    (super::to_vector([index, reversed, scrambled]) + 0.5) / count as f64 - 0.5
}

/// How far a voxel shifts the lattice, in whole parts. The irrational rates, from the root of
/// x¹⁰ = x + 1, spread the shifts evenly over any row or plane of voxels.
fn shift_of(voxel: [usize; 3]) -> DVec3 {
    const RATES: [[f64; 3]; 3] = [
        [0.929_570_1, 0.746_669_8, 0.599_757_2],
        [0.694_082_0, 0.864_100_6, 0.557_516_4],
        [0.518_250_6, 0.645_197_9, 0.803_242_1],
    ];
    let turns = glam::DMat3::from_cols_array_2d(&RATES) * super::to_vector(voxel);
    (turns.fract() * CROSSED_POINTS as f64).floor() / CROSSED_POINTS as f64
}

/// Maps the unit cube evenly onto a triangle or a tetrahedron, by the gaps between its sorted
/// coordinates.
pub fn barycentric(seed: DVec3, corners: usize) -> [f64; 4] {
    let mut cuts = [seed.x, seed.y, if corners == 4 { seed.z } else { 1.0 }];
    cuts.sort_by(f64::total_cmp);
    [cuts[0], cuts[1] - cuts[0], cuts[2] - cuts[1], 1.0 - cuts[2]]
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn each_slice_of_the_cube_holds_one_point_of_a_net() {
        for axis in 0..3 {
            let slice = |index| ((spread_point(index, 512)[axis] + 0.5) * 512.0) as usize;
            assert_eq!((0..512).map(slice).collect::<HashSet<_>>(), (0..512).collect());
        }
    }

    #[test]
    fn no_two_passes_sample_the_same_part() {
        let first = LatticePass { voxel: 0, index: 0, count: MOST_PASSES };
        let parts = std::iter::successors(Some(first), |pass| pass.next()).flat_map(|pass| {
            (0..CROSSED_POINTS).map(move |index| {
                let at = lattice_point(index, CROSSED_POINTS) + 0.5 + pass.shift([3, 4, 5]);
                (at.fract() * CROSSED_POINTS as f64).to_array().map(|part| part as usize)
            })
        });
        assert_eq!(parts.collect::<HashSet<_>>().len(), MOST_PASSES * CROSSED_POINTS);
    }
}
