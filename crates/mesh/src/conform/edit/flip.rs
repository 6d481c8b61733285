//! Plans flips: other elements between the same nodes.
//!
//! An edge is removed by the best triangulation of the ring of nodes around it (Klincsek's
//! recurrence, as in Shewchuk, 2002). A surface through the edge parts the ring into fans, which
//! are filled separately.

use smallvec::SmallVec;

use super::{DEGENERATE, Edit, Flip, Planner, Swap};
use crate::conform::bound::constraint::{Constraint, Misfit};
use crate::conform::draft::DraftMesh;
use crate::conform::draft::complex::{NONE, Simplex, across, facet, replaced};
use crate::conform::draft::quality::{THINNEST, normal_of, of_tetrahedron, of_triangle};

/// Larger rings seldom have a good triangulation.
const LARGEST_RING: usize = 8;
/// A flip must raise the least quality by this factor, so that rounding cannot undo it.
const GAIN: f64 = 1.01;
/// The most that a new edge may be stretched, unless the old one was more so.
const MOST_STRETCH: f64 = 1.75;

/// Nodes in order around an edge, with a tetrahedron of one label between each two.
struct Fan {
    nodes: SmallVec<[u32; 12]>,
    label: u32,
}

/// Flips for an edge and its images, with the least quality that they leave.
struct Removal {
    flips: Vec<Flip>,
    least: f64,
}

impl Planner<'_> {
    /// The flip that does most for the elements around an edge or a face of this one.
    pub fn flip(&mut self, draft: &DraftMesh, cell: u32) -> Option<Edit> {
        if !draft.cells().is_live(cell) {
            return None;
        }
        let mut best: Option<Removal> = None;
        for edge in draft.cells().edges_of(cell) {
            let floor = best.as_ref().map_or(0.0, |best| best.least);
            best = self.remove_edge(draft, edge, floor).or(best);
        }
        if best.is_none() && !draft.is_surface_only {
            best = (0..4)
                .filter_map(|corner| remove_face(draft, cell, corner))
                .max_by(|a, b| a.least.total_cmp(&b.least));
        }
        best.map(|best| Edit::Flip(best.flips))
    }

    /// On a bare surface, a flip that makes two triangles fit better.
    pub fn flip_to_fit(&mut self, draft: &DraftMesh, edge: [u32; 2]) -> Option<Edit> {
        /// Flips for a lesser gain would go on and on.
        const CLOSER: f64 = 0.9;
        let swap = surface_swap(draft, edge)?;
        let before = swap
            .old
            .iter()
            .map(|old| self.geometry.features.quality(draft, *old))
            .fold(1.0, f64::min);
        if self.least_of_triangles(draft, &swap) < before.min(THINNEST) {
            return None;
        }
        let (before, after) = (self.old_misfit(draft, &swap), self.new_misfit(draft, &swap));
        (after.worst() < CLOSER * before.worst()).then(|| swap.into_flip(edge))
    }

    /// On a bare surface, a flip that leaves two triangles as near to it as they were.
    pub fn other_diagonal(&mut self, draft: &DraftMesh, edge: [u32; 2]) -> Option<Edit> {
        let swap = surface_swap(draft, edge)?;
        let is_sound = self.least_of_triangles(draft, &swap) > DEGENERATE
            && self.new_misfit(draft, &swap).is_allowed(|| self.old_misfit(draft, &swap));
        is_sound.then(|| swap.into_flip(edge))
    }

    /// Plans the removal of an edge and its images. `None` unless the least quality rises, ends
    /// above `floor`, and the surface fits as well as it must. A crease is never removed.
    fn remove_edge(&mut self, draft: &DraftMesh, edge: [u32; 2], floor: f64) -> Option<Removal> {
        if draft.is_frozen(edge) {
            return None;
        }
        let images = draft.images(edge);
        let cells = images.iter().flat_map(|([a, b], _)| draft.cells().around(*a, *b));
        let before =
            cells.map(|cell| self.geometry.features.quality(draft, cell)).fold(1.0, f64::min);
        let floor = floor.max(GAIN * before).max(DEGENERATE);
        let mut removal = Removal { flips: Vec::new(), least: 1.0 };
        for (edge, _) in images {
            let mut flip = Flip { anchors: [edge[0], edge[1], NONE, NONE], ..Flip::default() };
            if draft.constraint_of_edge(edge) != Constraint::Free {
                flip.surface = surface_swap(draft, edge)?;
                flip.anchors = anchors(edge, &flip.surface);
                let [a, b, c, d] = flip.anchors;
                if draft.stretch(c, d) > MOST_STRETCH.max(draft.stretch(a, b)) {
                    return None;
                }
            }
            let least = match draft.is_surface_only {
                true => self.least_of_triangles(draft, &flip.surface),
                false => refill(draft, &mut flip, floor)?,
            };
            if least <= floor
                || !self
                    .new_misfit(draft, &flip.surface)
                    .is_allowed(|| self.old_misfit(draft, &flip.surface))
            {
                return None;
            }
            removal.least = removal.least.min(least);
            removal.flips.push(flip);
        }
        Some(removal)
    }

    fn least_of_triangles(&self, draft: &DraftMesh, swap: &Swap) -> f64 {
        let qualities = swap.new.iter().map(|(nodes, patch)| {
            let (corners, normal) =
                (draft.corners(*nodes), self.geometry.features.patch(*patch).normal);
            of_triangle(corners, normal.unwrap_or_else(|| normal_of(corners)))
        });
        qualities.fold(1.0, f64::min)
    }

    fn new_misfit(&mut self, draft: &DraftMesh, swap: &Swap) -> Misfit {
        self.misfit_of(draft, &mut swap.new.iter().copied())
    }

    fn old_misfit(&mut self, draft: &DraftMesh, swap: &Swap) -> Misfit {
        self.misfit_of(
            draft,
            &mut swap.old.iter().map(|old| (draft.surface.cell(*old), draft.surface.label(*old))),
        )
    }

    fn misfit_of(
        &mut self,
        draft: &DraftMesh,
        triangles: &mut dyn Iterator<Item = (Simplex, u32)>,
    ) -> Misfit {
        let scrutiny = self.scrutiny();
        let misfits = triangles.map(|(nodes, patch)| {
            self.geometry.triangle_misfit(draft.corners(nodes), patch, scrutiny)
        });
        misfits.fold(Misfit::default(), Misfit::max)
    }
}

impl Swap {
    fn into_flip(self, edge: [u32; 2]) -> Edit {
        Edit::Flip(vec![Flip { anchors: anchors(edge, &self), surface: self, ..Flip::default() }])
    }
}

/// The edge's ends, and those of the edge that replaces it.
fn anchors([a, b]: [u32; 2], swap: &Swap) -> Simplex {
    let [c, d, ..] = across(swap.new[0].0, a);
    [a, b, c, d]
}

/// The 2-2 flip of a surface edge. The first new triangle is at the edge's first end. `None` if the
/// edge is a crease or lacks exactly two triangles, or if the other diagonal exists already.
fn surface_swap(draft: &DraftMesh, [a, b]: [u32; 2]) -> Option<Swap> {
    let old: SmallVec<[u32; 8]> = draft.surface.around(a, b).collect();
    let &[first, second] = &old[..] else { return None };
    let apex = |triangle: u32| {
        draft.surface.nodes(triangle).iter().copied().find(|node| ![a, b].contains(node))
    };
    let (c, d) = (apex(first)?, apex(second)?);
    if c == d
        || draft.is_frozen([a, b])
        || draft.is_frozen([c, d])
        || draft.creases.has_edge(a, b)
        || draft.surface.has_edge(c, d)
    {
        return None;
    }
    let (cell, patch) = (draft.surface.cell(first), draft.surface.label(first));
    Some(Swap { old, new: [b, a].into_iter().map(|end| (replaced(cell, end, d), patch)).collect() })
}

/// Fills in the tetrahedra of a flip, and returns their least quality if that is above `floor`.
fn refill(draft: &DraftMesh, flip: &mut Flip, floor: f64) -> Option<f64> {
    let [a, b, c, d] = flip.anchors;
    flip.solid.old = draft.solid.around(a, b).collect();
    if flip.solid.old.len() > LARGEST_RING {
        return None;
    }
    let fans = fans(draft, flip.anchors, &flip.solid.old)?;
    // Only a fan of one tetrahedron, which the flip takes away, can have the new edge already.
    if c != NONE && draft.solid.has_edge(c, d) && fans.iter().all(|fan| fan.nodes.len() > 2) {
        return None;
    }
    let mut least: f64 = 1.0;
    for fan in &fans {
        least = least.min(triangulate(draft, [a, b], fan, floor, &mut flip.solid.new)?);
    }
    Some(least)
}

/// The whole ring around the edge `a b`, or its parts between `c` and `d`.
fn fans(draft: &DraftMesh, [a, b, c, d]: Simplex, cells: &[u32]) -> Option<SmallVec<[Fan; 2]>> {
    // Each tetrahedron, written as a, b and two more nodes, leads from one of those to the other.
    let step = |cell: &u32| {
        let [from, to, ..] = across(across(draft.solid.cell(*cell), a), b);
        (from, to, draft.solid.label(*cell))
    };
    let steps: SmallVec<[(u32, u32, u32); 8]> = cells.iter().map(step).collect();
    let starts = if c == NONE { [steps.first()?.0, NONE] } else { [c, d] };
    let mut fans = SmallVec::<[Fan; 2]>::new();
    for &(from, mut next, label) in steps.iter().filter(|step| starts.contains(&step.0)) {
        let mut nodes = SmallVec::new();
        nodes.push(from);
        while !starts.contains(&next) && nodes.len() <= steps.len() {
            nodes.push(next);
            next = steps.iter().find(|step| step.0 == next)?.1;
        }
        nodes.extend((c != NONE).then_some(next));
        fans.push(Fan { nodes, label });
    }
    let covered: usize = fans.iter().map(|fan| fan.nodes.len() - usize::from(c != NONE)).sum();
    (covered == steps.len()).then_some(fans)
}

/// Finds by dynamic programming the triangulation of a fan that maximises the least quality. Each
/// triangle makes a tetrahedron with either end of the edge. If all are better than `floor`, it
/// adds them to `new` and returns their least quality.
fn triangulate(
    draft: &DraftMesh,
    [a, b]: [u32; 2],
    fan: &Fan,
    floor: f64,
    new: &mut SmallVec<[(Simplex, u32); 4]>,
) -> Option<f64> {
    let (nodes, count) = (&fan.nodes, fan.nodes.len());
    let pair = |[i, j, k]: [usize; 3]| {
        [[a, nodes[i], nodes[j], nodes[k]], [b, nodes[k], nodes[j], nodes[i]]]
    };
    // For each stretch of the ring, the least quality of its best filling, and that one's apex.
    let mut best = [[(1.0f64, 0); LARGEST_RING + 1]; LARGEST_RING + 1];
    for span in 2..count {
        for (i, k) in (0..count - span).map(|i| (i, i + span)) {
            best[i][k] = (floor, 0);
            for j in i + 1..k {
                let mut least = best[i][j].0.min(best[j][k].0);
                for cell in pair([i, j, k]) {
                    if least > best[i][k].0 {
                        least = least.min(of_tetrahedron(draft.corners(cell)));
                    }
                }
                if least > best[i][k].0 {
                    best[i][k] = (least, j);
                }
            }
        }
    }
    let least = Some(best[0][count - 1].0).filter(|least| *least > floor)?;
    let mut stretches = vec![(0, count - 1)];
    while let Some((i, k)) = stretches.pop() {
        if k - i > 1 {
            let j = best[i][k].1;
            new.extend(pair([i, j, k]).map(|cell| (cell, fan.label)));
            stretches.extend([(i, j), (j, k)]);
        }
    }
    Some(least)
}

/// The 2-3 flip of the face across from a corner. `None` if the face is on a surface, or if the
/// least quality would not rise.
fn remove_face(draft: &DraftMesh, cell: u32, corner: usize) -> Option<Removal> {
    let (solid, nodes) = (&draft.solid, draft.solid.cell(cell));
    let face = &facet(nodes, corner)[..3];
    if face.iter().all(|node| draft.node(*node).is_frozen)
        || draft.surface.containing(face).next().is_some()
    {
        return None;
    }
    let other = solid.containing(face).find(|other| *other != cell)?;
    let apex = solid.nodes(other).iter().copied().find(|node| !face.contains(node))?;
    let new: SmallVec<_> =
        face.iter().map(|node| (replaced(nodes, *node, apex), solid.label(cell))).collect();
    let quality = |nodes: Simplex| of_tetrahedron(draft.corners(nodes));
    let least = new.iter().map(|(nodes, _)| quality(*nodes)).fold(1.0, f64::min);
    let before = quality(nodes).min(quality(solid.cell(other))).max(DEGENERATE);
    let anchors = [nodes[corner], apex, NONE, NONE];
    let flip =
        Flip { anchors, solid: Swap { old: [cell, other][..].into(), new }, ..Flip::default() };
    (least > GAIN * before).then(|| Removal { flips: vec![flip], least })
}
