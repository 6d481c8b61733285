//! A result on a finite-element mesh, interpolated by the elements' own shape functions.
//!
//! A tree of boxes finds the elements that may hold a point, and Newton's method its natural
//! coordinates in each. A point in none takes the value at the nearest point of the mesh's
//! boundary. Points that lie close together share one walk of the tree.

use glam::{DMat3, DVec3};

use super::element::{CellKind, MOST_NODES};
use super::{Irregular, endless_if, rounding_of, span};
use crate::error::{Error, Result};
use crate::limits;
use crate::math::{Aabb, Bvh, Dual, Interval, Visit, nearest_on_triangle};

const NEWTON_STEPS: usize = 12;
/// In natural coordinates: a step this short ends the search, and a point this far out is within.
const SETTLED: f64 = 1e-9;
/// Points whose box meets more elements than this are looked up one by one.
const MOST_SHARED: usize = 160;
/// A point this far out in natural coordinates is not worth following.
const ASTRAY: f64 = 4.0;
/// A curved element bulges past its nodes' box by less than this share of the box.
const BULGE: f64 = 0.125;
/// The greatest sum of the weights' magnitudes in any quadratic element: that of 20 nodes.
const OVERSHOOT: f64 = 5.0;

/// A finite-element mesh read from a file, whose elements may be of mixed kinds.
#[derive(Default)]
pub struct CellMesh {
    /// The positions that elements refer to by index, from 0.
    pub nodes: Vec<DVec3>,
    /// Each element's kind, and where its nodes lie in `connectivity`.
    cells: Vec<(CellKind, std::ops::Range<usize>)>,
    connectivity: Vec<u32>,
}

/// Values at the nodes or in the elements of a [`CellMesh`], as a field of position.
pub struct CellField {
    mesh: CellMesh,
    /// By element, or else by node.
    values: Vec<f64>,
    is_by_cell: bool,
    is_flat: bool,
    can_overshoot: bool,
    tree: Bvh<(Aabb, u32)>,
    /// The outer faces as triangles, each with its element. An edge repeats its last corner.
    boundary: Bvh<([u32; 3], u32)>,
    bounds: Aabb,
    span: Interval,
}

impl CellMesh {
    /// Appends an element. Its nodes are in VTK's order, and must number one of
    /// [`CellKind::node_counts`].
    pub fn add(&mut self, kind: CellKind, nodes: impl IntoIterator<Item = u32>) {
        let start = self.connectivity.len();
        self.connectivity.extend(nodes);
        self.cells.push((kind, start..self.connectivity.len()));
    }

    /// Whether it has no solid elements, but only triangles and quadrilaterals.
    pub fn is_flat(&self) -> bool {
        self.cells.iter().all(|(kind, _)| kind.is_flat())
    }

    /// The number of elements.
    pub fn count(&self) -> usize {
        self.cells.len()
    }

    /// An element's nodes, in VTK's order.
    pub fn nodes_of(&self, cell: u32) -> &[u32] {
        &self.connectivity[self.cells[cell as usize].1.clone()]
    }

    /// An element's shape.
    pub fn kind(&self, cell: u32) -> CellKind {
        self.cells[cell as usize].0
    }

    fn box_of(&self, nodes: &[u32]) -> Aabb {
        Aabb::around(nodes.iter().map(|node| self.nodes[*node as usize]))
    }

    fn is_quadratic(&self, cell: u32) -> bool {
        self.nodes_of(cell).len() > self.kind(cell).node_counts()[0]
    }

    /// The faces that belong to one of these elements only.
    fn boundary(&self, cells: &[u32]) -> Vec<([u32; 3], u32)> {
        let mut faces = Vec::new();
        for &cell in cells {
            for (index, face) in self.kind(cell).faces().iter().enumerate() {
                let mut key = [u32::MAX; 4];
                face.iter().zip(&mut key).for_each(|(at, node)| *node = self.nodes_of(cell)[*at]);
                key.sort_unstable();
                faces.push((key, cell, index as u8));
            }
        }
        faces.sort_unstable();
        let mut boundary = Vec::new();
        for shared in faces.chunk_by(|a, b| a.0 == b.0) {
            let &[(_, cell, index)] = shared else { continue };
            let face = self.kind(cell).faces()[usize::from(index)];
            let corner = |at: usize| self.nodes_of(cell)[face[at.min(face.len() - 1)]];
            boundary.push(([0, 1, 2].map(corner), cell));
            boundary.extend((face.len() == 4).then(|| ([0, 2, 3].map(corner), cell)));
        }
        boundary
    }
}

impl CellField {
    /// `values` has one for each element if `is_by_cell`, and otherwise one for each node. Among
    /// solid elements, plane ones only mark faces, and are left out.
    ///
    /// Fails if counts or indices do not match, if a number is not finite or is too large, or if
    /// there are neither solid elements nor plane ones at a single z.
    pub fn new(mut mesh: CellMesh, values: Vec<f64>, is_by_cell: bool) -> Result<Self> {
        let expected = if is_by_cell { mesh.cells.len() } else { mesh.nodes.len() };
        let is_known = |node: &u32| (*node as usize) < mesh.nodes.len();
        if values.len() != expected || !mesh.connectivity.iter().all(is_known) {
            return Err(Error::input("its nodes, elements and values do not fit each other"));
        }
        if !mesh.nodes.iter().all(|p| p.abs().cmple(DVec3::splat(limits::LENGTH)).all()) {
            return Err(Error::input("a node is NaN, infinite or huge"));
        }
        let is_flat = mesh.is_flat();
        let all = 0..mesh.cells.len() as u32;
        let cells: Vec<u32> = all.filter(|cell| mesh.kind(*cell).is_flat() == is_flat).collect();
        let boxes = cells.iter().map(|cell| mesh.box_of(mesh.nodes_of(*cell)));
        let mut bounds = boxes.fold(Aabb::EMPTY, Aabb::hull);
        if cells.is_empty() || (is_flat && bounds.size().z > rounding_of(bounds)) {
            return Err(Error::input("it has no solid elements, nor plane ones at one z"));
        }
        if is_flat {
            mesh.nodes.iter_mut().for_each(|node| node.z = 0.0);
            (bounds.min.z, bounds.max.z) = (0.0, 0.0);
        }
        let used = cells.iter().flat_map(|cell| {
            if is_by_cell { std::slice::from_ref(cell) } else { mesh.nodes_of(*cell) }
        });
        let used = used.map(|index| values[*index as usize]);
        if !used.clone().all(|value| value.abs() <= f64::from(f32::MAX)) {
            return Err(Error::input("it holds NaN or infinite values"));
        }
        let span = span(used);
        let boxes = cells.iter().map(|&cell| {
            let own = mesh.box_of(mesh.nodes_of(cell));
            let margin = if mesh.is_quadratic(cell) { BULGE } else { SETTLED };
            (own.grown(own.size() * margin), cell)
        });
        let tree = Bvh::new(boxes.collect(), |(own, _)| *own);
        let boundary = Bvh::new(mesh.boundary(&cells), |(corners, _)| mesh.box_of(corners));
        let can_overshoot = !is_by_cell && cells.iter().any(|cell| mesh.is_quadratic(*cell));
        Ok(Self { mesh, values, is_by_cell, is_flat, can_overshoot, tree, boundary, bounds, span })
    }

    /// The way from `p` to the element's point at the natural coordinates `at`, and its Jacobian.
    /// The two commonest elements are written out, which is several times quicker.
    fn miss(&self, kind: CellKind, nodes: &[u32], at: DVec3, p: DVec3) -> (DVec3, DMat3) {
        let arm = |node: usize| self.mesh.nodes[nodes[node] as usize] - p;
        match (kind, nodes.len()) {
            (CellKind::Tetrahedron, 4) => {
                let sides = DMat3::from_cols(arm(1) - arm(0), arm(2) - arm(0), arm(3) - arm(0));
                (arm(0) + sides * at, sides)
            }
            (CellKind::Hexahedron, 8) => {
                let share = (at + 1.0) / 2.0;
                let face = |first: usize| {
                    let (a, b, c, d) = (arm(first), arm(first + 1), arm(first + 2), arm(first + 3));
                    let (front, back) = (a.lerp(b, share.x), d.lerp(c, share.x));
                    [front.lerp(back, share.y), (b - a).lerp(c - d, share.y), back - front]
                };
                let (bottom, top) = (face(0), face(4));
                let between = |part: usize| bottom[part].lerp(top[part], share.z);
                (between(0), DMat3::from_cols(between(1), between(2), top[0] - bottom[0]) / 2.0)
            }
            _ => {
                let variables = Dual::<f64>::variables(at.into());
                let weights = &mut [variables.x; MOST_NODES][..nodes.len()];
                kind.weights(variables, weights);
                let (mut miss, mut jacobian) = (DVec3::ZERO, DMat3::ZERO);
                for (node, weight) in weights.iter().enumerate() {
                    let (arm, slope) = (arm(node), weight.slope);
                    miss += arm * weight.value;
                    jacobian += DMat3::from_cols(arm * slope.x, arm * slope.y, arm * slope.z);
                }
                (miss, jacobian)
            }
        }
    }

    /// The natural coordinates of `p` by Newton's method, and whether they converged to a point in
    /// the element. A degenerate element holds no point.
    fn natural(&self, cell: u32, p: DVec3) -> (DVec3, bool) {
        let (kind, nodes) = (self.mesh.kind(cell), self.mesh.nodes_of(cell));
        let mut at = kind.center();
        for _ in 0..NEWTON_STEPS {
            let (miss, mut jacobian) = self.miss(kind, nodes, at, p);
            if self.is_flat {
                jacobian.z_axis = DVec3::Z;
            }
            let step = jacobian.inverse() * miss;
            if !step.is_finite() {
                break;
            }
            at -= step;
            let is_affine = nodes.len() <= 4 && kind != CellKind::Quad;
            if is_affine || step.length() < SETTLED {
                return (at, kind.clamped(at).distance(at) <= SETTLED);
            }
            if at.length() > ASTRAY {
                break;
            }
        }
        (at, false)
    }

    /// The element that holds `p`, and the natural coordinates there.
    fn locate(&self, p: DVec3) -> Option<(u32, DVec3)> {
        let mut found = None;
        self.tree.walk(None, |visit| match visit {
            Visit::Node(_, bounds) => found.is_none() && bounds.contains(p),
            Visit::Item(&(bounds, cell)) => {
                if found.is_none() && bounds.contains(p) {
                    let (at, is_within) = self.natural(cell, p);
                    found = is_within.then_some((cell, at));
                }
                true
            }
        });
        found
    }

    /// The boundary's nearest point, and its element.
    fn nearest_on_boundary(&self, p: DVec3) -> (u32, DVec3) {
        let (mut least, mut best) = (f64::INFINITY, (self.tree.items[0].1, p));
        self.boundary.walk(Some(p), |visit| match visit {
            Visit::Node(_, bounds) => bounds.distance_squared::<f64>(p.into()) < least,
            Visit::Item(&(corners, cell)) => {
                let [a, b, c] = corners.map(|node| self.mesh.nodes[node as usize]);
                let point = if b == c {
                    a.lerp(b, ((p - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0))
                } else {
                    nearest_on_triangle([a, b, c], p)
                };
                if point.distance_squared(p) < least {
                    (least, best) = (point.distance_squared(p), (cell, point));
                }
                true
            }
        });
        best
    }

    /// The element of the boundary's nearest point, and the natural coordinates there.
    fn locate_nearest(&self, p: DVec3) -> (u32, DVec3) {
        let (cell, point) = self.nearest_on_boundary(p);
        (cell, self.natural(cell, point).0)
    }

    /// The elements whose boxes meet `hull`, in the tree's order, unless they are too many.
    fn candidates(&self, hull: Aabb) -> Option<Vec<&(Aabb, u32)>> {
        let meets = |own: &Aabb| (own.min.cmple(hull.max) & hull.min.cmple(own.max)).all();
        let mut found = Vec::with_capacity(MOST_SHARED);
        self.tree.walk(None, |visit| match visit {
            Visit::Node(_, bounds) => found.len() <= MOST_SHARED && meets(bounds),
            Visit::Item(item) => {
                found.extend(meets(&item.0).then_some(item));
                true
            }
        });
        (found.len() <= MOST_SHARED).then_some(found)
    }

    /// The value in an element, at natural coordinates that stand for `p`.
    fn value_in(&self, (cell, at): (u32, DVec3), p: DVec3, is_stepped: bool) -> f64 {
        if self.is_by_cell {
            return self.values[cell as usize];
        }
        let (kind, nodes) = (self.mesh.kind(cell), self.mesh.nodes_of(cell));
        let value = |node: &u32| self.values[*node as usize];
        if is_stepped {
            let distance = |node: &&u32| self.mesh.nodes[**node as usize].distance_squared(p);
            return nodes
                .iter()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .map_or(0.0, value);
        }
        let weights = &mut [0.0; MOST_NODES][..nodes.len()];
        kind.weights::<f64>(kind.clamped(at).into(), weights);
        weights.iter().zip(nodes).map(|(weight, node)| weight * value(node)).sum()
    }

    fn projected(&self, p: DVec3) -> DVec3 {
        if self.is_flat { p.with_z(0.0) } else { p }
    }
}

impl Irregular for CellField {
    fn bounds(&self) -> Aabb {
        endless_if(self.is_flat, self.bounds)
    }

    fn count(&self) -> usize {
        self.values.len()
    }

    fn values(&self) -> Interval {
        self.span
    }

    fn range(&self) -> Interval {
        let Interval { low, high } = self.span;
        let factor = if self.can_overshoot { OVERSHOOT } else { 1.0 };
        Interval::around(low.midpoint(high), factor * (high - low) / 2.0)
    }

    fn holds(&self, p: DVec3) -> bool {
        let p = self.projected(p);
        self.locate(p).is_some()
            || self.nearest_on_boundary(p).1.distance(p) <= rounding_of(self.bounds)
    }

    fn value(&self, p: DVec3, is_stepped: bool) -> f64 {
        let p = self.projected(p);
        self.value_in(self.locate(p).unwrap_or_else(|| self.locate_nearest(p)), p, is_stepped)
    }

    fn look_up(&self, points: &[DVec3], is_stepped: bool, out: &mut [f64]) {
        let shared = self.candidates(Aabb::around(points.iter().map(|p| self.projected(*p))));
        for (p, out) in points.iter().zip(out) {
            let p = self.projected(*p);
            let holder = |&&(bounds, cell): &&(Aabb, u32)| {
                let (at, is_within) = bounds.contains(p).then(|| self.natural(cell, p))?;
                is_within.then_some((cell, at))
            };
            let found = match &shared {
                Some(candidates) => candidates.iter().find_map(holder),
                None => self.locate(p),
            };
            *out = self.value_in(found.unwrap_or_else(|| self.locate_nearest(p)), p, is_stepped);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::density::even_point;

    /// A cube of 3³ skewed hexahedra, or of a tetrahedron in each, with a linear field.
    fn block(kind: CellKind, field: impl Fn(DVec3) -> f64) -> CellField {
        let node = |at: u32| {
            let index = DVec3::from([at % 4, at / 4 % 4, at / 16].map(f64::from));
            index + 0.3 * (even_point(at as usize) - 0.5)
        };
        let mut mesh = CellMesh { nodes: (0..64).map(node).collect(), ..CellMesh::default() };
        let corners: &[u32] = if kind == CellKind::Hexahedron {
            &[0, 1, 5, 4, 16, 17, 21, 20]
        } else {
            &[0, 1, 4, 16]
        };
        for first in (0..48).filter(|at| at % 4 < 3 && at / 4 % 4 < 3) {
            mesh.add(kind, corners.iter().map(|corner| first + corner));
        }
        let values = mesh.nodes.iter().map(|p| field(*p)).collect();
        CellField::new(mesh, values, false).unwrap()
    }

    #[test]
    fn points_looked_up_together_get_a_linear_field_back() {
        let field = |p: DVec3| p.dot(DVec3::new(1.0, -2.0, 3.0));
        for kind in [CellKind::Hexahedron, CellKind::Tetrahedron] {
            let data = block(kind, field);
            let line = (0..300).map(|at| DVec3::new(f64::from(at) / 100.0, 1.2, 1.25));
            let points: Vec<DVec3> = line.filter(|p| data.holds(*p)).collect();
            let mut values = vec![0.0; points.len()];
            data.look_up(&points, false, &mut values);
            assert!(points.iter().map(|p| data.value(*p, false)).eq(values.iter().copied()));
            assert!(points.len() > 60);
            assert!(points.iter().zip(values).all(|(p, value)| (value - field(*p)).abs() < 1e-3));
        }
    }
}
