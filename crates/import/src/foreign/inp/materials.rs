//! Finds the materials of a deck that nothing uses once its solid sections are gone.
//!
//! Nothing marks where a material ends. So one is removed only if all its cards are known, and the
//! next is known to be no part of any material; otherwise it stays, unused.

use std::collections::HashSet;

use super::cards::{Card, Cards, entries, plain};

/// The keywords that say what a material does.
const BEHAVIOURS: &str = "\
    CONDUCTIVITY CREEP CYCLICHARDENING DAMAGEEVOLUTION DAMAGEINITIATION DAMPING \
    DEFORMATIONPLASTICITY DENSITY DEPVAR ELASTIC ELECTRICALCONDUCTIVITY EXPANSION HYPERELASTIC \
    HYPERFOAM INELASTICHEATFRACTION LATENTHEAT MAGNETICPERMEABILITY PLASTIC RATEDEPENDENT \
    SPECIFICHEAT USERMATERIAL VISCOELASTIC";
/// Keywords that follow a material in the decks of common preprocessors, besides any section.
const OTHERS: &str = "\
    AMPLITUDE ASSEMBLY BOUNDARY CONTACTPAIR COUPLING ELEMENT ELSET ENDPART EQUATION \
    INITIALCONDITIONS MATERIAL MPC NODE NSET ORIENTATION PART PHYSICALCONSTANTS RIGIDBODY STEP \
    SURFACE SURFACEINTERACTION TIE TIMEPOINTS TRANSFORM";

fn is_among(list: &str, card: &Card) -> bool {
    list.split(' ').any(|own| own == card.keyword)
}

/// A card's keyword, and what it says that one isotropic value would not.
fn described(cards: &Cards, card: &Card) -> String {
    let is_plain = ["CONDUCTIVITY", "DENSITY", "ELASTIC", "EXPANSION", "SPECIFICHEAT"]
        .contains(&card.keyword.as_str());
    match card.option("TYPE").filter(|kind| !plain(kind).starts_with("ISO")) {
        Some(kind) => format!("{} of the type {kind:.40}", card.keyword),
        None if is_plain && cards.lines(card).nth(1).is_some() => {
            format!("{} by temperature", card.keyword)
        }
        None => card.keyword.clone(),
    }
}

/// Marks the cards of the materials that only removed cards named. Returns the names of the
/// materials that stay, and the keywords within those that the removed cards named.
pub fn remove_unused(cards: &Cards, removed: &mut [bool]) -> (Vec<String>, Vec<String>) {
    let (mut replaced, mut used) = (HashSet::new(), HashSet::new());
    for (card, is_removed) in cards.list.iter().zip(&*removed) {
        let names = if *is_removed { &mut replaced } else { &mut used };
        names.extend(card.option("MATERIAL").map(plain));
        // The layers of a shell, and rebars, name their materials in their data.
        if card.keyword.contains("SECTION") || card.keyword.contains("REBAR") {
            names.extend(cards.lines(card).flat_map(|(_, line)| entries(line).map(plain)));
        }
    }
    let (mut kept, mut keywords) = (Vec::new(), Vec::new());
    for (first, card) in
        cards.list.iter().enumerate().filter(|(_, card)| card.keyword == "MATERIAL")
    {
        let (name, rest) =
            (plain(card.option("NAME").unwrap_or_default()), &cards.list[first + 1..]);
        let is_other = |own: &Card| is_among(OTHERS, own) || own.keyword.ends_with("SECTION");
        let count = rest.iter().take_while(|own| !is_other(own)).count();
        let has_ended = rest[..count].iter().all(|own| is_among(BEHAVIOURS, own));
        if replaced.contains(&name) {
            keywords.extend(rest[..count].iter().map(|own| described(cards, own)));
        }
        if replaced.contains(&name) && !used.contains(&name) && has_ended {
            removed[first..=first + count].fill(true);
        } else {
            kept.push(name);
        }
    }
    keywords.sort_unstable();
    keywords.dedup();
    (kept, keywords)
}
