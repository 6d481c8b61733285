//! The nodes of a program that can matter within some region.

/// A step's operands follow it, up to its `end`.
#[derive(Clone, Copy)]
struct Step {
    node: u32,
    end: u32,
}

#[derive(Clone, Default)]
pub struct Tape {
    steps: Vec<Step>,
    /// The step that each root starts at.
    roots: Vec<u32>,
}

impl Tape {
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    pub fn root_count(&self) -> usize {
        self.roots.len()
    }

    pub fn start(&self, root: usize) -> usize {
        self.roots[root] as usize
    }

    /// Whether any step has a second operand, so that pruning could drop something.
    pub fn has_choices(&self) -> bool {
        (0..self.len()).any(|step| self.operands(step).nth(1).is_some())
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

    pub(super) fn begin_root(&mut self) {
        self.roots.push(self.steps.len() as u32);
    }

    /// Adds a step, whose operands are all those added before [`Tape::close`].
    pub(super) fn open(&mut self, node: usize) -> usize {
        self.steps.push(Step { node: node as u32, end: 0 });
        self.steps.len() - 1
    }

    pub(super) fn close(&mut self, step: usize) {
        self.steps[step].end = self.steps.len() as u32;
    }

    /// The first `roots` roots, with only the steps whose mask has the bit for `cell`.
    pub fn narrowed(&self, masks: &[u16], cell: usize, roots: usize) -> Self {
        let mut narrow = Self { steps: Vec::with_capacity(64), roots: Vec::with_capacity(roots) };
        for root in 0..roots {
            narrow.begin_root();
            self.copy(self.start(root), masks, 1 << cell, &mut narrow);
        }
        narrow
    }

    fn copy(&self, step: usize, masks: &[u16], bit: u16, into: &mut Self) {
        let copy = into.open(self.node(step));
        for operand in self.operands(step) {
            if masks.get(operand).is_none_or(|mask| mask & bit != 0) {
                self.copy(operand, masks, bit, into);
            }
        }
        into.close(copy);
    }
}
