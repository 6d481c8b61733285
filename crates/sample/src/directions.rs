//! A material's axes and tensors at single points, in double precision.
//!
//! The phases' fractions come from the model's fill of phases. An orientation that varies reads
//! gradients, which dual numbers give.

use glam::{DMat3, DVec3};
use isograde_core::error::Result;
use isograde_core::math::Dual;
use isograde_core::model::Model;
use isograde_core::model::anisotropy::constants::Constant;
use isograde_core::model::anisotropy::{
    OrientationInputs, OrientedTensors, PhaseAxes, TensorKind, Tensors,
};
use isograde_core::model::expression::Formula;
use isograde_core::model::fill::Fill;
use isograde_core::model::mixing::{Constituent, MixedProperty, TensorMixer};
use isograde_core::model::shape::ShapeId;
use isograde_eval::{Batch, Cells, Job, Probe, Program, Tape};

/// The names of the material's axes as fields.
pub const AXIS_NAMES: [&str; 3] = ["axis_x", "axis_y", "axis_z"];

/// A field that follows from a point's axes and tensors.
#[derive(Clone, Copy)]
pub enum DirectedField {
    /// One of the material's axes, as a unit vector.
    Axis(usize),
    /// An entry of a tensor, in the scene's axes.
    Entry(TensorKind, [usize; 2]),
    /// A constant, in the material's own axes.
    Constant(Constant),
}

/// Evaluates axes and tensors, with the scratch space that this needs.
pub struct DirectionProbe<'a> {
    model: &'a Model,
    program: &'a Program,
    /// Mixes the tensors that are wanted.
    pub mixer: TensorMixer,
    values: Probe<'a>,
    slopes: Probe<'a, Dual<f64>>,
    /// The variables that the mixer reads, and the value of each of the model's.
    variables: Vec<usize>,
    locals: Vec<f64>,
    /// A buffer for each phase's fraction.
    shares: Vec<Vec<f64>>,
    mixture: Vec<Constituent>,
    /// Whether any material has directions. If none does, an `orient` is there for its axes alone.
    has_directional: bool,
}

struct DualInputs<'a, 'p> {
    program: &'p Program,
    batch: &'a mut Batch<'p, Dual<f64>>,
    job: &'a Job<'a, Dual<f64>>,
}

impl DirectedField {
    /// The names that stand for several fields: the axes, and each of the tensors.
    pub const GROUPS: [&str; 4] =
        ["axes", "stiffness", "conductivity_tensor", "thermal_expansion_tensor"];

    /// The fields that a name stands for, each with its own name. It is empty for any other name.
    pub fn named(name: &str) -> Vec<(String, Self)> {
        if let Some(constant) = Constant::named(name) {
            return vec![(name.to_owned(), Self::Constant(constant))];
        }
        let axes = (0..3).map(|axis| (0, AXIS_NAMES[axis].to_owned(), Self::Axis(axis)));
        let entries = (1..).zip(TensorKind::ALL).flat_map(|(group, kind)| {
            kind.entries()
                .map(move |entry| (group, kind.entry_name(entry), Self::Entry(kind, entry)))
        });
        let chosen = axes
            .chain(entries)
            .filter(|(group, own, _)| own == name || Self::GROUPS[*group] == name);
        chosen.map(|(_, name, field)| (name, field)).collect()
    }

    /// The tensor that it needs, if any.
    pub fn kind(self) -> Option<TensorKind> {
        match self {
            Self::Axis(_) => None,
            Self::Entry(kind, _) => Some(kind),
            Self::Constant(constant) => Some(constant.kind()),
        }
    }

    /// How many numbers it has.
    pub fn components(self) -> usize {
        if matches!(self, Self::Axis(_)) { 3 } else { 1 }
    }

    /// Its components, from a material and its tensors in the scene's axes. They are zero in void.
    pub fn of(self, found: Option<&(OrientedTensors, Tensors)>) -> DVec3 {
        let Some((oriented, in_scene)) = found else { return DVec3::ZERO };
        // Adding zero turns −0 into 0.
        0.0 + match self {
            Self::Axis(axis) => oriented.axes.col(axis),
            Self::Entry(kind, entry) => DVec3::splat(in_scene.entry(kind, entry)),
            Self::Constant(constant) => DVec3::splat(constant.of(&oriented.own)),
        }
    }
}

impl<'a> DirectionProbe<'a> {
    /// `program` must be the model's.
    pub fn new(model: &'a Model, program: &'a Program, mixer: TensorMixer) -> Self {
        let mut values = Probe::new(program);
        Self {
            model,
            program,
            variables: mixer.variables(),
            has_directional: (0..model.materials.len()).any(|own| mixer.is_directional(own)),
            mixer,
            shares: model.phases.list.iter().map(|_| values.batch.buffer()).collect(),
            values,
            slopes: Probe::first_order(program),
            locals: vec![0.0; model.variables.len()],
            mixture: Vec::new(),
        }
    }

    /// The material at a point. It is `None` outside the object unless `extend`, and there also if
    /// it is undefined. Within the object that is an error.
    pub fn at(&mut self, tape: &Tape, p: DVec3, extend: bool) -> Result<Option<OrientedTensors>> {
        let is_solid = self.evaluate(tape, p, self.model.fill_of_phases(), (extend, false))?;
        match self.mix(tape, p) {
            Err(_) if !is_solid => Ok(None),
            found => found,
        }
    }

    /// The material that a fill of phases gives at a point, which counts as within the object even
    /// if it lies a little outside.
    pub fn within(
        &mut self,
        tape: &Tape,
        p: DVec3,
        fill: &Fill,
    ) -> Result<Option<OrientedTensors>> {
        self.evaluate(tape, p, fill, (true, true))?;
        self.mix(tape, p)
    }

    /// Has it also work out what this property needs, for [`Self::scalar`].
    pub fn reading(mut self, property: &MixedProperty) -> Self {
        let new: Vec<usize> =
            property.variables().into_iter().filter(|own| !self.variables.contains(own)).collect();
        self.variables.extend(new);
        self
    }

    /// A property at the last point.
    pub fn scalar(&self, property: &mut MixedProperty) -> f64 {
        let mut fractions = vec![0.0; self.model.materials.len()];
        self.mixture.iter().for_each(|part| fractions[part.material] += part.share);
        property.at(&fractions, &self.locals)
    }

    /// Each phase that is present at a point, with its fraction, from the last [`Self::at`].
    pub fn phases(&self) -> impl Iterator<Item = (usize, f64)> {
        self.shares.iter().map(|share| share[0]).enumerate().filter(|(_, share)| *share > 0.0)
    }

    /// The phases' fractions by a fill, and the variables. Returns whether the point is solid.
    fn evaluate(
        &mut self,
        tape: &Tape,
        p: DVec3,
        fill: &Fill,
        (extend, is_within): (bool, bool),
    ) -> Result<bool> {
        let (model, shares) = (self.model, &mut self.shares);
        let work = |batch: &mut Batch<f64>, job: &Job<f64>| {
            batch.fractions(job, fill, extend, Cells::FIRST, shares);
            for &index in &self.variables {
                let variable = &model.variables[index];
                let phases = model.phases.list.iter().zip(&*shares);
                let own = phases.filter(|(phase, _)| phase.material == variable.material);
                let share: f64 = own.map(|(_, share)| share[0]).sum();
                if share > 0.0 {
                    let values = batch.variable(job, variable, &[share], Cells::FIRST);
                    self.locals[index] = values[0];
                    batch.recycle(values);
                }
            }
        };
        if is_within {
            self.values.within(tape, p, work)
        } else {
            self.values.at(tape, p, work)
        }
        self.values.batch.log.check().map(|()| self.values.batch.geometry[0] >= 0.0)
    }

    fn mix(&mut self, tape: &Tape, p: DVec3) -> Result<Option<OrientedTensors>> {
        self.mixture.clear();
        for phase in 0..self.shares.len() {
            let (share, material) = (self.shares[phase][0], self.model.phases.list[phase].material);
            if share > 0.0 {
                let axes = self.axes(phase, tape, p)?;
                self.mixture.push(Constituent { share, material, axes });
            }
        }
        let mixed = (!self.mixture.is_empty()).then(|| self.mixer.mix(&self.mixture, &self.locals));
        mixed.transpose().map_err(|fault| self.mixer.refusal(self.model, fault, &self.locals, p))
    }

    /// The axes of a phase at a point, whether or not it is present there. Fails if they are
    /// undefined, unless the material is isotropic and so needs none.
    pub fn axes(&mut self, phase: usize, tape: &Tape, p: DVec3) -> Result<DMat3> {
        let (phase, program) = (&self.model.phases.list[phase], self.program);
        let orientation = match &phase.axes {
            PhaseAxes::Fixed(axes) => return Ok(*axes),
            PhaseAxes::Varying(orientation) => orientation,
        };
        let found = self
            .slopes
            .at(tape, p, |batch, job| orientation.axes(&mut DualInputs { program, batch, job }));
        self.slopes.batch.log.check()?;
        let is_needed = self.mixer.is_directional(phase.material) || !self.has_directional;
        found.or_else(|cause| match is_needed {
            true => Err(orientation.refusal(&cause, Some(p))),
            false => Ok(DMat3::IDENTITY),
        })
    }
}

impl OrientationInputs for DualInputs<'_, '_> {
    fn value(&mut self, formula: &Formula) -> f64 {
        formula.expression.as_constant().unwrap_or_else(|| {
            let values = self.batch.formula(self.job, formula, None, Cells::FIRST);
            let value = values[0].value;
            self.batch.recycle(values);
            value
        })
    }

    fn gradient(&mut self, shape: ShapeId) -> DVec3 {
        let field = self.batch.root(self.job, self.program.root(shape), Cells::FIRST);
        let gradient = field[0].slope.into();
        self.batch.recycle(field);
        gradient
    }
}
