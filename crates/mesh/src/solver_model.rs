//! A volume mesh with all that a solver is told about it: properties, sets and periodic ties.

use isograde_core::error::Result;
use isograde_core::model::mixing::MixedProperty;
use isograde_scene::Scene;

use super::VolumeMesh;
use super::face::Face;
use super::periodic::Periodic;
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
