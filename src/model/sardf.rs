//! The SARDF intersection of Fayolle, Pasko and Schmitt: `min`, with the corner of each contour
//! replaced by a circular arc that shrinks to a point on the surface and grows to radius R away
//! from it. `docs/methods.md` has the definition.

use crate::math::{Mask, Real};

/// `min` with every contour rounded by an arc of the same `radius`.
#[inline(always)]
pub fn constant_arc<R: Real>(a: R, b: R, radius: f64) -> R {
    let gap = (a - b).square();
    let arc = (a + b + (-gap + 2.0 * radius * radius).sqrt()) * 0.5 - radius;
    R::select(gap.below(radius * radius), arc, a.min(b))
}

/// The intersection wherever a closed form gives it, and the lanes that need a [`GrowingArc`].
#[inline(always)]
pub fn closed_form<R: Real>(a: R, b: R, radius: f64) -> (R, R::Mask) {
    let (low, high) = (a.min(b), a.max(b));
    let arc = constant_arc(a, b, radius);
    let near = arc.below(radius) & arc.above(-2.0 * radius);
    let inner_corner =
        low.above(0.0) & (high.square().lt(low * (4.0 * radius)) | low.above(radius));
    let outer_corner = low.square().lt(high * (-4.0 * radius));
    let cornered = (inner_corner | outer_corner) & (high - low).below(radius);
    (R::select(near, low, arc), near & cornered)
}

/// Newton's method for the contour through (a, b) near the surface, where arcs are smaller than R.
/// It comes in stages, so that a batch can overlap the steps of many vectors.
#[derive(Clone, Copy)]
pub struct GrowingArc<R: Real> {
    inside: R::Mask,
    x: R,
    y: R,
    t: R,
}

impl<R: Real> GrowingArc<R> {
    pub const STEPS: usize = if R::EPSILON > 1e-10 { 3 } else { 7 };

    #[inline(always)]
    pub fn start(a: R, b: R, radius: f64) -> Self {
        let inside = a.above(0.0);
        let (x, y) = (a.abs() * (1.0 / radius), b.abs() * (1.0 / radius));
        let squared = R::select(inside, x.min(y) * 4.0, x.square() + y.square());
        Self { inside, x, y, t: squared.sqrt().at_most(2.0) }
    }

    #[inline(always)]
    pub fn step(&mut self) {
        let Self { inside, x, y, t } = *self;
        let (half, parabola) = (t * 0.5, t.square() * 0.25);
        let center = R::select(inside, t, parabola);
        let center_slope = R::select(inside, t.constant(1.0), half);
        let (dx, dy) = (center - x, center - y);
        let reach = dx.hypot(dy);
        // The step for reach − (t − t²/4), with both terms multiplied by reach.
        let residual = (reach - t + parabola) * reach;
        let slope = (dx + dy) * center_slope + (half - 1.0) * reach;
        self.t = R::select(slope.abs().above(R::TINY), t - residual / slope, t);
    }

    #[inline(always)]
    pub fn level(&self, radius: f64) -> R {
        R::select(self.inside, self.t.square() * 0.25, -self.t) * radius
    }
}

#[inline(always)]
pub fn intersection<R: Real>(a: R, b: R, radius: f64) -> R {
    let (value, unsolved) = closed_form(a, b, radius);
    if !unsolved.any() {
        return value;
    }
    let mut arc = GrowingArc::start(a, b, radius);
    for _ in 0..GrowingArc::<R>::STEPS {
        arc.step();
    }
    R::select(unsolved, arc.level(radius), value)
}

/// The centre of the arc at `level`. An operand at or above it leaves that level unchanged.
#[inline(always)]
pub fn arc_center<R: Real>(level: R, radius: f64) -> R {
    let inner = (level.abs() * (4.0 * radius)).sqrt();
    let outer = level.square() * (-0.25 / radius);
    let near = level.below(radius) & level.above(-2.0 * radius);
    R::select(near, R::select(level.above(0.0), inner, outer), level + radius)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{Dual, V3};

    fn pairs() -> impl Iterator<Item = (f64, f64)> {
        let mut random = fastrand::Rng::with_seed(7);
        std::iter::repeat_with(move || {
            let a = random.f64() * 8.0 - 4.0;
            (a, a + random.f64() * 2.4 - 1.2)
        })
        .take(200_000)
    }

    fn slopes(a: f64, b: f64) -> [f64; 2] {
        let p = Dual::variables(V3::new(a, b, 0.0));
        let slope = intersection(p.x, p.y, 1.0).slope;
        [slope.x, slope.y]
    }

    #[test]
    fn matches_the_published_program() {
        for (a, b, expected) in [
            (0.1, 0.1, 0.021096200496),
            (0.5, 0.4, 0.233049810351),
            (1.0, 1.0, 0.714137498227),
            (2.0, 1.0, 1.0),
            (3.0, 3.0, 2.707106781187),
            (-0.1, -0.1, -0.139408814970),
            (-0.5, -0.4, -0.603573064088),
            (-1.0, -1.0, -1.251915196906),
            (-2.0, -1.0, -2.0),
            (-3.0, -3.0, -3.292893218813),
        ] {
            for radius in [1.0, 1e-7, 300.0] {
                let value = intersection(a * radius, b * radius, radius) / radius;
                assert!((value - expected).abs() < 1e-11, "S({a}, {b}) = {value}");
            }
        }
    }

    #[test]
    fn has_the_sign_of_min_and_stays_just_below_it() {
        for (a, b) in pairs() {
            for shrink in [1.0, 1e-3, 1e-9] {
                let (a, b) = (a * shrink, b * shrink);
                let (value, least) = (intersection(a, b, 1.0), a.min(b));
                assert_eq!(value > 0.0, least > 0.0, "S({a}, {b}) = {value}");
                assert!(value <= least + 1e-12 && value >= least - 0.292_893_22, "S({a}, {b})");
            }
        }
    }

    #[test]
    fn rises_with_each_argument_and_has_no_kink() {
        const STEP: f64 = 1e-3;
        for (a, b) in pairs().filter(|(a, b)| a.hypot(*b) > 0.2) {
            let (here, there) = (slopes(a, b), slopes(a + STEP, b));
            let rise = intersection(a + STEP, b, 1.0) - intersection(a, b, 1.0);
            assert!(here[0] > -1e-9 && here[1] > -1e-9, "falls at ({a}, {b})");
            assert!((here[0] - there[0]).abs() < 0.03, "kink at ({a}, {b})");
            assert!((rise / STEP - here[0]).abs() < 0.03, "jump at ({a}, {b})");
        }
    }
}
