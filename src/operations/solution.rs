//! What a solve has found, as a summary, as JSON, as arrays and as files.

use std::fmt;
use std::path::{Path, PathBuf};

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning, Warnings};
use isograde_core::math::{as_rows, brief, counted};
use isograde_core::model::case::Case;
use isograde_core::model::find;
use isograde_core::run::{self, Run};
use isograde_core::staging::{Destination, Outputs};
use isograde_export::MeshFormat;
use isograde_export::mesh::{Contents, VolumeFile};
use isograde_image::Deformed;
use isograde_import::extension;
use isograde_mesh::SolverOptions;
use isograde_solve::{NodeArray, PointResult};
use ndarray::ArrayView2;
use serde_json::{Map, Value, json};

use super::{Written, owned};

/// The digits of a figure in the summary.
const DIGITS: usize = 4;
const COMPONENTS: [&[&str]; 2] = [&["x", "y", "z"], &["xx", "yy", "zz", "yz", "xz", "xy"]];

/// What [`solve`](super::solve()) has found. Its `Display` is what the command line prints.
pub struct Solution {
    pub(super) cases: Vec<SolvedCase>,
    pub(super) field: Option<String>,
    pub(super) warnings: Vec<Warning>,
}

/// One case's results, on its last mesh.
pub struct SolvedCase {
    pub(super) name: String,
    pub(super) found: isograde_solve::Solution,
}

/// The file of one case.
enum ResultFile {
    Volume(VolumeFile),
    Picture(Destination),
}

impl Solution {
    /// In the scene's order.
    pub fn cases(&self) -> &[SolvedCase] {
        &self.cases
    }

    /// What was doubtful, such as an accuracy that was not reached.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The figures of every case, and the warnings.
    pub fn to_json(&self) -> String {
        let cases: Map<String, Value> =
            self.cases.iter().map(|own| (own.name.clone(), own.json())).collect();
        let warnings: Vec<&str> = self.warnings.iter().map(Warning::message).collect();
        format!("{:#}\n", json!({"cases": cases, "warnings": warnings}))
    }

    /// Writes a `.vtu`, an `.xdmf` or a `.png` for each path. With several cases, each has its own
    /// files, such as `result.service.vtu`.
    pub fn write<P: AsRef<Path>>(&self, paths: &[P], run: &Run) -> Result<Written> {
        let paths = owned(paths);
        run.install(|| {
            let _stage = run::stage("writing", 0);
            let names: Vec<&str> = self.cases.iter().map(SolvedCase::name).collect();
            let (mut outputs, mut warnings) =
                (Outputs::new(self.cases[0].found.fem.scene.inputs()), Warnings::default());
            for (case, file) in stage(&mut outputs, &paths, &names)? {
                let SolvedCase { found, .. } = &self.cases[case];
                let (fem, options, results) =
                    (&found.fem, &SolverOptions::default(), &found.arrays[..]);
                match file {
                    ResultFile::Picture(file) => {
                        file.write(self.cases[case].picture(self.field.as_deref())?)?
                    }
                    ResultFile::Volume(file) => {
                        _ = file.write(
                            Contents { fem, bins: None, options, deck: None, results },
                            &mut warnings,
                        )?
                    }
                }
            }
            Ok(Written::new(outputs.commit()?, Vec::new(), warnings))
        })
    }
}

/// Staging the files beforehand shows a bad path before it has cost any work.
#[cfg(feature = "cli")]
pub(crate) fn stage_results(
    scene: &crate::Scene,
    paths: &[PathBuf],
    options: &super::SolveOptions,
) -> Result<()> {
    let names: Vec<&str> = options.cases(scene)?.iter().map(|case| case.name.as_str()).collect();
    stage(&mut Outputs::new(scene.inputs()), paths, &names).map(drop)
}

/// Each file, with the index of its case.
fn stage(
    outputs: &mut Outputs,
    paths: &[PathBuf],
    cases: &[&str],
) -> Result<Vec<(usize, ResultFile)>> {
    let mut files = Vec::new();
    for (path, (case, name)) in
        paths.iter().flat_map(|path| cases.iter().enumerate().map(move |own| (path, own)))
    {
        let ending = extension(path);
        if !["vtu", "xdmf", "png"].contains(&ending.as_str()) {
            let error = Error::input(format!("{} must end in .vtu, .xdmf or .png", path.display()));
            return Err(
                error.help("`mesh --case` writes a solver's deck, and `--json` prints the figures")
            );
        }
        let safe = name.replace(|own: char| !own.is_alphanumeric() && own != '-', "_");
        let path = if cases.len() > 1 {
            path.with_extension(format!("{safe}.{ending}"))
        } else {
            path.clone()
        };
        files.push(match MeshFormat::of(&path)? {
            MeshFormat::Volume(format) => {
                (case, ResultFile::Volume(VolumeFile::stage(outputs, &path, format)?))
            }
            _ => (case, ResultFile::Picture(outputs.stage(&path)?)),
        });
    }
    Ok(files)
}

/// The results of a case that can colour a picture.
pub(crate) fn drawable_fields(case: &Case) -> Vec<String> {
    let mut known = Vec::new();
    for (own, components) in isograde_solve::array_names(case) {
        known.extend((components != 6).then(|| own.clone()));
        let parts = COMPONENTS.into_iter().filter(|parts| parts.len() == components).flatten();
        known.extend(parts.map(|part| format!("{own}_{part}")));
    }
    known
}

/// Fails unless the case will have a field of this name to draw.
pub(super) fn require_field(case: &Case, name: &str) -> Result<()> {
    let known = drawable_fields(case);
    let refusal = || Error::unknown("result", name, known.iter().map(String::as_str));
    known.iter().any(|own| own == name).then_some(()).ok_or_else(refusal)
}

impl SolvedCase {
    /// What the scene calls it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// One of its figures, by a name that `optimize` knows: `max_mises`, `frequency_1` and so on.
    pub fn value(&self, name: &str) -> Option<f64> {
        find(&self.found.figures(), name).copied()
    }

    /// The nodes, as rows of x, y, z.
    pub fn points(&self) -> ArrayView2<'_, f64> {
        as_rows(&self.found.fem.mesh.nodes)
    }

    /// The nodes of each quadratic tetrahedron or triangle, counted from 0, in VTK's order.
    pub fn cells(&self) -> ArrayView2<'_, u32> {
        let mesh = &self.found.fem.mesh;
        let cells = ArrayView2::from_shape(
            (mesh.element_count(), mesh.element.nodes()),
            &mesh.connectivity,
        );
        cells.expect("every element has all its nodes")
    }

    /// The fields by name, each with a row for each node. `stress` is xx yy zz yz xz xy.
    pub fn point_data(&self) -> impl Iterator<Item = (&str, ArrayView2<'_, f64>)> {
        self.found.arrays.iter().map(|NodeArray { name, components, values }| {
            let rows = ArrayView2::from_shape((values.len() / components, *components), values);
            (name.as_str(), rows.expect("every node has all its components"))
        })
    }

    fn json(&self) -> Value {
        let (found, mut all) = (&self.found, Map::new());
        let mut add = |key: &str, value: Value| _ = all.insert(key.to_owned(), value);
        for (name, peak) in &found.peaks {
            add(name, json!(peak.value));
            add(&format!("{name}_at"), json!(peak.place.to_array()));
        }
        found.compliance.iter().for_each(|own| add("compliance", json!(own)));
        found.mean_temperature.iter().for_each(|own| add("mean_temperature", json!(own)));
        add(
            "reactions",
            found.reactions.iter().map(|(name, own)| (name, json!(own.to_array()))).collect(),
        );
        add("heat_flows", found.heat_flows.iter().map(|(name, own)| (name, *own)).collect());
        let of_set = |peaks: &[(String, f64)]| Value::from_iter(peaks.iter().cloned());
        add("sets", found.set_peaks.iter().map(|(name, own)| (name, of_set(own))).collect());
        add("frequencies", json!(found.frequencies));
        add(
            "at",
            found
                .points
                .iter()
                .map(|own| Value::from_iter(at_point(own).into_iter().map(as_json)))
                .collect(),
        );
        add(
            "singular",
            found
                .singular
                .iter()
                .map(|(kind, at)| json!({"kind": kind.to_string(), "at": at.to_array()}))
                .collect(),
        );
        add("error", json!(found.error));
        add("unknowns", json!(found.unknowns));
        add("iterations", json!(found.iterations));
        add("refinements", json!(found.refinements));
        all.into()
    }

    fn picture(&self, field: Option<&str>) -> Result<Vec<u8>> {
        let (name, deformed) = self.deformed(field);
        deformed.figure(name, &format!("{}: {}", self.found.fem.scene.title(), self.name))
    }

    /// The part in the colours of one of the [`drawable_fields`], or else of the usual one, with its name.
    pub(crate) fn deformed<'a>(&self, field: Option<&'a str>) -> (&'a str, Deformed) {
        let found = &self.found;
        let array = |name: &str| found.arrays.iter().find(|own| own.name == name);
        let usual = ["mises", "temperature", "mode_1"].into_iter().find(|own| array(own).is_some());
        let name = field.or(usual).unwrap_or_default();
        let (stem, part) = if array(name).is_some() {
            (name, "")
        } else {
            name.rsplit_once('_').unwrap_or_default()
        };
        let shown = array(stem).expect("the field has been checked");
        let component =
            COMPONENTS.into_iter().find_map(|parts| parts.iter().position(|own| *own == part));
        let values = shown.values.chunks(shown.components).map(|own| match (component, own) {
            (Some(at), _) => own[at],
            (None, [only]) => *only,
            (None, _) => DVec3::from_slice(own).length(),
        });
        let motion = if stem.starts_with("mode_") { Some(shown) } else { array("displacement") };
        let motion: Vec<DVec3> =
            motion.iter().flat_map(|own| own.values.chunks(3)).map(DVec3::from_slice).collect();
        // A singular peak would leave all else one colour.
        let greatest = find(&found.peaks, &format!("max_{name}")).map(|peak| peak.value);
        (name, Deformed::new(&found.fem.mesh, &motion, &values.collect::<Vec<_>>(), greatest))
    }
}

fn at_point(own: &PointResult) -> Vec<(&'static str, Vec<f64>)> {
    let all = [
        ("point", Some(own.point.to_array().to_vec())),
        ("displacement", own.displacement.map(|own| own.to_array().to_vec())),
        ("stress", own.stress.map(Vec::from)),
        ("mises", own.mises.map(|own| vec![own])),
        ("temperature", own.temperature.map(|own| vec![own])),
        ("flux", own.flux.map(Vec::from)),
    ];
    all.into_iter().filter_map(|(name, values)| Some((name, values?))).collect()
}

fn as_json((name, values): (&str, Vec<f64>)) -> (&str, Value) {
    (name, if let [only] = values[..] { json!(only) } else { json!(values) })
}

/// One number, or several in brackets. Those that are nothing beside the greatest show as 0.
fn figures(values: &[f64]) -> String {
    const NOTHING: f64 = 1e-6;
    let greatest = values.iter().fold(0.0, |most, own| own.abs().max(most));
    let each = values
        .iter()
        .map(|own| brief(if own.abs() > NOTHING * greatest { *own } else { 0.0 }, DIGITS));
    let listed = each.collect::<Vec<_>>().join(", ");
    if values.len() == 1 { listed } else { format!("({listed})") }
}

impl fmt::Display for SolvedCase {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let found = &self.found;
        let (refined, error) =
            (counted(found.refinements, "refinement"), brief(100.0 * found.error, 2));
        write!(
            f,
            "case {}: {} unknowns after {refined}; estimated error {error}%",
            self.name, found.unknowns
        )?;
        let mut line = |label: &str, text: String| write!(f, "\n  {label:<22} {text}");
        for (name, peak) in &found.peaks {
            let plain = name.strip_suffix("_singular").and_then(|own| find(&found.peaks, own));
            if plain.is_none_or(|own| own.value != peak.value) {
                line(
                    name,
                    format!("{} at {}", figures(&[peak.value]), figures(&peak.place.to_array())),
                )?;
            }
        }
        found.compliance.iter().try_for_each(|own| line("compliance", figures(&[*own])))?;
        found
            .mean_temperature
            .iter()
            .try_for_each(|own| line("mean_temperature", figures(&[*own])))?;
        found.reactions.iter().try_for_each(|(name, own)| {
            line(&format!("reaction on {name}"), figures(&own.to_array()))
        })?;
        found
            .heat_flows
            .iter()
            .try_for_each(|(name, own)| line(&format!("heat in at {name}"), figures(&[*own])))?;
        if !found.frequencies.is_empty() {
            line(
                "frequencies",
                Vec::from_iter(found.frequencies.iter().map(|own| figures(&[*own]))).join(", "),
            )?;
        }
        for (kind, place) in &found.singular {
            line("singular, left out", format!("{kind}, as at {}", figures(&place.to_array())))?;
        }
        for (name, values) in found.points.iter().flat_map(at_point) {
            line(
                &if name == "point" { "at".to_owned() } else { format!("  {name}") },
                figures(&values),
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.cases.iter().map(SolvedCase::to_string)).join("\n"))
    }
}

impl fmt::Debug for SolvedCase {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
