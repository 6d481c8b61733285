//! Evaluates a case's expressions at points of the mesh.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::model::Model;
use isograde_core::model::expression::Formula;
use isograde_eval::{Cells, Probe, Program, scattered};

/// The model, compiled with the shapes that some expressions read.
pub struct Fields(Program);

impl Fields {
    pub fn new(model: &Model, formulas: &[&Formula]) -> Result<Self> {
        let shapes: Vec<_> = formulas.iter().flat_map(|own| own.shapes.clone()).collect();
        Program::of_solid(model, &shapes).map(Self)
    }

    /// Fails where it has no value, even just outside the object, where it would else count as zero.
    pub fn at(&self, formula: &Formula, places: &[DVec3]) -> Result<Vec<f64>> {
        if let Some(value) = formula.expression.as_constant() {
            return Ok(vec![value; places.len()]);
        }
        scattered::map(
            &self.0,
            places,
            |p| *p,
            0.0,
            |tape, group| {
                let mut probe = Probe::new(&self.0);
                let values = group.iter().map(|p| {
                    probe.within(tape, **p, |batch, job| {
                        let values = batch.formula(job, formula, None, Cells::FIRST);
                        let value = values[0];
                        batch.recycle(values);
                        value
                    })
                });
                let values = values.collect();
                probe.batch.log.check().map(|()| values)
            },
        )
    }

    pub fn vectors_at(&self, parts: &[Formula; 3], places: &[DVec3]) -> Result<Vec<DVec3>> {
        let [x, y, z] = parts.each_ref().map(|part| self.at(part, places));
        Ok(x?.into_iter().zip(y?).zip(z?).map(|((x, y), z)| DVec3::new(x, y, z)).collect())
    }
}
