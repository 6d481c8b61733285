//! The length that edges should have at each node, measured on the mesh as it stands.
//!
//! A size only ever falls: for the sag of an edge, for the distance between features that do not
//! touch, and so that it changes gently from node to node.

use std::collections::{BTreeMap, BinaryHeap, HashSet};

use glam::DVec3;

use super::complex::across;
use super::edit::Mesher;
use super::quality::normal_of;
use super::seat::{Seat, Terrain};
use super::web::{GROWTH, Pin, Web};
use crate::math::nearest_on_triangle;
use crate::parallel;

/// An edge of the right length sags by this share of the tolerance. One that is just short enough
/// not to be split sags twice as much, and a triangle's centre a third more again.
const USUAL_SAG: f64 = 0.4;
/// On a rough surface, a sag below this share of the tolerance may be a kink and not a curve.
const TELLING_SAG: f64 = 0.1;
/// Edges this many times as long as a wall is thick still make dihedral angles of 30°.
const PER_THICKNESS: f64 = 1.7;
/// In a wall thinner than this share of the least size, elements of that size would be flat too.
const HOPELESS: f64 = 0.2;
/// A size that would fall by less than this factor stays, so that the passes come to rest.
const NOTICEABLE: f64 = 0.95;

/// A patch, a chain of curves that join smoothly, or a corner.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Feature {
    Patch(u32),
    Chain(u32),
    Corner(u32),
}

/// The pairs of features that have a node in common.
pub struct Contacts(HashSet<[Feature; 2]>);

/// What the straight faces do to the volume of one zone.
#[derive(Clone, Copy, Default)]
pub struct Account {
    pub volume: f64,
    /// What the true zone has more.
    pub lacking: f64,
    pub curved_area: f64,
    /// The sag, without its sign, times the area.
    pub swept: f64,
}

impl Mesher<'_> {
    pub fn contacts(&self) -> Contacts {
        let (web, mut pairs) = (&self.web, HashSet::new());
        for node in web.live_nodes().filter(|node| web.seat(*node) >= Seat::Curve(0)) {
            let patches = web.skin.star(node).iter().map(|id| Feature::Patch(web.skin.label(*id)));
            let chains = web.ridges.star(node).iter().map(|id| self.chain(*id));
            let all: Vec<Feature> = patches.chain(chains).chain(self.feature(node)).collect();
            pairs.extend(all.iter().flat_map(|first| all.iter().map(|second| [*first, *second])));
        }
        Contacts(pairs)
    }

    /// Whether a node lies on a surface that has a tip, toward which sizes always fall to the least.
    pub fn is_on_tip(&self, node: u32) -> bool {
        let patches =
            self.web.skin.star(node).iter().map(|id| self.features.patch(self.web.skin.label(*id)));
        patches.flat_map(|patch| &patch.sheets).any(|(sheet, _)| self.domain.sheets.has_tip(*sheet))
    }

    fn chain(&self, segment: u32) -> Feature {
        Feature::Chain(self.features.curve(self.web.ridges.label(segment)).chain)
    }

    fn feature(&self, node: u32) -> Option<Feature> {
        let web = &self.web;
        if web.node(node).pin == Pin::Corner {
            return Some(Feature::Corner(node));
        }
        let patch = || web.skin.star(node).first().map(|id| Feature::Patch(web.skin.label(*id)));
        web.ridges.star(node).first().map(|id| self.chain(*id)).or_else(patch)
    }

    /// Measures around the nodes that have changed `since` then.
    pub fn measure(&mut self, since: u32, contacts: &Contacts) {
        let web = &self.web;
        let is_bound = |node: &u32| {
            !web.facets().star(*node).is_empty() || (web.is_skin_only && !self.domain.is_flat)
        };
        let nodes: Vec<u32> = web.changed_nodes(since).filter(is_bound).collect();
        let sizes = parallel::flat_map(nodes.len(), |range| {
            let mut terrain = self.terrain();
            let sizes = nodes[range].iter().map(|node| {
                let thickness = self.thickness(*node, contacts);
                let is_hopeless = thickness < HOPELESS * self.goal.min_size;
                let thin = if is_hopeless { f64::INFINITY } else { PER_THICKNESS * thickness };
                (*node, self.curved_size(&mut terrain, *node).min(thin))
            });
            sizes.collect()
        });
        self.shrink(sizes);
    }

    /// The nodes on walls that are too thin for any size.
    pub fn too_thin(&self) -> Vec<DVec3> {
        let (web, contacts) = (&self.web, self.contacts());
        let nodes: Vec<u32> =
            web.live_nodes().filter(|node| !web.facets().star(*node).is_empty()).collect();
        parallel::flat_map(nodes.len(), |range| {
            let is_thin =
                |node: &&u32| self.thickness(**node, &contacts) < HOPELESS * self.goal.min_size;
            nodes[range].iter().filter(is_thin).map(|node| web.at(*node)).collect()
        })
    }

    /// Lowers the sizes of these nodes, and of the others as far as a gentle change needs.
    pub fn shrink(&mut self, sizes: Vec<(u32, f64)>) {
        let (web, least) = (&mut self.web, self.goal.min_size);
        // Positive numbers sort as their bits do.
        let entry = |node: u32, size: f64| std::cmp::Reverse((size.max(least).to_bits(), node));
        let is_news =
            |(node, size): &(u32, f64)| size.max(least) < NOTICEABLE * web.node(*node).size;
        let mut waiting: BinaryHeap<_> =
            sizes.into_iter().filter(is_news).map(|(node, size)| entry(node, size)).collect();
        while let Some(std::cmp::Reverse((size, node))) = waiting.pop() {
            let size = f64::from_bits(size);
            if size >= web.node(node).size {
                continue;
            }
            web.node_mut(node).size = size;
            web.touch(node);
            waiting.extend(web.twins(node).map(|twin| entry(twin, size)));
            for other in web.cells().neighbours(node) {
                let allowed = size + GROWTH * web.at(node).distance(web.at(other));
                if allowed < NOTICEABLE * web.node(other).size {
                    waiting.push(entry(other, allowed));
                }
            }
        }
    }

    fn curved_size(&self, terrain: &mut Terrain, node: u32) -> f64 {
        let (web, goal) = (&self.web, self.goal);
        let mut size = f64::INFINITY;
        for other in web.skin.neighbours(node) {
            let seat = web.seat_of_edge([node, other]);
            let Some((tolerance, is_smooth)) = self.features.curvature_terms(seat) else {
                continue;
            };
            let length = web.at(node).distance(web.at(other));
            if web.node(node).is_adrift || web.node(other).is_adrift || length < goal.least_feature
            {
                continue;
            }
            let sag = terrain.step_toward(seat, web.middle(&[node, other])).0.length();
            if sag <= self.domain.noise || (!is_smooth && sag < TELLING_SAG * tolerance) {
                continue;
            }
            let radius = length * length / (8.0 * sag);
            let by_turn = radius * goal.turn(radius);
            let by_sag = length * (USUAL_SAG * tolerance / sag).sqrt();
            size = size.min(if is_smooth { by_sag.min(by_turn) } else { by_sag });
        }
        size
    }

    /// The distance across the node's own simplices to any feature that its own does not touch.
    fn thickness(&self, node: u32, contacts: &Contacts) -> f64 {
        let (web, p) = (&self.web, self.web.at(node));
        let Some(own) = self.feature(node) else { return f64::INFINITY };
        let is_apart = |other: Feature| other != own && !contacts.0.contains(&[own, other]);
        let mut least = f64::INFINITY;
        for base in web.solid.star(node).iter().map(|id| across(web.solid.cell(*id), node)) {
            let Some(triangle) = web.skin.holding(&base[..3]).next() else { continue };
            let other = Feature::Patch(web.skin.label(triangle));
            if is_apart(other) || (other == own && faces_back(web, node, triangle)) {
                least = least.min(nearest_on_triangle(web.corners(base), p).distance(p));
            }
        }
        if matches!(own, Feature::Patch(_)) {
            return least;
        }
        for [a, b, ..] in web.skin.star(node).iter().map(|id| across(web.skin.cell(*id), node)) {
            if web.ridges.around(a, b).any(|segment| is_apart(self.chain(segment))) {
                least = least
                    .min(nearest_on_triangle([web.at(a), web.at(b), web.at(b)], p).distance(p));
            }
        }
        for other in web.ridges.neighbours(node) {
            if matches!(own, Feature::Corner(_)) && web.node(other).pin == Pin::Corner {
                least = least.min(web.at(other).distance(p));
            }
        }
        least
    }

    /// By zone. The mean sag of a triangle is that of its edges, and of a segment two thirds of its own.
    pub fn accounts(&self) -> BTreeMap<u64, Account> {
        let (web, is_flat) = (&self.web, self.domain.is_flat);
        let borders = if is_flat { &web.ridges } else { &web.skin };
        let (ids, origin): (Vec<u32>, _) = (borders.ids().collect(), self.domain.bounds.center());
        let entries = parallel::flat_map(ids.len(), |range| {
            let mut terrain = self.terrain();
            let entries = ids[range].iter().map(|id| {
                let (nodes, label) = (borders.nodes(*id), borders.label(*id));
                let (a, b, c) =
                    (web.at(nodes[0]), web.at(nodes[1]), web.at(nodes[nodes.len() - 1]));
                let (seat, zones, area, middles) = match is_flat {
                    true => (
                        Seat::Curve(label),
                        self.features.curve(label).zones,
                        (b - a).cross(DVec3::Z),
                        &[a.midpoint(b)][..],
                    ),
                    false => (
                        Seat::Patch(label),
                        self.features.patch(label).zones,
                        (b - a).cross(c - a) / 2.0,
                        &[a.midpoint(b), b.midpoint(c), c.midpoint(a)][..],
                    ),
                };
                let mut account = Account {
                    volume: area.dot(a - origin) / self.domain.axes() as f64,
                    ..Account::default()
                };
                if self.features.curvature_terms(seat).is_some() {
                    let sags: DVec3 =
                        middles.iter().map(|middle| terrain.step_toward(seat, *middle).0).sum();
                    account.lacking = area.dot(sags) * if is_flat { 2.0 / 3.0 } else { 1.0 / 3.0 };
                    (account.curved_area, account.swept) = (area.length(), account.lacking.abs());
                }
                (zones, account)
            });
            entries.collect()
        });
        let mut accounts = BTreeMap::<u64, Account>::new();
        for (zones, entry) in entries {
            for (zone, sign) in zones.into_iter().zip([1.0, -1.0]).filter(|(zone, _)| *zone != 0) {
                let account = accounts.entry(zone).or_default();
                account.volume += sign * entry.volume;
                account.lacking += sign * entry.lacking;
                account.curved_area += entry.curved_area;
                account.swept += entry.swept;
            }
        }
        accounts
    }

    /// Lowers the tolerance around each zone whose volume is further out than `budget`. Returns
    /// whether there was one. No tolerance falls below `least_ratio` of what it was.
    pub fn tighten(&mut self, budget: f64, least_ratio: f64) -> bool {
        /// The tolerance is aimed a little inside the budget, so that one more pass is enough.
        const AIM: f64 = 0.8;
        let mut tolerances = BTreeMap::new();
        for (zone, account) in
            self.accounts().into_iter().filter(|(_, account)| account.error() > budget)
        {
            let ratio = (AIM * budget / account.error()).max(least_ratio);
            // No edge sags much more than twice the mean, whatever the tolerance has allowed.
            let at_most = 2.0 * account.swept / account.curved_area / USUAL_SAG;
            tolerances.insert(zone, (at_most, ratio));
        }
        let tighter = |zones: [u64; 2], tolerance: f64| {
            let asked = zones.iter().filter_map(|zone| tolerances.get(zone));
            asked.map(|(at_most, ratio)| tolerance.min(*at_most) * ratio).fold(tolerance, f64::min)
        };
        let least = self.goal.least_feature;
        self.features
            .set_tolerances(&self.web, &|zones, tolerance| tighter(zones, tolerance).max(least));
        for node in 0..self.web.nodes.len() as u32 {
            if !tolerances.is_empty() && self.web.seat(node) != Seat::Free {
                self.web.touch(node);
            }
        }
        !tolerances.is_empty()
    }
}

impl Account {
    pub fn error(&self) -> f64 {
        self.lacking.abs() / (self.volume + self.lacking).abs().max(f64::MIN_POSITIVE)
    }
}

/// Whether a triangle of the node's own patch faces the other way, as across a thin rounded fin.
fn faces_back(web: &Web, node: u32, triangle: u32) -> bool {
    let normal = |id: u32| normal_of(web.corners(web.skin.cell(id)));
    web.skin.star(node).iter().all(|own| normal(*own).dot(normal(triangle)) < -0.5)
}
