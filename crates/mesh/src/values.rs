//! The numbers that a volume mesh carries: fractions, properties, attributes and membership of
//! sets.

use glam::DVec3;
use isograde_core::error::{Result, Warning, WarningKind, Warnings};
use isograde_core::model::anisotropy::TensorKind;
use isograde_core::model::anisotropy::constants::Constant;
use isograde_core::model::detail::Detail;
use isograde_core::model::mixing::{MixedProperty, TensorMixer};
use isograde_core::model::property::Property;
use isograde_core::model::{Model, material};
use isograde_core::{parallel, run};
use isograde_eval::{Cells, Probe, Tape, scattered};
use isograde_sample::directions::AXIS_NAMES;
use isograde_sample::{Evaluator, SampleOptions, Selection};
use isograde_scene::Scene;

use super::VolumeMesh;
use super::solver_model::Fem;

/// A named number for each element or node.
pub type Column = (String, Vec<f64>);

/// Every property that can be mixed. One that solvers know must be there for all materials or none.
/// The constants of a tensor with directions are left to that tensor.
pub fn properties(model: &Model, warnings: &mut Warnings) -> Result<Vec<(String, MixedProperty)>> {
    let mut properties = Vec::new();
    let kinds: Vec<TensorKind> = TensorMixer::of_directional(model)?.kinds().collect();
    for name in model.property_names() {
        let kind = TensorKind::of_property(name).filter(|kind| model.is_directional(*kind));
        let is_of_tensor = kind.is_some_and(|kind| kinds.contains(&kind));
        match MixedProperty::new(model, name) {
            _ if is_of_tensor && Constant::named(name).is_some() => {}
            Err(_) if is_of_tensor => {}
            Ok(property) => properties.push((name.to_owned(), property)),
            Err(error) if Property::is_for_solvers(name) => {
                let gap = kind.and_then(|kind| TensorMixer::new(model, &[kind]).err());
                return Err(gap.unwrap_or(error));
            }
            Err(error) => warnings
                .say(WarningKind::NoEffect, format!("`{name}` is left out: {}", error.message())),
        }
    }
    Ok(properties)
}

impl Fem {
    /// The id of each element's main material, from 1.
    pub fn material_ids(&self) -> Vec<i32> {
        self.of_mixtures(|mixture| 1 + material::dominant(mixture) as i32)
    }

    /// A warning of the properties that mean nothing to a solver's file.
    pub fn unknown_properties(&self, file: &str) -> Option<Warning> {
        let names = self.properties.iter().filter(|(name, _)| Property::named(name).is_none());
        let names: Vec<String> = names.map(|(name, _)| format!("`{name}`")).collect();
        let verb = if names.len() == 1 { "has" } else { "have" };
        let warning = Warning::new(
            WarningKind::NoEffect,
            format!("{} {verb} no effect on {file}", names.join(", ")),
        );
        let known: Vec<&str> = Property::for_solvers().map(Property::name).collect();
        let help =
            format!("its materials have {}, and their directional constants", known.join(", "));
        (!names.is_empty()).then(|| warning.help(help))
    }

    /// A column for each fraction, each property and each of the scene's sets, which is 1 for
    /// members and else 0. Each is worked out as it is taken, to spare memory.
    pub fn element_columns(&self) -> impl Iterator<Item = Column> {
        let fractions = self.scene.model.materials.iter().enumerate();
        let fractions = fractions.map(|(index, m)| {
            (format!("fraction_{}", m.name), self.of_mixtures(|mixture| mixture[index]))
        });
        let properties = self.properties.iter().map(|(name, own)| (name.clone(), self.values(own)));
        let sets = self.sets.iter().map(|set| {
            membership(&format!("set_{}", set.name), &set.elements, self.mesh.element_count())
        });
        fractions.chain(properties).chain(self.tensor_columns()).chain(sets)
    }

    /// The directional constants that all materials have, and each tensor in the scene's axes.
    fn tensor_columns(&self) -> impl Iterator<Item = Column> {
        self.directions.iter().flat_map(|directions| {
            let named = self.scene.model.named_fields().filter_map(Constant::named);
            let constants = named.filter(|own| directions.kinds.contains(&own.kind()));
            let constants = constants.map(|own| {
                (own.to_string(), directions.column(|at| own.of(&directions.entries[at].own)))
            });
            let in_scene =
                parallel::map(directions.entries.len(), |at| directions.entries[at].in_scene());
            let entries = directions
                .kinds
                .iter()
                .flat_map(|kind| kind.entries().map(move |entry| (*kind, entry)));
            constants.chain(entries.map(move |(kind, entry)| {
                (kind.entry_name(entry), directions.column(|at| in_scene[at].entry(kind, entry)))
            }))
        })
    }

    /// The material's three axes, each with x, y and z for one element after another. There are
    /// none if the scene has no directions.
    pub fn axis_columns(&self) -> impl Iterator<Item = Column> {
        self.directions.iter().flat_map(|directions| {
            (0..3).map(|axis| {
                let elements = 0..self.mesh.element_count();
                let axes = elements
                    .flat_map(|element| (directions.of(element).axes.col(axis) + 0.0).to_array());
                (AXIS_NAMES[axis].to_owned(), axes.collect())
            })
        })
    }

    /// A column for each attribute, and for each of the scene's sets, which is 1 for members and
    /// else 0. Fails if an attribute has no value at a node.
    pub fn node_columns(&self) -> Result<Vec<Column>> {
        let names: Vec<&str> = self.scene.model.attribute_names().collect();
        let mut columns = if names.is_empty() {
            Vec::new()
        } else {
            // A node that stands off the object may be where an attribute has no value.
            let VolumeMesh { nodes, feet, .. } = &self.mesh;
            point_columns(&self.scene, &names, if feet.is_empty() { nodes } else { feet })?
        };
        let count = self.mesh.nodes.len();
        columns.extend(
            self.sets
                .iter()
                .map(|set| membership(&format!("node_set_{}", set.name), &set.nodes, count)),
        );
        Ok(columns)
    }

    /// A property in each element.
    pub fn values(&self, property: &MixedProperty) -> Vec<f64> {
        parallel::flat_map(self.mesh.element_count(), |elements| {
            let (mut property, mut mixture, mut locals) =
                (property.clone(), Vec::new(), Vec::new());
            let values = elements.map(|element| {
                self.mesh.mixture(element, &mut mixture);
                locals.clear();
                locals.extend(self.locals.iter().map(|means| f64::from(means[element])));
                property.at(&mixture, &locals)
            });
            values.collect()
        })
    }

    fn of_mixtures<T: Send>(&self, value: impl Fn(&[f64]) -> T + Sync) -> Vec<T> {
        parallel::flat_map(self.mesh.element_count(), |elements| {
            let mut mixture = Vec::new();
            let values = elements.map(|element| {
                self.mesh.mixture(element, &mut mixture);
                value(&mixture)
            });
            values.collect()
        })
    }
}

/// For each property that varies within a material, its mean over that material in each element.
pub fn locals(scene: &Scene, mesh: &VolumeMesh) -> Result<Vec<Vec<f32>>> {
    let variables = &scene.model.variables;
    if variables.is_empty() {
        return Ok(Vec::new());
    }
    let evaluator = Evaluator::of_solid(scene, &[])?;
    let elements: Vec<usize> = (0..mesh.element_count()).collect();
    let read = variables.iter().flat_map(|variable| variable.formula.shapes.iter().copied());
    let detail = Detail::of(&scene.model, read);
    let margin = elements.iter().map(|element| mesh.radius(*element)).fold(0.0, f64::max);
    let center = |element: &usize| mesh.center(*element);
    let means = scattered::map(&evaluator.program, &elements, center, margin, |tape, group| {
        let mut probe = Probe::new(&evaluator.program);
        let means = group.iter().map(|element| {
            run::checkpoint()?;
            Ok(means_in(&evaluator, &mut probe, tape, mesh, detail, **element))
        });
        let means = means.collect::<Result<_>>()?;
        probe.batch.log.check().map(|()| means)
    })?;
    Ok((0..variables.len()).map(|index| means.iter().map(|own| own[index]).collect()).collect())
}

/// Each variable's mean over one element, weighted by the fraction of its material.
fn means_in(
    evaluator: &Evaluator,
    probe: &mut Probe,
    tape: &Tape,
    mesh: &VolumeMesh,
    detail: Detail,
    element: usize,
) -> Vec<f32> {
    let variables = &evaluator.scene.model.variables;
    let mut sums = vec![[0.0; 2]; variables.len()];
    let samples = detail.samples_in(mesh.volume(element), mesh.element.is_flat());
    for p in mesh.mean_points(element, samples) {
        probe.at(tape, p, |batch, job| {
            let mixture = evaluator.mixture(batch, job, false);
            for (variable, [sum, weight]) in variables.iter().zip(&mut sums) {
                let share = mixture[variable.material];
                let values = batch.variable(job, variable, &[share], Cells::FIRST);
                *sum += share * values[0];
                *weight += share;
                batch.recycle(values);
            }
        });
    }
    let means = variables.iter().zip(sums).map(|(variable, [sum, weight])| {
        if weight > 0.0 {
            return (sum / weight) as f32;
        }
        // The points missed the material, so the centre has to stand for it.
        let share = f64::from(mesh.fractions[variable.material][element]);
        probe.at(tape, mesh.center(element), |batch, job| {
            batch.geometry[0] = batch.geometry[0].max(2.0 * job.noise());
            batch.variable(job, variable, &[share], Cells::FIRST)[0] as f32
        })
    });
    means.collect()
}

/// Fields at points on or in the object, with the fill continued past its surface.
pub fn point_columns(scene: &Scene, fields: &[&str], points: &[DVec3]) -> Result<Vec<Column>> {
    let selection = Selection::new(
        &scene.model,
        &SampleOptions::with_fields(fields.iter().copied()).extended(),
    )?;
    let rows = Evaluator::of_solid(scene, &[])?.rows(&selection, points, None)?;
    let column = |(index, name)| (name, rows.values.column(index).to_vec());
    Ok(rows.columns.iter().cloned().enumerate().map(column).collect())
}

fn membership(name: &str, members: &[u32], count: usize) -> Column {
    let mut values = vec![0.0; count];
    members.iter().for_each(|member| values[*member as usize] = 1.0);
    (name.to_owned(), values)
}
