//! Refuses what one mesh cannot follow: a free attribute or a parameter that moves a surface.

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::model::fill::Fill;
use isograde_core::model::free::FreeAttribute;
use isograde_core::model::shape::{Shape, ShapeId};
use isograde_core::model::{Model, find};
use isograde_eval::scattered;
use isograde_scene::Scene;

use crate::Variable;

/// A node this near to a surface is on it, and a field that changes by this has moved. Both are shares
/// of the model's size.
const ON_SURFACE: f64 = 1e-3;
const MOVED: f64 = 1e-9;

/// Fails unless the attribute only sets the material at its own point. In `model`, it is a grid.
pub fn require_pointwise(model: &Model, attribute: &FreeAttribute) -> Result<()> {
    let (name, shapes) = (&attribute.name, &model.shapes);
    let data = find(&model.attributes, name).and_then(|formula| formula.shapes.first().copied());
    let mut reads = Vec::with_capacity(shapes.count());
    for id in shapes.ids() {
        reads.push(Some(id) == data || shapes[id].children().any(|child| reads[child.index()]));
    }
    let refusal = |what: &str| attribute.place.error(format!("`{name}` is free, but {what}"));
    if reads[model.geometry.index()] {
        return Err(refusal("the geometry depends on it").help(
            "make a lattice a `homogenized` material whose `by` is the attribute, and use the \
             optimized field in the lattice afterwards; for a size, use a parameter",
        ));
    }
    for mut id in
        model.regions().into_iter().chain(model.set_shapes()).filter(|id| reads[id.index()])
    {
        while let Shape::WithFamily(inner, _) = shapes[id] {
            id = inner;
        }
        if shapes.has_surface(id) {
            return Err(refusal("a region or a set depends on it, and its surface would move")
                .help("blend the materials with `mix` or `gradient`, and set the shares by the attribute"));
        } else if Some(id) != data {
            return Err(refusal("it is used in a shape's own `fill`, and is moved with that shape")
                .help("use it in the scene's `fill`, with the shape as the `region` of one of its `layers`"));
        }
    }
    let mut formulas = model.cases.iter().flat_map(|case| case.formulas());
    match formulas.find(|formula| formula.shapes.iter().any(|id| reads[id.index()])) {
        Some(formula) => Err(formula
            .place
            .error(format!("`{name}` is free, so a support, a load or heat cannot depend on it"))
            .help("it may set only materials; vary a load by a parameter")),
        None => Ok(()),
    }
}

/// Fails if a parameter's range moves a surface that these nodes lie on.
pub fn require_still(scene: &Scene, variable: &Variable, nodes: &[DVec3]) -> Result<()> {
    let (model, [min, max]) = (&*scene.model, variable.range);
    // A value that makes the scene invalid is found out if the search comes to it.
    let others = [min, min.midpoint(max), max]
        .map(|own| scene.with_parameters([(&*variable.name, own)]).ok());
    let mut others: Vec<(Scene, Vec<ShapeId>)> =
        others.into_iter().flatten().map(|own| (own.clone(), surfaces(&own.model))).collect();
    let (own, count) = (surfaces(model), others.len());
    others.retain(|(other, shapes)| {
        shapes.len() == own.len() && other.grid.bounds == scene.grid.bounds
    });
    let mut is_moved = others.len() < count;
    for (at, shape) in own.into_iter().enumerate() {
        let pairs = nodes.iter().copied().zip(scattered::field(model, shape, nodes)?);
        let (near, before): (Vec<DVec3>, Vec<f64>) =
            pairs.filter(|(_, value)| value.abs() < ON_SURFACE * model.size).unzip();
        for (other, shapes) in &others {
            let after = scattered::field(&other.model, shapes[at], &near)?;
            is_moved |= before.iter().zip(after).any(|(a, b)| (a - b).abs() > MOVED * model.size);
        }
    }
    let message = format!(
        "`{}` moves a surface, so it cannot vary together with a free attribute",
        variable.name
    );
    let help = "remove its `min` and `max`, and optimize it in the scene that is written";
    if is_moved { Err(Error::input(message).help(help)) } else { Ok(()) }
}

/// The shapes whose surfaces a mesh follows.
fn surfaces(model: &Model) -> Vec<ShapeId> {
    let mut shapes: Vec<ShapeId> = [model.geometry].into_iter().chain(model.set_shapes()).collect();
    for fill in model.fill.nodes() {
        match fill {
            Fill::Partitions { parts, .. } => shapes.extend(parts.iter().map(|own| own.region)),
            Fill::Layers { layers, .. } => shapes.extend(layers.iter().map(|own| own.region)),
            _ => {}
        }
    }
    shapes
}
