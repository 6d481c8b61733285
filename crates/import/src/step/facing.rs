//! Orients the faces that a solid shares with another, since Gmsh winds each for only one of the
//! two.
//!
//! Two consistently wound faces run along their common edge in opposite directions. So orientation
//! spreads from the solid's unshared faces to their neighbours, and on from those. A shell made
//! only of shared faces is the solid's outside if it has the largest volume, and otherwise a
//! cavity.

use std::collections::HashMap;

use glam::DVec3;

/// Two faces' corners differ by rounding, which is far below this share of the facets' tolerance.
const ROUNDING: f64 = 0.01;

/// The triangles of one CAD face, as three corners each.
pub struct FacetedFace<'a> {
    pub corners: &'a [DVec3],
    /// The triangles must be flipped to face out of this solid.
    pub is_reversed: bool,
    /// Another solid has this face too.
    pub is_shared: bool,
}

impl FacetedFace<'_> {
    /// The signed volume of the cone from `apex` to the face, as it is now oriented.
    fn volume(&self, apex: DVec3) -> f64 {
        let cone = |[a, b, c]: &[DVec3; 3]| (a - apex).dot((b - apex).cross(c - apex)) / 6.0;
        let volume: f64 = self.corners.as_chunks().0.iter().map(cone).sum();
        if self.is_reversed { -volume } else { volume }
    }
}

/// Sets `is_reversed` on one solid's shared faces, so that all point out of its material.
/// `tolerance` is that of the faceting.
pub fn orient_shared(faces: &mut [FacetedFace], tolerance: f64) {
    if !faces.iter().any(|face| face.is_shared) {
        return;
    }
    let neighbours = neighbours(faces, ROUNDING * tolerance);
    let mut is_oriented: Vec<bool> = faces.iter().map(|face| !face.is_shared).collect();
    let own = (0..faces.len()).filter(|at| is_oriented[*at]).collect();
    let mut shells = vec![propagate(faces, &neighbours, &mut is_oriented, own)];
    while let Some(seed) = is_oriented.iter().position(|is_oriented| !is_oriented) {
        is_oriented[seed] = true;
        shells.push(propagate(faces, &neighbours, &mut is_oriented, vec![seed]));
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

/// For each face, its neighbours, and whether the two run along their common edge in the same
/// direction as they are stored. Corners are matched by rounding to `step`. That may miss a few
/// edges, but two faces need only one in common.
fn neighbours(faces: &[FacetedFace], step: f64) -> Vec<Vec<(usize, bool)>> {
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

/// Orients every face that can be reached from those in `shell`, and returns `shell` with them.
fn propagate(
    faces: &mut [FacetedFace],
    neighbours: &[Vec<(usize, bool)>],
    is_oriented: &mut [bool],
    mut shell: Vec<usize>,
) -> Vec<usize> {
    let mut next = 0;
    while let Some(&face) = shell.get(next) {
        for &(other, runs_alike) in &neighbours[face] {
            if !std::mem::replace(&mut is_oriented[other], true) {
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
        let face = |(at, corners): (usize, _)| FacetedFace {
            corners,
            is_reversed: false,
            is_shared: at > 1,
        };
        let mut faces: Vec<FacetedFace> =
            triangles.iter().map(|own| &own[..]).enumerate().map(face).collect();
        orient_shared(&mut faces, 0.1);
        let turned: Vec<bool> = faces.iter().map(|face| face.is_reversed).collect();
        assert_eq!(turned, [false, false, true, false, true, false, true, true]);
    }
}
