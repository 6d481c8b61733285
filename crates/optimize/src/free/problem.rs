//! A scene's free attributes and parameters as one vector, and the goal's names as functions of that.

use isograde_core::error::{Error, ErrorKind, Result, Warning, WarningKind, Warnings};
use isograde_core::math::{Aabb, brief};
use isograde_core::model::find;
use isograde_core::model::free::FreeAttribute;
use isograde_core::parallel;
use isograde_sample::solid_bounds;
use isograde_scene::Scene;
use isograde_solve::design::{Analysis, Fineness, Quantity, Response};

use super::grid::{FieldGrid, Layout};
use super::{Meshing, checks};
use crate::Variable;

/// The default `smooth`, as a share of the longest side of the object's box.
const SMOOTH: f64 = 0.05;
/// A field is nudged by this share of its range. The material's change then has ten digits, and is
/// its derivative to six.
const NUDGE: f64 = 1e-6;
/// A parameter's gradient is a difference of two solves, this share of its range apart.
const PARAMETER_STEP: f64 = 1e-3;

/// The vector has each field's variables, and then the parameters, all from 0 to 1.
pub struct Problem<'a> {
    scene: &'a Scene,
    variables: &'a [Variable],
    pub fields: Vec<FieldGrid>,
    /// The goal's names, each with its place among the quantities unless it is a parameter.
    names: Vec<(String, Option<usize>)>,
    analysis: Analysis,
    phase_count: usize,
}

/// One of the goal's names at one point.
pub struct Measure {
    pub value: f64,
    /// How large it is. For a temperature, that is its rise above the coldest.
    pub size: f64,
    /// The value without kinks.
    pub smooth: f64,
    /// That of `smooth`, times `gain`.
    pub gradient: Vec<f64>,
    pub gain: f64,
}

impl<'a> Problem<'a> {
    /// Meshes the scene. `quantities` has each of the `names` that is no parameter.
    pub fn new(
        (scene, variables): (&'a Scene, &'a [Variable]),
        (names, quantities): (&[String], &[(String, Quantity)]),
        meshing: &mut Meshing,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let (model, bounds) = (&*scene.model, solid_bounds(scene)?);
        let even = |changed: Option<(&FreeAttribute, f64)>| {
            let layout = Layout::new(bounds, 2.0 * bounds.size().max_element());
            let grids = model.free.iter().map(|own| {
                let changed = changed.filter(|(other, _)| other.name == own.name);
                layout.even(&own.name, changed.map_or(own.start, |(_, value)| value))
            });
            scene.with_grids(grids.collect())
        };
        let first = even(None)?;
        model.free.iter().try_for_each(|own| checks::require_pointwise(&first.model, own))?;

        let asked =
            |own: &FreeAttribute| own.smooth.unwrap_or(SMOOTH * bounds.size().max_element());
        let fineness = model.free.iter().map(|own| Fineness {
            length: asked(own).max(Layout::least_smooth(bounds)),
            region: own.within.map(|shape| (model, shape)),
        });
        let mut fineness: Vec<Fineness> = fineness.collect();
        let Meshing { goal, size, mesher } = meshing;
        let wanted = quantities.iter().map(|(_, own)| *own).collect();
        let analysis =
            Analysis::new((&first, wanted), (goal, *size), &mut fineness, &mut |sizes| {
                mesher(&first, sizes)
            })?;

        let is_used = |own: &&Variable| {
            scene.parameters.iter().any(|other| other.name == own.name && other.is_used)
        };
        for variable in variables.iter().filter(is_used) {
            checks::require_still(scene, variable, analysis.nodes())?;
        }
        let mut fields = Vec::new();
        for (own, Fineness { length, .. }) in model.free.iter().zip(fineness) {
            for (end, value) in ["min", "max"].into_iter().zip(own.range) {
                analysis
                    .check(&even(Some((own, value)))?)
                    .map_err(|cause| unsolvable(own, end, cause))?;
            }
            warnings.add_all(coarsened(own, length));
            let layout =
                Layout::new(bounds.overlap(Aabb::around(analysis.nodes().iter().copied())), length);
            fields.push(FieldGrid::new(own, model, layout, analysis.gauss_points())?);
        }
        if let Some(FieldGrid { attribute, .. }) = fields.iter().find(|own| own.variable_count == 0)
        {
            let message = format!("`within` leaves `{}` no room to change", attribute.name);
            let help = "give a larger shape, or a smaller `smooth`";
            return Err(attribute.place.error(message).help(help));
        }
        let place = |name: &String| quantities.iter().position(|(own, _)| own == name);
        let names = names.iter().map(|name| (name.clone(), place(name))).collect();
        Ok(Self {
            scene,
            variables,
            fields,
            names,
            analysis,
            phase_count: first.model.phases.list.len(),
        })
    }

    /// The goal's names, in the order of the measures.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|(name, _)| name.as_str())
    }

    pub fn element_count(&self) -> usize {
        self.analysis.element_count()
    }

    /// The scene as it was written.
    pub fn start(&self) -> Vec<f64> {
        let of_fields = self.fields.iter().flat_map(|own| vec![own.start(); own.variable_count]);
        let share = |own: &Variable| own.share(self.scene.parameter(&own.name).unwrap_or_default());
        of_fields.chain(self.variables.iter().map(share)).collect()
    }

    /// Each field's part of a vector.
    pub fn parts<'v>(
        &self,
        mut vector: &'v [f64],
    ) -> impl Iterator<Item = (&FieldGrid, &'v [f64])> {
        self.fields
            .iter()
            .map(move |own| (own, vector.split_off(..own.variable_count).unwrap_or_default()))
    }

    /// The values of the parameters that are varied.
    pub fn parameters(&self, point: &[f64]) -> Vec<(String, f64)> {
        let shares = &point[point.len() - self.variables.len()..];
        self.variables
            .iter()
            .zip(shares)
            .map(|(own, share)| (own.name.clone(), own.value(*share)))
            .collect()
    }

    /// Each field's name, with its least and its greatest value in the object.
    pub fn spans(&self, point: &[f64]) -> Vec<(String, [f64; 2])> {
        let span = |(field, own): (&FieldGrid, _)| {
            (field.attribute.name.clone(), field.span(own, self.analysis.nodes()))
        };
        self.parts(point).map(span).collect()
    }

    /// The scene that a point stands for.
    pub fn scene(&self, point: &[f64]) -> Result<Scene> {
        self.scene_with(point, |_, share| share)
    }

    /// The same, after `moved` has changed the shares of the field with each index.
    fn scene_with(&self, point: &[f64], moved: impl Fn(usize, f64) -> f64) -> Result<Scene> {
        let grids = self
            .parts(point)
            .enumerate()
            .map(|(at, (field, own))| field.grid(own, |share| moved(at, share)));
        let values = self.parameters(point);
        let scene = match values.is_empty() {
            true => self.scene.clone(),
            false => self
                .scene
                .with_parameters(values.iter().map(|(name, own)| (name.as_str(), *own)))?,
        };
        scene.with_grids(grids.collect())
    }

    /// Solves a point, and perhaps its nudged neighbours. Every field is first drawn a little toward
    /// its `min`, so that no nudge takes it past its `max`.
    fn respond(&mut self, point: &[f64], has_nudges: bool, power: f64) -> Result<Vec<Response>> {
        let nudged_in = |field: Option<usize>| {
            self.scene_with(point, |at, share| {
                share * (1.0 - NUDGE) + NUDGE * f64::from(Some(at) == field)
            })
        };
        let scene = nudged_in(None)?;
        let nudged = (0..self.fields.len()).filter(|_| has_nudges).map(|own| nudged_in(Some(own)));
        let nudged: Vec<Scene> = nudged.collect::<Result<_>>()?;
        if scene.model.phases.list.len() > self.phase_count {
            let message =
                "a parameter parts two orientations that were the same when the scene was meshed";
            return Err(Error::input(message).help("start it at a value where they differ"));
        }
        if !self.variables.is_empty() {
            self.analysis.set_conditions(&scene)?;
        }
        let is_differenced = !has_nudges || !self.variables.is_empty();
        let mut found: Vec<Option<Response>> = self
            .analysis
            .evaluate(&scene, &nudged, (power, is_differenced))?
            .into_iter()
            .map(Some)
            .collect();
        let each = self.names.iter().map(|(name, quantity)| {
            let of_parameter = || Response::plain(scene.parameter(name).unwrap_or(f64::NAN));
            quantity.and_then(|at| found[at].take()).unwrap_or_else(of_parameter)
        });
        Ok(each.collect())
    }

    /// Each of the goal's names, with peaks rounded off by a norm of this `power`.
    pub fn measure(&mut self, point: &[f64], power: f64) -> Result<Vec<Measure>> {
        let first_parameter = point.len() - self.variables.len();
        let responses = self.respond(point, true, power)?;
        let (fields, points) = (&self.fields, self.analysis.points());
        let mut measures =
            parallel::tasks(responses, |Response { value, floor, smooth, gain, changes }| {
                let of_fields = fields.iter().zip(changes);
                let of_fields = of_fields.flat_map(|(field, own)| field.gradient(points, &own));
                let mut gradient: Vec<f64> = of_fields.map(|own| gain * own / NUDGE).collect();
                gradient.resize(first_parameter, 0.0);
                Measure { value, size: (value - floor).abs(), smooth, gradient, gain }
            });
        for at in first_parameter..point.len() {
            let (mut other, step) = (point.to_vec(), PARAMETER_STEP.copysign(0.5 - point[at]));
            other[at] += step;
            for (own, after) in measures.iter_mut().zip(self.respond(&other, false, power)?) {
                own.gradient.push(own.gain * (after.smooth - own.smooth) / step);
            }
        }
        Ok(measures)
    }
}

/// The quantity that a name stands for, if it has a gradient. `results` are those of the cases.
pub fn quantity(scene: &Scene, results: &[(String, Quantity)], name: &str) -> Result<Quantity> {
    let material = name
        .strip_prefix("volume_")
        .and_then(|own| scene.materials().iter().position(|other| *other == own));
    let attribute = name
        .strip_prefix("mean_")
        .and_then(|own| scene.model.attribute_names().position(|other| other == own));
    let known = [
        find(results, name).copied(),
        (name == "volume" || material.is_some()).then_some(Quantity::Volume(material)),
        (name == "mass").then_some(Quantity::Mass),
        attribute.map(Quantity::Mean),
    ];
    known.into_iter().flatten().next().ok_or_else(|| {
        Error::input(format!("`{name}` has no gradient, so it cannot guide a free attribute"))
            .help("use the results of cases, `mass`, `volume_<material>` and `mean_<attribute>`")
    })
}

fn unsolvable(attribute: &FreeAttribute, end: &str, cause: Error) -> Error {
    if cause.kind() != ErrorKind::Input {
        return cause;
    }
    let message = format!("with `{}` at its `{end}`, {}", attribute.name, cause.message());
    attribute.place.error(message).help("narrow its range, so that every value in it gives a solid")
}

/// A warning if a field will be much smoother than its `smooth` allows.
fn coarsened(attribute: &FreeAttribute, length: f64) -> Option<Warning> {
    const NOTABLE: f64 = 1.3;
    attribute.smooth.filter(|asked| *asked > 0.0 && length > NOTABLE * asked)?;
    let message = format!(
        "`{}` changes over no less than {}, which is what its mesh resolves",
        attribute.name,
        brief(length, 3)
    );
    let help = "for finer detail give a smaller `--size`, or confine it with `within`";
    Some(attribute.place.error(message).help(help).into_warning(WarningKind::Inaccurate))
}

#[cfg(test)]
mod tests;
