//! Plans moves, splits and collapses that keep every element the right way out, every node on its
//! seat, and the surface as it is connected.

use std::collections::HashMap;

use glam::DVec3;

use super::complex::{NONE, across};
use super::edit::Edit;
use super::goal::Goal;
use super::seat::{Misfit, Seat, Terrain};
use super::star::{Score, Star};
use super::web::{Pin, Web};

/// Below this quality, rounding could turn an element.
pub const DEGENERATE: f64 = 1e-13;
/// A move must lower the energy to this share, or the passes would never end.
const WORTHWHILE: f64 = 0.93;
/// A joint may go if it is this near to another fixed node, as a share of the size there.
const NEAR_JOINT: f64 = 0.3;

pub struct Planner<'a> {
    pub terrain: Terrain<'a>,
    pub goal: &'a Goal,
    pub places: &'a HashMap<u32, DVec3>,
    pub star: Star,
}

/// What a collapse must keep to.
#[derive(Clone, Copy)]
pub struct Terms {
    /// The least quality must stay above this share of what it was…
    pub share: f64,
    /// …or above this.
    pub enough: f64,
    /// The most that a new edge may be stretched.
    pub stretch: f64,
    pub fit: Fit,
}

/// How well the triangles must follow their surface afterward.
#[derive(Clone, Copy, PartialEq)]
pub enum Fit {
    Within,
    NoWorse,
    /// The edge is too short to matter, and the lean of what is as small means nothing.
    Any,
}

impl Planner<'_> {
    /// Gathers a node's star. Of its periodic images, the one that is most bound stands for all.
    fn gather(&mut self, web: &Web, node: u32) -> u32 {
        let lead =
            web.twins(node).chain([node]).max_by_key(|image| web.seat(*image)).unwrap_or(node);
        self.star.clear();
        for image in web.twins(lead).chain([lead]) {
            let shift = web.at(image) - web.at(lead);
            self.star.add(web, self.terrain.features, [image, NONE], false, shift);
        }
        lead
    }

    /// The same for the node that would split an edge.
    fn gather_split(&mut self, web: &Web, edge: [u32; 2]) -> [u32; 2] {
        let images = web.images(edge).into_iter().map(|(image, _)| image);
        let lead = images.max_by_key(|image| web.seat_of_edge(*image)).unwrap_or(edge);
        self.star.clear();
        for ([a, b], shift) in web.images(lead) {
            for ends in [[a, b], [b, a]] {
                self.star.add(web, self.terrain.features, ends, true, shift);
            }
        }
        lead
    }

    fn misfit(&mut self, p: DVec3) -> Misfit {
        self.star.misfit(&mut self.terrain, p, self.goal.is_thorough)
    }

    fn fits(&mut self, p: DVec3, before: DVec3) -> bool {
        self.misfit(p).is_allowed(|| self.misfit(before))
    }

    /// A better place on the seat for the gathered node.
    fn better_place(&mut self, seat: Seat, start: DVec3, score: Score) -> Option<(DVec3, Score)> {
        let (_, normals) = self.terrain.step_toward(seat, start);
        let (p, better) = self.star.improve(start, score, normals)?;
        if seat == Seat::Free {
            return Some((p, better));
        }
        let on_seat = self.terrain.project(seat, p, p.distance(start))?;
        Some((on_seat, self.star.score(on_seat, DEGENERATE)?))
    }

    pub fn smooth(&mut self, web: &Web, node: u32) -> Option<Edit> {
        if web.node(node).is_adrift {
            return self.snap(web, node);
        }
        let node = self.gather(web, node);
        let (seat, start) =
            (Some(web.seat(node)).filter(|seat| *seat != Seat::Fixed)?, web.at(node));
        let before = self.star.score(start, 0.0)?;
        let (to, after) = self.better_place(seat, start, before)?;
        let is_better = after.energy < WORTHWHILE * before.energy && self.fits(to, start);
        is_better.then_some(Edit::Move { node, to, is_adrift: false })
    }

    /// Takes a node that is adrift to its seat, or as far that way as its elements allow. They are
    /// then poor enough to be mended, which clears the way.
    pub fn snap(&mut self, web: &Web, node: u32) -> Option<Edit> {
        /// A quality that is always acceptable on the way.
        const PASSABLE: f64 = 0.05;
        let node = self.gather(web, node);
        let (seat, start) = (web.seat(node), web.at(node));
        let (_, size) = self.star.middle(start);
        let remembered = self.places.get(&node).copied();
        let target = self.terrain.project(seat, start, size).or(remembered)?;
        let floor = (0.3 * self.star.least(start)).clamp(DEGENERATE, PASSABLE);
        if self.star.score(target, floor).is_some() {
            return Some(Edit::Move { node, to: target, is_adrift: false });
        }
        let is_passable = |p: &DVec3| self.star.score(*p, floor.max(PASSABLE / 5.0)).is_some();
        let to =
            [0.7, 0.4, 0.2].map(|share| start.lerp(target, share)).into_iter().find(is_passable)?;
        Some(Edit::Move { node, to, is_adrift: true })
    }

    /// Splits an edge on its seat if the elements allow that, and else on the edge itself.
    pub fn split(&mut self, web: &Web, edge: [u32; 2]) -> Option<Edit> {
        if !web.cells().has_edge(edge[0], edge[1]) {
            return None;
        }
        let edge = self.gather_split(web, edge);
        let (seat, middle) = (web.seat_of_edge(edge), web.middle(&edge));
        let straight = self.star.score(middle, DEGENERATE)?.least;
        let on_seat = self.terrain.project(seat, middle, middle.distance(web.at(edge[0])));
        let on_seat =
            on_seat.filter(|p| *p == middle || self.star.score(*p, 0.2 * straight).is_some());
        Some(Edit::Split { edge, at: on_seat.unwrap_or(middle), is_adrift: on_seat.is_none() })
    }

    /// A split whose node is placed for quality, and the gain in the least quality, as a ratio.
    pub fn insertion(&mut self, web: &Web, edge: [u32; 2]) -> Option<(Edit, f64)> {
        let cells = web.images(edge).into_iter().flat_map(|([a, b], _)| web.cells().around(a, b));
        let before = cells.map(|cell| self.terrain.features.quality(web, cell)).fold(1.0, f64::min);
        let edge = self.gather_split(web, edge);
        let (seat, middle) = (web.seat_of_edge(edge), web.middle(&edge));
        let start = self.terrain.project(seat, middle, middle.distance(web.at(edge[0])))?;
        let mut best = (start, self.star.score(start, DEGENERATE)?);
        for _ in 0..3 {
            match self.better_place(seat, best.0, best.1) {
                Some(better) if better.1.energy < best.1.energy => best = better,
                _ => break,
            }
        }
        let (at, after) = best;
        let is_better = after.least > before && self.fits(at, start);
        is_better.then_some((Edit::Split { edge, at, is_adrift: false }, after.least / before))
    }

    /// The better way to collapse an edge, and the gain in the least quality, as a ratio.
    pub fn collapse(&mut self, web: &Web, [a, b]: [u32; 2], terms: Terms) -> Option<(Edit, f64)> {
        if !web.cells().has_edge(a, b) {
            return None;
        }
        let mut ways = [[a, b], [b, a]].map(|way| (way, self.collapse_qualities(web, way, terms)));
        ways.sort_by(|a, b| {
            b.1.map_or(0.0, |[_, after]| after).total_cmp(&a.1.map_or(0.0, |[_, after]| after))
        });
        ways.into_iter().find_map(|([from, to], qualities)| {
            let [before, after] = qualities?;
            let is_sound =
                web.seat(from) == Seat::Free || self.keeps_surface(web, [from, to], terms.fit);
            is_sound.then_some((Edit::Collapse { from, to }, after / before.max(DEGENERATE)))
        })
    }

    /// The least quality before and after, if the collapse is allowed and meets its terms.
    fn collapse_qualities(
        &mut self,
        web: &Web,
        [from, to]: [u32; 2],
        terms: Terms,
    ) -> Option<[f64; 2]> {
        if !self.may_slide(web, [from, to]) {
            return None;
        }
        let images = web.images([from, to]);
        if images.len() != 1 + web.twins(from).count()
            || !images[1..].iter().all(|(way, _)| self.may_slide(web, *way))
        {
            return None;
        }
        let cells = web.cells();
        for ([from, to], _) in &images {
            let others = cells.star(*from).iter().filter(|cell| !cells.has(**cell, *to));
            let mut others = others.flat_map(|cell| cells.nodes(*cell));
            let is_too_long = |other: &u32| {
                web.is_stretched(*to, *other, terms.stretch)
                    && other != from
                    && !cells.has_edge(*to, *other)
            };
            if others.any(is_too_long) {
                return None;
            }
        }
        self.gather_collapse(web, &images);
        let after = self.star.score(web.at(to), DEGENERATE)?.least;
        let cells = images.iter().flat_map(|([from, _], _)| cells.star(*from));
        let before =
            cells.map(|cell| self.terrain.features.quality(web, *cell)).fold(1.0, f64::min);
        (after >= terms.enough.min(terms.share * before)).then_some([before, after])
    }

    fn gather_collapse(&mut self, web: &Web, images: &[([u32; 2], DVec3)]) {
        self.star.clear();
        for (way, shift) in images {
            self.star.add(web, self.terrain.features, *way, false, *shift);
        }
    }

    /// A node may only go along an edge of its own seat. Corners merge only if they are as good as
    /// one point.
    fn may_slide(&self, web: &Web, [from, to]: [u32; 2]) -> bool {
        let (own, seat) = (web.node(from), web.seat(from));
        if seat != Seat::Fixed {
            return seat == Seat::Free || seat == web.seat_of_edge([from, to]);
        }
        // Where four sheets meet, the cuts make several corners that all belong in one place.
        let place = |node: u32| {
            let due = web.node(node).is_adrift.then(|| self.places.get(&node).copied());
            due.flatten().unwrap_or(web.at(node))
        };
        let length = own.at.distance(web.at(to)).min(place(from).distance(place(to)));
        let is_near = match own.pin {
            Pin::Joint => length < NEAR_JOINT * own.size && web.ridges.has_edge(from, to),
            _ => length < self.goal.least_feature && web.node(to).pin == Pin::Corner,
        };
        is_near && web.seat(to) == Seat::Fixed && web.seat_of_edge([from, to]) != Seat::Free
    }

    fn keeps_surface(&mut self, web: &Web, [from, to]: [u32; 2], fit: Fit) -> bool {
        let images = web.images([from, to]);
        if !images.iter().all(|(way, _)| keeps_connections(web, *way)) {
            return false;
        }
        if fit == Fit::Any {
            return true;
        }
        self.gather_collapse(web, &images);
        if fit == Fit::Within {
            let is_near = self.star.gap_to(self.terrain.features, web.at(to), web.at(from)) <= 1.0;
            return is_near && self.star.fits(&mut self.terrain, web.at(to));
        }
        self.misfit(web.at(to)).is_allowed(|| {
            let lead = self.gather(web, from);
            self.misfit(web.at(lead))
        })
    }
}

/// Whether a collapse would pinch nothing: the link condition of Dey, Edelsbrunner, Guha and
/// Nekhayev (1999), for the triangles and the segments.
fn keeps_connections(web: &Web, [from, to]: [u32; 2]) -> bool {
    let (skin, ridges) = (&web.skin, &web.ridges);
    let is_pinched = |other: u32| {
        let is_shared = skin.has_edge(to, other);
        let is_between = || skin.holding(&[from, to, other]).next().is_some();
        let are_ridges = ridges.has_edge(from, other) && ridges.has_edge(to, other);
        other != to && (are_ridges || (is_shared && !is_between()))
    };
    let is_doubled = |triangle: &u32| {
        let [a, b, ..] = across(skin.cell(*triangle), from);
        a != to && b != to && skin.holding(&[to, a, b]).next().is_some()
    };
    !skin.neighbours(from).into_iter().any(is_pinched) && !skin.star(from).iter().any(is_doubled)
}
