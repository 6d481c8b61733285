//! Turns every face of a welded soup away from the solid.
//!
//! Faces are first made to agree with their neighbours, which groups them into patches. Patches
//! make up shells, and each shell, from the largest down, is then taken for a body or a cavity.

use std::cell::OnceCell;
use std::collections::HashMap;

use glam::DVec3;

use super::soup::TriangleSoup;
use super::triangle::Triangle;
use super::winding::Winding;
use crate::math::{Aabb, Bvh, Visit};

/// A patch whose holes span less than this share of its area has an inside of its own. A box
/// without its lid has 0.2, and a tube at least 0.5.
const NEARLY_CLOSED: f64 = 0.25;
/// How many of a shell's faces are asked whether it lies within others.
const SAMPLED_FACES: usize = 8;
const NO_NEIGHBOUR: u32 = u32::MAX;

/// The boundary of one body or cavity, whose faces are all flipped together.
#[derive(Default)]
struct MeshShell {
    triangles: Vec<u32>,
    /// Signed: negative if the faces point inward.
    volume: f64,
    /// The file does not say which way it faces.
    is_two_sided: bool,
    was_turned: bool,
    winding: OnceCell<Winding>,
}

impl TriangleSoup {
    /// Makes every face point out of the solid. `is_two_sided` marks the faces that the file had
    /// both ways round. Returns how many of the others were flipped.
    pub(super) fn orient(&mut self, is_two_sided: &[bool]) -> usize {
        let original = self.triangles.clone();
        let patches = self.agree_within_patches(is_two_sided);
        let mut shells = self.shells(patches, is_two_sided);
        shells.sort_by(|a, b| b.volume.abs().total_cmp(&a.volume.abs()));
        let boxes = shells.iter().map(|shell| {
            Aabb::around(shell.triangles.iter().flat_map(|t| self.corners(*t as usize)))
        });
        let boxes = Bvh::new(boxes.enumerate().collect(), |(_, bounds)| *bounds);
        for index in 0..shells.len() {
            let (larger, rest) = shells.split_at_mut(index);
            let shell = &mut rest[0];
            let is_cavity = self.innermost_around(shell, larger, &boxes).is_some_and(|body| {
                // A body that was inside out has its cavities inside out too.
                let faces_inward = (shell.volume < 0.0) != body.was_turned;
                if shell.is_two_sided { body.is_two_sided } else { faces_inward }
            });
            if is_cavity != (shell.volume < 0.0) {
                self.flip(&shell.triangles);
                shell.was_turned = true;
            }
        }
        let is_turned = |t: &usize| !is_two_sided[*t] && self.triangles[*t] != original[*t];
        (0..original.len()).filter(is_turned).count()
    }

    /// The smallest of the `larger` shells around this one, if it lies wholly in their solid.
    fn innermost_around<'a>(
        &self,
        shell: &MeshShell,
        larger: &'a [MeshShell],
        boxes: &Bvh<(usize, Aabb)>,
    ) -> Option<&'a MeshShell> {
        let mut innermost = None;
        let stride = shell.triangles.len().div_ceil(SAMPLED_FACES);
        for triangle in shell.triangles.iter().step_by(stride) {
            let p = self.corners(*triangle as usize).iter().sum::<DVec3>() / 3.0;
            let mut total = 0.0;
            boxes.walk(None, |visit| match visit {
                Visit::Node(_, bounds) => bounds.contains(p),
                Visit::Item((index, bounds)) if *index < larger.len() && bounds.contains(p) => {
                    let winding = self.winding_of(&larger[*index]).at::<f64>(p.into());
                    total += winding;
                    innermost = innermost.max(Some(*index).filter(|_| winding > 0.5));
                    true
                }
                Visit::Item(_) => true,
            });
            if total <= 0.5 {
                return None;
            }
        }
        innermost.map(|index| &larger[index])
    }

    fn winding_of<'a>(&self, shell: &'a MeshShell) -> &'a Winding {
        let faces = shell.triangles.iter().filter_map(|t| Triangle::new(self.corners(*t as usize)));
        shell.winding.get_or_init(|| Winding::new(faces.collect()))
    }

    fn flip(&mut self, triangles: &[u32]) {
        for triangle in triangles {
            self.triangles[*triangle as usize].swap(1, 2);
        }
    }

    fn area(&self, triangle: u32) -> f64 {
        let [a, b, c] = self.corners(triangle as usize);
        (b - a).cross(c - a).length() / 2.0
    }

    /// The signed volume of the cones from `center` to these faces.
    fn volume(&self, triangles: &[u32], center: DVec3) -> f64 {
        let cone = |[a, b, c]: [DVec3; 3]| (a - center).dot((b - center).cross(c - center)) / 6.0;
        triangles.iter().map(|triangle| cone(self.corners(*triangle as usize))).sum()
    }

    /// Each patch that is closed, or nearly so, is a shell. The others make one together.
    fn shells(&mut self, patches: Vec<ConnectedFaces>, is_two_sided: &[bool]) -> Vec<MeshShell> {
        let mut shells = Vec::new();
        let mut loose = MeshShell::default();
        let center = Aabb::around(self.vertices.iter().copied()).center();
        for ConnectedFaces { triangles, rim } in patches {
            let is_two_sided = triangles.iter().all(|t| is_two_sided[*t as usize]);
            let on_patch = self.corners(triangles[0] as usize)[0];
            let hub = if rim.is_empty() { on_patch } else { Aabb::around(rim.concat()).center() };
            let holes: f64 = rim.iter().map(|[a, b]| (a - hub).cross(b - hub).length() / 2.0).sum();
            if holes < NEARLY_CLOSED * triangles.iter().map(|t| self.area(*t)).sum::<f64>() {
                let volume = self.volume(&triangles, hub);
                shells.push(MeshShell { triangles, volume, is_two_sided, ..MeshShell::default() });
                continue;
            }
            if is_two_sided && self.volume(&triangles, center) < 0.0 {
                self.flip(&triangles);
            }
            loose.volume += self.volume(&triangles, center);
            loose.triangles.extend(triangles);
        }
        shells.extend(Some(loose).filter(|loose| !loose.triangles.is_empty()));
        shells
    }

    /// For each face, the others across edges that exactly two share, and whether they disagree.
    fn neighbours(&self) -> Vec<[(u32, bool); 3]> {
        let mut neighbours = vec![[(NO_NEIGHBOUR, false); 3]; self.triangles.len()];
        for half_edges in self.edges().iter() {
            let [first, second] = half_edges else { continue };
            for (own, other) in [(first, second), (second, first)] {
                let slots = &mut neighbours[own.triangle as usize];
                slots.rotate_right(1);
                slots[0] = (other.triangle, own.is_rising == other.is_rising);
            }
        }
        neighbours
    }

    /// Grows patches from neighbour to neighbour. Each takes the side that most of its area had.
    fn agree_within_patches(&mut self, is_two_sided: &[bool]) -> Vec<ConnectedFaces> {
        let neighbours = self.neighbours();
        let mut reached = vec![false; self.triangles.len()];
        let mut patches = Vec::new();
        for seed in 0..self.triangles.len() {
            if std::mem::replace(&mut reached[seed], true) {
                continue;
            }
            let (mut triangles, mut has_border) = (Vec::new(), false);
            let mut pending = vec![(seed as u32, false)];
            let mut agreement = 0.0;
            while let Some((index, is_flipped)) = pending.pop() {
                if is_flipped {
                    self.flip(&[index]);
                }
                if !is_two_sided[index as usize] {
                    agreement += self.area(index) * if is_flipped { -1.0 } else { 1.0 };
                }
                triangles.push(index);
                for (other, disagrees) in neighbours[index as usize] {
                    if other == NO_NEIGHBOUR {
                        has_border = true;
                    } else if !std::mem::replace(&mut reached[other as usize], true) {
                        pending.push((other, is_flipped != disagrees));
                    }
                }
            }
            if agreement < 0.0 {
                self.flip(&triangles);
            }
            let rim = if has_border { self.rim(&triangles) } else { Vec::new() };
            patches.push(ConnectedFaces { triangles, rim });
        }
        patches
    }

    /// The edges that only one of these faces has.
    fn rim(&self, triangles: &[u32]) -> Vec<[DVec3; 2]> {
        let mut uses: HashMap<[u32; 2], u32> = HashMap::new();
        for [a, b, c] in triangles.iter().map(|triangle| self.triangles[*triangle as usize]) {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                *uses.entry([from.min(to), from.max(to)]).or_default() += 1;
            }
        }
        let mut rim: Vec<_> = uses.into_iter().filter(|(_, count)| *count == 1).collect();
        rim.sort_unstable();
        rim.into_iter().map(|(ends, _)| ends.map(|end| self.vertices[end as usize])).collect()
    }
}

/// Faces that are connected across manifold edges, and the edges at which they end.
struct ConnectedFaces {
    triangles: Vec<u32>,
    rim: Vec<[DVec3; 2]>,
}
