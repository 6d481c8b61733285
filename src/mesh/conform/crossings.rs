//! Finds the triangles of a surface that pass through each other, with exact predicates, and splits
//! them until they do not. The true surfaces are apart, so closer triangles are too.

use glam::DVec3;
use robust::{Coord3D, orient3d};

use super::edit::Mesher;
use crate::error::Result;
use crate::math::{Aabb, Bvh, Visit};
use crate::parallel;

/// Each round quarters the sag. What is left after these is where surfaces touch.
const MOST_ROUNDS: usize = 12;
/// Crossings that multiply by this are along a line of contact, and splitting will not end them.
const MOST_GROWTH: usize = 16;

impl Mesher<'_> {
    /// Returns a point of each triangle that still crosses another.
    pub fn untangle(&mut self) -> Result<Vec<DVec3>> {
        let mut crossing = self.crossing_triangles(0);
        let most = MOST_GROWTH * crossing.len();
        for _ in 0..MOST_ROUNDS {
            if crossing.is_empty() || crossing.len() > most {
                break;
            }
            let (web, since) = (&self.web, self.web.clock);
            let mut edges: Vec<[u32; 2]> =
                crossing.iter().map(|id| web.longest_edge(*id).0).collect();
            let mut terrain = self.terrain();
            edges.extend(crossing.iter().map(|id| self.worst_edge(&mut terrain, *id)));
            edges.retain(|[a, b]| web.at(*a).distance(web.at(*b)) > self.goal.least_feature);
            // Those that stay as they are must be looked at again too.
            let nodes: Vec<u32> = crossing.iter().map(|id| web.skin.cell(*id)[0]).collect();
            nodes.into_iter().for_each(|node| self.web.touch(node));
            self.split_all(&edges)?;
            crossing = self.crossing_triangles(since);
        }
        Ok(crossing.iter().map(|id| self.web.middle(self.web.skin.nodes(*id))).collect())
    }

    /// Both of each pair in which one has changed `since` then.
    fn crossing_triangles(&self, since: u32) -> Vec<u32> {
        let (web, skin) = (&self.web, &self.web.skin);
        let bounds = |id: &u32| Aabb::around(web.corners::<3>(skin.cell(*id)));
        let tree = Bvh::new(skin.ids().collect(), bounds);
        let is_changed =
            |id: &u32| skin.nodes(*id).iter().any(|node| web.node(*node).changed >= since);
        let changed: Vec<u32> = skin.ids().filter(is_changed).collect();
        let mut found = parallel::flat_map(changed.len(), |range| {
            let mut found = Vec::new();
            for id in &changed[range] {
                let own = bounds(id);
                let overlaps =
                    |other: &Aabb| own.min.cmple(other.max).all() && other.min.cmple(own.max).all();
                tree.walk(None, |visit| match visit {
                    Visit::Node(_, other) => overlaps(other),
                    Visit::Item(other) => {
                        let is_new = other > id || !is_changed(other);
                        if is_new && overlaps(&bounds(other)) && self.cross(*id, *other) {
                            found.extend([*id, *other]);
                        }
                        true
                    }
                });
            }
            found
        });
        found.sort_unstable();
        found.dedup();
        found
    }

    fn cross(&self, first: u32, second: u32) -> bool {
        let (web, skin) = (&self.web, &self.web.skin);
        let [own, other] = [first, second].map(|id| self.features.patch(skin.label(id)).normal);
        // Rounding alone would decide for two triangles in one plane.
        if own.zip(other).is_some_and(|(own, other)| own.cross(other).length() < 1e-9) {
            return false;
        }
        [[first, second], [second, first]].into_iter().any(|[own, other]| {
            let nodes = skin.nodes(own);
            let sides = (0..3).map(|side| [nodes[side], nodes[(side + 1) % 3]]);
            let mut apart = sides.filter(|side| !side.iter().any(|node| skin.has(other, *node)));
            apart.any(|side| {
                pierces(
                    side.map(|node| web.at(node)),
                    web.corners(skin.cell(other)),
                    self.domain.noise,
                )
            })
        })
    }
}

/// Whether a segment passes through a triangle, with each end further than `noise` from its plane.
fn pierces([p, q]: [DVec3; 2], [a, b, c]: [DVec3; 3], noise: f64) -> bool {
    let normal = super::quality::normal_of([a, b, c]);
    let [from, to] = [p, q].map(|end| normal.dot(end - a));
    if from.min(to) > -noise || from.max(to) < noise {
        return false;
    }
    let exact = |p: DVec3| Coord3D { x: p.x, y: p.y, z: p.z };
    let turns =
        [[a, b], [b, c], [c, a]].map(|[u, v]| orient3d(exact(p), exact(q), exact(u), exact(v)));
    turns.iter().all(|turn| *turn >= 0.0) || turns.iter().all(|turn| *turn <= 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_segment_pierces_only_within_the_triangle_and_its_own_length() {
        let through = |x: f64, low: f64| {
            pierces(
                [DVec3::new(x, 0.25, low), DVec3::new(x, 0.25, 1.0)],
                [DVec3::ZERO, DVec3::X, DVec3::Y],
                1e-12,
            )
        };
        assert!(through(0.25, -1.0));
        assert!(!through(0.8, -1.0));
        assert!(!through(0.25, 0.1));
    }
}
