//! Notices an object that is empty, cut off or poorly resolved, and materials that appear nowhere.

use glam::DVec3;
use isograde_core::error::{Result, Warning, WarningKind};
use isograde_core::math::{Aabb, frame_along};
use isograde_core::parallel;
use isograde_scene::Scene;

use super::integrate::{Effort, integrate};
use super::lost::{self, Resolved};
use super::{Grid, Quantity, SampleOptions, Sampler, Selection, flush};

/// The warnings of [`absences`] and [`of_grid`], once the whole grid has been sampled after a call
/// of [`Sampler::watch`].
pub fn of_sampled_grid(sampler: &Sampler) -> Result<Vec<Warning>> {
    let Sampler { scene, grid, selection, .. } = sampler;
    let others = beside_lost(scene, grid, selection, || sampler.take_lost())?;
    Ok([absences(sampler), others].concat())
}

/// The warnings that need no stored samples: of an object that is cut off, of features between the
/// samples, and of a contour that flush operands displace.
pub fn of_grid(scene: &Scene, grid: &Grid, selection: &Selection) -> Result<Vec<Warning>> {
    beside_lost(scene, grid, selection, || lost::features(scene, grid, Resolved::by(selection)))
}

fn beside_lost(
    scene: &Scene,
    grid: &Grid,
    selection: &Selection,
    lost: impl FnOnce() -> Result<Vec<Warning>> + Send,
) -> Result<Vec<Warning>> {
    let has_distance = selection.has(|field| matches!(field, Quantity::Distance));
    let flush = || if has_distance { flush::displaced_contour(scene, grid) } else { Ok(None) };
    let (lost, (cut, flush)) = parallel::join(lost, || (cut_off(scene, grid), flush()));
    Ok(cut?.into_iter().chain(lost?).chain(flush?).collect())
}

/// Warns if no sample lay inside the object, or else of the materials that none held. The whole
/// grid must have been sampled.
pub fn absences(sampler: &Sampler) -> Vec<Warning> {
    let findings = sampler.findings();
    if !findings.has_solid {
        return vec![
            Warning::new(
                WarningKind::Empty,
                "the object is empty, or thinner than a voxel: no sample lies inside it",
            )
            .help("give a smaller `--voxel` or `grid: {voxel}`, or look for the object with `isograde check`"),
        ];
    }
    if !sampler.selection.needs_fractions() {
        return Vec::new();
    }
    absent_materials(&sampler.scene, |material| findings.is_present[material])
}

/// Warns of each material whose index fails `is_present`. Beyond eight, they are only counted.
pub fn absent_materials(scene: &Scene, is_present: impl Fn(usize) -> bool) -> Vec<Warning> {
    const MOST_NAMED: usize = 8;
    let materials = scene.model.materials.iter().enumerate();
    let absent: Vec<_> = materials.filter(|(index, _)| !is_present(*index)).collect();
    let named = absent.iter().take(MOST_NAMED);
    let mut warnings: Vec<_> = named
        .map(|(_, m)| {
            Warning::new(WarningKind::Empty, format!("material `{}` appears nowhere", m.name))
                .help("use it in a `fill`; if it is in one, see that its `region` reaches into the object, and that a gradient's `by` has the right sign for its `range`")
        })
        .collect();
    if absent.len() > MOST_NAMED {
        warnings.push(Warning::new(
            WarningKind::Empty,
            format!("{} more materials appear nowhere", absent.len() - MOST_NAMED),
        ));
    }
    warnings
}

/// Samples the attributes, properties and gradings on a coarse grid, for their errors and warnings.
pub fn trial_run(scene: &Scene, grid: &Grid, bounds: Aabb) -> Result<Vec<Warning>> {
    let model = &scene.model;
    let varies = |name: &&str| model.variables.iter().any(|variable| variable.name == *name);
    let fields = model.attribute_names().chain(model.named_fields().filter(varies));
    let options = SampleOptions::with_fields(fields.chain(["distance"]));
    let voxel = DVec3::splat(bounds.size().max_element() / 32.0).max(grid.spacing);
    let sampler = Sampler::of_solid(scene, grid.snug(bounds, voxel)?, &options)?;
    sampler.sample().map(|_| sampler.take_log())
}

/// Warns if the `volume` of a mesh made on `grid` differs from the object's by more than 2% beyond
/// the error of integration, which shows lost walls and pores.
pub fn poor_resolution(scene: &Scene, grid: &Grid, volume: f64) -> Option<Warning> {
    const TOLERATED: f64 = 0.02;
    let mut bounds = grid.bounds().overlap(scene.model.bounds());
    if grid.is_flat {
        (bounds.min.z, bounds.max.z) = (0.0, 0.0);
    }
    // A fault in the fill is no reason to refuse a mesh that does not use it.
    let totals = integrate(&scene.model, bounds, None, Effort::ROUGH).ok()?;
    let excess = volume / totals.volumes[0] - 1.0;
    let is_poor = excess.is_finite() && excess.abs() > TOLERATED + 3.0 * totals.relative_error(0);
    is_poor.then(|| {
        let measure = if grid.is_flat { "area" } else { "volume" };
        Warning::new(
            WarningKind::Inaccurate,
            format!(
                "the mesh's {measure} differs from the object's by {:+.0}%; \
             smaller voxels follow it better",
                100.0 * excess
            ),
        )
    })
}

/// Warns if the scene's `bounds` cut the object off. It samples a plane just beyond each face of
/// the grid that the object's own box reaches past, and looks for solid there.
pub fn cut_off(scene: &Scene, grid: &Grid) -> Result<Option<Warning>> {
    const SAMPLES: usize = 128;
    if scene.grid.bounds.is_none() {
        return Ok(None);
    }
    let object = scene.model.bounds();
    let mut bounds = grid.bounds();
    let mut faces = Vec::new();
    let mut sampler = None;
    if grid.is_flat {
        (bounds.min.z, bounds.max.z) = (-1e-9 * grid.spacing.z, 1e-9 * grid.spacing.z);
    }
    for axis in 0..if grid.is_flat { 2 } else { 3 } {
        let frame = frame_along(DVec3::ZERO, DVec3::AXES[axis]);
        let window = bounds.overlap(object).placed(&frame.inverse());
        let beyond = 0.05 * grid.spacing[axis];
        for (side, level) in
            [("min", bounds.min[axis] - beyond), ("max", bounds.max[axis] + beyond)]
        {
            if window.is_empty() || level < object.min[axis] || level > object.max[axis] {
                continue;
            }
            let pixel =
                (window.size() / SAMPLES as f64).max(DVec3::splat(1e-6 * beyond)).with_z(beyond);
            let plane = Grid::on_plane(frame, window.min.with_z(level), pixel, [SAMPLES; 2]);
            let sampler = match &mut sampler {
                Some(sampler) => sampler,
                None => sampler.insert(Sampler::of_solid(
                    scene,
                    plane,
                    &SampleOptions::with_fields(["distance"]),
                )?),
            };
            sampler.grid = plane;
            // Beyond the bounds, an expression need not have a value.
            if sampler
                .sample()
                .is_ok_and(|block| block.values::<f32>(0).iter().any(|value| *value > 0.0))
            {
                faces.push(format!("{side} {}", ["x", "y", "z"][axis]));
            }
        }
    }
    Ok((!faces.is_empty()).then(|| {
        Warning::new(
            WarningKind::CutOff,
            format!("the object is cut off by `bounds` at {}", faces.join(", ")),
        )
        .help("widen the grid's `bounds`, or leave them out to hold the whole object")
    }))
}
