//! What can be asked of a mesh, and the checks that it makes sense.

use serde::Deserialize;

use super::{GridSize, require_positive, require_within};
use crate::error::{Error, Result, Warnings};
use crate::export::mesh::threemf::Print;
use crate::mesh::Element;
use crate::mesh::conform::{Request, SIZE_BY};
use crate::mesh::periodic;
use crate::sample::solid_bounds;
use crate::scene::{Fineness, Scene};

/// How a mesh or a surface is made.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct MeshOptions {
    /// The kind of element. The default is hexahedra.
    pub element: Option<ElementKind>,
    /// 1 for linear elements, the default, or 2 for quadratic ones.
    pub order: Option<u8>,
    /// The voxels of hexahedra. For other elements and for surfaces, a uniform size.
    #[serde(flatten)]
    pub grid: GridSize,
    /// The length that edges have where nothing asks for less.
    pub size: Option<f64>,
    /// How far a face may lie from the true surface or interface.
    pub tolerance: Option<f64>,
    /// The size at which refinement stops.
    pub min_size: Option<f64>,
    /// The most that a fraction may change across an element, within a gradient.
    pub fraction_step: Option<f64>,
    /// A field expression for the size.
    pub size_by: Option<String>,
    /// The axes, such as `xyz`, along which opposite faces match node for node.
    pub periodic: Option<String>,
    /// Keep only the largest piece whose elements are joined by faces.
    pub drop_loose: bool,
    /// Make a closed surface for each material.
    pub per_material: bool,
    /// The slicer that a `.3mf` is laid out for: `standard` (the default), `orca`, `bambu` or
    /// `prusa`.
    pub slicer: Option<String>,
    /// What has an extruder of its own in a `.3mf`: `materials` (the default), or `bands`.
    pub extruders: Option<String>,
    /// What the solver's files say.
    #[serde(flatten)]
    pub solver: SolverOptions,
}

/// What a solver's files say besides the mesh.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SolverOptions {
    /// Round each fraction to so many values, for `.inp` and `.vti`. The default is 101, or fewer
    /// if that gives more than 1,500 materials. For `.3mf` and `per_material` that makes bands, and
    /// the default is a body for each material.
    pub levels: Option<u32>,
    /// The element type in an `.inp`, such as `C3D8R`.
    pub inp_type: Option<String>,
    /// What is solved for. It chooses the element type and the properties that are needed.
    pub physics: Option<Physics>,
    /// What a 2D scene stands for. The default is plane stress.
    pub section: Option<Section>,
    /// Of a plane model. For plane stress the default is a millimetre, or less for small elements.
    pub thickness: Option<f64>,
}

/// The kinds of element that can be asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ElementKind {
    /// One for each voxel; quadrilaterals in 2D
    Hex,
    /// Tetrahedra that follow the surface and the materials
    Tet,
    /// Triangles that do so for a 2D scene
    Tri,
}

/// What a solver is to find.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Physics {
    /// Displacements and stresses
    #[default]
    Stress,
    /// Temperatures
    Heat,
}

/// The body that a 2D scene stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Section {
    /// A thin plate
    #[default]
    PlaneStress,
    /// A long prism
    PlaneStrain,
    /// A body of revolution about y, with x as the radius
    Axisymmetric,
}

impl MeshOptions {
    /// The element that these options ask for in this scene.
    pub(super) fn element_for(&self, scene: &Scene) -> Result<Element> {
        require_within("--order", self.order, 1..=2)?;
        let simplex = if scene.is_flat() { "tri" } else { "tet" };
        match (self.element.unwrap_or(ElementKind::Hex), scene.is_flat(), self.order == Some(2)) {
            (ElementKind::Hex, _, true) => {
                Err(Error::input("only tetrahedra and triangles can be quadratic")
                    .help(format!("add `--element {simplex}`")))
            }
            (ElementKind::Hex, true, _) => Ok(Element::Quad4),
            (ElementKind::Hex, false, _) => Ok(Element::Hex8),
            (ElementKind::Tet, false, false) => Ok(Element::Tet4),
            (ElementKind::Tet, false, true) => Ok(Element::Tet10),
            (ElementKind::Tri, true, false) => Ok(Element::Tri3),
            (ElementKind::Tri, true, true) => Ok(Element::Tri6),
            (ElementKind::Tet, true, _) => Err(Error::input("a 2D scene has no tetrahedra")
                .help("use `--element tri`, or give it a height with `extrude`")),
            (ElementKind::Tri, false, _) => Err(Error::input("triangles are for a 2D scene")
                .help("use `--element tet`, or write the surface as .stl")),
        }
    }

    /// The same, with tetrahedra or triangles unless another element is asked for.
    pub(crate) fn or_simplices(&self, scene: &Scene) -> Self {
        let simplex = if scene.is_flat() { ElementKind::Tri } else { ElementKind::Tet };
        Self { element: self.element.or(Some(simplex)), ..self.clone() }
    }

    pub(super) fn print(&self) -> Result<Print> {
        let choice = |what, given: &Option<String>, known: &[&'static str]| {
            let given = given.as_deref().unwrap_or(known[0]);
            let found = known.iter().copied().find(|name| name.eq_ignore_ascii_case(given));
            found.ok_or_else(|| Error::unknown(what, given, known.iter().copied()))
        };
        let slicer = choice("slicer", &self.slicer, &["standard", "orca", "bambu", "prusa"])?;
        let extruders = choice("choice of extruders", &self.extruders, &["materials", "bands"])?;
        Ok(Print { is_one_mesh: slicer == "prusa", has_extruder_per_band: extruders == "bands" })
    }

    pub(super) fn periodic_axes(&self, scene: &Scene) -> Result<[bool; 3]> {
        self.periodic
            .as_deref()
            .map_or(Ok([false; 3]), |text| periodic::parse_axes(text, scene.is_flat()))
    }

    /// For hexahedra, `size` is the voxel's.
    pub(super) fn fineness(&self) -> Result<Option<Fineness>> {
        require_positive("--size", self.size)?;
        match (self.grid.fineness()?, self.size) {
            (Some(_), Some(_)) => {
                Err(Error::input("give `--size`, or `--voxel` or `--resolution`, not both"))
            }
            (fineness, size) => {
                Ok(fineness.or(size.map(|size| Fineness::Voxel(glam::DVec3::splat(size)))))
            }
        }
    }

    /// What the conforming mesher is asked for, and the scene with its size field.
    pub(super) fn request(&self, scene: &Scene) -> Result<(Request, Scene)> {
        require_positive("--tolerance", self.tolerance)?;
        require_positive("--min-size", self.min_size)?;
        require_within("--fraction-step", self.fraction_step, 1e-4..=1.0)?;
        if self.size.zip(self.min_size).is_some_and(|(size, least)| least > size) {
            return Err(Error::input("`--min-size` is larger than `--size`"));
        }
        let sides = solid_bounds(scene)?.size();
        let voxel = |fineness: Fineness| {
            let voxel = match fineness {
                Fineness::Voxel(voxel) => voxel,
                Fineness::Resolution(count) => glam::DVec3::splat(sides.max_element() / count),
                Fineness::Counts(counts) => sides / counts,
            };
            if scene.is_flat() { voxel.truncate().min_element() } else { voxel.min_element() }
        };
        let request = Request {
            size: self.size,
            voxel: self.fineness()?.filter(|_| self.size.is_none()).map(voxel),
            scene_voxel: scene.grid.fineness.map(voxel),
            tolerance: self.tolerance,
            min_size: self.min_size,
            fraction_step: self.fraction_step,
            has_size_field: self.size_by.is_some(),
            periodic: self.periodic_axes(scene)?,
        };
        let sized =
            self.size_by.as_deref().map(|expression| scene.with_flag_field(SIZE_BY, expression));
        Ok((request, sized.transpose()?.unwrap_or_else(|| scene.clone())))
    }

    pub(super) fn warn_without_volume(&self, warnings: &mut Warnings) {
        warnings.idle_flag(self.element.is_some(), "--element", "on a surface");
        warnings.idle_flag(self.order.is_some(), "--order", "on a surface");
        warnings.idle_flag(self.drop_loose, "--drop-loose", "on a surface");
    }

    pub(super) fn warn_without_surface(&self, scene: &Scene, warnings: &mut Warnings) {
        warnings.idle_flag(self.per_material, "--per-material", "except on a surface");
        if self.element_for(scene).is_ok_and(|element| !element.is_simplex()) {
            let reason = "on voxels: add `--element tet`, or `tri` in 2D";
            warnings.idle_flag(self.tolerance.is_some(), "--tolerance", reason);
            warnings.idle_flag(self.min_size.is_some(), "--min-size", reason);
            warnings.idle_flag(self.fraction_step.is_some(), "--fraction-step", reason);
            warnings.idle_flag(self.size_by.is_some(), SIZE_BY, reason);
        }
    }
}
