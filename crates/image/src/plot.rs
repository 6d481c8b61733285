//! Plots fields along a line: the fractions together, and each other field on its own.

use glam::{DVec2, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::math::brief_point;
use isograde_sample::Rows;
use isograde_scene::Scene;

use super::axes::{self, Axis, BOTTOM_MARGIN, unit_label};
use super::canvas::{Area, Canvas, Color, FOREGROUND, GRID_LINE, TypeFace, from_bytes};
use super::figure::draw_title;
use super::key::ColorKey;

const WIDTH: f64 = 1000.0;
const MOST_CHARTS: usize = 16;

struct Chart {
    scale: Axis,
    height: f64,
    /// Each as a column of the rows, a name and a colour.
    curves: Vec<(usize, String, Color)>,
}

/// Plots each column of `rows` against the distance along a line, and returns the PNG. The rows are
/// at evenly spaced points from one of `ends` to the other. Fails if more than 16 charts would be
/// needed.
pub fn plot(scene: &Scene, ends: [DVec3; 2], rows: &Rows) -> Result<Vec<u8>> {
    let face = TypeFace::for_side(WIDTH)?;
    let (em, units) = (face.em, unit_label(scene.units()));
    let charts = charts(scene, rows, &face);
    if charts.len() > MOST_CHARTS {
        return Err(Error::input(format!(
            "a plot holds at most {MOST_CHARTS} fields besides the fractions"
        )));
    }
    let [from, to] = ends.map(|end| brief_point(end).replace('-', "−"));
    let label = format!("distance from {from} toward {to} ({units})");
    let mut along = Axis::new(String::new(), [0.0, ends[0].distance(ends[1])], WIDTH, true, &face);

    let fractions = charts[0].curves.iter().filter(|(_, name, _)| !name.is_empty());
    let key = ColorKey::Legend(fractions.map(|(_, name, color)| (name.clone(), *color)).collect());
    let left = charts.iter().map(|chart| chart.scale.margin(&face)).fold(0.0, f64::max);
    let heights: f64 = charts.iter().map(|chart| chart.height + 2.4 * em).sum();
    let size = DVec2::new(
        left + WIDTH + 1.2 * em + key.size(0.0, &face).x,
        heights + (0.6 + BOTTOM_MARGIN) * em,
    );
    let mut canvas =
        Canvas::new(size.max(DVec2::Y * (key.size(0.0, &face).y + 4.0 * em)), face.clone())?;

    let mut corner = DVec2::new(left, 3.0 * em);
    key.draw(&mut canvas, corner + DVec2::X * (WIDTH + 1.2 * em), 0.0);
    for (index, chart) in charts.iter().enumerate() {
        let area = Area { corner, size: DVec2::new(WIDTH, chart.height) };
        chart.draw(&mut canvas, area, rows);
        if index + 1 == charts.len() {
            along.label = face.fitted(&label, size.x);
        }
        axes::draw(&mut canvas, area, &along, &chart.scale);
        corner.y += chart.height + 2.4 * em;
    }
    draw_title(&mut canvas, &scene.title(), size.x);
    canvas.into_png()
}

fn charts(scene: &Scene, rows: &Rows, face: &TypeFace) -> Vec<Chart> {
    let (mut fractions, mut charts) = (Vec::new(), Vec::new());
    for (column, name) in rows.columns.iter().enumerate() {
        let of_material = |m: &&isograde_core::model::material::Material| {
            name.strip_prefix("fraction_") == Some(&m.name)
        };
        if let Some(material) = scene.model.materials.iter().find(of_material) {
            fractions.push((column, material.name.clone(), from_bytes(material.color)));
            continue;
        }
        let values = || rows.values.column(column).into_iter().copied();
        let low = values().fold(f64::INFINITY, f64::min);
        let high = values().fold(f64::NEG_INFINITY, f64::max);
        let margin = [0.05 * (high - low), 0.1 * high.abs(), 1.0]
            .into_iter()
            .find(|m| *m > 1e-9 * high.abs());
        let range = [low - margin.unwrap_or(1.0), high + margin.unwrap_or(1.0)];
        let is_length = name == "distance" || name.starts_with("distance_");
        let label = if is_length {
            format!("{name} ({})", unit_label(scene.units()))
        } else {
            name.clone()
        };
        let scale = Axis::new(face.fitted(&label, 330.0), range, 280.0, false, face);
        charts.push(Chart {
            scale,
            height: 280.0,
            curves: vec![(column, String::new(), FOREGROUND)],
        });
    }
    if !fractions.is_empty() {
        let scale = Axis::new("fraction".to_owned(), [-0.03, 1.03], 480.0, false, face);
        charts.insert(0, Chart { scale, height: 480.0, curves: fractions });
    }
    charts
}

impl Chart {
    fn draw(&self, canvas: &mut Canvas, area: Area, rows: &Rows) {
        let place =
            |along: f64, share: f64| area.corner + DVec2::new(along, 1.0 - share) * area.size;
        for (share, _) in &self.scale.ticks {
            canvas.line([place(0.0, *share), place(1.0, *share)], GRID_LINE, 0.7);
        }
        let last = (rows.values.nrows() - 1) as f64;
        for (column, _, color) in &self.curves {
            let points = rows.values.rows().into_iter().enumerate();
            canvas.line(
                points.map(|(i, row)| place(i as f64 / last, self.scale.share(row[*column]))),
                *color,
                2.0,
            );
        }
    }
}
