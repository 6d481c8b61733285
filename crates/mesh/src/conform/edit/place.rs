//! Plans the edits that place a node: moves and splits.

use glam::DVec3;
use isograde_core::math::TangentPlanes;

use super::star::StarQuality;
use super::{DEGENERATE, Edit, Planner};
use crate::conform::bound::constraint::{Constraint, Misfit};
use crate::conform::draft::DraftMesh;
use crate::conform::draft::complex::NONE;

/// A move must lower the energy to this share, or the passes would never end.
const WORTHWHILE: f64 = 0.93;

impl Planner<'_> {
    /// Loads the stars of a node and its periodic images. Returns the most constrained image, which
    /// stands for all.
    pub(super) fn gather(&mut self, draft: &DraftMesh, node: u32) -> u32 {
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

    pub(super) fn misfit(&mut self, p: DVec3) -> Misfit {
        let scrutiny = self.scrutiny();
        self.star.misfit(&mut self.geometry, p, scrutiny)
    }

    fn fits(&mut self, p: DVec3, before: DVec3) -> bool {
        self.misfit(p).is_allowed(|| self.misfit(before))
    }

    /// The nearby point of a constraint for the gathered node. On a patch with kinks, the nearest
    /// may lie to one side or across a wall, so it is looked for along the mesh's own normal.
    fn project(&mut self, constraint: Constraint, p: DVec3, reach: f64) -> Option<DVec3> {
        match constraint {
            Constraint::Patch(patch) if !self.geometry.features.patch(patch).is_smooth => {
                self.geometry.cast(patch, p, self.star.normal(p).normalize_or_zero(), reach)
            }
            _ => self.geometry.project(constraint, p, reach),
        }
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
        let on_constraint = self.project(constraint, p, p.distance(start))?;
        Some((on_constraint, self.star.score(on_constraint, DEGENERATE)?))
    }

    /// Moves a node along its constraint, if that improves its star enough and the surface still
    /// fits. An unprojected node is projected instead.
    pub fn smooth(&mut self, draft: &DraftMesh, node: u32) -> Option<Edit> {
        if draft.node(node).is_frozen {
            return None;
        }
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
        let remembered = draft.places.get(&node).copied();
        let Some(target) = self.project(constraint, start, size).or(remembered) else {
            // A corner that is known by no other place is where it belongs.
            let settled = Edit::Move { node, to: start, needs_projection: false };
            return (constraint == Constraint::Fixed).then_some(settled);
        };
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
        self.split_at(draft, edge, 0.5)
    }

    /// The same, at this share of the way along.
    pub(super) fn split_at(
        &mut self,
        draft: &DraftMesh,
        edge: [u32; 2],
        share: f64,
    ) -> Option<Edit> {
        if !draft.cells().has_edge(edge[0], edge[1]) {
            return None;
        }
        if draft.is_frozen(edge) {
            self.postponed.extend(edge);
            return None;
        }
        let edge = self.gather_split(draft, edge);
        let (constraint, [from, to]) =
            (draft.constraint_of_edge(edge), edge.map(|end| draft.at(end)));
        let straight = from.lerp(to, share);
        let floor = 0.2 * self.star.score(straight, DEGENERATE)?.least;
        let start = self.kink_between(constraint, [from, to]).unwrap_or(straight);
        // A long, thin triangle may span a groove that is deeper than its short side is long.
        let reach = from.distance(to) * if self.targets.is_decimated { 1.0 } else { 0.5 };
        let on_constraint = self.project(constraint, start, reach);
        let on_constraint =
            on_constraint.filter(|p| *p == straight || self.star.score(*p, floor).is_some());
        Some(Edit::Split {
            edge,
            at: on_constraint.unwrap_or(straight),
            needs_projection: on_constraint.is_none(),
        })
    }

    /// Where the tangent planes at the ends of an edge meet, if a kink may run between them. Nodes
    /// on the kink follow it at once, where halving would only come ever closer.
    fn kink_between(&mut self, constraint: Constraint, [from, to]: [DVec3; 2]) -> Option<DVec3> {
        /// The least sine of the turn: 20°.
        const KINK: f64 = 0.35;
        /// The node must lie this share of the edge from either end.
        const CLEAR: f64 = 0.1;
        let Constraint::Patch(patch) = constraint else { return None };
        if !self.targets.is_decimated || self.geometry.features.patch(patch).is_smooth {
            return None;
        }
        let (mut planes, middle) = (TangentPlanes::default(), from.midpoint(to));
        for end in [from, to] {
            let normal = self.geometry.normal(patch, end);
            planes.add(normal.dot(middle - end), normal, KINK);
        }
        let kink = middle + planes.step;
        let share = (kink - from).dot(to - from) / from.distance_squared(to);
        let is_near = planes.rank == 2 && planes.step.length() < from.distance(to);
        let is_between = is_near && (CLEAR..1.0 - CLEAR).contains(&share);
        let gap = is_between.then(|| self.geometry.step_toward(constraint, kink).0.length())?;
        (gap < CLEAR * self.targets.tolerance).then_some(kink)
    }

    /// A split whose node is placed for quality, and the gain in the least quality, as a ratio.
    pub fn insertion(&mut self, draft: &DraftMesh, edge: [u32; 2]) -> Option<(Edit, f64)> {
        if draft.is_frozen(edge) {
            return None;
        }
        let cells =
            draft.images(edge).into_iter().flat_map(|([a, b], _)| draft.cells().around(a, b));
        let before =
            cells.map(|cell| self.geometry.features.quality(draft, cell)).fold(1.0, f64::min);
        let edge = self.gather_split(draft, edge);
        let (constraint, middle) = (draft.constraint_of_edge(edge), draft.middle(&edge));
        let start = self.project(constraint, middle, middle.distance(draft.at(edge[0])))?;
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
}
