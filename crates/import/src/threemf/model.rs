//! One model of a 3MF: its objects, and the items of its build.

use std::collections::HashMap;
use std::rc::Rc;

use glam::{DAffine3, DVec3};
use isograde_core::error::Result;
use isograde_core::limits;
use isograde_core::model::primitive::TriangleSoup;

use super::archive::Archive;
use super::xml::{XmlElement, XmlResult};
use crate::Unit;

/// The extensions that a file may require, by a part of their namespace. Only the first bears on
/// its shape.
const KNOWN_EXTENSIONS: [&str; 4] = ["/production/", "/material/", "/trianglesets/", "/core/"];
/// Elements that make a shape in a way that is not read.
const UNREAD: [(&str, &str); 5] = [
    ("beamlattice", "a beam lattice, which is not read"),
    ("booleanshape", "boolean operations, which are not read"),
    ("displacementmesh", "a displacement map, which is not read"),
    ("levelset", "a level set, which is not read"),
    ("mirrormesh", "a mirrored mesh, which is not read"),
];

#[derive(Default)]
pub struct Model {
    /// The length of its unit, in metres.
    pub metres: f64,
    pub objects: HashMap<u32, Rc<Object>>,
    pub build: Vec<ObjectReference>,
    /// The names in each group of base materials.
    materials: HashMap<u32, Vec<String>>,
}

#[derive(Default)]
pub struct Object {
    pub name: String,
    /// Its type is `model`, rather than a support or a surface.
    pub is_solid: bool,
    pub soup: TriangleSoup,
    pub components: Vec<ObjectReference>,
    /// The phrase from [`UNREAD`] for a feature that it has. It is an error only if the object is
    /// built.
    pub unread: Option<&'static str>,
    /// The id of a group of base materials, and an index into it.
    material: Option<(u32, usize)>,
}

/// A build's item, or a component.
pub struct ObjectReference {
    /// The model that has the object, if it is another.
    pub model: Option<String>,
    pub id: u32,
    pub transform: DAffine3,
    /// False for an item that a slicer keeps in the project but does not print.
    pub is_printable: bool,
}

/// A model as far as it has been read.
#[derive(Default)]
struct ModelParser {
    model: Model,
    objects: Vec<(u32, Object)>,
    material_group: u32,
}

impl Model {
    pub fn read(archive: &mut Archive, name: &str) -> Result<Self> {
        let mut reader = ModelParser::default();
        archive.visit(name, &mut |path, tag| reader.take(path, tag))?;
        let ModelParser { mut model, objects, .. } = reader;
        for (id, object) in objects {
            let count = object.soup.vertices.len();
            if object.soup.triangles.as_flattened().iter().any(|vertex| *vertex as usize >= count) {
                let fault = format!("object {id} refers to a vertex beyond the {count} given");
                return Err(archive.error(fault));
            }
            if model.objects.insert(id, Rc::new(object)).is_some() {
                return Err(archive.error(format!("{name} has two objects of the id {id}")));
            }
        }
        Ok(model)
    }

    pub fn material_of(&self, object: &Object) -> Option<String> {
        let (group, index) = object.material?;
        self.materials.get(&group)?.get(index).cloned()
    }
}

impl ModelParser {
    fn take(&mut self, path: &str, tag: &XmlElement) -> XmlResult {
        let within = path.strip_prefix("model/resources/object/");
        if let Some((within, (_, object))) = within.zip(self.objects.last_mut()) {
            return object.take(within, tag);
        }
        match path {
            "model" => {
                let unit = tag.get("unit")?.unwrap_or("millimeter".into());
                let known =
                    Unit::named(&unit).ok_or(format!("has the unknown unit `{unit:.40}`"))?;
                self.model.metres = known.metres;
                check_extensions(tag)?;
            }
            "model/resources/object" => self.objects.push((tag.number("id")?, Object::new(tag)?)),
            "model/resources/basematerials" => self.material_group = tag.number("id")?,
            "model/resources/basematerials/base" => {
                self.model
                    .materials
                    .entry(self.material_group)
                    .or_default()
                    .push(tag.text("name")?);
            }
            "model/build/item" => self.model.build.push(ObjectReference::new(tag)?),
            _ if !path.contains('/') => return Err("is not a 3MF model".to_owned()),
            _ => {}
        }
        check_count(self.objects.len().max(self.model.build.len()))
    }
}

impl Object {
    fn new(tag: &XmlElement) -> XmlResult<Self> {
        Ok(Self {
            name: tag.text("name")?,
            is_solid: matches!(tag.get("type")?.as_deref(), None | Some("model")),
            material: tag.number("pid").ok().map(|pid| (pid, tag.number("pindex").unwrap_or(0))),
            ..Self::default()
        })
    }

    fn take(&mut self, path: &str, tag: &XmlElement) -> XmlResult {
        match path {
            "mesh/vertices/vertex" => {
                let at = DVec3::new(tag.number("x")?, tag.number("y")?, tag.number("z")?);
                self.soup.vertices.push(at);
            }
            "mesh/triangles/triangle" => {
                self.soup.triangles.push([tag.number("v1")?, tag.number("v2")?, tag.number("v3")?]);
            }
            "components/component" => self.components.push(ObjectReference::new(tag)?),
            _ => {
                let unread = UNREAD.iter().find(|(name, _)| *name == tag.local_name());
                self.unread = self.unread.or(unread.map(|(_, phrase)| *phrase));
            }
        }
        check_count(self.components.len())
    }
}

impl ObjectReference {
    fn new(tag: &XmlElement) -> XmlResult<Self> {
        let transform = match tag.get("transform")?.filter(|text| !text.trim().is_empty()) {
            Some(text) => transform(&text)
                .ok_or(format!("has a transform that is not 12 finite numbers: `{text:.200}`"))?,
            None => DAffine3::IDENTITY,
        };
        if transform.matrix3.determinant() == 0.0 {
            return Err("has a transform that flattens its object".to_owned());
        }
        let model = tag.find(|key| key.ends_with(":path"))?.filter(|path| !path.is_empty());
        let is_printable = !matches!(tag.text("printable")?.trim(), "0" | "false");
        Ok(Self {
            model: model.map(Into::into),
            id: tag.number("objectid")?,
            transform,
            is_printable,
        })
    }
}

/// Parses 3MF's 12 numbers: the images of the x, y and z axes, and then the translation.
fn transform(text: &str) -> Option<DAffine3> {
    let numbers: Option<Vec<f64>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
    Some(DAffine3::from_cols_array(&numbers?.try_into().ok()?)).filter(DAffine3::is_finite)
}

fn check_extensions(model: &XmlElement) -> XmlResult {
    for prefix in model.text("requiredextensions")?.split_whitespace() {
        let namespace = model.get(&format!("xmlns:{prefix}"))?.unwrap_or(prefix.into());
        if !KNOWN_EXTENSIONS.iter().any(|known| namespace.contains(known)) {
            return Err(format!("requires an extension that is not read: {namespace:.200}"));
        }
    }
    Ok(())
}

fn check_count(count: usize) -> XmlResult {
    match count > limits::PLACED_OBJECTS {
        true => Err(format!("has more than {} objects", limits::PLACED_OBJECTS)),
        false => Ok(()),
    }
}
