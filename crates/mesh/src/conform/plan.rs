//! Plans moves, splits and collapses that keep every element the right way out, every node on its
//! constraint, and the surface as it is connected.

use std::collections::HashMap;

use glam::DVec3;

use super::complex::{NONE, across};
use super::constraint::{Constraint, FeatureEvaluator, Misfit};
use super::draft::{DraftMesh, NodeKind};
use super::edit::Edit;
use super::star::{Star, StarQuality};
use super::targets::MeshTargets;

/// Below this quality, rounding could turn an element.
pub const DEGENERATE: f64 = 1e-13;
/// A move must lower the energy to this share, or the passes would never end.
const WORTHWHILE: f64 = 0.93;
/// A joint may go if it is this near to another fixed node, as a share of the size there.
const NEAR_JOINT: f64 = 0.3;

/// Plans edits without changing the mesh. Each thread has one, since it holds scratch space. A
/// method returns `None` if it finds no edit that is allowed.
pub struct Planner<'a> {
    pub geometry: FeatureEvaluator<'a>,
    pub targets: &'a MeshTargets,
    pub places: &'a HashMap<u32, DVec3>,
    pub star: Star,
}

/// What a collapse must keep to.
#[derive(Clone, Copy)]
pub struct CollapseLimits {
    /// The least quality afterward must be at least this multiple of that before, or else `enough`.
    pub share: f64,
    /// A least quality that is acceptable whatever it was before.
    pub enough: f64,
    /// The most that a new edge may be stretched.
    pub stretch: f64,
    pub fit: FitRule,
}

/// How well the triangles must follow their surface afterward.
#[derive(Clone, Copy, PartialEq)]
pub enum FitRule {
    /// Within the tolerance.
    Within,
    /// Within the tolerance, or else no worse than before.
    NoWorse,
    /// Unchecked, for an edge so short that the normals of its triangles mean nothing.
    Any,
}

impl Planner<'_> {
    /// Loads the stars of a node and its periodic images. Returns the most constrained image, which
    /// stands for all.
    fn gather(&mut self, draft: &DraftMesh, node: u32) -> u32 {
        let representative = draft
            .twins(node)
            .chain([node])
            .max_by_key(|image| draft.constraint(*image))
            .unwrap_or(node);
        self.star.clear();
        for image in draft.twins(representative).chain([representative]) {
            let shift = draft.at(image) - draft.at(representative);
            self.star.add(draft, self.geometry.features, [image, NONE], false, shift);
        }
        representative
    }

    /// The same for the node that would split an edge.
    fn gather_split(&mut self, draft: &DraftMesh, edge: [u32; 2]) -> [u32; 2] {
        let images = draft.images(edge).into_iter().map(|(image, _)| image);
        let representative =
            images.max_by_key(|image| draft.constraint_of_edge(*image)).unwrap_or(edge);
        self.star.clear();
        for ([a, b], shift) in draft.images(representative) {
            for ends in [[a, b], [b, a]] {
                self.star.add(draft, self.geometry.features, ends, true, shift);
            }
        }
        representative
    }

    fn misfit(&mut self, p: DVec3) -> Misfit {
        self.star.misfit(&mut self.geometry, p, self.targets.enforces_tolerance)
    }

    fn fits(&mut self, p: DVec3, before: DVec3) -> bool {
        self.misfit(p).is_allowed(|| self.misfit(before))
    }

    /// A better place on the constraint for the gathered node.
    fn better_place(
        &mut self,
        constraint: Constraint,
        start: DVec3,
        score: StarQuality,
    ) -> Option<(DVec3, StarQuality)> {
        let (_, normals) = self.geometry.step_toward(constraint, start);
        let (p, better) = self.star.improve(start, score, normals)?;
        if constraint == Constraint::Free {
            return Some((p, better));
        }
        let on_constraint = self.geometry.project(constraint, p, p.distance(start))?;
        Some((on_constraint, self.star.score(on_constraint, DEGENERATE)?))
    }

    /// Moves a node along its constraint, if that improves its star enough and the surface still
    /// fits. An unprojected node is projected instead.
    pub fn smooth(&mut self, draft: &DraftMesh, node: u32) -> Option<Edit> {
        if draft.node(node).needs_projection {
            return self.snap(draft, node);
        }
        let node = self.gather(draft, node);
        let (constraint, start) = (
            Some(draft.constraint(node)).filter(|constraint| *constraint != Constraint::Fixed)?,
            draft.at(node),
        );
        let before = self.star.score(start, 0.0)?;
        let (to, after) = self.better_place(constraint, start, before)?;
        let is_better = after.energy < WORTHWHILE * before.energy && self.fits(to, start);
        is_better.then_some(Edit::Move { node, to, needs_projection: false })
    }

    /// Moves an unprojected node onto its constraint, or as far that way as its elements allow.
    /// They are then poor enough for the next pass to flip or smooth them, which clears the way.
    pub fn snap(&mut self, draft: &DraftMesh, node: u32) -> Option<Edit> {
        /// A quality that is always acceptable on the way.
        const PASSABLE: f64 = 0.05;
        let node = self.gather(draft, node);
        let (constraint, start) = (draft.constraint(node), draft.at(node));
        let (_, size) = self.star.middle(start);
        let remembered = self.places.get(&node).copied();
        let target = self.geometry.project(constraint, start, size).or(remembered)?;
        let floor = (0.3 * self.star.least(start)).clamp(DEGENERATE, PASSABLE);
        if self.star.score(target, floor).is_some() {
            return Some(Edit::Move { node, to: target, needs_projection: false });
        }
        let is_passable = |p: &DVec3| self.star.score(*p, floor.max(PASSABLE / 5.0)).is_some();
        let to =
            [0.7, 0.4, 0.2].map(|share| start.lerp(target, share)).into_iter().find(is_passable)?;
        Some(Edit::Move { node, to, needs_projection: true })
    }

    /// Splits an edge on its constraint if the elements allow that, and else on the edge itself.
    pub fn split(&mut self, draft: &DraftMesh, edge: [u32; 2]) -> Option<Edit> {
        if !draft.cells().has_edge(edge[0], edge[1]) {
            return None;
        }
        let edge = self.gather_split(draft, edge);
        let (constraint, middle) = (draft.constraint_of_edge(edge), draft.middle(&edge));
        let straight = self.star.score(middle, DEGENERATE)?.least;
        let on_constraint =
            self.geometry.project(constraint, middle, middle.distance(draft.at(edge[0])));
        let on_constraint =
            on_constraint.filter(|p| *p == middle || self.star.score(*p, 0.2 * straight).is_some());
        Some(Edit::Split {
            edge,
            at: on_constraint.unwrap_or(middle),
            needs_projection: on_constraint.is_none(),
        })
    }

    /// A split whose node is placed for quality, and the gain in the least quality, as a ratio.
    pub fn insertion(&mut self, draft: &DraftMesh, edge: [u32; 2]) -> Option<(Edit, f64)> {
        let cells =
            draft.images(edge).into_iter().flat_map(|([a, b], _)| draft.cells().around(a, b));
        let before =
            cells.map(|cell| self.geometry.features.quality(draft, cell)).fold(1.0, f64::min);
        let edge = self.gather_split(draft, edge);
        let (constraint, middle) = (draft.constraint_of_edge(edge), draft.middle(&edge));
        let start =
            self.geometry.project(constraint, middle, middle.distance(draft.at(edge[0])))?;
        let mut best = (start, self.star.score(start, DEGENERATE)?);
        for _ in 0..3 {
            match self.better_place(constraint, best.0, best.1) {
                Some(better) if better.1.energy < best.1.energy => best = better,
                _ => break,
            }
        }
        let (at, after) = best;
        let is_better = after.least > before && self.fits(at, start);
        is_better
            .then_some((Edit::Split { edge, at, needs_projection: false }, after.least / before))
    }

    /// The better way to collapse an edge, and the gain in the least quality, as a ratio.
    pub fn collapse(
        &mut self,
        draft: &DraftMesh,
        [a, b]: [u32; 2],
        limits: CollapseLimits,
    ) -> Option<(Edit, f64)> {
        if !draft.cells().has_edge(a, b) {
            return None;
        }
        let mut ways =
            [[a, b], [b, a]].map(|way| (way, self.collapse_qualities(draft, way, limits)));
        ways.sort_by(|a, b| {
            b.1.map_or(0.0, |[_, after]| after).total_cmp(&a.1.map_or(0.0, |[_, after]| after))
        });
        ways.into_iter().find_map(|([from, to], qualities)| {
            let [before, after] = qualities?;
            let is_sound = draft.constraint(from) == Constraint::Free
                || self.keeps_surface(draft, [from, to], limits.fit);
            is_sound.then_some((Edit::Collapse { from, to }, after / before.max(DEGENERATE)))
        })
    }

    /// The least quality before and after, if the collapse is allowed and within its limits.
    fn collapse_qualities(
        &mut self,
        draft: &DraftMesh,
        [from, to]: [u32; 2],
        limits: CollapseLimits,
    ) -> Option<[f64; 2]> {
        if !self.may_collapse(draft, [from, to]) {
            return None;
        }
        let images = draft.images([from, to]);
        if images.len() != 1 + draft.twins(from).count()
            || !images[1..].iter().all(|(way, _)| self.may_collapse(draft, *way))
        {
            return None;
        }
        let cells = draft.cells();
        for ([from, to], _) in &images {
            let others = cells.star(*from).iter().filter(|cell| !cells.has(**cell, *to));
            let mut others = others.flat_map(|cell| cells.nodes(*cell));
            let is_too_long = |other: &u32| {
                draft.is_stretched(*to, *other, limits.stretch)
                    && other != from
                    && !cells.has_edge(*to, *other)
            };
            if others.any(is_too_long) {
                return None;
            }
        }
        self.gather_collapse(draft, &images);
        let after = self.star.score(draft.at(to), DEGENERATE)?.least;
        let cells = images.iter().flat_map(|([from, _], _)| cells.star(*from));
        let before =
            cells.map(|cell| self.geometry.features.quality(draft, *cell)).fold(1.0, f64::min);
        (after >= limits.enough.min(limits.share * before)).then_some([before, after])
    }

    fn gather_collapse(&mut self, draft: &DraftMesh, images: &[([u32; 2], DVec3)]) {
        self.star.clear();
        for (way, shift) in images {
            self.star.add(draft, self.geometry.features, *way, false, *shift);
        }
    }

    /// Whether `from` may merge into `to`. A node may only go along an edge of its own constraint.
    /// A fixed node merges only into another that is very near.
    fn may_collapse(&self, draft: &DraftMesh, [from, to]: [u32; 2]) -> bool {
        let (own, constraint) = (draft.node(from), draft.constraint(from));
        if constraint != Constraint::Fixed {
            return constraint == Constraint::Free
                || constraint == draft.constraint_of_edge([from, to]);
        }
        // Where four level sets meet, the cuts make several corners that all belong in one place.
        let place = |node: u32| {
            let due = draft.node(node).needs_projection.then(|| self.places.get(&node).copied());
            due.flatten().unwrap_or(draft.at(node))
        };
        let length = own.at.distance(draft.at(to)).min(place(from).distance(place(to)));
        let is_near = match own.kind {
            NodeKind::Joint => length < NEAR_JOINT * own.size && draft.creases.has_edge(from, to),
            _ => length < self.targets.least_feature && draft.node(to).kind == NodeKind::Corner,
        };
        is_near
            && draft.constraint(to) == Constraint::Fixed
            && draft.constraint_of_edge([from, to]) != Constraint::Free
    }

    /// Whether a collapse keeps the surface's topology, and its shape as well as the rule demands.
    fn keeps_surface(&mut self, draft: &DraftMesh, [from, to]: [u32; 2], fit: FitRule) -> bool {
        let images = draft.images([from, to]);
        if !images.iter().all(|(way, _)| keeps_connections(draft, *way)) {
            return false;
        }
        if fit == FitRule::Any {
            return true;
        }
        self.gather_collapse(draft, &images);
        if fit == FitRule::Within {
            let is_near =
                self.star.gap_to(self.geometry.features, draft.at(to), draft.at(from)) <= 1.0;
            return is_near && self.star.fits(&mut self.geometry, draft.at(to));
        }
        self.misfit(draft.at(to)).is_allowed(|| {
            let representative = self.gather(draft, from);
            self.misfit(draft.at(representative))
        })
    }
}

/// Whether a collapse would pinch nothing: the link condition of Dey, Edelsbrunner, Guha and
/// Nekhayev (1999), for the triangles and the segments.
fn keeps_connections(draft: &DraftMesh, [from, to]: [u32; 2]) -> bool {
    let (surface, creases) = (&draft.surface, &draft.creases);
    let is_pinched = |other: u32| {
        let is_shared = surface.has_edge(to, other);
        let is_between = || surface.containing(&[from, to, other]).next().is_some();
        let are_creases = creases.has_edge(from, other) && creases.has_edge(to, other);
        other != to && (are_creases || (is_shared && !is_between()))
    };
    let is_doubled = |triangle: &u32| {
        let [a, b, ..] = across(surface.cell(*triangle), from);
        a != to && b != to && surface.containing(&[to, a, b]).next().is_some()
    };
    !surface.neighbours(from).into_iter().any(is_pinched)
        && !surface.star(from).iter().any(is_doubled)
}
