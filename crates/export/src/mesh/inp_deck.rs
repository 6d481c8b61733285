//! A user's own deck, with the scene's materials and sections in place of its own.

use std::collections::BTreeMap;
use std::io::Write;

use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::staging::Destination;
use isograde_import::foreign::inp::{Deck, Piece};
use isograde_mesh::Physics;

use super::Contents;
use super::inp::ENTRIES_PER_LINE;
use super::inp_materials::MaterialCards;
use super::inp_tensors::SectionElements;
use super::names::SafeNames;
use super::text::{number, write_lines};

/// Each old section becomes one for each bin among its elements, with its options and its data.
pub fn write(
    destination: &Destination,
    deck: &Deck,
    contents: Contents,
    warnings: &mut Warnings,
) -> Result<Option<String>> {
    let (fem, bins, options) = (contents.fem, contents.bins(), contents.options);
    let usual = if deck.element_type.starts_with("DC") { Physics::Heat } else { Physics::Stress };
    let materials = MaterialCards::new(fem, bins, options.physics.unwrap_or(usual), warnings)?;
    if materials.is_empty() {
        let error = Error::input("the scene's materials have no property that a deck can hold");
        return Err(
            error.help("give each a `youngs_modulus` and a `poisson_ratio`, or a `conductivity`")
        );
    }
    let lost = deck.removed_keywords.iter().filter(|keyword| !materials.has(keyword));
    let lost: Vec<String> = lost.map(|keyword| format!("*{keyword}")).collect();
    if !lost.is_empty() {
        let message =
            format!("the deck's materials had {}, which the new ones lack", lost.join(", "));
        warnings.add(Warning::new(WarningKind::Incompatible, message));
    }
    let is_bare = |piece: &Piece| matches!(piece, Piece::Sections(own) if own.data.is_none());
    let needs_thickness = fem.mesh.element.is_flat()
        && !deck.element_type.contains("AX")
        && deck.pieces.iter().any(is_bare);
    let thickness = needs_thickness.then(|| number(options.thickness.unwrap_or(1.0)));
    warnings.idle_flag(
        options.thickness.is_some() && !needs_thickness,
        "--thickness",
        "where the deck's sections have their own",
    );
    warnings.idle_flag(
        options.section.is_some(),
        "--section",
        "on a deck, whose elements keep their type",
    );

    let mut names = SafeNames::default();
    deck.names.iter().for_each(|name| _ = names.take_as_it_is(name));
    let bin_names: Vec<String> =
        (1..=bins.mixtures.len()).map(|bin| names.take(&format!("MIX{bin}"))).collect();
    let mut set_names = SafeNames::default();
    deck.names.iter().for_each(|name| _ = set_names.take_as_it_is(name));
    destination.write_with(|file| {
        for piece in &deck.pieces {
            let section = match piece {
                Piece::Sections(section) => section,
                Piece::Kept(span) => {
                    file.write_all(deck.text[span.clone()].as_bytes())?;
                    continue;
                }
                Piece::Comments(text) => {
                    file.write_all(text.as_bytes())?;
                    continue;
                }
                Piece::Materials => {
                    materials
                        .tensors
                        .iter()
                        .try_for_each(|own| own.write_table(file, &bins.of_element))?;
                    bin_names
                        .iter()
                        .enumerate()
                        .try_for_each(|(bin, name)| materials.write(file, name, bin))?;
                    continue;
                }
            };
            let mut by_bin = BTreeMap::<u32, Vec<u32>>::new();
            for element in &section.elements {
                by_bin.entry(bins.of_element[*element as usize]).or_default().push(*element);
            }
            let data = section
                .data
                .clone()
                .or(thickness.as_ref().map(|own| format!("{own}\n")))
                .unwrap_or_default();
            for (bin, members) in by_bin {
                let number_of = &|element: usize| deck.numbers[element];
                let numbers: Vec<u64> =
                    members.iter().map(|own| number_of(*own as usize)).collect();
                let material = &bin_names[bin as usize];
                let set = set_names.take_as_it_is(material);
                writeln!(file, "*ELSET, ELSET={set}")?;
                write_lines(file, numbers.len().div_ceil(ENTRIES_PER_LINE), |text, line| {
                    let own = &numbers[line * ENTRIES_PER_LINE..];
                    text.integer(own[0]);
                    own.iter()
                        .take(ENTRIES_PER_LINE)
                        .skip(1)
                        .for_each(|number| _ = text.push(",").integer(*number));
                })?;
                let elements =
                    SectionElements { members: &members, number_of, placement: section.placement };
                let axes = materials.tensors.as_ref().map(|own| {
                    own.write_orientation(file, bin as usize, &elements, (&set, &mut set_names))
                });
                let axes = axes.transpose()?.filter(|own| !own.is_empty());
                let options =
                    section.options.iter().filter(|own| axes.is_none() || !is_orientation(own));
                let options: String =
                    options.flat_map(|own| [", ", own]).chain(axes.as_deref()).collect();
                write!(file, "*SOLID SECTION, ELSET={set}, MATERIAL={material}{options}\n{data}")?;
            }
        }
        Ok(())
    })?;
    Ok(thickness.map(|own| {
        format!("elements without a section get the thickness {own}, which `--thickness` sets")
    }))
}

fn is_orientation(option: &str) -> bool {
    option.split('=').next().is_some_and(|key| key.trim().eq_ignore_ascii_case("ORIENTATION"))
}
