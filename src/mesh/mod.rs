//! Volume meshes for solvers, and surface meshes.

mod body;
pub mod composition;
mod crease;
mod cube;
pub mod fem;
mod hex;
pub mod pieces;
pub mod surface;
mod tet;
pub mod values;

use glam::DVec3;

pub use hex::hexahedra;
pub use tet::{dihedral_range, tetrahedra};

use crate::error::{Error, Result};
use crate::limits;
use crate::sample::{Grid, scene_bounds, solid_bounds};
use crate::scene::{Fineness, Scene};

/// A kind of element, by its shape and its number of nodes. The nodes are in VTK's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Element {
    /// A linear quadrilateral.
    Quad4,
    /// A linear hexahedron.
    Hex8,
    /// A linear tetrahedron.
    Tet4,
    /// A quadratic tetrahedron.
    Tet10,
}

pub struct VolumeMesh {
    pub element: Element,
    pub nodes: Vec<DVec3>,
    /// The nodes of each element in turn.
    pub connectivity: Vec<u32>,
    /// For each material, its average fraction in each element.
    pub fractions: Vec<Vec<f32>>,
    /// For each element, a label that it shares with all that it is joined to by faces.
    pub pieces: Vec<u32>,
    /// The grid that it was made on.
    pub grid: Grid,
}

impl Element {
    pub(crate) fn nodes(self) -> usize {
        [4, 8, 4, 10][self as usize]
    }

    pub(crate) fn is_tetrahedron(self) -> bool {
        matches!(self, Self::Tet4 | Self::Tet10)
    }

    pub(crate) fn plural(self) -> &'static str {
        ["quadrilaterals", "hexahedra", "linear tetrahedra", "quadratic tetrahedra"][self as usize]
    }
}

impl VolumeMesh {
    pub fn len(&self) -> usize {
        self.connectivity.len() / self.element.nodes()
    }

    pub fn nodes_of(&self, element: usize) -> &[u32] {
        &self.connectivity[element * self.element.nodes()..][..self.element.nodes()]
    }

    pub fn center(&self, element: usize) -> DVec3 {
        let nodes = self.nodes_of(element);
        nodes.iter().map(|node| self.nodes[*node as usize]).sum::<DVec3>() / nodes.len() as f64
    }

    /// The area, for a quadrilateral.
    pub fn volume(&self, element: usize) -> f64 {
        match self.element {
            Element::Quad4 => self.grid.spacing.truncate().element_product(),
            Element::Hex8 => self.grid.spacing.element_product(),
            Element::Tet4 | Element::Tet10 => tet::volume(&self.nodes, self.nodes_of(element)),
        }
    }

    pub fn total_volume(&self) -> f64 {
        (0..self.len()).map(|element| self.volume(element)).sum()
    }

    /// Replaces the contents of `mixture` by an element's fractions.
    pub fn mixture(&self, element: usize, mixture: &mut Vec<f64>) {
        mixture.clear();
        mixture.extend(self.fractions.iter().map(|fraction| f64::from(fraction[element])));
        // Stiff and soft phases can differ so much that single precision's error in the sum shows.
        let total: f64 = mixture.iter().sum();
        mixture.iter_mut().for_each(|share| *share /= total);
    }
}

/// The grid for a volume mesh. Unless hexahedra are to have a given size, the voxels are stretched
/// a little so that the faces of the object's box lie on theirs.
pub fn grid(scene: &Scene, asked: Option<Fineness>, is_tet: bool) -> Result<Grid> {
    /// Each voxel becomes twelve tetrahedra.
    const TET_RESOLUTION: Fineness = Fineness::Resolution(64.0);
    let fineness = asked.or(scene.grid.fineness).or(is_tet.then_some(TET_RESOLUTION));
    let grid =
        fineness.map_or_else(|| Grid::of(scene), |fineness| Grid::fitted(scene, fineness))?;
    match fineness {
        _ if is_tet => grid.snug(solid_bounds(scene)?, DVec3::splat(grid.spacing.min_element())),
        None | Some(Fineness::Resolution(_)) => grid.snug(scene_bounds(scene)?, grid.spacing),
        _ => Ok(grid),
    }
}

fn check_grid(grid: &Grid) -> Result<()> {
    check_count(grid.region().voxels(), limits::MESH_VOXELS, "voxels in its grid")
}

fn check_elements(count: usize) -> Result<()> {
    check_count(count, limits::MESH_ELEMENTS, "elements")
}

fn check_count(count: usize, most: usize, what: &str) -> Result<()> {
    if count <= most {
        return Ok(());
    }
    Err(Error::input(format!("the mesh would have more than {:e} {what}", most as f64))
        .help("use larger voxels"))
}

pub fn empty() -> Error {
    Error::input("the object is empty, or thinner than a voxel, so there is nothing to mesh")
}
