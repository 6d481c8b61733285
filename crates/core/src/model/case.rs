//! What is done to an object: its supports, its loads and its heat.

use glam::DVec3;

use super::expression::Formula;
use crate::error::{Error, Place, Result};

/// The names of the sets that every case has: the six ends of the object's box, and all its surface.
pub const BUILT_IN_SETS: [&str; 7] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax", "surface"];

/// One set of conditions, which is solved by itself.
#[derive(Clone)]
pub struct Case {
    /// What the scene calls it.
    pub name: String,
    /// Where the object is held or moved.
    pub supports: Vec<OnSet<Support>>,
    /// The forces on its faces.
    pub loads: Vec<OnSet<FaceLoad>>,
    /// The forces on all its mass.
    pub body_loads: Vec<BodyLoad>,
    /// How heat enters or leaves its faces.
    pub heat: Vec<OnSet<FaceHeat>>,
    /// The heat made in each unit of volume.
    pub sources: Vec<Formula>,
    /// The temperature, if it is given and not solved for.
    pub temperature: Option<Formula>,
    /// The temperature at which the object is free of stress.
    pub stress_free: Option<Formula>,
    /// How many natural frequencies are wanted.
    pub modes: usize,
    /// Where it was written.
    pub place: Place,
}

/// A condition, and the set that it acts on.
#[derive(Clone)]
pub struct OnSet<T> {
    /// The set's name, as it was written.
    pub name: String,
    /// Which set that is.
    pub set: SetId,
    /// What is done there.
    pub condition: T,
    /// Where it was written.
    pub place: Place,
}

/// A set that a case can name.
#[derive(Clone, Copy, PartialEq)]
pub enum SetId {
    /// An end of the object's box, by its place in [`BUILT_IN_SETS`].
    Side(usize),
    /// All of the surface.
    Surface,
    /// One of the scene's sets, by its index.
    Own(usize),
}

/// How a set is held.
#[derive(Clone)]
pub struct Support {
    /// The displacement along each axis that is prescribed.
    pub along: [Option<Formula>; 3],
    /// Whether it may only slide along its faces.
    pub is_roller: bool,
}

/// A force on faces.
#[derive(Clone)]
pub enum FaceLoad {
    /// For each unit of area, into the object.
    Pressure(Formula),
    /// For each unit of area, along the axes.
    Traction(Box<[Formula; 3]>),
    /// In all, spread evenly.
    Force(Box<[Formula; 3]>),
}

/// A force on each unit of mass.
#[derive(Clone)]
pub enum BodyLoad {
    /// Along the axes, as gravity is.
    Acceleration(Box<[Formula; 3]>),
    /// Outward from a line that the object spins about.
    Spin {
        /// A unit vector.
        axis: DVec3,
        /// A point on the line.
        center: DVec3,
        /// In radians for each unit of time.
        rate: f64,
    },
}

/// A condition of heat on faces.
#[derive(Clone)]
pub enum FaceHeat {
    /// The set is held at this temperature.
    Temperature(Formula),
    /// The heat that enters each unit of area.
    Flux(Formula),
    /// Heat enters in proportion to the difference from the surroundings.
    Convection {
        /// The heat for each unit of area and each degree.
        coefficient: Formula,
        /// The temperature of the surroundings.
        ambient: Formula,
    },
}

impl super::Model {
    /// The case of this name.
    pub fn case(&self, name: &str) -> Result<&Case> {
        self.cases.iter().find(|case| case.name == name).ok_or_else(|| {
            Error::unknown("case", name, self.cases.iter().map(|case| case.name.as_str()))
        })
    }
}

impl Case {
    /// Whether the temperature is solved for.
    pub fn has_heat(&self) -> bool {
        !self.heat.is_empty() || !self.sources.is_empty()
    }

    /// Whether anything strains the object.
    pub fn has_stress(&self) -> bool {
        let mut moves = self.supports.iter().flat_map(|own| own.condition.along.iter().flatten());
        let is_moved = moves.any(|by| by.expression.as_constant() != Some(0.0));
        is_moved
            || !self.loads.is_empty()
            || !self.body_loads.is_empty()
            || self.stress_free.is_some()
    }

    /// Every field expression in it.
    pub fn formulas(&self) -> Vec<&Formula> {
        let mut all: Vec<&Formula> =
            self.sources.iter().chain(&self.temperature).chain(&self.stress_free).collect();
        all.extend(self.supports.iter().flat_map(|own| own.condition.along.iter().flatten()));
        for load in &self.loads {
            match &load.condition {
                FaceLoad::Pressure(pressure) => all.push(pressure),
                FaceLoad::Traction(parts) | FaceLoad::Force(parts) => all.extend(&**parts),
            }
        }
        for load in &self.body_loads {
            if let BodyLoad::Acceleration(parts) = load {
                all.extend(&**parts);
            }
        }
        for heat in &self.heat {
            match &heat.condition {
                FaceHeat::Temperature(own) | FaceHeat::Flux(own) => all.push(own),
                FaceHeat::Convection { coefficient, ambient } => all.extend([coefficient, ambient]),
            }
        }
        all
    }
}
