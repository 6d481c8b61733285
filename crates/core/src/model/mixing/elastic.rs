//! The stiffness and thermal expansion of a mixture whose phases lie as spheres in a reference
//! medium. The softest and stiffest media give the bounds of Hashin and Shtrikman, in Walpole's
//! form for any number of phases; the matrix as the medium gives Mori and Tanaka's estimate.

use super::{Mixing, Mixture, shifted_mean, weighted_mean};
use crate::model::material::Material;
use crate::model::property::Property;

/// Stands for a modulus of zero, as a share of the largest: too small to show in any digit.
const VANISHING: f64 = 1e-40;

/// An isotropic stiffness. A fluid has no shear modulus, and a void has neither.
#[derive(Clone, Copy)]
pub struct Moduli {
    bulk: f64,
    shear: f64,
}

impl Moduli {
    /// From any two of the material's elastic constants, if they make a stable material. `None` if
    /// it has fewer than two. A pair that includes Poisson's ratio is not checked here.
    pub fn of(material: &Material) -> Option<Self> {
        use Property::{BulkModulus, PoissonRatio, ShearModulus, YoungsModulus};
        let constants = [YoungsModulus, PoissonRatio, BulkModulus, ShearModulus];
        let (bulk, shear) = match constants.map(|constant| material.property(constant.name())) {
            [_, _, Some(k), Some(g)] => (k, g),
            [Some(0.0), _, Some(k), _] => (k, 0.0),
            [Some(e), Some(nu), ..] => return Some(Self::from_young(e, nu)),
            [Some(e), _, Some(k), _] => (k, 3.0 * k * e / (9.0 * k - e)),
            [Some(e), _, _, Some(g)] => (e * g / (9.0 * g - 3.0 * e), g),
            [_, Some(nu), Some(k), _] => return Some(Self::from_young(k * (3.0 - 6.0 * nu), nu)),
            [_, Some(nu), _, Some(g)] => return Some(Self::from_young(g * (2.0 + 2.0 * nu), nu)),
            _ => return None,
        };
        let is_stable = [bulk, shear].iter().all(|modulus| (0.0..f64::INFINITY).contains(modulus));
        is_stable.then_some(Self { bulk, shear })
    }

    pub(crate) fn from_young(young: f64, poisson: f64) -> Self {
        Self { bulk: young / (3.0 - 6.0 * poisson), shear: young / (2.0 + 2.0 * poisson) }
    }

    pub(super) fn is_void(self) -> bool {
        self.bulk == 0.0 && self.shear == 0.0
    }

    pub(crate) fn bulk(self) -> f64 {
        self.bulk
    }

    pub(crate) fn shear(self) -> f64 {
        self.shear
    }

    pub(crate) fn young(self) -> f64 {
        let Self { bulk, shear } = self;
        if self.is_void() { 0.0 } else { 9.0 * bulk * shear / (3.0 * bulk + shear) }
    }

    pub(crate) fn poisson(self) -> f64 {
        let Self { bulk, shear } = self;
        if self.is_void() { 0.0 } else { (3.0 * bulk - 2.0 * shear) / (6.0 * bulk + 2.0 * shear) }
    }
}

/// Replaces moduli of zero by vanishingly small ones. Poisson's ratio and expansion are ratios of
/// moduli, so a void must be the limit of a phase that softens but keeps its Poisson's ratio.
pub fn without_zeros(materials: &[Material], moduli: Vec<Moduli>) -> impl Iterator<Item = Moduli> {
    let largest = moduli.iter().map(|phase| phase.bulk.max(phase.shear)).fold(0.0, f64::max);
    let tiny = if largest > 0.0 { VANISHING * largest } else { 1.0 };
    moduli.into_iter().zip(materials).map(move |(phase, material)| {
        if phase.is_void() {
            return Moduli::from_young(
                tiny,
                material.property(Property::PoissonRatio.name()).unwrap_or(0.0),
            );
        }
        Moduli { bulk: phase.bulk.max(tiny), ..phase }
    })
}

/// The effective moduli of the phases in the reference medium that `rule` chooses.
pub fn mixed(rule: Mixing, phases: impl Mixture<Moduli>) -> Moduli {
    let bulks = phases.clone().map(|(fraction, phase)| (fraction, phase.bulk));
    let shears = phases.map(|(fraction, phase)| (fraction, phase.shear));
    let k = rule.reference(bulks.clone().map(|(_, bulk)| bulk));
    let g = rule.reference(shears.clone().map(|(_, shear)| shear));
    let shear_shift = if g > 0.0 { g / 6.0 * (9.0 * k + 8.0 * g) / (k + 2.0 * g) } else { 0.0 };
    Moduli { bulk: shifted_mean(bulks, 4.0 / 3.0 * g), shear: shifted_mean(shears, shear_shift) }
}

/// Levin's relation: each phase's expansion counts by the share of an outer pressure that it bears.
pub fn expansion(rule: Mixing, phases: impl Mixture<(Moduli, f64)>) -> f64 {
    let in_medium = |shear: f64| {
        weighted_mean(phases.clone().map(|(fraction, (phase, expansion))| {
            (fraction * phase.bulk / (phase.bulk + 4.0 / 3.0 * shear), expansion)
        }))
    };
    // Which medium gives the least depends on whether the stiffer phase expands more or less.
    let mut estimates = phases.clone().map(|(_, (phase, _))| in_medium(phase.shear));
    match rule {
        Mixing::HashinShtrikmanLower => estimates.fold(f64::INFINITY, f64::min),
        Mixing::HashinShtrikmanUpper => estimates.fold(f64::NEG_INFINITY, f64::max),
        _ => estimates.next().unwrap_or(0.0),
    }
}
