//! Builds fills, which give the materials' fractions at each point: mixes, partitions, gradients
//! and layers.

use isograde_core::error::{Error, Place, Result};
use isograde_core::model::fill::{Falloff, Fill, Gradient, Layer, Partition, Profile};
use isograde_core::model::own_fill::OwnFill;

use super::builder::{Builder, Waiting, WaitingFill};
use super::formulas::Usage;
use super::numbers::Range;
use super::syntax::fill::{self as written, FillRef};
use super::syntax::value::{Either, Named, Number};

/// The material of a scene that lists none.
const SOLID: &str = "solid";
const ONE_KIND: &str =
    "a fill has exactly one of `mix`, `partitions`, `gradient`, `orient` and `base`";

impl<'d> Builder<'d> {
    /// Builds the shapes' own fills, and returns the scene's.
    pub fn all_fills(&mut self) -> Result<Option<Fill>> {
        let written = self.document.syntax.fill.as_ref();
        let whole = written
            .map(|fill| self.whole_fill(Waiting::Written(fill), Usage::Field))
            .transpose()?;
        while let Some(WaitingFill { shape, fill, replaces }) = self.waiting_fills.pop() {
            let fill = Some(self.whole_fill(fill, Usage::FillOf(shape))?);
            self.shared.own_fills.insert(shape, OwnFill { fill, replaces, variables: Vec::new() });
        }
        Ok(whole)
    }

    /// The scene's first material, or else one that is called `solid`.
    pub fn default_fill(&mut self) -> Result<Fill> {
        if !self.document.syntax.materials.0.is_empty() {
            let fill = Fill::Material(self.materials[0].1);
            self.recipes.own.recipe.add_fill(&fill);
            return Ok(fill);
        }
        let place = self.place(&self.document.syntax.geometry);
        self.shared.material_table.declare(SOLID, place).map(Fill::Material)
    }

    /// Builds a fill that is not nested in another, and records the materials that it mixes and the
    /// shapes whose distances it uses.
    fn whole_fill(&mut self, waiting: Waiting<'d>, usage: Usage) -> Result<Fill> {
        let fill = self.waiting_fill(waiting, usage)?;
        self.recipes.own.recipe.add_fill(&fill);
        fill.visit_regions(&mut |region, is_measured| {
            self.shared.graded_by.extend(is_measured.then_some(region));
        });
        Ok(fill)
    }

    fn waiting_fill(&mut self, waiting: Waiting<'d>, usage: Usage) -> Result<Fill> {
        match waiting {
            Waiting::Written(written) => self.fill(written, usage),
            Waiting::Material(material) => Ok(Fill::Material(material)),
            Waiting::Layers(base, layers) if layers.is_empty() => self.waiting_fill(*base, usage),
            Waiting::Layers(base, layers) => {
                let base = Box::new(self.waiting_fill(*base, usage)?);
                let layers = layers.into_iter().map(|(region, fill)| {
                    Ok(Layer { region, fill: self.waiting_fill(fill, usage)?, transition: 0.0 })
                });
                Ok(Fill::Layers { base, layers: layers.collect::<Result<_>>()? })
            }
        }
    }

    /// The index of a named material. A scene that lists none has `solid`, which is declared on
    /// first use.
    pub fn material(&mut self, name: &str, place: Place) -> Result<usize> {
        if let Some(index) = isograde_core::model::find(&self.materials, name) {
            return Ok(*index);
        }
        let has_none = self.document.syntax.materials.0.is_empty();
        if has_none && name == SOLID {
            return self.shared.material_table.declare(SOLID, place);
        }
        let names = self.materials.iter().map(|(name, _)| name.as_str());
        Err(Error::unknown("material", name, names.chain(has_none.then_some(SOLID))).at(place))
    }

    pub fn fill(&mut self, fill: &'d FillRef, usage: Usage) -> Result<Fill> {
        let place = self.place(fill);
        let node = match &fill.value {
            Either::Scalar(name) => {
                return self.material(name.text(), place).map(Fill::Material);
            }
            Either::Compound(node) => &**node,
        };
        if let (Some(power), None) = (&node.power, &node.partitions) {
            return Err(self.place(power).error("`power` belongs with `partitions`"));
        }
        let is_other = node.mix.is_some() || node.partitions.is_some() || node.gradient.is_some();
        let is_layered = node.base.is_some() || node.layers.is_some();
        if let Some(orient) = &node.orient {
            let is_alone = !is_other && !is_layered;
            return if is_alone { self.orient(orient, usage) } else { Err(place.error(ONE_KIND)) };
        }
        match (&node.mix, &node.partitions, &node.gradient, &node.base, &node.layers) {
            (Some(shares), None, None, None, None) => self.mix(shares, place, usage),
            (None, Some(parts), None, None, None) if parts.is_empty() => {
                Err(place.error("`partitions` needs at least one region"))
            }
            (None, Some(parts), None, None, None) => {
                let parts =
                    parts.iter().map(|part| self.partition(part, usage)).collect::<Result<_>>()?;
                let power =
                    self.parameters.number_or("power", &node.power, Range::Positive, 1.0)?;
                Ok(Fill::Partitions { parts, falloff: Falloff { power, is_stacked: false } })
            }
            (None, None, Some(gradient), None, None) => self.gradient(gradient, usage),
            (None, None, None, Some(base), layers) => {
                let base = Box::new(self.fill(base, usage)?);
                let layers = layers.iter().flatten().map(|layer| self.layer(layer, usage));
                Ok(Fill::Layers { base, layers: layers.collect::<Result<_>>()? })
            }
            (None, None, None, None, Some(_)) => Err(place
                .error("`layers` need a `base` to lie on")
                .help("add `base`, with the material that shows where no layer does")),
            _ => Err(place.error(ONE_KIND)),
        }
    }

    fn mix(&mut self, written: &Named<Number>, place: Place, usage: Usage) -> Result<Fill> {
        let mut shares = Vec::new();
        for (name, share) in &written.0 {
            let material = self.material(name, self.place(name))?;
            shares.push((material, self.formula(name, share, usage)?));
        }
        if shares.iter().all(|(_, share)| share.expression.as_constant().is_some_and(|s| s <= 0.0))
        {
            return Err(place.error("no share of this mix is above zero"));
        }
        Ok(Fill::Mix { shares, place })
    }

    fn partition(&mut self, part: &'d written::Partition, usage: Usage) -> Result<Partition> {
        Ok(Partition {
            region: self.shape(&part.region)?,
            fill: self.fill(&part.fill, usage)?,
            weight: self.parameters.number_or("weight", &part.weight, Range::Positive, 1.0)?,
        })
    }

    fn layer(&mut self, layer: &'d written::Layer, usage: Usage) -> Result<Layer> {
        Ok(Layer {
            region: self.shape(&layer.region)?,
            fill: self.fill(&layer.fill, usage)?,
            transition: self.parameters.number_or(
                "transition",
                &layer.transition,
                Range::NotNegative,
                0.0,
            )?,
        })
    }

    fn gradient(&mut self, gradient: &'d written::Gradient, usage: Usage) -> Result<Fill> {
        let profile = match gradient.profile.as_ref().map(|profile| (profile, &profile.value)) {
            None => Profile::Power(1.0),
            Some((_, Either::Compound(law))) => {
                Profile::Power(self.parameters.number("power", &law.power, Range::NotNegative)?)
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
            from: self.fill(&gradient.from, usage)?,
            to: self.fill(&gradient.to, usage)?,
            by: self.formula("by", &gradient.by, usage)?,
            range: self.parameters.span("range", &gradient.range)?,
            profile,
        })))
    }
}
