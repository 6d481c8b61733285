//! The primitives that a recovered scene is written in.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec2, DVec3};
use isograde_core::math::{Aabb, frame_along};
use isograde_core::model::primitive::{Polygon, Primitive, Solid};
use isograde_core::model::shape::ShapeId;
use isograde_eval::Probe;
use isograde_sample::Evaluator;

use super::bits::Bits;

/// A leaf of a recovered tree, in the part's frame. `axes` turns a box or a prism from its own
/// frame into the part's. A prism's `ends` lie along its own z, and a torus's `radii` are the major
/// and then the minor.
#[derive(Clone)]
pub enum TreePrimitive {
    Block {
        axes: DMat3,
        bounds: Aabb,
    },
    Prism {
        axes: DMat3,
        outline: Vec<DVec2>,
        ends: [f64; 2],
    },
    /// A cylinder, or a cone if the radii differ.
    Rod {
        ends: [DVec3; 2],
        radii: [f64; 2],
    },
    /// An endless cylinder.
    Tube {
        center: DVec3,
        axis: DVec3,
        radius: f64,
    },
    Sphere {
        center: DVec3,
        radius: f64,
    },
    Torus {
        center: DVec3,
        axis: DVec3,
        radii: [f64; 2],
    },
    HalfSpace {
        point: DVec3,
        normal: DVec3,
    },
    /// One of the user's named shapes.
    Given {
        name: String,
        shape: ShapeId,
        evaluator: Arc<Evaluator>,
    },
}

impl TreePrimitive {
    pub fn block(bounds: Aabb) -> Self {
        Self::Block { axes: DMat3::IDENTITY, bounds }
    }

    /// The samples that it holds.
    pub fn bits(&self, samples: &[DVec3]) -> Bits {
        if let Self::Given { shape, evaluator, .. } = self {
            let program = &evaluator.program;
            let root = evaluator.program.root(*shape);
            let mut probe = Probe::new(program);
            return Bits::of(samples, |p| probe.root(&program.tape, root, *p) > 0.0);
        }
        let Some((primitive, placement)) = self.primitive() else {
            return Bits::of(samples, |_| false);
        };
        let map = placement.inverse();
        let heights =
            if let Self::Prism { ends, .. } = self { ends[0]..ends[1] } else { f64::MIN..f64::MAX };
        Bits::of(samples, |p| {
            let own = map.transform_point3(*p);
            heights.contains(&own.z) && primitive.at::<f64>(own.into()) > 0.0
        })
    }

    /// The model's primitive and its placement. A prism comes without its ends. `None` for a user's
    /// shape, or if the lengths make no solid.
    fn primitive(&self) -> Option<(Primitive, DAffine3)> {
        let turned =
            |axes: DMat3, center: DVec3| DAffine3::from_mat3_translation(axes, axes * center);
        Some(match *self {
            Self::Block { axes, bounds } if bounds.size().min_element() > 0.0 => (
                Solid::Cuboid.sized((bounds.size() / 2.0).to_array()),
                turned(axes, bounds.center()),
            ),
            Self::Prism { axes, ref outline, ends } if ends[0] < ends[1] => {
                let (polygon, center) = Polygon::new(outline, false).ok()?;
                (Primitive::Polygon(Arc::new(polygon)), turned(axes, center))
            }
            Self::Rod { ends: [from, to], radii: [base, top] } if base.min(top) >= 0.0 => {
                let frame = frame_along(from.midpoint(to), (to - from).try_normalize()?);
                (Solid::Cone.sized([base, top, from.distance(to) / 2.0]), frame)
            }
            Self::Tube { center, axis, radius } => {
                (Solid::Tube.sized([radius]), frame_along(center, axis))
            }
            Self::Sphere { center, radius } => {
                (Solid::Sphere.sized([radius]), DAffine3::from_translation(center))
            }
            Self::Torus { center, axis, radii } if radii[0] > 0.0 => {
                (Solid::Torus.sized(radii), frame_along(center, axis))
            }
            Self::HalfSpace { point, normal } => {
                (Solid::HalfSpace.sized([]), frame_along(point, normal))
            }
            _ => return None,
        })
    }

    /// Every position and size in it.
    pub fn lengths(&mut self) -> Vec<&mut f64> {
        fn parts(vector: &mut DVec3) -> impl Iterator<Item = &mut f64> {
            AsMut::<[f64; 3]>::as_mut(vector).iter_mut()
        }
        match self {
            Self::Block { bounds, .. } => {
                parts(&mut bounds.min).chain(parts(&mut bounds.max)).collect()
            }
            Self::Prism { outline, ends, .. } => {
                outline.iter_mut().flat_map(|DVec2 { x, y }| [x, y]).chain(ends).collect()
            }
            Self::Rod { ends, radii } => ends.iter_mut().flat_map(parts).chain(radii).collect(),
            Self::Tube { center, radius, .. } | Self::Sphere { center, radius } => {
                parts(center).chain([radius]).collect()
            }
            Self::Torus { center, radii, .. } => parts(center).chain(radii).collect(),
            Self::HalfSpace { point, .. } => parts(point).collect(),
            Self::Given { .. } => Vec::new(),
        }
    }

    /// Moves one length, and those equal to it, so that a cylinder stays straight and upright.
    pub fn nudged(&self, by: f64, random: &mut fastrand::Rng) -> Self {
        let mut primitive = self.clone();
        let mut lengths = primitive.lengths();
        if let Some(old) = random.choice(0..lengths.len()).map(|index| *lengths[index]) {
            lengths.iter_mut().filter(|length| ***length == old).for_each(|length| **length += by);
        }
        primitive
    }
}
