//! The 3D view and the section, and what lies under the cursor in them.

use axum::http::header;
use axum::response::{IntoResponse, Response};
use glam::{DVec2, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::math::Aabb;
use isograde_core::model::find;
use isograde_core::run::Run;
use isograde_image::{Camera, Panel, Plane, Style, View};
use isograde_sample::{SampleOptions, scene_bounds};
use isograde_scene::Scene;
use serde::Deserialize;
use serde_json::json;

use super::api::reply;
use super::draft::Draft;
use super::session::Session;
use super::shown::{CaseView, texts};
use crate::{Points, ProbeOptions, Prober, RenderOptions};

const LARGEST_SIDE: usize = 2048;
const STRIPES: u32 = 20;

/// A draft, and what the 3D view shows of it.
#[derive(Deserialize)]
pub struct Subject {
    draft: Draft,
    /// Show the default mesh in the place of the object.
    #[serde(default)]
    mesh: bool,
    /// Or show this.
    case: Option<CaseView>,
}

#[derive(Deserialize)]
pub struct Picture {
    #[serde(flatten)]
    subject: Subject,
    size: [usize; 2],
    /// A quick first picture, as opposed to its refinement.
    is_first: bool,
    stripes: bool,
    /// The point under the cursor, as shares of the width and height. With it, the answer is the
    /// values there.
    cursor: Option<[f64; 2]>,
    /// For the 3D view: azimuth, elevation and zoom; how far it is panned; and the cut.
    camera: [f64; 3],
    #[serde(default)]
    pan: [f64; 2],
    cut: String,
    /// For the section.
    axis: usize,
    level: f64,
    field: Option<String>,
}

fn png(bytes: Vec<u8>) -> Response {
    ([(header::CONTENT_TYPE, "image/png")], bytes).into_response()
}

impl Picture {
    fn size(&self) -> [usize; 2] {
        self.size.map(|side| side.clamp(16, LARGEST_SIDE))
    }

    fn view<'a>(&self, session: &Session, scene: &'a Scene, run: &Run) -> Result<View<'a>> {
        let [azimuth, elevation, zoom] = self.camera;
        let options = RenderOptions {
            cut: (self.cut != "auto").then(|| self.cut.clone()),
            stripes: self.stripes.then_some(STRIPES),
            azimuth,
            elevation,
            zoom: zoom.clamp(Camera::ZOOM[0], Camera::ZOOM[1]),
            ..RenderOptions::default()
        };
        let Subject { draft, mesh, case } = &self.subject;
        let source = (scene, &*draft.key(session));
        let mesh = mesh.then(|| session.shown.mesh(source, run)).transpose()?;
        let view =
            options.view(scene, mesh.as_ref().map(|own| &own.fem.mesh))?.panned(self.pan.into());
        Ok(match case {
            Some(case) => view.showing(session.shown.case(source, case, run)?.faces.clone()),
            None => view,
        })
    }

    /// The cursor, in pixels.
    fn pixel(&self) -> Option<DVec2> {
        let size = DVec2::from(self.size().map(|side| side as f64));
        self.cursor.map(|own| DVec2::from(own).clamp(DVec2::ZERO, DVec2::ONE) * size)
    }
}

/// Makes the mesh or the case that the view is to show, and describes it.
pub fn prepare(
    session: &Session,
    Subject { draft, case, .. }: Subject,
    run: &Run,
) -> Result<Response> {
    let source = (&draft.scene(session)?, &*draft.key(session));
    reply(match case {
        Some(case) => session.shown.case(source, &case, run)?.description.clone(),
        None => {
            let mesh = session.shown.mesh(source, run)?;
            json!({"summary": mesh.to_string(), "warnings": texts(mesh.warnings())})
        }
    })
}

pub fn view(session: &Session, request: Picture, run: &Run) -> Result<Response> {
    let scene = request.subject.draft.scene(session)?;
    let view = request.view(session, &scene, run)?;
    let Some(pixel) = request.pixel() else {
        return Ok(png(view.bare_png(request.size(), if request.is_first { 1 } else { 2 })?));
    };
    match view.pick(request.size(), pixel)? {
        Some(picked) => values_at(&scene, picked.point, run),
        None => reply(json!([])),
    }
}

/// The `face` under the cursor, and the text with that as a new set. It is null on the background.
pub fn face(session: &Session, request: Picture, run: &Run) -> Result<Response> {
    let scene = request.subject.draft.scene(session)?;
    let view = request.view(session, &scene, run)?;
    let Some(picked) = view.pick(request.size(), request.pixel().unwrap_or_default())? else {
        return reply(json!(null));
    };
    if picked.is_cut && !scene.is_flat() {
        return Err(
            Error::input("that is the cut, and no face of the object").help("set Cut to none")
        );
    }
    let plain = session.scene(&request.subject.draft.text).0?;
    if plain.parameters.iter().zip(scene.parameters.iter()).any(|(a, b)| a.value != b.value) {
        return Err(Error::input("this face may lie elsewhere with the values that the text has")
            .help("write the values into the text, or reset them, and click it again"));
    }
    let faces = scene.faces(None)?;
    let index = faces.nearest(picked.point).map_err(|cause| {
        Error::input(cause.message())
            .help("click nearer the middle of a face, or in 2D just inside an edge")
    })?;
    let point = faces.shown(faces.list[index].point).replace('(', "[").replace(')', "]");
    let shape = format!("{{face: {{of: geometry, near: {point}}}}}");
    let names = (index + 1..).map(|number| format!("face_{number}"));
    let name =
        names.into_iter().find(|own| find(&scene.model.sets, own).is_none()).unwrap_or_default();
    reply(json!({"text": scene.text_with_set(&name, &shape)?, "name": name, "shape": shape}))
}

pub fn section(session: &Session, request: Picture, run: &Run) -> Result<Response> {
    let scene = request.subject.draft.scene(session)?;
    let bounds: Aabb = isograde_image::framed(&scene, scene_bounds(&scene)?);
    let axis = if scene.is_flat() { 2 } else { request.axis.min(2) };
    let plane =
        Plane::across(axis, Some(request.level.max(bounds.min[axis]).min(bounds.max[axis])));
    let window = plane.window(&bounds);
    if let Some([right, down]) = request.cursor {
        let within = window.min + window.size() * DVec3::new(right, 1.0 - down, 0.0);
        return values_at(&scene, plane.frame(&bounds).transform_point3(within.with_z(0.0)), run);
    }
    let pixel = (window.size().truncate() / DVec2::from(request.size().map(|side| side as f64)))
        .max_element();
    let style =
        Style { field: request.field, stripes: request.stripes.then_some(STRIPES), contours: None };
    let panel = Panel::sample(&scene, &plane, &bounds, pixel, &style)?;
    let mut response = png(panel.bare_png(&style)?);
    if let Some(scale) = panel.color_scale().and_then(|scale| json!(scale).to_string().parse().ok())
    {
        response.headers_mut().insert("x-color-scale", scale);
    }
    Ok(response)
}

/// Pairs of a name and a value.
fn values_at(scene: &Scene, point: DVec3, run: &Run) -> Result<Response> {
    let fields = ["distance", "fractions"].into_iter().chain(scene.model.named_fields());
    let options =
        ProbeOptions { fields: SampleOptions::with_fields(fields), ..ProbeOptions::default() };
    let table = Prober::new(scene, &options)?.probe(&Points::At(vec![point.into()]), run)?;
    let names = ["x", "y", "z"].into_iter().chain(table.columns().iter().map(String::as_str));
    reply(json!(names.zip(table.points().into_iter().chain(table.values())).collect::<Vec<_>>()))
}
