//! Derivatives of the geometry's field with respect to a scene's parameters.
//!
//! The formulas are differentiated automatically, in reverse, with respect to the numbers in the
//! program. How those numbers move with a parameter is read off two programs compiled beside it.

use glam::{DAffine3, DVec3};
use isograde_core::math::{Dual, V3};
use isograde_core::model::operator::Rule;
use isograde_core::model::primitive::{Primitive, Sizes};

use super::program::{Node, Op};
use super::{GEOMETRY, Probe, Program};

/// The scene with one parameter a little lower and a little higher, and the step between them.
pub struct PerturbedPrograms {
    /// Compiled with the lower value, and with the higher.
    pub programs: [std::sync::Arc<Program>; 2],
    /// The higher value minus the lower.
    pub step: f64,
}

/// How fast one node's numbers change with one parameter.
enum Rate {
    Numbers {
        map: DAffine3,
        sizes: Sizes,
        gain: f64,
        bias: f64,
    },
    /// The node holds more than numbers, so its whole value is differenced.
    Opaque,
}

/// How each step of a program depends on each parameter, worked out once for all points.
pub struct Sensitivity<'a> {
    program: &'a Program,
    /// By parameter; `None` for one that cannot be moved.
    neighbours: &'a [Option<PerturbedPrograms>],
    /// By step: the parameters that it depends on.
    rates: Vec<Vec<(usize, Rate)>>,
    /// By step: whether its operands are differentiated too.
    is_open: Vec<bool>,
    /// The parameters that change the structure of the tape, for which the whole field is
    /// differenced.
    restructuring: Vec<usize>,
}

/// One thread's scratch space.
pub struct Differentiator<'a> {
    sensitivity: &'a Sensitivity<'a>,
    values: Vec<f64>,
    probe: Probe<'a>,
}

impl<'a> Sensitivity<'a> {
    /// `neighbours` has an entry for each parameter. One that is `None` gets a derivative of zero.
    pub fn new(program: &'a Program, neighbours: &'a [Option<PerturbedPrograms>]) -> Self {
        let steps = program.tape.step_count();
        let (alike, restructuring): (Vec<_>, Vec<_>) = (0..neighbours.len())
            .filter_map(|parameter| Some((parameter, neighbours[parameter].as_ref()?)))
            .partition(|(_, pair)| pair.programs.iter().all(|other| other.tape == program.tape));
        let mut rates = Vec::new();
        for step in 0..steps {
            let rate = |(parameter, pair): &(usize, &PerturbedPrograms)| {
                let [low, high] =
                    pair.programs.each_ref().map(|other| other.node(&other.tape, step));
                Some((*parameter, rate(low, high, pair.step)?))
            };
            rates.push(alike.iter().filter_map(rate).collect::<Vec<_>>());
        }
        let is_open = |step: usize| {
            let is_fold = matches!(program.node(&program.tape, step).op, Op::Fold(_));
            is_fold && rates[step].iter().all(|(_, rate)| !matches!(rate, Rate::Opaque))
        };
        let is_open: Vec<bool> = (0..steps).map(is_open).collect();
        for step in (0..steps)
            .filter(|step| !is_open[*step] && program.tape.operands(*step).next().is_some())
        {
            rates[step] = alike.iter().map(|(parameter, _)| (*parameter, Rate::Opaque)).collect();
        }
        let restructuring = restructuring.into_iter().map(|(parameter, _)| parameter).collect();
        Self { program, neighbours, rates, is_open, restructuring }
    }

    /// The sets of parameters that act on one node together, such as those that place and size a
    /// primitive. They are sorted, and none is empty or repeated.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let groups =
            self.rates.iter().map(|rates| rates.iter().map(|(parameter, _)| *parameter).collect());
        let mut groups: Vec<Vec<usize>> =
            groups.filter(|group: &Vec<usize>| !group.is_empty()).collect();
        groups.sort();
        groups.dedup();
        groups
    }

    /// An evaluator of the derivatives, for use by one thread.
    pub fn differentiator(&self) -> Differentiator<'_> {
        Differentiator {
            sensitivity: self,
            values: vec![0.0; self.rates.len()],
            probe: Probe::new(self.program),
        }
    }
}

/// How fast a node changes, by a finite difference over `step`. It is `None` if the node is known
/// to be the same in both programs.
fn rate(low: &Node, high: &Node, step: f64) -> Option<Rate> {
    let (map, sizes) = match (&low.op, &high.op) {
        (
            Op::Primitive(from, Primitive::Solid(kind, small)),
            Op::Primitive(to, Primitive::Solid(same, large)),
        ) if kind == same => {
            let from = from.map.to_cols_array();
            let to = to.map.to_cols_array();
            let map = DAffine3::from_cols_array(&std::array::from_fn(|i| (to[i] - from[i]) / step));
            (map, std::array::from_fn(|i| (large[i] - small[i]) / step))
        }
        (Op::Fold(rule), Op::Fold(same)) if rule == same => (DAffine3::ZERO, Sizes::default()),
        _ => return Some(Rate::Opaque),
    };
    let gain = (high.gain - low.gain) / step;
    let bias = (high.bias - low.bias) / step;
    let is_still =
        map == DAffine3::ZERO && sizes == Sizes::<f64>::default() && gain == 0.0 && bias == 0.0;
    (!is_still).then_some(Rate::Numbers { map, sizes, gain, bias })
}

impl Differentiator<'_> {
    /// Returns the field at `p`, and adds its derivative for each parameter to `slopes`.
    pub fn at(&mut self, p: DVec3, slopes: &mut [f64]) -> f64 {
        let root = self.sensitivity.program.tape.start(GEOMETRY);
        let value = self.forward(root, p);
        self.backward(root, p, 1.0, slopes);
        for parameter in &self.sensitivity.restructuring {
            slopes[*parameter] += self.differenced(*parameter, root, p);
        }
        value
    }

    /// Evaluates a step, and keeps its value and its operands' for the backward sweep.
    fn forward(&mut self, step: usize, p: DVec3) -> f64 {
        let Sensitivity { program, is_open, .. } = self.sensitivity;
        let node = program.node(&program.tape, step);
        self.values[step] = match &node.op {
            Op::Fold(rule) if is_open[step] => {
                let operands = program.tape.operands(step).map(|operand| self.forward(operand, p));
                operands.reduce(|a, b| rule.apply(a, b)).unwrap_or(0.0) * node.gain + node.bias
            }
            Op::Primitive(frame, primitive) => {
                primitive.at::<f64>(frame.map.transform_point3(p).into()) * node.gain + node.bias
            }
            _ => self.probe.value_of_step(&program.tape, step, p),
        };
        self.values[step]
    }

    /// Adds the derivatives of a subtree to `slopes`. `weight` is its adjoint: the derivative of
    /// the whole field with respect to this step's value.
    fn backward(&mut self, step: usize, p: DVec3, weight: f64, slopes: &mut [f64]) {
        let Sensitivity { program, rates, is_open, .. } = self.sensitivity;
        let node = program.node(&program.tape, step);
        let (by_position, by_sizes) = match &node.op {
            Op::Primitive(frame, Primitive::Solid(solid, sizes)) if !rates[step].is_empty() => {
                solid_slopes(
                    |q, sizes| solid.distance(q, sizes),
                    frame.map.transform_point3(p),
                    *sizes,
                )
            }
            _ => Default::default(),
        };
        for (parameter, rate) in &rates[step] {
            slopes[*parameter] += weight
                * match rate {
                    Rate::Opaque => self.differenced(*parameter, step, p),
                    Rate::Numbers { map, sizes, gain, bias } => {
                        let resized: f64 =
                            by_sizes.iter().zip(sizes).map(|(slope, rate)| slope * rate).sum();
                        let bare = (self.values[step] - node.bias) / node.gain;
                        (by_position.dot(map.transform_point3(p)) + resized) * node.gain
                            + bare * gain
                            + bias
                    }
                };
        }
        if let (Op::Fold(rule), true) = (&node.op, is_open[step]) {
            self.backward_through(*rule, step, p, weight * node.gain, slopes);
        }
    }

    /// Hands a fold's adjoint on to its operands, last first, skipping those that have no effect.
    fn backward_through(
        &mut self,
        rule: Rule,
        step: usize,
        p: DVec3,
        mut weight: f64,
        slopes: &mut [f64],
    ) {
        // Each operand, and the slopes of its join with respect to the running value and to itself.
        let mut joins = vec![(step + 1, 0.0, 1.0)];
        let mut running = self.values[step + 1];
        for operand in self.sensitivity.program.tape.operands(step).skip(1) {
            let pair = Dual::variables(V3::new(running, self.values[operand], 0.0));
            let joined = rule.apply(pair.x, pair.y);
            joins.push((operand, joined.slope.x, joined.slope.y));
            running = joined.value;
        }
        for (operand, by_running, by_operand) in joins.into_iter().rev() {
            if weight * by_operand != 0.0 {
                self.backward(operand, p, weight * by_operand, slopes);
            }
            weight *= by_running;
        }
    }

    /// The derivative of a step's value with respect to a parameter, by a finite difference.
    fn differenced(&self, parameter: usize, step: usize, p: DVec3) -> f64 {
        self.sensitivity.neighbours[parameter].as_ref().map_or(0.0, |pair| {
            let [low, high] = pair
                .programs
                .each_ref()
                .map(|other| Probe::new(other).value_of_step(&other.tape, step, p));
            (high - low) / pair.step
        })
    }
}

/// The derivatives of a solid's distance with respect to the point and to its four sizes. A dual
/// number carries three derivatives, so the seven take three passes.
fn solid_slopes(
    distance: impl Fn(V3<Dual<f64>>, Sizes<Dual<f64>>) -> Dual<f64>,
    q: DVec3,
    sizes: Sizes,
) -> (DVec3, Sizes) {
    let inputs = [q.x, q.y, q.z, sizes[0], sizes[1], sizes[2], sizes[3]];
    let [position, first, last] = [0, 3, 6].map(|first: usize| {
        let [x, y, z, a, b, c, d] = std::array::from_fn(|index: usize| {
            let axis = index.checked_sub(first).and_then(|axis| DVec3::AXES.get(axis));
            Dual::new(inputs[index], axis.copied().unwrap_or_default().into())
        });
        DVec3::from(distance(V3::new(x, y, z), [a, b, c, d]).slope)
    });
    (position, [first.x, first.y, first.z, last.x])
}
