//! Effective properties of mixtures.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Model;
use super::material::Material;
use crate::error::Result;

/// How a mixture's property follows from its fractions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mixing {
    /// The arithmetic mean.
    #[default]
    Voigt,
    /// The harmonic mean.
    Reuss,
    /// Halfway between Voigt and Reuss.
    Hill,
    /// The geometric mean.
    Geometric,
    /// The least that an isotropic mixture can have.
    HashinShtrikmanLower,
    /// The most that an isotropic mixture can have.
    HashinShtrikmanUpper,
    /// Spheres in a matrix of the first material.
    MoriTanaka,
}

pub const YOUNGS_MODULUS: &str = "youngs_modulus";
pub const POISSON_RATIO: &str = "poisson_ratio";
pub const DENSITY: &str = "density";
pub const THERMAL_EXPANSION: &str = "thermal_expansion";
pub const CONDUCTIVITY: &str = "conductivity";
pub const SPECIFIC_HEAT: &str = "specific_heat";
/// The properties that FEM output knows.
pub const KNOWN_PROPERTIES: [&str; 6] =
    [YOUNGS_MODULUS, POISSON_RATIO, DENSITY, THERMAL_EXPANSION, CONDUCTIVITY, SPECIFIC_HEAT];

/// One property, ready to be computed for any fractions.
#[derive(Clone)]
pub struct Property {
    rule: Mixing,
    phases: Phases,
}

#[derive(Clone)]
enum Phases {
    Scalar(Vec<f64>),
    Elastic { bulk: Vec<f64>, shear: Vec<f64>, from_moduli: fn(f64, f64) -> f64 },
}

impl Property {
    pub fn new(model: &Model, name: &str) -> Result<Self> {
        let rule = super::find(&model.mixing, name).copied().unwrap_or_default();
        let is_mean =
            matches!(rule, Mixing::Voigt | Mixing::Reuss | Mixing::Hill | Mixing::Geometric);
        let from_moduli: Option<fn(f64, f64) -> f64> = match name {
            _ if is_mean => None,
            YOUNGS_MODULUS => Some(|k, g| 9.0 * k * g / (3.0 * k + g)),
            POISSON_RATIO => Some(|k, g| (3.0 * k - 2.0 * g) / (6.0 * k + 2.0 * g)),
            "bulk_modulus" => Some(|k, _| k),
            "shear_modulus" => Some(|_, g| g),
            _ => None,
        };
        let phases = match from_moduli {
            Some(from_moduli) => {
                let moduli = model.materials.iter().map(bulk_and_shear);
                let (bulk, shear) = moduli.collect::<Result<_>>()?;
                Phases::Elastic { bulk, shear, from_moduli }
            }
            None => {
                let values = model.materials.iter().map(|m| mixable(m, name, rule));
                Phases::Scalar(values.collect::<Result<_>>()?)
            }
        };
        Ok(Self { rule, phases })
    }

    /// Zero where there is no material.
    pub fn of(&self, fractions: &[f64]) -> f64 {
        if fractions.iter().all(|fraction| *fraction <= 0.0) {
            return 0.0;
        }
        match &self.phases {
            Phases::Scalar(values) => self.scalar(&Mixture { fractions, values }),
            Phases::Elastic { bulk, shear, from_moduli } => {
                let bulk = Mixture { fractions, values: bulk };
                let shear = Mixture { fractions, values: shear };
                let k = bulk.reference(self.rule);
                let g = shear.reference(self.rule);
                if g == 0.0 {
                    return 0.0;
                }
                let shear_shift = g / 6.0 * (9.0 * k + 8.0 * g) / (k + 2.0 * g);
                from_moduli(bulk.shifted_mean(4.0 / 3.0 * g), shear.shifted_mean(shear_shift))
            }
        }
    }

    fn scalar(&self, mixture: &Mixture) -> f64 {
        match self.rule {
            Mixing::Voigt => mixture.mean(|value| value),
            Mixing::Reuss => mixture.shifted_mean(0.0),
            Mixing::Hill => mixture.mean(|value| value).midpoint(mixture.shifted_mean(0.0)),
            Mixing::Geometric => mixture.mean(f64::ln).exp(),
            _ => mixture.shifted_mean(2.0 * mixture.reference(self.rule)),
        }
    }
}

struct Mixture<'a> {
    fractions: &'a [f64],
    values: &'a [f64],
}

impl Mixture<'_> {
    fn present(&self) -> impl Iterator<Item = (f64, f64)> {
        let pairs = self.fractions.iter().copied().zip(self.values.iter().copied());
        pairs.filter(|(fraction, _)| *fraction > 0.0)
    }

    fn mean(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.present().map(|(fraction, value)| fraction * term(value)).sum()
    }

    /// The form that Reuss, Hashin–Shtrikman and Mori–Tanaka share.
    fn shifted_mean(&self, shift: f64) -> f64 {
        1.0 / self.mean(|value| 1.0 / (value + shift)) - shift
    }

    /// The value of the medium that the other phases are embedded in.
    fn reference(&self, rule: Mixing) -> f64 {
        let mut values = self.present().map(|(_, value)| value);
        match rule {
            Mixing::HashinShtrikmanLower => values.fold(f64::INFINITY, f64::min),
            Mixing::HashinShtrikmanUpper => values.fold(0.0, f64::max),
            _ => values.next().unwrap_or(0.0),
        }
    }
}

fn required(material: &Material, name: &str) -> Result<f64> {
    material.property(name).ok_or_else(|| {
        let message = format!("material `{}` has no property `{name}`", material.name);
        material.place.error(message).help(format!("add `{name}` to its `properties`"))
    })
}

fn mixable(material: &Material, name: &str, rule: Mixing) -> Result<f64> {
    let value = required(material, name)?;
    if value < 0.0 && rule != Mixing::Voigt {
        let message =
            format!("`{name}` of `{}` is negative, so only `voigt` can mix it", material.name);
        return Err(material.place.error(message));
    }
    Ok(value)
}

fn bulk_and_shear(material: &Material) -> Result<(f64, f64)> {
    if let (Some(bulk), Some(shear)) =
        (material.property("bulk_modulus"), material.property("shear_modulus"))
    {
        return Ok((bulk, shear));
    }
    let young = required(material, YOUNGS_MODULUS)?;
    let poisson = required(material, POISSON_RATIO)?;
    Ok((young / (3.0 - 6.0 * poisson), young / (2.0 + 2.0 * poisson)))
}
