//! A volume mesh with all that a solver is told about it: properties, sets and periodic ties.

use std::collections::HashMap;

use isograde_core::error::Result;
use isograde_core::model::mixing::MixedProperty;
use isograde_scene::Scene;

use super::VolumeMesh;
use super::directions::ElementDirections;
use super::face::Face;
use super::periodic::Periodic;
use super::sets::regions::{self, Boundary};
use super::sets::{self, Set};

/// A finite element model, ready to be written for a solver.
pub struct Fem {
    /// The scene that was meshed, for its materials, units and attributes.
    pub scene: Scene,
    /// The nodes and elements that every other field refers to by number.
    pub mesh: VolumeMesh,
    /// The sets on the faces of the mesh's box: XMIN, XMAX and so on, without Z in 2D.
    pub sides: Vec<Set>,
    /// Each material property's name, with its rule of mixture.
    pub properties: Vec<(String, MixedProperty)>,
    /// For each of the model's variables, its mean in each element.
    pub locals: Vec<Vec<f32>>,
    /// The elements' axes and tensors, if the scene has directions.
    pub directions: Option<ElementDirections>,
    /// The sets that the scene defines, in its order.
    pub sets: Vec<Set>,
    /// `None` unless the mesh is a periodic cell.
    pub periodic: Option<Periodic>,
}

impl Fem {
    /// Finds the sets on a finished mesh, and averages the varying properties over its elements.
    /// Fails if an expression has no value where it is needed.
    pub fn new(
        scene: &Scene,
        mut mesh: VolumeMesh,
        properties: Vec<(String, MixedProperty)>,
        periodic: Option<Periodic>,
    ) -> Result<Self> {
        let (mut sides, sets) =
            mesh.on_feet(|mesh| (sets::sides(scene, mesh), sets::of_scene(scene, mesh)));
        let mut sets = sets?;
        sides.iter_mut().chain(&mut sets).for_each(|set| set.measure(&mesh));
        let locals = super::values::locals(scene, &mesh)?;
        let directions = ElementDirections::new(&scene.model, &mesh, &locals)?;
        Ok(Self {
            scene: scene.clone(),
            sides,
            mesh,
            properties,
            locals,
            directions,
            sets,
            periodic,
        })
    }

    /// The sides, and then the scene's sets. Their places here, from 1, are their tags in files.
    pub fn all_sets(&self) -> impl Iterator<Item = &Set> {
        self.sides.iter().chain(&self.sets)
    }

    /// The tags of faces: those of the sets, and with several materials those of their regions.
    pub fn face_tags(&self) -> FaceTags {
        let (materials, mesh) = (&self.scene.model.materials, &self.mesh);
        let (mut names, mut pairs) = (Vec::new(), Vec::new());
        // A face between two elements is written once, from one side.
        let mut written_as = HashMap::new();
        let (first, count) = (self.all_sets().count() + 1, materials.len());
        let boundaries = if count > 1 { regions::boundaries(mesh) } else { Vec::new() };
        for Boundary { material, beyond, faces } in boundaries {
            // The outsides come first, and then the pairs, each after all those of earlier
            // materials.
            let tag =
                first + beyond.map_or(material, |later| count + later * (later - 1) / 2 + material);
            let other = beyond.map_or("outside", |later| &materials[later].name);
            names.push((tag, format!("{}/{other}", materials[material].name)));
            pairs.extend(faces.iter().map(|(face, _)| (*face, false, tag)));
            written_as.extend(faces.into_iter().filter_map(|(face, twin)| Some((twin?, face))));
        }
        let mut turned = HashMap::new();
        for (tag, set) in (1..).zip(self.all_sets()).filter(|(_, set)| !set.faces.is_empty()) {
            names.push((tag, set.name.clone()));
            for face in &set.faces {
                let known = written_as.get(face).copied().unwrap_or(*face);
                turned.extend((known != *face).then_some((known, *face)));
                pairs.push((known, true, tag));
            }
        }
        names.sort_unstable();
        pairs.sort_unstable();
        let faces = pairs.chunk_by(|a, b| a.0 == b.0).map(|same| {
            let face = turned.get(&same[0].0).copied().unwrap_or(same[0].0);
            (face, same.iter().map(|(.., tag)| *tag).collect())
        });
        FaceTags { first_region: first, faces: faces.collect(), names }
    }
}

/// The faces that a file tags, and what the tags stand for.
pub struct FaceTags {
    /// Each tag that some face has, in order, with its name.
    pub names: Vec<(usize, String)>,
    /// The tags from this one on are of regions.
    pub first_region: usize,
    /// Each face with its tags. The last counts for a reader that takes one: a set before a region,
    /// and a later set before an earlier.
    pub faces: Vec<(Face, Vec<usize>)>,
}

impl FaceTags {
    /// A line for the summary that says what the regions' tags are, if there are any.
    pub fn line(&self) -> Option<String> {
        /// More would fill the screen. The docs say how the tags are numbered.
        const MOST_LISTED: usize = 12;
        let regions = self.names.iter().filter(|(tag, _)| *tag >= self.first_region);
        let mut listed: Vec<String> = regions
            .take(MOST_LISTED + 1)
            .map(|(tag, name)| format!("{tag} {}", name.escape_debug()))
            .collect();
        if let Some(last) = listed.get_mut(MOST_LISTED) {
            *last = "…".to_owned();
        }
        (!listed.is_empty()).then(|| format!("tags of regions' faces: {}", listed.join(", ")))
    }
}
