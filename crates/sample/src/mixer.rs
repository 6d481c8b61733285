//! A property of the mixture at each of a batch's samples.

use isograde_core::math::Real;
use isograde_core::model::Model;
use isograde_core::model::mixing::MixedProperty;
use isograde_eval::{Batch, Cells, Job};

pub struct Mixer<R> {
    property: MixedProperty,
    /// Each variable that the property reads, with its values on the batch.
    variables: Vec<(usize, Vec<R>)>,
    locals: Vec<f64>,
}

impl<R: Real> Mixer<R> {
    /// `fractions` gives a material's buffer, which must hold in `cells`.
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

    /// `mixture` is the fractions at that sample.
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
