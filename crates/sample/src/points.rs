//! Double-precision values at any points.

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning};
use isograde_core::limits;
use isograde_core::math::{Jet, Real, brief_point, taylor};
use isograde_core::model::anisotropy::{OrientedTensors, Tensors};
use isograde_core::model::material;
use isograde_core::model::shape::ShapeId;
use isograde_eval::{Batch, Cells, GEOMETRY, Job, Log, Probe, Program, Tape, scattered};
use isograde_scene::Scene;
use ndarray::Array2;

use super::directions::{DirectedField, DirectionProbe};
use super::lattice::{CROSSED_POINTS, lattice_point};
use super::mixer::Mixer;
use super::{Grid, Quantity, Selection};

/// Evaluates a scene at single points, in double precision. Distances are positive inside.
///
/// A method fails if an expression in the scene has no value at the point.
///
/// ```
/// # mod isograde { pub use {isograde_core::error::*, isograde_sample::*, isograde_scene::*}; }
/// let scene = isograde::Scene::parse("geometry: {sphere: {radius: 2}}")?;
/// let evaluator = isograde::Evaluator::new(&scene)?;
/// assert_eq!(evaluator.distance([0.0, 0.0, 5.0])?, -3.0);
/// assert_eq!(evaluator.gradient([0.0, 0.0, 5.0])?, [0.0, 0.0, -1.0]);
/// # Ok::<(), isograde::Error>(())
/// ```
pub struct Evaluator {
    /// The scene that was compiled, for its materials and its fill.
    #[doc(hidden)]
    pub scene: Scene,
    /// The geometry, the regions of the fill, and any extra shapes that were asked for.
    #[doc(hidden)]
    pub program: Program,
}

/// What sorting a point and holding its row take, besides two copies of the values.
const BYTES_PER_ROW: usize = 100;

/// The selected fields at many points.
pub struct Rows {
    /// A name for each column. A field with components has one for each, such as `gradient_x`.
    pub columns: Vec<String>,
    /// One row for each point.
    pub values: Array2<f64>,
    /// What evaluation found to warn of, such as a thickness graded to zero.
    pub warnings: Vec<Warning>,
}

impl Evaluator {
    /// Compiles the scene.
    pub fn new(scene: &Scene) -> Result<Self> {
        Self::with_shapes(scene, &[])
    }

    /// The geometry's field.
    pub fn distance(&self, point: [f64; 3]) -> Result<f64> {
        self.at(point, |batch, _| batch.geometry[0])
    }

    /// The field's gradient, by automatic differentiation. It is finite everywhere.
    pub fn gradient(&self, point: [f64; 3]) -> Result<[f64; 3]> {
        self.distance(point)?;
        let slope = || Probe::first_order(&self.program).slope(&self.program.tape, point.into());
        Ok(self.scene.model.with_room(slope).1.into())
    }

    /// The field's second derivatives, by automatic differentiation. They are finite everywhere.
    pub fn hessian(&self, point: [f64; 3]) -> Result<[[f64; 3]; 3]> {
        self.distance(point)?;
        Ok(self.jet(point.into()).hessian.to_cols_array_2d())
    }

    /// Each material's fraction, in the order of [`Scene::materials`]. All are zero outside.
    pub fn fractions(&self, point: [f64; 3]) -> Result<Vec<f64>> {
        self.at(point, |batch, job| self.mixture(batch, job, false))
    }

    /// Compiles the scene, and also `shapes`, so that their distances can be selected.
    #[doc(hidden)]
    pub fn with_shapes(scene: &Scene, shapes: &[ShapeId]) -> Result<Self> {
        Ok(Self { scene: scene.clone(), program: Program::new(&scene.model, shapes)? })
    }

    /// Like [`Evaluator::with_shapes`] but quicker, since the geometry's field has only the right
    /// sign and surface.
    #[doc(hidden)]
    pub fn of_solid(scene: &Scene, shapes: &[ShapeId]) -> Result<Self> {
        Ok(Self { scene: scene.clone(), program: Program::of_solid(&scene.model, shapes)? })
    }

    fn at<T: Send>(
        &self,
        point: [f64; 3],
        work: impl FnOnce(&mut Batch<f64>, &Job<f64>) -> T + Send,
    ) -> Result<T> {
        check_point(point.into())?;
        let mut probe = Probe::new(&self.program);
        let value = self.scene.model.with_room(|| probe.at(&self.program.tape, point.into(), work));
        if !probe.batch.geometry[0].is_finite() {
            probe.batch.log.overflow("distance", point.into());
        }
        probe.batch.log.check().map(|()| value)
    }

    fn jet(&self, point: DVec3) -> Jet {
        self.scene.model.with_room(|| Probe::second_order(&self.program).jet(GEOMETRY, point))
    }

    #[inline(never)]
    fn derivatives(&self, tape: &Tape, point: DVec3, order: usize) -> Vec<f64> {
        Probe::of_order(&self.program, order).series(tape, point, order).derivatives().collect()
    }

    /// Each material's fraction at a probe's point, where the geometry must have been evaluated.
    /// Outside the object they are zero unless `extend`.
    #[doc(hidden)]
    pub fn mixture<R: Real>(&self, batch: &mut Batch<R>, job: &Job<R>, extend: bool) -> Vec<R> {
        let model = &self.scene.model;
        let mut buffers: Vec<_> = model.materials.iter().map(|_| batch.buffer()).collect();
        batch.fractions(job, &model.fill, extend, Cells::FIRST, &mut buffers);
        let mixture = buffers.iter().map(|buffer| buffer[0]).collect();
        buffers.into_iter().for_each(|buffer| batch.recycle(buffer));
        mixture
    }

    /// The selected fields at each point, in the points' order. The evaluator must have been made
    /// with the selection's shapes. `grid` gives the voxel that `occupancy` is measured over.
    #[doc(hidden)]
    pub fn rows(
        &self,
        selection: &Selection,
        points: &[DVec3],
        grid: Option<&Grid>,
    ) -> Result<Rows> {
        points.iter().try_for_each(|point| check_point(*point))?;
        let columns: Vec<String> = selection
            .fields
            .iter()
            .flat_map(|(name, quantity)| column_names(name, quantity))
            .collect();
        let bytes = points.len() as f64 * (BYTES_PER_ROW + 16 * columns.len()) as f64;
        isograde_core::memory::require(
            bytes,
            "so many points",
            "ask for fewer points or fields at a time",
        )?;
        let voxel = grid.map_or(DVec3::ZERO, Grid::extent);
        let log = std::sync::Mutex::new(Log::default());
        let values = scattered::map(
            &self.program,
            points,
            |p| *p,
            voxel.max_element(),
            |tape, points| {
                let mut probe = Probe::new(&self.program);
                let (model, program) = (&*self.scene.model, &self.program);
                let mut directions = selection
                    .tensors
                    .clone()
                    .map(|mixer| DirectionProbe::new(model, program, mixer));
                let rows = points.iter().map(|p| {
                    let found = directions.as_mut().map(|own| own.at(tape, **p, selection.extend));
                    let directed = found.transpose()?.flatten().map(|own| (own, own.in_scene()));
                    Ok(self.row(selection, (&mut probe, tape), **p, voxel, directed.as_ref()))
                });
                let rows = rows.collect::<Result<_>>()?;
                probe.batch.log.check()?;
                log.lock()
                    .unwrap_or_else(std::sync::PoisonError::into_inner)
                    .absorb(&mut probe.batch.log);
                Ok(rows)
            },
        )?;
        let values = Array2::from_shape_vec((points.len(), columns.len()), values.concat());
        let values = values.expect("every row has a value for each column");
        let warnings = log.into_inner().map(Log::into_warnings).unwrap_or_default();
        Ok(Rows { columns, values, warnings })
    }

    fn row(
        &self,
        selection: &Selection,
        (probe, tape): (&mut Probe, &Tape),
        p: DVec3,
        voxel: DVec3,
        directed: Option<&(OrientedTensors, Tensors)>,
    ) -> Vec<f64> {
        let (model, sign) = (&self.scene.model, selection.sign);
        let has_occupancy = selection.has(|quantity| matches!(quantity, Quantity::Occupancy));
        let occupancy = if has_occupancy { occupancy(probe, tape, p, voxel, true) } else { 0.0 };
        probe.at(tape, p, |batch, job| {
            let distance = batch.geometry[0];
            let needs_mixture = selection.needs_fractions();
            let mixture =
                if needs_mixture { self.mixture(batch, job, selection.extend) } else { Vec::new() };
            let mut row = Vec::with_capacity(selection.fields.len());
            for (_, quantity) in &selection.fields {
                match quantity {
                    Quantity::Distance => row.push(distance * sign),
                    Quantity::Fraction(material) => row.push(mixture[*material]),
                    Quantity::Material if distance < 0.0 => row.push(0.0),
                    Quantity::Material => row.push(1.0 + material::dominant(&mixture) as f64),
                    Quantity::Occupancy => row.push(occupancy),
                    Quantity::Property(property) => {
                        let fraction = |material: usize| &mixture[material..=material];
                        let mut mixer =
                            Mixer::new(model, property, (batch, job, Cells::FIRST), fraction);
                        row.push(mixer.at(&mixture, 0, 0));
                        mixer.recycle(batch);
                    }
                    Quantity::Directed(field) => {
                        row.extend(&field.of(directed).to_array()[..field.components()]);
                    }
                    Quantity::Color => row.extend(
                        material::rgba(&model.materials, &mixture, distance >= 0.0).map(f64::from),
                    ),
                    Quantity::Attribute(index) => row.push(
                        batch.formula(job, &model.attributes[*index].1, None, Cells::FIRST)[0],
                    ),
                    Quantity::DistanceTo(shape) => {
                        row.push(batch.root(job, self.program.root(*shape), Cells::FIRST)[0] * sign)
                    }
                    Quantity::Gradient => row.extend(
                        (Probe::first_order(&self.program).slope(tape, p).1 * sign).to_array(),
                    ),
                    &Quantity::Derivatives(order) => {
                        let first = row.len();
                        row.extend(
                            self.derivatives(tape, p, order).iter().map(|own| own * sign + 0.0),
                        );
                        if !row[first..].iter().all(|value| value.is_finite()) {
                            batch.log.fail(|| no_derivatives(p, order));
                        }
                    }
                    Quantity::Hessian => row.extend((self.jet(p).hessian * sign).to_cols_array()),
                }
            }
            if !row.iter().all(|value| value.is_finite()) {
                batch.log.overflow("a field", p);
            }
            row
        })
    }
}

/// The solid's share of a box, by the lattice that grids use. If `refines`, each part that the
/// surface may cross is sampled by the lattice again.
fn occupancy(probe: &mut Probe, tape: &Tape, center: DVec3, size: DVec3, refines: bool) -> f64 {
    let part = size / CROSSED_POINTS as f64;
    let shares = (0..CROSSED_POINTS).map(|index| {
        let p = center + lattice_point(index, CROSSED_POINTS) * size;
        let distance = probe.raw(tape, p);
        if refines && distance.abs() <= part.length() / 2.0 {
            return occupancy(probe, tape, p, part, false);
        }
        f64::from(distance >= 0.0)
    });
    shares.sum::<f64>() / CROSSED_POINTS as f64
}

/// Fails if a coordinate is NaN, or too large to be evaluated.
pub fn check_point(point: DVec3) -> Result<()> {
    if point.abs().cmple(DVec3::splat(10.0 * limits::LENGTH)).all() {
        return Ok(());
    }
    Err(Error::input(format!(
        "the point {} is not within ±{:e}",
        brief_point(point),
        limits::LENGTH
    )))
}

fn no_derivatives(point: DVec3, order: usize) -> Error {
    let at = brief_point(point);
    Error::input(format!("the distance has no known derivatives up to order {order} at {at}")).help(
        "a `quadric`, `family: exact`, an orthogonalized `trim`, a normalized `function` of other \
         fields, and data on meshes or points have them up to order 2",
    )
}

fn column_names(name: &str, quantity: &Quantity) -> Vec<String> {
    let suffixes: &[&str] = match quantity {
        Quantity::Derivatives(order) => {
            let letters = |[x, y, z]: [usize; 3]| "x".repeat(x) + &"y".repeat(y) + &"z".repeat(z);
            return taylor::powers(*order)
                .skip(1)
                .map(|own| format!("d{}", letters(own)))
                .collect();
        }
        Quantity::Gradient | Quantity::Directed(DirectedField::Axis(_)) => &["_x", "_y", "_z"],
        Quantity::Hessian => &["_xx", "_xy", "_xz", "_yx", "_yy", "_yz", "_zx", "_zy", "_zz"],
        Quantity::Color => &["_r", "_g", "_b", "_a"],
        _ => &[""],
    };
    suffixes.iter().map(|suffix| format!("{name}{suffix}")).collect()
}
