//! Every stated limit. `docs/limits.md` lists the same numbers.

/// Bytes in a scene file.
pub const SCENE_BYTES: u64 = 256 << 20;
/// Bytes in a mesh or a table.
pub const DATA_BYTES: u64 = 4 << 30;
/// Samples in a `volume`, which is held in memory.
pub const VOLUME_SAMPLES: f64 = 2e9;
/// Frames in one DICOM file.
pub const DICOM_FRAMES: usize = 100_000;
/// Values that YAML aliases may repeat; long text counts as several.
pub const ALIASED_VALUES: usize = 5_000_000;
/// Levels of YAML, and of brackets and operators in an expression.
pub const TEXT_DEPTH: usize = 250;
/// Levels of shapes and modifiers within shapes, and of parameters within parameters.
pub const SHAPE_DEPTH: usize = 1000;
/// Shapes once every name and `repeat` is written out.
pub const SHAPES: u64 = 4_000_000;
/// Numbers, names and operators in an expression, once its attributes are written out.
pub const EXPRESSION_STEPS: usize = 100_000;
/// Levels of files within files.
pub const FILE_DEPTH: usize = 32;
/// Files that one scene includes.
pub const INCLUDES: usize = 1000;
/// Parts that differ in their file or their parameters.
pub const PARTS: usize = 10_000;
/// Particles in a `packing`, each of which is a shape.
pub const PARTICLES: usize = 1_000_000;
/// Cells in a `foam`, each with about seven struts.
pub const FOAM_CELLS: f64 = 500_000.0;
/// Triangles that follow a `loft` or a `sweep`.
pub const SKIN_TRIANGLES: usize = 4_000_000;
/// Materials in a scene.
pub const MATERIALS: usize = 4096;
/// The magnitude of a length: its square must fit in single precision.
pub const LENGTH: f64 = 1e15;
/// The smallest size or voxel, for the same reason.
pub const SMALLEST: f64 = 1e-15;
/// An ellipsoid's longest radius over its shortest.
pub const ASPECT: f64 = 1e8;
/// Bytes in the name of a material, a property or an attribute.
pub const NAME_BYTES: usize = 200;
/// Voxels along one axis: VTK's extents are 32-bit.
pub const AXIS_VOXELS: f64 = 2e9;
/// Voxels in a grid.
pub const VOXELS: f64 = 1e14;
/// Voxels in the grid of a mesh.
pub const MESH_VOXELS: usize = 2_000_000_000;
/// Elements or triangles in a mesh, which is held in memory.
pub const MESH_ELEMENTS: usize = 100_000_000;
/// Triangles that stand for the faces of one shape.
pub const FACE_TRIANGLES: usize = 10_000_000;
/// Files that a solver's deck includes, and levels of them within each other.
pub const DECK_INCLUDES: [usize; 2] = [10_000, 20];
/// Compositions that `--levels` may make of one fill, for surfaces.
pub const BANDS: usize = 1000;
/// Bytes that are unpacked from one `.3mf`.
pub const UNPACKED_BYTES: u64 = 2 << 30;
/// How many times smaller a large part of a `.3mf` may be when packed. Meshes reach about 10.
pub const PACKING_RATIO: u64 = 200;
/// Bytes in one tag or text of a `.3mf`.
pub const TAG_BYTES: u64 = 16 << 20;
/// Levels of XML, and of components within components, in a `.3mf`.
pub const COMPONENT_DEPTH: usize = 100;
/// Objects in a `.3mf`, with its components written out.
pub const PLACED_OBJECTS: usize = 100_000;
/// Triangles in a `.3mf`, with its components written out.
pub const PLACED_TRIANGLES: usize = 50_000_000;
/// Bytes in a STEP file.
pub const STEP_BYTES: u64 = 1 << 30;
/// Seconds that Gmsh gets for one run, unless `ISOGRADE_GMSH_TIMEOUT` says otherwise.
pub const GMSH_SECONDS: f64 = 120.0;
/// Voxels along one axis of a `.vdb`.
pub const VDB_AXIS_VOXELS: usize = 1 << 15;
/// Parameters that one fit varies.
pub const FITTED_PARAMETERS: usize = 500;
/// Bytes in a scene that the editor opens.
pub const EDITOR_BYTES: u64 = 16 << 20;
/// Voxels in a grid that the editor offers for download.
pub const DOWNLOAD_VOXELS: usize = 1 << 25;
/// Pixels along one side of a figure.
pub const IMAGE_SIDE: u32 = 8192;
/// Points on the line of a probe.
pub const LINE_POINTS: usize = 10_000_000;
/// The natural frequencies of one case.
pub const MODES: usize = 100;
