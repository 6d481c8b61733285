//! Joins sections by rails: lines or splines through the places that match on each.
//!
//! Where two sections have as many sharp corners, those match, and the places between them match
//! in proportion. Otherwise places match by length along the outline. Of the ways to turn one
//! section against the next, that with the shortest rails is taken.

use glam::{DVec2, DVec3};

use super::ring::{self, Ring};
use super::{SkinGrid, TOLERANCE, check_size, overshoot};
use crate::error::{Error, Result};
use crate::math::{Spline, brief};
use crate::model::primitive::TriangleSoup;

/// How many rails are sampled to compare two alignments, and how many alignments are tried at
/// first.
const TRIALS: usize = 240;
/// The steps of the ternary search that refines the best alignment.
const NARROWINGS: usize = 50;

/// A ring, and the place on it that each rail passes through. A rail is named by its place on the
/// first section.
struct MatchedRing<'a> {
    ring: &'a Ring,
    /// Rails and their places, rising over one whole turn of both.
    knots: Vec<[f64; 2]>,
}

/// The closed skin through `sections`, each a height and its rings. There must be at least two,
/// rising in z and each with a ring. Rails are splines if `is_smooth`, and otherwise straight.
///
/// Also returns a warning's text if a smooth loft bulges or turns inside out. Fails if the sections
/// differ in their pieces or holes, or if the skin would need too many triangles.
pub fn loft(
    sections: &[(f64, Vec<Ring>)],
    is_smooth: bool,
) -> Result<(TriangleSoup, Option<String>)> {
    let heights: Vec<f64> = sections.iter().map(|(z, _)| *z).collect();
    let spans: Vec<f64> = heights.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let chains = chains(sections)?;
    let rail = |chain: &[MatchedRing], rail: f64| {
        let points = chain.iter().zip(&heights).map(|(own, z)| own.at(rail).extend(*z));
        let straight = Spline::straight(points.collect(), spans.clone());
        if is_smooth { straight.smoothed() } else { straight }
    };

    // Rows first, as the curves along z and the twist ask; then rails, for the twist that is left.
    let mut rows = vec![1; spans.len()];
    let mut coarse = Vec::new();
    for chain in &chains {
        let tolerance = tolerance(chain);
        let names = rail_names(chain, |_| true);
        for (index, name) in names.iter().enumerate() {
            let pair = [*name, names[(index + 1) % names.len()]].map(|own| rail(chain, own));
            for (span, count) in rows.iter_mut().enumerate() {
                let for_twist = (twist(&pair, span) / tolerance).sqrt().ceil() as usize;
                *count = pair[0].chords(span, tolerance).max(for_twist).max(*count);
            }
        }
        coarse.push(tolerance);
    }
    let (mut rails, mut starts) = (Vec::new(), vec![0]);
    for (chain, tolerance) in chains.iter().zip(coarse) {
        let names = rail_names(chain, |ends| {
            let pair = ends.map(|own| rail(chain, own));
            (0..spans.len()).all(|span| twist(&pair, span) <= tolerance * rows[span] as f64)
        });
        rails.extend(names.into_iter().map(|name| rail(chain, name)));
        starts.push(rails.len());
    }
    check_size(rows.iter().sum(), rails.len())?;

    let steps = rows
        .iter()
        .enumerate()
        .flat_map(|(span, &count)| (0..count).map(move |row| (span, row as f64 / count as f64)));
    let row = |(span, share)| rails.iter().map(|rail| rail.at(span, share)).collect();
    let rows: Vec<Vec<DVec3>> = steps.chain([(spans.len() - 1, 1.0)]).map(row).collect();
    let [first, last] = [&rows[0], &rows[rows.len() - 1]]
        .map(|row| row.iter().map(|point| point.truncate()).collect::<Vec<_>>());
    let grid = SkinGrid { rows, starts };
    let stray = is_smooth.then(|| overshoot::of_loft(&grid, sections)).flatten();
    Ok((grid.into_soup(Some([&first, &last])), stray))
}

fn tolerance(chain: &[MatchedRing]) -> f64 {
    TOLERANCE * chain.iter().map(|own| own.ring.size()).fold(0.0, f64::max)
}

/// Rails through every corner, and enough between them to follow each section and pass `is_fine`.
fn rail_names(chain: &[MatchedRing], is_fine: impl Fn([f64; 2]) -> bool) -> Vec<f64> {
    let corners = chain.iter().flat_map(|own| own.ring.corners.iter().map(|at| own.rail_at(*at)));
    let tolerances: Vec<f64> = chain.iter().map(|own| TOLERANCE * own.ring.size()).collect();
    ring::divide(corners.collect(), |ends| {
        let follows = |(own, tolerance): (&MatchedRing, &f64)| {
            own.ring.is_straight(ends.map(|rail| own.place_of(rail)), *tolerance)
        };
        chain.iter().zip(&tolerances).all(follows) && is_fine(ends)
    })
}

/// How far two triangles lie from the patch between two rails, over one span.
fn twist([left, right]: &[Spline; 2], span: usize) -> f64 {
    let [a, b, c, d] =
        [left.at(span, 0.0), right.at(span, 0.0), right.at(span, 1.0), left.at(span, 1.0)];
    (a - b + c - d).dot((c - a).cross(d - b).normalize_or_zero()).abs() / 4.0
}

/// For each ring of the first section, the ring that it becomes in every section. Rings are paired
/// greedily by position and size, holes with holes. Fails if the counts differ.
fn chains(sections: &[(f64, Vec<Ring>)]) -> Result<Vec<Vec<MatchedRing<'_>>>> {
    let mut chains: Vec<_> =
        sections[0].1.iter().map(|ring| vec![MatchedRing::turned(ring, 0.0)]).collect();
    for pair in sections.windows(2) {
        let [(below, earlier), (above, rings)] = pair else { continue };
        let holes = |rings: &[Ring]| rings.iter().filter(|ring| ring.area() < 0.0).count();
        if earlier.len() != rings.len() || holes(earlier) != holes(rings) {
            let (below, above) = (brief(*below, 6), brief(*above, 6));
            let message =
                format!("the sections at z = {below} and {above} differ in their pieces or holes");
            return Err(Error::input(message).help("loft the pieces apart, and subtract the holes"));
        }
        let mut free: Vec<(&Ring, f64, DVec2)> =
            rings.iter().map(|ring| (ring, ring.area(), ring.middle())).collect();
        for chain in &mut chains {
            let last = &chain[chain.len() - 1];
            let (area, middle) = (last.ring.area(), last.ring.middle());
            let unlikeness = |&(_, own, center): &(&Ring, f64, DVec2)| match own * area > 0.0 {
                true => center.distance(middle) + (own.abs().sqrt() - area.abs().sqrt()).abs(),
                false => f64::INFINITY,
            };
            let best = least(0..free.len(), |at| unlikeness(&free[*at])).unwrap_or(0);
            let next = last.carried_to(free.swap_remove(best).0);
            chain.push(next);
        }
    }
    Ok(chains)
}

fn least<T>(options: impl Iterator<Item = T>, cost: impl Fn(&T) -> f64) -> Option<T> {
    let costed = options.map(|option| (cost(&option), option));
    costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, option)| option)
}

impl<'a> MatchedRing<'a> {
    fn turned(ring: &'a Ring, turn: f64) -> Self {
        Self { ring, knots: vec![[0.0, turn], [1.0, turn + 1.0]] }
    }

    fn place_of(&self, rail: f64) -> f64 {
        self.convert(rail, 0, 1)
    }

    fn rail_at(&self, place: f64) -> f64 {
        self.convert(place, 1, 0)
    }

    /// Interpolates between the knots, from their column `from` to their column `to`, keeping whole
    /// turns.
    fn convert(&self, value: f64, from: usize, to: usize) -> f64 {
        let turns = (value - self.knots[0][from]).floor();
        let after = self.knots.partition_point(|knot| knot[from] <= value - turns);
        let after = after.clamp(1, self.knots.len() - 1);
        let [start, end] = [self.knots[after - 1], self.knots[after]];
        let share = (value - turns - start[from]) / (end[from] - start[from]);
        turns + start[to] + share * (end[to] - start[to])
    }

    fn at(&self, rail: f64) -> DVec2 {
        self.ring.at(self.place_of(rail))
    }

    /// Continues the rails onto the next section's ring, aligned so that they are shortest. Sharp
    /// corners are paired if both rings have as many; otherwise the best turn is searched for.
    fn carried_to(&self, ring: &'a Ring) -> Self {
        let trials = || (0..TRIALS).map(|trial| trial as f64 / TRIALS as f64);
        let shift = ring.middle() - self.ring.middle();
        let length = |next: &Self| {
            trials().map(|rail| (self.at(rail) + shift).distance_squared(next.at(rail))).sum()
        };
        let (own, other) = (&self.ring.sharp_corners, &ring.sharp_corners);
        let paired = (0..other.len()).filter(|_| own.len() == other.len()).map(|turn| {
            let nth = |corners: &[f64], n: usize| corners[n % own.len()] + (n / own.len()) as f64;
            let knot = |n| [self.rail_at(nth(own, n)), nth(other, n + turn)];
            Self { ring, knots: (0..=own.len()).map(knot).collect() }
        });
        least(paired, length).unwrap_or_else(|| {
            let length = |turn: &f64| length(&Self::turned(ring, *turn));
            let best = least(trials(), length).unwrap_or(0.0);
            let [mut low, mut high] = [-1.0, 1.0].map(|side| best + side / TRIALS as f64);
            for _ in 0..NARROWINGS {
                let [left, right] = [low + (high - low) / 3.0, high - (high - low) / 3.0];
                if length(&left) < length(&right) { high = right } else { low = left }
            }
            Self::turned(ring, low)
        })
    }
}
