//! DAMASK's `material.yaml`: for each id of the grid, a material of one phase.
//!
//! A scene's properties are in units of its own choice, so they are written as they are.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use glam::DQuat;
use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::math::Symmetric;
use isograde_core::model::anisotropy::{TensorKind, Tensors};
use isograde_core::model::find;
use isograde_core::model::property::Property;
use isograde_core::staging::{Destination, Outputs};
use isograde_mesh::composition::Bins;
use isograde_mesh::solver_model::Fem;

use super::damask_crystals::Crystals;
use super::names::{SafeNames, plain};
use super::text::number;

/// The name that DAMASK's own examples and older solvers use.
const USUAL_NAME: &str = "material.yaml";
/// A spectral solver cannot take an empty voxel. Void gets this share of the least value of any
/// solid, which it hardly adds to, and with which the solver still converges.
const VOID_SHARE: f64 = 1e-3;
/// DAMASK measures thermal strain from this temperature, in kelvin.
pub const REFERENCE_TEMPERATURE: f64 = 293.15;

/// Each property in each phase, if the materials have it.
struct PhaseProperties {
    modulus: Option<Vec<f64>>,
    ratio: Option<Vec<f64>>,
    density: Option<Vec<f64>>,
    expansion: Option<Vec<f64>>,
    conductivity: Option<Vec<f64>>,
    specific_heat: Option<Vec<f64>>,
    is_thermal: bool,
    /// The tensors that have directions, and their values in each phase.
    kinds: Vec<TensorKind>,
    tensors: Vec<Tensors>,
}

/// Whether the materials have a conductivity, a specific heat and a density. DAMASK needs all three
/// in a phase that says anything of heat.
pub fn is_thermal(fem: &Fem) -> bool {
    [Property::Conductivity, Property::SpecificHeat, Property::Density]
        .into_iter()
        .all(|property| has(fem, property))
}

/// Whether the materials have a property, or the tensor that it is the isotropic form of.
fn has(fem: &Fem, property: Property) -> bool {
    let mut kinds = fem.directions.iter().flat_map(|own| &own.kinds);
    find(&fem.properties, property.name()).is_some()
        || kinds.any(|kind| kind.isotropic() == property)
}

/// Stages `material.yaml` beside the grid. If a file of that name is there and was not written for
/// this grid, as its first line shows, it stages `NAME.material.yaml` instead.
pub fn stage(outputs: &mut Outputs, grid: &Path) -> Result<Destination> {
    let usual = grid.with_file_name(USUAL_NAME);
    let own_line = first_line(grid);
    let is_own = || {
        let file = File::open(&usual).ok()?;
        let line = BufReader::new(file.take(own_line.len() as u64 + 1)).lines().next()?;
        Some(line.ok()? == own_line)
    };
    let is_free = !usual.exists() || (usual.is_file() && is_own() == Some(true));
    match is_free.then(|| outputs.stage(&usual)) {
        Some(Ok(destination)) => Ok(destination),
        _ => outputs.stage(&grid.with_extension(USUAL_NAME)),
    }
}

fn first_line(grid: &Path) -> String {
    let name = grid.file_name().unwrap_or_default().to_string_lossy();
    format!("# Made by isograde for \"{}\".", name.escape_default())
}

pub fn write(
    destination: &Destination,
    grid: &Path,
    fem: &Fem,
    (bins, crystals): (&Bins, &Crystals),
    has_void: bool,
    warnings: &mut Warnings,
) -> Result<()> {
    let phases = PhaseProperties::new(fem, (bins, crystals), has_void)?;
    warnings.add_all(crystals.warning.clone());
    phases.warn_if_unsolvable(warnings);
    warnings.add_all(fem.unknown_properties("DAMASK's phases"));
    let of_heat =
        [Property::Conductivity, Property::SpecificHeat, Property::ThermalExpansion].into_iter();
    for name in of_heat.filter(|property| !phases.is_thermal && has(fem, *property)) {
        let help = "heat needs all of `conductivity`, `specific_heat` and `density`";
        warnings.add(
            Warning::new(
                WarningKind::NoEffect,
                format!("`{name}` has no effect on DAMASK's phases"),
            )
            .help(help),
        );
    }
    let materials = &fem.scene.model.materials;
    let mut safe = SafeNames::default();
    let mut names = Vec::new();
    for (id, mixture) in bins.mixtures.iter().enumerate() {
        let pure = mixture.iter().position(|share| *share == 1.0);
        let name = pure.map_or_else(|| format!("mix{id}"), |own| materials[own].name.clone());
        names.push(safe.take(&name));
    }
    names.extend(has_void.then(|| safe.take("void")));

    destination.write_with(|file| {
        writeln!(file, "{}", first_line(grid))?;
        writeln!(file, "# The grid is in metres. Properties are as the scene gives them.")?;
        writeln!(file, "homogenization:\n  direct:\n    N_constituents: 1")?;
        writeln!(file, "    mechanical: {{type: pass}}")?;
        if phases.is_thermal {
            writeln!(file, "    thermal: {{type: pass, output: [T]}}")?;
        }
        writeln!(file, "phase:")?;
        for (id, name) in names.iter().enumerate() {
            writeln!(file, "  \"{name}\":")?;
            let shares = materials.iter().zip(bins.mixtures.get(id).into_iter().flatten());
            for (material, share) in shares.filter(|(_, share)| **share > 0.0) {
                writeln!(file, "    # {share:.6} of {}", plain(&material.name))?;
            }
            phases.write(file, id)?;
        }
        writeln!(file, "material:")?;
        let void = has_void.then_some((bins.mixtures.len(), DQuat::IDENTITY));
        for (bin, turn) in crystals.materials.iter().chain(&void) {
            let (name, turn) = (
                &names[*bin],
                [turn.w, turn.x, turn.y, turn.z].map(|own| real(own + 0.0)).join(", "),
            );
            writeln!(file, "  - homogenization: direct\n    constituents:")?;
            writeln!(file, "      - {{phase: \"{name}\", v: 1.0, O: [{turn}]}}")?;
        }
        Ok(())
    })?;
    if !destination.path.ends_with(USUAL_NAME) {
        let (usual, own) = (grid.with_file_name(USUAL_NAME), destination.path.display());
        let message = format!("{} belongs to something else, so {own} is written", usual.display());
        warnings.add(
            Warning::new(WarningKind::EarlierFiles, message)
                .help("give that to DAMASK with `--material`"),
        );
    }
    Ok(())
}

impl PhaseProperties {
    fn new(fem: &Fem, (bins, crystals): (&Bins, &Crystals), has_void: bool) -> Result<Self> {
        let given = |name| find(&fem.properties, name).map(|property| bins.values(property));
        let (modulus, ratio) =
            (given(Property::YoungsModulus.name()), given(Property::PoissonRatio.name()));
        if ratio.iter().flatten().any(|ratio| *ratio >= 0.5) {
            return Err(
                Error::input("DAMASK cannot take a `poisson_ratio` of 0.5").help("use 0.49")
            );
        }
        let with_void = |values: Option<Vec<f64>>, share: f64| {
            let mut values = values?;
            let least = values.iter().copied().filter(|value| *value > 0.0).reduce(f64::min);
            values.extend(has_void.then(|| share * least.unwrap_or(0.0)));
            Some(values)
        };
        let mut tensors = crystals.tensors.clone();
        if has_void && !tensors.is_empty() {
            let least = |kind: TensorKind, entry| {
                let values =
                    tensors.iter().map(|own| own.entry(kind, entry)).filter(|own| *own > 0.0);
                VOID_SHARE * values.reduce(f64::min).unwrap_or(0.0)
            };
            let stiffness = Symmetric::scalar(least(TensorKind::Stiffness, [0, 0]));
            let conductivity = Symmetric::scalar(least(TensorKind::Conductivity, [0, 0]));
            tensors.push(Tensors { stiffness, conductivity, ..Tensors::ZERO });
        }
        Ok(Self {
            kinds: bins.tensors.as_ref().map(|own| own.kinds.clone()).unwrap_or_default(),
            tensors,
            modulus: with_void(modulus, VOID_SHARE),
            ratio: with_void(ratio, 0.0),
            density: with_void(given(Property::Density.name()), VOID_SHARE),
            expansion: with_void(given(Property::ThermalExpansion.name()), 0.0),
            conductivity: with_void(given(Property::Conductivity.name()), VOID_SHARE),
            specific_heat: with_void(given(Property::SpecificHeat.name()), 1.0),
            is_thermal: is_thermal(fem),
        })
    }

    fn warn_if_unsolvable(&self, warnings: &mut Warnings) {
        match (&self.modulus, &self.ratio) {
            _ if self.kinds.contains(&TensorKind::Stiffness) => {}
            (Some(moduli), Some(_)) if moduli.contains(&0.0) => {
                warnings.add(
                    Warning::new(
                        WarningKind::Incompatible,
                        "`youngs_modulus` is 0 in a phase, which DAMASK refuses",
                    )
                    .help("give the void a small modulus, or cut it out of the geometry"),
                );
            }
            (Some(_), Some(_)) => {}
            _ => warnings.say(
                WarningKind::Incompatible,
                "without `youngs_modulus` and `poisson_ratio`, DAMASK's phases have no elasticity",
            ),
        }
    }

    /// Writes one phase. Without directions it is a cubic lattice, which is isotropic since C₄₄ is
    /// half of C₁₁ − C₁₂. With them it is tetragonal.
    fn write(&self, file: &mut impl Write, id: usize) -> io::Result<()> {
        let own = |values: &Option<Vec<f64>>| values.as_ref().map(|values| values[id]);
        let is_cubic = self.kinds.is_empty();
        writeln!(file, "    lattice: {}", if is_cubic { "cI" } else { "tI\n    c/a: 1.0" })?;
        if let Some(density) = own(&self.density) {
            writeln!(file, "    rho: {}", real(density))?;
        }
        let entries = |kind: TensorKind, symbol: &str, isotropic: Option<Tensors>| {
            let tensors = self.kinds.contains(&kind).then(|| self.tensors[id]).or(isotropic)?;
            let listed: &[[usize; 2]] = match (kind == TensorKind::Stiffness, is_cubic) {
                (true, true) => &[[0, 0], [0, 1], [3, 3]],
                (true, false) => &[[0, 0], [0, 1], [0, 2], [2, 2], [3, 3], [5, 5]],
                (false, true) => &[[0, 0]],
                (false, false) => &[[0, 0], [2, 2]],
            };
            let entry = |at @ [i, j]: &[usize; 2]| {
                format!("{symbol}_{}{}: {}", i + 1, j + 1, real(tensors.entry(kind, *at)))
            };
            Some(listed.iter().map(entry).collect::<Vec<_>>().join(", "))
        };
        let scalar = |values| {
            let tensor = Symmetric::scalar(own(values)?);
            Some(Tensors { conductivity: tensor, expansion: tensor, ..Tensors::ZERO })
        };
        let elastic = own(&self.modulus).zip(own(&self.ratio)).map(|(modulus, ratio)| {
            let shear = modulus / (2.0 * (1.0 + ratio));
            let lame = 2.0 * shear * ratio / (1.0 - 2.0 * ratio);
            Tensors { stiffness: Symmetric::of_lame(lame, shear), ..Tensors::ZERO }
        });
        writeln!(file, "    mechanical:\n      output: [F, P]")?;
        if let Some(entries) = entries(TensorKind::Stiffness, "C", elastic) {
            writeln!(file, "      elastic: {{type: Hooke, {entries}}}")?;
        }
        if !self.is_thermal {
            return Ok(());
        }
        if let Some(entries) = entries(TensorKind::Expansion, "Alpha", scalar(&self.expansion)) {
            let from = real(REFERENCE_TEMPERATURE);
            writeln!(
                file,
                "      eigen:\n        - {{type: thermalexpansion, {entries}, T_ref: {from}}}"
            )?;
        }
        let conductivity = entries(TensorKind::Conductivity, "K", scalar(&self.conductivity));
        if let Some((entries, specific_heat)) = conductivity.zip(own(&self.specific_heat)) {
            writeln!(file, "    thermal: {{{entries}, C_p: {}}}", real(specific_heat))?;
        }
        Ok(())
    }
}

/// A number as YAML 1.1 reads a float: with a point, and a sign in its exponent. It would take
/// `2e11` for text.
fn real(value: f64) -> String {
    let text = number(value);
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, ""));
    let point = if digits.contains('.') { "" } else { ".0" };
    match exponent.parse::<i32>() {
        Ok(exponent) => format!("{digits}{point}e{exponent:+}"),
        Err(_) => format!("{digits}{point}"),
    }
}
