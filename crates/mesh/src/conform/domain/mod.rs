//! What is meshed: the level sets of the object and of its fill's regions, and the zones between
//! them.
//!
//! A zone is a part of the object where one fill holds without a jump. Its number has that fill's
//! index, from 1, in its upper half; zero is void.

pub mod bands;
mod evaluator;
pub mod fields;
mod logic_table;
mod zoning;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::Aabb;
use isograde_core::model::fill::Fill;
use isograde_core::model::shape::{Shape, ShapeId};
use isograde_eval::Program;
use isograde_eval::level_sets::{LevelSets, Logic, Splitter};
use isograde_sample::solid_bounds;
use isograde_scene::Scene;

use self::bands::Bands;
pub use self::evaluator::DomainEvaluator;
pub use self::logic_table::LogicTable;
use self::zoning::{Zoning, regions};

/// A point this near a level set, as a share of the object's size, lies on it.
const ON_LEVEL_SET: f64 = 1e-10;

/// Whether a level set is curved, and its number.
pub type Rank = (bool, u32);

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
    /// For each set whose outline is to be cut into the surface, the logic of the shape that has
    /// it.
    pub outlines: Vec<(ShapeId, Logic)>,
    /// The fill of each zone. The first are the pure materials.
    fills: Vec<Option<&'a Fill>>,
    /// Further level sets and zones, which divide the graded fills.
    pub bands: Bands<'a>,
    /// By fill, the logic that gives the band at a point. It is empty unless bands are meshed.
    band_logic: Vec<Logic>,
    pub bounds: Aabb,
    /// By axis, whether each end of the bounds is a flat face that the lattice can end on.
    pub walls: [[bool; 2]; 3],
    /// How far the lattice must reach past the bounds, along each axis.
    pub margin: DVec3,
    pub is_flat: bool,
    /// Lengths below this are rounding.
    pub noise: f64,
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
        let bounding = shapes.len();
        let sets: Vec<ShapeId> = model.set_shapes().filter(|_| zones == Zones::Fills).collect();
        shapes.extend(sets.iter().map(|set| match model.shapes[*set] {
            Shape::Trim { region, .. } => region,
            _ => *set,
        }));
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
        let of_object = splitter.count() as u32;
        let outlines = sets.into_iter().zip(bounding..);
        let outlines = outlines.map(|(set, index)| (set, splitter.shape(index))).collect();
        let level_sets = splitter.finish(bounding);
        let noise =
            ON_LEVEL_SET * bounds.size().length() + 64.0 * f64::EPSILON * bounds.center().length();
        let mut domain = Self {
            scene,
            program: Program::of_solid(model, &[])?,
            logic: Logic::First(vec![Logic::All(solid), inside, Logic::FALSE]),
            outlines,
            level_sets,
            fills,
            bands: Bands::default(),
            band_logic: Vec::new(),
            bounds,
            walls: [[false; 2]; 3],
            margin: DVec3::ZERO,
            is_flat: scene.is_flat(),
            noise,
        };
        domain.find_walls(of_object);
        if let Zones::Bands(steps) = zones {
            domain.find_bands(steps)?;
        }
        Ok(domain)
    }

    /// Marks each end of the bounds that lies in a plane of the object, and moves it exactly there.
    /// The first `count` level sets are the object's.
    fn find_walls(&mut self, count: u32) {
        for (axis, place) in (0..count).filter_map(|s| self.level_sets.across_axis(s)) {
            for (end, corner) in
                [&mut self.bounds.min, &mut self.bounds.max].into_iter().enumerate()
            {
                if (corner[axis] - place).abs() <= self.noise {
                    (corner[axis], self.walls[axis][end]) = (place, true);
                }
            }
        }
    }

    /// Makes room for solid up to this far outside the bounds, but for periodic axes.
    pub fn widen(&mut self, by: f64, periodic: [bool; 3]) {
        for axis in (0..self.axes()).filter(|axis| !periodic[*axis]) {
            (self.margin[axis], self.walls[axis]) = (by, [false; 2]);
        }
    }

    pub fn evaluator(&self) -> DomainEvaluator<'_> {
        DomainEvaluator::new(self)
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

    /// The logic that divides a zone into bands, if it is graded and bands are meshed.
    pub fn bands_of(&self, zone: u64) -> Option<&Logic> {
        self.band_logic.get(fill_index(zone)?).filter(|logic| logic.known() != Some(zone))
    }

    pub fn has_bands(&self) -> bool {
        !self.bands.boundaries.is_empty()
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
    pub fn rank(&self, level_set: u32) -> Rank {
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
        return Err(Error::empty_object("the object is empty, so there is nothing to mesh"));
    }
    Ok(bounds)
}
