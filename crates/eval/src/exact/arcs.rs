//! Joins the many short pieces of a straight or circular crease into a few long ones, whose nearest
//! points have closed forms.
//!
//! Nothing is assumed about the faces. A line or circle is guessed from one piece, fitted again to
//! the farthest points that agree with it, and taken only if all of those then lie on it.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_4, PI, TAU};

use glam::DVec3;

use super::creases::Crease;
use super::piece::{CreasePiece, CurveKind};

/// How near to a guessed curve a piece must lie, relative to the model's size. One piece is too
/// short to give its circle any more accurately.
const GUESSED: f64 = 1e-5;
/// The same for the fitted curve.
const FITTED: f64 = 1e-10;
/// The curves tried for one pair of faces. A plane cuts a capsule along two lines and two circles,
/// and no two faces have many more.
const MOST_CURVES: usize = 6;
/// The widest angle that one arc spans, which keeps the box around it tight.
const LONGEST_TURN: f64 = FRAC_PI_4;

/// A line or a circle. Its parameter, `place`, is a length on a line and an angle on a circle.
#[derive(Clone, Copy)]
enum LineOrCircle {
    Line { origin: DVec3, direction: DVec3 },
    Circle { center: DVec3, axes: [DVec3; 2], radius: f64 },
}

/// Replaces the pieces that lie on a common line or circle by long ones, and adds their ends as
/// corners. All other creases are returned as they are. `size` is the model's.
pub fn joined(creases: Vec<Crease>, size: f64) -> Vec<Crease> {
    let mut kept = Vec::new();
    let mut curves: BTreeMap<_, Vec<Crease>> = BTreeMap::new();
    for crease in creases {
        match crease.piece.as_ref().filter(|piece| piece.is_uniform) {
            Some(piece) => {
                curves.entry((piece.faces(), crease.is_on_surface)).or_default().push(crease)
            }
            None => kept.push(crease),
        }
    }
    for ((faces, is_on_surface), mut rest) in curves {
        for _ in 0..MOST_CURVES {
            let Some(guess) = rest.get(rest.len() / 2).map(points_of) else { break };
            let guess = LineOrCircle::through(guess, FITTED * size);
            let agreeing;
            (agreeing, rest) = rest.into_iter().partition(|own| guess.holds(own, GUESSED * size));
            let Some(curve) = fitted(&agreeing, FITTED * size) else {
                kept.extend(agreeing);
                continue;
            };
            for [from, to] in curve.stretches(&agreeing) {
                let crease = |at, piece| Crease { point: curve.at(at).0, is_on_surface, piece };
                kept.extend([crease(from, None), crease(to, None)]);
                let cuts = curve.cuts(from, to);
                kept.extend(cuts.windows(2).map(|cut| {
                    let piece = curve.piece(faces, [cut[0], cut[1]]);
                    crease(cut[0].midpoint(cut[1]), Some(piece))
                }));
            }
        }
        kept.extend(rest);
    }
    kept
}

/// A piece's first end, middle and last end.
fn points_of(crease: &Crease) -> [DVec3; 3] {
    let [first, last] = crease.piece.as_ref().map_or([crease.point; 2], CreasePiece::ends);
    [first, crease.point, last]
}

/// The curve through three points of the pieces that are far apart, if all the pieces lie on it.
fn fitted(pieces: &[Crease], tolerance: f64) -> Option<LineOrCircle> {
    let farthest = |gap: &dyn Fn(DVec3) -> f64| {
        pieces.iter().flat_map(points_of).max_by(|a, b| gap(*a).total_cmp(&gap(*b)))
    };
    let first = farthest(&|point| point.distance(pieces[0].point))?;
    let last = farthest(&|point| point.distance(first))?;
    let middle = farthest(&|point| (point - first).cross(last - first).length())?;
    let curve = LineOrCircle::through([first, middle, last], tolerance);
    pieces.iter().all(|piece| curve.holds(piece, tolerance)).then_some(curve)
}

impl LineOrCircle {
    /// The circle through three points, or a line if the middle one is within `tolerance` of it.
    fn through([first, middle, last]: [DVec3; 3], tolerance: f64) -> Self {
        let (a, b) = (middle - first, last - first);
        let normal = a.cross(b);
        if normal.length() <= tolerance * b.length() {
            return Self::Line { origin: first, direction: b.normalize() };
        }
        let weighted = b * a.length_squared() - a * b.length_squared();
        let inward = weighted.cross(normal) / (2.0 * normal.length_squared());
        let (x, radius) = (-inward).normalize_and_length();
        Self::Circle { center: first + inward, axes: [x, normal.normalize().cross(x)], radius }
    }

    /// A point, and the direction there.
    fn at(&self, place: f64) -> (DVec3, DVec3) {
        match *self {
            Self::Line { origin, direction } => (origin + direction * place, direction),
            Self::Circle { center, axes: [x, y], radius } => {
                let (sine, cosine) = place.sin_cos();
                (center + (x * cosine + y * sine) * radius, y * cosine - x * sine)
            }
        }
    }

    fn place_of(&self, p: DVec3) -> f64 {
        match *self {
            Self::Line { origin, direction } => direction.dot(p - origin),
            Self::Circle { center, axes: [x, y], .. } => y.dot(p - center).atan2(x.dot(p - center)),
        }
    }

    fn holds(&self, piece: &Crease, tolerance: f64) -> bool {
        points_of(piece).iter().all(|p| self.at(self.place_of(*p)).0.distance(*p) <= tolerance)
    }

    /// The unbroken ranges of the parameter that the pieces cover.
    fn stretches(&self, pieces: &[Crease]) -> Vec<[f64; 2]> {
        let mut spans = Vec::new();
        for piece in pieces {
            let [first, _, last] = points_of(piece).map(|point| self.place_of(point));
            let [low, high] = [first.min(last), first.max(last)];
            let wraps = matches!(self, Self::Circle { .. }) && high - low > PI;
            spans.push(if wraps { [high, low + TAU] } else { [low, high] });
        }
        spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
        spans.dedup_by(|later, earlier| {
            let overlaps = later[0] <= earlier[1];
            if overlaps {
                earlier[1] = earlier[1].max(later[1]);
            }
            overlaps
        });
        spans
    }

    /// The parameters that divide a range into equal pieces, with both its ends.
    fn cuts(&self, from: f64, to: f64) -> Vec<f64> {
        let count = match self {
            Self::Line { .. } => 1,
            Self::Circle { .. } => ((to - from) / LONGEST_TURN) as u32 + 1,
        };
        (0..=count).map(|cut| from + (to - from) * f64::from(cut) / f64::from(count)).collect()
    }

    fn piece(&self, faces: [usize; 2], places: [f64; 2]) -> CreasePiece {
        let (kind, bulge) = match *self {
            Self::Line { .. } => (CurveKind::Line, 0.0),
            Self::Circle { center, axes: [x, y], radius } => {
                let sagitta = radius * (1.0 - ((places[1] - places[0]) / 2.0).cos());
                (CurveKind::Circle { center, axis: x.cross(y), radius }, sagitta)
            }
        };
        CreasePiece::along(kind, faces, places.map(|place| self.at(place)), bulge)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Overlapping pieces of a curve, as the tracer leaves them.
    fn traced(curve: impl Fn(f64) -> DVec3, middles: impl Iterator<Item = f64>) -> Vec<Crease> {
        let end = |t: f64| (curve(t), (curve(t + 1e-6) - curve(t - 1e-6)).normalize());
        let crease = |t: f64| {
            let piece =
                CreasePiece::along(CurveKind::Traced, [0, 1], [end(t - 0.03), end(t + 0.03)], 1e-3);
            Crease { point: curve(t), is_on_surface: [true; 2], piece: Some(piece) }
        };
        middles.map(crease).collect()
    }

    fn steps(from: f64, count: u32) -> impl Iterator<Item = f64> {
        (0..count).map(move |step| from + 0.05 * f64::from(step))
    }

    fn pieces(creases: Vec<Crease>) -> Vec<CreasePiece> {
        joined(creases, 1.0).into_iter().filter_map(|crease| crease.piece).collect()
    }

    #[test]
    fn a_line_keeps_its_gap() {
        let line = |t: f64| DVec3::new(0.6, 0.0, 0.8) * t + DVec3::Y;
        let found = pieces(traced(line, steps(0.0, 11).chain(steps(1.0, 21))));
        let mut lengths: Vec<f64> =
            found.iter().map(|piece| piece.ends()[0].distance(piece.ends()[1])).collect();
        lengths.sort_by(f64::total_cmp);
        assert_eq!(lengths.len(), 2);
        assert!((lengths[0] - 0.56).abs() < 1e-12 && (lengths[1] - 1.06).abs() < 1e-12);
    }

    #[test]
    fn a_circle_is_joined_and_an_ellipse_is_not() {
        let ellipse = |ratio: f64| move |t: f64| DVec3::new(t.cos(), ratio * t.sin(), 2.0);
        assert!(pieces(traced(ellipse(1.0), steps(0.0, 126))).len() <= 9);
        assert_eq!(pieces(traced(ellipse(1.000_001), steps(0.0, 126))).len(), 126);
    }
}
