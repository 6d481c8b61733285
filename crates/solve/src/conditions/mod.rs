//! A case's supports, loads and heat, as they act on one mesh of any kind of element.

mod faces;
mod fields;
mod heating;
mod loads;
mod placer;
mod rigid;
mod supports;

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning};
use isograde_core::math::brief_point;
use isograde_core::model::case::Case;
use isograde_core::model::expression::Formula;
use isograde_mesh::face::{self, Face};
use isograde_mesh::solver_model::Fem;
use isograde_scene::Scene;

pub(crate) use self::faces::{FacePoint, normal_at_node};
pub(crate) use self::fields::Fields;
use self::placer::{Placer, missed};
pub(crate) use self::rigid::Freedom;
pub use self::supports::Hold;
use super::body::Body;
use super::materials::MaterialSource;

/// What acts on a mesh's nodes, faces and elements.
#[derive(Default)]
pub struct Conditions {
    /// The held nodes, in order.
    pub holds: Vec<Hold>,
    /// Each face under pressure, with the mean of that.
    pub pressures: Vec<(Face, f64)>,
    /// The forces on the nodes from the pressures.
    pub(crate) pressure_forces: BTreeMap<u32, DVec3>,
    /// The forces on the nodes from the other loads on faces.
    pub face_forces: BTreeMap<u32, DVec3>,
    /// The force on each unit of area of each loaded face, at each of its nodes.
    pub tractions: BTreeMap<(Face, u32), DVec3>,
    /// The loads on the mass.
    pub body_forces: Vec<BodyForce>,
    /// Each node whose temperature is held, with that and the condition's place in the case.
    pub temperatures: BTreeMap<u32, (f64, usize)>,
    /// Each face that heat is put into, with the mean flux.
    pub fluxes: Vec<(Face, f64)>,
    /// The faces with convection.
    pub films: Vec<Film>,
    /// The heat into the nodes from the fluxes, and from the surroundings of the films.
    pub(crate) node_heats: BTreeMap<u32, f64>,
    /// The heat made in each unit of volume, as a mean for each element. Empty without a source.
    pub sources: Vec<f64>,
    /// The temperature at each node, if it is given.
    pub given_temperatures: Option<Vec<f64>>,
    /// The temperature at which each node is free of stress, if heat strains the object.
    pub stress_free: Option<Vec<f64>>,
    /// What was doubtful.
    pub warnings: Vec<Warning>,
    /// The faces of the mesh's surface.
    pub(crate) surface: Vec<Face>,
    /// The rigid motions that the supports leave.
    pub(crate) freedoms: Vec<Freedom>,
}

/// A force on each unit of mass.
pub enum BodyForce {
    /// The mean acceleration of each element.
    Acceleration(Vec<DVec3>),
    /// Spin about a line.
    Spin {
        /// A unit vector.
        axis: DVec3,
        /// A point on the line.
        center: DVec3,
        /// In radians for each unit of time.
        rate: f64,
    },
}

/// Convection on one face.
pub struct Film {
    /// The face.
    pub face: Face,
    /// The mean of its coefficient.
    pub coefficient: f64,
    /// The mean temperature of its surroundings.
    pub ambient: f64,
    /// Its quadrature points, whose areas are multiplied by the coefficient.
    pub(crate) points: Vec<FacePoint>,
}

impl Conditions {
    /// Fails if the case cannot be solved, whatever the mesh.
    pub fn check(scene: &Scene, case: &Case) -> Result<()> {
        Self::materials(scene, case).map(drop)
    }

    /// The materials that the case needs. Fails as [`Self::check`] does.
    pub(crate) fn materials<'a>(scene: &'a Scene, case: &Case) -> Result<MaterialSource<'a>> {
        if !(case.has_heat() || case.has_stress() || case.modes > 0) {
            let error = case.place.error(format!("the case `{}` has nothing to solve", case.name));
            return Err(error.help(
                "give it `loads`, `heat`, `stress_free` or `modes`, or a support that moves",
            ));
        }
        MaterialSource::new(&scene.model, &[case], false)
    }

    /// Fails if a set is empty, if supports contradict each other, or if nothing holds a piece or
    /// sets its temperature.
    pub fn new(fem: &Fem, body: Body, case: &Case) -> Result<Self> {
        let mesh = body.mesh;
        let surface = face::surface(mesh);
        let placer =
            Placer { fem, body, fields: Fields::new(&fem.scene.model, &case.formulas())?, surface };
        if body.is_ring()
            && let Some(node) = mesh.nodes.iter().find(|node| node.x < -mesh.tolerance())
        {
            let message = format!(
                "x is the radius of an axisymmetric model, but is negative at {}",
                brief_point(*node)
            );
            return Err(Error::input(message).help(
                "keep the half with x ≥ 0; a `blend` swells faces that are flush with the axis",
            ));
        }
        let at_nodes = |formula: &Option<Formula>| {
            formula.as_ref().map(|own| placer.fields.at(own, placer.nodes())).transpose()
        };
        let mut all = Self {
            given_temperatures: at_nodes(&case.temperature)?,
            stress_free: at_nodes(&case.stress_free)?,
            ..Self::default()
        };
        if case.has_stress() || case.modes > 0 {
            all.holds = supports::holds(&placer, case)?;
            all.freedoms = rigid::freedoms(body, &all.holds, case)?;
        }
        case.loads.iter().try_for_each(|load| all.add_load(&placer, load))?;
        case.body_loads.iter().try_for_each(|load| all.add_body_load(&placer, load, case))?;
        case.heat
            .iter()
            .enumerate()
            .try_for_each(|(index, heat)| all.add_heat(&placer, index, heat))?;
        for source in &case.sources {
            all.sources.resize(mesh.element_count(), 0.0);
            let means = placer.element_means(source)?;
            all.warnings.extend(missed(source, &means));
            all.sources.iter_mut().zip(means).for_each(|(sum, own)| *sum += own);
        }
        if case.has_heat() {
            all.require_temperature(body, case)?;
        }
        Ok(Self { surface: placer.surface, ..all })
    }

    /// Nodes to hold, each along an axis, so that a body whose loads balance cannot drift.
    pub fn pins(&self) -> impl Iterator<Item = (u32, DVec3)> {
        self.freedoms.iter().flat_map(|own| own.pins.iter().copied())
    }

    /// How many rigid motions the supports leave.
    pub fn rigid_motions(&self) -> usize {
        self.pins().count()
    }

    /// Fails if the loads would move a piece rigidly. `density` has each element's.
    pub fn require_balance(&self, body: Body, case: &Case, density: &[f64]) -> Result<()> {
        let mut forces = self.forces_on_faces(body);
        for (element, density) in density.iter().enumerate() {
            let (nodes, center) = (body.mesh.nodes_of(element), body.mesh.center(element));
            let mass = density * body.mesh.volume(element) * body.depth(center);
            let force = mass * self.acceleration(element, center);
            nodes.iter().for_each(|node| forces[*node as usize] += force / nodes.len() as f64);
        }
        self.freedoms
            .iter()
            .try_for_each(|own| own.require_balance(body, (&forces, &self.pressure_forces), case))
    }

    /// The force on each unit of mass at a point of an element.
    pub(crate) fn acceleration(&self, element: usize, p: DVec3) -> DVec3 {
        self.body_forces.iter().map(|own| own.at(element, p)).sum()
    }

    /// How much warmer each node is than when free of stress. Empty if heat strains nothing.
    pub(crate) fn warming(&self, temperatures: Option<&Vec<f64>>) -> Vec<f64> {
        let pairs = temperatures.zip(self.stress_free.as_ref());
        pairs.into_iter().flat_map(|(now, free)| now.iter().zip(free)).map(|(a, b)| a - b).collect()
    }

    /// The force on each node from all the loads on faces.
    pub(crate) fn forces_on_faces(&self, body: Body) -> Vec<DVec3> {
        let mut forces = vec![DVec3::ZERO; body.mesh.nodes.len()];
        let on_faces = self.pressure_forces.iter().chain(&self.face_forces);
        on_faces.for_each(|(node, force)| forces[*node as usize] += *force);
        forces
    }
}

impl BodyForce {
    /// The acceleration at a point of an element. An expression's is its mean there.
    pub(crate) fn at(&self, element: usize, p: DVec3) -> DVec3 {
        match self {
            Self::Acceleration(means) => means[element],
            Self::Spin { axis, center, rate } => {
                (p - *center).reject_from_normalized(*axis) * rate * rate
            }
        }
    }
}
