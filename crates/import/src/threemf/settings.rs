//! What slicers save beside a 3MF's model: the names and the roles of an object's parts.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use isograde_core::error::Result;

use super::archive::Archive;
use super::xml::{XmlElement, XmlResult};

/// The settings of PrusaSlicer and its forks, and of Orca and Bambu Studio. If both describe an
/// object, the second wins.
const FILES: [&str; 2] = ["metadata/slic3r_pe_model.config", "metadata/model_settings.config"];

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Part,
    /// It is cut out of its object's parts.
    Hole,
    /// It only steers the slicer, as a modifier or a support does.
    Auxiliary,
}

/// Each object's settings, by its id in the root model.
#[derive(Default)]
pub struct Settings(HashMap<u32, Rc<ObjectSettings>>);

#[derive(Default)]
pub struct ObjectSettings {
    pub name: String,
    pub parts: Vec<SlicerPart>,
}

/// A range of its object's triangles, or the component that has an id.
pub struct SlicerPart {
    pub name: String,
    pub role: Role,
    pub triangles: Option<Range<usize>>,
    id: Option<u32>,
}

impl Role {
    fn named(word: &str) -> XmlResult<Self> {
        Ok(match word {
            "" | "ModelPart" | "normal_part" => Self::Part,
            "NegativeVolume" | "negative_part" => Self::Hole,
            _ if ["modifier", "support", "seam"]
                .iter()
                .any(|aid| word.to_lowercase().contains(aid)) =>
            {
                Self::Auxiliary
            }
            _ => return Err(format!("has a part of the unknown kind `{word:.40}`")),
        })
    }
}

impl Settings {
    pub fn read(archive: &mut Archive) -> Result<Self> {
        let mut objects = Vec::new();
        for name in FILES {
            if archive.has(name) {
                archive.visit(name, &mut |path, tag| take(&mut objects, path, tag))?;
            }
        }
        Ok(Self(objects.into_iter().map(|(id, object)| (id, Rc::new(object))).collect()))
    }

    pub fn of_object(&self, id: u32) -> Option<&Rc<ObjectSettings>> {
        self.0.get(&id)
    }
}

fn take(objects: &mut Vec<(u32, ObjectSettings)>, path: &str, tag: &XmlElement) -> XmlResult {
    if path == "config/object" {
        objects.push((tag.number("id")?, ObjectSettings::default()));
    }
    match path.strip_prefix("config/object/").zip(objects.last_mut()) {
        Some((within, (_, object))) => object.take(within, tag),
        None => Ok(()),
    }
}

impl ObjectSettings {
    /// The settings for the component at `index`, which refers to object `id`. Several components
    /// may refer to one object, so the part at the same index is tried first.
    pub fn part(&self, index: usize, id: u32) -> Option<&SlicerPart> {
        self.parts.get(index).into_iter().chain(&self.parts).find(|part| part.id == Some(id))
    }

    fn take(&mut self, path: &str, tag: &XmlElement) -> XmlResult {
        match (path, self.parts.last_mut()) {
            ("metadata", _) if tag.text("key")? == "name" => self.name = tag.text("value")?,
            ("volume", _) => {
                let (first, last): (u32, u32) = (tag.number("firstid")?, tag.number("lastid")?);
                if last < first {
                    return Err("has a volume that ends before it starts".to_owned());
                }
                let triangles = Some(first as usize..last as usize + 1);
                self.parts.push(SlicerPart {
                    name: String::new(),
                    role: Role::Part,
                    triangles,
                    id: None,
                });
            }
            ("part", _) => {
                let (role, id) = (Role::named(&tag.text("subtype")?)?, Some(tag.number("id")?));
                self.parts.push(SlicerPart { name: String::new(), role, triangles: None, id });
            }
            ("volume/metadata" | "part/metadata", Some(part)) => {
                match (tag.text("key")?.as_str(), tag.text("value")?) {
                    ("name", name) => part.name = name,
                    ("volume_type", word) => part.role = Role::named(&word)?,
                    // Older files say no more than this, and newer ones say it too.
                    ("modifier", flag) if flag == "1" && part.role == Role::Part => {
                        part.role = Role::Auxiliary;
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        Ok(())
    }
}
