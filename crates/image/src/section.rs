//! Samples a scene on a plane, at the picture's own resolution, and colours the pixels.

use glam::{DAffine3, DVec2, DVec3};
use isograde_core::error::{Error, Result, Warning};
use isograde_core::math::Aabb;
use isograde_core::model::material::{self, Material};
use isograde_sample::directions::DirectedField;
use isograde_sample::{Block, Grid, Quantity, SampleOptions, Sampler};
use isograde_scene::Scene;

use super::canvas::{BACKGROUND, Color, FOREGROUND, RgbImage, from_bytes};
use super::key::ColorMap;
use super::{Plane, fibres};

/// What a section shows.
#[derive(Clone, Default)]
pub struct Style {
    /// The name of the field to show. `None` blends the materials' colours, and `material` shows
    /// the colour of the one with the largest fraction.
    pub field: Option<String>,
    /// Divides the largest fraction's range from 0 to 1 into so many bands, and darkens every
    /// other.
    pub stripes: Option<u32>,
    /// The distance between contour lines, in the scene's unit. Zero picks a round step. With
    /// `None`, only a field that is itself a distance has contours.
    pub contours: Option<f64>,
}

/// One sampled section.
pub struct Panel {
    /// Carries the picture's coordinates into the scene.
    pub frame: DAffine3,
    /// The part of the plane that is shown.
    pub window: Aabb,
    /// The width and the height, in pixels.
    pub size: [usize; 2],
    /// What sampling the scene warned of.
    pub warnings: Vec<Warning>,
    /// Samples along each side of a pixel.
    samples: usize,
    /// Positive inside. This, `values` and `colors` are row by row from the bottom. Only one of
    /// those two is filled, by whether a field or the materials are shown.
    distance: Vec<f32>,
    values: Vec<f32>,
    colors: Vec<[u8; 3]>,
    /// The values are a distance themselves, and so have a meaning outside the object.
    is_signed: bool,
    /// Whether the field is also painted outside the object.
    shows_outside: bool,
    /// The ends of the strokes that show fibres, in pixels.
    fibres: Vec<[DVec2; 2]>,
}

impl Style {
    /// Whether the picture has the materials' colours, and not a field's on a colour scale.
    pub fn shows_materials(&self) -> bool {
        matches!(self.fields()[1], "fractions" | "color")
    }

    /// The fields to sample: the distance, for the outline, and the one that the colours come from.
    pub fn fields(&self) -> [&str; 2] {
        match self.field.as_deref() {
            None | Some("color" | "fractions" | "materials") if self.stripes.is_some() => {
                ["distance", "fractions"]
            }
            None | Some("color" | "fractions" | "materials") => ["distance", "color"],
            Some("material") => ["distance", "fractions"],
            Some(name) => ["distance", name],
        }
    }
}

/// Darkens every other band of the largest fraction.
pub fn striped(color: Color, fractions: &[f64], stripes: Option<u32>) -> Color {
    let Some(count) = stripes else { return color };
    let impurity = 1.0 - fractions[material::dominant(fractions)];
    if (impurity * f64::from(count) - 1e-4).ceil() % 2.0 == 1.0 { color * 0.8 } else { color }
}

impl Panel {
    /// Samples the part of a plane that `bounds` covers, widened if need be to 8 pixels a side.
    /// `pixel` is the length in the scene of one pixel's side. Fails if the style's field cannot be
    /// sampled.
    pub fn sample(
        scene: &Scene,
        plane: &Plane,
        bounds: &Aabb,
        pixel: f64,
        style: &Style,
    ) -> Result<Self> {
        let frame = plane.frame(bounds);
        let covered = plane.window(bounds);
        let counts = (covered.size().truncate() / pixel - 1e-6).ceil().max(DVec2::splat(8.0));
        let half = (counts * pixel / 2.0).extend(0.0);
        let window =
            Aabb::new(covered.center().with_z(0.0) - half, covered.center().with_z(0.0) + half);
        let samples = if counts.element_product() > 1e7 { 1 } else { 2 };
        let size = counts.to_array().map(|count| count as usize);
        let grid = Grid::on_plane(
            frame,
            window.min,
            DVec3::splat(pixel / samples as f64),
            size.map(|n| n * samples),
        );
        let shows_distance = style.contours.is_some()
            || matches!(style.fields()[1], "distance" | "distance_geometry" | "gradient");
        let compile = if shows_distance { Sampler::new } else { Sampler::of_solid };
        let sampler = compile(scene, grid, &SampleOptions::with_fields(style.fields()).extended())?
            .for_picture();

        let last =
            sampler.selection.fields.last().map_or(&Quantity::Distance, |(_, quantity)| quantity);
        let is_signed = matches!(last, Quantity::Distance | Quantity::DistanceTo(_));
        let shows_outside = is_signed || matches!(last, Quantity::Gradient | Quantity::Occupancy);
        let (distance, values, colors, warnings) = Default::default();
        let is_axis = matches!(last, Quantity::Directed(DirectedField::Axis(_)));
        if is_axis {
            let error = Error::input("a section cannot be coloured by an axis");
            return Err(error.help("without `--field` it draws the material's x as strokes"));
        }
        let fibres = style.shows_materials().then(|| fibres::strokes(scene, frame, window, pixel));
        let mut panel = Self {
            fibres: fibres.transpose()?.unwrap_or_default(),
            frame,
            window,
            size,
            warnings,
            samples,
            distance,
            values,
            colors,
            is_signed,
            shows_outside,
        };
        sampler.stream(|block| {
            panel.add(block, style, &scene.model.materials);
            Ok::<(), Error>(())
        })?;
        panel.warnings = sampler.take_log();
        Ok(panel)
    }

    fn add(&mut self, block: &Block, style: &Style, materials: &[Material]) {
        self.distance.extend(block.values::<f32>(0));
        match style.fields()[1] {
            "color" => self
                .colors
                .extend(block.values::<[u8; 4]>(1).iter().map(|[r, g, b, _]| [*r, *g, *b])),
            "gradient" => {
                let lengths = block
                    .values::<[f32; 3]>(1)
                    .iter()
                    .map(|g| DVec3::from(g.map(f64::from)).length());
                self.values.extend(lengths.map(|length| length as f32));
            }
            "fractions" => {
                let fields: Vec<&[f32]> =
                    (1..block.field_count()).map(|field| block.values(field)).collect();
                let mut mixture = Vec::new();
                for index in 0..block.region.voxels() {
                    mixture.clear();
                    mixture.extend(fields.iter().map(|field| f64::from(field[index])));
                    let color = match style.field.as_deref() {
                        Some("material") => {
                            from_bytes(materials[material::dominant(&mixture)].color)
                        }
                        _ => material::blend(materials, mixture.iter().copied()),
                    };
                    self.colors.push(super::canvas::to_bytes(striped(
                        color,
                        &mixture,
                        style.stripes,
                    )));
                }
            }
            _ => self.values.extend(block.values::<f32>(block.field_count() - 1)),
        }
    }

    /// Whether the section meets the object at any sample.
    pub fn has_solid(&self) -> bool {
        self.distance.iter().any(|distance| *distance >= 0.0)
    }

    /// One map for all the panels, unless they show materials.
    pub(super) fn color_map(panels: &[Self]) -> Option<ColorMap> {
        let first = panels.first().filter(|panel| !panel.values.is_empty())?;
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        for panel in panels {
            for (value, distance) in panel.values.iter().zip(&panel.distance) {
                if panel.shows_outside || *distance >= 0.0 {
                    (low, high) = (low.min(f64::from(*value)), high.max(f64::from(*value)));
                }
            }
        }
        let range = match high - low {
            spread if spread < 0.0 => [0.0, 1.0],
            spread if spread <= 1e-5 * high.abs() => {
                let margin = if high == 0.0 { 1.0 } else { 0.1 * high.abs() };
                [low - margin, high + margin]
            }
            _ => [low, high],
        };
        Some(ColorMap { range, is_signed: first.is_signed })
    }

    /// The range of the field that is shown, and colours at even steps across it, from the low end.
    /// `None` if the section shows materials.
    pub fn color_scale(&self) -> Option<super::key::ColorScale> {
        Some(Self::color_map(std::slice::from_ref(self))?.scale())
    }

    /// The picture alone, as PNG.
    pub fn bare_png(&self, style: &Style) -> Result<Vec<u8>> {
        let map = Self::color_map(std::slice::from_ref(self));
        self.paint(map, self.contour_step(style), 1.3).to_png(png::Compression::Fast)
    }

    /// The distance between contour lines, or `None` if there are to be none.
    pub(super) fn contour_step(&self, style: &Style) -> Option<f64> {
        let field = if self.is_signed { &self.values } else { &self.distance };
        let largest = f64::from(field.iter().fold(0.0, |most: f32, value| most.max(value.abs())));
        match style.contours {
            Some(step) if step > 0.0 => Some(step),
            None if !self.is_signed => None,
            _ => Some(super::axes::round_step(largest / 14.0)).filter(|step| *step > 0.0),
        }
    }

    /// Colours the samples, draws the contours and the outline over them, and averages them into
    /// pixels. `weight` is the outline's width in pixels.
    pub(super) fn paint(
        &self,
        map: Option<ColorMap>,
        contour_step: Option<f64>,
        weight: f64,
    ) -> RgbImage {
        let [width, height] = self.size.map(|side| side * self.samples);
        let mut lines = ContourCover { cover: vec![0.0; width * height], width };
        let radius = weight * self.samples as f64 / 2.0;
        if let Some(step) = contour_step {
            lines.trace(
                if self.is_signed { &self.values } else { &self.distance },
                Some(step),
                0.55 * radius,
                0.5,
            );
        }
        for [from, to] in self.fibres.iter().map(|ends| ends.map(|end| end * self.samples as f64)) {
            let steps = from.distance(to).ceil().max(1.0);
            let dots = (0..=steps as usize).map(|step| from.lerp(to, step as f64 / steps));
            let is_solid = |dot: &DVec2| {
                let (x, y) = (dot.x as usize, dot.y as usize);
                dot.min_element() >= 0.0
                    && x < width
                    && y < height
                    && self.distance[y * width + x] >= 0.0
            };
            // A fibre that is seen end on is drawn wider, or its dot would hardly show.
            let stroke = if steps <= self.samples as f64 { 1.5 } else { 0.7 } * radius;
            dots.filter(is_solid).for_each(|dot| lines.dot(dot, stroke, 0.75));
        }
        lines.trace(&self.distance, None, radius, 1.0);
        RgbImage::averaged(self.size, self.samples, |column, row| {
            let index = (height - 1 - row) * width + column;
            let color = match map {
                _ if self.distance[index] < 0.0 && !self.shows_outside => BACKGROUND,
                Some(map) => map.color(f64::from(self.values[index])),
                None => from_bytes(self.colors[index]),
            };
            color.lerp(FOREGROUND, f64::from(lines.cover[index]))
        })
    }
}

/// How much of each sample is covered by contour lines. They are drawn as a dot wherever a field
/// crosses a level between two samples.
struct ContourCover {
    cover: Vec<f32>,
    width: usize,
}

impl ContourCover {
    /// Draws the contours at the multiples of `step`, or just the one at zero. `radius` is half
    /// their width in samples, and `strength` their opacity.
    fn trace(&mut self, field: &[f32], step: Option<f64>, radius: f64, strength: f64) {
        // Each kind of band gets a loop of its own, since it is worked out for every pixel.
        match step {
            Some(step) => {
                let band = |value: f32| (f64::from(value) / step).floor();
                self.trace_bands(field, band, step, radius, strength);
            }
            None => self.trace_bands(field, |value| -f64::from(value < 0.0), 0.0, radius, strength),
        }
    }

    /// Draws a dot wherever neighbours lie in different bands. Band `n` begins at `n · step`.
    fn trace_bands(
        &mut self,
        field: &[f32],
        band: impl Fn(f32) -> f64,
        step: f64,
        radius: f64,
        strength: f64,
    ) {
        for (index, value) in field.iter().enumerate() {
            let (column, row) = (index % self.width, index / self.width);
            let right = field.get(index + 1).filter(|_| column + 1 < self.width);
            for (next, direction) in [(right, DVec2::X), (field.get(index + self.width), DVec2::Y)]
            {
                let Some(next) = next.filter(|next| band(**next) != band(*value)) else { continue };
                let level = band(value.max(*next)) * step;
                let share = (level - f64::from(*value)) / f64::from(next - value);
                self.dot(
                    DVec2::new(column as f64, row as f64) + direction * share.clamp(0.0, 1.0),
                    radius,
                    strength,
                );
            }
        }
    }

    fn dot(&mut self, center: DVec2, radius: f64, strength: f64) {
        let low = (center - radius - 0.5).ceil();
        let high = center + radius + 0.5;
        for row in low.y as usize..=(high.y as usize).min(self.cover.len() / self.width - 1) {
            for column in low.x as usize..=(high.x as usize).min(self.width - 1) {
                let within = radius + 0.5 - center.distance(DVec2::new(column as f64, row as f64));
                let cover = &mut self.cover[row * self.width + column];
                *cover = cover.max((within.min(1.0) * strength) as f32);
            }
        }
    }
}
