//! A closed surface of triangles, and the specks and sealed voids in it.

mod fans;

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::{Warning, WarningKind};
use isograde_core::math::{UnionFind, brief, brief_point, counted};
use isograde_core::model::primitive::TriangleSoup;
use isograde_import::bodies;

/// A separate piece with less than this share of the largest one's volume is a speck.
const SPECK: f64 = 0.01;

/// A closed, oriented surface of triangles, which may consist of several shells.
#[derive(Clone)]
pub struct SurfaceMesh {
    /// Positions, in the scene's units.
    pub vertices: Vec<DVec3>,
    /// Indices of vertices, anticlockwise as seen from outside.
    pub triangles: Vec<[u32; 3]>,
    /// How far it may lie from the true surface.
    pub tolerance: f64,
}

impl SurfaceMesh {
    /// The surface around bodies that touch, without the walls that they share.
    pub fn around<'a>(bodies: impl Iterator<Item = &'a Self>) -> Self {
        let bodies: Vec<&Self> = bodies.collect();
        let tolerance = bodies.iter().map(|body| body.tolerance).fold(0.0, f64::max);
        let soups = bodies.iter().map(|body| (&body.vertices[..], &body.triangles[..]));
        let TriangleSoup { vertices, triangles } = bodies::joined(soups);
        Self { vertices, triangles, tolerance }
    }

    /// The enclosed volume, by the divergence theorem. Voids count as negative.
    pub fn volume(&self) -> f64 {
        self.triangles.iter().map(|triangle| self.cone(triangle, 0)).sum()
    }

    /// The signed volume of the tetrahedron between a triangle and the vertex `apex`.
    fn cone(&self, triangle: &[u32; 3], apex: u32) -> f64 {
        let [a, b, c] =
            triangle.map(|vertex| self.vertices[vertex as usize] - self.vertices[apex as usize]);
        a.dot(b.cross(c)) / 6.0
    }

    /// Warns of tiny separate shells, which a printer would lose, and of sealed voids, which would
    /// trap powder or resin.
    pub fn specks_and_voids(&self) -> Vec<Warning> {
        let mut groups = UnionFind::of(self.vertices.len());
        for [a, b, c] in &self.triangles {
            groups.join(*a, *b);
            groups.join(*a, *c);
        }
        // By its first vertex, the volume of each shell.
        let mut shells = BTreeMap::<u32, f64>::new();
        for triangle in &self.triangles {
            let first = groups.find(triangle[0]);
            *shells.entry(first).or_default() += self.cone(triangle, first);
        }
        let largest = shells.values().copied().fold(0.0, f64::max);
        let kinds = [
            (
                "loose speck",
                0.0..SPECK * largest,
                "a printer cannot hold it; move the cut or the lattice that leaves it",
            ),
            (
                "sealed void",
                f64::NEG_INFINITY..0.0,
                "it would trap powder or resin; cut a drain hole with `difference`",
            ),
        ];
        let warnings = kinds.into_iter().filter_map(|(name, volumes, help)| {
            let found: Vec<_> =
                shells.iter().filter(|(_, volume)| volumes.contains(*volume)).collect();
            let place = brief_point(self.vertices[*found.first()?.0 as usize]);
            let volume = brief(found.iter().map(|(_, volume)| volume.abs()).sum(), 3);
            Some(
                Warning::new(
                    WarningKind::Disconnected,
                    format!(
                        "the surface has {}, of volume {volume} in all, as at {place}",
                        counted(found.len(), name)
                    ),
                )
                .help(help),
            )
        });
        warnings.collect()
    }
}
