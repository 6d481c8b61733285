//! The nodes of a program that can matter within some region.

use super::{CELLS, Cells};

/// Marks a root that has no steps on a tape. See [`Presence`](super::program::Presence).
const SET_ASIDE: u32 = u32::MAX;

/// A step's operands follow it, up to its `end`.
#[derive(Clone, Copy, PartialEq)]
struct Step {
    node: u32,
    end: u32,
}

/// Trees of steps in prefix order, one for each root, where each step names a node of the program.
/// A pruned tape gives right values only within the region that it was pruned for.
#[derive(Clone, Default, PartialEq)]
pub struct Tape {
    steps: Vec<Step>,
    /// The step that each root starts at, or [`SET_ASIDE`].
    roots: Vec<u32>,
}

impl Tape {
    /// The number of steps in all roots.
    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    /// The number of roots. A narrowed tape may keep only the program's first few, or none.
    pub fn root_count(&self) -> usize {
        self.roots.len()
    }

    /// Whether one of its roots has its steps here. The geometry always has.
    pub fn has_root(&self, root: usize) -> bool {
        self.roots[root] != SET_ASIDE
    }

    /// The step at the top of a root's tree, which must be here.
    pub fn start(&self, root: usize) -> usize {
        self.roots[root] as usize
    }

    /// Whether any step has a second operand, so that pruning could drop something.
    pub fn has_choices(&self) -> bool {
        (0..self.step_count()).any(|step| self.operands(step).nth(1).is_some())
    }

    pub(super) fn node(&self, step: usize) -> usize {
        self.steps[step].node as usize
    }

    #[inline(always)]
    pub(super) fn operands(&self, step: usize) -> impl Iterator<Item = usize> {
        let end = self.steps[step].end as usize;
        let mut next = step + 1;
        std::iter::from_fn(move || {
            let operand = (next < end).then_some(next)?;
            next = self.steps[operand].end as usize;
            Some(operand)
        })
    }

    /// The operands, two at a time.
    pub(super) fn pairs(&self, step: usize) -> impl Iterator<Item = [usize; 2]> {
        let mut operands = self.operands(step);
        std::iter::from_fn(move || Some([operands.next()?, operands.next()?]))
    }

    pub(super) fn begin_root(&mut self) {
        self.roots.push(self.steps.len() as u32);
    }

    /// Adds a step, whose operands are all those added before [`Tape::close`].
    pub(super) fn open(&mut self, node: usize) -> usize {
        self.steps.push(Step { node: node as u32, end: self.steps.len() as u32 + 1 });
        self.steps.len() - 1
    }

    pub(super) fn close(&mut self, step: usize) {
        self.steps[step].end = self.steps.len() as u32;
    }

    /// The first `roots` roots, with only the steps whose mask has the bit for `cell`.
    pub fn narrowed(&self, masks: &[u16], cell: usize, roots: usize) -> Self {
        let mut tapes = <[Self; CELLS]>::default();
        let mut counts = [0; CELLS];
        counts[cell] = roots;
        self.narrow_all(masks, counts, &mut tapes);
        std::mem::take(&mut tapes[cell])
    }

    /// One step as the only root, with only what `cell` needs of it.
    pub(super) fn subtree(&self, step: usize, masks: &[u16], cell: usize) -> Self {
        let mut tapes = <[Self; CELLS]>::default();
        tapes[cell].begin_root();
        self.copy(step, masks, Cells(1 << cell), &mut tapes);
        std::mem::take(&mut tapes[cell])
    }

    /// [`Tape::narrowed`] for every cell in one pass, each with its own count of roots.
    pub fn narrow_all(&self, masks: &[u16], roots: [usize; CELLS], tapes: &mut [Self; CELLS]) {
        for (tape, count) in tapes.iter_mut().zip(roots) {
            tape.steps.clear();
            tape.roots.clear();
            tape.roots.resize(count, SET_ASIDE);
        }
        for root in (0..roots.into_iter().max().unwrap_or(0)).filter(|root| self.has_root(*root)) {
            let start = self.start(root);
            let needed = masks.get(start).map_or(Cells::ALL, |mask| Cells(*mask));
            let cells = needed & Cells::matching(|cell| root < roots[cell]);
            for cell in cells.iter() {
                tapes[cell].roots[root] = tapes[cell].steps.len() as u32;
            }
            self.copy(start, masks, cells, tapes);
        }
    }

    /// Appends the subtree at `step` to the tape of each of `cells`, without what its mask drops.
    fn copy(&self, step: usize, masks: &[u16], cells: Cells, tapes: &mut [Self; CELLS]) {
        let mut copies = [0; CELLS];
        cells.iter().for_each(|cell| copies[cell] = tapes[cell].open(self.node(step)));
        for operand in self.operands(step) {
            let needed = masks.get(operand).map_or(cells, |mask| cells & Cells(*mask));
            if self.steps[operand].end as usize == operand + 1 {
                needed.iter().for_each(|cell| _ = tapes[cell].open(self.node(operand)));
            } else if needed.any() {
                self.copy(operand, masks, needed, tapes);
            }
        }
        cells.iter().for_each(|cell| tapes[cell].close(copies[cell]));
    }
}
