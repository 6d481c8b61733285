//! 3MF: the bodies that its build places, with their components, transforms and units.
//!
//! The models (`model`) are XML in a ZIP archive (`archive`). With the production extension, objects
//! lie in models of their own. Slicers say in further files (`settings`) which meshes, or ranges of
//! triangles, are parts, which are cut out of those, and which only steer the slicer.

mod archive;
mod model;
mod settings;
mod xml;

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use glam::{DAffine3, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::TriangleSoup;
use isograde_core::{limits, memory, run};

use self::archive::Archive;
use self::model::{Link, Model, Object};
use self::settings::{Role, Settings};
use super::bodies::Label;

/// What a triangle takes once it is part of a solid.
const BYTES_PER_TRIANGLE: f64 = 400.0;

pub struct Body {
    pub label: Label,
    pub soup: TriangleSoup,
    /// Which of the build's items it belongs to.
    pub item: usize,
}

#[derive(Default)]
pub struct Package {
    pub bodies: Vec<Body>,
    /// What is cut out of the bodies of the same item.
    pub holes: Vec<Body>,
    /// The items that a slicer has marked as not to be printed.
    unprintable: Vec<usize>,
    pub warnings: Vec<String>,
}

/// A mesh at one of the places where it is built.
struct Placed {
    object: Rc<Object>,
    /// Its triangles, unless it is all of them.
    range: Option<std::ops::Range<usize>>,
    place: Place,
}

/// How an object was reached.
#[derive(Clone)]
struct Place {
    item: usize,
    label: Label,
    role: Option<Role>,
    /// To the scene's lengths.
    transform: DAffine3,
}

struct Walk<'a> {
    archive: Archive<'a>,
    root: String,
    models: HashMap<String, Rc<Model>>,
    settings: Settings,
    /// The objects from the build's item down to the one at hand.
    trail: Vec<(String, u32)>,
    visits: usize,
    placed: Vec<Placed>,
    warnings: Vec<String>,
}

/// Lengths are converted to a unit of so many metres.
pub fn read(path: &Path, metres: f64) -> Result<Package> {
    let _stage = run::stage("reading 3MF", 0);
    let mut archive = Archive::open(path)?;
    let (root, settings) = (archive.root()?, Settings::read(&mut archive)?);
    let (models, trail, placed, warnings) = Default::default();
    let mut walk = Walk { archive, root, models, settings, trail, visits: 0, placed, warnings };
    let root = walk.root.clone();
    let model = walk.model(&root)?;
    if model.build.is_empty() {
        return Err(Error::reading(path, "its build has no item"));
    }
    let transform = DAffine3::from_scale(DVec3::splat(model.metres / metres));
    for (item, link) in model.build.iter().enumerate() {
        walk.follow(&root, link, Place { item, label: Label::default(), role: None, transform })?;
    }
    let unprintable = (0..model.build.len()).filter(|item| !model.build[*item].is_printable);
    Ok(Package { unprintable: unprintable.collect(), ..walk.finish(path)? })
}

impl Package {
    /// Leaves out the bodies that a slicer would not print, unless that is all. Returns a warning.
    pub fn keep_printable(&self, bodies: &mut Vec<usize>) -> Option<String> {
        let is_printable = |at: &usize| !self.unprintable.contains(&self.bodies[*at].item);
        match bodies.iter().filter(|at| !is_printable(at)).count() {
            0 => None,
            all if all == bodies.len() => {
                Some("nothing in it is marked printable; all is read".into())
            }
            some => {
                bodies.retain(is_printable);
                Some(format!("{some} of its bodies are left out, as not printable"))
            }
        }
    }
}

impl Walk<'_> {
    fn model(&mut self, name: &str) -> Result<Rc<Model>> {
        if let Some(known) = self.models.get(name) {
            return Ok(Rc::clone(known));
        }
        let model = Rc::new(Model::read(&mut self.archive, name)?);
        self.models.insert(name.to_owned(), Rc::clone(&model));
        Ok(model)
    }

    /// `from` names the model that has the link.
    fn follow(&mut self, from: &str, link: &Link, mut place: Place) -> Result<()> {
        let name = link.model.as_deref().map_or_else(|| from.to_owned(), archive::key);
        let (model, outer) = (self.model(&name)?, self.model(from)?);
        let Some(object) = model.objects.get(&link.id).cloned() else {
            return Err(self.archive.error(format!("{name} has no object {}", link.id)));
        };
        place.transform *= link.transform;
        if model.metres != outer.metres {
            self.warn(format!(
                "{name} has another unit than {from}, and each is taken at its word"
            ));
            place.transform *= DAffine3::from_scale(DVec3::splat(model.metres / outer.metres));
        }
        self.enter((name.clone(), link.id))?;
        if let Some(feature) = object.unread {
            return Err(self
                .archive
                .error(format!("object {} has {feature}", link.id))
                .help("save it as a plain mesh"));
        }

        let own = self.settings.of_object(link.id).filter(|_| name == self.root).cloned();
        let own = own.unwrap_or_default();
        // A slicer's name for a part has been given already, and goes before the mesh's own.
        if place.role.is_none() {
            let given = [&own.name, &object.name].into_iter().find(|name| !name.is_empty());
            let material = object.components.is_empty().then(|| model.material_of(&object));
            place.label.0.push(given.cloned().or(material.flatten()).unwrap_or_default());
        }
        for (index, component) in object.components.iter().enumerate() {
            let mut place = place.clone();
            if let Some(part) = own.part(index, component.id) {
                place.role = Some(part.role);
                place.label.0.push(part.name.clone());
            }
            self.follow(&name, component, place)?;
        }
        if !object.soup.triangles.is_empty() {
            self.place_mesh(&object, &own, place)?;
        }
        self.trail.pop();
        Ok(())
    }

    fn enter(&mut self, object: (String, u32)) -> Result<()> {
        self.visits += 1;
        let fault = if self.trail.contains(&object) {
            format!("object {} is a component of itself", object.1)
        } else if self.trail.len() >= limits::COMPONENT_DEPTH {
            format!("its components are nested more than {} deep", limits::COMPONENT_DEPTH)
        } else if self.visits > limits::PLACED_OBJECTS {
            format!("it places more than {} objects", limits::PLACED_OBJECTS)
        } else {
            self.trail.push(object);
            return Ok(());
        };
        Err(self.archive.error(fault))
    }

    fn place_mesh(
        &mut self,
        object: &Rc<Object>,
        own: &settings::Object,
        mut place: Place,
    ) -> Result<()> {
        let ranges: Vec<_> =
            own.parts.iter().filter_map(|part| Some((part, part.triangles.clone()?))).collect();
        if ranges.is_empty() {
            place.role = place.role.or((!object.is_solid).then_some(Role::Aid));
            self.placed.push(Placed { object: Rc::clone(object), range: None, place });
            return Ok(());
        }
        let mut sorted: Vec<_> = ranges.iter().map(|(_, range)| range).collect();
        sorted.sort_by_key(|range| range.start);
        let end = sorted.iter().try_fold(0, |end, range| (range.start == end).then_some(range.end));
        if end != Some(object.soup.triangles.len()) {
            return Err(self.archive.error("the slicer's settings do not fit its triangles"));
        }
        self.visits += ranges.len() - 1;
        for (part, range) in ranges {
            let mut place = Place { role: Some(part.role), ..place.clone() };
            place.label.0.extend((!part.name.is_empty()).then(|| part.name.clone()));
            self.placed.push(Placed { object: Rc::clone(object), range: Some(range), place });
        }
        Ok(())
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn finish(self, path: &Path) -> Result<Package> {
        let count: usize = self.placed.iter().map(|placed| placed.triangles().len()).sum();
        if count > limits::PLACED_TRIANGLES {
            let most = limits::PLACED_TRIANGLES as f64;
            return Err(Error::reading(path, format!("it places more than {most:e} triangles")));
        }
        let what = format!("the {count} triangles of {}", path.display());
        memory::require(count as f64 * BYTES_PER_TRIANGLE, &what, "save it with fewer")?;

        let mut package = Package { warnings: self.warnings, ..Package::default() };
        let mut aids = 0;
        for placed in &self.placed {
            run::checkpoint()?;
            let list = match placed.place.role.unwrap_or(Role::Part) {
                Role::Part => &mut package.bodies,
                Role::Hole => &mut package.holes,
                Role::Aid => {
                    aids += 1;
                    continue;
                }
            };
            let soup = placed.soup();
            super::check_vertices(path, &soup)?;
            list.push(Body { label: placed.place.label.clone(), soup, item: placed.place.item });
        }
        if aids > 0 {
            let what = "supports, modifiers or other meshes that are no solid part";
            package.warnings.push(format!("{aids} of its objects are left out, as {what}"));
        }
        if package.bodies.is_empty() {
            return Err(Error::reading(path, "its build has no solid mesh"));
        }
        Ok(package)
    }
}

impl Placed {
    fn triangles(&self) -> &[[u32; 3]] {
        let all = &self.object.soup.triangles;
        self.range.clone().map_or(all, |range| &all[range])
    }

    fn soup(&self) -> TriangleSoup {
        let transform = self.place.transform;
        let mut soup = TriangleSoup { vertices: Vec::new(), triangles: self.triangles().to_vec() };
        let mut numbers = HashMap::new();
        for vertex in soup.triangles.as_flattened_mut() {
            let at = self.object.soup.vertices[*vertex as usize];
            *vertex = *numbers.entry(*vertex).or_insert_with(|| {
                soup.vertices.push(transform.transform_point3(at));
                soup.vertices.len() as u32 - 1
            });
        }
        // A mirror would turn the body inside out.
        if transform.matrix3.determinant() < 0.0 {
            soup.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
        soup
    }
}
