//! Solves one design after another on the same mesh, with the gradients of their results.
//!
//! A design is a scene whose surfaces stay where they are, and whose materials change. The caller
//! also gives *nudged* scenes, in each of which one field is a little greater everywhere. A material
//! depends only on the field at its own point, so its change from the design to a nudged scene is its
//! derivative, whatever rule, table or angle lies between the two. One adjoint solve for each result
//! then says how much each point's change adds to that result.
//!
//! `meshing` makes the mesh, `solved` solves a case with what `reuse` has kept, `adjoint` finds the changes, and `norm` rounds
//! off the kinks of a peak.

mod adjoint;
mod meshing;
mod norm;
mod reuse;
mod solved;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::parallel;
use isograde_mesh::Section;
use isograde_mesh::solver_model::Fem;
use isograde_scene::Scene;
use smallvec::SmallVec;

pub use self::meshing::Fineness;
use self::solved::{CaseModel, Designs};
use super::body::{Body, Natural};
use super::conditions::{Conditions, Fields};
use super::materials::{MaterialSource, Materials, PointMaterial};
use super::names::Figure;
use super::recovery::Sites;
use super::system;

/// The error of a solve in the norm of energy, which leaves a gradient five digits.
const TOLERANCE: f64 = 1e-5;

/// A number that has a gradient.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    /// A figure of the case with this index.
    Result(usize, Figure),
    /// That of the material with this index, or else of the object.
    Volume(Option<usize>),
    /// That of the object.
    Mass,
    /// The mean by volume of the attribute with this index.
    Mean(usize),
}

/// A quantity of one design.
pub struct Response {
    /// As `solve` would find it on this mesh.
    pub value: f64,
    /// What its size is measured from. That is zero, but for a temperature.
    pub floor: f64,
    /// The same with its kinks rounded off, which is what the changes are of.
    pub smooth: f64,
    /// What turns a change of `smooth` into about that of `value`.
    pub gain: f64,
    /// For each nudged scene, what each of [`Analysis::points`] adds. The list may end early.
    pub changes: Vec<Vec<f64>>,
}

/// A mesh with its cases, ready to solve designs.
pub struct Analysis {
    fem: Fem,
    section: Option<Section>,
    thickness: f64,
    quantities: Vec<Quantity>,
    cases: Vec<CaseModel>,
    /// `None` unless a peak of stress or flux is wanted.
    sites: Option<Sites>,
    /// The volume that each Gauss point stands for.
    volumes: Vec<f64>,
    points: Vec<DVec3>,
}

/// What one scene has at the points.
struct Reading {
    materials: Materials,
    at_sites: Vec<PointMaterial>,
    /// For each quantity that is an integral, what is integrated at each Gauss point.
    integrands: Vec<Vec<f64>>,
}

impl Response {
    /// That of a quantity without kinks.
    pub fn plain(value: f64) -> Self {
        Self { value, floor: 0.0, smooth: value, gain: 1.0, changes: Vec::new() }
    }
}

impl Analysis {
    fn body(&self) -> Body<'_> {
        Body { mesh: &self.fem.mesh, section: self.section, thickness: self.thickness }
    }

    /// Where materials are taken: the Gauss points, and then perhaps the nodes.
    pub fn points(&self) -> &[DVec3] {
        &self.points
    }

    /// The first of the [`Self::points`], which lie within the elements.
    pub fn gauss_points(&self) -> &[DVec3] {
        &self.points[..self.volumes.len()]
    }

    /// The mesh's nodes.
    pub fn nodes(&self) -> &[DVec3] {
        &self.fem.mesh.nodes
    }

    /// The number of its elements.
    pub fn element_count(&self) -> usize {
        self.fem.mesh.element_count()
    }

    /// Takes the supports, the loads and the heat from another scene with the same surfaces.
    pub fn set_conditions(&mut self, scene: &Scene) -> Result<()> {
        self.fem.scene = scene.clone();
        let body = Body { mesh: &self.fem.mesh, section: self.section, thickness: self.thickness };
        for case in &mut self.cases {
            case.conditions = Conditions::new(&self.fem, body, &scene.model.cases[case.index])?;
        }
        Ok(())
    }

    /// Fails if a scene's materials could not be solved.
    pub fn check(&self, scene: &Scene) -> Result<()> {
        self.read(scene).map(drop)
    }

    /// Each quantity of a design. A peak is rounded off as a norm with this `power`. If the
    /// result `is_differenced` with another's, it is solved more closely.
    pub fn evaluate(
        &mut self,
        scene: &Scene,
        nudged: &[Scene],
        (power, is_differenced): (f64, bool),
    ) -> Result<Vec<Response>> {
        let reading = self.read(scene)?;
        let nudged = nudged.iter().map(|own| self.read(own)).collect::<Result<Vec<_>>>()?;
        let mut responses: Vec<Response> =
            (0..self.quantities.len()).map(|at| self.integral(at, &reading, &nudged)).collect();
        let designs = Designs {
            body: Body { mesh: &self.fem.mesh, section: self.section, thickness: self.thickness },
            sets: &self.fem.sets,
            sites: self.sites.as_ref(),
            own: &reading,
            nudged: &nudged,
            power,
            tolerance: if is_differenced { system::TOLERANCE } else { TOLERANCE },
        };
        for case in &mut self.cases {
            for (at, response) in case.respond(&scene.model.cases[case.index], designs)? {
                responses[at] = response;
            }
        }
        Ok(responses)
    }

    /// The quantity with this index, if it is an integral, and else zero.
    fn integral(&self, quantity: usize, own: &Reading, nudged: &[Reading]) -> Response {
        let is_mean = matches!(self.quantities[quantity], Quantity::Mean(_));
        let scale = if is_mean { self.volumes.iter().sum::<f64>().recip() } else { 1.0 };
        let terms = || own.integrands[quantity].iter().zip(&self.volumes);
        let changes = nudged.iter().map(|other| {
            let pairs = terms().zip(&other.integrands[quantity]);
            pairs.map(|((before, volume), after)| scale * volume * (after - before)).collect()
        });
        let value = scale * terms().map(|(value, volume)| value * volume).sum::<f64>();
        Response { changes: changes.collect(), ..Response::plain(value) }
    }

    /// The element of one of the points, and its place in that.
    fn site(&self, point: usize) -> (usize, Natural) {
        match self.sites.as_ref().zip(point.checked_sub(self.volumes.len())) {
            Some((sites, site)) => sites.place(self.body(), site),
            None => self.body().gauss_point(point),
        }
    }

    fn read(&self, scene: &Scene) -> Result<Reading> {
        let (model, body, count) = (&*scene.model, self.body(), self.volumes.len());
        let cases: Vec<_> = self.cases.iter().map(|case| &model.cases[case.index]).collect();
        let source = MaterialSource::new(model, &cases, self.quantities.contains(&Quantity::Mass))?;
        let wanted = self.quantities.iter().filter_map(|own| match own {
            Quantity::Volume(material) => *material,
            _ => None,
        });
        let wanted: Vec<usize> = wanted.collect();
        let found = source.read(
            body,
            self.points.len(),
            |at| self.site(at),
            |material, mixture| {
                let fractions = wanted.iter().map(|own| mixture.fraction(*own));
                (material, fractions.collect::<SmallVec<[f64; 2]>>())
            },
        )?;
        let integrands = self.quantities.iter().map(|quantity| match *quantity {
            Quantity::Result(..) => Ok(Vec::new()),
            Quantity::Volume(None) => Ok(vec![1.0; count]),
            Quantity::Volume(Some(material)) => {
                let column = wanted.iter().position(|own| *own == material).unwrap_or_default();
                Ok(parallel::map(count, |at| found[at].1[column]))
            }
            Quantity::Mass => Ok(parallel::map(count, |at| found[at].0.density)),
            Quantity::Mean(attribute) => {
                let formula = &model.attributes[attribute].1;
                Fields::new(model, &[formula])?.at(formula, self.gauss_points())
            }
        });
        let integrands = integrands.collect::<Result<_>>()?;
        let mut materials: Vec<PointMaterial> = found.into_iter().map(|(own, _)| own).collect();
        let at_sites = materials.split_off(count);
        Ok(Reading { materials: source.checked(body, materials)?, at_sites, integrands })
    }
}
