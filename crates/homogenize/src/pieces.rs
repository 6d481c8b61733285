//! Finds the directions in which a periodic solid percolates, that is, runs on without end.
//!
//! A flood fill notes which periodic image of the cell each voxel is reached in. Reaching one again
//! in another image shows a path to the piece's own copy. A piece resists only the gradients and
//! strains along its paths, so the cell's tensors are exactly zero for all others.

use std::collections::VecDeque;
use std::f64::consts::SQRT_2;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::run;

use super::field::VoxelField;
use super::law::{LOADS, Load};

/// What is left of a unit vector that lies within a span is only rounding.
const WITHIN_SPAN: f64 = 1e-9;
/// Voxels between two looks at whether the run was cancelled.
const CHECK_EVERY: usize = 1 << 16;

/// An orthonormal basis of loads.
#[derive(Clone, Default)]
pub struct Span(pub Vec<Load>);

/// The mean gradients and strains that the solid's connected pieces resist, taken together.
#[derive(Default)]
pub struct Connectivity {
    pub gradients: Span,
    /// In Mandel's form.
    pub strains: Span,
}

impl Span {
    /// Extends the basis by Gram–Schmidt, unless the load lies within its span already.
    fn add(&mut self, load: Load) {
        let within = self.project(&load);
        let rest: Load = std::array::from_fn(|index| load[index] - within[index]);
        let length = dot(&rest, &rest).sqrt();
        if length > WITHIN_SPAN {
            self.0.push(rest.map(|part| part / length));
        }
    }

    pub fn project(&self, load: &Load) -> Load {
        std::array::from_fn(|index| self.0.iter().map(|unit| unit[index] * dot(unit, load)).sum())
    }
}

fn dot(first: &Load, second: &Load) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

pub fn unit(index: usize) -> Load {
    std::array::from_fn(|other| f64::from(other == index))
}

/// Finds the loads that the solid resists. The solid is where the field is positive, and `sides`
/// are the cell's lengths. Loose pieces, which reach no copy of themselves, are set to zero in the
/// field.
pub fn paths(field: &mut VoxelField, sides: DVec3) -> Result<Connectivity> {
    let (mut images, mut paths) = (vec![None; field.values.len()], Connectivity::default());
    for seed in 0..images.len() {
        if images[seed].is_some() || field.values[seed] <= 0.0 {
            continue;
        }
        let (members, own) = flood(field, seed, sides, &mut images)?;
        if own.0.is_empty() {
            members.into_iter().for_each(|position| field.values[position as usize] = 0.0);
        }
        for a in &own.0 {
            paths.gradients.add(*a);
            for b in &own.0 {
                let shear = |i: usize, j: usize| (a[i] * b[j] + a[j] * b[i]) / SQRT_2;
                let [xx, yy, zz] = [0, 1, 2].map(|axis| a[axis] * b[axis]);
                paths.strains.add([xx, yy, zz, shear(1, 2), shear(0, 2), shear(0, 1), 0.0]);
            }
        }
    }
    Ok(paths)
}

/// Fills the piece that holds `seed`, through shared faces. Returns its voxels, and the span of the
/// directions in which it reaches its own copies.
fn flood(
    field: &VoxelField,
    seed: usize,
    sides: DVec3,
    images: &mut [Option<[i16; 3]>],
) -> Result<(Vec<u32>, Span)> {
    let (mut members, mut span) = (Vec::new(), Span::default());
    let mut front = VecDeque::from([(seed, [0i16; 3])]);
    images[seed] = Some([0; 3]);
    while let Some((position, image)) = front.pop_front() {
        if members.len() % CHECK_EVERY == 0 {
            run::checkpoint()?;
        }
        members.push(position as u32);
        let index = field.index(position);
        for (axis, step) in [(0, 1), (0, -1), (1, 1), (1, -1), (2, 1), (2, -1)] {
            let (mut next, mut image, count) = (index, image, field.counts[axis]);
            next[axis] = index[axis].wrapping_add_signed(step);
            if next[axis] >= count {
                next[axis] = if step > 0 { 0 } else { count - 1 };
                image[axis] = image[axis].wrapping_add(step as i16);
            }
            let next = field.position(next);
            match images[next] {
                None if field.values[next] > 0.0 => {
                    images[next] = Some(image);
                    front.push_back((next, image));
                }
                Some(known) if known != image => {
                    let cells = [0, 1, 2].map(|axis| image[axis].wrapping_sub(known[axis]));
                    let way = (DVec3::from(cells.map(f64::from)) * sides).normalize();
                    let mut load = [0.0; LOADS];
                    way.write_to_slice(&mut load);
                    span.add(load);
                }
                _ => {}
            }
        }
    }
    Ok((members, span))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_staircase_carries_load_only_along_its_diagonal() {
        let is_step = |position: usize| (position % 4 + 4 - position / 4 % 4) % 4 < 2;
        let values = (0..32).map(|position| f32::from(position < 16 && is_step(position)));
        let mut field = VoxelField { counts: [4, 4, 2], values: values.collect() };
        let paths = paths(&mut field, DVec3::new(3.0, 4.0, 1.0)).unwrap();
        assert_eq!((paths.gradients.0.len(), paths.strains.0.len()), (1, 1));
        assert!((paths.gradients.project(&unit(0))[1] - 0.6 * 0.8).abs() < 1e-12);
    }
}
