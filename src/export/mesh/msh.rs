//! Gmsh's format 4.1, as text. Each main material is an entity and a physical group.

use std::io::{self, Write};

use super::text::{number, write_lines};
use crate::error::Result;
use crate::export::staging::Destination;
use crate::math::Aabb;
use crate::mesh::Element;
use crate::mesh::fem::Fem;
use crate::mesh::values::Column;

pub fn write(destination: &Destination, fem: &Fem) -> Result<()> {
    let mesh = &fem.mesh;
    let ids = fem.material_ids();
    let node_columns = fem.node_columns()?;
    // Elements are numbered block by block, since some readers take data rows in that order.
    let mut order: Vec<usize> = (0..mesh.len()).collect();
    order.sort_by_key(|element| ids[*element]);
    let blocks: Vec<(i32, &[usize])> =
        order.chunk_by(|a, b| ids[*a] == ids[*b]).map(|block| (ids[block[0]], block)).collect();
    let dimension = if mesh.element == Element::Quad4 { 2 } else { 3 };

    destination.write_with(|file| {
        write_entities(file, fem, dimension, &blocks)?;
        let count = mesh.nodes.len();
        writeln!(file, "$Nodes\n1 {count} 1 {count}\n{dimension} {} 0 {count}", blocks[0].0)?;
        write_lines(file, count, |text, node| _ = text.integer(node + 1))?;
        write_lines(file, count, |text, node| _ = text.point(mesh.nodes[node], " "))?;
        writeln!(file, "$EndNodes")?;
        write_elements(file, fem, dimension, &blocks)?;
        for column in &node_columns {
            write_data(file, "NodeData", column, |node| node)?;
        }
        let materials = ("material".to_owned(), ids.iter().map(|id| f64::from(*id)).collect());
        let mut columns = [materials].into_iter().chain(fem.element_columns());
        columns.try_for_each(|column| write_data(file, "ElementData", &column, |row| order[row]))
    })
}

/// The format has no escapes within quotes, and Gmsh reads 128 bytes at most.
fn quoted(name: &str) -> String {
    let mut name = name.replace('"', "'").replace('\\', "/").replace(char::is_control, " ");
    while name.len() > 120 {
        name.pop();
    }
    format!("\"{name}\"")
}

fn write_entities(
    file: &mut impl Write,
    fem: &Fem,
    dimension: usize,
    blocks: &[(i32, &[usize])],
) -> io::Result<()> {
    writeln!(file, "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$PhysicalNames\n{}", blocks.len())?;
    for (id, _) in blocks {
        writeln!(
            file,
            "{dimension} {id} {}",
            quoted(&fem.scene.model.materials[*id as usize - 1].name)
        )?;
    }
    let [surfaces, volumes] = if dimension == 2 { [blocks.len(), 0] } else { [0, blocks.len()] };
    writeln!(file, "$EndPhysicalNames\n$Entities\n0 0 {surfaces} {volumes}")?;
    let bounds = Aabb::around(fem.mesh.nodes.iter().copied());
    let corners =
        [bounds.min, bounds.max].map(|corner| corner.to_array().map(number).join(" ")).join(" ");
    for (id, _) in blocks {
        writeln!(file, "{id} {corners} 1 {id} 0")?;
    }
    writeln!(file, "$EndEntities")
}

fn write_elements(
    file: &mut (impl Write + Send),
    fem: &Fem,
    dimension: usize,
    blocks: &[(i32, &[usize])],
) -> io::Result<()> {
    /// Gmsh has the last two nodes of a quadratic tetrahedron the other way round.
    const ORDER: [usize; 10] = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8];
    let mesh = &fem.mesh;
    let code = match mesh.element {
        Element::Quad4 => 3,
        Element::Tet4 => 4,
        Element::Hex8 => 5,
        Element::Tet10 => 11,
    };
    writeln!(file, "$Elements\n{} {count} 1 {count}", blocks.len(), count = mesh.len())?;
    let mut first = 1;
    for (id, elements) in blocks {
        writeln!(file, "{dimension} {id} {code} {}", elements.len())?;
        write_lines(file, elements.len(), |text, row| {
            let nodes = mesh.nodes_of(elements[row]);
            text.integer(first + row)
                .ordinals(b' ', ORDER[..nodes.len()].iter().map(|index| nodes[*index]));
        })?;
        first += elements.len();
    }
    writeln!(file, "$EndElements")
}

fn write_data(
    file: &mut (impl Write + Send),
    section: &str,
    (name, values): &Column,
    index: impl Fn(usize) -> usize + Sync,
) -> io::Result<()> {
    writeln!(file, "${section}\n1\n{}\n1\n0\n3\n0\n1\n{}", quoted(name), values.len())?;
    write_lines(file, values.len(), |text, row| {
        _ = text.integer(row + 1).push(" ").number(values[index(row)])
    })?;
    writeln!(file, "$End{section}")
}
