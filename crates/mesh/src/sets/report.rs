//! What a user is told of a set: its line in the summary, and what is wrong with it.

use isograde_core::error::{Warning, WarningKind};
use isograde_core::math::{brief, counted};

use super::Set;
use crate::{Element, VolumeMesh};

/// The share by which a set's area may be out without a warning. A load is out by as much.
const AREA_ERROR: f64 = 0.02;
/// A set with no faces, and less than this share of a face for each node, is meant to pick the
/// nodes at a point or along an edge.
const PICKING: f64 = 0.2;

impl Set {
    /// The set's line in a summary: its counts and its area. `units` names the unit of length.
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

    /// A warning if the set is empty, or if its faces miss its true area or outline by more than
    /// 2%. XMIN to ZMAX get none, nor does a set that only picks nodes at a point or along an edge.
    pub fn warning(&self, mesh: &VolumeMesh, units: &str) -> Option<Warning> {
        if let Some(is_stepped) = self.is_stepped {
            return self.interface_warning(is_stepped);
        }
        let (name, accuracy, element) = (&self.name, self.accuracy?, mesh.element);
        if self.nodes.is_empty() && self.faces.is_empty() {
            let (state, help) = match accuracy.area > 0.0 || !self.elements.is_empty() {
                true => ("holds no node", "it is too small for the mesh; use smaller elements"),
                false => ("is empty: it holds no node", "its shape must reach a node of the mesh"),
            };
            return Some(
                Warning::new(WarningKind::Empty, format!("the set `{name}` {state}")).help(help),
            );
        }
        let usual_face = mesh.grid.spacing.x.powi(if element.is_flat() { 1 } else { 2 });
        let picks_nodes = self.faces.is_empty()
            && accuracy.area <= PICKING * usual_face * self.nodes.len() as f64;
        let misses_area = (self.area - accuracy.area).abs() > AREA_ERROR * accuracy.area;
        let misses_outline = accuracy.outline_error > AREA_ERROR;
        if picks_nodes || !(misses_area || misses_outline) {
            return None;
        }
        let (measure, power) = measure(element);
        let [own, right] = [self.area, accuracy.area].map(|area| brief(area, 3));
        let message = format!(
            "the faces of the set `{name}` have the {measure} {own} {units}{power}, \
             where the object has {right} {units}{power}"
        );
        let mut causes = Vec::new();
        if misses_outline {
            let percent = brief(100.0 * accuracy.outline_error, 2);
            causes.push(format!(
                "whole faces miss its outline, so any load on it is out by about {percent}%: \
                 use smaller elements there"
            ));
        }
        if self.area > (1.0 + AREA_ERROR + accuracy.outline_error) * accuracy.area
            || !misses_outline
        {
            let remedy = match element {
                Element::Hex8 => "use `--element tet`",
                Element::Quad4 => "use `--element tri`",
                _ => "the mesh follows a sheet only where the material changes",
            };
            causes.push(format!(
                "its faces are steps, which make a flux or a film too large, but not a pressure: \
                 {remedy}"
            ));
        }
        Some(Warning::new(WarningKind::Inaccurate, message).help(causes.join("; ")))
    }

    fn interface_warning(&self, is_stepped: bool) -> Option<Warning> {
        let name = &self.name;
        if self.nodes.is_empty() {
            let warning = Warning::new(WarningKind::Empty, format!("the set `{name}` is empty"));
            return Some(
                warning.help("no elements in which its two materials prevail share a face"),
            );
        }
        let message = format!(
            "the faces of the set `{name}` are steps, which make a flux or a film too large"
        );
        let help = "tetrahedra and triangles follow an interface at which the material jumps";
        is_stepped.then(|| Warning::new(WarningKind::Inaccurate, message).help(help))
    }
}

fn measure(element: Element) -> (&'static str, &'static str) {
    if element.is_flat() { ("length", "") } else { ("area", "²") }
}
