//! Abaqus and CalculiX input: a model with no step, to `*INCLUDE`.

use std::io::{self, Write};

use super::inp_materials::Materials;
use super::names::{SafeNames, plain};
use super::text::write_lines;
use crate::error::{Result, Warnings};
use crate::export::staging::Destination;
use crate::mesh::Element;
use crate::mesh::composition::Bins;
use crate::mesh::fem::Fem;
use crate::operations::Physics;

const ENTRIES_PER_LINE: usize = 16;

pub fn write(
    destination: &Destination,
    fem: &Fem,
    bins: &Bins,
    element_type: Option<&str>,
    warnings: &mut Warnings,
) -> Result<()> {
    let materials = Materials::new(fem, bins, Physics::Stress, warnings)?;
    if fem.mesh.volume(0) < 1e-17 {
        warnings.say(
            "CalculiX refuses elements whose volume is near 1e-20 or less; model in smaller units"
                .to_owned(),
        );
    }

    let mut names = SafeNames::default();
    for fixed in ["NALL", "EALL"].into_iter().chain(fem.sides.iter().map(|side| side.name.as_str()))
    {
        names.take(fixed);
    }
    let set_names: Vec<String> =
        fem.sets.iter().map(|set| names.take(&set.name).to_ascii_uppercase()).collect();
    for (set, name) in
        fem.sets.iter().zip(&set_names).filter(|(set, name)| !set.name.eq_ignore_ascii_case(name))
    {
        warnings.say(format!("the set `{}` is named {name} in the .inp", set.name));
    }

    destination.write_with(|file| {
        write_mesh(file, fem, element_type)?;
        for side in &fem.sides {
            write_set(file, "NSET", &side.name, &side.nodes)?;
        }
        for (set, name) in fem.sets.iter().zip(&set_names) {
            write_set(file, "NSET", name, &set.nodes)?;
            write_set(file, "ELSET", name, &set.elements)?;
        }
        for (bin, members) in bins.members().into_iter().enumerate() {
            let name = names.take(&format!("MIX{}", bin + 1));
            write_set(file, "ELSET", &name, &members)?;
            materials.write(file, &name, bin)?;
            if !materials.is_empty() {
                let thickness = if fem.mesh.element == Element::Quad4 { "\n1" } else { "" };
                writeln!(file, "*SOLID SECTION, ELSET={name}, MATERIAL={name}{thickness}")?;
            }
        }
        Ok(())
    })
}

fn write_mesh(
    file: &mut (impl Write + Send),
    fem: &Fem,
    element_type: Option<&str>,
) -> io::Result<()> {
    let mesh = &fem.mesh;
    let title = plain(&fem.scene.title());
    let units = fem.scene.units();
    writeln!(file, "** {title}\n** Made by isograde. Lengths are in {units}.\n*NODE, NSET=NALL")?;
    write_lines(file, mesh.nodes.len(), |text, node| {
        text.integer(node + 1).push(",").point(mesh.nodes[node], ",");
    })?;
    let usual = match mesh.element {
        Element::Quad4 => "CPS4",
        // The plain C3D8 is too stiff in bending.
        Element::Hex8 => "C3D8I",
        Element::Tet4 => "C3D4",
        Element::Tet10 => "C3D10",
    };
    writeln!(file, "*ELEMENT, TYPE={}, ELSET=EALL", element_type.unwrap_or(usual))?;
    write_lines(file, mesh.len(), |text, element| {
        text.integer(element + 1).ordinals(b',', mesh.nodes_of(element).iter().copied());
    })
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
