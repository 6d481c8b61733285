//! Mesh files: one module for each format.

pub(crate) mod damask;
mod damask_crystals;
mod damask_materials;
mod digits;
pub(crate) mod inp;
mod inp_case;
mod inp_deck;
mod inp_materials;
mod inp_tensors;
mod inp_type;
pub(crate) mod msh;
pub mod names;
pub(crate) mod polygons;
mod text;
pub mod threemf;
pub mod vtk;
#[cfg(feature = "hdf5")]
pub(crate) mod xdmf;

use std::path::Path;

use isograde_core::error::{Result, Warnings};
use isograde_core::staging::{Destination, Outputs};
use isograde_import::foreign::inp::Deck;
use isograde_mesh::composition::Bins;
use isograde_mesh::solver_model::Fem;
use isograde_mesh::surface::SurfaceMesh;
use isograde_mesh::values::Column;
use isograde_mesh::{Element, SolverOptions};
use isograde_scene::Scene;
use isograde_solve::NodeArray;

use self::threemf::{Print, PrintBody};

/// A format of volume meshes: what it can hold, and how it is written.
#[derive(Clone, Copy)]
pub struct VolumeFormat {
    /// Without the dot.
    pub extension: &'static str,
    /// Whether it holds a list of materials, so that the elements' mixtures are rounded into bins.
    pub needs_bins: bool,
    /// Whether it heeds the element type, the physics, the section and the thickness.
    pub is_solver_deck: bool,
    /// Refuses an element or options that it cannot hold, before the mesh is made.
    pub check: fn(Element, &SolverOptions) -> Result<()>,
    /// Stages the files that go with the one at this path.
    stage_companions: fn(&mut Outputs, &Path) -> Result<Vec<Destination>>,
    write: WriteVolume,
}

/// Returns a line on what the user must know to load the file, if there is any such thing.
type WriteVolume = fn(&VolumeFile, Contents, &mut Warnings) -> Result<Option<String>>;

/// A volume mesh's file, and those that go with it in some formats.
pub struct VolumeFile {
    /// The format that its extension names.
    pub format: VolumeFormat,
    main: Destination,
    companions: Vec<Destination>,
}

/// What the file of a volume mesh is written from.
#[derive(Clone, Copy)]
pub struct Contents<'a> {
    /// The mesh, with its properties and its sets.
    pub fem: &'a Fem,
    /// The elements' mixtures, rounded to a list of materials. It must be given to a format that
    /// [needs it](VolumeFormat::needs_bins).
    pub bins: Option<&'a Bins>,
    /// What the solver is to do.
    pub options: &'a SolverOptions,
    /// The user's own deck, if the mesh came from one. An `.inp` then keeps all but its materials.
    pub deck: Option<&'a Deck>,
    /// A solve's fields at the nodes.
    pub results: &'a [NodeArray],
}

/// A format of surfaces.
#[derive(Clone, Copy)]
pub struct SurfaceFormat {
    pub(crate) extension: &'static str,
    /// How it is written, which also says what it can hold.
    pub writer: SurfaceWriter,
}

/// The ways in which surfaces are written.
#[derive(Clone, Copy)]
pub enum SurfaceWriter {
    /// A file holds the triangles of one body.
    Plain(WriteSurface),
    /// It also holds the fields at the vertices.
    WithFields(WriteSurface),
    /// A file holds a body for each material, for a printer.
    Print(WriteBodies),
}

type WriteSurface = fn(&Destination, &SurfaceMesh, &Scene, &mut Warnings) -> Result<()>;

/// Returns lines on what the user must know to load the file.
type WriteBodies =
    fn(&Destination, &[PrintBody], &Scene, Print, &mut Warnings) -> Result<Vec<String>>;

impl VolumeFormat {
    /// A format of one file, which holds any element with its own fractions.
    const fn new(extension: &'static str, write: WriteVolume) -> Self {
        Self {
            extension,
            needs_bins: false,
            is_solver_deck: false,
            check: |_, _| Ok(()),
            stage_companions: |_, _| Ok(Vec::new()),
            write,
        }
    }
}

impl VolumeFile {
    /// Adds it and its companions to the outputs, which shows a bad path before any work is done.
    pub fn stage(outputs: &mut Outputs, path: &Path, format: VolumeFormat) -> Result<Self> {
        let companions = (format.stage_companions)(outputs, path)?;
        Ok(Self { format, main: outputs.stage(path)?, companions })
    }

    /// Returns a line on what the user must know to load the file, if there is any such thing.
    pub fn write(&self, contents: Contents, warnings: &mut Warnings) -> Result<Option<String>> {
        (self.format.write)(self, contents, warnings)
    }
}

impl<'a> Contents<'a> {
    /// The mesh's values at its nodes, less those whose names the results have.
    fn node_columns(self) -> Result<Vec<Column>> {
        let mut columns = self.fem.node_columns()?;
        columns.retain(|(name, _)| self.results.iter().all(|own| own.name != *name));
        Ok(columns)
    }

    fn bins(self) -> &'a Bins {
        self.bins.expect("a format that reads the bins says that it needs them")
    }
}
