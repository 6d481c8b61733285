//! Seeded random scenes for the property tests.

use fastrand::Rng;

pub const PRIMITIVES: &[&str] = &[
    "sphere: {radius: 1}",
    "box: {size: [2, 2, 4]}",
    "box: {size: [3, 1, 2], round: 0.3}",
    "cylinder: {radius: 1, height: 2}",
    "cone: {from: [0, 0, -1], to: [0, 0, 1], radius: 1}",
    "capsule: {from: [-1, 0, 0], to: [1, 0, 0], radius: 1}",
    "prism: {sides: 3, radius: 1.2, height: 1.5}",
    "torus: {major_radius: 1, minor_radius: 0.5}",
    "ellipsoid: {radii: [2, 1, 1]}",
    "quadric: {a: [[-1, 0.2, 0], [0.2, -2, 0], [0, 0, -1]], c: 2}",
    "extrude: {profile: {polygon: {points: [[-1, -1], [2, -1], [0, 0], [-1, 2]]}}, height: 2}",
    "extrude: {profile: {polygon: {points: [[-1, -1], [2, -1], [-1, 2]], smooth: true}}, height: 2}",
    "revolve: {profile: {rectangle: {min: [0.5, -1], max: [2, 0]}}}",
    "intersection: [{sphere: {radius: 2}}, {tpms: {type: gyroid, cell: 2, thickness: 0.3}}]",
    "intersection: [{box: {size: 3}}, {lattice: {type: octet, cell: 2, radius: 0.2 + 0.05 * sin(x)}}]",
    "intersection: [{box: {size: 3}}, {function: {expression: sin(2 * x) + y * z}}]",
    "intersection: [{box: {size: 3}}, {tpms: {type: split_p, cell: [3, 4, 5], level: 0.2}}]",
    "intersection: [{box: {size: 3}}, {tpms: {type: gyroid, cell: 1.5, thickness: 0.3, wrap: {sphere: 1.5}}}]",
    "intersection: [{box: {size: 3}}, {tpms: {type: iwp, cell: 1, level: 0, vary: {along: y, range: [-1, 1], to: 3}}}]",
    "intersection: [{box: {size: 3}}, {lattice: {type: bcc, cell: 1, radius: 0.2, wrap: {cylinder: 1}, \
     vary: {along: radius, range: [1, 2], to: 2}}}]",
    "sweep: {path: [[-1, 0, 0], [0, 1, 0], [1, 0, 1]], radius: [0.3, 0.8, 0.5], smooth: true}",
    "sweep: {path: [[-1, 0, 0], [1, 0, 0], [1, 2, 1]], profile: {rectangle: {size: [1, 0.6]}}}",
    "foam: {min: [-1, -1, -1], max: [1, 1, 2], spacing: 0.9, radius: 0.2}",
    "packing: {min: [-1, -1, -1], max: [2, 1, 1], radius: 0.5, fraction: 0.3}",
    "trim: {surface: {sphere: {radius: 2}}, region: {halfspace: {normal: z}}}",
];

const OWN_FILLS: [&str; 2] = ["b", "{mix: {a: 0.2 + abs(depth), c: 1 + sin(x + 2 * z)}}"];
const FAMILIES: [&str; 8] = [
    "family: sardf, radius: 0.1",
    "family: sardf, radius: 0.6",
    "family: sardf",
    "family: minmax",
    "family: rfunction",
    "family: rfunction, alpha: variable",
    "family: rfunction, p: 4",
    "family: rfunction, alpha: 0.7",
];

fn vector(random: &mut Rng, low: f64, high: f64) -> String {
    format!("{:.3?}", [(); 3].map(|()| low + (high - low) * random.f64()))
}

fn shape(random: &mut Rng, depth: u32) -> String {
    let mut keys = vec![match random.usize(..if depth == 0 { 1 } else { 6 }) {
        0 => PRIMITIVES[random.usize(..PRIMITIVES.len())].to_owned(),
        kind => {
            let operands: Vec<String> =
                (0..random.usize(2..5)).map(|_| shape(random, depth - 1)).collect();
            let blend =
                ["", "", "", "", "", "", ", blend: 0.4", ", blend: {a0: 0.3, a1: 1, a2: 0.5}"]
                    [random.usize(..8)];
            let operation = ["union", "union", "union", "difference", "intersection"][kind - 1];
            format!("{operation}: [{}]{blend}", operands.join(", "))
        }
    }];
    let modifiers = [
        (1, format!("translate: {}", vector(random, -1.2, 1.2))),
        (2, format!("rotate: {}", vector(random, 0.0, 360.0))),
        (8, format!("scale: {}", vector(random, 0.4, 1.8))),
        (8, format!("offset: {:.2}", 0.5 * random.f64() - 0.1)),
        (3, format!("fill: {}", OWN_FILLS[random.usize(..OWN_FILLS.len())])),
        (12, "shell: 0.3".to_owned()),
        (12, "mirror: [1, 2, 0]".to_owned()),
        (15, "twist: {degrees: 40}".to_owned()),
        (15, "taper: {axis: x, range: [-1, 2], scale: [1.4, 0.6]}".to_owned()),
        (15, "bend: {radius: 4}".to_owned()),
        (15, "repeat: {count: 3, around: y, center: [1, 0, 0]}".to_owned()),
        (20, format!("operators: {{{}}}", FAMILIES[random.usize(..FAMILIES.len())])),
    ];
    keys.extend(
        modifiers.into_iter().filter(|(odds, _)| random.usize(..*odds) == 0).map(|(_, text)| text),
    );
    format!("{{{}}}", keys.join(", "))
}

/// Set operations on the simplest shapes. Half of them stay on a lattice, so that faces coincide.
pub fn plain_solid(random: &mut Rng, depth: u32) -> String {
    const SIMPLE: usize = 11;
    if depth == 0 || random.usize(..depth as usize * 3) == 0 && depth < 2 {
        let place = match random.bool() {
            true => format!("translate: {:?}", [(); 3].map(|()| random.i32(-1..=1))),
            false => format!(
                "translate: {}, rotate: {}, scale: {:.2}",
                vector(random, -1.2, 1.2),
                vector(random, 0.0, 360.0),
                0.6 + random.f64()
            ),
        };
        return format!("{{{}, {place}}}", PRIMITIVES[random.usize(..SIMPLE)]);
    }
    let operands: Vec<String> =
        (0..random.usize(2..4)).map(|_| plain_solid(random, depth - 1)).collect();
    let operation = ["union", "union", "difference", "intersection"][random.usize(..4)];
    format!("{{{operation}: [{}]}}", operands.join(", "))
}

fn fill(random: &mut Rng, depth: u32) -> String {
    let material = ["a", "b", "c"][random.usize(..3)];
    if depth == 0 {
        return material.to_owned();
    }
    let [first, second] = [(); 2].map(|()| fill(random, depth - 1));
    let [inner, outer] = [1, 0].map(|depth| shape(random, depth));
    match random.usize(..4) {
        0 => format!(
            "{{power: {}, partitions: [{{region: {inner}, fill: {first}}}, {{region: {outer}, fill: {second}, weight: 2}}]}}",
            random.usize(1..4)
        ),
        1 => format!(
            "{{base: {first}, layers: [{{region: {inner}, fill: {second}, transition: 0.7}}, {{region: {outer}, fill: {material}}}]}}"
        ),
        2 => format!(
            "{{gradient: {{from: {first}, to: {second}, by: depth + x / 4, range: [0, 1], profile: smooth}}}}"
        ),
        _ => "{mix: {a: 1 + sin(3 * x), b: y, c: 0.1 + abs(distance(marker))}}".to_owned(),
    }
}

pub fn scene(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let family = FAMILIES[random.usize(..FAMILIES.len())];
    let marker = shape(random, 1);
    let geometry = shape(random, 2);
    let fill = fill(random, 2);
    format!(
        "operators: {{{family}}}\nmaterials: {{a: , b: , c: }}\nshapes: {{marker: {marker}}}\ngeometry: {geometry}\nfill: {fill}\n"
    )
}
