//! 3MF: the bodies that its build places, with their components, transforms and units.
//!
//! The models (`model`) are XML in a ZIP archive (`archive`). With the production extension,
//! objects lie in models of their own. Slicers say in further files (`settings`) which meshes, or
//! ranges of triangles, are parts, which are cut out of those, and which only steer the slicer.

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
use self::model::{Model, Object, ObjectReference};
use self::settings::{Role, Settings};
use super::bodies::Label;

/// What a triangle takes once it is part of a solid.
const BYTES_PER_TRIANGLE: f64 = 400.0;

/// One mesh, or one slicer's part of a mesh, at one of the places where the build puts it.
pub struct BuildMesh {
    /// The names of the objects from the build's item down to it.
    pub label: Label,
    /// Transformed into place, in the unit that [`read`] was given.
    pub soup: TriangleSoup,
    /// The index, from 0, of the build's item that it belongs to.
    pub item: usize,
}

/// The meshes that a 3MF's build places.
#[derive(Default)]
pub struct Package {
    /// The solid parts, in the build's order. [`read`] gives at least one.
    pub bodies: Vec<BuildMesh>,
    /// A slicer's negative volumes. Each is to be cut out of the bodies of its own item.
    pub holes: Vec<BuildMesh>,
    /// The items that a slicer has marked as not to be printed.
    unprintable: Vec<usize>,
    /// What had to be assumed or left out.
    pub warnings: Vec<String>,
}

/// A mesh at one of the places where it is built.
struct MeshInstance {
    object: Rc<Object>,
    /// Its triangles, unless it is all of them.
    range: Option<std::ops::Range<usize>>,
    context: InstanceContext,
}

/// What an object inherits on the way down from the build's item.
#[derive(Clone)]
struct InstanceContext {
    item: usize,
    label: Label,
    /// `None` unless a slicer's settings or the object's type gives one.
    role: Option<Role>,
    /// From the object's coordinates to the scene's, including the change of unit.
    transform: DAffine3,
}

/// Walks from the build's items down through their components, and collects the meshes.
struct BuildWalker<'a> {
    archive: Archive<'a>,
    root: String,
    models: HashMap<String, Rc<Model>>,
    settings: Settings,
    /// The objects from the build's item down to the one at hand.
    trail: Vec<(String, u32)>,
    visits: usize,
    instances: Vec<MeshInstance>,
    warnings: Vec<String>,
}

/// Reads all that the build places, with lengths converted to a unit of `metres` metres. Fails if
/// it has no solid mesh, or needs an extension that is not read, such as beam lattices.
pub fn read(path: &Path, metres: f64) -> Result<Package> {
    let _stage = run::stage("reading 3MF", 0);
    let mut archive = Archive::open(path)?;
    let (root, settings) = (archive.root()?, Settings::read(&mut archive)?);
    let (models, trail, instances, warnings) = Default::default();
    let mut walk =
        BuildWalker { archive, root, models, settings, trail, visits: 0, instances, warnings };
    let root = walk.root.clone();
    let model = walk.model(&root)?;
    if model.build.is_empty() {
        return Err(Error::reading(path, "its build has no item"));
    }
    let transform = DAffine3::from_scale(DVec3::splat(model.metres / metres));
    for (item, reference) in model.build.iter().enumerate() {
        walk.follow(
            &root,
            reference,
            InstanceContext { item, label: Label::default(), role: None, transform },
        )?;
    }
    let unprintable = (0..model.build.len()).filter(|item| !model.build[*item].is_printable);
    Ok(Package { unprintable: unprintable.collect(), ..walk.finish(path)? })
}

impl Package {
    /// Removes from `bodies`, which index [`Self::bodies`], those that a slicer would not print,
    /// unless that would remove all. Returns a warning if there are any such.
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

impl BuildWalker<'_> {
    fn model(&mut self, name: &str) -> Result<Rc<Model>> {
        if let Some(known) = self.models.get(name) {
            return Ok(Rc::clone(known));
        }
        let model = Rc::new(Model::read(&mut self.archive, name)?);
        self.models.insert(name.to_owned(), Rc::clone(&model));
        Ok(model)
    }

    /// Collects the meshes of the object that `reference` points to, and of its components. `from`
    /// names the model that has the reference.
    fn follow(
        &mut self,
        from: &str,
        reference: &ObjectReference,
        mut context: InstanceContext,
    ) -> Result<()> {
        let name = reference.model.as_deref().map_or_else(|| from.to_owned(), archive::key);
        let (model, outer) = (self.model(&name)?, self.model(from)?);
        let Some(object) = model.objects.get(&reference.id).cloned() else {
            return Err(self.archive.error(format!("{name} has no object {}", reference.id)));
        };
        context.transform *= reference.transform;
        if model.metres != outer.metres {
            self.warn(format!(
                "{name} has another unit than {from}, and each is taken at its word"
            ));
            context.transform *= DAffine3::from_scale(DVec3::splat(model.metres / outer.metres));
        }
        self.enter((name.clone(), reference.id))?;
        if let Some(feature) = object.unread {
            return Err(self
                .archive
                .error(format!("object {} has {feature}", reference.id))
                .help("save it as a plain mesh"));
        }

        let own = self.settings.of_object(reference.id).filter(|_| name == self.root).cloned();
        let own = own.unwrap_or_default();
        // If there is a role, the label already has the slicer's name for this part, which takes
        // precedence over the object's own.
        if context.role.is_none() {
            let given = [&own.name, &object.name].into_iter().find(|name| !name.is_empty());
            let material = object.components.is_empty().then(|| model.material_of(&object));
            context.label.0.push(given.cloned().or(material.flatten()).unwrap_or_default());
        }
        for (index, component) in object.components.iter().enumerate() {
            let mut context = context.clone();
            if let Some(part) = own.part(index, component.id) {
                context.role = Some(part.role);
                context.label.0.push(part.name.clone());
            }
            self.follow(&name, component, context)?;
        }
        if !object.soup.triangles.is_empty() {
            self.place_mesh(&object, &own, context)?;
        }
        self.trail.pop();
        Ok(())
    }

    /// Adds an object to the trail. Refuses a cycle, and nesting or counts beyond the limits.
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

    /// Adds an instance of the object's mesh, or one for each range of triangles that a slicer made
    /// a part. Such ranges must cover the mesh exactly.
    fn place_mesh(
        &mut self,
        object: &Rc<Object>,
        own: &settings::ObjectSettings,
        mut context: InstanceContext,
    ) -> Result<()> {
        let ranges: Vec<_> =
            own.parts.iter().filter_map(|part| Some((part, part.triangles.clone()?))).collect();
        if ranges.is_empty() {
            context.role = context.role.or((!object.is_solid).then_some(Role::Auxiliary));
            self.instances.push(MeshInstance { object: Rc::clone(object), range: None, context });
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
            let mut context = InstanceContext { role: Some(part.role), ..context.clone() };
            context.label.0.extend((!part.name.is_empty()).then(|| part.name.clone()));
            self.instances.push(MeshInstance {
                object: Rc::clone(object),
                range: Some(range),
                context,
            });
        }
        Ok(())
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn finish(self, path: &Path) -> Result<Package> {
        let count: usize = self.instances.iter().map(|instance| instance.triangles().len()).sum();
        if count > limits::PLACED_TRIANGLES {
            let most = limits::PLACED_TRIANGLES as f64;
            return Err(Error::reading(path, format!("it places more than {most:e} triangles")));
        }
        let what = format!("the {count} triangles of {}", path.display());
        memory::require(count as f64 * BYTES_PER_TRIANGLE, &what, "save it with fewer")?;

        let mut package = Package { warnings: self.warnings, ..Package::default() };
        let mut auxiliaries = 0;
        for instance in &self.instances {
            run::checkpoint()?;
            let list = match instance.context.role.unwrap_or(Role::Part) {
                Role::Part => &mut package.bodies,
                Role::Hole => &mut package.holes,
                Role::Auxiliary => {
                    auxiliaries += 1;
                    continue;
                }
            };
            let soup = instance.soup();
            super::check_vertices(path, &soup)?;
            list.push(BuildMesh {
                label: instance.context.label.clone(),
                soup,
                item: instance.context.item,
            });
        }
        if auxiliaries > 0 {
            let what = "supports, modifiers or other meshes that are no solid part";
            package.warnings.push(format!("{auxiliaries} of its objects are left out, as {what}"));
        }
        if package.bodies.is_empty() {
            return Err(Error::reading(path, "its build has no solid mesh"));
        }
        Ok(package)
    }
}

impl MeshInstance {
    fn triangles(&self) -> &[[u32; 3]] {
        let all = &self.object.soup.triangles;
        self.range.clone().map_or(all, |range| &all[range])
    }

    /// Its triangles with only the vertices that they use, transformed into place.
    fn soup(&self) -> TriangleSoup {
        let transform = self.context.transform;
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
