//! What an object is made of.

use glam::DMat3;

use super::anisotropy::Orientation;
use super::expression::Formula;
use super::shape::ShapeId;
use crate::error::{Place, Result};
use crate::math::Real;

/// A rule that gives each point the volume fractions of the materials. A material is named by its
/// index in [`Model::materials`](super::Model::materials).
#[derive(Clone)]
pub enum Fill {
    /// One pure material.
    Material(usize),
    /// Materials in proportions that formulas give.
    Mix {
        /// Each material with its share. Shares are clamped at 0 and divided by their sum.
        shares: Vec<(usize, Formula)>,
        /// Where the mix was written, for errors that arise when it is evaluated.
        place: Place,
    },
    /// Regions that each have a fill. Points in no region blend them by inverse-distance weighting.
    Partitions {
        /// Where regions overlap, the last that holds a point decides.
        parts: Vec<Partition>,
        /// How the weights fall with the distance from each region.
        falloff: Falloff,
    },
    /// A blend from one fill to another, driven by a formula.
    Gradient(Box<Gradient>),
    /// Fills laid one over another, each within its region.
    Layers {
        /// What shows where no layer covers it.
        base: Box<Fill>,
        /// From the bottom up, so a later layer covers an earlier one.
        layers: Vec<Layer>,
    },
    /// A fill whose materials lie along given axes. Its fractions are those of the fill within.
    Oriented(Box<Oriented>),
}

/// A fill, and the axes of its materials. Of several around one material, the innermost holds.
#[derive(Clone)]
pub struct Oriented {
    /// What lies that way.
    pub fill: Fill,
    /// The axes at each point.
    pub orientation: Orientation,
}

/// How partitions share what lies outside all their regions.
#[derive(Clone, Copy)]
pub struct Falloff {
    /// A partition's weight is proportional to one over its distance, raised to this power.
    pub power: f64,
    /// Each takes its share of what the later ones leave, so that the last wins a tie, as beside a
    /// face that two regions share.
    pub is_stacked: bool,
}

/// One region of [`Fill::Partitions`].
#[derive(Clone)]
pub struct Partition {
    /// The shape within which `fill` holds alone.
    pub region: ShapeId,
    /// What the region is made of.
    pub fill: Fill,
    /// A factor on its inverse-distance weight at points outside all regions.
    pub weight: f64,
}

/// A blend between two fills, whose proportion follows the value of a formula.
#[derive(Clone)]
pub struct Gradient {
    /// The fill where `by` is at the start of `range`, or before it.
    pub from: Fill,
    /// The fill where `by` is at the end of `range`, or past it.
    pub to: Fill,
    /// The quantity that drives the blend, such as a coordinate or a distance.
    pub by: Formula,
    /// The values of `by` at which the blend starts and ends. They must differ, and may fall.
    pub range: [f64; 2],
    /// How the share of `to` grows across the range.
    pub profile: Profile,
}

/// The share of a gradient's second fill, as a function of t, which runs from 0 to 1 over its
/// range.
#[derive(Clone, Copy)]
pub enum Profile {
    /// Smoothstep, 3t² − 2t³, which is level at both ends.
    Smooth,
    /// t raised to this power, so 1 is linear.
    Power(f64),
}

/// One layer of [`Fill::Layers`].
#[derive(Clone)]
pub struct Layer {
    /// The shape within which it wholly covers what lies below.
    pub region: ShapeId,
    /// What it covers that with.
    pub fill: Fill,
    /// The distance outside the region over which it fades out linearly. Zero is a sharp boundary.
    pub transition: f64,
}

impl Gradient {
    /// The share of `to` where the driving expression is `by`.
    #[inline(always)]
    pub fn share<R: Real>(&self, by: R) -> R {
        let [start, end] = self.range;
        let t = ((by - start) * (1.0 / (end - start))).clamped(0.0, 1.0);
        match self.profile {
            Profile::Smooth => (t.square() * (t * -2.0 + 3.0)).at_most(1.0),
            Profile::Power(exponent) => t.powf(exponent),
        }
    }
}

impl Layer {
    /// The share of what lies below that is covered, from 0 to 1, given the field of its region. A
    /// sharp layer also covers points up to `noise` outside, so that rounding opens no cracks.
    #[inline(always)]
    pub fn cover<R: Real>(&self, region: R, noise: f64) -> R {
        if self.transition > 0.0 {
            (region * (1.0 / self.transition) + 1.0).clamped(0.0, 1.0)
        } else {
            R::select(region.below(-noise), region.zero(), region.constant(1.0))
        }
    }
}

/// Moves a fill, by giving the moved form of each thing in it that depends on position.
pub trait Mover {
    /// Replaces `shape` by a moved copy of it. Fails if that exceeds the limits on shapes.
    fn shape(&mut self, shape: &mut ShapeId) -> Result<()>;
    /// Rewrites `formula` to read moved shapes and moved coordinates.
    fn formula(&mut self, formula: &mut Formula) -> Result<()>;
    /// x, y and z as shapes, before they are moved.
    fn coordinates(&self) -> [ShapeId; 3];
    /// What the move does to vectors, if that is the same everywhere.
    fn linear(&self) -> Option<DMat3>;
}

impl Fill {
    /// The materials that it names, in rising order and without repeats.
    pub fn materials(&self) -> Vec<usize> {
        let mut materials = Vec::new();
        add_materials(self, &mut materials);
        materials.sort_unstable();
        materials.dedup();
        materials
    }

    /// Itself and the fills within it, each before its own. An `orient` only passes its fill on, so
    /// the order is the same with it and without.
    pub fn nodes(&self) -> Vec<&Self> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(fill) = pending.pop() {
            match fill {
                Self::Material(_) | Self::Mix { .. } => {}
                Self::Oriented(oriented) => {
                    pending.push(&oriented.fill);
                    continue;
                }
                Self::Gradient(gradient) => pending.extend([&gradient.from, &gradient.to]),
                Self::Partitions { parts, .. } => pending.extend(parts.iter().map(|own| &own.fill)),
                Self::Layers { base, layers } => {
                    pending.extend(layers.iter().map(|own| &own.fill).chain([&**base]))
                }
            }
            found.push(fill);
        }
        found
    }

    pub(crate) fn move_by(&mut self, mover: &mut dyn Mover) -> Result<()> {
        match self {
            Self::Material(_) => Ok(()),
            Self::Mix { shares, .. } => {
                shares.iter_mut().try_for_each(|(_, share)| mover.formula(share))
            }
            Self::Partitions { parts, .. } => parts.iter_mut().try_for_each(|part| {
                mover.shape(&mut part.region)?;
                part.fill.move_by(mover)
            }),
            Self::Gradient(gradient) => {
                mover.formula(&mut gradient.by)?;
                gradient.from.move_by(mover)?;
                gradient.to.move_by(mover)
            }
            Self::Layers { base, layers } => {
                base.move_by(mover)?;
                layers.iter_mut().try_for_each(|layer| {
                    mover.shape(&mut layer.region)?;
                    layer.fill.move_by(mover)
                })
            }
            Self::Oriented(oriented) => {
                oriented.orientation.move_by(mover)?;
                oriented.fill.move_by(mover)
            }
        }
    }

    /// Visits every shape that the fractions read, perhaps more than once. The flag is true if the
    /// shape's distance matters, and false if only its sign does.
    pub fn visit_regions(&self, visit: &mut impl FnMut(ShapeId, bool)) {
        match self {
            Self::Material(_) => {}
            Self::Mix { shares, .. } => {
                for shape in shares.iter().flat_map(|(_, share)| &share.shapes) {
                    visit(*shape, true);
                }
            }
            Self::Partitions { parts, .. } => {
                for part in parts {
                    visit(part.region, parts.len() > 1);
                    part.fill.visit_regions(visit);
                }
            }
            Self::Gradient(gradient) => {
                for shape in &gradient.by.shapes {
                    visit(*shape, true);
                }
                gradient.from.visit_regions(visit);
                gradient.to.visit_regions(visit);
            }
            Self::Layers { base, layers } => {
                base.visit_regions(visit);
                for layer in layers {
                    visit(layer.region, layer.transition > 0.0);
                    layer.fill.visit_regions(visit);
                }
            }
            Self::Oriented(oriented) => oriented.fill.visit_regions(visit),
        }
    }
}

fn add_materials(fill: &Fill, found: &mut Vec<usize>) {
    match fill {
        Fill::Material(material) => found.push(*material),
        Fill::Oriented(oriented) => add_materials(&oriented.fill, found),
        Fill::Mix { shares, .. } => found.extend(shares.iter().map(|(material, _)| material)),
        Fill::Gradient(gradient) => {
            [&gradient.from, &gradient.to].into_iter().for_each(|end| add_materials(end, found))
        }
        Fill::Partitions { parts, .. } => {
            parts.iter().for_each(|part| add_materials(&part.fill, found))
        }
        Fill::Layers { base, layers } => {
            add_materials(base, found);
            layers.iter().for_each(|layer| add_materials(&layer.fill, found));
        }
    }
}
