//! Abaqus and CalculiX input, read so that its materials can be replaced and all else kept.

mod cards;
mod materials;
mod scope;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use glam::{DAffine3, DMat3};
use isograde_core::error::{Error, Result};
use isograde_core::math::counted;

use self::cards::{Card, Cards, plain};
use self::scope::Scope;
use super::{ForeignMesh, Group, Numbering};

/// A deck without the sections of its mesh's elements, or the materials that only those had.
pub struct Deck {
    /// Its text, with the includes written out.
    pub text: String,
    /// What the new deck is made of, in order.
    pub pieces: Vec<Piece>,
    /// The deck's number for each element of the mesh.
    pub numbers: Vec<u64>,
    /// The names of its sets and of the materials that stay, in capitals.
    pub names: Vec<String>,
    /// The keywords within the materials that are left out, such as `PLASTIC`.
    pub removed_keywords: Vec<String>,
    /// The type of the mesh's first element.
    pub element_type: String,
}

/// A stretch of the new deck.
pub enum Piece {
    /// These bytes of the text.
    Kept(Range<usize>),
    /// The comments of a card that is left out.
    Comments(String),
    /// Elements that need sections.
    Sections(Section),
    /// The place for the materials.
    Materials,
}

/// The elements that had one `*SOLID SECTION`, or none.
pub struct Section {
    /// By their indices in the mesh.
    pub elements: Vec<u32>,
    /// Its options but for the set and the material.
    pub options: Vec<String>,
    /// How its instance turns its part.
    pub placement: DMat3,
    /// Its lines of data, such as a thickness. `None` if there was no section.
    pub data: Option<String>,
}

/// A scope's nodes and elements by their numbers. An element that is not in the mesh has `None`.
struct Numbered {
    nodes: Numbering<u32>,
    elements: Numbering<Option<u32>>,
    /// The nodes of each plane element among solids, which marks a face.
    faces: Numbering<Vec<u32>>,
    /// Its elements' indices in the mesh.
    cells: Range<u32>,
    /// How its instance turns it.
    placement: DMat3,
}

pub(crate) fn read(path: &Path) -> Result<ForeignMesh> {
    let cards = Cards::read(path)?;
    let mut scopes = scope::read(&cards)?;
    scopes.iter_mut().skip(1).filter(|part| part.instances.is_empty()).for_each(|part| {
        (part.nodes, part.blocks, part.sections) = Default::default();
    });
    let blocks = || scopes.iter().flat_map(|scope| &scope.blocks);
    let is_flat = blocks().filter_map(|block| block.cell_type).all(|own| own.kind.is_flat());
    let (mut mesh, mut numbers) = (ForeignMesh::default(), Vec::new());
    let numbered =
        scopes.iter().map(|scope| add_scope(path, &cards, scope, is_flat, &mut mesh, &mut numbers));
    let numbered = numbered.collect::<Result<Vec<Numbered>>>()?;

    let (mut others, mut element_type) = (BTreeMap::<&str, usize>::new(), None);
    for block in blocks() {
        match block.cell_type {
            Some(own) if own.kind.is_flat() == is_flat => {
                element_type = element_type.or(Some(&block.name))
            }
            own => {
                *others.entry(&block.name).or_default() +=
                    block.numbers.len() / own.map_or(1, |own| 1 + own.nodes())
            }
        }
    }
    for (name, count) in others {
        mesh.warnings.push(format!(
            "no material is given to {} of the type {name:.20}",
            counted(count, "element")
        ));
    }
    if !is_flat && blocks().any(|block| block.cell_type.is_some_and(|own| own.kind.is_flat())) {
        let warning = "CalculiX refuses plane elements among solids; Gmsh writes none if only volumes \
                       are physical groups";
        mesh.warnings.push(warning.to_owned());
    }
    mesh.groups = groups(&cards, &scopes, &numbered);

    // By the card that they go before, the new pieces; and the cards that they replace.
    let (mut added, mut removed) =
        (BTreeMap::<usize, Vec<Piece>>::new(), vec![false; cards.list.len()]);
    let is_step = |at: &usize| cards.list[*at].keyword == "STEP";
    let first_step = (0..cards.list.len()).find(is_step).unwrap_or(cards.list.len());
    added.insert(first_step, vec![Piece::Materials]);
    for (index, scope) in scopes.iter().enumerate() {
        let last = scope.blocks.last().filter(|_| index > 0).map_or(first_step, |block| block.card);
        let is_end =
            |at: &usize| matches!(cards.list[*at].keyword.as_str(), "ENDPART" | "ENDINSTANCE");
        let end = (last..first_step).find(is_end).unwrap_or(first_step);
        let sections = sections(&cards, scope, index, &numbered, &mut removed)?;
        added.entry(end).or_default().extend(sections.into_iter().map(Piece::Sections));
    }
    let (mut names, removed_keywords) = materials::remove_unused(&cards, &mut removed);
    names.extend(
        scopes.iter().flat_map(|scope| scope.sets.iter().flat_map(|sets| sets.keys().cloned())),
    );
    let has_name = |card: &&Card| matches!(card.keyword.as_str(), "ORIENTATION" | "DISTRIBUTION");
    names.extend(
        cards.list.iter().filter(has_name).filter_map(|card| card.option("NAME").map(plain)),
    );
    let mut pieces = vec![Piece::Kept(0..cards.list.first().map_or(0, |card| card.span.start))];
    for (index, card) in cards.list.iter().enumerate() {
        pieces.extend(added.remove(&index).unwrap_or_default());
        pieces.push(if removed[index] {
            Piece::Comments(cards.comments(card).collect())
        } else {
            Piece::Kept(card.span.clone())
        });
    }
    pieces.extend(added.into_values().flatten());
    let element_type = element_type.cloned().unwrap_or_default();
    let deck = Deck { text: cards.text, pieces, numbers, names, removed_keywords, element_type };
    Ok(ForeignMesh { deck: Some(deck), files: cards.files, ..mesh })
}

/// Adds a scope's nodes where its instance puts them, and its solid or else its plane elements.
fn add_scope(
    path: &Path,
    cards: &Cards,
    scope: &Scope,
    is_flat: bool,
    ForeignMesh { cells, .. }: &mut ForeignMesh,
    numbers: &mut Vec<u64>,
) -> Result<Numbered> {
    let instance = scope.instances.first().map(|card| scope::placement(cards, &cards.list[*card]));
    let placement = instance.transpose()?.unwrap_or(DAffine3::IDENTITY);
    let twice =
        |what: &str, number: u64| Error::reading(path, format!("it has the {what} {number} twice"));
    let nodes = scope.nodes.iter().map(|(number, _)| *number).zip(cells.nodes.len() as u32..);
    let nodes = Numbering::new(nodes.collect()).map_err(|number| twice("node", number))?;
    cells.nodes.extend(scope.nodes.iter().map(|(_, place)| placement.transform_point3(*place)));
    let (first, mut elements, mut own_nodes) = (cells.count() as u32, Vec::new(), Vec::new());
    let mut faces = Vec::new();
    for block in &scope.blocks {
        for row in block.numbers.chunks(block.cell_type.map_or(1, |own| 1 + own.nodes())) {
            let cell_type = block.cell_type.filter(|own| own.kind.is_flat() == is_flat);
            elements.push((row[0], cell_type.map(|_| cells.count() as u32)));
            let Some(cell_type) = cell_type else {
                let own = row[1..].iter().filter_map(|number| nodes.get(*number).copied());
                faces.push((row[0], own.collect()));
                continue;
            };
            if let Some(again) = scope.instances.get(1) {
                let error = cards.error(
                    cards.list[*again].span.start,
                    "this part is placed twice, and its copies cannot have different materials",
                );
                return Err(error.help("save the deck without parts and assemblies"));
            }
            for number in &row[1..] {
                let message = || {
                    format!("the element {} has the node {number}, which the deck lacks", row[0])
                };
                own_nodes.push(
                    *nodes
                        .get(*number)
                        .ok_or_else(|| cards.error(cards.list[block.card].span.start, message()))?,
                );
            }
            cells.add(cell_type.kind, own_nodes.drain(..));
            numbers.push(row[0]);
        }
    }
    let elements = Numbering::new(elements).map_err(|number| twice("element", number))?;
    let faces = Numbering::new(faces).map_err(|number| twice("element", number))?;
    Ok(Numbered {
        placement: placement.matrix3,
        nodes,
        elements,
        faces,
        cells: first..cells.count() as u32,
    })
}

/// The sets, with those of nodes and of elements that share a name as one. A part's are named after
/// it. A surface is only named, and has no members.
fn groups(cards: &Cards, scopes: &[Scope], numbered: &[Numbered]) -> Vec<Group> {
    let mut groups = BTreeMap::<(usize, &str), Group>::new();
    for (index, scope) in scopes.iter().enumerate() {
        for (kind, (key, (name, runs))) in
            (0..2).flat_map(|kind| scope.sets[kind].iter().map(move |own| (kind, own)))
        {
            let group = groups.entry((index, key)).or_default();
            group.name = if index == 0 { name.clone() } else { format!("{}.{name}", scope.name) };
            for (owner, run) in runs {
                match kind {
                    0 => group.nodes.extend(numbered[*owner].nodes.range(*run)),
                    _ => {
                        group.elements.extend(numbered[*owner].elements.range(*run).flatten());
                        group.nodes.extend(numbered[*owner].faces.range(*run).flatten());
                    }
                }
            }
        }
    }
    let surfaces = cards
        .list
        .iter()
        .filter(|card| card.keyword == "SURFACE")
        .filter_map(|card| card.option("NAME"));
    groups
        .into_values()
        .chain(surfaces.map(|name| Group { name: name.to_owned(), ..Group::default() }))
        .collect()
}

/// Divides a scope's elements by their old sections, of which the last counts, and marks those
/// cards.
fn sections(
    cards: &Cards,
    scope: &Scope,
    index: usize,
    numbered: &[Numbered],
    removed: &mut [bool],
) -> Result<Vec<Section>> {
    let Numbered { ref elements, ref cells, placement, .. } = numbered[index];
    let mut sections =
        vec![Section { elements: Vec::new(), options: Vec::new(), placement, data: None }];
    let mut owners = vec![0; cells.len()];
    for &at in &scope.sections {
        let card = &cards.list[at];
        let error = |message: &str| cards.error(card.span.start, message);
        let set = card.option("ELSET").and_then(|name| scope.sets[1].get(&plain(name)));
        let (_, runs) =
            set.ok_or_else(|| error("this section names no set of its part or its deck"))?;
        if runs.iter().any(|(owner, _)| *owner != index) {
            return Err(error("a section outside its elements' part is not understood"));
        }
        let members: Vec<Option<u32>> =
            runs.iter().flat_map(|(_, run)| elements.range(*run)).copied().collect();
        if members.iter().all(Option::is_none) {
            continue;
        }
        if members.contains(&None) || card.option("COMPOSITE").is_some() {
            return Err(error(
                "this section has layers, or elements of other kinds too, so it cannot be replaced",
            ));
        }
        members
            .into_iter()
            .flatten()
            .for_each(|cell| owners[(cell - cells.start) as usize] = sections.len());
        let is_kept = |option: &&String| {
            !matches!(plain(option).split('=').next(), Some("ELSET" | "MATERIAL"))
        };
        let options = card.options.iter().filter(is_kept).cloned().collect();
        let data = Some(cards.lines(card).map(|(_, line)| line).collect());
        sections.push(Section { elements: Vec::new(), options, placement, data });
        removed[at] = true;
    }
    cells.clone().zip(owners).for_each(|(cell, owner)| sections[owner].elements.push(cell));
    sections.retain(|section| !section.elements.is_empty());
    Ok(sections)
}
