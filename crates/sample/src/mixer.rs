//! A property of the mixture at each of a batch's samples.

use isograde_core::math::Real;
use isograde_core::model::Model;
use isograde_core::model::mixing::MixedProperty;
use isograde_eval::{Batch, Cells, Job};

/// Mixes one property, whose value within a material may vary from point to point.
pub struct Mixer<R> {
    property: MixedProperty,
    /// Each variable that the property reads, with its values on the batch.
    variables: Vec<(usize, Vec<R>)>,
    /// The value of each of the model's variables at the current sample.
    locals: Vec<f64>,
}

impl<R: Real> Mixer<R> {
    /// Evaluates the variables that the property reads. `fractions` gives a material's buffer,
    /// which must be valid in `cells`.
    pub fn new<'a>(
        model: &Model,
        property: &MixedProperty,
        (batch, job, cells): (&mut Batch<R>, &Job<R>, Cells),
        fractions: impl Fn(usize) -> &'a [R],
    ) -> Self
    where
        R: 'a,
    {
        let needed = property.variables().into_iter().filter(|_| cells.any());
        let variables = needed.map(|index| {
            let variable = &model.variables[index];
            (index, batch.variable(job, variable, fractions(variable.material), cells))
        });
        let locals = vec![0.0; model.variables.len()];
        Self { property: property.clone(), variables: variables.collect(), locals }
    }

    /// The property at one sample of the batch, where the materials' fractions are `mixture`.
    pub fn at(&mut self, mixture: &[f64], index: usize, lane: usize) -> f64 {
        for (variable, values) in &self.variables {
            self.locals[*variable] = values[index].lane(lane);
        }
        self.property.at(mixture, &self.locals)
    }

    pub fn recycle(self, batch: &mut Batch<R>) {
        self.variables.into_iter().for_each(|(_, values)| batch.recycle(values));
    }
}
