//! The fields that can be asked for, by name.

use isograde_core::error::{Error, Result, Warnings};
use isograde_core::model::Model;
use isograde_core::model::anisotropy::TensorKind;
use isograde_core::model::anisotropy::constants::Constant;
use isograde_core::model::mixing::{MixedProperty, TensorMixer};
use isograde_core::model::shape::ShapeId;
use serde::Deserialize;

use super::directions::DirectedField;
use super::{ArrayInfo, ValueType};

/// Which fields to sample, and how.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct SampleOptions {
    /// Any of `distance`, `fractions`, `fraction_<material>`, `material`, `occupancy`, `gradient`,
    /// `color`, `distance_<shape>`, `axes`, `axis_x`, `axis_y`, `axis_z`, `stiffness`,
    /// `conductivity_tensor`, `thermal_expansion_tensor` and the names of properties and attributes.
    /// The default is `distance`, `fractions` and `material`.
    #[cfg_attr(feature = "clap", arg(long, value_name = "A,B,…", hide_default_value = true))]
    #[cfg_attr(feature = "clap", arg(default_values_t = SampleOptions::default().fields))]
    pub fields: Vec<String>,
    /// What fractions, colours and properties are outside the object.
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t))]
    pub outside: Outside,
    /// The sign of distances and their derivatives.
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t))]
    pub sign: Sign,
}

/// What the fill is outside the object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outside {
    /// All fractions are zero.
    #[default]
    Zero,
    /// The fill is continued, so that a contoured surface is coloured truly.
    Extend,
}

/// Which side of the surface a distance is positive on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Sign {
    /// As in scenes.
    #[default]
    PositiveInside,
    /// As in most graphics software.
    NegativeInside,
}

/// What a field measures, once its name has been looked up in a model.
#[derive(Clone)]
pub enum Quantity {
    /// The geometry's signed field.
    Distance,
    /// The volume fraction of the material with this index.
    Fraction(usize),
    /// The id of the material with the largest fraction: its index plus one, or 0 outside the
    /// object.
    Material,
    /// The share of a voxel that is solid, from 0 to 1.
    Occupancy,
    /// The distance's first derivatives along x, y and z.
    Gradient,
    /// The distance's nine second derivatives, which only points can have, not grids.
    Hessian,
    /// The distance's partial derivatives, up to this order.
    Derivatives(usize),
    /// The materials' colours blended by their fractions, as red, green, blue and alpha.
    Color,
    /// A property of the materials, mixed by its rule.
    Property(MixedProperty),
    /// An axis of the material, or a number from one of its tensors.
    Directed(DirectedField),
    /// The model's attribute with this index.
    Attribute(usize),
    /// The signed field of a named shape.
    DistanceTo(ShapeId),
}

/// Fields that have been looked up in a model.
#[derive(Clone)]
pub struct Selection {
    /// Each field's name and meaning, in the order asked for and without repeats.
    pub fields: Vec<(String, Quantity)>,
    /// Whether the fill is continued outside the object, instead of being zero there.
    pub extend: bool,
    /// The factor for distances and their derivatives: 1 for positive inside, or −1.
    pub sign: f64,
    /// Mixes the tensors that the fields need. It is `None` unless some field is directed.
    pub tensors: Option<TensorMixer>,
}

impl Default for SampleOptions {
    fn default() -> Self {
        Self::with_fields(["distance", "fractions", "material"])
    }
}

impl SampleOptions {
    /// The defaults, but for these fields.
    pub fn with_fields<S: Into<String>>(fields: impl IntoIterator<Item = S>) -> Self {
        let fields = fields.into_iter().map(Into::into).collect();
        Self { fields, outside: Outside::Zero, sign: Sign::PositiveInside }
    }

    /// Warns of the options that change none of the selected fields.
    #[doc(hidden)]
    pub fn warn_if_idle(&self, selection: &Selection, warnings: &mut Warnings) {
        use Quantity::{Color, Distance, DistanceTo, Fraction, Gradient, Hessian, Property};
        let has_derivatives = selection.has(|field| matches!(field, Quantity::Derivatives(_)));
        let has_fill = selection.tensors.is_some()
            || selection.has(|field| matches!(field, Fraction(_) | Color | Property(_)));
        let has_sign = has_derivatives
            || selection
                .has(|field| matches!(field, Distance | DistanceTo(_) | Gradient | Hessian));
        let reason = "on these fields";
        warnings.idle_flag(self.outside != Outside::default() && !has_fill, "--outside", reason);
        warnings.idle_flag(self.sign != Sign::default() && !has_sign, "--sign", reason);
    }

    /// Warns of every option that is not at its default.
    #[doc(hidden)]
    pub fn warn_as_idle(&self, reason: &str, warnings: &mut Warnings) {
        let usual = Self::default();
        warnings.idle_flag(self.fields != usual.fields, "--fields", reason);
        warnings.idle_flag(self.outside != usual.outside, "--outside", reason);
        warnings.idle_flag(self.sign != usual.sign, "--sign", reason);
    }

    /// The same options, with the fill continued outside the object.
    #[doc(hidden)]
    pub fn extended(self) -> Self {
        Self { outside: Outside::Extend, ..self }
    }
}

impl Quantity {
    pub(crate) fn needs_fractions(&self) -> bool {
        use Quantity::{Color, Directed, Fraction, Material, Property};
        matches!(self, Fraction(_) | Material | Color | Property(_) | Directed(_))
    }
}

impl Selection {
    /// Looks up the fields, with `fractions` standing for one for each material. It fails if there
    /// are none, if a name is unknown, or if a property cannot be mixed.
    pub fn new(model: &Model, options: &SampleOptions) -> Result<Self> {
        let mut fields: Vec<(String, Quantity)> = Vec::new();
        for name in &options.fields {
            for field in look_up(model, name)? {
                if fields.iter().all(|(known, _)| *known != field.0) {
                    fields.push(field);
                }
            }
        }
        if fields.is_empty() {
            return Err(Error::input("no field is selected"));
        }
        let sign = if options.sign == Sign::PositiveInside { 1.0 } else { -1.0 };
        let directed = fields.iter().filter_map(|(_, quantity)| match quantity {
            Quantity::Directed(field) => Some(field.kind()),
            _ => None,
        });
        let needed: Vec<Option<TensorKind>> = directed.collect();
        let kinds = Vec::from_iter(
            TensorKind::ALL.into_iter().filter(|kind| needed.contains(&Some(*kind))),
        );
        let tensors = (!needed.is_empty()).then(|| TensorMixer::new(model, &kinds)).transpose()?;
        Ok(Self { fields, extend: options.outside == Outside::Extend, sign, tensors })
    }

    /// Whether any of the fields passes `test`.
    pub fn has(&self, test: impl Fn(&Quantity) -> bool) -> bool {
        self.fields.iter().any(|(_, quantity)| test(quantity))
    }

    pub(crate) fn needs_fractions(&self) -> bool {
        self.has(Quantity::needs_fractions)
    }

    /// Whether any shape but the geometry is read outside the object.
    pub fn looks_outside(&self) -> bool {
        let reads_shapes =
            self.has(|q| matches!(q, Quantity::Attribute(_) | Quantity::DistanceTo(_)));
        reads_shapes || (self.extend && self.needs_fractions())
    }

    /// The shapes whose distances are selected, which the program must be compiled with.
    pub fn shapes(&self) -> Vec<ShapeId> {
        let shapes = self.fields.iter().filter_map(|(_, quantity)| match quantity {
            Quantity::DistanceTo(shape) => Some(*shape),
            _ => None,
        });
        shapes.collect()
    }

    /// How each field is stored in a block. It fails for `hessian`, which no block can hold.
    pub fn arrays(&self, model: &Model) -> Result<Vec<ArrayInfo>> {
        let arrays = self.fields.iter().map(|(name, quantity)| {
            let value_type = match quantity {
                Quantity::Hessian => {
                    return Err(Error::input("`hessian` is available only in `probe`"));
                }
                Quantity::Material if model.materials.len() > 255 => ValueType::U16,
                Quantity::Material => ValueType::U8,
                Quantity::Gradient | Quantity::Directed(DirectedField::Axis(_)) => {
                    ValueType::Vector
                }
                Quantity::Color => ValueType::Rgba,
                _ => ValueType::F32,
            };
            Ok(ArrayInfo { name: name.clone(), value_type })
        });
        arrays.collect()
    }
}

/// The fields that a name stands for: one, or several for a group such as `fractions`. The scene's
/// own names win over those of directed fields.
fn look_up(model: &Model, name: &str) -> Result<Vec<(String, Quantity)>> {
    let mut known: Vec<(String, Quantity)> = Vec::new();
    for (index, material) in model.materials.iter().enumerate() {
        known.push((format!("fraction_{}", material.name), Quantity::Fraction(index)));
    }
    if name == "fractions" {
        return Ok(known);
    }
    let properties = model.property_names();
    let directed = || {
        let fields = DirectedField::named(name).into_iter();
        fields.map(|(name, field)| (name, Quantity::Directed(field))).collect::<Vec<_>>()
    };
    if properties.contains(&name) {
        // A directional constant is a plain field unless every material has the whole tensor.
        let is_whole = |kind: TensorKind| TensorMixer::new(model, &[kind]).is_ok();
        if Constant::named(name).is_some_and(|constant| is_whole(constant.kind())) {
            return Ok(directed());
        }
        return Ok(vec![(name.to_owned(), Quantity::Property(MixedProperty::new(model, name)?))]);
    }
    let built_in = [
        ("distance", Quantity::Distance),
        ("material", Quantity::Material),
        ("occupancy", Quantity::Occupancy),
        ("gradient", Quantity::Gradient),
        ("hessian", Quantity::Hessian),
        ("color", Quantity::Color),
    ];
    known.extend(built_in.map(|(name, quantity)| (name.to_owned(), quantity)));
    for (index, (attribute, _)) in model.attributes.iter().enumerate() {
        known.push((attribute.clone(), Quantity::Attribute(index)));
    }
    for (shape_name, shape) in &model.named {
        known.push((format!("distance_{shape_name}"), Quantity::DistanceTo(*shape)));
    }
    match known.iter().position(|(known, _)| known == name) {
        Some(index) => Ok(vec![known.swap_remove(index)]),
        None if !directed().is_empty() => Ok(directed()),
        None if name == "distance_geometry" => Ok(vec![(name.to_owned(), Quantity::Distance)]),
        None if isograde_core::model::property::Property::is_for_solvers(name) => {
            // No material has it, and this error names the first.
            MixedProperty::new(model, name).map(|_| Vec::new())
        }
        None => {
            let names = known.iter().map(|(name, _)| name.as_str());
            Err(Error::unknown(
                "field",
                name,
                names.chain(["fractions"]).chain(DirectedField::GROUPS).chain(properties),
            ))
        }
    }
}
