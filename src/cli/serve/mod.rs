//! `isograde serve`: the editor's page, and the guard in front of it.

mod api;
mod download;
mod draft;
mod jobs;
mod pictures;
mod session;
mod shown;

use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use clap::Args;
use isograde_core::error::{Error, Result};

use self::session::Session;
use super::options::ParameterValues;
use super::ui::Ui;

const USUAL_PORT: u16 = 8765;
/// The routes of the page's modules, each with its text.
macro_rules! scripts {
    ($($name:literal),*) => {
        [$((concat!("/", $name, ".js"), "text/javascript", include_str!(concat!("page/", $name, ".js")))),*]
    };
}
/// Each has its route, its type and its content.
const PAGE: [(&str, &str, &str); 2] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/style.css", "text/css", include_str!("page/style.css")),
];
const SCRIPTS: &[(&str, &str, &str)] = &scripts!(
    "camera", "controls", "divider", "download", "editor", "faces", "file", "main", "paint",
    "pictures", "server", "shown", "suggest", "syntax", "typing", "work"
);
const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-store"),
];

/// Edit a scene live in the browser
#[derive(Args)]
#[command(
    after_help = "Examples:\n  isograde serve part.yaml\n  isograde serve part.yaml --port 9000"
)]
pub struct Serve {
    /// The scene: a YAML file
    scene: PathBuf,
    /// The port on this machine; 0 picks a free one [default: 8765, or any if that is taken]
    #[arg(long)]
    port: Option<u16>,
    #[command(flatten)]
    values: ParameterValues,
}

impl Serve {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let session = Arc::new(
            ui.run
                .install(|| Session::open(&self.scene, self.values.set.clone(), ui.run.clone()))?,
        );
        let failed = |cause| {
            Error::failure(format!("cannot serve: {cause}"))
                .help("choose another `--port`, or 0 for any that is free")
        };
        let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let listener = self
            .port
            .map_or_else(|| bind(USUAL_PORT).or_else(|_| bind(0)), bind)
            .map_err(failed)?;
        let port = listener.local_addr().map_err(failed)?.port();

        let mut routes = Router::new().nest("/api", api::routes().with_state(session));
        for (path, kind, content) in PAGE.into_iter().chain(SCRIPTS.iter().copied()) {
            routes = routes
                .route(path, get(move || async move { ([(header::CONTENT_TYPE, kind)], content) }));
        }
        let limit = DefaultBodyLimit::max(2 * isograde_core::limits::EDITOR_BYTES as usize);
        let routes = routes.layer(limit).layer(middleware::from_fn_with_state(port, guard));

        ui.data(format!(
            "editing {} at http://127.0.0.1:{port}/ (Ctrl-C stops)\n",
            self.scene.display()
        ))?;
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
        let serve = async {
            listener.set_nonblocking(true)?;
            axum::serve(tokio::net::TcpListener::from_std(listener)?, routes).await
        };
        runtime.block_on(serve).map_err(failed)
    }
}

/// Keeps out other sites' pages, whether they come by their own origin or by a name rebound to this
/// machine.
fn is_allowed(request: &Request, port: u16) -> bool {
    let value =
        |name: &str| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
    let is_own = |host: &&str| {
        ["127.0.0.1", "localhost"]
            .iter()
            .any(|name| *host == format!("{name}:{port}") || (port == 80 && host == name))
    };
    value("host").filter(is_own).is_some_and(|host| {
        let is_own_origin =
            value("origin").is_none_or(|origin| origin.strip_prefix("http://") == Some(host));
        let is_link = request.uri().path() == "/" && value("sec-fetch-mode") == Some("navigate");
        is_own_origin
            && (is_link || matches!(value("sec-fetch-site"), None | Some("same-origin" | "none")))
    })
}

async fn guard(State(port): State<u16>, request: Request, next: Next) -> Response {
    if !is_allowed(&request, port) {
        return (StatusCode::FORBIDDEN, "the editor answers only its own page\n").into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
