//! Builds fills.

use super::builder::Builder;
use super::numbers::{Range, Reach};
use super::syntax::fill::{self as written, FillRef};
use super::syntax::value::{Either, Named, Number};
use crate::error::{Error, Place, Result};
use crate::model::fill::{Fill, Gradient, Layer, Part, Profile};
use crate::model::material::Material;

impl Builder<'_> {
    pub fn whole_fill(&mut self, materials: &[Material]) -> Result<Fill> {
        let fill = self.document.syntax.fill.as_ref();
        fill.map_or(Ok(Fill::Material(0)), |fill| self.fill(fill, materials))
    }

    fn fill(&mut self, fill: &FillRef, materials: &[Material]) -> Result<Fill> {
        let place = self.place(fill);
        let node = match &fill.value {
            Either::Scalar(name) => {
                return material(name.text(), materials, place).map(Fill::Material);
            }
            Either::Compound(node) => &**node,
        };
        if let (Some(power), None) = (&node.power, &node.partitions) {
            return Err(self.place(power).error("`power` belongs with `partitions`"));
        }
        match (&node.mix, &node.partitions, &node.gradient, &node.base, &node.layers) {
            (Some(shares), None, None, None, None) => self.mix(shares, materials, place),
            (None, Some(parts), None, None, None) if parts.is_empty() => {
                Err(place.error("`partitions` needs at least one region"))
            }
            (None, Some(parts), None, None, None) => {
                let parts =
                    parts.iter().map(|part| self.part(part, materials)).collect::<Result<_>>()?;
                Ok(Fill::Partitions {
                    parts,
                    power: self.number_or("power", &node.power, Range::Positive, 1.0)?,
                })
            }
            (None, None, Some(gradient), None, None) => self.gradient(gradient, materials),
            (None, None, None, Some(base), layers) => {
                let base = Box::new(self.fill(base, materials)?);
                let layers = layers.iter().flatten().map(|layer| self.layer(layer, materials));
                Ok(Fill::Layers { base, layers: layers.collect::<Result<_>>()? })
            }
            (None, None, None, None, Some(_)) => {
                Err(place.error("`layers` need a `base` to lie on"))
            }
            _ => {
                Err(place
                    .error("a fill has exactly one of `mix`, `partitions`, `gradient` and `base`"))
            }
        }
    }

    fn mix(
        &mut self,
        written: &Named<Number>,
        materials: &[Material],
        place: Place,
    ) -> Result<Fill> {
        let mut shares = Vec::new();
        for (name, share) in &written.0 {
            let material = material(name, materials, self.place(name))?;
            shares.push((material, self.formula(name, share, Reach::Fields)?));
        }
        if shares.iter().all(|(_, share)| share.expression.as_constant().is_some_and(|s| s <= 0.0))
        {
            return Err(place.error("no share of this mix is above zero"));
        }
        Ok(Fill::Mix { shares, place })
    }

    fn part(&mut self, part: &written::Partition, materials: &[Material]) -> Result<Part> {
        Ok(Part {
            region: self.shape(&part.region)?,
            fill: self.fill(&part.fill, materials)?,
            weight: self.number_or("weight", &part.weight, Range::Positive, 1.0)?,
        })
    }

    fn layer(&mut self, layer: &written::Layer, materials: &[Material]) -> Result<Layer> {
        Ok(Layer {
            region: self.shape(&layer.region)?,
            fill: self.fill(&layer.fill, materials)?,
            transition: self.number_or("transition", &layer.transition, Range::NotNegative, 0.0)?,
        })
    }

    fn gradient(&mut self, gradient: &written::Gradient, materials: &[Material]) -> Result<Fill> {
        let profile = match gradient.profile.as_ref().map(|profile| (profile, &profile.value)) {
            None => Profile::Power(1.0),
            Some((_, Either::Compound(law))) => {
                Profile::Power(self.number("power", &law.power, Range::NotNegative)?)
            }
            Some((at, Either::Scalar(name))) => match name.text() {
                "linear" => Profile::Power(1.0),
                "smooth" => Profile::Smooth,
                other => {
                    let known = ["linear", "smooth", "{power: n}"];
                    return Err(Error::unknown("profile", other, known).at(self.place(at)));
                }
            },
        };
        Ok(Fill::Gradient(Box::new(Gradient {
            from: self.fill(&gradient.from, materials)?,
            to: self.fill(&gradient.to, materials)?,
            by: self.formula("by", &gradient.by, Reach::Fields)?,
            range: self.span("range", &gradient.range)?,
            profile,
        })))
    }
}

fn material(name: &str, materials: &[Material], place: Place) -> Result<usize> {
    let names = || materials.iter().map(|material| material.name.as_str());
    let index = names().position(|known| known == name);
    index.ok_or_else(|| Error::unknown("material", name, names()).at(place))
}
