//! Foretells a mesh's size and memory from the leaves of its octree, and refuses what is hopeless.
//!
//! Each leaf adds the elements that fill it, and those that the curved surface in it asks for. The
//! result is within a factor of about two.

use isograde_core::error::{Error, Result};
use isograde_core::math::{brief, bytes_label};
use isograde_core::{limits, memory};

use super::targets::MeshTargets;

const HELP: &str = "use a larger `--size`, `--tolerance` or `--min-size`";
/// The memory that an element takes while it is made, and with all that is written of it.
const BYTES_PER_ELEMENT: f64 = 130.0;
/// A surface's triangle has half a node, where a tetrahedron has a fifth.
const BYTES_PER_TRIANGLE: f64 = 250.0;
/// With the room that their list grows into.
const BYTES_PER_CELL: f64 = 70.0;
/// A leaf that a surface may cross is cut into about this many elements, before they are coarsened.
const CUT_PER_LEAF: f64 = 6.0;
/// The leaves that a surface may cross make a layer of this many sides, and those that it does
/// cross a layer of this many.
const LAYERS: [f64; 2] = [2.6, 1.7];
/// Equilateral triangles for each square of their side.
const TRIANGLES: f64 = 2.3;
/// The elements that lie beneath each facet of a curved surface, as they grow toward the usual
/// size.
const BENEATH_FACET: f64 = 4.0;

/// How a surface curves, in radians for each unit of length.
#[derive(Clone, Copy, Default)]
pub struct Curvature {
    pub greatest: f64,
    /// The geometric mean of the two principal curvatures, which is zero on a cylinder.
    pub mean: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Forecast {
    /// All the octree's cells.
    pub cells: f64,
    /// The leaves that a surface may cross.
    crossed: f64,
    /// The elements that the size and the fields ask for.
    filling: f64,
    /// The further elements that curvature asks for, at the finest turn and at the coarsest.
    curved: [f64; 2],
}

impl Forecast {
    /// Adds `count` leaves with these sides, where the fields ask for `size`. They have a curvature
    /// if a surface may cross them.
    pub fn add_leaf(
        &mut self,
        count: f64,
        sides: &[f64],
        size: f64,
        curvature: Option<Curvature>,
        targets: &MeshTargets,
    ) {
        let (volume, is_flat) = (count * sides.iter().product::<f64>(), sides.len() == 2);
        let across = volume / sides.iter().copied().fold(0.0, f64::max);
        let facets = |area: f64, size: f64| match is_flat {
            true => area / size,
            false => TRIANGLES * area / (size * size),
        };
        if !targets.is_surface {
            let each = if is_flat { 4.0 / (1.2 * size).powi(2) } else { 12.0 / size.powi(3) };
            self.filling += each * if curvature.is_some() { volume / 2.0 } else { volume };
        }
        let Some(Curvature { greatest, mean }) = curvature else { return };
        self.crossed += count;
        let area = across / LAYERS[1];
        if targets.is_decimated {
            // Triangles grow long in the direction in which the surface is straight.
            let chord = |curvature: f64| (6.0 * targets.tolerance / curvature).sqrt();
            let (width, length) =
                (chord(greatest), chord(mean * mean / greatest).min(targets.size));
            let triangles = facets(area, (width * length).sqrt().max(targets.min_size));
            self.curved = self.curved.map(|sum| sum + if greatest > 0.0 { triangles } else { 0.0 });
            return;
        }
        self.filling += if targets.is_surface { facets(across / LAYERS[0], size) } else { 0.0 };
        for (sum, turn) in self.curved.iter_mut().zip(targets.turns) {
            let curved =
                targets.size_on_curve(greatest.recip(), turn).clamp(targets.min_size, size);
            let beneath = if targets.is_surface { 1.0 } else { BENEATH_FACET };
            *sum += beneath * (facets(area, curved) - facets(area, size));
        }
    }

    /// The elements that curvature asks for at the finest turn.
    pub fn curved_elements(&self) -> f64 {
        self.curved[0]
    }

    /// The elements of a large mesh, which has the coarsest turn.
    pub fn elements(&self) -> f64 {
        self.filling + self.curved[1]
    }

    /// The most memory that is held at any one time.
    pub fn bytes(&self, targets: &MeshTargets) -> f64 {
        let elements = match targets.is_surface {
            true => BYTES_PER_TRIANGLE * self.elements(),
            false => BYTES_PER_ELEMENT * self.elements().max(CUT_PER_LEAF * self.crossed),
        };
        BYTES_PER_CELL * self.cells + elements
    }

    /// The size and the memory, in words.
    pub fn summary(&self, targets: &MeshTargets) -> String {
        let (count, memory) =
            (brief(self.elements().max(1.0), 1), bytes_label(self.bytes(targets)));
        format!("about {count} elements in {memory}")
    }

    /// Fails if the mesh would be past the limit or the memory.
    pub fn require(&self, targets: &MeshTargets) -> Result<()> {
        crate::check_elements(self.elements() as usize).map_err(|error| error.help(HELP))?;
        if self.crossed > limits::MESH_ELEMENTS as f64 {
            let (cells, most) = (brief(self.crossed, 2), brief(limits::MESH_ELEMENTS as f64, 2));
            let message = format!(
                "the object has so much fine detail that meshing it would take about {cells} \
                 cells, and more than {most} elements"
            );
            return Err(Error::input(message).help("check the sizes of its cells and its walls"));
        }
        let what = format!("a mesh of about {} elements", brief(self.elements().max(1.0), 2));
        memory::require(self.bytes(targets), &what, HELP)
    }

    /// Fails if the octree's list of cells, which takes `bytes`, has no room to grow.
    pub fn require_cells(bytes: usize) -> Result<()> {
        memory::require(2.0 * bytes as f64, "finding the surface", HELP)
    }
}

/// Refuses a mesh that has grown past the limit, or that has no room left to be finished and
/// written.
pub fn check_count(count: usize) -> Result<()> {
    crate::check_elements(count).map_err(|error| error.help(HELP))?;
    let what = format!("a mesh of more than {} elements", brief(count as f64, 2));
    memory::require(count as f64 * BYTES_PER_ELEMENT, &what, HELP)
}

#[cfg(test)]
mod tests {
    use crate::conform::tests::{shaped, with_bound, with_octree};
    use crate::conform::{MeshKind, MeshRequest};

    #[test]
    fn the_forecast_is_within_a_factor_of_two() {
        for scene in [
            "geometry: {box: {size: 4}}",
            "geometry: {torus: {major_radius: 10, minor_radius: 0.5}}",
        ] {
            let request = MeshRequest::default();
            let foretold = with_octree(scene, request.clone(), MeshKind::Linear, |_, _, tree| {
                tree.forecast.elements()
            });
            let made = with_bound(scene, request, |bound| shaped(bound).mesh.draft.solid.len());
            assert!((0.5..2.0).contains(&(foretold / made as f64)), "{foretold} for {made}");
        }
    }
}
