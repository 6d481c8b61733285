//! A closed outline, and the few places along it that follow it well enough.

use glam::DVec2;

use crate::math::V3;

/// The cosine of the least turn by which the corners of two sections are paired: 15°.
const SHARP_TURN: f64 = 0.966;
/// Places closer than this share of a ring are one place.
const SAME_PLACE: f64 = 1e-9;

/// A closed outline in the plane: anticlockwise round a solid, and clockwise round a hole.
///
/// A place on a ring is a share of its length from the first point. Whole turns may be added.
#[derive(Clone)]
pub struct Ring {
    /// So many that the chords between them are as good as the outline.
    pub points: Vec<DVec2>,
    /// The place of each point, and then 1.
    pub places: Vec<f64>,
    /// The places at which its direction jumps, where a skin must have an edge.
    pub corners: Vec<f64>,
    /// Those of the corners that turn by more than 15°, by which a loft pairs its sections.
    pub sharp_corners: Vec<f64>,
}

impl Ring {
    /// From points in order, of which the last joins the first. Each corner is the index of its
    /// point, and the cosine of the angle that it turns by.
    pub fn new(points: Vec<DVec2>, corners: &[(usize, f64)]) -> Self {
        let mut places = vec![0.0];
        for [from, to] in sides(&points) {
            places.push(places[places.len() - 1] + from.distance(to));
        }
        let length = places[points.len()];
        places.iter_mut().for_each(|place| *place /= length);
        let below = |limit: f64| {
            corners.iter().filter(|(_, turn)| *turn < limit).map(|(at, _)| places[*at]).collect()
        };
        Self { corners: below(1.0), sharp_corners: below(SHARP_TURN), points, places }
    }

    /// The point at a place, by linear interpolation between `points`.
    pub fn at(&self, place: f64) -> DVec2 {
        let place = place - place.floor();
        let index = self.places.partition_point(|own| *own <= place).min(self.points.len()) - 1;
        let [start, end] = [self.places[index], self.places[index + 1]];
        let next = self.points[(index + 1) % self.points.len()];
        self.points[index].lerp(next, (place - start) / (end - start).max(f64::MIN_POSITIVE))
    }

    /// The signed area that it encloses, which is negative for a hole.
    pub fn area(&self) -> f64 {
        area(&self.points)
    }

    /// The centroid of the outline as a wire, and not of the area within it.
    pub fn middle(&self) -> DVec2 {
        let shares = self.places.windows(2).map(|pair| pair[1] - pair[0]);
        sides(&self.points).zip(shares).map(|([a, b], share)| a.midpoint(b) * share).sum()
    }

    /// The diameter of a circle about its middle that holds it.
    pub fn size(&self) -> f64 {
        let middle = self.middle();
        2.0 * self.points.iter().map(|point| point.distance(middle)).fold(0.0, f64::max)
    }

    /// Whether the chord between two places, the second the greater, is within `tolerance`.
    pub fn is_straight(&self, [start, end]: [f64; 2], tolerance: f64) -> bool {
        let (from, to, turns) = (self.at(start), self.at(end), start.floor());
        let count = self.points.len();
        let first = self.places.partition_point(|own| *own <= start - turns);
        let place = |index: usize| turns + (index / count) as f64 + self.places[index % count];
        (first..).take_while(|index| place(*index) < end).all(|index| {
            let offset = V3::from((self.points[index % count] - from).extend(0.0));
            offset.segment_distance_squared((to - from).extend(0.0)) <= tolerance * tolerance
        })
    }
}

/// Rising places round one turn: the `fixed` ones, and as many more as it takes, by halving, for
/// each step to pass `is_fine`.
pub fn divide(mut fixed: Vec<f64>, is_fine: impl Fn([f64; 2]) -> bool) -> Vec<f64> {
    fixed.iter_mut().for_each(|place| *place -= place.floor());
    fixed.sort_by(f64::total_cmp);
    fixed.dedup_by(|later, earlier| *later - *earlier < SAME_PLACE);
    let first = fixed.first().copied().unwrap_or(0.0);
    fixed.retain(|place| *place > first && *place < first + 1.0 - SAME_PLACE);
    let mut pending: Vec<f64> = [first + 1.0].into_iter().chain(fixed.into_iter().rev()).collect();
    let (mut places, mut start) = (Vec::new(), first);
    while let Some(&end) = pending.last() {
        if end - start < SAME_PLACE || is_fine([start, end]) {
            places.push(std::mem::replace(&mut start, end));
            pending.pop();
        } else {
            pending.push(start.midpoint(end));
        }
    }
    places
}

fn sides(points: &[DVec2]) -> impl Iterator<Item = [DVec2; 2]> {
    (0..points.len()).map(|index| [points[index], points[(index + 1) % points.len()]])
}

/// The signed area by the shoelace formula, which is positive if the points run anticlockwise.
pub fn area(points: &[DVec2]) -> f64 {
    sides(points).map(|[a, b]| (a - points[0]).perp_dot(b - points[0])).sum::<f64>() / 2.0
}

/// Whether `p` lies within the polygon, by the even–odd rule.
pub fn holds(points: &[DVec2], p: DVec2) -> bool {
    let is_crossed = |[a, b]: &[DVec2; 2]| {
        (a.y > p.y) != (b.y > p.y) && p.x < a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x)
    };
    sides(points).filter(is_crossed).count() % 2 == 1
}
