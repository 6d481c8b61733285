//! A case as the steps of an `.inp`.
//!
//! Each condition is written for its own nodes, faces or elements, so expressions need no
//! subroutine. The modes come first, so that no load stiffens them.

use std::collections::BTreeMap;
use std::io::{self, Write};

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning};
use isograde_core::model::case::Case;
use isograde_core::model::find;
use isograde_core::model::property::Property;
use isograde_mesh::face::Face;
use isograde_mesh::solver_model::Fem;
use isograde_mesh::{Physics, Section, SolverOptions};
use isograde_solve::{Body, BodyForce, Conditions, Hold};

use super::inp::TEMPERATURE;
use super::names::plain;
use super::text::number;

/// A part of a unit vector below this is only rounding.
const ROUNDING: f64 = 1e-9;

/// The steps of one case.
pub struct Steps<'a> {
    case: &'a Case,
    conditions: Conditions,
    axes: usize,
    /// The deck's thickness over the one that the case's forces are for.
    force_scale: f64,
}

/// The options, with the physics that the case needs.
pub fn options_for(case: &Case, options: &SolverOptions) -> Result<SolverOptions> {
    let physics = if case.has_stress() || case.modes > 0 { Physics::Stress } else { Physics::Heat };
    if options.physics.is_some_and(|asked| asked != physics) {
        return Err(Error::input("`--physics` contradicts the case").help("leave it out"));
    }
    let mut options = options.clone();
    options.physics = Some(physics);
    Ok(options)
}

impl<'a> Steps<'a> {
    /// Takes the deck's section and thickness. Fails where `solve` would.
    pub fn new(
        fem: &Fem,
        case: &'a Case,
        (section, thickness): (Option<Section>, Option<f64>),
        options: &SolverOptions,
    ) -> Result<Self> {
        if fem.periodic.is_some() {
            return Err(
                Error::input("a periodic mesh takes no `--case`").help("write its step yourself")
            );
        }
        let body = Body { mesh: &fem.mesh, section, thickness: options.thickness.unwrap_or(1.0) };
        let conditions = Conditions::new(fem, body, case)?;
        let density =
            find(&fem.properties, Property::Density.name()).filter(|_| !case.body_loads.is_empty());
        conditions.require_balance(
            body,
            case,
            &density.map(|own| fem.values(own)).unwrap_or_default(),
        )?;
        let force_scale = thickness.map_or(1.0, |own| own / body.thickness);
        Ok(Self { case, conditions, axes: if section.is_some() { 2 } else { 3 }, force_scale })
    }

    pub fn write(&self, file: &mut impl Write) -> io::Result<()> {
        let Self { case, conditions, .. } = self;
        writeln!(file, "** The case {}", plain(&case.name))?;
        let equations = conditions.holds.iter().flat_map(|hold| self.equations(hold));
        card(file, "*EQUATION", equations)?;
        card(
            file,
            "*BOUNDARY",
            self.held_axes().map(|(node, axis, _)| boundary(node, axis + 1, 0.0)),
        )?;
        match &conditions.stress_free {
            Some(values) => card(file, "*INITIAL CONDITIONS, TYPE=TEMPERATURE", at_nodes(values))?,
            None if case.has_heat() => {
                writeln!(file, "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL,0")?
            }
            None => {}
        }
        if case.modes > 0 {
            let count = case.modes + conditions.rigid_motions();
            writeln!(file, "*STEP\n*FREQUENCY\n{count}\n*NODE FILE\nU\n*END STEP")?;
        }
        match (case.has_heat(), case.has_stress()) {
            (true, true) if case.stress_free.is_some() => self.write_step(file, true, true),
            // The stress comes first, so that the heat strains nothing.
            (has_heat, has_stress) => {
                has_stress.then(|| self.write_step(file, false, true)).transpose()?;
                has_heat.then(|| self.write_step(file, true, false)).transpose().map(drop)
            }
        }
    }

    /// What was doubtful.
    pub fn warnings(&self) -> Vec<Warning> {
        self.conditions.warnings.clone()
    }

    fn write_step(
        &self,
        file: &mut impl Write,
        has_heat: bool,
        has_stress: bool,
    ) -> io::Result<()> {
        let (procedure, at_nodes, in_elements) = match (has_heat, has_stress) {
            (true, true) => {
                ("*UNCOUPLED TEMPERATURE-DISPLACEMENT, STEADY STATE", "U,RF,NT", "S,HFL")
            }
            (true, false) => ("*HEAT TRANSFER, STEADY STATE", "NT,RFL", "HFL"),
            (false, _) => ("*STATIC", "U,RF", "S"),
        };
        writeln!(file, "*STEP\n{procedure}\n1,1,1e-5,1")?;
        has_heat.then(|| self.write_heat(file)).transpose()?;
        has_stress.then(|| self.write_loads(file)).transpose()?;
        writeln!(file, "*NODE FILE\n{at_nodes}\n*EL FILE\n{in_elements}\n*END STEP")
    }

    /// Each node that is held along an axis, with that and its displacement.
    fn held_axes(&self) -> impl Iterator<Item = (u32, usize, f64)> {
        self.conditions.holds.iter().flat_map(|hold| {
            let axes = hold.directions.iter().filter_map(|(way, _)| axis_of(*way));
            axes.map(|axis| (hold.node, axis, hold.displacement[axis]))
        })
    }

    /// The equations of a node's oblique rollers. Each starts with a freedom that nothing else holds.
    fn equations(&self, hold: &Hold) -> Vec<String> {
        let pins =
            self.conditions.pins().filter(|(node, _)| *node == hold.node).map(|(_, way)| way);
        let (mut is_open, mut rows) = (DVec3::ONE, Vec::new());
        for way in hold.directions.iter().map(|(way, _)| *way).chain(pins) {
            match axis_of(way) {
                Some(axis) => is_open[axis] = 0.0,
                None => rows.push(way),
            }
        }
        let mut equations = Vec::new();
        while let Some(row) = rows.pop() {
            let first = (row * is_open).abs().max_position();
            rows.iter_mut().for_each(|other| *other -= row * other[first] / row[first]);
            let others =
                (0..self.axes).filter(|axis| *axis != first && row[*axis].abs() > ROUNDING);
            let terms = [first]
                .into_iter()
                .chain(others)
                .map(|axis| format!("{},{},{}", hold.node + 1, axis + 1, number(row[axis])));
            let terms: Vec<String> = terms.collect();
            equations.push(format!("{}\n{}", terms.len(), terms.join(",")));
        }
        equations
    }

    fn write_heat(&self, file: &mut impl Write) -> io::Result<()> {
        let conditions = &self.conditions;
        let held = conditions
            .temperatures
            .iter()
            .map(|(node, (value, _))| boundary(*node, TEMPERATURE, *value));
        card(file, "*BOUNDARY", held)?;
        let sources = (1..)
            .zip(&conditions.sources)
            .map(|(element, own)| format!("{element},BF,{}", number(*own)));
        card(
            file,
            "*DFLUX",
            conditions.fluxes.iter().map(|(face, flux)| on_face(*face, 'S', *flux)).chain(sources),
        )?;
        // CalculiX keeps only a face's last film, so those of one face become one.
        let mut sums = BTreeMap::<Face, [f64; 2]>::new();
        for film in conditions.films.iter().filter(|film| film.coefficient > 0.0) {
            let [coefficient, heat] = sums.entry(film.face).or_default();
            *coefficient += film.coefficient;
            *heat += film.coefficient * film.ambient;
        }
        let films = sums.into_iter().map(|(face, [coefficient, heat])| {
            format!("{},{}", on_face(face, 'F', heat / coefficient), number(coefficient))
        });
        card(file, "*FILM", films)
    }

    fn write_loads(&self, file: &mut impl Write) -> io::Result<()> {
        let conditions = &self.conditions;
        let moves = self
            .held_axes()
            .filter(|(.., by)| *by != 0.0)
            .map(|(node, axis, by)| boundary(node, axis + 1, by));
        card(file, "*BOUNDARY", moves)?;
        let pins = conditions.pins().map(|(node, way)| boundary(node, way.max_position() + 1, 0.0));
        card(file, "** These only stop rigid motion, and carry no load.\n*BOUNDARY", pins)?;
        let pressures = conditions.pressures.iter().map(|(face, own)| on_face(*face, 'P', *own));
        card(file, "*DLOAD", pressures.chain(body_loads(&conditions.body_forces)))?;
        let forces = conditions.face_forces.iter().flat_map(|(node, force)| {
            let axes = (0..self.axes).filter(|axis| force[*axis] != 0.0);
            axes.map(move |axis| {
                format!("{},{},{}", node + 1, axis + 1, number(self.force_scale * force[axis]))
            })
        });
        card(file, "*CLOAD", forces)?;
        let given =
            conditions.given_temperatures.iter().filter(|_| conditions.stress_free.is_some());
        card(file, "*TEMPERATURE", given.flat_map(|values| at_nodes(values)))
    }
}

fn axis_of(way: DVec3) -> Option<usize> {
    (way.abs().element_sum() < 1.0 + ROUNDING).then(|| way.abs().max_position())
}

/// Writes a keyword with its lines, unless there are none.
fn card(
    file: &mut impl Write,
    keyword: &str,
    lines: impl Iterator<Item = String>,
) -> io::Result<()> {
    let mut lines = lines.peekable();
    if lines.peek().is_some() {
        writeln!(file, "{keyword}")?;
    }
    lines.try_for_each(|line| writeln!(file, "{line}"))
}

fn boundary(node: u32, freedom: usize, value: f64) -> String {
    format!("{},{freedom},{freedom},{}", node + 1, number(value))
}

fn on_face(face: Face, label: char, value: f64) -> String {
    format!("{},{label}{},{}", face.element + 1, face.side + 1, number(value))
}

fn at_nodes(values: &[f64]) -> impl Iterator<Item = String> {
    let count = if values.iter().all(|own| *own == values[0]) { 1 } else { values.len() };
    (1..=count).map(move |node| match count {
        1 => format!("NALL,{}", number(values[0])),
        _ => format!("{node},{}", number(values[node - 1])),
    })
}

fn body_loads(forces: &[BodyForce]) -> Vec<String> {
    let listed = |own: DVec3| own.to_array().map(number).join(",");
    let (mut lines, mut sums) = (Vec::new(), Vec::new());
    for force in forces {
        match force {
            BodyForce::Spin { axis, center, rate } => {
                lines.push(format!(
                    "EALL,CENTRIF,{},{},{}",
                    number(rate * rate),
                    listed(*center),
                    listed(*axis)
                ));
            }
            BodyForce::Acceleration(means) => {
                sums.resize(means.len(), DVec3::ZERO);
                sums.iter_mut().zip(means).for_each(|(sum, own)| *sum += *own);
            }
        }
    }
    let gravity = |elements: String, own: DVec3| {
        Some(format!("{elements},GRAV,{},{}", number(own.length()), listed(own.try_normalize()?)))
    };
    match sums[..] {
        [first, ..] if sums.iter().all(|own| *own == first) => {
            lines.extend(gravity("EALL".to_owned(), first))
        }
        _ => lines.extend(
            (1..)
                .zip(sums)
                .filter_map(|(element, own): (usize, _)| gravity(element.to_string(), own)),
        ),
    }
    lines
}
