//! The fields that a mesh follows: the materials' fractions, and the size that the user asks for.

use std::collections::HashMap;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::{brief, brief_point};
use isograde_core::model::fill::Fill;
use isograde_eval::{Cells, Probe, scattered};

use super::SIZE_BY;
use super::adapt::LONG;
use super::background::LogicTable;
use super::domain::Domain;
use super::draft::DraftMesh;
use super::edit::Mesher;
use super::targets::MeshTargets;
use crate::values::point_columns;

/// Remembers the fields' values at the lattice's nodes.
pub struct Fields<'a> {
    domain: &'a Domain<'a>,
    targets: &'a MeshTargets,
    /// By zone and node.
    mixtures: HashMap<(u64, u32), Vec<f64>>,
    /// By node, the size that `--size-by` asks for, or infinity.
    asked: Vec<f64>,
}

impl<'a> Fields<'a> {
    /// The longest edge of a bisected element is about this many times its typical one.
    pub const LATTICE_SLACK: f64 = 1.35;

    pub fn new(domain: &'a Domain, targets: &'a MeshTargets) -> Self {
        Self { domain, targets, mixtures: HashMap::new(), asked: Vec::new() }
    }

    /// The size that the fields ask of each of these elements.
    pub fn sizes(
        &mut self,
        draft: &DraftMesh,
        logic_table: &LogicTable,
        cells: &[u32],
    ) -> Result<Vec<f64>> {
        let complex = draft.cells();
        let fresh: Vec<DVec3> =
            draft.nodes[self.asked.len()..].iter().map(|node| node.at).collect();
        self.asked.extend(asked_sizes(self.domain, self.targets, &fresh)?);
        let asked = |cell: &u32| {
            let sizes = complex.nodes(*cell).iter().map(|node| self.asked[*node as usize]);
            sizes.fold(f64::INFINITY, f64::min)
        };
        let mut sizes: Vec<f64> = cells.iter().map(asked).collect();
        let Some(step) = self.targets.fraction_step else { return Ok(sizes) };

        let mut graded = Vec::new();
        for (index, cell) in cells.iter().enumerate() {
            logic_table.get(complex.label(*cell)).visit_zones(&mut |zone| {
                graded.extend(self.domain.graded_fill(zone).map(|_| (index, zone >> 32 << 32)));
            });
        }
        let at_nodes = |(index, zone): &(usize, u64)| {
            let zone = *zone;
            complex.nodes(cells[*index]).iter().map(move |node| (zone, *node))
        };
        self.cache_mixtures(draft, graded.iter().flat_map(at_nodes).collect())?;
        for pair in &graded {
            let change =
                spread(&at_nodes(pair).map(|key| &self.mixtures[&key][..]).collect::<Vec<_>>());
            let length = draft.longest_edge(cells[pair.0]).1.sqrt();
            let size = length * step / change / Self::LATTICE_SLACK;
            sizes[pair.0] = sizes[pair.0].min(size.max(self.targets.least_graded_size));
        }
        Ok(sizes)
    }

    /// The least size that `--size-by` has asked for at any node.
    pub fn least_asked(&self) -> f64 {
        self.asked.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// Evaluates and caches the mixture for each of these zones and nodes that has none yet.
    fn cache_mixtures(&mut self, draft: &DraftMesh, mut keys: Vec<(u64, u32)>) -> Result<()> {
        keys.retain(|key| !self.mixtures.contains_key(key));
        keys.sort_unstable();
        keys.dedup();
        let places = keys
            .iter()
            .filter_map(|(zone, node)| Some((self.domain.graded_fill(*zone)?, draft.at(*node))));
        let mixtures = mixtures(self.domain, &places.collect::<Vec<_>>())?;
        self.mixtures.extend(keys.into_iter().zip(mixtures));
        Ok(())
    }
}

impl Mesher<'_> {
    /// The edges along which a fraction changes by more than `step`, each with the size that it
    /// needs.
    pub fn steep_edges(&self, step: f64) -> Result<Vec<([u32; 2], f64)>> {
        /// Edges a little shorter than the limit are not split again by the next small change.
        const MARGIN: f64 = 0.9;
        let (draft, cells) = (&self.draft, self.draft.cells());
        let zone = |cell: u32| self.features.zones[cells.label(cell) as usize];
        let graded: Vec<u32> =
            cells.ids().filter(|cell| self.domain.graded_fill(zone(*cell)).is_some()).collect();
        let mut fields = Fields::new(self.domain, self.targets);
        let keys = graded
            .iter()
            .flat_map(|cell| cells.nodes(*cell).iter().map(|node| (zone(*cell), *node)));
        fields.cache_mixtures(draft, keys.collect())?;
        let mut sizes = Vec::new();
        for cell in graded {
            for [a, b] in cells.edges_of(cell) {
                let change = spread(&[a, b].map(|node| &fields.mixtures[&(zone(cell), node)][..]));
                if change > step && draft.at(a).distance(draft.at(b)) > self.targets.min_size {
                    let size = MARGIN * draft.at(a).distance(draft.at(b)) * step / change / LONG;
                    sizes.push(([a, b], size));
                }
            }
        }
        Ok(sizes)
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
fn asked_sizes(domain: &Domain, targets: &MeshTargets, points: &[DVec3]) -> Result<Vec<f64>> {
    if !targets.has_size_field {
        return Ok(vec![f64::INFINITY; points.len()]);
    }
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
