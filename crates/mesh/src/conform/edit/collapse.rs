//! Plans collapses, which merge a node into a neighbour along its own constraint.

use glam::DVec3;
use smallvec::SmallVec;

use super::{DEGENERATE, Edit, Planner};
use crate::conform::bound::constraint::{Constraint, FeatureEvaluator, Misfit};
use crate::conform::draft::complex::across;
use crate::conform::draft::{DraftMesh, NodeKind};

/// A joint may go if it is this near to another fixed node, as a share of the size there.
const NEAR_JOINT: f64 = 0.3;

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

/// The neighbours of a node within a smooth, curved patch. Most collapses there would not fit, and
/// this tells so at little cost.
struct Ring {
    /// In order, each with its position and the patch's normal there.
    nodes: SmallVec<[(u32, DVec3, DVec3); 12]>,
    tolerance: f64,
}

impl Ring {
    fn of(geometry: &mut FeatureEvaluator, draft: &DraftMesh, node: u32) -> Option<Self> {
        let constraint @ Constraint::Patch(patch) = draft.constraint(node) else { return None };
        let (tolerance, true) = geometry.features.curved_tolerance(constraint)? else {
            return None;
        };
        let rim = |id: &u32| across(draft.surface.cell(*id), node);
        let rims: SmallVec<[_; 12]> = draft.surface.star(node).iter().map(rim).collect();
        let (mut next, mut nodes) = (rims[0][0], SmallVec::new());
        for _ in 0..rims.len() {
            nodes.push((next, draft.at(next), geometry.normal(patch, draft.at(next))));
            next = rims.iter().find(|rim| rim[0] == next)?[1];
        }
        Some(Self { nodes, tolerance })
    }

    /// Whether the fan of triangles from one neighbour to all the others seems to fit.
    fn seems_to_fit(&self, apex: u32) -> bool {
        let (count, Some(first)) =
            (self.nodes.len(), self.nodes.iter().position(|own| own.0 == apex))
        else {
            return false;
        };
        (1..count - 1).all(|step| {
            let corners = [0, step, step + 1].map(|by| self.nodes[(first + by) % count]);
            Misfit::estimate(corners.map(|own| own.1), corners.map(|own| own.2), self.tolerance)
                .worst()
                <= 1.0
        })
    }
}

impl Planner<'_> {
    /// The better way to collapse an edge, and the least quality that it leaves.
    pub fn collapse(
        &mut self,
        draft: &DraftMesh,
        [a, b]: [u32; 2],
        limits: CollapseLimits,
    ) -> Option<(Edit, f64)> {
        if !draft.cells().has_edge(a, b) {
            return None;
        }
        let mut ways = [[a, b], [b, a]].map(|way| {
            (
                way,
                self.may_collapse(draft, way)
                    .then(|| self.least_after(draft, way, limits))
                    .flatten(),
            )
        });
        if ways[0].1 < ways[1].1 {
            ways.swap(0, 1);
        }
        ways.into_iter().find_map(|([from, to], least)| {
            let least = least?;
            self.keeps_surface(draft, [from, to], limits.fit, false)
                .then_some((Edit::Collapse { from, to }, least))
        })
    }

    /// The collapse of a node into its nearest neighbour that the limits allow.
    pub fn removal(
        &mut self,
        draft: &DraftMesh,
        from: u32,
        limits: CollapseLimits,
    ) -> Option<Edit> {
        let own = if draft.creases.star(from).is_empty() { &draft.surface } else { &draft.creases };
        let distance = |to: u32| draft.at(from).distance_squared(draft.at(to)).to_bits();
        let mut near: SmallVec<[_; 16]> =
            own.neighbours(from).into_iter().map(|to| (distance(to), to)).collect();
        near.sort_unstable();
        let ring = (limits.fit == FitRule::Within)
            .then(|| Ring::of(&mut self.geometry, draft, from))
            .flatten();
        let (_, to) = near.into_iter().find(|(_, to)| {
            ring.as_ref().is_none_or(|ring| ring.seems_to_fit(*to))
                && self.may_collapse(draft, [from, *to])
                && self.least_after(draft, [from, *to], limits).is_some()
                && self.keeps_surface(draft, [from, *to], limits.fit, true)
        })?;
        Some(Edit::Collapse { from, to })
    }

    /// The least quality of the elements around a node.
    pub fn least_at(&self, draft: &DraftMesh, node: u32) -> f64 {
        let cells = draft.twins(node).chain([node]).flat_map(|image| draft.cells().star(image));
        cells.map(|cell| self.geometry.features.quality(draft, *cell)).fold(1.0, f64::min)
    }

    /// The least quality after a collapse, if that is within its limits. It leaves the star loaded.
    pub(super) fn least_after(
        &mut self,
        draft: &DraftMesh,
        [from, to]: [u32; 2],
        limits: CollapseLimits,
    ) -> Option<f64> {
        let (images, cells) = (draft.images([from, to]), draft.cells());
        if images.len() != 1 + draft.twins(from).count()
            || !images[1..].iter().all(|(way, _)| self.may_collapse(draft, *way))
        {
            return None;
        }
        for ([from, to], _) in images.iter().filter(|_| limits.stretch.is_finite()) {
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
        (after >= limits.enough || after >= limits.share * self.least_at(draft, from))
            .then_some(after)
    }

    fn gather_collapse(&mut self, draft: &DraftMesh, images: &[([u32; 2], DVec3)]) {
        self.star.clear();
        for (way, shift) in images {
            self.star.add(draft, self.geometry.features, *way, false, *shift);
        }
    }

    /// Whether `from` may merge into `to`. A node may only go along an edge of its own constraint.
    /// A fixed node merges only into another that is very near.
    fn may_collapse(&mut self, draft: &DraftMesh, [from, to]: [u32; 2]) -> bool {
        let (own, constraint) = (draft.node(from), draft.constraint(from));
        if constraint == Constraint::Free {
            return !own.is_frozen;
        }
        // Triangles at a frozen node may be missing, so the surface's connections there are
        // unknown.
        if own.is_frozen || draft.node(to).is_frozen {
            return false;
        }
        if constraint != Constraint::Fixed {
            return constraint == draft.constraint_of_edge([from, to]);
        }
        if own.kind == NodeKind::Joint && self.is_idle_joint(draft, [from, to]) {
            return true;
        }
        // Where four level sets meet, the cuts make several corners that all belong in one place.
        let length = own.at.distance(draft.at(to)).min(draft.place(from).distance(draft.place(to)));
        let is_near = match own.kind {
            NodeKind::Joint => length < NEAR_JOINT * own.size && draft.creases.has_edge(from, to),
            _ => length < self.targets.least_feature && draft.node(to).kind == NodeKind::Corner,
        };
        is_near
            && draft.constraint(to) == Constraint::Fixed
            && draft.constraint_of_edge([from, to]) != Constraint::Free
    }

    /// Whether the curve on the far side of a joint also passes through its neighbour `to`, as far
    /// as rounding or the merging of features explains.
    fn is_idle_joint(&mut self, draft: &DraftMesh, [from, to]: [u32; 2]) -> bool {
        let far = draft.creases.star(from).iter().find(|segment| !draft.creases.has(**segment, to));
        let slack = if draft.node(from).drift > 0.0 {
            self.targets.envelope
        } else {
            self.targets.least_feature
        };
        far.filter(|_| draft.creases.has_edge(from, to)).is_some_and(|segment| {
            let curve = Constraint::Curve(draft.creases.label(*segment));
            self.geometry.step_toward(curve, draft.at(to)).0.length() < slack
        })
    }

    /// Whether a collapse keeps the surface's topology, and its shape as well as the rule demands.
    /// `is_loaded` says that the star is that of this collapse already.
    fn keeps_surface(
        &mut self,
        draft: &DraftMesh,
        [from, to]: [u32; 2],
        fit: FitRule,
        is_loaded: bool,
    ) -> bool {
        let images = draft.images([from, to]);
        if images.iter().all(|([from, _], _)| draft.constraint(*from) == Constraint::Free) {
            return true;
        }
        let is_connected = || {
            images.iter().all(|(way, _)| keeps_triangles(draft, *way) && keeps_creases(draft, *way))
        };
        if fit == FitRule::Any {
            return is_connected();
        }
        if !is_loaded {
            self.gather_collapse(draft, &images);
        }
        if fit == FitRule::Within {
            let (own, cell) = (draft.at(from), draft.node(from).cell.min(draft.node(to).cell));
            return self.star.seems_to_fit(&mut self.geometry, draft.at(to))
                && is_connected()
                && self.star.fits(&mut self.geometry, draft.at(to), own, f64::from(cell));
        }
        if !is_connected() {
            return false;
        }
        self.misfit(draft.at(to)).is_allowed(|| {
            let representative = self.gather(draft, from);
            self.misfit(draft.at(representative))
        })
    }
}

/// Whether a collapse would pinch no triangles together: the link condition of Dey, Edelsbrunner,
/// Guha and Nekhayev (1999).
pub(super) fn keeps_triangles(draft: &DraftMesh, [from, to]: [u32; 2]) -> bool {
    let surface = &draft.surface;
    let beyond = surface.neighbours(to);
    surface.star(from).iter().all(|triangle| {
        let [a, b, ..] = across(surface.cell(*triangle), from);
        let is_pinched = |other: u32| {
            beyond.contains(&other) && surface.containing(&[from, to, other]).next().is_none()
        };
        let is_doubled = || {
            beyond.contains(&a)
                && beyond.contains(&b)
                && surface.containing(&[to, a, b]).next().is_some()
        };
        a == to || b == to || !(is_pinched(a) || is_pinched(b) || is_doubled())
    })
}

/// Whether it would lay no two creases on each other.
pub(super) fn keeps_creases(draft: &DraftMesh, [from, to]: [u32; 2]) -> bool {
    let ends = draft
        .creases
        .star(from)
        .iter()
        .map(|segment| across(draft.creases.cell(*segment), from)[0]);
    !ends.filter(|end| *end != to).any(|end| draft.creases.has_edge(to, end))
}
