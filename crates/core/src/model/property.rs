//! The material properties that solvers know, in one table.
//!
//! A scene may give a material any other property too. That is a field like these, which mixes as a
//! plain number and reaches no solver.

use std::fmt;

use super::material::Allowed;
use super::mixing::Moduli;

/// All that is known of one property.
#[derive(Clone, Copy)]
pub struct Definition {
    /// Its key in a scene, and its name in files.
    pub name: &'static str,
    /// What handbooks and other programs call it, in lower case.
    pub synonyms: &'static [&'static str],
    /// The values that it can have.
    pub allowed: Allowed,
    /// How it mixes.
    pub law: MixingLaw,
    /// Its keyword in an `.inp`. Properties that share one share its data line, in the table's
    /// order. One that solvers derive from others has none.
    pub card: Option<&'static str>,
}

/// What a mixture's property depends on. The scene's rule then chooses among the forms of that law.
#[derive(Clone, Copy)]
pub enum MixingLaw {
    /// The rule acts on the values themselves.
    Scalar,
    /// It is conserved, so it is the mean by volume whatever the rule.
    ByVolume,
    /// It is given for a unit of mass, so without a rule it is the mean by mass.
    ByMass,
    /// It is a modulus, which this function works out from the bulk and shear moduli.
    Modulus(fn(Moduli) -> f64),
    /// The same for a ratio of moduli, which may be negative and keeps its value in a void.
    RatioOfModuli(fn(Moduli) -> f64),
    /// It is a free strain, which each phase adds to by the share of the load that it bears.
    FreeStrain,
}

/// Declares [`Property`] with one variant for each row.
macro_rules! properties {
    ($($(#[$doc:meta])* $variant:ident => $definition:expr,)*) => {
        /// A property that solvers know.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Property { $($(#[$doc])* $variant),* }

        impl Property {
            /// In the table's order.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its row of the table.
            pub const fn definition(self) -> Definition {
                match self { $(Self::$variant => $definition),* }
            }
        }
    };
}

properties! {
    /// The stress for each unit of strain, under a load along one axis.
    YoungsModulus => Definition {
        name: "youngs_modulus",
        synonyms: &["e", "elastic_modulus", "modulus", "young", "youngs"],
        allowed: Allowed::NotNegative,
        law: MixingLaw::Modulus(Moduli::young),
        card: Some("*ELASTIC"),
    },
    /// The contraction across that load, for each unit of stretch along it.
    PoissonRatio => Definition {
        name: "poisson_ratio",
        synonyms: &["nu", "poisson"],
        allowed: Allowed::PoissonRatio,
        law: MixingLaw::RatioOfModuli(Moduli::poisson),
        card: Some("*ELASTIC"),
    },
    /// The mass of a unit of volume.
    Density => Definition {
        name: "density",
        synonyms: &["mass_density", "rho"],
        allowed: Allowed::NotNegative,
        law: MixingLaw::ByVolume,
        card: Some("*DENSITY"),
    },
    /// The free strain for each degree.
    ThermalExpansion => Definition {
        name: "thermal_expansion",
        synonyms: &["alpha", "cte", "expansion"],
        allowed: Allowed::Any,
        law: MixingLaw::FreeStrain,
        card: Some("*EXPANSION"),
    },
    /// The flux of heat for each unit of the temperature's gradient.
    Conductivity => Definition {
        name: "conductivity",
        synonyms: &["k", "thermal_conductivity"],
        allowed: Allowed::NotNegative,
        law: MixingLaw::Scalar,
        card: Some("*CONDUCTIVITY"),
    },
    /// The heat that warms a unit of mass by one degree.
    SpecificHeat => Definition {
        name: "specific_heat",
        synonyms: &["cp", "heat_capacity", "specific_heat_capacity"],
        allowed: Allowed::NotNegative,
        law: MixingLaw::ByMass,
        card: Some("*SPECIFIC HEAT"),
    },
    /// The pressure for each unit of relative loss of volume.
    BulkModulus => Definition {
        name: "bulk_modulus",
        synonyms: &[],
        allowed: Allowed::NotNegative,
        law: MixingLaw::Modulus(Moduli::bulk),
        card: None,
    },
    /// The shear stress for each unit of engineering shear strain.
    ShearModulus => Definition {
        name: "shear_modulus",
        synonyms: &[],
        allowed: Allowed::NotNegative,
        law: MixingLaw::Modulus(Moduli::shear),
        card: None,
    },
}

impl Property {
    /// Its key in a scene, and its name in files.
    pub const fn name(self) -> &'static str {
        self.definition().name
    }

    /// The one that has exactly this name, if any.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|property| property.name() == name)
    }

    /// Those that a solver's file holds. Either every material has such a one, or none does.
    pub fn for_solvers() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|property| property.definition().card.is_some())
    }

    /// Whether this is the name of one of [`Property::for_solvers`].
    pub fn is_for_solvers(name: &str) -> bool {
        Self::for_solvers().any(|property| property.name() == name)
    }

    /// The elastic constants, each with its formula from the bulk and shear moduli.
    pub fn elastic() -> impl Iterator<Item = (Self, fn(Moduli) -> f64)> {
        let formula = |property: Self| property.definition().law.elastic_formula();
        Self::ALL.iter().filter_map(move |property| Some((*property, formula(*property)?)))
    }
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl MixingLaw {
    /// That of a property of any name. One that solvers do not know is a plain number.
    pub fn of(name: &str) -> Self {
        Property::named(name).map_or(Self::Scalar, |property| property.definition().law)
    }

    /// For an elastic constant, how it follows from the bulk and shear moduli.
    pub fn elastic_formula(self) -> Option<fn(Moduli) -> f64> {
        match self {
            Self::Modulus(formula) | Self::RatioOfModuli(formula) => Some(formula),
            Self::Scalar | Self::ByVolume | Self::ByMass | Self::FreeStrain => None,
        }
    }

    /// Whether the rules that embed the phases in a medium can take negative values of it.
    pub fn embeds_negative_values(self) -> bool {
        matches!(self, Self::RatioOfModuli(_) | Self::FreeStrain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_word_names_two_properties() {
        let mut words = Vec::new();
        for Definition { name, synonyms, .. } in Property::ALL.iter().map(|own| own.definition()) {
            for word in synonyms.iter().chain([&name]) {
                assert!(!words.contains(word), "{word}");
                words.push(word);
            }
        }
    }
}
