//! XDMF with HDF5, laid out as FEniCSx reads it: one grid named `mesh`, with the tags first.

use hdf5::H5Type;

use crate::error::{Result, Warnings};
use crate::export::h5_arrays::{self, dataset_name};
use crate::export::staging::Destination;
use crate::export::xdmf::{attribute, data_item, document, source_name};
use crate::mesh::Element;
use crate::mesh::fem::Fem;

struct Store<'a> {
    file: hdf5::File,
    destination: &'a Destination,
    /// What the XML calls the file.
    source: String,
}

impl Store<'_> {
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
            while self.file.link_exists(&path) {
                path.push('_');
            }
            self.file
                .link_hard(name, &path)
                .map_err(|cause| h5_arrays::failed(self.destination, &cause))?;
        }
        Ok(data_item(&self.source, &path, &shape, number, size_of::<T>()))
    }
}

pub fn write(
    xml: &Destination,
    h5: &Destination,
    fem: &Fem,
    warnings: &mut Warnings,
) -> Result<()> {
    let mesh = &fem.mesh;
    let store = Store {
        file: h5_arrays::create_file(h5)?,
        destination: h5,
        source: source_name(h5, warnings),
    };
    let (topology, axes) = match mesh.element {
        Element::Quad4 => ("Quadrilateral", "XY"),
        Element::Hex8 => ("Hexahedron", "XYZ"),
        Element::Tet4 => ("Tetrahedron", "XYZ"),
        Element::Tet10 => ("Tetrahedron_10", "XYZ"),
    };
    let (count, width) = (mesh.len(), mesh.element.nodes());
    let cells = store.item::<i32>(
        "mesh/topology",
        bytemuck::cast_slice(&mesh.connectivity),
        width,
        "Int",
    )?;
    let coordinates: Vec<f64> =
        mesh.nodes.iter().flat_map(|node| node.to_array().into_iter().take(axes.len())).collect();
    let nodes = store.item("mesh/geometry", &coordinates, axes.len(), "Float")?;
    let mut elements = format!(
        "<Topology TopologyType=\"{topology}\" NumberOfElements=\"{count}\" NodesPerElement=\"{width}\">\n{cells}</Topology>\n\
         <Geometry GeometryType=\"{axes}\">\n{nodes}</Geometry>\n"
    );
    elements += &attribute(
        "material",
        "Scalar",
        "Cell",
        &store.item("cells/material", &fem.material_ids(), 1, "Int")?,
    );
    let of_cells = fem.element_columns().map(|column| ("cells", "Cell", column));
    let of_nodes = fem.node_columns()?.into_iter().map(|column| ("nodes", "Node", column));
    for (group, center, (name, values)) in of_cells.chain(of_nodes) {
        let item = store.item(&format!("{group}/{}", dataset_name(&name)), &values, 1, "Float")?;
        elements += &attribute(&name, "Scalar", center, &item);
    }
    h5_arrays::close_file(store.file, h5)?;
    xml.write(document("mesh", &elements))
}
