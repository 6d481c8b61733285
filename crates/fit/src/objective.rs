//! The least-squares problem of fitting a template: the mean loss of its field at some points.
//!
//! The unknowns `x` are the parameters scaled to run from 0 at `min` to 1 at `max`. The scene is
//! rebuilt and compiled for each `x`, and derivatives come from programs a small step away.

use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::least_squares::{Linearized, Problem};
use isograde_core::model::operator::Family;
use isograde_core::model::shape::Shape;
use isograde_core::parallel;
use isograde_eval::{PerturbedPrograms, PointSet, Program, Sensitivity};
use isograde_scene::Scene;

use super::{Budget, Loss};

/// A scene, and those of its parameters that are fitted.
pub struct Template {
    scene: Scene,
    /// The name, `min`, `max` and written value of each parameter that may vary.
    pub free: Vec<(String, [f64; 2], f64)>,
}

/// A template's cost on one set of points.
pub struct Objective<'a> {
    pub template: &'a Template,
    pub points: Vec<DVec3>,
    /// The same points, grouped into tiles for fast evaluation.
    point_set: PointSet,
    loss: Loss,
    /// The residual, as a length, at which a robust loss departs from the square.
    pub scale: f64,
    pub budget: &'a Budget,
}

/// The scene with min and max for its set operations, whose field is a better distance near edges.
/// It is left as it is if an offset, a shell, a blend or an expression reads the field of a
/// compound shape, since the surface would then move.
pub fn sharpened(scene: &Scene) -> Result<Scene> {
    let shapes = &scene.model.shapes;
    let mut pending = vec![scene.model.geometry];
    while let Some(id) = pending.pop() {
        let reads_distances = matches!(
            shapes[id],
            Shape::Offset(..)
                | Shape::Shell(..)
                | Shape::Graded { .. }
                | Shape::Function { .. }
                | Shape::Set { blend: Some(_), .. }
        );
        if reads_distances && shapes[id].children().any(|child| shapes.written_out(child) > 2) {
            return Ok(scene.clone());
        }
        pending.extend(shapes[id].children());
    }
    scene.with_family(Some(Family::MinMax))
}

impl Template {
    pub fn new(scene: &Scene) -> Result<Self> {
        let ranged =
            scene.parameters.iter().filter_map(|p| Some((p.name.clone(), p.range?, p.value)));
        let free: Vec<_> = ranged.filter(|(_, [min, max], _)| min < max).collect();
        if free.is_empty() {
            return Err(Error::input(
                "the template has no parameter with a `min` and a greater `max`",
            )
            .help("write those to fit as `name: {value: 1, min: 0, max: 10}`"));
        }
        if free.len() > isograde_core::limits::FITTED_PARAMETERS {
            return Err(Error::input(format!(
                "at most {} parameters can be fitted",
                isograde_core::limits::FITTED_PARAMETERS
            )));
        }
        Ok(Self { scene: sharpened(scene)?, free })
    }

    /// The template's own values, scaled and clamped to the unit cube.
    pub fn start(&self) -> Vec<f64> {
        self.free
            .iter()
            .map(|(_, [min, max], value)| ((value - min) / (max - min)).clamp(0.0, 1.0))
            .collect()
    }

    /// The value of a parameter that lies `share` of the way from its `min` to its `max`.
    pub fn value(&self, index: usize, share: f64) -> f64 {
        let [min, max] = self.free[index].1;
        (min + (max - min) * share).clamp(min, max)
    }

    /// `None` where the values make no valid scene, as with a negative radius.
    fn program(&self, x: &[f64]) -> Option<Arc<Program>> {
        let values = self
            .free
            .iter()
            .zip(x)
            .enumerate()
            .map(|(i, ((name, ..), share))| (name.as_str(), self.value(i, *share)));
        Program::new(&self.scene.with_parameters(values).ok()?.model, &[]).ok().map(Arc::new)
    }

    /// The program at `x`, and for each parameter the pair of programs for a finite difference. The
    /// step goes backward if a forward one leaves the range or makes no valid scene; if both do,
    /// the pair is `None`.
    fn programs(&self, x: &[f64]) -> Option<(Arc<Program>, Vec<Option<PerturbedPrograms>>)> {
        const STEP: f64 = 1e-7;
        /// Fewer are compiled sooner than another thread wakes.
        const PROGRAMS_PER_TASK: usize = 32;
        let here = self.program(x)?;
        let neighbours = |index: usize| {
            [STEP, -STEP]
                .into_iter()
                .filter(|step| (0.0..=1.0).contains(&(x[index] + step)))
                .find_map(|step| {
                    let mut moved = x.to_vec();
                    moved[index] += step;
                    Some(PerturbedPrograms {
                        programs: [Arc::clone(&here), self.program(&moved)?],
                        step,
                    })
                })
        };
        let batches = parallel::ranges(x.len(), PROGRAMS_PER_TASK);
        let found = parallel::tasks(batches, |batch| batch.map(neighbours).collect::<Vec<_>>());
        Some((Arc::clone(&here), found.into_iter().flatten().collect()))
    }

    /// The parameters that each primitive depends on.
    pub fn groups(&self, x: &[f64]) -> Vec<Vec<usize>> {
        self.programs(x)
            .map(|(program, neighbours)| Sensitivity::new(&program, &neighbours).groups())
            .unwrap_or_default()
    }
}

impl<'a> Objective<'a> {
    pub fn new(
        template: &'a Template,
        mut points: Vec<DVec3>,
        loss: Loss,
        scale: f64,
        budget: &'a Budget,
    ) -> Self {
        Self { template, point_set: PointSet::new(&mut points), points, loss, scale, budget }
    }

    /// The field at each point, or `None` if `x` makes no valid scene.
    pub fn residuals(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.point_set.geometry(&*self.template.program(x)?).ok()
    }

    /// The loss at a residual, which is its square near zero, and the residual's weight in
    /// iteratively reweighted least squares.
    pub fn penalty(&self, residual: f64) -> (f64, f64) {
        let (size, scale) = (residual.abs(), self.scale);
        match self.loss {
            Loss::Huber if size > scale => (scale * (2.0 * size - scale), scale / size),
            Loss::Squared | Loss::Huber => (size * size, 1.0),
            Loss::Cauchy => {
                let excess = (size / scale).powi(2);
                (scale * scale * excess.ln_1p(), 1.0 / (1.0 + excess))
            }
        }
    }

    /// As [`Problem::linearize`], even once the time is up.
    pub fn linearized(&self, x: &[f64]) -> Option<Linearized> {
        let (program, neighbours) = self.template.programs(x)?;
        let sensitivity = Sensitivity::new(&program, &neighbours);
        // Fixed batches keep the order of the sums, and so the result, the same on any threads.
        let batches = parallel::tasks(
            self.points.chunks(self.points.len().div_ceil(16).max(2048)),
            |points| {
                let mut sums = Linearized::zeros(x.len());
                let mut slopes = vec![0.0; x.len()];
                let mut differentiator = sensitivity.differentiator();
                for point in points {
                    slopes.fill(0.0);
                    let residual = differentiator.at(*point, &mut slopes);
                    sums.add_row(residual, &slopes, self.penalty(residual).1);
                }
                sums
            },
        );
        batches.into_iter().reduce(Linearized::plus)
    }
}

impl Problem for Objective<'_> {
    /// The mean loss.
    fn cost(&self, x: &[f64]) -> f64 {
        let total = |residuals: Vec<f64>| {
            residuals.iter().map(|residual| self.penalty(*residual).0).sum::<f64>()
        };
        self.residuals(x).map(total).filter(|total| total.is_finite()).unwrap_or(f64::INFINITY)
            / self.points.len() as f64
    }

    fn linearize(&self, x: &[f64]) -> Option<Linearized> {
        if self.budget.is_spent() { None } else { self.linearized(x) }
    }

    fn bounds(&self, _: usize) -> [f64; 2] {
        [0.0, 1.0]
    }
}
