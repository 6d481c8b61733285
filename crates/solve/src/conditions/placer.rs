//! Finds the nodes and faces that a condition acts on, and its values there.

use glam::DVec3;
use isograde_core::error::{Result, Warning, WarningKind};
use isograde_core::model::case::{OnSet, SetId};
use isograde_core::model::expression::Formula;
use isograde_mesh::face::Face;
use isograde_mesh::solver_model::Fem;

use super::faces::{self, FacePoint};
use super::fields::Fields;
use crate::body::Body;

/// Finds the sets and evaluates the expressions of a case.
pub struct Placer<'a> {
    pub fem: &'a Fem,
    pub body: Body<'a>,
    pub fields: Fields,
    pub surface: Vec<Face>,
}

impl Placer<'_> {
    /// The places at which expressions are taken for the nodes.
    pub fn nodes(&self) -> &[DVec3] {
        let mesh = self.body.mesh;
        if mesh.feet.is_empty() { &mesh.nodes } else { &mesh.feet }
    }

    /// A set's nodes, of which there must be some, and its faces.
    pub fn members<T>(&self, on: &OnSet<T>) -> Result<(Vec<u32>, &[Face])> {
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
        if faces.is_empty() && matches!(on.set, SetId::Side(_)) {
            let error = on.place.error(format!("the object has no flat face at `{}`", on.name));
            return Err(error.help("name the place in `sets`"));
        }
        Ok((nodes, faces))
    }

    /// A set's faces, which must have some area.
    pub fn faces<T>(&self, on: &OnSet<T>) -> Result<&[Face]> {
        let (_, faces) = self.members(on)?;
        let is_off_axis =
            |face: &Face| face.nodes(self.body.mesh).any(|node| !self.body.is_on_axis(node));
        if !faces.iter().any(is_off_axis) {
            let error =
                on.place.error(format!("the set `{}` has no faces for this to act on", on.name));
            return Err(error.help("its shape must cover a part of the object's surface"));
        }
        Ok(faces)
    }

    /// The quadrature points of faces, as many for each, and their places.
    pub fn points(&self, faces: &[Face]) -> (Vec<FacePoint>, Vec<DVec3>) {
        faces
            .iter()
            .flat_map(|face| faces::points(self.body, *face))
            .map(|point| (point, point.place))
            .unzip()
    }

    pub fn element_means(&self, formula: &Formula) -> Result<Vec<f64>> {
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
}

/// The mean of `values` over each face.
pub fn means(points: &[FacePoint], faces: &[Face], values: &[f64]) -> Vec<f64> {
    let count = points.len() / faces.len();
    let each = points.chunks(count).zip(values.chunks(count)).map(|(points, values)| {
        let area: f64 = points.iter().map(|point| point.area).sum();
        let change: f64 =
            points.iter().zip(values).map(|(point, value)| point.area * (value - values[0])).sum();
        values[0] + change / area.max(f64::MIN_POSITIVE)
    });
    each.collect()
}

/// A warning if an expression is zero wherever it has been taken. It may act between those points.
pub fn missed(formula: &Formula, values: &[f64]) -> Option<Warning> {
    let is_missed =
        formula.expression.as_constant().is_none() && values.iter().all(|own| *own == 0.0);
    let error = is_missed.then(|| {
        formula.place.error("this is zero at every point of the mesh, so it does nothing")
    })?;
    Some(
        error
            .help("if it acts in a small place, make the mesh finer there with `--size-by`")
            .into_warning(WarningKind::Inaccurate),
    )
}
