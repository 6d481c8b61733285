//! One closed surface, and how an object is divided into them by its materials.

use std::fmt;

use isograde_core::error::{Result, WarningKind, Warnings};
use isograde_core::limits;
use isograde_core::math::{as_rows, brief};
use isograde_core::options::require_within;
use isograde_mesh::conform::{self, MeshRequest};
use isograde_mesh::surface::SurfaceMesh;
use isograde_scene::Scene;
use ndarray::ArrayView2;

/// One closed surface of triangles.
pub struct Body {
    pub(super) material: Option<String>,
    /// For each material. The whole object has none.
    pub(super) fractions: Vec<f64>,
    pub(super) surface: SurfaceMesh,
}

impl Body {
    /// Without `levels`, each material has the band where its fraction is the largest.
    pub(super) fn for_each_band(
        scene: &Scene,
        request: &MeshRequest,
        levels: Option<u32>,
        warnings: &mut Warnings,
    ) -> Result<Vec<Self>> {
        require_within("--levels", levels, 2..=limits::BANDS as u32)?;
        let names = scene.materials();
        let bands = conform::bands(scene, request, levels.unwrap_or(2), warnings)?;
        for (material, name) in names.iter().enumerate() {
            if bands.iter().all(|(fractions, _)| fractions[material] == 0.0) {
                let reason = match levels {
                    Some(levels) => format!("rounds to nothing at {levels} levels"),
                    None => "is nowhere the largest fraction".to_owned(),
                };
                warnings.say(
                    WarningKind::Empty,
                    format!("material `{name}` {reason}, so it has no surface"),
                );
            }
        }
        let body = |(fractions, surface): (Vec<f64>, SurfaceMesh)| Self {
            material: Some(band_name(&names, &fractions)),
            fractions,
            surface,
        };
        Ok(bands.into_iter().map(body).collect())
    }

    /// The material that it bounds, unless it bounds the whole object. A band is named by its
    /// composition, as in `steel 75% + zirconia 25%`.
    pub fn material(&self) -> Option<&str> {
        self.material.as_deref()
    }

    /// The vertices, as rows of x, y, z.
    pub fn points(&self) -> ArrayView2<'_, f64> {
        as_rows(&self.surface.vertices)
    }

    /// Each triangle's vertices, counted from 0, anticlockwise as seen from outside.
    pub fn triangles(&self) -> ArrayView2<'_, u32> {
        ArrayView2::from(&self.surface.triangles[..])
    }

    /// The volume within.
    pub fn volume(&self) -> f64 {
        self.surface.volume()
    }
}

fn band_name(materials: &[&str], fractions: &[f64]) -> String {
    let shares = materials.iter().zip(fractions).filter(|(_, share)| **share > 0.0);
    let words = shares.map(|(name, share)| match share {
        1.0 => (*name).to_owned(),
        _ => format!("{name} {}%", brief(100.0 * share, 3)),
    });
    words.collect::<Vec<_>>().join(" + ")
}

impl fmt::Debug for Body {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let label = self.material().unwrap_or("surface");
        let volume = brief(self.volume(), 5);
        write!(f, "{label}: {} triangles, volume {volume}", self.surface.triangles.len())
    }
}
