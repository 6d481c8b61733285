//! Triply periodic minimal surfaces, by their usual trigonometric approximations.
//!
//! For a plane wave g = sin(κs), the distance s is atan2(κg, |∇g|)/κ. The same formula, with a κ
//! fitted to each surface, gives sheets whose thickness is a real length.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, SQRT_2, TAU};

use glam::{DVec2, DVec3};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{CellLayout, Field};
use crate::math::{Dual, Interval, Real, V3};

/// Which surface.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TpmsType {
    /// Schoen's gyroid.
    Gyroid,
    /// Schwarz's primitive surface.
    SchwarzP,
    /// Schwarz's diamond surface.
    Diamond,
    /// Neovius's surface.
    Neovius,
    /// Schoen's I-WP.
    Iwp,
    /// Lidin's surface.
    Lidinoid,
    /// The split P surface.
    SplitP,
    /// Fischer and Koch's S.
    FischerKochS,
}

/// A triply periodic minimal surface, or the solid on one side of it.
#[derive(Clone, Copy)]
pub struct Tpms {
    /// The trigonometric function whose level set it is.
    pub kind: TpmsType,
    /// The period along x, y and z.
    pub cell: DVec3,
    /// The solid lies above this level. `None` is the bare surface: zero on it and negative
    /// elsewhere.
    pub level: Option<f64>,
    /// How the cells wrap or change in size. `None` is a uniform Cartesian pattern.
    pub layout: Option<CellLayout>,
}

impl TpmsType {
    /// The κ, for a cell of 2π, with the least RMS error against the true distance.
    fn wavenumber(self) -> f64 {
        match self {
            Self::Gyroid => 1.1,
            Self::SchwarzP | Self::Neovius => 0.6,
            Self::Diamond => 1.2,
            Self::Iwp => 1.3,
            Self::Lidinoid => 2.0,
            Self::SplitP => 1.7,
            Self::FischerKochS => 1.8,
        }
    }

    /// A bound on the function's second derivative in any direction: each wave's amplitude times
    /// its squared wavenumber, summed.
    fn curvature(self) -> f64 {
        match self {
            Self::Gyroid => 2.0,
            Self::SchwarzP => 1.0,
            Self::Diamond => 4.0,
            Self::Neovius | Self::Lidinoid => 7.0,
            Self::Iwp => 8.0,
            Self::SplitP => 9.8,
            Self::FischerKochS => 6.0,
        }
    }

    /// The least and greatest value of the function.
    pub fn levels(self) -> [f64; 2] {
        match self {
            Self::Gyroid => [-1.5, 1.5],
            Self::SchwarzP => [-3.0, 3.0],
            Self::Diamond | Self::FischerKochS => [-1.41, 1.41],
            Self::Neovius => [-13.0, 13.0],
            Self::Iwp => [-5.0, 3.0],
            Self::Lidinoid => [-1.35, 1.15],
            Self::SplitP => [-1.8, 1.8],
        }
    }

    /// The function, with its slopes along the phases.
    #[inline(never)]
    fn sloped<R: Real>(self, [x, y, z]: [(R, R); 3]) -> Dual<R> {
        x.0.vectorize(
            #[inline(always)]
            || {
                self.function([
                    sloped_wave(x, DVec3::X),
                    sloped_wave(y, DVec3::Y),
                    sloped_wave(z, DVec3::Z),
                ])
            },
        )
    }

    /// It is a polynomial in the sines and cosines of the three phases.
    #[inline(always)]
    fn function<R: Real>(self, [(sx, cx), (sy, cy), (sz, cz)]: [(R, R); 3]) -> R {
        let c2x = cx.square() * 2.0 - 1.0;
        let c2y = cy.square() * 2.0 - 1.0;
        let c2z = cz.square() * 2.0 - 1.0;
        match self {
            Self::Gyroid => sx * cy + sy * cz + sz * cx,
            Self::SchwarzP => cx + cy + cz,
            Self::Diamond => sx * (sy * sz + cy * cz) + cx * (sy * cz + cy * sz),
            Self::Neovius => (cx + cy + cz) * 3.0 + cx * cy * cz * 4.0,
            Self::Iwp => (cx * cy + cy * cz + cz * cx) * 2.0 - (c2x + c2y + c2z),
            Self::FischerKochS => c2x * sy * cz + c2y * sz * cx + c2z * sx * cy,
            Self::Lidinoid | Self::SplitP => {
                let screws = sx * cx * cy * sz + sy * cy * cz * sx + sz * cz * cx * sy;
                let pairs = c2x * c2y + c2y * c2z + c2z * c2x;
                match self {
                    Self::Lidinoid => screws - pairs * 0.5 + 0.15,
                    _ => screws * 2.2 - pairs * 0.2 - (c2x + c2y + c2z) * 0.4,
                }
            }
        }
    }
}

/// Shifts of ±45° and ±135°, by cosine and sine, and the weights by which samples there give the
/// derivative of any sum of waves of one and two periods (Riesz's formula).
const SHIFTS: [(DVec2, f64); 4] = {
    let (half, near, far) = (FRAC_1_SQRT_2, (2.0 + SQRT_2) / 4.0, (2.0 - SQRT_2) / 4.0);
    [
        (DVec2::new(half, half), near),
        (DVec2::new(half, -half), -near),
        (DVec2::new(-half, half), -far),
        (DVec2::new(-half, -half), far),
    ]
};

impl Tpms {
    fn wavenumber(&self) -> f64 {
        self.kind.wavenumber() * TAU / self.cell.max_element()
    }

    /// The function above its level, and the length of its gradient. `rates` are the phases'
    /// slopes.
    #[inline(always)]
    fn height_and_slope<R: Real>(&self, phases: V3<R>, rates: V3<R>) -> (R, R) {
        let V3 { x, y, z } = Dual::variables(phases);
        let g = self.kind.function([x.sin_cos(), y.sin_cos(), z.sin_cos()]);
        (g.value - self.level.unwrap_or(0.0), g.slope.times(rates).length())
    }

    /// The field and its gradient, without a layout.
    ///
    /// That needs the function's second derivatives, and nested dual numbers would make a kernel
    /// of a fifth of a megabyte. But no phase occurs more than twice over, so four samples along
    /// each give its derivative exactly.
    #[inline(always)]
    pub fn with_gradient<R: Real>(&self, p: V3<R>) -> Dual<R> {
        let rates = V3::constant(p.x, TAU / self.cell);
        let phases = p.times(rates);
        let waves = [phases.x.sin_cos(), phases.y.sin_cos(), phases.z.sin_cos()];
        let g = self.kind.sloped(waves);
        let mut growth = V3::constant(p.x, DVec3::ZERO);
        let pulls = g.slope.times(rates).times(rates);
        for (axis, pull) in [pulls.x, pulls.y, pulls.z].into_iter().enumerate() {
            for (shift, weight) in SHIFTS {
                let ((sine, cosine), mut shifted) = (waves[axis], waves);
                shifted[axis] =
                    (sine * shift.x + cosine * shift.y, cosine * shift.x - sine * shift.y);
                growth = growth + self.kind.sloped(shifted).slope * (pull * weight);
            }
        }
        let height = Dual::new(g.value - self.level.unwrap_or(0.0), g.slope.times(rates));
        let steepness = height.slope.length();
        let slope = Dual::new(steepness, growth.times(rates) * (steepness + R::TINY).recip());
        let distance = distance(height, slope, height.constant(1.0 / self.wavenumber()));
        if self.level.is_some() { distance } else { -distance.abs() }
    }

    /// The values within a ball, under any layout.
    pub fn range_in_ball(&self, center: DVec3, radius: f64) -> Interval {
        let plain = |cell, center: DVec3, radius| {
            let [low, high] = Self { cell, ..*self }.range(center.into(), radius);
            Interval::new(low, high)
        };
        match &self.layout {
            Some(layout) => layout.range(center, radius, plain),
            None => plain(self.cell, center, radius),
        }
    }

    /// The least and the greatest value within balls, by Taylor's theorem. It ignores the layout.
    #[inline(always)]
    pub fn range<R: Real>(&self, centers: V3<R>, radii: R) -> [R; 2] {
        let rates = V3::constant(radii, TAU / self.cell);
        let (height, slope) = self.height_and_slope(centers.times(rates), rates);
        let length = radii.constant(1.0 / self.wavenumber());
        let turn = radii * (self.kind.curvature() * (TAU / self.cell.min_element()).powi(2));
        let rise = (slope + turn * 0.5) * radii;
        let gentlest = (slope - turn).at_least(0.0);
        let steepest = slope + turn;
        let (lowest, highest) = (height - rise, height + rise);
        let low = distance(lowest, R::select(lowest.above(0.0), steepest, gentlest), length);
        let high = distance(highest, R::select(highest.above(0.0), gentlest, steepest), length);
        if self.level.is_some() {
            [low, high]
        } else {
            [low.min(-high), high.min(-low).at_most(0.0)]
        }
    }

    /// The sheet thickness that leaves no pore.
    pub fn solid_thickness(&self) -> f64 {
        2.0 * FRAC_PI_2 / self.wavenumber()
    }
}

#[inline(always)]
fn sloped_wave<R: Real>((sine, cosine): (R, R), axis: DVec3) -> (Dual<R>, Dual<R>) {
    let axis = V3::constant(sine, axis);
    (Dual::new(sine, axis * cosine), Dual::new(cosine, axis * -sine))
}

/// Estimates the signed distance from the function's height above its level and the length of its
/// gradient, by the formula at the top of this module. `length` is 1/κ.
#[inline(always)]
fn distance<R: Real>(height: R, slope: R, length: R) -> R {
    height.atan2((slope + R::TINY) * length) * length
}

impl Field for Tpms {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        let mut rates = V3::constant(p.x, TAU / self.cell);
        let (mut phases, mut length) = (p.times(rates), p.x.constant(1.0 / self.wavenumber()));
        if let Some(layout) = &self.layout {
            let ((position, size), turn) = (layout.cell_at(p), p.x.constant(TAU));
            phases = position * turn;
            rates = V3::new(turn / size.x, turn / size.y, turn / size.z);
            length = size.x.max(size.y).max(size.z) * (1.0 / (self.kind.wavenumber() * TAU));
        }
        let (height, slope) = self.height_and_slope(phases, rates);
        let distance = distance(height, slope, length);
        if self.level.is_some() { distance } else { -distance.abs() }
    }
}

#[cfg(test)]
mod tests {
    use super::TpmsType::*;
    use super::*;

    #[test]
    fn shifted_samples_give_the_gradient_that_differentiation_does() {
        for kind in [Gyroid, SchwarzP, Diamond, Neovius, Iwp, Lidinoid, SplitP, FischerKochS] {
            let tpms =
                Tpms { kind, cell: DVec3::new(3.0, 4.0, 5.0), level: Some(0.1), layout: None };
            let p = V3::new(0.7, -1.9, 2.3);
            let (found, expected) = (tpms.with_gradient(p), tpms.at(Dual::variables(p)));
            assert!(DVec3::from(found.slope).distance(expected.slope.into()) < 1e-12, "{kind:?}");
        }
    }
}
