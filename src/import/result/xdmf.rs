//! XDMF meshes, with their numbers in HDF5 or in the XML itself.
//!
//! The steps of a series usually include the first grid's mesh, so a grid that has none of its own
//! gets the file's first.

use std::collections::HashMap;
use std::path::Path;

use glam::DVec3;
use quick_xml::events::Event;

use super::{Choice, Found, add_cell, node_number};
use crate::error::{Error, Result};
use crate::import::component::Array;
use crate::import::scan::Admit;
use crate::import::{h5, text};
use crate::limits;
use crate::model::primitive::data::{CellKind, CellMesh};

const TENSOR6: [&str; 6] = ["xx", "xy", "xz", "yy", "yz", "zz"];

struct Tag {
    name: String,
    keys: HashMap<String, String>,
    text: String,
    parent: Option<usize>,
}

struct Document<'a> {
    path: &'a Path,
    admit: Admit<'a>,
    tags: Vec<Tag>,
}

impl Tag {
    /// The value of the first of these keys that it has.
    fn get(&self, keys: &[&str]) -> &str {
        keys.iter().find_map(|key| self.keys.get(*key)).map_or("", String::as_str)
    }
}

fn parse(xml: &str) -> Option<Vec<Tag>> {
    let mut reader = quick_xml::Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let (mut tags, mut open) = (Vec::<Tag>::new(), None);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) => {
                let mut keys = HashMap::new();
                for key in tag.attributes().flatten() {
                    let value = quick_xml::escape::unescape(&key.value).ok()?.into_owned();
                    keys.insert(key.key.as_ref().to_owned(), value);
                }
                let name = tag.name().as_ref().to_owned();
                tags.push(Tag { name, keys, text: String::new(), parent: open });
                open = Some(tags.len() - 1);
            }
            Event::End(_) => open = tags[open?].parent,
            Event::Text(text) => open.into_iter().for_each(|at| tags[at].text += &text),
            Event::GeneralRef(name) => {
                let entity = format!("&{};", &*name);
                tags[open?].text += &quick_xml::escape::unescape(&entity).ok()?;
            }
            Event::Eof => return open.is_none().then_some(tags),
            _ => {}
        }
    }
}

impl Document<'_> {
    fn refusal(&self, cause: impl std::fmt::Display) -> Error {
        Error::reading(self.path, cause)
    }

    fn named(&self, name: &'static str) -> impl Iterator<Item = usize> {
        (0..self.tags.len()).filter(move |at| self.tags[*at].name == name)
    }

    fn of_grid(&self, grid: Option<usize>, name: &'static str) -> Result<usize> {
        let own = self.named(name).find(|at| self.tags[*at].parent == grid);
        own.or(self.named(name).next()).ok_or_else(|| self.refusal(format!("it has no {name}")))
    }

    fn numbers(&self, owner: usize) -> Result<Vec<f64>> {
        let item = self.named("DataItem").find(|at| self.tags[*at].parent == Some(owner));
        let item = &self.tags[item.ok_or_else(|| self.refusal("an array has no DataItem"))?];
        let unread = || self.refusal("only plain arrays in HDF5 or in the XML are read");
        match (item.get(&["Format"]), item.text.trim()) {
            ("HDF", location) => {
                let (file, name) =
                    location.rsplit_once(":/").or(location.rsplit_once(':')).ok_or_else(unread)?;
                let path = self.path.with_file_name(file);
                (self.admit)(&path)?;
                let values = h5::open(&path)?.dataset(name).and_then(|own| own.read_raw());
                values.map_err(|cause| Error::reading(&path, cause))
            }
            ("XML" | "", text) if !text.is_empty() => {
                text.split_whitespace().map(|word| word.parse().map_err(|_| unread())).collect()
            }
            _ => Err(unread()),
        }
    }

    /// Also returns the count of elements.
    fn mesh(&self, grid: Option<usize>) -> Result<(CellMesh, usize)> {
        let [topology, geometry] =
            [self.of_grid(grid, "Topology")?, self.of_grid(grid, "Geometry")?];
        let name = self.tags[topology].get(&["TopologyType", "Type"]);
        let (kind, order) = match name.to_lowercase().as_str() {
            "triangle" => (CellKind::Triangle, 0),
            "triangle_6" | "tri_6" => (CellKind::Triangle, 1),
            "quadrilateral" => (CellKind::Quad, 0),
            "quadrilateral_8" | "quad_8" => (CellKind::Quad, 1),
            "tetrahedron" => (CellKind::Tetrahedron, 0),
            "tetrahedron_10" | "tet_10" => (CellKind::Tetrahedron, 1),
            "wedge" => (CellKind::Wedge, 0),
            "wedge_15" => (CellKind::Wedge, 1),
            "hexahedron" => (CellKind::Hexahedron, 0),
            "hexahedron_20" | "hex_20" => (CellKind::Hexahedron, 1),
            _ => {
                let help = "name a grid's .h5 instead, or save a mesh as .vtu";
                return Err(self.refusal(format!("its topology `{name}` is not read")).help(help));
            }
        };
        let axes = match self.tags[geometry].get(&["GeometryType", "Type"]) {
            "XY" => 2,
            "XYZ" | "" => 3,
            other => return Err(self.refusal(format!("its geometry `{other}` is not read"))),
        };
        let mut mesh = CellMesh::default();
        let node = |own: &[f64]| DVec3::new(own[0], own[1], own.get(2).copied().unwrap_or(0.0));
        mesh.nodes = self.numbers(geometry)?.chunks_exact(axes).map(node).collect();
        let nodes: Vec<u32> = self.numbers(topology)?.into_iter().map(node_number).collect();
        let cells = nodes.chunks(kind.node_counts()[order]);
        cells.clone().try_for_each(|own| add_cell(&mut mesh, self.path, kind, own))?;
        Ok((mesh, cells.len()))
    }
}

pub fn read(path: &Path, choice: Choice, admit: Admit) -> Result<Found> {
    let tags = parse(&text::read(path, limits::DATA_BYTES)?.content);
    let tags = tags.ok_or_else(|| Error::reading(path, "it is truncated, or not valid XML"))?;
    let document = Document { path, admit, tags };
    let tags = &document.tags;
    if tags.iter().any(|tag| tag.get(&["CollectionType"]) == "Spatial") {
        return Err(document.refusal("its mesh must be in one piece"));
    }
    let attributes: Vec<usize> = document.named("Attribute").collect();
    let names: Vec<&str> = attributes.iter().map(|at| tags[*at].get(&["Name"])).collect();
    let chosen = attributes[choice.among(path, &names)?];
    let (tag, name) = (&tags[chosen], tags[chosen].get(&["Name"]).to_owned());
    let (mesh, cells) = document.mesh(tag.parent)?;
    let is_by_cell = match tag.get(&["Center"]) {
        "Cell" => true,
        "Node" | "" => false,
        _ => return Err(document.refusal(format!("`{name}` is neither on nodes nor on cells"))),
    };
    let values = document.numbers(chosen)?;
    let width = values.len() / (if is_by_cell { cells } else { mesh.nodes.len() }).max(1);
    let (mut components, mut doubts) = (Vec::new(), Vec::new());
    if width == TENSOR6.len() {
        components.extend(TENSOR6.map(str::to_owned));
        // meshio and others store whatever order they are given.
        if choice.component.is_some_and(|own| own.parse::<usize>().is_err() && own != "magnitude") {
            doubts.push(format!("`{name}` is read in XDMF's order, {}", TENSOR6.join(" ")));
        }
    }
    Ok(Found { mesh, array: Array { name, values, width, components }, is_by_cell, doubts })
}
