//! Volume meshes for solvers.

use std::fmt;
use std::sync::Arc;

use isograde_core::error::{Result, Warning, WarningKind, Warnings};
use isograde_core::math::{as_rows, brief, counted};
use isograde_core::run::Run;
use isograde_mesh::conform::{self, LocalSize, MeshKind};
use isograde_mesh::directions::ElementDirections;
use isograde_mesh::periodic::{self, Periodic};
use isograde_mesh::pieces::LoosePieces;
use isograde_mesh::solver_model::Fem;
use isograde_mesh::{Element, Quality, VolumeMesh};
use isograde_sample::grid_warnings;
use isograde_sample::scene_warnings::{self, Uses};
use isograde_scene::Scene;
use ndarray::{Array2, ArrayView2};

use super::MeshOptions;

/// What [`mesh()`] made. Its `Display` is what the command line prints.
pub struct Mesh {
    pub(crate) fem: Fem,
    pub(super) options: MeshOptions,
    quality: Option<Quality>,
    summary: Vec<String>,
    warnings: Vec<Warning>,
}

/// Makes a volume mesh, whose elements carry their fractions and properties.
///
/// ```
/// use isograde::{Element, GridSize, MeshOptions, Run, Scene};
///
/// let scene = Scene::parse("geometry: {box: {size: [4, 3, 2]}}")?;
/// let mut options = MeshOptions::default();
/// options.grid = GridSize::voxel(1.0);
/// let mesh = isograde::mesh(&scene, &options, &Run::new())?;
/// assert_eq!((mesh.element(), mesh.cells().dim()), (Element::Hex8, (24, 8)));
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn mesh(scene: &Scene, options: &MeshOptions, run: &Run) -> Result<Mesh> {
    run.install(|| {
        let mut warnings = Warnings::default();
        options.warn_without_surface(scene, &mut warnings);
        Mesh::new(scene, options, warnings)
    })
}

impl Mesh {
    pub(super) fn new(scene: &Scene, options: &MeshOptions, warnings: Warnings) -> Result<Self> {
        Self::made(scene, options, None, |_| (), warnings)
    }

    /// The mesh for our own solver, which also keeps to `sizes`. Its elements are in order of place.
    pub(super) fn for_solving(
        scene: &Scene,
        options: &MeshOptions,
        sizes: Option<Arc<LocalSize>>,
    ) -> Result<Self> {
        Self::made(scene, options, sizes, VolumeMesh::sort_by_place, Warnings::default())
    }

    fn made(
        scene: &Scene,
        options: &MeshOptions,
        sizes: Option<Arc<LocalSize>>,
        reorder: fn(&mut VolumeMesh),
        mut warnings: Warnings,
    ) -> Result<Self> {
        let element = options.element_for(scene)?;
        let properties = isograde_mesh::values::properties(&scene.model, &mut warnings)?;
        let axes = options.periodic_axes(scene)?;
        let (mut mesh, quality, hint) = if element.is_simplex() {
            conforming(scene, options, element, sizes, &mut warnings)?
        } else {
            (of_voxels(scene, options, axes, &mut warnings)?, None, None)
        };
        let tie = |mesh: &mut VolumeMesh| {
            axes.contains(&true).then(|| Periodic::tie(mesh, axes)).transpose()
        };
        let mut periodic = tie(&mut mesh)?;
        if periodic.is_none() {
            warnings.add_all(grid_warnings::cut_off(scene, &mesh.grid)?);
        }
        let mut summary =
            Vec::from_iter(handle_loose_pieces(&mut mesh, options.drop_loose, &mut warnings));
        if !summary.is_empty() {
            periodic = tie(&mut mesh)?;
        }
        summary.push(describe(&mesh, scene));
        summary.extend(quality.iter().flat_map(|quality| {
            quality.to_string().lines().map(str::to_owned).collect::<Vec<_>>()
        }));
        summary.extend(hint);
        summary.extend(periodic.iter().map(|periodic| {
            format!("{} tied to periodic images", counted(periodic.ties.len(), "node"))
        }));
        warnings.add_all(grid_warnings::absent_materials(scene, |material| {
            mesh.fractions[material].iter().any(|share| *share > 0.0)
        }));
        scene_warnings::add_of_object(scene, Uses::GeometryAndFill, &mut warnings)?;
        reorder(&mut mesh);
        let fem = Fem::new(scene, mesh, properties, periodic)?;
        summary.extend(fem.directions.as_ref().and_then(ElementDirections::line));
        for set in fem.all_sets() {
            summary.push(set.line(element, scene.units()));
            warnings.add_all(set.warning(&fem.mesh, scene.units()));
        }
        Ok(Self { fem, options: options.clone(), quality, summary, warnings: warnings.into_vec() })
    }

    /// The kind of all its elements.
    pub fn element(&self) -> Element {
        self.fem.mesh.element
    }

    /// The nodes, as rows of x, y, z.
    pub fn points(&self) -> ArrayView2<'_, f64> {
        as_rows(&self.fem.mesh.nodes)
    }

    /// Each element's nodes, counted from 0, in VTK's order.
    pub fn cells(&self) -> ArrayView2<'_, u32> {
        let mesh = &self.fem.mesh;
        let cells = ArrayView2::from_shape(
            (mesh.element_count(), mesh.element.nodes()),
            &mesh.connectivity,
        );
        cells.expect("every element has all its nodes")
    }

    /// The id of each element's main material, from 1.
    pub fn materials(&self, run: &Run) -> Result<Vec<i32>> {
        run.install(|| Ok(self.fem.material_ids()))
    }

    /// A named value for each element: the fractions, the properties, the entries of tensors
    /// that have directions, and `set_<name>`.
    pub fn cell_data(&self, run: &Run) -> Result<Vec<(String, Vec<f64>)>> {
        run.install(|| Ok(self.fem.element_columns().collect()))
    }

    /// `axis_x`, `axis_y` and `axis_z`, each with a row of x, y, z for each element. It is empty if
    /// the scene has no directions.
    pub fn axes(&self) -> Vec<(String, Array2<f64>)> {
        let shape = (self.fem.mesh.element_count(), 3);
        let rows = |values| Array2::from_shape_vec(shape, values).expect("an axis has three parts");
        self.fem.axis_columns().map(|(name, values)| (name, rows(values))).collect()
    }

    /// A named value for each node: the attributes, and `node_set_<name>`.
    pub fn point_data(&self, run: &Run) -> Result<Vec<(String, Vec<f64>)>> {
        run.install(|| self.fem.node_columns())
    }

    /// The nodes of XMIN … ZMAX, and of the scene's sets.
    pub fn node_sets(&self) -> impl Iterator<Item = (&str, &[u32])> {
        self.fem.all_sets().map(|set| (set.name.as_str(), &set.nodes[..]))
    }

    /// The faces of the same sets, each as a row of its nodes, anticlockwise as seen from outside.
    pub fn face_sets(&self) -> impl Iterator<Item = (&str, Array2<u32>)> {
        let mesh = &self.fem.mesh;
        self.fem.all_sets().map(|set| {
            let nodes = set.faces.iter().flat_map(|face| face.nodes(mesh)).collect();
            let rows =
                Array2::from_shape_vec((set.faces.len(), mesh.element.faces()[0].len()), nodes);
            (set.name.as_str(), rows.expect("every face has all its nodes"))
        })
    }

    /// Each node on an upper periodic wall, with its image on the lower ones.
    pub fn periodic_pairs(&self) -> Vec<[u32; 2]> {
        let ties = self.fem.periodic.iter().flat_map(|periodic| &periodic.ties);
        ties.map(|tie| [tie.node, tie.leader]).collect()
    }

    /// The shapes of its elements, unless they are voxels.
    pub fn quality(&self) -> Option<&Quality> {
        self.quality.as_ref()
    }

    /// What was doubtful.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

fn conforming(
    scene: &Scene,
    options: &MeshOptions,
    element: Element,
    local_size: Option<Arc<LocalSize>>,
    warnings: &mut Warnings,
) -> Result<(VolumeMesh, Option<Quality>, Option<String>)> {
    let (mut request, scene) = options.request(scene)?;
    request.local_size = local_size;
    let form = if element.is_quadratic() { MeshKind::Quadratic } else { MeshKind::Linear };
    let made = conform::elements(&scene, &request, form, warnings)?;
    let quality = Quality::of(&made);
    warnings.add_all(quality.warnings());
    Ok((made.mesh, Some(quality), made.hint))
}

fn of_voxels(
    scene: &Scene,
    options: &MeshOptions,
    axes: [bool; 3],
    warnings: &mut Warnings,
) -> Result<VolumeMesh> {
    let grid = isograde_mesh::grid(scene, options.resolution()?, axes.contains(&true))?;
    periodic::check_scene(&scene.by_phase(), &grid, axes)?;
    let mesh = isograde_mesh::hexahedra(scene, grid, warnings)?;
    warnings.add_all(grid_warnings::poor_resolution(scene, &grid, mesh.total_volume()));
    Ok(mesh)
}

/// Returns a line on what was dropped.
fn handle_loose_pieces(
    mesh: &mut VolumeMesh,
    drop_loose: bool,
    warnings: &mut Warnings,
) -> Option<String> {
    let loose = Some(LoosePieces::find(mesh)).filter(|loose| loose.elements > 0)?;
    let LoosePieces { floating, hinged, elements, .. } = loose;
    let found = format!(
        "{} in loose pieces: {floating} floating free, {hinged} hanging by an edge or a corner",
        counted(elements, "element")
    );
    if drop_loose {
        loose.drop_from(mesh);
        return Some(format!("dropped {found}"));
    }
    let help = "unless they are held, they make the matrix singular; `--drop-loose` removes them";
    warnings.add(Warning::new(WarningKind::Disconnected, found).help(help));
    None
}

fn describe(mesh: &VolumeMesh, scene: &Scene) -> String {
    let (measure, power) = if scene.is_flat() { ("area", "²") } else { ("volume", "³") };
    format!(
        "{} {}, {} nodes, {measure} {} {}{power}",
        mesh.element_count(),
        mesh.element.plural(),
        mesh.nodes.len(),
        brief(mesh.total_volume(), 5),
        scene.units()
    )
}

impl fmt::Display for Mesh {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.summary.join("\n"))
    }
}

impl fmt::Debug for Mesh {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
