//! The simpler surfaces that a primitive is made of, and those that divide it where it is rounded.

use glam::{DAffine3, DVec3};
use isograde_core::math::frame_along;
use isograde_core::model::primitive::{Primitive, Solid};

/// Past this many edges a polygon is treated as one face.
const MOST_POLYGON_FACES: usize = 400;

/// A surface, and its placement in the primitive's frame.
type Part = (DAffine3, Primitive);

fn plane(point: DVec3, normal: DVec3) -> Part {
    (frame_along(point, normal), Solid::HalfSpace.sized([]))
}

fn pair(axis: DVec3, half: f64) -> [Part; 2] {
    [plane(axis * half, axis), plane(-axis * half, -axis)]
}

pub fn smallest_radius(primitive: &Primitive) -> f64 {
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
pub fn smooth_parts(primitive: &Primitive) -> (Vec<Part>, f64) {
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

/// The surfaces that cut a primitive where its roundings begin, or rather where they have left the
/// flat or straight part by `gap`. A face that lies on that part ends there, with no angle to find.
pub fn seams(primitive: &Primitive, offset: f64, gap: f64) -> Vec<Part> {
    let Primitive::Solid(solid, sizes) = *primitive else { return Vec::new() };
    let radius = offset
        + match solid {
            Solid::Cuboid | Solid::Rectangle => sizes[3],
            Solid::Capsule => sizes[0],
            _ => 0.0,
        };
    if radius <= 0.0 {
        return Vec::new();
    }
    let beyond = (2.0 * radius * gap).sqrt();
    let across = |axis: usize| pair(DVec3::AXES[axis], sizes[axis] + beyond);
    let ends = pair(DVec3::Z, sizes[1] + beyond);
    match solid {
        Solid::Cuboid => (0..3).flat_map(across).collect(),
        Solid::Rectangle => (0..2).flat_map(across).collect(),
        Solid::Capsule => ends.to_vec(),
        Solid::Cylinder => {
            let rim = (DAffine3::IDENTITY, Solid::Tube.sized([sizes[0] + beyond]));
            ends.into_iter().chain([rim]).collect()
        }
        _ => Vec::new(),
    }
}
