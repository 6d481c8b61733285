//! Builds cases: supports, loads and heat on named sets.

use isograde_core::error::{Error, Place, Result, WarningKind};
use isograde_core::limits;
use isograde_core::model::SetExtent;
use isograde_core::model::case::{
    BUILT_IN_SETS, BodyLoad, Case, FaceHeat, FaceLoad, OnSet, SetId, Support,
};
use isograde_core::model::expression::{Expression, Formula};

use super::builder::Builder;
use super::formulas::Usage;
use super::numbers::Range;
use super::syntax::case as written;
use super::syntax::value::{At, Number, Scalar, Vector};

const AXES: [char; 3] = ['x', 'y', 'z'];

/// Builds one case, given the scene's sets.
struct CaseBuilder<'b, 'd> {
    builder: &'b mut Builder<'d>,
    sets: &'b [(String, SetExtent)],
    case: Case,
}

impl Builder<'_> {
    pub fn all_cases(&mut self, sets: &[(String, SetExtent)]) -> Result<Vec<Case>> {
        let cases = self.document.syntax.cases.0.iter().map(|(name, written)| {
            self.check_name(name)?;
            let (supports, loads, body_loads, heat, sources, temperature, stress_free, modes) =
                Default::default();
            let (name, place) = (name.value.clone(), self.place(name));
            let case = Case {
                name,
                supports,
                loads,
                body_loads,
                heat,
                sources,
                temperature,
                stress_free,
                modes,
                place,
            };
            CaseBuilder { builder: self, sets, case }.build(written)
        });
        cases.collect()
    }
}

impl CaseBuilder<'_, '_> {
    fn build(mut self, written: &written::Case) -> Result<Case> {
        written.supports.iter().flatten().try_for_each(|own| self.add_support(own))?;
        written.loads.iter().flatten().try_for_each(|own| self.add_load(own))?;
        written.heat.iter().flatten().try_for_each(|own| self.add_heat(own))?;
        self.case.temperature = self.optional("temperature", &written.temperature)?;
        self.case.stress_free = self.optional("stress_free", &written.stress_free)?;
        let Self { builder, mut case, .. } = self;
        if let Some(modes) = &written.modes {
            case.modes = builder.parameters.number("modes", modes, Range::Count)? as usize;
            if case.modes > limits::MODES {
                return Err(builder
                    .place(modes)
                    .error(format!("`modes` is at most {}", limits::MODES)));
            }
        }
        match (&case.temperature, case.has_heat(), &case.stress_free) {
            (Some(given), true, _) => {
                let error = given.place.error("a case has `heat` or a `temperature`, not both");
                return Err(error.help("to hold a set at a temperature, list it under `heat`"));
            }
            (None, false, Some(from)) => {
                return Err(from.place.error("`stress_free` needs `heat` or a `temperature`"));
            }
            (Some(given), false, None) => {
                let warning = given.place.error("this temperature strains nothing");
                builder.warn(WarningKind::NoEffect, warning.help("add `stress_free`"));
            }
            _ => {}
        }
        Ok(case)
    }

    fn formula(&mut self, key: &str, number: &Number) -> Result<Formula> {
        self.builder.formula(key, number, Usage::Field)
    }

    fn optional(&mut self, key: &str, number: &Option<Number>) -> Result<Option<Formula>> {
        number.as_ref().map(|number| self.formula(key, number)).transpose()
    }

    fn zero(&self, place: &Place) -> Formula {
        self.builder.formula_of(Expression::constant(0.0), Vec::new(), place.clone())
    }

    fn vector(&mut self, key: &str, vector: &Vector) -> Result<Box<[Formula; 3]>> {
        let place = self.builder.place(vector);
        if !(2..=3).contains(&vector.len()) {
            return Err(place.error(format!("`{key}` needs 3 numbers, but has {}", vector.len())));
        }
        let mut parts = Box::new([(); 3].map(|()| self.zero(&place)));
        for (part, number) in parts.iter_mut().zip(vector.iter()) {
            *part = self.formula(key, number)?;
        }
        Ok(parts)
    }

    /// The scene's own sets win over the built-in ones, whose names may be in capitals too.
    fn on_set<T>(&self, at: Option<&At<Scalar>>, place: Place, condition: T) -> Result<OnSet<T>> {
        let at = at.ok_or_else(|| place.error("this needs `at`, the set that it acts on"))?;
        let name = at.text();
        let own = self.sets.iter().position(|(own, _)| own == name).map(SetId::Own);
        let built_in = BUILT_IN_SETS.iter().position(|own| own.eq_ignore_ascii_case(name));
        let built_in = built_in
            .map(|at| if at + 1 == BUILT_IN_SETS.len() { SetId::Surface } else { SetId::Side(at) });
        let set = own.or(built_in).ok_or_else(|| {
            let known = self.sets.iter().map(|(own, _)| own.as_str()).chain(BUILT_IN_SETS);
            let error = Error::unknown("set", name, known).at(self.builder.place(at));
            let is_shape = self.builder.named_shapes.names().any(|shape| shape == name);
            if is_shape {
                error.help(format!("that is a shape; add `{name}: {name}` under `sets`"))
            } else {
                error
            }
        })?;
        Ok(OnSet { name: name.to_owned(), set, condition, place })
    }

    fn add_support(&mut self, written: &At<written::Support>) -> Result<()> {
        let (place, held) =
            (self.builder.place(written), written.hold.as_ref().map_or("", |own| own.text()));
        let mut support = Support { along: Default::default(), is_roller: held == "normal" };
        if !support.is_roller && !held.chars().all(|letter| AXES.contains(&letter)) {
            return Err(
                place.error(format!("`hold` is axes, such as xyz, or `normal`, but is `{held}`"))
            );
        }
        let moves = written.r#move.iter().flat_map(|own| [&own.x, &own.y, &own.z]);
        for (axis, by) in moves.enumerate() {
            support.along[axis] = self.optional("move", by)?;
        }
        for axis in (0..3).filter(|axis| held.contains(AXES[*axis])) {
            if support.along[axis].replace(self.zero(&place)).is_some() {
                return Err(place
                    .error(format!("this support both holds and moves {}", AXES[axis]))
                    .help("leave that axis out of `hold`"));
            }
        }
        if !support.is_roller && support.along.iter().all(Option::is_none) {
            return Err(place.error("a support needs `hold` or `move`"));
        }
        self.case.supports.push(self.on_set(Some(&written.at), place, support)?);
        Ok(())
    }

    fn add_load(&mut self, written: &At<written::Load>) -> Result<()> {
        let (written::Load { at, pressure, force, traction, acceleration, spin }, place) =
            (&**written, self.builder.place(written));
        let on_faces = match (pressure, force, traction, acceleration, spin) {
            (Some(pressure), None, None, None, None) => {
                FaceLoad::Pressure(self.formula("pressure", pressure)?)
            }
            (None, Some(force), None, None, None) => {
                let force = self.vector("force", force)?;
                if force.iter().any(|part| part.expression.as_constant().is_none()) {
                    let doubt =
                        place.error("this `force` varies, so the total is its mean over the set");
                    let help = "for a load that varies, give a `traction` or a `pressure`";
                    self.builder.warn(WarningKind::DoubtfulScene, doubt.help(help));
                }
                FaceLoad::Force(force)
            }
            (None, None, Some(traction), None, None) => {
                FaceLoad::Traction(self.vector("traction", traction)?)
            }
            (None, None, None, Some(_), None) | (None, None, None, None, Some(_))
                if at.is_some() =>
            {
                return Err(place
                    .error("`acceleration` and `spin` act on the whole object, and take no `at`"));
            }
            (None, None, None, Some(acceleration), None) => {
                let load = BodyLoad::Acceleration(self.vector("acceleration", acceleration)?);
                self.case.body_loads.push(load);
                return Ok(());
            }
            (None, None, None, None, Some(spin)) => {
                let parameters = self.builder.parameters;
                self.case.body_loads.push(BodyLoad::Spin {
                    axis: parameters.axis("axis", &spin.axis)?,
                    center: parameters.vector_or_origin("center", &spin.center)?,
                    rate: parameters.quantity("radians_per_second", &spin.radians_per_second)?,
                });
                return Ok(());
            }
            _ => {
                let kinds = "`pressure`, `force`, `traction`, `acceleration` and `spin`";
                return Err(place.error(format!("a load has exactly one of {kinds}")));
            }
        };
        self.case.loads.push(self.on_set(at.as_ref(), place, on_faces)?);
        Ok(())
    }

    fn add_heat(&mut self, written: &At<written::Heat>) -> Result<()> {
        let (written::Heat { at, temperature, flux, convection, ambient, source }, place) =
            (&**written, self.builder.place(written));
        let condition = match (temperature, flux, convection, ambient, source) {
            (Some(held), None, None, None, None) => {
                FaceHeat::Temperature(self.formula("temperature", held)?)
            }
            (None, Some(flux), None, None, None) => FaceHeat::Flux(self.formula("flux", flux)?),
            (None, None, Some(coefficient), Some(ambient), None) => FaceHeat::Convection {
                coefficient: self.formula("convection", coefficient)?,
                ambient: self.formula("ambient", ambient)?,
            },
            (None, None, None, None, Some(_)) if at.is_some() => {
                let error = place.error("a `source` acts throughout, and takes no `at`");
                return Err(error.help(
                    "confine it by an expression, such as `5 * max(0, sign(distance(core)))`",
                ));
            }
            (None, None, None, None, Some(source)) => {
                let source = self.formula("source", source)?;
                self.case.sources.push(source);
                return Ok(());
            }
            _ => return Err(place.error(
                "heat is one of `temperature`, `flux`, `source`, and `convection` with `ambient`",
            )),
        };
        self.case.heat.push(self.on_set(at.as_ref(), place, condition)?);
        Ok(())
    }
}
