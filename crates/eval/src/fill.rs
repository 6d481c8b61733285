//! Material fractions on a batch.
//!
//! A fill is a tree with materials at its leaves. The root has a share of 1 at each point, every
//! fill divides its share among those within it, and each material sums what reaches it.

use isograde_core::error::Place;
use isograde_core::math::{Real, brief_point};
use isograde_core::model::expression::Formula;
use isograde_core::model::fill::{Falloff, Fill, Gradient, Layer, Partition};

use super::{Batch, Cells, Job, update};

/// With more partitions than this, those nearby are asked first whether they hold the points.
const FEW_PARTITIONS: usize = 16;

/// The points being evaluated, and each material's sum of shares so far.
struct FillOutput<'a, 'j, R> {
    job: &'a Job<'j, R>,
    fractions: &'a mut [Vec<R>],
}

impl<R: Real> Batch<'_, R> {
    /// Writes each material's fraction in `cells`, and returns the cells that may hold any
    /// material. Outside the object the fractions are zero unless `extend`. The geometry must have
    /// been evaluated for this job.
    #[inline(never)]
    pub fn fractions(
        &mut self,
        job: &Job<R>,
        fill: &Fill,
        extend: bool,
        cells: Cells,
        fractions: &mut [Vec<R>],
    ) -> Cells {
        for buffer in fractions.iter_mut() {
            update!(cells, buffer, |_, old| old.zero());
        }
        let floor = if extend { f64::NEG_INFINITY } else { 0.0 };
        // Pruning drops the fill's roots outside the object, even if an overflow says otherwise
        // here.
        let is_outside = job.tape.root_count() < self.program.tape.root_count();
        let filled = if is_outside { Cells::NONE } else { cells.reaching(&self.geometry, floor) };
        if filled.any() {
            let mut share = self.buffer();
            let geometry = &self.geometry[..];
            update!(filled, &mut share, |i, old| R::select(
                geometry[i].below(floor),
                old.zero(),
                old.constant(1.0)
            ));
            self.distribute(&mut FillOutput { job, fractions }, fill, filled, &share);
            self.recycle(share);
        }
        filled
    }

    /// Divides `share` among the materials of a fill, and adds the parts to their fractions.
    fn distribute(&mut self, output: &mut FillOutput<R>, fill: &Fill, cells: Cells, share: &[R]) {
        if let Fill::Material(material) = fill {
            return update!(cells, &mut output.fractions[*material], |i, sum| sum + share[i]);
        }
        let cells = cells.with_positive(share);
        match fill {
            _ if !cells.any() => {}
            Fill::Material(_) => {}
            Fill::Mix { shares, place } => self.mix(output, shares, place, cells, share),
            Fill::Partitions { parts, falloff } => {
                let [open, inside] = match parts.len() > FEW_PARTITIONS {
                    true => self.nearby_partitions(output, parts, cells, share),
                    false => [cells; 2],
                };
                let exact = if self.is_outside_rough && falloff.is_stacked { inside } else { open };
                for (cells, is_rough) in [(exact, false), (open & !exact, true)] {
                    if cells.any() {
                        self.partitions(output, parts, (*falloff, is_rough), cells, share);
                    }
                }
            }
            Fill::Oriented(oriented) => self.distribute(output, &oriented.fill, cells, share),
            Fill::Gradient(gradient) => self.gradient(output, gradient, cells, share),
            Fill::Layers { base, layers } => self.layers(output, base, layers, cells, share),
        }
    }

    /// Divides `share` in proportion to the formulas, with negative amounts taken as zero. Where
    /// all are zero it is divided evenly, which inside the object is logged as a fault.
    fn mix(
        &mut self,
        output: &mut FillOutput<R>,
        amounts: &[(usize, Formula)],
        place: &Place,
        cells: Cells,
        share: &[R],
    ) {
        let mut total = self.buffer();
        update!(cells, &mut total, |_, old| old.zero());
        let mut buffers = Vec::with_capacity(amounts.len());
        for (_, formula) in amounts {
            let buffer = self.formula(output.job, formula, Some(share), cells);
            let amount = &buffer[..];
            update!(cells, &mut total, |i, sum| sum + amount[i].at_least(0.0));
            buffers.push(buffer);
        }
        for index in cells.with_value_in(&total, 0.0, 0.0).indices::<R>() {
            let is_void = |lane: &usize| {
                let inside = self.geometry[index].lane(*lane) > output.job.noise();
                inside && total[index].lane(*lane) == 0.0 && share[index].lane(*lane) > 0.0
            };
            if let Some(lane) = (0..R::LANES).find(is_void) {
                let at = brief_point(output.job.point(index, lane));
                self.log.fail(|| {
                    place.error(format!(
                        "no share of this mix is above zero at {at}, inside the object"
                    )).help("give one material a share that is always above zero, such as `1 - share`")
                });
            }
        }
        let (sum, even) = (&total[..], 1.0 / amounts.len() as f64);
        for ((material, _), amount) in amounts.iter().zip(&buffers) {
            update!(cells, &mut output.fractions[*material], |i, old| {
                let part = R::select(
                    sum[i].above(0.0),
                    amount[i].at_least(0.0) / sum[i],
                    old.constant(even),
                );
                old + share[i] * part
            });
        }
        self.pool.extend(buffers);
        self.recycle(total);
    }

    /// Divides `share` between the two ends of a gradient.
    fn gradient(
        &mut self,
        output: &mut FillOutput<R>,
        gradient: &Gradient,
        cells: Cells,
        share: &[R],
    ) {
        let mut part = self.formula(output.job, &gradient.by, Some(share), cells);
        update!(cells, &mut part, |i, by| share[i] * gradient.share(by));
        self.distribute(output, &gradient.to, cells, &part);
        update!(cells, &mut part, |i, given| share[i] - given);
        self.distribute(output, &gradient.from, cells, &part);
        self.recycle(part);
    }

    /// Takes the layers from the last to the first. Each covers part of what the later ones leave,
    /// and the base gets the rest.
    fn layers(
        &mut self,
        output: &mut FillOutput<R>,
        base: &Fill,
        layers: &[Layer],
        mut cells: Cells,
        share: &[R],
    ) {
        let noise = self.overlap * output.job.noise();
        let mut uncovered = self.buffer();
        update!(cells, &mut uncovered, |i, _| share[i]);
        for layer in layers.iter().rev() {
            let root = self.program.root(layer.region);
            let is_sharp = layer.transition == 0.0;
            let near = if is_sharp { cells & output.job.cells_near(root) } else { cells };
            if !near.any() {
                continue;
            }
            let mut part = self.root(output.job, root, near);
            let left = &uncovered[..];
            update!(near, &mut part, |i, region| left[i] * layer.cover(region, noise));
            self.distribute(output, &layer.fill, near, &part);
            let given = &part[..];
            update!(near, &mut uncovered, |i, left| left - given[i]);
            self.recycle(part);
            cells = cells.with_positive(&uncovered);
        }
        self.distribute(output, base, cells, &uncovered);
        self.recycle(uncovered);
    }

    /// Divides `share` in the cells where some region holds each point that has any, which takes
    /// only the regions nearby. Returns the other cells, where every region has a weight, and those
    /// of them that need it within the object.
    fn nearby_partitions(
        &mut self,
        output: &mut FillOutput<R>,
        parts: &[Partition],
        cells: Cells,
        share: &[R],
    ) -> [Cells; 2] {
        let noise = self.overlap * output.job.noise();
        let mut unclaimed = self.buffer();
        update!(cells, &mut unclaimed, |i, _| share[i]);
        let (mut open, mut claims) = (cells, Vec::new());
        for part in parts.iter().rev() {
            let root = self.program.root(part.region);
            let near = open & output.job.cells_near(root);
            if !near.any() {
                continue;
            }
            let mut claim = self.root(output.job, root, near);
            let left = &unclaimed[..];
            update!(near, &mut claim, |i, own| R::select(own.above(-noise), left[i], own.zero()));
            let taken = &claim[..];
            update!(near, &mut unclaimed, |i, left| left - taken[i]);
            open = open.with_positive(&unclaimed);
            claims.push((part, near, claim));
        }
        for (part, near, claim) in claims {
            self.distribute(output, &part.fill, near & !open, &claim);
            self.recycle(claim);
        }
        let geometry = &self.geometry[..];
        update!(open, &mut unclaimed, |i, left| R::select(
            geometry[i].below(0.0),
            left.zero(),
            left
        ));
        let inside = open.with_positive(&unclaimed);
        self.recycle(unclaimed);
        [open, inside]
    }

    /// A point within a region takes the fill of the last region that holds it. Any other point
    /// blends them all by inverse-distance weighting (Shepard's method). The regions are taken last
    /// first, so that a cell can drop out once they hold all of it. If `is_rough`, the regions
    /// that are not nearby are left out.
    fn partitions(
        &mut self,
        output: &mut FillOutput<R>,
        parts: &[Partition],
        (Falloff { power, is_stacked }, is_rough): (Falloff, bool),
        cells: Cells,
        share: &[R],
    ) {
        let noise = self.overlap * output.job.noise();
        // The greatest field, which is minus the distance to the nearest region.
        let mut nearest = self.buffer();
        update!(cells, &mut nearest, |_, old| old.constant(f64::NEG_INFINITY));
        let mut open = cells;
        let mut weighed = Vec::with_capacity(parts.len().min(FEW_PARTITIONS));
        for part in parts.iter().rev() {
            let root = self.program.root(part.region);
            if is_rough && !weighed.is_empty() && !(open & output.job.cells_near(root)).any() {
                continue;
            }
            let buffer = self.root(output.job, root, open);
            let field = &buffer[..];
            update!(open, &mut nearest, |i, best| best.max(field[i]));
            weighed.push((part, open, buffer));
            open = open.with_value_in(&nearest, f64::NEG_INFINITY, -noise);
            if !open.any() {
                break;
            }
        }

        let mut total = self.buffer();
        update!(cells, &mut total, |_, old| old.zero());
        for (part, cells, buffer) in &mut weighed {
            let nearest = &nearest[..];
            let sum = &total[..];
            let weight = part.weight;
            update!(*cells, buffer, |i, field| {
                // Dividing by the least distance first keeps high powers in range.
                let closeness = nearest[i] / field;
                let graded = if power == 1.0 { closeness } else { closeness.powf(power) } * weight;
                let graded =
                    if is_stacked { graded * (-sum[i] + 1.0).at_least(0.0) } else { graded };
                let claims = field.above(-noise) & !sum[i].above(0.0);
                let held = R::select(claims, field.constant(1.0), field.zero());
                R::select(nearest[i].above(-noise), held, graded)
            });
            let weights = &buffer[..];
            update!(*cells, &mut total, |i, sum| sum + weights[i]);
        }

        let sum = &total[..];
        for (part, cells, mut buffer) in weighed {
            update!(cells, &mut buffer, |i, weight| share[i] * (weight / sum[i]));
            self.distribute(output, &part.fill, cells, &buffer);
            self.recycle(buffer);
        }
        self.pool.extend([nearest, total]);
    }
}
