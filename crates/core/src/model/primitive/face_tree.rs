//! A tree of oriented bounding boxes over a mesh's faces: each box is turned to fit what it holds.
//!
//! Lofts and CAD tessellations are full of long, slanted slivers. Upright boxes around those
//! overlap so much that a search has to open nearly all of them.

use glam::{DMat3, DVec3};

use super::shortlist::{Cell, Pieces};
use super::triangle::Triangle;
use crate::math::{Aabb, Bvh, MOST_DEPTH, Mask, Real, V3};

/// Testing a face costs little more than testing a box, and fewer boxes take less memory.
const LEAF_FACES: usize = 8;
/// Covers the single precision of the boxes and of the points, relative to the lengths involved.
const SLACK: f64 = 1e-6;

pub struct FaceTree {
    pub faces: Bvh<Triangle>,
    /// One for each node.
    boxes: Vec<OrientedBox>,
}

struct OrientedBox {
    axes: [[f32; 3]; 3],
    /// Along each axis.
    middles: [f32; 3],
    halves: [f32; 3],
}

impl FaceTree {
    pub fn new(faces: Vec<Triangle>) -> Self {
        let faces = Bvh::with_leaves(faces, LEAF_FACES, Triangle::bounds);
        let whole = faces.bounds();
        let margin = SLACK * whole.min.abs().max(whole.max.abs()).length();
        let boxes = crate::parallel::map(faces.nodes.len(), |index| {
            let node = &faces.nodes[index];
            OrientedBox::around(&faces.items[node.items()], node.bounds, margin)
        });
        Self { faces, boxes }
    }

    /// The least squared distance to any face. All lanes walk the tree together.
    #[inline(always)]
    pub fn nearest_squared<R: Real>(&self, p: V3<R>) -> R {
        let mut best = p.x.constant(f64::INFINITY);
        let mut pending = [0; MOST_DEPTH];
        let mut count = usize::from(!self.boxes.is_empty());
        'pending: while count > 0 {
            count -= 1;
            let mut index = pending[count];
            if !self.boxes[index].least_squared(p).le(best).any() {
                continue;
            }
            while let Some(mut children) = self.faces.children(index) {
                let mut gaps = [
                    self.boxes[children[0]].least_squared(p),
                    self.boxes[children[1]].least_squared(p),
                ];
                if gaps[1].lane(R::LANES / 2) < gaps[0].lane(R::LANES / 2) {
                    children.swap(0, 1);
                    gaps.swap(0, 1);
                }
                if gaps[1].le(best).any() {
                    pending[count] = children[1];
                    count += 1;
                }
                if !gaps[0].le(best).any() {
                    continue 'pending;
                }
                index = children[0];
            }
            for face in &self.faces.items[self.faces.nodes[index].items()] {
                best = face.nearer_squared(p, best);
            }
        }
        best
    }

    /// The lanes whose lines along `direction` pass through a node's box.
    #[inline(always)]
    pub fn is_pierced<R: Real>(&self, node: usize, p: V3<R>, direction: DVec3) -> R::Mask {
        let own = &self.boxes[node];
        let offsets = own.offsets(p);
        let rates =
            [direction.dot(own.axis(0)), direction.dot(own.axis(1)), direction.dot(own.axis(2))];
        // Seen along the line, the box is a hexagon, which lies between three pairs of sides.
        let mut is_within = p.x.le(p.x);
        for (a, b) in [(0, 1), (1, 2), (2, 0)] {
            let reach = own.half(a) * rates[b].abs() + own.half(b) * rates[a].abs();
            let aside = (offsets[a] * rates[b] - offsets[b] * rates[a]).abs();
            is_within = is_within & !aside.above(reach);
        }
        is_within
    }
}

impl Pieces for FaceTree {
    type Piece = Triangle;

    #[inline(always)]
    fn tree(&self) -> &Bvh<Triangle> {
        &self.faces
    }

    #[inline(always)]
    fn node_arm<R: Real>(&self, node: usize, p: V3<R>) -> V3<R> {
        let own = &self.boxes[node];
        let [x, y, z] = own.offsets(p);
        let arm = V3::new(x, y, z).beyond(DVec3::new(own.half(0), own.half(1), own.half(2)));
        arm.transform(&DMat3::from_cols(own.axis(0), own.axis(1), own.axis(2)))
    }

    #[inline(always)]
    fn arm<R: Real>(&self, face: &Triangle, p: V3<R>) -> (V3<R>, R) {
        (face.arm(p), p.x.zero())
    }

    #[inline(always)]
    fn lower<R: Real>(&self, face: &Triangle, points: &Cell<V3<R>>, best: &mut Cell<R>) {
        face.lower(points, best);
    }
}

impl OrientedBox {
    /// Flat to the faces' mean normal and along their longest edge, unless `upright` is smaller.
    fn around(faces: &[Triangle], upright: Aabb, margin: f64) -> Self {
        let (mut normal, mut longest) = (DVec3::ZERO, DVec3::ZERO);
        for Triangle { corners: [a, b, c], .. } in faces {
            normal += (b - a).cross(c - a);
            for edge in [b - a, c - b, a - c] {
                if edge.length_squared() > longest.length_squared() {
                    longest = edge;
                }
            }
        }
        let normal = normal.normalize_or(DVec3::Z);
        let across = normal.cross(longest).normalize_or(normal.any_orthonormal_vector());
        let along = across.cross(normal).normalize();
        let turned = DMat3::from_cols(along, normal.cross(along), normal);
        let corners = faces.iter().flat_map(|face| face.corners);
        let fitted = Aabb::around(corners.map(|corner| turned.transpose_mul_vec3(corner)));
        let area =
            |own: &Aabb| own.size().dot(DVec3::new(own.size().y, own.size().z, own.size().x));
        let (axes, bounds) = if area(&fitted) < area(&upright) {
            (turned, fitted)
        } else {
            (DMat3::IDENTITY, upright)
        };
        let single = |v: DVec3| v.to_array().map(|value| value as f32);
        Self {
            axes: [axes.x_axis, axes.y_axis, axes.z_axis].map(single),
            middles: single(bounds.center()),
            halves: single(bounds.size() / 2.0 + margin),
        }
    }

    #[inline(always)]
    fn axis(&self, axis: usize) -> DVec3 {
        let [x, y, z] = self.axes[axis];
        DVec3::new(x.into(), y.into(), z.into())
    }

    #[inline(always)]
    fn half(&self, axis: usize) -> f64 {
        self.halves[axis].into()
    }

    #[inline(always)]
    fn offset<R: Real>(&self, p: V3<R>, axis: usize) -> R {
        p.along(self.axis(axis)) - f64::from(self.middles[axis])
    }

    #[inline(always)]
    fn offsets<R: Real>(&self, p: V3<R>) -> [R; 3] {
        [self.offset(p, 0), self.offset(p, 1), self.offset(p, 2)]
    }

    /// A lower bound on the squared distance to any face within, which allows for rounding.
    #[inline(always)]
    fn least_squared<R: Real>(&self, p: V3<R>) -> R {
        let [x, y, z] = self.offsets(p);
        let halves = DVec3::new(self.half(0), self.half(1), self.half(2));
        (V3::new(x, y, z).abs() - halves).positive_part().length_squared() * (1.0 - 4.0 * SLACK)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slanted_slivers_hide_no_face_from_a_point_or_a_line() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut point = || DVec3::from([(); 3].map(|()| 2.0 * random.f64() - 1.0));
        let rim = |step: u32| DVec3::X.rotate_z(f64::from(step) * 0.02);
        let faces: Vec<Triangle> = (0..300)
            .filter_map(|step| Triangle::new([rim(step), rim(step + 1), DVec3::new(0.3, 0.1, 2.0)]))
            .collect();
        let tree = FaceTree::new(faces.clone());
        for _ in 0..500 {
            let p = V3::from(point() * 2.0);
            let expected =
                faces.iter().fold(f64::INFINITY, |best, face| face.nearer_squared(p, best));
            assert_eq!(tree.nearest_squared::<f64>(p), expected);
        }
        for (index, node) in tree.faces.nodes.iter().enumerate() {
            for corner in tree.faces.items[node.items()].iter().flat_map(|face| face.corners) {
                let direction = point();
                assert!(tree.is_pierced::<f64>(index, (corner + direction).into(), direction));
            }
        }
    }
}
