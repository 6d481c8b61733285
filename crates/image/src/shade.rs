//! Shades the hits of a 3D view: one light, screen-space ambient occlusion in the hollows, and dark
//! lines on the edges.

use glam::DVec3;

use super::canvas::{BACKGROUND, Color, FOREGROUND, RgbImage, from_bytes};
use super::trace::Hit;

/// Toward the main light, in the camera's axes: from above and to the left.
const LIGHT: DVec3 = DVec3::new(-0.36, -0.64, -0.68);
/// Samples around a hit that may hide some of the sky.
const HORIZON_SAMPLES: usize = 8;

/// The hits of all rays, row by row from the top. Lengths are in ray spacings.
struct HitBuffer<'a> {
    hits: &'a [Hit],
    size: [usize; 2],
    /// For each position in a 2 × 2 block of rays, the steps to its horizon samples.
    horizons: [[[isize; 2]; HORIZON_SAMPLES]; 4],
    reach: f64,
    line_width: isize,
}

/// Turns hits into a picture of `size` pixels. There are `samples` × `samples` hits for each pixel.
pub fn shade(hits: &[Hit], size: [usize; 2], samples: usize) -> RgbImage {
    let rays = size.map(|side| side * samples);
    let reach = rays[0].min(rays[1]) as f64 / 28.0;
    let spiral = |index: usize| {
        let golden_angle = std::f64::consts::PI * (3.0 - 5f64.sqrt());
        let radius = reach * (index as f64 + 1.0) / (4 * HORIZON_SAMPLES) as f64;
        (glam::DVec2::from_angle(golden_angle * index as f64) * radius)
            .to_array()
            .map(|step| step.round() as isize)
    };
    // Without several rays to a pixel, different samples would show as a pattern.
    let turn = |position: usize| if samples > 1 { position } else { 1 };
    let horizons =
        std::array::from_fn(|position| std::array::from_fn(|i| spiral(4 * i + turn(position))));
    let line_width = (rays[1] / 1100 + 1) as isize;
    let picture = HitBuffer { hits, size: rays, horizons, reach, line_width };
    RgbImage::averaged(size, samples, |column, row| picture.color(column, row))
}

fn normal(hit: &Hit) -> DVec3 {
    DVec3::from(hit.normal.map(f64::from))
}

impl HitBuffer<'_> {
    /// The hit that lies some rays to the right and down, and the vector to it in the camera's
    /// axes. `None` beyond the picture.
    fn beside(
        &self,
        column: usize,
        row: usize,
        [right, down]: [isize; 2],
    ) -> Option<(&Hit, DVec3)> {
        let x = column.checked_add_signed(right).filter(|x| *x < self.size[0])?;
        let other = self.hits.get(row.checked_add_signed(down)? * self.size[0] + x)?;
        let deeper = other.depth - self.hits[row * self.size[0] + column].depth;
        Some((other, DVec3::new(right as f64, down as f64, f64::from(deeper))))
    }

    fn color(&self, column: usize, row: usize) -> Color {
        let hit = &self.hits[row * self.size[0] + column];
        if hit.depth == 0.0 {
            return BACKGROUND;
        }
        let (normal, base) = (normal(hit), from_bytes(hit.color));
        let lit = normal.dot(LIGHT).max(0.0);
        let hidden = self.ambient_occlusion(column, row, normal);
        let color = if hit.is_cut {
            // Cut faces are lit almost evenly, so that their colours can be read off the legend.
            base * (0.86 + 0.16 * lit - 0.2 * hidden)
        } else {
            let gloss = normal.dot((LIGHT - DVec3::Z) / 1.83).max(0.0).powi(32);
            base * (0.42 + 0.48 * lit - 0.2 * normal.z) * (1.0 - 0.75 * hidden)
                + BACKGROUND * 0.16 * gloss
        };
        if self.is_on_edge(column, row, hit) {
            color.lerp(FOREGROUND, 0.6)
        } else {
            color.min(BACKGROUND)
        }
    }

    /// The ambient occlusion: about the share of the sky that nearby hits hide, from 0 to 1.
    fn ambient_occlusion(&self, column: usize, row: usize, normal: DVec3) -> f64 {
        let samples = self.horizons[row % 2 * 2 + column % 2].iter();
        let blockers = samples
            .filter_map(|steps| self.beside(column, row, *steps))
            .filter(|(other, _)| other.depth > 0.0);
        let shares = blockers.map(|(_, way)| {
            let distance = way.length() + 1.0;
            (way.dot(normal) / distance - 0.1).max(0.0) * (2.0 * self.reach / distance).min(1.0)
        });
        shares.sum::<f64>() / HORIZON_SAMPLES as f64
    }

    /// Whether a hit lies on an outline, a crease, or the rim of a cut.
    fn is_on_edge(&self, column: usize, row: usize, hit: &Hit) -> bool {
        let width = self.line_width;
        let neighbours = [[width, 0], [0, width], [-width, 0], [0, -width]].into_iter().enumerate();
        let mut neighbours =
            neighbours.filter_map(|(side, steps)| Some((side, self.beside(column, row, steps)?)));
        neighbours.any(|(side, (other, way))| {
            let is_step = way.z > 0.0
                && way.dot(normal(hit)).abs().max(way.dot(normal(other)).abs())
                    > 3.0 * width as f64;
            let is_crease = other.is_cut != hit.is_cut || normal(hit).dot(normal(other)) < 0.8;
            other.depth == 0.0 || is_step || (side < 2 && is_crease)
        })
    }
}
