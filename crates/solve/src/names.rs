//! The names of a case's results, which are known before it is solved.

use isograde_core::model::Model;
use isograde_core::model::case::Case;

/// Those of its fields at the nodes, each with its number of components.
pub fn array_names(case: &Case) -> Vec<(String, usize)> {
    let has_temperature = case.has_heat() || case.temperature.is_some();
    let of_stress = [("displacement", 3), ("mises", 1), ("principal", 1), ("stress", 6)];
    let all = (of_stress.into_iter().filter(|_| case.has_stress()))
        .chain(has_temperature.then_some(("temperature", 1)))
        .chain(case.has_heat().then_some(("flux", 3)));
    let modes = (1..=case.modes).map(|number| (format!("mode_{number}"), 3));
    all.map(|(name, components)| (name.to_owned(), components)).chain(modes).collect()
}

/// A result of a case that is one number, and that a search may use.
#[derive(Clone, Copy, PartialEq)]
pub enum Figure {
    /// Twice the strain energy.
    Compliance,
    /// By volume.
    MeanTemperature,
    /// The greatest displacement, perhaps only within one of the scene's sets.
    MaxDisplacement(Option<usize>),
    /// The same for the temperature.
    MaxTemperature(Option<usize>),
    /// The greatest of von Mises's stress, away from singular places.
    MaxMises,
    /// The same for the principal stress.
    MaxPrincipal,
    /// The same for the flux of heat.
    MaxFlux,
    /// A natural frequency, counted from 0.
    Frequency(usize),
}

impl Figure {
    /// All that a case has, each with its name among the [`figures`](super::Solution::figures).
    pub fn all(model: &Model, case: &Case) -> Vec<(String, Self)> {
        let has_temperature = case.has_heat() || case.temperature.is_some();
        let mut all = Vec::new();
        let mut add = |is_there: bool, name: &str, figure: Self| {
            all.extend(is_there.then(|| (name.to_owned(), figure)));
        };
        add(case.has_stress(), "max_displacement", Self::MaxDisplacement(None));
        add(case.has_stress(), "max_mises", Self::MaxMises);
        add(case.has_stress(), "max_principal", Self::MaxPrincipal);
        add(case.has_stress(), "compliance", Self::Compliance);
        add(has_temperature, "max_temperature", Self::MaxTemperature(None));
        add(has_temperature, "mean_temperature", Self::MeanTemperature);
        add(case.has_heat() && !case.has_stress(), "max_flux", Self::MaxFlux);
        for mode in 0..case.modes {
            add(true, &format!("frequency_{}", mode + 1), Self::Frequency(mode));
        }
        for (set, (name, _)) in model.sets.iter().enumerate() {
            add(
                case.has_stress(),
                &format!("max_displacement_{name}"),
                Self::MaxDisplacement(Some(set)),
            );
            add(
                has_temperature,
                &format!("max_temperature_{name}"),
                Self::MaxTemperature(Some(set)),
            );
        }
        all
    }

    /// Whether it is taken at the sites, from the derivatives of a field.
    pub(crate) fn is_recovered(self) -> bool {
        matches!(self, Self::MaxMises | Self::MaxPrincipal | Self::MaxFlux)
    }

    /// Whether it is the greatest or the least of many numbers, and so has kinks.
    pub fn has_kinks(self) -> bool {
        !matches!(self, Self::Compliance | Self::MeanTemperature)
    }
}
