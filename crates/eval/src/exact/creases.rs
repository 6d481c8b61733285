//! Traces, once, the curves and corners where the faces of exact set operations meet.
//!
//! An octree is refined where two or more faces pass through a box. In each leaf, Newton's method
//! finds a point on every pair and every triple of those faces.

use std::collections::HashSet;

use glam::DVec3;
use isograde_core::math::{Aabb, Bvh};

use super::arcs;
use super::faces::{FaceEvaluator, Intersection};
use super::operands::{FaceRole, Operands, SEAM_GAP};
use super::piece::CreasePiece;
use super::sides::SideTester;
use crate::Program;

/// Tracing stops refining after this many boxes, which only nearly coincident faces reach.
const BOX_BUDGET: usize = 3_000_000;
/// Where more faces than this pass through one small box, only the nearest are paired.
const MOST_FACES: usize = 10;
/// Corners this close, relative to the model's size, differ only by the error in finding them.
const SAME_CORNER: f64 = 1e-10;

/// The curves and corners that may lie on the surface, in a tree for nearest-point searches.
pub struct Creases {
    pub tree: Bvh<Crease>,
    /// Whether the solid is bounded, so that all its creases were traced.
    pub are_complete: bool,
    /// Whether nothing varies along z.
    pub is_flat: bool,
    /// The space that was searched.
    pub domain: Aabb,
}

/// A corner, or a piece of a curve.
pub struct Crease {
    /// The corner, or the middle of the piece.
    pub point: DVec3,
    /// Whether that point is on the surface as seen from outside, and from inside.
    pub is_on_surface: [bool; 2],
    pub piece: Option<CreasePiece>,
}

struct CreaseTracer<'a> {
    size: f64,
    operands: &'a Operands,
    faces: FaceEvaluator<'a>,
    sides: SideTester<'a>,
    found: Vec<Crease>,
    /// The radius of the largest and the smallest box that is traced.
    coarsest: f64,
    finest: f64,
    is_flat: bool,
    boxes: usize,
}

impl Creases {
    /// Traces the creases within `bounds`. Where those are endless, it searches a box around the
    /// operands instead. If nothing varies along z, it searches only the plane z = 0.
    pub fn find(program: &Program, operands: &Operands, bounds: Aabb) -> Self {
        let mut faces = FaceEvaluator::new(program, operands);
        let around = operands
            .extent
            .hull(Aabb::around([DVec3::ZERO].into_iter().filter(|_| operands.extent.is_empty())));
        let around =
            around.grown(DVec3::splat(program.size.max(around.size().max_element()) / 2.0));
        let mut domain = Aabb::new(
            DVec3::select(bounds.min.is_finite_mask(), bounds.min, around.min),
            DVec3::select(bounds.max.is_finite_mask(), bounds.max, around.max),
        );
        // Uneven, so that box centres avoid the planes of symmetry.
        let margin = domain.size().max_element() * 1e-3;
        domain = Aabb::new(domain.min - DVec3::new(1.3, 1.7, 1.1) * margin, domain.max + margin);

        let is_flat = (0..operands.faces.len()).all(|face| {
            domain.corners().into_iter().all(|corner| faces.plane(face, corner).1.z == 0.0)
        });
        let mut traced = bounds;
        if is_flat {
            (domain.min.z, domain.max.z, traced.min.z, traced.max.z) = (0.0, 0.0, 0.0, 0.0);
        }
        let coarsest = domain.size().length() / 256.0;
        let (sides, finest) = (SideTester::new(program, operands), coarsest / 64.0);
        let mut tracer = CreaseTracer {
            size: program.size,
            operands,
            faces,
            sides,
            found: Vec::new(),
            coarsest,
            finest,
            is_flat,
            boxes: 0,
        };
        if !bounds.is_empty() {
            let meeting: Vec<usize> =
                (0..operands.faces.len()).filter(|f| operands.faces[*f].meets_others()).collect();
            tracer.trace(domain, &meeting);
        }
        let found =
            without_repeated_corners(arcs::joined(tracer.found, program.size), program.size);
        Self {
            tree: Bvh::new(found, Crease::bounds),
            are_complete: traced.is_finite(),
            is_flat,
            domain,
        }
    }
}

/// Keeps one copy of each corner, since every box near a corner finds it.
fn without_repeated_corners(mut creases: Vec<Crease>, size: f64) -> Vec<Crease> {
    let mut seen = HashSet::new();
    creases.retain(|crease| {
        let place = (crease.point / (SAME_CORNER * size)).round().to_array().map(f64::to_bits);
        crease.piece.is_some() || seen.insert((place, crease.is_on_surface))
    });
    creases
}

impl Crease {
    pub fn bounds(&self) -> Aabb {
        self.piece.as_ref().map_or(Aabb::around([self.point]), CreasePiece::bounds)
    }
}

impl CreaseTracer<'_> {
    /// Records the creases in a box, or halves it if it is too coarse for the faces or their
    /// curves. `candidates` are the faces that may pass through it.
    fn trace(&mut self, cell: Aabb, candidates: &[usize]) {
        let center = cell.center();
        let radius = cell.size().length() / 2.0;
        let mut near: Vec<(usize, f64)> = Vec::new();
        for &face in candidates {
            let distance = self.faces.plane(face, center).0.abs();
            if distance <= 1.05 * radius
                && self.faces.operand_distance(face, center).abs() <= 1.05 * radius
            {
                near.push((face, distance));
            }
        }
        let distinct = self.without_coincident(&mut near, center);
        let (field, slope) = if distinct.len() < 2 { return } else { self.faces.whole(center) };
        if field.abs() > 1.5 * radius * slope.length().max(1.0) {
            return;
        }
        self.boxes += 1;
        let detail =
            distinct.iter().map(|face| self.faces.list[*face].detail).fold(f64::INFINITY, f64::min);
        let may_refine = radius > self.finest && self.boxes < BOX_BUDGET;
        let too_coarse = radius > self.coarsest || (may_refine && radius > detail / 8.0);
        if !too_coarse && (self.record(&distinct, center, radius, may_refine) || !may_refine) {
            return;
        }
        let near: Vec<usize> = near.iter().map(|(face, _)| *face).collect();
        for half in cell.halves() {
            self.trace(half, &near);
        }
    }

    /// The nearest faces, without those that coincide here with an earlier one.
    fn without_coincident(&mut self, near: &mut [(usize, f64)], center: DVec3) -> Vec<usize> {
        near.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        let tolerance = 100.0 * self.faces.tolerance(center);
        near.chunk_by(|a, b| b.1 - a.1 <= tolerance)
            .map(|coincident| coincident[0].0)
            .take(MOST_FACES)
            .collect()
    }

    /// Records the creases through a ball. If one bends sharply and `may_refine`, it records
    /// nothing and returns false.
    fn record(&mut self, faces: &[usize], center: DVec3, radius: f64, may_refine: bool) -> bool {
        let before = self.found.len();
        let within = |point: DVec3| point.distance(center) <= 1.01 * radius;
        for (i, &first) in faces.iter().enumerate() {
            for (j, &second) in faces[..i].iter().enumerate() {
                let pair = [first.min(second), first.max(second)];
                let Some(middle) = self.faces.meet(pair, center).filter(|on| within(on.point))
                else {
                    continue;
                };
                let piece = CreasePiece::trace(&mut self.faces, pair, middle, 1.1 * radius);
                if may_refine && piece.as_ref().is_none_or(|piece| piece.bulge > radius / 4.0) {
                    self.found.truncate(before);
                    return false;
                }
                if let Some(piece) = piece {
                    self.add(middle, Some(piece));
                }
                for &third in &faces[..j] {
                    let corner = self.faces.meet([first, second, third], middle.point);
                    if let Some(corner) = corner.filter(|on| within(on.point)) {
                        self.add(corner, None);
                    }
                }
            }
        }
        true
    }

    /// Keeps a crease, unless it is sure to be off the surface.
    fn add<const N: usize>(&mut self, on: Intersection<N>, piece: Option<CreasePiece>) {
        if piece.as_ref().is_some_and(|piece| self.is_idle_seam(piece, on.point)) {
            return;
        }
        // In two dimensions a curve runs along z, and its middle is all there is to it.
        let mut piece = piece.filter(|_| !self.is_flat);
        let tolerance = self.faces.tolerance(on.point);
        let is_on_surface = [false, true]
            .map(|inside| self.sides.ends_at(on.point, &on.normals, inside, tolerance));
        if let Some(piece) = &mut piece {
            piece.is_uniform = self.operands.are_true_distances && self.is_uncut(piece, on.point);
        }
        let may_change = piece.as_ref().is_some_and(|piece| !piece.is_uniform);
        if may_change || is_on_surface.contains(&true) {
            self.found.push(Crease { point: on.point, is_on_surface, piece });
        }
    }

    /// Whether a piece lies on a seam and can be dropped. A seam makes a crease only where another
    /// operand touches the one that it belongs to.
    fn is_idle_seam(&mut self, piece: &CreasePiece, middle: DVec3) -> bool {
        let faces = &self.operands.faces;
        let seam = piece.faces().into_iter().find(|face| faces[*face].role == FaceRole::Seam);
        let Some(own) = seam.map(|seam| faces[seam].operand) else { return false };
        let [first, last] = piece.ends();
        let contact = 2.0 * SEAM_GAP * self.size;
        [first, middle, last].into_iter().all(|point| {
            let mut touches = |operand| self.sides.level(operand, point).abs() <= contact;
            let mut operands =
                faces.chunk_by(|a, b| a.operand == b.operand).map(|all| all[0].operand);
            !(touches(own) && operands.any(|other| other != own && touches(other)))
        })
    }

    /// Whether every face keeps clear of a piece, or else holds all of it.
    fn is_uncut(&mut self, piece: &CreasePiece, middle: DVec3) -> bool {
        let [first, last] = piece.ends();
        let reach = middle.distance(first).max(middle.distance(last)) + piece.bulge;
        let tolerance = 100.0 * self.faces.tolerance(middle);
        self.operands.faces.iter().enumerate().all(|(index, face)| {
            let gap = self.operands.boxes[face.operand].distance_squared::<f64>(middle.into());
            if gap > reach * reach {
                return true;
            }
            let levels = [first, middle, last].map(|point| self.faces.field(index, point).0.abs());
            levels[1] > reach || levels.iter().all(|level| *level <= tolerance)
        })
    }
}
