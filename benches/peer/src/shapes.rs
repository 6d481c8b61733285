//! A scene's shapes as Fidget's trees, positive inside.

use fidget::context::Tree;
use serde_json::Value;

type Vector = [f32; 3];

fn number(value: &Value) -> f32 {
    value.as_f64().expect("a number") as f32
}

fn vector(value: &Value) -> Vector {
    [0, 1, 2].map(|axis| number(&value[axis]))
}

fn cross(a: Vector, b: Vector) -> Vector {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
}

fn norm(v: Vector) -> f32 {
    v[0].hypot(v[1]).hypot(v[2])
}

fn relative_to(center: Vector) -> [Tree; 3] {
    [Tree::x() - center[0], Tree::y() - center[1], Tree::z() - center[2]]
}

/// Balanced trees prune best.
fn joined(trees: &[Tree], join: fn(Tree, Tree) -> Tree) -> Tree {
    match trees.split_at(trees.len() / 2) {
        ([], only) => only[0].clone(),
        (first, second) => join(joined(first, join), joined(second, join)),
    }
}

fn length(parts: &[Tree]) -> Tree {
    joined(&parts.iter().map(Tree::square).collect::<Vec<_>>(), |a, b| a + b).sqrt()
}

/// The field of a solid that each of `excesses` is negative within.
fn within(excesses: &[Tree]) -> Tree {
    let beyond: Vec<Tree> = excesses.iter().map(|excess| excess.max(0.0)).collect();
    -(length(&beyond) + joined(excesses, |a, b| a.max(b)).min(0.0))
}

/// Two distances across a rod, and the distance beyond its ends. Interval arithmetic is tightest in
/// this frame.
fn about_rod(keys: &Value) -> [Tree; 3] {
    let (from, to) = (vector(&keys["from"]), vector(&keys["to"]));
    let span = [0, 1, 2].map(|axis| to[axis] - from[axis]);
    let across = cross(
        span,
        if span[0].abs() < 0.9 * norm(span) { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] },
    );
    let position = relative_to([0, 1, 2].map(|axis| from[axis].midpoint(to[axis])));
    let along = |direction: Vector| {
        let axes = (0..3).filter(|axis| direction[*axis] != 0.0);
        let terms: Vec<Tree> =
            axes.map(|axis| position[axis].clone() * (direction[axis] / norm(direction))).collect();
        joined(&terms, |a, b| a + b)
    };
    [along(across), along(cross(span, across)), along(span).abs() - norm(span) / 2.0]
}

pub fn field(shape: &Value) -> Tree {
    let (kind, keys) =
        shape.as_object().and_then(|entries| entries.iter().next()).expect("a shape");
    let operands: Vec<Tree> = keys.as_array().into_iter().flatten().map(field).collect();
    match kind.as_str() {
        "union" => joined(&operands, |a, b| a.max(b)),
        "intersection" => joined(&operands, |a, b| a.min(b)),
        "difference" => operands[0].min(-joined(&operands[1..], |a, b| a.max(b))),
        "complement" => -field(keys),
        "sphere" => -length(&relative_to(vector(&keys["center"]))) + number(&keys["radius"]),
        "box" => {
            let (min, max) = (vector(&keys["min"]), vector(&keys["max"]));
            let position = relative_to([0, 1, 2].map(|axis| min[axis].midpoint(max[axis])));
            within(&[0, 1, 2].map(|axis| position[axis].abs() - (max[axis] - min[axis]) / 2.0))
        }
        "capsule" => {
            let [u, v, beyond] = about_rod(keys);
            -length(&[u, v, beyond.max(0.0)]) + number(&keys["radius"])
        }
        "cylinder" => {
            let [u, v, beyond] = about_rod(keys);
            within(&[length(&[u, v]) - number(&keys["radius"]), beyond])
        }
        other => panic!("the peer has no `{other}`"),
    }
}
