//! The sum of the squared overlaps of particles, with each other and with walls, and its gradient.
//!
//! Only pairs that are near are looked at. They are kept in a Verlet list with a margin to spare,
//! which is rebuilt once some particle has moved by half of that margin.

use glam::DVec3;

use super::{Packing, Particle};
use crate::math::{Bvh, Visit};

/// Particles are pushed apart as if they were larger by this share, so that they come free after
/// finitely many steps.
const PADDING: f64 = 0.002;
/// As a share of the mean radius. A thicker margin is listed less often, and has more pairs.
const MARGIN: f64 = 1.0;

/// The energy that the search minimizes, over the positions of the particles.
pub struct Overlaps<'a> {
    packing: &'a Packing,
    pub particles: &'a mut [Particle],
    pub mean_radius: f64,
    /// Two particles, and the shift of the second one's copy.
    pairs: Vec<(u32, u32, DVec3)>,
    /// The particles' centres when the pairs were last listed.
    listed_at: Vec<DVec3>,
}

/// The energy for one arrangement, with its gradient by each particle's centre.
pub struct OverlapEnergy {
    pub energy: f64,
    pub gradient: Vec<DVec3>,
    /// No two overlap in truth, and none crosses a wall.
    pub is_apart: bool,
}

impl<'a> Overlaps<'a> {
    pub fn new(packing: &'a Packing, particles: &'a mut [Particle]) -> Self {
        let sum: f64 = particles.iter().map(|particle| particle.radius).sum();
        let mean_radius = sum / particles.len() as f64;
        Self { packing, particles, mean_radius, pairs: Vec::new(), listed_at: Vec::new() }
    }

    pub fn measure(&mut self) -> OverlapEnergy {
        let is_near = |(own, then): (&Particle, &DVec3)| {
            2.0 * own.center.distance(*then) < MARGIN * self.mean_radius
        };
        if self.listed_at.is_empty() || !self.particles.iter().zip(&self.listed_at).all(is_near) {
            self.list_pairs();
        }
        let mut gradient = vec![DVec3::ZERO; self.particles.len()];
        let (mut energy, mut is_apart) = (0.0, true);
        for &(first, second, shift) in &self.pairs {
            let [own, other] = [first, second].map(|index| &self.particles[index as usize]);
            let needed = own.radius + other.radius + self.packing.gap;
            let padded = needed * (1.0 + PADDING);
            let between = between(own, other, shift);
            if between.length_squared() < padded * padded {
                let (way, distance) = between.normalize_and_length();
                energy += (padded - distance) * (padded - distance);
                is_apart &= distance > needed;
                gradient[first as usize] += way * 2.0 * (padded - distance);
                gradient[second as usize] -= way * 2.0 * (padded - distance);
            }
        }
        let (walls, open) = (self.packing.bounds, self.packing.open_axes());
        for (own, gradient) in self.particles.iter().zip(&mut gradient) {
            if !self.packing.is_periodic {
                let (bounds, padding) = (own.bounds(), PADDING * own.radius);
                let [below, above] =
                    [walls.min - bounds.min, bounds.max - walls.max].map(|beyond| {
                        DVec3::select(open, beyond + padding, DVec3::ZERO).max(DVec3::ZERO)
                    });
                energy += below.length_squared() + above.length_squared();
                is_apart &= below.max(above).max_element() < padding;
                *gradient += 2.0 * (above - below);
            }
            *gradient = DVec3::select(open, *gradient, DVec3::ZERO);
        }
        OverlapEnergy { energy, gradient, is_apart }
    }

    fn list_pairs(&mut self) {
        let (packing, particles) = (self.packing, &*self.particles);
        let widest = particles.iter().map(|particle| particle.radius).fold(0.0, f64::max);
        let slack =
            packing.gap + PADDING * (2.0 * widest + packing.gap) + MARGIN * self.mean_radius;
        let homed = particles.iter().zip(0..).map(|(own, index): (_, u32)| {
            let home = packing.shift_into_box(own.center);
            (index, home, Particle { center: own.center + home, ..*own }.bounds())
        });
        let tree = Bvh::new(homed.collect(), |(_, _, bounds)| *bounds);
        let shifts = packing.shifts();
        self.pairs.clear();
        for (&(first, own_home, bounds), shift) in
            tree.items.iter().flat_map(|item| shifts.iter().map(move |shift| (item, shift)))
        {
            let reach =
                crate::math::Aabb::new(bounds.min - shift - slack, bounds.max - shift + slack);
            tree.walk(None, |visit| match visit {
                Visit::Node(_, bounds) => bounds.touches(&reach),
                Visit::Item(&(second, home, bounds))
                    if second > first && bounds.touches(&reach) =>
                {
                    let [own, other] = [first, second].map(|index| &particles[index as usize]);
                    let shift = shift + home - own_home;
                    if between(own, other, shift).length() < own.radius + other.radius + slack {
                        self.pairs.push((first, second, shift));
                    }
                    true
                }
                Visit::Item(_) => true,
            });
        }
        // The sums must not depend on how the tree happens to order its items.
        self.pairs.sort_by(|a, b| {
            let shifts = a.2.to_array().partial_cmp(&b.2.to_array());
            (a.0, a.1).cmp(&(b.0, b.1)).then(shifts.unwrap_or(std::cmp::Ordering::Equal))
        });
        self.listed_at = particles.iter().map(|particle| particle.center).collect();
    }
}

/// The shortest vector from one particle's segment to that of another's copy.
#[inline]
fn between(own: &Particle, other: &Particle, shift: DVec3) -> DVec3 {
    /// Below this squared sine, segments are parallel and any pair of nearest points will do.
    const PARALLEL: f64 = 1e-12;
    let (offset, a, b) = (other.center + shift - own.center, own.half, other.half);
    if a == DVec3::ZERO && b == DVec3::ZERO {
        return offset;
    }
    let foot = |half: DVec3, p: DVec3| {
        half * (p.dot(half) / half.length_squared().max(f64::MIN_POSITIVE)).clamp(-1.0, 1.0)
    };
    let normal = a.cross(b);
    let is_skew = normal.length_squared() > PARALLEL * a.length_squared() * b.length_squared();
    let start = if is_skew { offset.cross(b).dot(normal) / normal.length_squared() } else { 0.0 };
    let on_other = offset + foot(b, a * start.clamp(-1.0, 1.0) - offset);
    on_other - foot(a, on_other)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::SplitMix64;

    #[test]
    fn no_pair_of_points_on_two_segments_is_nearer_than_the_nearest() {
        let mut dice = SplitMix64::new(1);
        let steps = || (-40..=40).map(|step| f64::from(step) / 40.0);
        for _ in 0..50 {
            let [a, b] = [(); 2].map(|()| Particle {
                center: dice.in_cube(),
                half: dice.in_cube() - 0.5,
                radius: 0.0,
            });
            let gap = |s: f64, t: f64| (a.center + a.half * s).distance(b.center + b.half * t);
            let least = steps().flat_map(|s| steps().map(move |t| gap(s, t))).fold(9.0, f64::min);
            let found = between(&a, &b, DVec3::ZERO).length();
            assert!(found <= least + 1e-12 && found > least - 0.02);
        }
    }
}
