//! Plots a search: each trial's objective, and the best so far.

use std::f64::consts::TAU;

use glam::DVec2;
use isograde_core::error::Result;
use isograde_core::model::material::default_color;

use super::axes::{self, Axis, BOTTOM_MARGIN};
use super::canvas::{Area, Canvas, Color, FOREGROUND, GRID_LINE, LEFT, TypeFace, from_bytes};
use super::figure::draw_title;

const SIZE: DVec2 = DVec2::new(800.0, 480.0);
/// The radius of a trial's marker, in pixels.
const RADIUS: f64 = 4.0;
/// The room for the legend, in ems.
const LEGEND: f64 = 13.5;

#[derive(Clone, Copy)]
enum TrialMarker {
    Met,
    Missed,
    Failed,
}

/// Plots the objective against the number of the trial, and returns the PNG. Each of `trials` is
/// its objective, or `None` if it failed, and whether it met the constraints. Only those that met
/// them count toward the best so far.
pub fn history(
    title: &str,
    objective: &str,
    is_maximized: bool,
    trials: &[(Option<f64>, bool)],
) -> Result<Vec<u8>> {
    let face = TypeFace::for_side(SIZE.x)?;
    let em = face.em;
    let values = || trials.iter().filter_map(|(value, _)| *value);
    let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
    let margins = [0.06 * (high - low), 0.1 * high.abs()];
    let margin = margins.into_iter().find(|own| *own > 1e-9 * high.abs()).unwrap_or(1.0);
    let range = [low - margin, high + margin];
    let vertical = Axis::new(face.fitted(objective, SIZE.y), range, SIZE.y, false, &face);
    // With fewer, ticks would fall between trials.
    let last = trials.len().max(9) as f64 + 1.0;
    let horizontal = Axis::new("trial".to_owned(), [0.0, last], SIZE.x, true, &face);
    let area = Area { corner: DVec2::new(vertical.margin(&face), 3.0 * em), size: SIZE };
    let size = area.corner + SIZE + DVec2::new(LEGEND, BOTTOM_MARGIN) * em;
    let mut canvas = Canvas::new(size, face)?;
    let place = |x: f64, y: f64| area.corner + DVec2::new(x, 1.0 - y) * SIZE;
    for (share, _) in &vertical.ticks {
        canvas.line([place(0.0, *share), place(1.0, *share)], GRID_LINE, 0.7);
    }

    let (mut steps, mut marks) = (Vec::<DVec2>::new(), Vec::new());
    for (number, (value, is_met)) in (1..).zip(trials) {
        let share = value.map_or(RADIUS * 2.0 / SIZE.y, |value| vertical.share(value));
        let at = place(horizontal.share(f64::from(number)), share);
        let scored = if *is_met { TrialMarker::Met } else { TrialMarker::Missed };
        marks.push((value.map_or(TrialMarker::Failed, |_| scored), at));
        let best = steps.last().map(|last| last.y);
        steps.extend(best.map(|y| at.with_y(y)));
        if *is_met && best.is_none_or(|best| (at.y < best) == is_maximized) {
            steps.push(at);
        }
    }
    canvas.line(steps, FOREGROUND, 1.2);
    marks.into_iter().for_each(|(mark, at)| mark.draw(&mut canvas, at));
    axes::draw(&mut canvas, area, &horizontal, &vertical);
    draw_legend(&mut canvas, area.corner + DVec2::new(SIZE.x + 1.5 * em, 0.6 * em));
    draw_title(&mut canvas, title, size.x);
    canvas.into_png()
}

fn draw_legend(canvas: &mut Canvas, corner: DVec2) {
    let em = canvas.type_face.em;
    let entries = [
        (None, "best so far"),
        (Some(TrialMarker::Met), "trial"),
        (Some(TrialMarker::Missed), "missed a constraint"),
        (Some(TrialMarker::Failed), "failed"),
    ];
    for (row, (mark, words)) in (0..).zip(entries) {
        let at = corner + DVec2::Y * 1.6 * em * f64::from(row);
        match mark {
            Some(mark) => mark.draw(canvas, at),
            None => canvas.line([-0.5, 0.5].map(|side| at + DVec2::X * side * em), FOREGROUND, 1.2),
        }
        canvas.text(words, at + DVec2::X * em, LEFT);
    }
}

impl TrialMarker {
    fn draw(self, canvas: &mut Canvas, at: DVec2) {
        let color = |index: usize| -> Color { from_bytes(default_color(index)) };
        let ring = |radius: f64| {
            (0..=24).map(move |step| at + radius * DVec2::from_angle(TAU * f64::from(step) / 24.0))
        };
        match self {
            Self::Met => canvas.line(ring(RADIUS / 2.0), color(0), RADIUS * 0.9),
            Self::Missed => canvas.line(ring(RADIUS), color(1), 1.2),
            Self::Failed => {
                for arm in [DVec2::new(RADIUS, RADIUS), DVec2::new(RADIUS, -RADIUS)] {
                    canvas.line([at - arm, at + arm], color(5), 1.4);
                }
            }
        }
    }
}
