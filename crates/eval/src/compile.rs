//! Flattens a model's shapes into a program. Placements sink into the leaves' frames.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DAffine3, DVec3};
use isograde_core::error::Result;
use isograde_core::limits;
use isograde_core::math::frame_along;
use isograde_core::model::expression::Formula;
use isograde_core::model::operator::{Family, Rule, TrimMethod};
use isograde_core::model::primitive::Solid;
use isograde_core::model::shape::{self, Blend, Operation, Shape, ShapeId, Shapes};
use isograde_core::model::{Model, SARDF_SHARE, bounds};

use super::exact::Exact;
use super::program::{Frame, Node, Op, Presence};
use super::{Program, Tape};

/// With more roots than this, pruning sets the small ones aside where they are far away.
const FEW_ROOTS: usize = 16;
/// A root of up to so many steps is cheap enough to evaluate unpruned, should it be needed there.
const SMALL_ROOT: usize = 32;

/// What a shape inherits from those around it.
#[derive(Clone, Copy)]
struct Context {
    /// From the space of the evaluated points into the shape's own.
    map: DAffine3,
    /// The shape's value is multiplied by this, and then `bias` is added.
    gain: f64,
    bias: f64,
    family: Family,
    /// Only the sign of this shape is needed, as by an enclosing `exact` operation.
    sign_only: bool,
}

/// All of a model that its shapes depend on.
#[derive(Clone, Copy)]
struct ShapeSource<'a> {
    shapes: &'a Shapes,
    geometry: ShapeId,
    family: Family,
    size: f64,
}

/// The solvers for `exact` operations, which are costly to build and so are shared between copies.
/// The key is the shape, and the exponent of the power of two nearest to its scale.
type Solvers = HashMap<(ShapeId, i32), Arc<Exact>>;

struct Compiler<'a> {
    model: ShapeSource<'a>,
    nodes: Vec<Node>,
    tape: Tape,
    /// Whether a use of the geometry may read the first root's value instead of compiling it again.
    geometry_is_known: bool,
    /// Some operation was compiled as min or max in place of its own family.
    has_substituted_min_max: bool,
    /// The shapes in all roots so far, counting every copy and every use.
    total: u64,
    solvers: &'a mut Solvers,
}

impl Program {
    /// Compiles the geometry, every shape that the fill and attributes read, and `extra`. It fails
    /// if they have too many shapes for the limit or for memory.
    pub fn new(model: &Model, extra: &[ShapeId]) -> Result<Self> {
        model.with_room(|| Self::compile(model, extra, false))
    }

    /// The same, for work that needs only the geometry's sign and surface. Set operations are then
    /// min and max, wherever nothing reads their values.
    pub fn of_solid(model: &Model, extra: &[ShapeId]) -> Result<Self> {
        model.with_room(|| Self::compile(model, extra, true))
    }

    /// A root for the sign and surface of each of `shapes`, in order. None reads another's value,
    /// so any step can be evaluated alone.
    pub(super) fn of_boundaries(model: &Model, shapes: &[ShapeId]) -> Result<Self> {
        let mut solvers = HashMap::new();
        let mut compiler = Compiler::new(ShapeSource::of(model), &mut solvers);
        for shape in shapes {
            compiler.make_room(*shape)?;
            compiler.root(*shape, Context { sign_only: true, ..Context::outermost(model.family) });
        }
        Ok(compiler.finish())
    }

    /// Compiles one shape as the geometry, before there is a model. `size` is the length that
    /// tolerances are relative to. [`Program::root`] cannot be used on the result.
    pub fn of_shape(shapes: &Shapes, geometry: ShapeId, family: Family, size: f64) -> Self {
        let mut solvers = HashMap::new();
        let mut compiler =
            Compiler::new(ShapeSource { shapes, geometry, family, size }, &mut solvers);
        compiler.root(geometry, Context::outermost(family));
        compiler.finish()
    }

    fn compile(model: &Model, extra: &[ShapeId], sign_only: bool) -> Result<Self> {
        let mut solvers = HashMap::new();
        let mut root_of = vec![u32::MAX; model.shapes.count()];
        let mut compiler = Compiler::new(ShapeSource::of(model), &mut solvers);
        let context = Context::outermost(model.family);
        compiler.make_room(model.geometry)?;
        compiler.root(model.geometry, Context { sign_only, ..context });
        if !compiler.has_substituted_min_max {
            (root_of[model.geometry.index()], compiler.geometry_is_known) = (0, true);
        }
        let mut presence = vec![Presence::Everywhere];
        let regions = model.regions();
        for shape in regions.iter().chain(extra) {
            if root_of[shape.index()] == u32::MAX {
                root_of[shape.index()] = compiler.tape.root_count() as u32;
                let start = compiler.tape.step_count();
                compiler.make_room(*shape)?;
                compiler.root(*shape, context);
                let is_small = compiler.tape.step_count() - start <= SMALL_ROOT;
                presence.push(match model.shapes.has_surface(*shape) {
                    _ if !is_small || extra.contains(shape) => Presence::Everywhere,
                    true => Presence::NearSolid,
                    false => Presence::NearZero,
                });
            }
        }
        if presence.len() <= FEW_ROOTS {
            presence.clear();
        }
        let program = Self { root_of, presence, ..compiler.finish() };
        let is_geometry_read = program.reads_geometry()
            || regions.iter().chain(extra).any(|own| *own == model.geometry);
        Ok(Self { is_geometry_read, ..program })
    }
}

impl<'a> ShapeSource<'a> {
    fn of(model: &'a Model) -> Self {
        let Model { ref shapes, geometry, family, size, .. } = *model;
        Self { shapes, geometry, family, size }
    }

    fn default_radius(&self) -> f64 {
        SARDF_SHARE * self.size
    }
}

impl Context {
    fn outermost(family: Family) -> Self {
        Self { map: DAffine3::IDENTITY, gain: 1.0, bias: 0.0, family, sign_only: false }
    }

    /// For an operand, whose value is multiplied by `gain` and nothing else.
    fn operand(self, gain: f64) -> Self {
        Self { gain, bias: 0.0, ..self }
    }

    /// For an operand whose distance matters.
    fn measured(self) -> Self {
        Self { sign_only: false, ..self.operand(1.0) }
    }

    fn placed(self, placement: &DAffine3) -> Self {
        Self { map: placement.inverse() * self.map, ..self }
    }

    fn times(self, factor: f64) -> Self {
        Self { gain: self.gain * factor, ..self }
    }

    fn frame(&self) -> Frame {
        Frame::new(self.map)
    }
}

impl<'a> Compiler<'a> {
    fn new(model: ShapeSource<'a>, solvers: &'a mut Solvers) -> Self {
        Self {
            model,
            nodes: Vec::new(),
            tape: Tape::default(),
            geometry_is_known: false,
            has_substituted_min_max: false,
            total: 0,
            solvers,
        }
    }

    /// Reserves the nodes of a root, or fails if there would be too many.
    fn make_room(&mut self, root: ShapeId) -> Result<()> {
        let shapes = self.model.shapes;
        self.total += shapes.written_out(root);
        if self.total > limits::SHAPES {
            return Err(shape::too_many().at(shapes.place(root).clone()));
        }
        let bytes = shapes.written_out(root) as f64 * size_of::<Node>() as f64;
        isograde_core::memory::require(
            bytes,
            "so many shapes",
            "use a `lattice` in place of `repeat`",
        )?;
        self.nodes.reserve(shapes.written_out(root) as usize);
        Ok(())
    }

    fn root(&mut self, id: ShapeId, context: Context) {
        self.tape.begin_root();
        self.shape(id, context);
    }

    fn finish(self) -> Program {
        Program {
            nodes: self.nodes,
            tape: self.tape,
            root_of: Vec::new(),
            presence: Vec::new(),
            is_geometry_read: true,
            size: self.model.size,
        }
    }

    /// A program of its own, for the operations that evaluate their operands at other points.
    fn separate(&mut self, roots: &[ShapeId], context: Context) -> Program {
        let mut compiler = Compiler::new(self.model, self.solvers);
        for root in roots {
            compiler.root(*root, context);
        }
        compiler.finish()
    }

    fn node(&mut self, op: Op, context: Context, operands: impl FnOnce(&mut Self)) {
        let step = self.tape.open(self.nodes.len());
        self.nodes.push(Node { op, gain: context.gain, bias: context.bias });
        operands(self);
        self.tape.close(step);
    }

    fn leaf(&mut self, op: Op, context: Context) {
        self.node(op, context, |_| {});
    }

    fn function(&mut self, formula: &Arc<Formula>, size: Option<f64>, context: Context) {
        self.formula(Op::Function(context.frame(), Arc::clone(formula), size), formula, context);
    }

    /// The shapes that a formula reads are its operands, in its own frame.
    fn formula(&mut self, op: Op, formula: &Formula, context: Context) {
        self.node(op, context, |this| {
            formula.shapes.iter().for_each(|input| this.shape(*input, context.measured()));
        });
    }

    /// Appends the nodes of a shape. Placements, offsets and complements make no node, and only
    /// change the context of what lies within them.
    fn shape(&mut self, id: ShapeId, context: Context) {
        let model = self.model;
        let is_geometry = id == model.geometry
            && context.map == DAffine3::IDENTITY
            && context.family == model.family;
        if is_geometry && self.geometry_is_known {
            return self.leaf(Op::Geometry, context);
        }
        match model.shapes[id] {
            Shape::Primitive { ref primitive, ref placement, .. } => {
                self.leaf(
                    Op::Primitive(context.placed(placement).frame(), primitive.clone()),
                    context,
                );
            }
            Shape::Function { ref formula, normalize: true } if !formula.shapes.is_empty() => {
                let mut apart = Compiler::new(model, self.solvers);
                apart.tape.begin_root();
                apart.function(formula, None, Context::outermost(context.family));
                let op = Op::Normalized(context.frame(), Arc::new(apart.finish()));
                self.node(op, context, |this| this.function(formula, None, context.operand(1.0)));
            }
            Shape::Function { ref formula, normalize } => {
                self.function(formula, normalize.then_some(model.size), context);
            }
            Shape::Set { ref operands, .. } if operands.len() == 1 => {
                self.shape(operands[0], context)
            }
            Shape::Set { blend: None, .. } | Shape::Repeated(..) | Shape::Glued { .. }
                if context.family == Family::Exact && !context.sign_only =>
            {
                self.exact(id, context);
            }
            Shape::Set { operation, ref operands, blend } => {
                self.set(
                    operation,
                    blend,
                    operands.iter().map(|operand| (*operand, None)),
                    context,
                );
            }
            Shape::Repeated(child, ref repeat) => {
                let copies = repeat.placements().map(|placement| (child, Some(placement)));
                self.set(Operation::Union, None, copies, context);
            }
            Shape::OfCopy { body, field, ref repeat } => self.node(Op::Pick, context, |this| {
                for placement in repeat.placements() {
                    let copy = context.placed(&placement).operand(1.0);
                    this.shape(body, Context { sign_only: true, ..copy });
                    this.shape(field, copy);
                }
            }),
            Shape::Coordinate(axis) => {
                let frame = context.placed(&frame_along(DVec3::ZERO, -DVec3::AXES[axis])).frame();
                self.leaf(Op::Primitive(frame, Solid::HalfSpace.sized([])), context);
            }
            Shape::Glued { bodies, film } => {
                self.node(Op::Fold(Rule::Min), context.times(-1.0), |this| {
                    [bodies, film].into_iter().for_each(|id| this.shape(id, context.operand(-1.0)));
                })
            }
            Shape::Filled(child) => self.shape(child, context),
            Shape::Complement(child) => self.shape(child, context.times(-1.0)),
            Shape::Offset(child, by) | Shape::Thickened(child, by) => {
                self.shape(
                    child,
                    Context { bias: context.bias + context.gain * by, sign_only: false, ..context },
                );
            }
            Shape::Placed { shape, ref placement, gain } => {
                self.shape(shape, context.placed(placement).times(gain))
            }
            Shape::WithFamily(child, family) => self.shape(child, Context { family, ..context }),
            Shape::Shell(child, thickness) => {
                self.node(Op::Shell(thickness), context, |this| {
                    this.shape(child, context.measured())
                });
            }
            Shape::Warped(child, warp) => {
                self.node(Op::Warp(context.frame(), warp), context, |this| {
                    // The points are no longer those that the geometry was evaluated at.
                    let known = std::mem::replace(&mut this.geometry_is_known, false);
                    this.shape(child, Context::outermost(context.family));
                    this.geometry_is_known = known;
                })
            }
            Shape::Extrude { profile, height } => {
                self.node(Op::Fold(Rule::Orthogonal), context, |this| {
                    let operand = context.operand(1.0);
                    let map = DAffine3::from_scale(DVec3::new(1.0, 1.0, 0.0)) * context.map;
                    this.shape(profile, Context { map, ..operand });
                    this.leaf(
                        Op::Primitive(context.frame(), Solid::Slab.sized([height / 2.0])),
                        operand,
                    );
                })
            }
            Shape::Graded { skeleton, ref grading } => {
                self.node(Op::Fold(Rule::Sum), context, |this| {
                    this.shape(skeleton, context.measured());
                    let op = Op::Grading(context.frame(), Arc::clone(grading));
                    this.formula(op, &grading.formula, context.operand(grading.reach));
                })
            }
            Shape::Trim { surface, region, method } => {
                self.node(Op::Fold(Rule::Trim(method)), context, |this| {
                    this.shape(surface, context.measured());
                    if method == TrimMethod::Orthogonalized {
                        let pair =
                            this.separate(&[surface, region], Context::outermost(context.family));
                        this.leaf(
                            Op::Orthogonalized(context.frame(), Arc::new(pair)),
                            context.measured(),
                        );
                    } else {
                        this.shape(region, context.measured());
                    }
                })
            }
        }
    }

    /// Appends a set operation as one fold. By De Morgan's laws, a union or a difference is an
    /// intersection with some signs reversed. An operand that is a copy comes with its placement.
    fn set(
        &mut self,
        operation: Operation,
        blend: Option<Blend>,
        operands: impl Iterator<Item = (ShapeId, Option<DAffine3>)>,
        context: Context,
    ) {
        // Every family has the sign and the surface of min/max, which is the cheapest.
        let family = if context.sign_only { Family::MinMax } else { context.family };
        let rule = operation.rule(family, blend, self.model.default_radius());
        self.has_substituted_min_max |= family != context.family && blend.is_none();
        let inner = if blend.is_some() { context.measured() } else { context };
        self.node(Op::Fold(rule), context.times(operation.result_sign()), |this| {
            for (index, (operand, placement)) in operands.enumerate() {
                let placed = placement.map_or(inner, |placement| inner.placed(&placement));
                this.shape(operand, placed.operand(operation.operand_sign(index)));
            }
        });
    }

    /// Appends a set operation of the family `exact`: its min/max form, under a node that corrects
    /// that to the true distance.
    fn exact(&mut self, id: ShapeId, context: Context) {
        let frame = context.frame();
        let key = (id, frame.stretch.log2().round() as i32);
        if !self.solvers.contains_key(&key) {
            let mut program = self
                .separate(&[id], Context { sign_only: true, ..Context::outermost(Family::Exact) });
            // The search is in the shape's own frame, where the model has another size.
            program.size *= 2f64.powi(key.1);
            let bounds =
                bounds::of_solid(self.model.shapes, id, Family::Exact, self.model.default_radius());
            self.solvers.insert(key, Arc::new(Exact::new(program, bounds)));
        }
        let op = Op::Exact(frame, Arc::clone(&self.solvers[&key]));
        let had_substituted = self.has_substituted_min_max;
        self.node(op, context, |this| {
            this.shape(id, Context { sign_only: true, ..context.operand(1.0) })
        });
        self.has_substituted_min_max = had_substituted;
    }
}
