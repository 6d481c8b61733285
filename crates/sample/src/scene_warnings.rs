//! The warnings that `check` gives about a scene, for the other operations that they affect.
//!
//! An operation that samples fields meets a faulty grading by itself, and names a point that it has
//! used. The others look for one as `check` does, on a coarse grid.

use isograde_core::error::{Error, ErrorKind, Result, Warning, WarningKind, Warnings};
use isograde_core::math::brief;
use isograde_core::model::fidelity;
use isograde_core::model::shape::Shape;
use isograde_scene::Scene;

use crate::integrate::Totals;
use crate::{Grid, Quantity, Selection, grid_warnings, solid_bounds};

/// A relative standard error above this gets a warning. Twice this is the 0.5% that a volume is
/// otherwise good to.
const TOLERATED_ERROR: f64 = 0.0025;

/// How much of a scene an operation's result depends on.
#[derive(Clone, Copy, PartialEq)]
pub enum Uses {
    /// Only the object's shape, so that nothing in the fill is warned of.
    Geometry,
    /// The shape, and the materials within it.
    GeometryAndFill,
}

/// The warnings of [`fidelity`], for just the shapes that these fields read.
pub fn of_fields(scene: &Scene, selection: &Selection) -> Vec<Warning> {
    let has_attribute = selection.has(|field| matches!(field, Quantity::Attribute(_)));
    fidelity::warnings(
        &scene.model,
        selection.needs_fractions() || has_attribute,
        &selection.shapes(),
    )
}

/// Adds the warnings of gradings and of [`fidelity`], for an operation on the whole object. Call it
/// after the operation's own warnings, so that no grading is named twice.
pub fn add_of_object(scene: &Scene, uses: Uses, warnings: &mut Warnings) -> Result<()> {
    let model = &scene.model;
    let is_graded = model.shapes.ids().any(|id| matches!(model.shapes[id], Shape::Graded { .. }));
    if is_graded {
        let trial = || grid_warnings::trial_run(scene, &Grid::of(scene)?, solid_bounds(scene)?);
        for warning in unless_refused(trial())? {
            if warning.position().is_some() && !warnings.has_one_at(&warning) {
                warnings.add(warning);
            }
        }
    }
    warnings.add_all(fidelity::warnings(model, uses == Uses::GeometryAndFill, &[]));
    Ok(())
}

/// Warns if `bounds` cut the object off, for an operation that has no grid of its own.
pub fn cut_off(scene: &Scene) -> Result<Option<Warning>> {
    unless_refused(Grid::of(scene).and_then(|grid| grid_warnings::cut_off(scene, &grid)))
}

/// Turns an error in the input into an empty result. A fault in what the operation does not use,
/// such as the scene's grid, is no reason to refuse it.
fn unless_refused<T: Default>(outcome: Result<T>) -> Result<T> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Input => Ok(T::default()),
        other => other,
    }
}

/// Warns of an empty object, of materials with no volume, and of a large error in the integrals.
/// Only materials whose index passes `is_used` are reported as absent.
pub fn of_volumes(scene: &Scene, totals: &Totals, is_used: impl Fn(usize) -> bool) -> Vec<Warning> {
    let mut warnings = if totals.volumes[0] == 0.0 {
        vec![Error::empty_object("the object is empty").into_warning(WarningKind::Empty)]
    } else {
        let is_fine = |material: usize| totals.volumes[material + 1] > 0.0 || !is_used(material);
        grid_warnings::absent_materials(scene, is_fine)
    };
    if totals.standard_error() > TOLERATED_ERROR {
        let error = brief(200.0 * totals.standard_error(), 2);
        let message = format!("some part is so thin that its volume may be off by {error}%");
        warnings.push(
            Warning::new(WarningKind::Inaccurate, message)
                .help("for an exact volume, write its surface with `isograde mesh`"),
        );
    }
    warnings
}
