//! Splits the operands of exact set operations into smooth faces, and finds points on them.

use glam::{DAffine3, DMat3, DVec3};

use crate::eval::program::{Frame, Node, Op};
use crate::eval::{GEOMETRY, Probe, Program, Tape};
use crate::math::{Aabb, Dual, frame_along};
use crate::model::operator::Rule;
use crate::model::primitive::{Primitive, Solid, ellipsoid};

/// Past this many edges a polygon is treated as one face.
const MOST_POLYGON_FACES: usize = 400;
const MOST_STEPS: usize = 40;

pub struct Operands {
    pub faces: Vec<Face>,
    /// Whether every operand is a true distance and every operation is min or max.
    pub are_true: bool,
    /// The sign where min/max is already true, as outside a plain union; otherwise zero.
    pub true_side: f64,
    /// Around every bounded operand, and the origins of the endless ones.
    pub extent: Aabb,
    /// By step, a box around the primitive there; all of space for other steps.
    pub boxes: Vec<Aabb>,
}

pub struct Face {
    /// The step of the operand that this is part of.
    pub operand: usize,
    /// `None` where the face is the whole operand.
    surface: Option<Surface>,
    /// False where the face runs smoothly into its neighbours, or stands for several.
    pub meets_others: bool,
    /// The smallest radius of curvature, roughly.
    pub detail: f64,
}

struct Surface {
    map: DAffine3,
    primitive: Primitive,
    offset: f64,
}

pub struct Foot {
    pub face: usize,
    pub point: DVec3,
    pub normal: DVec3,
    pub distance: f64,
}

/// A point where `N` faces meet.
#[derive(Clone, Copy)]
pub struct Meeting<const N: usize> {
    pub point: DVec3,
    pub normals: [DVec3; N],
}

impl Meeting<2> {
    pub fn tangent(&self) -> DVec3 {
        self.normals[0].cross(self.normals[1]).normalize_or_zero()
    }
}

impl Operands {
    pub fn new(program: &Program) -> Self {
        let root = program.tape.start(GEOMETRY);
        let true_side = program.node(&program.tape, root).gain.signum();
        let boxes = vec![Aabb::ALL; program.tape.len()];
        let mut operands =
            Self { faces: Vec::new(), are_true: true, true_side, extent: Aabb::EMPTY, boxes };
        operands.collect(program, root, 1.0);
        if !operands.are_true {
            operands.true_side = 0.0;
        }
        operands
    }

    fn collect(&mut self, program: &Program, step: usize, gain: f64) {
        let node = program.node(&program.tape, step);
        let gain = gain * node.gain;
        match &node.op {
            Op::Fold(rule) if has_sign_of_min(node) => {
                self.are_true &= *rule == Rule::Min;
                if gain.signum() != self.true_side {
                    self.true_side = 0.0;
                }
                for operand in program.tape.operands(step) {
                    self.collect(program, operand, gain);
                }
            }
            Op::Primitive(frame, primitive) => {
                let is_unit =
                    (gain.abs() * frame.stretch - 1.0).abs() < 1e-9 && frame.keeps_angles();
                self.are_true &= is_unit && primitive.has_unit_slope() && node.bias == 0.0;
                self.add_primitive(step, node, frame, primitive);
            }
            _ => {
                self.are_true = false;
                self.faces.push(Face {
                    operand: step,
                    surface: None,
                    meets_others: true,
                    detail: f64::INFINITY,
                });
            }
        }
    }

    fn add_primitive(&mut self, operand: usize, node: &Node, frame: &Frame, primitive: &Primitive) {
        let offset = node.bias / node.gain;
        if frame.map.matrix3.determinant() != 0.0 {
            let placement = frame.map.inverse();
            let bounds = Aabb::of_support(&placement, |d| primitive.support(d, offset.max(0.0)));
            self.boxes[operand] = bounds;
            let origin = placement.translation;
            let finite = |side: DVec3| DVec3::select(side.is_finite_mask(), side, origin);
            self.extent = self.extent.hull(Aabb::new(finite(bounds.min), finite(bounds.max)));
        }
        let (parts, rounding) = smooth_parts(primitive);
        let is_convex = matches!(primitive, Primitive::Solid(..));
        let is_smooth = parts.is_empty() || offset + rounding > 0.0;
        let mut add = |placement: DAffine3, primitive: Primitive, meets_others| {
            let detail = smallest_radius(&primitive).max(offset.abs()) / frame.stretch;
            let surface = Surface { map: placement.inverse() * frame.map, primitive, offset };
            self.faces.push(Face { operand, surface: Some(surface), meets_others, detail });
        };
        add(DAffine3::IDENTITY, primitive.clone(), is_smooth);
        for (placement, part) in parts {
            add(placement, part, !is_smooth || !is_convex);
        }
    }
}

pub fn has_sign_of_min(node: &Node) -> bool {
    let is_set_operation = matches!(
        node.op,
        Op::Fold(Rule::Min | Rule::Sardf(_) | Rule::RFunction(_) | Rule::Orthogonal)
    );
    is_set_operation && node.bias == 0.0
}

fn smallest_radius(primitive: &Primitive) -> f64 {
    match *primitive {
        Primitive::Solid(Solid::Sphere | Solid::Tube | Solid::Capsule, [radius, ..]) => radius,
        Primitive::Solid(Solid::Torus, [_, minor, ..]) => minor,
        Primitive::Solid(Solid::Cuboid | Solid::Rectangle, [.., round]) => round,
        Primitive::Solid(Solid::Cone, [base, top, ..]) => base.max(top) / 8.0,
        Primitive::Solid(Solid::Ellipsoid, [a, b, c, _]) => {
            a.min(b).min(c).powi(2) / a.max(b).max(c)
        }
        _ => f64::INFINITY,
    }
}

/// The surfaces that a primitive with edges is cut from, and the radius that rounds those edges.
fn smooth_parts(primitive: &Primitive) -> (Vec<(DAffine3, Primitive)>, f64) {
    let plane =
        |point: DVec3, normal: DVec3| (frame_along(point, normal), Solid::HalfSpace.sized([]));
    let pair = |axis: DVec3, half: f64| [plane(axis * half, axis), plane(-axis * half, -axis)];
    let capped = |side: Primitive, placement, half| {
        [(placement, side)].into_iter().chain(pair(DVec3::Z, half)).collect()
    };
    match *primitive {
        Primitive::Solid(solid @ (Solid::Cuboid | Solid::Rectangle), sizes @ [.., round]) => {
            let axes = if solid == Solid::Cuboid { 0..3 } else { 0..2 };
            (axes.flat_map(|axis| pair(DVec3::AXES[axis], sizes[axis] + round)).collect(), round)
        }
        Primitive::Solid(Solid::Slab, [half, ..]) => {
            (pair(DVec3::Z, half).to_vec(), f64::NEG_INFINITY)
        }
        Primitive::Solid(Solid::Cylinder, [radius, half, ..]) => {
            (capped(Solid::Tube.sized([radius]), DAffine3::IDENTITY, half), 0.0)
        }
        Primitive::Solid(Solid::Cone, [base, top, half, _]) => {
            // The side alone: the same cone, carried on well past both caps or up to its apex.
            let flare = (top - base) / (2.0 * half);
            let further = |radius: f64, flare: f64| {
                let wanted = 100.0 * (half + base + top);
                if flare < 0.0 { wanted.min(radius / -flare) } else { wanted }
            };
            let below = further(base, -flare);
            let above = further(top, flare);
            let side = Solid::Cone.sized([
                base - flare * below,
                top + flare * above,
                half + below.midpoint(above),
            ]);
            (capped(side, DAffine3::from_translation(DVec3::Z * (above - below) / 2.0), half), 0.0)
        }
        Primitive::Polygon(ref polygon)
            if polygon.edges.len() <= MOST_POLYGON_FACES && !polygon.smooth =>
        {
            let area: f64 = polygon.edges.iter().map(|[a, b]| a.cross(*b).z).sum();
            let outward = |[a, b]: &[DVec3; 2]| {
                plane(*a, (b - a).cross(DVec3::Z).normalize() * area.signum())
            };
            (polygon.edges.iter().map(outward).collect(), 0.0)
        }
        _ => (Vec::new(), 0.0),
    }
}

/// Evaluates faces, with the scratch space that this needs.
pub struct Faces<'a> {
    program: &'a Program,
    pub list: &'a [Face],
    probe: Probe<'a, Dual<f64>>,
}

impl<'a> Faces<'a> {
    pub fn new(program: &'a Program, operands: &'a Operands) -> Self {
        Self { program, list: &operands.faces, probe: Probe::first_order(program) }
    }

    /// How near to a face counts as on it.
    pub fn tolerance(&self, p: DVec3) -> f64 {
        1e-12 * self.program.size + 1e-14 * p.abs().max_element()
    }

    /// The min/max field and its gradient, by the whole tape unless one that holds at `p` is given.
    pub fn whole(&mut self, tape: Option<&Tape>, p: DVec3) -> (f64, DVec3) {
        self.probe.slope(tape.unwrap_or(&self.program.tape), p)
    }

    fn field(&mut self, face: usize, p: DVec3) -> (f64, DVec3) {
        let Some(surface) = &self.list[face].surface else {
            return self.probe.slope_of_step(&self.program.tape, self.list[face].operand, p);
        };
        let field = surface.primitive.at(Dual::variables(surface.map.transform_point3(p).into()));
        (field.value + surface.offset, surface.map.matrix3.transpose() * DVec3::from(field.slope))
    }

    /// The distance to a face, to first order, and its unit normal.
    pub fn plane(&mut self, face: usize, p: DVec3) -> (f64, DVec3) {
        first_order(self.field(face, p))
    }

    pub fn operand_distance(&mut self, face: usize, p: DVec3) -> f64 {
        first_order(self.probe.slope_of_step(&self.program.tape, self.list[face].operand, p)).0
    }

    /// Newton's method, by the shortest step that lands on all `N` tangent planes.
    pub fn meet<const N: usize>(
        &mut self,
        faces: [usize; N],
        mut point: DVec3,
    ) -> Option<Meeting<N>> {
        for _ in 0..MOST_STEPS {
            let planes = faces.map(|face| self.plane(face, point));
            let normals = planes.map(|(_, normal)| normal);
            if planes.iter().all(|(distance, _)| distance.abs() <= self.tolerance(point)) {
                return Some(Meeting { point, normals });
            }
            let (rows, distances) = match planes[..] {
                [(a, u), (b, v), (c, w)] => ([u, v, w], [a, b, c]),
                [(a, u), (b, v)] => ([u, v, u.cross(v).normalize_or_zero()], [a, b, 0.0]),
                _ => {
                    point -= planes[0].1 * planes[0].0;
                    continue;
                }
            };
            let matrix = DMat3::from_cols(rows[0], rows[1], rows[2]).transpose();
            if matrix.determinant().abs() < 1e-7 {
                return None;
            }
            point -= matrix.inverse() * DVec3::from(distances);
        }
        None
    }

    /// A point on all `N` faces from which `p` lies straight out, by damped descent along them.
    pub fn slide_toward<const N: usize>(
        &mut self,
        faces: [usize; N],
        p: DVec3,
    ) -> Option<Meeting<N>> {
        let mut on = self.meet(faces, p)?;
        let mut damping = 1.0;
        for _ in 0..4 * MOST_STEPS {
            let offset = p - on.point;
            let sideways = match on.normals[..] {
                [a, b] => offset.project_onto_normalized(a.cross(b).normalize_or_zero()),
                _ => offset.reject_from_normalized(on.normals[0]),
            };
            // The error in the distance is of the order of the square of this step.
            if sideways.length() * damping < 1e6 * self.tolerance(p) {
                break;
            }
            match self.meet(faces, on.point + sideways * damping) {
                Some(next) if next.point.distance(p) < offset.length() => on = next,
                _ => damping /= 2.0,
            }
        }
        Some(on)
    }

    /// Adds a face's locally nearest points to `feet`, unless they are surely beyond `limit`.
    pub fn add_feet(&mut self, face: usize, p: DVec3, limit: f64, feet: &mut Vec<Foot>) {
        let mut add = |point: DVec3, normal| {
            feet.push(Foot { face, point, normal, distance: point.distance(p) })
        };
        let (distance, slope) = self.field(face, p);
        let has_unit_slope = (slope.length() - 1.0).abs() < 1e-9;
        if has_unit_slope && self.list[face].surface.is_some() && distance.abs() >= limit {
            return;
        }
        let straight = p - slope * distance;
        if has_unit_slope && self.field(face, straight).0.abs() <= self.tolerance(p) {
            add(straight, slope);
        } else if let Some(on) = self.slide_toward([face], p) {
            add(on.point, on.normals[0]);
        }
        let Some(Surface { map, primitive, .. }) = &self.list[face].surface else { return };
        if let (Primitive::Solid(Solid::Ellipsoid, sizes), true) = (primitive, distance > 0.0) {
            let far_side = ellipsoid::second_foot(map.transform_point3(p), *sizes);
            if let Some(on) = self.meet([face], map.inverse().transform_point3(far_side)) {
                add(on.point, on.normals[0]);
            }
        }
    }
}

/// On an axis or a centre any direction is a normal; this one is unlikely to be special.
fn first_order((value, slope): (f64, DVec3)) -> (f64, DVec3) {
    match slope.normalize_and_length() {
        (_, 0.0) => (value, DVec3::new(0.48, 0.6, 0.64)),
        (normal, length) => (value / length, normal),
    }
}
