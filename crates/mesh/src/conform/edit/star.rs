//! The elements around one node, with that node's place left open, so that places can be compared.
//!
//! Moving a node, splitting an edge and collapsing one all come down to that.

use glam::DVec3;

use crate::conform::bound::constraint::{FeatureEvaluator, Misfit, Scrutiny};
use crate::conform::bound::features::Features;
use crate::conform::draft::DraftMesh;
use crate::conform::draft::complex::{Complex, NONE, Simplex, across};
use crate::conform::draft::quality::{normal_of, of_tetrahedron, of_triangle};

/// The step of a difference quotient, as a share of the star's size.
const NUDGE: f64 = 1e-5;
/// Elements this many times better than the worst are ignored in the direction of a move.
const NEAR_WORST: f64 = 1.5;

/// What lies opposite the node in each of its simplices. Parts that come from a periodic image are
/// shifted back to the node.
#[derive(Default)]
pub struct Star {
    /// The opposite face of each tetrahedron.
    bases: Vec<[DVec3; 3]>,
    /// The opposite edge of each triangle.
    rims: Vec<OppositeEdge>,
    /// The other end of each crease segment.
    ends: Vec<OppositeNode>,
    is_surface_only: bool,
}

struct OppositeEdge {
    ends: [DVec3; 2],
    patch: u32,
    /// Where the patch is flat.
    normal: Option<DVec3>,
    /// On a bare surface with kinks, the way that the patch faces around the node; otherwise zero.
    /// The normals of such a patch are too uneven to show whether a triangle has turned over.
    facing: DVec3,
    shift: DVec3,
}

struct OppositeNode {
    at: DVec3,
    curve: u32,
    shift: DVec3,
}

/// The quality of a star for one position of its node.
#[derive(Clone, Copy)]
pub struct StarQuality {
    /// The quality of the worst element.
    pub least: f64,
    /// The sum of the qualities to the power −8, which the worst dominate. Lower is better.
    pub energy: f64,
}

impl Star {
    pub fn clear(&mut self) {
        self.bases.clear();
        self.rims.clear();
        self.ends.clear();
    }

    /// Adds the node's simplices that `other` is not part of, or with `is_shared` those that it is.
    pub fn add(
        &mut self,
        draft: &DraftMesh,
        features: &Features,
        [node, other]: [u32; 2],
        is_shared: bool,
        shift: DVec3,
    ) {
        self.is_surface_only = draft.is_surface_only;
        for (base, _) in opposite(&draft.solid, [node, other], is_shared) {
            self.bases.push([0, 1, 2].map(|corner| draft.at(base[corner]) - shift));
        }
        let mut last = (NONE, DVec3::ZERO);
        for (rim, patch) in opposite(&draft.surface, [node, other], is_shared) {
            let (ends, own) =
                ([draft.at(rim[0]) - shift, draft.at(rim[1]) - shift], features.patch(patch));
            if patch != last.0 {
                let is_needed = draft.is_surface_only && !own.is_smooth;
                let beside = if is_shared { other } else { node };
                last = (
                    patch,
                    if is_needed { facing(draft, [node, beside], patch) } else { DVec3::ZERO },
                );
            }
            self.rims.push(OppositeEdge { ends, patch, normal: own.normal, facing: last.1, shift });
        }
        for (end, curve) in opposite(&draft.creases, [node, other], is_shared) {
            self.ends.push(OppositeNode { at: draft.at(end[0]) - shift, curve, shift });
        }
    }

    fn len(&self) -> usize {
        if self.is_surface_only { self.rims.len() } else { self.bases.len() }
    }

    #[inline]
    fn quality_of(&self, element: usize, p: DVec3) -> f64 {
        if self.is_surface_only {
            let OppositeEdge { ends: [b, c], normal, facing, .. } = self.rims[element];
            let normal = normal.unwrap_or_else(|| normal_of([p, b, c]));
            return of_triangle([p, b, c], if normal.dot(facing) < 0.0 { -normal } else { normal });
        }
        let [b, c, d] = self.bases[element];
        of_tetrahedron([p, b, c, d])
    }

    /// The star's quality with the node at `p`, or `None` if any element is no better than `floor`.
    pub fn score(&self, p: DVec3, floor: f64) -> Option<StarQuality> {
        let mut score = StarQuality { least: 1.0, energy: 0.0 };
        for element in 0..self.len() {
            let quality = self.quality_of(element, p);
            if quality <= floor {
                return None;
            }
            score.least = score.least.min(quality);
            let fourth = (quality * quality) * (quality * quality);
            score.energy += (fourth * fourth).recip();
        }
        Some(score)
    }

    /// The sum of the triangles' normals, each times twice its area.
    pub fn normal(&self, p: DVec3) -> DVec3 {
        self.rims.iter().map(|OppositeEdge { ends: [b, c], .. }| (*b - p).cross(*c - p)).sum()
    }

    pub fn least(&self, p: DVec3) -> f64 {
        (0..self.len()).map(|element| self.quality_of(element, p)).fold(1.0, f64::min)
    }

    pub fn misfit(&self, geometry: &mut FeatureEvaluator, p: DVec3, scrutiny: Scrutiny) -> Misfit {
        let mut misfit = Misfit::default();
        for &OppositeEdge { ends: [b, c], patch, shift, .. } in &self.rims {
            let corners = [p + shift, b + shift, c + shift];
            misfit = misfit.max(geometry.triangle_misfit(corners, patch, scrutiny));
        }
        for &OppositeNode { at, curve, shift } in &self.ends {
            misfit = misfit.max(geometry.segment_misfit([p + shift, at + shift], curve));
        }
        misfit
    }

    /// The triangles on curved patches, with the node at `p`.
    fn curved(&self, p: DVec3) -> impl Iterator<Item = ([DVec3; 3], u32)> {
        let rims = self.rims.iter().filter(|rim| rim.normal.is_none());
        rims.map(move |&OppositeEdge { ends: [b, c], patch, shift, .. }| {
            ([p + shift, b + shift, c + shift], patch)
        })
    }

    /// Whether the normals at the nodes say that smooth patches are within their limits.
    pub fn seems_to_fit(&self, geometry: &mut FeatureEvaluator, p: DVec3) -> bool {
        self.curved(p).all(|(corners, patch)| {
            !geometry.features.patch(patch).is_smooth
                || geometry.estimated_misfit(corners, patch).worst() <= 1.0
        })
    }

    /// Whether a surface that seems to fit does, and passes near enough to where the node was.
    /// Within a few times `cell`, the normals tell the shape of a smooth patch, and nothing more is
    /// evaluated.
    pub fn fits(&self, geometry: &mut FeatureEvaluator, p: DVec3, was: DVec3, cell: f64) -> bool {
        /// In cells: the longest edges on a smooth patch that need no look between their ends. On a
        /// rough one they need only one.
        const TRUSTED: f64 = 3.0;
        let features = geometry.features;
        let is_smooth = |patch: u32| features.patch(patch).is_smooth;
        let is_rough = self.curved(p).any(|(_, patch)| !is_smooth(patch));
        if is_rough && self.gap_to(features, p, was) > 1.0 {
            return false;
        }
        let segments_fit = self.ends.iter().all(|&OppositeNode { at, curve, shift }| {
            geometry.segment_misfit([p + shift, at + shift], curve).worst() <= 1.0
        });
        let mut triangles_fit = |if_short: Scrutiny, if_long: Scrutiny| {
            self.curved(p).all(|(corners @ [a, b, c], patch)| {
                let longest = a.distance(b).max(a.distance(c));
                match longest <= TRUSTED * cell {
                    true => is_smooth(patch) || geometry.triangle_fits(corners, patch, if_short),
                    false => geometry.triangle_fits(corners, patch, if_long),
                }
            })
        };
        // The centres alone turn most collapses down, at a fraction of the cost.
        segments_fit
            && triangles_fit(Scrutiny::Center, Scrutiny::Center)
            && triangles_fit(Scrutiny::Edges, Scrutiny::Full)
    }

    /// How far `point` lies from the triangles around `p`, as a share of their tolerance.
    fn gap_to(&self, features: &Features, p: DVec3, point: DVec3) -> f64 {
        let gaps = self.rims.iter().map(|&OppositeEdge { ends: [b, c], patch, .. }| {
            let foot = isograde_core::math::nearest_on_triangle([p, b, c], point);
            foot.distance(point) / features.patch(patch).tolerance
        });
        gaps.fold(f64::INFINITY, f64::min)
    }

    /// The mean of the neighbours that share the node's constraint, and their root mean square
    /// distance from `p`.
    pub fn middle(&self, p: DVec3) -> (DVec3, f64) {
        let (mut sum, mut squares, mut count) = (DVec3::ZERO, 0.0, 0.0);
        let mut add = |neighbour: DVec3| {
            sum += neighbour - p;
            squares += neighbour.distance_squared(p);
            count += 1.0;
        };
        if !self.ends.is_empty() {
            self.ends.iter().for_each(|end| add(end.at));
        } else if !self.rims.is_empty() {
            self.rims.iter().for_each(|rim| add(rim.ends[0]));
        } else {
            self.bases.as_flattened().iter().for_each(|corner| add(*corner));
        }
        (p + sum / count, (squares / count).sqrt())
    }

    /// Looks for a position of lower energy: by a Laplacian step, then by gradient descent with a
    /// backtracking line search. No step goes along any of `normals`. `None` if nothing is gained.
    pub fn improve(
        &self,
        start: DVec3,
        mut best: StarQuality,
        normals: [DVec3; 3],
    ) -> Option<(DVec3, StarQuality)> {
        /// Further steps gain little before the neighbours have moved too.
        const STEPS: usize = 2;
        const HALVINGS: usize = 4;
        let along =
            |way: DVec3| way - normals.iter().map(|normal| normal * normal.dot(way)).sum::<DVec3>();
        let (middle, size) = self.middle(start);
        let mut p = start;
        let attempt = |p: &mut DVec3, best: &mut StarQuality, way: DVec3| {
            let score =
                self.score(*p + way, 0.8 * best.least).filter(|new| new.energy < best.energy);
            score.inspect(|score| (*p, *best) = (*p + way, *score)).is_some()
        };
        attempt(&mut p, &mut best, along(middle - start));
        for _ in 0..STEPS {
            let descent = along(self.descent(p, best.least, NUDGE * size)).normalize_or_zero();
            let mut lengths = (0..HALVINGS).map(|halving| 0.2 * size * 0.4f64.powi(halving as i32));
            if descent == DVec3::ZERO
                || !lengths.any(|length| attempt(&mut p, &mut best, descent * length))
            {
                break;
            }
        }
        (p != start).then_some((p, best))
    }

    /// The direction in which the energy falls.
    fn descent(&self, p: DVec3, least: f64, nudge: f64) -> DVec3 {
        let mut sum = DVec3::ZERO;
        for element in 0..self.len() {
            let quality = self.quality_of(element, p);
            if quality < NEAR_WORST * least {
                let nudged = DVec3::AXES.map(|axis| self.quality_of(element, p + axis * nudge));
                sum += (DVec3::from(nudged) - quality) * (least / quality).powi(9);
            }
        }
        sum
    }
}

/// What lies across from a node in those of its simplices that have `other`, or that lack it, with
/// their labels.
#[inline]
fn opposite(
    complex: &Complex,
    [node, other]: [u32; 2],
    is_shared: bool,
) -> impl Iterator<Item = (Simplex, u32)> {
    let own = complex
        .star(node)
        .iter()
        .filter(move |id| (other != NONE && complex.has(**id, other)) == is_shared);
    own.map(move |id| (across(complex.cell(*id), node), complex.label(*id)))
}

/// The sum of the unit normals of a patch's triangles that have both these nodes, which may be one.
fn facing(draft: &DraftMesh, [a, b]: [u32; 2], patch: u32) -> DVec3 {
    let own = draft.surface.around(a, b).filter(|id| draft.surface.label(*id) == patch);
    own.map(|id| normal_of(draft.corners(draft.surface.cell(id)))).sum()
}
