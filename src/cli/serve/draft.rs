//! The editor's text with what its controls override, and the scene that the two make.
//!
//! The later edit wins. An override names the value that the text had when it was made, and lapses
//! once the text has another.

use std::collections::BTreeMap;

use isograde_core::error::Result;
use isograde_core::limits;
use isograde_core::model::operator::{Family, RFunction};
use isograde_scene::Scene;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::session::{Session, revision_of};

/// Stands for the operators among the parameters' names, none of which has a colon.
const OPERATORS: &str = "operators:";

#[derive(Deserialize, Serialize)]
pub struct Draft {
    pub text: String,
    values: BTreeMap<String, f64>,
    family: Option<String>,
    radius: Option<f64>,
    /// For some overrides, what [`written`] gave when they were made.
    #[serde(default)]
    over: BTreeMap<String, Value>,
}

/// What a scene's text gives each parameter, and the operators.
pub fn written(scene: &Scene) -> BTreeMap<String, Value> {
    let operators = match scene.model.family {
        Family::Sardf(radius) => json!(["sardf", radius]),
        Family::MinMax => json!(["minmax"]),
        Family::RFunction(_) => json!(["rfunction"]),
        Family::Exact => json!(["exact"]),
    };
    let parameters = scene.parameters.iter().map(|own| (own.name.clone(), json!(own.value)));
    parameters.chain([(OPERATORS.to_owned(), operators)]).collect()
}

/// Numbers are compared by value, since the page writes 2.0 as 2.
fn is_same(first: &Value, second: &Value) -> bool {
    match (first, second) {
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b))
        }
        (Value::Number(a), Value::Number(b)) => a.as_f64() == b.as_f64(),
        _ => first == second,
    }
}

impl Draft {
    pub fn scene(&self, session: &Session) -> Result<Scene> {
        self.applied_to(session.scene(&self.text).0?)
    }

    /// The scene of the text, with the overrides that have not lapsed.
    pub fn applied_to(&self, mut scene: Scene) -> Result<Scene> {
        let written = written(&scene);
        let holds = |name: &str| {
            written
                .get(name)
                .is_some_and(|now| self.over.get(name).is_none_or(|then| is_same(now, then)))
        };
        let values = self.values.iter().filter(|(name, _)| holds(name));
        let values: Vec<(&str, f64)> =
            values.map(|(name, value)| (name.as_str(), *value)).collect();
        if !values.is_empty() {
            scene = scene.with_parameters(values)?;
        }
        let radius = self.radius.filter(|own| (limits::SMALLEST..limits::LENGTH).contains(own));
        let family = match (self.family.as_deref(), scene.model.family) {
            (_, own) if !holds(OPERATORS) => own,
            (Some("minmax"), _) => Family::MinMax,
            (Some("rfunction"), _) => Family::RFunction(RFunction::Alpha(0.0)),
            (Some("exact"), _) => Family::Exact,
            (Some("sardf") | None, Family::Sardf(own)) => Family::Sardf(radius.or(own)),
            (Some("sardf"), _) => Family::Sardf(radius),
            (_, own) => own,
        };
        if family == scene.model.family { Ok(scene) } else { scene.with_family(Some(family)) }
    }

    /// Tells it from any draft that may give another scene.
    pub fn key(&self, session: &Session) -> String {
        json!([self, revision_of(&session.scene(&self.text).1)]).to_string()
    }
}
