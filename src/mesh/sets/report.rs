//! What a user is told of a set: its line in the summary, and what is wrong with it.

use super::Set;
use crate::error::Warning;
use crate::math::{brief, counted};
use crate::mesh::Element;

/// The share by which a set's area may be out without a warning. A load is out by as much.
const AREA_ERROR: f64 = 0.02;

impl Set {
    pub fn line(&self, element: Element, units: &str) -> String {
        let (measure, power) = measure(element);
        format!(
            "set {}: {}, {}, {}, {measure} {} {units}{power}",
            self.name.escape_debug(),
            counted(self.nodes.len(), "node"),
            counted(self.elements.len(), "element"),
            counted(self.faces.len(), "face"),
            brief(self.area, 5)
        )
    }

    pub fn warning(&self, element: Element, units: &str) -> Option<Warning> {
        let (name, true_area, (measure, power)) = (&self.name, self.true_area?, measure(element));
        let with_units = |area: f64| format!("{} {units}{power}", brief(area, 3));
        if self.nodes.is_empty() {
            let (state, help) = match true_area > 0.0 || !self.elements.is_empty() {
                true => ("holds no node", "it is too small for the mesh; use smaller elements"),
                false => ("is empty: it holds no node", "its shape must reach a node of the mesh"),
            };
            if self.faces.is_empty() || self.is_right(true_area) {
                return Some(Warning::new(format!("the set `{name}` {state}")).help(help));
            }
        }
        if self.is_right(true_area) {
            return None;
        }
        let message = format!(
            "the faces of the set `{name}` have the {measure} {}, where the object has {}",
            with_units(self.area),
            with_units(true_area)
        );
        let help = match element.is_simplex() {
            true => "its outline is not cut into the mesh, so a pressure or a flux on it is out \
                     by as much; use smaller elements there"
                .to_owned(),
            false => format!(
                "voxels follow a surface in steps, so a flux or a film on it is out by as much, \
                 though a pressure on a curved face adds up; use `--element {}`",
                if element.is_flat() { "tri" } else { "tet" }
            ),
        };
        Some(Warning::new(message).help(help))
    }

    fn is_right(&self, true_area: f64) -> bool {
        (self.area - true_area).abs() <= AREA_ERROR * true_area
    }
}

fn measure(element: Element) -> (&'static str, &'static str) {
    if element.is_flat() { ("length", "") } else { ("area", "²") }
}
