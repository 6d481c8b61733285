use crate::support::{assert_near, evaluator, sampled, scene};

fn fractions_at(fill: &str, x: f64) -> Vec<f64> {
    let shapes = "shapes: {left: {halfspace: {normal: x}}, right: {halfspace: {point: [4, 0, 0], normal: -x}}}";
    let text = format!(
        "materials: {{a: , b: , c: }}\n{shapes}\ngeometry: {{box: {{size: 20}}}}\nfill: {fill}"
    );
    evaluator(&text).fractions([x, 0.0, 0.0]).unwrap()
}

#[test]
fn each_fill_gives_its_formula() {
    let cases: &[(&str, f64, [f64; 3])] = &[
        ("b", 1.0, [0.0, 1.0, 0.0]),
        ("b", 11.0, [0.0, 0.0, 0.0]),
        ("{mix: {a: x, b: 3, c: -x}}", 1.0, [0.25, 0.75, 0.0]),
        ("{mix: {a: depth, b: -distance(left)}}", 1.0, [0.9, 0.1, 0.0]),
        (
            "{partitions: [{region: left, fill: a}, {region: right, fill: b}]}",
            1.0,
            [0.75, 0.25, 0.0],
        ),
        (
            "{partitions: [{region: left, fill: a}, {region: right, fill: b}], power: 2}",
            1.0,
            [0.9, 0.1, 0.0],
        ),
        (
            "{partitions: [{region: left, fill: a}, {region: right, fill: b}], power: 900}",
            1e-3,
            [1.0, 0.0, 0.0],
        ),
        (
            "{partitions: [{region: left, fill: a}, {region: right, fill: b, weight: 3}]}",
            1.0,
            [0.5, 0.5, 0.0],
        ),
        ("{partitions: [{region: left, fill: a}, {region: left, fill: c}]}", -1.0, [0.0, 0.0, 1.0]),
        (
            "{partitions: [{region: left, fill: {mix: {a: 1, c: 2}}}, {region: right, fill: b}]}",
            1.0,
            [0.25, 0.25, 0.5],
        ),
        ("{gradient: {from: a, to: b, by: x, range: [4, 0]}}", 1.0, [0.25, 0.75, 0.0]),
        (
            "{gradient: {from: a, to: b, by: x, range: [0, 4], profile: smooth}}",
            1.0,
            [0.84375, 0.15625, 0.0],
        ),
        (
            "{gradient: {from: a, to: b, by: x, range: [0, 4], profile: {power: 0.5}}}",
            1.0,
            [0.5, 0.5, 0.0],
        ),
        (
            "{base: a, layers: [{region: left, fill: b, transition: 2}, {region: right, fill: c, transition: 4}]}",
            1.0,
            [0.375, 0.375, 0.25],
        ),
        ("{base: a, layers: [{region: left, fill: b}]}", 0.0, [0.0, 1.0, 0.0]),
    ];
    for (fill, x, expected) in cases {
        let found = fractions_at(fill, *x);
        assert!(
            found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12),
            "{fill}: {found:?}"
        );
    }
}

/// Young's modulus, Poisson's ratio and the conductivity of a mixture of (E, ν, conductivity,
/// share).
fn mixed(rule: &str, phases: &[[f64; 4]]) -> [f64; 3] {
    let names = ["youngs_modulus", "poisson_ratio", "conductivity"];
    let mut text =
        format!("mixing: {{{}}}\n", names.map(|name| format!("{name}: {rule}")).join(", "));
    let mut materials = String::new();
    let mut shares = String::new();
    for (index, [young, poisson, conductivity, share]) in phases.iter().enumerate() {
        materials += &format!(
            "\n  m{index}: {{properties: {{youngs_modulus: {young}, poisson_ratio: {poisson}, conductivity: {conductivity}}}}}"
        );
        shares += &format!("m{index}: {share}, ");
    }
    text += &format!(
        "materials:{materials}\nfill: {{mix: {{{shares}}}}}\ngeometry: {{box: {{size: 1}}}}\ngrid: {{voxel: 1}}"
    );
    let block = sampled(&scene(&text), &names).1;
    names.map(|name| f64::from(block.scalars(name).unwrap()[[2, 2, 2]]))
}

#[test]
fn two_phases_match_the_textbook_formulas() {
    let phases = [[70.0, 0.33, 200.0, 0.7], [400.0, 0.17, 20.0, 0.3]];
    let voigt = 0.7 * 70.0 + 0.3 * 400.0;
    let reuss = 1.0 / (0.7 / 70.0 + 0.3 / 400.0);
    let geometric = 70f64.powf(0.7) * 400f64.powf(0.3);
    for (rule, expected) in [
        ("voigt", voigt),
        ("reuss", reuss),
        ("hill", (voigt + reuss) / 2.0),
        ("geometric", geometric),
    ] {
        assert_near(mixed(rule, &phases)[0], expected, 1e-4);
    }
    // Hashin and Shtrikman's own forms, with phase 1 as the matrix.
    let embedded = |[e1, n1, c1, f1]: [f64; 4], [e2, n2, c2, f2]: [f64; 4]| {
        let [k1, g1, k2, g2] = [
            e1 / (3.0 - 6.0 * n1),
            e1 / (2.0 + 2.0 * n1),
            e2 / (3.0 - 6.0 * n2),
            e2 / (2.0 + 2.0 * n2),
        ];
        let k = k1 + f2 / (1.0 / (k2 - k1) + 3.0 * f1 / (3.0 * k1 + 4.0 * g1));
        let g = g1
            + f2 / (1.0 / (g2 - g1)
                + 6.0 * f1 * (k1 + 2.0 * g1) / (5.0 * g1 * (3.0 * k1 + 4.0 * g1)));
        [
            9.0 * k * g / (3.0 * k + g),
            (3.0 * k - 2.0 * g) / (6.0 * k + 2.0 * g),
            c1 + f2 / (1.0 / (c2 - c1) + f1 / (3.0 * c1)),
        ]
    };
    let in_soft = embedded(phases[0], phases[1]);
    let in_stiff = embedded(phases[1], phases[0]);
    for (rule, expected) in [
        ("mori_tanaka", in_soft),
        ("hashin_shtrikman_lower", [in_soft[0], in_soft[1], in_stiff[2]]),
        ("hashin_shtrikman_upper", [in_stiff[0], in_stiff[1], in_soft[2]]),
    ] {
        mixed(rule, &phases)
            .into_iter()
            .zip(expected)
            .for_each(|(found, expected)| assert_near(found / expected, 1.0, 1e-6));
    }
}

#[test]
fn hashin_shtrikman_bounds_lie_between_reuss_and_voigt() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..100 {
        // Voigt's mean of Young's modulus is a bound only if the phases share a Poisson's ratio.
        let poisson = 0.45 * random.f64();
        let mut phase = |_| {
            [1.0 + 400.0 * random.f64(), poisson, 0.1 + 99.0 * random.f64(), random.f64() + 0.01]
        };
        let phases: Vec<[f64; 4]> = (0..4).map(&mut phase).collect();
        let rules =
            ["reuss", "hashin_shtrikman_lower", "mori_tanaka", "hashin_shtrikman_upper", "voigt"]
                .map(|rule| mixed(rule, &phases));
        for property in [0, 2] {
            assert!(
                rules.is_sorted_by(|a, b| a[property] <= b[property] * (1.0 + 1e-6)),
                "{rules:?} for {phases:?}"
            );
        }
    }
}
