//! XDMF meshes, with their numbers in HDF5 or in the XML itself. A step of a series has its own
//! mesh, or points at another grid's (`tree`).

mod tree;

use std::path::Path;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::model::primitive::data::CellMesh;

use self::tree::{XmlElement, XmlTree};
use super::{FieldSelection, RawResult, elements};
use crate::component::Array;
use crate::foreign::ForeignMesh;
use crate::scan::Admit;
use crate::vtk::cells::{WITHOUT_AREA, node_number};
use crate::{beside, h5, number, text};

const TENSOR6: &[&str] = &["xx", "xy", "xz", "yy", "yz", "zz"];

/// Each kind of cell: its names, its number in a mixed topology, VTK's number, and its count of
/// nodes. Where that is 0, a mixed topology gives it with each cell.
const TOPOLOGIES: [(&str, u32, u8, usize); 17] = [
    ("polyvertex", 1, 2, 0),
    ("polyline", 2, 4, 0),
    ("triangle", 4, 5, 3),
    ("quadrilateral", 5, 9, 4),
    ("tetrahedron", 6, 10, 4),
    ("pyramid", 7, 14, 5),
    ("wedge", 8, 13, 6),
    ("hexahedron", 9, 12, 8),
    ("edge_3", 34, 21, 3),
    ("quadrilateral_9 quad_9", 35, 28, 9),
    ("triangle_6 tri_6", 36, 22, 6),
    ("quadrilateral_8 quad_8", 37, 23, 8),
    ("tetrahedron_10 tet_10", 38, 24, 10),
    ("wedge_15", 40, 26, 15),
    ("wedge_18", 41, 32, 18),
    ("hexahedron_20 hex_20", 48, 25, 20),
    ("hexahedron_27 hex_27", 50, 29, 27),
];

struct XdmfFile<'a> {
    path: &'a Path,
    admit: Admit<'a>,
    tree: XmlTree,
}

impl XdmfFile<'_> {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::reading(self.path, cause)
    }

    fn unread(&self, what: &str, name: &str) -> Error {
        self.error(format!("its {what} `{name}` is not read"))
            .help("name a grid's .h5 instead, or save a mesh as .vtu")
    }

    fn tag(&self, at: usize) -> &XmlElement {
        &self.tree.0[at]
    }

    /// The elements that the one at `at` stands for: the targets of its `Reference` or XInclude, or
    /// else itself.
    fn resolve(&self, at: usize) -> Result<Vec<usize>> {
        let tag = self.tag(at);
        let pointer = match tag.get(&["Reference"]) {
            "" if tag.name != "include" => return Ok(vec![at]),
            "" if !tag.get(&["href"]).is_empty() => {
                return Err(self.error("it includes another file, which is not read"));
            }
            "" => tag.get(&["xpointer"]),
            "XML" => tag.text.trim(),
            path => path,
        };
        let found = self.tree.find(pointer).filter(|found| !found.is_empty());
        found.ok_or_else(|| self.error(format!("its pointer `{pointer:.120}` cannot be followed")))
    }

    /// The children of this name, with those that are included.
    fn children_named(&self, owner: usize, name: &str) -> Result<Vec<usize>> {
        let children = self.tag(owner).children.iter();
        let children =
            children.filter(|at| [name, "include"].contains(&self.tag(**at).name.as_str()));
        let mut named = children.map(|at| self.resolve(*at)).collect::<Result<Vec<_>>>()?.concat();
        named.retain(|at| self.tag(*at).name == name);
        Ok(named)
    }

    /// A grid's `Topology` or `Geometry`, as `name` says. A grid that has none gets the file's
    /// first.
    fn of_grid(&self, grid: usize, name: &str, warnings: &mut Vec<String>) -> Result<usize> {
        let mut fitting = self.children_named(grid, name)?;
        if fitting.is_empty() {
            fitting.extend(self.tree.named(name));
        }
        if fitting.len() > 1 {
            warnings
                .push(format!("its step does not say which {name} it has, so it gets the first"));
        }
        fitting.first().copied().ok_or_else(|| self.error(format!("it has no {name}")))
    }

    /// The numbers of each `DataItem` within `owner`. Fails if it has none.
    fn numbers(&self, owner: usize) -> Result<Vec<Vec<f64>>> {
        let items = self.children_named(owner, "DataItem")?;
        if items.is_empty() {
            return Err(self.error("an array has no DataItem"));
        }
        items.into_iter().map(|item| self.item(self.tag(item))).collect()
    }

    fn item(&self, item: &XmlElement) -> Result<Vec<f64>> {
        let unread = || self.error("only plain arrays in HDF5 or in the XML are read");
        match (item.get(&["Format"]), item.text.trim()) {
            ("HDF", location) => {
                let (file, name) =
                    location.rsplit_once(":/").or(location.rsplit_once(':')).ok_or_else(unread)?;
                let path = beside(self.path, file);
                (self.admit)(&path)?;
                let values = h5::open(&path)?.dataset(name).and_then(|own| own.read_raw());
                values.map_err(|cause| Error::reading(&path, cause))
            }
            ("XML" | "", text) if !text.is_empty() => {
                let value = |word| number::parse(word).map(|(value, _)| value).ok_or_else(unread);
                text.split_whitespace().map(value).collect()
            }
            _ => Err(unread()),
        }
    }

    fn nodes(&self, geometry: usize) -> Result<Vec<DVec3>> {
        let lists = self.numbers(geometry)?;
        let node = |own: &[f64]| DVec3::new(own[0], own[1], own.get(2).copied().unwrap_or(0.0));
        let is_even = lists.iter().all(|list| list.len() == lists[0].len());
        Ok(match (self.tag(geometry).get(&["GeometryType", "Type"]), lists.len()) {
            ("XY", 1) => lists[0].chunks_exact(2).map(node).collect(),
            ("XYZ" | "", 1) => lists[0].chunks_exact(3).map(node).collect(),
            ("X_Y", 2) | ("X_Y_Z", 3) if is_even => {
                let own = |at: usize| Vec::from_iter(lists.iter().map(|list| list[at]));
                (0..lists[0].len()).map(|at| node(&own(at))).collect()
            }
            (other, _) => return Err(self.unread("geometry", other)),
        })
    }

    /// Adds a topology's cells to `mesh`, except vertices and lines. Returns whether each was
    /// added, so that cell data can be filtered alike.
    fn add_cells(&self, topology: usize, mesh: &mut CellMesh) -> Result<Vec<bool>> {
        let tag = self.tag(topology);
        let name = tag.get(&["TopologyType", "Type"]).to_lowercase();
        let unread = |name: &str| self.unread("topology", name);
        let is_called = |names: &str| names.split(' ').any(|own| own == name);
        let uniform = TOPOLOGIES.iter().find(|(names, .., count)| is_called(names) && *count > 0);
        if (uniform.is_none() && name != "mixed") || !tag.get(&["Order"]).is_empty() {
            return Err(unread(&name));
        }
        let damaged = || self.error("its topology is truncated or damaged");
        let base = match tag.get(&["BaseOffset"]) {
            "" => 0.0,
            text => number::finite(text).ok_or_else(damaged)?,
        };
        let numbers = self.numbers(topology)?.swap_remove(0);
        let (mut rest, mut kept) = (&numbers[..], Vec::new());
        while !rest.is_empty() {
            let mut next = || rest.split_off_first().copied().map(node_number).ok_or_else(damaged);
            let &(.., code, count) = match uniform {
                Some(kind) => kind,
                None => {
                    let number = next()?;
                    let kind = TOPOLOGIES.iter().find(|(_, own, ..)| *own == number);
                    kind.ok_or_else(|| unread(&number.to_string()))?
                }
            };
            let count = if count == 0 { next()? as usize } else { count };
            let nodes = rest.split_off(..count).ok_or_else(damaged)?;
            kept.push(!WITHOUT_AREA.contains(&code));
            if !WITHOUT_AREA.contains(&code) {
                let nodes: Vec<u32> = nodes.iter().map(|node| node_number(node - base)).collect();
                elements::add_by_code(mesh, self.path, code, &nodes)?;
            }
        }
        Ok(kept)
    }
}

/// Fails if the mesh is in several pieces.
fn open<'a>(path: &'a Path, admit: Admit<'a>) -> Result<XdmfFile<'a>> {
    let tree = XmlTree::parse(&text::read(path, limits::DATA_BYTES)?.content);
    let tree = tree.ok_or_else(|| Error::reading(path, "it is truncated, or not valid XML"))?;
    let document = XdmfFile { path, admit, tree };
    let tags = &document.tree.0;
    let is_of_pieces = |tag: &XmlElement| match tag.get(&["CollectionType"]) {
        // A collection that does not say is a spatial one, unless its grids have times.
        "" => {
            let is_collection = ["Collection", "Tree"].contains(&tag.get(&["GridType"]));
            let grids = tag.children.iter().filter(|at| tags[**at].name == "Grid").count();
            is_collection && grids > 1 && document.tree.named("Time").next().is_none()
        }
        kind => kind.eq_ignore_ascii_case("Spatial"),
    };
    if tags.iter().any(is_of_pieces) {
        return Err(document.error("its mesh must be in one piece"));
    }
    Ok(document)
}

/// The elements of the file's first grid.
pub fn elements(path: &Path) -> Result<ForeignMesh> {
    let files = std::cell::RefCell::new(Vec::new());
    let note = |file: &Path| {
        files.borrow_mut().push(file.to_owned());
        Ok(())
    };
    let (document, mut mesh) = (open(path, &note)?, ForeignMesh::default());
    let topology = document.tree.named("Topology").next();
    let topology = topology.ok_or_else(|| document.error("it has no Topology"))?;
    let geometry =
        document.of_grid(document.tag(topology).parent, "Geometry", &mut mesh.warnings)?;
    mesh.cells.nodes = document.nodes(geometry)?;
    document.add_cells(topology, &mut mesh.cells)?;
    Ok(ForeignMesh { files: files.take(), ..mesh })
}

pub fn read(path: &Path, choice: FieldSelection, admit: Admit) -> Result<RawResult> {
    let document = open(path, admit)?;
    let tags = &document.tree.0;
    let attributes: Vec<usize> = document.tree.named("Attribute").collect();
    let names: Vec<&str> = attributes.iter().map(|at| tags[*at].get(&["Name"])).collect();
    let chosen = attributes[choice.index_among(path, &names)?];
    let (tag, name) = (&tags[chosen], tags[chosen].get(&["Name"]));
    let is_by_cell = match tag.get(&["Center"]) {
        "Cell" => true,
        "Node" | "" => false,
        _ => return Err(document.error(format!("`{name}` is neither on nodes nor on cells"))),
    };
    let (mut mesh, mut warnings) = (CellMesh::default(), Vec::new());
    let topology = document.of_grid(tag.parent, "Topology", &mut warnings)?;
    let geometry = document.of_grid(tag.parent, "Geometry", &mut warnings)?;
    mesh.nodes = document.nodes(geometry)?;
    let kept = document.add_cells(topology, &mut mesh)?;
    let mut values = document.numbers(chosen)?.swap_remove(0);
    let width = values.len() / (if is_by_cell { kept.len() } else { mesh.nodes.len() }).max(1);
    if is_by_cell && width > 0 {
        let items = values.chunks(width).enumerate();
        let items = items.filter(|(cell, _)| kept.get(*cell).is_none_or(|is_kept| *is_kept));
        values = items.flat_map(|(_, item)| item).copied().collect();
    }
    let array = Array { usual_six: TENSOR6, ..Array::new(name, values, width, Vec::new()) };
    Ok(RawResult { mesh, array, is_by_cell, space: None, warnings })
}
