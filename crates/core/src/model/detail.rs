//! How fine the data is that a model reads, so that a mean over an element can take all of it in.

use glam::DVec3;

use super::Model;
use super::primitive::Primitive;
use super::shape::{Shape, ShapeId};

/// A mean takes no more points than this. They have the mean of any scan to about a percent.
const MOST_POINTS: f64 = 32_768.0;

/// The least spacing in the scene's space of data that varies along one, two and three axes. It is
/// endless where there is no such data.
#[derive(Clone, Copy)]
pub struct Detail([f64; 3]);

impl Detail {
    /// Finds the spacing of the scans, results and points that these shapes read, as they are
    /// placed.
    pub fn of(model: &Model, shapes: impl IntoIterator<Item = ShapeId>) -> Self {
        let mut pending: Vec<(ShapeId, f64)> = shapes.into_iter().map(|id| (id, 1.0)).collect();
        let mut least = [f64::INFINITY; 3];
        while let Some((id, outer)) = pending.pop().filter(|_| !model.data.is_empty()) {
            let shape = &model.shapes[id];
            let scale = match shape {
                Shape::Primitive { placement, .. } | Shape::Placed { placement, .. } => {
                    let axes = DVec3::AXES.map(|axis| placement.matrix3 * axis);
                    outer * axes.map(DVec3::length).into_iter().fold(f64::INFINITY, f64::min)
                }
                _ => outer,
            };
            let (spacing, axes) = match shape {
                Shape::Primitive { primitive: Primitive::Data(data), .. } => data.source.spacing(),
                Shape::Primitive { primitive: Primitive::Volume(volume), .. } => {
                    (volume.raster().spacing(), 3 - usize::from(volume.raster().is_flat()))
                }
                _ => {
                    pending.extend(shape.children().map(|child| (child, scale)));
                    continue;
                }
            };
            least[axes - 1] = least[axes - 1].min(scale * spacing);
        }
        Self(least)
    }

    /// As [`Detail::of`], for the shapes that the model's fill reads.
    pub fn of_fill(model: &Model) -> Self {
        let mut regions = Vec::new();
        model.fill.visit_regions(&mut |region, _| regions.push(region));
        Self::of(model, regions)
    }

    /// The finest spacing of any of the data, or infinity if there is none.
    pub fn spacing(self) -> f64 {
        self.0.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// How many of the samples lie in a volume, or in an area of a flat scene.
    pub fn samples_in(self, volume: f64, is_flat: bool) -> usize {
        let own_axes = if is_flat { 2 } else { 3 };
        let width = volume.powf(1.0 / f64::from(own_axes));
        let counts = (1..).zip(self.0).map(|(axes, step)| (width / step).powi(own_axes.min(axes)));
        counts.fold(0.0, f64::max).min(MOST_POINTS).round() as usize
    }
}
