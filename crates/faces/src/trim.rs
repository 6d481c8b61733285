//! Trims the triangles of one level set to the part that bounds the shape.
//!
//! A triangle is cut along each other level set that crosses it, and first halved where that is
//! curved. A piece is kept if the shape lies on just one side of it.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::Interval;
use isograde_core::model::primitive::Triangle;
use isograde_core::run;
use isograde_eval::level_sets::{Contact, LevelSetEvaluator, Logic, SignOracle};

use crate::Solid;

/// As shares of the shape's size: a point this near a level set is on it; so far to either side of
/// a piece is the shape looked for; and no triangle is halved below this length.
const ON: f64 = 1e-9;
const ASIDE: f64 = 1e-6;
const SHORTEST: f64 = 5e-4;
/// A level set may cross a triangle straight if it turns by less than this cosine there: 3°.
const STRAIGHT: f64 = 0.9986;
/// A triangle longer than this share of the size may hide a bend between its corners.
const LONGEST: f64 = 0.1;
/// Where one surface leaves another along a tangent, the border is found to this share of the size.
const TANGENT_BORDER: f64 = 3e-3;
const NEWTON_STEPS: usize = 3;
/// Cuts and halvings of one triangle never go deeper than this.
const MOST_DEPTH: usize = 60;

/// Collects the pieces of one level set.
pub struct Trimmer<'a> {
    solid: &'a Solid,
    evaluator: LevelSetEvaluator<'a>,
    level_set: u32,
    /// Whether any point between a triangle's corners is on the level set as well.
    is_faceted: bool,
    kept: Vec<Triangle>,
    sag: f64,
}

/// Knows the sides of level sets within a ball, or with no radius at a point.
struct Judge<'e, 'a> {
    evaluator: &'e mut LevelSetEvaluator<'a>,
    center: DVec3,
    radius: Option<f64>,
}

impl SignOracle for Judge<'_, '_> {
    fn side(&mut self, level_set: u32) -> Option<bool> {
        if self.radius.is_none() {
            return Some(self.evaluator.contact(level_set, self.center).distance > 0.0);
        }
        let Interval { low, high } = self.range(level_set);
        (low > 0.0 || high < 0.0).then_some(low > 0.0)
    }

    fn range(&mut self, level_set: u32) -> Interval {
        self.evaluator.range(level_set, self.center, self.radius.unwrap_or(0.0))
    }
}

/// What is left of some logic within a ball.
pub fn reduced(
    evaluator: &mut LevelSetEvaluator,
    logic: &Logic,
    center: DVec3,
    radius: f64,
) -> Logic {
    logic.reduced(&mut Judge { evaluator, center, radius: Some(radius) })
}

/// Where a level set crosses a segment whose ends lie on its two sides, by false position.
pub fn root(evaluator: &mut LevelSetEvaluator, level_set: u32, [from, to]: [DVec3; 2]) -> DVec3 {
    const MOST_STEPS: usize = 40;
    let mut value = |share: f64| evaluator.contact(level_set, from.lerp(to, share)).distance;
    let (mut ends, mut share) = ([(0.0, value(0.0)), (1.0, value(1.0))], 0.5);
    for _ in 0..MOST_STEPS {
        let [(low, at_low), (high, at_high)] = ends;
        share = low + (high - low) * (at_low / (at_low - at_high)).clamp(0.0, 1.0);
        let found = value(share);
        if found.abs() <= 1e-10 * from.distance(to) || found.is_nan() {
            break;
        }
        // Halving the value at the end that stays is the Illinois method.
        let moved = usize::from((found > 0.0) != (at_low > 0.0));
        ends[moved] = (share, found);
        ends[1 - moved].1 *=
            if found.abs() > 0.3 * [at_low, at_high][moved].abs() { 0.5 } else { 1.0 };
    }
    from.lerp(to, if share.is_nan() { 0.5 } else { share })
}

impl<'a> Trimmer<'a> {
    pub fn new(solid: &'a Solid, level_set: u32) -> Self {
        let (evaluator, is_faceted) =
            (solid.level_sets.evaluator(), solid.level_sets.plane(level_set).is_some());
        Self { solid, evaluator, level_set, is_faceted, kept: Vec::new(), sag: 0.0 }
    }

    /// The pieces, which face outward, and how far they lie from the level set at most.
    pub fn finish(mut self) -> Result<(Vec<Triangle>, f64)> {
        self.evaluator.check().map(|()| (self.kept, self.sag))
    }

    /// Trims the triangles of an imported mesh.
    pub fn add_imported(&mut self, triangles: impl Iterator<Item = [DVec3; 3]>) -> Result<()> {
        self.is_faceted = true;
        for corners in triangles {
            run::checkpoint()?;
            self.add(corners, &self.solid.logic);
        }
        Ok(())
    }

    /// Trims a triangle whose corners lie on the level set, and around which `logic` holds.
    pub fn add(&mut self, corners: [DVec3; 3], logic: &Logic) {
        self.trim(corners, logic, 0);
    }

    fn trim(&mut self, corners: [DVec3; 3], outer: &Logic, depth: usize) {
        let Some(triangle) = Triangle::new(corners) else { return };
        let (middle, size) = (triangle.middle(), self.solid.size);
        let radius = corners.iter().map(|p| p.distance(middle)).fold(0.0, f64::max);
        let narrowed = (!self.others(outer).is_empty()).then(|| {
            reduced(&mut self.evaluator, outer, middle, 1.01 * radius + 2.0 * ASIDE * size)
        });
        let logic = narrowed.as_ref().unwrap_or(outer);
        if logic.known().is_some() {
            return;
        }
        let (others, may_halve) = (self.others(logic), 2.0 * radius > SHORTEST * size);
        let (mut crossing, mut is_bent) = (None, false);
        for &other in others.iter().filter(|_| depth < MOST_DEPTH) {
            let contacts = corners.map(|p| self.evaluator.contact(other, p));
            let is_plane = self.solid.level_sets.plane(other).is_some();
            let has = |side: f64| contacts.iter().any(|own| own.distance * side > ON * size);
            if has(1.0) && has(-1.0) && (is_plane || crossing.is_none()) {
                crossing = Some((other, contacts, is_plane));
            }
            let turns =
                (0..3).any(|at| contacts[at].normal.dot(contacts[(at + 1) % 3].normal) < STRAIGHT);
            let is_apart = has(1.0) || has(-1.0);
            is_bent |= !is_plane && is_apart && (turns || 2.0 * radius > LONGEST * size);
        }
        match crossing {
            Some((other, contacts, is_plane)) if is_plane || !(is_bent && may_halve) => {
                let pieces = self.cut(corners, other, contacts);
                pieces.into_iter().for_each(|piece| self.trim(piece, logic, depth + 1));
            }
            _ if is_bent && may_halve => self.halve(corners, logic, depth),
            _ => self.settle(triangle, radius, (logic, &others), depth),
        }
    }

    /// The level sets in `logic` that may end this one.
    fn others(&self, logic: &Logic) -> Vec<u32> {
        let (level_sets, mut others) = (&self.solid.level_sets, Vec::new());
        let plane = level_sets.plane(self.level_set);
        logic.visit_level_sets(true, &mut |other| {
            let is_own = other == self.level_set
                || level_sets.parent(other) == Some(self.level_set) && self.is_faceted
                || plane.is_some_and(|own| level_sets.plane(other) == Some(own));
            if !is_own && !others.contains(&other) {
                others.push(other);
            }
        });
        others.retain(|other| !level_sets.is_guided(*other) || !logic.is_covered(*other));
        others
    }

    /// Keeps a triangle that no other level set crosses if it bounds the shape, or halves it if
    /// only a part does.
    fn settle(&mut self, triangle: Triangle, radius: f64, near: (&Logic, &[u32]), depth: usize) {
        let (middle, corners) = (triangle.middle(), triangle.corners);
        let outward = self.outward(middle, triangle.normal, near);
        let is_large = 2.0 * radius > TANGENT_BORDER * self.solid.size && depth < MOST_DEPTH;
        let has_curved = near.1.iter().any(|other| self.solid.level_sets.plane(*other).is_none());
        let is_mixed = |this: &mut Self| {
            let inset = corners.into_iter().map(|corner| corner.lerp(middle, 0.15));
            inset.into_iter().any(|p| this.outward(p, triangle.normal, near) != outward)
        };
        if is_large && has_curved && is_mixed(self) {
            return self.halve(corners, near.0, depth);
        }
        let Some(is_outward) = outward else { return };
        for at in (0..3).filter(|_| !self.is_faceted) {
            let between = corners[at].midpoint(corners[(at + 1) % 3]);
            self.sag = self.sag.max(self.evaluator.contact(self.level_set, between).distance.abs());
        }
        let [a, b, c] = corners;
        self.kept.extend(if is_outward { Some(triangle) } else { Triangle::new([a, c, b]) });
    }

    /// Whether `normal` points out of the shape at the level set's point near `p`. It is `None` if
    /// that point does not bound the shape, or lies on another level set that has the better claim.
    fn outward(
        &mut self,
        p: DVec3,
        normal: DVec3,
        (logic, others): (&Logic, &[u32]),
    ) -> Option<bool> {
        let (p, aside) = (self.projected(p), ASIDE * self.solid.size);
        let way = match self.is_faceted {
            true => normal,
            false => {
                let own = self.evaluator.contact(self.level_set, p).normal;
                own * own.dot(normal).signum()
            }
        };
        let [behind, in_front] = [p - way * aside, p + way * aside].map(|center| {
            let mut judge = Judge { evaluator: &mut self.evaluator, center, radius: None };
            logic.reduced(&mut judge).known() != Some(0)
        });
        let level_sets = &self.solid.level_sets;
        let claim = |own: u32| (!level_sets.is_smooth(own), own);
        let mut rivals = others.iter().filter(|other| {
            let is_stretch =
                level_sets.parent(**other).and_then(|own| level_sets.triangles(own)).is_some();
            !is_stretch && claim(**other) < claim(self.level_set)
        });
        let is_taken = rivals.any(|other| {
            let Contact { distance, normal } = self.evaluator.contact(*other, p);
            distance.abs() < aside && normal.dot(way).abs() > STRAIGHT
        });
        (behind != in_front && !is_taken).then_some(behind)
    }

    fn projected(&mut self, mut p: DVec3) -> DVec3 {
        for _ in (0..NEWTON_STEPS).filter(|_| !self.is_faceted) {
            let Contact { distance, normal } = self.evaluator.contact(self.level_set, p);
            p -= normal * distance;
        }
        p
    }

    fn halve(&mut self, corners: [DVec3; 3], logic: &Logic, depth: usize) {
        let length = |at: &usize| corners[*at].distance_squared(corners[(at + 1) % 3]).to_bits();
        let longest = (0..3).max_by_key(length).unwrap_or(0);
        let [a, b, c] = [0, 1, 2].map(|step| corners[(longest + step) % 3]);
        let middle = self.projected(a.midpoint(b));
        self.trim([a, middle, c], logic, depth + 1);
        self.trim([middle, b, c], logic, depth + 1);
    }

    /// The triangles into which another level set cuts one.
    fn cut(&mut self, corners: [DVec3; 3], other: u32, contacts: [Contact; 3]) -> Vec<[DVec3; 3]> {
        let least = ON * self.solid.size;
        let sides = contacts
            .map(|own| if own.distance.abs() > least { own.distance.signum() } else { 0.0 });
        let mut polygons = [Vec::new(), Vec::new()];
        for (at, next) in [(0, 1), (1, 2), (2, 0)] {
            for (polygon, side) in polygons.iter_mut().zip([1.0, -1.0]) {
                polygon.extend((sides[at] * side >= 0.0).then_some(corners[at]));
            }
            if sides[at] * sides[next] < 0.0 {
                let ends = if sides[at] > 0.0 { [at, next] } else { [next, at] };
                let point = self.on_both(other, ends.map(|end| corners[end]));
                polygons.iter_mut().for_each(|polygon| polygon.push(point));
            }
        }
        let fan = |polygon: Vec<DVec3>| {
            (2..polygon.len()).map(move |at| [polygon[0], polygon[at - 1], polygon[at]])
        };
        polygons.into_iter().flat_map(fan).collect()
    }

    /// The point of both level sets that is near where the other crosses an edge.
    fn on_both(&mut self, other: u32, edge: [DVec3; 2]) -> DVec3 {
        let start = root(&mut self.evaluator, other, edge);
        let mut p = start;
        for _ in (0..NEWTON_STEPS).filter(|_| !self.is_faceted) {
            let [own, far] = [self.level_set, other].map(|own| self.evaluator.contact(own, p));
            let along = own.normal.reject_from_normalized(far.normal);
            let miss = own.distance - far.distance * own.normal.dot(far.normal);
            p -= far.normal * far.distance + along * miss / along.length_squared();
        }
        // Where the two are nearly tangent, the steps may run off.
        if p.distance(start) < 0.25 * edge[0].distance(edge[1]) { p } else { start }
    }
}
