//! A scalar in each voxel of a periodic cell. Its structure tensor gives the normals of interfaces,
//! and its steps at the cell's walls show whether the pattern is really periodic.

use glam::{DMat3, DVec3};
use isograde_core::math::outer;

/// How often a tensor is squared in the power iteration for its main axis.
const SQUARINGS: usize = 6;
/// A wall is a seam if the field's steps there are this many times those between any other layers,
const SEAM_RATIO: f64 = 2.0;
/// and on average this share of the field's mean.
const SEAM_SHARE: f64 = 0.01;

/// A scalar in each voxel. A voxel's *index* is its x, y and z, and its *position* is its place in
/// `values`. Neighbours wrap round the cell's walls.
pub struct VoxelField {
    pub counts: [usize; 3],
    /// x fastest.
    pub values: Vec<f32>,
}

impl VoxelField {
    pub fn position(&self, [x, y, z]: [usize; 3]) -> usize {
        (z * self.counts[1] + y) * self.counts[0] + x
    }

    pub fn index(&self, position: usize) -> [usize; 3] {
        let [nx, ny, _] = self.counts;
        [position % nx, position / nx % ny, position / nx / ny]
    }

    /// The position that lies so many steps from another.
    pub fn beside(&self, position: usize, steps: [isize; 3]) -> usize {
        let index = self.index(position);
        self.position([0, 1, 2].map(|axis| {
            (index[axis] as isize + steps[axis]).rem_euclid(self.counts[axis] as isize) as usize
        }))
    }

    /// The position that lies `steps` layers of voxels from another, in the direction `way`, which
    /// is measured in voxels.
    pub fn along(&self, position: usize, way: DVec3, steps: isize) -> usize {
        let offset = (way / way.abs().max_element() * steps as f64).round();
        self.beside(position, offset.to_array().map(|own| own as isize))
    }

    /// The values in a voxel and its neighbours, by z, y and x.
    pub fn around(&self, index: [usize; 3]) -> [[[f32; 3]; 3]; 3] {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let (own, count) = (index[axis], self.counts[axis]);
            [(own + count - 1) % count, own, (own + 1) % count]
        });
        zs.map(|z| ys.map(|y| xs.map(|x| self.values[self.position([x, y, z])])))
    }

    /// The normal of the layers at a voxel: the main axis of the gradients at its corners. Their
    /// sign does not matter, so a wall that is thinner than the voxel has one too.
    pub fn normal(&self, index: [usize; 3], spacing: DVec3) -> DVec3 {
        main_axis(self.gradients(index, spacing))
    }

    /// The structure tensor: the sum of the outer products of the gradients at a voxel's corners.
    pub fn gradients(&self, index: [usize; 3], spacing: DVec3) -> DMat3 {
        let near = self.around(index);
        let mut tensor = DMat3::ZERO;
        for corner in 0..8 {
            let mut gradient = DVec3::ZERO;
            for other in 0..8 {
                let at = |axis: usize| ((corner >> axis) & 1) + ((other >> axis) & 1);
                let value = f64::from(near[at(2)][at(1)][at(0)]);
                let side = |axis: usize| if (other >> axis) & 1 == 1 { value } else { -value };
                gradient += DVec3::new(side(0), side(1), side(2));
            }
            tensor += outer(gradient / spacing);
        }
        tensor
    }

    /// Whether the pattern breaks at the cell's walls across `axis`. A step that is the same all
    /// over the wall does not count, since that is a laminate.
    pub fn has_seam(&self, axis: usize) -> bool {
        let count = self.counts[axis];
        let area = (self.values.len() / count) as f64;
        let steps = || {
            self.values.iter().enumerate().map(|(position, value)| {
                let mut next = self.index(position);
                let layer = next[axis];
                next[axis] = (layer + 1) % count;
                (layer, f64::from(self.values[self.position(next)] - value))
            })
        };
        let (mut means, mut spreads) = (vec![0.0; count], vec![0.0; count]);
        steps().for_each(|(layer, step)| means[layer] += step / area);
        steps().for_each(|(layer, step)| spreads[layer] += (step - means[layer]).abs() / area);
        let at_wall = spreads.pop().unwrap_or(0.0);
        let total: f64 = self.values.iter().copied().map(f64::from).sum();
        at_wall > SEAM_RATIO * spreads.into_iter().fold(0.0, f64::max)
            && at_wall > SEAM_SHARE * total / self.values.len() as f64
    }
}

/// The unit eigenvector of the greatest eigenvalue of a positive semi-definite tensor, by power
/// iteration. A zero tensor gives the x axis.
pub fn main_axis(mut tensor: DMat3) -> DVec3 {
    for _ in 0..SQUARINGS {
        tensor /= tensor.diagonal().element_sum();
        tensor *= tensor;
    }
    tensor.col(tensor.diagonal().max_position()).normalize_or(DVec3::X)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wall_within_one_layer_of_voxels_has_a_normal_and_no_seam() {
        let values = (0..27).map(|position| f32::from(position / 9 == 0)).collect();
        let field = VoxelField { counts: [3; 3], values };
        assert_eq!(field.normal([1, 2, 0], DVec3::ONE), DVec3::Z);
        assert!(!field.has_seam(2));
    }
}
