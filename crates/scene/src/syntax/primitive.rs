//! The keys of the primitives that may read files or field expressions. The others are in `solids`.

use isograde_core::model::primitive::{LatticeType, TpmsType};
use schemars::JsonSchema;
use serde::Deserialize;

use super::fill::FillRef;
use super::value::{At, Flexible, Named, Number, Vector};

/// A polygon in the xy plane, in either winding: `points` or `file`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Polygon {
    /// The corners, each [x, y].
    pub points: Option<Vec<Vector>>,
    /// A table with the columns x y.
    pub file: Option<At<String>>,
    /// Use the smooth field of trimmed edges instead of the exact distance.
    #[serde(default)]
    pub smooth: bool,
}

/// A shape that is read from a file.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FromFile {
    /// The path, relative to the scene.
    pub file: At<String>,
}

/// A triply periodic minimal surface: a sheet of some `thickness`, the solid above a `level`, or
/// either of some `density`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tpms {
    /// Which surface.
    #[serde(rename = "type")]
    pub kind: TpmsType,
    /// The period: one length, or one for each axis.
    pub cell: Flexible,
    /// The sheet's thickness, which may be a field expression.
    pub thickness: Option<Number>,
    /// The solid is where the surface's function exceeds this; 0 fills half of space.
    pub level: Option<Number>,
    /// The solid's share of the volume, which may be a field expression.
    pub density: Option<Number>,
    /// With `density`: grow one side of the surface, instead of a sheet.
    #[serde(default)]
    pub solid: bool,
    /// Changes the period along one direction.
    pub vary: Option<At<Vary>>,
    /// Wraps the cells round z, with their x around, their y along z and their z outward.
    pub wrap: Option<At<Wrap>>,
}

/// An endless lattice of struts.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Lattice {
    /// Which struts.
    #[serde(rename = "type")]
    pub kind: LatticeType,
    /// The period: one length, or one for each axis.
    pub cell: Flexible,
    /// The struts' radius, which may be a field expression. In a honeycomb, half a wall.
    pub radius: Option<Number>,
    /// In place of `radius`: the solid's share of the volume, which may be a field expression.
    pub density: Option<Number>,
    /// For `type: custom`: rows of x0, y0, z0, x1, y1, z1, in shares of the cell from 0 to 1.
    pub struts: Option<Vec<Vector>>,
    /// Changes the period along one direction.
    pub vary: Option<At<Vary>>,
    /// Wraps the cells round z, with their x around, their y along z and their z outward.
    pub wrap: Option<At<Wrap>>,
}

/// A period that changes evenly, from `cell` to `to`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Vary {
    /// The direction, in which alone the cells change.
    pub along: Direction,
    /// Where the change starts and ends.
    pub range: Vector,
    /// The period at the end of the range.
    pub to: Number,
}

/// A direction in which a period may change.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    X,
    Y,
    Z,
    /// Outward, in cells that are wrapped.
    Radius,
}

/// What cells are wrapped round: one of these.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Wrap {
    /// The radius about z at which the cells have their own size.
    pub cylinder: Option<Number>,
    /// The same about the origin. The cells narrow toward the poles, which lie on z.
    pub sphere: Option<Number>,
}

/// An implicit function, positive inside.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Function {
    /// A field expression.
    pub expression: Number,
    /// Divide by the slope, so that the field is a distance near the surface. The default is true.
    pub normalize: Option<bool>,
}

/// A sampled field, interpolated between its samples.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Volume {
    /// A .vti, .vtk, .h5, DICOM, NIfTI, NRRD, MetaImage, TIFF or PNG file, or a folder of DICOM,
    /// TIFF or PNG slices, relative to the scene.
    pub file: At<String>,
    /// The array's name in a .vti, .vtk or .h5. The default is `distance`, or the only one.
    pub array: Option<At<String>>,
    /// The value on the surface. The default is 0 for a distance, and halfway for a mask.
    pub level: Option<Number>,
    /// The solid is the samples that have this value.
    pub label: Option<Number>,
    /// The step between samples, for a file that does not say: one length, or one for each axis.
    pub spacing: Option<Flexible>,
    /// Where the first sample lies. The default is what the file says, or else the origin.
    pub origin: Option<Vector>,
    /// Which side of `level` is solid. The default is what the file says, or else positive-inside.
    pub sign: Option<Sign>,
    /// The convention that the scan's coordinates are converted to. The default is its own.
    pub space: Option<Space>,
    /// Makes the field the distance to the surface, as a shell or a grading by depth needs.
    pub distance: Option<bool>,
}

/// A label map.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Labels {
    /// Any file or folder that a `volume` takes, such as 3D Slicer's .seg.nrrd.
    pub file: At<String>,
    /// The fill of each label, by its number or its name. The others are void. The default is a
    /// material for each label but 0.
    pub fills: Option<Named<FillRef>>,
    /// Whether the voxels' steps are smoothed, with each label keeping its volume. The default is
    /// true.
    pub smooth: Option<bool>,
    /// The array's name in a .vti, .vtk or .h5 that has several.
    pub array: Option<At<String>>,
    /// The step between samples, for a file that does not say: one length, or one for each axis.
    pub spacing: Option<Flexible>,
    /// Where the first sample lies. The default is what the file says, or else the origin.
    pub origin: Option<Vector>,
    /// The convention that the scan's coordinates are converted to. The default is its own.
    pub space: Option<Space>,
}

/// The sides of a patient that x, y and z point to.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Space {
    /// Left, posterior and superior, as in DICOM.
    Lps,
    /// Right, anterior and superior, as in NIfTI.
    Ras,
}

/// Which side of the surface a field is positive on.
#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Sign {
    PositiveInside,
    NegativeInside,
}
