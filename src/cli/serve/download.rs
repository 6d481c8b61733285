//! The files that the page offers: each is written in a scratch folder, and then sent.

use std::path::Path;

use axum::response::{IntoResponse, Response};
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::run::Run;
use isograde_core::staging::Outputs;
use isograde_sample::Grid;
use isograde_scene::Scene;
use serde::Deserialize;
use serde_json::json;

use super::draft::Draft;
use super::session::Session;
use super::shown::{CaseView, texts};
use crate::{BuildOptions, MeshOptions, RenderOptions, SolveOptions, Written};

#[derive(Deserialize)]
pub struct Download {
    draft: Draft,
    extension: String,
    /// With this, the file is the case's deck or its result.
    case: Option<CaseView>,
}

/// The file's warnings travel in a header, as JSON in base64.
pub fn download(session: &Session, request: Download, run: &Run) -> Result<Response> {
    let Download { draft, extension, case } = request;
    let scene = draft.scene(session)?;
    let mut scratch = Outputs::new([]);
    let anchor = std::env::temp_dir().join(format!("isograde-{:016x}", fastrand::u64(..)));
    let path = scratch.stage(&anchor)?.folder().join(format!("{}.{extension}", scene.stem()));
    let written = match case {
        Some(case) => of_case(&scene, case, (&path, &extension), run),
        None => of_object(&scene, (&path, &extension), run),
    }?;
    let warnings = json!(texts(&written.warnings)).to_string();
    let bytes = std::fs::read(&path).map_err(|cause| Error::reading(&path, cause))?;
    Ok(([("x-warnings", base64_simd::STANDARD.encode_to_string(warnings))], bytes).into_response())
}

fn of_object(scene: &Scene, (path, extension): (&Path, &str), run: &Run) -> Result<Written> {
    if extension != "png" && Grid::of(scene)?.region().voxels() > limits::DOWNLOAD_VOXELS {
        return Err(Error::input("this grid is too large to download")
            .help("run `isograde build` or `isograde mesh` instead"));
    }
    match extension {
        "vti" | "vtk" | "h5" | "xdmf" | "vtkhdf" => {
            crate::build(scene, &[path], &BuildOptions::default(), run)
        }
        "inp" | "msh" | "vtu" | "stl" | "ply" => {
            crate::write_meshes(scene, &[path], &MeshOptions::default(), run)
        }
        "png" => crate::render(scene, &RenderOptions::default(), run)?.write(path),
        _ => Err(Error::input("there is no such download")),
    }
}

fn of_case(
    scene: &Scene,
    case: CaseView,
    (path, extension): (&Path, &str),
    run: &Run,
) -> Result<Written> {
    let (section, case) = (scene.is_flat().then_some(case.section), Some(case.name));
    match extension {
        "inp" => {
            let mut options = MeshOptions::default().or_simplices(scene);
            (options.order, options.solver.case, options.solver.section) = (Some(2), case, section);
            crate::write_meshes(scene, &[path], &options, run)
        }
        "vtu" => {
            let options = SolveOptions { case, section, ..SolveOptions::default() };
            let solution = crate::solve(scene, &options, run)?;
            let mut written = solution.write(&[path], run)?;
            written.warnings.extend_from_slice(solution.warnings());
            Ok(written)
        }
        _ => Err(Error::input("there is no such download")),
    }
}
