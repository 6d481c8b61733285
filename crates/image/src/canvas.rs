//! Anti-aliased lines and text on a white page, saved as PNG.

use ab_glyph::{Font, FontRef, OutlineCurve};
use glam::{DVec2, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::parallel;
use tiny_skia::{FillRule, LineCap, LineJoin, Paint, PathBuilder, Pixmap, Rect, Stroke, Transform};

/// Red, green and blue, from 0 to 255.
pub type Color = DVec3;

/// The colour of text, axes and outlines.
pub const FOREGROUND: Color = DVec3::splat(34.0);
/// The colour of grid lines.
pub const GRID_LINE: Color = DVec3::splat(222.0);
pub const BACKGROUND: Color = DVec3::splat(255.0);

/// Which point of a text's box lies at its position, as shares of its width and height.
pub const LEFT: DVec2 = DVec2::new(0.0, 0.5);
pub const RIGHT: DVec2 = DVec2::new(1.0, 0.5);
pub const MIDDLE: DVec2 = DVec2::new(0.5, 0.5);

/// A page to draw on. Positions are in pixels from the top left corner.
pub struct Canvas {
    pixmap: Pixmap,
    pub type_face: TypeFace,
}

/// The embedded font at one size.
#[derive(Clone)]
pub struct TypeFace {
    font: FontRef<'static>,
    /// The size in pixels, which all margins are measured in.
    pub em: f64,
}

/// A rectangle of the page, with y downward.
#[derive(Clone, Copy)]
pub struct Area {
    pub corner: DVec2,
    pub size: DVec2,
}

/// Pixels, top row first.
pub struct RgbImage {
    pub size: [usize; 2],
    pub pixels: Vec<[u8; 3]>,
}

pub fn to_bytes(color: Color) -> [u8; 3] {
    (color + 0.5).to_array().map(|channel| channel as u8)
}

pub fn from_bytes(rgb: [u8; 3]) -> Color {
    Color::from(rgb.map(f64::from))
}

impl TypeFace {
    /// The size that suits a picture whose longest side is `side`.
    pub fn for_side(side: f64) -> Result<Self> {
        let font = FontRef::try_from_slice(dejavu::sans::regular());
        Ok(Self {
            font: font.map_err(|cause| Error::failure(cause.to_string()))?,
            em: (side / 42.0).max(10.0),
        })
    }

    /// Pixels for each unit of the font's outlines.
    fn scale(&self) -> f64 {
        self.em / f64::from(self.font.units_per_em().unwrap_or(2048.0))
    }

    pub fn width(&self, text: &str) -> f64 {
        let advances = text.chars().map(|c| self.font.h_advance_unscaled(self.font.glyph_id(c)));
        f64::from(advances.sum::<f32>()) * self.scale()
    }

    /// `text` on one line, cut short with an ellipsis if it is wider than `room`.
    pub fn fitted(&self, text: &str, room: f64) -> String {
        let mut line: String =
            text.trim().chars().take(300).map(|c| if c.is_control() { ' ' } else { c }).collect();
        if self.width(&line) > room {
            while self.width(&line) + self.em > room && line.pop().is_some() {}
            line.push('…');
        }
        line
    }

    /// The text's glyphs as one path, in font units, with y upward from the baseline.
    fn outline(&self, text: &str) -> PathBuilder {
        let (mut path, mut pen) = (PathBuilder::new(), 0.0);
        for glyph in text.chars().map(|c| self.font.glyph_id(c)) {
            let mut last = None;
            for curve in self.font.outline(glyph).map(|outline| outline.curves).unwrap_or_default()
            {
                let (OutlineCurve::Line(from, to)
                | OutlineCurve::Quad(from, _, to)
                | OutlineCurve::Cubic(from, .., to)) = curve;
                if last.replace(to) != Some(from) {
                    path.move_to(pen + from.x, from.y);
                }
                match curve {
                    OutlineCurve::Line(..) => path.line_to(pen + to.x, to.y),
                    OutlineCurve::Quad(_, a, _) => path.quad_to(pen + a.x, a.y, pen + to.x, to.y),
                    OutlineCurve::Cubic(_, a, b, _) => {
                        path.cubic_to(pen + a.x, a.y, pen + b.x, b.y, pen + to.x, to.y)
                    }
                }
            }
            pen += self.font.h_advance_unscaled(glyph);
        }
        path
    }
}

fn paint(color: Color) -> Paint<'static> {
    let mut paint = Paint::default();
    let [r, g, b] = to_bytes(color);
    paint.set_color_rgba8(r, g, b, 255);
    paint
}

impl Canvas {
    pub fn new(size: DVec2, type_face: TypeFace) -> Result<Self> {
        let pixmap = Pixmap::new(size.x.ceil() as u32, size.y.ceil() as u32);
        let mut pixmap =
            pixmap.ok_or_else(|| Error::input("the picture has no size, or is too large"))?;
        pixmap.fill(tiny_skia::Color::WHITE);
        Ok(Self { pixmap, type_face })
    }

    pub fn text(&mut self, text: &str, at: DVec2, anchor: DVec2) {
        self.turned_text(text, at, anchor, 0.0);
    }

    /// Draws text that is centred on `at`, and reads from bottom to top.
    pub fn vertical_text(&mut self, text: &str, at: DVec2) {
        self.turned_text(text, at, MIDDLE, -90.0);
    }

    fn turned_text(&mut self, text: &str, at: DVec2, anchor: DVec2, degrees: f32) {
        let face = &self.type_face;
        let Some(path) = face.outline(text).finish() else { return };
        let (capitals, scale) = (0.73 * face.em, face.scale() as f32);
        let transform = Transform::from_scale(scale, -scale)
            .post_translate(
                (-anchor.x * face.width(text)) as f32,
                ((1.0 - anchor.y) * capitals) as f32,
            )
            .post_rotate(degrees)
            .post_translate(at.x as f32, at.y as f32);
        self.pixmap.fill_path(&path, &paint(FOREGROUND), FillRule::Winding, transform, None);
    }

    /// Draws a polyline. `weight` is its width, relative to that of an axis.
    pub fn line(&mut self, points: impl IntoIterator<Item = DVec2>, color: Color, weight: f64) {
        let mut path = PathBuilder::new();
        for point in points {
            let add = if path.is_empty() { PathBuilder::move_to } else { PathBuilder::line_to };
            add(&mut path, point.x as f32, point.y as f32);
        }
        let width = (weight * (self.type_face.em / 14.0).max(1.0)) as f32;
        let stroke = Stroke {
            width,
            line_cap: LineCap::Square,
            line_join: LineJoin::Round,
            ..Stroke::default()
        };
        if let Some(path) = path.finish() {
            self.pixmap.stroke_path(&path, &paint(color), &stroke, Transform::identity(), None);
        }
    }

    pub fn frame(&mut self, area: Area) {
        let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y, DVec2::ZERO];
        self.line(corners.map(|share| area.corner + share * area.size), FOREGROUND, 1.0);
    }

    pub fn fill(&mut self, Area { corner, size }: Area, color: Color) {
        if let Some(rect) =
            Rect::from_xywh(corner.x as f32, corner.y as f32, size.x as f32, size.y as f32)
        {
            self.pixmap.fill_rect(rect, &paint(color), Transform::identity(), None);
        }
    }

    /// Copies pixels onto the page, with their top left at `corner`, which must be a whole pixel.
    pub fn paste(&mut self, raster: &RgbImage, corner: DVec2) {
        let width = self.pixmap.width() as usize;
        let rows = self.pixmap.data_mut().as_chunks_mut::<4>().0.chunks_mut(width);
        for (row, pixels) in rows.skip(corner.y as usize).zip(raster.pixels.chunks(raster.size[0]))
        {
            for (out, pixel) in row.iter_mut().skip(corner.x as usize).zip(pixels) {
                out[..3].copy_from_slice(pixel);
            }
        }
    }

    pub fn into_png(self) -> Result<Vec<u8>> {
        let pixels =
            self.pixmap.data().as_chunks().0.iter().map(|[r, g, b, _]| [*r, *g, *b]).collect();
        let size = [self.pixmap.width(), self.pixmap.height()].map(|side| side as usize);
        RgbImage { size, pixels }.to_png(png::Compression::Balanced)
    }
}

impl RgbImage {
    /// Averages `color(column, row)` over blocks of `samples` × `samples`.
    pub fn averaged(
        size: [usize; 2],
        samples: usize,
        color: impl Fn(usize, usize) -> Color + Sync,
    ) -> Self {
        let mut pixels = vec![[0; 3]; size[0] * size[1]];
        parallel::tasks(pixels.chunks_mut(size[0]).enumerate(), |(y, row)| {
            for (x, pixel) in row.iter_mut().enumerate() {
                let mut sum = Color::ZERO;
                for row in y * samples..(y + 1) * samples {
                    sum += (x * samples..(x + 1) * samples)
                        .map(|column| color(column, row))
                        .sum::<Color>();
                }
                *pixel = to_bytes(sum / (samples * samples) as f64);
            }
        });
        Self { size, pixels }
    }

    pub fn to_png(&self, compression: png::Compression) -> Result<Vec<u8>> {
        /// 300 dots per inch.
        const PER_METRE: u32 = 11_811;
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(compression);
        encoder.set_pixel_dims(Some(png::PixelDimensions {
            xppu: PER_METRE,
            yppu: PER_METRE,
            unit: png::Unit::Meter,
        }));
        let written = encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(self.pixels.as_flattened()));
        written.map_err(|cause| Error::failure(format!("cannot encode the picture: {cause}")))?;
        Ok(bytes)
    }
}
