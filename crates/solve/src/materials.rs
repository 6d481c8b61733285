//! The properties at points of a mesh's elements.
//!
//! Each element's own zone says what is there, so a point on an interface has the material of its
//! own side. A zone of one plain material is worked out once.

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::{Symmetric, brief_point};
use isograde_core::model::Model;
use isograde_core::model::anisotropy::{TensorKind, Tensors};
use isograde_core::model::case::Case;
use isograde_core::model::fill::Fill;
use isograde_core::model::mixing::{MixedProperty, TensorMixer};
use isograde_core::model::property::Property;
use isograde_core::run;
use isograde_eval::{Program, Tape, scattered};
use isograde_mesh::Section;
use isograde_sample::directions::DirectionProbe;

use super::body::{Body, Natural};
use super::recovery::inner;

/// What a case needs to know of a material. What it does not need is zero.
#[derive(Clone)]
pub struct PointMaterial {
    pub density: f64,
    law: Law,
}

#[derive(Clone)]
enum Law {
    Isotropic {
        lame: f64,
        shear: f64,
        conductivity: f64,
        expansion: f64,
    },
    /// In the scene's axes.
    General(Box<Tensors>),
}

/// Works out a model's materials.
pub struct MaterialSource<'a> {
    model: &'a Model,
    /// What the zones of a mesh refer to.
    fills: Vec<&'a Fill>,
    program: Program,
    mixer: TensorMixer,
    density: Option<MixedProperty>,
}

/// The materials at the points of [`Body::rule`], element by element.
pub struct Materials {
    points: Vec<PointMaterial>,
    per_element: usize,
}

impl PointMaterial {
    /// Lamé's constant and the shear modulus, if it is isotropic.
    pub fn moduli(&self) -> Option<[f64; 2]> {
        match self.law {
            Law::Isotropic { lame, shear, .. } => Some([lame, shear]),
            Law::General(_) => None,
        }
    }

    pub fn tensors(&self) -> Tensors {
        match self.law {
            Law::General(ref tensors) => **tensors,
            Law::Isotropic { lame, shear, conductivity, expansion } => Tensors {
                stiffness: Symmetric::of_lame(lame, shear),
                conductivity: Symmetric::scalar(conductivity),
                expansion: Symmetric::scalar(expansion),
            },
        }
    }

    /// The stress at a strain, both in Mandel's form, when it is so much warmer than free of stress.
    pub fn stress(&self, strain: [f64; 6], warming: f64) -> [f64; 6] {
        match self.law {
            Law::Isotropic { lame, shear, expansion, .. } => {
                let swelling = (3.0 * lame + 2.0 * shear) * expansion * warming;
                let normal = lame * (strain[0] + strain[1] + strain[2]) - swelling;
                std::array::from_fn(|at| {
                    2.0 * shear * strain[at] + if at < 3 { normal } else { 0.0 }
                })
            }
            Law::General(ref own) => own.stiffness.times(self.elastic_strain(strain, warming)),
        }
    }

    /// A strain less the free expansion, when it is so much warmer than free of stress.
    pub fn elastic_strain(&self, strain: [f64; 6], warming: f64) -> [f64; 6] {
        let free = match self.law {
            Law::Isotropic { expansion, .. } => [expansion, expansion, expansion, 0.0, 0.0, 0.0],
            Law::General(ref own) => own.expansion.to_mandel(),
        };
        std::array::from_fn(|at| strain[at] - warming * free[at])
    }

    /// Twice the strain energy in each unit of volume.
    pub fn work(&self, strain: [f64; 6], warming: f64) -> f64 {
        let elastic = self.elastic_strain(strain, warming);
        inner(&elastic, &self.stress(elastic, 0.0))
    }

    /// Whether any tensor of the two differs by more than a steep gradient could explain.
    pub fn differs_from(&self, other: &Self) -> bool {
        const JUMP: f64 = 0.03;
        let (own, other) = (self.tensors(), other.tensors());
        TensorKind::ALL.into_iter().any(|kind| own.distance(&other, kind) > JUMP)
    }

    /// The conductivity times a gradient.
    pub fn conducted(&self, gradient: DVec3) -> DVec3 {
        match self.law {
            Law::Isotropic { conductivity, .. } => conductivity * gradient,
            Law::General(ref own) => own.conductivity.times(gradient.into()).into(),
        }
    }
}

impl<'a> MaterialSource<'a> {
    /// Fails if a material lacks a property that a case needs, or a density if that is wanted anyway.
    pub fn new(model: &'a Model, cases: &[&Case], wants_density: bool) -> Result<Self> {
        let any = |needs: fn(&Case) -> bool| cases.iter().any(|case| needs(case));
        let wanted = [
            (TensorKind::Stiffness, any(|case| case.has_stress() || case.modes > 0)),
            (TensorKind::Conductivity, any(Case::has_heat)),
            (TensorKind::Expansion, any(|case| case.stress_free.is_some())),
        ];
        let kinds = Vec::from_iter(
            wanted.into_iter().filter_map(|(kind, is_wanted)| is_wanted.then_some(kind)),
        );
        let mixer = TensorMixer::new(model, &kinds)?;
        let has_mass = wants_density || any(|case| case.modes > 0 || !case.body_loads.is_empty());
        let density =
            has_mass.then(|| MixedProperty::new(model, Property::Density.name())).transpose()?;
        let fills = model.fill_of_phases().nodes();
        Ok(Self { model, fills, program: Program::of_solid(model, &[])?, mixer, density })
    }

    /// The material at each of these places in elements.
    pub fn at(
        &self,
        body: Body,
        count: usize,
        site: impl Fn(usize) -> (usize, Natural) + Sync,
    ) -> Result<Vec<PointMaterial>> {
        self.read(body, count, site, |material, _| material)
    }

    /// What `take` makes of the material at each of these places, and of its mixture.
    pub fn read<T: Clone + Send>(
        &self,
        body: Body,
        count: usize,
        site: impl Fn(usize) -> (usize, Natural) + Sync,
        take: impl Fn(PointMaterial, &Reader) -> T + Sync,
    ) -> Result<Vec<T>> {
        let zones = &body.mesh.zones;
        let zone = |at: usize| zones.of_element[site(at).0] as usize;
        let place = |at: &usize| {
            let (element, natural) = site(*at);
            body.place(element, natural)
        };
        let read = |reader: &mut Reader, tape: &Tape, (p, zone): (DVec3, usize)| {
            Ok(take(reader.at(tape, p, self.fills[zones.fills[zone]])?, reader))
        };
        let (mut uniform, mut varying) = (vec![None; zones.fills.len()], Vec::new());
        let is_uniform = self.uniform_zones(body);
        for at in 0..count {
            let zone = zone(at);
            if !is_uniform[zone] {
                varying.push(at);
            } else if uniform[zone].is_none() {
                uniform[zone] =
                    Some(read(&mut self.reader(body), &self.program.tape, (place(&at), zone))?);
            }
        }
        let position = |at: usize| place(&varying[at]);
        let found =
            scattered::map_within(&self.program, varying.len(), position, |tape, group| {
                run::checkpoint()?;
                let mut reader = self.reader(body);
                group
                    .iter()
                    .map(|(p, at)| read(&mut reader, tape, (*p, zone(varying[*at]))))
                    .collect()
            })?;
        if found.len() == count {
            return Ok(found);
        }
        let mut found = found.into_iter();
        Ok((0..count).filter_map(|at| uniform[zone(at)].clone().or_else(|| found.next())).collect())
    }

    /// The materials at the quadrature points. Fails if one would leave the matrix singular.
    pub fn materials(&self, body: Body) -> Result<Materials> {
        let count = body.mesh.element_count() * body.rule().len();
        self.checked(body, self.at(body, count, |at| body.gauss_point(at))?)
    }

    /// The same, from the materials that have been read at those points.
    pub fn checked(&self, body: Body, points: Vec<PointMaterial>) -> Result<Materials> {
        for kind in self.mixer.kinds().filter(|kind| *kind != TensorKind::Expansion) {
            let is_sound = |own: &PointMaterial| match (kind, &own.law) {
                (TensorKind::Stiffness, Law::Isotropic { lame, shear, .. }) => {
                    *shear > 0.0 && lame.is_finite()
                }
                (TensorKind::Stiffness, Law::General(own)) => {
                    own.stiffness.0[5][5] > 0.0 && own.stiffness.norm().is_finite()
                }
                _ => own.conducted(DVec3::X).x > 0.0,
            };
            if let Some((element, natural)) =
                points.iter().position(|own| !is_sound(own)).map(|at| body.gauss_point(at))
            {
                let place = brief_point(body.place(element, natural));
                let error = Error::input(format!("the {kind} is zero or infinite at {place}"));
                return Err(
                    error.help("cut voids out of the geometry, and keep Poisson's ratio below 0.5")
                );
            }
        }
        Ok(Materials { points, per_element: body.rule().len() })
    }

    /// For each zone, whether it is of one material that is the same everywhere.
    pub fn uniform_zones(&self, body: Body) -> Vec<bool> {
        let is_uniform = |fill: &usize| {
            let Fill::Material(phase) = self.fills[*fill] else { return false };
            let material = self.model.phases.list[*phase].material;
            !self.mixer.is_directional(material)
                && self.model.variables.iter().all(|own| own.material != material)
        };
        body.mesh.zones.fills.iter().map(is_uniform).collect()
    }

    fn reader(&self, body: Body) -> Reader<'_> {
        let probe = DirectionProbe::new(self.model, &self.program, self.mixer.clone());
        let probe = self.density.iter().fold(probe, DirectionProbe::reading);
        Reader { model: self.model, probe, density: self.density.clone(), section: body.section }
    }
}

/// Evaluates one point at a time.
pub struct Reader<'a> {
    model: &'a Model,
    probe: DirectionProbe<'a>,
    density: Option<MixedProperty>,
    section: Option<Section>,
}

impl Reader<'_> {
    /// A material's fraction at the last point.
    pub fn fraction(&self, material: usize) -> f64 {
        let is_own = |phase: usize| self.model.phases.list[phase].material == material;
        self.probe.phases().filter(|(phase, _)| is_own(*phase)).map(|(_, share)| share).sum()
    }

    fn at(&mut self, tape: &Tape, p: DVec3, fill: &Fill) -> Result<PointMaterial> {
        let found = self.probe.within(tape, p, fill)?;
        let found = found
            .ok_or_else(|| Error::input(format!("there is no material at {}", brief_point(p))))?;
        let density = self.density.as_mut().map_or(0.0, |own| self.probe.scalar(own));
        let mut materials =
            self.probe.phases().map(|(phase, _)| self.model.phases.list[phase].material);
        let is_directional = materials.any(|own| self.probe.mixer.is_directional(own));
        let mut own = if is_directional { found.in_scene() } else { found.own };
        if self.section == Some(Section::PlaneStress) {
            own.stiffness = [2, 3, 4].into_iter().fold(own.stiffness, released);
            own.conductivity = released(own.conductivity, 2);
        } else if !is_directional {
            let [lame, shear] = [own.stiffness.0[0][1], own.stiffness.0[5][5] / 2.0];
            let [conductivity, expansion] = [own.conductivity.0[0][0], own.expansion.0[0][0]];
            return Ok(PointMaterial {
                density,
                law: Law::Isotropic { lame, shear, conductivity, expansion },
            });
        }
        Ok(PointMaterial { density, law: Law::General(Box::new(own)) })
    }
}

/// Whether a stiffness couples a strain in the xy plane with a shear out of it, which a 2D model
/// cannot show.
pub fn leaves_plane(stiffness: &Symmetric<6>) -> bool {
    /// As a share of the stiffness.
    const NEGLIGIBLE: f64 = 0.01;
    let mut couplings = [0, 1, 2, 5].into_iter().flat_map(|i| [3, 4].map(|j| stiffness.0[i][j]));
    couplings.any(|entry| entry.abs() > NEGLIGIBLE * stiffness.norm())
}

/// The tensor when one component of its output is kept at zero, as across a thin plate.
fn released<const N: usize>(tensor: Symmetric<N>, free: usize) -> Symmetric<N> {
    let own = tensor.0;
    Symmetric::from_upper(|i, j| match own[free][free] {
        pivot if i != free && j != free && pivot > 0.0 => {
            own[i][j] - own[i][free] * own[j][free] / pivot
        }
        _ => 0.0,
    })
}

impl Materials {
    /// Whether some stiffness [leaves the plane](leaves_plane).
    pub fn leave_plane(&self) -> bool {
        let mut general = self.points.iter().filter(|own| own.moduli().is_none());
        general.any(|own| leaves_plane(&own.tensors().stiffness))
    }

    /// Those of an element, in the order of the rule.
    pub fn of(&self, element: usize) -> &[PointMaterial] {
        &self.points[element * self.per_element..][..self.per_element]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_stiffness_is_that_of_plane_stress() {
        // E = 1 and ν = 1/4.
        let plate = [2, 3, 4].into_iter().fold(Symmetric::of_lame(0.4, 0.4), released).0;
        assert!(
            (plate[0][0] - 16.0 / 15.0).abs() < 1e-15 && (plate[0][1] - 4.0 / 15.0).abs() < 1e-15
        );
        assert_eq!((plate[2], plate[5][5]), ([0.0; 6], 0.8));
    }
}
