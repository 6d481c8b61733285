//! The solid that is meshed, measured in double precision: its field, surface and normals.

use glam::DVec3;

use crate::error::Result;
use crate::eval::{CELLS, Cells, Probe, Tape, cloud};
use crate::math::{Aabb, Dual};
use crate::model::material;
use crate::sample::{Evaluator, Grid, SampleOptions, Sampler};
use crate::scene::Scene;

/// The object within a box, or the part of it where one material has the largest fraction.
pub struct Body<'a> {
    pub evaluator: &'a Evaluator,
    pub clip: Aabb,
    pub material: Option<usize>,
    /// The size of an element, which tolerances are relative to.
    pub step: f64,
}

/// Measures a body within the reach of one tape.
pub struct Gauge<'a, 'p> {
    pub body: &'a Body<'p>,
    tape: &'a Tape,
    probe: &'a mut Probe<'p>,
    slopes: &'a mut Probe<'p, Dual<f64>>,
}

/// A point of the surface, and the outward normal there; zero if it has none.
#[derive(Clone, Copy)]
pub struct Tangent {
    pub point: DVec3,
    pub normal: DVec3,
}

impl Body<'_> {
    /// Works on each item in parallel, with a gauge that holds within `reach` steps of its
    /// position.
    pub fn measure<I: Sync, T: Send>(
        &self,
        items: &[I],
        position: impl Fn(&I) -> DVec3 + Sync,
        reach: f64,
        work: impl Fn(&mut Gauge, &I) -> T + Sync,
    ) -> Result<Vec<T>> {
        let program = &self.evaluator.program;
        cloud::map(program, items, &position, reach * self.step, |tape, items| {
            let mut probe = Probe::new(program);
            let mut slopes = Probe::first_order(program);
            let mut answers = Vec::with_capacity(items.len());
            for items in items.chunks(CELLS) {
                let places: Vec<DVec3> = items.iter().map(|item| position(item)).collect();
                for (item, tape) in items.iter().zip(&cloud::tapes_around(
                    program,
                    tape,
                    &places,
                    reach * self.step,
                )) {
                    answers.push(work(
                        &mut Gauge { body: self, tape, probe: &mut probe, slopes: &mut slopes },
                        item,
                    ));
                }
            }
            probe.batch.log.check().map(|()| answers)
        })
    }

    /// The distance within the box along each axis.
    fn clearance(&self, p: DVec3) -> DVec3 {
        (p - self.clip.min).min(self.clip.max - p)
    }
}

impl Gauge<'_, '_> {
    /// Positive inside. Beyond the box, the scene is not evaluated.
    pub fn value(&mut self, p: DVec3) -> f64 {
        let within = p.clamp(self.body.clip.min, self.body.clip.max);
        let field = self.probe.distance(self.tape, within);
        field.min(self.body.clearance(p).min_element()).min(self.lead(within))
    }

    /// The fill at a point, continued outside the object.
    pub fn mixture(&mut self, p: DVec3) -> Vec<f64> {
        self.probe.at(self.tape, p, |batch, job| self.body.evaluator.mixture(batch, job, true))
    }

    /// How far the body's material is ahead of all others, as a length.
    fn lead(&mut self, p: DVec3) -> f64 {
        let Some(own) = self.body.material else { return f64::INFINITY };
        let mut mixture = self.mixture(p);
        let share = std::mem::replace(&mut mixture[own], 0.0);
        let rival = material::dominant(&mixture);
        // A tie goes to the lower id.
        let tie = if own <= rival { 1e-7 } else { -1e-7 };
        (share - mixture[rival] + tie) * self.body.step
    }

    /// The slope of whichever of the object, the box and the material ends at `p`.
    fn slope(&mut self, p: DVec3) -> DVec3 {
        let clearance = self.body.clearance(p);
        let (field, slope) = self.slopes.slope(self.tape, p);
        let nearest = field.min(clearance.min_element());
        match self.body.material {
            Some(own) if nearest > 1e-6 * self.body.step => self.interface_slope(p, own),
            _ if field == nearest => slope,
            _ => DVec3::AXES[clearance.min_position()] * (self.body.clip.center() - p).signum(),
        }
    }

    /// Up to its sign. Where the fill jumps, the jump is the surface of one of its regions.
    fn interface_slope(&mut self, p: DVec3, own: usize) -> DVec3 {
        let Body { evaluator, step, .. } = *self.body;
        self.slopes.at(self.tape, p, |batch, job| {
            let mixture = evaluator.mixture(batch, job, true);
            let rivals = (0..mixture.len()).filter(|material| *material != own);
            let rival = rivals.max_by(|a, b| mixture[*a].value.total_cmp(&mixture[*b].value));
            let lead = mixture[own] - mixture[rival.unwrap_or(own)];
            if lead.value.abs() < 1e-5 {
                return lead.slope.into();
            }
            let mut regions =
                (1..job.tape.root_count()).map(|root| batch.root(job, root, Cells::FIRST)[0]);
            regions
                .find(|region| region.value.abs() < 1e-6 * step)
                .map_or(DVec3::ZERO, |region| region.slope.into())
        })
    }

    /// At a point of the surface, whose normal is less than a right angle from `outward`.
    pub fn tangent(&mut self, point: DVec3, outward: DVec3) -> Tangent {
        let normal = -self.slope(point).normalize_or_zero();
        let is_turned = self.body.material.is_some() && normal.dot(outward) < 0.0;
        Tangent { point, normal: if is_turned { -normal } else { normal } }
    }

    /// The share of the way from `inside` to `outside` at which the surface lies.
    pub fn crossing(&mut self, inside: DVec3, outside: DVec3) -> f64 {
        let mut ends = [0.0, 1.0];
        let mut values = [self.value(inside), self.value(outside)];
        if values[0] <= 0.0 || values[1] >= 0.0 {
            return f64::from(values[0] > 0.0);
        }
        let tolerance = 1e-10 * (values[0] - values[1]).min(self.body.step);
        let mut last_side = 2;
        for round in 0..80 {
            // False position, halved where it stalls (Illinois); halving alone closes in on a jump.
            let share = if round < 10 { values[0] / (values[0] - values[1]) } else { 0.5 };
            let t = ends[0] + (ends[1] - ends[0]) * share;
            let value = self.value(inside.lerp(outside, t));
            if value.abs() <= tolerance || ends[1] - ends[0] < 1e-9 {
                return t;
            }
            let side = usize::from(value < 0.0);
            (ends[side], values[side]) = (t, value);
            if std::mem::replace(&mut last_side, side) == side {
                values[1 - side] /= 2.0;
            }
        }
        ends[0]
    }

    /// The surface within `reach` of `p` along the unit vector `outward`, if it is there.
    pub fn project(&mut self, p: DVec3, outward: DVec3, reach: f64) -> Option<DVec3> {
        let value = self.value(p);
        let other = p + outward * reach.copysign(value);
        let (inside, outside) = if value > 0.0 { (p, other) } else { (other, p) };
        if value.abs() < 1e-10 * self.body.step {
            return Some(p);
        }
        (self.value(other) * value < 0.0)
            .then(|| inside.lerp(outside, self.crossing(inside, outside)))
    }
}

/// A cautious guess from a coarse grid, so that a mesh past the limits is refused at once.
pub fn solid_voxels_at_least(scene: &Scene, grid: &Grid) -> Result<usize> {
    const COARSE: usize = 47;
    if grid.region().voxels() < crate::limits::MESH_ELEMENTS / 12 {
        return Ok(0);
    }
    let counts = grid.counts.map(|count| count.min(COARSE));
    let coarse =
        Grid { counts, spacing: grid.bounds().size() / crate::sample::to_vector(counts), ..*grid };
    let block =
        Sampler::of_solid(scene, coarse, &SampleOptions::with_fields(["distance"]))?.sample()?;
    let solid = block.values::<f32>(0).iter().filter(|distance| **distance >= 0.0).count();
    Ok((0.9 * solid as f64 / coarse.region().voxels() as f64 * grid.region().voxels() as f64)
        as usize)
}
