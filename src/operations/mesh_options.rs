//! What can be asked of a mesh, and the checks that it makes sense.

use isograde_core::error::{Error, Result, Warnings};
use isograde_core::options::{choice, require_positive, require_within};
use isograde_export::mesh::threemf::{Extruders, Print, Slicer};
use isograde_mesh::conform::{self, MeshRequest, SIZE_BY};
use isograde_mesh::{Element, SolverOptions, periodic};
#[cfg(feature = "cli")]
use isograde_mesh::{SURFACES, VOLUMES};
use isograde_sample::{GridSize, solid_bounds};
use isograde_scene::{Resolution, Scene};
use serde::Deserialize;

#[cfg(feature = "cli")]
use crate::cli::Suggested;

/// How a mesh or a surface is made.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct MeshOptions {
    /// The kind of element. The default is hexahedra.
    #[cfg_attr(feature = "cli", arg(long, help_heading = VOLUMES))]
    pub element: Option<ElementKind>,
    /// 1 for linear tetrahedra or triangles, the default, or 2 for quadratic ones.
    #[cfg_attr(feature = "cli", arg(long, help_heading = VOLUMES))]
    pub order: Option<u8>,
    /// The voxels of hexahedra. For other elements and for surfaces, a uniform size.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
    pub grid: GridSize,
    /// The length that edges have where nothing asks for less. A voxel or a resolution instead
    /// asks tetrahedra, triangles and surfaces for one size throughout.
    #[cfg_attr(feature = "cli", arg(long, value_name = "H", allow_negative_numbers = true))]
    pub size: Option<f64>,
    /// How far a face may lie from the true surface or interface. The default keeps volumes within
    /// 0.5%.
    #[cfg_attr(feature = "cli", arg(long, value_name = "D", allow_negative_numbers = true))]
    pub tolerance: Option<f64>,
    /// The size at which refinement stops. The default is 1/1000 of the object, or less.
    #[cfg_attr(feature = "cli", arg(long, value_name = "H", allow_negative_numbers = true))]
    pub min_size: Option<f64>,
    /// The most that a fraction may change across an element, within a gradient.
    #[cfg_attr(feature = "cli", arg(long, value_name = "F", allow_negative_numbers = true))]
    pub fraction_step: Option<f64>,
    /// A field expression for the size, such as `0.2 + 0.1 * abs(x)`.
    #[cfg_attr(feature = "cli", arg(long, value_name = "EXPRESSION", allow_hyphen_values = true))]
    pub size_by: Option<String>,
    /// The axes, such as `xyz`, along which opposite faces match node for node.
    #[cfg_attr(feature = "cli", arg(long, value_name = "AXES"))]
    pub periodic: Option<String>,
    /// Let tetrahedra and triangles be flat within plies, coatings and walls that are thinner than
    /// half the size.
    #[cfg_attr(feature = "cli", arg(long, help_heading = VOLUMES))]
    pub flat_layers: bool,
    /// Keep only the largest piece whose elements are joined by faces.
    #[cfg_attr(feature = "cli", arg(long, help_heading = VOLUMES))]
    pub drop_loose: bool,
    /// Make a closed surface for each material, written as `NAME.MATERIAL.stl` and so on.
    #[cfg_attr(feature = "cli", arg(long, help_heading = SURFACES))]
    pub per_material: bool,
    /// The slicer that a `.3mf` is laid out for. The default is `standard`, which `orca` and `bambu`
    /// take too. `prusa` has a layout of its own.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME", help_heading = SURFACES))]
    #[cfg_attr(feature = "cli", arg(value_parser = Suggested::from(&Slicer::NAMES)))]
    pub slicer: Option<String>,
    /// What has an extruder of its own in a `.3mf`: `materials`, the default, or `bands`.
    #[cfg_attr(feature = "cli", arg(long, value_name = "WHAT", help_heading = SURFACES))]
    #[cfg_attr(feature = "cli", arg(value_parser = Suggested::from(&Extruders::NAMES)))]
    pub extruders: Option<String>,
    /// What the solver's files say.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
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
    /// Tetrahedra that follow the surface and the materials
    Tet,
    /// Triangles that do so for a 2D scene
    Tri,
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
        Ok(Print {
            slicer: choice("slicer", self.slicer.as_deref(), &Slicer::NAMES)?,
            extruders: choice("choice of extruders", self.extruders.as_deref(), &Extruders::NAMES)?,
        })
    }

    pub(super) fn periodic_axes(&self, scene: &Scene) -> Result<[bool; 3]> {
        self.periodic
            .as_deref()
            .map_or(Ok([false; 3]), |text| periodic::parse_axes(text, scene.is_flat()))
    }

    /// For hexahedra, `size` is the voxel's.
    pub(super) fn resolution(&self) -> Result<Option<Resolution>> {
        require_positive("--size", self.size)?;
        match (self.grid.asked()?, self.size) {
            (Some(_), Some(_)) => {
                Err(Error::input("give `--size`, or `--voxel` or `--resolution`, not both"))
            }
            (resolution, size) => {
                Ok(resolution
                    .or(size.map(|size| Resolution::Voxel(glam::DVec3::splat(size).into()))))
            }
        }
    }

    /// What the conforming mesher is asked for, and the scene with its size field.
    pub(super) fn request(&self, scene: &Scene) -> Result<(MeshRequest, Scene)> {
        require_positive("--tolerance", self.tolerance)?;
        require_positive("--min-size", self.min_size)?;
        require_within("--fraction-step", self.fraction_step, 1e-4..=1.0)?;
        if self.size.zip(self.min_size).is_some_and(|(size, least)| least > size) {
            return Err(Error::input("`--min-size` is larger than `--size`")
                .help("lower the first, or raise the second"));
        }
        let sides = solid_bounds(scene)?.size();
        let edge = |resolution: Resolution| -> Result<f64> {
            let voxel = resolution.voxel(sides, 0.0, scene.is_flat())?;
            Ok(if scene.is_flat() { voxel.truncate().min_element() } else { voxel.min_element() })
        };
        let asked = self.resolution()?;
        let scene_voxel = match scene.grid.resolution.map(edge).transpose() {
            // A fault in the scene's grid does not matter if an option replaces it.
            Err(_) if asked.is_some() => None,
            own => own?,
        };
        let request = MeshRequest {
            size: self.size,
            voxel: asked.filter(|_| self.size.is_none()).map(edge).transpose()?,
            scene_voxel,
            label_voxel: conform::label_voxel(scene),
            tolerance: self.tolerance,
            min_size: self.min_size,
            fraction_step: self.fraction_step,
            has_size_field: self.size_by.is_some(),
            local_size: None,
            periodic: self.periodic_axes(scene)?,
            flat_layers: self.flat_layers,
        };
        let sized =
            self.size_by.as_deref().map(|expression| scene.with_flag_field(SIZE_BY, expression));
        Ok((request, sized.transpose()?.unwrap_or_else(|| scene.clone())))
    }

    pub(super) fn warn_without_volume(&self, warnings: &mut Warnings) {
        warnings.idle_flag(self.element.is_some(), "--element", "on a surface");
        warnings.idle_flag(self.order.is_some(), "--order", "on a surface");
        warnings.idle_flag(self.flat_layers, "--flat-layers", "on a surface");
        warnings.idle_flag(self.drop_loose, "--drop-loose", "on a surface");
    }

    pub(super) fn warn_without_surface(&self, scene: &Scene, warnings: &mut Warnings) {
        warnings.idle_flag(self.per_material, "--per-material", "except on a surface");
        if self.element_for(scene).is_ok_and(|element| !element.is_simplex()) {
            let reason = "on voxels: add `--element tet`, or `tri` in 2D";
            warnings.idle_flag(self.tolerance.is_some(), "--tolerance", reason);
            warnings.idle_flag(self.min_size.is_some(), "--min-size", reason);
            warnings.idle_flag(self.fraction_step.is_some(), "--fraction-step", reason);
            warnings.idle_flag(self.flat_layers, "--flat-layers", reason);
            warnings.idle_flag(self.size_by.is_some(), SIZE_BY, reason);
        }
    }
}
