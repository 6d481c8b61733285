//! Voxel printers: the size of their voxels, and what their software takes.

use isograde_core::error::{Error, Result};
use isograde_scene::Scene;

const MILLIMETRES_PER_INCH: f64 = 25.4;
/// Each printer's name, its dots per inch along x and y, and its layers in millimetres.
const PRINTERS: [(&str, [f64; 2], f64); 3] = [
    ("j750", [600.0, 300.0], 0.027),
    ("j750-fine", [600.0, 300.0], 0.014),
    ("j5", [300.0, 300.0], 0.018_75),
];
/// GrabCAD Print takes so many colours besides the background.
const MOST_MATERIALS: usize = 6;

/// The sides of a printer's voxel along x, y and z, in the scene's unit. Fails if the name is
/// unknown, whatever its case, or if the fill has more materials than the printer takes.
pub fn voxel(name: &str, scene: &Scene) -> Result<[f64; 3]> {
    let known = PRINTERS.iter().find(|(known, ..)| known.eq_ignore_ascii_case(name));
    let names = PRINTERS.map(|(name, ..)| name);
    let (name, [x, y], layer) = known.ok_or_else(|| Error::unknown("printer", name, names))?;
    let count = scene.model.fill.materials().len();
    if count > MOST_MATERIALS {
        let message = format!(
            "the {name} takes at most {MOST_MATERIALS} materials, but the fill has {count}"
        );
        return Err(Error::input(message).help("give the others as a `mix` of those"));
    }
    let per_millimetre = 1e-3 / scene.metres_per_unit();
    let millimetres = [MILLIMETRES_PER_INCH / x, MILLIMETRES_PER_INCH / y, *layer];
    Ok(millimetres.map(|length| length * per_millimetre))
}

/// Fails if two materials of the fill have one colour, since a printer's software knows a material
/// only by that.
pub fn require_distinct_colors(scene: &Scene) -> Result<()> {
    let used = scene.model.fill.materials();
    let used: Vec<_> = used.iter().map(|index| &scene.model.materials[*index]).collect();
    for (index, second) in used.iter().enumerate() {
        if let Some(first) = used[..index].iter().find(|first| first.color == second.color) {
            let (first, name) = (&first.name, &second.name);
            let message =
                format!("`{first}` and `{name}` have one colour, so layers cannot tell them apart");
            return Err(second.place.error(message).help("give each its own `color`"));
        }
    }
    Ok(())
}
