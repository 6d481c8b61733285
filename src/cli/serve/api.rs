//! The requests that the editor's page makes. They are private to it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, post};
use axum::{Json, Router};
use glam::{DVec2, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::math::Aabb;
use isograde_core::model::operator::{Family, RFunction};
use isograde_core::staging::Outputs;
use isograde_image::{Camera, Panel, Plane, Style};
use isograde_sample::{Grid, SampleOptions, scene_bounds};
use isograde_scene::Scene;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::session::Session;
use crate::{BuildOptions, MeshOptions, Points, ProbeOptions, Prober, RenderOptions};

const LARGEST_SIDE: usize = 2048;

/// The editor's text, and what its controls change.
#[derive(Deserialize)]
struct Draft {
    text: String,
    values: BTreeMap<String, f64>,
    family: Option<String>,
    radius: Option<f64>,
}

#[derive(Deserialize)]
struct Picture {
    draft: Draft,
    size: [usize; 2],
    /// A quick first picture, as opposed to its refinement.
    is_first: bool,
    stripes: bool,
    /// The point under the cursor, as shares of the width and height. With it, the answer is the
    /// values there.
    cursor: Option<[f64; 2]>,
    /// For the 3D view: azimuth, elevation and zoom, and the cut.
    camera: [f64; 3],
    cut: String,
    /// Show the default mesh in the place of the object.
    #[serde(default)]
    mesh: bool,
    /// For the section.
    axis: usize,
    level: f64,
    field: Option<String>,
}

pub fn routes() -> Router<Arc<Session>> {
    Router::new()
        .route("/file", route(file))
        .route("/save", route(save))
        .route("/schema", route(|_, ()| Ok(crate::schema().into_response())))
        .route("/scene", route(describe))
        .route("/view", route(view))
        .route("/section", route(section))
        .route("/download", route(download))
}

/// Answers off the server's thread. An error becomes JSON with its position.
fn route<T: DeserializeOwned + Send + 'static>(
    answer: fn(&Session, T) -> Result<Response>,
) -> MethodRouter<Arc<Session>> {
    post(move |State(session): State<Arc<Session>>, Json(request): Json<T>| async move {
        let own_file = session.path.display().to_string();
        let work = move || session.run.install(|| answer(&session, request));
        match tokio::task::spawn_blocking(work).await {
            Ok(Ok(response)) => response,
            Ok(Err(error)) => {
                let position = error.position().filter(|_| error.file() == Some(&own_file));
                let body = Json(json!({"message": error.to_string(), "position": position}));
                (StatusCode::UNPROCESSABLE_ENTITY, body).into_response()
            }
            Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
        }
    })
}

fn reply(value: Value) -> Result<Response> {
    Ok(Json(value).into_response())
}

fn png(bytes: Vec<u8>) -> Response {
    ([(header::CONTENT_TYPE, "image/png")], bytes).into_response()
}

/// The text is left out if the page has that revision already.
fn file(session: &Session, known: Option<String>) -> Result<Response> {
    let saved = session.read()?;
    let name = session.path.file_name().unwrap_or_default().to_string_lossy();
    let values: BTreeMap<_, _> = session.values.iter().cloned().collect();
    let text = (known.as_ref() != Some(&saved.revision)).then_some(saved.text);
    reply(json!({
        "name": name,
        "text": text,
        "revision": saved.revision,
        "data": session.data_revision(),
        "values": values,
    }))
}

fn save(session: &Session, (text, revision): (String, String)) -> Result<Response> {
    match session.save(&text, &revision)? {
        Some(revision) => reply(json!({"revision": revision})),
        None => Ok((
            StatusCode::CONFLICT,
            Json(json!({"message": "the file has changed on disk, so it was not saved"})),
        )
            .into_response()),
    }
}

impl Draft {
    fn scene(&self, session: &Session) -> Result<Scene> {
        let mut scene = session.scene(&self.text)?;
        let known = self.values.iter().filter(|(name, _)| scene.parameter(name).is_some());
        let values: Vec<(&str, f64)> = known.map(|(name, value)| (name.as_str(), *value)).collect();
        if !values.is_empty() {
            scene = scene.with_parameters(values)?;
        }
        let radius = self.radius.filter(|radius| {
            (isograde_core::limits::SMALLEST..isograde_core::limits::LENGTH).contains(radius)
        });
        let family = match (self.family.as_deref(), scene.model.family) {
            (Some("minmax"), _) => Family::MinMax,
            (Some("rfunction"), _) => Family::RFunction(RFunction::Alpha(0.0)),
            (Some("exact"), _) => Family::Exact,
            (Some("sardf") | None, Family::Sardf(own)) => Family::Sardf(radius.or(own)),
            (Some("sardf"), _) => Family::Sardf(radius),
            (_, own) => own,
        };
        if family == scene.model.family { Ok(scene) } else { scene.with_family(Some(family)) }
    }
}

fn describe(session: &Session, draft: Draft) -> Result<Response> {
    let scene = draft.scene(session)?;
    let (bounds, model) = (scene_bounds(&scene)?, &scene.model);
    let parameters = scene
        .parameters
        .iter()
        .map(|p| json!({"name": p.name, "value": p.value, "range": p.range}));
    let materials = model.materials.iter().map(|m| json!({"name": m.name, "color": m.color}));
    let own_file = session.path.display().to_string();
    let doubts = isograde_core::model::fidelity::warnings(model, true, &[]);
    let warnings = scene.located_warnings().iter().chain(&doubts).map(|warning| {
        let position = warning.position().filter(|_| warning.file() == Some(&own_file));
        json!({"message": warning.to_string(), "position": position})
    });
    let shapes = model.named.iter().map(|(name, _)| name.as_str()).chain(["geometry"]);
    reply(json!({
        "shapes": shapes.collect::<Value>(),
        "attributes": model.attribute_names().collect::<Value>(),
        "parameters": parameters.collect::<Value>(),
        "materials": materials.collect::<Value>(),
        "fields": model.named_fields().collect::<Value>(),
        "bounds": [bounds.min.to_array(), bounds.max.to_array()],
        "is_flat": scene.is_flat(),
        "units": scene.units(),
        "size": model.size,
        "radius": model.sardf_radius(),
        "warnings": warnings.collect::<Value>(),
        "rewritten": if draft.values.is_empty() { None } else { scene.to_yaml_in_place().ok() },
        "has_hdf5": cfg!(feature = "hdf5"),
        "data": session.data_revision(),
    }))
}

impl Picture {
    fn size(&self) -> [usize; 2] {
        self.size.map(|side| side.clamp(16, LARGEST_SIDE))
    }

    fn stripes(&self) -> Option<u32> {
        self.stripes.then_some(20)
    }
}

fn view(session: &Session, request: Picture) -> Result<Response> {
    let began = session.changes.fetch_add(request.is_first.into(), Ordering::Relaxed);
    let scene = request.draft.scene(session)?;
    let size = request.size();
    let [azimuth, elevation, zoom] = request.camera;
    let options = RenderOptions {
        cut: (request.cut != "auto").then(|| request.cut.clone()),
        stripes: request.stripes(),
        azimuth,
        elevation,
        zoom: zoom.clamp(Camera::ZOOM[0], Camera::ZOOM[1]),
        ..RenderOptions::default()
    };
    let Draft { text, values, family, radius } = &request.draft;
    let draft = json!([text, values, family, radius, session.data_revision()]).to_string();
    let mesh = request.mesh.then(|| session.mesh(&scene, draft)).transpose()?;
    let view = options.view(&scene, mesh.as_ref().map(|mesh| &mesh.fem.mesh))?;
    if let Some(cursor) = request.cursor {
        let pixel = DVec2::from(cursor).clamp(DVec2::ZERO, DVec2::ONE)
            * DVec2::from(size.map(|side| side as f64));
        return view
            .pick(size, pixel)?
            .map_or_else(|| reply(json!([])), |point| values_at(session, &scene, point));
    }
    let is_cancelled = || !request.is_first && session.changes.load(Ordering::Relaxed) != began;
    let picture = view.bare_png(size, if request.is_first { 1 } else { 2 }, &is_cancelled)?;
    Ok(picture.map_or(StatusCode::NO_CONTENT.into_response(), png))
}

fn section(session: &Session, request: Picture) -> Result<Response> {
    let scene = request.draft.scene(session)?;
    let bounds: Aabb = isograde_image::framed(&scene, scene_bounds(&scene)?);
    let axis = if scene.is_flat() { 2 } else { request.axis.min(2) };
    let plane =
        Plane::across(axis, Some(request.level.max(bounds.min[axis]).min(bounds.max[axis])));
    let window = plane.window(&bounds);
    if let Some([right, down]) = request.cursor {
        let within = window.min + window.size() * DVec3::new(right, 1.0 - down, 0.0);
        return values_at(
            session,
            &scene,
            plane.frame(&bounds).transform_point3(within.with_z(0.0)),
        );
    }
    let pixel = (window.size().truncate() / DVec2::from(request.size().map(|side| side as f64)))
        .max_element();
    let style = Style { field: request.field.clone(), stripes: request.stripes(), contours: None };
    let panel = Panel::sample(&scene, &plane, &bounds, pixel, &style)?;
    let mut response = png(panel.bare_png(&style)?);
    if let Some(scale) = panel.color_scale().and_then(|scale| json!(scale).to_string().parse().ok())
    {
        response.headers_mut().insert("x-color-scale", scale);
    }
    Ok(response)
}

/// Pairs of a name and a value.
fn values_at(session: &Session, scene: &Scene, point: DVec3) -> Result<Response> {
    let fields = ["distance", "fractions"].into_iter().chain(scene.model.named_fields());
    let options =
        ProbeOptions { fields: SampleOptions::with_fields(fields), ..ProbeOptions::default() };
    let table =
        Prober::new(scene, &options)?.probe(&Points::At(vec![point.into()]), &session.run)?;
    let names = ["x", "y", "z"].into_iter().chain(table.columns().iter().map(String::as_str));
    reply(json!(names.zip(table.points().into_iter().chain(table.values())).collect::<Vec<_>>()))
}

/// Writes this kind of file in a scratch folder. Its warnings travel in a header, as JSON in base64.
fn download(session: &Session, (draft, extension): (Draft, String)) -> Result<Response> {
    let (scene, run) = (draft.scene(session)?, &session.run);
    if extension != "png"
        && Grid::of(&scene)?.region().voxels() > isograde_core::limits::DOWNLOAD_VOXELS
    {
        return Err(Error::input("this grid is too large to download")
            .help("run `isograde build` or `isograde mesh` instead"));
    }
    let mut scratch = Outputs::new([]);
    let anchor = std::env::temp_dir().join(format!("isograde-{:016x}", fastrand::u64(..)));
    let path = scratch.stage(&anchor)?.folder().join(format!("{}.{extension}", scene.stem()));
    let written = match extension.as_str() {
        "vti" | "vtk" | "h5" | "xdmf" | "vtkhdf" => {
            crate::build(&scene, &[&path], &BuildOptions::default(), run)
        }
        "inp" | "msh" | "vtu" | "stl" | "ply" => {
            crate::write_meshes(&scene, &[&path], &MeshOptions::default(), run)
        }
        "png" => crate::render(&scene, &RenderOptions::default(), run)?.write(&path),
        _ => Err(Error::input("there is no such download")),
    }?;
    let warnings: Value = written.warnings.iter().map(ToString::to_string).collect();
    let warnings = base64_simd::STANDARD.encode_to_string(warnings.to_string());
    let bytes = std::fs::read(&path).map_err(|cause| Error::reading(&path, cause))?;
    Ok(([("x-warnings", warnings)], bytes).into_response())
}
