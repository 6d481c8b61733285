//! Gathers the supports at each node into up to three directions that are held.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};
use isograde_core::error::Result;
use isograde_core::math::{brief_point, outer};
use isograde_core::model::case::Case;
use isograde_mesh::face::Face;
use smallvec::SmallVec;

use super::loads::require_in_plane;
use super::{Placer, normal_at_node};

/// Two prescribed values agree within this share of the greater.
pub const AGREEMENT: f64 = 1e-6;
/// The sine within which a roller's normal is a direction that is held already: 12°.
const SAME_WAY: f64 = 0.2;
/// The cosines within which linear and quadratic faces are one smooth surface to a roller: 37° and 15°.
const SMOOTH: [f64; 2] = [0.8, 0.966];

/// How one node is held.
#[derive(Clone)]
pub struct Hold {
    /// The node.
    pub node: u32,
    /// Unit vectors along which it cannot move freely, each with its support's place in the case.
    /// That is `None` on the axis of a body of revolution.
    pub directions: SmallVec<[(DVec3, Option<usize>); 3]>,
    /// Its displacement along those.
    pub displacement: DVec3,
    /// Projects onto the directions that are free.
    pub(crate) free: DMat3,
    /// How far a roller's normal may be out, in radians.
    pub(crate) slack: f64,
}

impl Hold {
    pub(crate) fn new(node: u32) -> Self {
        Self {
            node,
            directions: SmallVec::new(),
            displacement: DVec3::ZERO,
            free: DMat3::IDENTITY,
            slack: 0.0,
        }
    }

    /// Whether a support holds it, and not only the axis of a body of revolution.
    pub fn is_support(&self) -> bool {
        self.directions.iter().any(|(_, support)| support.is_some())
    }

    /// Holds it at `value` along a direction. If that is held already, it returns by how much the
    /// two differ.
    pub(crate) fn add(&mut self, way: DVec3, value: f64, support: Option<usize>) -> f64 {
        let (new, lack) = (self.free * way, value - way.dot(self.displacement));
        if new.length() < SAME_WAY {
            return lack.abs();
        }
        self.displacement += new * lack / new.dot(way);
        self.free -= outer(new.normalize());
        self.directions.push((way, support));
        0.0
    }

    /// Splits a reaction among its supports.
    pub(crate) fn shares(&self, mut reaction: DVec3) -> SmallVec<[(Option<usize>, DVec3); 3]> {
        let mut square = SmallVec::<[DVec3; 3]>::new();
        for (way, _) in &self.directions {
            square.push(square.iter().fold(*way, |rest, earlier| rest.reject_from(*earlier)));
        }
        let shares = self.directions.iter().zip(square).rev().map(|((way, support), new)| {
            let share = *way * reaction.dot(new) / way.dot(new);
            reaction -= share;
            (*support, share)
        });
        shares.collect()
    }
}

/// The held nodes, in order. Fails if two supports move a node differently.
pub fn holds(placer: &Placer, case: &Case) -> Result<Vec<Hold>> {
    // Each demand is a node, a direction, its displacement, its support and its slack.
    let (mut demands, mut rollers) = (Vec::new(), Vec::new());
    for (index, support) in case.supports.iter().enumerate() {
        let (nodes, _) = placer.members(support)?;
        let places: Vec<DVec3> = nodes.iter().map(|node| placer.nodes()[*node as usize]).collect();
        for (way, formula) in
            DVec3::AXES.into_iter().zip(&support.condition.along).take(placer.body.axes())
        {
            let Some(formula) = formula else { continue };
            let values = nodes.iter().zip(placer.fields.at(formula, &places)?);
            demands.extend(values.map(|(node, value)| (*node, way, value, Some(index), 0.0)));
        }
        if let Some(formula) = &support.condition.along[2] {
            require_in_plane(
                placer,
                &support.place,
                placer.fields.at(formula, &places)?.into_iter(),
            )?;
        }
        if support.condition.is_roller {
            let normals = normals(placer, placer.faces(support)?);
            if !placer.body.mesh.element.is_simplex()
                && normals.windows(2).any(|own| own[0].0 == own[1].0)
            {
                let error = support.place.error(format!(
                    "a roller would lock on the steps that voxels make of `{}`",
                    support.name
                ));
                return Err(error.help("add `--element tet`, or `tri` in 2D"));
            }
            rollers.extend(
                normals.into_iter().map(|(node, way, slack)| (node, way, 0.0, Some(index), slack)),
            );
        }
    }
    let on_axis = (0..placer.nodes().len() as u32).filter(|node| placer.body.is_on_axis(*node));
    demands.extend(rollers.into_iter().chain(on_axis.map(|node| (node, DVec3::X, 0.0, None, 0.0))));
    let greatest = demands.iter().map(|demand| demand.2.abs()).fold(0.0, f64::max);
    let mut holds = BTreeMap::new();
    for (node, way, value, support, slack) in demands {
        let hold = holds.entry(node).or_insert_with(|| Hold::new(node));
        hold.slack = slack.max(hold.slack);
        if hold.add(way, value, support) > (AGREEMENT + slack) * greatest {
            let name = |own: Option<usize>| {
                own.map_or("the axis".to_owned(), |own| format!("`{}`", case.supports[own].name))
            };
            let nearest = hold
                .directions
                .iter()
                .max_by(|a, b| a.0.dot(way).abs().total_cmp(&b.0.dot(way).abs()));
            let (earlier, place) =
                (nearest.and_then(|own| own.1), brief_point(placer.nodes()[node as usize]));
            let message = format!(
                "the supports on {} and {} contradict each other at {place}",
                name(earlier),
                name(support)
            );
            let written = support.map_or(&case.place, |own| &case.supports[own].place);
            return Err(written.error(message).help("where two sets meet, they must move alike"));
        }
    }
    Ok(holds.into_values().collect())
}

/// Each node of these faces with its normal, and how far the faces' own differ from that. A node on
/// a crease has one for each side.
fn normals(placer: &Placer, faces: &[Face]) -> Vec<(u32, DVec3, f64)> {
    let (mesh, mut groups) = (placer.body.mesh, BTreeMap::<u32, Vec<Vec<DVec3>>>::new());
    for face in faces {
        for (local, node) in face.nodes(mesh).enumerate() {
            let (normal, own) =
                (normal_at_node(mesh, *face, local), groups.entry(node).or_default());
            match own.iter_mut().find(|group| {
                group[0].dot(normal) > SMOOTH[usize::from(mesh.element.is_quadratic())]
            }) {
                Some(group) => group.push(normal),
                None => own.push(vec![normal]),
            }
        }
    }
    let sides =
        groups.into_iter().flat_map(|(node, own)| own.into_iter().map(move |group| (node, group)));
    let means = sides.map(|(node, group)| {
        let mean = group.iter().sum::<DVec3>().normalize();
        (node, mean, group.iter().map(|own| own.distance(mean)).fold(0.0, f64::max))
    });
    means.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reaction_is_split_between_oblique_supports() {
        let (mut hold, slope) = (Hold::new(0), DVec3::new(0.6, 0.8, 0.0));
        assert_eq!([hold.add(DVec3::X, 2.0, Some(0)), hold.add(slope, 0.0, Some(1))], [0.0; 2]);
        assert!(hold.displacement.abs_diff_eq(DVec3::new(2.0, -1.5, 0.0), 1e-15));
        assert!((hold.add(DVec3::Y, 0.0, Some(2)) - 1.5).abs() < 1e-15);
        let shares = hold.shares(3.0 * DVec3::X + 5.0 * slope);
        assert!(
            shares[0].1.abs_diff_eq(5.0 * slope, 1e-14)
                && shares[1].1.abs_diff_eq(3.0 * DVec3::X, 1e-14)
        );
    }
}
