//! A shaded 3D view, with cut-aways that show the grading inside.

use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3};
use isograde_core::error::Result;
use isograde_core::math::Aabb;
use isograde_core::model::fill::Fill;
use isograde_eval::Program;
use isograde_mesh::VolumeMesh;
use isograde_scene::Scene;

use super::axes::{number_label, round_step, unit_label};
use super::camera::{Camera, CutAway, ShownSpace};
use super::canvas::{Canvas, FOREGROUND, MIDDLE, TypeFace};
use super::figure::{Figure, draw_title};
use super::key::ColorKey;
use super::mesh::ExposedFaces;
use super::shade::shade;
use super::trace::{Hit, Rays};

/// An object or its mesh, ready to be drawn from one camera. Sizes are a width and a height in
/// pixels.
pub struct View<'a> {
    scene: &'a Scene,
    program: Program,
    shown_space: ShownSpace,
    camera: Camera,
    stripes: Option<u32>,
    /// Those of a mesh that is shown in the place of the object.
    faces: Option<Arc<ExposedFaces>>,
    pan: DVec2,
}

/// What a pixel shows.
pub struct Picked {
    /// Just below the surface.
    pub point: DVec3,
    /// Whether that surface is one that the cut-away has made.
    pub is_cut: bool,
}

/// Which part of the camera's plane a picture shows.
#[derive(Clone, Copy)]
struct Framing {
    /// From the middle of the bounds, along the camera's axes.
    center: DVec2,
    /// The length in the scene of a pixel's side.
    pixel: f64,
    size: [usize; 2],
}

fn extent(size: [usize; 2]) -> DVec2 {
    DVec2::from(size.map(|side| side as f64))
}

impl<'a> View<'a> {
    /// Prepares a view of what lies within `bounds`, or of the elements of a `mesh` in its place.
    /// Without a `cut`, a quarter is cut from any solid that has several materials or a mesh to
    /// show. A 2D scene is shown as a thin plate. `stripes` are as in [`Style`](super::Style).
    pub fn new(
        scene: &'a Scene,
        mut bounds: Aabb,
        camera: Camera,
        cut: Option<CutAway>,
        stripes: Option<u32>,
        mesh: Option<&VolumeMesh>,
    ) -> Result<Self> {
        let is_plain =
            scene.is_flat() || (mesh.is_none() && matches!(scene.model.fill, Fill::Material(_)));
        let quarter =
            (0..if is_plain { 0 } else { 2 }).map(|axis| super::Plane::across(axis, None));
        let cut = cut.unwrap_or_else(|| CutAway(quarter.collect()));
        if scene.is_flat() {
            (bounds.min.z, bounds.max.z) = (-0.03 * bounds.size().max_element(), 0.0);
        }
        let program = Program::of_solid(&scene.model, &[])?;
        let shown_space = ShownSpace::new(bounds, &cut, &camera);
        let faces = mesh.map(|mesh| ExposedFaces::new(mesh, &scene.model.materials, &shown_space));
        Ok(Self {
            scene,
            program,
            shown_space,
            camera,
            stripes,
            faces: faces.map(Arc::new),
            pan: DVec2::ZERO,
        })
    }

    /// Moves the middle of [`View::bare_png`] to the right and down, by shares of its shorter side at
    /// a zoom of 1.
    pub fn panned(self, pan: DVec2) -> Self {
        Self { pan: if pan.is_finite() { pan } else { DVec2::ZERO }, ..self }
    }

    /// Shows these faces in the place of the object. They may reach a little beyond its bounds.
    pub fn showing(mut self, faces: Arc<ExposedFaces>) -> Self {
        /// As a share of the diagonal.
        const ROOM: f64 = 0.05;
        let bounds = &mut self.shown_space.bounds;
        *bounds = bounds.grown(DVec3::splat(ROOM * bounds.size().length()));
        Self { faces: Some(faces), ..self }
    }

    /// The picture alone, as PNG, with `samples` × `samples` rays for each pixel. Its scale does
    /// not change as the camera turns.
    pub fn bare_png(&self, size: [usize; 2], samples: usize) -> Result<Vec<u8>> {
        let hits = self.hits(&self.rays(self.steady_framing(size), samples), samples)?;
        shade(&hits, size, samples).to_png(png::Compression::Fast)
    }

    /// What a pixel of [`View::bare_png`] shows, or `None` on the background. `pixel` is counted from
    /// the top left corner.
    pub fn pick(&self, size: [usize; 2], pixel: DVec2) -> Result<Option<Picked>> {
        let steady = self.steady_framing(size);
        let center = steady.center + (pixel - extent(size) / 2.0) * steady.pixel;
        let rays = self.rays(Framing { center, size: [1, 1], ..steady }, 1);
        let Hit { depth, is_cut, .. } = self.hits(&rays, 1)?[0];
        let point = rays.frame.transform_point3(DVec3::new(0.5, 0.5, f64::from(depth) + 0.5));
        Ok((depth > 0.0).then_some(Picked { point, is_cut }))
    }

    /// The picture with a title, a legend, the axes' directions and a scale.
    pub fn figure(&self, size: [usize; 2]) -> Result<Figure> {
        let page = extent(size);
        let face = TypeFace::for_side(0.8 * page.max_element())?;
        let key = ColorKey::of_materials(&self.scene.model.materials);
        let legend = key.size(0.0, &face).x.min(page.x / 3.0);
        let room = (page - DVec2::new(legend + 3.0 * face.em, 6.0 * face.em)).max(page / 2.0);

        let outline = self.outline()?;
        let seen = outline.unwrap_or(self.corners());
        let pixel = (seen.size().truncate() / room).max_element() / self.camera.zoom;
        let framing = Framing {
            center: seen.center().truncate() + DVec2::X * pixel * legend / 2.0,
            pixel,
            size,
        };
        let samples = if page.element_product() > 1e7 { 1 } else { 2 };
        let hits = self.hits(&self.rays(framing, samples), samples)?;

        let mut canvas = Canvas::new(page, face.clone())?;
        canvas.paste(&shade(&hits, size, samples), DVec2::ZERO);
        key.draw(&mut canvas, DVec2::new(page.x - legend, face.em), 0.0);
        draw_title(&mut canvas, &self.scene.title(), page.x - legend);
        draw_axes(&mut canvas, &self.camera, DVec2::new(3.4 * face.em, page.y - 3.2 * face.em));
        self.draw_scale(&mut canvas, page - 1.5 * face.em, pixel, page.x / 12.0);
        let has_solid = hits.iter().any(|hit| hit.depth > 0.0);
        Ok(Figure { png: canvas.into_png()?, has_solid, warnings: Vec::new() })
    }

    /// The box around the bounds in the camera's axes, with their middle as its origin.
    fn corners(&self) -> Aabb {
        let bounds = self.shown_space.bounds;
        let to_camera = self.camera.axes().transpose();
        Aabb::around(bounds.corners().map(|corner| to_camera * (corner - bounds.center())))
    }

    /// A framing that depends on the diagonal of the bounds, and so not on the camera's direction.
    fn steady_framing(&self, size: [usize; 2]) -> Framing {
        /// So that the bounds fit from every side, with a little to spare.
        const MARGIN: f64 = 1.04;
        let side = MARGIN * self.shown_space.bounds.size().length();
        let pixel = side / extent(size).min_element() / self.camera.zoom;
        Framing { center: self.pan * side, pixel, size }
    }

    /// The box, in the camera's axes, around what a small trial picture shows. `None` if that is
    /// empty.
    fn outline(&self) -> Result<Option<Aabb>> {
        const SIDE: usize = 256;
        let pixel = self.corners().size().truncate().max_element() / SIDE as f64;
        let hits =
            self.hits(&self.rays(Framing { center: DVec2::ZERO, pixel, size: [SIDE; 2] }, 1), 1)?;
        let solid = (0..hits.len()).filter(|index| hits[*index].depth > 0.0);
        let places = solid
            .map(|index| (extent([index % SIDE, index / SIDE]) + 0.5 - SIDE as f64 / 2.0) * pixel);
        let outline = Aabb::around(places.map(|place| place.extend(0.0)));
        Ok((!outline.is_empty()).then(|| outline.grown(DVec3::splat(pixel))))
    }

    fn hits(&self, rays: &Rays, samples: usize) -> Result<Vec<Hit>> {
        match &self.faces {
            Some(faces) => Ok(faces.hits(rays.frame, rays.size, samples)),
            None => rays.trace(),
        }
    }

    fn rays(&self, framing: Framing, samples: usize) -> Rays<'_> {
        let axes = self.camera.axes();
        let spacing = framing.pixel / samples as f64;
        let front = self.corners().min.z - 3.0 * spacing;
        let corner = (framing.center - extent(framing.size) * framing.pixel / 2.0).extend(front);
        Rays {
            model: &self.scene.model,
            program: &self.program,
            shown_space: &self.shown_space,
            stripes: self.stripes,
            frame: DAffine3::from_mat3_translation(
                axes * spacing,
                self.shown_space.bounds.center() + axes * corner,
            ),
            size: framing.size.map(|side| side * samples),
            depth: -2.0 * front / spacing,
        }
    }

    /// Draws a scale bar of a round length, at least `least_pixels` long, with its right end at
    /// `end`.
    fn draw_scale(&self, canvas: &mut Canvas, end: DVec2, pixel: f64, least_pixels: f64) {
        let em = canvas.type_face.em;
        let length = round_step(least_pixels * pixel);
        let start = end - DVec2::X * length / pixel;
        let tick = DVec2::Y * 0.3 * em;
        canvas.line([start - tick, start, end, end - tick], FOREGROUND, 1.2);
        let label = format!("{} {}", number_label(length), unit_label(self.scene.units()));
        canvas.text(&label, start.midpoint(end) - DVec2::Y * em, MIDDLE);
    }
}

/// Draws the directions of x, y and z from `origin`.
pub fn draw_axes(canvas: &mut Canvas, camera: &Camera, origin: DVec2) {
    let em = canvas.type_face.em;
    for (axis, letter) in ["x", "y", "z"].into_iter().enumerate() {
        let direction = camera.axes().row(axis).truncate();
        if direction.length() > 0.1 {
            let tip = origin + direction * 2.0 * em;
            canvas.line([origin, tip], FOREGROUND, 1.2);
            canvas.text(letter, tip + direction.normalize() * 0.75 * em, MIDDLE);
        }
    }
}
