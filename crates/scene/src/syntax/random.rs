//! The keys of the shapes that a seed decides: `packing` and `foam`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::value::{At, Either, Flexible, Number, Vector};

/// Random particles in a box, none overlapping another.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Packing {
    /// The default is spheres.
    #[serde(default)]
    pub kind: ParticleKind,
    /// The box's lower corner.
    pub min: Vector,
    /// The box's upper corner.
    pub max: Vector,
    /// One radius, an even range {min, max}, or a log-normal {mean, deviation}.
    pub radius: At<Either<Box<Radii>>>,
    /// The particles' share of the box, which may be a field expression.
    pub fraction: Number,
    /// The least distance between two particles. The default is 0.
    pub gap: Option<Number>,
    /// Particles that leave the box come back in on its other side. Otherwise all lie within it.
    #[serde(default)]
    pub periodic: bool,
    /// A whole number that picks the particles. The default is 0.
    pub seed: Option<Number>,
    /// Of fibres, from tip to tip. Without it, they run through the whole box.
    pub length: Option<Number>,
    /// Of fibres: x, y, z (the default) or, with `length`, a vector.
    pub axis: Option<Flexible>,
    /// With `length`: the most degrees that a fibre lies from `axis`, from 0 (the default) to 90.
    pub spread: Option<Number>,
}

/// What is packed.
#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ParticleKind {
    #[default]
    Spheres,
    #[serde(alias = "fibers")]
    Fibres,
    /// In the xy plane.
    Circles,
}

/// A distribution of radii.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Radii {
    /// The least of an even range.
    pub min: Option<Number>,
    /// The greatest of an even range.
    pub max: Option<Number>,
    /// The mean radius of a log-normal distribution.
    pub mean: Option<Number>,
    /// The standard deviation of those radii, as a length.
    pub deviation: Option<Number>,
}

/// An open foam in a box, whose struts are the edges of random Voronoi cells.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Foam {
    /// The box's lower corner.
    pub min: Vector,
    /// The box's upper corner.
    pub max: Vector,
    /// The side of a cube as large as the mean cell, which may be a field expression.
    pub spacing: Number,
    /// The struts' radius, which may be a field expression.
    pub radius: Option<Number>,
    /// In place of `radius`: the solid's share of the volume, which may be a field expression.
    pub density: Option<Number>,
    /// A whole number that picks the cells. The default is 0.
    pub seed: Option<Number>,
}
