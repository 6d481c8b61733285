//! Scales with round ticks, and the frame that they are drawn on.

use glam::DVec2;
use isograde_core::math::brief;

use super::canvas::{Area, Canvas, FOREGROUND, MIDDLE, RIGHT, TypeFace};

/// One axis of a plot.
pub struct Axis {
    pub label: String,
    pub range: [f64; 2],
    /// Each tick's position, from 0 to 1 along the range, and its text.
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

impl Axis {
    /// Chooses round ticks for an axis that is `room` pixels long. On a horizontal axis they are
    /// thinned out until their texts do not overlap.
    pub fn new(
        label: String,
        range: [f64; 2],
        room: f64,
        is_horizontal: bool,
        face: &TypeFace,
    ) -> Self {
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
            if !is_horizontal || fits || scale.ticks.len() < 2 {
                return scale;
            }
            step = round_step(1.5 * step);
        }
    }

    /// Where a value lies along the axis: 0 at its start, and 1 at its end.
    pub fn share(&self, value: f64) -> f64 {
        (value - self.range[0]) / (self.range[1] - self.range[0])
    }

    /// The width in pixels of the widest tick's text.
    pub fn widest(&self, face: &TypeFace) -> f64 {
        self.ticks.iter().map(|(_, text)| face.width(text)).fold(0.0, f64::max)
    }

    /// The pixels that a vertical axis takes beside its frame.
    pub fn margin(&self, face: &TypeFace) -> f64 {
        (self.widest(face) + 2.9 * face.em).ceil()
    }
}

/// The room that a horizontal axis takes below its frame, in ems.
pub const BOTTOM_MARGIN: f64 = 3.8;

/// Draws a frame around `area`, with ticks and labels below it and to its left.
pub fn draw(canvas: &mut Canvas, area: Area, horizontal: &Axis, vertical: &Axis) {
    let em = canvas.type_face.em;
    let foot = area.corner + DVec2::new(0.0, area.size.y);
    canvas.frame(area);
    for (share, text) in &horizontal.ticks {
        let at = foot + DVec2::X * share * area.size.x;
        canvas.line([at, at + DVec2::Y * 0.3 * em], FOREGROUND, 1.0);
        canvas.text(text, at + DVec2::Y * 1.1 * em, MIDDLE);
    }
    canvas.text(&horizontal.label, foot + DVec2::new(area.size.x / 2.0, 2.6 * em), MIDDLE);
    for (share, text) in &vertical.ticks {
        let at = foot - DVec2::Y * share * area.size.y;
        canvas.line([at, at - DVec2::X * 0.3 * em], FOREGROUND, 1.0);
        canvas.text(text, at - DVec2::X * 0.6 * em, RIGHT);
    }
    let beside = vertical.widest(&canvas.type_face) + 1.6 * em;
    canvas.vertical_text(&vertical.label, foot - DVec2::new(beside, area.size.y / 2.0));
}
