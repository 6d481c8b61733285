//! Planes, written as equations such as `z=0` or `x+2*y=3`.

use std::str::FromStr;

use glam::{DAffine3, DVec3};
use isograde_core::math::{Aabb, brief};
use isograde_core::model::expression::{self, Bare};

use super::axes::number_label;

const LETTERS: [&str; 3] = ["x", "y", "z"];

/// The points where `normal · p = level`. It is parsed from a linear equation, or from its left
/// side alone for the plane through the middle.
#[derive(Clone, Debug)]
pub struct Plane {
    /// A unit vector.
    pub normal: DVec3,
    /// The signed distance from the origin along the normal. With `None`, the plane passes through
    /// the middle of the bounds that are shown.
    pub level: Option<f64>,
    /// As written, for planes that are not along the axes.
    equation: String,
}

impl FromStr for Plane {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let hint = "write a plane such as z=0, x=-2.5 or x+2*y=3, or just an axis for its middle";
        let lower = text.to_lowercase();
        let (left, right) = lower.split_once('=').unwrap_or((&lower, "0"));
        let parse = |side| {
            expression::parse(side, &mut Bare(true))
                .map_err(|fault| format!("{}; {hint}", fault.error.message()))
        };
        let (left, right) = (parse(left)?, parse(right)?);
        let value = |p: DVec3| {
            let [left, right] = [&left, &right]
                .map(|side| side.evaluate::<f64>(p.into(), |_| 0.0, &mut Vec::new()));
            left - right
        };
        let constant = value(DVec3::ZERO);
        let trial = DVec3::new(-1.7, 2.3, -3.1);
        let slope = DVec3::from(DVec3::AXES.map(|axis| value(axis) - constant));
        let is_linear = (value(trial) - constant - slope.dot(trial)).abs()
            <= 1e-9 * (slope.length() + constant.abs());
        let normal = slope.try_normalize().filter(|_| is_linear).ok_or(hint)?;
        let level = text.contains('=').then_some(-constant / slope.length());
        Ok(Self { normal, level, equation: text.replace('=', " = ") })
    }
}

impl Plane {
    /// The plane normal to an axis (0 for x, 1 for y, 2 for z), at the coordinate `level`.
    pub fn across(axis: usize, level: Option<f64>) -> Self {
        Self { normal: DVec3::AXES[axis], level, equation: String::new() }
    }

    fn axis(&self) -> Option<usize> {
        DVec3::AXES.iter().position(|axis| *axis == self.normal.abs())
    }

    pub(crate) fn level_in(&self, bounds: &Aabb) -> f64 {
        self.level.unwrap_or(self.normal.dot(bounds.center()))
    }

    /// The map from the plane's own coordinates into the scene. Its x and y lie in the plane, and
    /// point to the right and upward in a picture. The scene's z is upward where that is possible.
    pub fn frame(&self, bounds: &Aabb) -> DAffine3 {
        let (right, up) = match self.axis() {
            Some(0) => (DVec3::Y, DVec3::Z),
            Some(1) => (DVec3::X, DVec3::Z),
            Some(_) => (DVec3::X, DVec3::Y),
            None => {
                let right = DVec3::Z.cross(self.normal).normalize_or(DVec3::X);
                (right, self.normal.cross(right))
            }
        };
        DAffine3::from_cols(right, up, self.normal, self.normal * self.level_in(bounds))
    }

    /// The part of the plane's own coordinates that `bounds` covers.
    pub fn window(&self, bounds: &Aabb) -> Aabb {
        bounds.placed(&self.frame(bounds).inverse())
    }

    pub(crate) fn caption(&self, bounds: &Aabb, units: &str) -> String {
        let Some(axis) = self.axis() else {
            return self.equation.clone();
        };
        let level = self.level_in(bounds) * self.normal[axis];
        // A middle that is zero but for rounding should read as zero.
        let step = 10f64.powf((1e-5 * bounds.size().max_element()).log10().floor());
        format!("{} = {} {units}", LETTERS[axis], number_label((level / step).round() * step))
    }
}

/// `x`, or `along (0.71, 0.71, 0)`.
pub fn direction_label(direction: DVec3) -> String {
    match DVec3::AXES.iter().position(|axis| axis.distance(direction) < 1e-9) {
        Some(axis) => LETTERS[axis].to_owned(),
        None => {
            let parts = direction.to_array().map(|part| brief((part * 100.0).round() / 100.0, 2));
            format!("along ({})", parts.join(", ").replace('-', "−"))
        }
    }
}
