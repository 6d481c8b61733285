//! Boxes that are sure to hold a shape.
//!
//! A query is passed down the construction tree. It gathers the placements on the way, flips its
//! sign at each complement, and widens its margin for offsets and blends. The primitives answer
//! from their support functions, and set operations combine the answers.

use glam::{DAffine3, DVec3};

use super::operator::{Family, RFunction, Rule};
use super::primitive::{Primitive, Solid};
use super::shape::{Grading, Operation, Shape, ShapeId, Shapes};
use crate::limits;
use crate::math::{Aabb, Interval, V3, clip_polygon};

/// Asks for a box around the points where `sign · field ≥ −margin`, after `placement`.
#[derive(Clone, Copy)]
struct BoundsQuery {
    placement: DAffine3,
    family: Family,
    sign: f64,
    margin: f64,
    /// Within the search for how far a graded offset reaches, which must not nest.
    is_trial: bool,
}

/// The set {normal · p ≤ reach}.
#[derive(Clone, Copy)]
struct ClipPlane {
    normal: DVec3,
    reach: f64,
}

/// A convex region that holds a shape: a box, cut by any half-spaces that are not aligned with it.
struct ClippedBox {
    bounds: Aabb,
    planes: Vec<ClipPlane>,
}

/// Answers queries about the shapes of one model.
struct BoundsFinder<'a> {
    shapes: &'a Shapes,
    /// The SARDF radius where the scene gives none. It is `None` while measuring the construction
    /// box, from which that radius is derived.
    default_radius: Option<f64>,
}

/// A box that holds every point where the field is not negative.
pub fn of_solid(shapes: &Shapes, id: ShapeId, family: Family, default_radius: f64) -> Aabb {
    BoundsFinder { shapes, default_radius: Some(default_radius) }.root(id, family)
}

/// The box that the default SARDF radius is taken from. The scene format defines it from the
/// primitives' own boxes, with no rounding and no cuts, so it must not be made any tighter.
pub fn of_construction(shapes: &Shapes, id: ShapeId) -> Aabb {
    BoundsFinder { shapes, default_radius: None }.root(id, Family::MinMax)
}

impl BoundsFinder<'_> {
    fn is_construction(&self) -> bool {
        self.default_radius.is_none()
    }

    fn root(&self, id: ShapeId, family: Family) -> Aabb {
        let placement = DAffine3::IDENTITY;
        let query = BoundsQuery { placement, family, sign: 1.0, margin: 0.0, is_trial: false };
        self.hull(id, query).into_box()
    }

    /// The box in the shape's own frame, ignoring the placements above it.
    fn unplaced(&self, id: ShapeId, query: BoundsQuery) -> Aabb {
        self.hull(id, BoundsQuery { placement: DAffine3::IDENTITY, ..query }).into_box()
    }

    fn hull(&self, id: ShapeId, query: BoundsQuery) -> ClippedBox {
        let with_margin = |margin| BoundsQuery { margin, ..query };
        match self.shapes[id] {
            Shape::Primitive { ref primitive, placement, .. } => {
                let placement = query.placement * placement;
                let hull = primitive_hull(primitive, BoundsQuery { placement, ..query });
                if self.is_construction() { hull.into_box().into() } else { hull }
            }
            Shape::Set { operation: Operation::Difference, ref operands, .. }
                if self.is_construction() && query.sign > 0.0 =>
            {
                self.hull(operands[0], query)
            }
            Shape::Set { operation, ref operands, blend } => {
                let rule = self
                    .default_radius
                    .map_or(Rule::Min, |r| operation.rule(query.family, blend, r));
                let operands = operands.iter().map(|operand| (*operand, query.placement));
                self.set(operation, rule, operands.len(), operands, query)
            }
            Shape::Repeated(child, ref repeat) => {
                let rule = self
                    .default_radius
                    .map_or(Rule::Min, |r| Operation::Union.rule(query.family, None, r));
                // The copies of an array lie within the box of those at its corners.
                let copies = match repeat.corners().filter(|_| query.sign > 0.0) {
                    Some(corners) => corners.to_vec(),
                    None => repeat.placements().collect(),
                };
                let copies = copies.into_iter().map(|own| (child, query.placement * own));
                self.set(Operation::Union, rule, repeat.count() as usize, copies, query)
            }
            Shape::Complement(child) => {
                self.hull(child, BoundsQuery { sign: -query.sign, ..query })
            }
            Shape::Offset(child, by) => {
                self.hull(child, with_margin((query.margin + query.sign * by).max(0.0)))
            }
            Shape::WithFamily(child, family) => self.hull(child, BoundsQuery { family, ..query }),
            Shape::Filled(child) | Shape::Glued { bodies: child, .. } => self.hull(child, query),
            Shape::Placed { shape, placement, gain } => {
                let placement = query.placement * placement;
                self.hull(shape, BoundsQuery { placement, ..with_margin(query.margin / gain) })
            }
            Shape::Warped(child, warp) => {
                warp.bounds(self.unplaced(child, query)).placed(&query.placement).into()
            }
            _ if query.sign < 0.0 => Aabb::ALL.into(),
            Shape::Shell(child, _) => self.hull(child, query),
            Shape::Extrude { profile, height } => {
                let mut bounds = self.unplaced(profile, query);
                let half = height / 2.0 + query.margin;
                (bounds.min.z, bounds.max.z) = (-half, half);
                bounds.placed(&query.placement).into()
            }
            Shape::Trim { surface, region, method } => {
                use super::operator::TrimMethod::{Normalized, Orthogonalized, Simple, Smooth};
                // Every method keeps −field ≥ |surface| except `simple`, whose field is a square
                // root.
                let region_margin = match method {
                    _ if query.margin == 0.0 => 0.0,
                    Normalized | Smooth => query.margin,
                    Simple => query.margin * query.margin,
                    Orthogonalized => 2.0 * query.margin,
                };
                let region = self.hull(region, with_margin(region_margin));
                if method == Simple && query.margin > 0.0 {
                    return region;
                }
                region.overlap(self.hull(surface, query))
            }
            Shape::Graded { skeleton, ref grading } if grading.is_offset() => {
                match self.farthest_offset(skeleton, grading, query) {
                    Some(by) => self.hull(skeleton, with_margin(query.margin + by)),
                    None => Aabb::ALL.into(),
                }
            }
            Shape::Function { .. }
            | Shape::Thickened(..)
            | Shape::Graded { .. }
            | Shape::Coordinate(_)
            | Shape::OfCopy { .. } => Aabb::ALL.into(),
        }
    }

    /// The most that a graded offset moves the surface, if that can be proved.
    ///
    /// Space is searched in ever thinner layers around the shape. One that lies farther out than
    /// the offset's greatest value within it holds no solid.
    fn farthest_offset(
        &self,
        shape: ShapeId,
        grading: &Grading,
        query: BoundsQuery,
    ) -> Option<f64> {
        /// Each layer's inner distance over its outer one. A steeper offset needs `bounds`.
        const NARROWING: f64 = 0.7;
        let formula = &grading.formula;
        let input = |index: usize| {
            self.shapes.data(formula.shapes[index]).map_or(Interval::ALL, |data| data.whole_range())
        };
        let highest = |bounds: Aabb| {
            let [x, y, z] = [0, 1, 2].map(|axis| Interval::new(bounds.min[axis], bounds.max[axis]));
            formula.range_in(V3::new(x, y, z), &input).high.max(0.0)
        };
        let mut outer = highest(Aabb::ALL).min(limits::LENGTH);
        while outer > limits::SMALLEST && !query.is_trial {
            let trial = BoundsQuery { margin: query.margin + outer, is_trial: true, ..query };
            let within = highest(self.unplaced(shape, trial));
            if within > NARROWING * outer {
                outer = outer.min(within);
                break;
            }
            outer = within;
        }
        (outer < limits::LENGTH).then_some(outer)
    }

    /// Bounds a set operation by intersecting or uniting the bounds of its operands, each of which
    /// comes with its placement. `count` includes any operands that the others make idle.
    fn set(
        &self,
        operation: Operation,
        rule: Rule,
        count: usize,
        operands: impl Iterator<Item = (ShapeId, DAffine3)>,
        query: BoundsQuery,
    ) -> ClippedBox {
        // Through a complement, a union is an intersection and the reverse.
        let outer_sign = query.sign * operation.result_sign();
        let intersects = outer_sign > 0.0;
        let margin = operand_margin(rule, intersects, query.margin, count);
        let mut result = ClippedBox::from(if intersects { Aabb::ALL } else { Aabb::EMPTY });
        for (index, (operand, placement)) in operands.enumerate() {
            let sign = outer_sign * operation.operand_sign(index);
            let hull = self.hull(operand, BoundsQuery { placement, sign, margin, ..query });
            result = if intersects {
                result.overlap(hull)
            } else {
                result.bounds.hull(hull.into_box()).into()
            };
        }
        result
    }
}

/// The margin with which to bound the operands of a set operation, so that the result is bounded
/// with `margin`. It is larger where a rule's result can exceed plain min or max.
fn operand_margin(rule: Rule, intersects: bool, margin: f64, operands: usize) -> f64 {
    let joins = operands as f64 - 1.0;
    let bulge = |radius: f64| radius * (joins * (1.0 - 0.5f64.sqrt())).min(1.0);
    match rule {
        Rule::Displacement([a0, ..]) => {
            let lift = if intersects { a0 } else { -a0 }.max(0.0) * joins;
            (margin + lift) * if intersects { 1.0 } else { operands as f64 }
        }
        Rule::Arc(radius) if !intersects => margin + bulge(radius),
        _ if margin == 0.0 => 0.0,
        // Each join is at least half its deciding operand, to the power m + 1.
        Rule::RFunction(RFunction::M(m)) => {
            let back = |level: &f64| Some((2.0 * level).powf(1.0 / (m + 1.0)));
            std::iter::successors(Some(margin), back).take(operands).fold(0.0, f64::max)
        }
        _ if intersects => margin,
        Rule::Sardf(radius) => margin + bulge(radius),
        // Outside, an R-union is never nearer to zero than the harmonic sum of its operands.
        Rule::RFunction(_) => margin * operands as f64,
        _ => margin,
    }
}

fn primitive_hull(primitive: &Primitive, query: BoundsQuery) -> ClippedBox {
    let support = |direction| primitive.support(direction, query.margin);
    let placed_plane = |outward: DVec3, reach: f64| {
        let normal = query.placement.matrix3.inverse().transpose() * outward;
        let reach = reach + normal.dot(query.placement.translation);
        ClipPlane { normal: normal.normalize(), reach: reach / normal.length() }
    };
    if let Primitive::Solid(Solid::HalfSpace, _) = primitive {
        let plane = placed_plane(DVec3::Z * query.sign, query.margin);
        return ClippedBox { bounds: Aabb::ALL, planes: vec![plane] };
    }
    if query.sign < 0.0 {
        return Aabb::ALL.into();
    }
    let mut hull = ClippedBox::from(Aabb::of_support(&query.placement, support));
    // The box of a slanting endless prism says nothing, but its sides still confine what it meets.
    if hull.bounds.size().to_array().iter().filter(|side| side.is_infinite()).count() > 1 {
        let sides = [DVec3::X, DVec3::Y, -DVec3::X, -DVec3::Y].map(|side| (side, support(side)));
        let sides = sides.into_iter().filter(|(_, reach)| reach.is_finite());
        hull.planes.extend(sides.map(|(side, reach)| placed_plane(side, reach)));
    }
    hull
}

impl From<Aabb> for ClippedBox {
    fn from(bounds: Aabb) -> Self {
        Self { bounds, planes: Vec::new() }
    }
}

impl ClippedBox {
    fn overlap(mut self, other: Self) -> Self {
        self.planes.extend(other.planes);
        Self { bounds: self.bounds.overlap(other.bounds), planes: self.planes }
    }

    /// The box of the region, which may be endless. The region is clipped to a large cube, and if
    /// it reaches that cube, to one twice as large, to find the sides on which it has no end.
    fn into_box(mut self) -> Aabb {
        const MOST_PLANES: usize = 2000;
        if self.planes.is_empty() || self.bounds.is_empty() {
            return self.bounds;
        }
        self.planes.truncate(MOST_PLANES);
        let sides = self.bounds.min.to_array().into_iter().chain(self.bounds.max.to_array());
        let known =
            sides.chain(self.planes.iter().map(|plane| plane.reach)).filter(|v| v.is_finite());
        let scale = known.fold(0.0, |most: f64, v| most.max(v.abs())).max(1e-30);
        let far = 1e4 * scale;
        let near = self.within(far);
        if near.is_empty() || near.min.abs().max(near.max.abs()).max_element() < 0.99 * far {
            return near.overlap(self.bounds);
        }
        // A side that moves with the limit is endless, however slowly it moves.
        let (wide, slack) = (self.within(2.0 * far), 1e-11 * far);
        let min = DVec3::select(wide.min.cmplt(near.min - slack), DVec3::NEG_INFINITY, near.min);
        let max = DVec3::select(wide.max.cmpgt(near.max + slack), DVec3::INFINITY, near.max);
        Aabb::new(min, max).overlap(self.bounds)
    }

    /// The box of the part within ±`far`. Each face is clipped by all the others.
    fn within(&self, far: f64) -> Aabb {
        let start = self.bounds.overlap(Aabb::new(DVec3::splat(-far), DVec3::splat(far)));
        let normals = DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
        let walls = normals.map(|normal| ClipPlane { normal, reach: start.support(normal) });
        let planes: Vec<ClipPlane> = self.planes.iter().copied().chain(walls).collect();
        Aabb::around((0..planes.len()).flat_map(|index| face_corners(&planes, index, far)))
    }
}

/// The corners of the polyhedron's face on one plane: a large square, clipped by the other planes.
/// There are none if the plane does not touch the polyhedron.
fn face_corners(planes: &[ClipPlane], index: usize, far: f64) -> Vec<DVec3> {
    let face = planes[index];
    let (u, v) = face.normal.any_orthonormal_pair();
    let mut corners = [u, v, -u, -v].map(|d| face.normal * face.reach + d * 4.0 * far).to_vec();
    for plane in planes
        .iter()
        .filter(|plane| plane.normal.distance(face.normal) > 1e-12 || plane.reach < face.reach)
    {
        corners = clip_polygon(&corners, plane.normal, plane.reach);
    }
    corners
}
