//! Builds one material's tensors from the constants that it is given.
//!
//! What is left out comes from the isotropic value. The engineering constants fill a compliance,
//! whose inverse is the stiffness, and any of `c11` … `c66` then take their places in that.

use super::constants::Constant;
use super::{TensorKind, Tensors};
use crate::error::{Error, Result};
use crate::math::{MANDEL, Symmetric, VOIGT_PAIRS, brief};
use crate::model::material::{Material, PropertyValue, VaryingProperty};
use crate::model::mixing::Moduli;
use crate::model::property::Property;

/// Whether a material has any directional constant, of one tensor or of any.
pub fn is_directional(material: &Material, kind: Option<TensorKind>) -> bool {
    let constants = material.properties.iter().filter_map(|(name, _)| Constant::named(name));
    constants.into_iter().any(|constant| kind.is_none_or(|kind| kind == constant.kind()))
}

/// One tensor of one material, in its own axes.
#[derive(Clone)]
pub struct MaterialLaw {
    kind: TensorKind,
    directional: Vec<(Constant, PropertyValue)>,
    /// Young's modulus, the conductivity or the expansion.
    plain: Option<PropertyValue>,
    poisson: Option<PropertyValue>,
    /// The shear modulus if it is stated, and the moduli if any two constants fix them. Neither is
    /// kept where the isotropic constants vary.
    shear: Option<f64>,
    moduli: Option<Moduli>,
}

impl MaterialLaw {
    /// The law of the material with this `index`. Fails if it lacks a constant that is needed.
    pub fn new(
        (index, material): (usize, &Material),
        variables: &[VaryingProperty],
        kind: TensorKind,
    ) -> Result<Self> {
        let value = |name: &str| PropertyValue::of((index, material), variables, name);
        let directional = material.properties.iter().filter_map(|(name, _)| {
            let constant = Constant::named(name).filter(|constant| constant.kind() == kind)?;
            Some((constant, value(name)?))
        });
        let is_elastic = kind == TensorKind::Stiffness;
        let plain = value(kind.isotropic().name());
        let poisson = value(Property::PoissonRatio.name()).filter(|_| is_elastic);
        let is_fixed = !plain.iter().chain(&poisson).any(PropertyValue::varies);
        let law = Self {
            kind,
            directional: directional.collect(),
            plain,
            poisson,
            shear: material.property(Property::ShearModulus.name()).filter(|_| is_fixed),
            moduli: Moduli::of(material).filter(|_| is_fixed && is_elastic),
        };
        let missing = law.missing();
        if missing.is_empty() {
            return Ok(law);
        }
        let (name, plain) = (&material.name, kind.isotropic());
        if law.directional.is_empty() {
            let lacking = if law.plain.is_some() { Property::PoissonRatio } else { plain };
            let message = format!("material `{name}` has no property `{lacking}`");
            let help = format!("add `{lacking}` to its `properties`");
            return Err(material.place.error(message).help(help));
        }
        let missing: Vec<String> = missing.iter().map(|own| format!("`{own}`")).collect();
        let message = format!("the {kind} of `{name}` lacks {}", missing.join(", "));
        let also = if is_elastic { " and `poisson_ratio`" } else { "" };
        Err(material
            .place
            .error(message)
            .help(format!("add those, or `{plain}`{also} for the rest")))
    }

    /// Whether any of its constants is directional.
    pub fn is_directional(&self) -> bool {
        !self.directional.is_empty()
    }

    /// Whether it only changes some entries of an isotropic tensor. Their names may then be fields
    /// of the user's own, as a rubber's `c11` is.
    pub fn patches_isotropic(&self) -> bool {
        let entries = self.entries().count();
        self.plain.is_some()
            && entries == self.directional.len()
            && entries < orthotropic_constants().count()
    }

    /// The indices of the model's variables that it reads.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        let values = self.directional.iter().map(|(_, value)| value);
        values.chain(&self.plain).chain(&self.poisson).filter_map(PropertyValue::variable)
    }

    /// Writes its tensor into `tensors`, where the model's variables are `locals`. Returns false if
    /// directional constants do not make it positive definite. Any expansion will do.
    pub fn write(&self, locals: &[f64], tensors: &mut Tensors) -> bool {
        let value = |own: PropertyValue| own.at(locals);
        let second_order = || {
            let mut tensor = Symmetric::scalar(self.plain.map_or(0.0, value));
            self.entries().for_each(|([i, j], own)| tensor.set(i, j, value(own)));
            tensor
        };
        match self.kind {
            TensorKind::Expansion => {
                tensors.expansion = second_order();
                true
            }
            TensorKind::Conductivity => {
                tensors.conductivity = second_order();
                !self.is_directional() || tensors.conductivity.inverse().is_some()
            }
            TensorKind::Stiffness => {
                self.stiffness(&value).map(|stiffness| tensors.stiffness = stiffness).is_some()
            }
        }
    }

    /// The error for constants that [`Self::write`] has refused. `place` is added to the message.
    pub fn refusal(&self, material: &Material, locals: &[f64], place: &str) -> Error {
        let (culprits, help) = self.diagnosis(&|own| own.at(locals));
        let (kind, name) = (self.kind, &material.name);
        let listed =
            |(constant, value): &(Constant, f64)| format!("`{constant}` {}", brief(*value, 5));
        let listed: Vec<String> = culprits.iter().map(listed).collect();
        let message = format!(
            "the {kind} of `{name}` is not positive definite{place}, with {}",
            listed.join(", ")
        );
        material.place.error(message).help(help)
    }

    fn given(&self, constant: Constant) -> Option<PropertyValue> {
        self.directional.iter().find(|(own, _)| *own == constant).map(|(_, value)| *value)
    }

    fn entries(&self) -> impl Iterator<Item = ([usize; 2], PropertyValue)> {
        self.directional.iter().filter_map(|(constant, value)| match constant {
            Constant::Entry(_, entry) => Some((*entry, *value)),
            _ => None,
        })
    }

    /// The constants that it needs and has no value for.
    fn missing(&self) -> Vec<Constant> {
        let lacks = |constant: &Constant| self.given(*constant).is_none();
        if self.kind != TensorKind::Stiffness {
            let diagonal = (0..3).map(|axis| Constant::Entry(self.kind, [axis; 2]));
            return diagonal.filter(|own| self.plain.is_none() && lacks(own)).collect();
        }
        let engineering: Vec<Constant> = orthotropic_constants()
            .filter(|own| self.engineering(*own, &|_| 0.25).is_none())
            .collect();
        if engineering.is_empty() || self.entries().next().is_none() {
            return engineering;
        }
        let orthotropic = self.kind.entries().filter(|[i, j]| i == j || *j < 3);
        orthotropic.map(|entry| Constant::Entry(self.kind, entry)).filter(lacks).collect()
    }

    /// The isotropic moduli, if the constants fix them.
    fn moduli(&self, value: &dyn Fn(PropertyValue) -> f64) -> Option<Moduli> {
        self.moduli.or_else(|| Some(Moduli::from_young(value(self.plain?), value(self.poisson?))))
    }

    /// An engineering constant: as it is given, or by its reciprocal, or else the isotropic value.
    fn engineering(&self, constant: Constant, value: &dyn Fn(PropertyValue) -> f64) -> Option<f64> {
        if let Some(given) = self.given(constant) {
            return Some(value(given));
        }
        let moduli = self.moduli(value);
        match constant {
            Constant::Young(_) => self.plain.map(value).or(moduli.map(Moduli::young)),
            Constant::Shear(_) => self.shear.or(moduli.map(Moduli::shear)),
            Constant::Poisson(i, j) => match self.given(Constant::Poisson(j, i)) {
                Some(reciprocal) => {
                    let young = |axis| self.engineering(Constant::Young(axis), value);
                    Some(value(reciprocal) * young(i)? / young(j)?)
                }
                None => self.poisson.map(value).or(moduli.map(Moduli::poisson)),
            },
            Constant::Entry(..) => None,
        }
    }

    /// The compliance that the engineering constants give, if they are all there.
    fn compliance(&self, value: &dyn Fn(PropertyValue) -> f64) -> Option<Symmetric<6>> {
        let (mut compliance, own) = (Symmetric::ZERO, |constant| self.engineering(constant, value));
        for (axis, [i, j]) in VOIGT_PAIRS[3..].iter().copied().enumerate() {
            compliance.set(axis, axis, 1.0 / own(Constant::Young(axis))?);
            compliance.set(3 + axis, 3 + axis, 0.5 / own(Constant::Shear(axis))?);
            compliance.set(i, j, -own(Constant::Poisson(i, j))? / own(Constant::Young(i))?);
        }
        Some(compliance)
    }

    fn stiffness(&self, value: &dyn Fn(PropertyValue) -> f64) -> Option<Symmetric<6>> {
        if !self.is_directional() {
            return self.moduli(value).map(|own| Symmetric::isotropic(own.bulk(), own.shear()));
        }
        let mut stiffness = match self.compliance(value) {
            Some(compliance) => compliance.inverse()?,
            None => Symmetric::ZERO,
        };
        for ([i, j], own) in self.entries() {
            stiffness.set(i, j, value(own) * MANDEL[i] * MANDEL[j]);
        }
        stiffness.inverse().map(|_| stiffness)
    }

    /// The fewest constants that are to blame, with their values, and what they must keep to.
    fn diagnosis(&self, value: &dyn Fn(PropertyValue) -> f64) -> (Vec<(Constant, f64)>, String) {
        use Constant::{Poisson, Young};
        let is_engineering = self.kind == TensorKind::Stiffness
            && self.compliance(value).is_some_and(|own| own.inverse().is_none());
        if !is_engineering {
            let entries =
                self.entries().map(|(at, own)| (Constant::Entry(self.kind, at), value(own)));
            let help = "each entry on the diagonal must be above 0, and outweigh those beside it";
            return (entries.collect(), help.to_owned());
        }
        let own = |constant| (constant, self.engineering(constant, value).unwrap_or(f64::NAN));
        let mut moduli = orthotropic_constants().filter(|own| !matches!(own, Poisson(..))).map(own);
        if let Some(zero) = moduli.find(|(_, modulus)| *modulus <= 0.0) {
            return (vec![zero], "every modulus must be above 0".to_owned());
        }
        for [i, j] in VOIGT_PAIRS[3..].iter().copied() {
            let [i, j] = if self.given(Poisson(j, i)).is_some() { [j, i] } else { [i, j] };
            let pair = [Poisson(i, j), Young(i), Young(j)].map(own);
            let limit = (pair[1].1 / pair[2].1).sqrt();
            if pair[0].1.abs() >= limit {
                let help = format!(
                    "`{}` must be within ±{}; its first axis is the one that is pulled",
                    pair[0].0,
                    brief(limit, 4)
                );
                return (pair.into(), help);
            }
        }
        let normal = orthotropic_constants().filter(|own| !matches!(own, Constant::Shear(_)));
        let help = "under pressure it would swell; make the three Poisson's ratios smaller";
        (normal.map(own).collect(), help.to_owned())
    }

    /// Says which constants repeat others and contradict them, if any do.
    pub fn contradiction(&self, tensors: &Tensors) -> Option<String> {
        /// Handbooks round elastic constants to two or three digits.
        const ROUNDING: f64 = 0.05;
        self.directional.iter().find_map(|(constant, given)| {
            let (given, found) = (given.at(&[]), constant.of(tensors));
            let scale = if matches!(constant, Constant::Poisson(..)) { 0.1 } else { 0.0 };
            ((given - found).abs() > ROUNDING * found.abs().max(scale)).then(|| {
                let [given, found] = [given, found].map(|own| brief(own, 4));
                format!("`{constant}` is {given}, but the other constants make it {found}")
            })
        })
    }
}

/// The nine engineering constants of an orthotropic material.
fn orthotropic_constants() -> impl Iterator<Item = Constant> {
    Constant::all().filter(|constant| match constant {
        Constant::Poisson(i, j) => i < j,
        other => !matches!(other, Constant::Entry(..)),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Source;

    fn material(properties: &[(&str, f64)]) -> Material {
        let properties =
            properties.iter().map(|(name, value)| (name.to_string(), *value)).collect();
        let place = Source::new("test", "").place(1, 1);
        Material { name: "ply".to_owned(), color: [0; 3], properties, place }
    }

    fn stiffness(properties: &[(&str, f64)]) -> Result<Tensors> {
        let (material, mut tensors) = (material(properties), Tensors::ZERO);
        let law = MaterialLaw::new((0, &material), &[], TensorKind::Stiffness)?;
        let is_stable = law.write(&[], &mut tensors);
        is_stable.then_some(tensors).ok_or_else(|| law.refusal(&material, &[], ""))
    }

    const ISOTROPIC: [(&str, f64); 2] = [("youngs_modulus", 10.0), ("poisson_ratio", 0.25)];

    #[test]
    fn what_is_left_out_is_isotropic_and_a_minor_ratio_gives_the_major_one() {
        let given = [("youngs_modulus_x", 140.0), ("poisson_ratio_yx", 0.02)];
        let tensors = stiffness(&[ISOTROPIC, given].concat()).unwrap();
        let expected =
            [("youngs_modulus_z", 10.0), ("shear_modulus_xy", 4.0), ("poisson_ratio_xy", 0.28)];
        for (name, value) in expected {
            assert!((Constant::named(name).unwrap().of(&tensors) - value).abs() < 1e-12, "{name}");
        }
    }

    #[test]
    fn an_error_names_the_constants_to_blame() {
        let given = [("youngs_modulus_y", 140.0), ("poisson_ratio_xy", 0.3)];
        let error = stiffness(&[ISOTROPIC, given].concat()).unwrap_err();
        assert!(error.message().contains("`poisson_ratio_xy` 0.3, `youngs_modulus_x` 10"));
        let error = stiffness(&[("c11", 1.0), ("c22", 1.0)]).unwrap_err();
        assert!(error.message().ends_with("`c12`, `c13`, `c23`, `c33`, `c44`, `c55`, `c66`"));
    }
}
