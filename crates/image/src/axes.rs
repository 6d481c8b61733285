//! Scales with round ticks, and the frame that they are drawn on.

use glam::DVec2;
use isograde_core::math::brief;

use super::canvas::{Area, Canvas, INK, MIDDLE, RIGHT, TypeFace};

pub struct Scale {
    pub label: String,
    pub range: [f64; 2],
    /// Each as its share of the range, and its text.
    pub ticks: Vec<(f64, String)>,
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
pub fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|step| step * power >= least).unwrap_or(10.0) * power
}

pub fn number_label(value: f64) -> String {
    brief(value, 12).replace('-', "−")
}

/// As printed: `um` becomes `µm`.
pub fn unit_label(units: &str) -> &str {
    if units == "um" { "µm" } else { units }
}

impl Scale {
    /// `room` is the scale's length in pixels. Ticks of a level scale must leave room for their
    /// text.
    pub fn new(label: String, range: [f64; 2], room: f64, is_level: bool, face: &TypeFace) -> Self {
        let [low, high] = range;
        let mut step = round_step((high - low) * (1.9 * face.em / room).max(0.1));
        loop {
            let multiples =
                (0..20).map(|index| ((low / step - 1e-9).ceil() + f64::from(index)) * step);
            let values = multiples.take_while(|value| *value <= high + 1e-9 * step);
            let ticks: Vec<_> =
                values.map(|value| ((value - low) / (high - low), number_label(value))).collect();
            let scale = Self { label: label.clone(), range, ticks };
            let fits = scale.widest(face) + face.em <= room * step / (high - low);
            if !is_level || fits || scale.ticks.len() < 2 {
                return scale;
            }
            step = round_step(1.5 * step);
        }
    }

    pub fn share(&self, value: f64) -> f64 {
        (value - self.range[0]) / (self.range[1] - self.range[0])
    }

    pub fn widest(&self, face: &TypeFace) -> f64 {
        self.ticks.iter().map(|(_, text)| face.width(text)).fold(0.0, f64::max)
    }

    /// The room that an upright scale takes beside its frame.
    pub fn margin(&self, face: &TypeFace) -> f64 {
        (self.widest(face) + 2.9 * face.em).ceil()
    }
}

/// The room that a level scale takes below its frame, in ems.
pub const BOTTOM_MARGIN: f64 = 3.8;

pub fn draw(canvas: &mut Canvas, area: Area, level: &Scale, upright: &Scale) {
    let em = canvas.type_face.em;
    let foot = area.corner + DVec2::new(0.0, area.size.y);
    canvas.frame(area);
    for (share, text) in &level.ticks {
        let at = foot + DVec2::X * share * area.size.x;
        canvas.line([at, at + DVec2::Y * 0.3 * em], INK, 1.0);
        canvas.text(text, at + DVec2::Y * 1.1 * em, MIDDLE);
    }
    canvas.text(&level.label, foot + DVec2::new(area.size.x / 2.0, 2.6 * em), MIDDLE);
    for (share, text) in &upright.ticks {
        let at = foot - DVec2::Y * share * area.size.y;
        canvas.line([at, at - DVec2::X * 0.3 * em], INK, 1.0);
        canvas.text(text, at - DVec2::X * 0.6 * em, RIGHT);
    }
    let beside = upright.widest(&canvas.type_face) + 1.6 * em;
    canvas.upright_text(&upright.label, foot - DVec2::new(beside, area.size.y / 2.0));
}
