//! Another program's finite elements, to which a scene's materials are to be given.

mod cell_type;
pub mod inp;
pub(crate) mod msh;

use std::path::{Path, PathBuf};

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::math::Aabb;
use isograde_core::model::primitive::data::{CellKind, CellMesh};

pub use self::cell_type::CellType;
use crate::formats::{ELEMENTS, listed, reader_of};
use crate::result::elements;
use crate::vtk::VtkFile;
use crate::vtk::cells::{Cells, POLYGON, QUAD, TRIANGLE, WITHOUT_AREA};

/// Plane elements whose z differs by less than this share of their width lie in one plane.
const FLAT: f64 = 1e-6;

/// The solid elements of a file, or its plane elements if it has no others.
#[derive(Default)]
pub struct ForeignMesh {
    /// The elements, with all of the file's nodes.
    pub cells: CellMesh,
    /// The file's own named sets.
    pub groups: Vec<Group>,
    /// If the file is a solver's deck, all that it says besides its materials.
    pub deck: Option<inp::Deck>,
    /// The files that were read.
    pub files: Vec<PathBuf>,
    /// What had to be assumed or left out.
    pub warnings: Vec<String>,
}

/// Some nodes and elements with a name, each by its index in the mesh.
#[derive(Default)]
pub struct Group {
    /// As the file has it.
    pub name: String,
    /// Sorted and distinct.
    pub nodes: Vec<u32>,
    /// Sorted and distinct.
    pub elements: Vec<u32>,
}

/// Reads a mesh by its extension. Fails if it has no solid elements, nor plane ones at one z.
pub fn read(path: &Path) -> Result<ForeignMesh> {
    let known = || listed(ELEMENTS.iter().map(|(extensions, _)| extensions[0]));
    let read = reader_of(ELEMENTS, path)
        .ok_or_else(|| Error::reading(path, format!("a mesh of elements must be {}", known())))?;
    let mut mesh = read(path)?;
    mesh.files.push(path.to_owned());
    mesh.check().map_err(|cause| Error::reading(path, cause))?;
    if mesh.deck.is_none() {
        mesh.keep_solids();
    }
    for group in &mut mesh.groups {
        for members in [&mut group.nodes, &mut group.elements] {
            members.sort_unstable();
            members.dedup();
        }
    }
    Ok(mesh)
}

pub(crate) fn vtk(path: &Path) -> Result<ForeignMesh> {
    let (file, mut mesh) = (VtkFile::open(path)?, CellMesh::default());
    for piece in 0..file.pieces.len() {
        let (cells, first) = (Cells::read(&file, piece)?, mesh.nodes.len() as u32);
        mesh.nodes.extend(&cells.points);
        for (code, nodes) in cells.iter().filter(|(code, _)| !WITHOUT_AREA.contains(code)) {
            let code = match (code, nodes.len()) {
                (POLYGON, 3) => TRIANGLE,
                (POLYGON, 4) => QUAD,
                _ => code,
            };
            elements::add_by_code(
                &mut mesh,
                path,
                code,
                &Vec::from_iter(nodes.iter().map(|node| first + node)),
            )?;
        }
    }
    Ok(ForeignMesh { cells: mesh, ..ForeignMesh::default() })
}

impl ForeignMesh {
    fn check(&self) -> std::result::Result<(), &'static str> {
        let cells = &self.cells;
        let used = || (0..cells.count() as u32).flat_map(|cell| cells.nodes_of(cell));
        if cells.count() == 0 {
            return Err("it has no solid or plane elements");
        }
        if used().any(|node| *node as usize >= cells.nodes.len()) {
            return Err("an element has a node that the file lacks");
        }
        if !cells.nodes.iter().all(|p| p.abs().cmple(DVec3::splat(limits::LENGTH)).all()) {
            return Err("a node is NaN, infinite or huge");
        }
        let sides = || Aabb::around(used().map(|node| cells.nodes[*node as usize])).size();
        if cells.is_flat() && sides().z > FLAT * sides().max_element() {
            return Err(
                "it has no solid elements, and its others do not lie at one z, as plane ones do",
            );
        }
        Ok(())
    }

    /// Among solids, plane elements only mark faces, so their groups keep just their nodes.
    /// Inverted elements are turned, since Gmsh's follow their outline, and VTK's writers differ on
    /// wedges.
    fn keep_solids(&mut self) {
        let (old, mut kept) = (&self.cells, CellMesh::default());
        let (is_flat, mut indices) = (old.is_flat(), Vec::with_capacity(old.count()));
        for cell in 0..old.count() as u32 {
            let (kind, nodes) = (old.kind(cell), old.nodes_of(cell));
            indices.push((kind.is_flat() == is_flat).then_some(kept.count() as u32));
            match is_inverted(old, cell) {
                _ if kind.is_flat() != is_flat => {}
                true => {
                    kept.add(kind, mirror_image(kind)[..nodes.len()].iter().map(|at| nodes[*at]))
                }
                false => kept.add(kind, nodes.iter().copied()),
            }
        }
        for Group { nodes, elements, .. } in &mut self.groups {
            nodes.extend(
                elements
                    .iter()
                    .filter(|cell| indices[**cell as usize].is_none())
                    .flat_map(|cell| old.nodes_of(*cell)),
            );
            *elements = elements.iter().filter_map(|cell| indices[*cell as usize]).collect();
        }
        kept.nodes = std::mem::take(&mut self.cells.nodes);
        self.cells = kept;
    }
}

/// Whether a plane element runs clockwise, or a solid one is left-handed.
fn is_inverted(mesh: &CellMesh, cell: u32) -> bool {
    let at = |corner: usize| mesh.nodes[mesh.nodes_of(cell)[corner] as usize];
    let ([u, v], across) = match mesh.kind(cell) {
        CellKind::Triangle => ([at(1) - at(0), at(2) - at(0)], DVec3::Z),
        CellKind::Quad => ([at(2) - at(0), at(3) - at(1)], DVec3::Z),
        CellKind::Tetrahedron | CellKind::Wedge => ([at(1) - at(0), at(2) - at(0)], at(3) - at(0)),
        CellKind::Hexahedron => ([at(2) - at(0), at(3) - at(1)], at(4) + at(6) - at(0) - at(2)),
    };
    u.cross(v).dot(across) < 0.0
}

/// The order of the nodes that turns an element over.
fn mirror_image(kind: CellKind) -> &'static [usize] {
    match kind {
        CellKind::Triangle => &[0, 2, 1, 5, 4, 3],
        CellKind::Quad => &[0, 3, 2, 1, 7, 6, 5, 4, 8],
        CellKind::Tetrahedron => &[0, 2, 1, 3, 6, 5, 4, 7, 9, 8],
        CellKind::Wedge => &[0, 2, 1, 3, 5, 4, 8, 7, 6, 11, 10, 9, 12, 14, 13, 17, 16, 15],
        CellKind::Hexahedron => &[
            0, 3, 2, 1, 4, 7, 6, 5, 11, 10, 9, 8, 15, 14, 13, 12, 16, 19, 18, 17, 22, 23, 20, 21,
            24, 25, 26,
        ],
    }
}

/// Finds things by the numbers that a file gives them, which may have gaps and any order.
struct Numbering<T>(Vec<(u64, T)>);

impl<T> Numbering<T> {
    /// Fails with a number that is given twice.
    fn new(mut entries: Vec<(u64, T)>) -> std::result::Result<Self, u64> {
        entries.sort_by_key(|(number, _)| *number);
        let twice = entries.windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| pair[0].0);
        twice.map_or(Ok(Self(entries)), Err)
    }

    fn get(&self, number: u64) -> Option<&T> {
        // Most files have no gaps.
        let guess = self
            .0
            .get(number.wrapping_sub(self.0.first()?.0) as usize)
            .filter(|own| own.0 == number);
        let search = || Some(&self.0[self.0.binary_search_by_key(&number, |own| own.0).ok()?]);
        guess.or_else(search).map(|(_, own)| own)
    }

    /// Those whose numbers run from the first to the last in such steps.
    fn range(&self, [first, last, step]: [u64; 3]) -> impl Iterator<Item = &T> {
        let from = self.0[self.0.partition_point(|own| own.0 < first)..].iter();
        from.take_while(move |own| own.0 <= last)
            .filter(move |own| (own.0 - first) % step == 0)
            .map(|(_, own)| own)
    }
}
