//! Writes an intersection of half-spaces as a person would: boxes, prisms and capped cylinders.

use glam::{DMat3, DVec2, DVec3};
use isograde_core::math::{Aabb, frame_along};
use isograde_core::model::shape::Operation;

use super::bits::Bits;
use super::cloud::Cloud;
use super::detect::SurfacePatch;
use super::literals::{Literal, Literals};
use super::primitive::TreePrimitive;
use super::space::SampledSpace;
use super::surface::{AnalyticSurface, SurfaceKind};
use super::tree::Tree;

/// The sine of the angle within which planes count as parallel or perpendicular.
const SQUARE: f64 = 0.01;

/// An open side lies this share of the diagonal beyond the piece's samples, to clear the part.
const OVERHANG: f64 = 0.02;
/// Planes whose normals have a smaller sine meet in no edge whose direction can be trusted.
const DISTINCT: f64 = 0.1;
/// Corners within this share of the overhang are one, which clipping has doubled.
const SAME_CORNER: f64 = 0.01;

/// The half-space `normal · p ≤ level`.
#[derive(Clone, Copy)]
struct HalfSpace {
    normal: DVec3,
    level: f64,
}

/// The samples of a piece, which say how far its open sides must reach.
struct Extent {
    points: Vec<DVec3>,
    margin: f64,
}

impl Extent {
    /// The half-space that faces `normal` and holds all the points, with the margin to spare.
    fn side(&self, normal: DVec3) -> HalfSpace {
        let farthest = self.points.iter().map(|point| point.dot(normal)).fold(f64::MIN, f64::max);
        HalfSpace { normal, level: farthest + self.margin }
    }

    /// Takes the side that faces `normal` out of `sides`, and returns its level along `normal`. A
    /// side that is slightly tilted is measured near the point `through`. If there is none, the
    /// level lies just beyond the piece.
    fn take(&self, sides: &mut Vec<HalfSpace>, normal: DVec3, through: DVec3) -> f64 {
        match sides
            .iter()
            .position(|side| side.normal.distance(normal) < SQUARE)
            .map(|index| sides.remove(index))
        {
            Some(side) if side.normal == normal => side.level,
            Some(side) => side.level + (normal - side.normal).dot(through),
            None => self.side(normal).level,
        }
    }

    /// The lower and the upper level along `axis`, each found by [`Extent::take`].
    fn ends(&self, sides: &mut Vec<HalfSpace>, axis: DVec3, through: DVec3) -> [f64; 2] {
        [-self.take(sides, -axis, through), self.take(sides, axis, through)]
    }
}

/// The piece of the literals `own`, which holds the samples `members`, as a tree of primitives. The
/// insides of curved surfaces become round solids, capped by planes where they can be. The other
/// planes become a box or a prism, and any left over stay half-spaces. All those are intersected,
/// and the outsides of curved surfaces are then cut away as holes.
pub fn tree(own: &[Literal], members: &Bits, literals: &Literals, space: &SampledSpace) -> Tree {
    let points = members.members().map(|index| space.samples[index]).collect();
    let extent = Extent { points, margin: OVERHANG * space.bounds.size().length() };
    let surface = |literal: &Literal| literals.surfaces[literal / 2];
    let side = |literal: &Literal| {
        literals
            .outward(*literal)
            .map(|normal| HalfSpace { normal, level: normal.dot(surface(literal).origin) })
    };
    let mut sides: Vec<HalfSpace> = own.iter().filter_map(side).collect();
    let curved = |parity| {
        own.iter()
            .filter(move |literal| *literal % 2 == parity)
            .map(surface)
            .filter(|s| s.kind != SurfaceKind::Plane)
    };

    let mut primitives: Vec<TreePrimitive> =
        curved(0).map(|surface| solid(&surface, &mut sides, &extent)).collect();
    let needs_body = primitives.is_empty() && (sides.len() != 1 || curved(1).count() > 0);
    if sides.len() > 1 || needs_body {
        primitives.insert(0, polyhedron(&mut sides, &extent));
    }
    primitives.extend(sides.iter().map(|side| TreePrimitive::HalfSpace {
        point: side.normal * side.level,
        normal: side.normal,
    }));
    let body = primitives
        .into_iter()
        .map(Tree::Leaf)
        .reduce(|a, b| Tree::join(Operation::Intersection, a, b));
    let holes = curved(1).map(|surface| Tree::Leaf(solid(&surface, &mut Vec::new(), &extent)));
    holes.fold(body.unwrap_or(Tree::Leaf(TreePrimitive::block(space.bounds))), |body, hole| {
        Tree::join(Operation::Difference, body, hole)
    })
}

/// The solid within a curved patch, ending where the patch does. `None` for a plane.
pub fn around(patch: &SurfacePatch, cloud: &Cloud) -> Option<TreePrimitive> {
    let points = patch.members.iter().map(|index| cloud.points[*index]).collect();
    // A hole should break through.
    let extent = Extent { points, margin: if patch.side < 0.0 { cloud.tolerance } else { 0.0 } };
    let mut caps = [patch.surface.axis, -patch.surface.axis].map(|axis| extent.side(axis)).to_vec();
    (patch.surface.kind != SurfaceKind::Plane).then(|| solid(&patch.surface, &mut caps, &extent))
}

/// The solid within a curved surface. A cylinder or a cone takes its caps out of `sides`. A
/// cylinder without any is endless, and a cone ends at its apex at the latest.
fn solid(surface: &AnalyticSurface, sides: &mut Vec<HalfSpace>, extent: &Extent) -> TreePrimitive {
    let AnalyticSurface { kind, origin, axis, radius, extra } = *surface;
    let flip = axis[axis.abs().max_position()].signum();
    let is_capped = sides.iter().any(|side| side.normal.cross(axis).length() < SQUARE);
    let (axis, slope) = (axis * flip, extra * flip);
    let foot = origin - axis * axis.dot(origin);
    match kind {
        SurfaceKind::Sphere => TreePrimitive::Sphere { center: origin, radius },
        SurfaceKind::Torus => TreePrimitive::Torus { center: origin, axis, radii: [extra, radius] },
        SurfaceKind::Cylinder if !is_capped => TreePrimitive::Tube { center: foot, axis, radius },
        _ => {
            let radius_at = |level: f64| radius + slope * (level - axis.dot(origin));
            let short_of_apex = |level: f64| {
                if radius_at(level) < 0.0 { level - radius_at(level) / slope } else { level }
            };
            let levels = extent.ends(sides, axis, origin).map(short_of_apex);
            TreePrimitive::Rod {
                ends: levels.map(|level| foot + axis * level),
                radii: levels.map(|level| radius_at(level).max(0.0)),
            }
        }
    }
}

/// The box or the prism that accounts for the most of `sides`, which it takes out of the list. A
/// box wins a tie.
fn polyhedron(sides: &mut Vec<HalfSpace>, extent: &Extent) -> TreePrimitive {
    let pairs = || sides.iter().flat_map(|a| sides.iter().map(|b| (a.normal, b.normal)));
    let square =
        pairs().filter(|(a, b)| a.dot(*b).abs() < SQUARE).map(|(a, b)| (a, a.cross(b).normalize()));
    let frames = [DMat3::IDENTITY]
        .into_iter()
        .chain(square.map(|(x, z)| super::snap::upright([x, z.cross(x), z])));
    let on_box = |axes: &DMat3| {
        sides
            .iter()
            .filter(|side| (0..3).any(|i| side.normal.cross(axes.col(i)).length() < SQUARE))
            .count()
    };
    let axes =
        frames.collect::<Vec<_>>().into_iter().rev().max_by_key(on_box).unwrap_or(DMat3::IDENTITY);

    let edges = DVec3::AXES.into_iter().chain(
        pairs()
            .filter_map(|(a, b)| Some(a.cross(b)).filter(|edge| edge.length() > DISTINCT))
            .map(DVec3::normalize),
    );
    let is_on_prism = |side: &HalfSpace, axis: DVec3| {
        side.normal.dot(axis).abs() < SQUARE || side.normal.cross(axis).length() < SQUARE
    };
    let on_prism = |axis: &DVec3| sides.iter().filter(|side| is_on_prism(side, *axis)).count();
    let axis = edges.collect::<Vec<_>>().into_iter().rev().max_by_key(on_prism).unwrap_or(DVec3::Z);

    let through = isograde_core::math::mean(&extent.points);
    let is_prism = on_prism(&axis) > on_box(&axes);
    if is_prism {
        return prism(frame_along(DVec3::ZERO, axis).matrix3, sides, extent, through);
    }
    let [x, y, z] = [0, 1, 2].map(|index| extent.ends(sides, axes.col(index), through));
    TreePrimitive::Block {
        axes,
        bounds: Aabb::new(DVec3::new(x[0], y[0], z[0]), DVec3::new(x[1], y[1], z[1])),
    }
}

/// A prism along the z of `axes`. Its outline is a rectangle, clipped by each side that is parallel
/// to that axis.
fn prism(
    axes: DMat3,
    sides: &mut Vec<HalfSpace>,
    extent: &Extent,
    through: DVec3,
) -> TreePrimitive {
    let [[left, right], [front, back], ends] =
        [0, 1, 2].map(|index| extent.ends(sides, axes.col(index), through));
    let mut outline = vec![
        DVec3::new(left, front, 0.0),
        DVec3::new(right, front, 0.0),
        DVec3::new(right, back, 0.0),
        DVec3::new(left, back, 0.0),
    ];
    for side in sides.extract_if(.., |side| side.normal.dot(axes.z_axis).abs() < SQUARE) {
        let normal = axes.transpose() * side.normal;
        outline = isograde_core::math::clip_polygon(
            &outline,
            normal,
            side.level - normal.z * axes.z_axis.dot(through),
        );
    }
    let mut outline: Vec<DVec2> = outline.into_iter().map(DVec3::truncate).collect();
    outline.dedup_by(|a, b| a.distance(*b) < SAME_CORNER * extent.margin);
    TreePrimitive::Prism { axes, outline, ends }
}
