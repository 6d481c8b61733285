//! The XDMF file that lets ParaView open an `.h5` grid. Its vectors are all z, y, x.

use isograde_core::error::{WarningKind, Warnings};
use isograde_core::staging::Destination;
use isograde_sample::ValueType;
use quick_xml::escape::escape;

use super::h5_arrays::{dataset_name, shape};
use super::header::GridHeader;
use super::spaced;

/// The document around one uniform grid's elements.
pub fn document(name: &str, elements: &str) -> String {
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<Xdmf Version="3.0">
<Domain>
<Grid Name="{name}" GridType="Uniform">
{elements}</Grid>
</Domain>
</Xdmf>
"#
    )
}

/// What an `.xdmf` beside it calls this HDF5 file. VTK's reader trims bytes that are not ASCII
/// from both ends of a reference, as if they were spaces.
pub fn source_name(h5: &Destination, warnings: &mut Warnings) -> String {
    let name = h5.path.file_name().unwrap_or_default().to_string_lossy();
    if name.contains(':') {
        warnings.say(
            WarningKind::Incompatible,
            format!("XDMF cannot refer to `{name}`, because of its colon; choose another name"),
        );
    }
    let is_plain = name.starts_with(|c: char| c.is_ascii_graphic());
    if is_plain { name.into_owned() } else { format!("./{name}") }
}

/// Points at a dataset of numbers of `bytes` each; `number` is `Float`, `Int`, `UInt` or `UChar`.
pub fn data_item(
    h5_name: &str,
    dataset: &str,
    shape: &[usize],
    number: &str,
    bytes: usize,
) -> String {
    let dimensions = spaced(shape);
    let source = escape(format!("{h5_name}:/{dataset}"));
    let attributes =
        format!(r#"Dimensions="{dimensions}" NumberType="{number}" Precision="{bytes}""#);
    format!("<DataItem {attributes} Format=\"HDF\">{source}</DataItem>\n")
}

pub fn attribute(name: &str, kind: &str, center: &str, item: &str) -> String {
    let name = escape(name);
    format!(
        "<Attribute Name=\"{name}\" AttributeType=\"{kind}\" Center=\"{center}\">\n{item}</Attribute>\n"
    )
}

pub fn grid_text(header: &GridHeader, h5_name: &str) -> String {
    let vector = |values: [f64; 3]| {
        let values = spaced(values.into_iter().rev());
        format!(
            r#"<DataItem Dimensions="3" NumberType="Float" Precision="8" Format="XML">{values}</DataItem>"#
        )
    };
    let mut elements = format!(
        "<Topology TopologyType=\"3DCoRectMesh\" Dimensions=\"{}\"/>\n\
         <Geometry GeometryType=\"ORIGIN_DXDYDZ\">\n{}\n{}\n</Geometry>\n",
        spaced(header.vtk_dimensions(&header.region).into_iter().rev()),
        vector(header.vtk_point(header.region.start)),
        vector(header.description.spacing),
    );
    for array in &header.description.arrays {
        let (kind, number) = match array.value_type {
            ValueType::F32 => ("Scalar", "Float"),
            ValueType::Vector => ("Vector", "Float"),
            ValueType::U8 => ("Scalar", "UChar"),
            ValueType::U16 => ("Scalar", "UInt"),
            ValueType::Rgba => ("Matrix", "UChar"),
        };
        let shape = shape(header.region.counts, array.value_type);
        // HDF5 ignores a last slash, which keeps VTK from trimming the name.
        let dataset = dataset_name(&array.name);
        let guard = if dataset.ends_with(|c: char| c.is_ascii()) { "" } else { "/" };
        let item = data_item(
            h5_name,
            &(dataset + guard),
            &shape,
            number,
            array.value_type.component_bytes(),
        );
        elements +=
            &attribute(&array.name, kind, if header.has_cells() { "Cell" } else { "Node" }, &item);
    }
    document("grid", &elements)
}
