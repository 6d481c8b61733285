//! A piecewise-linear function, as a sum of clamped ramps so that every number type can run it.

use crate::math::Real;

/// Constant beyond its ends.
pub struct Curve {
    first: f64,
    /// Each piece's start, end and slope.
    ramps: Vec<[f64; 3]>,
}

impl Curve {
    /// There must be a row, and x must rise from each row to the next.
    pub fn new(rows: &[[f64; 2]]) -> Self {
        let ramps = rows.windows(2).map(|pair| {
            let ([x0, y0], [x1, y1]) = (pair[0], pair[1]);
            [x0, x1, (y1 - y0) / (x1 - x0)]
        });
        Self { first: rows[0][1], ramps: ramps.collect() }
    }

    #[inline(always)]
    pub fn at<R: Real>(&self, x: R) -> R {
        let mut y = x.constant(self.first);
        for &[start, end, slope] in &self.ramps {
            y = y + (x.clamped(start, end) - start) * slope;
        }
        // Clamping would hide a NaN.
        y.unless(x.is_broken())
    }
}
