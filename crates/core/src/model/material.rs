//! Materials and their colours.

use glam::DVec3;

use super::expression::Formula;
use crate::error::{Error, Place};
use crate::math::{brief, brief_point};

/// Red, green and blue, each from 0 to 255.
pub type Rgb = [u8; 3];

/// One constituent of an object, which fills mix by volume fraction.
#[derive(Clone)]
pub struct Material {
    /// What the scene, its messages and the files written call it.
    pub name: String,
    /// How pictures show it when pure. Mixtures [`blend`] their materials' colours.
    pub color: Rgb,
    /// Each property's name and value. One that is a [`VaryingProperty`] has a placeholder here, which
    /// says only that it is given.
    pub properties: Vec<(String, f64)>,
    /// Where it was defined, for messages about its properties.
    pub place: Place,
}

/// A property that varies within one material.
#[derive(Clone)]
pub struct VaryingProperty {
    /// The material's index in the model.
    pub material: usize,
    /// The property's name, as in [`Material::properties`].
    pub name: String,
    /// Gives the pure material's value at each point.
    pub formula: Formula,
    /// The values that the formula may give.
    pub allowed: Allowed,
}

/// A property of one material, which is either constant or evaluated at each point.
#[derive(Clone, Copy)]
pub(crate) enum PropertyValue {
    Fixed(f64),
    /// By its index among the model's variables.
    Local(usize),
}

impl PropertyValue {
    /// That of the material with this index, or `None` if it lacks the property.
    pub fn of(
        (index, material): (usize, &Material),
        variables: &[VaryingProperty],
        name: &str,
    ) -> Option<Self> {
        let local = variables.iter().position(|own| own.material == index && own.name == name);
        local.map(Self::Local).or(material.property(name).map(Self::Fixed))
    }

    pub fn at(self, locals: &[f64]) -> f64 {
        match self {
            Self::Fixed(value) => value,
            Self::Local(index) => locals[index],
        }
    }

    pub fn variable(&self) -> Option<usize> {
        if let Self::Local(index) = self { Some(*index) } else { None }
    }

    pub fn varies(&self) -> bool {
        self.variable().is_some()
    }
}

/// The values that a property can have.
#[derive(Clone, Copy, PartialEq)]
pub enum Allowed {
    /// No restriction, as for thermal expansion.
    Any,
    /// Zero or more, as for a modulus or a density.
    NotNegative,
    /// Above −1 and below 0.5, as for the Poisson's ratio of a stable solid.
    PoissonRatio,
    /// From 0 to below 0.5: Poisson's ratio under a mixing rule that takes nothing negative.
    PositivePoissonRatio,
}

impl Allowed {
    /// The least and the greatest value to clamp to.
    pub fn ends(self) -> [f64; 2] {
        match self {
            Self::Any => [f64::NEG_INFINITY, f64::INFINITY],
            Self::NotNegative => [0.0, f64::INFINITY],
            // Just within, so that a clamped value gives finite moduli.
            Self::PoissonRatio => [-0.999_999, 0.499_999],
            Self::PositivePoissonRatio => [0.0, 0.499_999],
        }
    }

    /// Whether `value` is allowed. NaN passes only as [`Allowed::Any`].
    pub fn holds(self, value: f64) -> bool {
        match self {
            Self::Any => true,
            Self::NotNegative => value >= 0.0,
            Self::PoissonRatio => value > -1.0 && value < 0.5,
            Self::PositivePoissonRatio => (0.0..0.5).contains(&value),
        }
    }

    /// Completes "must be …" in a message.
    pub fn phrase(self) -> &'static str {
        match self {
            Self::Any => "a number",
            Self::NotNegative => "zero or positive",
            Self::PoissonRatio => "above −1 and below 0.5",
            Self::PositivePoissonRatio => "from 0 to below 0.5 under its rule",
        }
    }
}

impl VaryingProperty {
    /// The error for a `value` at the point `p` that is not allowed.
    pub fn refusal(&self, value: f64, p: DVec3) -> Error {
        let (need, value, at) = (self.allowed.phrase(), brief(value, 6), brief_point(p));
        let message = format!("`{}` must be {need}, but is {value} at {at}", self.name);
        self.formula.place.error(message).help("keep it in range with `max` or `clamp`")
    }
}

impl Material {
    /// The value of the property with exactly this name, or `None` if the material lacks it.
    pub fn property(&self, name: &str) -> Option<f64> {
        super::find(&self.properties, name).copied()
    }
}

/// Okabe and Ito's palette, which colour-blind readers can tell apart, then darker rounds of it.
pub fn default_color(index: usize) -> Rgb {
    const PALETTE: [Rgb; 8] = [
        [0x00, 0x72, 0xb2],
        [0xe6, 0x9f, 0x00],
        [0x00, 0x9e, 0x73],
        [0xcc, 0x79, 0xa7],
        [0x56, 0xb4, 0xe9],
        [0xd5, 0x5e, 0x00],
        [0xf0, 0xe4, 0x42],
        [0x99, 0x99, 0x99],
    ];
    let shade = 1.0 - 0.25 * (index / PALETTE.len() % 3) as f32;
    PALETTE[index % PALETTE.len()].map(|channel| (f32::from(channel) * shade) as u8)
}

/// The colour of a mixture, with channels from 0 to 255.
pub fn blend(materials: &[Material], fractions: impl IntoIterator<Item = f64>) -> DVec3 {
    let colors = materials.iter().map(|material| DVec3::from(material.color.map(f64::from)));
    colors.zip(fractions).map(|(color, fraction)| color * fraction).sum()
}

/// The rounded colour of a mixture: opaque if `is_solid`, and otherwise fully transparent.
#[inline]
pub fn rgba(materials: &[Material], fractions: &[f64], is_solid: bool) -> [u8; 4] {
    let [r, g, b] = (blend(materials, fractions.iter().copied()) + 0.5).to_array().map(|c| c as u8);
    [r, g, b, if is_solid { 255 } else { 0 }]
}

/// The index of the largest fraction, the lowest on a tie.
pub fn dominant(fractions: &[f64]) -> usize {
    let indices = (0..fractions.len()).rev();
    indices.max_by(|a, b| fractions[*a].total_cmp(&fractions[*b])).unwrap_or(0)
}
