//! Judges one solve: how large its error is away from the singular places, and where the mesh must
//! be finer.

use std::array::from_fn;

use glam::DVec3;
use isograde_core::error::{Warning, WarningKind};
use isograde_core::math::{brief, brief_point};
use isograde_core::model::case::Case;
use isograde_core::parallel;

use super::body::Body;
use super::materials::PointMaterial;
use super::recovery::{Recovered, Sites, norm};
use super::singular::{Balls, Singularity};
use super::sizes;

/// A new mesh aims at this share of the accuracy, so that one more is seldom needed.
const AIM: f32 = 0.7;
/// Refinement stops near so many unknowns: for multigrid, and for the direct solver.
const MOST_UNKNOWNS: [f64; 2] = [2e6, 5e5];
/// Frequencies are refined until they are within this share of the accuracy. Their error is of the
/// order of the square of the stress's, so they cost little.
const FREQUENCY_SHARE: f64 = 0.1;
/// The error of a frequency, over the mean square of the stress's nodal errors as a share of the
/// stress's own. Errors are greatest at the nodes. This still overstates it on the reference problems.
const FREQUENCY_ERROR: f64 = 0.4;

/// How wrong one solve is.
#[derive(Default)]
pub struct Estimate {
    /// The worst error of the stress, or else of the flux, over its peak. With only modes, that of
    /// a frequency.
    pub error: f64,
    pub worst: Worst,
    /// For each element's corners, the error over what the next mesh aims at.
    pub excesses: Vec<[f32; 4]>,
    /// For each node, whether it is near a singular place. It is empty if none is.
    pub is_singular: Vec<bool>,
    /// The balls that hold those nodes.
    pub margins: Option<Balls>,
    /// Each kind of singular place, with the point of its greatest value.
    pub singular: Vec<(Singularity, DVec3)>,
}

/// The greatest error over what it may be, and where that is.
#[derive(Default)]
pub struct Worst {
    pub excess: f64,
    pub element: usize,
    place: DVec3,
}

impl Estimate {
    /// Takes in the errors of the stress or the flux. A ball counts as singular only if the error
    /// within it is too large, so one that theory suspects in vain hides nothing.
    pub fn add_field<const N: usize>(
        &mut self,
        body: Body,
        (sites, field): (&Sites, &Recovered<N>),
        balls: &Balls,
        [accuracy, floor]: [f64; 2],
    ) {
        let mesh = body.mesh;
        let (mut errors, mut values) = (vec![0f64; mesh.nodes.len()], vec![0f64; mesh.nodes.len()]);
        for (site, node) in sites.nodes.iter().map(|node| *node as usize).enumerate() {
            errors[node] = field.errors[site].max(errors[node]);
            values[node] = norm(&field.values[site]).max(values[node]);
        }
        let peak_beyond = |is_left_out: &[bool]| {
            values
                .iter()
                .zip(is_left_out)
                .filter(|(_, out)| !**out)
                .fold(floor.max(f64::MIN_POSITIVE), |peak, (own, _)| peak.max(*own))
        };
        let is_near =
            parallel::map(mesh.nodes.len(), |node| balls.around(mesh.nodes[node]).next().is_some());
        let (allowed, mut is_active) = (accuracy * peak_beyond(&is_near), vec![false; balls.count]);
        for node in (0..errors.len()).filter(|node| is_near[*node] && errors[*node] > allowed) {
            balls.around(mesh.nodes[node]).for_each(|ball| is_active[ball.number] = true);
        }
        let active_at =
            |node: usize| balls.around(mesh.nodes[node]).filter(|ball| is_active[ball.number]);
        let mut is_singular =
            parallel::map(errors.len(), |node| is_near[node] && active_at(node).next().is_some());
        let mut ranked: Vec<usize> = (0..errors.len()).filter(|node| is_singular[*node]).collect();
        ranked.sort_by(|a, b| values[*b].total_cmp(&values[*a]));
        for node in ranked {
            let kind = active_at(node).map(|ball| ball.kind).min();
            if let Some(kind) =
                kind.filter(|kind| self.singular.iter().all(|(known, _)| known != kind))
            {
                self.singular.push((kind, mesh.nodes[node]));
            }
        }
        // On a coarse mesh of a lattice, every node may be near some corner.
        if is_singular.contains(&false) {
            self.margins = Some(balls.only(&is_active));
        } else {
            is_singular.fill(false);
        }
        let peak = peak_beyond(&is_singular);
        for element in 0..mesh.element_count() {
            let nodes = mesh.nodes_of(element).iter().map(|node| *node as usize).enumerate();
            for (local, node) in nodes.filter(|(_, node)| !is_singular[*node]) {
                let error = field.errors[sites.of(element)[local] as usize] / peak;
                self.error = self.error.max(error);
                self.add(body, (element, local), error / accuracy);
                if error / accuracy > self.worst.excess {
                    self.worst =
                        Worst { excess: error / accuracy, element, place: mesh.nodes[node] };
                }
            }
        }
        self.is_singular = is_singular;
    }

    /// Takes in the errors of a mode's stress, and returns that of its frequency. Each element is
    /// allowed the same part of that.
    pub fn add_mode(
        &mut self,
        body: Body,
        (sites, materials, field): (&Sites, &[PointMaterial], &Recovered<6>),
        accuracy: f64,
    ) -> f64 {
        let (mesh, allowed) = (body.mesh, FREQUENCY_SHARE * accuracy);
        let energies: Vec<[f64; 2]> = parallel::map(mesh.element_count(), |element| {
            let own = sites.of(element);
            let modulus = materials[own[0] as usize].stress([1.0, 0.0, 0.0, 0.0, 0.0, 0.0], 0.0)[0];
            let weight = mesh.volume(element) * body.depth(mesh.center(element))
                / modulus.max(f64::MIN_POSITIVE);
            let squares = own.iter().map(|site| {
                [field.errors[*site as usize], norm(&field.values[*site as usize])]
                    .map(|own| weight * own * own)
            });
            squares.fold([0.0; 2], |sums, own| from_fn(|at| sums[at] + own[at]))
        });
        let [wrong, whole] = [0, 1].map(|at| energies.iter().map(|own| own[at]).sum::<f64>());
        let error = FREQUENCY_ERROR * wrong / whole;
        if error > allowed {
            let order = 4.0 + body.axes() as f64;
            for (element, [own, _]) in energies.iter().enumerate() {
                let excess = (FREQUENCY_ERROR * own / whole * energies.len() as f64 / allowed)
                    .powf(2.0 / order);
                (0..body.corners()).for_each(|corner| self.add(body, (element, corner), excess));
            }
        }
        if error / allowed > self.worst.excess {
            let worst =
                (0..energies.len()).max_by(|a, b| energies[*a][0].total_cmp(&energies[*b][0]));
            let element = worst.unwrap_or(0);
            self.worst = Worst { excess: error / allowed, element, place: mesh.center(element) };
        }
        error
    }

    /// Notes an element's excess at a node. That of a midside node goes to its ends.
    fn add(&mut self, body: Body, (element, local): (usize, usize), excess: f64) {
        let ends = local.checked_sub(body.corners()).map_or([local; 2], |edge| body.edges()[edge]);
        let own = &mut self.excesses[element];
        ends.into_iter().for_each(|end| own[end] = own[end].max(excess as f32 / AIM));
    }

    /// Lowers the aim until the next mesh would be within the limit. Returns false if that would
    /// leave it little finer than this one.
    pub fn aim_within(&mut self, body: Body, unknowns: usize) -> bool {
        const LEAST_GROWTH: f64 = 1.5;
        let most = MOST_UNKNOWNS
            [usize::from(body.section.is_some() || body.mesh.has_flat_layers())]
            / unknowns as f64;
        let growth = |excesses: &[[f32; 4]]| {
            let each = excesses.iter().map(|own| {
                sizes::shrinking(own.iter().copied().fold(0.0, f32::max)).powi(body.axes() as i32)
            });
            // The mesher's grading adds about as many elements again.
            2.0 * each.sum::<f64>() / excesses.len() as f64 - 1.0
        };
        while most >= LEAST_GROWTH && growth(&self.excesses) > most {
            self.excesses.as_flattened_mut().iter_mut().for_each(|own| *own *= 0.8);
        }
        most >= LEAST_GROWTH
    }

    pub fn warning(&self, case: &Case, accuracy: f64) -> Warning {
        let is_of_field = (case.has_stress() || case.has_heat()) && self.error > accuracy;
        let (what, allowed) = match (is_of_field, case.has_stress()) {
            (false, _) => ("a frequency", FREQUENCY_SHARE * accuracy),
            (true, true) => ("the stress", accuracy),
            (true, false) => ("the flux", accuracy),
        };
        let error = if is_of_field { self.error } else { self.worst.excess * allowed };
        // With fewer digits, an error just above the accuracy would read the same.
        let digits = (2..6).find(|own| brief(error, *own) != brief(allowed, *own)).unwrap_or(2);
        let [error, allowed] = [error, allowed].map(|own| brief(100.0 * own, digits));
        let (name, place) = (&case.name, brief_point(self.worst.place));
        Warning::new(
            WarningKind::Inaccurate,
            format!(
                "in the case `{name}`, {what} may be out by {error}%, not {allowed}%, most of all at {place}"
            ),
        )
    }
}
