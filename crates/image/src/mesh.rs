//! The faces of a mesh that is cut open, drawn with their edges into the hits of a 3D view.
//!
//! Whole elements are taken away, so that the cut shows their shapes.

use glam::{DAffine3, DVec3};
use isograde_core::math::Aabb;
use isograde_core::model::material::{self, Material};
use isograde_core::parallel;
use isograde_mesh::VolumeMesh;

use super::camera::ShownSpace;
use super::canvas::{FOREGROUND, to_bytes};
use super::trace::Hit;

/// Faces are drawn in bands of so many rows, each by one thread.
const BAND: usize = 64;
/// Half the width of an edge, in pixels.
const EDGE: f64 = 0.6;
/// On faces narrower than this many pixels the edges fade, or they would be all that is seen.
const NARROW: f64 = 9.0;

/// The element faces that can be seen from outside, once the cut-away is made.
pub struct ExposedFaces {
    faces: Vec<ExposedFace>,
    has_edges: bool,
}

struct ExposedFace {
    /// Anticlockwise from outside. A triangle repeats its last.
    corners: [DVec3; 4],
    color: DVec3,
}

impl ExposedFaces {
    /// Keeps the elements whose centres the cut leaves, and of those the faces that no two share. A
    /// plane element is its own face.
    pub fn new(mesh: &VolumeMesh, materials: &[Material], shown_space: &ShownSpace) -> Self {
        let element = mesh.element;
        let whole: &[&[usize]] = &[&[0, 1, 2, 3]];
        let (sides, count) = match element.is_flat() {
            true => (whole, element.corners()),
            false => (element.faces(), element.face_corners()),
        };
        let corners = |index: usize, side: usize| {
            [0, 1, 2, 3]
                .map(|corner: usize| mesh.nodes_of(index)[sides[side][corner.min(count - 1)]])
        };
        let mut all = parallel::flat_map(mesh.element_count(), |elements| {
            let shown = elements.filter(|index| shown_space.is_uncut(mesh.center(*index)));
            let faces = shown.flat_map(|index| (0..sides.len()).map(move |side| (index, side)));
            let keyed = faces.map(|(index, side)| {
                let mut key = corners(index, side);
                key[..count].sort_unstable();
                ([key[0], key[1], key[2]], index as u32, side as u8)
            });
            keyed.collect()
        });
        all.sort_unstable();
        let mut mixture = Vec::new();
        let open = all.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 1).map(|same| {
            let (_, index, side) = same[0];
            mesh.mixture(index as usize, &mut mixture);
            let corners =
                corners(index as usize, side.into()).map(|node| mesh.nodes[node as usize]);
            ExposedFace { corners, color: material::blend(materials, mixture.iter().copied()) }
        });
        Self { faces: open.collect(), has_edges: true }
    }

    /// Triangles with their colours, to be drawn without edges.
    pub fn of_triangles(triangles: impl Iterator<Item = ([DVec3; 3], DVec3)>) -> Self {
        let face =
            |([a, b, c], color): ([DVec3; 3], DVec3)| ExposedFace { corners: [a, b, c, c], color };
        Self { faces: triangles.map(face).collect(), has_edges: false }
    }

    /// Rasterizes the faces with a depth buffer, row by row from the top. `frame` carries a column,
    /// a row and a depth into the scene. `size` is in rays, of which `samples` span a pixel's side.
    pub fn hits(&self, frame: DAffine3, size: [usize; 2], samples: usize) -> Vec<Hit> {
        let to_picture = frame.inverse();
        let placed = parallel::map(self.faces.len(), |index| {
            let corners =
                self.faces[index].corners.map(|corner| to_picture.transform_point3(corner));
            (corners, Aabb::around(corners))
        });
        let bands = parallel::tasks(parallel::ranges(size[1], BAND), |rows| {
            let mut hits = vec![Hit::default(); rows.len() * size[0]];
            for (face, (corners, bounds)) in self.faces.iter().zip(&placed) {
                let within = |axis: usize, range: std::ops::Range<usize>| {
                    (bounds.min[axis] as usize).max(range.start)
                        ..(bounds.max[axis].ceil() as usize).min(range.end)
                };
                let own_rows = within(1, rows.clone());
                let Some(flat) =
                    (!own_rows.is_empty()).then(|| ProjectedFace::new(*corners)).flatten()
                else {
                    continue;
                };
                for (column, row) in
                    own_rows.flat_map(|row| within(0, 0..size[0]).map(move |column| (column, row)))
                {
                    let ray = DVec3::new(column as f64 + 0.5, row as f64 + 0.5, 0.0);
                    let hit = &mut hits[(row - rows.start) * size[0] + column];
                    if let Some(new) = flat
                        .hit(ray, face.color, self.has_edges.then_some(samples as f64))
                        .filter(|new| hit.depth == 0.0 || new.depth < hit.depth)
                    {
                        *hit = new;
                    }
                }
            }
            hits
        });
        bands.concat()
    }
}

/// A face in the picture's space.
struct ProjectedFace {
    origin: DVec3,
    /// Toward the eye.
    normal: DVec3,
    /// For each edge, a point on it and the unit vector into the face, in the picture's plane.
    sides: [(DVec3, DVec3); 4],
    width: f64,
}

impl ProjectedFace {
    /// `None` if it is seen edge on.
    fn new(corners: [DVec3; 4]) -> Option<Self> {
        let area = (corners[2] - corners[0]).cross(corners[3] - corners[1]);
        let turn = Some(area.z.signum()).filter(|_| area.z.abs() > 1e-9)?;
        let sides = [0, 1, 2, 3].map(|side| {
            let way = corners[(side + 1) % 4] - corners[side];
            let along_last = || DVec3::Z.cross(corners[0] - corners[3]).normalize_or_zero();
            (corners[side], turn * DVec3::Z.cross(way).normalize_or(along_last()))
        });
        Some(Self {
            origin: corners[0],
            normal: -turn * area.normalize(),
            sides,
            width: area.length().sqrt(),
        })
    }

    /// Where a ray meets the face, with the colour darkened near an edge if `samples` gives the
    /// rays across a pixel. `None` if it misses.
    fn hit(&self, ray: DVec3, color: DVec3, samples: Option<f64>) -> Option<Hit> {
        let inset = self
            .sides
            .iter()
            .map(|(point, inward)| inward.dot(ray - *point))
            .fold(f64::INFINITY, f64::min);
        (inset >= -1e-9).then(|| {
            let darkness = samples.map_or(0.0, |samples| {
                let on_edge = (EDGE * samples + 0.5 - inset).clamp(0.0, 1.0);
                0.7 * (self.width / (NARROW * samples)).min(1.0) * on_edge
            });
            Hit {
                depth: (self.normal.dot(self.origin - ray) / self.normal.z).max(1e-3) as f32,
                normal: self.normal.to_array().map(|part| part as f32),
                color: to_bytes(color.lerp(FOREGROUND, darkness)),
                is_cut: false,
            }
        })
    }
}
