//! Abaqus and CalculiX input: a model to `*INCLUDE`, or with a case's steps a whole job.

use std::io::{self, Write};

use glam::DMat3;
use isograde_core::error::{Result, Warning, WarningKind, Warnings};
use isograde_core::staging::Destination;
use isograde_mesh::composition::Bins;
use isograde_mesh::face::Face;
use isograde_mesh::periodic::Periodic;
use isograde_mesh::sets::Set;
use isograde_mesh::solver_model::Fem;
use isograde_mesh::{Physics, Section, SolverOptions, VolumeMesh};

use super::VolumeFormat;
use super::inp_case::{self, Steps};
use super::inp_materials::MaterialCards;
use super::inp_tensors::SectionElements;
use super::inp_type::InpType;
use super::names::{SafeNames, plain};
use super::text::{number, write_lines};

pub const FORMAT: VolumeFormat = VolumeFormat {
    needs_bins: true,
    is_solver_deck: true,
    check: |element, options| InpType::new(element, options).map(drop),
    ..VolumeFormat::new("inp", |file, contents, warnings| match contents.deck {
        Some(deck) => super::inp_deck::write(&file.main, deck, contents, warnings),
        None => write(&file.main, contents.fem, contents.bins(), contents.options, warnings),
    })
};

pub(super) const ENTRIES_PER_LINE: usize = 16;
/// The degree of freedom that is the temperature.
pub(super) const TEMPERATURE: usize = 11;
const REFERENCES: [&str; 3] = ["REFX", "REFY", "REFZ"];

/// Writes the deck. If its elements have a thickness, returns a line that tells the user of it.
fn write(
    destination: &Destination,
    fem: &Fem,
    bins: &Bins,
    options: &SolverOptions,
    warnings: &mut Warnings,
) -> Result<Option<String>> {
    let case = options.case.as_deref().map(|name| fem.scene.model.case(name)).transpose()?;
    let options = &case.map_or(Ok(options.clone()), |case| inp_case::options_for(case, options))?;
    let kind = InpType::new(fem.mesh.element, options)?;
    kind.check(&fem.mesh)?;
    let materials = MaterialCards::new(fem, bins, kind.physics, warnings)?;
    let thickness = kind.thickness(fem, options);
    let steps =
        case.map(|case| Steps::new(fem, case, (kind.section, thickness), options)).transpose()?;
    warnings.add_all(steps.iter().flat_map(Steps::warnings));
    let thickness = thickness.map(number);
    if fem.mesh.volume(0) < 1e-17 {
        warnings.say(
            WarningKind::Incompatible,
            "CalculiX refuses elements whose volume is near 1e-20 or less; model in smaller units",
        );
    }

    let mut names = SafeNames::default();
    let references = fem.periodic.iter().flat_map(|_| REFERENCES);
    ["NALL", "EALL"].into_iter().chain(references).for_each(|fixed| _ = names.take(fixed));
    let mut take = |what: &str, name: &str| {
        let taken = names.take(name).to_ascii_uppercase();
        if !name.eq_ignore_ascii_case(&taken) {
            warnings.say(
                WarningKind::Renamed,
                format!("the {what} `{name}` is named {taken} in the .inp"),
            );
        }
        taken
    };
    let set_names: Vec<String> = fem.all_sets().map(|set| take("set", &set.name)).collect();
    let bin_names: Vec<String> =
        (1..=bins.mixtures.len()).map(|bin| names.take(&format!("MIX{bin}"))).collect();
    let material_names = fem
        .scene
        .model
        .materials
        .iter()
        .map(|material| names.take(&material.name).to_ascii_uppercase());
    let material_names: Vec<String> = material_names.collect();
    // These come last, so that they displace no other name.
    let surface_names: Vec<String> = (fem.all_sets().zip(&set_names))
        .map(|(set, name)| surface_name(set, name, &mut names, warnings))
        .collect();

    destination.write_with(|file| {
        write_mesh(file, fem, &kind)?;
        for ((set, name), surface) in fem.all_sets().zip(&set_names).zip(&surface_names) {
            write_set(file, "NSET", name, &set.nodes)?;
            write_set(file, "ELSET", name, &set.elements)?;
            write_surface(file, name, &set.faces)?;
            write_surface(file, surface, &set.faces)?;
        }
        write_material_sets(file, fem, &material_names)?;
        materials.tensors.iter().try_for_each(|own| own.write_table(file, &bins.of_element))?;
        for (bin, (name, members)) in bin_names.iter().zip(bins.members()).enumerate() {
            write_set(file, "ELSET", name, &members)?;
            materials.write(file, name, bin)?;
            if !materials.is_empty() {
                let (number_of, placement) = (&|element| element as u64 + 1, DMat3::IDENTITY);
                let elements = SectionElements { members: &members, number_of, placement };
                let axes = materials
                    .tensors
                    .as_ref()
                    .map(|own| own.write_orientation(file, bin, &elements, (name, &mut names)));
                let axes = axes.transpose()?.unwrap_or_default();
                writeln!(file, "*SOLID SECTION, ELSET={name}, MATERIAL={name}{axes}")?;
                thickness.iter().try_for_each(|thickness| writeln!(file, "{thickness}"))?;
            }
        }
        fem.periodic
            .iter()
            .try_for_each(|periodic| write_ties(file, &fem.mesh, periodic, &kind))?;
        steps.iter().try_for_each(|steps| steps.write(file))
    })?;
    let units = fem.scene.units();
    Ok(thickness.map(|thickness| {
        format!(
            "{} elements of thickness {thickness} {units}, which `--thickness` sets",
            kind.name_of(&fem.mesh, 0)
        )
    }))
}

/// A name for the set's faces that no element set has. CalculiX looks for the label of a load among
/// the element sets first, and applies nothing if it finds one.
fn surface_name(set: &Set, name: &str, names: &mut SafeNames, warnings: &mut Warnings) -> String {
    let wanted = format!("{name}_FACES");
    let taken = names.take_as_it_is(&wanted);
    if set.faces.is_empty() {
        return taken;
    }
    let own = &set.name;
    if taken != wanted {
        warnings.say(WarningKind::Renamed, format!(
            "the faces of the set `{own}` are named {taken} in the .inp, since {wanted} is taken"
        ));
    }
    if !set.elements.is_empty() {
        let message = format!(
            "the set `{own}` has elements and faces, and CalculiX takes {name} for the elements"
        );
        warnings.add(
            Warning::new(WarningKind::Incompatible, message)
                .help(format!("put a pressure or a flux on {taken}")),
        );
    }
    taken
}

fn write_mesh(file: &mut (impl Write + Send), fem: &Fem, kind: &InpType) -> io::Result<()> {
    let mesh = &fem.mesh;
    let title = plain(&fem.scene.title());
    let units = fem.scene.units();
    writeln!(file, "** {title}\n** Made by isograde. Lengths are in {units}.\n*NODE, NSET=NALL")?;
    write_lines(file, mesh.nodes.len(), |text, node| {
        text.integer(node + 1).push(",").point(mesh.nodes[node], ",");
    })?;
    let mut elements: Vec<usize> = (0..mesh.element_count()).collect();
    elements.sort_by_key(|element| mesh.nodes_of(*element).len());
    for block in elements.chunk_by(|a, b| mesh.nodes_of(*a).len() == mesh.nodes_of(*b).len()) {
        writeln!(file, "*ELEMENT, TYPE={}, ELSET=EALL", kind.name_of(mesh, block[0]))?;
        write_lines(file, block.len(), |text, row| {
            let nodes = mesh.nodes_of(block[row]);
            let (own, more) = nodes.split_at(nodes.len().min(ENTRIES_PER_LINE - 1));
            text.integer(block[row] + 1).ordinals(b',', own.iter().copied());
            if let [next, rest @ ..] = more {
                text.push(",\n").integer(next + 1).ordinals(b',', rest.iter().copied());
            }
        })?;
    }
    Ok(())
}

/// Solvers refuse an empty set, so none is written.
fn write_set(
    file: &mut (impl Write + Send),
    kind: &str,
    name: &str,
    members: &[u32],
) -> io::Result<()> {
    if members.is_empty() {
        return Ok(());
    }
    writeln!(file, "*{kind}, {kind}={name}")?;
    write_lines(file, members.len().div_ceil(ENTRIES_PER_LINE), |text, line| {
        let entries = &members[line * ENTRIES_PER_LINE..];
        text.integer(entries[0] + 1)
            .ordinals(b',', entries.iter().copied().take(ENTRIES_PER_LINE).skip(1));
    })
}

fn write_surface(file: &mut (impl Write + Send), name: &str, faces: &[Face]) -> io::Result<()> {
    if faces.is_empty() {
        return Ok(());
    }
    writeln!(file, "*SURFACE, NAME={name}, TYPE=ELEMENT")?;
    write_lines(file, faces.len(), |text, row| {
        text.integer(faces[row].element + 1).push(",S").integer(faces[row].side + 1);
    })
}

/// For each material, the elements in which it has the largest fraction.
fn write_material_sets(
    file: &mut (impl Write + Send),
    fem: &Fem,
    names: &[String],
) -> io::Result<()> {
    let mut members = vec![Vec::new(); names.len()];
    for (element, id) in (0..).zip(fem.material_ids()) {
        members[id as usize - 1].push(element);
    }
    for ((name, members), material) in names.iter().zip(members).zip(&fem.scene.model.materials) {
        if !members.is_empty() {
            writeln!(file, "** Mostly {}", plain(&material.name))?;
        }
        write_set(file, "ELSET", name, &members)?;
    }
    Ok(())
}

/// Writes periodic boundary conditions as `*EQUATION`s: each tied node moves as its leader does,
/// plus the jump across the cell, which a reference node holds for each axis. A `*BOUNDARY` then
/// removes the rigid motion.
fn write_ties(
    file: &mut (impl Write + Send),
    mesh: &VolumeMesh,
    periodic: &Periodic,
    kind: &InpType,
) -> io::Result<()> {
    let physics = kind.physics;
    let axes = if mesh.element.is_flat() { 2 } else { 3 };
    let freedoms = if physics == Physics::Heat { TEMPERATURE..=TEMPERATURE } else { 1..=axes };
    let reference = |axis: usize| mesh.nodes.len() + axis + 1;
    for axis in (0..3).filter(|axis| periodic.axes[*axis]) {
        writeln!(file, "*NODE, NSET={}\n{},0,0,0", REFERENCES[axis], reference(axis))?;
    }
    writeln!(file, "*EQUATION")?;
    for freedom in freedoms.clone() {
        write_lines(file, periodic.ties.len(), |text, row| {
            let tie = &periodic.ties[row];
            let jumps = (0..3).filter(|axis| tie.across[*axis] != 0.0);
            text.integer(2 + jumps.clone().count()).push("\n");
            text.integer(tie.node + 1).push(",").integer(freedom).push(",1.");
            // A line takes four terms at most.
            let jumps = jumps.map(|axis| (reference(axis), tie.across[axis]));
            for (term, (node, sign)) in
                [(tie.leader as usize + 1, 1.0)].into_iter().chain(jumps).enumerate()
            {
                text.push(if term == 3 { "\n" } else { "," }).integer(node).push(",");
                text.integer(freedom).push(if sign > 0.0 { ",-1." } else { ",1." });
            }
        })?;
    }
    let (anchor, against_turning) = periodic.anchors(mesh);
    writeln!(
        file,
        "** This stops rigid motion. Remove it if the step holds any node of the mesh.\n*BOUNDARY"
    )?;
    // A body of revolution cannot move along its radius without straining.
    let is_ring = physics == Physics::Stress && kind.section == Some(Section::Axisymmetric);
    let first_held = freedoms.start() + usize::from(is_ring);
    writeln!(file, "{},{first_held},{}", anchor + 1, freedoms.end())?;
    match against_turning.filter(|_| physics == Physics::Stress) {
        Some((node, axis)) => {
            writeln!(file, "{},{freedom},{freedom}", node + 1, freedom = axis + 1)
        }
        None => Ok(()),
    }
}
