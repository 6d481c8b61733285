//! What is meshed: the level sets of the object and of its fill's regions, and the zones between
//! them.
//!
//! A zone is a part of the object where one fill holds without a jump. Its number has that fill's
//! index, from 1, in its upper half; zero is void.

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::{Aabb, Dual, Interval, TangentPlanes};
use isograde_core::model::fill::Fill;
use isograde_eval::level_sets::{
    Contact, LevelSetEvaluator, LevelSets, Logic, SignOracle, Splitter,
};
use isograde_eval::{Cells, Probe, Program};
use isograde_sample::solid_bounds;
use isograde_scene::Scene;

use super::background::LogicTable;
use super::bands::{BandBoundary, Bands};
use super::draft::DraftMesh;
use super::zoning::{Zoning, regions};

/// A point this near a level set, as a share of the object's size, lies on it.
const ON_LEVEL_SET: f64 = 1e-10;
/// Newton's method takes a few steps, or a dozen across the kinks of a mesh or a scan.
const MOST_STEPS: usize = 20;
/// Level sets whose normals differ by less than this sine fix a point no better than one of them.
const LEAST_SINE: f64 = 0.01;

/// How the object is divided.
#[derive(Clone, Copy, PartialEq)]
pub enum Zones {
    /// Not at all: the whole of it is the first material's zone.
    One,
    /// Into a zone for each pure material and each graded fill.
    Fills,
    /// By the nearest composition whose fractions are multiples of one over this number.
    Bands(u32),
}

/// The object as level sets, with the logic that gives the zone at a point from their signs.
pub struct Domain<'a> {
    pub scene: &'a Scene,
    pub program: Program,
    pub level_sets: LevelSets,
    pub logic: Logic,
    /// The fill of each zone. The first are the pure materials.
    fills: Vec<Option<&'a Fill>>,
    /// Further level sets and zones, which divide the graded fills.
    pub bands: Bands<'a>,
    /// By fill, the logic that gives the band at a point. It is empty unless bands are meshed.
    band_logic: Vec<Logic>,
    pub bounds: Aabb,
    /// By axis, whether each end of the bounds is a flat face that the lattice can end on.
    pub walls: [[bool; 2]; 3],
    pub is_flat: bool,
    /// Lengths below this are rounding.
    pub noise: f64,
}

/// Evaluates a domain, with the scratch space that this needs.
pub struct DomainEvaluator<'a> {
    pub domain: &'a Domain<'a>,
    pub level_sets: LevelSetEvaluator<'a>,
    fill: Probe<'a, Dual<f64>>,
}

/// Decides the side of each level set that interval bounds prove not to enter a ball.
struct BallJudge<'g, 'a> {
    evaluator: &'g mut DomainEvaluator<'a>,
    center: DVec3,
    radius: f64,
}

impl<'a> Domain<'a> {
    pub fn new(scene: &'a Scene, zones: Zones, periodic: [bool; 3]) -> Result<Self> {
        let has_zones = zones != Zones::One;
        let model = &*scene.model;
        let bounds = cell_bounds(scene, periodic)?;
        let mut shapes = vec![model.geometry];
        if has_zones {
            regions(&model.fill, &mut shapes);
        }
        let mut splitter = Splitter::new(model, &shapes, bounds)?;
        let mut solid = vec![splitter.shape(0)];
        let mut fills = vec![None; model.materials.len()];
        let mut zoning = Zoning { splitter: &mut splitter, fills: &mut fills, next_shape: 1 };
        let inside = if has_zones { zoning.zones(&model.fill) } else { Logic::Known(pure_zone(0)) };
        if let Some(clip) = scene.grid.bounds {
            for axis in DVec3::AXES.into_iter().take(if scene.is_flat() { 2 } else { 3 }) {
                solid.push(splitter.half_space(clip.min, axis));
                solid.push(splitter.half_space(clip.max, -axis));
            }
        }
        let level_sets = splitter.finish();
        let noise =
            ON_LEVEL_SET * bounds.size().length() + 64.0 * f64::EPSILON * bounds.center().length();
        let mut domain = Self {
            scene,
            program: Program::of_solid(model, &[])?,
            logic: Logic::First(vec![Logic::All(solid), inside, Logic::FALSE]),
            level_sets,
            fills,
            bands: Bands::default(),
            band_logic: Vec::new(),
            bounds,
            walls: [[false; 2]; 3],
            is_flat: scene.is_flat(),
            noise,
        };
        domain.find_walls();
        if let Zones::Bands(steps) = zones {
            domain.find_bands(steps)?;
        }
        Ok(domain)
    }

    /// Marks each end of the bounds that lies in a plane of the object, and moves it exactly there.
    fn find_walls(&mut self) {
        for (axis, place) in
            (0..self.level_sets.count() as u32).filter_map(|s| self.level_sets.across_axis(s))
        {
            for (end, corner) in
                [&mut self.bounds.min, &mut self.bounds.max].into_iter().enumerate()
            {
                if (corner[axis] - place).abs() <= self.noise {
                    (corner[axis], self.walls[axis][end]) = (place, true);
                }
            }
        }
    }

    pub fn evaluator(&self) -> DomainEvaluator<'_> {
        DomainEvaluator {
            domain: self,
            level_sets: self.level_sets.evaluator(),
            fill: Probe::first_order(&self.program),
        }
    }

    /// The fill of a zone, unless that is one pure material.
    pub fn graded_fill(&self, zone: u64) -> Option<&'a Fill> {
        self.fills[fill_index(zone)?]
    }

    /// Whether any fill may vary in space, as a mix of constant shares does not.
    pub fn has_gradient(&self) -> bool {
        let is_even = |fill: &Fill| match fill {
            Fill::Mix { shares, .. } => {
                shares.iter().all(|(_, own)| own.expression.as_constant().is_some())
            }
            _ => false,
        };
        !self.fills.iter().flatten().all(|fill| is_even(fill))
    }

    pub fn axes(&self) -> usize {
        if self.is_flat { 2 } else { 3 }
    }

    /// Gives each element the logic that divides its fill into bands, for a second cut. Returns
    /// false, and changes nothing, unless bands are meshed.
    pub fn assign_band_logic(&self, draft: &mut DraftMesh, logic_table: &mut LogicTable) -> bool {
        let labels: Vec<u32> =
            self.band_logic.iter().map(|logic| logic_table.label(logic.clone())).collect();
        let cells = draft.cells_mut();
        for cell in cells.ids().filter(|_| !labels.is_empty()).collect::<Vec<_>>() {
            let fill = logic_table.get(cells.label(cell)).known().and_then(fill_index);
            cells.set_label(cell, labels[fill.unwrap_or(0)]);
        }
        !labels.is_empty()
    }

    fn find_bands(&mut self, steps: u32) -> Result<()> {
        self.bands = Bands::new(steps, self.level_sets.count(), self.fills.len());
        for (index, fill) in self.fills.iter().enumerate() {
            self.band_logic.push(match fill {
                Some(fill) => self.bands.divide(fill)?,
                None => Logic::Known(pure_zone(index)),
            });
        }
        self.fills.extend(self.bands.mixtures.iter().map(|_| None));
        Ok(())
    }

    /// The key that orders the cuts. Planes come first, since cuts along them are exact. A level
    /// set with kinks comes after its guides, the smooth level sets that coincide with parts of it.
    pub fn rank(&self, level_set: u32) -> (bool, u32) {
        (self.level_sets.plane(level_set).is_none(), level_set)
    }
}

/// The number of the zone that holds only this material.
pub fn pure_zone(material: usize) -> u64 {
    (material as u64 + 1) << 32
}

/// The index of a zone's fill, which for a pure zone is its material. `None` for void.
pub fn fill_index(zone: u64) -> Option<usize> {
    ((zone >> 32) as usize).checked_sub(1)
}

/// The box to mesh, which is the object's. Along a periodic axis it spans the scene's `bounds`,
/// whatever the object does. Fails if it is empty.
fn cell_bounds(scene: &Scene, periodic: [bool; 3]) -> Result<Aabb> {
    let mut bounds = solid_bounds(scene)?;
    if let Some(cell) = scene.grid.bounds {
        let is_periodic = glam::BVec3::from(periodic);
        bounds.min = DVec3::select(is_periodic, cell.min, bounds.min);
        bounds.max = DVec3::select(is_periodic, cell.max, bounds.max);
    }
    if scene.is_flat() {
        (bounds.min.z, bounds.max.z) = (0.0, 0.0);
    }
    let sides = bounds.size().to_array();
    if sides[..if scene.is_flat() { 2 } else { 3 }].iter().any(|side| *side <= 0.0) {
        return Err(Error::input("the object is empty, so there is nothing to mesh"));
    }
    Ok(bounds)
}

impl DomainEvaluator<'_> {
    /// The signed distance from a level set, to first order, and its normal. In a plane mesh, the
    /// normal lies in the plane. Indices past the domain's own level sets are band boundaries.
    pub fn contact(&mut self, level_set: u32, p: DVec3) -> Contact {
        let contact = match (level_set as usize).checked_sub(self.domain.level_sets.count()) {
            None => self.level_sets.contact(level_set, p),
            Some(index) => self.band_contact(self.domain.bands.boundaries[index], p),
        };
        if self.domain.is_flat && contact.normal.z != 0.0 {
            return Contact::of(contact.distance, contact.normal.with_z(0.0));
        }
        contact
    }

    /// The contact with a band boundary, from the difference of two fractions and its gradient.
    fn band_contact(
        &mut self,
        BandBoundary { fill, pair: [first, second], margin }: BandBoundary,
        p: DVec3,
    ) -> Contact {
        let Domain { scene, program, bounds, .. } = self.domain;
        let difference = self.fill.at(&program.tape, p, |batch, job| {
            let mut buffers: Vec<_> =
                scene.model.materials.iter().map(|_| batch.buffer()).collect();
            batch.fractions(job, fill, true, Cells::FIRST, &mut buffers);
            let difference = buffers[first][0] - buffers[second][0];
            buffers.into_iter().for_each(|buffer| batch.recycle(buffer));
            difference
        });
        let (size, ahead) = (bounds.size().length(), difference.value - margin);
        match DVec3::from(difference.slope) {
            // A tie goes to the first, and where nothing changes no level set is near.
            DVec3::ZERO => Contact::of(if ahead < 0.0 { -size } else { size }, DVec3::ZERO),
            slope => Contact::of(ahead, slope),
        }
    }

    /// What is left of some logic within a ball.
    pub fn reduce(&mut self, logic: &Logic, center: DVec3, radius: f64) -> Logic {
        logic.reduced(&mut BallJudge { evaluator: self, center, radius })
    }

    /// The zone that some logic comes to at a point.
    pub fn zone_at(&mut self, logic: &Logic, p: DVec3) -> u64 {
        struct Point<'g, 'a>(&'g mut DomainEvaluator<'a>, DVec3);
        impl SignOracle for Point<'_, '_> {
            fn side(&mut self, level_set: u32) -> Option<bool> {
                Some(self.0.contact(level_set, self.1).distance >= 0.0)
            }
        }
        logic.reduced(&mut Point(self, p)).known().unwrap_or(0)
    }

    /// The nearby point on all of these level sets, by Newton's method, if it lies within `reach`.
    pub fn project(&mut self, level_sets: &[u32], start: DVec3, reach: f64) -> Option<DVec3> {
        let mut p = start;
        for _ in 0..MOST_STEPS {
            let (step, _) = self.step_toward(level_sets, p);
            p += step;
            if !p.is_finite() || p.distance(start) > reach {
                return None;
            }
            if step.length() <= 0.1 * self.domain.noise {
                for (axis, place) in
                    level_sets.iter().filter_map(|s| self.domain.level_sets.across_axis(*s))
                {
                    if (p[axis] - place).abs() <= self.domain.noise {
                        p[axis] = place;
                    }
                }
                return Some(p);
            }
        }
        None
    }

    /// The shortest step onto the level sets' tangent planes, and an orthonormal basis of their
    /// normals, padded with zeros.
    pub fn step_toward(&mut self, level_sets: &[u32], p: DVec3) -> (DVec3, [DVec3; 3]) {
        let mut planes = TangentPlanes::default();
        for level_set in level_sets {
            let Contact { distance, normal } = self.contact(*level_set, p);
            planes.add(distance, normal, LEAST_SINE);
        }
        (planes.step, planes.basis)
    }

    /// Fails if an expression had no value.
    pub fn check(&mut self) -> Result<()> {
        self.level_sets.check().and(self.fill.batch.log.check())
    }
}

impl SignOracle for BallJudge<'_, '_> {
    fn side(&mut self, level_set: u32) -> Option<bool> {
        let Interval { low, high } = self.range(level_set);
        (low > 0.0 || high < 0.0).then_some(low > 0.0)
    }

    fn range(&mut self, level_set: u32) -> Interval {
        self.evaluator.level_sets.range(level_set, self.center, self.radius)
    }
}
