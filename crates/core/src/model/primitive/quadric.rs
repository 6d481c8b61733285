//! The true distance to any quadric surface.

use glam::{DAffine3, DMat3, DVec3};

use super::Field;
use crate::error::{Error, Result};
use crate::math::{Jet, Real, V3};

/// The set Σ curvatureᵢ pᵢ² + linearᵢ pᵢ + constant ≥ 0, where no axis has both kinds of term.
pub struct Quadric {
    curvature: DVec3,
    linear: DVec3,
    constant: f64,
    /// A typical length, for nudges off the symmetry planes.
    size: f64,
}

impl Quadric {
    /// The set xᵀAx + bᵀx + c ≥ 0 in its principal frame, and that frame's placement. Fails if the
    /// polynomial never changes its sign.
    pub fn new(a: DMat3, b: DVec3, c: f64) -> Result<(Self, DAffine3)> {
        let symmetric = (a + a.transpose()) * 0.5;
        let eigen =
            nalgebra::Matrix3::from_column_slice(&symmetric.to_cols_array()).symmetric_eigen();
        let axes = DMat3::from_cols_slice(eigen.eigenvectors.as_slice());
        let values = DVec3::from_slice(eigen.eigenvalues.as_slice());
        let curved = values.abs().cmpgt(DVec3::splat(1e-12 * values.abs().max_element()));
        let along = axes.transpose() * b;
        let center = DVec3::select(curved, -along / (2.0 * values), DVec3::ZERO);
        let sloped = !curved & along.abs().cmpgt(DVec3::splat(1e-12 * along.length()));
        let curvature = DVec3::select(curved, values, DVec3::ZERO);
        let linear = DVec3::select(sloped, along, DVec3::ZERO);
        let constant = c + along.dot(center) / 2.0;

        let reaches = |sign: f64| {
            sloped.any() || sign * constant > 0.0 || (curvature * sign).max_element() > 0.0
        };
        if !reaches(1.0) || !reaches(-1.0) {
            return Err(Error::input(
                "this quadric has no surface: its polynomial never changes sign",
            ));
        }
        let steepest = curvature.abs().max_element();
        let size = if curved.any() {
            (constant.abs() / steepest).sqrt() + linear.length() / steepest
        } else {
            0.0
        };
        let quadric = Self { curvature, linear, constant, size };
        Ok((quadric, DAffine3::from_mat3_translation(axes, axes * center)))
    }

    fn polynomial(&self, p: DVec3) -> f64 {
        (self.curvature * p + self.linear).dot(p) + self.constant
    }

    /// The nearest point of the surface g = 0. It solves foot = p − t·∇g(foot)/2 for the Lagrange
    /// multiplier t, by bisection below the first pole. A point on a symmetry plane, where the foot
    /// may not be unique, is first nudged off it.
    fn foot(&self, p: DVec3) -> DVec3 {
        let nudge = (1e-13 * (self.size + p.length())).max(1e-100);
        let p = p.abs().max(DVec3::splat(nudge)).copysign(p);
        let side = self.polynomial(p).signum();
        let curvature = self.curvature * side;
        let linear = self.linear * side;
        let pole = (-curvature).max_element().max(0.0);
        // With t = s / (1 + pole·s), s runs to infinity and no denominator cancels near the pole.
        let foot_at =
            |s: f64| (p * (1.0 + pole * s) - linear * (s / 2.0)) / ((curvature + pole) * s + 1.0);
        // Bisecting on the bits of a float halves its exponent's range, then its mantissa's.
        let (mut low, mut high) = (0, 1e100f64.to_bits());
        while high - low > 1 {
            let middle = low.midpoint(high);
            if side * self.polynomial(foot_at(f64::from_bits(middle))) > 0.0 {
                low = middle;
            } else {
                high = middle;
            }
        }
        foot_at(f64::from_bits(high))
    }

    /// The signed distance and its gradient, with its Hessian if `order` is above 1. The Hessian is
    /// left at zero at a centre of curvature, where it has no finite value.
    fn jet(&self, p: DVec3, order: usize) -> Jet {
        let foot = self.foot(p);
        let value = p.distance(foot).copysign(self.polynomial(p));
        let slope = 2.0 * self.curvature * foot + self.linear;
        let mut jet = Jet::flat(value, slope.normalize_or_zero());
        if order > 1 {
            let n = jet.gradient;
            let tangent = DMat3::IDENTITY - DMat3::from_cols(n * n.x, n * n.y, n * n.z);
            let bending =
                tangent * DMat3::from_diagonal(2.0 * self.curvature / slope.length()) * tangent;
            let spread = DMat3::IDENTITY + bending * value;
            if spread.determinant().abs() > 1e-12 {
                jet.hessian = bending * spread.inverse();
            }
        }
        jet
    }

    /// The largest `direction · p` over the solid. It is finite only for an ellipsoid, and across
    /// the axis of an elliptic cylinder.
    pub fn support(&self, direction: DVec3) -> f64 {
        let closed = self.curvature.cmplt(DVec3::ZERO);
        let open = self.curvature.max_element() > 0.0 || self.linear != DVec3::ZERO;
        if open || (!closed & direction.cmpne(DVec3::ZERO)).any() {
            return f64::INFINITY;
        }
        let squared_radii = DVec3::select(closed, -self.constant / self.curvature, DVec3::ZERO);
        squared_radii.dot(direction * direction).sqrt()
    }
}

impl Field for Quadric {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        Jet::lift(p, |p| self.jet(p, R::ORDER))
    }
}
