//! Writes the grid of an optimized attribute, as a `.vti` in double precision.

use std::io::Write;

use isograde_core::error::Result;
use isograde_core::model::free::AttributeGrid;
use isograde_core::staging::Destination;

use super::{spaced, vtk_xml};

/// The file's one array of point data has the attribute's name.
pub fn write_attribute_grid(destination: &Destination, grid: &AttributeGrid) -> Result<()> {
    let extent = spaced(grid.counts.into_iter().flat_map(|count| [0, count - 1]));
    let (origin, spacing) = (spaced(grid.origin.to_array()), spaced([grid.spacing; 3]));
    destination.write_with(|file| {
        writeln!(file, "{}", vtk_xml::opening("ImageData", true))?;
        writeln!(
            file,
            r#"<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">"#
        )?;
        writeln!(file, "<Piece Extent=\"{extent}\">\n<PointData>")?;
        vtk_xml::write_array(file, &grid.name, 1, &grid.values)?;
        writeln!(file, "</PointData>\n</Piece>\n</ImageData>\n</VTKFile>")
    })
}
