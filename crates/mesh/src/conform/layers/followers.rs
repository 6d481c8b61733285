//! Finds the level sets that bound thin layers, and takes them out of the domain.
//!
//! Each level set is sampled all over the object. It is a follower if, nearly wherever it is a
//! border, a level set that is kept is a border too, close by and parallel.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::{Aabb, brief, median};
use isograde_core::{parallel, run};
use isograde_eval::level_sets::{Logic, SignOracle};
use smallvec::SmallVec;

use crate::conform::domain::{Domain, DomainEvaluator};
use crate::conform::targets::MeshTargets;

/// A layer is thin below this share of the size. A thicker one takes elements of the full size.
const REACH: f64 = 0.5;
/// A thin wall is made thicker by this share of the size, so that one element spans it.
const THICKENING: f64 = 0.6;
/// The cosine within which two level sets are parallel, and the same at the kinks of either.
const PARALLEL: [f64; 2] = [0.95, 0.5];
/// A layer may be at most this share of its radius of curvature, or slices would not follow it.
const GENTLE: f64 = 0.25;
/// A follower may lack a leader at this share of its samples, as just past a concave edge.
const STRAYS: f64 = 0.1;
/// An edge that is rounded by so many tolerances lies within one of the sharp edge.
const SHARPENED: f64 = 2.5;
/// The most cells along the object in which level sets are sampled, and the same for a hint.
const CELLS: [f64; 2] = [48.0, 12.0];

/// The level sets that a mesh is to be sliced along.
pub struct Followers {
    /// In rising order.
    pub level_sets: Vec<u32>,
    /// For each, what turns its function into a distance.
    scales: Vec<f64>,
    /// The zone at a point, from the plain sides of all the level sets.
    pub logic: Logic,
    /// How far a follower may lie from its leader.
    pub reach: f64,
}

/// A level set at one of its points.
struct Sample {
    foot: DVec3,
    /// Whether the zones differ on its two sides.
    is_border: bool,
    curvature: f64,
    /// The borders that it could follow there, each with the distance toward its own positive side.
    leaders: SmallVec<[(u32, f64); 2]>,
}

type Samples = BTreeMap<u32, Vec<Sample>>;

/// The sides of the level sets at one point.
pub struct PointJudge<'e, 'a> {
    pub evaluator: &'e mut DomainEvaluator<'a>,
    pub point: DVec3,
}

impl SignOracle for PointJudge<'_, '_> {
    fn side(&mut self, level_set: u32) -> Option<bool> {
        Some(self.evaluator.contact(level_set, self.point).distance >= 0.0)
    }
}

impl Followers {
    /// Finds the followers, if there are any, and changes the domain to one without them. Its
    /// zones then end wherever a kept level set may part those of any layer.
    pub fn take_from(domain: &mut Domain, targets: &MeshTargets) -> Result<Option<Self>> {
        let mut samples = survey(domain, targets, CELLS[0])?;
        let mut chosen = choose(domain, &samples, targets);
        // The faces of an offset shape are sliced exactly, where the whole of it would not be.
        let sharp =
            domain.logic.sharpened(&|own| chosen.contains(&own), SHARPENED * targets.tolerance);
        if sharp != domain.logic {
            domain.logic = sharp;
            samples = survey(domain, targets, CELLS[0])?;
            chosen = choose(domain, &samples, targets);
        }
        let (logic, reach) = (plain(&domain.logic), REACH * targets.size);
        let Logic::First(cases) = domain.logic.clone() else { return Ok(None) };
        let [solid, inside, _] = &cases[..] else { return Ok(None) };
        if chosen.is_empty() {
            return Ok(None);
        }
        let mut pieces = Vec::new();
        for whole in [solid, inside] {
            whole.add_pieces_without(&|level_set| chosen.contains(&level_set), &mut pieces);
        }
        let mut moved = BTreeMap::new();
        let thickened = solid.with_sides(&mut |level_set, is_positive| {
            let own = samples.get(&level_set).filter(|_| chosen.contains(&level_set))?;
            // A hollow must not shrink to a wire.
            let depth = (THICKENING * targets.size)
                .min(0.5 / median(own.iter().map(|sample| sample.curvature)));
            let by = if is_positive { -depth } else { depth };
            let add = || domain.level_sets.add_offset(level_set, own[0].foot, by);
            Some(Logic::Side(
                *moved.entry((level_set, is_positive)).or_insert_with(add),
                is_positive,
            ))
        });
        // Gradients are followed in the fill that lies beyond the layers.
        let beyond = inside.with_sides(&mut |level_set, is_positive| {
            let own = samples.get(&level_set).filter(|_| chosen.contains(&level_set))?;
            let leaders = own.iter().flat_map(|sample| &sample.leaders);
            let kept = leaders.filter(|(leader, _)| !chosen.contains(leader));
            let is_far_side_positive = kept.map(|(_, gap)| gap).sum::<f64>() < 0.0;
            Some(Logic::Known(u64::from(is_positive == is_far_side_positive)))
        });
        domain.logic = Logic::First(vec![thickened, beyond.divided_by(&pieces), Logic::FALSE]);
        if !moved.is_empty() {
            // At a sharp edge, a face that is moved out reaches further than it has moved.
            domain.widen(2.0 * targets.size, targets.periodic);
        }
        let mut evaluator = domain.evaluator();
        let scales = chosen.iter().map(|own| {
            1.0 / median(
                samples[own].iter().map(|sample| evaluator.level_sets.steepness(*own, sample.foot)),
            )
        });
        Ok(Some(Self {
            scales: scales.collect(),
            level_sets: chosen.into_iter().collect(),
            logic,
            reach,
        }))
    }

    /// About the signed distance from a follower. It is that exactly for a plane, a tube or a sphere.
    pub fn distance(&self, evaluator: &mut DomainEvaluator, follower: u32, p: DVec3) -> f64 {
        let scale = self.level_sets.binary_search(&follower).map_or(1.0, |at| self.scales[at]);
        scale * evaluator.level_sets.value(follower, p)
    }
}

/// A line that suggests flat elements, if the object has layers far thinner than the size.
pub fn thin_layer_hint(domain: &Domain, targets: &MeshTargets) -> Result<Option<String>> {
    /// Below this share of the size, a layer takes many times the elements that it would if flat.
    const COSTLY: f64 = 0.15;
    /// A lattice has more level sets, and would take long to search.
    const MOST_LEVEL_SETS: usize = 300;
    if domain.level_sets.count() > MOST_LEVEL_SETS {
        return Ok(None);
    }
    let samples = survey(domain, targets, CELLS[1])?;
    let chosen = choose(domain, &samples, targets);
    let borders = chosen.iter().flat_map(|own| &samples[own]).filter(|sample| sample.is_border);
    let gaps = borders.flat_map(|sample| &sample.leaders).map(|(_, gap)| gap.abs());
    let thinnest = gaps.filter(|gap| *gap > targets.least_feature).fold(f64::INFINITY, f64::min);
    Ok((thinnest < COSTLY * targets.size).then(|| {
        format!(
            "layers as thin as {} make the elements small; `--flat-layers` takes far fewer",
            brief(thinnest, 2)
        )
    }))
}

/// The same logic without guides.
fn plain(logic: &Logic) -> Logic {
    logic.with_sides(&mut |level_set, is_positive| Some(Logic::Side(level_set, is_positive)))
}

/// Keeps each level set that does not follow one that has been kept already. The object's own come
/// first, so a coat follows the surface.
fn choose(domain: &Domain, samples: &Samples, targets: &MeshTargets) -> BTreeSet<u32> {
    let is_periodic_wall = |level_set: &u32| {
        domain.level_sets.across_axis(*level_set).is_some_and(|(axis, place)| {
            targets.periodic[axis]
                && [domain.bounds.min[axis], domain.bounds.max[axis]].contains(&place)
        })
    };
    let mut kept: BTreeSet<u32> = samples.keys().copied().filter(is_periodic_wall).collect();
    let (mut chosen, mut idle) = (BTreeSet::new(), Vec::new());
    for (level_set, own) in samples.iter().filter(|(level_set, _)| !is_periodic_wall(level_set)) {
        let borders = own.iter().filter(|sample| sample.is_border);
        let is_led =
            |sample: &&Sample| sample.leaders.iter().any(|(leader, _)| kept.contains(leader));
        match (borders.clone().count() as f64, borders.filter(is_led).count() as f64) {
            (0.0, _) => idle.push(*level_set),
            (all, led) if led >= (1.0 - STRAYS) * all => _ = chosen.insert(*level_set),
            _ => _ = kept.insert(*level_set),
        }
    }
    // A region's face just outside a thin wall would lie within that once it is made thick.
    let mut evaluator = domain.evaluator();
    let mut normal = |level_set: u32| {
        domain.level_sets.plane(level_set).map(|_| evaluator.contact(level_set, DVec3::ZERO).normal)
    };
    let normals: Vec<DVec3> = chosen.iter().filter_map(|own| normal(*own)).collect();
    let is_parallel = |own: DVec3| normals.iter().any(|other| other.dot(own).abs() > PARALLEL[0]);
    chosen.extend(idle.into_iter().filter(|own| normal(*own).is_some_and(is_parallel)));
    chosen
}

/// Samples each level set near the centre of each cell that it passes.
fn survey(domain: &Domain, targets: &MeshTargets, cells: f64) -> Result<Samples> {
    let reach = REACH * targets.size;
    let side = reach.max(domain.bounds.size().max_element() / cells);
    let mut waiting = vec![(domain.bounds, plain(&domain.logic))];
    // The halves are uneven, so that no centre lies on a plane of symmetry.
    const SHARE: f64 = 0.493;
    while waiting.iter().any(|(cell, _)| cell.size().max_element() > side) {
        run::checkpoint()?;
        waiting = parallel::flat_map(waiting.len(), |range| {
            let (mut evaluator, mut halves) = (domain.evaluator(), Vec::new());
            for (cell, logic) in &waiting[range] {
                let (axis, mut low, mut high) = (cell.size().max_position(), *cell, *cell);
                low.max[axis] = cell.min[axis] + SHARE * cell.size()[axis];
                high.min[axis] = low.max[axis];
                let reduced = |own: Aabb| {
                    (own, evaluator.reduce(logic, own.center(), own.size().length() / 2.0 + reach))
                };
                halves.extend(
                    [low, high].map(reduced).into_iter().filter(|(_, own)| own.known().is_none()),
                );
            }
            halves
        });
    }
    let found = parallel::flat_map(waiting.len(), |range| {
        let mut sampler = Sampler { evaluator: domain.evaluator(), targets };
        waiting[range].iter().flat_map(|(cell, logic)| sampler.in_cell(*cell, logic)).collect()
    });
    let mut samples = Samples::new();
    found
        .into_iter()
        .for_each(|(level_set, sample)| samples.entry(level_set).or_default().push(sample));
    Ok(samples)
}

struct Sampler<'a> {
    evaluator: DomainEvaluator<'a>,
    targets: &'a MeshTargets,
}

impl Sampler<'_> {
    fn in_cell(&mut self, cell: Aabb, logic: &Logic) -> Vec<(u32, Sample)> {
        let mut open = BTreeSet::new();
        logic.visit_level_sets(false, &mut |level_set| _ = open.insert(level_set));
        let radius = cell.size().length() / 2.0;
        let samples = open.iter().filter_map(|&level_set| {
            let foot = self.evaluator.project(&[level_set], cell.center(), radius)?;
            let (is_border, curvature) =
                (self.is_border(logic, level_set, foot), self.curvature(level_set, foot));
            let others = open.iter().filter(|other| is_border && **other != level_set);
            let leaders = others.filter_map(|other| {
                Some((*other, self.gap(logic, [level_set, *other], foot, curvature)?))
            });
            Some((level_set, Sample { foot, is_border, curvature, leaders: leaders.collect() }))
        });
        samples.collect()
    }

    fn is_border(&mut self, logic: &Logic, level_set: u32, foot: DVec3) -> bool {
        let aside =
            self.evaluator.contact(level_set, foot).normal * self.targets.least_feature / 2.0;
        let [front, back] = [foot + aside, foot - aside]
            .map(|point| logic.reduced(&mut PointJudge { evaluator: &mut self.evaluator, point }));
        front != back
    }

    /// The greater of its curvatures along two directions. A kink so near counts as flat.
    fn curvature(&mut self, level_set: u32, foot: DVec3) -> f64 {
        let (normal, step) =
            (self.evaluator.contact(level_set, foot).normal, self.targets.least_feature);
        let ways = <[DVec3; 2]>::from(normal.normalize_or(DVec3::Z).any_orthonormal_pair());
        let turns = ways.map(|way| {
            self.evaluator.contact(level_set, foot + step * way).normal.distance(normal)
        });
        turns.into_iter().filter(|turn| *turn < GENTLE).fold(0.0, f64::max) / step
    }

    /// How far toward the positive side of a level set, from its `foot`, another lies, if that is a
    /// border there which it could follow.
    fn gap(&mut self, logic: &Logic, pair: [u32; 2], foot: DVec3, curvature: f64) -> Option<f64> {
        let [own, other] = pair.map(|level_set| self.evaluator.contact(level_set, foot));
        let (gap, cosine) = (other.distance.abs(), own.normal.dot(other.normal));
        let level_sets = &self.evaluator.domain.level_sets;
        let has_kinks = !pair.iter().all(|level_set| level_sets.is_smooth(*level_set));
        let is_near = gap < REACH * self.targets.size && gap * curvature < GENTLE;
        if !is_near || cosine.abs() < PARALLEL[usize::from(has_kinks)] {
            return None;
        }
        let beside =
            self.evaluator.project(&pair[1..], foot, 2.0 * gap + self.targets.least_feature)?;
        self.is_border(logic, pair[1], beside).then(|| -other.distance * cosine.signum())
    }
}
