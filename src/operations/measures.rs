//! What `check --measure` adds to its report.

use glam::DVec3;
use isograde_core::error::{Result, Warnings};
use isograde_core::math::brief;
use isograde_mesh::conform::{self, Piece};
use isograde_scene::Scene;
use serde_json::{Value, json};

/// The summary names the places of no more pieces or voids than this.
const MOST_LISTED: usize = 3;

/// The areas, widths and pieces of an object. In 2D, areas are lengths.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measures {
    /// The area of its surface, with the walls of its voids.
    pub surface_area: f64,
    /// The area between each two materials that meet, named as `a/b`.
    pub interface_areas: Vec<(String, f64)>,
    /// The thickness of its thinnest wall or strut, and the point in the middle of that. It is
    /// `None` if no two faces are within 30° of parallel, other than in a wedge.
    pub least_wall: Option<(f64, [f64; 3])>,
    /// The diameter and the centre of the largest ball that fits in the void within its box. It is
    /// `None` if the object fills that box.
    pub largest_pore: Option<(f64, [f64; 3])>,
    /// A point on each of its separate pieces, the largest first.
    pub pieces: Vec<[f64; 3]>,
    /// A point on the wall of each void that it encloses, the largest first.
    pub sealed_voids: Vec<[f64; 3]>,
    /// Each material's name, and the number of separate pieces in which it prevails.
    pub material_pieces: Vec<(String, usize)>,
}

impl Measures {
    pub(super) fn of(scene: &Scene, warnings: &mut Warnings) -> Result<Self> {
        let (found, names) = (conform::measures(scene, warnings)?, scene.materials());
        let places = |pieces: &[Piece]| pieces.iter().map(|piece| piece.at.into()).collect();
        let interfaces = found.interface_areas.iter();
        Ok(Self {
            surface_area: found.surface_area,
            interface_areas: interfaces
                .map(|([a, b], area)| (format!("{}/{}", names[*a], names[*b]), *area))
                .collect(),
            least_wall: found.least_wall.map(|own| (own.width, own.at.into())),
            largest_pore: found.largest_pore.map(|own| (own.width, own.at.into())),
            pieces: places(&found.pieces),
            sealed_voids: places(&found.sealed_voids),
            material_pieces: names
                .iter()
                .map(|name| name.to_string())
                .zip(found.material_pieces)
                .collect(),
        })
    }

    pub(super) fn add_to(&self, report: &mut Value) {
        report["surface_area"] = json!(self.surface_area);
        report["interface_areas"] = self.interface_areas.iter().cloned().collect();
        report["least_wall"] = json!(self.least_wall.map(|own| own.0));
        report["least_wall_at"] = json!(self.least_wall.map(|own| own.1));
        report["largest_pore"] = json!(self.largest_pore.map_or(0.0, |own| own.0));
        report["largest_pore_at"] = json!(self.largest_pore.map(|own| own.1));
        for (key, places) in [("pieces", &self.pieces), ("sealed_voids", &self.sealed_voids)] {
            report[key] = json!(places.len());
            report[format!("{key}_at")] = json!(places);
        }
        report["material_pieces"] = self.material_pieces.iter().cloned().collect();
    }

    /// Its rows of the summary. `shown` writes a point.
    pub(super) fn rows(
        &self,
        scene: &Scene,
        shown: &dyn Fn(DVec3) -> String,
    ) -> Vec<(String, String)> {
        let (name, power) =
            if scene.is_flat() { ("perimeter", "") } else { ("surface area", "²") };
        let area = |area: f64| format!("{} {}{power}", brief(area, 4), scene.units());
        let width = |own: Option<(f64, [f64; 3])>| match own {
            Some((width, at)) => {
                format!("{} {} at ({})", brief(width, 3), scene.units(), shown(at.into()))
            }
            None => "none".to_owned(),
        };
        let count = |places: &[[f64; 3]], usual: usize| {
            let listed =
                places.iter().take(MOST_LISTED).map(|at| format!("({})", shown((*at).into())));
            match places.len() {
                count if count == usual => count.to_string(),
                count => format!("{count}, as at {}", listed.collect::<Vec<_>>().join(", ")),
            }
        };
        let mut rows = vec![(name.to_owned(), area(self.surface_area))];
        rows.extend(
            self.interface_areas.iter().map(|(pair, own)| (format!("  {pair}"), area(*own))),
        );
        rows.push(("least wall".to_owned(), width(self.least_wall)));
        rows.push(("largest pore".to_owned(), width(self.largest_pore)));
        rows.push(("pieces".to_owned(), count(&self.pieces, 1)));
        let materials = self.material_pieces.iter().filter(|_| self.material_pieces.len() > 1);
        rows.extend(materials.map(|(name, count)| (format!("  {name}"), count.to_string())));
        rows.push(("sealed voids".to_owned(), count(&self.sealed_voids, 0)));
        rows
    }
}
