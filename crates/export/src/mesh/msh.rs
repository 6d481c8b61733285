//! Gmsh's format 4.1, as text. Each main material is an entity and a physical group, and so are the
//! faces of each set and of each region's boundaries.

use std::io::{self, Write};

use isograde_core::error::{Result, WarningKind, Warnings};
use isograde_core::math::Aabb;
use isograde_core::staging::Destination;
use isograde_mesh::face::Face;
use isograde_mesh::solver_model::{FaceTags, Fem};
use isograde_mesh::values::Column;

use super::VolumeFormat;
use super::text::{number, write_lines};

pub const FORMAT: VolumeFormat = VolumeFormat::new("msh", |file, contents, warnings| {
    write(&file.main, contents.fem, warnings).map(|()| None)
});

/// The entities, each with its elements or its faces.
struct Entities {
    dimension: usize,
    /// The faces' tags, with their names.
    names: Vec<(usize, String)>,
    /// With the material's id. Those of one kind lie together.
    bodies: Vec<(i32, Vec<usize>)>,
    /// With the tags of the sets that these faces belong to.
    surfaces: Vec<(Vec<usize>, Vec<Face>)>,
}

fn write(destination: &Destination, fem: &Fem, warnings: &mut Warnings) -> Result<()> {
    let mesh = &fem.mesh;
    let ids = fem.material_ids();
    let node_columns = fem.node_columns()?;
    let entities = Entities::new(fem, &ids);
    // Some readers take data rows in the order of the blocks, and want one for each face too.
    let of_faces =
        entities.surfaces.iter().flat_map(|(_, faces)| faces).map(|face| face.element as usize);
    let rows: Vec<usize> = entities
        .bodies
        .iter()
        .flat_map(|(_, elements)| elements)
        .copied()
        .chain(of_faces)
        .collect();
    let names = fem
        .scene
        .model
        .materials
        .iter()
        .map(|material| &material.name)
        .chain(fem.sets.iter().map(|set| &set.name));
    for name in names.filter(|name| quoted(name).trim_matches('"') != **name) {
        warnings
            .say(WarningKind::Renamed, format!("`{name}` is named {} in the .msh", quoted(name)));
    }

    destination.write_with(|file| {
        entities.write(file, fem)?;
        let (count, dimension) = (mesh.nodes.len(), entities.dimension);
        writeln!(
            file,
            "$Nodes\n1 {count} 1 {count}\n{dimension} {} 0 {count}",
            entities.bodies[0].0
        )?;
        write_lines(file, count, |text, node| _ = text.integer(node + 1))?;
        write_lines(file, count, |text, node| _ = text.point(mesh.nodes[node], " "))?;
        writeln!(file, "$EndNodes")?;
        entities.write_elements(file, fem, rows.len())?;
        for column in &node_columns {
            write_data(file, "NodeData", (column, 1), count, &|node| node)?;
        }
        let materials = ("material".to_owned(), ids.iter().map(|id| f64::from(*id)).collect());
        let scalars = [materials].into_iter().chain(fem.element_columns()).map(|own| (own, 1));
        scalars.chain(fem.axis_columns().map(|own| (own, 3))).try_for_each(|(column, width)| {
            write_data(file, "ElementData", (&column, width), rows.len(), &|row| rows[row])
        })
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

impl Entities {
    fn new(fem: &Fem, ids: &[i32]) -> Self {
        let mut order: Vec<usize> = (0..ids.len()).collect();
        order.sort_by_key(|element| (ids[*element], fem.mesh.nodes_of(*element).len()));
        let bodies =
            order.chunk_by(|a, b| ids[*a] == ids[*b]).map(|block| (ids[block[0]], block.to_vec()));
        let FaceTags { names, mut faces, .. } = fem.face_tags();
        faces.sort_by(|a, b| a.1.cmp(&b.1));
        let surfaces = faces.chunk_by(|a, b| a.1 == b.1);
        let surfaces = surfaces
            .map(|block| (block[0].1.clone(), block.iter().map(|(face, _)| *face).collect()));
        Self {
            dimension: if fem.mesh.element.is_flat() { 2 } else { 3 },
            names,
            bodies: bodies.collect(),
            surfaces: surfaces.collect(),
        }
    }

    fn write(&self, file: &mut impl Write, fem: &Fem) -> io::Result<()> {
        let Self { dimension, names, bodies, surfaces } = self;
        writeln!(
            file,
            "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$PhysicalNames\n{}",
            names.len() + bodies.len()
        )?;
        for (tag, name) in names {
            writeln!(file, "{} {tag} {}", dimension - 1, quoted(name))?;
        }
        for (id, _) in bodies {
            writeln!(
                file,
                "{dimension} {id} {}",
                quoted(&fem.scene.model.materials[*id as usize - 1].name)
            )?;
        }
        let mut counts = [0; 4];
        (counts[dimension - 1], counts[*dimension]) = (surfaces.len(), bodies.len());
        writeln!(
            file,
            "$EndPhysicalNames\n$Entities\n{}",
            counts.map(|count| count.to_string()).join(" ")
        )?;
        let bounds = Aabb::around(fem.mesh.nodes.iter().copied());
        let corners = [bounds.min, bounds.max]
            .map(|corner| corner.to_array().map(number).join(" "))
            .join(" ");
        for (entity, (tags, _)) in (1..).zip(surfaces) {
            // A reader that takes one tag takes the first, which is to be the scene's own set.
            let list: Vec<String> = tags.iter().rev().map(usize::to_string).collect();
            writeln!(file, "{entity} {corners} {} {} 0", tags.len(), list.join(" "))?;
        }
        for (id, _) in bodies {
            writeln!(file, "{id} {corners} 1 {id} 0")?;
        }
        writeln!(file, "$EndEntities")
    }

    fn write_elements(
        &self,
        file: &mut (impl Write + Send),
        fem: &Fem,
        count: usize,
    ) -> io::Result<()> {
        let (mesh, dimension) = (&fem.mesh, self.dimension);
        let is_alike = |a: &usize, b: &usize| mesh.nodes_of(*a).len() == mesh.nodes_of(*b).len();
        let blocks = self
            .bodies
            .iter()
            .flat_map(|(id, all)| all.chunk_by(is_alike).map(move |own| (id, own)));
        let blocks: Vec<_> = blocks.collect();
        writeln!(file, "$Elements\n{} {count} 1 {count}", blocks.len() + self.surfaces.len())?;
        let mut first = 1;
        for (id, elements) in blocks {
            let cell_type = mesh.cell_type(elements[0]);
            let mut order: Vec<usize> = (0..cell_type.nodes()).collect();
            order.sort_by_key(|node| cell_type.in_gmsh[*node]);
            writeln!(file, "{dimension} {id} {} {}", cell_type.gmsh, elements.len())?;
            write_lines(file, elements.len(), |text, row| {
                let nodes = mesh.nodes_of(elements[row]);
                text.integer(first + row).ordinals(b' ', order.iter().map(|index| nodes[*index]));
            })?;
            first += elements.len();
        }
        for (entity, (_, faces)) in (1..).zip(&self.surfaces) {
            writeln!(
                file,
                "{} {entity} {} {}",
                dimension - 1,
                mesh.element.face_names().gmsh,
                faces.len()
            )?;
            write_lines(file, faces.len(), |text, row| {
                text.integer(first + row).ordinals(b' ', faces[row].nodes(mesh));
            })?;
            first += faces.len();
        }
        writeln!(file, "$EndElements")
    }
}

fn write_data(
    file: &mut (impl Write + Send),
    section: &str,
    ((name, values), width): (&Column, usize),
    rows: usize,
    index: &(dyn Fn(usize) -> usize + Sync),
) -> io::Result<()> {
    writeln!(file, "${section}\n1\n{}\n1\n0\n3\n0\n{width}\n{rows}", quoted(name))?;
    write_lines(file, rows, |text, row| {
        text.integer(row + 1);
        values[index(row) * width..][..width]
            .iter()
            .for_each(|own| _ = text.push(" ").number(*own));
    })?;
    writeln!(file, "$End{section}")
}
