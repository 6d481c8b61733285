//! Traces the section of a shape at z = 0, with its corners exact.
//!
//! Bounds narrow a quadtree down to the squares that the outline may cross. Marching squares joins
//! the crossings of their sides into loops, and a corner that a square cuts off is put back where
//! the tangents on its two sides meet.

use std::collections::BTreeMap;

use glam::{DVec2, I64Vec2};
use isograde_core::error::Result;
use isograde_core::math::{Aabb, Dual};
use isograde_core::model::skin::Ring;

use super::{GEOMETRY, Probe, Program, PruneResult, Pruner};

/// Squares along the section's longest side. A wall thinner than one of them may be missed.
const SQUARES: i64 = 2048;
/// The grid's margin, in no simple ratio to the box, so that no node lies on a straight side.
const MARGINS: [f64; 2] = [0.012_345_7, 0.017_320_5];
/// The cosine of the least turn within one square that is taken for a corner: about 3°.
const CORNER_TURN: f64 = 0.9986;
/// How near to the outline a corner must lie, in squares.
const ON_OUTLINE: f64 = 0.01;
/// Enough to place a crossing to the last bit.
const BISECTIONS: usize = 42;

/// A side of a square: its inner node, and then its outer one.
type SquareSide = [[i64; 2]; 2];

struct OutlineTracer<'p> {
    program: &'p Program,
    values: Probe<'p>,
    slopes: Probe<'p, Dual<f64>>,
    origin: DVec2,
    step: f64,
}

/// The closed loops of the section, each with the solid on its left. `bounds` must be finite in x
/// and y. It fails if an expression has no value at a point that is evaluated.
pub fn trace(program: &Program, bounds: Aabb) -> Result<Vec<Ring>> {
    let size = bounds.size().truncate().max_element();
    let mut tracer = OutlineTracer {
        program,
        values: Probe::new(program),
        slopes: Probe::first_order(program),
        origin: bounds.min.truncate() - DVec2::from(MARGINS) * size,
        step: size * (1.0 + 3.0 * MARGINS[1]) / SQUARES as f64,
    };
    let mut next = BTreeMap::new();
    for square in tracer.crossed_squares() {
        tracer.join_crossings(square, &mut next);
    }
    let mut rings = Vec::new();
    while let Some((first, mut side)) = next.pop_first() {
        let mut sides = vec![first];
        while let Some(after) = next.remove(&side) {
            sides.push(std::mem::replace(&mut side, after));
        }
        rings.push(tracer.ring(&sides));
    }
    tracer.values.batch.log.check().map(|()| rings)
}

impl OutlineTracer<'_> {
    fn place(&self, node: DVec2) -> DVec2 {
        self.origin + node * self.step
    }

    fn is_inside(&mut self, p: DVec2) -> bool {
        self.values.distance(&self.program.tape, p.extend(0.0)) > 0.0
    }

    /// The lower corners of the finest squares that the outline may cross.
    fn crossed_squares(&self) -> Vec<I64Vec2> {
        let (mut pruner, mut verdict) = (Pruner::new(self.program), PruneResult::default());
        let (mut pending, mut found) = (vec![(I64Vec2::ZERO, SQUARES)], Vec::new());
        while let Some((corner, side)) = pending.pop() {
            let half = side as f64 / 2.0;
            let center = self.place(corner.as_dvec2() + half).extend(0.0);
            let radius = half * self.step * std::f64::consts::SQRT_2;
            let range =
                pruner.range(self.program.tape.start(GEOMETRY), center, radius, &mut verdict);
            match side {
                _ if range.low > 0.0 || range.high < 0.0 => {}
                1 => found.push(corner),
                _ => pending.extend(CORNERS.map(|own| (corner + own * side / 2, side / 2))),
            }
        }
        found
    }

    /// Records, for each side by which the outline enters the square, that by which it leaves. Two
    /// inside corners that are diagonally opposite are taken to be apart.
    fn join_crossings(&mut self, square: I64Vec2, next: &mut BTreeMap<SquareSide, SquareSide>) {
        let nodes = CORNERS.map(|corner| square + corner);
        let inside = nodes.map(|node| self.is_inside(self.place(node.as_dvec2())));
        let side = |inner: usize, outer: usize| [nodes[inner % 4].into(), nodes[outer % 4].into()];
        for last in (0..4).filter(|at| inside[*at] && !inside[(at + 1) % 4]) {
            let run = (1..4).take_while(|back| inside[(last + 4 - back) % 4]).count();
            let first = last + 4 - run;
            next.insert(side(last, last + 1), side(first, first + 3));
        }
    }

    /// The point of the outline on a side, and the inward normal there.
    fn crossing(&mut self, side: SquareSide) -> [DVec2; 2] {
        let [mut inner, mut outer] = side.map(|node| self.place(I64Vec2::from(node).as_dvec2()));
        for _ in 0..BISECTIONS {
            let middle = inner.midpoint(outer);
            let is_inside = self.values.raw(&self.program.tape, middle.extend(0.0)) >= 0.0;
            *if is_inside { &mut inner } else { &mut outer } = middle;
        }
        let (_, slope) = self.slopes.slope(&self.program.tape, inner.extend(0.0));
        [inner, slope.truncate().normalize_or_zero()]
    }

    /// The loop through the crossings of these sides. Where the normal turns sharply, the point
    /// where the two tangents meet is added as a corner, if it lies on the outline.
    fn ring(&mut self, sides: &[SquareSide]) -> Ring {
        let crossings: Vec<_> = sides.iter().map(|side| self.crossing(*side)).collect();
        let (mut points, mut corners) = (Vec::new(), Vec::new());
        for (index, &[point, normal]) in crossings.iter().enumerate() {
            points.push(point);
            let [after, turned] = crossings[(index + 1) % crossings.len()];
            if normal.dot(turned) > CORNER_TURN {
                continue;
            }
            let along = turned.dot(after - point) / turned.dot(normal.perp());
            let corner = point + normal.perp() * along;
            let miss = |this: &mut Self| this.values.raw(&this.program.tape, corner.extend(0.0));
            if corner.is_finite() && miss(self).abs() < ON_OUTLINE * self.step {
                corners.push((points.len(), normal.dot(turned)));
                points.push(corner);
            }
        }
        Ring::new(points, &corners)
    }
}

/// Counterclockwise.
const CORNERS: [I64Vec2; 4] = [I64Vec2::ZERO, I64Vec2::X, I64Vec2::ONE, I64Vec2::Y];
