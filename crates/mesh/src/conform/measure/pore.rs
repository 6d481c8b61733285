//! Finds the largest ball that fits in the void, within the object's box.
//!
//! Rays from the surface across the void give centres to start from. The roomiest are moved uphill
//! by a pattern search, and the best of those again among facets that follow the true surface more
//! closely. No step is longer than the room, so a centre never leaves the void.

use glam::{DQuat, DVec3};
use isograde_core::error::Result;
use isograde_core::math::{Aabb, Bvh};
use isograde_core::{parallel, run};
use rustc_hash::FxHashSet;

use super::Width;
use super::skin::{Facet, Skin, nearest, tree_of};

/// How many centres are moved among the facets, and how many of those among the finer ones.
const MOVED: [usize; 2] = [48, 4];
/// Facets are divided until they sag by less than this share of the radius, into so many at most.
const SAG: f64 = 0.003;
const MOST_PARTS: usize = 8;
/// Starts are merged within boxes of about this share of their ray's length.
const MERGED: f64 = 0.125;
/// The search ends with a step below this share of the radius, or after so many steps.
const LAST_STEP: f64 = 3e-3;
const MOST_STEPS: usize = 80;

#[derive(Clone, Copy)]
struct Ball {
    center: DVec3,
    radius: f64,
}

/// The space between some facets and the walls of a box.
struct Room<'a> {
    facets: &'a Bvh<Facet>,
    walls: Aabb,
    is_flat: bool,
}

/// `None` if the object fills its box.
pub fn largest(skin: &Skin) -> Result<Option<Width>> {
    let (is_flat, mut walls) = (skin.mesh.domain.is_flat, skin.facets.bounds());
    if is_flat {
        (walls.min.z, walls.max.z) = (f64::NEG_INFINITY, f64::INFINITY);
    }
    let (room, samples) = (Room { facets: &skin.facets, walls, is_flat }, skin.samples());
    let mut starts = parallel::map(samples.len(), |index| {
        let (facet, p) = samples[index];
        let way = facet.area.normalize();
        let to_wall =
            ((DVec3::select(way.cmpgt(DVec3::ZERO), walls.max, walls.min) - p) / way).abs();
        let to_wall = to_wall.to_array().into_iter().fold(f64::INFINITY, f64::min);
        let across = skin.first_met(p, way, false).map_or(to_wall, |(_, along)| along);
        Ball { center: p + way * across / 2.0, radius: across / 2.0 }
    });
    // All the rays of a round pore meet in its centre, where a search costs most.
    let mut boxes = FxHashSet::default();
    starts.retain(|Ball { center, radius }| {
        let power = (2.0 * MERGED * radius).log2().round();
        let index = ((*center - skin.facets.bounds().min) / power.exp2()).as_i64vec3();
        *radius > skin.mesh.targets.least_feature && boxes.insert((power as i32, index.to_array()))
    });
    let starts = parallel::map(starts.len(), |index| room.ball_at(starts[index].center));
    run::checkpoint()?;
    let moved = parallel::tasks(roomiest(starts, MOVED[0]), |start| room.grown(start));
    let refined = parallel::tasks(roomiest(moved, MOVED[1]), |start| {
        let finer = Room { facets: &finer_facets(skin, start), ..room };
        finer.grown(finer.ball_at(start.center))
    });
    let best =
        roomiest(refined, 1).pop().filter(|best| best.radius > skin.mesh.targets.least_feature);
    Ok(best.map(|ball| Width { width: 2.0 * ball.radius, at: ball.center }))
}

/// Up to `count` of the largest balls, of which none has its centre deep within a larger one.
fn roomiest(mut balls: Vec<Ball>, count: usize) -> Vec<Ball> {
    balls.sort_by(|a, b| b.radius.total_cmp(&a.radius));
    let mut kept: Vec<Ball> = Vec::new();
    for ball in balls.into_iter().filter(|ball| ball.radius > 0.0) {
        if kept.len() < count
            && kept.iter().all(|own| own.center.distance(ball.center) > own.radius / 2.0)
        {
            kept.push(ball);
        }
    }
    kept
}

/// The facets that a ball may come to touch, each divided on the true surface.
fn finer_facets(skin: &Skin, ball: Ball) -> Bvh<Facet> {
    let (mut geometry, mut finer) = (skin.mesh.geometry(), Vec::new());
    let squared = |facet: &Facet| facet.nearest(ball.center).distance_squared(ball.center);
    let [touched, reach] = [1.3, 3.0].map(|share| (share * ball.radius).powi(2));
    for (own, facet) in
        skin.facets.nearest_first(ball.center, squared).take_while(|(own, _)| *own < reach)
    {
        let middle = facet.corners.iter().sum::<DVec3>() / 3.0;
        let sag = geometry.step_toward(facet.constraint, middle).0.length();
        let count = ((sag / (SAG * ball.radius)).sqrt().ceil() as usize).min(MOST_PARTS);
        if own > touched || count < 2 {
            finer.push(*facet);
            continue;
        }
        let [a, b, c] = facet.corners;
        let mut place = |[i, j]: [usize; 2]| {
            let p = a + (i as f64 * (b - a) + j as f64 * (c - a)) / count as f64;
            facet.true_point(&mut geometry, p).at
        };
        let mut parts = Vec::new();
        for (i, j) in (0..count).flat_map(|i| (0..count - i).map(move |j| (i, j))) {
            if facet.is_segment() {
                parts.extend((j == 0).then_some([[i, 0], [i + 1, 0], [i + 1, 0]]));
                continue;
            }
            parts.push([[i, j], [i + 1, j], [i, j + 1]]);
            parts.extend((i + j + 1 < count).then_some([[i + 1, j], [i + 1, j + 1], [i, j + 1]]));
        }
        finer.extend(
            parts.into_iter().map(|part| Facet { corners: part.map(&mut place), ..*facet }),
        );
    }
    tree_of(finer)
}

impl Room<'_> {
    fn ball_at(&self, center: DVec3) -> Ball {
        let to_walls = (center - self.walls.min).min(self.walls.max - center).min_element();
        let to_facets =
            nearest(self.facets, center).map_or(f64::INFINITY, |(_, p)| p.distance(center));
        Ball { center, radius: to_walls.min(to_facets) }
    }

    /// The pattern turns at every step, since the way up a ridge may lie between its directions.
    fn grown(&self, mut ball: Ball) -> Ball {
        /// The golden angle, whose multiples never come back to the same directions.
        const TURN: f64 = 2.399_963;
        let axis = if self.is_flat { DVec3::Z } else { DVec3::new(0.48, 0.6, 0.64) };
        let corners = Aabb::new(DVec3::NEG_ONE, DVec3::ONE).corners();
        let ways = DVec3::AXES.into_iter().flat_map(|way| [way, -way]).chain(corners);
        let ways = ways
            .filter_map(|way| (if self.is_flat { way.with_z(0.0) } else { way }).try_normalize());
        let (ways, mut share): (Vec<DVec3>, f64) = (ways.collect(), 0.5);
        for step in 0..MOST_STEPS {
            if share < LAST_STEP {
                break;
            }
            let turn = DQuat::from_axis_angle(axis, TURN * step as f64);
            let tried = ways
                .iter()
                .map(|way| self.ball_at(ball.center + share * ball.radius * (turn * *way)));
            match tried
                .max_by(|a, b| a.radius.total_cmp(&b.radius))
                .filter(|own| own.radius > ball.radius)
            {
                Some(larger) => (ball, share) = (larger, (1.5 * share).min(0.5)),
                None => share *= 0.6,
            }
        }
        ball
    }
}
