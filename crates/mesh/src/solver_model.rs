//! A volume mesh with all that a solver is told about it: properties, sets and periodic ties.

use isograde_core::error::Result;
use isograde_core::model::mixing::MixedProperty;
use isograde_scene::Scene;

use super::VolumeMesh;
use super::face::Face;
use super::periodic::Periodic;
use super::sets::{self, Set};

pub struct Fem {
    pub scene: Scene,
    pub mesh: VolumeMesh,
    /// XMIN to ZMAX.
    pub sides: Vec<Set>,
    pub properties: Vec<(String, MixedProperty)>,
    /// For each of the model's variables, its mean in each element.
    pub locals: Vec<Vec<f32>>,
    pub sets: Vec<Set>,
    pub periodic: Option<Periodic>,
}

impl Fem {
    pub fn new(
        scene: &Scene,
        mesh: VolumeMesh,
        properties: Vec<(String, MixedProperty)>,
        periodic: Option<Periodic>,
    ) -> Result<Self> {
        let sets = sets::of_scene(scene, &mesh)?;
        let locals = super::values::locals(scene, &mesh)?;
        let sides = sets::sides(scene, &mesh);
        Ok(Self { scene: scene.clone(), sides, mesh, properties, locals, sets, periodic })
    }

    /// The sides, and then the scene's sets. Their places here, from 1, are their tags in files.
    pub fn all_sets(&self) -> impl Iterator<Item = &Set> {
        self.sides.iter().chain(&self.sets)
    }

    /// Each face of any set, with the tags of all the sets that it belongs to.
    pub fn tagged_faces(&self) -> Vec<(Face, Vec<usize>)> {
        let pairs = (1..)
            .zip(self.all_sets())
            .flat_map(|(tag, set)| set.faces.iter().map(move |face| (*face, tag)));
        let mut pairs: Vec<(Face, usize)> = pairs.collect();
        pairs.sort_unstable();
        let faces = pairs.chunk_by(|a, b| a.0 == b.0);
        faces.map(|same| (same[0].0, same.iter().map(|(_, tag)| *tag).collect())).collect()
    }
}
