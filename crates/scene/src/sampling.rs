//! Evaluates shapes and fields while the scene is built, for the shapes that are made from them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::{Aabb, brief, brief_point};
use isograde_core::model::expression::Formula;
use isograde_core::model::shape::{Shape, ShapeId};
use isograde_eval::{Probe, Program};

use super::builder::{self, Builder};
use super::numbers::Range;
use super::syntax::value::{Number, Vector};

/// Seeds above this are not exact as numbers of a scene.
const LARGEST_SEED: f64 = 9e15;

impl Builder<'_> {
    /// Compiles one shape. The object's size is not known yet, so the default SARDF radius follows
    /// the size of this shape.
    pub fn program_of(&mut self, shape: ShapeId) -> Result<Program> {
        let (family, size) = (self.scene_family()?, builder::size(&self.shapes, shape, None));
        self.shared.built_from.push(shape);
        Ok(Program::of_shape(&self.shapes, shape, family, size))
    }

    /// A field's values, each of which must be `allowed`. `need` says what that means.
    pub fn values_at(
        &mut self,
        formula: &Formula,
        points: &[DVec3],
        allowed: impl Fn(f64) -> bool,
        need: &str,
    ) -> Result<Vec<f64>> {
        let function = Shape::Function { formula: Arc::new(formula.clone()), normalize: false };
        let function = self.shapes.add(function, formula.place.clone())?;
        let program = self.program_of(function)?;
        let mut probe = Probe::new(&program);
        let values: Vec<f64> = points.iter().map(|p| probe.raw(&program.tape, *p)).collect();
        probe.batch.log.check()?;
        let Some(at) = values.iter().position(|value| !allowed(*value)) else { return Ok(values) };
        let mut message = format!("{need}, but is {}", brief(values[at], 6));
        if formula.expression.as_constant().is_none() {
            message += &format!(" at {}", brief_point(points[at]));
        }
        Err(formula.place.error(message))
    }

    /// A box that must have a size along its first `axes`.
    pub fn corners(&mut self, min: &Vector, max: &Vector, axes: usize) -> Result<Aabb> {
        let bounds =
            Aabb::new(self.parameters.vector("min", min)?, self.parameters.vector("max", max)?);
        if bounds.size().to_array()[..axes].iter().any(|side| *side <= 0.0) {
            return Err(Error::input("`max` must be above `min` on every axis").at(self.place(max)));
        }
        Ok(bounds)
    }

    pub fn seed(&mut self, written: &Option<Number>) -> Result<u64> {
        let Some(written) = written else { return Ok(0) };
        match self.parameters.quantity("seed", written)? {
            seed if seed.fract() == 0.0 && (0.0..=LARGEST_SEED).contains(&seed) => Ok(seed as u64),
            _ => Err(self.place(written).error("`seed` must be a whole number from 0 to 9e15")),
        }
    }

    pub fn positive(&mut self, key: &str, number: &Number) -> Result<f64> {
        self.parameters.number(key, number, Range::Positive)
    }
}

/// A hash of the values, to stand for them in a key of the document's cache.
pub fn digest(values: &[f64]) -> u64 {
    let mut hasher = DefaultHasher::new();
    values.iter().for_each(|value| value.to_bits().hash(&mut hasher));
    hasher.finish()
}
