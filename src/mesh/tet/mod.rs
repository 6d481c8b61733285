//! Tetrahedra that follow the surface, by isosurface stuffing (Labelle and Shewchuk, 2007),
//! with nodes then moved onto sharp edges wherever the elements stay good.

mod lattice;
mod quadratic;
mod quality;
mod sharpen;
mod stencil;

use glam::DVec3;
use rayon::prelude::*;

pub(super) use quadratic::volume;
pub use quality::dihedral_range;

use super::body::Body;
use super::{Element, VolumeMesh};
use crate::error::Result;
use crate::math::Groups;
use crate::sample::{Evaluator, Grid};

/// The faces of a tetrahedron of positive volume, anticlockwise from outside.
const FACES: [[usize; 3]; 4] = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]];

/// Linear tetrahedra, while they are being made.
struct Tets {
    nodes: Vec<DVec3>,
    elements: Vec<[u32; 4]>,
}

/// The voxels of `grid` should be near cubes, and its faces close the mesh.
pub fn tetrahedra(evaluator: &Evaluator, grid: Grid, is_quadratic: bool) -> Result<VolumeMesh> {
    super::check_count(
        grid.region().voxels(),
        crate::limits::MESH_VOXELS / 8,
        "voxels in its grid",
    )?;
    super::check_elements(12 * super::body::solid_voxels_at_least(&evaluator.scene, &grid)?)?;
    let body =
        Body { evaluator, clip: grid.bounds(), material: None, step: grid.spacing.max_element() };
    let mut tets = lattice::stuff(&body, &grid)?;
    if tets.elements.is_empty() {
        return Err(super::empty());
    }
    let (boundary, pieces) = tets.boundary_and_pieces();
    let is_sharp = sharpen::sharpen(&mut tets, &boundary, &body)?;
    let fractions = tets.fractions(&body)?;

    let (element, connectivity) = if is_quadratic {
        (Element::Tet10, quadratic::add_middle_nodes(&mut tets, &boundary, &is_sharp, &body)?)
    } else {
        (Element::Tet4, tets.elements.into_flattened())
    };
    Ok(VolumeMesh { element, nodes: tets.nodes, connectivity, fractions, pieces, grid })
}

impl Tets {
    fn corners<const N: usize>(&self, nodes: &[u32; N]) -> [DVec3; N] {
        nodes.map(|node| self.nodes[node as usize])
    }

    /// The faces that only one element has, and the pieces that the others join.
    fn boundary_and_pieces(&self) -> (Vec<[u32; 3]>, Vec<u32>) {
        let face =
            |id: u32| FACES[id as usize % 4].map(|corner| self.elements[id as usize / 4][corner]);
        let sorted = (0..4 * self.elements.len() as u32).into_par_iter().map(|id| {
            let mut nodes = face(id);
            nodes.sort_unstable();
            (nodes, id)
        });
        let mut faces: Vec<([u32; 3], u32)> = sorted.collect();
        faces.par_sort_unstable();
        let mut boundary = Vec::new();
        let mut groups = Groups::of(self.elements.len());
        for same in faces.chunk_by(|a, b| a.0 == b.0) {
            match same {
                [(_, first), (_, second)] => groups.join(first / 4, second / 4),
                _ => boundary.push(face(same[0].1)),
            }
        }
        (boundary, groups.into_labels())
    }

    /// Averages by the four-point Gauss rule.
    fn fractions(&self, body: &Body) -> Result<Vec<Vec<f32>>> {
        let center = |element: &[u32; 4]| self.corners(element).iter().sum::<DVec3>() / 4.0;
        let materials = body.evaluator.scene.model.materials.len();
        let mut fractions = vec![Vec::with_capacity(self.elements.len()); materials];
        if materials == 1 {
            return Ok(vec![vec![1.0; self.elements.len()]]);
        }
        for batch in self.elements.chunks(1 << 18) {
            let averages = body.measure(batch, center, 1.0, |gauge, element| {
                let mut average = vec![0.0; materials];
                for corner in self.corners(element) {
                    let mixture = gauge.mixture(center(element).lerp(corner, quadratic::GAUSS));
                    average.iter_mut().zip(mixture).for_each(|(sum, share)| *sum += share / 4.0);
                }
                average
            })?;
            for (material, fraction) in fractions.iter_mut().enumerate() {
                fraction.extend(averages.iter().map(|average| average[material] as f32));
            }
        }
        Ok(fractions)
    }
}
