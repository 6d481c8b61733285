//! Volume meshes for solvers.

use std::fmt;

use ndarray::ArrayView2;
use serde::Deserialize;

use super::{GridSize, SolverOptions, require_within};
use crate::error::{Error, Result, Warning, Warnings};
use crate::math::{as_rows, brief, counted};
use crate::mesh::fem::Fem;
use crate::mesh::pieces::Loose;
use crate::mesh::{self, Element, VolumeMesh};
use crate::run::{self, Run};
use crate::sample::{Evaluator, survey};
use crate::scene::Scene;

/// How a mesh or a surface is made.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct MeshOptions {
    /// The kind of element. The default is hexahedra.
    pub element: Option<ElementKind>,
    /// 1 for linear elements, the default, or 2 for quadratic ones.
    pub order: Option<u8>,
    /// The voxels that the elements follow.
    #[serde(flatten)]
    pub grid: GridSize,
    /// Keep only the largest piece whose elements are joined by faces.
    pub drop_loose: bool,
    /// Make a closed surface for each material.
    pub per_material: bool,
    /// What the solver's files say.
    #[serde(flatten)]
    pub solver: SolverOptions,
}

/// The kinds of element that can be asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ElementKind {
    /// One for each voxel; quadrilaterals in 2D
    Hex,
    /// Tetrahedra that follow the surface
    Tet,
}

/// What [`mesh()`] made. Its `Display` is what the command line prints.
pub struct Mesh {
    pub(super) fem: Fem,
    pub(super) options: MeshOptions,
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
        options.warn_without_surface(&mut warnings);
        Mesh::new(scene, options, warnings)
    })
}

impl MeshOptions {
    /// The element that these options ask for in this scene.
    pub(super) fn element_for(&self, scene: &Scene) -> Result<Element> {
        require_within("--order", self.order, 1..=2)?;
        match (self.element.unwrap_or(ElementKind::Hex), self.order == Some(2)) {
            (ElementKind::Hex, true) => {
                Err(Error::input("only tetrahedra can be quadratic").help("add `--element tet`"))
            }
            (ElementKind::Hex, _) => {
                Ok(if scene.is_flat() { Element::Quad4 } else { Element::Hex8 })
            }
            (ElementKind::Tet, is_quadratic) => {
                super::surface::require_3d(scene)?;
                Ok(if is_quadratic { Element::Tet10 } else { Element::Tet4 })
            }
        }
    }

    pub(super) fn warn_without_volume(&self, warnings: &mut Warnings) {
        warnings.idle_flag(self.element.is_some(), "--element", "on a surface");
        warnings.idle_flag(self.order.is_some(), "--order", "on a surface");
        warnings.idle_flag(self.drop_loose, "--drop-loose", "on a surface");
    }

    pub(super) fn warn_without_surface(&self, warnings: &mut Warnings) {
        warnings.idle_flag(self.per_material, "--per-material", "except on a surface");
    }
}

impl Mesh {
    pub(super) fn new(
        scene: &Scene,
        options: &MeshOptions,
        mut warnings: Warnings,
    ) -> Result<Self> {
        let element = options.element_for(scene)?;
        let properties = mesh::values::properties(&scene.model, &mut warnings)?;
        let grid = mesh::grid(scene, options.grid.fineness()?, element.is_tetrahedron())?;
        let mut mesh = if element.is_tetrahedron() {
            let _stage = run::stage("meshing", 0);
            mesh::tetrahedra(&Evaluator::of_solid(scene, &[])?, grid, element == Element::Tet10)?
        } else {
            mesh::hexahedra(scene, grid, &mut warnings)?
        };
        warnings.add_all(survey::poor_resolution(scene, &grid, mesh.total_volume()));
        warnings.add_all(survey::cut_off(scene, &grid)?);
        let mut summary = Vec::new();
        summary.extend(handle_loose_pieces(&mut mesh, options.drop_loose, &mut warnings));
        summary.extend(describe(&mesh, scene));
        warnings.add_all(survey::absent_materials(scene, |material| {
            mesh.fractions[material].iter().any(|share| *share > 0.0)
        }));
        let fem = Fem::new(scene, mesh, properties)?;
        for set in fem.sets.iter().filter(|set| set.nodes.is_empty()) {
            warnings.say(format!("the set `{}` holds no node", set.name));
        }
        Ok(Self { fem, options: options.clone(), summary, warnings: warnings.into_vec() })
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
        let cells = ArrayView2::from_shape((mesh.len(), mesh.element.nodes()), &mesh.connectivity);
        cells.expect("every element has all its nodes")
    }

    /// The id of each element's main material, from 1.
    pub fn materials(&self, run: &Run) -> Result<Vec<i32>> {
        run.install(|| Ok(self.fem.material_ids()))
    }

    /// A named value for each element: the fractions, the properties, and `set_<name>`.
    pub fn cell_data(&self, run: &Run) -> Result<Vec<(String, Vec<f64>)>> {
        run.install(|| Ok(self.fem.element_columns().collect()))
    }

    /// A named value for each node: the attributes, and `node_set_<name>`.
    pub fn point_data(&self, run: &Run) -> Result<Vec<(String, Vec<f64>)>> {
        run.install(|| self.fem.node_columns())
    }

    /// The nodes of XMIN … ZMAX, and of the scene's sets.
    pub fn node_sets(&self) -> impl Iterator<Item = (&str, &[u32])> {
        let sets = self.fem.sides.iter().chain(&self.fem.sets);
        sets.map(|set| (set.name.as_str(), &set.nodes[..]))
    }

    /// What was doubtful.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// Returns a line on what was dropped.
fn handle_loose_pieces(
    mesh: &mut VolumeMesh,
    drop_loose: bool,
    warnings: &mut Warnings,
) -> Option<String> {
    let loose = Some(Loose::find(mesh)).filter(|loose| loose.elements > 0)?;
    let Loose { floating, hinged, elements, .. } = loose;
    let found = format!(
        "{} in loose pieces: {floating} floating free, {hinged} hanging by an edge or a corner",
        counted(elements, "element")
    );
    if drop_loose {
        loose.drop_from(mesh);
        return Some(format!("dropped {found}"));
    }
    let help = "unless they are held, they make the matrix singular; `--drop-loose` removes them";
    warnings.add(Warning::new(found).help(help));
    None
}

fn describe(mesh: &VolumeMesh, scene: &Scene) -> Vec<String> {
    let (measure, power) = if scene.is_flat() { ("area", "²") } else { ("volume", "³") };
    let mut lines = vec![format!(
        "{} {}, {} nodes, {measure} {} {}{power}",
        mesh.len(),
        mesh.element.plural(),
        mesh.nodes.len(),
        brief(mesh.total_volume(), 5),
        scene.units()
    )];
    if mesh.element.is_tetrahedron() {
        let [least, greatest] = mesh::dihedral_range(mesh);
        lines.push(format!("dihedral angles from {least:.1}° to {greatest:.1}°"));
    }
    lines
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
