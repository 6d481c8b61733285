//! Turns the faces that a solid shares with another, which Gmsh gives as they are for one of them.
//!
//! Two faces that agree run along their common edge in opposite ways, so the solid's own faces settle
//! their neighbours, and those theirs. A shell of shared faces alone is the solid's outside or a
//! cavity, and its volume tells which.

use std::collections::HashMap;

use glam::DVec3;

/// Two faces' corners differ by rounding, which is far below this share of the facets' tolerance.
const ROUNDING: f64 = 0.01;

/// The corners of a face's triangles.
pub struct Face<'a> {
    pub corners: &'a [DVec3],
    pub is_reversed: bool,
    pub is_shared: bool,
}

impl Face<'_> {
    /// Of the cone from `apex`, as the face is turned now.
    fn volume(&self, apex: DVec3) -> f64 {
        let cone = |[a, b, c]: &[DVec3; 3]| (a - apex).dot((b - apex).cross(c - apex)) / 6.0;
        let volume: f64 = self.corners.as_chunks().0.iter().map(cone).sum();
        if self.is_reversed { -volume } else { volume }
    }
}

pub fn settle(faces: &mut [Face], tolerance: f64) {
    if !faces.iter().any(|face| face.is_shared) {
        return;
    }
    let neighbours = neighbours(faces, ROUNDING * tolerance);
    let mut is_settled: Vec<bool> = faces.iter().map(|face| !face.is_shared).collect();
    let own = (0..faces.len()).filter(|at| is_settled[*at]).collect();
    let mut shells = vec![spread(faces, &neighbours, &mut is_settled, own)];
    while let Some(seed) = is_settled.iter().position(|is_settled| !is_settled) {
        is_settled[seed] = true;
        shells.push(spread(faces, &neighbours, &mut is_settled, vec![seed]));
    }
    let apex = faces.iter().find_map(|face| face.corners.first()).copied().unwrap_or_default();
    let volume = |shell: &Vec<usize>| shell.iter().map(|at| faces[*at].volume(apex)).sum();
    let volumes: Vec<f64> = shells.iter().map(volume).collect();
    let largest = volumes.iter().fold(0.0, |most, own| own.abs().max(most));
    for (shell, volume) in shells.iter().zip(volumes).skip(1) {
        let is_outside = volume.abs() == largest;
        if is_outside != (volume > 0.0) {
            shell.iter().for_each(|at| faces[*at].is_reversed ^= true);
        }
    }
}

/// For each face, those beside it, and whether the two run the same way as they are stored.
/// Corners are rounded to `step`. That may part a few edges, but two faces need only one.
fn neighbours(faces: &[Face], step: f64) -> Vec<Vec<(usize, bool)>> {
    let mut neighbours = vec![Vec::new(); faces.len()];
    let mut edges = HashMap::new();
    for (index, face) in faces.iter().enumerate() {
        for triangle in face.corners.as_chunks::<3>().0 {
            let [a, b, c] = triangle.map(|corner| (corner / step).round().as_i64vec3().to_array());
            for (from, to) in [(a, b), (b, c), (c, a)].into_iter().filter(|(from, to)| from != to) {
                match edges.insert((from.min(to), from.max(to)), (index, from < to)) {
                    Some((other, rises)) if other != index => {
                        neighbours[index].push((other, rises == (from < to)));
                        neighbours[other].push((index, rises == (from < to)));
                    }
                    _ => {}
                }
            }
        }
    }
    neighbours
}

/// Settles all that can be reached from `shell`, and returns it with them.
fn spread(
    faces: &mut [Face],
    neighbours: &[Vec<(usize, bool)>],
    is_settled: &mut [bool],
    mut shell: Vec<usize>,
) -> Vec<usize> {
    let mut next = 0;
    while let Some(&face) = shell.get(next) {
        for &(other, runs_alike) in &neighbours[face] {
            if !std::mem::replace(&mut is_settled[other], true) {
                faces[other].is_reversed = faces[face].is_reversed ^ runs_alike;
                shell.push(other);
            }
        }
        next += 1;
    }
    shell
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wall_faces_out_and_a_cavity_in() {
        let tetrahedron = |low: f64, size: f64| {
            let corners = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z].map(|own| own * size + low);
            [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]].map(|face| face.map(|at| corners[at]))
        };
        let mut triangles = [tetrahedron(0.0, 9.0), tetrahedron(1.0, 1.0)].concat();
        triangles[2].swap(0, 1);
        triangles[5].swap(0, 1);
        let face =
            |(at, corners): (usize, _)| Face { corners, is_reversed: false, is_shared: at > 1 };
        let mut faces: Vec<Face> =
            triangles.iter().map(|own| &own[..]).enumerate().map(face).collect();
        settle(&mut faces, 0.1);
        let turned: Vec<bool> = faces.iter().map(|face| face.is_reversed).collect();
        assert_eq!(turned, [false, false, true, false, true, false, true, true]);
    }
}
