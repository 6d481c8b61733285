//! Draws a property by direction, as polar plots in the planes of the axes and in a diagonal one.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use glam::{DVec2, DVec3};
use isograde_core::error::Result;
use isograde_core::model::material::default_color;

use super::axes::{number_label, round_step};
use super::canvas::{Canvas, FOREGROUND, GRID_LINE, LEFT, MIDDLE, TypeFace, from_bytes};
use super::figure::draw_title;

/// The radius of each plot, in pixels.
const RADIUS: f64 = 190.0;
/// Points on a curve. The axes and the diagonals are among them.
const POINTS: usize = 720;
const MOST_RINGS: f64 = 5.0;
const DIAGONAL: DVec3 = DVec3::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2, 0.0);
/// Each with the directions to the right and upward. The last holds a cube's body diagonal.
const PLANES: [[(&str, DVec3); 2]; 4] = [
    [("x", DVec3::X), ("y", DVec3::Y)],
    [("x", DVec3::X), ("z", DVec3::Z)],
    [("y", DVec3::Y), ("z", DVec3::Z)],
    [("x = y", DIAGONAL), ("z", DVec3::Z)],
];

/// Draws four polar plots to one scale, and returns the PNG. `value` gives the property called
/// `name` along a unit vector, and should not be negative.
pub fn by_direction(title: &str, name: &str, value: &dyn Fn(DVec3) -> f64) -> Result<Vec<u8>> {
    let face = TypeFace::for_side(4.0 * RADIUS)?;
    let em = face.em;
    let ways = || (0..=POINTS).map(|index| DVec2::from_angle(TAU * index as f64 / POINTS as f64));
    let curves = PLANES.map(|[(_, right), (_, up)]| -> Vec<DVec2> {
        ways().map(|way| way * value(right * way.x + up * way.y)).collect()
    });
    let most = curves.iter().flatten().map(|point| point.length()).fold(0.0, f64::max);
    let step = if most > 0.0 { round_step(most / MOST_RINGS) } else { 1.0 };
    let rings = (most / step).ceil().max(1.0);

    let panel = DVec2::new(2.0 * RADIUS + 6.0 * em, 2.0 * RADIUS + 3.5 * em);
    let size = 2.0 * panel + DVec2::new(em, 2.5 * em);
    let mut canvas = Canvas::new(size, face)?;
    for (index, (curve, [(right, _), (up, _)])) in curves.iter().zip(PLANES).enumerate() {
        let corner = panel * DVec2::new((index % 2) as f64, (index / 2) as f64);
        let center = corner + RADIUS + DVec2::new(2.5 * em, 5.0 * em);
        let place = |point: DVec2| center + point * DVec2::new(RADIUS, -RADIUS) / (rings * step);
        let radii = (1..=rings as usize).map(|ring| ring as f64 * step);
        for radius in radii.clone() {
            canvas.line(ways().map(|way| place(way * radius)), GRID_LINE, 0.8);
        }
        for axis in DVec2::AXES {
            canvas.line([center - axis * RADIUS, center + axis * RADIUS], FOREGROUND, 0.6);
        }
        canvas.line(curve.iter().copied().map(place), from_bytes(default_color(0)), 2.0);
        canvas.text(right, center + DVec2::X * (RADIUS + 0.4 * em), LEFT);
        canvas.text(up, center - DVec2::Y * (RADIUS + 0.9 * em), MIDDLE);
        canvas.type_face.em = 0.75 * em;
        for radius in radii {
            let at = place(DVec2::NEG_Y * radius) + DVec2::new(0.25 * em, 0.55 * em);
            canvas.text(&number_label(radius), at, LEFT);
        }
        canvas.type_face.em = em;
    }
    draw_title(&mut canvas, &format!("{title}: {name} by direction"), size.x);
    canvas.into_png()
}
