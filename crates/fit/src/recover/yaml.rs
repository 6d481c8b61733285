//! Writes a recovered tree as a scene with named shapes.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3, EulerRot};
use isograde_core::error::{Error, Result};
use isograde_core::math::brief;
use isograde_core::model::shape::Operation;
use isograde_sample::Evaluator;
use isograde_scene::Scene;
use isograde_scene::yaml::{flow, word};
use serde_json::Value;

use super::cloud::Cloud;
use super::primitive::TreePrimitive;
use super::space::SampledSpace;
use super::tree::Tree;

/// The user's own primitives: the named shapes of a scene.
pub struct PrimitiveLibrary {
    scene: Scene,
    written: Value,
}

/// A recovered tree, with all that is needed to write it as a scene.
pub struct RecoveredTree<'a> {
    pub tree: Tree,
    /// Carries the part's frame into the scan's.
    frame: DAffine3,
    /// Lengths are rounded to multiples of this.
    precision: f64,
    library: Option<&'a PrimitiveLibrary>,
}

/// Defines one named shape for each primitive and subtree.
struct ShapeWriter<'a> {
    /// Writes a length, as a number or as a parameter's name.
    length: &'a dyn Fn(f64) -> String,
    shapes: String,
    /// How often each name has been used.
    names: HashMap<&'static str, usize>,
    library: Option<&'a PrimitiveLibrary>,
}

impl PrimitiveLibrary {
    /// Reads a scene file, which needs no `geometry`. Fails if it has no named shapes, or refers to
    /// another file.
    pub fn read(path: &Path) -> Result<Self> {
        let (scene, written) = Scene::of_shapes(path)?;
        if scene.model.named.is_empty() || !scene.data_files().is_empty() {
            return Err(Error::reading(
                path,
                "it must list the primitives under `shapes`, and refer to no other file",
            ));
        }
        Ok(Self { scene, written })
    }

    pub(super) fn primitives(&self) -> Result<Vec<TreePrimitive>> {
        let shapes: Vec<_> = self.scene.model.named.iter().map(|(_, shape)| *shape).collect();
        let evaluator = Arc::new(Evaluator::with_shapes(&self.scene, &shapes)?);
        let primitive = |(name, shape): &(String, _)| TreePrimitive::Given {
            name: name.clone(),
            shape: *shape,
            evaluator: evaluator.clone(),
        };
        Ok(self.scene.model.named.iter().map(primitive).collect())
    }

    /// The YAML entries of all its parameters, and of the shapes that the text `geometry` names,
    /// directly or through other shapes.
    fn text(&self, geometry: &str) -> (String, String) {
        let entries = |key: &str| self.written[key].as_object().into_iter().flatten();
        let line =
            |(name, value): (&String, &Value)| format!("  {}: {}\n", word(name), flow(value));
        let mentions = |text: &str, name: &str| {
            text.split([' ', ',', '[', ']', '}', '\n']).any(|part| part == name)
                || ((name != word(name) || name.contains(' ')) && text.contains(&word(name)))
        };
        let mut shapes = String::new();
        loop {
            let context = geometry.to_owned() + &shapes;
            let needed: String =
                entries("shapes").filter(|(name, _)| mentions(&context, name)).map(line).collect();
            if needed == shapes {
                return (entries("parameters").map(line).collect(), shapes);
            }
            shapes = needed;
        }
    }
}

impl<'a> RecoveredTree<'a> {
    /// An endless tree is cut to the sampled space.
    pub fn new(
        tree: Tree,
        cloud: &Cloud,
        space: &SampledSpace,
        library: Option<&'a PrimitiveLibrary>,
    ) -> Result<Self> {
        /// Lengths are rounded to a power of ten below the tolerance over this, which no fit shows.
        const FINER: f64 = 8.0;
        let precision = 10f64.powf((cloud.tolerance / FINER).log10().floor());
        let mut recovered = Self { tree, frame: cloud.frame, precision, library };
        if !Scene::parse(&recovered.text())?.model.bounds().is_finite() {
            recovered.tree = Tree::join(
                Operation::Intersection,
                recovered.tree,
                Tree::Leaf(TreePrimitive::block(space.bounds)),
            );
        }
        Ok(recovered)
    }

    /// The finished scene, with rounded lengths and in the scan's frame.
    pub fn text(&self) -> String {
        let length = |value: f64| brief((value / self.precision).round() * self.precision, 13);
        let (shapes, geometry) = self.parts(&length);
        let (parameters, given) = self
            .library
            .map(|library| library.text(&(shapes.clone() + &geometry)))
            .unwrap_or_default();
        let mut text =
            "# Recovered by isograde. Add `materials` and a `fill` to grade it.\n".to_owned();
        if !parameters.is_empty() {
            text += &format!("parameters:\n{parameters}\n");
        }
        text += &format!("shapes:\n{given}{shapes}\ngeometry:\n{geometry}");
        if self.frame != DAffine3::IDENTITY {
            let shift = self.frame.translation.to_array().map(length).join(", ");
            text += &format!("  rotate: {}\n  translate: [{shift}]\n", angles(self.frame.matrix3));
        }
        text
    }

    /// The scene in the part's own frame, with a parameter that may move by `reach` for each of
    /// `lengths`.
    pub fn template(&self, lengths: &[f64], reach: f64) -> String {
        let (shapes, geometry) =
            self.parts(&|length| format!("p{}", lengths.partition_point(|other| *other < length)));
        let parameter = |(index, value): (usize, &f64)| {
            format!(
                "  p{index}: {{value: {value:e}, min: {:e}, max: {:e}}}\n",
                value - reach,
                value + reach
            )
        };
        let parameters: String = lengths.iter().enumerate().map(parameter).collect();
        format!("parameters:\n{parameters}shapes:\n{shapes}geometry:\n{geometry}")
    }

    /// The YAML under `shapes`, and that under `geometry`.
    fn parts(&self, length: &dyn Fn(f64) -> String) -> (String, String) {
        let mut writer = ShapeWriter {
            length,
            shapes: String::new(),
            names: HashMap::new(),
            library: self.library,
        };
        let geometry = match &self.tree {
            Tree::Leaf(_) => format!("  shape: {}\n", writer.operand(&self.tree, false)),
            Tree::Join(operation, _) => {
                format!("  {}\n", writer.join(*operation, &self.tree, false))
            }
        };
        (writer.shapes, geometry)
    }
}

/// A rotation as `rotate` takes it: degrees about the fixed x, then y, then z axes.
fn angles(axes: DMat3) -> String {
    let (z, y, x) = axes.to_euler(EulerRot::ZYX);
    format!(
        "[{}]",
        [x, y, z].map(|angle| brief((angle.to_degrees() * 1e3).round() / 1e3, 9)).join(", ")
    )
}

fn direction(axis: DVec3) -> String {
    match DVec3::AXES.iter().position(|other| *other == axis) {
        Some(index) => ["x", "y", "z"][index].to_owned(),
        None => format!(
            "[{}]",
            axis.to_array().map(|part| brief((part * 1e5).round() / 1e5, 6)).join(", ")
        ),
    }
}

impl ShapeWriter<'_> {
    /// Lists the operands of a run of like operations together. `is_void` says that they are cut
    /// away.
    fn join(&mut self, operation: Operation, tree: &Tree, is_void: bool) -> String {
        let mut names = Vec::new();
        let mut pending = vec![(tree, true)];
        while let Some((node, is_first)) = pending.pop() {
            let is_cut = operation == Operation::Difference && !is_first;
            match node {
                Tree::Join(own, operands)
                    if *own == if is_cut { Operation::Union } else { operation } =>
                {
                    pending.extend([(&operands[1], false), (&operands[0], is_first)]);
                }
                _ => names.push(self.operand(node, is_void != is_cut)),
            }
        }
        let key = ["union", "intersection", "difference"][operation as usize];
        format!("{key}: [{}]", names.join(", "))
    }

    /// Defines a shape, and returns its name.
    fn operand(&mut self, tree: &Tree, is_void: bool) -> String {
        let ([solid, void], definition) = match tree {
            Tree::Leaf(TreePrimitive::Given { name, .. }) => return word(name),
            Tree::Leaf(primitive) => self.primitive(primitive),
            Tree::Join(operation, _) => (["part", "cutter"], self.join(*operation, tree, is_void)),
        };
        let stem = if is_void { void } else { solid };
        let name = loop {
            let name = format!(
                "{stem}_{}",
                self.names.entry(stem).and_modify(|count| *count += 1).or_insert(1)
            );
            if self.library.is_none_or(|library| library.written["shapes"].get(&name).is_none()) {
                break name;
            }
        };
        self.shapes += &format!("  {name}: {{{definition}}}\n");
        name
    }

    /// The stems of a primitive's name when it is added and when it is cut away, and its YAML.
    fn primitive(&self, primitive: &TreePrimitive) -> ([&'static str; 2], String) {
        let length = self.length;
        let list = |values: &[f64]| {
            format!(
                "[{}]",
                values.iter().map(|value| length(*value)).collect::<Vec<_>>().join(", ")
            )
        };
        let point = |p: &DVec3| list(&p.to_array());
        let turn = |axes: &DMat3| {
            if *axes == DMat3::IDENTITY {
                String::new()
            } else {
                format!(", rotate: {}", angles(*axes))
            }
        };
        match primitive {
            TreePrimitive::Block { axes, bounds } => (
                ["block", "pocket"],
                format!(
                    "box: {{min: {}, max: {}}}{}",
                    point(&bounds.min),
                    point(&bounds.max),
                    turn(axes)
                ),
            ),
            TreePrimitive::Prism { axes, outline, ends } => {
                let corners: Vec<String> =
                    outline.iter().map(|corner| list(&corner.to_array())).collect();
                let [bottom, top] = ends.map(length);
                let (height, middle) = match (bottom.parse::<f64>(), top.parse::<f64>()) {
                    (Ok(bottom), Ok(top)) => {
                        (brief(top - bottom, 12), brief(bottom.midpoint(top), 12))
                    }
                    _ => (format!("{top} - {bottom}"), format!("({top} + {bottom}) / 2")),
                };
                let upright = format!(
                    "extrude: {{profile: {{polygon: {{points: [{}]}}}}, height: {height}}}, translate: [0, 0, {middle}]",
                    corners.join(", ")
                );
                (
                    ["prism", "notch"],
                    if turn(axes).is_empty() {
                        upright
                    } else {
                        format!("shape: {{{upright}}}{}", turn(axes))
                    },
                )
            }
            TreePrimitive::Rod { ends: [from, to], radii: [base, top] } => {
                let keys =
                    format!("from: {}, to: {}, radius: {}", point(from), point(to), length(*base));
                match base == top {
                    true => (["cylinder", "hole"], format!("cylinder: {{{keys}}}")),
                    false => (
                        ["cone", "countersink"],
                        format!("cone: {{{keys}, top_radius: {}}}", length(*top)),
                    ),
                }
            }
            TreePrimitive::Tube { center, axis, radius } => (
                ["cylinder", "hole"],
                format!(
                    "cylinder: {{center: {}, axis: {}, radius: {}}}",
                    point(center),
                    direction(*axis),
                    length(*radius)
                ),
            ),
            TreePrimitive::Sphere { center, radius } => (
                ["ball", "hollow"],
                format!("sphere: {{center: {}, radius: {}}}", point(center), length(*radius)),
            ),
            TreePrimitive::Torus { center, axis, radii } => {
                let [major, minor] = radii.map(length);
                (
                    ["ring", "groove"],
                    format!(
                        "torus: {{center: {}, axis: {}, major_radius: {major}, minor_radius: {minor}}}",
                        point(center),
                        direction(*axis)
                    ),
                )
            }
            TreePrimitive::HalfSpace { point: at, normal } => (
                ["side", "cut"],
                format!("halfspace: {{point: {}, normal: {}}}", point(at), direction(*normal)),
            ),
            TreePrimitive::Given { name, .. } => {
                (["part", "cutter"], format!("shape: {}", word(name)))
            }
        }
    }
}
