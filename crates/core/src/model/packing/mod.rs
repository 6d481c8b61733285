//! Random particles that fill a share of a box and do not overlap.
//!
//! Adding particles one by one stalls at a fraction of 0.38. So all are thrown at once, and then
//! pushed apart by minimizing their overlaps (O'Hern et al. 2003), which works up to jamming.
//!
//! A seed must give the same particles in every release. Any change here that moves one is a
//! change of the scene format, and `tests/released` will say so.

mod overlaps;
mod relax;

use std::f64::consts::{PI, TAU};

use glam::{BVec3, DVec3};

use self::overlaps::Overlaps;
use super::spread::PointDensity;
use crate::error::{Error, Result};
use crate::limits::PARTICLES;
use crate::math::{Aabb, SplitMix64, brief};
use crate::run;

/// The most by which whole particles may miss the fraction, as a share of it, before they are
/// resized.
const ROUNDING: f64 = 0.004;
/// Halvings of the range in which the most that can be reached lies.
const HALVINGS: usize = 6;
/// Copies of a periodic packing are kept this many of the largest radius beyond the box, so that
/// distances within it are right.
const COPIES_REACH: f64 = 2.0;
/// What a particle takes while they are pushed apart, with its neighbours and the search's history.
const BYTES_PER_PARTICLE: f64 = 800.0;
const HELP: &str = "raise `radius`, or shrink the box";

/// What to pack and where: all of a random packing but its volume fraction.
#[derive(Debug)]
pub struct Packing {
    /// The box to fill. It is flat along the axis of endless fibres, and along z for circles.
    pub bounds: Aabb,
    /// The distribution that the particles' radii are drawn from.
    pub radii: Radii,
    /// `None` for spheres, circles and endless fibres.
    pub fibres: Option<Fibres>,
    /// The least distance between two particles.
    pub gap: f64,
    /// Whether particles wrap round the box's faces. Otherwise they lie wholly within it.
    pub is_periodic: bool,
    /// Decides every random choice, so the same seed gives the same particles.
    pub seed: u64,
}

/// A distribution of radii, by number of particles.
#[derive(Clone, Copy, Debug)]
pub enum Radii {
    /// A uniform distribution.
    Even {
        /// The smallest radius.
        min: f64,
        /// The largest radius, which equals `min` for particles of one size.
        max: f64,
    },
    /// A log-normal distribution.
    LogNormal {
        /// The mean of the radius itself, and not of its logarithm.
        mean: f64,
        /// The standard deviation of the radius itself.
        deviation: f64,
    },
}

/// Short fibres, with round ends.
#[derive(Clone, Copy, Debug)]
pub struct Fibres {
    /// From tip to tip.
    pub length: f64,
    /// The unit vector about which their directions are spread.
    pub axis: DVec3,
    /// The largest angle from the axis, in radians.
    pub spread: f64,
}

/// The points within `radius` of the segment `center ± half`.
#[derive(Clone, Copy)]
pub struct Particle {
    /// The middle of its axis.
    pub center: DVec3,
    /// From the centre to one end of its axis, which is zero for a sphere or a circle.
    pub half: DVec3,
    /// For a fibre, that of both its shaft and its round ends.
    pub radius: f64,
}

/// The particles that [`Packing::pack`] has placed.
pub struct Packed {
    /// With the copies that a periodic packing has across the box's faces.
    pub particles: Vec<Particle>,
    /// The factor on all radii, if whole particles could not make up the fraction.
    pub resized: Option<f64>,
}

/// Rounds to single precision, so that differences between systems in the last bits of `exp` or
/// `cos` do not change a packing.
fn rounded(value: f64) -> f64 {
    f64::from(value as f32)
}

impl Radii {
    fn draw(self, dice: &mut SplitMix64) -> f64 {
        match self {
            Self::Even { min, max } => min + (max - min) * dice.share(),
            Self::LogNormal { mean, deviation } => {
                let variance = (deviation / mean).powi(2).ln_1p();
                mean * rounded((variance.sqrt() * dice.normal() - variance / 2.0).exp())
            }
        }
    }

    /// The radii that a last particle may be given, to make up the fraction.
    fn usual(self) -> std::ops::RangeInclusive<f64> {
        match self {
            Self::Even { min, max } => min..=max,
            Self::LogNormal { mean, deviation } => {
                (mean - 2.0 * deviation).max(mean / 4.0)..=mean + 2.0 * deviation
            }
        }
    }
}

impl Particle {
    /// The smallest box around it, without the packing's gap.
    pub fn bounds(&self) -> Aabb {
        let reach = self.half.abs() + self.radius;
        Aabb::new(self.center - reach, self.center + reach)
    }
}

impl Packing {
    /// The axes along which particles can move.
    fn open_axes(&self) -> BVec3 {
        self.bounds.size().cmpgt(DVec3::ZERO)
    }

    /// A volume, or in a flat box an area.
    fn room(&self) -> f64 {
        DVec3::select(self.open_axes(), self.bounds.size(), DVec3::ONE).element_product()
    }

    fn volume(&self, radius: f64) -> f64 {
        match self.fibres {
            _ if !self.open_axes().all() => PI * radius * radius,
            None => 4.0 / 3.0 * PI * radius * radius * radius,
            Some(Fibres { length, .. }) => {
                PI * radius * radius * (length.max(2.0 * radius) - 2.0 / 3.0 * radius)
            }
        }
    }

    /// The volume of all particles, with their radii multiplied by `factor`.
    fn total(&self, radii: &[f64], factor: f64) -> f64 {
        radii.iter().map(|radius| self.volume(radius * factor)).sum()
    }

    /// The factor on `radii` at which the particles' volumes sum to `volume`, by bisection.
    fn factor_for(&self, radii: &[f64], volume: f64) -> f64 {
        let (mut low, mut high) = (0.0, 1.0);
        while self.total(radii, high) < volume {
            high *= 2.0;
        }
        for _ in 0..f32::MANTISSA_DIGITS {
            let middle = f64::midpoint(low, high);
            *if self.total(radii, middle) < volume { &mut low } else { &mut high } = middle;
        }
        high
    }

    /// Draws particles and pushes them apart. `fractions` holds the volume fraction wanted at each
    /// of [`PointDensity::centers`].
    ///
    /// Fails if there would be too many particles, if one is too large for the box, or if they jam.
    /// In the last case, the message gives the highest fraction that could be reached.
    pub fn pack(&self, mut spread: PointDensity, fractions: &[f64]) -> Result<Packed> {
        let _stage = run::stage("packing", 0);
        let dice = &mut SplitMix64::new(self.seed);
        spread.weigh(fractions, dice);
        let fraction = spread.mean_weight();
        let (radii, resized) = self.draw_radii(fraction * self.room(), dice)?;

        crate::memory::require(radii.len() as f64 * BYTES_PER_PARTICLE, "this packing", HELP)?;

        // Each particle is drawn from a share of the spread that is in proportion to its volume.
        let (total, mut before) = (self.total(&radii, 1.0), 0.0);
        let mut particles = Vec::with_capacity(radii.len());
        for &radius in &radii {
            let share = (before + self.volume(radius) * dice.share()) / total;
            before += self.volume(radius);
            let (center, _) = spread.draw(share, dice);
            particles.push(Particle { center, half: self.draw_half(radius, dice), radius });
        }
        self.check_fit(&particles)?;
        if !relax::separate(Overlaps::new(self, &mut particles))? {
            let (asked, most) =
                (brief(fraction, 4), self.most_reached(particles, &radii, fraction)?);
            let message = format!(
                "a `fraction` of {asked} cannot be reached; the most that was is {}",
                brief((most * 1e3).floor() / 1e3, 3)
            );
            let help =
                "a smaller `gap`, a wider range of radii, or `periodic: true` leaves more room";
            return Err(Error::input(message).help(help));
        }
        let particles = if self.is_periodic { self.with_copies(&particles) } else { particles };
        Ok(Packed { particles, resized })
    }

    /// Draws radii until they make up `volume`. The last is cut to fit if it stays a usual size. If
    /// the total is still too far off, all are scaled, and the factor is returned too.
    fn draw_radii(&self, volume: f64, dice: &mut SplitMix64) -> Result<(Vec<f64>, Option<f64>)> {
        let (mut radii, mut left) = (Vec::new(), volume);
        loop {
            let radius = self.radii.draw(dice);
            if self.volume(radius) >= left {
                let filling = radius * self.factor_for(&[radius], left);
                if self.radii.usual().contains(&filling) {
                    radii.push(filling);
                } else if radii.is_empty() || 2.0 * left > self.volume(radius) {
                    radii.push(radius);
                }
                break;
            }
            left -= self.volume(radius);
            radii.push(radius);
            if radii.len() > PARTICLES {
                let message = format!("this packing needs more than {PARTICLES} particles");
                return Err(Error::input(message).help(HELP));
            }
        }
        let is_off = (self.total(&radii, 1.0) / volume - 1.0).abs() > ROUNDING;
        let resized = is_off.then(|| self.factor_for(&radii, volume));
        radii.iter_mut().for_each(|radius| *radius *= resized.unwrap_or(1.0));
        Ok((radii, resized))
    }

    /// Half a fibre's axis, with its direction uniform within the cone of its spread. It is zero
    /// for other particles.
    fn draw_half(&self, radius: f64, dice: &mut SplitMix64) -> DVec3 {
        let Some(Fibres { length, axis, spread }) = self.fibres else { return DVec3::ZERO };
        let along = 1.0 - dice.share() * rounded(1.0 - spread.cos());
        let (sine, cosine) = (TAU * dice.share()).sin_cos();
        let across = glam::DVec2::new(rounded(cosine), rounded(sine)).normalize();
        let own = (across * (1.0 - along * along).sqrt()).extend(along);
        let frame = crate::math::frame_along(DVec3::ZERO, axis);
        frame.transform_vector3(own) * (length / 2.0 - radius).max(0.0)
    }

    fn check_fit(&self, particles: &[Particle]) -> Result<()> {
        let gap = if self.is_periodic { self.gap } else { 0.0 };
        let largest = particles.iter().map(|own| own.bounds().size()).fold(DVec3::ZERO, DVec3::max);
        let is_too_large = (largest + gap).cmpge(self.bounds.size()) & self.open_axes();
        match (0..3).find(|axis| is_too_large.test(*axis)) {
            None => Ok(()),
            Some(axis) => Err(Error::input(format!(
                "a particle takes {} along {}, and the box has only {}",
                brief(largest[axis] + gap, 4),
                ["x", "y", "z"][axis],
                brief(self.bounds.size()[axis], 4)
            ))),
        }
    }

    /// The largest fraction at which the same particles, made thinner, come apart.
    fn most_reached(&self, mut particles: Vec<Particle>, radii: &[f64], asked: f64) -> Result<f64> {
        let (mut reached, mut missed) = (0.0, asked);
        for _ in 0..HALVINGS {
            let fraction = f64::midpoint(reached, missed);
            let factor = self.factor_for(radii, fraction * self.room());
            particles.iter_mut().zip(radii).for_each(|(own, radius)| own.radius = radius * factor);
            let is_apart = relax::separate(Overlaps::new(self, &mut particles))?;
            *if is_apart { &mut reached } else { &mut missed } = fraction;
        }
        Ok(reached)
    }

    /// The shifts from the box to itself and its neighbours, if it is periodic.
    fn shifts(&self) -> Vec<DVec3> {
        let mut shifts = vec![DVec3::ZERO];
        for axis in (0..3).filter(|axis| self.is_periodic && self.open_axes().test(*axis)) {
            let step = DVec3::AXES[axis] * self.bounds.size();
            shifts = shifts.iter().flat_map(|shift| [*shift, shift - step, shift + step]).collect();
        }
        shifts
    }

    /// The shift that brings a point into a periodic box.
    fn shift_into_box(&self, p: DVec3) -> DVec3 {
        let cells = ((p - self.bounds.min) / self.bounds.size()).floor();
        let is_periodic = self.open_axes() & BVec3::splat(self.is_periodic);
        DVec3::select(is_periodic, -cells * self.bounds.size(), DVec3::ZERO)
    }

    /// Wraps the particles into a periodic box, and adds their images that lie in or near it.
    fn with_copies(&self, particles: &[Particle]) -> Vec<Particle> {
        let widest = particles.iter().map(|particle| particle.radius).fold(0.0, f64::max);
        let near = self.bounds.grown(DVec3::splat(COPIES_REACH * widest));
        let shifts = self.shifts();
        let copies = particles.iter().flat_map(|own| {
            let home = own.center + self.shift_into_box(own.center);
            shifts.iter().map(move |shift| Particle { center: home + shift, ..*own })
        });
        copies.filter(|copy| copy.bounds().touches(&near)).collect()
    }
}
