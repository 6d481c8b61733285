//! Disjoint sets of numbers, joined one pair at a time.

/// A union–find structure with path halving. Each set is known by its least member.
#[derive(Default)]
pub struct UnionFind(Vec<u32>);

impl UnionFind {
    /// The numbers below `count`, each in a set of its own.
    pub fn of(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// Adds the next number as a set of its own, and returns it.
    pub fn add(&mut self) -> u32 {
        self.0.push(self.0.len() as u32);
        self.0.len() as u32 - 1
    }

    /// The least member of the set that holds `member`.
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            let above = self.0[self.0[member as usize] as usize];
            self.0[member as usize] = above;
            member = above;
        }
        member
    }

    /// Merges the sets that hold `a` and `b`, if they differ.
    pub fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
    }

    /// For each number in order, the least member of its set.
    pub fn into_labels(mut self) -> Vec<u32> {
        for member in 0..self.0.len() {
            self.0[member] = self.0[self.0[member] as usize];
        }
        self.0
    }
}
