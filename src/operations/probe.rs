//! Double-precision values at points.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::limits;
use isograde_core::math::taylor;
use isograde_core::options::require_within;
use isograde_core::run::Run;
use isograde_core::staging::Outputs;
use isograde_eval::scattered;
use isograde_export::table;
use isograde_import::{MeshFile, extension};
use isograde_sample::{
    Evaluator, Grid, GridSize, Quantity, Rows, SampleOptions, Selection, scene_warnings,
};
use isograde_scene::Scene;
use ndarray::{ArrayView1, ArrayView2};
use serde::Deserialize;

use super::{Picture, Written};

/// Points in a scene's space.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Points {
    /// Each as x, y, z.
    At(Vec<[f64; 3]>),
    /// A table with the columns x y z, or a mesh.
    File(PathBuf),
    /// So many points, evenly spaced from the first end to the second.
    Line([[f64; 3]; 2], usize),
}

/// Which fields [`probe`] evaluates.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct ProbeOptions {
    /// The fields; `hessian` is one here.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
    pub fields: SampleOptions,
    /// The voxel that `occupancy` is measured over.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
    pub size: GridSize,
    /// Add the distance's partial derivatives up to this order, from 1 to 8, as the columns `dx`,
    /// `dy`, `dz`, `dxx`, `dxy` and so on.
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub derivatives: Option<usize>,
}

/// A scene that is compiled once, to be probed again and again.
pub struct Prober {
    evaluator: Evaluator,
    selection: Selection,
    voxel: Option<Grid>,
    warnings: Warnings,
    inputs: Arc<[PathBuf]>,
}

/// Values at points: a row for each point, and a column for each field or component.
pub struct Table {
    scene: Scene,
    points: Vec<DVec3>,
    rows: Rows,
    is_line: bool,
    inputs: Arc<[PathBuf]>,
}

/// Evaluates fields at points, in double precision.
///
/// ```
/// use isograde::{Points, ProbeOptions, Run, Scene};
///
/// let scene = Scene::parse("geometry: {sphere: {radius: 2}}")?;
/// let line = Points::Line([[0.0; 3], [4.0, 0.0, 0.0]], 3);
/// let table = isograde::probe(&scene, &line, &ProbeOptions::default(), &Run::new())?;
/// assert_eq!(table.column("distance").unwrap().to_vec(), [2.0, 0.0, -2.0]);
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn probe(scene: &Scene, points: &Points, options: &ProbeOptions, run: &Run) -> Result<Table> {
    run.install(|| Prober::new(scene, options)?.probe(points, run))
}

/// Staging it beforehand shows a bad path before the points have cost any work.
#[cfg(feature = "cli")]
pub(crate) fn stage_values(scene: &Scene, points: &Points, path: &Path) -> Result<()> {
    if is_plot(path)? && !points.is_line() {
        return Err(no_line());
    }
    Outputs::new(scene.inputs().into_iter().chain(points.path())).stage(path).map(drop)
}

fn is_plot(path: &Path) -> Result<bool> {
    match extension(path).as_str() {
        "png" => Ok(true),
        "csv" => Ok(false),
        _ => Err(Error::input("the output of `probe` must end in .csv or .png")),
    }
}

fn no_line() -> Error {
    Error::input("a plot needs `--line` with two different points")
}

impl Points {
    /// A mesh keeps its faces. For a 2D scene a table needs no z, and it is converted to the
    /// scene's unit.
    pub(super) fn read(&self, scene: Option<&Scene>) -> Result<MeshFile> {
        let mut file = MeshFile::default();
        file.soup.vertices = match self {
            Self::File(path) => {
                let is_flat = scene.is_some_and(Scene::is_flat);
                return isograde_import::points(path, is_flat, scene.and_then(Scene::stated_unit));
            }
            Self::At(points) => points.iter().copied().map(DVec3::from).collect(),
            Self::Line(ends, count) => {
                require_within("--samples", Some(*count), 2..=limits::LINE_POINTS)?;
                let [from, to] = ends.map(DVec3::from);
                let last = (count - 1) as f64;
                // Dividing last keeps round positions round.
                let inner =
                    (1..count - 1).map(|i| (from * (last - i as f64) + to * i as f64) / last);
                [from].into_iter().chain(inner).chain([to]).collect()
            }
        };
        file.soup.vertices.iter().try_for_each(|point| isograde_sample::check_point(*point))?;
        Ok(file)
    }

    pub(super) fn path(&self) -> Option<PathBuf> {
        if let Self::File(path) = self { Some(path.clone()) } else { None }
    }

    fn is_line(&self) -> bool {
        matches!(self, Self::Line([from, to], _) if from != to)
    }

    /// What messages call them.
    pub(super) fn name(&self) -> String {
        self.path().map_or("the list".to_owned(), |path| path.display().to_string())
    }
}

impl Prober {
    /// Compiles the scene for the fields in `options`.
    pub fn new(scene: &Scene, options: &ProbeOptions) -> Result<Self> {
        let mut warnings = Warnings::default();
        let mut selection = Selection::new(&scene.model, &options.fields)?;
        require_within("--derivatives", options.derivatives, 1..=taylor::MOST_ORDER)?;
        if let Some(order) = options.derivatives {
            let is_column = |name: &str| {
                let letters =
                    name.strip_prefix('d').filter(|rest| (1..=order).contains(&rest.len()));
                letters.is_some_and(|own| {
                    own.bytes().all(|c| b"xyz".contains(&c)) && own.bytes().is_sorted()
                })
            };
            if let Some((name, _)) = selection.fields.iter().find(|(name, _)| is_column(name)) {
                let message = format!("the field `{name}` has the name of a derivative's column");
                return Err(Error::input(message).help("rename it, or leave it out of `--fields`"));
            }
            selection.fields.push(("derivatives".to_owned(), Quantity::Derivatives(order)));
        }
        options.fields.warn_if_idle(&selection, &mut warnings);
        warnings.add_all(scene_warnings::of_fields(scene, &selection));
        let voxel = if selection.has(|quantity| matches!(quantity, Quantity::Occupancy)) {
            Some(options.size.grid(scene)?)
        } else {
            options.size.warn_as_idle("except on `occupancy`", &mut warnings);
            None
        };
        let evaluator = Evaluator::with_shapes(scene, &selection.shapes())?;
        Ok(Self { evaluator, selection, voxel, warnings, inputs: scene.inputs().into() })
    }

    /// As [`probe`]. A few points are evaluated on the caller's thread, which is far quicker than
    /// waking others.
    pub fn probe(&self, points: &Points, run: &Run) -> Result<Table> {
        // Series are large, and need the deep stacks of the run's own threads.
        let has_series = self.selection.has(|field| matches!(field, Quantity::Derivatives(_)));
        match points {
            Points::At(few) if few.len() < scattered::SMALLEST_GROUP && !has_series => {
                self.evaluator.scene.model.with_room(|| self.table(points))
            }
            _ => run.install(|| self.table(points)),
        }
    }

    fn table(&self, points: &Points) -> Result<Table> {
        let scene = self.evaluator.scene.clone();
        let file = points.read(Some(&scene))?;
        let mut warnings = self.warnings.clone();
        warnings.add_all(
            file.warnings.into_iter().map(|text| Warning::new(WarningKind::DoubtfulFile, text)),
        );
        let positions = file.soup.vertices;
        let mut rows = self.evaluator.rows(&self.selection, &positions, self.voxel.as_ref())?;
        warnings.add_all(rows.warnings);
        rows.warnings = warnings.into_vec();
        let inputs = match points.path() {
            Some(path) => self.inputs.iter().cloned().chain([path]).collect(),
            None => Arc::clone(&self.inputs),
        };
        Ok(Table { scene, points: positions, rows, is_line: points.is_line(), inputs })
    }
}

impl Table {
    /// The points, as rows of x, y, z.
    pub fn points(&self) -> ArrayView2<'_, f64> {
        isograde_core::math::as_rows(&self.points)
    }

    /// The columns' names. A field with components has one for each, such as `gradient_x`.
    pub fn columns(&self) -> &[String] {
        &self.rows.columns
    }

    /// All values, by point and column.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.rows.values.view()
    }

    /// One column's values.
    pub fn column(&self, name: &str) -> Option<ArrayView1<'_, f64>> {
        let index = self.rows.columns.iter().position(|column| column == name)?;
        Some(self.rows.values.column(index))
    }

    /// What was doubtful.
    pub fn warnings(&self) -> &[Warning] {
        &self.rows.warnings
    }

    /// Plots the fields along a [`Points::Line`].
    pub fn plot(&self) -> Result<Picture> {
        let (true, [first, .., last]) = (self.is_line, &self.points[..]) else {
            return Err(no_line());
        };
        let png = isograde_image::plot(&self.scene, [*first, *last], &self.rows)?;
        Ok(Picture::new(png, self.inputs.to_vec()))
    }

    /// Writes the points and their values as CSV, with every digit.
    pub fn write_csv(&self, out: impl Write) -> std::io::Result<()> {
        table::write(out, &self.points, &self.rows)
    }

    /// Writes a `.csv`, or the plot as a `.png`.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Written> {
        let path = path.as_ref();
        if is_plot(path)? {
            return self.plot()?.write(path);
        }
        let mut outputs = Outputs::new(self.inputs.to_vec());
        outputs.stage(path)?.write_with(|file| self.write_csv(file))?;
        Ok(Written::just(outputs.commit()?))
    }
}

impl fmt::Debug for Prober {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Prober").field("scene", &self.evaluator.scene).finish_non_exhaustive()
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Table").field("columns", &self.rows.columns).finish_non_exhaustive()
    }
}
