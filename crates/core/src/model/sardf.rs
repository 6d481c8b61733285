//! The SARDF intersection of Fayolle, Pasko and Schmitt: `min`, with the corner of each contour
//! replaced by a circular arc that shrinks to a point on the surface and grows to radius R away
//! from it. `docs/methods.md` has the definition.

use crate::math::{Mask, Real};

/// `min` with every contour rounded by an arc of the same `radius`.
#[inline(always)]
pub fn constant_arc<R: Real>(a: R, b: R, radius: f64) -> R {
    far_form(a, b, radius).0
}

/// The intersection with arcs of the full `radius`, which is right away from the surface. The mask
/// marks the lanes that are too near the surface for that.
#[inline(always)]
pub fn far_form<R: Real>(a: R, b: R, radius: f64) -> (R, R::Mask) {
    let gap = (a - b).square();
    let arc = (a + b + (a.constant(2.0 * radius * radius) - gap).sqrt()) * 0.5 - radius;
    let is_rounded = gap.below(radius * radius);
    let is_near = (arc + 0.5 * radius).abs().below(1.5 * radius);
    (R::select(is_rounded, arc, a.min(b)), is_rounded & is_near)
}

/// Of the lanes near the surface, those on a [`GrowingArc`]. At the others the result is `min`.
#[inline(always)]
pub fn is_cornered<R: Real>(a: R, b: R, radius: f64) -> R::Mask {
    let (low, high) = (a.min(b), a.max(b));
    let inner = high.square().lt(low * (4.0 * radius)) | low.above(radius);
    inner | low.square().lt(high * (-4.0 * radius))
}

/// Newton's method for the contour through (a, b) near the surface, where arcs are smaller than R.
/// It comes in stages, so that a batch can overlap the steps of many vectors. The unknown `t` fixes
/// the contour's level, and `x` and `y` are the operands' magnitudes in units of R.
#[derive(Clone, Copy)]
pub struct GrowingArc<R: Real> {
    inside: R::Mask,
    x: R,
    y: R,
    t: R,
}

impl<R: Real> GrowingArc<R> {
    /// How often to call [`GrowingArc::step`] to reach the precision of `R`.
    pub const STEPS: usize = if R::EPSILON > 1e-10 { 3 } else { 7 };

    /// The first guess for the operands `a` and `b`. The result means something only in the lanes
    /// that are near the surface and pass [`is_cornered`].
    #[inline(always)]
    pub fn start(a: R, b: R, radius: f64) -> Self {
        let inside = a.above(0.0);
        let x = a.abs() * (1.0 / radius);
        let y = b.abs() * (1.0 / radius);
        let squared = R::select(inside, x.min(y) * 4.0, x.square() + y.square());
        Self { inside, x, y, t: squared.sqrt().at_most(2.0) }
    }

    /// One Newton step. A lane whose derivative vanishes stays where it is.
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
        self.t = t - R::select(slope.abs().above(R::TINY), residual / slope, t.zero());
    }

    /// The intersection's value after the steps so far. `radius` must be that given at the start.
    #[inline(always)]
    pub fn level(&self, radius: f64) -> R {
        R::select(self.inside, self.t.square() * 0.25, -self.t) * radius
    }
}

/// The SARDF intersection of two field values. It has the sign of their `min`, and lies below that
/// by at most (1 − 1/√2) times `radius`.
#[inline(always)]
pub fn intersection<R: Real>(a: R, b: R, radius: f64) -> R {
    let (far, is_near) = far_form(a, b, radius);
    let value = R::select(is_near, a.min(b), far);
    let unsolved = is_near & is_cornered(a, b, radius);
    if !unsolved.any() {
        return value;
    }
    let mut arc = GrowingArc::start(a, b, radius);
    for _ in 0..GrowingArc::<R>::STEPS {
        arc.step();
    }
    R::select(unsolved, arc.level(radius), value)
}

/// The slopes of a join along its two operands, given its value. They follow from the contour's
/// being a circle. `is_constant` is for [`constant_arc`].
#[inline(always)]
pub fn slopes_at<R: Real>([a, b]: [R; 2], level: R, radius: f64, is_constant: bool) -> [R; 2] {
    let (zero, one) = (a.zero(), a.constant(1.0));
    let (mut center, mut drift) = (level + radius, one);
    if !is_constant {
        center = arc_center(level, radius);
        let is_near = level.below(radius) & level.above(-2.0 * radius);
        let inner = center / (level * 2.0).at_least(R::TINY);
        drift =
            R::select(is_near, R::select(level.above(0.0), inner, level * (-0.5 / radius)), one);
    }
    let (from_a, from_b) = (center - a, center - b);
    let rate = drift * (from_a + from_b) - (center - level) * (drift - 1.0);
    let is_rounded = from_a.min(from_b).above(0.0) & rate.above(R::TINY);
    let first = R::select(a.le(b), one, zero);
    [R::select(is_rounded, from_a / rate, first), R::select(is_rounded, from_b / rate, one - first)]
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
    fn the_closed_form_of_the_slopes_is_that_of_differentiation() {
        for (a, b) in pairs() {
            let (found, expected) =
                (slopes_at([a, b], intersection(a, b, 1.0), 1.0, false), slopes(a, b));
            assert!((0..2).all(|i| (found[i] - expected[i]).abs() < 1e-6), "at ({a}, {b})");
        }
    }

    #[test]
    fn rises_with_each_argument() {
        for (a, b) in pairs() {
            assert!(slopes(a, b).iter().all(|slope| *slope > -1e-9), "falls at ({a}, {b})");
        }
    }

    /// Pruning relies on this to drop the far operands of a long fold.
    #[test]
    fn the_further_a_join_lowers_a_value_the_less_that_value_matters() {
        for (a, b) in pairs() {
            let fall = a - intersection(a, b, 1.0);
            assert!(slopes(a, b)[0] <= 7f64.powf(-fall) + 1e-9, "at ({a}, {b})");
        }
    }

    /// The pieces join where an arc ends, and along the contours at R and −2R.
    #[test]
    fn values_and_slopes_are_continuous_across_every_join() {
        const STEP: f64 = 1e-7;
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..20_000 {
            let level = (0.02 + 3.0 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
            let center = match level {
                0.0..=1.0 => 2.0 * f64::sqrt(level),
                -2.0..0.0 => -level * level / 4.0,
                _ => level + 1.0,
            };
            let (sine, cosine) = (random.f64() * std::f64::consts::FRAC_PI_2).sin_cos();
            for (a, b) in
                [(level, center), (2.0 - cosine, 2.0 - sine), (-1.0 - cosine, -1.0 - sine)]
            {
                let [before, after] = [-STEP, STEP].map(|step| {
                    (intersection(a + step, b + step, 1.0), slopes(a + step, b + step))
                });
                assert!((before.0 - after.0).abs() < 4.0 * STEP, "jump at ({a}, {b})");
                assert!(
                    (0..2).all(|i| (before.1[i] - after.1[i]).abs() < 1e-3),
                    "kink at ({a}, {b})"
                );
            }
        }
    }
}
