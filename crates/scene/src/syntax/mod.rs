//! A scene as it is written. The JSON Schema is generated from these types, so their comments
//! are what editors show.

pub mod attribute;
pub mod case;
pub mod fill;
pub mod mesh;
pub mod primitive;
pub mod random;
pub mod shape;
pub mod swept;
pub mod value;

use isograde_core::model::mixing::Mixing;
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::IgnoredAny;

use self::attribute::AttributeRef;
use self::fill::FillRef;
use self::shape::{Operators, ShapeRef};
use self::value::{At, Either, Flexible, Named, Number, Scalar, Vector};

/// A solid whose material varies from point to point. Any number may be an expression of
/// parameters.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "isograde scene")]
pub struct Scene {
    /// The version of the format: 1.
    #[expect(dead_code, reason = "it is checked before the rest is read")]
    pub version: Option<Scalar>,
    /// Free text, used as the title of figures.
    pub name: Option<Scalar>,
    /// Free text.
    #[expect(dead_code, reason = "it is for people, and travels in the scene's text")]
    pub description: Option<Scalar>,
    /// A label on outputs, and what tables with other units are converted to. The default is mm.
    pub units: Option<Units>,
    /// Files whose parameters, materials, mixing rules, shapes and attributes are brought in. This
    /// file's own names win.
    pub include: Option<Paths>,
    /// Named numbers: `name: value`, or `name: {value, min, max}`, which `fit` may vary.
    #[serde(default)]
    pub parameters: Named<At<Either<Box<Parameter>>>>,
    /// How set operations are computed. The default is SARDF.
    pub operators: Option<At<Operators>>,
    /// The materials, whose order gives the ids 1, 2, and so on. The default is one, `solid`.
    #[serde(default)]
    pub materials: Named<Option<Material>>,
    /// Named shapes, in any order.
    #[serde(default)]
    pub shapes: Named<ShapeRef>,
    /// The object. Other shapes may refer to it as `geometry`.
    pub geometry: ShapeRef,
    /// What the object is made of, where no shape has a fill. The default is the first material.
    pub fill: Option<FillRef>,
    /// For each property, how a mixture's value follows from its fractions. The default is the
    /// mean by volume, or by mass for specific_heat.
    #[serde(default)]
    pub mixing: Named<Mixing>,
    /// Named fields, which any field expression can use: each a field expression, data from a
    /// file, or a table of another field.
    #[serde(default)]
    pub attributes: Named<AttributeRef>,
    /// Shapes whose nodes and elements are named in FEM output.
    #[serde(default)]
    pub sets: Named<ShapeRef>,
    /// Named sets of supports, loads and heat, for `solve` and `mesh --case`.
    #[serde(default)]
    pub cases: Named<case::Case>,
    /// Where the scene is sampled.
    pub grid: Option<At<Grid>>,
}

/// One path, or several.
pub type Paths = At<Either<Vec<At<String>>>>;

/// What `include` takes from a file, which may also be a whole scene.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "the other keys are listed so that a misspelt one is an error")]
pub struct Library {
    pub units: Option<Units>,
    pub include: Option<Paths>,
    #[serde(default)]
    pub parameters: Named<At<Either<Box<Parameter>>>>,
    #[serde(default)]
    pub materials: Named<Option<Material>>,
    #[serde(default)]
    pub shapes: Named<ShapeRef>,
    #[serde(default)]
    pub mixing: Named<Mixing>,
    #[serde(default)]
    pub attributes: Named<AttributeRef>,
    version: Option<IgnoredAny>,
    name: Option<IgnoredAny>,
    description: Option<IgnoredAny>,
    operators: Option<IgnoredAny>,
    geometry: Option<IgnoredAny>,
    fill: Option<IgnoredAny>,
    sets: Option<IgnoredAny>,
    cases: Option<IgnoredAny>,
    grid: Option<IgnoredAny>,
}

/// A unit of length.
#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Units {
    Um,
    #[default]
    Mm,
    Cm,
    M,
    Km,
    In,
}

/// A parameter with a range.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Parameter {
    /// The current value.
    pub value: Number,
    /// The least that `fit` and the editor's slider may choose.
    pub min: Option<Number>,
    /// The most that `fit` and the editor's slider may choose.
    pub max: Option<Number>,
}

/// A material.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Material {
    /// A colour in quotes, such as "#3b6fd4".
    pub color: Option<At<Scalar>>,
    /// Named numbers or field expressions. FEM output knows youngs_modulus, poisson_ratio, density,
    /// thermal_expansion, conductivity and specific_heat, and the directional constants, such as
    /// youngs_modulus_x, shear_modulus_xy, poisson_ratio_xy, c11 and conductivity_x.
    #[serde(default)]
    pub properties: Named<Number>,
    /// Takes the stiffness, conductivity, expansion and density from a table of a cell's.
    pub homogenized: Option<At<Homogenized>>,
}

/// A material that stands for a periodic cell.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Homogenized {
    /// A table from `homogenize --sweep`, relative to the scene.
    pub file: At<String>,
    /// The value of the swept parameter, as a field expression.
    pub by: Number,
}

/// The voxel grid. Samples sit at the voxels' centres.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    /// The size of a voxel: one number, or one for each axis.
    pub voxel: Option<Flexible>,
    /// Voxels along the longest side (default 128), or a count for each axis.
    pub resolution: Option<Flexible>,
    /// The default holds the object, with two voxels to spare on every side.
    pub bounds: Option<At<Bounds>>,
}

/// A box. Corners of two numbers give a 2D grid at z = 0.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Bounds {
    /// The lower corner.
    pub min: Vector,
    /// The upper corner.
    pub max: Vector,
}

impl Units {
    pub fn label(self) -> &'static str {
        ["um", "mm", "cm", "m", "km", "in"][self as usize]
    }

    pub fn in_metres(self) -> f64 {
        [1e-6, 1e-3, 1e-2, 1.0, 1e3, 0.0254][self as usize]
    }
}
