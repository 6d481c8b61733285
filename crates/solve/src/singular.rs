//! Finds the places where theory says that a stress or a flux has no limit, or no one value.
//!
//! They are edges in 3D and corners in 2D: where the surface folds inward, where a support or a
//! load ends, and where materials meet the surface or each other at an angle. Each gets balls about
//! as wide as the first mesh's elements, which stay the same as the mesh is refined.

use std::array::from_fn;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::{Aabb, Bvh};
use isograde_mesh::face::{self, Face};
use smallvec::SmallVec;

use super::body::Body;
use super::conditions::{Conditions, Hold, normal_at_node};
use super::materials::MaterialSource;

/// Faces that turn by less than so many degrees are one smooth surface.
const SMOOTH: f64 = 15.0;
/// An angle within so many degrees of a right one is that.
const SQUARE: f64 = 5.0;
/// A ball is at most this share of the object's diagonal in radius.
const WIDEST: f64 = 0.05;
/// Loads that differ by less than this share of the greatest are one smooth load.
const JUMP: f64 = 0.03;

/// Why a place is singular.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Singularity {
    /// The surface folds inward.
    InnerCorner,
    /// A support, or a held temperature, ends there.
    Support,
    /// A load ends there.
    Load,
    /// Materials meet the surface, or each other at an angle.
    Interface,
}

/// The surroundings of a singular point.
#[derive(Clone)]
pub struct Ball {
    pub center: DVec3,
    pub radius: f64,
    pub kind: Singularity,
    /// Its place among all the balls.
    pub number: usize,
}

/// The balls around all the singular places.
pub struct Balls {
    tree: Bvh<Ball>,
    pub count: usize,
}

/// One of the faces at an edge.
#[derive(Clone, Copy)]
struct Side {
    face: Face,
    /// The edge's middle node, and the normal there.
    node: u32,
    normal: DVec3,
    is_outer: bool,
}

/// What a face is held by.
#[derive(Clone, Copy, PartialEq)]
enum Grip {
    None,
    /// Only across it, as on a plane of symmetry. A held temperature acts alike.
    Normal,
    Along,
}

struct Finder<'a> {
    body: Body<'a>,
    conditions: &'a Conditions,
    is_stress: bool,
    heated: BTreeSet<Face>,
    greatest_traction: f64,
}

impl fmt::Display for Singularity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::InnerCorner => "a sharp inner corner",
            Self::Support => "the edge of a support",
            Self::Load => "the edge of a load",
            Self::Interface => "the edge of an interface",
        })
    }
}

impl Balls {
    /// The places where the stress may be singular, or else the flux.
    pub fn new(
        body: Body,
        conditions: &Conditions,
        source: &MaterialSource,
        is_stress: bool,
    ) -> Result<Self> {
        let heated = conditions
            .fluxes
            .iter()
            .map(|own| own.0)
            .chain(conditions.films.iter().map(|own| own.face))
            .collect();
        let greatest_traction =
            conditions.tractions.values().map(|own| own.length()).fold(0.0, f64::max);
        let (finder, mesh, widest) = (
            Finder { body, conditions, is_stress, heated, greatest_traction },
            body.mesh,
            WIDEST * body.extent(),
        );
        let mut balls = Vec::new();
        let mut add = |center: DVec3, radius: f64, kind: Singularity| {
            balls.push(Ball { center, radius, kind, number: balls.len() })
        };
        for (middle, (ends, sides)) in finder.edges(&interfaces(body, source)?) {
            let Some(kind) = finder.judge(middle, &sides) else { continue };
            let sizes = sides.iter().map(|side| body.size(side.face.element as usize));
            let radius = sizes.fold(widest, f64::min);
            let [a, b, c] = [ends[0], ends[1], middle].map(|node| mesh.nodes[node as usize]);
            let steps = (2.0 * a.distance(b) / radius).ceil().max(1.0);
            for share in (0..=steps as usize).map(|step| step as f64 / steps) {
                add(
                    a.lerp(b, share) + 4.0 * share * (1.0 - share) * (c - a.midpoint(b)),
                    radius,
                    kind,
                );
            }
        }
        let mut lone: BTreeMap<u32, f64> = finder.lone_holds().map(|node| (node, widest)).collect();
        for element in 0..mesh.element_count() {
            for node in mesh.nodes_of(element) {
                lone.entry(*node).and_modify(|radius| *radius = radius.min(body.size(element)));
            }
        }
        lone.into_iter().for_each(|(node, radius)| {
            add(mesh.nodes[node as usize], radius, Singularity::Support)
        });
        Ok(Self::of(balls))
    }

    fn of(balls: Vec<Ball>) -> Self {
        let bounds = |ball: &Ball| Aabb::around([ball.center]).grown(DVec3::splat(ball.radius));
        Self { count: balls.len(), tree: Bvh::new(balls, bounds) }
    }

    /// Those that are chosen by their numbers.
    pub fn only(&self, is_chosen: &[bool]) -> Self {
        Self::of(self.tree.items.iter().filter(|ball| is_chosen[ball.number]).cloned().collect())
    }

    /// Those that hold a point.
    pub fn around(&self, p: DVec3) -> impl Iterator<Item = &Ball> {
        let squared = move |ball: &Ball| (ball.center.distance(p) - ball.radius).max(0.0).powi(2);
        let near = (self.count > 0).then(|| self.tree.nearest_first(p, squared));
        near.into_iter().flatten().take_while(|(gap, _)| *gap == 0.0).map(|(_, ball)| ball)
    }
}

/// The faces between zones across which the material jumps. A `transition` has zones, but no jump.
fn interfaces(body: Body, source: &MaterialSource) -> Result<Vec<Face>> {
    let mesh = body.mesh;
    let zone = |face: Face| mesh.zones.of_element[face.element as usize];
    let pairs = face::pairs(mesh, &vec![mesh.zones.fills.len() > 1; mesh.nodes.len()]);
    let pairs = pairs.iter().filter_map(|pair| Some([pair.face, pair.twin?]));
    let pairs: Vec<[Face; 2]> = pairs.filter(|[a, b]| zone(*a) != zone(*b)).collect();
    let sides = source.at(body, 2 * pairs.len(), |at| {
        let Face { element, side } = pairs.as_flattened()[at];
        let corners = &mesh.element.faces()[usize::from(side)][..body.axes()];
        let middle = from_fn(|own| f64::from(corners.contains(&own)) / body.axes() as f64);
        (element as usize, body.inset(middle))
    })?;
    let jumps = pairs.iter().zip(sides.chunks(2)).filter(|(_, own)| own[0].differs_from(&own[1]));
    Ok(jumps.map(|([face, _], _)| *face).collect())
}

type Edges = BTreeMap<u32, ([u32; 2], SmallVec<[Side; 2]>)>;

impl Finder<'_> {
    /// By its middle node, each edge of the surface and of the interfaces, with its ends and its
    /// faces. In 2D, an edge is a corner.
    fn edges(&self, interfaces: &[Face]) -> Edges {
        let (mesh, mut edges) = (self.body.mesh, Edges::new());
        let faces = self
            .conditions
            .surface
            .iter()
            .map(|face| (*face, true))
            .chain(interfaces.iter().map(|face| (*face, false)));
        let locals: &[[usize; 3]] = if self.body.section.is_some() {
            &[[0; 3], [1; 3]]
        } else {
            &[[0, 1, 3], [1, 2, 4], [2, 0, 5]]
        };
        for (face, is_outer) in faces {
            let nodes: SmallVec<[u32; 6]> = face.nodes(mesh).collect();
            for &[a, b, middle] in locals {
                let side = Side {
                    face,
                    node: nodes[middle],
                    normal: normal_at_node(mesh, face, middle),
                    is_outer,
                };
                edges
                    .entry(nodes[middle])
                    .or_insert(([nodes[a], nodes[b]], SmallVec::new()))
                    .1
                    .push(side);
            }
        }
        edges
    }

    fn judge(&self, middle: u32, sides: &[Side]) -> Option<Singularity> {
        let (outer, inner): (SmallVec<[Side; 2]>, SmallVec<[Side; 2]>) =
            sides.iter().copied().partition(|side| side.is_outer);
        let sine = |a: &Side, b: &Side| a.normal.cross(b.normal).length();
        let [first, second] = match outer[..] {
            [first, second] => [first, second],
            [] => {
                return (inner.len() > 2
                    || sine(&inner[0], &inner[inner.len() - 1]) > SMOOTH.to_radians().sin())
                .then_some(Singularity::Interface);
            }
            _ => return Some(Singularity::InnerCorner),
        };
        let (mesh, turn) = (self.body.mesh, first.normal.angle_between(second.normal).to_degrees());
        let shape = second.face.shape(mesh);
        let is_convex =
            first.normal.dot(shape.at(shape.middle()) - mesh.nodes[middle as usize]) < 0.0;
        // The angle within the material.
        let angle = if is_convex { 180.0 - turn } else { 180.0 + turn };
        if angle > 180.0 + SMOOTH {
            return Some(Singularity::InnerCorner);
        }
        let grips = [first, second].map(|side| self.grip(side));
        let is_mirror = |side: &Side| {
            grips == [if self.is_stress { Grip::Normal } else { Grip::None }; 2]
                && !self.heated_in(side)
                && side.normal.dot(first.normal).abs() < SQUARE.to_radians().sin()
        };
        if !inner.iter().all(is_mirror) {
            return Some(Singularity::Interface);
        }
        let is_flat = turn < SMOOTH;
        let is_singular = match grips {
            [Grip::None, Grip::None] => {
                return self.load_ends([first, second], turn).then_some(Singularity::Load);
            }
            [a, b] if !self.is_stress && a == b => self.temperature_jumps([first, second]),
            [a, b] if a == b => !is_flat && (a == Grip::Along || angle > 90.0 + SQUARE),
            [Grip::Along, Grip::None] | [Grip::None, Grip::Along] => true,
            _ => angle > 90.0 + SQUARE || self.load_ends([first, second], turn),
        };
        is_singular.then_some(Singularity::Support)
    }

    fn heated_in(&self, side: &Side) -> bool {
        !self.is_stress && self.heated.contains(&side.face)
    }

    fn grip(&self, side: Side) -> Grip {
        let (mesh, holds) = (self.body.mesh, &self.conditions.holds);
        if !self.is_stress {
            let is_held =
                side.face.nodes(mesh).all(|node| self.conditions.temperatures.contains_key(&node));
            return if is_held { Grip::Normal } else { Grip::None };
        }
        // The node that is held in the fewest ways is held by this face's support alone.
        let own = side.face.nodes(mesh).map(|node| {
            holds
                .binary_search_by_key(&node, |own| own.node)
                .ok()
                .map(|at| &holds[at].directions[..])
        });
        match own.map(Option::unwrap_or_default).min_by_key(|own| own.len()).unwrap_or_default() {
            [] => Grip::None,
            [(way, _)] if way.dot(side.normal).abs() > (2.0 * SMOOTH).to_radians().cos() => {
                Grip::Normal
            }
            _ => Grip::Along,
        }
    }

    /// Whether the loads on two faces ask for two values of the field where those meet.
    fn load_ends(&self, sides: [Side; 2], turn: f64) -> bool {
        if !self.is_stress {
            let [first, second] = sides.map(|side| self.heated.contains(&side.face));
            let is_held = sides.iter().any(|side| self.grip(*side) == Grip::Normal);
            return first != second && (turn < SMOOTH || is_held);
        }
        let [first, second] = sides.map(|side| {
            self.conditions.tractions.get(&(side.face, side.node)).copied().unwrap_or_default()
        });
        // One stress must give both tractions, so their shears about the edge must be the same.
        let clash = if turn < SMOOTH {
            first.distance(second)
        } else {
            (first.dot(sides[1].normal) - second.dot(sides[0].normal)).abs()
        };
        (turn < SMOOTH || (turn - 90.0).abs() < SMOOTH) && clash > JUMP * self.greatest_traction
    }

    fn temperature_jumps(&self, sides: [Side; 2]) -> bool {
        let conditions = sides.iter().flat_map(|side| side.face.nodes(self.body.mesh));
        conditions.map(|node| self.conditions.temperatures[&node].1).collect::<BTreeSet<_>>().len()
            > 1
    }

    /// The nodes that are held, but are on no face that is: points, lines and regions within.
    fn lone_holds(&self) -> impl Iterator<Item = u32> {
        let (mesh, conditions) = (self.body.mesh, self.conditions);
        // The axis of a body of revolution is a line, and is held radially in any case.
        let is_on_axis = |node: u32| self.body.is_on_axis(node);
        let is_added = |hold: &&Hold| !is_on_axis(hold.node) || hold.directions.len() > 1;
        let mut held: BTreeSet<u32> = match self.is_stress {
            true => conditions.holds.iter().filter(is_added).map(|own| own.node).collect(),
            false => conditions.temperatures.keys().copied().collect(),
        };
        let is_held = |face: &&Face| {
            face.nodes(mesh).all(|node| held.contains(&node) || is_on_axis(node))
                && !face.nodes(mesh).all(is_on_axis)
        };
        let on_faces: Vec<u32> =
            conditions.surface.iter().filter(is_held).flat_map(|face| face.nodes(mesh)).collect();
        on_faces.iter().for_each(|node| _ = held.remove(node));
        held.into_iter()
    }
}
