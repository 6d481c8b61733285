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
    if model.built_from.iter().any(|id| reads[id.index()]) {
        return Err(refusal("a packing, a foam or a face is built from it").help(
            "optimize a `mix` of the materials, and build that shape from the optimized field",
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

/// Fails if a parameter's range moves a surface past these nodes, or changes a free attribute's keys.
pub fn require_still(scene: &Scene, variable: &Variable, nodes: &[DVec3]) -> Result<()> {
    let (model, [min, max]) = (&*scene.model, variable.range);
    let refusal = |what: &str| {
        let message =
            format!("`{}` {what}, so it cannot vary together with a free attribute", variable.name);
        Error::input(message).help("remove its `min` and `max`, and set it with `--set`")
    };
    let keys = |model: &Model| {
        Vec::from_iter(model.free.iter().map(|own| (own.range, own.start, own.smooth)))
    };
    let shapes = surfaces(model);
    let fields = shapes.iter().map(|shape| scattered::field(model, *shape, nodes));
    let fields: Vec<Vec<f64>> = fields.collect::<Result<_>>()?;
    for value in [min, min.midpoint(max), max] {
        // A value that makes the scene invalid fails its trial, if the search comes to it.
        let Ok(other) = scene.with_parameters([(&*variable.name, value)]) else { continue };
        if keys(&other.model) != keys(model) {
            return Err(refusal("changes the `min`, `max`, `start` or `smooth` of a field"));
        }
        let others = surfaces(&other.model);
        let mut is_moved = others.len() != shapes.len() || other.grid.bounds != scene.grid.bounds;
        for (shape, before) in others.into_iter().zip(&fields) {
            let mut pairs = before.iter().zip(scattered::field(&other.model, shape, nodes)?);
            is_moved |= pairs.any(|(before, after)| {
                let is_reached = before.abs() < ON_SURFACE * model.size || before * after < 0.0;
                is_reached && (before - after).abs() > MOVED * model.size
            });
        }
        if is_moved {
            return Err(refusal("moves a surface"));
        }
    }
    Ok(())
}

/// The shapes whose surfaces the mesh and the fields follow.
fn surfaces(model: &Model) -> Vec<ShapeId> {
    let mut shapes: Vec<ShapeId> = [model.geometry].into_iter().chain(model.set_shapes()).collect();
    shapes.extend(model.free.iter().filter_map(|own| own.within));
    for fill in model.fill.nodes() {
        match fill {
            Fill::Partitions { parts, .. } => shapes.extend(parts.iter().map(|own| own.region)),
            Fill::Layers { layers, .. } => shapes.extend(layers.iter().map(|own| own.region)),
            _ => {}
        }
    }
    shapes
}
