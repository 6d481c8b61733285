use isograde::{Error, ErrorKind, Grid, SampleOptions, Sampler, Scene};

/// The first error on the way from text to samples.
fn first_error(text: &str, fields: &[&str]) -> Error {
    let attempt = || {
        let scene = Scene::parse(text)?;
        Sampler::new(
            &scene,
            Grid::of(&scene)?,
            &SampleOptions::with_fields(fields.iter().copied()),
        )?
        .sample()
    };
    attempt().expect_err(text)
}

/// In each text, `§` marks where the error must point.
#[test]
fn errors_name_the_cause_and_the_place() {
    for (marked, cause) in [
        ("geometry: {sphere: {§radious: 1}}", "did you mean `radius`?"),
        ("geometry: {§spere: {radius: 1}}", "did you mean `sphere`?"),
        ("shapes: {plate: {box: {size: 1}}}\ngeometry: {union: [§plaet]}", "did you mean `plate`?"),
        ("materials: {steel: }\ngeometry: {box: {size: 1}}\nfill: §stele", "did you mean `steel`?"),
        (
            "parameters: {bore: 1}\ngeometry: {sphere: {radius: 2 * §boar}}",
            "unknown parameter `boar`",
        ),
        ("operators: {family: §sadrf}\ngeometry: {box: {size: 1}}", "did you mean `sardf`?"),
        ("geometry: {sphere: §{center: [0, 0, 0]}}", "`radius` is missing"),
        ("geometry: {sphere: {radius: §-1}}", "must be zero or positive, but is -1"),
        ("geometry: {box: {size: [1, §.nan, 1]}}", "must be a finite number"),
        ("geometry: {box: {size: §1 / 0}}", "must be a finite number"),
        ("geometry: {box: {size: §[1, 2]}}", "needs 3 numbers"),
        ("geometry: {sphere: {radius: 1, center: §5}}", "expected a list"),
        ("geometry: {cylinder: {radius: 1, axis: §[0, 0, 0]}}", "no direction"),
        ("geometry: §{sphere: {radius: 1}, box: {size: 1}}", "`sphere` and `box`"),
        ("geometry: {sphere: {radius: 1, §radius: 2}}", "`radius` is repeated"),
        ("shapes: {a: {shape: b}, b: {union: [§a]}}\ngeometry: a", "a → b → a"),
        ("parameters: {a: b + 1, b: §a}\ngeometry: {box: {size: 1}}", "a → b → a"),
        ("geometry: §{cylinder: {radius: 1}}", "endless along z"),
        ("version: §2\nnovelty: 1", "version 2"),
        ("geometry: {box: {size: 1}}\ngrid: §{voxel: 1e-9}", "too large"),
        ("geometry: {tpms: {type: gyroid, cell: 5, thickness: §0}}", "must be positive"),
        ("geometry: {tpms: {type: gyroid, cell: 5, thickness: §-1}}", "must be positive"),
        ("geometry: {tpms: {type: gyroid, cell: 5, thickness: §4}}", "no pore is left"),
        ("geometry: {box: {size: 2}}\nfill: {mix: {solid: §1 + sqrt(x)}}", "NaN or infinite at (-"),
        (
            "geometry: {intersection: [{box: {size: 2}}, {function: {expression: §ln(y)}}]}",
            "NaN or infinite at",
        ),
        (
            "geometry: {box: {size: 2}}\nfill: §{mix: {solid: x}}",
            "no share of this mix is above zero at",
        ),
        (
            "geometry: {box: {size: 1}, repeat: §{count: [9999, 9999, 9999], step: 2}}",
            "more than 4000000 shapes",
        ),
        ("geometry: {mesh: {file: §missing.stl}}", "cannot read missing.stl"),
    ] {
        let (line, text) = marked
            .lines()
            .zip(1..)
            .find_map(|(text, line)| text.contains('§').then_some((line, text)))
            .unwrap();
        let column = text.chars().position(|c| c == '§').unwrap() + 1;
        let error = first_error(&marked.replace('§', ""), &["distance", "fractions"]);
        assert_eq!(
            (error.kind(), error.position()),
            (ErrorKind::Input, Some((line, column))),
            "{error}"
        );
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn runaway_input_is_refused() {
    let bomb: String = (1..40)
        .map(|i| format!("  s{i}: &s{i} {{union: [*s{0}, *s{0}, *s{0}]}}\n", i - 1))
        .collect();
    let by_name = bomb.replace('*', "");
    let chain: String =
        (1..5000).map(|i| format!("  s{i}: {{shape: s{}, offset: 1}}\n", i - 1)).collect();
    let with_shapes = |shapes: &str, last: usize| {
        format!("shapes:\n  s0: &s0 {{box: {{size: 1}}}}\n{shapes}geometry: s{last}")
    };
    for (text, cause) in [
        (with_shapes(&bomb, 39), "aliases expand"),
        (with_shapes(&by_name, 39), "more than 4000000 shapes"),
        (with_shapes(&chain, 4999), "nested more than 1000 deep"),
        ("geometry: &loop {shape: *loop}".to_owned(), "cycle"),
        (format!("geometry: {}", "{union: [".repeat(100_000)), "nested more than 250 deep"),
        (format!("geometry:\n{}", "- ".repeat(100_000)), "nested more than 250 deep"),
        (format!("geometry: {{sphere: {{radius: '{}1'}}}}", "(-".repeat(100_000)), "250"),
        (String::new(), "empty"),
    ] {
        let error = first_error(&text, &["distance"]);
        assert!(error.message().contains(cause), "{error}");
    }
}

#[test]
fn a_missing_property_names_the_material() {
    let text = "materials: {steel: {properties: {density: 8}}, glue: }\ngeometry: {box: {size: 1}}";
    assert_eq!(
        first_error(text, &["density"]).message(),
        "material `glue` has no property `density`"
    );
    assert!(first_error(text, &["densty"]).to_string().contains("did you mean `density`?"));
}

#[test]
fn a_warning_has_a_kind() {
    use isograde::{CheckOptions, Run, WarningKind};
    let cases = [
        ("geometry: {difference: [{sphere: {radius: 1}}, {box: {size: 4}}]}", WarningKind::Empty),
        (
            "{geometry: {box: {size: 4}}, grid: {bounds: {min: [0, 0, 0], max: [3, 3, 3]}}}",
            WarningKind::CutOff,
        ),
        (
            "{geometry: {box: {size: a}}, parameters: {a: {value: 4, min: 1, max: 2}}}",
            WarningKind::DoubtfulScene,
        ),
        (
            "{geometry: {box: {size: 4}}, materials: {a: {properties: {rho: 1}}}}",
            WarningKind::NoEffect,
        ),
    ];
    for (text, kind) in cases {
        let scene = isograde::Scene::parse(text).unwrap();
        let report = isograde::check(&scene, &CheckOptions::default(), &Run::new()).unwrap();
        let kinds: Vec<_> = report.warnings.iter().map(|warning| warning.kind()).collect();
        assert_eq!(kinds, [kind], "{text}");
    }
}
