//! The names of directional constants, which are those that `homogenize` gives.

use std::fmt;

use super::{TensorKind, Tensors};
use crate::math::VOIGT_PAIRS;
use crate::model::material::Allowed;

const AXES: [char; 3] = ['x', 'y', 'z'];

/// A constant in a material's own axes, which are numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constant {
    /// Young's modulus along an axis.
    Young(usize),
    /// The shear modulus in the plane that is normal to an axis.
    Shear(usize),
    /// The narrowing along the second axis, under a pull along the first.
    Poisson(usize, usize),
    /// An entry on or above a tensor's diagonal.
    Entry(TensorKind, [usize; 2]),
}

impl Constant {
    /// Every one of them, with the engineering constants first.
    pub fn all() -> impl Iterator<Item = Self> {
        let pairs = VOIGT_PAIRS[3..].iter().flat_map(|[i, j]| [(*i, *j), (*j, *i)]);
        let moduli = (0..3).map(Self::Young).chain((0..3).map(Self::Shear));
        let entries = TensorKind::ALL.into_iter().flat_map(Self::entries_of);
        moduli.chain(pairs.map(|(i, j)| Self::Poisson(i, j))).chain(entries)
    }

    /// Those that are the entries of one tensor.
    pub fn entries_of(kind: TensorKind) -> impl Iterator<Item = Self> {
        kind.entries().map(move |entry| Self::Entry(kind, entry))
    }

    /// The one that has exactly this name, if any.
    pub fn named(name: &str) -> Option<Self> {
        static NAMES: std::sync::LazyLock<Vec<(String, Constant)>> =
            std::sync::LazyLock::new(|| {
                Constant::all().map(|own| (own.to_string(), own)).collect()
            });
        crate::model::find(&NAMES, name).copied()
    }

    /// The tensor that it describes.
    pub fn kind(self) -> TensorKind {
        if let Self::Entry(kind, _) = self { kind } else { TensorKind::Stiffness }
    }

    /// The values that it can have, whatever the others are.
    pub fn allowed(self) -> Allowed {
        match self {
            Self::Poisson(..) | Self::Entry(..) => Allowed::Any,
            _ => Allowed::NotNegative,
        }
    }

    /// Its value for these tensors. An engineering constant of a singular stiffness is zero.
    pub fn of(self, tensors: &Tensors) -> f64 {
        let compliance = || tensors.stiffness.inverse().map(|inverse| inverse.0);
        match self {
            Self::Entry(kind, entry) => tensors.entry(kind, entry),
            Self::Young(axis) => compliance().map_or(0.0, |own| 1.0 / own[axis][axis]),
            Self::Shear(axis) => compliance().map_or(0.0, |own| 0.5 / own[3 + axis][3 + axis]),
            Self::Poisson(i, j) => compliance().map_or(0.0, |own| -own[i][j] / own[i][i]),
        }
    }
}

impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Young(axis) => write!(f, "youngs_modulus_{}", AXES[axis]),
            Self::Shear(axis) => {
                let [i, j] = VOIGT_PAIRS[3 + axis];
                write!(f, "shear_modulus_{}{}", AXES[i], AXES[j])
            }
            Self::Poisson(i, j) => write!(f, "poisson_ratio_{}{}", AXES[i], AXES[j]),
            Self::Entry(TensorKind::Stiffness, [i, j]) => write!(f, "c{}{}", i + 1, j + 1),
            Self::Entry(kind, [i, j]) if i == j => write!(f, "{}_{}", kind.name(), AXES[i]),
            Self::Entry(kind, [i, j]) => write!(f, "{}_{}{}", kind.name(), AXES[i], AXES[j]),
        }
    }
}
