//! Materials with directions: their tensors, their axes, and the phases that those make.
//!
//! A material's [`constants`] give its [`Tensors`] in its own axes. An [`Orientation`] says where
//! those axes point at each place. A *phase* is a material together with one orientation, so the
//! plies of a laminate are several phases of one material.

pub mod constants;
mod law;
mod orientation;
mod phases;
pub mod table;

use std::fmt;

use glam::DMat3;

pub use self::law::{MaterialLaw, is_directional};
pub use self::orientation::{Direction, Orientation, OrientationInputs};
pub use self::phases::{Phase, PhaseAxes, Phases};
use super::property::Property;
use crate::math::Symmetric;

/// The properties that may depend on direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TensorKind {
    /// Stress for each unit of strain.
    Stiffness,
    /// The flux of heat for each unit of the temperature's gradient.
    Conductivity,
    /// The free strain for each degree.
    Expansion,
}

/// A material's tensors in some axes. One that it lacks is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tensors {
    /// In Mandel's form.
    pub stiffness: Symmetric<6>,
    /// Indexed by the axes.
    pub conductivity: Symmetric<3>,
    /// With tensor shears, which are half the engineering ones.
    pub expansion: Symmetric<3>,
}

/// Tensors with the axes that they are given in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OrientedTensors {
    /// The axes as columns, square to each other and right-handed.
    pub axes: DMat3,
    /// In those axes.
    pub own: Tensors,
}

impl TensorKind {
    /// In the order of their indices.
    pub const ALL: [Self; 3] = [Self::Stiffness, Self::Conductivity, Self::Expansion];

    /// How the names of its entries begin.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stiffness => "stiffness",
            _ => self.isotropic().name(),
        }
    }

    /// The property that gives it to an isotropic material.
    pub fn isotropic(self) -> Property {
        match self {
            Self::Stiffness => Property::YoungsModulus,
            Self::Conductivity => Property::Conductivity,
            Self::Expansion => Property::ThermalExpansion,
        }
    }

    /// The tensor that a property of this name is part of, whether isotropic or directional.
    pub fn of_property(name: &str) -> Option<Self> {
        if Property::elastic().any(|(elastic, _)| elastic.name() == name) {
            return Some(Self::Stiffness);
        }
        let plain = Self::ALL.into_iter().find(|kind| kind.isotropic().name() == name);
        plain.or_else(|| Some(constants::Constant::named(name)?.kind()))
    }

    /// The row and the column of each entry on and above its diagonal.
    pub fn entries(self) -> impl Iterator<Item = [usize; 2]> {
        let size = if self == Self::Stiffness { 6 } else { 3 };
        (0..size).flat_map(move |row| (row..size).map(move |column| [row, column]))
    }

    /// The name of an entry in the scene's axes, such as `stiffness_12`.
    pub fn entry_name(self, [row, column]: [usize; 2]) -> String {
        format!("{}_{}{}", self.name(), row + 1, column + 1)
    }
}

impl fmt::Display for TensorKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name().replace('_', " "))
    }
}

impl Tensors {
    /// Those of a void.
    pub const ZERO: Self = Self {
        stiffness: Symmetric::ZERO,
        conductivity: Symmetric::ZERO,
        expansion: Symmetric::ZERO,
    };

    /// The same tensors in outer axes, where the columns of `axes` are their present ones.
    pub fn turned(&self, axes: DMat3) -> Self {
        /// Axes that differ by less are the same, and the constants keep all their digits.
        const ROUNDING: f64 = 1e-14;
        if axes.abs_diff_eq(DMat3::IDENTITY, ROUNDING) {
            return *self;
        }
        Self {
            stiffness: self.stiffness.turned(axes),
            conductivity: self.conductivity.turned(axes),
            expansion: self.expansion.turned(axes),
        }
    }

    /// Adds `share` times each of `other`'s.
    pub fn add(&mut self, other: &Self, share: f64) {
        self.stiffness += other.stiffness * share;
        self.conductivity += other.conductivity * share;
        self.expansion += other.expansion * share;
    }

    /// How far one tensor differs from `other`'s, as a share of the greater norm.
    pub fn distance(&self, other: &Self, kind: TensorKind) -> f64 {
        fn relative<const N: usize>(a: Symmetric<N>, b: Symmetric<N>) -> f64 {
            (a - b).norm() / a.norm().max(b.norm()).max(f64::MIN_POSITIVE)
        }
        match kind {
            TensorKind::Stiffness => relative(self.stiffness, other.stiffness),
            TensorKind::Conductivity => relative(self.conductivity, other.conductivity),
            TensorKind::Expansion => relative(self.expansion, other.expansion),
        }
    }

    /// One entry. Those of the stiffness are for engineering shear strains.
    pub fn entry(&self, kind: TensorKind, [row, column]: [usize; 2]) -> f64 {
        match kind {
            TensorKind::Stiffness => self.stiffness.voigt(row, column),
            TensorKind::Conductivity => self.conductivity.0[row][column],
            TensorKind::Expansion => self.expansion.0[row][column],
        }
    }
}

impl OrientedTensors {
    /// The tensors in the scene's axes.
    pub fn in_scene(&self) -> Tensors {
        self.own.turned(self.axes)
    }

    /// The same material, described in other axes.
    pub fn in_axes(&self, axes: DMat3) -> Self {
        Self { axes, own: self.own.turned(axes.transpose() * self.axes) }
    }
}
