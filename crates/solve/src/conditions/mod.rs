//! A case's supports, loads and heat, as they act on one mesh of any kind of element.

mod faces;
mod fields;
mod rigid;
mod supports;

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::{UnionFind, brief, brief_point};
use isograde_core::model::case::{BodyLoad, Case, FaceHeat, FaceLoad, OnSet, SetId};
use isograde_core::model::expression::Formula;
use isograde_mesh::face::{self, Face};
use isograde_mesh::solver_model::Fem;

pub(crate) use self::faces::{FacePoint, normal_at_node};
pub(crate) use self::fields::Fields;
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
    /// The mean force on each unit of area of each loaded face.
    pub(crate) tractions: BTreeMap<Face, DVec3>,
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

/// Finds the sets and evaluates the expressions of a case.
struct Placer<'a> {
    fem: &'a Fem,
    body: Body<'a>,
    fields: Fields,
    surface: Vec<Face>,
}

impl Conditions {
    /// Fails if the case cannot be solved, whatever the mesh.
    pub fn check(scene: &isograde_scene::Scene, case: &Case) -> Result<()> {
        if !(case.has_heat() || case.has_stress() || case.modes > 0) {
            let error = case.place.error(format!("the case `{}` has nothing to solve", case.name));
            return Err(error.help(
                "give it `loads`, `heat`, `stress_free` or `modes`, or a support that moves",
            ));
        }
        MaterialSource::new(&scene.model, case).map(drop)
    }

    /// Fails if a set is empty, if supports contradict each other, or if nothing holds a piece or
    /// sets its temperature.
    pub fn new(fem: &Fem, body: Body, case: &Case) -> Result<Self> {
        let mesh = body.mesh;
        let pairs = face::pairs(mesh, &vec![true; mesh.nodes.len()]).into_iter();
        let mut surface: Vec<Face> =
            pairs.filter(|pair| pair.twin.is_none()).map(|pair| pair.face).collect();
        surface.sort_unstable();
        let placer = Placer { fem, body, fields: Fields::new(&fem.scene.model, case)?, surface };
        if body.is_ring()
            && let Some(node) = mesh.nodes.iter().find(|node| node.x < -mesh.tolerance())
        {
            let message = format!(
                "x is the radius of an axisymmetric model, but is negative at {}",
                brief_point(*node)
            );
            return Err(Error::input(message).help("keep the half with x ≥ 0"));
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
        all.body_forces = case
            .body_loads
            .iter()
            .map(|load| placer.body_force(load, case))
            .collect::<Result<_>>()?;
        case.heat
            .iter()
            .enumerate()
            .try_for_each(|(index, heat)| all.add_heat(&placer, index, heat))?;
        for source in &case.sources {
            all.sources.resize(mesh.element_count(), 0.0);
            all.sources
                .iter_mut()
                .zip(placer.element_means(source)?)
                .for_each(|(sum, own)| *sum += own);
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
            let force: DVec3 =
                self.body_forces.iter().map(|own| mass * own.at(element, center)).sum();
            nodes.iter().for_each(|node| forces[*node as usize] += force / nodes.len() as f64);
        }
        self.freedoms.iter().try_for_each(|own| own.require_balance(body, &forces, case))
    }

    /// The force on each node from all the loads on faces.
    pub(crate) fn forces_on_faces(&self, body: Body) -> Vec<DVec3> {
        let mut forces = vec![DVec3::ZERO; body.mesh.nodes.len()];
        let on_faces = self.pressure_forces.iter().chain(&self.face_forces);
        on_faces.for_each(|(node, force)| forces[*node as usize] += *force);
        forces
    }

    fn add_load(&mut self, placer: &Placer, load: &OnSet<FaceLoad>) -> Result<()> {
        let (faces, mesh) = (placer.faces(load)?, placer.body.mesh);
        let (points, places) = placer.points(faces);
        let tractions: Vec<DVec3> = match &load.condition {
            FaceLoad::Pressure(pressure) => {
                let values = placer.fields.at(pressure, &places)?;
                self.pressures.extend(faces.iter().copied().zip(means(&points, faces, &values)));
                points.iter().zip(values).map(|(point, value)| -value * point.normal).collect()
            }
            FaceLoad::Traction(parts) => placer.fields.vectors_at(parts, &places)?,
            FaceLoad::Force(parts) => {
                let area: f64 = points.iter().map(|point| point.area).sum();
                placer
                    .fields
                    .vectors_at(parts, &places)?
                    .into_iter()
                    .map(|own| own / area)
                    .collect()
            }
        };
        let is_pressure = matches!(load.condition, FaceLoad::Pressure(_));
        let forces = if is_pressure { &mut self.pressure_forces } else { &mut self.face_forces };
        let count = points.len() / faces.len();
        for (at, (point, traction)) in points.iter().zip(tractions).enumerate() {
            let face = faces[at / count];
            *self.tractions.entry(face).or_default() += traction / count as f64;
            for (node, value) in face.nodes(mesh).zip(point.values) {
                *forces.entry(node).or_default() += traction * point.area * value;
            }
        }
        Ok(())
    }

    fn add_heat(&mut self, placer: &Placer, index: usize, heat: &OnSet<FaceHeat>) -> Result<()> {
        let (coefficient, driver) = match &heat.condition {
            FaceHeat::Temperature(value) => {
                return self.hold_temperature(placer, (index, heat), value);
            }
            FaceHeat::Flux(flux) => (None, flux),
            FaceHeat::Convection { coefficient, ambient } => (Some(coefficient), ambient),
        };
        let faces = placer.faces(heat)?;
        let (mut points, places) = placer.points(faces);
        let (values, count) = (placer.fields.at(driver, &places)?, points.len() / faces.len());
        let drivers = means(&points, faces, &values);
        if let Some(formula) = coefficient {
            let coefficients = placer.fields.at(formula, &places)?;
            if let Some(at) = coefficients.iter().position(|own| *own < 0.0) {
                return Err(formula
                    .place
                    .error(format!("`convection` is negative at {}", brief_point(places[at]))));
            }
            let on_faces = means(&points, faces, &coefficients).into_iter().zip(drivers);
            points.iter_mut().zip(coefficients).for_each(|(point, own)| point.area *= own);
            for ((face, points), (coefficient, ambient)) in
                faces.iter().zip(points.chunks(count)).zip(on_faces)
            {
                self.films.push(Film {
                    face: *face,
                    coefficient,
                    ambient,
                    points: points.to_vec(),
                });
            }
        } else {
            self.fluxes.extend(faces.iter().copied().zip(drivers));
        }
        for (at, (point, driver)) in points.iter().zip(values).enumerate() {
            for (node, value) in faces[at / count].nodes(placer.body.mesh).zip(point.values) {
                *self.node_heats.entry(node).or_default() += driver * point.area * value;
            }
        }
        Ok(())
    }

    /// Two temperatures may meet along an edge, which then has their mean. They may not share a face.
    fn hold_temperature(
        &mut self,
        placer: &Placer,
        (index, heat): (usize, &OnSet<FaceHeat>),
        value: &Formula,
    ) -> Result<()> {
        let (nodes, faces) = placer.members(heat)?;
        let places: Vec<DVec3> = nodes.iter().map(|node| placer.nodes()[*node as usize]).collect();
        let mut clashes = BTreeMap::new();
        for (node, value) in nodes.iter().zip(placer.fields.at(value, &places)?) {
            let (own, _) = self.temperatures.entry(*node).or_insert((value, index));
            if (*own - value).abs() > supports::AGREEMENT * value.abs().max(own.abs()) {
                clashes.insert(*node, [*own, value]);
                *own = own.midpoint(value);
            }
        }
        let mesh = placer.body.mesh;
        let shared =
            faces.iter().find(|face| face.nodes(mesh).all(|node| clashes.contains_key(&node)));
        let Some(node) = shared.and_then(|face| face.nodes(mesh).next()) else { return Ok(()) };
        let ([first, second], place) =
            (clashes[&node].map(|own| brief(own, 6)), brief_point(mesh.nodes[node as usize]));
        Err(heat
            .place
            .error(format!("the temperature at {place} is held at both {first} and {second}")))
    }

    fn require_temperature(&self, body: Body, case: &Case) -> Result<()> {
        let (mesh, mut groups) = (body.mesh, UnionFind::of(body.mesh.nodes.len()));
        for nodes in (0..mesh.element_count()).map(|element| mesh.nodes_of(element)) {
            nodes[1..].iter().for_each(|node| groups.join(nodes[0], *node));
        }
        let (labels, mut is_set) = (groups.into_labels(), vec![false; mesh.nodes.len()]);
        let cooled = self
            .films
            .iter()
            .filter(|film| film.coefficient > 0.0)
            .flat_map(|film| film.face.nodes(mesh));
        cooled
            .chain(self.temperatures.keys().copied())
            .for_each(|node| is_set[labels[node as usize] as usize] = true);
        let Some(node) = labels.iter().position(|label| !is_set[*label as usize]) else {
            return Ok(());
        };
        let message = format!(
            "nothing sets the temperature of the piece at {}",
            brief_point(mesh.nodes[node])
        );
        Err(case.place.error(message).help("give it a `temperature` or a `convection`"))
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

/// The mean of `values` over each face.
fn means(points: &[FacePoint], faces: &[Face], values: &[f64]) -> Vec<f64> {
    let count = points.len() / faces.len();
    let each = points.chunks(count).zip(values.chunks(count)).map(|(points, values)| {
        let area: f64 = points.iter().map(|point| point.area).sum();
        let change: f64 =
            points.iter().zip(values).map(|(point, value)| point.area * (value - values[0])).sum();
        values[0] + change / area.max(f64::MIN_POSITIVE)
    });
    each.collect()
}

impl Placer<'_> {
    /// The places at which expressions are taken for the nodes.
    fn nodes(&self) -> &[DVec3] {
        let mesh = self.body.mesh;
        if mesh.feet.is_empty() { &mesh.nodes } else { &mesh.feet }
    }

    /// A set's nodes, of which there must be some, and its faces.
    fn members<T>(&self, on: &OnSet<T>) -> Result<(Vec<u32>, &[Face])> {
        let set = match on.set {
            SetId::Side(side) => self.fem.sides.get(side),
            SetId::Own(own) => self.fem.sets.get(own),
            SetId::Surface => None,
        };
        let faces = set.map_or(&self.surface[..], |set| &set.faces);
        let mut nodes: Vec<u32> =
            faces.iter().flat_map(|face| face.nodes(self.body.mesh)).collect();
        nodes.extend(set.iter().flat_map(|set| &set.nodes));
        nodes.sort_unstable();
        nodes.dedup();
        if nodes.is_empty() || (set.is_none() && on.set != SetId::Surface) {
            let error = on.place.error(format!("the set `{}` is empty", on.name));
            return Err(error.help("its shape must touch the object"));
        }
        Ok((nodes, faces))
    }

    /// A set's faces, which must have some area.
    fn faces<T>(&self, on: &OnSet<T>) -> Result<&[Face]> {
        let (_, faces) = self.members(on)?;
        let is_off_axis =
            |face: &Face| face.nodes(self.body.mesh).any(|node| !self.is_on_axis(node));
        if !faces.iter().any(is_off_axis) {
            let error =
                on.place.error(format!("the set `{}` has no faces for this to act on", on.name));
            return Err(error.help("its shape must cover a part of the object's surface"));
        }
        Ok(faces)
    }

    fn is_on_axis(&self, node: u32) -> bool {
        self.body.is_ring() && self.body.mesh.nodes[node as usize].x <= self.body.mesh.tolerance()
    }

    /// The quadrature points of faces, as many for each, and their places.
    fn points(&self, faces: &[Face]) -> (Vec<FacePoint>, Vec<DVec3>) {
        faces
            .iter()
            .flat_map(|face| faces::points(self.body, *face))
            .map(|point| (point, point.place))
            .unzip()
    }

    fn element_means(&self, formula: &Formula) -> Result<Vec<f64>> {
        let mesh = self.body.mesh;
        if let Some(value) = formula.expression.as_constant() {
            return Ok(vec![value; mesh.element_count()]);
        }
        let places: Vec<DVec3> =
            (0..mesh.element_count()).flat_map(|element| mesh.gauss_points(element)).collect();
        let (values, count) =
            (self.fields.at(formula, &places)?, places.len() / mesh.element_count());
        Ok(values.chunks(count).map(|own| own.iter().sum::<f64>() / count as f64).collect())
    }

    fn body_force(&self, load: &BodyLoad, case: &Case) -> Result<BodyForce> {
        match load {
            BodyLoad::Acceleration(parts) => {
                let [x, y, z] = [0, 1, 2].map(|axis| self.element_means(&parts[axis]));
                let means = x?.into_iter().zip(y?).zip(z?);
                Ok(BodyForce::Acceleration(means.map(|((x, y), z)| DVec3::new(x, y, z)).collect()))
            }
            &BodyLoad::Spin { axis, center, rate } => {
                let is_in_plane = axis.z == 0.0 && center.z == 0.0;
                let (is_possible, allowed) = match self.body.section {
                    None => (true, ""),
                    Some(_) if self.body.is_ring() => {
                        (axis.y.abs() == 1.0 && center.x == 0.0 && is_in_plane, "the y axis")
                    }
                    Some(_) => (axis.z.abs() == 1.0 || is_in_plane, "z, or a line in its plane"),
                };
                let refusal =
                    || case.place.error(format!("this 2D model can spin only about {allowed}"));
                is_possible.then_some(BodyForce::Spin { axis, center, rate }).ok_or_else(refusal)
            }
        }
    }
}
