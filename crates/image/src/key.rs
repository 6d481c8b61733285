//! What a picture's colours mean: a legend or a colour bar.

use glam::DVec2;
use isograde_core::model::material::Material;

use super::axes::Axis;
use super::canvas::{
    Area, Canvas, Color, FOREGROUND, LEFT, RgbImage, TypeFace, from_bytes, to_bytes,
};

/// Maps values to colours that colour-blind readers can order.
#[derive(Clone, Copy)]
pub struct ColorMap {
    pub range: [f64; 2],
    /// Orange above zero and purple below, for distances. Otherwise viridis.
    pub is_signed: bool,
}

/// A colour bar, for a page that draws it itself.
pub type ColorScale = ([f64; 2], [[u8; 3]; 25]);

pub enum ColorKey {
    Legend(Vec<(String, Color)>),
    Bar(ColorMap, String),
}

const MOST_ENTRIES: usize = 16;
/// In ems, as is `WIDEST_NAME`.
const ENTRY_HEIGHT: f64 = 1.6;
const WIDEST_NAME: f64 = 14.0;

impl ColorMap {
    pub fn color(&self, value: f64) -> Color {
        let [low, high] = self.range;
        let color = if self.is_signed {
            let reach = if value > 0.0 { high } else { -low }.max(f64::MIN_POSITIVE);
            colorous::PURPLE_ORANGE.eval_continuous(0.5 + 0.4 * (value / reach).clamp(-1.0, 1.0))
        } else {
            colorous::VIRIDIS.eval_continuous((value - low) / (high - low))
        };
        from_bytes(color.as_array())
    }

    /// Its range, and the colours at even steps through that.
    pub fn scale(&self) -> ColorScale {
        let [low, high] = self.range;
        let color = |step: usize| self.color(low + (high - low) * step as f64 / 24.0);
        (self.range, std::array::from_fn(|step| super::canvas::to_bytes(color(step))))
    }
}

impl ColorKey {
    pub fn of_materials(materials: &[Material]) -> Self {
        Self::Legend(materials.iter().map(|m| (m.name.clone(), from_bytes(m.color))).collect())
    }

    /// The room that it needs beside a picture of this height.
    pub fn size(&self, height: f64, face: &TypeFace) -> DVec2 {
        match self {
            Self::Legend(entries) => {
                let widest =
                    entries.iter().take(MOST_ENTRIES).map(|(name, _)| face.width(name) / face.em);
                let least = if entries.len() > MOST_ENTRIES { 6.0 } else { 0.0 };
                let rows = entries.len().min(MOST_ENTRIES + 1) as f64;
                DVec2::new(widest.fold(least, f64::max).min(WIDEST_NAME) + 2.6, rows * ENTRY_HEIGHT)
                    * face.em
            }
            Self::Bar(map, label) => {
                let height = height.max(12.0 * face.em);
                let scale = Axis::new(label.clone(), map.range, height, false, face);
                DVec2::new(scale.margin(face) + 1.4 * face.em, height)
            }
        }
    }

    pub fn draw(&self, canvas: &mut Canvas, corner: DVec2, height: f64) {
        let face = canvas.type_face.clone();
        match self {
            Self::Legend(entries) => draw_legend(canvas, entries, corner),
            Self::Bar(map, label) => {
                let size = DVec2::new(1.1 * face.em, self.size(height, &face).y).round();
                draw_bar(canvas, map, label, Area { corner: corner.round(), size });
            }
        }
    }
}

fn draw_legend(canvas: &mut Canvas, entries: &[(String, Color)], corner: DVec2) {
    let em = canvas.type_face.em;
    let row = |index: usize| corner + DVec2::Y * index as f64 * ENTRY_HEIGHT * em;
    for (index, (name, color)) in entries.iter().enumerate().take(MOST_ENTRIES) {
        let swatch = Area { corner: row(index), size: DVec2::splat(1.1 * em) };
        canvas.fill(swatch, *color);
        canvas.frame(swatch);
        let name = canvas.type_face.fitted(name, (WIDEST_NAME + 0.01) * em);
        canvas.text(&name, row(index) + DVec2::new(1.6, 0.55) * em, LEFT);
    }
    if entries.len() > MOST_ENTRIES {
        let more = format!("and {} more", entries.len() - MOST_ENTRIES);
        canvas.text(&more, row(MOST_ENTRIES) + DVec2::Y * 0.55 * em, LEFT);
    }
}

fn draw_bar(canvas: &mut Canvas, map: &ColorMap, label: &str, area: Area) {
    let face = canvas.type_face.clone();
    let [low, high] = map.range;
    let size = area.size.to_array().map(|side| side as usize);
    let color =
        |row: usize| to_bytes(map.color(high - (high - low) * (row as f64 + 0.5) / area.size.y));
    let pixels = (0..size[1]).flat_map(|row| vec![color(row); size[0]]).collect();
    canvas.paste(&RgbImage { size, pixels }, area.corner);
    canvas.frame(area);
    let scale = Axis::new(face.fitted(label, area.size.y), map.range, area.size.y, false, &face);
    let foot = area.corner + area.size;
    for (share, text) in &scale.ticks {
        let at = foot - DVec2::Y * share * area.size.y;
        canvas.line([at, at + DVec2::X * 0.3 * face.em], FOREGROUND, 1.0);
        canvas.text(text, at + DVec2::X * 0.6 * face.em, LEFT);
    }
    canvas.vertical_text(
        &scale.label,
        foot + DVec2::new(scale.widest(&face) + 1.7 * face.em, -area.size.y / 2.0),
    );
}
