//! XDMF with HDF5, laid out as FEniCSx reads it: one grid named `mesh`, with the tags first.
//! The tagged faces are a grid named `facets` in a file of their own, since meshio reads only one.

use hdf5::H5Type;
use isograde_core::error::{Result, Warnings};
use isograde_core::staging::Destination;
use isograde_mesh::VolumeMesh;
use isograde_mesh::solver_model::FaceTags;

use super::{Contents, VolumeFormat};
use crate::h5_arrays::{self, dataset_name};
use crate::xdmf::{attribute, data_item, document, source_name};

pub const FORMAT: VolumeFormat = VolumeFormat {
    stage_companions: |outputs, path| {
        let extensions = ["h5", "facets.xdmf", "facets.h5"];
        extensions.iter().map(|own| outputs.stage(&path.with_extension(own))).collect()
    },
    ..VolumeFormat::new("xdmf", |file, contents, warnings| {
        let [h5, facets, facets_h5] = [0, 1, 2].map(|index| &file.companions[index]);
        write([&file.main, h5, facets, facets_h5], contents, warnings)
    })
};

/// The HDF5 file that holds the arrays of an `.xdmf`. Its methods return the XML that refers to
/// them.
struct HeavyData<'a> {
    file: isograde_import::hdf5_access::File,
    destination: &'a Destination,
    /// What the XML calls the file.
    source: String,
}

impl<'a> HeavyData<'a> {
    fn new(destination: &'a Destination, warnings: &mut Warnings) -> Result<Self> {
        let file = h5_arrays::create_file(destination)?;
        Ok(Self { file, destination, source: source_name(destination, warnings) })
    }

    fn topology(
        &self,
        group: &str,
        kind: &str,
        connectivity: &[u32],
        width: usize,
    ) -> Result<String> {
        let name = format!("{group}/topology");
        let cells = self.item::<i32>(&name, bytemuck::cast_slice(connectivity), width, "Int")?;
        let sizes = format!(
            "NumberOfElements=\"{}\" NodesPerElement=\"{width}\"",
            connectivity.len() / width
        );
        Ok(format!("<Topology TopologyType=\"{kind}\" {sizes}>\n{cells}</Topology>\n"))
    }

    /// The mesh's topology. If its elements are of several kinds, each starts with its own.
    fn elements(&self, mesh: &VolumeMesh) -> Result<String> {
        let (first, count) = (mesh.cell_type(0), mesh.element_count());
        if (0..count).all(|element| mesh.nodes_of(element).len() == first.nodes()) {
            return self.topology("mesh", first.xdmf.0, &mesh.connectivity, first.nodes());
        }
        let rows = (0..count).flat_map(|element| {
            let nodes = mesh.nodes_of(element).iter().map(|node| *node as i32);
            [i32::from(mesh.cell_type(element).xdmf.1)].into_iter().chain(nodes)
        });
        let cells = self.item("mesh/topology", &rows.collect::<Vec<_>>(), 1, "Int")?;
        Ok(format!(
            "<Topology TopologyType=\"Mixed\" NumberOfElements=\"{count}\">\n{cells}</Topology>\n"
        ))
    }

    /// The path, with `_` added until no dataset has it. Two fields' names may become the same in
    /// HDF5, though the XML keeps them apart.
    fn unused(&self, mut path: String) -> String {
        while self.file.link_exists(&path) {
            path.push('_');
        }
        path
    }

    /// Writes rows of `width` numbers, and returns the XML that points at them.
    fn item<T: H5Type>(
        &self,
        name: &str,
        values: &[T],
        width: usize,
        number: &str,
    ) -> Result<String> {
        let shape = if width == 1 { vec![values.len()] } else { vec![values.len() / width, width] };
        let dataset =
            self.file.new_dataset::<T>().obj_track_times(false).shape(&shape).create(name);
        dataset
            .and_then(|dataset| dataset.write_raw(values))
            .map_err(|cause| h5_arrays::failed(self.destination, &cause))?;
        // VTK trims bytes that are not ASCII from the end of a path, so it gets a second one.
        let mut path = name.to_owned();
        if !name.ends_with(|c: char| c.is_ascii()) {
            path = self.unused(path);
            self.file
                .link_hard(name, &path)
                .map_err(|cause| h5_arrays::failed(self.destination, &cause))?;
        }
        Ok(data_item(&self.source, &path, &shape, number, size_of::<T>()))
    }
}

fn write(
    [xml, h5, facets, facets_h5]: [&Destination; 4],
    contents: Contents,
    warnings: &mut Warnings,
) -> Result<Option<String>> {
    let (fem, mesh) = (contents.fem, &contents.fem.mesh);
    let store = HeavyData::new(h5, warnings)?;
    let axes = if mesh.element.is_flat() { "XY" } else { "XYZ" };
    let coordinates: Vec<f64> =
        mesh.nodes.iter().flat_map(|node| node.to_array().into_iter().take(axes.len())).collect();
    let nodes = store.item("mesh/geometry", &coordinates, axes.len(), "Float")?;
    let geometry = format!("<Geometry GeometryType=\"{axes}\">\n{nodes}</Geometry>\n");
    let mut elements = store.elements(mesh)? + &geometry;
    elements += &attribute(
        "material",
        "Scalar",
        "Cell",
        &store.item("cells/material", &fem.material_ids(), 1, "Int")?,
    );
    let of_cells = fem.element_columns().map(|column| ("cells", "Cell", column));
    let of_nodes = contents.node_columns()?.into_iter().map(|column| ("nodes", "Node", column));
    for (group, center, (name, values)) in of_cells.chain(of_nodes) {
        let path = store.unused(format!("{group}/{}", dataset_name(&name)));
        let item = store.item(&path, &values, 1, "Float")?;
        elements += &attribute(&name, "Scalar", center, &item);
    }
    for (name, values) in fem.axis_columns() {
        let item = store.item(&store.unused(format!("cells/{name}")), &values, 3, "Float")?;
        elements += &attribute(&name, "Vector", "Cell", &item);
    }
    for own in contents.results {
        let path = store.unused(format!("nodes/{}", own.name));
        // Readers order a tensor of six in several ways, but agree on one of nine.
        let whole = |tensor: &[f64]| [0, 5, 4, 5, 1, 3, 4, 3, 2].map(|at| tensor[at]);
        let (kind, item) = match own.components {
            1 => ("Scalar", store.item(&path, &own.values, 1, "Float")?),
            3 => ("Vector", store.item(&path, &own.values, 3, "Float")?),
            _ => (
                "Tensor",
                store.item(
                    &path,
                    &Vec::from_iter(own.values.chunks(6).flat_map(whole)),
                    9,
                    "Float",
                )?,
            ),
        };
        elements += &attribute(&own.name, kind, "Node", &item);
    }
    let tags = fem.face_tags();
    write_facets(facets, HeavyData::new(facets_h5, warnings)?, mesh, &tags, &geometry)?;
    h5_arrays::close_file(store.file, h5)?;
    xml.write(document("mesh", &elements)).map(|()| tags.line())
}

/// Writes the tagged faces. They have a `store` of their own, since FEniCSx wants an .h5 of the
/// same name beside each .xdmf.
fn write_facets(
    xml: &Destination,
    store: HeavyData,
    mesh: &VolumeMesh,
    tags: &FaceTags,
    geometry: &str,
) -> Result<()> {
    let faces = &tags.faces;
    let face_nodes: Vec<u32> = faces.iter().flat_map(|(face, _)| face.nodes(mesh)).collect();
    let tags: Vec<i32> = faces.iter().map(|(_, tags)| tags[tags.len() - 1] as i32).collect();
    let (kind, width) = (mesh.element.face_names().xdmf, mesh.element.faces()[0].len());
    let mut tagged = store.topology("facets", kind, &face_nodes, width)? + geometry;
    tagged += &attribute("facets", "Scalar", "Cell", &store.item("facets/tags", &tags, 1, "Int")?);
    h5_arrays::close_file(store.file, store.destination)?;
    xml.write(document("facets", &tagged))
}
