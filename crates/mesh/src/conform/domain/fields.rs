//! The fields that a mesh follows: the materials' fractions, and the size that the user asks for.

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::{brief, brief_point};
use isograde_core::model::fill::Fill;
use isograde_eval::{Cells, Probe, scattered};
use rustc_hash::FxHashMap;

use super::Domain;
use crate::conform::SIZE_BY;
use crate::values::point_columns;

/// The mixtures of graded zones at points, each worked out once however often it is asked for.
pub struct MixtureCache {
    indices: FxHashMap<(u64, [u64; 3]), usize>,
    mixtures: Vec<Vec<f64>>,
}

impl MixtureCache {
    /// Evaluates each zone, which must be graded, at its point.
    pub fn new(domain: &Domain, asked: impl Iterator<Item = (u64, DVec3)>) -> Result<Self> {
        let (mut indices, mut places) = (FxHashMap::default(), Vec::new());
        for (zone, p) in asked {
            indices.entry(Self::key(zone, p)).or_insert_with(|| {
                places.extend(domain.graded_fill(zone).map(|fill| (fill, p)));
                places.len() - 1
            });
        }
        Ok(Self { indices, mixtures: mixtures(domain, &places)? })
    }

    fn key(zone: u64, p: DVec3) -> (u64, [u64; 3]) {
        // Positions on a lattice differ only in their highest bits, which the hash needs low.
        (zone >> 32, p.to_array().map(|part| part.to_bits().rotate_left(24)))
    }

    /// The most that any fraction differs between these points.
    pub fn spread(&self, zone: u64, points: impl Iterator<Item = DVec3>) -> f64 {
        let mixture = |p| &self.mixtures[self.indices[&Self::key(zone, p)]][..];
        spread(&points.map(mixture).collect::<smallvec::SmallVec<[_; 9]>>())
    }
}

/// The most that any one fraction differs between these mixtures.
pub fn spread(mixtures: &[&[f64]]) -> f64 {
    let of_material = |material: usize| {
        let shares = || mixtures.iter().map(|mixture| mixture[material]);
        shares().fold(0.0, f64::max) - shares().fold(1.0, f64::min)
    };
    (0..mixtures[0].len()).map(of_material).fold(0.0, f64::max)
}

/// The fractions that each fill gives at its point, continued past the object's surface.
pub fn mixtures(domain: &Domain, places: &[(&Fill, DVec3)]) -> Result<Vec<Vec<f64>>> {
    let (program, materials) = (&domain.program, &domain.scene.model.materials);
    scattered::map(
        program,
        places,
        |(_, p)| *p,
        0.0,
        |tape, places| {
            let mut probe = Probe::new(program);
            let mut buffers: Vec<_> = materials.iter().map(|_| probe.batch.buffer()).collect();
            let mixtures = places.iter().map(|(fill, p)| {
                probe.at(tape, *p, |batch, job| {
                    batch.fractions(job, fill, true, Cells::FIRST, &mut buffers)
                });
                buffers.iter().map(|buffer| buffer[0]).collect()
            });
            let mixtures = mixtures.collect();
            probe.batch.log.check().map(|()| mixtures)
        },
    )
}

/// The size that `--size-by` asks for at each point. Outside the object it need have no meaning.
pub fn asked_sizes(domain: &Domain, points: &[DVec3]) -> Result<Vec<f64>> {
    let columns = point_columns(domain.scene, &[SIZE_BY, "distance"], points)?;
    let sizes = columns[0].1.iter().zip(&columns[1].1).zip(points).map(|((size, depth), p)| {
        if *size > 0.0 {
            Ok(*size)
        } else if *depth > domain.noise && domain.bounds.contains(*p) {
            let (size, at) = (brief(*size, 4), brief_point(*p));
            Err(Error::input(format!("`{SIZE_BY}` must be positive, but is {size} at {at}")))
        } else {
            Ok(f64::INFINITY)
        }
    });
    sizes.collect()
}
