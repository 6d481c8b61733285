//! A grid for DAMASK: a `.vti` of material ids from 0, in metres, and a table of what each id is.

use std::io;

use isograde_core::error::{Error, Result};
use isograde_core::math::{Aabb, brief};
use isograde_core::spreadsheet::text_cell;
use isograde_core::staging::Destination;
use isograde_mesh::composition::Bins;
use isograde_mesh::solver_model::Fem;
use isograde_sample::Grid;

use super::damask_crystals::Crystals;
use super::damask_materials::{REFERENCE_TEMPERATURE, is_thermal};
use super::{VolumeFormat, damask_materials};
use crate::{spaced, vtk_xml};

pub const FORMAT: VolumeFormat = VolumeFormat {
    needs_bins: true,
    check: |element, _| {
        if element.is_simplex() {
            let message = "a .vti for DAMASK is a grid, and cannot hold tetrahedra or triangles";
            return Err(Error::input(message).help("leave out `--element`, or write a .vtu"));
        }
        Ok(())
    },
    stage_companions: |outputs, path| {
        let table = outputs.stage(&path.with_extension("materials.csv"))?;
        Ok(vec![table, damask_materials::stage(outputs, path)?])
    },
    ..VolumeFormat::new("vti", |file, contents, warnings| {
        let [table, materials] = [0, 1].map(|index| &file.companions[index]);
        let (fem, bins) = (contents.fem, contents.bins());
        let crystals = Crystals::new(bins);
        let has_void = write(&file.main, table, fem, (bins, &crystals))?;
        damask_materials::write(
            materials,
            &file.main.path,
            fem,
            (bins, &crystals),
            has_void,
            warnings,
        )?;
        Ok(None)
    })
};

/// Voxels fill the bounds if they overshoot them by less than this share of their length.
const OVERSHOOT: f64 = 1e-4;

/// DAMASK's grid is periodic, so it spans the scene's `bounds`, or else the box around the
/// elements. Void within it is the id after the last material. Returns whether there is any.
fn write(
    destination: &Destination,
    table: &Destination,
    fem: &Fem,
    (bins, crystals): (&Bins, &Crystals),
) -> Result<bool> {
    let (mesh, void) = (&fem.mesh, crystals.materials.len() as i32);
    let bounds = match fem.scene.grid.bounds {
        Some(asked) => period(asked, &mesh.grid)?,
        None => Aabb::around(mesh.nodes.iter().copied()),
    };
    let spacing = mesh.grid.spacing;
    let voxels_to = |p: glam::DVec3| {
        ((p - bounds.min) / spacing).round().to_array().map(|count| count as usize)
    };
    let [nx, ny, nz] = voxels_to(bounds.max).map(|count| count.max(1));
    let mut ids = vec![void; nx * ny * nz];
    for (element, id) in crystals.of_element.iter().enumerate() {
        let [x, y, z] = voxels_to(mesh.nodes[mesh.nodes_of(element)[0] as usize]);
        ids[x + nx * (y + ny * z)] = *id as i32;
    }

    let [origin, spacing] = [bounds.min, spacing]
        .map(|lengths| spaced((lengths * fem.scene.metres_per_unit()).to_array()));
    let head = format!(
        r#"{}
<ImageData WholeExtent="0 {nx} 0 {ny} 0 {nz}" Origin="{origin}" Spacing="{spacing}" Direction="1 0 0 0 1 0 0 0 1">
<Piece Extent="0 {nx} 0 {ny} 0 {nz}">
<CellData>
"#,
        vtk_xml::opening("ImageData", true)
    );
    destination.write_with(|file| {
        use io::Write;

        file.write_all(head.as_bytes())?;
        vtk_xml::write_array(file, "material", 1, &ids)?;
        if is_thermal(fem) {
            // The thermal solver does not start without an initial temperature.
            vtk_xml::write_array(file, "T", 1, &vec![REFERENCE_TEMPERATURE; ids.len()])?;
        }
        file.write_all(b"</CellData>\n</Piece>\n</ImageData>\n</VTKFile>\n")
    })?;

    let nothing = vec![0.0; mesh.fractions.len()];
    let has_void = ids.contains(&void);
    let of_ids = crystals.materials.iter().map(|(bin, _)| *bin);
    let of_ids = of_ids.chain(has_void.then_some(bins.mixtures.len()));
    table.write_with(|file| {
        let mut rows = csv::Writer::from_writer(file);
        let fractions =
            fem.scene.model.materials.iter().map(|material| format!("fraction_{}", material.name));
        let properties = fem.properties.iter().map(|(name, _)| text_cell(name));
        rows.write_record(["material".to_owned()].into_iter().chain(fractions).chain(properties))?;
        let values: Vec<_> = fem.properties.iter().map(|(_, own)| bins.values(own)).collect();
        for (id, bin) in of_ids.enumerate() {
            let mixture = bins.mixtures.get(bin).unwrap_or(&nothing);
            let properties = values.iter().map(|of_bins| of_bins.get(bin).copied().unwrap_or(0.0));
            let values = [id as f64].into_iter().chain(mixture.iter().copied()).chain(properties);
            rows.write_record(values.map(super::text::number))?;
        }
        rows.flush()
    })?;
    Ok(has_void)
}

/// Returns the bounds, or fails unless the voxels fill them exactly: a part of one more voxel would
/// change the period.
fn period(asked: Aabb, grid: &Grid) -> Result<Aabb> {
    let (wanted, found) = (asked.size(), grid.bounds().size());
    let mut axes = 0..if grid.is_flat { 2 } else { 3 };
    let Some(axis) = axes.find(|axis| found[*axis] > wanted[*axis] * (1.0 + OVERSHOOT)) else {
        return Ok(asked);
    };
    let [voxel, side] = [grid.spacing, wanted].map(|lengths| brief(lengths[axis], 6));
    let message = format!(
        "a DAMASK grid is periodic, but voxels of {voxel} do not fill the {side} of `bounds` along {}",
        ["x", "y", "z"][axis]
    );
    let fitting = brief(wanted[axis] / grid.counts[axis] as f64, 8);
    Err(Error::input(message).help(format!("use `--resolution`, or voxels of {fitting}")))
}
