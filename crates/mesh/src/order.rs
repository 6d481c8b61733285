//! Chooses and reorders a mesh's elements.

use isograde_core::parallel;
use isograde_eval::scattered;

use super::VolumeMesh;
use super::pieces::renumber;

/// Elements are gathered into runs of so many, and those into runs of any power of two.
const RUN: usize = 8;

impl VolumeMesh {
    /// Keeps these elements, in this order. The nodes are numbered as they are first used.
    pub(crate) fn keep(&mut self, elements: &[usize]) {
        fn chosen<T: Copy>(values: &[T], elements: &[usize]) -> Vec<T> {
            elements.iter().filter_map(|element| values.get(*element)).copied().collect()
        }
        self.connectivity =
            elements.iter().flat_map(|element| self.nodes_of(*element)).copied().collect();
        for fraction in self.fractions.iter_mut().chain(&mut self.phases) {
            *fraction = chosen(fraction, elements);
        }
        for labels in [&mut self.pieces, &mut self.zones.of_element] {
            *labels = chosen(labels, elements);
        }
        self.in_curved_layer = chosen(&self.in_curved_layer, elements);
        let used = renumber(&mut self.connectivity, |node| node, self.nodes.len());
        for places in [&mut self.nodes, &mut self.feet] {
            *places = chosen(places, &used);
        }
    }

    /// Orders the elements so that any run of them lies close together, and their nodes likewise.
    pub fn sort_by_place(&mut self) {
        let mut centers =
            parallel::map(self.element_count(), |element| (self.center(element), element));
        scattered::gather(&mut centers, RUN, &|(center, _)| *center);
        self.keep(&centers.into_iter().map(|(_, element)| element).collect::<Vec<_>>());
    }
}
