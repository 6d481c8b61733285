//! Mixes materials that have directions.
//!
//! Each tensor is turned into the mixture's mean axes, and the turned ones are mixed by one of the
//! four means. Materials that are all isotropic mix as they do in any other scene.

use glam::{DMat3, DVec3};

use super::recipe::{self, MaterialGroup};
use super::{MixedProperty, Mixing, Moduli, Recipe};
use crate::error::{Error, Result};
use crate::math::{Symmetric, outer};
use crate::model::Model;
use crate::model::anisotropy::{MaterialLaw, OrientedTensors, TensorKind, Tensors, is_directional};
use crate::model::property::Property;

/// A void or a fluid is given this share of the stiffest phase's tensor, so that it has an inverse.
const VANISHING: f64 = 1e-12;
/// Squarings of a matrix in the search for its main axis. An axis that leads the next by 1% wins.
const SQUARINGS: usize = 11;

/// A share of a mixture, in which one material lies one way.
#[derive(Clone, Copy)]
pub struct Constituent {
    /// By volume. The shares of a mixture sum to 1.
    pub share: f64,
    /// The material's index in the model.
    pub material: usize,
    /// Its unit axes, as columns, of either hand.
    pub axes: DMat3,
}

/// A material whose varying constants are not positive definite.
#[derive(Clone, Copy)]
pub struct Unstable {
    material: usize,
    /// The tensor's place in [`TensorMixer::laws`].
    law: usize,
}

type Mixed<T> = std::result::Result<T, Unstable>;

/// Some of a model's tensors, ready to be computed for any mixture.
#[derive(Clone)]
pub struct TensorMixer {
    laws: Vec<TensorLaw>,
    /// By material: its tensors, unless they vary.
    fixed: Vec<Option<Tensors>>,
    is_directional: Vec<bool>,
    groups: Vec<MaterialGroup>,
    fractions: Vec<f64>,
    turned: Vec<(Constituent, Tensors)>,
}

/// How one tensor is mixed.
#[derive(Clone)]
struct TensorLaw {
    kind: TensorKind,
    materials: Vec<MaterialLaw>,
    /// By recipe.
    rules: Vec<Mixing>,
    /// By recipe: whether the rule is given for the tensor, and so holds for isotropic mixtures too.
    is_own_rule: Vec<bool>,
    /// The isotropic properties that give it, for mixtures without a directional material.
    scalars: Vec<MixedProperty>,
}

impl TensorMixer {
    /// Prepares these tensors. Fails if a material lacks a constant of one.
    pub fn new(model: &Model, kinds: &[TensorKind]) -> Result<Self> {
        let laws = kinds.iter().map(|kind| TensorLaw::new(model, *kind));
        let mut laws: Vec<TensorLaw> = laws.collect::<Result<_>>()?;
        // The directions of one material expand by their stiffness, if they have any.
        let is_stiff = model.is_directional(TensorKind::Stiffness);
        if is_stiff
            && kinds.contains(&TensorKind::Expansion)
            && !kinds.contains(&TensorKind::Stiffness)
        {
            laws.extend(TensorLaw::new(model, TensorKind::Stiffness).ok());
        }
        let fixed = (0..model.materials.len()).map(|material| {
            let mut tensors = Tensors::ZERO;
            let mut own = laws.iter().map(|law| &law.materials[material]);
            own.all(|law| law.variables().next().is_none() && law.write(&[], &mut tensors))
                .then_some(tensors)
        });
        Ok(Self {
            fixed: fixed.collect(),
            laws,
            is_directional: model.materials.iter().map(|own| is_directional(own, None)).collect(),
            groups: recipe::groups(&model.mixing),
            fractions: vec![0.0; model.materials.len()],
            turned: Vec::new(),
        })
    }

    /// Prepares the tensors that some material has directional constants of, and that all have.
    pub fn of_directional(model: &Model) -> Result<Self> {
        let is_wanted =
            |kind: &TensorKind| model.is_directional(*kind) && TensorLaw::new(model, *kind).is_ok();
        Self::new(model, &Vec::from_iter(TensorKind::ALL.into_iter().filter(is_wanted)))
    }

    /// The tensors that it mixes.
    pub fn kinds(&self) -> impl Iterator<Item = TensorKind> {
        self.laws.iter().map(|law| law.kind)
    }

    /// Whether a material has any directional constant.
    pub fn is_directional(&self, material: usize) -> bool {
        self.is_directional[material]
    }

    /// Whether a material's tensors are the same everywhere, in its own axes.
    pub fn is_fixed(&self, material: usize) -> bool {
        self.fixed[material].is_some()
    }

    /// The indices of the model's variables that it reads.
    pub fn variables(&self) -> Vec<usize> {
        let laws = self.laws.iter().flat_map(|law| &law.materials);
        let scalars =
            self.laws.iter().flat_map(|law| &law.scalars).flat_map(MixedProperty::variables);
        let mut indices: Vec<usize> =
            laws.flat_map(MaterialLaw::variables).chain(scalars).collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    }

    /// The mixture's mean axes, and its tensors in those. The model's variables are `locals`.
    /// There must be a constituent.
    pub fn mix(&mut self, mixture: &[Constituent], locals: &[f64]) -> Mixed<OrientedTensors> {
        let axes = self.mean_axes(mixture);
        let holds_all = |group: &&MaterialGroup| {
            mixture.iter().all(|part| group.materials.contains(&part.material))
        };
        let recipe = self.groups.iter().find(holds_all).map_or(0, |group| group.recipe);
        self.fractions.fill(0.0);
        mixture.iter().for_each(|part| self.fractions[part.material] += part.share);
        // Most gradings mix only scalars, and copying their tensors would cost as much as the rest.
        let is_plain = mixture.len() > 1
            && mixture.iter().all(|part| self.is_fixed(part.material))
            && self.laws.iter().all(|law| law.mixes_scalars(mixture, recipe));
        self.turned.clear();
        for part in mixture.iter().filter(|_| !is_plain) {
            let own = self.own_tensors(part.material, locals)?;
            let is_turned = self.is_directional[part.material];
            self.turned.push((
                *part,
                if is_turned { own.turned(axes.transpose() * part.axes) } else { own },
            ));
        }
        if let [(_, own)] = self.turned[..] {
            return Ok(OrientedTensors { axes, own });
        }
        let mut own = Tensors::ZERO;
        // Under uniform stress, each direction expands as it would alone.
        let is_strained_alike = (self.laws.iter())
            .any(|law| law.kind == TensorKind::Stiffness && law.rules[recipe] != Mixing::Reuss);
        for law in &mut self.laws {
            if law.mixes_scalars(mixture, recipe) {
                law.mix_scalars(&self.fractions, locals, &mut own);
                continue;
            }
            let (parts, rule) = (&self.turned[..], law.rules[recipe]);
            match law.kind {
                TensorKind::Stiffness => own.stiffness = mean(rule, parts, |own| own.stiffness),
                TensorKind::Conductivity => {
                    own.conductivity = mean(rule, parts, |own| own.conductivity)
                }
                TensorKind::Expansion => own.expansion = expansion(parts, is_strained_alike),
            }
        }
        Ok(OrientedTensors { axes, own })
    }

    /// The error for what [`Self::mix`] has refused at a point.
    pub fn refusal(&self, model: &Model, fault: Unstable, locals: &[f64], p: DVec3) -> Error {
        let place = format!(" at {}", crate::math::brief_point(p));
        let law = &self.laws[fault.law].materials[fault.material];
        law.refusal(&model.materials[fault.material], locals, &place)
    }

    fn own_tensors(&self, material: usize, locals: &[f64]) -> Mixed<Tensors> {
        if let Some(fixed) = self.fixed[material] {
            return Ok(fixed);
        }
        let mut tensors = Tensors::ZERO;
        let fault =
            self.laws.iter().position(|law| !law.materials[material].write(locals, &mut tensors));
        fault.map_or(Ok(tensors), |law| Err(Unstable { material, law }))
    }

    /// The main direction of the constituents' x, and then that of their z. A fibre and its
    /// opposite count alike. A tie, as in a cross-ply, goes to the largest share. Isotropic
    /// materials count only if there are no others.
    fn mean_axes(&self, mixture: &[Constituent]) -> DMat3 {
        let has_directions = mixture.iter().any(|part| self.is_directional[part.material]);
        let counted =
            mixture.iter().filter(|part| self.is_directional[part.material] == has_directions);
        let largest = counted.clone().rev().max_by(|a, b| a.share.total_cmp(&b.share));
        let start = largest.map_or(DMat3::IDENTITY, |part| part.axes);
        let unmixed =
            DMat3::from_cols(start.x_axis, start.y_axis, start.x_axis.cross(start.y_axis));
        if counted.clone().all(|part| part.axes == start) {
            return unmixed;
        }
        let main = |axis: usize, across: DVec3| {
            let mut spread = DMat3::ZERO;
            for part in counted.clone() {
                let way = part.axes.col(axis).reject_from_normalized(across);
                spread += outer(way) * part.share;
            }
            for _ in 0..SQUARINGS {
                spread *= 1.0 / spread.diagonal().element_sum();
                spread *= spread;
            }
            (spread * unmixed.col(axis)).try_normalize()
        };
        let x = main(0, DVec3::ZERO).unwrap_or(unmixed.x_axis);
        let z = main(2, x).and_then(|z| z.reject_from_normalized(x).try_normalize());
        let z = z.unwrap_or_else(|| x.any_orthonormal_vector());
        DMat3::from_cols(x, z.cross(x), z)
    }
}

impl TensorLaw {
    /// Whether a mixture's tensor follows from isotropic properties alone.
    fn mixes_scalars(&self, mixture: &[Constituent], recipe: usize) -> bool {
        let is_isotropic = |part: &Constituent| !self.materials[part.material].is_directional();
        mixture.iter().all(is_isotropic) && !self.scalars.is_empty() && !self.is_own_rule[recipe]
    }

    fn new(model: &Model, kind: TensorKind) -> Result<Self> {
        let materials = model.materials.iter().enumerate();
        let materials = materials.map(|own| MaterialLaw::new(own, &model.variables, kind));
        let materials: Vec<MaterialLaw> = materials.collect::<Result<_>>()?;
        let mut scalars = Vec::new();
        if materials.iter().filter(|law| !law.is_directional()).count() > 1 {
            let is_isotropic = |material: usize| !materials[material].is_directional();
            let among =
                |property: Property| MixedProperty::among(model, property.name(), &is_isotropic);
            scalars.push(among(kind.isotropic())?);
            if kind == TensorKind::Stiffness {
                scalars.push(among(Property::PoissonRatio)?);
                scalars.extend(among(Property::BulkModulus).ok());
            }
        }
        // A rule that cannot mix tensors is refused for blends. Materials that only meet within an
        // element take the mean by volume.
        let rule = |recipe: &Recipe| {
            let named = recipe.tensor_rule(kind).map(|(_, rule)| rule);
            named.filter(|rule| rule.mixes(kind)).unwrap_or_default()
        };
        let is_own_rule = |recipe: &Recipe| {
            let is_own =
                |(name, rule): (&str, Mixing)| Property::named(name).is_none() && rule.mixes(kind);
            model.is_directional(kind) && recipe.tensor_rule(kind).is_some_and(is_own)
        };
        let (rules, is_own_rule) =
            model.mixing.iter().map(|own| (rule(own), is_own_rule(own))).unzip();
        Ok(Self { kind, materials, rules, is_own_rule, scalars })
    }

    fn mix_scalars(&mut self, fractions: &[f64], locals: &[f64], tensors: &mut Tensors) {
        let mut values = self.scalars.iter_mut().map(|property| property.at(fractions, locals));
        let plain = values.next().unwrap_or(0.0);
        match self.kind {
            TensorKind::Conductivity => tensors.conductivity = Symmetric::scalar(plain),
            TensorKind::Expansion => tensors.expansion = Symmetric::scalar(plain),
            TensorKind::Stiffness => {
                let moduli = Moduli::from_young(plain, values.next().unwrap_or(0.0));
                // Young's modulus and Poisson's ratio do not fix the bulk modulus of a fluid.
                let bulk =
                    Some(moduli.bulk()).filter(|bulk| bulk.is_finite()).or_else(|| values.next());
                tensors.stiffness = Symmetric::isotropic(bulk.unwrap_or(0.0), moduli.shear());
            }
        }
    }
}

impl Mixing {
    /// Whether it can mix this tensor. An expansion may be negative, and so has only its mean.
    pub fn mixes(self, kind: TensorKind) -> bool {
        if kind == TensorKind::Expansion { self == Self::Voigt } else { !self.embeds() }
    }
}

/// One of the four means. The geometric one is the exponential of the mean logarithm.
fn mean<const N: usize>(
    rule: Mixing,
    parts: &[(Constituent, Tensors)],
    of: fn(&Tensors) -> Symmetric<N>,
) -> Symmetric<N> {
    let sum = |term: &dyn Fn(Symmetric<N>) -> Symmetric<N>| {
        parts.iter().fold(Symmetric::ZERO, |sum, (part, own)| sum + term(of(own)) * part.share)
    };
    let voigt = sum(&|own| own);
    let floor = VANISHING * voigt.norm();
    let has_void = parts.iter().any(|(_, own)| of(own).norm() == 0.0);
    let inverse = |own: Symmetric<N>| {
        own.inverse().unwrap_or_else(|| own.map_eigenvalues(|value| 1.0 / value.max(floor)))
    };
    match rule {
        _ if floor == 0.0 => voigt,
        Mixing::Reuss | Mixing::Geometric if has_void => Symmetric::ZERO,
        Mixing::Reuss => inverse(sum(&inverse)),
        Mixing::Hill => (voigt + inverse(sum(&inverse))) * 0.5,
        Mixing::Geometric => {
            sum(&|own| own.map_eigenvalues(|value| value.max(floor).ln())).map_eigenvalues(f64::exp)
        }
        _ => voigt,
    }
}

/// The mean by volume over the materials. If the directions of one material are strained alike,
/// each counts by its stiffness, so that the fibres of a cross-ply hold its matrix back.
fn expansion(parts: &[(Constituent, Tensors)], is_strained_alike: bool) -> Symmetric<3> {
    let mut total = Symmetric::ZERO;
    for (at, (first, _)) in parts.iter().enumerate() {
        let is_alike = |(part, _): &&(Constituent, Tensors)| part.material == first.material;
        if parts[..at].iter().any(|own| is_alike(&own)) {
            continue;
        }
        let (mut sums, mut stress, mut share) = (Tensors::ZERO, Symmetric::ZERO, 0.0);
        for (part, own) in parts[at..].iter().filter(is_alike) {
            sums.add(own, part.share);
            stress +=
                Symmetric::from_mandel(own.stiffness.times(own.expansion.to_mandel())) * part.share;
            share += part.share;
        }
        total += match sums.stiffness.inverse().filter(|_| is_strained_alike) {
            Some(compliance) => {
                Symmetric::from_mandel(compliance.times(stress.to_mandel())) * share
            }
            None => sums.expansion,
        };
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cross_ply(own: Tensors) -> [(Constituent, Tensors); 2] {
        [0.0, 90f64].map(|degrees| {
            let axes = DMat3::from_rotation_z(degrees.to_radians());
            (Constituent { share: 0.5, material: 0, axes }, own.turned(axes))
        })
    }

    #[test]
    fn the_means_of_a_cross_ply_are_those_of_its_two_values() {
        let conductivity = Symmetric([[9.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
        let parts = cross_ply(Tensors { conductivity, ..Tensors::ZERO });
        let rules = [Mixing::Voigt, Mixing::Reuss, Mixing::Hill, Mixing::Geometric];
        for (rule, expected) in rules.into_iter().zip([5.0, 1.8, 3.4, 3.0]) {
            let found = mean(rule, &parts, |own| own.conductivity).0;
            assert!((found[1][1] - expected).abs() < 1e-12 && (found[2][2] - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn fibres_that_do_not_expand_hold_a_cross_ply_back() {
        let mut own = Tensors { stiffness: Symmetric::scalar(1.0), ..Tensors::ZERO };
        own.stiffness.set(0, 0, 9.0);
        own.expansion.set(1, 1, 20.0);
        assert!((expansion(&cross_ply(own), true).0[0][0] - 2.0).abs() < 1e-12);
        assert!((expansion(&cross_ply(own), false).0[0][0] - 10.0).abs() < 1e-12);
    }
}
