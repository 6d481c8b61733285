//! Pictures: sections, plots, 3D views and stacks of layers.
//!
//! All are drawn on the processor and encoded as PNG. A section samples the scene on a plane
//! (`section`). A 3D view marches rays (`trace`) or rasterizes a mesh (`mesh`), and lights the
//! result (`shade`). Axes, legends and text are drawn on a `canvas`.
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

mod axes;
mod camera;
mod canvas;
mod conditions;
mod deformed;
mod faces;
mod fibres;
mod figure;
mod history;
mod key;
pub mod layers;
mod mesh;
mod plane;
mod plot;
mod polar;
mod section;
mod shade;
mod trace;
mod view;

pub use camera::Camera;
pub use conditions::{CONDITION_COLORS, with_conditions};
pub use deformed::Deformed;
pub use faces::numbered_faces;
pub use figure::{Figure, framed, mid_sections, sections};
pub use history::history;
pub use mesh::ExposedFaces;
pub use plane::Plane;
pub use plot::plot;
pub use polar::by_direction;
pub use section::{Panel, Style};
pub use view::{Picked, View};

/// Fails if a figure of so many pixels would not fit in memory.
pub fn require_memory(pixels: f64) -> isograde_core::error::Result<()> {
    /// Its samples, its colours and its canvas.
    const BYTES_PER_PIXEL: f64 = 26.0;
    isograde_core::memory::require(
        pixels * BYTES_PER_PIXEL,
        "this picture",
        "use a smaller `--size`",
    )
}
