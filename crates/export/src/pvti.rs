//! VTK's index of image pieces, which opens them as one grid.

use isograde_sample::Region;
use quick_xml::escape::escape;

use super::header::GridHeader;
use super::{spaced, vti, vtk_xml};

/// Each piece is its voxels and its path from the index's folder.
pub fn text(header: &GridHeader, pieces: &[(Region, String)]) -> String {
    let section = vti::section(header);
    let mut text = format!(
        r#"{}
<PImageData WholeExtent="{}" GhostLevel="0" {}>
<P{section}{}>
"#,
        vtk_xml::opening("PImageData", false),
        spaced(header.vtk_extent(&header.region)),
        vti::placement(header),
        vti::active_scalars(header),
    );
    for array in &header.description.arrays {
        text += &format!("<PDataArray {}/>\n", vti::array_attributes(array));
    }
    text += &format!("</P{section}>\n");
    for (region, source) in pieces {
        let extent = spaced(header.vtk_extent(region));
        text += &format!("<Piece Extent=\"{extent}\" Source=\"{}\"/>\n", escape(source));
    }
    text + "</PImageData>\n</VTKFile>\n"
}
