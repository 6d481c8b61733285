//! Covers the solid with a short list of pieces, each added or cut away in turn. A piece is an
//! intersection of half-spaces, found by local search over the cells that the surfaces make.
//!
//! Each half-space is a *literal*, as in Boolean logic. The list is improved by ruin and recreate:
//! a few pieces are removed, new ones are grown greedily around misclassified samples, and each is
//! then tuned by hill climbing. Costs are counted in samples: those that are misclassified, plus a
//! price for each piece and literal.

use fastrand::Rng;
use isograde_core::math::in_parallel;
use isograde_core::model::shape::Operation;

use super::bits::{Bits, counting};
use super::cloud::Cloud;
use super::detect::SurfacePatch;
use super::literals::{Literal, Literals};
use super::piece;
use super::space::SampledSpace;
use super::tree::{Tree, apply};
use crate::Budget;

/// No piece that reads well has more sides, and no tree that does has more pieces.
const MOST_LITERALS: usize = 14;
const MOST_PIECES: usize = 60;
/// What a piece costs besides its literals, in primitives.
const PIECE_COST: f64 = 0.6;

/// Rounds of rebuilding. They end sooner after so many without a gain, and some more for each
/// piece, since each round changes only a few.
const MOST_ROUNDS: u32 = 150;
const PATIENCE: usize = 12;
const PATIENCE_PER_PIECE: usize = 2;
/// A gain of less than this share of a primitive is only a shift among the samples.
const REAL_GAIN: f64 = 0.2;
/// The weight of a sample that the first new piece makes wrong, against one that it puts right. A
/// low weight lets the piece overshoot, for later pieces to correct.
const ERROR_WEIGHTS: [f64; 4] = [1.0, 1.0, 0.4, 0.15];
/// Growing ends after this many tries that do not pay, each around so many samples.
const MISSES: usize = 3;
const SEEDS: usize = 5;
/// While a piece is first grown, a literal pays only this share of its price. Hill climbing then
/// drops those that are not worth the whole.
const EARLY_PRICE: f64 = 0.3;
/// Costs that differ by less than this differ only by rounding.
const ROUNDING: f64 = 1e-6;

/// An intersection of half-spaces, which is added to the pieces before it or cut from them.
#[derive(Clone)]
struct CoverPiece {
    is_added: bool,
    literals: Vec<Literal>,
    /// The samples within all of its literals.
    bits: Bits,
}

struct CoverSearch<'a> {
    literals: &'a Literals,
    space: &'a SampledSpace,
}

/// Among the 64 samples of one word of a [`Bits`], those that a new piece would put right if it
/// held them, and those that it would make wrong.
#[derive(Clone, Copy)]
struct AffectedSamples {
    word: usize,
    right: u64,
    wrong: u64,
}

/// The tree of the best list of pieces, or `None` if no piece is worth adding. One round is always
/// run. A `thorough` search goes on to take pieces out and rebuild, for as long as that helps.
pub fn search(
    cloud: &Cloud,
    patches: &[SurfacePatch],
    space: &SampledSpace,
    thorough: bool,
    budget: &Budget,
    random: &mut Rng,
) -> Option<Tree> {
    /// Fixed, and not the number of threads, so that the result does not depend on that.
    const SIDE_BY_SIDE: usize = 4;
    let literals = Literals::new(cloud, patches, space);
    let search = CoverSearch { literals: &literals, space };
    let (mut best, mut idle, mut round) = (Vec::new(), 0, 0);
    while round == 0
        || (thorough
            && idle < PATIENCE + PATIENCE_PER_PIECE * best.len()
            && round < MOST_ROUNDS
            && !budget.is_spent())
    {
        let trials = in_parallel(SIDE_BY_SIDE, random, |_, random| {
            let pieces = search.rebuilt(best.clone(), budget, random);
            (search.cost(&pieces), pieces)
        });
        let (cost, found) = trials.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let to_beat = search.cost(&best);
        idle = if cost < to_beat - REAL_GAIN * space.penalty() as f64 { 0 } else { idle + 1 };
        if cost <= to_beat {
            best = found;
        }
        round += 1;
        budget.report(
            super::search_progress(f64::from(round) / f64::from(MOST_ROUNDS)),
            format!("{} pieces", best.len()),
        );
    }
    search.tidy(&mut best);
    search.widen(&mut best);
    let mut pieces = best.iter().skip_while(|piece| !piece.is_added).map(|piece| {
        (piece.operation(), piece::tree(&piece.literals, &piece.bits, &literals, space))
    });
    let (_, first) = pieces.next()?;
    Some(pieces.fold(first, |tree, (operation, piece)| Tree::join(operation, tree, piece)))
}

impl CoverPiece {
    fn operation(&self) -> Operation {
        if self.is_added { Operation::Union } else { Operation::Difference }
    }
}

impl CoverSearch<'_> {
    /// The samples that are solid once the pieces have been added or cut in order.
    fn solid(&self, pieces: &[CoverPiece]) -> Bits {
        pieces
            .iter()
            .fold(self.space.nothing(), |solid, piece| apply(piece.operation(), solid, &piece.bits))
    }

    /// What a piece of these literals adds to the cost, in samples.
    fn price(&self, literals: &[Literal]) -> f64 {
        let primitives =
            PIECE_COST + literals.iter().map(|literal| self.literals.costs[*literal]).sum::<f64>();
        primitives * self.space.penalty() as f64
    }

    fn cost(&self, pieces: &[CoverPiece]) -> f64 {
        self.space.errors(self.solid(pieces)) as f64
            + pieces.iter().map(|piece| self.price(&piece.literals)).sum::<f64>()
    }

    /// The samples that a new piece before `pieces[place]` could change: those that no later piece
    /// holds, and that are void so far if it is added, or solid if it is cut.
    fn affected(
        &self,
        pieces: &[CoverPiece],
        place: usize,
        is_added: bool,
    ) -> Vec<AffectedSamples> {
        let before = self.solid(&pieces[..place]);
        let flip = if is_added { 0 } else { u64::MAX };
        let affected = (0..before.0.len()).map(|word| {
            let hidden =
                pieces[place..].iter().fold(0, |hidden, piece| hidden | piece.bits.0[word]);
            let open = !hidden & !(before.0[word] ^ flip);
            let wanted = self.space.solid.0[word] ^ flip;
            AffectedSamples { word, right: open & wanted, wrong: open & !wanted }
        });
        affected.filter(|samples| samples.right | samples.wrong != 0).collect()
    }

    /// One round of ruin and recreate: takes a few pieces out, grows new ones, and tunes each in
    /// random order. Pieces that are no longer worth their price are dropped.
    fn rebuilt(
        &self,
        mut pieces: Vec<CoverPiece>,
        budget: &Budget,
        random: &mut Rng,
    ) -> Vec<CoverPiece> {
        // Mostly up to three pieces are removed. Sometimes a hole becomes a piece of its own
        // instead, and seldom half of the pieces are removed.
        let removed = match random.usize(..12) {
            0 => pieces.len() / 2,
            1..=4 if self.hoist_hole(&mut pieces, random) => 0,
            _ => random.usize(1..=3),
        };
        for _ in 0..removed.min(pieces.len()) {
            pieces.remove(random.usize(..pieces.len()));
        }
        let mut error_weight = ERROR_WEIGHTS[random.usize(..ERROR_WEIGHTS.len())];
        let mut misses = 0;
        while misses < MISSES
            && pieces.len() < MOST_PIECES
            && (pieces.is_empty() || !budget.is_spent())
        {
            if !self.grow(&mut pieces, error_weight, random) {
                misses += 1;
            }
            error_weight = 1.0;
        }
        let mut order: Vec<usize> = (0..pieces.len()).collect();
        random.shuffle(&mut order);
        for place in order {
            let piece = pieces.remove(place);
            let (gain, literals) = self.hill_climb(
                &self.affected(&pieces, place, piece.is_added),
                piece.literals,
                1.0,
            );
            let bits =
                if gain > 0.0 { self.literals.common(&literals) } else { self.space.nothing() };
            pieces.insert(place, CoverPiece { bits, literals, ..piece });
        }
        pieces.retain(|piece| piece.bits.count() > 0);
        pieces
    }

    /// Turns a hole in one or more added pieces into a piece of its own, cut away after them.
    /// Returns whether there was one.
    fn hoist_hole(&self, pieces: &mut Vec<CoverPiece>, random: &mut Rng) -> bool {
        let is_hole =
            |literal: &Literal| literal % 2 == 1 && self.literals.outward(*literal).is_none();
        let holes: Vec<Literal> = pieces
            .iter()
            .filter(|piece| piece.is_added)
            .flat_map(|piece| &piece.literals)
            .copied()
            .filter(is_hole)
            .collect();
        let Some(hole) = random.choice(holes) else { return false };
        let mut after = 0;
        for (place, piece) in pieces
            .iter_mut()
            .enumerate()
            .filter(|(_, piece)| piece.is_added && piece.literals.contains(&hole))
        {
            piece.literals.retain(|literal| *literal != hole);
            piece.bits = self.literals.common(&piece.literals);
            after = place + 1;
        }
        let place = if random.bool() { after } else { pieces.len() };
        pieces.insert(
            place,
            CoverPiece {
                is_added: false,
                literals: vec![hole - 1],
                bits: self.literals.common(&[hole - 1]),
            },
        );
        true
    }

    /// Puts added pieces before cut ones wherever that costs nothing, and large ones before small.
    fn tidy(&self, pieces: &mut [CoverPiece]) {
        let cost = self.cost(pieces);
        let rank = |piece: &CoverPiece| (!piece.is_added, std::cmp::Reverse(piece.bits.count()));
        for place in (0..pieces.len()).flat_map(|_| 1..pieces.len()).collect::<Vec<_>>() {
            if rank(&pieces[place]) < rank(&pieces[place - 1]) {
                pieces.swap(place - 1, place);
                if self.cost(pieces) > cost + ROUNDING {
                    pieces.swap(place - 1, place);
                }
            }
        }
    }

    /// Tries pieces around a few samples that are still wrong, and adds the best if it pays.
    fn grow(&self, pieces: &mut Vec<CoverPiece>, error_weight: f64, random: &mut Rng) -> bool {
        let wrong: Vec<usize> = self.space.mistakes(self.solid(pieces)).members().collect();
        let trials =
            (0..if wrong.len() > self.space.penalty() / 2 { SEEDS } else { 0 }).map(|_| {
                let seed = wrong[random.usize(..wrong.len())];
                // It may go in anywhere after the last piece that holds the seed.
                let earliest = pieces
                    .iter()
                    .rposition(|piece| piece.bits.has(seed))
                    .map_or(0, |place| place + 1);
                let place = [earliest, pieces.len(), random.usize(earliest..=pieces.len())]
                    [random.usize(..3)];
                let is_added = self.space.solid.has(seed);
                let affected = self.affected(pieces, place, is_added);
                let (gain, literals) = self.hill_climb(
                    &affected,
                    self.grow_from_seed(
                        &affected,
                        seed,
                        error_weight * 2f64.powi(random.i32(0..3)),
                    ),
                    error_weight,
                );
                (gain, place, is_added, literals)
            });
        let best = trials.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(gain, ..)| *gain > 0.0);
        let Some((_, place, is_added, literals)) = best else { return false };
        pieces.insert(
            place,
            CoverPiece { is_added, bits: self.literals.common(&literals), literals },
        );
        true
    }

    /// Counts the samples that a piece of `literals` would put right, and make wrong. The second
    /// result has the same two counts for each literal, if that were added to the piece.
    fn tally(
        &self,
        affected: &[AffectedSamples],
        literals: &[Literal],
    ) -> ([f64; 2], Vec<[f64; 2]>) {
        let count = self.literals.surfaces.len();
        let mut total = [0; 2];
        let mut inside = [vec![0u32; count], vec![0u32; count]];
        counting(
            #[inline(always)]
            || {
                for samples in affected {
                    let within = literals.iter().fold(u64::MAX, |all, literal| {
                        all & self.literals.word(samples.word, *literal)
                    });
                    for (kind, bits) in [samples.right & within, samples.wrong & within]
                        .into_iter()
                        .enumerate()
                        .filter(|(_, bits)| *bits != 0)
                    {
                        total[kind] += bits.count_ones();
                        for (sum, word) in inside[kind]
                            .iter_mut()
                            .zip(&self.literals.words[samples.word * count..])
                        {
                            *sum += (word & bits).count_ones();
                        }
                    }
                }
            },
        );
        let sides = |surface: usize| {
            [
                [0, 1].map(|kind| inside[kind][surface]),
                [0, 1].map(|kind| total[kind] - inside[kind][surface]),
            ]
        };
        (
            total.map(f64::from),
            (0..count).flat_map(sides).map(|counts| counts.map(f64::from)).collect(),
        )
    }

    /// Chooses literals that hold the sample `seed`, greedily by the information gain of Quinlan's
    /// FOIL, until no further one is worth its price.
    fn grow_from_seed(
        &self,
        affected: &[AffectedSamples],
        seed: usize,
        error_weight: f64,
    ) -> Vec<Literal> {
        let purity =
            |[right, wrong]: [f64; 2]| ((right + 1.0) / (right + error_weight * wrong + 1.0)).ln();
        let mut literals = Vec::new();
        while literals.len() < MOST_LITERALS {
            let (now, with) = self.tally(affected, &literals);
            let holds_seed =
                |literal: &Literal| self.literals.word(seed / 64, *literal) >> (seed % 64) & 1 == 1;
            let gain = |literal: &Literal| {
                with[*literal][0] * (purity(with[*literal]) - purity(now))
                    - EARLY_PRICE * self.price(&[*literal])
            };
            match (0..with.len()).filter(holds_seed).max_by(|a, b| gain(a).total_cmp(&gain(b))) {
                Some(best) if gain(&best) > 0.0 => literals.push(best),
                _ => break,
            }
        }
        literals
    }

    /// Adds, drops and swaps one literal at a time while that raises the gain, and returns the gain
    /// with the literals. The gain is the samples put right, less the weighted ones made wrong,
    /// less the price; a piece is worth having if it is positive.
    fn hill_climb(
        &self,
        affected: &[AffectedSamples],
        mut literals: Vec<Literal>,
        error_weight: f64,
    ) -> (f64, Vec<Literal>) {
        let mut best = f64::NEG_INFINITY;
        let mut turn = literals.len();
        let mut idle = 0;
        while idle <= literals.len() {
            turn %= literals.len() + 1;
            let mut rest = literals.clone();
            if turn < rest.len() {
                rest.remove(turn);
            }
            let (without, with) = self.tally(affected, &rest);
            let price = self.price(&rest);
            let surcharge =
                |literal: usize| self.literals.costs[literal] * self.space.penalty() as f64;
            let additions = with.iter().enumerate().filter(|_| rest.len() < MOST_LITERALS);
            let choices = additions
                .map(|(literal, counts)| (*counts, price + surcharge(literal), Some(literal)));
            let gains =
                choices.chain([(without, price, None)]).map(|([right, wrong], price, literal)| {
                    (right - error_weight * wrong - price, literal)
                });
            idle += 1;
            if let Some((gain, literal)) =
                gains.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(gain, _)| *gain > best + ROUNDING)
            {
                if let Some(literal) = literal {
                    rest.insert(turn, literal);
                }
                (best, literals, idle) = (gain, rest, 0);
            }
            turn += 1;
        }
        (best, literals)
    }

    /// Moves each plane as far out as it can go at no cost, so that pieces overlap and do not just
    /// touch.
    fn widen(&self, pieces: &mut [CoverPiece]) {
        for place in 0..pieces.len() {
            for slot in 0..pieces[place].literals.len() {
                let cost = self.cost(pieces);
                let original = pieces[place].clone();
                let direction = |literal: Literal| self.literals.outward(literal);
                let others = (0..2 * self.literals.surfaces.len()).filter(|other| {
                    direction(*other).is_some()
                        && direction(*other) == direction(original.literals[slot])
                });
                let mut widest = original.clone();
                for other in others {
                    pieces[place].literals[slot] = other;
                    pieces[place].bits = self.literals.common(&pieces[place].literals);
                    if pieces[place].bits.count() > widest.bits.count() && self.cost(pieces) <= cost
                    {
                        widest = pieces[place].clone();
                    }
                }
                pieces[place] = widest;
            }
        }
    }
}
