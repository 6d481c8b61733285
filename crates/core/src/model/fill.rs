//! What an object is made of.

use super::expression::Formula;
use super::shape::ShapeId;
use crate::error::{Place, Result};
use crate::math::Real;

#[derive(Clone)]
pub enum Fill {
    Material(usize),
    Mix { shares: Vec<(usize, Formula)>, place: Place },
    Partitions { parts: Vec<Partition>, falloff: Falloff },
    Gradient(Box<Gradient>),
    Layers { base: Box<Fill>, layers: Vec<Layer> },
}

/// How partitions share what lies outside all their regions.
#[derive(Clone, Copy)]
pub struct Falloff {
    /// Of the distance.
    pub power: f64,
    /// Each takes its share of what the later ones leave, so that the last wins a tie, as beside a
    /// face that two regions share.
    pub is_stacked: bool,
}

#[derive(Clone)]
pub struct Partition {
    pub region: ShapeId,
    pub fill: Fill,
    pub weight: f64,
}

#[derive(Clone)]
pub struct Gradient {
    pub from: Fill,
    pub to: Fill,
    pub by: Formula,
    pub range: [f64; 2],
    pub profile: Profile,
}

#[derive(Clone, Copy)]
pub enum Profile {
    Smooth,
    Power(f64),
}

#[derive(Clone)]
pub struct Layer {
    pub region: ShapeId,
    pub fill: Fill,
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
    /// How much of what lies below is covered. `noise` keeps rounding from cracking a sharp layer.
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
    fn shape(&mut self, shape: &mut ShapeId) -> Result<()>;
    fn formula(&mut self, formula: &mut Formula) -> Result<()>;
}

impl Fill {
    /// The materials that it names, in order.
    pub fn materials(&self) -> Vec<usize> {
        let mut materials = Vec::new();
        add_materials(self, &mut materials);
        materials.sort_unstable();
        materials.dedup();
        materials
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
        }
    }

    /// Visits every shape that the fill reads, saying whether its distance matters or only its
    /// sign.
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
        }
    }
}

fn add_materials(fill: &Fill, found: &mut Vec<usize>) {
    match fill {
        Fill::Material(material) => found.push(*material),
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
