//! Cuts the lattice along one sheet after another, until every element lies in one zone.
//!
//! An edge whose ends lie on different sides is split at the root. An edge that already lies on
//! some sheets is followed along them, so that creases and corners arise where sheets truly meet
//! (after Du, Zhou, Carr and Ju, 2022). Such a node stays on its straight edge for now, which keeps
//! every element the right way out; its true place is what later sheets are asked about.
//!
//! The facets on each sheet are kept, labelled by it and facing its negative side.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::{parallel, run};
use isograde_eval::sheets::{Judge, Logic};

use super::background::Residues;
use super::complex::{NONE, Simplex, facet, reversed};
use super::domain::{Domain, Gauge};
use super::goal::Goal;
use super::sides::{Side, Sides};
use super::web::Web;

/// False position takes a few steps. Halving, at a jump, needs one for each bit.
const MOST_STEPS: usize = 60;
const FALSE_POSITION_STEPS: usize = 12;
/// A cut keeps this share of its edge from either end, so that rounding cannot turn an element.
const LEAST_SHARE: f64 = 1e-5;
/// Where sheets meet, the lattice is refined until they sag by no more than this many tolerances.
const MOST_SAG: f64 = 4.0;

struct Cutter<'a> {
    web: &'a mut Web,
    residues: &'a mut Residues,
    domain: &'a Domain<'a>,
    /// The true places of the nodes that are adrift.
    places: &'a mut HashMap<u32, DVec3>,
    /// The elements that wait for each sheet, by its rank. Some may since have gone.
    queue: BTreeMap<(bool, u32), Vec<u32>>,
    /// By label, the rank of the next sheet to cut along.
    next_sheets: Vec<Option<(bool, u32)>>,
    /// Of the current sheet.
    sides: Sides,
    /// The most that the facets on a sheet stray from it.
    sag: f64,
}

struct OneSheet(u32, bool);

impl Judge for OneSheet {
    fn side(&mut self, sheet: u32) -> Option<bool> {
        (sheet == self.0).then_some(self.1)
    }
}

pub fn cut(
    web: &mut Web,
    residues: &mut Residues,
    domain: &Domain,
    goal: &Goal,
    places: &mut HashMap<u32, DVec3>,
) -> Result<()> {
    let (queue, next_sheets, sides) = Default::default();
    let sag = MOST_SAG * goal.lattice_tolerance;
    let mut cutter = Cutter { web, residues, domain, places, queue, next_sheets, sides, sag };
    for cell in 0..cutter.web.cells().end() as u32 {
        cutter.enqueue(cell);
    }
    while let Some((rank, mut cells)) = cutter.queue.pop_first() {
        run::checkpoint()?;
        super::check_count(cutter.web.cells().len())?;
        cells.sort_unstable();
        cells.dedup();
        cells.retain(|cell| cutter.next_sheet(*cell) == Some(rank));
        cutter.cut_along(rank, cells)?;
    }
    Ok(())
}

impl Cutter<'_> {
    fn next_sheet(&mut self, cell: u32) -> Option<(bool, u32)> {
        let cells = self.web.cells();
        let label = Some(cells.label(cell)).filter(|_| cells.is_live(cell))?;
        for label in self.next_sheets.len() as u32..=label {
            let mut first = None::<(bool, u32)>;
            self.residues.get(label).visit_sheets(true, &mut |sheet| {
                let rank = self.domain.rank(sheet);
                first = Some(first.map_or(rank, |first| first.min(rank)));
            });
            self.next_sheets.push(first);
        }
        self.next_sheets[label as usize]
    }

    fn enqueue(&mut self, cell: u32) {
        if let Some(rank) = self.next_sheet(cell) {
            self.queue.entry(rank).or_default().push(cell);
        }
    }

    fn place(&self, node: u32) -> DVec3 {
        if self.web.node(node).is_adrift { self.places[&node] } else { self.web.at(node) }
    }

    fn cut_along(&mut self, rank: (bool, u32), mut cells: Vec<u32>) -> Result<()> {
        let sheet = rank.1;
        self.find_sides(sheet, &cells)?;
        let crossed = self.sides.crossed_edges(self.web.cells(), &cells);
        let roots = parallel::flat_map(crossed.len(), |range| {
            let mut gauge = self.domain.gauge();
            crossed[range].iter().map(|edge| self.root(&mut gauge, sheet, *edge)).collect()
        });
        for (edge, (share, place)) in crossed.into_iter().zip(roots) {
            // It is gone if its image on another wall came first.
            if self.web.cells().has_edge(edge[0], edge[1]) {
                self.split(edge, share, place);
            }
        }
        cells.extend(self.queue.remove(&rank).unwrap_or_default());
        cells.sort_unstable();
        cells.dedup();
        cells.retain(|cell| self.next_sheet(*cell) == Some(rank));
        self.settle(sheet, &cells);
        Ok(())
    }

    fn find_sides(&mut self, sheet: u32, cells: &[u32]) -> Result<()> {
        let nodes = cells.iter().flat_map(|cell| self.web.cells().nodes(*cell));
        let mut nodes: Vec<u32> = nodes.copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        let sides = parallel::try_tasks(nodes.chunks(4096), |nodes| {
            let mut gauge = self.domain.gauge();
            let sides: Vec<Side> =
                nodes.iter().map(|node| self.side(&mut gauge, sheet, *node)).collect();
            gauge.check().map(|()| sides)
        })?;
        for (node, side) in nodes.into_iter().zip(sides.concat()) {
            self.sides.set(node, side);
        }
        Ok(())
    }

    fn side(&self, gauge: &mut Gauge, sheet: u32, node: u32) -> Side {
        /// Rounding grows where sheets meet at a shallow angle.
        const ALLOWANCE: f64 = 30.0;
        let distance = gauge.contact(sheet, self.place(node)).distance;
        let is_from_cut = || !self.web.facets().star(node).is_empty();
        if distance.abs() <= ALLOWANCE * self.domain.noise || distance.is_nan() {
            Side::On
        } else if distance.abs() < self.sag && self.domain.sheets.is_covered(sheet) && is_from_cut()
        {
            Side::Likely(distance > 0.0)
        } else {
            Side::Sure(distance > 0.0)
        }
    }

    /// The share of the way along an edge at which the sheet crosses it, and the true place there.
    fn root(&self, gauge: &mut Gauge, sheet: u32, edge: [u32; 2]) -> (f64, DVec3) {
        let ends = edge.map(|node| self.place(node));
        let length = ends[0].distance(ends[1]);
        let (along, shift) = self.sheets_along(edge);
        let is_curved = along.iter().any(|sheet| self.domain.sheets.plane(*sheet).is_none());
        let mut values = ends.map(|end| gauge.contact(sheet, end).distance);
        let (mut shares, mut last_side) = ([0.0, 1.0], 2);
        let mut found = (0.5, ends[0]);
        for step in 0..MOST_STEPS {
            // False position, with the stalled end halved (Illinois).
            let part =
                if step < FALSE_POSITION_STEPS { values[0] / (values[0] - values[1]) } else { 0.5 };
            let share = shares[0] + (shares[1] - shares[0]) * part;
            let mut p = ends[0].lerp(ends[1], share);
            if is_curved {
                p = gauge.project(&along, p + shift, length).map_or(p, |on| on - shift);
            }
            found = (share, p);
            let value = gauge.contact(sheet, p).distance;
            if value.abs() <= 0.1 * self.domain.noise
                || (shares[1] - shares[0]) * length < 0.1 * self.domain.noise
            {
                break;
            }
            let side = usize::from(value < 0.0);
            (shares[side], values[side]) = (share, value);
            if std::mem::replace(&mut last_side, side) == side {
                values[1 - side] /= 2.0;
            }
        }
        found
    }

    /// The sheets that an edge lies on, planes first. On a periodic wall they are those of the
    /// image that has the most, with the shift that leads there.
    fn sheets_along(&self, edge: [u32; 2]) -> (Vec<u32>, DVec3) {
        let facets = self.web.facets();
        let of_image = |([a, b], shift): ([u32; 2], DVec3)| {
            let mut sheets: Vec<u32> = facets.around(a, b).map(|id| facets.label(id)).collect();
            sheets.sort_unstable_by_key(|sheet| self.domain.rank(*sheet));
            sheets.dedup();
            (sheets, shift)
        };
        let images = self.web.images(edge).into_iter().rev().map(of_image);
        images.max_by_key(|(sheets, _)| sheets.len()).unwrap_or_default()
    }

    fn split(&mut self, edge: [u32; 2], share: f64, place: DVec3) {
        let [from, to] = edge.map(|node| self.web.at(node));
        let at = from.lerp(to, share.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE));
        for node in self.web.split_everywhere(edge, at) {
            if at != place {
                self.web.node_mut(node).is_adrift = true;
                self.places.insert(node, place + (self.web.at(node) - at));
            }
            self.sides.set(node, Side::On);
            for index in 0..self.web.cells().star(node).len() {
                self.enqueue(self.web.cells().star(node)[index]);
            }
        }
    }

    /// Tells each element which side it lies on, and keeps the facets between the sides.
    fn settle(&mut self, sheet: u32, cells: &[u32]) {
        let mut gauge = self.domain.gauge();
        let mut outcomes: HashMap<(u32, bool), u32> = HashMap::new();
        let told = self.sides.of_elements(self.web, cells);
        for (&cell, told) in cells.iter().zip(told) {
            let (nodes, arity) = (self.web.cells().cell(cell), self.web.cells().arity);
            let is_positive = told.unwrap_or_else(|| {
                gauge.contact(sheet, self.web.middle(&nodes[..arity])).distance >= 0.0
            });
            let are_off = nodes.map(|node| node != NONE && self.sides.of(node) != Side::On);
            let off_sheet = are_off.iter().filter(|is_off| **is_off).count();
            for (corner, is_off) in are_off.into_iter().enumerate().take(arity) {
                if off_sheet == usize::from(is_off) {
                    let outward = facet(nodes, corner);
                    self.keep_facet(if is_positive { outward } else { reversed(outward) }, sheet);
                }
            }
            let before = self.web.cells().label(cell);
            let after = *outcomes.entry((before, is_positive)).or_insert_with(|| {
                let logic = self.residues.get(before).reduced(&mut OneSheet(sheet, is_positive));
                self.residues.label(logic)
            });
            if *self.residues.get(after) == Logic::FALSE {
                self.web.cells_mut().remove(cell);
            } else {
                self.web.cells_mut().set_label(cell, after);
                self.enqueue(cell);
            }
        }
    }

    /// Of sheets that coincide, the first keeps the facet.
    fn keep_facet(&mut self, nodes: Simplex, sheet: u32) {
        let facets = self.web.facets_mut();
        if facets.holding(&nodes[..facets.arity]).next().is_none() {
            facets.add(nodes, sheet);
        }
    }
}
