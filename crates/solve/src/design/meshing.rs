//! Makes the one mesh on which all designs are solved.
//!
//! It must resolve the free fields, or the search would gain by what lies between the Gauss points.
//! If a peak of stress or flux is wanted, it is also refined where the first design needs that.

use std::sync::Arc;

use isograde_core::error::Result;
use isograde_core::model::Model;
use isograde_core::model::shape::ShapeId;
use isograde_core::parallel;
use isograde_eval::scattered;
use isograde_mesh::conform::LocalSize;
use isograde_mesh::solver_model::Fem;
use isograde_scene::Scene;

use super::solved::CaseModel;
use super::{Analysis, Quantity};
use crate::adapt::{self, Goal, Mesher};
use crate::body::Body;
use crate::conditions::Conditions;
use crate::materials::MaterialSource;
use crate::recovery::Sites;
use crate::singular::Balls;
use crate::sizes::{self, ASKED};

/// Unless a size is given, a field asks for at most so many tetrahedra, or triangles.
const MOST_ELEMENTS: [f64; 2] = [120_000.0, 60_000.0];
/// A field gets up to so many elements that are finer than it needs, since they cost little. The
/// second row is for a peak of stress or flux, which is more easily misjudged.
const CHEAP_ELEMENTS: [[f64; 2]; 2] = [[10_000.0, 5_000.0], [40_000.0, 12_000.0]];
/// Those are no shorter than this share of the field's length.
const FINEST: f64 = 0.4;
/// The volume of a regular tetrahedron with unit edges, and the area of such a triangle.
const UNIT_ELEMENT: [f64; 2] = [0.118, 0.433];
/// In 3D the mesh is refined for so many times the accuracy, since it is solved a hundred times.
const LOOSER_IN_3D: f64 = 4.0;

/// How finely a free field is to be resolved.
pub struct Fineness<'a> {
    /// The least length over which it changes. [`Analysis::new`] raises it to what the mesh resolves.
    pub length: f64,
    /// The shape that it changes within, and that shape's model.
    pub region: Option<(&'a Model, ShapeId)>,
}

impl Analysis {
    /// Meshes the first design. `size` is the mesher's own, if the user has given one.
    pub fn new(
        (scene, quantities): (&Scene, Vec<Quantity>),
        (goal, size): (&Goal, Option<f64>),
        fields: &mut [Fineness],
        mesher: &mut Mesher,
    ) -> Result<Self> {
        let (mut limits, mut used) = (Vec::<Arc<LocalSize>>::new(), Vec::new());
        for (index, case) in scene.model.cases.iter().enumerate() {
            let figures = quantities.iter().enumerate().filter_map(|(at, own)| match *own {
                Quantity::Result(case, figure) if case == index => Some((at, figure)),
                _ => None,
            });
            let (figures, mut margins): (Vec<_>, Option<Balls>) = (figures.collect(), None);
            if figures.iter().any(|(_, figure)| figure.is_recovered()) {
                let looser = if goal.section.is_some() { 1.0 } else { LOOSER_IN_3D };
                let goal = Goal { accuracy: looser * goal.accuracy, ..*goal };
                let first = adapt::solve(scene, case, &goal, mesher)?;
                limits.extend(first.sizes);
                margins = first.margins;
            }
            used.extend((!figures.is_empty()).then_some((index, figures, margins)));
        }
        let has_peak = quantities
            .iter()
            .any(|own| matches!(own, Quantity::Result(_, figure) if figure.is_recovered()));
        match size {
            Some(size) => {
                fields.iter_mut().for_each(|own| own.length = own.length.max(size / ASKED))
            }
            None => limits.push(resolving(&mesher(None)?, goal, has_peak, fields)?),
        }
        let is_limited = !limits.is_empty();
        let least = move |p| limits.iter().map(|own| own(p)).fold(f64::INFINITY, f64::min);
        let fem = mesher(is_limited.then(|| Arc::new(least) as Arc<LocalSize>))?;

        let body = Body { mesh: &fem.mesh, section: goal.section, thickness: goal.thickness };
        let cases = used.into_iter().map(|(index, figures, margins)| {
            let case = &scene.model.cases[index];
            adapt::require_memory(body, case.has_stress() || case.modes > 0)?;
            let is_left_out = parallel::map(fem.mesh.nodes.len(), |node| {
                margins.iter().any(|own| own.around(fem.mesh.nodes[node]).next().is_some())
            });
            Ok(CaseModel::new(index, Conditions::new(&fem, body, case)?, figures, is_left_out))
        });
        let cases: Vec<CaseModel> = cases.collect::<Result<_>>()?;
        let sites = has_peak.then(|| Sites::new(body));
        let volumes = parallel::map(fem.mesh.element_count() * body.rule().len(), |at| {
            let (element, natural) = body.gauss_point(at);
            body.rule()[at % body.rule().len()].1 * body.sample(element, natural).volume
        });
        let count = volumes.len() + sites.as_ref().map_or(0, |own| own.nodes.len());
        let (section, thickness, points) = (goal.section, goal.thickness, Vec::new());
        let analysis = Self { fem, section, thickness, quantities, cases, sites, volumes, points };
        let points = parallel::map(count, |at| {
            let (element, natural) = analysis.site(at);
            analysis.body().place(element, natural)
        });
        Ok(Self { points, ..analysis })
    }
}

/// The sizes that resolve the fields, wherever the material of a first mesh may vary.
fn resolving(
    first: &Fem,
    goal: &Goal,
    has_peak: bool,
    fields: &mut [Fineness],
) -> Result<Arc<LocalSize>> {
    let mesh = &first.mesh;
    let body = Body { mesh, section: goal.section, thickness: goal.thickness };
    let is_uniform = MaterialSource::new(&first.scene.model, &[], false)?.uniform_zones(body);
    let centers = parallel::map(mesh.element_count(), |element| mesh.center(element));
    let (mut sizes, kind) =
        (vec![f64::INFINITY; mesh.nodes.len()], usize::from(body.section.is_some()));
    for field in fields {
        let depths = field.region.map(|(model, shape)| scattered::field(model, shape, &centers));
        let depths = depths.transpose()?;
        let is_graded = |element: &usize| {
            !is_uniform[mesh.zones.of_element[*element] as usize]
                && depths.as_ref().is_none_or(|own| own[*element] > -mesh.radius(*element))
        };
        let graded: Vec<usize> = (0..mesh.element_count()).filter(is_graded).collect();
        let volume: f64 = graded.iter().map(|element| mesh.volume(*element)).sum();
        let edge =
            |count: f64| (volume / (count * UNIT_ELEMENT[kind])).powf(1.0 / body.axes() as f64);
        field.length = field.length.max(edge(MOST_ELEMENTS[kind]));
        let cheap = edge(CHEAP_ELEMENTS[usize::from(has_peak)][kind]);
        let size = ASKED * cheap.clamp(FINEST * field.length, field.length);
        for node in graded.into_iter().flat_map(|element| sizes::corners(body, element)) {
            sizes[node] = sizes[node].min(size);
        }
    }
    Ok(sizes::graded(body, sizes))
}
