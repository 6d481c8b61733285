//! Numbers the level sets, and recognises a plane, sphere or tube that has been met before.
//!
//! Operands often share a face, which the mesher must cut along only once. Two level sets are taken
//! to be the same surface if their distances agree at a few fixed points.

use glam::DVec3;
use isograde_core::model::primitive::{Primitive, Solid};

use super::Splitter;
use crate::level_sets::Logic;
use crate::level_sets::level_set::{Base, LevelSet};

/// Level sets that agree to this share of the object's size at every probe are one level set.
const SAME: f64 = 1e-11;
/// The points at which level sets are compared, in units of the object's size from its middle. They
/// are in no special relation to each other.
pub(super) const PROBES: [[f64; 3]; 5] = [
    [0.3137, -0.7291, 0.5523],
    [-0.6719, 0.2357, 0.8941],
    [0.9173, 0.4463, -0.3821],
    [-0.1931, -0.8573, -0.6247],
    [0.0617, 0.1129, 0.0283],
];

impl Splitter {
    /// The positive side of a new level set, or a side of an earlier one that is the same surface.
    pub(super) fn side(&mut self, base: Base, level: f64, grading: Option<(usize, f64)>) -> Logic {
        let is_simple = matches!(
            base,
            Base::Plane(..) | Base::Primitive(_, Primitive::Solid(Solid::Sphere | Solid::Tube, _))
        );
        let level_set = self.add(base, level, grading);
        match self.duplicate(level_set).filter(|_| is_simple) {
            Some((duplicate, is_alike)) if duplicate != level_set && self.is_endless(duplicate) => {
                self.level_sets.list.pop();
                Logic::Side(duplicate, is_alike)
            }
            _ => Logic::Side(level_set, true),
        }
    }

    /// Whether a level set holds everywhere, unlike a guide that is only used near its own edge or
    /// facets.
    fn is_endless(&self, level_set: u32) -> bool {
        !matches!(self.level_sets.list[level_set as usize].base, Base::Edge(..) | Base::Facets(..))
    }

    /// Appends a level set under the current deformations, and returns its number. Planes, spheres
    /// and tubes are also indexed, so that a later one that is the same surface can be recognised.
    pub(super) fn add(&mut self, base: Base, level: f64, grading: Option<(usize, f64)>) -> u32 {
        let id = self.level_sets.count() as u32;
        let may_be_flat = match &base {
            Base::Plane(..) | Base::Edge(..) => true,
            Base::Facets(_, facets) => facets.plane.is_some(),
            _ => false,
        };
        let is_round =
            matches!(base, Base::Primitive(_, Primitive::Solid(Solid::Sphere | Solid::Tube, _)));
        self.level_sets.list.push(LevelSet {
            warps: self.warps.clone(),
            base,
            level,
            grading,
            plane: None,
            parent: None,
            is_guided: false,
        });
        if grading.is_some() || !(may_be_flat || is_round) {
            return id;
        }
        let (distances, is_flat) = self.fingerprint(id);
        if !is_flat && !self.warps.is_empty() {
            return id;
        }
        let duplicate = self.duplicate(id).map(|(duplicate, _)| duplicate);
        self.level_sets.list[id as usize].plane = is_flat.then(|| duplicate.unwrap_or(id));
        if duplicate.is_none() {
            self.known.entry(distances[0].abs().to_bits()).or_default().push((id, distances));
        }
        id
    }

    /// The distance from each probe, and whether the normal is the same at all.
    fn fingerprint(&self, level_set: u32) -> ([f64; PROBES.len()], bool) {
        let mut evaluator = self.level_sets.evaluator();
        let place = |probe| self.bounds.center() + DVec3::from(probe) * self.bounds.size().length();
        let contacts = PROBES.map(|probe| evaluator.contact(level_set, place(probe)));
        let is_flat = contacts.iter().all(|other| other.normal.distance(contacts[0].normal) < SAME);
        (contacts.map(|contact| contact.distance), is_flat)
    }

    /// The first level set that is the same surface, and whether its positive side is the same too.
    fn duplicate(&self, level_set: u32) -> Option<(u32, bool)> {
        let (own, _) = self.fingerprint(level_set);
        let slack = SAME * (self.bounds.size().length() + self.bounds.center().length() * 1e-3);
        let [low, high] = [-slack, slack].map(|by| (own[0].abs() + by).max(0.0).to_bits());
        let mut near = self.known.range(low..=high).flat_map(|(_, level_sets)| level_sets);
        near.find_map(|(other, distances)| {
            let agrees =
                |sign: f64| own.iter().zip(distances).all(|(a, b)| (a - sign * b).abs() <= slack);
            [true, false]
                .into_iter()
                .find(|alike| agrees(if *alike { 1.0 } else { -1.0 }))
                .map(|alike| (*other, alike))
        })
    }
}
