//! What the 3D view may show in the place of the object: its mesh, a case's conditions, or a result.
//!
//! These take long to make, so the page asks for them apart from its pictures, and the last of each
//! kind is kept. The view then turns without waiting.

use std::sync::{Arc, Mutex, PoisonError};

use isograde_core::error::{Result, Warning};
use isograde_core::model::case::{Case, OnSet};
use isograde_core::run::Run;
use isograde_image::{CONDITION_COLORS, ExposedFaces};
use isograde_mesh::Section;
use isograde_scene::Scene;
use isograde_solve::{Body, Conditions};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::operations::{Mesh, MeshOptions, Solution, SolveOptions, drawable_fields};

/// A look at a result needs less than `solve`'s 1%, and gets it several times sooner.
const ACCURACY: f64 = 0.05;

/// A case, as the page wants to see it.
#[derive(Deserialize)]
pub struct CaseView {
    pub name: String,
    /// What a 2D scene stands for.
    pub section: Section,
    is_solved: bool,
    /// The result that gives the colours, if the case has it.
    field: Option<String>,
}

/// A case, ready to be drawn.
pub struct ShownCase {
    pub faces: Arc<ExposedFaces>,
    /// What the page says beside the picture.
    pub description: Value,
}

/// The last thing of one kind that was made, with the key of all that it was made from.
struct Kept<T>(Mutex<Option<(String, Arc<T>)>>);

#[derive(Default)]
pub struct Shown {
    mesh: Kept<Mesh>,
    solution: Kept<Solution>,
    case: Kept<ShownCase>,
}

impl<T> Default for Kept<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Kept<T> {
    fn get(&self, key: String, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        // The lock is not held while it is made, or a later request would wait for a stale one.
        let last = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, made)) = last().as_ref().filter(|(known, _)| *known == key) {
            return Ok(Arc::clone(made));
        }
        let made = Arc::new(make()?);
        *last() = Some((key, Arc::clone(&made)));
        Ok(made)
    }
}

impl Shown {
    /// The scene's default mesh. `key` is that of its draft.
    pub fn mesh(&self, (scene, key): (&Scene, &str), run: &Run) -> Result<Arc<Mesh>> {
        let options = MeshOptions::default().or_simplices(scene);
        self.mesh.get(key.to_owned(), || crate::mesh(scene, &options, run))
    }

    pub fn case(
        &self,
        (scene, key): (&Scene, &str),
        view: &CaseView,
        run: &Run,
    ) -> Result<Arc<ShownCase>> {
        let (case, section) =
            (scene.model.case(&view.name)?, scene.is_flat().then_some(view.section));
        let of_case = format!("{key} {:?} {section:?}", view.name);
        self.case.get(format!("{of_case} {} {:?}", view.is_solved, view.field), || {
            if !view.is_solved {
                let mesh = self.mesh((scene, key), run)?;
                return conditions(&mesh, case, section);
            }
            let (name, accuracy) = (Some(view.name.clone()), Some(ACCURACY));
            let options = SolveOptions { case: name, section, accuracy, ..SolveOptions::default() };
            let solution = self.solution.get(of_case, || crate::solve(scene, &options, run))?;
            let fields = drawable_fields(case);
            let solved = &solution.cases()[0];
            let (field, deformed) = solved.deformed(
                view.field.as_deref().filter(|own| fields.iter().any(|other| other == own)),
            );
            let description = json!({
                "fields": fields,
                "field": field,
                "scale": deformed.color_scale(),
                "magnified": deformed.scale,
                "summary": solved.to_string(),
                "warnings": texts(solution.warnings()),
            });
            Ok(ShownCase { faces: Arc::new(deformed.faces), description })
        })
    }
}

pub fn texts(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(Warning::to_string).collect()
}

fn conditions(mesh: &Mesh, case: &Case, section: Option<Section>) -> Result<ShownCase> {
    fn sets<T>(entries: &[OnSet<T>]) -> Vec<&str> {
        entries.iter().map(|own| own.name.as_str()).collect()
    }
    let conditions =
        Conditions::new(&mesh.fem, Body { mesh: &mesh.fem.mesh, section, thickness: 1.0 }, case)?;
    let mut places = [sets(&case.supports), sets(&case.loads), sets(&case.heat)];
    places[1].extend((!case.body_loads.is_empty()).then_some("all the mass"));
    places[2].extend((!case.sources.is_empty()).then_some("all the volume"));
    let kinds =
        ["held", "loaded", "heated or cooled"].into_iter().zip(CONDITION_COLORS).zip(places);
    let legend = kinds.filter(|(_, places)| !places.is_empty()).map(|((kind, color), places)| {
        json!({"name": format!("{kind}: {}", places.join(", ")), "color": color})
    });
    let description =
        json!({"legend": legend.collect::<Value>(), "warnings": texts(&conditions.warnings)});
    Ok(ShownCase {
        faces: Arc::new(isograde_image::with_conditions(&mesh.fem.mesh, &conditions)),
        description,
    })
}
