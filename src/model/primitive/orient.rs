//! Makes a triangle soup consistent: welds it, and turns every face outward.

use std::collections::{HashMap, HashSet};

use glam::DVec3;

use super::winding::solid_angle;
use crate::math::Aabb;

/// Triangles as a file gives them.
#[derive(Default)]
pub struct TriangleSoup {
    pub vertices: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
}

type Edge = (u32, u32);

fn edges([a, b, c]: [u32; 3]) -> [Edge; 3] {
    [(a, b), (b, c), (c, a)]
}

fn undirected((a, b): Edge) -> Edge {
    (a.min(b), a.max(b))
}

impl TriangleSoup {
    pub fn corners(&self, triangle: usize) -> [DVec3; 3] {
        self.triangles[triangle].map(|vertex| self.vertices[vertex as usize])
    }

    /// Joins equal vertices, and drops collapsed and repeated triangles.
    pub(super) fn weld(&mut self) {
        let mut first_at = HashMap::new();
        // Adding zero turns −0 into 0.
        let key = |vertex: &DVec3| (vertex + 0.0).to_array().map(f64::to_bits);
        let renamed: Vec<u32> =
            (0..).zip(&self.vertices).map(|(i, v)| *first_at.entry(key(v)).or_insert(i)).collect();
        let mut seen = HashSet::new();
        self.triangles.retain_mut(|triangle| {
            *triangle = triangle.map(|vertex| renamed[vertex as usize]);
            let [a, b, c] = *triangle;
            a != b && b != c && c != a && seen.insert([a, b, c].min([b, c, a]).min([c, a, b]))
        });
    }

    /// The edges that no neighbour runs back along.
    pub(super) fn open_edges(&self) -> Vec<[DVec3; 2]> {
        let mut balance: HashMap<Edge, i32> = HashMap::new();
        for edge in self.triangles.iter().copied().flat_map(edges) {
            *balance.entry(undirected(edge)).or_default() += if edge.0 < edge.1 { 1 } else { -1 };
        }
        let open = balance
            .into_iter()
            .flat_map(|(edge, n)| std::iter::repeat_n(edge, n.unsigned_abs() as usize));
        let mut open: Vec<Edge> = open.collect();
        open.sort_unstable();
        open.into_iter().map(|(a, b)| [a, b].map(|vertex| self.vertices[vertex as usize])).collect()
    }

    /// Turns faces outward and returns how many it turned. A closed shell that faces inward
    /// within another is a cavity, and stays so.
    pub(super) fn orient(&mut self) -> usize {
        let original = self.triangles.clone();
        let patches = self.agree_within_patches();
        let center = Aabb::around(self.vertices.iter().copied()).center();
        let volumes: Vec<f64> =
            patches.iter().map(|patch| self.volume(&patch.triangles, center)).collect();
        let closed_volumes = patches.iter().zip(&volumes).filter(|(patch, _)| patch.closed);
        let largest = closed_volumes.map(|(_, v)| *v).max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let open_volume: f64 =
            patches.iter().zip(&volumes).filter(|(patch, _)| !patch.closed).map(|(_, v)| v).sum();
        let dominant = largest.filter(|v| v.abs() > open_volume.abs()).unwrap_or(open_volume);
        let inside_out = dominant < 0.0;
        if inside_out {
            self.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
        let faces_inward =
            |index: usize| patches[index].closed && (volumes[index] < 0.0) != inside_out;
        let outer: Vec<&Patch> =
            (0..patches.len()).filter(|i| !faces_inward(*i)).map(|i| &patches[i]).collect();
        let bounds: Vec<Aabb> = outer.iter().map(|patch| self.bounds(&patch.triangles)).collect();
        for patch in (0..patches.len()).filter(|i| faces_inward(*i)).map(|i| &patches[i]) {
            let enclosed = |p: DVec3| {
                let around =
                    outer.iter().zip(&bounds).filter(|(other, b)| !other.closed || b.contains(p));
                let angles = around
                    .flat_map(|(other, _)| &other.triangles)
                    .map(|t| solid_angle(self.corners(*t), p));
                angles.sum::<f64>() > std::f64::consts::TAU
            };
            let mut samples = patch.triangles.iter().step_by(patch.triangles.len().div_ceil(8));
            if !samples.all(|t| enclosed(self.corners(*t).iter().sum::<DVec3>() / 3.0)) {
                self.flip(&patch.triangles);
            }
        }
        self.triangles.iter().zip(original).filter(|(now, before)| **now != *before).count()
    }

    fn flip(&mut self, triangles: &[usize]) {
        for triangle in triangles {
            self.triangles[*triangle].swap(1, 2);
        }
    }

    fn bounds(&self, triangles: &[usize]) -> Aabb {
        Aabb::around(triangles.iter().flat_map(|triangle| self.corners(*triangle)))
    }

    fn volume(&self, triangles: &[usize], center: DVec3) -> f64 {
        let cone = |[a, b, c]: [DVec3; 3]| (a - center).dot((b - center).cross(c - center)) / 6.0;
        triangles.iter().map(|triangle| cone(self.corners(*triangle))).sum()
    }

    /// Grows patches across edges that exactly two faces share. Each takes the side that most of
    /// its area had.
    fn agree_within_patches(&mut self) -> Vec<Patch> {
        let mut sharing: HashMap<Edge, Vec<usize>> = HashMap::new();
        for (index, triangle) in self.triangles.iter().enumerate() {
            for edge in edges(*triangle) {
                sharing.entry(undirected(edge)).or_default().push(index);
            }
        }
        let mut reached = vec![false; self.triangles.len()];
        let mut patches = Vec::new();
        for seed in 0..self.triangles.len() {
            if std::mem::replace(&mut reached[seed], true) {
                continue;
            }
            let mut patch = Patch { triangles: Vec::new(), closed: true };
            let mut pending = vec![(seed, false)];
            let mut agreement = 0.0;
            while let Some((index, flipped)) = pending.pop() {
                let [a, b, c] = self.corners(index);
                agreement += (b - a).cross(c - a).length() * if flipped { -1.0 } else { 1.0 };
                patch.triangles.push(index);
                for edge in edges(self.triangles[index]) {
                    let [first, second] = sharing[&undirected(edge)][..] else {
                        patch.closed = false;
                        continue;
                    };
                    let other = first + second - index;
                    if !std::mem::replace(&mut reached[other], true) {
                        let disagrees = edges(self.triangles[other]).contains(&edge);
                        if disagrees {
                            self.flip(&[other]);
                        }
                        pending.push((other, disagrees));
                    }
                }
            }
            if agreement < 0.0 {
                self.flip(&patch.triangles);
            }
            patches.push(patch);
        }
        patches
    }
}

struct Patch {
    triangles: Vec<usize>,
    closed: bool,
}
