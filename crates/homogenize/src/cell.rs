//! Samples a scene into the means of each voxel.
//!
//! The sampler's averages place every surface to 1/4096 of a voxel, and are all that a voxel of pure
//! materials needs. They cannot tell a blend from an interface, and a blend has its own mixing
//! rule. So where a scene may be graded, the properties are also taken at a lattice of points.

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning};
use isograde_core::model::Model;
use isograde_core::model::anisotropy::TensorKind;
use isograde_core::model::fill::Fill;
use isograde_core::model::mixing::{MixedProperty, TensorMixer};
use isograde_core::model::property::Property;
use isograde_core::{parallel, run};
use isograde_sample::{Block, Grid, Region, SampleOptions, Sampler};
use isograde_scene::Scene;

use super::directional_cell::{self, DirectionalVoxel};
use super::means::{Conductor, ElasticLaminate, Means, PointProperties};

/// The properties that are read, in the order that [`phase`] takes them.
const PROPERTIES: [Property; 6] = [
    Property::Conductivity,
    Property::YoungsModulus,
    Property::PoissonRatio,
    Property::BulkModulus,
    Property::ThermalExpansion,
    Property::Density,
];
/// The most values, over all fields, that are sampled at a time.
const BLOCK_VALUES: usize = 1 << 22;
/// Voxels in one task.
const TASK: usize = 1 << 12;
/// A smaller share of a voxel than the sampler resolves is only rounding.
pub const ROUNDING: f32 = 1.0 / 8192.0;
/// Lattice points in each voxel of a graded scene: usually, and on a grid of more voxels than
/// `FINE_GRID`.
const POINTS: [usize; 2] = [64, 16];
const FINE_GRID: usize = 1 << 20;
/// The generating vector of the rank-1 lattice. With it the points differ in every coordinate, and
/// lie far apart.
const STRIDES: [usize; 3] = [1, 19, 29];

/// Which properties all the materials have, and so which can be homogenized.
#[derive(Clone, Copy)]
pub struct AvailableProperties {
    /// They have `conductivity`.
    pub conductivity: bool,
    /// They have both `youngs_modulus` and `poisson_ratio`.
    pub stiffness: bool,
    /// They have `thermal_expansion`, and the elastic constants that weight it.
    pub expansion: bool,
    /// They have `density`.
    pub density: bool,
    /// Whether any of those tensors has directions.
    pub has_directions: bool,
}

/// A periodic cell, sampled voxel by voxel.
pub struct Cell {
    /// For each voxel, with x running fastest. Empty if conduction is not to be solved.
    pub conductors: Vec<Conductor>,
    /// In the same order. Empty if elasticity is not to be solved.
    pub layers: Vec<ElasticLaminate>,
    /// For each voxel, a bit for each material that it holds. The 32nd and later share the last
    /// bit.
    pub materials: Vec<u32>,
    /// For each voxel, its tensors. Empty unless the materials have directions.
    pub directional: Vec<DirectionalVoxel>,
    /// Over the whole cell.
    pub means: Means,
    /// The share of the cell that the object takes, then each material.
    pub shares: Vec<f64>,
    pub warnings: Vec<Warning>,
}

/// Sums over those of a voxel's lattice points that lie within the object.
#[derive(Clone, Copy, Default)]
struct LatticeSums {
    sums: Means,
    count: u32,
    /// Whether any of them lies in a blend, or in a material whose properties vary.
    is_graded: bool,
}

/// Turns a sampled block into the means of its voxels. The block's fields are, in order: the
/// occupancy or the distance, each material's fraction, and the sampled properties.
struct MeansReader<'a> {
    model: &'a Model,
    /// The indices in `PROPERTIES` of those that are sampled.
    properties: Vec<usize>,
    /// The means of each material on its own. `None` for one whose properties vary from place to
    /// place.
    pure: Vec<Option<Means>>,
}

impl AvailableProperties {
    /// Finds which properties a model's materials have. One that only some of them have counts as
    /// absent, and is also returned by name, with the error that says what is missing.
    pub fn of(model: &Model) -> (Self, Vec<(&'static str, Error)>) {
        let (mut gaps, named) = (Vec::new(), model.property_names());
        let mut has = |what, own: &[Property], also: &[Property]| {
            let directional = |own: &Property| {
                TensorKind::of_property(own.name()).filter(|kind| model.is_directional(*kind))
            };
            if !own.iter().any(|own| named.contains(&own.name()) || directional(own).is_some()) {
                return false;
            }
            let gap = own.iter().chain(also).find_map(|own| match directional(own) {
                Some(kind) => TensorMixer::new(model, &[kind]).err(),
                None => MixedProperty::new(model, own.name()).err(),
            });
            gap.map(|gap| gaps.push((what, gap))).is_none()
        };
        let elastic = [Property::YoungsModulus, Property::PoissonRatio];
        let mut given = Self {
            conductivity: has("conductivity", &[Property::Conductivity], &[]),
            stiffness: has("stiffness", &elastic, &[]),
            expansion: has("thermal expansion", &[Property::ThermalExpansion], &elastic),
            density: has("density", &[Property::Density], &[]),
            has_directions: false,
        };
        given.has_directions = given.tensors().any(|kind| model.is_directional(kind));
        (given, gaps)
    }

    /// The tensors among them.
    pub fn tensors(self) -> impl Iterator<Item = TensorKind> {
        let is_given = [self.stiffness, self.conductivity, self.expansion];
        TensorKind::ALL.into_iter().filter(move |kind| is_given[*kind as usize])
    }
}

/// Averages the `given` properties over each voxel. `tick` is called after each block.
pub fn sample(
    scene: &Scene,
    grid: Grid,
    given: AvailableProperties,
    tick: &dyn Fn(),
) -> Result<Cell> {
    let directional = given.has_directions.then(|| directional_cell::sample(scene, grid, given));
    let (directional, of_tensors): (Vec<_>, Vec<Means>) =
        directional.transpose()?.into_iter().flatten().unzip();
    let reader = MeansReader::new(&scene.model, given);
    let sampler = |solid: &str| {
        let properties = reader.properties.iter().map(|index| PROPERTIES[*index].name());
        let fields = [solid, "fractions"].into_iter().chain(properties);
        Sampler::of_solid(scene, grid, &SampleOptions::with_fields(fields))
    };
    let (averages, mut points) = (sampler("occupancy")?.averaging(), sampler("distance")?);
    let voxels = grid.region().voxels();
    let mut cell = Cell {
        conductors: Vec::with_capacity(if given.conductivity { voxels } else { 0 }),
        layers: Vec::with_capacity(if given.stiffness { voxels } else { 0 }),
        materials: Vec::with_capacity(voxels),
        directional,
        means: Means::default(),
        shares: vec![0.0; 1 + reader.pure.len()],
        warnings: Vec::new(),
    };
    let is_sharp = is_sharp(&scene.model.fill) && scene.model.variables.is_empty();
    let point_count = if is_sharp { 0 } else { POINTS[usize::from(voxels > FINE_GRID)] };
    let shape = grid.region().contiguous_shape(BLOCK_VALUES / averages.arrays.len());
    for region in grid.region().pieces(shape) {
        let hits = reader.hits(&mut points, grid, region, point_count)?;
        let mut block = Block::new(&averages.arrays, region)?;
        averages.resample(&mut block)?;
        let fields = columns(&block);
        let means = parallel::map(region.voxels(), |at| {
            let own = reader.means(&fields, at, hits.get(at));
            of_tensors
                .get(cell.materials.len() + at)
                .map_or(own, |bounds| bounds.with_density(own.density))
        });
        cell.materials.extend(parallel::map(region.voxels(), |at| reader.materials(&fields, at)));
        for own in &means {
            cell.conductors.extend(given.conductivity.then(|| own.conductor()));
            cell.layers.extend(given.stiffness.then(|| own.layers()));
            cell.means.add(own, 1.0 / voxels as f64);
        }
        for (field, share) in cell.shares.iter_mut().enumerate() {
            let of_solid = |at: usize| if field == 0 { 1.0 } else { fields[field][at] };
            let own = fields[0].iter().enumerate().map(|(at, solid)| solid * of_solid(at));
            *share += own.map(f64::from).sum::<f64>() / voxels as f64;
        }
        tick();
    }
    cell.warnings = averages.take_log();
    Ok(cell)
}

/// Whether every point is sure to be of one material.
fn is_sharp(fill: &Fill) -> bool {
    match fill {
        Fill::Material(_) => true,
        Fill::Oriented(oriented) => is_sharp(&oriented.fill),
        Fill::Layers { base, layers } => {
            is_sharp(base) && layers.iter().all(|own| own.transition == 0.0 && is_sharp(&own.fill))
        }
        _ => false,
    }
}

fn columns(block: &Block) -> Vec<&[f32]> {
    (0..block.field_count()).map(|field| block.values(field)).collect()
}

/// Converts values in the order of [`PROPERTIES`] to bulk and shear moduli.
fn phase([conductivity, young, poisson, bulk, expansion, density]: [f64; 6]) -> PointProperties {
    // Young's modulus and Poisson's ratio do not fix the bulk modulus of a fluid.
    let is_fluid = poisson as f32 >= 0.5;
    let bulk = if is_fluid { bulk } else { young / (3.0 - 6.0 * poisson) };
    PointProperties { conductivity, bulk, shear: young / (2.0 + 2.0 * poisson), expansion, density }
}

impl<'a> MeansReader<'a> {
    fn new(model: &'a Model, given: AvailableProperties) -> Self {
        // Tensors with directions are sampled apart.
        let scalars = [given.conductivity, given.stiffness, given.expansion];
        let [conductivity, stiffness, expansion] =
            scalars.map(|is_given| is_given && !given.has_directions);
        let density = given.density;
        let has_bulk = stiffness && MixedProperty::new(model, Property::BulkModulus.name()).is_ok();
        let is_read = [conductivity, stiffness, stiffness, has_bulk, expansion, density];
        let pure = model.materials.iter().enumerate().map(|(index, material)| {
            let varies = model.variables.iter().any(|own| own.material == index);
            let value =
                |at: usize| material.property(PROPERTIES[at].name()).filter(|_| is_read[at]);
            (!varies).then(|| Means::of(phase(std::array::from_fn(|at| value(at).unwrap_or(0.0)))))
        });
        let properties = (0..PROPERTIES.len()).filter(|at| is_read[*at]).collect();
        Self { model, properties, pure: pure.collect() }
    }

    fn fractions<'b>(&self, fields: &'b [&'b [f32]]) -> &'b [&'b [f32]] {
        &fields[1..=self.model.materials.len()]
    }

    fn materials(&self, fields: &[&[f32]], at: usize) -> u32 {
        let present = (0..).zip(self.fractions(fields)).filter(|(_, own)| own[at] >= ROUNDING);
        present.fold(0, |bits, (index, _)| bits | 1 << (u32::BITS - 1).min(index))
    }

    /// The properties at one sample, as the sampler has mixed them by the scene's rules.
    fn mixed(&self, fields: &[&[f32]], at: usize) -> Means {
        let mut values = [0.0; PROPERTIES.len()];
        for (index, field) in self.properties.iter().zip(&fields[1 + self.pure.len()..]) {
            values[*index] = f64::from(field[at]);
        }
        Means::of(phase(values))
    }

    /// Sums the properties at `count` lattice points in each voxel of a region. The whole grid is
    /// shifted to each point in turn and sampled there. Empty if `count` is zero.
    fn hits(
        &self,
        sampler: &mut Sampler,
        grid: Grid,
        region: Region,
        count: usize,
    ) -> Result<Vec<LatticeSums>> {
        let mut hits = vec![LatticeSums::default(); if count > 0 { region.voxels() } else { 0 }];
        let mut block = Block::new(&sampler.arrays, region)?;
        for point in 0..count {
            run::checkpoint()?;
            let steps = DVec3::from(STRIDES.map(|stride| (point * stride % count) as f64));
            sampler.grid.origin =
                grid.origin + ((steps + 0.5) / count as f64 - 0.5) * grid.extent();
            sampler.resample(&mut block)?;
            let fields = columns(&block);
            parallel::tasks(hits.chunks_mut(TASK).enumerate(), |(task, hits)| {
                for (at, hits) in (task * TASK..).zip(hits).filter(|(at, _)| fields[0][*at] >= 0.0)
                {
                    let whole = self.fractions(&fields).iter().position(|own| own[at] >= 1.0);
                    let pure = whole.and_then(|material| self.pure[material]);
                    hits.sums.add(&pure.unwrap_or_else(|| self.mixed(&fields, at)), 1.0);
                    hits.count += 1;
                    hits.is_graded |= pure.is_none();
                }
            });
        }
        Ok(hits)
    }

    /// A voxel's means: from the lattice points if any found a grading, or else from the volume
    /// fractions of its materials. The rest of the voxel is void.
    fn means(&self, fields: &[&[f32]], at: usize, hits: Option<&LatticeSums>) -> Means {
        let solid = match fields[0][at] {
            share if share < ROUNDING => 0.0,
            share if share > 1.0 - ROUNDING => 1.0,
            share => f64::from(share),
        };
        let mut means = Means::default();
        means.add(&Means::of(PointProperties::default()), 1.0 - solid);
        if let Some(hits) = hits.filter(|hits| hits.is_graded) {
            means.add(&hits.sums, solid / f64::from(hits.count));
            return means;
        }
        let fractions = self.fractions(fields).iter().map(|own| own[at]);
        let present = fractions.zip(&self.pure).filter(|(fraction, _)| *fraction >= ROUNDING);
        let total: f64 = present.clone().map(|(fraction, _)| f64::from(fraction)).sum();
        for (fraction, pure) in present {
            // No point has hit a sliver of a material that varies, so the voxel's centre stands in.
            let own = pure.unwrap_or_else(|| self.mixed(fields, at));
            means.add(&own, solid * f64::from(fraction) / total);
        }
        means
    }
}
