//! Takes a compiled shape apart into level sets, and the logic that joins their sides.
//!
//! Each function gives the set where some field is at least a level. Asking for a level, and not
//! just for zero, is what carries offsets and shells down to the primitives.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DVec3};
use isograde_core::error::Result;
use isograde_core::math::{Aabb, frame_along};
use isograde_core::model::Model;
use isograde_core::model::operator::Rule;
use isograde_core::model::primitive::{
    Boundary, Face, Lattice, Polygon, Primitive, Sizes, Solid, Tpms,
};
use isograde_core::model::shape::ShapeId;
use isograde_core::model::warp::Warp;

use super::facets::Facets;
use super::level_set::{Base, LevelSet, LevelSets};
use super::logic::{Blend, Guided, Logic};
use crate::Program;
use crate::program::{Frame, Op};

/// The cosine of the least turn that makes a traced outline's corner sharp, as for a mesh. Only
/// its sharp corners count.
const SHARP_TURN: f64 = 0.913;
/// Past this many cells, no mesh of a lattice could fit in memory.
const MOST_CELLS: f64 = 2e4;
/// Level sets that agree to this share of the object's size at every probe are one level set.
const SAME: f64 = 1e-11;
/// In units of the object's size from its middle, and in no special relation to each other.
const PROBES: [[f64; 3]; 5] = [
    [0.3137, -0.7291, 0.5523],
    [-0.6719, 0.2357, 0.8941],
    [0.9173, 0.4463, -0.3821],
    [-0.1931, -0.8573, -0.6247],
    [0.0617, 0.1129, 0.0283],
];

pub struct Splitter {
    level_sets: LevelSets,
    bounds: Aabb,
    /// The deformations around the shape that is being split.
    warps: Vec<(Frame, Warp)>,
    /// Planes, spheres and tubes, by their distance from the first probe.
    known: BTreeMap<u64, Vec<(u32, [f64; PROBES.len()])>>,
}

impl Splitter {
    /// Endless patterns are written out within `bounds`.
    pub fn new(model: &Model, shapes: &[ShapeId], bounds: Aabb) -> Result<Self> {
        let level_sets =
            LevelSets { program: Program::of_boundaries(model, shapes)?, list: Vec::new() };
        Ok(Self { level_sets, bounds, warps: Vec::new(), known: BTreeMap::new() })
    }

    /// The inside of one of the shapes, by its place in the list.
    pub fn shape(&mut self, index: usize) -> Logic {
        self.at_least(self.level_sets.program.tape.start(index), 0.0)
    }

    /// The side of the plane through `point` that `inward` points to.
    pub fn half_space(&mut self, point: DVec3, inward: DVec3) -> Logic {
        self.side(Base::Plane(inward, -inward.dot(point)), 0.0, None)
    }

    pub fn finish(mut self) -> LevelSets {
        for shape in 0..self.level_sets.program.tape.root_count() {
            self.add(Base::Step(self.level_sets.program.tape.start(shape)), 0.0, None);
        }
        self.level_sets
    }

    fn at_least(&mut self, step: usize, outer_level: f64) -> Logic {
        let program = &self.level_sets.program;
        let node = program.node(&program.tape, step);
        let operands: Vec<usize> = program.tape.operands(step).collect();
        let (level, is_rising) = ((outer_level - node.bias) / node.gain, node.gain > 0.0);
        let whole = Whole { step, level: outer_level, is_rising };
        let inside = match &node.op {
            Op::Primitive(frame, primitive) => {
                let (frame, primitive) = (frame.clone(), primitive.clone());
                self.primitive(&frame, &primitive, level, None)
            }
            &Op::Fold(rule) => self.fold(rule, &operands, level, whole),
            &Op::Shell(thickness) => {
                let core = self.at_least(step + 1, thickness - level);
                Logic::All(vec![self.at_least(step + 1, level), core.negated()])
            }
            Op::Warp(frame, warp) => {
                self.warps.push((frame.clone(), *warp));
                let inside = self.at_least(step + 1, level);
                self.warps.pop();
                inside
            }
            Op::Pick => self.pick(&operands, level, whole),
            Op::Exact(..) if level == 0.0 => self.at_least(step + 1, level),
            Op::Exact(..) => {
                let guides = self.at_least(step + 1, level);
                self.guided_whole(whole, &guides)
            }
            _ => self.guided_whole(whole, &Logic::TRUE),
        };
        if is_rising { inside } else { inside.negated() }
    }

    fn fold(&mut self, rule: Rule, operands: &[usize], level: f64, whole: Whole) -> Logic {
        let mut each = || operands.iter().map(|step| self.at_least(*step, level)).collect();
        match rule {
            Rule::Min => Logic::All(each()),
            Rule::Sardf(_) | Rule::RFunction(_) if level == 0.0 => Logic::All(each()),
            Rule::Orthogonal if level >= 0.0 => Logic::All(each()),
            Rule::Orthogonal => {
                let guides = Logic::All(each());
                self.guided_whole(whole, &guides)
            }
            Rule::Sardf(radius) | Rule::Arc(radius) => {
                let parts: Vec<Logic> = each();
                let fields = operands.iter().map(|step| self.add(Base::Step(*step), 0.0, None));
                // Several operands together can lie up to one more radius below any of them.
                let reach = if operands.len() > 2 { 2.0 * radius } else { radius };
                Logic::Blend(Box::new(Blend {
                    operands: fields.zip(parts).collect(),
                    level_set: self.add(Base::Step(whole.step), whole.level, None),
                    is_positive: whole.is_rising,
                    reach: reach.to_bits(),
                }))
            }
            Rule::Sum => self
                .graded(operands, level)
                .unwrap_or_else(|| self.guided_whole(whole, &Logic::TRUE)),
            // A trimmed surface has no volume of its own.
            Rule::Trim(_) if level >= 0.0 => Logic::FALSE,
            _ => self.guided_whole(whole, &Logic::TRUE),
        }
    }

    fn pick(&mut self, operands: &[usize], level: f64, whole: Whole) -> Logic {
        let mut cases = Vec::new();
        for &[body, field] in operands.as_chunks().0.iter().rev() {
            cases.extend([self.at_least(body, 0.0), self.at_least(field, level)]);
        }
        cases.push(self.guided_whole(whole, &Logic::TRUE));
        Logic::First(cases)
    }

    /// A lattice or a minimal surface whose thickness varies.
    fn graded(&mut self, operands: &[usize], level: f64) -> Option<Logic> {
        let program = &self.level_sets.program;
        let &[skeleton, grading] = operands else { return None };
        let node = program.node(&program.tape, skeleton);
        let Op::Primitive(
            frame,
            primitive @ (Primitive::Lattice(_) | Primitive::Tpms(_) | Primitive::Rods(_)),
        ) = &node.op
        else {
            return None;
        };
        let (frame, primitive, gain) = (frame.clone(), primitive.clone(), node.gain);
        let level = (level - node.bias) / gain;
        (gain > 0.0)
            .then(|| self.primitive(&frame, &primitive, level, Some((grading, gain.recip()))))
    }

    fn primitive(
        &mut self,
        frame: &Frame,
        primitive: &Primitive,
        level: f64,
        grading: Option<(usize, f64)>,
    ) -> Logic {
        let whole = || Base::Primitive(frame.clone(), primitive.clone());
        let parts = match primitive {
            Primitive::Solid(solid, sizes) => self.solid(frame, *solid, *sizes, level),
            Primitive::Polygon(polygon) => {
                let (guides, is_covered) = self.edges(frame, polygon, level);
                let level_set = self.add(whole(), level, None);
                Some(self.guided(level_set, guides, is_covered))
            }
            Primitive::Mesh(mesh) => {
                let base = |facets| Base::Facets(frame.clone(), Arc::new(facets));
                let stretches = Facets::of(mesh).into_iter();
                let guides: Vec<_> =
                    stretches.map(|facets| self.add(base(facets), level, None)).collect();
                let is_covered = !guides.is_empty() && level == 0.0 && mesh.is_closed();
                let level_set = self.add(whole(), level, None);
                Some(self.guided(level_set, guides, is_covered))
            }
            Primitive::Tpms(tpms) if tpms.level.is_none() => {
                let signed = Primitive::Tpms(Arc::new(Tpms { level: Some(0.0), ..**tpms }));
                let base = || Base::Primitive(frame.clone(), signed.clone());
                let opposite = grading.map(|(step, factor)| (step, -factor));
                let above = self.side(base(), -level, opposite);
                Some(Logic::All(vec![self.side(base(), level, grading), above.negated()]))
            }
            Primitive::Volume(volume) if level >= 0.0 => {
                let faces = volume.raster().faces().into_iter();
                let mut parts: Vec<_> =
                    faces.map(|(outward, reach)| self.plane(frame, outward, reach)).collect();
                parts.push(self.side(Base::Scan(frame.clone(), volume.clone()), level, None));
                Some(Logic::All(parts))
            }
            Primitive::Lattice(lattice) => self.struts(frame, lattice, level, grading),
            Primitive::Rods(rods) if !rods.is_smooth => {
                let rods = &rods.tree.items;
                let is_even = rods.iter().all(|rod| rod.radii[0] == rod.radii[1]);
                let rods = rods.iter().map(|rod| (rod.ends, rod.radii[0]));
                is_even.then(|| self.capsules(frame, rods, level, grading))
            }
            // These are one level set each.
            Primitive::Quadric(_)
            | Primitive::Tpms(_)
            | Primitive::Rods(_)
            | Primitive::Volume(_)
            | Primitive::Data(_) => None,
        };
        parts.unwrap_or_else(|| self.side(whole(), level, grading))
    }

    /// A solid as the intersection of its faces. It is `None` if the solid is smooth at this level,
    /// as a box is outside itself.
    fn solid(&mut self, frame: &Frame, solid: Solid, sizes: Sizes, level: f64) -> Option<Logic> {
        if solid == Solid::HalfSpace {
            return Some(self.plane(frame, DVec3::Z, -level));
        }
        let Boundary { faces, rounding, .. } = solid.boundary(sizes);
        if faces.is_empty() || level < rounding {
            return None;
        }
        Some(Logic::All(faces.into_iter().map(|face| self.face(frame, face, level)).collect()))
    }

    /// What lies at least `level` within a face.
    fn face(&mut self, frame: &Frame, face: Face, level: f64) -> Logic {
        match face {
            Face::Plane { point, outward } => {
                self.plane(frame, outward, outward.dot(point) - level)
            }
            Face::Cylinder { radius } => {
                self.side(Base::Primitive(frame.clone(), Solid::Tube.sized([radius])), level, None)
            }
            Face::Cone { base, top, half_height } => {
                let flare = (top - base) / (2.0 * half_height);
                let guides = self.through_axis(frame);
                let side =
                    self.add(Base::Cone(frame.clone(), base.midpoint(top), flare), level, None);
                self.guided(side, guides, false)
            }
        }
    }

    /// The set `outward · p ≤ reach` in a frame.
    fn plane(&mut self, frame: &Frame, outward: DVec3, reach: f64) -> Logic {
        let slope = -(frame.map.matrix3.transpose() * outward);
        let value = reach - outward.dot(frame.map.translation);
        let is_revolved = matches!(self.warps.last(), Some((_, Warp::Revolve)));
        if slope == DVec3::ZERO {
            return Logic::Known(u64::from(value >= 0.0));
        }
        // The side of a profile that lies on the axis, or beyond it, bounds nothing.
        if is_revolved && slope.y == 0.0 && slope.x * value >= 0.0 {
            return Logic::Known(u64::from(slope.x > 0.0));
        }
        let base = Base::Plane(slope, value);
        if !is_revolved || slope.x == 0.0 || slope.y == 0.0 {
            return self.side(base, 0.0, None);
        }
        let guides = self.through_revolved_axis();
        let level_set = self.add(base, 0.0, None);
        self.guided(level_set, guides, false)
    }

    /// Two planes that meet in a frame's z axis, so that a tip there becomes a node.
    fn through_axis(&mut self, frame: &Frame) -> Vec<u32> {
        let rows = [0, 1].map(|axis| (frame.map.matrix3.row(axis), frame.map.translation[axis]));
        let planes = rows.map(|(slope, value)| self.side(Base::Plane(slope, value), 0.0, None));
        level_sets_of(&Logic::All(planes.into()))
    }

    fn through_revolved_axis(&mut self) -> Vec<u32> {
        let Some((frame, warp)) = self.warps.pop_if(|(_, warp)| matches!(warp, Warp::Revolve))
        else {
            return Vec::new();
        };
        let guides = self.through_axis(&frame);
        self.warps.push((frame, warp));
        guides
    }

    /// The guides of a polygon, and whether they cover it.
    fn edges(&mut self, frame: &Frame, polygon: &Polygon, level: f64) -> (Vec<u32>, bool) {
        let edges = &polygon.edges;
        let is_anticlockwise = polygon.is_anticlockwise();
        let direction = |index: usize| {
            let [a, b] = edges[index % edges.len()];
            (b - a).normalize()
        };
        let is_sharp = |index: usize| direction(index).dot(direction(index + 1)) < SHARP_TURN;
        let is_few = !polygon.is_traced();
        let is_revolved = matches!(self.warps.last(), Some((_, Warp::Revolve)));
        let to_profile = frame.map.inverse();
        let mut guides = self.through_revolved_axis();
        for (index, &[a, b]) in edges.iter().enumerate() {
            let is_on_axis =
                is_revolved && [a, b].iter().all(|end| to_profile.transform_point3(*end).x <= 0.0);
            if (is_few || is_sharp(index) || is_sharp(index + edges.len() - 1)) && !is_on_axis {
                let ends = if is_anticlockwise { [a, b] } else { [b, a] };
                guides.push(self.add(Base::Edge(frame.clone(), ends), level, None));
            }
        }
        (guides, is_few && level == 0.0)
    }

    /// Struts that line up are taken as endless tubes, which have no ends to cut along.
    fn struts(
        &mut self,
        frame: &Frame,
        lattice: &Lattice,
        level: f64,
        grading: Option<(usize, f64)>,
    ) -> Option<Logic> {
        let mut region = self.bounds;
        for (outer, warp) in &self.warps {
            let placed = region.placed(&outer.map);
            let radius =
                warp.undo_radius::<f64>(placed.center().into(), placed.size().length() / 2.0);
            let center = DVec3::from(warp.undo::<f64>(placed.center().into()));
            region = Aabb::new(center - radius, center + radius);
        }
        let region = region.placed(&frame.map);
        let Some(lines) = lattice.lines(region, MOST_CELLS) else {
            let struts = lattice.struts_in(region, MOST_CELLS)?.into_iter();
            return Some(self.capsules(frame, struts.map(|ends| (ends, 0.0)), level, grading));
        };
        let tubes = lines.into_iter().map(|[point, direction]| {
            let map: DAffine3 = frame_along(point, direction).inverse() * frame.map;
            let axis = Base::Primitive(Frame::new(map), Solid::Tube.sized([0.0]));
            self.side(axis, level, grading)
        });
        Some(Logic::Any(tubes.collect()))
    }

    fn capsules(
        &mut self,
        frame: &Frame,
        rods: impl Iterator<Item = ([DVec3; 2], f64)>,
        level: f64,
        grading: Option<(usize, f64)>,
    ) -> Logic {
        let capsules = rods.map(|([from, to], radius)| {
            let own = frame_along(from.midpoint(to), (to - from).normalize_or(DVec3::Z));
            let capsule = Solid::Capsule.sized([radius, from.distance(to) / 2.0]);
            self.side(
                Base::Primitive(Frame::new(own.inverse() * frame.map), capsule),
                level,
                grading,
            )
        });
        Logic::Any(capsules.collect())
    }

    /// The step as one level set, in the sense of its operation before that is scaled.
    fn guided_whole(&mut self, whole: Whole, guides: &Logic) -> Logic {
        let level_set = self.add(Base::Step(whole.step), whole.level, None);
        let positive = self.guided(level_set, level_sets_of(guides), false);
        if whole.is_rising { positive } else { positive.negated() }
    }

    /// The positive side of a level set with kinks.
    fn guided(&mut self, level_set: u32, guides: Vec<u32>, is_covered: bool) -> Logic {
        if guides.is_empty() {
            return Logic::Side(level_set, true);
        }
        self.level_sets.list[level_set as usize].is_covered = is_covered;
        Logic::Guided(Box::new(Guided { level_set, is_positive: true, guides, is_covered }))
    }

    /// The positive side of a new level set, or a side of an earlier one that is the same surface.
    fn side(&mut self, base: Base, level: f64, grading: Option<(usize, f64)>) -> Logic {
        let is_simple = matches!(
            base,
            Base::Plane(..) | Base::Primitive(_, Primitive::Solid(Solid::Sphere | Solid::Tube, _))
        );
        let level_set = self.add(base, level, grading);
        match self.twin(level_set).filter(|_| is_simple) {
            Some((twin, is_alike)) if twin != level_set && self.is_endless(twin) => {
                self.level_sets.list.pop();
                Logic::Side(twin, is_alike)
            }
            _ => Logic::Side(level_set, true),
        }
    }

    fn is_endless(&self, level_set: u32) -> bool {
        !matches!(self.level_sets.list[level_set as usize].base, Base::Edge(..) | Base::Facets(..))
    }

    fn add(&mut self, base: Base, level: f64, grading: Option<(usize, f64)>) -> u32 {
        let id = self.level_sets.len() as u32;
        let may_be_flat = match &base {
            Base::Plane(..) | Base::Edge(..) => true,
            Base::Facets(_, facets) => facets.plane.is_some(),
            _ => false,
        };
        let is_round =
            matches!(base, Base::Primitive(_, Primitive::Solid(Solid::Sphere | Solid::Tube, _)));
        self.level_sets.list.push(LevelSet {
            warps: self.warps.clone(),
            base,
            level,
            grading,
            plane: None,
            is_covered: false,
        });
        if grading.is_some() || !(may_be_flat || is_round) {
            return id;
        }
        let (distances, is_flat) = self.fingerprint(id);
        if !is_flat && !self.warps.is_empty() {
            return id;
        }
        let twin = self.twin(id).map(|(twin, _)| twin);
        self.level_sets.list[id as usize].plane = is_flat.then(|| twin.unwrap_or(id));
        if twin.is_none() {
            self.known.entry(distances[0].abs().to_bits()).or_default().push((id, distances));
        }
        id
    }

    /// The distance from each probe, and whether the normal is the same at all.
    fn fingerprint(&self, level_set: u32) -> ([f64; PROBES.len()], bool) {
        let mut evaluator = self.level_sets.evaluator();
        let place = |probe| self.bounds.center() + DVec3::from(probe) * self.bounds.size().length();
        let contacts = PROBES.map(|probe| evaluator.contact(level_set, place(probe)));
        let is_flat = contacts.iter().all(|other| other.normal.distance(contacts[0].normal) < SAME);
        (contacts.map(|contact| contact.distance), is_flat)
    }

    /// The first level set that is the same surface, and whether its positive side is the same too.
    fn twin(&self, level_set: u32) -> Option<(u32, bool)> {
        let (own, _) = self.fingerprint(level_set);
        let slack = SAME * (self.bounds.size().length() + self.bounds.center().length() * 1e-3);
        let [low, high] = [-slack, slack].map(|by| (own[0].abs() + by).max(0.0).to_bits());
        let mut near = self.known.range(low..=high).flat_map(|(_, level_sets)| level_sets);
        near.find_map(|(other, distances)| {
            let agrees =
                |sign: f64| own.iter().zip(distances).all(|(a, b)| (a - sign * b).abs() <= slack);
            [true, false]
                .into_iter()
                .find(|alike| agrees(if *alike { 1.0 } else { -1.0 }))
                .map(|alike| (*other, alike))
        })
    }
}

/// A step, with the level that is asked of its value.
#[derive(Clone, Copy)]
struct Whole {
    step: usize,
    level: f64,
    /// Whether its value rises with that of its operation.
    is_rising: bool,
}

fn level_sets_of(logic: &Logic) -> Vec<u32> {
    let mut level_sets = Vec::new();
    logic.visit_level_sets(true, &mut |level_set| level_sets.push(level_set));
    level_sets
}
