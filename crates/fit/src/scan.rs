//! Points of a surface, from a scanner's file or spread over a mesh.

use fastrand::Rng;
use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::{Aabb, counted, principal_axes};
use isograde_core::model::primitive::MeshSolid;
use isograde_import::MeshFile;

/// The points that a scene is fitted to or recovered from, with whatever else their file says of
/// the surface.
pub struct PointCloud {
    /// What messages call it.
    name: String,
    /// In the file's coordinates, without any conversion of units.
    pub points: Vec<DVec3>,
    /// Unit vectors, one for each point, or none. Only a mesh's are sure to point outward.
    pub normals: Vec<DVec3>,
    /// The solid that the points were spread over, and where its centre lies.
    pub mesh: Option<(MeshSolid, DVec3)>,
}

impl PointCloud {
    /// Takes the vertices of a file without triangles as they are, and keeps its normals if over
    /// nine in ten have unit length. A mesh gives about `mesh_points` random points, decided by
    /// `seed`, and fails if no solid can be made of it. `name` stands for the file in messages.
    pub fn new(file: MeshFile, name: String, mesh_points: usize, seed: u64) -> Result<Self> {
        if !file.soup.triangles.is_empty() {
            let (mesh, center) = MeshSolid::new(file.soup)
                .map_err(|error| Error::reading(name.as_ref(), error.message()))?;
            let (points, normals) = spread(&mesh, center, mesh_points, &mut Rng::with_seed(seed));
            return Ok(Self { name, points, normals, mesh: Some((mesh, center)) });
        }
        // Columns after x, y and z may just as well be a colour or an intensity.
        let unit_count =
            file.normals.iter().filter(|normal| (normal.length() - 1.0).abs() < 0.05).count();
        let normals =
            if 10 * unit_count > 9 * file.normals.len() { file.normals } else { Vec::new() };
        let normals = normals.into_iter().map(DVec3::normalize_or_zero).collect();
        Ok(Self { name, points: file.soup.vertices, normals, mesh: None })
    }

    /// Refuses fewer than `least` points, or points that span fewer than `dimensions`: 2 rules out
    /// a line, and 3 a plane too.
    pub fn require(&self, least: usize, dimensions: usize) -> Result<()> {
        let (count, name) = (self.points.len(), &self.name);
        if count < least {
            return Err(Error::input(format!(
                "{name} has {}, but at least {least} are needed",
                counted(count, "point")
            )));
        }
        let (_, spreads) = principal_axes(&self.points);
        let reach = Aabb::around(self.points.iter().copied())
            .corners()
            .map(DVec3::length)
            .into_iter()
            .fold(0.0, f64::max);
        let spanned = spreads
            .iter()
            .filter(|spread| **spread > 1e-5 * spreads[2] && **spread > 1e-12 * reach)
            .count();
        if spanned < dimensions {
            let place = ["at one place", "on one line", "in one plane"][spanned];
            return Err(Error::input(format!(
                "the points of {name} all lie {place}, so they outline no solid"
            )));
        }
        Ok(())
    }
}

/// About `count` random points on the mesh, uniform by area, and their faces' normals. The fraction
/// of a point that a face is due is carried to the next, so small faces get their share.
fn spread(
    mesh: &MeshSolid,
    center: DVec3,
    count: usize,
    random: &mut Rng,
) -> (Vec<DVec3>, Vec<DVec3>) {
    let share = mesh.area() / count as f64;
    let (mut samples, mut owed) = (Vec::new(), 0.5);
    for face in mesh.faces() {
        let [a, b, c] = face.corners;
        owed += face.area() / share;
        for _ in 0..owed as usize {
            samples
                .push((center + a.lerp(b.lerp(c, random.f64()), random.f64().sqrt()), face.normal));
        }
        owed = owed.fract();
    }
    samples.into_iter().unzip()
}
