//! The nodes, elements and sets of a deck. Each part numbers and names its own, and so does the
//! rest of the deck: each of those is a *scope*.

use std::collections::BTreeMap;

use glam::{DAffine3, DVec3};
use isograde_core::error::Result;

use super::cards::{Card, Cards, entries, plain};
use crate::foreign::CellType;

/// How the names of solid elements begin, and of plane ones. The number of nodes follows.
const SOLIDS: [&str; 3] = ["C3D", "DC3D", "DCC3D"];
const PLANES: [&str; 7] = ["CPS", "CPE", "CPEG", "CAX", "CGAX", "DCAX", "DC2D"];

/// The numbers from the first to the last, in such steps.
pub type Run = [u64; 3];
/// A set's name as it is written, and its members, each run with the index of its scope.
pub type Members = (String, Vec<(usize, Run)>);

/// The elements of one card.
pub struct ElementBlock {
    pub card: usize,
    /// The type's name, in capitals.
    pub name: String,
    /// `None` for a shell, a beam or the like, whose nodes are not read.
    pub cell_type: Option<&'static CellType>,
    /// For each element, its number and then those of its nodes.
    pub numbers: Vec<u64>,
}

#[derive(Default)]
pub struct Scope {
    /// The part's name, in capitals. It is empty for the rest of the deck.
    pub name: String,
    /// The card of each of its instances.
    pub instances: Vec<usize>,
    pub nodes: Vec<(u64, DVec3)>,
    pub blocks: Vec<ElementBlock>,
    /// The sets of nodes, and then those of elements, by their names in capitals.
    pub sets: [BTreeMap<String, Members>; 2],
    /// Its `*SOLID SECTION` cards.
    pub sections: Vec<usize>,
}

struct Reader<'a> {
    cards: &'a Cards,
    scopes: Vec<Scope>,
    current: usize,
    /// The axes that `*SYSTEM` has set for the nodes to come.
    system: DAffine3,
}

/// Every scope, with the rest of the deck first. Refuses what would make or move nodes or elements
/// in a way that is not followed.
pub fn read(cards: &Cards) -> Result<Vec<Scope>> {
    let mut reader =
        Reader { cards, scopes: vec![Scope::default()], current: 0, system: DAffine3::IDENTITY };
    for (index, card) in cards.list.iter().enumerate() {
        isograde_core::run::checkpoint()?;
        let refused = |what: &str| {
            let error = cards.error(card.span.start, format!("{what} is not understood"));
            Err(error.help("save the deck with its nodes and elements written out"))
        };
        match card.keyword.as_str() {
            "NGEN" | "NFILL" | "NCOPY" | "NMAP" | "ELGEN" | "ELCOPY" | "IMPORT" => {
                return refused(&format!("`*{}`", card.keyword));
            }
            "SYSTEM" => reader.system = system(cards, card)?,
            "NODE" | "ELEMENT" if card.option("INPUT").is_some() => return refused("`INPUT` here"),
            "NODE" if card.option("SYSTEM").is_some_and(|own| plain(own) != "R") => {
                return refused("`SYSTEM` here");
            }
            "PART" => {
                reader.current = reader.scopes.len();
                reader.scopes.push(Scope {
                    name: plain(card.option("NAME").unwrap_or_default()),
                    ..Scope::default()
                });
            }
            "INSTANCE" => reader.instance(index)?,
            "ENDPART" | "ENDINSTANCE" => (reader.current, reader.system) = (0, DAffine3::IDENTITY),
            "NODE" => reader.nodes(card)?,
            "ELEMENT" => reader.elements(index)?,
            "NSET" => reader.set(card, 0)?,
            "ELSET" => reader.set(card, 1)?,
            "SOLIDSECTION" => reader.scopes[reader.current].sections.push(index),
            _ => {}
        }
    }
    Ok(reader.scopes)
}

/// Where an instance's card puts its part: it is moved, and then turned about a line.
pub fn placement(cards: &Cards, card: &Card) -> Result<DAffine3> {
    let mut placement = DAffine3::IDENTITY;
    for (row, (at, line)) in cards.lines(card).enumerate() {
        let mut numbers = cards.numbers(at, entries(line)).collect::<Result<Vec<f64>>>()?;
        numbers.resize(7, 0.0);
        let [from, to] = [0, 3].map(|first| DVec3::from_slice(&numbers[first..]));
        let shift = DAffine3::from_translation(from);
        placement = match (row, (to - from).try_normalize()) {
            (0, _) => shift,
            (1, Some(axis)) => {
                shift
                    * DAffine3::from_axis_angle(axis, numbers[6].to_radians())
                    * shift.inverse()
                    * placement
            }
            _ => {
                return Err(cards.error(
                    at,
                    "an instance takes a translation, and then two points and an angle",
                ));
            }
        };
    }
    Ok(placement)
}

/// The axes of a `*SYSTEM`: an origin, a point on x, and a point in the xy plane. Without the last,
/// z stays as it is.
fn system(cards: &Cards, card: &Card) -> Result<DAffine3> {
    let mut points = Vec::new();
    for (at, line) in cards.lines(card) {
        let mut numbers = cards.numbers(at, entries(line)).collect::<Result<Vec<f64>>>()?;
        numbers.resize(numbers.len().next_multiple_of(3), 0.0);
        points.extend(numbers.chunks(3).map(DVec3::from_slice));
    }
    let (origin, x, z) = match points[..] {
        [] => return Ok(DAffine3::IDENTITY),
        [origin] => (origin, DVec3::X, DVec3::Z),
        [origin, on_x] => (origin, (on_x - origin).with_z(0.0), DVec3::Z),
        [origin, on_x, in_plane, ..] => {
            (origin, on_x - origin, (on_x - origin).cross(in_plane - origin))
        }
    };
    let axes = x.try_normalize().zip(z.try_normalize());
    let (x, z) = axes
        .ok_or_else(|| cards.error(card.span.start, "the points of this `*SYSTEM` give no axes"))?;
    Ok(DAffine3::from_cols(x, z.cross(x), z, origin))
}

/// Whether a type is a plane one, and its number of nodes. `None` if it is neither solid nor plane.
fn continuum(name: &str) -> Option<(bool, usize)> {
    let families =
        SOLIDS.iter().map(|own| (own, false)).chain(PLANES.iter().map(|own| (own, true)));
    families.into_iter().find_map(|(prefix, is_flat)| {
        let digits = name.strip_prefix(prefix)?.split(|c: char| !c.is_ascii_digit()).next()?;
        Some((is_flat, digits.parse().ok()?))
    })
}

impl Reader<'_> {
    fn instance(&mut self, index: usize) -> Result<()> {
        let card = &self.cards.list[index];
        let part = plain(card.option("PART").unwrap_or_default());
        let found =
            self.scopes.iter().rposition(|scope| scope.name == part).filter(|scope| *scope > 0);
        self.current = found.ok_or_else(|| {
            self.cards.error(card.span.start, "this instance is of no part above it")
        })?;
        self.scopes[self.current].instances.push(index);
        Ok(())
    }

    fn scope_of_instance(&self, name: &str) -> Option<usize> {
        let is_named = |card: &usize| {
            self.cards.list[*card].option("NAME").is_some_and(|own| plain(own) == plain(name))
        };
        self.scopes.iter().position(|scope| scope.instances.iter().any(is_named))
    }

    /// `kind` is 0 for a set of nodes, and 1 for one of elements.
    fn add_to_set(&mut self, kind: usize, name: Option<&str>, runs: Vec<(usize, Run)>) {
        let Some(name) = name else { return };
        let sets = &mut self.scopes[self.current].sets[kind];
        let (_, members) = sets.entry(plain(name)).or_insert_with(|| (name.to_owned(), Vec::new()));
        members.extend(runs);
    }

    fn single(&self, number: u64) -> (usize, Run) {
        (self.current, [number, number, 1])
    }

    fn nodes(&mut self, card: &Card) -> Result<()> {
        let mut runs = Vec::new();
        for (at, line) in self.cards.lines(card) {
            let (mut entries, mut place) = (entries(line), DVec3::ZERO);
            let number = self.cards.whole(at, entries.next().unwrap_or_default())?;
            for (axis, value) in self.cards.numbers(at, entries).take(3).enumerate() {
                place[axis] = value?;
            }
            self.scopes[self.current].nodes.push((number, self.system.transform_point3(place)));
            runs.push(self.single(number));
        }
        self.add_to_set(0, card.option("NSET"), runs);
        Ok(())
    }

    fn elements(&mut self, index: usize) -> Result<()> {
        let (cards, card) = (self.cards, &self.cards.list[index]);
        let name = plain(
            card.option("TYPE")
                .ok_or_else(|| cards.error(card.span.start, "`*ELEMENT` needs `TYPE`"))?,
        );
        let cell_type = continuum(&name).map(|(is_flat, nodes)| {
            // Abaqus has the nodes within the faces of these in an order of its own.
            let found = CellType::with_nodes(is_flat, nodes)
                .filter(|_| ![9, 18, 27].contains(&nodes) && !name.ends_with('V'));
            found.ok_or_else(|| {
                cards.error(
                    card.span.start,
                    format!("elements of the type {name:.20} are not understood"),
                )
            })
        });
        let (cell_type, mut numbers) = (cell_type.transpose()?, Vec::new());
        let width = cell_type.map_or(1, |own| 1 + own.nodes());
        let (mut is_continued, mut last) = (false, card.span.start);
        for (at, line) in cards.lines(card) {
            let room = width - numbers.len() % width;
            let wanted = if cell_type.is_some() { usize::MAX } else { usize::from(!is_continued) };
            let before = numbers.len();
            for entry in entries(line).take(wanted) {
                numbers.push(cards.whole(at, entry)?);
            }
            if numbers.len() - before > room {
                return Err(cards
                    .error(at, format!("an element of the type {name} has {} nodes", width - 1)));
            }
            (is_continued, last) = (line.trim_end().ends_with(','), at);
        }
        if numbers.len() % width != 0 {
            return Err(cards.error(last, "this element lacks some nodes; is the file truncated?"));
        }
        let runs = numbers.iter().step_by(width).map(|number| self.single(*number)).collect();
        self.add_to_set(1, card.option("ELSET"), runs);
        self.scopes[self.current].blocks.push(ElementBlock {
            card: index,
            name,
            cell_type,
            numbers,
        });
        Ok(())
    }

    fn set(&mut self, card: &Card, kind: usize) -> Result<()> {
        let (cards, mut runs) = (self.cards, Vec::new());
        let scope = card
            .option("INSTANCE")
            .and_then(|name| self.scope_of_instance(name))
            .unwrap_or(self.current);
        for (at, line) in cards.lines(card) {
            if card.option("GENERATE").is_some() {
                match entries(line)
                    .map(|entry| cards.whole(at, entry))
                    .collect::<Result<Vec<u64>>>()?[..]
                {
                    [first, last] => runs.push((scope, [first, last, 1])),
                    [first, last, step] if step > 0 => runs.push((scope, [first, last, step])),
                    _ => {
                        return Err(
                            cards.error(at, "`GENERATE` takes the first, the last and a step")
                        );
                    }
                }
                continue;
            }
            for entry in entries(line).filter(|entry| !entry.is_empty()) {
                let in_instance = entry
                    .split_once('.')
                    .and_then(|(instance, own)| Some((self.scope_of_instance(instance)?, own)));
                let (scope, entry) = in_instance.unwrap_or((scope, entry));
                if let Ok(number) = entry.parse() {
                    runs.push((scope, [number, number, 1]));
                    continue;
                }
                let named = self.scopes[scope].sets[kind].get(&plain(entry));
                let (_, members) = named.ok_or_else(|| {
                    cards.error(at, format!("there is no set `{entry:.80}` above this line"))
                })?;
                runs.extend(members);
                // Sets that name each other could otherwise double again and again.
                runs.sort_unstable();
                runs.dedup();
            }
        }
        self.add_to_set(kind, card.option(["NSET", "ELSET"][kind]), runs);
        Ok(())
    }
}
