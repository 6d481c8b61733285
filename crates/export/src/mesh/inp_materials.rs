//! The material cards of Abaqus and CalculiX input.

use std::io::{self, Write};

use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::math::{brief_point, counted};
use isograde_core::model::anisotropy::{TensorKind, Tensors};
use isograde_core::model::find;
use isograde_core::model::mixing::{MixedProperty, TensorMixer};
use isograde_core::model::property::Property;
use isograde_mesh::Physics;
use isograde_mesh::composition::Bins;
use isograde_mesh::solver_model::Fem;

use super::inp_tensors::TensorCards;
use super::names::plain;
use super::text::number;

/// Rounding to two levels moves the volume of a resolved inclusion by a few percent at most.
const TOLERATED_CHANGE: f64 = 0.1;

pub struct MaterialCards<'a> {
    fem: &'a Fem,
    bins: &'a Bins,
    /// Each keyword, with each of its properties in each bin.
    cards: Vec<(&'static str, Vec<Vec<f64>>)>,
    /// The tensors with directions, which take the place of their isotropic cards.
    pub tensors: Option<TensorCards<'a>>,
}

impl<'a> MaterialCards<'a> {
    pub fn new(
        fem: &'a Fem,
        bins: &'a Bins,
        physics: Physics,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let (mut cards, is_flat) = (Vec::new(), fem.mesh.element.is_flat());
        let tensors =
            bins.tensors.as_ref().map(|own| TensorCards::new(own, physics, is_flat, warnings));
        let kinds = tensors.as_ref().map_or(&[][..], TensorCards::kinds);
        let card_of = |property: &Property| property.definition().card;
        let known: Vec<Property> = Property::for_solvers().collect();
        for line in known.chunk_by(|a, b| card_of(a) == card_of(b)) {
            if let Some(keyword) = card_of(&line[0])
                && kinds.iter().all(|kind| kind.isotropic() != line[0])
                && find(&fem.properties, line[0].name()).is_some()
            {
                let mixed = |own: &Property| MixedProperty::new(&fem.scene.model, own.name());
                let values = line.iter().map(|own| Ok(bins.values(&mixed(own)?)));
                cards.push((keyword, values.collect::<Result<_>>()?));
            }
        }
        let kind =
            if physics == Physics::Heat { TensorKind::Conductivity } else { TensorKind::Stiffness };
        let needed = kind.isotropic().name();
        if let Some(directions) = fem.directions.as_ref().filter(|_| kinds.contains(&kind)) {
            let least = |own: &Tensors| {
                kind.entries()
                    .filter(|[i, j]| i == j)
                    .map(|entry| own.entry(kind, entry))
                    .fold(f64::INFINITY, f64::min)
            };
            refuse_zeros(fem, needed, &directions.column(|at| least(&directions.entries[at].own)))?;
        } else if let Some(property) = find(&fem.properties, needed) {
            let (mut values, binned) = (fem.values(property), bins.values(property));
            values
                .iter_mut()
                .zip(&bins.of_element)
                .for_each(|(own, bin)| *own = own.min(binned[*bin as usize]));
            refuse_zeros(fem, needed, &values)?;
        } else {
            if fem.scene.model.is_directional(kind) {
                TensorMixer::new(&fem.scene.model, &[kind])?;
            }
            let first = &fem.scene.model.materials[0].name;
            let outcome = if cards.is_empty() && kinds.is_empty() {
                "has no materials"
            } else {
                "cannot be solved"
            };
            warnings.add(
                Warning::new(
                    WarningKind::Incompatible,
                    format!("material `{first}` has no `{needed}`, so the .inp {outcome}"),
                )
                .help("add it to that material's `properties` if the solver needs it"),
            );
        }
        warnings.add_all(fem.unknown_properties("the .inp"));
        warn_of_rounded_volumes(fem, bins, warnings);
        Ok(Self { fem, bins, cards, tensors })
    }

    pub fn is_empty(&self) -> bool {
        self.cards.is_empty() && self.tensors.is_none()
    }

    /// Whether the materials have the card with this keyword, in capitals and without spaces.
    pub fn has(&self, keyword: &str) -> bool {
        let bare = |card: &str| card.replace(['*', ' '], "");
        let kinds = self.tensors.iter().flat_map(TensorCards::kinds);
        let mut of_tensors = kinds.filter_map(|kind| kind.isotropic().definition().card).map(bare);
        let of_any_type = keyword.split(" of the type").next().unwrap_or(keyword);
        self.cards.iter().any(|(own, _)| bare(own) == keyword)
            || of_tensors.any(|own| own == of_any_type)
    }

    pub fn write(&self, file: &mut impl Write, name: &str, bin: usize) -> io::Result<()> {
        let mixture = &self.bins.mixtures[bin];
        if !self.is_empty() {
            writeln!(file, "*MATERIAL, NAME={name}")?;
        }
        let shares = self.fem.scene.model.materials.iter().zip(mixture);
        for (material, share) in shares.filter(|(_, share)| **share > 0.0) {
            writeln!(file, "** {share:.6} of {}", plain(&material.name))?;
        }
        for tensors in self.tensors.iter() {
            tensors.kinds().iter().try_for_each(|kind| tensors.write(file, *kind, bin))?;
        }
        for (keyword, properties) in &self.cards {
            let values: Vec<String> = properties.iter().map(|values| number(values[bin])).collect();
            writeln!(file, "{keyword}\n{}", values.join(","))?;
        }
        Ok(())
    }
}

/// Fails if a property is zero in any element, since the solver's matrix would be singular.
fn refuse_zeros(fem: &Fem, name: &str, values: &[f64]) -> Result<()> {
    let mut zeros = (0..values.len()).filter(|element| values[*element] <= 0.0);
    let Some(first) = zeros.next() else { return Ok(()) };
    let message = format!(
        "`{name}` is 0 in {}, such as the one at {}; no solver can take that",
        counted(1 + zeros.count(), "element"),
        brief_point(fem.mesh.center(first))
    );
    let help = format!("cut voids out of the geometry, or give them a small `{name}`");
    Err(Error::input(message).help(help))
}

/// Warns if rounding the fractions to two levels changes a material's volume by much.
fn warn_of_rounded_volumes(fem: &Fem, bins: &Bins, warnings: &mut Warnings) {
    // With more levels, bins take the mean of their elements.
    let materials = fem.scene.model.materials.iter().enumerate().filter(|_| bins.levels == 2);
    for (index, material) in materials {
        let change = bins.kept_share(&fem.mesh, index) - 1.0;
        if change.abs() > TOLERATED_CHANGE {
            let (name, percent) = (&material.name, 100.0 * change);
            let message = format!("two levels change the volume of `{name}` by {percent:+.0}%");
            warnings.add(
                Warning::new(WarningKind::Inaccurate, message)
                    .help("use smaller elements, or more `--levels`"),
            );
        }
    }
}
