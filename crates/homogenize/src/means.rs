//! Volume averages of the materials' properties.
//!
//! A laminate's exact response follows from a few such averages (Backus 1962), and so do the Voigt
//! and Reuss bounds of a whole cell.

use glam::DVec3;
use isograde_core::math::Symmetric;
use isograde_core::model::anisotropy::Tensors;

/// A mean and the mean of its inverse whose product is this close to 1 are of one value.
const EVEN: f32 = 1e-6;

/// The isotropic properties at a point. All are zero in a void, as is any that the scene does not
/// give.
#[derive(Clone, Copy, Default)]
pub struct PointProperties {
    pub conductivity: f64,
    pub bulk: f64,
    pub shear: f64,
    pub expansion: f64,
    pub density: f64,
}

/// Volume averages over a voxel or a cell, in which void counts as zero. Any void therefore makes
/// the averages of inverses infinite. M is λ + 2μ, and β is 3Kα.
#[derive(Clone, Copy, Default)]
pub struct Means {
    /// The mean density, which is also the effective one.
    pub density: f64,
    /// The mean of k: the upper (Wiener) bound.
    pub conductivity: f64,
    /// The mean of 1/k, whose inverse is the lower bound.
    pub resistivity: f64,
    /// The mean of the bulk modulus K: the Voigt bound.
    pub bulk: f64,
    /// The mean of 1/K, whose inverse is the Reuss bound.
    pub bulk_compliance: f64,
    /// The mean of the shear modulus μ: the Voigt bound.
    pub shear: f64,
    /// The mean of 1/μ, whose inverse is the Reuss bound.
    pub shear_compliance: f64,
    /// 1/M
    normal_compliance: f64,
    /// λ/M
    coupling: f64,
    /// 2μλ/M
    plane_lame: f64,
    /// β/M
    normal_expansion: f64,
    /// 2μβ/M
    plane_expansion: f64,
}

/// The [`Means`] that conduction needs of a voxel, in single precision.
#[derive(Clone, Copy, Default)]
pub struct Conductor {
    pub conductivity: f32,
    pub resistivity: f32,
}

/// The [`Means`] that elasticity needs of a voxel, in single precision.
#[derive(Clone, Copy, Default)]
pub struct ElasticLaminate {
    pub bulk: f32,
    pub shear: f32,
    /// Lamé's first constant in plane stress.
    pub plane_lame: f32,
    pub shear_compliance: f32,
    pub normal_compliance: f32,
    /// How much the layers thin as they are stretched.
    pub coupling: f32,
    /// The laminate's coefficients of thermal expansion along its layers, and across them.
    pub expansion: [f32; 2],
}

impl Means {
    /// The means of a volume that one phase fills.
    pub fn of(phase: PointProperties) -> Self {
        let PointProperties { conductivity, bulk, shear, expansion, density } = phase;
        let normal_compliance = 1.0 / (bulk + 4.0 / 3.0 * shear);
        let per_modulus = if normal_compliance.is_finite() { normal_compliance } else { 0.0 };
        let coupling = (bulk - 2.0 / 3.0 * shear) * per_modulus;
        let normal_expansion = 3.0 * bulk * expansion * per_modulus;
        Self {
            density,
            conductivity,
            resistivity: 1.0 / conductivity,
            bulk,
            bulk_compliance: 1.0 / bulk,
            shear,
            shear_compliance: 1.0 / shear,
            normal_compliance,
            coupling,
            plane_lame: 2.0 * shear * coupling,
            normal_expansion,
            plane_expansion: 2.0 * shear * normal_expansion,
        }
    }

    /// The same for tensors. The bounds are their means over all orientations.
    pub fn of_tensors(Tensors { stiffness, conductivity, .. }: &Tensors) -> Self {
        let traces = |Symmetric(rows): Symmetric<6>| {
            let on_pressure = rows[..3].iter().flat_map(|row| &row[..3]).sum::<f64>() / 3.0;
            (on_pressure, ((0..6).map(|at| rows[at][at]).sum::<f64>() - on_pressure).max(0.0) / 5.0)
        };
        let mean = |Symmetric(rows): Symmetric<3>| (rows[0][0] + rows[1][1] + rows[2][2]) / 3.0;
        let (bulk, shear) = traces(*stiffness);
        let voigt = PointProperties {
            bulk: bulk / 3.0,
            shear: shear / 2.0,
            conductivity: mean(*conductivity),
            ..PointProperties::default()
        };
        let mut means = Self::of(voigt);
        if let Some((bulk, shear)) = stiffness.inverse().map(traces) {
            (means.bulk_compliance, means.shear_compliance) = (3.0 * bulk, 2.0 * shear);
        }
        means.resistivity = conductivity.inverse().map_or(f64::INFINITY, mean);
        means
    }

    /// The same means, with this density.
    pub fn with_density(self, density: f64) -> Self {
        Self { density, ..self }
    }

    /// The shear modulus, Lamé's constant in plane stress and the conductivity, all by the lower
    /// bounds, so that an element's higher modes do not lock.
    pub fn of_higher_modes(&self) -> DVec3 {
        let (bulk, shear) = (self.bulk_compliance.recip(), self.shear_compliance.recip());
        let softest = Self::of(PointProperties { bulk, shear, ..PointProperties::default() });
        DVec3::new(shear, softest.plane_lame, self.resistivity.recip())
    }

    /// Adds `share` times each of `other`'s means. A share of zero or less adds nothing, not even
    /// of an infinite mean.
    pub fn add(&mut self, other: &Self, share: f64) {
        if share <= 0.0 {
            return;
        }
        self.density += share * other.density;
        self.conductivity += share * other.conductivity;
        self.resistivity += share * other.resistivity;
        self.bulk += share * other.bulk;
        self.bulk_compliance += share * other.bulk_compliance;
        self.shear += share * other.shear;
        self.shear_compliance += share * other.shear_compliance;
        self.normal_compliance += share * other.normal_compliance;
        self.coupling += share * other.coupling;
        self.plane_lame += share * other.plane_lame;
        self.normal_expansion += share * other.normal_expansion;
        self.plane_expansion += share * other.plane_expansion;
    }

    pub(crate) fn conductor(&self) -> Conductor {
        Conductor { conductivity: self.conductivity as f32, resistivity: self.resistivity as f32 }
    }

    /// The elastic constants of a laminate with these means.
    pub fn layers(&self) -> ElasticLaminate {
        let plane_bulk = self.plane_lame + self.shear;
        let along = if plane_bulk > 0.0 {
            self.plane_expansion / (2.0 * plane_bulk)
        } else {
            // Only the change of a fluid's volume matters.
            self.normal_expansion / 3.0
        };
        // No load passes across a layer of void, so any expansion will do in that direction.
        let is_bridged = self.normal_compliance.is_finite();
        let across =
            if is_bridged { self.normal_expansion - 2.0 * self.coupling * along } else { along };
        ElasticLaminate {
            bulk: self.bulk as f32,
            shear: self.shear as f32,
            plane_lame: self.plane_lame as f32,
            shear_compliance: self.shear_compliance as f32,
            normal_compliance: self.normal_compliance as f32,
            coupling: self.coupling as f32,
            expansion: [along as f32, across as f32],
        }
    }
}

/// The means of a voxel in either physics, as far as spreading a coat needs them.
pub trait Mixable: Copy + Send + Sync {
    /// The means of a voxel of which the fraction `share` is replaced by `other`.
    fn mixed(self, other: Self, share: f32) -> Self;
    /// Adds `share` of `other`'s moduli along the layers, and leaves the compliances across them.
    fn plus_along(self, other: Self, share: f32) -> Self;
    /// The mean of the modulus that tells stiff from soft (k, or λ + 2μ), and the mean of its
    /// inverse.
    fn modulus(&self) -> (f32, f32);
}

impl Mixable for Conductor {
    fn mixed(self, other: Self, share: f32) -> Self {
        let mean = |of: fn(Self) -> f32| of(self) + share * (of(other) - of(self));
        Self {
            conductivity: mean(|own| own.conductivity),
            resistivity: mean(|own| own.resistivity),
        }
    }

    fn plus_along(self, other: Self, share: f32) -> Self {
        Self { conductivity: self.conductivity + share * other.conductivity, ..self }
    }

    fn modulus(&self) -> (f32, f32) {
        (self.conductivity, self.resistivity)
    }
}

impl Mixable for ElasticLaminate {
    fn mixed(self, other: Self, share: f32) -> Self {
        let mut means = Means::default();
        means.add(&self.means(), f64::from(1.0 - share));
        means.add(&other.means(), f64::from(share));
        means.layers()
    }

    fn plus_along(self, other: Self, share: f32) -> Self {
        let (mut means, other, share) = (self.means(), other.means(), f64::from(share));
        means.bulk += share * other.bulk;
        means.shear += share * other.shear;
        means.plane_lame += share * other.plane_lame;
        means.plane_expansion += share * other.plane_expansion;
        means.layers()
    }

    fn modulus(&self) -> (f32, f32) {
        (self.bulk + 4.0 / 3.0 * self.shear, self.normal_compliance)
    }
}

impl Conductor {
    /// Whether it is the same in every direction.
    pub fn is_isotropic(&self) -> bool {
        self.conductivity * self.resistivity < 1.0 + EVEN
    }
}

impl ElasticLaminate {
    /// Undoes [`Means::layers`].
    fn means(&self) -> Means {
        let [along, across] = self.expansion.map(f64::from);
        Means {
            bulk: self.bulk.into(),
            shear: self.shear.into(),
            plane_lame: self.plane_lame.into(),
            shear_compliance: self.shear_compliance.into(),
            normal_compliance: self.normal_compliance.into(),
            coupling: self.coupling.into(),
            normal_expansion: across + 2.0 * f64::from(self.coupling) * along,
            plane_expansion: 2.0 * (f64::from(self.plane_lame) + f64::from(self.shear)) * along,
            ..Means::default()
        }
    }

    /// One material with the same means by volume.
    pub fn voigt_average(&self) -> Self {
        let [bulk, shear, expansion] = [self.bulk, self.shear, self.expansion[0]].map(f64::from);
        Means::of(PointProperties { bulk, shear, expansion, ..PointProperties::default() }).layers()
    }

    /// Whether it is the same in every direction.
    pub fn is_isotropic(&self) -> bool {
        let modulus = self.bulk + 4.0 / 3.0 * self.shear;
        let [along, across] = self.expansion;
        self.shear * self.shear_compliance < 1.0 + EVEN
            && modulus * self.normal_compliance < 1.0 + EVEN
            && (along - across).abs() <= EVEN * along.abs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn layers_that_expand_alike_do_so_in_every_direction() {
        let mut means = Means::default();
        for (bulk, shear, share) in [(5.0, 1.0, 0.3), (2.0, 7.0, 0.7)] {
            let phase =
                PointProperties { bulk, shear, expansion: 0.25, ..PointProperties::default() };
            means.add(&Means::of(phase), share);
        }
        assert_eq!(means.layers().expansion, [0.25; 2]);
    }
}
