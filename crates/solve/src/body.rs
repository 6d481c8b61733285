//! The solid that a mesh stands for, and the shape functions of its quadratic elements.
//!
//! A point of an element is given by its barycentric coordinates. A triangle's last is zero.

use std::array::from_fn;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use glam::{DMat3, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::math::{Aabb, brief_point};
use isograde_mesh::{Section, VolumeMesh};

/// The ends of the edge that each midside node lies on. A triangle has the first three.
pub const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]];
/// The most nodes of an element.
pub const NODES: usize = 10;

/// Barycentric coordinates.
pub type Natural = [f64; 4];
/// Points with their shares of an element.
pub type Rule = [(Natural, f64)];

/// The large and the small coordinate of Gauss's four points in a tetrahedron.
pub const GAUSS: [f64; 2] = [0.585_410_196_624_968_5, 0.138_196_601_125_010_5];
const TETRAHEDRON_RULE: [(Natural, f64); 4] = toward_corners(GAUSS[1], 0.25);
/// Strang and Fix's six points, which are exact for quartics.
const TRIANGLE_RULE: [(Natural, f64); 6] = {
    let (a, b) = (0.445_948_490_915_965, 0.091_576_213_509_771);
    let (c, d) = (1.0 - 2.0 * a, 1.0 - 2.0 * b);
    let (first, second) = (0.223_381_589_678_011_5, 0.109_951_743_655_321_8);
    [
        ([c, a, a, 0.0], first),
        ([a, c, a, 0.0], first),
        ([a, a, c, 0.0], first),
        ([d, b, b, 0.0], second),
        ([b, d, b, 0.0], second),
        ([b, b, d, 0.0], second),
    ]
};
/// Walkington's 14 points, which are exact for quintics, as a mass needs.
const FINE_RULE: [(Natural, f64); 14] = {
    let inner = toward_corners(0.310_885_919_263_300_6, 0.112_687_925_718_015_85);
    let outer = toward_corners(0.092_735_250_310_891_23, 0.073_493_043_116_361_95);
    let small = 0.045_503_704_125_649_65;
    let (mut rule, mut at) = ([([small; 4], 0.042_546_020_777_081_47); 14], 0);
    while at < 6 {
        (rule[at].0[EDGES[at][0]], rule[at].0[EDGES[at][1]]) = (0.5 - small, 0.5 - small);
        (rule[6 + at % 4], rule[10 + at % 4]) = (inner[at % 4], outer[at % 4]);
        at += 1;
    }
    rule
};

const fn toward_corners(small: f64, share: f64) -> [(Natural, f64); 4] {
    let (mut rule, mut corner) = ([([small; 4], share); 4], 0);
    while corner < 4 {
        rule[corner].0[corner] = 1.0 - 3.0 * small;
        corner += 1;
    }
    rule
}

#[inline(always)]
fn shape_functions<const CORNERS: usize>(at: Natural) -> [f64; NODES] {
    let mut values = [0.0; NODES];
    (0..CORNERS).for_each(|own| values[own] = at[own] * (2.0 * at[own] - 1.0));
    for (node, [a, b]) in (CORNERS..).zip(&EDGES[..3 * (CORNERS - 2)]) {
        values[node] = 4.0 * at[*a] * at[*b];
    }
    values
}

/// A mesh, with what a 2D one stands for.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    /// Its elements must be quadratic simplices, except for [`Conditions`](super::Conditions).
    pub mesh: &'a VolumeMesh,
    /// `None` in 3D.
    pub section: Option<Section>,
    /// That of a plane section, and else 1.
    pub thickness: f64,
}

/// An element's shape functions at one point.
pub struct Sample {
    pub place: DVec3,
    /// The element's volume, if all of it were like this point.
    pub volume: f64,
    pub values: [f64; NODES],
    pub slopes: [DVec3; NODES],
    /// The hoop strain that each node's radial motion gives.
    pub hoops: [f64; NODES],
    /// The gradients of the barycentric coordinates.
    pub linear_slopes: [DVec3; 4],
}

impl Body<'_> {
    pub(crate) fn is_ring(&self) -> bool {
        self.section == Some(Section::Axisymmetric)
    }

    /// Whether a node is on the axis of a body of revolution.
    pub(crate) fn is_on_axis(&self, node: u32) -> bool {
        self.is_ring() && self.mesh.nodes[node as usize].x <= self.mesh.tolerance()
    }

    pub(crate) fn axes(&self) -> usize {
        if self.section.is_some() { 2 } else { 3 }
    }

    pub(crate) fn corners(&self) -> usize {
        self.axes() + 1
    }

    pub(crate) fn edges(&self) -> &'static [[usize; 2]] {
        &EDGES[..3 * (self.axes() - 1)]
    }

    /// The length of the diagonal of its box.
    pub(crate) fn extent(&self) -> f64 {
        Aabb::around(self.mesh.nodes.iter().copied()).size().length()
    }

    /// What turns an area of a 2D mesh into a volume, at a point.
    pub(crate) fn depth(&self, p: DVec3) -> f64 {
        if self.is_ring() { TAU * p.x.max(0.0) } else { self.thickness }
    }

    /// The points at which properties are taken.
    pub(crate) fn rule(&self) -> &'static Rule {
        if self.section.is_some() { &TRIANGLE_RULE } else { &TETRAHEDRON_RULE }
    }

    /// One of all the elements' points of [`Self::rule`], by its number.
    pub(crate) fn gauss_point(&self, at: usize) -> (usize, Natural) {
        let rule = self.rule();
        (at / rule.len(), rule[at % rule.len()].0)
    }

    /// Points that integrate a product of two shape functions.
    pub(crate) fn fine_rule(&self) -> &'static Rule {
        if self.section.is_some() { &TRIANGLE_RULE } else { &FINE_RULE }
    }

    pub(crate) fn middle(&self) -> Natural {
        from_fn(|corner| f64::from(corner < self.corners()) / self.corners() as f64)
    }

    /// A point just within the element, since a material may be undefined on its very surface.
    pub(crate) fn inset(&self, at: Natural) -> Natural {
        const INSET: f64 = 1e-3;
        let middle = self.middle();
        from_fn(|own| at[own] + INSET * (middle[own] - at[own]))
    }

    /// Where an element's node is.
    pub(crate) fn natural(&self, node: usize) -> Natural {
        let ends = node.checked_sub(self.corners()).map_or([node; 2], |edge| EDGES[edge]);
        from_fn(|corner| ends.iter().filter(|end| **end == corner).count() as f64 / 2.0)
    }

    /// The shape functions.
    pub(crate) fn values(&self, at: Natural) -> [f64; NODES] {
        if self.section.is_some() { shape_functions::<3>(at) } else { shape_functions::<4>(at) }
    }

    pub(crate) fn place(&self, element: usize, at: Natural) -> DVec3 {
        let nodes = self.mesh.nodes_of(element).iter();
        nodes
            .zip(self.values(at))
            .map(|(node, value)| self.mesh.nodes[*node as usize] * value)
            .sum()
    }

    pub(crate) fn sample(&self, element: usize, at: Natural) -> Sample {
        // With the counts known, the loops unroll.
        match self.section {
            Some(_) => self.sample_of::<3>(element, at),
            None => self.sample_of::<4>(element, at),
        }
    }

    fn sample_of<const CORNERS: usize>(&self, element: usize, at: Natural) -> Sample {
        /// Nearer to the axis than this share of an element, a point is on it.
        const ON_AXIS: f64 = 1e-6;
        let (corners, edges) = (CORNERS, &EDGES[..3 * (CORNERS - 2)]);
        let (nodes, mut places) =
            (&self.mesh.nodes_of(element)[..corners + edges.len()], [DVec3::ZERO; NODES]);
        places.iter_mut().zip(nodes).for_each(|(own, node)| *own = self.mesh.nodes[*node as usize]);
        // The derivatives of the position by each coordinate.
        let mut rates: [DVec3; 4] = from_fn(|own| places[own] * (4.0 * at[own] - 1.0));
        for (node, &[a, b]) in (corners..).zip(edges) {
            rates[a] += 4.0 * at[b] * places[node];
            rates[b] += 4.0 * at[a] * places[node];
        }
        let third = if corners == 4 { rates[3] - rates[0] } else { DVec3::Z };
        let jacobian = DMat3::from_cols(rates[1] - rates[0], rates[2] - rates[0], third);
        let DMat3 { x_axis, y_axis, z_axis } = jacobian.inverse().transpose();
        let z_axis = if corners == 4 { z_axis } else { DVec3::ZERO };
        let linear_slopes = [-(x_axis + y_axis + z_axis), x_axis, y_axis, z_axis];
        let mut slopes = [DVec3::ZERO; NODES];
        (0..corners).for_each(|own| slopes[own] = linear_slopes[own] * (4.0 * at[own] - 1.0));
        for (node, &[a, b]) in (corners..).zip(edges) {
            slopes[node] = 4.0 * (at[a] * linear_slopes[b] + at[b] * linear_slopes[a]);
        }
        let values = shape_functions::<CORNERS>(at);
        let place: DVec3 = places.iter().zip(values).map(|(own, value)| *own * value).sum();
        let hoops = match self.is_ring() {
            false => [0.0; NODES],
            true if place.x < ON_AXIS * jacobian.x_axis.length() => slopes.map(|slope| slope.x),
            true => values.map(|value| value / place.x),
        };
        let volume = jacobian.determinant() / if corners == 4 { 6.0 } else { 2.0 };
        Sample { place, volume: volume * self.depth(place), values, slopes, hoops, linear_slopes }
    }

    /// The mean length of an element's edges.
    pub(crate) fn size(&self, element: usize) -> f64 {
        let places = self.mesh.places(element);
        let lengths = self.edges().iter().map(|[a, b]| places[*a].distance(places[*b]));
        lengths.sum::<f64>() / self.edges().len() as f64
    }

    /// The element that holds a point, and the place in it. Fails if the point is further outside
    /// than a curved face can explain.
    pub(crate) fn locate(&self, p: DVec3) -> Result<(usize, Natural)> {
        const NEWTON_STEPS: usize = 12;
        /// As a share of the element's size.
        const SLACK: f64 = 0.02;
        let (mesh, p) = (self.mesh, if self.section.is_some() { p.with_z(0.0) } else { p });
        let is_near = |own: &usize| mesh.center(*own).distance(p) < 1.5 * mesh.radius(*own);
        let found = (0..mesh.element_count()).filter(is_near).map(|element| {
            let mut at = self.middle();
            for _ in 0..NEWTON_STEPS {
                let Sample { place, linear_slopes, .. } = self.sample(element, at);
                at = from_fn(|own| at[own] + linear_slopes[own].dot(p - place));
            }
            let total: f64 = at.iter().map(|own| own.max(0.0)).sum();
            let at = at.map(|own| own.max(0.0) / total);
            (self.place(element, at).distance(p), element, at)
        });
        let found = found.filter(|(gap, element, _)| *gap < SLACK * self.size(*element));
        let (_, element, at) = found.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or_else(|| {
            Error::input(format!("`--at` {} is outside the object", brief_point(p)))
                .help("give a point within it, and not in a hole; `isograde slice` shows where the solid is")
        })?;
        Ok((element, at))
    }
}

impl Sample {
    /// The strain, in Mandel's form, when one node moves so.
    pub fn strain_of(&self, node: usize, by: DVec3) -> [f64; 6] {
        let slope = self.slopes[node];
        [
            by.x * slope.x,
            by.y * slope.y,
            by.z * slope.z + by.x * self.hoops[node],
            FRAC_1_SQRT_2 * (by.y * slope.z + by.z * slope.y),
            FRAC_1_SQRT_2 * (by.x * slope.z + by.z * slope.x),
            FRAC_1_SQRT_2 * (by.x * slope.y + by.y * slope.x),
        ]
    }

    /// The strain when the element's `nodes` have these displacements.
    pub fn strain(&self, nodes: &[u32], displacements: &[DVec3]) -> [f64; 6] {
        nodes.iter().enumerate().fold([0.0; 6], |sum, (local, node)| {
            let term = self.strain_of(local, displacements[*node as usize]);
            from_fn(|at| sum[at] + term[at])
        })
    }

    /// The force on a node from a stress in Mandel's form, for each unit of volume.
    pub fn force_on(&self, node: usize, [xx, yy, zz, yz, xz, xy]: [f64; 6]) -> DVec3 {
        let ([yz, xz, xy], slope) =
            ([yz, xz, xy].map(|own| FRAC_1_SQRT_2 * own), self.slopes[node]);
        DMat3::from_cols_array(&[xx, xy, xz, xy, yy, yz, xz, yz, zz]) * slope
            + DVec3::X * zz * self.hoops[node]
    }

    /// A field's value, from those at the mesh's nodes.
    pub fn value(&self, nodes: &[u32], field: &[f64]) -> f64 {
        nodes.iter().zip(self.values).map(|(node, value)| field[*node as usize] * value).sum()
    }

    /// A field's gradient.
    pub fn gradient(&self, nodes: &[u32], field: &[f64]) -> DVec3 {
        nodes.iter().zip(self.slopes).map(|(node, slope)| slope * field[*node as usize]).sum()
    }

    /// A displacement.
    pub fn vector(&self, nodes: &[u32], field: &[DVec3]) -> DVec3 {
        nodes.iter().zip(self.values).map(|(node, value)| field[*node as usize] * value).sum()
    }

    /// The same sample with the linear shape functions of the corners.
    pub fn linear(mut self, at: Natural) -> Self {
        self.slopes[..4].copy_from_slice(&self.linear_slopes);
        self.values[..4].copy_from_slice(&at);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_integrates_the_products_of_its_degree() {
        let factorial = |n: i32| (1..=n).product::<i32>() as f64;
        let rules: [(&Rule, i32, i32); 3] =
            [(&TETRAHEDRON_RULE, 3, 2), (&TRIANGLE_RULE, 2, 4), (&FINE_RULE, 3, 5)];
        for (rule, axes, degree) in rules {
            for (a, b) in (0..=degree).flat_map(|a| (0..=degree - a).map(move |b| (a, b))) {
                let found: f64 =
                    rule.iter().map(|(at, share)| share * at[0].powi(a) * at[2].powi(b)).sum();
                let exact = factorial(a) * factorial(b) * factorial(axes) / factorial(a + b + axes);
                assert!((found - exact).abs() < 1e-14, "{axes} {a} {b}");
            }
        }
    }
}
