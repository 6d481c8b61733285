//! The strokes that show a material's x, its fibre, on a section.
//!
//! Each is the fibre as it is seen square to the plane. One that leaves the plane is shorter, and
//! one that points at the eye is a dot.

use glam::{DAffine3, DVec2, DVec3};
use isograde_core::error::Result;
use isograde_core::math::Aabb;
use isograde_core::model::mixing::TensorMixer;
use isograde_eval::{Program, scattered};
use isograde_sample::directions::DirectionProbe;
use isograde_scene::Scene;

/// The distance between strokes, and their greatest length, in pixels.
const SPACING: f64 = 13.0;
const LENGTH: f64 = 10.0;
/// Each row is shifted along by this share of the spacing, and each column up, so that no ply can
/// lie between all the strokes.
const STAGGER: DVec2 = DVec2::new(0.5, 0.25);

/// The ends of each stroke, in pixels from the lower corner of `window`. `frame` carries that into
/// the scene, and `pixel` is a pixel's side. There are none if the scene has no directions.
pub fn strokes(
    scene: &Scene,
    frame: DAffine3,
    window: Aabb,
    pixel: f64,
) -> Result<Vec<[DVec2; 2]>> {
    let model = &*scene.model;
    if model.phases.fill.is_none() {
        return Ok(Vec::new());
    }
    let [columns, rows, _] =
        (window.size() / (pixel * SPACING)).to_array().map(|count| count.ceil() as u32);
    let centers = (0..columns * rows).map(|index| {
        let cell = DVec2::new(f64::from(index % columns), f64::from(index / columns));
        (cell + (0.125 + STAGGER * DVec2::new(cell.y, cell.x)).fract()) * SPACING
    });
    let centers: Vec<DVec2> = centers.collect();
    let place = |center: &DVec2| frame.transform_point3(window.min + (*center * pixel).extend(0.0));
    let (program, mixer) = (Program::of_solid(model, &[])?, TensorMixer::new(model, &[])?);
    let has_directional = (0..model.materials.len()).any(|own| mixer.is_directional(own));
    // Where no material has directions, an `orient` is there to be seen.
    let has_fibres = |(phase, _): (usize, f64)| {
        let material = model.phases.list[phase].material;
        if has_directional { mixer.is_directional(material) } else { phase != material }
    };
    let strokes = scattered::map(&program, &centers, place, 0.0, |tape, group| {
        let mut probe = DirectionProbe::new(model, &program, mixer.clone());
        let strokes = group.iter().map(|center| {
            // A picture needs no stroke where the axes are undefined.
            let found = probe.at(tape, place(center), false).ok()??;
            let fibre: DVec3 = frame.matrix3.transpose() * found.axes.x_axis;
            let half = fibre.truncate() * LENGTH / 2.0;
            probe.phases().any(has_fibres).then(|| [**center - half, **center + half])
        });
        Ok(strokes.collect())
    })?;
    Ok(strokes.into_iter().flatten().collect())
}
