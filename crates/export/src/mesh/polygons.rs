//! Triangle surfaces as STL, OBJ and PLY.

use std::io::Write;

use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::math::brief;
use isograde_core::model::material;
use isograde_core::staging::Destination;
use isograde_mesh::surface::SurfaceMesh;
use isograde_mesh::values::{Column, point_columns};
use isograde_scene::Scene;

use super::names::{SafeNames, plain};
use super::text::write_lines;
use super::{SurfaceFormat, SurfaceWriter};

pub const STL: SurfaceFormat =
    SurfaceFormat { extension: "stl", writer: SurfaceWriter::Plain(write_stl) };
pub const OBJ: SurfaceFormat = SurfaceFormat {
    extension: "obj",
    writer: SurfaceWriter::Plain(|file, surface, scene, _| write_obj(file, surface, scene)),
};
pub const PLY: SurfaceFormat =
    SurfaceFormat { extension: "ply", writer: SurfaceWriter::WithFields(write_ply) };

/// Rounding may take this share of a surface's tolerance without a warning.
const ROUNDING_SHARE: f64 = 0.25;

/// Each vertex's blend of the materials' colours. The first `columns` must be the fractions.
pub fn colors(scene: &Scene, columns: &[Column]) -> Vec<[u8; 3]> {
    let color = |vertex: usize| {
        material::blend(&scene.model.materials, columns.iter().map(|(_, values)| values[vertex]))
    };
    (0..columns[0].1.len())
        .map(|vertex| (color(vertex) + 0.5).to_array().map(|channel| channel as u8))
        .collect()
}

/// Writes binary STL. That knows a vertex only by its single-precision position, so vertices that
/// round to the same one are moved apart by the least step. Fails if that is not enough.
fn write_stl(
    destination: &Destination,
    surface: &SurfaceMesh,
    scene: &Scene,
    warnings: &mut Warnings,
) -> Result<()> {
    const HELP: &str = "use .3mf, .ply, .obj or .vtp, or move the object nearer to the origin";
    let single = |vector: glam::DVec3| vector.to_array().map(|value| value as f32);
    let mut vertices = Vec::new();
    let mut taken = std::collections::HashSet::new();
    for vertex in &surface.vertices {
        // Near zero the steps are so fine that readers merge across them, so it gets coarser ones.
        let step = f32::EPSILON * vertex.abs().max_element() as f32 / 2.0;
        let [x, y, z] = single(*vertex).map(|value| if value.abs() <= step { 0.0 } else { value });
        let next = |value: f32| value.next_up().max(value + step);
        let mut nearby = (0..8).map(|bits| {
            [(x, 1), (y, 2), (z, 4)].map(|(v, bit)| if bits & bit == 0 { v } else { next(v) })
        });
        let free = nearby.find(|candidate| taken.insert(candidate.map(f32::to_bits)));
        vertices.push(free.ok_or_else(|| {
            Error::input("STL's single precision cannot tell this surface's vertices apart")
                .help(HELP)
        })?);
    }
    let pairs = surface.vertices.iter().zip(&vertices);
    let moves = pairs.map(|(exact, kept)| exact.distance(kept.map(f64::from).into()));
    let furthest = moves.fold(0.0, f64::max);
    if furthest > ROUNDING_SHARE * surface.tolerance {
        let message = format!(
            "STL's single precision moves vertices by up to {}, at a tolerance of {}",
            brief(furthest, 2),
            brief(surface.tolerance, 2)
        );
        warnings.add(Warning::new(WarningKind::Incompatible, message).help(HELP));
    }
    destination.write_with(|file| {
        write!(
            file,
            "{:<80.80}",
            format!("isograde; lengths in {}; {}", scene.units(), plain(&scene.title()))
        )?;
        file.write_all(&(surface.triangles.len() as u32).to_le_bytes())?;
        for triangle in &surface.triangles {
            let [a, b, c] = triangle.map(|vertex| surface.vertices[vertex as usize]);
            let corners = triangle.map(|vertex| vertices[vertex as usize]);
            for value in single((b - a).cross(c - a).normalize_or_zero())
                .iter()
                .chain(corners.as_flattened())
            {
                file.write_all(&value.to_le_bytes())?;
            }
            file.write_all(&[0; 2])?;
        }
        Ok(())
    })
}

/// Each vertex has its colour after its position, as most programs read it.
fn write_obj(destination: &Destination, surface: &SurfaceMesh, scene: &Scene) -> Result<()> {
    let colors = colors(scene, &point_columns(scene, &["fractions"], &surface.vertices)?);
    destination.write_with(|file| {
        writeln!(
            file,
            "# {}\n# Made by isograde. Lengths are in {}.",
            plain(&scene.title()).replace('\\', "/"),
            scene.units()
        )?;
        write_lines(file, surface.vertices.len(), |text, vertex| {
            let color = glam::DVec3::from(
                colors[vertex].map(|channel| (f64::from(channel) / 0.0255).round() / 1e4),
            );
            text.push("v ").point(surface.vertices[vertex], " ").push(" ").point(color, " ");
        })?;
        write_lines(file, surface.triangles.len(), |text, face| {
            _ = text.push("f").ordinals(b' ', surface.triangles[face])
        })
    })
}

/// Binary, with each vertex's colour and fractions.
fn write_ply(
    destination: &Destination,
    surface: &SurfaceMesh,
    scene: &Scene,
    warnings: &mut Warnings,
) -> Result<()> {
    let columns = point_columns(scene, &["fractions"], &surface.vertices)?;
    let colors = colors(scene, &columns);
    let mut names = SafeNames::default();
    destination.write_with(|file| {
        writeln!(
            file,
            "ply\nformat binary_little_endian 1.0\ncomment Made by isograde. Lengths are in {}.",
            scene.units()
        )?;
        writeln!(file, "element vertex {}", surface.vertices.len())?;
        for (kind, properties) in [("double", ["x", "y", "z"]), ("uchar", ["red", "green", "blue"])]
        {
            properties.iter().try_for_each(|name| writeln!(file, "property {kind} {name}"))?;
        }
        columns.iter().try_for_each(|(name, _)| {
            writeln!(file, "property float {}", names.take_for(name, "the .ply", warnings))
        })?;
        writeln!(
            file,
            "element face {}\nproperty list uchar int vertex_indices\nend_header",
            surface.triangles.len()
        )?;
        for (index, vertex) in surface.vertices.iter().enumerate() {
            file.write_all(vertex.to_array().map(f64::to_le_bytes).as_flattened())?;
            file.write_all(&colors[index])?;
            columns.iter().try_for_each(|(_, values)| {
                file.write_all(&(values[index] as f32).to_le_bytes())
            })?;
        }
        for triangle in &surface.triangles {
            file.write_all(&[3])?;
            file.write_all(triangle.map(u32::to_le_bytes).as_flattened())?;
        }
        Ok(())
    })
}
