//! One hexahedron, or in 2D one quadrilateral, for each voxel whose centre is solid.

use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::math::UnionFind;
use isograde_core::model::detail::Detail;
use isograde_sample::lost::{self, Resolved};
use isograde_sample::{Block, CROSSED_POINTS, Grid, SampleOptions, Sampler, to_vector};
use isograde_scene::Scene;

use super::{Element, VolumeMesh};

/// The corners of a voxel, in VTK's order.
const CORNERS: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];

/// Adds voxels to a mesh, layer by layer. It keeps node and element numbers for one layer only, and
/// stores each plus 1, so that zero means "none".
struct HexBuilder {
    mesh: VolumeMesh,
    /// The elements that are joined by faces.
    groups: UnionFind,
    layer: usize,
    /// The nodes below and above the layer.
    nodes: [Vec<u32>; 2],
    /// In each column, the latest voxel's element.
    elements: Vec<u32>,
}

/// Meshes each voxel of `grid` whose centre is solid, with its mean fractions. In 2D the elements
/// are quadrilaterals. Fails if no voxel is solid, or if the mesh would be too large.
pub fn hexahedra(scene: &Scene, grid: Grid, warnings: &mut Warnings) -> Result<VolumeMesh> {
    let (model, scene) = (&scene.model, &scene.by_phase());
    let stage = isograde_core::run::stage("meshing", grid.region().voxels());
    super::check_grid(&grid)?;
    super::estimate::check_solid_voxels(scene, &grid)?;
    let options = SampleOptions::with_fields(["distance", "fractions"]);
    let sampler = Sampler::of_solid(scene, grid, &options)?.averaging();
    let [nx, ny, _] = grid.counts;
    let element = if grid.is_flat { Element::Quad4 } else { Element::Hex8 };
    let (nodes, connectivity, pieces) = Default::default();
    let fractions = vec![Vec::new(); scene.model.materials.len()];
    let mut builder = HexBuilder {
        mesh: VolumeMesh {
            element,
            mixed: None,
            nodes,
            feet: Vec::new(),
            connectivity,
            fractions,
            phases: Vec::new(),
            pieces,
            in_curved_layer: Vec::new(),
            zones: Default::default(),
            grid,
        },
        groups: UnionFind::default(),
        layer: 0,
        nodes: [(); 2].map(|()| vec![0; (nx + 1) * (ny + 1)]),
        elements: vec![0; nx * ny],
    };
    sampler.stream(|block| {
        builder.add_block(block);
        stage.advance(block.region.voxels());
        super::check_elements(builder.mesh.element_count())?;
        Ok::<(), Error>(())
    })?;
    let HexBuilder { mut mesh, groups, .. } = builder;
    let lost = lost::features(scene, &grid, Resolved::Averages)?;
    if mesh.nodes.is_empty() {
        return Err(lost.first().into_iter().fold(super::empty(), |e, why| e.help(why.message())));
    }
    mesh.pieces = groups.into_labels();
    warnings.add_all(sampler.take_log());
    warnings.add_all(lost);
    let samples = grid.extent().max_element() / Detail::of_fill(&scene.model).spacing();
    // A voxel that a surface crosses is sampled in so many slices along each axis.
    if samples > CROSSED_POINTS as f64 {
        let message = format!(
            "a voxel is {samples:.0} samples of the fill's data wide, so its mean may miss thin plates"
        );
        warnings.add(
            Warning::new(WarningKind::Inaccurate, message)
                .help("use smaller voxels, or `smooth` the data"),
        );
    }
    Ok(mesh.with_materials_of(model))
}

impl HexBuilder {
    fn add_block(&mut self, block: &Block) {
        let fractions: Vec<&[f32]> =
            (1..block.field_count()).map(|field| block.values(field)).collect();
        let width = block.region.counts[0];
        let nx = self.mesh.grid.counts[0];
        for (row, distances) in block.values::<f32>(0).chunks(width).enumerate() {
            let [first, y, z] = block.region.index(row * width);
            if z > self.layer {
                self.layer = z;
                self.nodes.swap(0, 1);
                self.nodes[1].fill(0);
            }
            for (column, distance) in distances.iter().enumerate() {
                if *distance < 0.0 {
                    self.elements[y * nx + first + column] = 0;
                    continue;
                }
                self.add_element([first + column, y, z]);
                for (stored, sampled) in self.mesh.fractions.iter_mut().zip(&fractions) {
                    stored.push(sampled[row * width + column]);
                }
            }
        }
    }

    fn add_element(&mut self, [x, y, z]: [usize; 3]) {
        let (nx, mesh) = (self.mesh.grid.counts[0], &mut self.mesh);
        for [dx, dy, dz] in &CORNERS[..mesh.element.nodes()] {
            let node = &mut self.nodes[*dz][(y + dy) * (nx + 1) + x + dx];
            if *node == 0 {
                let position = mesh.grid.point(to_vector([x + dx, y + dy, z + dz]));
                mesh.nodes.push(if mesh.grid.is_flat { position.with_z(0.0) } else { position });
                *node = mesh.nodes.len() as u32;
            }
            mesh.connectivity.push(*node - 1);
        }
        let (element, column) = (self.groups.add(), y * nx + x);
        // The voxel below is still in this column; those to the left and in front are of this
        // layer.
        let columns = [Some(column), (x > 0).then(|| column - 1), (y > 0).then(|| column - nx)];
        for column in columns.into_iter().flatten() {
            if let Some(neighbour) = self.elements[column].checked_sub(1) {
                self.groups.join(element, neighbour);
            }
        }
        self.elements[column] = element + 1;
    }
}
