//! The body-centred cubic lattice: its signs, its cut edges, and the warping of points that lie
//! too near a cut.

use std::collections::HashMap;

use glam::DVec3;
use rayon::prelude::*;

use super::quality::{quality, signed_volume};
use super::{Tets, stencil};
use crate::error::{Error, Result};
use crate::mesh::body::Body;
use crate::sample::{Grid, Region, SampleOptions, Sampler};

/// A cut nearer than this share of a long or a short edge draws the lattice point to it.
/// These are the paper's values for dihedral angles from 9.0° to 160.6°.
const LONG_LIMIT: f64 = 0.24999;
const SHORT_LIMIT: f64 = 0.41189;

/// In half voxels from the grid's origin: all even at a voxel's corner, all odd at its centre.
pub type Site = [isize; 3];

pub struct Lattice<'a> {
    grid: &'a Grid,
    /// The corners of the voxels, with one more layer before them. Each has the centre after it.
    cells: Region,
    /// 1 inside, 0 on the surface and −1 outside.
    signs: Vec<i8>,
    /// Sites that have moved onto the surface.
    warped: HashMap<u32, DVec3>,
    /// By the ids of the inner and the outer end. Cuts are numbered after the sites.
    cut_ids: HashMap<[u32; 2], u32>,
    cuts: Vec<DVec3>,
}

pub fn stuff(body: &Body, grid: &Grid) -> Result<Tets> {
    let mut lattice = Lattice::sample(body, grid)?;
    super::super::check_elements(6 * lattice.signs.iter().filter(|sign| **sign > 0).count())?;
    lattice.cut_and_warp(body)?;

    let cells = (0..lattice.cells.voxels()).into_par_iter();
    let batches =
        cells.fold(Default::default, |(mut sure, mut doubtful): (Vec<_>, Vec<_>), cell| {
            lattice.fill_cell(cell, &mut sure, &mut doubtful);
            (sure, doubtful)
        });
    let (sure, doubtful): (Vec<_>, Vec<_>) = batches.unzip();
    let mut elements = sure.concat();
    let doubtful = doubtful.concat();

    // An element with all four nodes on the surface may lie on either side of it.
    let corners = |element: &[u32; 4]| element.map(|id| lattice.position(id));
    let center = |element: &[u32; 4]| corners(element).iter().sum::<DVec3>() / 4.0;
    let keep = body.measure(&doubtful, center, 0.1, |gauge, e| {
        quality(corners(e)) > 1.0 && gauge.value(center(e)) > 0.0
    })?;
    elements
        .extend(doubtful.iter().zip(keep).filter_map(|(element, keep)| keep.then_some(element)));

    let count = lattice.signs.len() + lattice.cuts.len();
    let nodes = crate::mesh::pieces::renumber(
        elements.as_flattened_mut(),
        |id| lattice.position(id as u32),
        count,
    );
    Ok(Tets { nodes, elements })
}

pub fn is_long(a: Site, b: Site) -> bool {
    (a[0] - b[0]) % 2 == 0
}

fn moved(mut site: Site, axis: usize, by: isize) -> Site {
    site[axis] += by;
    site
}

impl<'a> Lattice<'a> {
    fn sample(body: &Body, grid: &'a Grid) -> Result<Self> {
        let cells = Region::whole(grid.counts.map(|count| count + 2));
        let (warped, cut_ids, cuts) = Default::default();
        let mut lattice =
            Self { grid, cells, signs: vec![-1; 2 * cells.voxels()], warped, cut_ids, cuts };
        let corners = Grid {
            origin: grid.origin - grid.spacing / 2.0,
            counts: grid.counts.map(|n| n + 1),
            ..*grid
        };
        for (parity, samples) in [(0, corners), (1, *grid)] {
            Sampler::of_solid(
                &body.evaluator.scene,
                samples,
                &SampleOptions::with_fields(["distance"]),
            )?
            .stream(|block| {
                for (position, field) in
                    block.values::<f32>(0).iter().enumerate().filter(|(_, field)| **field >= 0.0)
                {
                    let site =
                        block.region.index(position).map(|index| 2 * index as isize + parity);
                    let is_on_rim =
                        (0..3).any(|axis| site[axis] % (2 * grid.counts[axis] as isize) == 0);
                    let id = lattice.id(site) as usize;
                    lattice.signs[id] = i8::from(*field > 0.0 && !is_on_rim);
                }
                Ok::<(), Error>(())
            })?;
        }
        Ok(lattice)
    }

    pub fn id(&self, site: Site) -> u32 {
        let [x, y, z] = site.map(|halves| (halves + 2) as usize / 2);
        let [nx, ny, _] = self.cells.counts;
        (2 * (x + nx * (y + ny * z))) as u32 + (site[0] & 1) as u32
    }

    fn site(&self, id: u32) -> Site {
        self.cells.index(id as usize / 2).map(|index| 2 * index as isize - 2 + id as isize % 2)
    }

    pub fn sign(&self, site: Site) -> i8 {
        self.signs[self.id(site) as usize]
    }

    /// The id of the cut on the edge from an inner site to an outer one.
    pub fn cut(&self, inner: Site, outer: Site) -> u32 {
        self.cut_ids[&[self.id(inner), self.id(outer)]]
    }

    fn unwarped(&self, site: Site) -> DVec3 {
        self.grid.point(DVec3::from(site.map(|halves| halves as f64 / 2.0)))
    }

    pub fn position(&self, id: u32) -> DVec3 {
        match self.signs.get(id as usize) {
            None => self.cuts[id as usize - self.signs.len()],
            Some(0) if self.warped.contains_key(&id) => self.warped[&id],
            Some(_) => self.unwarped(self.site(id)),
        }
    }

    fn cut_and_warp(&mut self, body: &Body) -> Result<()> {
        let inner =
            (0..self.signs.len() as u32).into_par_iter().filter(|id| self.signs[*id as usize] > 0);
        let edges = inner.flat_map_iter(|id| {
            let site = self.site(id);
            let long = (0..6).map(move |way| moved(site, way / 2, [-2, 2][way % 2]));
            let short =
                (0..8).map(move |way| [0, 1, 2].map(|axis| site[axis] + [-1, 1][way >> axis & 1]));
            long.chain(short).filter(|other| self.sign(*other) < 0).map(move |other| [site, other])
        });
        let edges: Vec<[Site; 2]> = edges.collect();
        let ends = |edge: &[Site; 2]| edge.map(|site| self.unwarped(site));
        let cuts = body.measure(
            &edges,
            |edge| ends(edge)[0].midpoint(ends(edge)[1]),
            0.51,
            |gauge, edge| {
                let [inside, outside] = ends(edge);
                let share = gauge.crossing(inside, outside);
                (share, inside.lerp(outside, share))
            },
        )?;

        // Each site goes to its nearest cut, unless the other end of that edge has moved first.
        let nearness = |index: &usize| {
            let ([a, b], share) = (edges[*index], cuts[*index].0);
            share.min(1.0 - share) * if is_long(a, b) { 1.0 } else { 0.75f64.sqrt() }
        };
        let mut order: Vec<usize> = (0..edges.len()).collect();
        order.par_sort_by(|a, b| nearness(a).total_cmp(&nearness(b)));
        for index in order {
            let [inner, outer] = edges[index];
            let (share, point) = cuts[index];
            let limit = if is_long(inner, outer) { LONG_LIMIT } else { SHORT_LIMIT };
            if self.sign(inner) != 0 && self.sign(outer) != 0 && share.min(1.0 - share) < limit {
                let id = self.id(if share < 0.5 { inner } else { outer });
                self.signs[id as usize] = 0;
                self.warped.insert(id, point);
            }
        }
        for (edge, (_, point)) in edges.iter().zip(cuts) {
            if edge.iter().all(|site| self.sign(*site) != 0) {
                self.cut_ids.insert(
                    edge.map(|site| self.id(site)),
                    (self.signs.len() + self.cuts.len()) as u32,
                );
                self.cuts.push(point);
            }
        }
        Ok(())
    }

    /// Each lattice tetrahedron joins the centres of two voxels to an edge of the face between
    /// them.
    fn fill_cell(&self, cell: usize, sure: &mut Vec<[u32; 4]>, doubtful: &mut Vec<[u32; 4]>) {
        let center = self.site(2 * cell as u32 + 1);
        let is_within =
            |axis: usize| center[axis] > 0 && center[axis] < 2 * self.grid.counts[axis] as isize;
        for axis in 0..3 {
            let u = (axis + 1) % 3;
            let v = (axis + 2) % 3;
            let next = moved(center, axis, 2);
            if !is_within(u) || !is_within(v) || center[axis] > 2 * self.grid.counts[axis] as isize
            {
                continue;
            }
            let ring = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
                .map(|(a, b)| moved(moved(moved(center, axis, 1), u, a), v, b));
            for side in 0..4 {
                let sites = [center, next, ring[side], ring[(side + 1) % 4]];
                match sites.map(|site| self.sign(site)) {
                    [0, 0, 0, 0] => doubtful.push(sites.map(|site| self.id(site))),
                    signs if !signs.contains(&1) => {}
                    signs if !signs.contains(&-1) => sure.push(sites.map(|site| self.id(site))),
                    _ => sure.extend(
                        stencil::clipped(self, sites)
                            .into_iter()
                            .map(|element| self.upright(element)),
                    ),
                }
            }
        }
    }

    pub fn upright(&self, [a, b, c, d]: [u32; 4]) -> [u32; 4] {
        if signed_volume([a, b, c, d].map(|id| self.position(id))) < 0.0 {
            [b, a, c, d]
        } else {
            [a, b, c, d]
        }
    }
}
