//! A free attribute as a function of its variables.
//!
//! The attribute is trilinear on a grid whose spacing is half its `smooth`, and which knows nothing of
//! the mesh. Each node has a coefficient within the attribute's range. The node's value is the mean of
//! those around it, with weights of ¼, ½ and ¼ along each axis. So whatever the coefficients are, the
//! slope along an axis is at most the range over `smooth`.
//!
//! A corner of a cell that holds some Gauss point has a variable of its own. Any other, as outside the
//! object, takes a neighbour's. One that would reach beyond `within` stays at `start`.

use std::collections::VecDeque;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::Aabb;
use isograde_core::model::Model;
use isograde_core::model::free::{AttributeGrid, FreeAttribute};
use isograde_core::model::shape::ShapeId;
use isograde_core::parallel;
use isograde_eval::scattered;

/// A finer grid would take longer to filter than its model takes to solve.
const MOST_NODES: f64 = 6e6;
/// The nodes beyond the object's box on each side, so that its surface has a full filter.
const MARGIN: usize = 1;
/// In the place of a variable's number: a node that stays at `start`, and one that has none yet.
const FIXED: u32 = u32::MAX;
const UNSET: u32 = u32::MAX - 1;

/// The nodes of a grid.
#[derive(Clone, Copy)]
pub struct Layout {
    origin: DVec3,
    spacing: f64,
    counts: [usize; 3],
}

pub struct FieldGrid {
    pub attribute: FreeAttribute,
    layout: Layout,
    /// For each node, the variable that gives its coefficient.
    sources: Vec<u32>,
    pub variable_count: usize,
}

impl Layout {
    /// For a field that changes over this length. A flat box gets one layer.
    pub fn new(bounds: Aabb, smooth: f64) -> Self {
        let spacing = smooth / 2.0;
        let counts = bounds.size().to_array().map(|side| match side {
            0.0 => 1,
            _ => (side / spacing).ceil() as usize + 1 + 2 * MARGIN,
        });
        let span = DVec3::from(counts.map(|count| (count - 1) as f64)) * spacing;
        Self { origin: bounds.center() - span / 2.0, spacing, counts }
    }

    /// The least `smooth` whose grid is not too large.
    pub fn least_smooth(bounds: Aabb) -> f64 {
        let sides: Vec<f64> =
            bounds.size().to_array().into_iter().filter(|side| *side > 0.0).collect();
        2.0 * (sides.iter().product::<f64>() / MOST_NODES).powf(1.0 / sides.len() as f64)
    }

    /// The grid of an attribute that has one value everywhere.
    pub fn even(&self, name: &str, value: f64) -> AttributeGrid {
        self.with_values(name, vec![value; self.count()])
    }

    fn with_values(&self, name: &str, values: Vec<f64>) -> AttributeGrid {
        let Self { origin, spacing, counts } = *self;
        AttributeGrid { name: name.to_owned(), origin, spacing, counts, values }
    }

    fn count(&self) -> usize {
        self.counts.iter().product()
    }

    fn strides(&self) -> [usize; 3] {
        [1, self.counts[0], self.counts[0] * self.counts[1]]
    }

    fn flat(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.counts[0] * (y + self.counts[1] * z)
    }

    fn index(&self, node: usize) -> [usize; 3] {
        let strides = self.strides();
        [0, 1, 2].map(|axis| node / strides[axis] % self.counts[axis])
    }

    fn place(&self, node: usize) -> DVec3 {
        self.origin + self.spacing * DVec3::from(self.index(node).map(|own| own as f64))
    }

    /// The lowest corner of the cell around a point, and where in that cell the point lies.
    fn locate(&self, p: DVec3) -> ([usize; 3], DVec3) {
        let last = DVec3::from(self.counts.map(|count| (count - 1) as f64));
        let index = ((p - self.origin) / self.spacing).clamp(DVec3::ZERO, last);
        let cell = index.floor().min((last - 1.0).max(DVec3::ZERO));
        (cell.to_array().map(|own| own as usize), index - cell)
    }

    /// The corners of that cell, each with its trilinear weight at the point.
    fn corners(&self, p: DVec3) -> [(usize, f64); 8] {
        let (cell, within) = self.locate(p);
        std::array::from_fn(|corner| {
            let is_far = [0, 1, 2].map(|axis| corner >> axis & 1 == 1);
            let index = [0, 1, 2]
                .map(|axis| (cell[axis] + usize::from(is_far[axis])).min(self.counts[axis] - 1));
            (self.flat(index), DVec3::select(is_far.into(), within, 1.0 - within).element_product())
        })
    }

    /// Combines each node's value with its two neighbours', along one axis after another. A border
    /// node is its own neighbour.
    fn swept<T: Copy + Send + Sync>(
        &self,
        mut values: Vec<T>,
        combine: impl Fn([T; 3]) -> T + Sync,
    ) -> Vec<T> {
        let mut next = values.clone();
        for (count, stride) in
            self.counts.into_iter().zip(self.strides()).filter(|(count, _)| *count > 1)
        {
            let (source, row) = (&values[..], self.counts[0]);
            let rows_per_task = (1 << 14) / row + 1;
            parallel::tasks(next.chunks_mut(row * rows_per_task).enumerate(), |(task, out)| {
                for (node, own) in (task * row * rows_per_task..).zip(out) {
                    let at = node / stride % count;
                    let before = node - if at > 0 { stride } else { 0 };
                    let after = node + if at + 1 < count { stride } else { 0 };
                    *own = combine([source[before], source[node], source[after]]);
                }
            });
            std::mem::swap(&mut values, &mut next);
        }
        values
    }

    /// The filter, which is its own transpose.
    fn filtered(&self, values: Vec<f64>) -> Vec<f64> {
        self.swept(values, |[before, own, after]| own.midpoint(before.midpoint(after)))
    }

    /// For each node, whether its coefficient acts on the object outside a shape. The cells along the
    /// shape's surface are probed, and so are `points` of the object, for walls thinner than that.
    fn reaches_beyond(&self, model: &Model, shape: ShapeId, points: &[DVec3]) -> Result<Vec<bool>> {
        /// Where a cell is probed along each axis.
        const PROBES: [f64; 4] = [0.01, 0.34, 0.66, 0.99];
        /// A point this share of the spacing outside the shape is still on it.
        const SLACK: f64 = 0.005;
        let along = DVec3::from(self.counts.map(|count| f64::from(count > 1))) * self.spacing;
        let centers = parallel::map(self.count(), |node| self.place(node) + along / 2.0);
        let depths = scattered::field(model, shape, &centers)?;
        let mut probes = Vec::new();
        for (node, depth) in
            depths.into_iter().enumerate().filter(|(_, depth)| *depth < along.length())
        {
            let shares: &[f64] = if depth > -along.length() { &PROBES } else { &[0.5] };
            let heights = if along.z > 0.0 { shares } else { &[0.0] };
            for z in heights {
                let offsets =
                    shares.iter().flat_map(|x| shares.iter().map(|y| DVec3::new(*x, *y, *z)));
                probes.extend(offsets.map(|offset| self.place(node) + along * offset));
            }
        }
        let depths = scattered::field(model, model.geometry, &probes)?;
        let solid =
            probes.into_iter().zip(depths).filter(|(_, depth)| *depth > 0.0).map(|(p, _)| p);
        let solid: Vec<DVec3> = solid.chain(points.iter().copied()).collect();
        let mut is_read = vec![false; self.count()];
        for (p, depth) in solid.iter().zip(scattered::field(model, shape, &solid)?) {
            if depth < -SLACK * self.spacing {
                self.corners(*p).into_iter().for_each(|(node, _)| is_read[node] = true);
            }
        }
        Ok(self.swept(is_read, |around| around.contains(&true)))
    }
}

impl FieldGrid {
    /// `model` is the attribute's, and `points` are the mesh's Gauss points.
    pub fn new(
        attribute: &FreeAttribute,
        model: &Model,
        layout: Layout,
        points: &[DVec3],
    ) -> Result<Self> {
        let mut sources = match attribute.within {
            Some(shape) => {
                let marks = layout.reaches_beyond(model, shape, points)?.into_iter();
                marks.map(|is_fixed| if is_fixed { FIXED } else { UNSET }).collect()
            }
            None => vec![UNSET; layout.count()],
        };
        let mut known = VecDeque::new();
        for (node, _) in points.iter().flat_map(|p| layout.corners(*p)) {
            if sources[node] == UNSET {
                sources[node] = known.len() as u32;
                known.push_back(node);
            }
        }
        let variable_count = known.len();
        while let Some(node) = known.pop_front() {
            for (axis, (at, stride)) in
                layout.index(node).into_iter().zip(layout.strides()).enumerate()
            {
                let before = (at > 0).then(|| node - stride);
                let after = (at + 1 < layout.counts[axis]).then_some(node + stride);
                for other in before.into_iter().chain(after) {
                    if sources[other] == UNSET {
                        sources[other] = sources[node];
                        known.push_back(other);
                    }
                }
            }
        }
        Ok(Self { attribute: attribute.clone(), layout, sources, variable_count })
    }

    /// The attribute's `start`, as a share of its range. Every variable begins there.
    pub fn start(&self) -> f64 {
        let [min, max] = self.attribute.range;
        (self.attribute.start - min) / (max - min)
    }

    /// The attribute for these variables, after each node's share of the range has been `moved`.
    pub fn grid(&self, variables: &[f64], moved: impl Fn(f64) -> f64) -> AttributeGrid {
        let ([min, max], start) = (self.attribute.range, self.start());
        let shares =
            self.sources.iter().map(|own| variables.get(*own as usize).copied().unwrap_or(start));
        let mut values = self.layout.filtered(shares.collect());
        values.iter_mut().for_each(|own| *own = (min + moved(*own) * (max - min)).clamp(min, max));
        self.layout.with_values(&self.attribute.name, values)
    }

    /// The least and the greatest value of the attribute at these points.
    pub fn span(&self, variables: &[f64], points: &[DVec3]) -> [f64; 2] {
        let values = self.grid(variables, |share| share).values;
        let at = |p: &DVec3| {
            self.layout.corners(*p).into_iter().map(|(node, weight)| weight * values[node]).sum()
        };
        let [min, max] = self.attribute.range;
        points
            .iter()
            .map(at)
            .fold([max, min], |[least, most], own: f64| [least.min(own), most.max(own)])
    }

    /// Turns derivatives by the attribute's share of its range at `points` into those by the variables.
    pub fn gradient(&self, points: &[DVec3], derivatives: &[f64]) -> Vec<f64> {
        let mut at_nodes = vec![0.0; self.layout.count()];
        for (p, derivative) in points.iter().zip(derivatives).filter(|(_, own)| **own != 0.0) {
            self.layout
                .corners(*p)
                .into_iter()
                .for_each(|(node, weight)| at_nodes[node] += weight * derivative);
        }
        let mut gradient = vec![0.0; self.variable_count];
        for (source, own) in self.sources.iter().zip(self.layout.filtered(at_nodes)) {
            gradient.get_mut(*source as usize).into_iter().for_each(|sum| *sum += own);
        }
        gradient
    }
}

#[cfg(test)]
mod tests {
    use isograde_core::math::SplitMix64;

    use super::*;

    #[test]
    fn no_coefficients_make_a_field_steeper_than_its_range_over_smooth() {
        let layout = Layout::new(Aabb::new(DVec3::ZERO, DVec3::new(9.0, 7.0, 5.0)), 2.0);
        let mut dice = SplitMix64::new(3);
        let noise = (0..layout.count()).map(|_| dice.share().round()).collect();
        let step = (0..layout.count()).map(|node| f64::from(layout.place(node).y > 3.0)).collect();
        let steepest = [noise, step].map(|coefficients| {
            let values = layout.filtered(coefficients);
            let pairs = (0..3).flat_map(|axis| (0..layout.count()).map(move |node| (axis, node)));
            let pairs = pairs.filter(|(axis, node)| layout.index(*node)[*axis] > 0);
            let rises = pairs
                .map(|(axis, node)| (values[node] - values[node - layout.strides()[axis]]).abs());
            rises.fold(0.0, f64::max) / layout.spacing
        });
        assert!(steepest[0] <= 0.5 && steepest[1] == 0.5, "{steepest:?}");
    }
}
