//! What a solve has found: its figures, its values at points, and its fields at the nodes.

use std::array::from_fn;
use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::Warning;
use isograde_core::math::{MANDEL, Symmetric};
use isograde_core::model::case::{Case, FaceHeat};
use isograde_core::parallel;
use isograde_mesh::conform::LocalSize;
use isograde_mesh::solver_model::Fem;

use super::adapt::Goal;
use super::body::{Body, Natural};
use super::estimate::Estimate;
use super::recovery::{Sites, norm};
use super::singular::{Balls, Singularity};
use super::stress::Deformation;
use super::vibration::Mode;

/// The fields of one solve. Stresses and fluxes are at the sites, and the others at the nodes.
pub struct Fields {
    pub sites: Sites,
    pub temperatures: Option<Vec<f64>>,
    pub flows: Option<Vec<f64>>,
    pub fluxes: Option<Vec<[f64; 3]>>,
    pub deformation: Option<Deformation>,
    /// In Mandel's form.
    pub stresses: Option<Vec<[f64; 6]>>,
    pub modes: Vec<Mode>,
    /// Whether a 2D model's stiffness would shear it out of its plane.
    pub leaves_plane: bool,
    pub unknowns: usize,
    pub iterations: usize,
}

/// The greatest value of a field.
#[derive(Clone, Copy)]
pub struct Peak {
    /// That value.
    pub value: f64,
    /// Where it is.
    pub place: DVec3,
}

/// The results at one point.
pub struct PointResult {
    /// The point.
    pub point: DVec3,
    /// If the object is strained.
    pub displacement: Option<DVec3>,
    /// In the order xx yy zz yz xz xy.
    pub stress: Option<[f64; 6]>,
    /// Von Mises's stress.
    pub mises: Option<f64>,
    /// If it is solved for or given.
    pub temperature: Option<f64>,
    /// The heat through each unit of area.
    pub flux: Option<[f64; 3]>,
}

/// A field at the nodes.
pub struct NodeArray {
    /// Its name in files.
    pub name: String,
    /// 1, 3, or 6 for a stress in the order xx yy zz yz xz xy.
    pub components: usize,
    /// Node by node.
    pub values: Vec<f64>,
}

/// A solved case.
pub struct Solution {
    /// The last mesh.
    pub fem: Fem,
    /// The fields at its nodes. On an interface, a stress or a flux is that of the side where it
    /// is greater.
    pub arrays: Vec<NodeArray>,
    /// Each peak that the case has, by its name. Those of stress and flux leave singular places out,
    /// and have a twin that ends in `_singular` and does not.
    pub peaks: Vec<(String, Peak)>,
    /// For each of the scene's sets, the greatest displacement and temperature within it, by name.
    pub set_peaks: Vec<(String, Vec<(String, f64)>)>,
    /// Twice the strain energy.
    pub compliance: Option<f64>,
    /// By volume.
    pub mean_temperature: Option<f64>,
    /// Each supported set's force on the object.
    pub reactions: Vec<(String, DVec3)>,
    /// The heat into the object through each set whose temperature is held.
    pub heat_flows: Vec<(String, f64)>,
    /// In rising order.
    pub frequencies: Vec<f64>,
    /// At the goal's points.
    pub points: Vec<PointResult>,
    /// Each kind of singular place that matters, with the point of its greatest value.
    pub singular: Vec<(Singularity, DVec3)>,
    /// The estimated error of the stress, or else of the flux, over its peak. With only modes, that
    /// of a frequency.
    pub error: f64,
    /// Those of the last mesh.
    pub unknowns: usize,
    /// Those on the last mesh.
    pub iterations: usize,
    /// How often the mesh was made again.
    pub refinements: usize,
    /// What was doubtful, such as an accuracy that was not reached.
    pub warnings: Vec<Warning>,
    /// What the last mesh was asked to keep to.
    pub(crate) sizes: Option<Arc<LocalSize>>,
    /// What the peaks of stress or flux leave out.
    pub(crate) margins: Option<Balls>,
}

pub fn mises(stress: &[f64; 6]) -> f64 {
    let mean = (stress[0] + stress[1] + stress[2]) / 3.0;
    1.5f64.sqrt() * norm::<6>(&from_fn(|at| if at < 3 { stress[at] - mean } else { stress[at] }))
}

/// The greatest principal stress, with its direction.
pub fn principal_mode(stress: &[f64; 6]) -> (f64, [f64; 3]) {
    let modes = Symmetric::from_mandel(*stress).modes();
    modes.into_iter().fold(modes[0], |most, own| if own.0 > most.0 { own } else { most })
}

fn principal(stress: &[f64; 6]) -> f64 {
    principal_mode(stress).0
}

fn plain(stress: &[f64; 6]) -> [f64; 6] {
    from_fn(|at| stress[at] / MANDEL[at])
}

/// Sums the values that have the same name, in the order of their first.
fn by_name<'a, T: std::ops::AddAssign>(
    values: impl Iterator<Item = (&'a String, T)>,
) -> Vec<(String, T)> {
    let mut sums = Vec::<(String, T)>::new();
    for (name, value) in values {
        match sums.iter_mut().find(|(own, _)| own == name) {
            Some((_, sum)) => *sum += value,
            None => sums.push((name.clone(), value)),
        }
    }
    sums
}

impl Solution {
    /// Every result that is one number, by its name.
    pub fn figures(&self) -> Vec<(String, f64)> {
        let peaks = self.peaks.iter().map(|(name, peak)| (name.clone(), peak.value));
        let others = [
            ("compliance", self.compliance),
            ("mean_temperature", self.mean_temperature),
            ("error", Some(self.error)),
        ];
        let others = others.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?)));
        let frequencies =
            (1..).zip(&self.frequencies).map(|(number, own)| (format!("frequency_{number}"), *own));
        let of_sets = self.set_peaks.iter().flat_map(|(set, peaks)| {
            peaks.iter().map(move |(name, value)| (format!("{name}_{set}"), *value))
        });
        peaks.chain(others).chain(frequencies).chain(of_sets).collect()
    }

    pub(crate) fn new(
        fem: Fem,
        (case, goal): (&Case, &Goal),
        fields: Fields,
        estimate: Estimate,
        places: &[(usize, Natural)],
    ) -> Self {
        let body = Body { mesh: &fem.mesh, section: goal.section, thickness: goal.thickness };
        let reactions =
            case.supports.iter().zip(fields.deformation.iter().flat_map(|own| &own.reactions));
        // A ring's radial forces cancel.
        let reactions = reactions.map(|(own, force)| {
            (&own.name, if body.is_ring() { force.with_x(0.0) } else { *force })
        });
        let flows = case.heat.iter().zip(fields.flows.iter().flatten());
        let flows = flows.filter(|(own, _)| matches!(own.condition, FaceHeat::Temperature(_)));
        let mut gatherer = Gatherer {
            body,
            sites: &fields.sites,
            is_singular: &estimate.is_singular,
            arrays: Vec::new(),
            peaks: Vec::new(),
        };
        gatherer.add_all(&fields);
        Self {
            arrays: gatherer.arrays,
            peaks: gatherer.peaks,
            set_peaks: fem
                .sets
                .iter()
                .map(|set| (set.name.clone(), fields.peaks_among(&set.nodes)))
                .collect(),
            compliance: fields.deformation.as_ref().map(|own| own.compliance),
            mean_temperature: fields.temperatures.as_deref().map(|own| mean(body, own)),
            reactions: by_name(reactions),
            heat_flows: by_name(flows.map(|(own, flow)| (&own.name, *flow))),
            frequencies: fields.modes.iter().map(|own| own.frequency).collect(),
            points: goal
                .points
                .iter()
                .zip(places)
                .map(|(point, place)| fields.at(body, *point, *place))
                .collect(),
            singular: estimate.singular,
            error: estimate.error,
            unknowns: fields.unknowns,
            iterations: fields.iterations,
            refinements: 0,
            warnings: Vec::new(),
            sizes: None,
            margins: estimate.margins,
            fem,
        }
    }
}

/// The mean of a field at the nodes, by volume.
pub fn mean(body: Body, field: &[f64]) -> f64 {
    let sums = parallel::map(body.mesh.element_count(), |element| {
        let terms = body.rule().iter().map(|(at, share)| {
            let sample = body.sample(element, *at);
            glam::DVec2::new(sample.value(body.mesh.nodes_of(element), field), 1.0)
                * share
                * sample.volume
        });
        terms.sum::<glam::DVec2>()
    });
    let sum: glam::DVec2 = sums.into_iter().sum();
    sum.x / sum.y
}

impl Fields {
    /// The greatest displacement and temperature at these nodes, as far as the case has them.
    fn peaks_among(&self, nodes: &[u32]) -> Vec<(String, f64)> {
        let greatest = |name: &str, of: &dyn Fn(usize) -> f64| {
            let peak = nodes.iter().map(|node| of(*node as usize)).reduce(f64::max)?;
            Some((name.to_owned(), peak))
        };
        let moved = self
            .deformation
            .as_ref()
            .and_then(|own| greatest("max_displacement", &|node| own.displacements[node].length()));
        let warm = self
            .temperatures
            .as_ref()
            .and_then(|own| greatest("max_temperature", &|node| own[node]));
        moved.into_iter().chain(warm).collect()
    }

    fn at(&self, body: Body, point: DVec3, place: (usize, Natural)) -> PointResult {
        let terms = || {
            body.mesh.nodes_of(place.0).iter().map(|node| *node as usize).zip(body.values(place.1))
        };
        let stress = self.stresses.as_ref().map(|own| self.sites.interpolate(body, own, place));
        PointResult {
            point,
            displacement: self
                .deformation
                .as_ref()
                .map(|own| terms().map(|(node, weight)| own.displacements[node] * weight).sum()),
            stress: stress.as_ref().map(plain),
            mises: stress.as_ref().map(mises),
            temperature: self
                .temperatures
                .as_ref()
                .map(|own| terms().map(|(node, weight)| own[node] * weight).sum()),
            flux: self.fluxes.as_ref().map(|own| self.sites.interpolate(body, own, place)),
        }
    }
}

/// Makes the arrays and finds the peaks.
struct Gatherer<'a> {
    body: Body<'a>,
    sites: &'a Sites,
    is_singular: &'a [bool],
    arrays: Vec<NodeArray>,
    peaks: Vec<(String, Peak)>,
}

impl Gatherer<'_> {
    fn add_all(&mut self, fields: &Fields) {
        if let Some(Deformation { displacements, .. }) = &fields.deformation {
            self.add_peak(
                "max_displacement",
                displacements.iter().map(|own| own.length()).enumerate(),
            );
            self.add_array("displacement", displacements.iter().map(|own| own.to_array()));
        }
        if let Some(stresses) = &fields.stresses {
            let mut sites = Vec::new();
            for (name, measure) in
                [("mises", mises as fn(&[f64; 6]) -> f64), ("principal", principal)]
            {
                let values = parallel::map(stresses.len(), |site| measure(&stresses[site]));
                let greater = self.add_peaks(&format!("max_{name}"), &values);
                self.add_array(name, greater.iter().map(|site| [values[*site]]));
                sites = if sites.is_empty() { greater } else { sites };
            }
            self.add_array("stress", sites.iter().map(|site| plain(&stresses[*site])));
        }
        if let Some(temperatures) = &fields.temperatures {
            self.add_peak("max_temperature", temperatures.iter().copied().enumerate());
            self.add_array("temperature", temperatures.iter().map(|own| [*own]));
        }
        if let Some(fluxes) = &fields.fluxes {
            let sizes: Vec<f64> = fluxes.iter().map(norm).collect();
            // With a stress, the flux is not refined for, so its peak would be a guess.
            let greater = if fields.stresses.is_none() {
                self.add_peaks("max_flux", &sizes)
            } else {
                self.greater_sites(&sizes)
            };
            self.add_array("flux", greater.iter().map(|site| fluxes[*site]));
        }
        for (number, mode) in (1..).zip(&fields.modes) {
            self.add_array(&format!("mode_{number}"), mode.shape.iter().map(|own| own.to_array()));
        }
    }

    fn add_array<const N: usize>(&mut self, name: &str, values: impl Iterator<Item = [f64; N]>) {
        self.arrays.push(NodeArray {
            name: name.to_owned(),
            components: N,
            values: values.flatten().collect(),
        });
    }

    fn add_peak(&mut self, name: &str, at_nodes: impl Iterator<Item = (usize, f64)>) {
        let peak = at_nodes.max_by(|a, b| a.1.total_cmp(&b.1));
        self.peaks.extend(peak.map(|(node, value)| {
            (name.to_owned(), Peak { value, place: self.body.mesh.nodes[node] })
        }));
    }

    /// Adds a field's peak without the singular places and with them. Returns its
    /// [`Self::greater_sites`].
    fn add_peaks(&mut self, name: &str, at_sites: &[f64]) -> Vec<usize> {
        let (greater, is_singular) = (self.greater_sites(at_sites), self.is_singular);
        let at_nodes = || greater.iter().map(|site| at_sites[*site]).enumerate();
        self.add_peak(name, at_nodes().filter(|(node, _)| !is_singular[*node]));
        self.add_peak(&format!("{name}_singular"), at_nodes());
        greater
    }

    /// For each node, its site with the greatest value.
    fn greater_sites(&self, at_sites: &[f64]) -> Vec<usize> {
        let mut greater: Vec<usize> = (0..self.body.mesh.nodes.len()).collect();
        for (site, node) in self.sites.nodes.iter().map(|node| *node as usize).enumerate() {
            greater[node] =
                if at_sites[site] > at_sites[greater[node]] { site } else { greater[node] };
        }
        greater
    }
}
