//! Decides which bricks of an OpenVDB tree hold anything, and samples those.
//!
//! Indices are OpenVDB's, with 0 at the grid's first voxel. The band reaches past the grid, so the
//! sampler's own grid starts one brick earlier. Where `bounds` cut the object, its walls close the
//! level set, and nothing beyond them is sampled.

mod leaves;

use glam::{DVec3, I64Vec3, Vec3};
use isograde_core::error::{Error, Result};
use isograde_core::math::{Aabb, largest_stretch};
use isograde_core::model::Model;
use isograde_core::model::primitive::Primitive;
use isograde_core::model::shape::Shape;
use isograde_core::parallel;
use isograde_eval::{Balls, CELLS, GEOMETRY, Program, PruneResult, Pruner};
use isograde_sample::{
    Block, Grid, Outside, Quantity, Region, SampleOptions, Sampler, Sign, ValueType,
};

use self::leaves::SampledBrick;
use super::changes::Changes;
use super::node::{BRICK, BRICK_SLOTS, Encoder, LEAF, Leaf, Slot, TOP, place};

/// The band's half width in voxels, as OpenVDB's own tools make it.
const HALF_WIDTH: f64 = 3.0;
/// Near a corner, a field may fall short of the distance by up to this factor.
const SHORTFALL: f64 = 2.0;
/// The sampler's first field is the distance.
const DISTANCE: usize = 0;

/// One grid of the file.
pub struct VdbGrid {
    pub name: String,
    /// OpenVDB's class of grid: `level set`, `fog volume` or `unknown`.
    pub class: &'static str,
    pub components: usize,
    background: f32,
    /// The index of its field among the sampler's.
    field: usize,
    /// Its values come from memory, and may be other than zero anywhere in the grid.
    is_changed: bool,
}

/// Where a brick lies relative to the object. It is `Crossed` unless it is sure to be clear of the
/// whole narrow band.
#[derive(Clone, Copy, PartialEq)]
pub enum BrickLocation {
    Outside,
    Inside,
    Crossed,
}

/// Samples the file's grids, one brick at a time.
pub struct Bricks<'a> {
    pub sampler: Sampler,
    pub vdb_grids: Vec<VdbGrid>,
    grid: Grid,
    program: Program,
    block: Block,
    /// The narrow band's half width, in the scene's unit.
    band: f32,
    /// The first and the last index of the grid, widened by the band.
    reach: [I64Vec3; 2],
    /// The first and the last index that may be sampled: the grid itself if `is_cut`, or else
    /// `reach`.
    window: [I64Vec3; 2],
    /// Whether the grid's walls cut the object, and so close the level set.
    is_cut: bool,
    /// The field of the gradient, if the distance is to be divided by its slope.
    slopes: Option<usize>,
    changes: Option<&'a Changes<'a>>,
}

impl VdbGrid {
    pub fn encoder(&self, is_zipped: bool) -> Encoder {
        Encoder { components: self.components, background: self.background, is_zipped }
    }
}

impl<'a> Bricks<'a> {
    pub fn new(asked: &Sampler, changes: Option<&'a Changes>) -> Result<Self> {
        let (scene, grid) = (&asked.scene, asked.grid);
        let axes = I64Vec3::new(1, 1, i64::from(!grid.is_flat));
        let band = HALF_WIDTH * grid.extent().max_element();
        let margin = (band / grid.spacing).ceil().as_i64vec3().min(I64Vec3::splat(BRICK)) * axes;
        let last = I64Vec3::from(grid.counts.map(|count| count as i64 - 1));
        let is_changed = |field: usize| changes.is_some_and(|changes| changes.has(field));
        let distance = asked.arrays.iter().position(|array| array.name == "distance");
        // A distance that was changed is known only within the grid.
        let is_cut = scene.grid.bounds.is_some() || distance.is_some_and(is_changed);
        let reach = [-margin, last + margin];

        let is_warped = may_not_be_distance(&scene.model);
        let names = asked.arrays.iter().map(|array| array.name.as_str());
        let names = ["distance"].into_iter().chain(names).chain(is_warped.then_some("gradient"));
        let mut options = SampleOptions::with_fields(names);
        options.sign = Sign::NegativeInside;
        options.outside = if asked.selection.extend { Outside::Extend } else { Outside::Zero };
        let origin = grid.origin - (BRICK * axes).as_dvec3() * grid.spacing;
        let counts = (last + 1 + margin + BRICK * axes).to_array().map(|count| count as usize);
        let sampler = Sampler::new(scene, Grid { origin, counts, ..grid }, &options)?;

        let field_of = |name: &str| sampler.arrays.iter().position(|array| array.name == name);
        let mut vdb_grids = Vec::new();
        for (array, (_, quantity)) in asked.arrays.iter().zip(&asked.selection.fields) {
            let field = field_of(&array.name).unwrap_or(DISTANCE);
            let (class, background) = match quantity {
                _ if field == DISTANCE => ("level set", band as f32),
                Quantity::Fraction(_) | Quantity::Occupancy => ("fog volume", 0.0),
                _ => ("unknown", 0.0),
            };
            let is_vector = matches!(array.value_type, ValueType::Vector | ValueType::Rgba);
            let components = if is_vector { 3 } else { 1 };
            let (name, is_changed) = (array.name.clone(), is_changed(vdb_grids.len()));
            vdb_grids.push(VdbGrid { name, class, components, background, field, is_changed });
        }
        Ok(Self {
            block: Block::new(
                &sampler.arrays,
                Region::whole(counts.map(|n| n.min(BRICK as usize))),
            )?,
            program: Program::of_solid(&scene.model, &[])?,
            slopes: field_of("gradient").filter(|_| is_warped),
            window: if is_cut { [I64Vec3::ZERO, last] } else { reach },
            band: band as f32,
            sampler,
            vdb_grids,
            grid,
            reach,
            is_cut,
            changes,
        })
    }

    pub fn count(&self) -> usize {
        let [first, last] = self.reach.map(|end| end.div_euclid(I64Vec3::splat(BRICK)));
        (last - first + 1).element_product() as usize
    }

    /// The corners of the top nodes.
    pub fn tops(&self) -> Vec<I64Vec3> {
        corners(self.reach, TOP)
    }

    /// The corner of each brick of a top node, and where that brick lies.
    pub fn within(&self, top: I64Vec3) -> Vec<(I64Vec3, BrickLocation)> {
        let corners = corners([top.max(self.reach[0]), (top + TOP - 1).min(self.reach[1])], BRICK);
        let model = &self.sampler.scene.model;
        let locations =
            model.with_room(|| parallel::tasks(corners.chunks(CELLS), |some| self.locations(some)));
        corners.into_iter().zip(locations.concat()).collect()
    }

    /// Classifies up to [`CELLS`] bricks by bounds on the distance, without sampling. With changed
    /// fields nothing is sure, so all count as crossed.
    fn locations(&self, corners: &[I64Vec3]) -> Vec<BrickLocation> {
        if self.changes.is_some() {
            return vec![BrickLocation::Crossed; corners.len()];
        }
        let margin = DVec3::splat(SHORTFALL * f64::from(self.band));
        let around = |corner: &I64Vec3| {
            let ends = self.sampled_part(*corner).map(|end| self.grid.point(end.as_dvec3() + 0.5));
            Aabb::around(ends).grown(margin)
        };
        let boxes: Vec<Aabb> = corners.iter().map(around).collect();
        let span = self.sampler.grid.bounds().size().length().max(self.program.size);
        let mut verdict = PruneResult::default();
        let balls = Balls::around(&boxes, span);
        Pruner::for_single_precision(&self.program).prune(
            &self.program.tape,
            0..1,
            &balls,
            &mut verdict,
        );
        let side = |(cell, corner): (usize, &I64Vec3)| {
            if verdict.outside(GEOMETRY).has(cell) {
                BrickLocation::Outside
            } else if verdict.inside(GEOMETRY).has(cell) && self.is_clear(*corner, BRICK) {
                BrickLocation::Inside
            } else {
                BrickLocation::Crossed
            }
        };
        corners.iter().enumerate().map(side).collect()
    }

    /// The first and last index to sample for a brick. Beyond the window, that is its nearest layer.
    fn sampled_part(&self, corner: I64Vec3) -> [I64Vec3; 2] {
        [corner, corner + BRICK - 1].map(|end| end.clamp(self.window[0], self.window[1]))
    }

    /// Whether a cube of voxels lies in the window, and further than the band from any wall.
    fn is_clear(&self, corner: I64Vec3, side: i64) -> bool {
        let margin = self.window[0] - self.reach[0];
        let (first, last) = (self.window[0] + margin, self.window[1] - margin);
        corner.cmpge(first).all() && (corner + side - 1).cmple(last).all()
    }

    /// Samples a brick. Returns its leaves for each grid of the file, or a single uniform leaf that
    /// stands for all of them.
    pub fn leaves(
        &mut self,
        corner: I64Vec3,
        side: BrickLocation,
        is_zipped: bool,
    ) -> Result<Vec<Vec<Leaf>>> {
        let has_only_distance = self.vdb_grids.iter().all(|vdb_grid| vdb_grid.field == DISTANCE);
        let for_all = match side {
            BrickLocation::Outside => Some(Slot::Background),
            BrickLocation::Inside if has_only_distance => Some(Slot::Inside),
            _ => None,
        };
        if let Some(slot) = for_all {
            return Ok(self.vdb_grids.iter().map(|_| vec![Leaf::Uniform(slot)]).collect());
        }
        let [first, last] = self.sampled_part(corner);
        let shift = I64Vec3::new(BRICK, BRICK, if self.grid.is_flat { 0 } else { BRICK });
        let [start, counts] =
            [first + shift, last - first + 1].map(|index| index.to_array().map(|own| own as usize));
        self.block.region = Region { start, counts };
        self.sampler.resample(&mut self.block)?;
        self.finish_block([first, last]);

        let sampled = SampledBrick::new(self, first, last);
        let leaves = parallel::map(BRICK_SLOTS.pow(3) as usize, |index| {
            sampled.leaves(corner + place(index, BRICK_SLOTS) * LEAF, is_zipped)
        });
        let mut by_grid: Vec<Vec<Leaf>> = self.vdb_grids.iter().map(|_| Vec::new()).collect();
        for own in leaves {
            let own = own.map_err(|cause| Error::failure(format!("cannot compress: {cause}")))?;
            by_grid.iter_mut().zip(own).for_each(|(vdb_grid, leaf)| vdb_grid.push(leaf));
        }
        Ok(by_grid)
    }

    /// Divides the distance by its slope where that is needed, and puts the changed fields in.
    fn finish_block(&mut self, ends: [I64Vec3; 2]) {
        let mut fields: Vec<&mut [u8]> = self.block.bytes_mut().collect();
        let pair = self.slopes.and_then(|own| fields.get_disjoint_mut([DISTANCE, own]).ok());
        if let Some([distances, gradients]) = pair {
            let distances: &mut [f32] = bytemuck::cast_slice_mut(distances);
            let gradients: &[[f32; 3]] = bytemuck::cast_slice(gradients);
            for (distance, gradient) in distances.iter_mut().zip(gradients) {
                *distance /= Vec3::from(*gradient).length().max(f32::MIN_POSITIVE);
            }
        }
        let Some(changes) = self.changes else { return };
        for (asked, vdb_grid) in self.vdb_grids.iter().enumerate().filter(|(_, own)| own.is_changed)
        {
            changes.copy(asked, ends, fields[vdb_grid.field]);
        }
    }
}

/// The corners of the cubes of this side that cover a box of indices, with z running fastest.
fn corners([first, last]: [I64Vec3; 2], side: i64) -> Vec<I64Vec3> {
    let along = |axis: usize| first[axis].div_euclid(side)..=last[axis].div_euclid(side);
    let mut corners = Vec::new();
    for x in along(0) {
        for y in along(1) {
            corners.extend(along(2).map(|z| I64Vec3::new(x, y, z) * side));
        }
    }
    corners
}

/// Whether the geometry's field may be far steeper or flatter than a distance.
fn may_not_be_distance(model: &Model) -> bool {
    /// Rounding in a rotation stretches less than this.
    const UNIFORM: f64 = 1.000_001;
    let (mut pending, mut seen) = (vec![model.geometry], std::collections::HashSet::new());
    while let Some(id) = pending.pop() {
        match &model.shapes[id] {
            Shape::Function { .. } | Shape::Warped(..) => return true,
            Shape::Primitive { primitive: Primitive::Volume(_), .. } => return true,
            Shape::Placed { placement, gain, .. }
                if largest_stretch(&placement.matrix3) > gain * UNIFORM =>
            {
                return true;
            }
            shape => pending.extend(shape.children().filter(|child| seen.insert(*child))),
        }
    }
    false
}
