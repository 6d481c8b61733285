//! Finds the faces near a point, and a point that stands for each face.

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::{Visit, brief, brief_point};

use crate::{Face, Faces};

/// A point picks a face within this share of the shape's diagonal.
const NEAR: f64 = 0.05;
/// Another face makes the pick doubtful if it is less than so many times as far away.
const AS_NEAR: f64 = 1.1;
/// A point that lies off its face may have been left behind by another, if one is within so many
/// times the distance. The points that `faces` gives are about equally far from two other faces.
const FAIRLY_NEAR: f64 = 3.0;
/// A point lies on a face within this share of the diagonal, which allows for rounded digits.
const ON_FACE: f64 = 2e-3;
const LISTED: usize = 3;

impl Faces {
    /// The index of the face that is nearest to `p`. Fails, and lists the candidates, if none is
    /// near or two are equally so.
    pub fn nearest(&self, p: DVec3) -> Result<usize> {
        let p = if self.is_flat { p.with_z(0.0) } else { p };
        let mut found: Vec<(usize, f64)> = Vec::new();
        while found.len() < LISTED
            && let Some(next) = self.nearest_among(p, |face| found.iter().all(|own| own.0 != face))
        {
            found.push(next);
        }
        let diagonal = self.bounds.size().length();
        let is_rival = |&(face, distance): &(usize, f64)| {
            distance - self.list[face].facet_sag() < AS_NEAR * found[0].1 + 1e-6 * diagonal
        };
        let fault = match found[..] {
            [(_, least), second, ..] if least <= NEAR * diagonal && is_rival(&second) => {
                "is as near to two faces"
            }
            [(face, least), ..] if least <= NEAR * diagonal => return Ok(face),
            _ => "is near no face",
        };
        let candidates = found.iter().map(|&(index, distance)| {
            let (face, distance) = (&self.list[index], brief(distance, 3));
            let (number, kind, point) = (index + 1, face.form.name(), self.shown(face.point));
            format!("face {number} ({kind}, {distance} away) has the point {point}")
        });
        let candidates: Vec<String> = candidates.collect();
        Err(Error::input(format!("{} {fault}", self.shown(p))).help(candidates.join("; ")))
    }

    /// A warning if `p` lies off the `face` that it picks, and another is not much further away.
    pub fn doubt(&self, p: DVec3, face: usize) -> Option<Error> {
        let p = if self.is_flat { p.with_z(0.0) } else { p };
        let (_, least) = self.nearest_among(p, |own| own == face)?;
        let (other, next) = self.nearest_among(p, |own| own != face)?;
        let is_off = least > self.list[face].facet_sag() + ON_FACE * self.bounds.size().length();
        let [picked, other] = [(face, least), (other, next)].map(|(index, distance)| {
            format!(
                "face {} ({}, {} away)",
                index + 1,
                self.list[index].form.name(),
                brief(distance, 3)
            )
        });
        (is_off && next < FAIRLY_NEAR * least).then(|| {
            Error::input(format!("{} lies on no face; it picks {picked}, and not {other}", self.shown(p)))
                .help("give a point on the face; if a parameter moves the face, use it in the point, as in `near: [bore, 0, 0]`")
        })
    }

    /// A point as a message gives it, without the digits that are rounding.
    pub fn shown(&self, p: DVec3) -> String {
        let step = 10f64.powf(self.bounds.size().length().log10().floor() - 4.0);
        brief_point((p / step).round() * step + 0.0)
    }

    /// The nearest of the faces that pass `test`, and its distance.
    fn nearest_among(&self, p: DVec3, test: impl Fn(usize) -> bool) -> Option<(usize, f64)> {
        let (mut nearest, mut least) = (None, f64::INFINITY);
        self.tree.walk(Some(p), |visit| match visit {
            Visit::Node(_, bounds) => bounds.distance_squared::<f64>(p.into()) < least,
            Visit::Item(&(face, triangle)) if test(face as usize) => {
                let triangle = &self.list[face as usize].triangles[triangle as usize];
                let squared = triangle.nearer_squared::<f64>(p.into(), least);
                if squared < least {
                    (nearest, least) = (Some(face as usize), squared);
                }
                true
            }
            Visit::Item(_) => true,
        });
        nearest.map(|face| (face, least.sqrt()))
    }

    /// Of some points of a face, the one that is farthest from all other faces.
    pub(crate) fn inner_point(&self, index: usize) -> DVec3 {
        const SAMPLES: usize = 24;
        let face = &self.list[index];
        let sampled = face.triangles.iter().step_by(face.triangles.len().div_ceil(SAMPLES));
        let clearance =
            |p: &DVec3| self.nearest_among(*p, |other| other != index).map(|own| own.1.to_bits());
        let best = sampled.map(|own| own.middle()).max_by_key(clearance).unwrap_or(face.point);
        let on_form = best - face.form.normal(best) * face.form.distance(best);
        if self.is_flat { on_form.with_z(0.0) } else { on_form }
    }
}

impl Face {
    /// How far its triangles lie from the smooth surface that they stand for.
    fn facet_sag(&self) -> f64 {
        let gaps = self.triangles.iter().map(|own| self.form.distance(own.middle()).abs());
        // The middle of an edge lies a little farther off than that of its triangle.
        (1.2 * gaps.fold(0.0, f64::max)).max(self.sag)
    }
}
