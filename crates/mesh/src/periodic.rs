//! Ties each node on the upper periodic walls of a mesh to its image on the lower ones.

use std::collections::HashMap;

use glam::{BVec3, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::math::{Aabb, Bvh, UnionFind, Visit, brief_point};
use isograde_sample::Grid;
use isograde_scene::Scene;

use super::VolumeMesh;
use super::values::point_columns;

const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

/// The constraints that make a mesh one cell of a periodic structure.
pub struct Periodic {
    /// Whether the mesh is periodic along x, y and z.
    pub axes: [bool; 3],
    /// One for each dependent node, in the order of the nodes.
    pub ties: Vec<Tie>,
}

/// A dependent node, and the independent node whose periodic image it is.
pub struct Tie {
    /// The dependent node.
    pub node: u32,
    /// The independent node: the lowest of the images, which is itself tied to none.
    pub leader: u32,
    /// The periods from the leader to the node: −1, 0 or 1 along each axis.
    pub across: DVec3,
}

/// Reads letters such as `xz` as flags for x, y and z, ignoring case, commas and spaces. Fails on
/// no letter, an unknown or repeated one, or z in 2D.
pub fn parse_axes(text: &str, is_flat: bool) -> Result<[bool; 3]> {
    let text = text.to_lowercase().replace([',', ' '], "");
    let axes = AXIS_NAMES.map(|name| text.contains(name));
    if text.is_empty() || axes.iter().filter(|is_named| **is_named).count() != text.len() {
        return Err(Error::input("`--periodic` takes the letters of axes, such as xyz or xy"));
    }
    if is_flat && axes[2] {
        return Err(
            Error::input("a 2D scene cannot be periodic along z").help("use `--periodic xy`")
        );
    }
    Ok(axes)
}

/// The error for `what` being on a wall at `place`, but not on the opposite wall, `shift` away.
pub(crate) fn mismatch(axis: usize, what: &str, place: DVec3, shift: DVec3) -> Error {
    let (name, here, there) = (AXIS_NAMES[axis], brief_point(place), brief_point(place + shift));
    Error::input(format!(
        "the object is not periodic along {name}: there is {what} at {here}, but not at {there}"
    ))
    .help("the cell is the grid's `bounds`, or else the object's box; it must span whole periods")
}

/// The error for a periodic axis whose walls the object does not reach.
pub(crate) fn untouched(axis: usize) -> Error {
    Error::input(format!(
        "the object has no face on the cell's walls along {}, so nothing can be tied there",
        AXIS_NAMES[axis]
    ))
    .help("leave that axis out of `--periodic`")
}

/// Fails if the scene differs on opposite periodic walls. It samples the scene and not the voxels,
/// which need not agree. The walls may have different materials, as where an interface lies in the
/// wall, but each material must then face the same one everywhere.
pub fn check_scene(scene: &Scene, grid: &Grid, axes: [bool; 3]) -> Result<()> {
    /// Along each side of a wall.
    const SAMPLES: usize = 97;
    /// Samples lie this share of the cell within the walls, and off the round numbers along them.
    const INSET: f64 = 1e-7;
    const OFFSETS: [f64; 2] = [0.4871, 0.5237];
    let cell = grid.bounds();
    for axis in (0..3).filter(|axis| axes[*axis]) {
        let on_wall = |share: f64| {
            let points = (0..SAMPLES * SAMPLES).map(|index| {
                let mut shares = DVec3::splat(share);
                shares[(axis + 1) % 3] = ((index % SAMPLES) as f64 + OFFSETS[0]) / SAMPLES as f64;
                shares[(axis + 2) % 3] = ((index / SAMPLES) as f64 + OFFSETS[1]) / SAMPLES as f64;
                let p = cell.min + shares * cell.size();
                if grid.is_flat { p.with_z(0.0) } else { p }
            });
            wall_samples(scene, points.collect())
        };
        let (lower, upper) = (on_wall(INSET)?, on_wall(1.0 - INSET)?);
        let shift = DVec3::AXES[axis] * cell.size()[axis];
        for (own, others, shift) in [(&lower, &upper, shift), (&upper, &lower, -shift)] {
            let mut partners = HashMap::new();
            for ((p, own), (_, other)) in own.iter().zip(others) {
                match (*own, *other) {
                    (WallSample::Pure(_) | WallSample::Mixed, WallSample::Void) => {
                        return Err(mismatch(axis, "solid", *p, shift));
                    }
                    (WallSample::Pure(own), WallSample::Pure(other))
                        if *partners.entry(other).or_insert(own) != own =>
                    {
                        return Err(mismatch(axis, "another material", *p, shift));
                    }
                    _ => {}
                }
            }
        }
    }
    Ok(())
}

/// What the scene has at a point of a wall.
#[derive(Clone, Copy)]
enum WallSample {
    Void,
    Pure(usize),
    Mixed,
}

fn wall_samples(scene: &Scene, points: Vec<DVec3>) -> Result<Vec<(DVec3, WallSample)>> {
    let columns = point_columns(scene, &["distance", "fractions"], &points)?;
    let sample = |row: usize| match columns[1..].iter().position(|(_, shares)| shares[row] == 1.0) {
        _ if columns[0].1[row] < 0.0 => WallSample::Void,
        Some(material) => WallSample::Pure(material),
        None => WallSample::Mixed,
    };
    Ok(points.iter().enumerate().map(|(row, p)| (*p, sample(row))).collect())
}

impl Periodic {
    /// Matches the nodes on opposite walls. It moves images into exact alignment, and merges the
    /// mesh's pieces that meet across a wall. Fails if no node can be tied along one of the axes.
    pub fn tie(mesh: &mut VolumeMesh, axes: [bool; 3]) -> Result<Self> {
        let (cell, slack) = (mesh.grid.bounds(), mesh.tolerance());
        let is_on = |p: DVec3, corner: DVec3| {
            (p - corner).abs().cmple(DVec3::splat(slack)) & BVec3::from(axes)
        };
        let on_walls = (0..)
            .zip(&mesh.nodes)
            .filter(|(_, p)| (is_on(**p, cell.min) | is_on(**p, cell.max)).any());
        let wrapped: Vec<(u32, DVec3)> = on_walls
            .map(|(node, p)| (node, DVec3::select(is_on(*p, cell.max), cell.min, *p)))
            .collect();
        // A node may have no image: the first and the last layer of voxels differ by a step.
        let tree = Bvh::new(wrapped.clone(), |(_, p)| Aabb::around([*p]));
        let mut leaders = UnionFind::of(mesh.nodes.len());
        for (node, p) in wrapped {
            tree.walk(None, |visit| match visit {
                Visit::Node(_, bounds) => bounds.grown(DVec3::splat(slack)).contains(p),
                Visit::Item((other, place)) => {
                    leaders.join(node, if place.distance(p) <= slack { *other } else { node });
                    true
                }
            });
        }
        let ties = ties(mesh, leaders.into_labels(), cell);
        if let Some(axis) =
            (0..3).find(|axis| axes[*axis] && ties.iter().all(|tie| tie.across[*axis] == 0.0))
        {
            return Err(untouched(axis));
        }
        join_pieces(mesh, &ties);
        Ok(Self { axes, ties })
    }

    /// A node to fix against rigid translation. With a single periodic axis in 3D the mesh could
    /// still rotate about that, so there is also a second node, with the axis along which to fix
    /// it.
    pub fn anchors(&self, mesh: &VolumeMesh) -> (u32, Option<(u32, usize)>) {
        let anchor = self.ties.first().map_or(0, |tie| tie.leader);
        let periodic: Vec<usize> = (0..3).filter(|axis| self.axes[*axis]).collect();
        let ([axis], false) = (&periodic[..], mesh.element.is_flat()) else {
            return (anchor, None);
        };
        let swing = |node: u32| {
            DVec3::AXES[*axis].cross(mesh.nodes[node as usize] - mesh.nodes[anchor as usize]).abs()
        };
        // A node straight across from the anchor does not move sideways as the section shrinks.
        let lever = |node: &u32| 2.0 * swing(*node).max_element() - swing(*node).element_sum();
        let furthest =
            self.ties.iter().map(|tie| tie.leader).max_by(|a, b| lever(a).total_cmp(&lever(b)));
        (anchor, furthest.map(|node| (node, swing(node).max_position())))
    }
}

/// Ties the nodes of each label to the lowest of them, and aligns them exactly with it.
fn ties(mesh: &mut VolumeMesh, labels: Vec<u32>, cell: Aabb) -> Vec<Tie> {
    let mut lowest: Vec<u32> = (0..labels.len() as u32).collect();
    for (node, label) in labels.iter().enumerate() {
        let leader = &mut lowest[*label as usize];
        if mesh.nodes[node].element_sum() < mesh.nodes[*leader as usize].element_sum() {
            *leader = node as u32;
        }
    }
    let pairs = (0..).zip(labels).map(|(node, label)| (node, lowest[label as usize]));
    let ties = pairs.filter(|(node, leader)| node != leader).map(|(node, leader)| {
        let (own, leading) = (mesh.nodes[node as usize], mesh.nodes[leader as usize]);
        let across = ((own - leading) / cell.size()).round();
        mesh.nodes[node as usize] = DVec3::select(across.cmpeq(DVec3::ZERO), leading, own);
        Tie { node, leader, across }
    });
    ties.collect()
}

fn join_pieces(mesh: &mut VolumeMesh, ties: &[Tie]) {
    let mut of_node = vec![0; mesh.nodes.len()];
    for (element, piece) in mesh.pieces.iter().enumerate() {
        mesh.nodes_of(element).iter().for_each(|node| of_node[*node as usize] = *piece);
    }
    let mut groups = UnionFind::of(mesh.pieces.iter().max().map_or(0, |last| *last as usize + 1));
    ties.iter()
        .for_each(|tie| groups.join(of_node[tie.node as usize], of_node[tie.leader as usize]));
    mesh.pieces.iter_mut().for_each(|piece| *piece = groups.find(*piece));
}
