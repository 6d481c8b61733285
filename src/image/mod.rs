//! Pictures: sections, plots, 3D views and stacks of layers.

mod axes;
mod camera;
mod canvas;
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
pub use figure::{Figure, framed, mid_sections, sections};
pub use history::history;
pub use plane::Plane;
pub use plot::plot;
pub use polar::by_direction;
#[cfg(feature = "editor")]
pub use section::Panel;
pub use section::Style;
pub use view::View;
