//! The half-spaces that pieces are cut from: either side of each surface, and of planes that
//! end the surfaces' patches.

use glam::DVec3;
use isograde_core::parallel;

use super::bits::Bits;
use super::cloud::Cloud;
use super::detect::SurfacePatch;
use super::space::SampledSpace;
use super::surface::{AnalyticSurface, SurfaceKind};

/// The fitted surfaces, and as many planes again that end them.
const MOST_SURFACES: usize = 320;

/// A plane that only ends a patch costs this much more, so that a fitted one is preferred.
const END_SURCHARGE: f64 = 0.1;
/// A fitted plane, or one that ends a patch, is dropped this near to an earlier one. The last
/// points of a patch fall short of its true end.
const SAME_PLANE: [f64; 2] = [0.5, 2.0];
/// Snapped planes that are parallel have a sine below this.
const PARALLEL: f64 = 1e-6;
/// Costs in primitives. Six upright planes make just one box, and a slanting one a corner of a
/// prism.
const UPRIGHT_COST: f64 = 0.04;
const SLANTING_COST: f64 = 0.25;
/// Of a curved surface's inside and outside. A hole reads better as a piece of its own than as part
/// of another.
const CURVED_COSTS: [f64; 2] = [0.45, 1.6];

/// Twice the index of a surface for its inside, and one more for its outside.
pub type Literal = usize;

/// All half-spaces, with the samples that each holds and its cost.
pub struct Literals {
    pub surfaces: Vec<AnalyticSurface>,
    /// The samples inside each surface, as bits. Word `w` of surface `s` is at `w * surfaces.len()
    /// + s`, so that one word can be tested against all surfaces in a row.
    pub words: Vec<u64>,
    /// By literal: what using it adds to a scene, in primitives.
    pub costs: Vec<f64>,
}

impl Literals {
    /// Takes the fitted surfaces, then the planes that bound the whole cloud and each patch. A
    /// plane that nearly repeats an earlier one is left out.
    pub fn new(cloud: &Cloud, patches: &[SurfacePatch], space: &SampledSpace) -> Self {
        let fitted = patches.iter().map(|patch| (patch.surface, 0.0));
        let limits =
            ends(&cloud.points, DVec3::AXES).into_iter().chain(patches.iter().flat_map(|patch| {
                let points: Vec<DVec3> =
                    patch.members.iter().map(|index| cloud.points[*index]).collect();
                let is_turned = matches!(
                    patch.surface.kind,
                    SurfaceKind::Cylinder | SurfaceKind::Cone | SurfaceKind::Torus
                );
                ends(
                    &points,
                    Some(patch.surface.axis).filter(|_| is_turned).into_iter().chain(DVec3::AXES),
                )
            }));
        let (mut surfaces, mut costs): (Vec<AnalyticSurface>, Vec<f64>) = Default::default();
        for (surface, surcharge) in fitted.chain(limits.map(|plane| (plane, END_SURCHARGE))) {
            let gap = SAME_PLANE[usize::from(surcharge > 0.0)] * cloud.tolerance;
            let is_same_plane = |other: &AnalyticSurface| {
                let are_planes =
                    surface.kind == SurfaceKind::Plane && other.kind == SurfaceKind::Plane;
                are_planes
                    && other.axis.cross(surface.axis).length() < PARALLEL
                    && other.measure(surface.origin).0.abs() < gap
            };
            if surfaces.len() < MOST_SURFACES && !surfaces.iter().any(is_same_plane) {
                let sides = match surface.kind {
                    SurfaceKind::Plane if surface.axis.abs().max_element() == 1.0 => {
                        [UPRIGHT_COST; 2]
                    }
                    SurfaceKind::Plane => [SLANTING_COST; 2],
                    _ => CURVED_COSTS,
                };
                surfaces.push(surface);
                costs.extend(sides.map(|cost| cost + surcharge));
            }
        }
        let insides: Vec<Bits> = parallel::tasks(&surfaces, |surface| {
            Bits::of(&space.samples, |p| surface.measure(*p).0 > 0.0)
        });
        let words = (0..space.solid.0.len())
            .flat_map(|word| insides.iter().map(move |inside| inside.0[word]))
            .collect();
        Self { surfaces, words, costs }
    }

    /// Which of the 64 samples of one word lie in `literal`.
    #[inline(always)]
    pub fn word(&self, word: usize, literal: Literal) -> u64 {
        self.words[word * self.surfaces.len() + literal / 2] ^ (literal as u64 % 2).wrapping_neg()
    }

    /// The normal that points out of a literal, if it is a plane's.
    pub fn outward(&self, literal: Literal) -> Option<DVec3> {
        let surface = &self.surfaces[literal / 2];
        (surface.kind == SurfaceKind::Plane)
            .then(|| if literal.is_multiple_of(2) { surface.axis } else { -surface.axis })
    }

    /// The samples that lie in all of `literals`.
    pub fn common(&self, literals: &[Literal]) -> Bits {
        let words = 0..self.words.len() / self.surfaces.len();
        Bits(
            words
                .map(|word| {
                    literals.iter().fold(u64::MAX, |all, literal| all & self.word(word, *literal))
                })
                .collect(),
        )
    }
}

/// The planes at which points end along each axis.
fn ends(points: &[DVec3], axes: impl IntoIterator<Item = DVec3>) -> Vec<AnalyticSurface> {
    let mut planes = Vec::new();
    for axis in axes.into_iter().flat_map(|axis| [axis, -axis]) {
        let farthest = points.iter().max_by(|a, b| a.dot(axis).total_cmp(&b.dot(axis)));
        planes.extend(farthest.map(|point| AnalyticSurface::plane(*point, axis)));
    }
    planes
}
