//! Moves particles downhill in their overlaps by L-BFGS (Nocedal 1980), until none is left.
//!
//! It is written out here, since a crate's next version could move every particle of a seed.

use std::collections::VecDeque;

use glam::DVec3;

use super::overlaps::Overlaps;
use crate::error::Result;
use crate::run;

/// The steps that the curvature is estimated from.
const MEMORY: usize = 6;
/// The first step for each unit of gradient, which just parts a lone pair.
const FIRST_RATE: f64 = 0.25;
/// No particle moves by more than this many mean radii at once, so that none passes another.
const LONGEST_MOVE: f64 = 0.7;
/// A step that fails to lower the energy is halved, at most this often.
const HALVINGS: usize = 8;
/// Particles are jammed once this many steps leave more than `STALLED` of their energy.
const PATIENCE: usize = 60;
const STALLED: f64 = 0.97;

/// One step, the change of the gradient over it, and the product of the two.
type Secant = (Vec<DVec3>, Vec<DVec3>, f64);

fn dot(a: &[DVec3], b: &[DVec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.dot(*b)).sum()
}

fn add_scaled(sum: &mut [DVec3], term: &[DVec3], factor: f64) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term * factor);
}

/// Moves the particles until none overlaps, and returns true; or returns false once they jam. Fails
/// only if the run is cancelled.
pub fn separate(mut overlaps: Overlaps) -> Result<bool> {
    let (mut now, mut secants) = (overlaps.measure(), VecDeque::new());
    let mut energies = Vec::new();
    while !now.is_apart {
        run::checkpoint()?;
        if energies.iter().rev().nth(PATIENCE).is_some_and(|then| now.energy > STALLED * then) {
            return Ok(false);
        }
        energies.push(now.energy);

        let mut step = downhill(&now.gradient, &secants);
        let longest = step.iter().map(|own| own.length_squared()).fold(0.0, f64::max).sqrt();
        let mut share = (LONGEST_MOVE * overlaps.mean_radius / longest).min(1.0);
        let mut next = moved(&mut overlaps, &step, share);
        for _ in 0..HALVINGS {
            if next.energy < now.energy {
                break;
            }
            share /= 2.0;
            next = moved(&mut overlaps, &step, -share);
        }
        step.iter_mut().for_each(|own| *own *= share);
        let mut change = next.gradient.clone();
        add_scaled(&mut change, &now.gradient, -1.0);
        let curvature = dot(&step, &change);
        if curvature > 0.0 && next.energy < now.energy {
            secants.truncate(MEMORY - 1);
            secants.push_front((step, change, curvature));
        } else {
            secants.clear();
        }
        now = next;
    }
    Ok(true)
}

fn moved(overlaps: &mut Overlaps, step: &[DVec3], share: f64) -> super::overlaps::OverlapEnergy {
    overlaps.particles.iter_mut().zip(step).for_each(|(own, step)| own.center += step * share);
    overlaps.measure()
}

/// The two-loop recursion. The latest secant comes first.
fn downhill(gradient: &[DVec3], secants: &VecDeque<Secant>) -> Vec<DVec3> {
    let mut way: Vec<DVec3> = gradient.iter().map(|own| -own).collect();
    let mut weights = Vec::with_capacity(MEMORY);
    for (step, change, curvature) in secants {
        let weight = dot(step, &way) / curvature;
        add_scaled(&mut way, change, -weight);
        weights.push(weight);
    }
    let rate = secants.front().map_or(FIRST_RATE, |(_, change, own)| own / dot(change, change));
    way.iter_mut().for_each(|own| *own *= rate);
    for ((step, change, curvature), weight) in secants.iter().zip(weights).rev() {
        let correction = weight - dot(change, &way) / curvature;
        add_scaled(&mut way, step, correction);
    }
    way
}
