//! Finds where an offset, a shell or a grading relies on a field that is not a true distance.

use std::collections::HashMap;

use super::Model;
use super::operator::Family;
use super::primitive::Primitive;
use super::shape::{Blend, Operation, Shape, ShapeId};
use super::warp::Warp;
use crate::error::{Error, Warning, WarningKind};
use crate::math::largest_stretch;

const MOST_WARNINGS: usize = 20;

/// Why a field is not the distance.
#[derive(Clone, Copy, Default)]
struct DistanceFlaws {
    everywhere: Option<&'static str>,
    /// min, max and SARDF fall short of the distance only near the edges that they make.
    near_edges_inside: bool,
    near_edges_outside: bool,
}

struct DistanceAudit<'a> {
    model: &'a Model,
    seen: HashMap<(ShapeId, std::mem::Discriminant<Family>), DistanceFlaws>,
    warnings: Vec<Error>,
}

/// Warns wherever a field that is not a true distance is used as one. It checks the geometry and
/// the shapes in `others`, and if `with_fill`, also all that the fill and attributes read.
pub fn warnings(model: &Model, with_fill: bool, others: &[ShapeId]) -> Vec<Warning> {
    let graded_by = if with_fill { &model.graded_by[..] } else { &[] };
    let reads_field = |id| {
        matches!(model.shapes[id], Shape::Offset(..) | Shape::Shell(..) | Shape::Graded { .. })
    };
    if graded_by.is_empty() && !model.shapes.ids().any(reads_field) {
        return Vec::new();
    }
    let regions = if with_fill { model.regions() } else { Vec::new() };
    model.with_room(|| {
        let mut audit = DistanceAudit { model, seen: HashMap::new(), warnings: Vec::new() };
        for &shape in [model.geometry].iter().chain(others).chain(&regions) {
            audit.flaws(shape, model.family);
        }
        for &region in graded_by {
            if let Some(cause) = audit.flaws(region, model.family).everywhere {
                audit.warn(region, "the grading", cause);
            }
        }
        audit.warnings.into_iter().map(|own| own.into_warning(WarningKind::Inaccurate)).collect()
    })
}

impl DistanceAudit<'_> {
    fn warn(&mut self, id: ShapeId, user: &str, cause: &str) {
        let message = format!("{user} relies on a field that is not a true distance {cause}");
        let warning = self.model.shapes.place(id).error(message);
        if self.warnings.len() < MOST_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// How a shape's field departs from the distance. On the way, it warns of each offset or shell
    /// within the shape that relies on such a field.
    fn flaws(&mut self, id: ShapeId, family: Family) -> DistanceFlaws {
        let key = (id, std::mem::discriminant(&family));
        if let Some(known) = self.seen.get(&key) {
            return *known;
        }
        let shape = &self.model.shapes[id];
        let family = if let Shape::WithFamily(_, inner) = shape { *inner } else { family };
        let mut flaws = DistanceFlaws::default();
        for (index, child) in shape.children().enumerate() {
            let mut below = self.flaws(child, family);
            let subtracted =
                index > 0 && matches!(shape, Shape::Set { operation: Operation::Difference, .. });
            if subtracted || matches!(shape, Shape::Complement(_)) {
                std::mem::swap(&mut below.near_edges_inside, &mut below.near_edges_outside);
            }
            flaws.everywhere = flaws.everywhere.or(below.everywhere);
            flaws.near_edges_inside |= below.near_edges_inside;
            flaws.near_edges_outside |= below.near_edges_outside;
        }
        match *shape {
            Shape::Offset(_, by) if by != 0.0 => self.check_use(id, "this offset", flaws, by > 0.0),
            Shape::Graded { skeleton, ref grading } if grading.is_offset() => {
                // Only the shape that is moved must be a distance, not those that say how far.
                flaws = self.flaws(skeleton, family);
                self.check_use(id, &format!("this {}", grading.name), flaws, true);
            }
            Shape::Shell(..) => self.check_use(id, "this shell", flaws, false),
            Shape::Set { operation, blend: None, ref operands }
                if family != Family::Exact && operands.len() > 1 =>
            {
                flaws.near_edges_inside |= operation == Operation::Union;
                flaws.near_edges_outside |= operation != Operation::Union;
            }
            _ => {}
        }
        flaws.everywhere = own_flaw(shape, family).or(flaws.everywhere);
        self.seen.insert(key, flaws);
        flaws
    }

    /// Warns if `flaws` affect `user`, which reads the field outside the solid if `outward`, and
    /// otherwise inside.
    fn check_use(&mut self, id: ShapeId, user: &str, flaws: DistanceFlaws, outward: bool) {
        let near_edges = if outward { flaws.near_edges_outside } else { flaws.near_edges_inside };
        if let Some(cause) = flaws.everywhere {
            self.warn(id, user, cause);
        } else if near_edges {
            self.warn(id, user, "near the edges of its set operations (`family: exact` is one)");
        }
    }
}

/// Why this shape spoils the distance even if its children's fields are exact, if it does.
fn own_flaw(shape: &Shape, family: Family) -> Option<&'static str> {
    Some(match shape {
        Shape::Function { .. } => "because of a `function`",
        Shape::Trim { .. } => "because of a `trim`",
        Shape::Graded { grading, .. } if grading.is_offset() => "because of a graded offset",
        Shape::Graded { .. } => "because of a graded thickness",
        Shape::Primitive { primitive: Primitive::Tpms(_), .. } => "because of a `tpms`",
        Shape::Primitive { primitive: Primitive::Volume(volume), .. } if !volume.is_distance => {
            "unless its `volume` holds one, or has `distance: true`"
        }
        Shape::Primitive { primitive: Primitive::Polygon(polygon), .. } if polygon.smooth => {
            "because of a smooth polygon"
        }
        Shape::Warped(_, warp) if !matches!(warp, Warp::Revolve | Warp::Flatten) => {
            "because of a twist, taper or bend"
        }
        Shape::Placed { placement, gain, .. }
            if largest_stretch(&placement.matrix3) > gain * 1.000_001 =>
        {
            "because of a non-uniform `scale`"
        }
        Shape::Set { blend: Some(Blend::Displacement(_)), .. } => "because of a displacement blend",
        Shape::Set { blend: None, .. } | Shape::Repeated(..)
            if matches!(family, Family::RFunction(_)) =>
        {
            "because of R-functions"
        }
        _ => return None,
    })
}
