//! Builds an `orient`: a fill with the axes of its materials.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::model::anisotropy::{Direction, Orientation};
use isograde_core::model::expression::Expression;
use isograde_core::model::fill::{Fill, Oriented};

use super::builder::Builder;
use super::formulas::Usage;
use super::syntax::fill::{self as written, DirectionRef, Orient};
use super::syntax::value::{At, Either, ListOr};

const KEYS: [&str; 3] = ["x", "y", "z"];

impl<'d> Builder<'d> {
    /// Named axes replace those of any `orient` around this one, and a `turn` alone adds to them.
    pub fn orient(&mut self, written: &'d At<Orient>, usage: Usage) -> Result<Fill> {
        let place = self.place(written);
        let keys = [&written.x, &written.y, &written.z].into_iter().enumerate();
        let mut named: Vec<(usize, &DirectionRef)> =
            keys.filter_map(|(axis, own)| Some((axis, own.as_ref()?))).collect();
        named.sort_by_key(|(_, direction)| (direction.line, direction.column));
        let mut orientation = match named[..] {
            [] if written.turn.is_some() => self.orientation.clone(),
            [first, second] => {
                let mut own = Orientation::default();
                own.named = Some([self.direction(first, usage)?, self.direction(second, usage)?]);
                own
            }
            _ => {
                let error =
                    place.error("`orient` needs two of `x`, `y` and `z`, or a `turn` alone");
                return Err(error.help("the first is kept, and the second is made square to it"));
            }
        };
        if let Some(turn) = &written.turn {
            orientation.turns.push(self.formula("turn", turn, usage)?);
        }
        orientation.place = Some(place);
        let outer = std::mem::replace(&mut self.orientation, orientation);
        let fill = self.fill(&written.fill, usage);
        let orientation = std::mem::replace(&mut self.orientation, outer);
        Ok(Fill::Oriented(Box::new(Oriented { fill: fill?, orientation })))
    }

    fn direction(
        &mut self,
        (axis, written): (usize, &'d DirectionRef),
        usage: Usage,
    ) -> Result<(usize, Direction)> {
        let (key, place) = (KEYS[axis], self.place(written));
        let components = match &written.value {
            Either::Scalar(letter) => {
                let value = Either::Scalar(letter.text().to_owned().into());
                let letter = At { value, line: written.line, column: written.column };
                self.parameters.axis(key, &letter)?.to_array().map(Expression::constant)
            }
            Either::Compound(ListOr::List(parts)) if (2..=3).contains(&parts.len()) => {
                let zero = self.formula_of(Expression::constant(0.0), Vec::new(), place);
                let mut formulas = Box::new([(); 3].map(|()| zero.clone()));
                for (formula, part) in formulas.iter_mut().zip(parts) {
                    *formula = self.formula(key, part, usage)?;
                }
                return Ok((axis, Direction::Vector(formulas)));
            }
            Either::Compound(ListOr::Mapping(written::Direction {
                normal: Some(shape),
                around: None,
                center: None,
            })) => return Ok((axis, Direction::Normal(self.shape(shape)?))),
            Either::Compound(ListOr::Mapping(written::Direction {
                normal: None,
                around: Some(line),
                center,
            })) => around(
                self.parameters.axis("around", line)?,
                self.parameters.vector_or_origin("center", center)?,
            ),
            Either::Compound(_) => {
                let message = "a direction is an axis, a vector, `{normal: shape}` or `{around: axis, center}`";
                return Err(place.error(message));
            }
        };
        let formulas = components.map(|own| self.formula_of(own, Vec::new(), place.clone()));
        Ok((axis, Direction::Vector(Box::new(formulas))))
    }
}

/// The cross product of `line` with the arm from `center` to the point.
fn around(line: DVec3, center: DVec3) -> [Expression; 3] {
    let term = |axis: usize, factor: f64| {
        let arm = Expression::coordinate(axis).plus(Expression::constant(-center[axis]));
        arm.times(Expression::constant(factor))
    };
    [[1, 2], [2, 0], [0, 1]]
        .map(|[next, last]| term(last, line[next]).plus(term(next, -line[last])))
}
