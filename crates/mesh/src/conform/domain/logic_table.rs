//! Interns the logic that is left undecided within cells and elements, so that each needs only a
//! label.

use isograde_eval::level_sets::Logic;
use rustc_hash::FxHashMap;

/// Equal logic gets the same label.
pub struct LogicTable {
    list: Vec<Logic>,
    labels: FxHashMap<Logic, u32>,
}

impl LogicTable {
    /// The label of [`Logic::FALSE`] in every table.
    pub const VOID: u32 = 0;

    pub fn new() -> Self {
        Self {
            list: vec![Logic::FALSE],
            labels: [(Logic::FALSE, Self::VOID)].into_iter().collect(),
        }
    }

    pub fn label(&mut self, logic: &Logic) -> u32 {
        if let Some(label) = self.labels.get(logic) {
            return *label;
        }
        self.list.push(logic.clone());
        self.labels.insert(logic.clone(), self.list.len() as u32 - 1);
        self.list.len() as u32 - 1
    }

    pub fn get(&self, label: u32) -> &Logic {
        &self.list[label as usize]
    }

    /// For each label of another table, the label here.
    pub fn labels_of(&mut self, other: &Self) -> Vec<u32> {
        other.list.iter().map(|logic| self.label(logic)).collect()
    }
}
