//! Cubic splines through points, with a continuous curvature.

use glam::DVec3;

/// Gauss–Seidel sweeps for the second derivatives. The system is diagonally dominant, so each at
/// least halves the error.
const SWEEPS: usize = 56;

/// A curve through points, which is cubic or straight between each point and the next.
pub struct Spline {
    points: Vec<DVec3>,
    /// The parameter's length over each span.
    spans: Vec<f64>,
    /// The second derivative at each point.
    second_derivatives: Vec<DVec3>,
}

impl Spline {
    /// The polyline through `points`. `spans` holds the parameter's length from each point to the
    /// next. With as many spans as points, the curve is closed.
    pub fn straight(points: Vec<DVec3>, spans: Vec<f64>) -> Self {
        Self { second_derivatives: vec![DVec3::ZERO; points.len()], points, spans }
    }

    /// The same points, joined smoothly. An open spline keeps its curvature over each end span, so
    /// three points give a parabola.
    pub fn smoothed(mut self) -> Self {
        let count = self.points.len();
        let is_closed = self.spans.len() == count;
        let inner = if is_closed { 0..count } else { 1..count - 1 };
        for at in (0..SWEEPS).flat_map(|_| inner.clone()) {
            let (before, after) = ((at + count - 1) % count, (at + 1) % count);
            let (back, on) = (self.spans[before], self.spans[at]);
            let turn = (self.points[after] - self.points[at]) / on
                - (self.points[at] - self.points[before]) / back;
            let pull = self.second_derivatives[before] * back + self.second_derivatives[after] * on;
            self.second_derivatives[at] = (6.0 * turn - pull) / (2.0 * (back + on));
            for end in [before, after].into_iter().filter(|end| !inner.contains(end)) {
                self.second_derivatives[end] = self.second_derivatives[at];
            }
        }
        self
    }

    /// The point in the span that starts at point number `span`. `share` runs from 0 to 1 along it.
    pub fn at(&self, span: usize, share: f64) -> DVec3 {
        let next = (span + 1) % self.points.len();
        let sag = |t: f64| (t.powi(3) - t) * self.spans[span].powi(2) / 6.0;
        let chord = self.points[span] + (self.points[next] - self.points[span]) * share;
        chord
            + self.second_derivatives[span] * sag(1.0 - share)
            + self.second_derivatives[next] * sag(share)
    }

    /// How many even chords follow a span to within `tolerance`.
    pub fn chords(&self, span: usize, tolerance: f64) -> usize {
        let bend = self.second_derivatives[span]
            .length()
            .max(self.second_derivatives[(span + 1) % self.points.len()].length());
        ((self.spans[span] * (bend / (8.0 * tolerance)).sqrt()).ceil() as usize).max(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_open_spline_follows_a_parabola_and_a_closed_one_a_circle() {
        let parabola = |t: f64| DVec3::new(t, t * t, 0.0);
        let open =
            Spline::straight([0.0, 1.0, 3.0].map(parabola).into(), vec![1.0, 2.0]).smoothed();
        assert!(open.at(1, 0.25).distance(parabola(1.5)) < 1e-12);

        let corner =
            |at: u8| glam::DVec2::from_angle(f64::from(at) * 45f64.to_radians()).extend(0.0);
        let closed = Spline::straight((0..8).map(corner).collect(), vec![1.0; 8]).smoothed();
        assert!((closed.at(7, 0.5).length() - 1.0).abs() < 0.002);
    }
}
