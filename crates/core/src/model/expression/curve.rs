//! A piecewise-linear function, written so that every number type can run it.

use crate::math::{Mask, Real};

/// A piecewise-linear function of one variable, which is constant beyond its ends.
pub struct Curve {
    first: f64,
    segments: Vec<LinearSegment>,
}

struct LinearSegment {
    start: f64,
    end: f64,
    /// The value at its start.
    base: f64,
    slope: f64,
}

impl Curve {
    /// Joins rows of `[x, y]` by lines. There must be a row, and x must rise from each to the next.
    pub fn new(rows: &[[f64; 2]]) -> Self {
        let segments = rows.windows(2).map(|pair| {
            let ([start, base], [end, top]) = (pair[0], pair[1]);
            LinearSegment { start, end, base, slope: (top - base) / (end - start) }
        });
        Self { first: rows[0][1], segments: segments.collect() }
    }

    /// The value at `x`, or NaN if `x` is not finite. A binary search skips the segments that all
    /// lanes are past. Each lane then takes the last segment that starts at or below it.
    #[inline(always)]
    pub fn at<R: Real>(&self, x: R) -> R {
        // The segments before `passed` end below every lane. The last is needed even then.
        let (mut passed, mut beyond) = (0, self.segments.len().saturating_sub(1));
        while passed < beyond {
            let middle = passed.midpoint(beyond);
            if x.below(self.segments[middle].end).any() {
                beyond = middle;
            } else {
                passed = middle + 1;
            }
        }
        let mut y = x.constant(self.first);
        for (index, &LinearSegment { start, end, base, slope }) in
            self.segments[passed..].iter().enumerate()
        {
            let is_reached = !x.below(start);
            if index > 0 && !is_reached.any() {
                break;
            }
            let own = (x.clamped(start, end) - start) * slope + base;
            y = if index == 0 { own } else { R::select(is_reached, own, y) };
        }
        // Clamping would hide a NaN.
        y.unless(x.is_broken())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Interval;

    #[test]
    fn values_and_ranges_are_those_of_the_lines_between_the_rows() {
        let curve = Curve::new(&[[0.0, 1.0], [1.0, 5.0], [3.0, 1.0], [4.0, 2.0]]);
        for (x, y) in [(-9.0, 1.0), (0.5, 3.0), (1.0, 5.0), (2.5, 2.0), (4.0, 2.0), (9.0, 2.0)] {
            assert_eq!(curve.at(x), y);
        }
        let Interval { low, high } = curve.at(Interval::new(0.5, 2.5));
        assert_eq!((low, high), (2.0, 5.0));
        assert!(curve.at(f64::NAN).is_nan());
    }
}
