//! Volume meshes for solvers, and surface meshes. [`hexahedra`] makes an element of each solid
//! voxel, and [`conform`] makes meshes that follow the surface. [`solver_model`] then adds
//! properties, sets and periodic ties.
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

pub mod composition;
mod composition_tensors;
pub mod conform;
pub mod directions;
mod element;
mod estimate;
pub mod face;
mod hex;
pub mod mapping;
mod order;
pub mod periodic;
pub mod pieces;
mod quadrature;
mod quality;
pub mod sets;
mod simplex;
pub mod solver_model;
mod solver_options;
pub mod surface;
pub mod values;

pub use element::Element;
use glam::DVec3;
pub use hex::hexahedra;
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::model::Model;
use isograde_import::foreign::CellType;
use isograde_sample::{Grid, scene_bounds};
use isograde_scene::{Resolution, Scene};
pub use quality::Quality;
pub use solver_options::{Physics, SURFACES, Section, SolverOptions, VOLUMES};

/// A finite element mesh with one kind of element. Nodes and elements are numbered from 0.
pub struct VolumeMesh {
    /// The kind of every element. With `mixed` it only says whether they are plane.
    pub element: Element,
    /// The elements' own kinds, if the mesh is another program's.
    pub mixed: Option<MixedCells>,
    /// Positions, in the scene's units. In 2D, z is zero.
    pub nodes: Vec<DVec3>,
    /// For each node, the point of the true surface that it stands for, or else its own position.
    /// It is empty if every node is that point.
    pub feet: Vec<DVec3>,
    /// The nodes of each element in turn, in VTK's order.
    pub connectivity: Vec<u32>,
    /// For each material, its average fraction in each element.
    pub fractions: Vec<Vec<f32>>,
    /// The same for each phase. It is empty if the materials are the only phases.
    pub phases: Vec<Vec<f32>>,
    /// For each element, a label that it shares with all that it is joined to by faces.
    pub pieces: Vec<u32>,
    /// For each element, whether it is in or beside a flat layer that is curved. It is empty
    /// without flat layers.
    pub in_curved_layer: Vec<bool>,
    /// The zones of a mesh that follows the materials. It is empty for any other.
    pub zones: ElementZones,
    /// The voxels that it was made from. For simplices, voxels of about their size over the same
    /// box.
    pub grid: Grid,
}

/// The regions within which the material does not jump.
#[derive(Default)]
pub struct ElementZones {
    /// Each zone's fill, by its place among the nodes of the fill of phases. It holds right up to
    /// the zone's faces, where the scene's may already give the neighbour's.
    pub fills: Vec<usize>,
    /// Each element's zone.
    pub of_element: Vec<u32>,
}

/// What tells the elements of another program's mesh apart.
pub struct MixedCells {
    /// Where each one's nodes start in the connectivity, and then where the last one's end.
    pub starts: Vec<usize>,
    volumes: Vec<f64>,
}

impl VolumeMesh {
    /// An element's shape, with its names in the formats.
    pub fn cell_type(&self, element: usize) -> &'static CellType {
        let found = CellType::with_nodes(self.element.is_flat(), self.nodes_of(element).len());
        found.expect("the table has every kind of element")
    }

    /// Takes the fractions as those of the model's phases, and sums them by material.
    fn with_materials_of(mut self, model: &Model) -> Self {
        let count = model.materials.len();
        if self.fractions.len() > count {
            self.phases = self.fractions.clone();
            for (phase, shares) in
                model.phases.list[count..].iter().zip(self.fractions.split_off(count))
            {
                let sums = self.fractions[phase.material].iter_mut();
                sums.zip(shares).for_each(|(sum, share)| *sum = (*sum + share).min(1.0));
            }
        }
        self
    }

    /// Whether it has flat elements in thin layers.
    pub fn has_flat_layers(&self) -> bool {
        !self.in_curved_layer.is_empty()
    }

    /// For each phase, its average fraction in each element.
    pub fn phase_fractions(&self) -> &[Vec<f32>] {
        if self.phases.is_empty() { &self.fractions } else { &self.phases }
    }

    /// Points of equal weight within an element, whose mean is right for a quadratic field.
    pub fn gauss_points(&self, element: usize) -> Vec<DVec3> {
        let (kind, nodes) = (self.cell_type(element).kind, self.nodes_of(element));
        let mut weights = vec![0.0; nodes.len()];
        let points = quadrature::natural_points(kind).into_iter().map(|at| {
            kind.weights(at.into(), &mut weights);
            nodes
                .iter()
                .zip(&weights)
                .map(|(node, weight)| self.nodes[*node as usize] * *weight)
                .sum()
        });
        points.collect()
    }

    /// Points of equal weight for the mean of a field over an element, which spans so many
    /// `samples` of data.
    fn mean_points(&self, element: usize, samples: usize) -> Vec<DVec3> {
        let (kind, nodes) = (self.element, self.nodes_of(element));
        if self.in_curved_layer.get(element) != Some(&true) || samples > 1 {
            return quadrature::points(
                &self.places(element)[..kind.corners()],
                kind.is_simplex(),
                samples,
            );
        }
        // A straight element's points would lie outside a thin layer that is curved.
        if kind.is_quadratic() {
            return self.gauss_points(element);
        }
        let places = if self.feet.is_empty() { &self.nodes } else { &self.feet };
        nodes.iter().map(|node| places[*node as usize]).collect()
    }

    /// For each node, whether any element has it. Only another program's mesh has others.
    pub fn used_nodes(&self) -> Vec<bool> {
        let mut is_used = vec![self.mixed.is_none(); self.nodes.len()];
        let listed = self.mixed.iter().flat_map(|_| &self.connectivity);
        listed.for_each(|node| is_used[*node as usize] = true);
        is_used
    }

    /// The number of elements.
    pub fn element_count(&self) -> usize {
        match &self.mixed {
            Some(mixed) => mixed.volumes.len(),
            None => self.connectivity.len() / self.element.nodes(),
        }
    }

    /// Calls `work` on the mesh with its nodes on the true surface.
    pub fn on_feet<T>(&mut self, work: impl FnOnce(&Self) -> T) -> T {
        if self.feet.is_empty() {
            return work(self);
        }
        std::mem::swap(&mut self.nodes, &mut self.feet);
        let answer = work(self);
        std::mem::swap(&mut self.nodes, &mut self.feet);
        answer
    }

    /// An element's node numbers: its corners, then any midside nodes.
    pub fn nodes_of(&self, element: usize) -> &[u32] {
        match &self.mixed {
            Some(MixedCells { starts, .. }) => {
                &self.connectivity[starts[element]..starts[element + 1]]
            }
            None => &self.connectivity[element * self.element.nodes()..][..self.element.nodes()],
        }
    }

    /// The mean of an element's nodes, midside nodes included. That may lie outside a flat, curved
    /// element, which gives the mean of its Gauss points instead.
    pub fn center(&self, element: usize) -> DVec3 {
        let nodes = self.nodes_of(element);
        if self.has_flat_layers() && nodes.len() > self.element.corners() {
            return isograde_core::math::mean(&self.gauss_points(element));
        }
        nodes.iter().map(|node| self.nodes[*node as usize]).sum::<DVec3>() / nodes.len() as f64
    }

    /// The distance from the centre to the furthest node.
    pub fn radius(&self, element: usize) -> f64 {
        let center = self.center(element);
        let nodes = self.nodes_of(element).iter().map(|node| self.nodes[*node as usize]);
        nodes.map(|node| node.distance(center)).fold(0.0, f64::max)
    }

    /// The places of an element's nodes, padded with zeros.
    pub fn places(&self, element: usize) -> [DVec3; 10] {
        let mut places = [DVec3::ZERO; 10];
        for (place, node) in places.iter_mut().zip(self.nodes_of(element)) {
            *place = self.nodes[*node as usize];
        }
        places
    }

    /// A node that is this near to a surface lies on it.
    pub fn tolerance(&self) -> f64 {
        1e-6 * self.grid.spacing.min_element()
    }

    /// An element's volume, or its area in 2D. Curved faces are integrated exactly.
    pub fn volume(&self, element: usize) -> f64 {
        if let Some(mixed) = &self.mixed {
            return mixed.volumes[element];
        }
        match self.element {
            Element::Quad4 => self.grid.spacing.truncate().element_product(),
            Element::Hex8 => self.grid.spacing.element_product(),
            _ => simplex::volume(&self.places(element)[..self.element.nodes()]),
        }
    }

    /// The sum of the elements' volumes, or of their areas in 2D.
    pub fn total_volume(&self) -> f64 {
        (0..self.element_count()).map(|element| self.volume(element)).sum()
    }

    /// Replaces the contents of `mixture` by an element's fractions, scaled to add up to 1.
    pub fn mixture(&self, element: usize, mixture: &mut Vec<f64>) {
        mixture.clear();
        mixture.extend(self.fractions.iter().map(|fraction| f64::from(fraction[element])));
        // Stiff and soft phases can differ so much that single precision's error in the sum shows.
        let total: f64 = mixture.iter().sum();
        mixture.iter_mut().for_each(|share| *share /= total);
    }
}

/// The grid for hexahedra. Unless they are to have a given size, the voxels are stretched a little
/// so that the faces of the object's box lie on theirs. A periodic cell is always spanned exactly.
pub fn grid(scene: &Scene, asked: Option<Resolution>, is_periodic: bool) -> Result<Grid> {
    let resolution = asked.or(scene.grid.resolution);
    let grid =
        resolution.map_or_else(|| Grid::of(scene), |resolution| Grid::fitted(scene, resolution))?;
    let bounds = scene_bounds(scene)?;
    // A mesh has no margin of empty voxels, so all that are counted lie across the object.
    let voxel = match resolution {
        Some(Resolution::Voxel(_)) if !is_periodic => return Ok(grid),
        Some(resolution) if bounds.size().max_element() > 0.0 => {
            resolution.voxel(bounds.size(), 0.0, grid.is_flat)?
        }
        _ => grid.spacing,
    };
    grid.snug(bounds, voxel)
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

/// The error for a grid in which no voxel's centre is solid.
pub fn empty() -> Error {
    Error::input("the object is empty, or thinner than a voxel, so there is nothing to mesh")
        .help("give a smaller `--voxel`, or use `--element tet`")
}
