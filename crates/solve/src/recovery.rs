//! Averages a stress or a flux at the nodes, and estimates its error.
//!
//! The mean is taken within each zone, since the field may jump between materials. The error at a
//! node is the root mean square of the gaps between its elements' own values and the mean.
//! Neighbours can also be wrong alike, where a straight line stands for a parabola, so a corner's
//! error is at least what the field's curvature along an edge would cause.

use std::array::from_fn;

use glam::DVec3;
use isograde_core::parallel;
use rustc_hash::FxHashMap;

use super::body::{Body, NODES, Natural, Sample};
use super::materials::PointMaterial;

/// In 3D a node's mean is of so many elements that it is out by just over half their gaps, as
/// measured on a hollow ball. This share keeps a margin.
const OF_GAPS_IN_3D: f64 = 0.8;

/// The *sites* of a mesh: each node, once for each zone that it is in.
pub struct Sites {
    /// For each element, the site of each of its nodes. A node's first site has its number.
    of_elements: Vec<u32>,
    per_element: usize,
    /// Each site's node.
    pub nodes: Vec<u32>,
    /// Each site's first place in the connectivity.
    firsts: Vec<usize>,
}

/// A field with `N` components at each site.
pub struct Recovered<const N: usize> {
    pub values: Vec<[f64; N]>,
    /// The estimated error of each.
    pub errors: Vec<f64>,
}

pub fn inner<const N: usize>(first: &[f64; N], second: &[f64; N]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

pub fn norm<const N: usize>(value: &[f64; N]) -> f64 {
    inner(value, value).sqrt()
}

impl Sites {
    pub fn new(body: Body) -> Self {
        let (mesh, per_element) = (body.mesh, body.mesh.element.nodes());
        let (mut nodes, mut later): (Vec<u32>, _) =
            ((0..mesh.nodes.len() as u32).collect(), FxHashMap::default());
        let mut firsts = vec![usize::MAX; nodes.len()];
        let zone = |at: usize| mesh.zones.of_element[at / per_element];
        let of_elements = mesh.connectivity.iter().enumerate().map(|(at, &node)| {
            firsts[node as usize] = firsts[node as usize].min(at);
            if zone(firsts[node as usize]) == zone(at) {
                return node;
            }
            *later.entry((node, zone(at))).or_insert_with(|| {
                nodes.push(node);
                firsts.push(at);
                nodes.len() as u32 - 1
            })
        });
        let of_elements = of_elements.collect();
        Self { of_elements, per_element, nodes, firsts }
    }

    /// Where a site's material is taken: just within an element of its zone.
    pub fn place(&self, body: Body, site: usize) -> (usize, Natural) {
        let first = self.firsts[site];
        (first / self.per_element, body.inset(body.natural(first % self.per_element)))
    }

    pub fn of(&self, element: usize) -> &[u32] {
        &self.of_elements[element * self.per_element..][..self.per_element]
    }

    /// A field at a point of an element.
    pub fn interpolate<const N: usize>(
        &self,
        body: Body,
        values: &[[f64; N]],
        (element, at): (usize, Natural),
    ) -> [f64; N] {
        let terms = || self.of(element).iter().zip(body.values(at));
        from_fn(|part| terms().map(|(site, weight)| values[*site as usize][part] * weight).sum())
    }

    /// Recovers the field that `field` gives at a sample of an element with these nodes.
    pub fn recover<const N: usize>(
        &self,
        body: Body,
        materials: &[PointMaterial],
        field: impl Fn(&Sample, &PointMaterial, &[u32]) -> [f64; N] + Sync,
    ) -> Recovered<N> {
        let (mesh, corners) = (body.mesh, body.corners());
        let owns: Vec<[[f64; N]; NODES]> = parallel::map(mesh.element_count(), |element| {
            let mut own = [[0.0; N]; NODES];
            for (local, site) in self.of(element).iter().enumerate() {
                own[local] = field(
                    &body.sample(element, body.natural(local)),
                    &materials[*site as usize],
                    mesh.nodes_of(element),
                );
            }
            own
        });
        let (mut values, mut counts) =
            (vec![[0.0; N]; self.nodes.len()], vec![0f32; self.nodes.len()]);
        // The gradients are kept only at the corners' sites.
        let (mut gradients, mut slots) =
            (Vec::<[DVec3; N]>::new(), vec![u32::MAX; self.nodes.len()]);
        for (element, own) in owns.iter().enumerate() {
            let slopes = body.sample(element, body.middle()).linear_slopes;
            let gradient: [DVec3; N] =
                from_fn(|part| (0..corners).map(|at| slopes[at] * own[at][part]).sum());
            for (local, site) in self.of(element).iter().map(|site| *site as usize).enumerate() {
                (values[site], counts[site]) =
                    (from_fn(|part| values[site][part] + own[local][part]), counts[site] + 1.0);
                if local < corners {
                    if slots[site] == u32::MAX {
                        slots[site] = gradients.len() as u32;
                        gradients.push([DVec3::ZERO; N]);
                    }
                    gradients[slots[site] as usize]
                        .iter_mut()
                        .zip(gradient)
                        .for_each(|(sum, own)| *sum += own);
                }
            }
        }
        values
            .iter_mut()
            .zip(&counts)
            .for_each(|(sum, count)| *sum = sum.map(|own| own / f64::from(*count)));
        // For each element's nodes: its own gap, and what the curvature would cause.
        let doubts = parallel::map(mesh.element_count(), |element| {
            let (own, sites, places) = (&owns[element], self.of(element), mesh.places(element));
            let mut doubts = [[0f64; 2]; NODES];
            for (local, site) in sites.iter().enumerate() {
                doubts[local][0] =
                    norm::<N>(&from_fn(|part| own[local][part] - values[*site as usize][part]));
            }
            for (middle, &[a, b]) in (corners..).zip(body.edges()) {
                let slope = |end: usize, part: usize| {
                    let site = sites[end] as usize;
                    gradients[slots[site] as usize][part].dot(places[b] - places[a])
                        / f64::from(counts[site])
                };
                // A line that fits a parabola misses its ends by h² f″ / 12.
                let between = norm::<N>(&from_fn(|part| slope(b, part) - slope(a, part))) / 12.0;
                let within = norm::<N>(&from_fn(|part| {
                    own[a][part] + own[b][part] - 2.0 * own[middle][part]
                })) / 3.0;
                [a, b]
                    .into_iter()
                    .for_each(|end| doubts[end][1] = doubts[end][1].max(between).max(within));
            }
            doubts.map(|own| own.map(|doubt| doubt as f32))
        });
        let mut squares = vec![[0.0; 2]; values.len()];
        for (element, doubts) in doubts.iter().enumerate() {
            for (site, own) in self.of(element).iter().zip(doubts) {
                let sums = &mut squares[*site as usize];
                *sums = from_fn(|kind| sums[kind] + f64::from(own[kind]).powi(2));
            }
        }
        let share = if body.section.is_some() { 1.0 } else { OF_GAPS_IN_3D };
        let errors = squares.into_iter().zip(counts).map(|([gaps, bends], count)| {
            ((share * share * gaps).max(bends) / f64::from(count)).sqrt()
        });
        Recovered { values, errors: errors.collect() }
    }
}
