//! Builds shapes that are made from other shapes, and the operators that join them.

use isograde_core::error::{Error, Place, Result};
use isograde_core::limits;
use isograde_core::model::operator::{Family, RFunction};
use isograde_core::model::shape::{self, Blend, Operation, Shape, ShapeId};
use isograde_core::model::warp::Warp;

use super::builder::{Builder, WaitingFill};
use super::definitions::Lookup;
use super::numbers::Range;
use super::syntax::shape::{self as written, Kind, Operators, ShapeRef};
use super::syntax::value::{At, Either, Scalar};

impl<'d> Builder<'d> {
    pub fn named_shape(&mut self, name: &str) -> Result<ShapeId> {
        match self.named_shapes.look_up(name)? {
            Lookup::Unknown => Err(Error::unknown("shape", name, self.named_shapes.names())),
            Lookup::Known(id) => Ok(id),
            Lookup::Begun(written) => {
                let id = self.shape(written)?;
                self.named_shapes.finish(id)
            }
        }
    }

    pub fn shape(&mut self, written: &'d ShapeRef) -> Result<ShapeId> {
        isograde_core::run::checkpoint()?;
        let place = self.place(written);
        let node = match &written.value {
            Either::Scalar(name) => return self.named_shape(name.text()).map_err(|e| e.at(place)),
            Either::Compound(node) => &**node,
        };
        if self.stock.depth >= limits::SHAPE_DEPTH {
            return Err(shape::too_deep().at(place));
        }
        self.stock.depth += 1;
        // `depth` is a filled shape's only in the expressions of the fill itself.
        let filled_shape = self.filled_shape.take();
        let mut bare = self.bare_shape(node, &place).map_err(|error| error.at(place.clone()))?;
        self.stock.depth -= 1;
        if let Some(fill) = &node.fill {
            // The shape within may have a name, under which it stays as it is.
            bare = self.shapes.add(Shape::Coated(bare), place.clone())?;
            let replaces = matches!(only_kind(node)?, Kind::Shape(_) | Kind::Part(_));
            self.waiting_fills.push(WaitingFill { shape: bare, fill, replaces });
        }
        let modified = self.modified(bare, node, &place);
        self.filled_shape = filled_shape;
        modified
    }

    fn bare_shape(&mut self, node: &'d written::Shape, place: &Place) -> Result<ShapeId> {
        let kind = only_kind(node)?;
        let is_set = matches!(kind, Kind::Union(_) | Kind::Intersection(_) | Kind::Difference(_));
        if let Some(blend) = node.blend.as_ref().filter(|_| !is_set) {
            return Err(self
                .place(blend)
                .error("`blend` belongs on a union, intersection or difference"));
        }
        let shape = match kind {
            Kind::Sphere(ball) => self.ball(ball, false)?,
            Kind::Circle(ball) => self.ball(ball, true)?,
            Kind::Box(block) => self.block(block, false)?,
            Kind::Rectangle(block) => self.block(block, true)?,
            Kind::Cylinder(cylinder) => self.cylinder(cylinder)?,
            Kind::Cone(cone) => self.cone(cone)?,
            Kind::Capsule(capsule) => self.capsule(capsule)?,
            Kind::Torus(torus) => self.torus(torus)?,
            Kind::Ellipsoid(ellipsoid) => self.ellipsoid(ellipsoid)?,
            Kind::HalfSpace(half_space) => self.half_space(half_space)?,
            Kind::Quadric(quadric) => self.quadric(quadric)?,
            Kind::Function(function) => self.function(function)?,
            Kind::Tpms(tpms) => self.tpms(tpms, place)?,
            Kind::Lattice(lattice) => self.lattice(lattice, place)?,
            Kind::Foam(foam) => self.foam(foam, place)?,
            Kind::Packing(packing) => self.packing(packing, place)?,
            Kind::Loft(loft) => self.loft(loft, place)?,
            Kind::Sweep(sweep) => self.sweep(sweep, place)?,
            Kind::Polygon(polygon) => self.polygon(polygon)?,
            Kind::Mesh(mesh) => self.mesh(mesh)?,
            Kind::Spheres(table) => self.spheres(&table.file)?,
            Kind::Struts(table) => self.struts(&table.file)?,
            Kind::Volume(volume) => self.volume(volume)?,
            Kind::Union(operands) => self.set(Operation::Union, operands, node)?,
            Kind::Intersection(operands) => self.set(Operation::Intersection, operands, node)?,
            Kind::Difference(operands) => self.set(Operation::Difference, operands, node)?,
            Kind::Shape(inner) => return self.shape(inner),
            Kind::Part(part) => return self.part(part),
            Kind::Complement(inner) => Shape::Complement(self.shape(inner)?),
            Kind::Revolve(revolve) => Shape::Warped(self.shape(&revolve.profile)?, Warp::Revolve),
            Kind::Extrude(extrude) => Shape::Extrude {
                profile: self.shape(&extrude.profile)?,
                height: self.number("height", &extrude.height, Range::Positive)?,
            },
            Kind::Trim(trim) => Shape::Trim {
                surface: self.shape(&trim.surface)?,
                region: self.shape(&trim.region)?,
                method: trim.method.unwrap_or_default(),
            },
        };
        self.shapes.add(shape, place.clone())
    }

    fn set(
        &mut self,
        operation: Operation,
        operands: &'d [ShapeRef],
        node: &written::Shape,
    ) -> Result<Shape> {
        if operands.is_empty() {
            return Err(Error::input("a set operation needs at least one shape"));
        }
        let operands = operands.iter().map(|operand| self.shape(operand)).collect::<Result<_>>()?;
        let blend = match node.blend.as_deref().map(|blend| (blend, &blend.value)) {
            None => None,
            Some((at, Either::Scalar(radius))) => {
                let radius = self.constant(at, radius)?;
                Some(Blend::Arc(Range::NotNegative.check(radius, "blend", || self.place(at))?))
            }
            Some((_, Either::Compound(bump))) => Some(Blend::Displacement([
                self.number("a0", &bump.a0, Range::Any)?,
                self.number("a1", &bump.a1, Range::Positive)?,
                self.number("a2", &bump.a2, Range::Positive)?,
            ])),
        };
        Ok(Shape::Set { operation, operands, blend })
    }

    pub fn family(&mut self, operators: &At<Operators>) -> Result<Family> {
        use written::Family::{Exact, Minmax, Rfunction, Sardf};
        let Operators { family, radius, alpha, p, m } = &operators.value;
        let system = match (family.unwrap_or_default(), radius, alpha, p, m) {
            (Sardf, radius, None, None, None) => {
                let radius = radius.as_ref().map(|r| self.number("radius", r, Range::Positive));
                return Ok(Family::Sardf(radius.transpose()?));
            }
            (Minmax, None, None, None, None) => return Ok(Family::MinMax),
            (Exact, None, None, None, None) => return Ok(Family::Exact),
            (Rfunction, None, None, None, None) => RFunction::Alpha(0.0),
            (Rfunction, None, Some(alpha), None, None) => self.alpha(alpha)?,
            (Rfunction, None, None, Some(p), None) => match self.number("p", p, Range::Count)? {
                even if even % 2.0 == 0.0 => RFunction::P(even),
                _ => return Err(self.place(p).error("`p` must be even, or R_p is no R-function")),
            },
            (Rfunction, None, None, None, Some(m)) => {
                match self.number("m", m, Range::NotNegative)? {
                    order if order <= 16.0 => RFunction::M(order),
                    _ => return Err(self.place(m).error("`m` must be at most 16")),
                }
            }
            _ => {
                let error = self.place(operators).error("these keys do not belong to one family");
                return Err(error
                    .help("sardf takes `radius`; rfunction at most one of `alpha`, `p` and `m`"));
            }
        };
        Ok(Family::RFunction(system))
    }

    fn alpha(&mut self, alpha: &At<Scalar>) -> Result<RFunction> {
        if alpha.text() == "variable" {
            return Ok(RFunction::VariableAlpha);
        }
        match self.number("alpha", alpha, Range::Any)? {
            value if value > -1.0 && value <= 1.0 => Ok(RFunction::Alpha(value)),
            _ => Err(self
                .place(alpha)
                .error("`alpha` must be above −1 and at most 1, or `variable`")),
        }
    }
}

fn only_kind(node: &written::Shape) -> Result<Kind<'_>> {
    let key = |index: usize| written::Shape::KEYS[index].trim_start_matches("r#");
    let mut kinds = node.kinds();
    match (kinds.next(), kinds.next()) {
        (Some((_, kind)), None) => Ok(kind),
        (Some((first, _)), Some((second, _))) => {
            let message = format!(
                "a shape has one kind, but this has `{}` and `{}`",
                key(first),
                key(second)
            );
            Err(Error::input(message).help("list them under `union`, each after a `-`"))
        }
        _ => {
            let keys: Vec<_> = (0..written::Shape::KEYS.len()).map(key).collect();
            let help = format!("add one of: {}", keys.join(", "));
            Err(Error::input("this shape has no kind, or an empty one").help(help))
        }
    }
}
