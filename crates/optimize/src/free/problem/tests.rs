//! Every gradient, against central differences of whole solves.

use isograde_core::math::SplitMix64;
use isograde_mesh::Section;
use isograde_mesh::conform::{self, MeshKind, MeshRequest};
use isograde_mesh::solver_model::Fem;
use isograde_solve::{Figure, Goal};

use super::*;

const POWER: f64 = 12.0;
const STEP: f64 = 1e-3;
const SIZE: f64 = 1.0;

const MIXTURE: &str = "
attributes: {s: {free: {min: 0, max: 1, smooth: 1.5}}, twice: 2 * s^2 + x}
materials:
  a: {properties: {youngs_modulus: 900, poisson_ratio: 0.2, density: 3, conductivity: 1, thermal_expansion: 0.001}}
  b: {properties: {youngs_modulus: 200, poisson_ratio: 0.35, density: 1, conductivity: 6, thermal_expansion: 0.003}}
fill: {mix: {a: s, b: 1 - s}}
";
const BLOCK: &str = "geometry: {box: {min: [0, 0, 0], max: [4, 2, 1.3]}}\n";
const STRIP: &str = "geometry: {rectangle: {min: [1, 0], max: [6, 2]}}\n";
const EVERYTHING: &str = "
sets: {end: {halfspace: {point: [3, 0, 0], normal: [-1, 0, 0]}}}
cases:
  c:
    supports: [{at: xmin, hold: xyz}, {at: ymin, move: {y: 0.002 * (x - 1) * x}}]
    loads: [{at: xmax, force: [1, -2, 0]}, {acceleration: [0, 0.3, 0]}]
    heat: [{at: xmin, temperature: 5}, {at: ymax, convection: 2, ambient: 1}, {source: 2}]
    stress_free: 1
    modes: 2
";

/// Checks each of the case's figures and each of the `integrals`. Returns how many there were.
fn check(text: &str, section: Option<Section>, integrals: &[&str]) -> usize {
    let scene = Scene::parse(text).unwrap();
    let figures = Figure::all(&scene.model, &scene.model.cases[0]).into_iter();
    let mut quantities: Vec<_> =
        figures.map(|(name, own)| (name, Quantity::Result(0, own))).collect();
    quantities.extend(
        integrals.iter().map(|name| (name.to_string(), quantity(&scene, &[], name).unwrap())),
    );
    let names: Vec<String> = quantities.iter().map(|(name, _)| name.clone()).collect();
    let variables = scene
        .parameters
        .iter()
        .map(|own| Variable { name: own.name.clone(), range: own.range.unwrap() });
    let variables: Vec<Variable> = variables.collect();
    let mesher = &mut |scene: &Scene, _| {
        let request = MeshRequest { size: Some(SIZE), ..MeshRequest::default() };
        let mut mesh =
            conform::elements(scene, &request, MeshKind::Quadratic, &mut Warnings::default())?.mesh;
        mesh.sort_by_place();
        Fem::new(scene, mesh, Vec::new(), None)
    };
    let goal = Goal { section, thickness: 1.0, accuracy: 0.2, refinements: 0, points: &[] };
    let meshing = &mut Meshing { goal, size: Some(SIZE), mesher };
    let mut problem = Problem::new(
        (&scene, &variables),
        (&names, &quantities),
        meshing,
        &mut Warnings::default(),
    )
    .unwrap();

    let mut dice = SplitMix64::new(7);
    let point: Vec<f64> = problem.start().iter().map(|_| 0.1 + 0.8 * dice.share()).collect();
    let measures = problem.measure(&point, POWER).unwrap();
    for _ in 0..2 {
        let way: Vec<f64> = point
            .iter()
            .map(|_| dice.share() - 0.5)
            .map(|own| own + 0.5f64.copysign(own))
            .collect();
        let [after, before] = [STEP, -STEP].map(|step| {
            let moved: Vec<f64> = point.iter().zip(&way).map(|(own, by)| own + step * by).collect();
            problem.respond(&moved, false, POWER).unwrap()
        });
        for (at, (name, own)) in names.iter().zip(&measures).enumerate() {
            let terms = || own.gradient.iter().zip(&way).map(|(slope, by)| slope * by / own.gain);
            let (found, size) =
                (terms().sum::<f64>(), terms().map(|own| own * own).sum::<f64>().sqrt());
            let expected = (after[at].smooth - before[at].smooth) / (2.0 * STEP);
            // A mode's shape is found to three digits, and so is a parameter's gradient.
            let tolerance =
                if name.starts_with("frequency") || !variables.is_empty() { 1e-2 } else { 2e-4 };
            assert!(
                size > 0.0 && (found - expected).abs() < tolerance * size,
                "{name}: {found}, not {expected}"
            );
        }
    }
    names.len()
}

#[test]
fn every_figure_of_a_heated_and_loaded_solid() {
    let everything = EVERYTHING.replace("(x - 1) * x", "x");
    let integrals = ["mass", "volume_a", "volume_b", "mean_s", "mean_twice"];
    assert_eq!(check(&[MIXTURE, BLOCK, &everything].concat(), None, &integrals), 15);
}

#[test]
fn every_figure_in_each_kind_of_section() {
    for section in [Section::PlaneStress, Section::PlaneStrain, Section::Axisymmetric] {
        assert_eq!(check(&[MIXTURE, STRIP, EVERYTHING].concat(), Some(section), &["mass"]), 11);
    }
}

#[test]
fn every_mixing_rule() {
    for rule in [
        "reuss",
        "hill",
        "geometric",
        "hashin_shtrikman_lower",
        "hashin_shtrikman_upper",
        "mori_tanaka",
    ] {
        let mixing = format!("mixing: {{youngs_modulus: {rule}, conductivity: {rule}}}\n");
        check(&[MIXTURE, &mixing, STRIP, EVERYTHING].concat(), Some(Section::PlaneStrain), &[]);
    }
}

#[test]
fn a_solid_under_loads_alone() {
    let case = "cases: {c: {supports: [{at: xmin, hold: xyz}],
        loads: [{at: xmax, force: [0, 1, 2]}, {spin: {axis: z, radians_per_second: 0.3}}]}}";
    assert_eq!(check(&[MIXTURE, BLOCK, case].concat(), None, &[]), 4);
}

#[test]
fn heat_alone_with_its_flux() {
    let case = "cases: {c: {heat: [{at: xmin, temperature: 0}, {at: ymax, flux: x}]}}";
    assert_eq!(check(&[MIXTURE, BLOCK, case].concat(), None, &[]), 3);
}

#[test]
fn a_body_that_nothing_holds() {
    let case = "cases: {c: {loads: [{at: xmin, pressure: 1}, {at: xmax, pressure: 1}], modes: 1,
        temperature: 1 + x * y, stress_free: 0}}";
    let scene = [
        MIXTURE,
        BLOCK,
        &case.replace("1 + x * y", "s0 + x * y"),
        "\nparameters: {s0: {value: 2, min: 1, max: 3}}",
    ];
    assert_eq!(check(&scene.concat(), None, &[]), 7);
}

#[test]
fn a_fibres_angle_and_a_property_at_once_beside_a_plain_layer() {
    let materials = "
attributes:
  angle: {free: {min: -80, max: 80, smooth: 1.5}}
  k: {free: {min: 1, max: 9, smooth: 2, within: {halfspace: {point: [0, 0, 0], normal: [-1, 0, 0]}}}}
materials:
  ply:
    properties: {youngs_modulus_x: 1000, youngs_modulus: 100, shear_modulus: 50, poisson_ratio: 0.3, density: k,
      conductivity_x: k, conductivity: 1, thermal_expansion_x: 0.0001, thermal_expansion: 0.002}
  cap: {properties: {youngs_modulus: 200, poisson_ratio: 0.3, density: 1, conductivity: 6, thermal_expansion: 0.003}}
fill:
  base: {orient: {fill: ply, turn: angle}}
  layers: [{region: {halfspace: {point: [0, 1.5, 0], normal: [0, -1, 0]}}, fill: cap}]
";
    check(
        &[materials, STRIP, EVERYTHING].concat(),
        Some(Section::PlaneStress),
        &["mean_k", "mass"],
    );
}

#[test]
fn parameters_in_a_property_a_share_and_a_load() {
    let parameters = "parameters:
  modulus: {value: 900, min: 5, max: 2000}
  bias: {value: 1, min: 0.5, max: 2}
  pull: {value: 1, min: 0, max: 3}\n";
    let mixture = MIXTURE.replace("900", "modulus").replace("a: s,", "a: bias * s,");
    let case = EVERYTHING.replace("[1, -2, 0]", "[pull, -2, 0]");
    check(
        &[parameters, &mixture, STRIP, &case].concat(),
        Some(Section::PlaneStrain),
        &["volume_a"],
    );
}
