//! Where a material's axes point.
//!
//! The axes are first made in the frame in which their fill was written, and then carried into the
//! scene by whatever has moved that fill. A vector goes as a line that is drawn in the material
//! does, and a normal stays normal to its surface. The axis that was named first is kept, and the
//! other is made square to it again.

use glam::{DMat3, DVec3};

use crate::error::{Error, Place, Result};
use crate::math::brief_point;
use crate::model::expression::Formula;
use crate::model::fill::Mover;
use crate::model::shape::ShapeId;

const AXES: [&str; 3] = ["x", "y", "z"];
/// A shorter vector is zero but for rounding, as on the line that it goes around.
const LEAST_LENGTH: f64 = 1e-12;
/// Directions whose sine is smaller fix no plane.
const LEAST_SINE: f64 = 1e-7;

/// The way of one axis at each point.
#[derive(Clone)]
pub enum Direction {
    /// Its components in the fill's frame, of any length.
    Vector(Box<[Formula; 3]>),
    /// The outward normal of a shape's level surfaces.
    Normal(ShapeId),
}

/// Three axes at each point.
#[derive(Clone)]
pub struct Orientation {
    /// Two axes by their numbers, with the one that is kept first. `None` takes the frame's own.
    pub named: Option<[(usize, Direction); 2]>,
    /// Degrees about the resulting z, which add up.
    pub turns: Vec<Formula>,
    /// Where it was written, or `None` for the axes that a shape has without any `orient`.
    pub place: Option<Place>,
    /// The frame's coordinates as fields, once it has been moved.
    coordinates: Option<[ShapeId; 3]>,
    /// What carries vectors from the frame into the scene, as long as that is the same everywhere.
    linear: Option<DMat3>,
    is_mirrored: bool,
}

/// What an orientation reads at one point.
pub trait OrientationInputs {
    /// A formula's value.
    fn value(&mut self, formula: &Formula) -> f64;
    /// The gradient of a shape's field.
    fn gradient(&mut self, shape: ShapeId) -> DVec3;
}

/// The inputs of an orientation that reads only constants.
struct Constants;

impl OrientationInputs for Constants {
    fn value(&mut self, formula: &Formula) -> f64 {
        formula.expression.as_constant().unwrap_or(f64::NAN)
    }

    fn gradient(&mut self, _: ShapeId) -> DVec3 {
        DVec3::NAN
    }
}

impl Default for Orientation {
    fn default() -> Self {
        let (linear, is_mirrored) = (Some(DMat3::IDENTITY), false);
        Self { named: None, turns: Vec::new(), place: None, coordinates: None, linear, is_mirrored }
    }
}

impl Orientation {
    fn directions(&self) -> impl Iterator<Item = &Direction> {
        self.named.iter().flatten().map(|(_, direction)| direction)
    }

    fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let vectors = self.directions().flat_map(|direction| match direction {
            Direction::Vector(parts) => &parts[..],
            Direction::Normal(_) => &[],
        });
        vectors.chain(&self.turns)
    }

    /// The shapes whose fields or gradients it reads.
    pub fn shapes(&self) -> impl Iterator<Item = ShapeId> {
        let normals = self.directions().filter_map(|direction| match direction {
            Direction::Normal(shape) => Some(*shape),
            Direction::Vector(_) => None,
        });
        let coordinates = self.coordinates.filter(|_| self.linear.is_none());
        let inputs = self.formulas().flat_map(|formula| formula.shapes.iter().copied());
        inputs.chain(normals).chain(coordinates.into_iter().flatten())
    }

    /// The axes, if they are the same everywhere. Fails if they are then undefined.
    pub fn fixed(&self) -> Result<Option<DMat3>> {
        let is_constant = |formula: &Formula| formula.expression.as_constant().is_some();
        if self.shapes().next().is_some() || !self.formulas().all(is_constant) {
            return Ok(None);
        }
        self.axes(&mut Constants).map(Some).map_err(|cause| self.refusal(&cause, None))
    }

    pub(crate) fn move_by(&mut self, mover: &mut dyn Mover) -> Result<()> {
        for (_, direction) in self.named.iter_mut().flatten() {
            match direction {
                Direction::Vector(parts) => {
                    parts.iter_mut().try_for_each(|own| mover.formula(own))?
                }
                Direction::Normal(shape) => mover.shape(shape)?,
            }
        }
        self.turns.iter_mut().try_for_each(|turn| mover.formula(turn))?;
        let coordinates = self.coordinates.get_or_insert(mover.coordinates());
        coordinates.iter_mut().try_for_each(|coordinate| mover.shape(coordinate))?;
        self.is_mirrored ^= mover.linear().is_some_and(|own| own.determinant() < 0.0);
        self.linear = mover.linear().zip(self.linear).map(|(outer, inner)| outer * inner);
        Ok(())
    }

    /// The unit axes as columns, which are left-handed in a mirror image. If they are undefined,
    /// it returns the cause.
    pub fn axes(&self, inputs: &mut dyn OrientationInputs) -> std::result::Result<DMat3, String> {
        let outward = self.outward(inputs).ok_or("its shape's frame collapses")?;
        let (mut own, mut pair, mut are_normals) = (DMat3::IDENTITY, [0, 1], [false; 2]);
        if let Some(named) = &self.named {
            let mut ways = [DVec3::ZERO; 2];
            for (at, (axis, direction)) in named.iter().enumerate() {
                (pair[at], are_normals[at]) = (*axis, matches!(direction, Direction::Normal(_)));
                let (way, cause) = match direction {
                    Direction::Vector(parts) => {
                        (parts.each_ref().map(|own| inputs.value(own)).into(), "is zero")
                    }
                    Direction::Normal(shape) => {
                        (outward.transpose() * -inputs.gradient(*shape), "has no normal to follow")
                    }
                };
                if !(way.is_finite() && way.length() > LEAST_LENGTH) {
                    return Err(format!("its `{}` {cause}", AXES[*axis]));
                }
                ways[at] = way;
            }
            let [first, second] = pair.map(|axis| AXES[axis]);
            own = squared(pair, ways)
                .ok_or_else(|| format!("its `{first}` and `{second}` are parallel"))?;
        }
        let degrees: f64 = self.turns.iter().map(|turn| inputs.value(turn)).sum();
        own *= DMat3::from_rotation_z((degrees % 360.0).to_radians());
        let carried = [0, 1].map(|at| match are_normals[at] {
            true => outward.inverse().transpose() * own.col(pair[at]),
            false => outward * own.col(pair[at]),
        });
        let mut axes = squared(pair, carried).ok_or("its shape's frame collapses")?;
        if self.is_mirrored {
            *axes.col_mut(3 - pair[0] - pair[1]) *= -1.0;
        }
        Ok(axes)
    }

    /// The error for axes that are undefined for this `cause`, at a point or else everywhere.
    pub fn refusal(&self, cause: &str, at: Option<DVec3>) -> Error {
        let at = at.map_or(String::new(), |p| format!(" at {}", brief_point(p)));
        let message = format!("the material's axes are undefined{at}: {cause}");
        let error =
            Error::input(message).help("give that place a fill with other axes, or cut it out");
        self.place.iter().fold(error, |error, place| error.at(place.clone()))
    }

    /// What carries vectors from the frame into the scene at a point.
    fn outward(&self, inputs: &mut dyn OrientationInputs) -> Option<DMat3> {
        /// A map whose determinant is below this share of its size cubed flattens space.
        const FLAT: f64 = 1e-12;
        let (None, Some(coordinates)) = (self.linear, self.coordinates) else { return self.linear };
        let [u, v, w] = coordinates.map(|coordinate| inputs.gradient(coordinate));
        let mut gradients = DMat3::from_cols(u, v, w);
        let norm = |own: DMat3| own.to_cols_array().iter().map(|own| own * own).sum::<f64>().sqrt();
        if gradients.determinant().abs() <= FLAT * norm(gradients).powi(3) {
            // An extruded or revolved profile has no third coordinate. The cofactors supply one
            // that runs square to the other two.
            let cofactors = DMat3::from_cols(v.cross(w), w.cross(u), u.cross(v));
            let hand = if self.is_mirrored { -1.0 } else { 1.0 };
            gradients += cofactors * (hand / norm(cofactors).sqrt());
        }
        Some(gradients.transpose().inverse()).filter(DMat3::is_finite)
    }
}

/// Right-handed unit axes, of which those numbered `pair` follow `ways`, the first exactly.
fn squared([first, second]: [usize; 2], ways: [DVec3; 2]) -> Option<DMat3> {
    let kept = ways[0].try_normalize()?;
    let across = ways[1].try_normalize()?.reject_from_normalized(kept);
    let (mut axes, third) = ([DVec3::ZERO; 3], 3 - first - second);
    (axes[first], axes[second]) = (kept, across.normalize());
    axes[third] = axes[(third + 1) % 3].cross(axes[(third + 2) % 3]);
    (across.length() > LEAST_SINE).then(|| DMat3::from_cols(axes[0], axes[1], axes[2]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_axis_is_kept_and_the_axes_are_right_handed() {
        let axes = squared([2, 0], [DVec3::new(0.0, 2.0, 0.0), DVec3::new(1.0, 1.0, 0.0)]);
        assert_eq!(axes, Some(DMat3::from_cols(DVec3::X, -DVec3::Z, DVec3::Y)));
        assert_eq!(squared([0, 1], [DVec3::X, -DVec3::X]), None);
    }
}
