//! Each element's mean axes, and its tensors in those.
//!
//! An element's share of each phase is known from the mesh. Where a phase's axes vary, that share
//! is spread over the element's Gauss points, and all are mixed as the parts of any mixture are.

use glam::{DMat3, DVec3};
use isograde_core::error::Result;
use isograde_core::model::Model;
use isograde_core::model::anisotropy::{OrientedTensors, PhaseAxes, TensorKind};
use isograde_core::model::mixing::{Constituent, TensorMixer};
use isograde_core::{memory, run};
use isograde_eval::{Program, Tape, scattered};
use isograde_sample::directions::DirectionProbe;

use super::VolumeMesh;
use super::composition::PURE;

/// The axes and tensors of a mesh's elements.
pub struct ElementDirections {
    /// The tensors that some material has directional constants of. The others are zero here.
    pub kinds: Vec<TensorKind>,
    /// Those that differ. Elements of one pure phase with fixed axes share an entry.
    pub entries: Vec<OrientedTensors>,
    /// For each element, its entry.
    pub of_element: Vec<u32>,
    /// The most that a phase's x strays from its mean within any element, in degrees.
    pub widest_turn: f64,
}

struct Averager<'a> {
    model: &'a Model,
    mesh: &'a VolumeMesh,
    locals: &'a [Vec<f32>],
    probe: DirectionProbe<'a>,
}

impl ElementDirections {
    /// `None` if the model has no directions. `locals` has each variable's mean in each element.
    /// Fails if an element's axes are undefined, or its constants are not positive definite.
    pub fn new(model: &Model, mesh: &VolumeMesh, locals: &[Vec<f32>]) -> Result<Option<Self>> {
        if model.phases.fill.is_none() {
            return Ok(None);
        }
        let (mixer, shares) = (TensorMixer::of_directional(model)?, mesh.phase_fractions());
        let (mut of_element, mut representatives) = (Vec::new(), Vec::new());
        let mut entry_of_phase = vec![None; shares.len()];
        for element in 0..mesh.element_count() {
            let is_fixed = |phase: &usize| {
                let phase = &model.phases.list[*phase];
                matches!(phase.axes, PhaseAxes::Fixed(_)) && mixer.is_fixed(phase.material)
            };
            let mut add = || {
                representatives.push(element);
                representatives.len() as u32 - 1
            };
            of_element.push(
                match shares.iter().position(|own| own[element] >= PURE).filter(is_fixed) {
                    Some(phase) => *entry_of_phase[phase].get_or_insert_with(add),
                    None => add(),
                },
            );
        }
        let bytes = 3 * representatives.len() * size_of::<OrientedTensors>();
        memory::require(bytes as f64, "the tensors of so many elements", "use larger elements")?;

        let program = &Program::of_solid(model, &[])?;
        let margin =
            representatives.iter().map(|element| mesh.radius(*element)).fold(0.0, f64::max);
        let center = |element: &usize| mesh.center(*element);
        let means = scattered::map(program, &representatives, center, margin, |tape, group| {
            run::checkpoint()?;
            let probe = DirectionProbe::new(model, program, mixer.clone());
            let mut averager = Averager { model, mesh, locals, probe };
            group.iter().map(|element| averager.mean(tape, **element)).collect()
        })?;
        let widest_turn = means.iter().map(|(_, turn)| *turn).fold(0.0, f64::max);
        let entries = means.into_iter().map(|(entry, _)| entry).collect();
        Ok(Some(Self { kinds: mixer.kinds().collect(), entries, of_element, widest_turn }))
    }

    /// A line for the summary, if the axes turn within elements.
    pub fn line(&self) -> Option<String> {
        (self.widest_turn >= 0.05).then(|| {
            format!(
                "within an element, the material's x strays up to {:.1}° from its mean",
                self.widest_turn
            )
        })
    }

    /// An element's axes and tensors.
    pub fn of(&self, element: usize) -> &OrientedTensors {
        &self.entries[self.of_element[element] as usize]
    }

    /// A number for each element, which `value` gives for each entry by its index.
    pub fn column(&self, value: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let values = isograde_core::parallel::map(self.entries.len(), value);
        self.of_element.iter().map(|entry| values[*entry as usize] + 0.0).collect()
    }
}

impl Averager<'_> {
    /// An element's material, and the most that a phase's x strays from its mean there.
    fn mean(&mut self, tape: &Tape, element: usize) -> Result<(OrientedTensors, f64)> {
        let shares = self.mesh.phase_fractions().iter().map(|own| f64::from(own[element]));
        let is_pure = shares.clone().any(|share| share >= f64::from(PURE));
        let present =
            shares.enumerate().filter(|(_, share)| *share > if is_pure { 0.5 } else { 0.0 });
        let total: f64 = present.clone().map(|(_, share)| share).sum();
        let (mut mixture, mut turn) = (Vec::new(), 0f64);
        for (phase, share) in present {
            let (all, material) =
                (self.axes(tape, element, phase, is_pure)?, self.model.phases.list[phase].material);
            let fibres =
                all.iter().map(|axes| axes.x_axis * axes.x_axis.dot(all[0].x_axis).signum());
            let mean = fibres.clone().sum::<DVec3>();
            turn = fibres.map(|fibre| fibre.angle_between(mean).to_degrees()).fold(turn, f64::max);
            let share = share / total / all.len() as f64;
            mixture.extend(all.into_iter().map(|axes| Constituent { share, material, axes }));
        }
        let locals: Vec<f64> = self.locals.iter().map(|means| f64::from(means[element])).collect();
        let (mixer, center) = (&mut self.probe.mixer, self.mesh.center(element));
        let mixed = mixer.mix(&mixture, &locals);
        Ok((mixed.map_err(|fault| mixer.refusal(self.model, fault, &locals, center))?, turn))
    }

    /// A phase's axes at the points of an element. Unless it fills the element, it need not be at a
    /// point where they are undefined, and any other will do.
    fn axes(
        &mut self,
        tape: &Tape,
        element: usize,
        phase: usize,
        is_pure: bool,
    ) -> Result<Vec<DMat3>> {
        if let PhaseAxes::Fixed(axes) = self.model.phases.list[phase].axes {
            return Ok(vec![axes]);
        }
        let points = self.mesh.gauss_points(element).into_iter();
        let mut found: Vec<Result<DMat3>> =
            points.map(|p| self.probe.axes(phase, tape, p)).collect();
        if !is_pure && found.iter().any(Result::is_ok) {
            found.retain(Result::is_ok);
        }
        found.into_iter().collect()
    }
}
