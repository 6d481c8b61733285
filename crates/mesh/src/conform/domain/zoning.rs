//! Turns a fill into the logic that says which zone lies at a point.

use isograde_core::model::fill::Fill;
use isograde_core::model::shape::ShapeId;
use isograde_eval::level_sets::{Logic, Splitter};

use super::pure_zone;

/// The shapes that bound zones, in the order that [`Zoning::zones`] asks for them.
pub fn regions(fill: &Fill, shapes: &mut Vec<ShapeId>) {
    match fill {
        Fill::Material(_) | Fill::Mix { .. } => {}
        Fill::Oriented(oriented) => regions(&oriented.fill, shapes),
        Fill::Gradient(gradient) => {
            [&gradient.from, &gradient.to].into_iter().for_each(|end| regions(end, shapes))
        }
        Fill::Partitions { parts, .. } => {
            for part in parts {
                shapes.push(part.region);
                regions(&part.fill, shapes);
            }
        }
        Fill::Layers { base, layers } => {
            regions(base, shapes);
            for layer in layers {
                shapes.push(layer.region);
                regions(&layer.fill, shapes);
            }
        }
    }
}

/// Walks a fill, and gives each graded part of it a zone.
pub struct Zoning<'z, 'a> {
    pub splitter: &'z mut Splitter,
    pub fills: &'z mut Vec<Option<&'a Fill>>,
    /// The splitter's index of the next region.
    pub next_shape: usize,
}

impl<'a> Zoning<'_, 'a> {
    /// The logic that gives the zone at a point of `fill`. A region bounds a zone even where the
    /// fill only starts to fade there, so that no small region can fall between the nodes.
    pub fn zones(&mut self, fill: &'a Fill) -> Logic {
        match fill {
            Fill::Material(material) => Logic::Known(pure_zone(*material)),
            Fill::Oriented(oriented) => self.zones(&oriented.fill),
            Fill::Mix { .. } => self.graded(fill, Vec::new()),
            Fill::Gradient(gradient) => {
                let ends = vec![self.zones(&gradient.from), self.zones(&gradient.to)];
                self.graded(fill, ends)
            }
            Fill::Partitions { parts, .. } => {
                let mut cases: Vec<_> = parts.iter().map(|part| self.case(&part.fill)).collect();
                if let [[_, only]] = &cases[..] {
                    return only.clone();
                }
                let between = self.graded(fill, cases.iter().map(|case| case[1].clone()).collect());
                cases.reverse();
                Logic::First(cases.into_iter().flatten().chain([between]).collect())
            }
            Fill::Layers { base, layers } => {
                let mut below = vec![self.zones(base)];
                for layer in layers {
                    let [region, own] = self.case(&layer.fill);
                    if layer.transition > 0.0 {
                        let parts =
                            vec![Logic::First(below.into_iter().rev().collect()), own.clone()];
                        below = vec![self.graded(fill, parts)];
                    }
                    below.extend([own, region]);
                }
                Logic::First(below.into_iter().rev().collect())
            }
        }
    }

    /// The next region, and the zones of the fill within it.
    fn case(&mut self, fill: &'a Fill) -> [Logic; 2] {
        let region = self.splitter.shape(self.next_shape);
        self.next_shape += 1;
        [region, self.zones(fill)]
    }

    /// Registers a graded fill. Its zone is divided further wherever one of its `parts` changes
    /// zone.
    fn graded(&mut self, fill: &'a Fill, parts: Vec<Logic>) -> Logic {
        self.fills.push(Some(fill));
        Logic::Compound((self.fills.len() as u64) << 32, parts)
    }
}
