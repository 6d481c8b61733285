//! Finds the value of each name for one trial: from the user's solver, or else by a built-in
//! measure, which is a volume, the mass, an attribute's mean, a measure of the shape, a homogenised constant or a
//! result of one of the scene's cases.

use isograde_core::error::{Error, ErrorKind, Result, Warning, Warnings};
use isograde_core::model::mixing::MixedProperty;
use isograde_core::model::property::Property;
use isograde_homogenize::{EFFECTIVE_PREFIX, HomogenizeOptions, Plan, constant_names};
use isograde_mesh::conform;
use isograde_sample::integrate::{Density, Depth, Effort, integrate_body};
use isograde_sample::{scene_warnings, solid_bounds};
use isograde_scene::Scene;

use super::command::{Command, SolverOutput};

/// The numbers of `check --measure` that every scene has.
const OF_SHAPE: [&str; 5] =
    ["surface_area", "least_wall", "largest_pore", "pieces", "sealed_voids"];

/// The user's own solver.
pub enum Solver<'a> {
    /// There is none, so every name must be a built-in measure.
    None,
    /// A program that prints `name = value` lines.
    Command(Command),
    /// A function that returns names with their values, or why the trial failed.
    Function(&'a mut (dyn FnMut(&Scene) -> SolverOutput + Send)),
}

/// The results of the scene's cases.
pub struct CaseResults {
    /// All that there are.
    pub names: Vec<String>,
    /// Solves the cases that some of those names need.
    pub solve: Box<SolveCases>,
    /// What makes a solid of a flat scene, for its volumes too.
    pub depth: Depth,
}

/// Gives the values of names in a trial's scene, and adds to the warnings.
pub type SolveCases =
    dyn Fn(&Scene, &[&str], &mut Vec<Warning>) -> Result<Vec<(String, f64)>> + Send + Sync;

/// Measures trials' scenes. A value from the solver wins over a built-in measure of the same name.
pub struct Measurer<'a> {
    source: Solver<'a>,
    /// All that the expressions use, but for the parameters.
    pub names: Vec<String>,
    /// Whether the solver has given each. It then must in every trial.
    is_given: Vec<bool>,
    /// The built-in integrals' names: `volume`, one for each material, and `mass` if there is a
    /// density.
    integrals: Vec<String>,
    /// The names of the measures of its shape: [`OF_SHAPE`], then each material's pieces, then the
    /// area between each two materials.
    of_shape: Vec<String>,
    /// `mean_<attribute>` for each attribute.
    means: Vec<String>,
    /// The names of the constants that homogenising the scene would give.
    constants: Vec<String>,
    cell: HomogenizeOptions,
    cases: CaseResults,
}

/// The value of each name and the trial's warnings, or why it failed.
pub type Measured = std::result::Result<(Vec<f64>, Vec<Warning>), String>;

impl<'a> Measurer<'a> {
    /// Prepares to measure `names`, with `cell` as the options for any homogenisation. Without a
    /// solver, it fails at once if a name is no built-in measure of `scene`, or if a cell that is
    /// needed cannot be set up.
    pub fn new(
        scene: &Scene,
        names: Vec<String>,
        source: Solver<'a>,
        cell: HomogenizeOptions,
        cases: CaseResults,
    ) -> Result<Self> {
        let mut integrals = vec!["volume".to_owned()];
        integrals.extend(scene.materials().iter().map(|name| format!("volume_{name}")));
        integrals.extend(
            MixedProperty::new(&scene.model, Property::Density.name())
                .ok()
                .map(|_| "mass".to_owned()),
        );
        let (constants, is_given) = (constant_names(scene), vec![false; names.len()]);
        let materials = scene.materials();
        let mut of_shape = OF_SHAPE.map(str::to_owned).to_vec();
        of_shape.extend(materials.iter().map(|name| format!("pieces_{name}")));
        of_shape.extend(
            pairs(materials.len())
                .map(|[a, b]| format!("interface_area_{}_{}", materials[a], materials[b])),
        );
        let means = scene.model.attribute_names().map(|name| format!("mean_{name}")).collect();
        let measurer =
            Self { source, names, is_given, integrals, of_shape, means, constants, cell, cases };
        if matches!(measurer.source, Solver::None) {
            measurer.require_built_in(scene)?;
        }
        Ok(measurer)
    }

    /// The name without its optional prefix, if it is that of a homogenised constant.
    fn constant<'n>(&self, name: &'n str) -> Option<&'n str> {
        let name = name.strip_prefix(EFFECTIVE_PREFIX).unwrap_or(name);
        self.constants.iter().any(|known| known == name).then_some(name)
    }

    /// Whether any name is that of a homogenised constant. The solver may yet give it instead.
    pub fn may_homogenize(&self) -> bool {
        self.names.iter().any(|name| self.constant(name).is_some())
    }

    /// Whether any name is that of a volume, the mass or a mean.
    pub fn may_integrate(&self) -> bool {
        self.names.iter().any(|name| self.integrals.contains(name) || self.means.contains(name))
    }

    fn require_built_in(&self, scene: &Scene) -> Result<()> {
        for name in self
            .names
            .iter()
            .filter(|name| !self.integrals.contains(name) && !self.cases.names.contains(name))
        {
            if name == "mass" {
                MixedProperty::new(&scene.model, Property::Density.name())?;
            }
            if self.constant(name).is_none()
                && !self.of_shape.contains(name)
                && !self.means.contains(name)
            {
                let known = self
                    .integrals
                    .iter()
                    .chain(&self.of_shape)
                    .chain(&self.means)
                    .chain(&self.constants)
                    .chain(&self.cases.names)
                    .map(String::as_str);
                let error = Error::unknown("name", name, known.chain(scene.parameter_names()));
                return Err(match error.hint() {
                    Some(_) => error,
                    None => error.help("it is no parameter or measure, and there is no `--run`"),
                });
            }
        }
        if self.may_homogenize() { Plan::new(scene, &self.cell).map(drop) } else { Ok(()) }
    }

    /// The values of [`Measurer::names`] for the scene of trial number `trial`. The inner error
    /// fails only this trial, as when a value is missing or not finite. The outer one ends the
    /// search.
    pub fn measure(&mut self, scene: &Scene, trial: usize) -> Result<Measured> {
        let names: Vec<&str> = self.names.iter().map(String::as_str).collect();
        let (given, who) = match &mut self.source {
            Solver::None => (Ok(Vec::new()), "there is"),
            Solver::Command(command) => (command.run(scene, trial, &names)?, "the command printed"),
            Solver::Function(function) => (function(scene), "the function gave"),
        };
        isograde_core::run::checkpoint()?;
        let mut known = match given {
            Ok(given) => given,
            Err(why) => return Ok(Err(why)),
        };
        let mut missing = Vec::new();
        for (index, name) in self.names.iter().enumerate() {
            let is_built_in = self.integrals.contains(name)
                || self.of_shape.contains(name)
                || self.means.contains(name)
                || self.cases.names.contains(name)
                || self.constant(name).is_some();
            if isograde_core::model::find(&known, name).is_some() {
                self.is_given[index] = true;
            } else if is_built_in && !self.is_given[index] {
                missing.push(name.as_str());
            } else {
                return Ok(Err(format!("{who} no `{name}`")));
            }
        }
        let mut warnings = scene.located_warnings().to_vec();
        match self.add_built_in(scene, &missing, &mut known, &mut warnings) {
            Err(error) if error.kind() == ErrorKind::Input => {
                return Ok(Err(error.message().into()));
            }
            other => other?,
        }
        let values = self.names.iter().map(|name| match isograde_core::model::find(&known, name) {
            Some(value) if value.is_finite() => Ok(*value),
            _ => Err(format!("`{name}` is NaN or infinite")),
        });
        Ok(values.collect::<std::result::Result<_, _>>().map(|values| (values, warnings)))
    }

    /// Adds the built-in measures `names` to `known`, by at most one integration, one surface, one
    /// homogenisation and one solve of each case.
    pub(crate) fn add_built_in(
        &self,
        scene: &Scene,
        names: &[&str],
        known: &mut Vec<(String, f64)>,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let (of_cases, names): (Vec<&str>, Vec<&str>) =
            names.iter().partition(|name| self.cases.names.iter().any(|own| own == *name));
        if !of_cases.is_empty() {
            known.extend((self.cases.solve)(scene, &of_cases, warnings)?);
        }
        let integrate = |density: Option<Density>| {
            integrate_body(
                &scene.model,
                (solid_bounds(scene)?, self.cases.depth),
                density,
                Effort::FULL,
            )
        };
        let (means, names): (Vec<&str>, Vec<&str>) =
            names.iter().partition(|name| self.means.iter().any(|own| own == *name));
        for (name, (_, formula)) in self.means.iter().zip(&scene.model.attributes) {
            if means.contains(&name.as_str()) {
                let totals = integrate(Some(Density::Attribute(formula)))?;
                known.push((name.clone(), totals.mass / totals.volumes[0]));
            }
        }
        let (of_shape, names): (Vec<&str>, Vec<&str>) =
            names.iter().partition(|name| self.of_shape.iter().any(|own| own == *name));
        if !of_shape.is_empty() {
            known.extend(self.of_shape.iter().cloned().zip(shape_measures(scene, warnings)?));
        }
        let (integrals, constants): (Vec<&str>, Vec<&str>) =
            names.iter().partition(|name| self.integrals.iter().any(|own| own == *name));
        if !integrals.is_empty() {
            let density = MixedProperty::new(&scene.model, Property::Density.name()).ok();
            let density = density.filter(|_| integrals.contains(&"mass"));
            let totals = integrate(density.as_ref().map(Density::Property))?;
            let is_used =
                |material: usize| integrals.contains(&self.integrals[material + 1].as_str());
            warnings.extend(scene_warnings::of_volumes(scene, &totals, is_used));
            let values = totals.volumes.iter().copied().chain([totals.mass]);
            known.extend(self.integrals.iter().cloned().zip(values));
        }
        if constants.is_empty() {
            return Ok(());
        }
        let plain: Vec<&str> = constants.iter().filter_map(|name| self.constant(name)).collect();
        let cell = Plan::new(scene, &self.cell)?.only_for(&plain).solve(None)?;
        if !cell.effective.is_converged {
            return Err(Error::input("the homogenization did not converge"));
        }
        let all = cell.constants();
        for (name, plain) in constants.into_iter().zip(plain) {
            known.extend(
                isograde_core::model::find(&all, plain).map(|value| (name.to_owned(), *value)),
            );
        }
        warnings.extend(cell.warnings);
        Ok(())
    }
}

/// Each two of `count` materials, the earlier first.
fn pairs(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(|later| (0..later).map(move |earlier| [earlier, later]))
}

/// The values of [`Measurer::of_shape`]. An object without a wall has NaN for it.
fn shape_measures(scene: &Scene, warnings: &mut Vec<Warning>) -> Result<Vec<f64>> {
    let mut own_warnings = Warnings::default();
    let found = conform::measures(scene, &mut own_warnings)?;
    warnings.extend(own_warnings.into_vec());
    let mut values = vec![
        found.surface_area,
        found.least_wall.map_or(f64::NAN, |wall| wall.width),
        found.largest_pore.map_or(0.0, |pore| pore.width),
        found.pieces.len() as f64,
        found.sealed_voids.len() as f64,
    ];
    values.extend(found.material_pieces.iter().map(|count| *count as f64));
    let area =
        |pair| found.interface_areas.iter().find(|own| own.0 == pair).map_or(0.0, |own| own.1);
    values.extend(pairs(found.material_pieces.len()).map(area));
    Ok(values)
}
