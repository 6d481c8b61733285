//! The requests that the editor's page makes. They are private to it.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, post};
use axum::{Json, Router};
use isograde_core::error::Result;
use isograde_core::run::Run;
use isograde_sample::scene_bounds;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::draft::{self, Draft};
use super::session::Session;
use super::{download, pictures};

pub fn routes() -> Router<Arc<Session>> {
    Router::new()
        .route("/file", quick(file))
        .route("/save", quick(save))
        .route("/schema", quick(|_, ()| Ok(crate::schema().into_response())))
        .route("/scene", job(describe))
        .route("/rewrite", job(rewrite))
        .route("/prepare", job(pictures::prepare))
        .route("/view", job(pictures::view))
        .route("/face", job(pictures::face))
        .route("/section", job(pictures::section))
        .route("/download", job(download::download))
}

/// A request that computes nothing. It is never cancelled, and waits for no job.
fn quick<T: DeserializeOwned + Send + 'static>(
    answer: fn(&Session, T) -> Result<Response>,
) -> MethodRouter<Arc<Session>> {
    post(move |State(session): State<Arc<Session>>, Json(request): Json<T>| async move {
        let own = Arc::clone(&session);
        respond(&session, tokio::task::spawn_blocking(move || answer(&own, request)).await.ok())
    })
}

/// A request that is one of the session's jobs, under the name in its header `x-job`.
fn job<T: DeserializeOwned + Send + 'static>(
    answer: fn(&Session, T, &Run) -> Result<Response>,
) -> MethodRouter<Arc<Session>> {
    post(
        move |State(session): State<Arc<Session>>, headers: HeaderMap, Json(request): Json<T>| async move {
            let name = headers.get("x-job").and_then(|own| own.to_str().ok()).unwrap_or_default();
            let own = Arc::clone(&session);
            respond(
                &session,
                session.jobs.run(name.to_owned(), move |run| answer(&own, request, run)).await,
            )
        },
    )
}

/// An error becomes JSON with its position. There is no `outcome` after a panic.
fn respond(session: &Session, outcome: Option<Result<Response>>) -> Response {
    match outcome {
        Some(Ok(response)) => response,
        Some(Err(error)) => {
            let position = error.position().filter(|_| session.is_own(error.file()));
            let body = Json(json!({"message": error.to_string(), "position": position}));
            (StatusCode::UNPROCESSABLE_ENTITY, body).into_response()
        }
        None => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

pub fn reply(value: Value) -> Result<Response> {
    Ok(Json(value).into_response())
}

/// The page asks for this all the time. The text is left out if it has that revision already.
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
        "jobs": session.jobs.running(),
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

fn describe(session: &Session, draft: Draft, _: &Run) -> Result<Response> {
    let plain = session.watched_scene(&draft.text)?;
    let (written, scene) = (draft::written(&plain), draft.applied_to(plain)?);
    let (bounds, model) = (scene_bounds(&scene)?, &scene.model);
    let parameters = scene
        .parameters
        .iter()
        .map(|p| json!({"name": p.name, "value": p.value, "range": p.range}));
    let materials = model.materials.iter().map(|m| json!({"name": m.name, "color": m.color}));
    let doubts = isograde_core::model::fidelity::warnings(model, true, &[]);
    let warnings = scene.located_warnings().iter().chain(&doubts).map(|warning| {
        let position = warning.position().filter(|_| session.is_own(warning.file()));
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
        "written": written,
        "cases": model.cases.iter().map(|case| case.name.as_str()).collect::<Value>(),
        "has_hdf5": cfg!(feature = "hdf5"),
        "data": session.data_revision(),
    }))
}

/// The text with the overrides written into it.
fn rewrite(session: &Session, draft: Draft, _: &Run) -> Result<Response> {
    reply(json!(draft.scene(session)?.to_yaml_with_family()?))
}
