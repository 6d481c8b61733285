//! OpenVDB: the distance as a narrow-band level set, and every other field as a sparse grid.
//!
//! Below its root, a tree has top nodes of 32³ slots, middle nodes of 16³ and leaves of 8³. A
//! middle node is called a *brick* here. The grid is sampled one brick at a time (`bricks`), in the
//! order of the file. The file has all of a tree's topology before any of its leaves' values, so
//! each tree keeps the former in memory and the latter in a temporary file (`tree`).

mod bricks;
mod changes;
mod node;
mod tree;

use std::io::{self, Seek, Write};

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::staging::Destination;
use isograde_core::{limits, run};
use isograde_sample::{Grid, Sampler, grid_warnings};
use sha2::{Digest, Sha256};

use self::bricks::{Bricks, VdbGrid};
pub use self::changes::Changes;
use self::node::coordinates;
use self::tree::TreeBuilder;
use super::grids::{GridFormat, GridWriter};
use super::header::{Compression, WriteOptions};

pub const FORMAT: GridFormat = GridFormat {
    extensions: &["vdb"],
    is_compressible: true,
    cell_data_caveat: None,
    prepare: |_, _, _, _| Ok(()),
    writer: GridWriter::Sparse,
};

const MAGIC: u64 = 0x5644_4220;
/// The file format, and the oldest library that writes it.
const VERSIONS: [u32; 3] = [224, 3, 3];
/// Flags for a grid's compression.
const ZIPPED: u32 = 1;
const ACTIVE_ONLY: u32 = 2;

/// Writes a `.vdb` of the grid and the fields of `asked`. They are sampled anew, except for those
/// in `changes`, which are taken from memory.
pub fn write(
    destination: &Destination,
    asked: &Sampler,
    changes: Option<&Changes>,
    options: WriteOptions,
    warnings: &mut Warnings,
) -> Result<()> {
    let is_zipped = options.compression == Compression::Zlib;
    let failed = |cause: io::Error| destination.failed(cause);
    let mut bricks = Bricks::new(asked, changes)?;
    let mut trees = Vec::new();
    for vdb_grid in &bricks.vdb_grids {
        trees.push(
            TreeBuilder::new(vdb_grid.encoder(is_zipped), destination.folder()).map_err(failed)?,
        );
    }
    let stage = run::stage("sampling", bricks.count());
    for top in bricks.tops() {
        for (corner, side) in bricks.within(top) {
            run::checkpoint()?;
            let leaves = bricks.leaves(corner, side, is_zipped)?;
            for (tree, leaves) in trees.iter_mut().zip(leaves) {
                tree.add_brick(corner, leaves).map_err(failed)?;
            }
            stage.advance(1);
        }
        trees.iter_mut().try_for_each(|tree| tree.close_top(top)).map_err(failed)?;
    }
    drop(stage);
    warnings.add_all(bricks.sampler.take_log());
    warnings.add_all(grid_warnings::absences(&bricks.sampler));

    let _stage = run::stage("writing", 0);
    destination.write_with(|file| {
        write_header(file, asked, &identifier(asked, changes), trees.len())?;
        let mut grids = bricks.vdb_grids.iter().zip(trees);
        grids.try_for_each(|(vdb_grid, tree)| {
            write_grid(file, &asked.grid, vdb_grid, tree, is_zipped)
        })
    })
}

/// Fails if the grid is too long for a `.vdb`, and warns if its voxels are not cubes.
pub fn check_grid(grid: &Grid, warnings: &mut Warnings) -> Result<()> {
    /// OpenVDB takes voxels as cubes if their sides agree to this share.
    const CUBIC: f64 = 1e-8;
    let most = limits::VDB_AXIS_VOXELS;
    if grid.counts.iter().any(|count| *count > most) {
        return Err(Error::input(format!("a .vdb has at most {most} voxels along an axis"))
            .help("use larger voxels"));
    }
    if grid.spacing.max_element() > grid.spacing.min_element() * (1.0 + CUBIC) {
        warnings.add(
            Warning::new(
                WarningKind::Incompatible,
                "the voxels are not cubes, which OpenVDB's tools for level sets refuse",
            )
            .help("give `--voxel` or `grid: {voxel}` one size"),
        );
    }
    Ok(())
}

fn write_header(
    file: &mut impl Write,
    asked: &Sampler,
    identifier: &str,
    grids: usize,
) -> io::Result<()> {
    let scene = &asked.scene;
    file.write_all(&MAGIC.to_le_bytes())?;
    file.write_all(VERSIONS.map(u32::to_le_bytes).as_flattened())?;
    // Each grid says where its parts lie.
    file.write_all(&[1])?;
    file.write_all(identifier.as_bytes())?;
    let materials = serde_json::Value::from(scene.materials()).to_string();
    let texts = [("creator", "isograde"), ("units", scene.units()), ("materials", &materials)];
    write_metadata(file, &texts.map(|(key, text)| (key, "string", text.as_bytes())))?;
    file.write_all(&(grids as u32).to_le_bytes())
}

/// A UUID that is the same for the same work, so that the file is too.
fn identifier(asked: &Sampler, changes: Option<&Changes>) -> String {
    let description = super::header::GridHeader::new(asked, WriteOptions::default()).description;
    let description = serde_json::to_string(&description).unwrap_or_default();
    let mut hash = Sha256::new_with_prefix(description + asked.scene.text());
    changes.iter().flat_map(|own| own.bytes()).for_each(|bytes| hash.update(bytes));
    let hex: String = hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
    [0..8, 8..12, 12..16, 16..20, 20..32].map(|digits| &hex[digits]).join("-")
}

fn write_grid(
    file: &mut (impl Write + Seek),
    grid: &Grid,
    vdb_grid: &VdbGrid,
    tree: TreeBuilder,
    is_zipped: bool,
) -> io::Result<()> {
    let mut head = (ACTIVE_ONLY | if is_zipped { ZIPPED } else { 0 }).to_le_bytes().to_vec();
    let metadata = [
        ("class", "string", vdb_grid.class.as_bytes()),
        ("file_bbox_max", "vec3i", &coordinates(tree.active.max)),
        ("file_bbox_min", "vec3i", &coordinates(tree.active.min)),
        ("file_voxel_count", "int64", &tree.active.count.to_le_bytes()),
        ("name", "string", vdb_grid.name.as_bytes()),
    ];
    write_metadata(&mut head, &metadata)?;
    write_transform(&mut head, grid)?;
    tree.write_topology(&mut head)?;

    let kind = if vdb_grid.components == 1 { "Tree_float_5_4_3" } else { "Tree_vec3s_5_4_3" };
    // The third name is that of a grid whose tree this one shares, and there is none.
    [&vdb_grid.name, kind, ""].iter().try_for_each(|text| write_sized(file, text.as_bytes()))?;
    let start = file.stream_position()? + size_of::<[u64; 3]>() as u64;
    let leaves = start + head.len() as u64;
    let places = [start, leaves, leaves + tree.leaf_bytes];
    file.write_all(places.map(u64::to_le_bytes).as_flattened())?;
    file.write_all(&head)?;
    tree.write_leaves(file)
}

/// The index (0, 0, 0) is the centre of the grid's first voxel.
fn write_transform(file: &mut impl Write, grid: &Grid) -> io::Result<()> {
    let size = grid.spacing;
    let is_uniform = size == DVec3::splat(size.x);
    let kind = if is_uniform { "UniformScaleTranslateMap" } else { "ScaleTranslateMap" };
    write_sized(file, kind.as_bytes())?;
    let first = DVec3::from(grid.position([0; 3]));
    for vector in [first, size, size, 1.0 / size, 1.0 / (size * size), 0.5 / size] {
        file.write_all(vector.to_array().map(f64::to_le_bytes).as_flattened())?;
    }
    Ok(())
}

/// Each entry has a name, a type and a value.
fn write_metadata(file: &mut impl Write, entries: &[(&str, &str, &[u8])]) -> io::Result<()> {
    file.write_all(&(entries.len() as u32).to_le_bytes())?;
    for (name, kind, value) in entries {
        for part in [name.as_bytes(), kind.as_bytes(), value] {
            write_sized(file, part)?;
        }
    }
    Ok(())
}

fn write_sized(file: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    file.write_all(&(bytes.len() as u32).to_le_bytes())?;
    file.write_all(bytes)
}
