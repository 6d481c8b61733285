//! How each file of a scene mixes its materials.
//!
//! A part keeps its own rules and its own order of materials. But a point's mixture is known only
//! by its fractions, and not by the file that it came from. So it is mixed by the recipe of the
//! file whose fills bring those materials together.

use super::Mixing;
use crate::model::anisotropy::TensorKind;
use crate::model::anisotropy::constants::Constant;
use crate::model::fill::Fill;
use crate::model::find;
use crate::model::property::Property;

/// What one file says of mixtures. Materials are named by their indices in the model.
#[derive(Clone, Default, PartialEq)]
pub struct Recipe {
    /// In the file's order, which picks the matrix.
    pub materials: Vec<usize>,
    /// The rule that the file names for each property, where it names one.
    pub rules: Vec<(String, Mixing)>,
    /// The materials that the file's own fills use.
    pub used: Vec<usize>,
    /// Those that it or any part within it uses.
    pub within: Vec<usize>,
    /// The groups of the used ones that a fill mixes at a point. Others meet only within a voxel.
    pub blends: Vec<Vec<usize>>,
}

impl Recipe {
    /// The rule that the file names for `property`, or `None` if it leaves that to the default.
    pub fn rule(&self, property: &str) -> Option<Mixing> {
        find(&self.rules, property).copied()
    }

    /// The file's rule for a whole tensor, with the name that it is given under: the tensor's own,
    /// or a directional constant's, or else an isotropic one's.
    pub fn tensor_rule(&self, kind: TensorKind) -> Option<(&str, Mixing)> {
        let rank = |name: &str| match Property::named(name) {
            _ if name == kind.name() => Some(0),
            _ if TensorKind::of_property(name) != Some(kind) => None,
            None if !matches!(Constant::named(name), Some(Constant::Poisson(..))) => Some(1),
            Some(Property::YoungsModulus) => Some(2),
            Some(Property::ShearModulus | Property::BulkModulus) => Some(3),
            _ => Some(4),
        };
        let ranked =
            self.rules.iter().filter_map(|(name, rule)| Some((rank(name)?, &name[..], *rule)));
        ranked.min_by_key(|(rank, ..)| *rank).map(|(_, name, rule)| (name, rule))
    }

    /// Records which materials one of the file's fills uses, and which of them it blends.
    pub fn add_fill(&mut self, fill: &Fill) {
        for material in self.find_blends(fill) {
            if !self.used.contains(&material) {
                self.used.push(material);
            }
        }
    }

    /// Records the groups that `fill` and the fills within it blend, and returns all its materials.
    fn find_blends(&mut self, fill: &Fill) -> Vec<usize> {
        let (within, is_blend): (Vec<&Fill>, bool) = match fill {
            Fill::Material(material) => return vec![*material],
            Fill::Oriented(oriented) => return self.find_blends(&oriented.fill),
            Fill::Mix { shares, .. } => {
                self.blends.push(shares.iter().map(|(material, _)| *material).collect());
                return shares.iter().map(|(material, _)| *material).collect();
            }
            Fill::Partitions { parts, .. } => (parts.iter().map(|part| &part.fill).collect(), true),
            Fill::Gradient(gradient) => (vec![&gradient.from, &gradient.to], true),
            Fill::Layers { base, layers } => (
                layers.iter().map(|layer| &layer.fill).chain([&**base]).collect(),
                layers.iter().any(|layer| layer.transition > 0.0),
            ),
        };
        let mut materials: Vec<usize> =
            within.into_iter().flat_map(|fill| self.find_blends(fill)).collect();
        materials.sort_unstable();
        materials.dedup();
        if is_blend && !self.blends.contains(&materials) {
            self.blends.push(materials.clone());
        }
        materials
    }

    /// Two materials that both files use but whose mixture they would give different values of
    /// `property`, or `None` if the files agree.
    pub fn clash(&self, other: &Self, property: &str) -> Option<[usize; 2]> {
        let shared = |recipe: &Self| -> Vec<usize> {
            let is_shared = |own: &usize| self.used.contains(own) && other.used.contains(own);
            recipe.materials.iter().copied().filter(is_shared).collect()
        };
        let [rule, other_rule] = [self, other].map(|own| own.rule(property).unwrap_or_default());
        let order = shared(self);
        let differs = rule != other_rule || (rule == Mixing::MoriTanaka && order != shared(other));
        order.first_chunk().copied().filter(|_| differs)
    }
}

/// A group of materials, and the recipe that mixes it.
#[derive(Clone)]
pub(super) struct MaterialGroup {
    pub materials: Vec<usize>,
    pub recipe: usize,
    pub reason: GroupReason,
}

/// Why a file's recipe applies to a group of materials, with the strongest reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum GroupReason {
    /// One of its fills mixes them at a point.
    Blends,
    /// Its fills use them, so they may meet within a voxel.
    Uses,
    /// Its parts use them.
    Holds,
}

/// Every recipe's groups, by strongest reason and then smallest first. A mixture belongs to the
/// first group that holds all its materials, or else to the scene.
pub(super) fn groups(recipes: &[Recipe]) -> Vec<MaterialGroup> {
    let mut groups = Vec::new();
    for (recipe, own) in recipes.iter().enumerate() {
        let blends = own.blends.iter().map(|blend| (blend, GroupReason::Blends));
        let listed =
            blends.chain([(&own.used, GroupReason::Uses), (&own.within, GroupReason::Holds)]);
        let mixtures = listed.filter(|(group, _)| group.len() > 1);
        groups.extend(mixtures.map(|(group, reason)| MaterialGroup {
            materials: group.clone(),
            recipe,
            reason,
        }));
    }
    groups.sort_by_key(|group| (group.reason, group.materials.len()));
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recipe(materials: &[usize], rule: Mixing) -> Recipe {
        let (materials, rules) = (materials.to_vec(), vec![("k".to_owned(), rule)]);
        Recipe { used: materials.clone(), materials, rules, ..Recipe::default() }
    }

    #[test]
    fn files_clash_only_over_two_materials_that_they_mix_differently() {
        let first = recipe(&[0, 1], Mixing::MoriTanaka);
        assert_eq!(first.clash(&recipe(&[1, 2], Mixing::Reuss), "k"), None);
        assert_eq!(first.clash(&recipe(&[2, 0, 1], Mixing::MoriTanaka), "k"), None);
        assert_eq!(first.clash(&recipe(&[1, 0], Mixing::MoriTanaka), "k"), Some([0, 1]));
        assert_eq!(first.clash(&recipe(&[0, 1], Mixing::Reuss), "k"), Some([0, 1]));
        assert_eq!(first.clash(&recipe(&[1, 0], Mixing::Reuss), "other"), None);
    }

    #[test]
    fn a_file_that_blends_materials_goes_before_one_that_only_uses_them() {
        let blending = Recipe { blends: vec![vec![0, 1, 2]], ..recipe(&[0, 1, 2], Mixing::Hill) };
        assert_eq!(groups(&[recipe(&[0, 1], Mixing::Voigt), blending])[0].recipe, 1);
    }
}
