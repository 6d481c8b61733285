//! Shapes, fills and materials as plain, checked values, with their formulas and bounds.
//!
//! Nothing here knows of YAML, files or grids. A field is positive inside its solid.

pub mod anisotropy;
pub mod bounds;
pub mod case;
pub mod density;
pub mod detail;
pub mod expression;
pub mod fidelity;
pub mod fill;
pub mod foam;
pub mod free;
pub mod idle_properties;
pub mod material;
pub mod mixing;
pub mod operator;
pub mod own_fill;
pub mod packing;
pub mod primitive;
pub mod property;
pub mod sardf;
pub mod shape;
pub mod skin;
pub mod spread;
pub mod warp;

use std::sync::Arc;

use anisotropy::{Orientation, Phases, TensorKind};
use expression::Formula;
use fill::Fill;
use material::{Material, VaryingProperty};
use mixing::Recipe;
use operator::Family;
use shape::{ShapeId, Shapes};

/// The default SARDF radius, as a share of the model's size.
pub const SARDF_SHARE: f64 = 0.02;

/// A whole object, with all parameters resolved: its geometry, and what it is made of at each
/// point.
#[derive(Clone)]
pub struct Model {
    /// Every shape that anything here refers to, including fills' regions and data.
    pub shapes: Arc<Shapes>,
    /// The root of the object's construction tree.
    pub geometry: ShapeId,
    /// The shapes that the scene defines by name.
    pub named: Vec<(String, ShapeId)>,
    /// The named pieces of the object that become sets in a mesh.
    pub sets: Vec<(String, SetExtent)>,
    /// What is done to the object.
    pub cases: Vec<case::Case>,
    /// How set operations combine fields, except within a
    /// [`Shape::WithFamily`](shape::Shape::WithFamily).
    pub family: Family,
    /// The longest side of the construction box: the yardstick for defaults and tolerances.
    pub size: f64,
    /// The materials of the scene and of its parts. Fills and fractions index this list.
    pub materials: Vec<Material>,
    /// The properties that vary with position within a material.
    pub variables: Vec<VaryingProperty>,
    /// The one fill of the whole object, into which the shapes' own fills have been merged.
    pub fill: Fill,
    /// The ways in which the materials lie.
    pub phases: Phases,
    /// The shapes whose distances fills rely on, each in its fill's own frame.
    pub graded_by: Vec<ShapeId>,
    /// The scene's own recipe, and then those of its parts.
    pub mixing: Vec<Recipe>,
    /// Named scalar fields, which can be sampled and written beside the properties.
    pub attributes: Vec<(String, Formula)>,
    /// The attributes that an optimizer may vary.
    pub free: Vec<free::FreeAttribute>,
    /// The shapes that were evaluated while others were built, as a packing reads its `fraction`.
    pub built_from: Vec<ShapeId>,
    /// A record of the sampled data that was read from files.
    pub data: Vec<DataFile>,
}

/// The piece of the object that a set stands for.
#[derive(Clone, Copy)]
pub enum SetExtent {
    /// What lies in or on a shape.
    Shape(ShapeId),
    /// Where the first of two materials meets the second.
    Between([usize; 2]),
}

/// What a `volume` or an attribute has read.
#[derive(Clone)]
pub struct DataFile {
    /// The file's name, for messages.
    pub file: String,
    /// The attribute that it gives, or `None` for a `volume`.
    pub attribute: Option<String>,
    /// The box that the data covers: in the scene's space for an attribute, and in its own shape's
    /// frame for a volume.
    pub bounds: crate::math::Aabb,
    /// The least and the greatest value in the data.
    pub values: crate::math::Interval,
    /// Where the scene names the file.
    pub place: crate::error::Place,
}

impl Model {
    /// The SARDF radius where the scene gives none.
    pub fn default_radius(&self) -> f64 {
        SARDF_SHARE * self.size
    }

    /// The radius of the scene's own operators, if they are SARDF.
    pub fn sardf_radius(&self) -> Option<f64> {
        let Family::Sardf(radius) = self.family else { return None };
        Some(radius.unwrap_or(self.default_radius()))
    }

    /// The shapes of the sets that have one.
    pub fn set_shapes(&self) -> impl Iterator<Item = ShapeId> {
        self.sets.iter().filter_map(|(_, extent)| match extent {
            SetExtent::Shape(shape) => Some(*shape),
            SetExtent::Between(_) => None,
        })
    }

    /// In the order of [`Model::attributes`].
    pub fn attribute_names(&self) -> impl Iterator<Item = &str> {
        self.attributes.iter().map(|(name, _)| name.as_str())
    }

    /// The fields that the scene names: the properties that all materials have, then the
    /// attributes.
    pub fn named_fields(&self) -> impl Iterator<Item = &str> {
        let is_mixable = |name: &&str| mixing::MixedProperty::new(self, name).is_ok();
        self.property_names().into_iter().filter(is_mixable).chain(self.attribute_names())
    }

    /// Runs `work` where the stack is deep enough to walk the model's shapes.
    pub fn with_room<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        crate::stack::with_room(self.shapes.depth, work)
    }

    /// A box that is sure to hold the object, and may be endless or empty.
    pub fn bounds(&self) -> crate::math::Aabb {
        self.with_room(|| {
            bounds::of_solid(&self.shapes, self.geometry, self.family, self.default_radius())
        })
    }

    /// Every shape that the fill, an attribute, a property or an orientation reads.
    pub fn regions(&self) -> Vec<ShapeId> {
        let mut regions = Vec::new();
        self.fill.visit_regions(&mut |region, _| regions.push(region));
        for (_, formula) in &self.attributes {
            regions.extend(&formula.shapes);
        }
        regions.extend(self.variables.iter().flat_map(|variable| &variable.formula.shapes));
        regions.extend(self.phases.orientations().flat_map(Orientation::shapes));
        regions
    }

    /// Whether any material has a directional constant of this tensor.
    pub fn is_directional(&self, kind: TensorKind) -> bool {
        self.materials.iter().any(|material| anisotropy::is_directional(material, Some(kind)))
    }

    /// The same object with a material for each phase, and no properties. It is `None` if the
    /// materials are the only phases.
    pub fn by_phase(&self) -> Option<Self> {
        let Phases { list, fill } = &self.phases;
        let fill = fill.clone().filter(|_| list.len() > self.materials.len())?;
        let materials = list.iter().enumerate().map(|(index, phase)| {
            let Material { name, color, place, .. } = self.materials[phase.material].clone();
            let earlier = list[..index].iter().filter(|own| own.material == phase.material).count();
            let name = if earlier == 0 { name } else { format!("{name} (orientation {earlier})") };
            Material { name, color, properties: Vec::new(), place }
        });
        let materials: Vec<Material> = materials.collect();
        let (phases, variables) = (Phases::plain(materials.len()), Vec::new());
        let mixing = vec![Recipe { materials: (0..list.len()).collect(), ..Recipe::default() }];
        Some(Self { materials, variables, fill, phases, mixing, ..self.clone() })
    }

    /// The fill whose leaves are phases. Without directions, those are the materials.
    pub fn fill_of_phases(&self) -> &Fill {
        self.phases.fill.as_ref().unwrap_or(&self.fill)
    }

    /// The shapes at whose surfaces the material may change.
    pub fn interfaces(&self) -> Vec<ShapeId> {
        let mut shapes = Vec::new();
        self.fill.visit_regions(&mut |region, _| shapes.push(region));
        shapes.retain(|shape| self.shapes.has_surface(*shape));
        shapes
    }

    /// The names of all properties that any material has, in order of first mention.
    pub fn property_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for (name, _) in self.materials.iter().flat_map(|m| &m.properties) {
            if !names.contains(&name.as_str()) {
                names.push(name.as_str());
            }
        }
        names
    }
}

/// Looks `name` up in a short list of named things.
pub fn find<'a, T>(list: &'a [(String, T)], name: &str) -> Option<&'a T> {
    let entry = list.iter().find(|(key, _)| key == name)?;
    Some(&entry.1)
}
