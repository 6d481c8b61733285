//! Draws sections and 3D views.

use std::fmt;
use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::limits;
#[cfg(feature = "cli")]
use isograde_core::options as parse;
use isograde_core::options::{require_positive, require_within};
use isograde_core::run::{self, Run};
use isograde_core::staging::Outputs;
use isograde_image::{Camera, Figure, Plane, Style, View};
use isograde_import::extension;
use isograde_mesh::VolumeMesh;
use isograde_sample::scene_warnings::{self, Uses};
use isograde_sample::{SampleOptions, Selection, scene_bounds, solid_bounds};
use isograde_scene::Scene;
use serde::Deserialize;

use super::{Mesh, MeshOptions, Written};

/// More would leave each too small to read.
const MOST_PLANES: usize = 6;

/// A figure, as a PNG file in memory.
#[derive(Clone)]
pub struct Picture {
    png: Vec<u8>,
    warnings: Vec<Warning>,
    pub(super) inputs: Vec<PathBuf>,
}

/// What [`slice()`] draws.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct SliceOptions {
    /// Equations such as `z=0` or `x+2*y=3`, or an axis for the middle. Each is drawn in a panel of
    /// its own, and the flag may be repeated. The default is `z`.
    #[cfg_attr(feature = "cli", arg(long, allow_hyphen_values = true))]
    pub plane: Vec<String>,
    /// Show one field with a colour bar, and not the materials' colours.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub field: Option<String>,
    /// Show the grading as so many bands of the largest fraction.
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    #[cfg_attr(feature = "cli", arg(num_args = 0..=1, default_missing_value = "20"))]
    pub stripes: Option<u32>,
    /// Draw lines of equal distance, so far apart. Zero picks a round step. A distance field always
    /// has them.
    #[cfg_attr(feature = "cli", arg(long, value_name = "STEP", value_parser = parse::number))]
    #[cfg_attr(feature = "cli", arg(num_args = 0..=1, default_missing_value = "0"))]
    pub contours: Option<f64>,
    /// Pixels along the section's longest side. The default is 1,000.
    #[cfg_attr(feature = "cli", arg(long, value_name = "PIXELS", hide_default_value = true))]
    #[cfg_attr(feature = "cli", arg(default_value_t = SliceOptions::default().size))]
    pub size: u32,
}

/// What [`render`] draws.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct RenderOptions {
    /// `none`, `half`, `quarter`, `corner`, or planes such as `x=0,z=5`. What lies on the camera's
    /// side of them all is removed. The default is a quarter, or none for a single material.
    #[cfg_attr(feature = "cli", arg(long, allow_hyphen_values = true))]
    pub cut: Option<String>,
    /// Show the grading as so many bands of the largest fraction.
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    #[cfg_attr(feature = "cli", arg(num_args = 0..=1, default_missing_value = "20"))]
    pub stripes: Option<u32>,
    /// The camera's angle about z from the x axis, in degrees.
    #[cfg_attr(feature = "cli", arg(long, value_name = "DEGREES", allow_hyphen_values = true))]
    #[cfg_attr(feature = "cli", arg(value_parser = parse::number))]
    #[cfg_attr(feature = "cli", arg(default_value_t = RenderOptions::default().azimuth))]
    pub azimuth: f64,
    /// The camera's angle above the xy plane, in degrees.
    #[cfg_attr(feature = "cli", arg(long, value_name = "DEGREES", allow_hyphen_values = true))]
    #[cfg_attr(feature = "cli", arg(value_parser = parse::number))]
    #[cfg_attr(feature = "cli", arg(default_value_t = RenderOptions::default().elevation))]
    pub elevation: f64,
    /// Magnifies the middle of the view.
    #[cfg_attr(feature = "cli", arg(long, value_name = "FACTOR", value_parser = parse::number))]
    #[cfg_attr(feature = "cli", arg(default_value_t = RenderOptions::default().zoom))]
    pub zoom: f64,
    /// The width and the height in pixels. The default is 1,024 by 768.
    #[cfg_attr(feature = "cli", arg(long, value_name = "WxH", value_parser = parse::pixels))]
    #[cfg_attr(feature = "cli", arg(default_value = "1024x768", hide_default_value = true))]
    pub size: [u32; 2],
    /// Show the mesh that these options make, with its edges, in the place of the object.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub mesh: Option<MeshOptions>,
}

impl Default for SliceOptions {
    fn default() -> Self {
        Self { plane: Vec::new(), field: None, stripes: None, contours: None, size: 1000 }
    }
}

impl Default for RenderOptions {
    fn default() -> Self {
        let Camera { azimuth, elevation, zoom } = Camera::default();
        Self { cut: None, stripes: None, azimuth, elevation, zoom, size: [1024, 768], mesh: None }
    }
}

/// Draws cross-sections side by side, each evaluated at its own pixels.
///
/// ```
/// use isograde::{Run, Scene, SliceOptions};
///
/// let scene = Scene::parse("geometry: {torus: {major_radius: 3, minor_radius: 1}}")?;
/// let mut options = SliceOptions::default();
/// options.plane = vec!["z=5".to_owned()];
/// let picture = isograde::slice(&scene, &options, &Run::new())?;
/// assert!(picture.png().starts_with(b"\x89PNG"));
/// assert!(picture.warnings()[0].message().contains("misses the object"));
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn slice(scene: &Scene, options: &SliceOptions, run: &Run) -> Result<Picture> {
    require_stripes(options.stripes)?;
    require_side(options.size)?;
    require_positive("--contours", options.contours.filter(|step| *step != 0.0))?;
    let planes = options.plane.iter().map(|plane| plane.parse().map_err(Error::input));
    let mut planes: Vec<Plane> = planes.collect::<Result<_>>()?;
    if planes.is_empty() {
        planes.push(Plane::across(2, None));
    }
    if scene.is_flat() && planes.iter().any(|plane| plane.normal.z.abs() != 1.0) {
        return Err(Error::input("a 2D scene has only its own plane, z=0")
            .help("`probe --line` follows a line across it"));
    }
    if planes.len() > MOST_PLANES {
        return Err(Error::input(format!("a figure holds at most {MOST_PLANES} planes")));
    }
    let SliceOptions { stripes, contours, .. } = *options;
    let style = Style { field: options.field.clone(), stripes, contours };
    let mut warnings = Warnings::default();
    warnings.idle_flag(stripes.is_some() && !style.shows_materials(), "--stripes", "on this field");
    warn_of_idle_stripes(scene, stripes.filter(|_| style.shows_materials()), &mut warnings);
    run.install(|| {
        let _stage = run::stage("drawing", 0);
        let bounds = isograde_image::framed(scene, scene_bounds(scene)?);
        let figure = isograde_image::sections(scene, &bounds, &planes, &style, options.size)?;
        let fields = SampleOptions::with_fields(style.fields());
        warnings.add_all(scene_warnings::of_fields(scene, &Selection::new(&scene.model, &fields)?));
        warnings.add_all(scene_warnings::cut_off(scene)?);
        let empty = [
            "the section is empty: the plane misses the object",
            "choose a `--plane` within the bounds that `isograde check` prints",
        ];
        Ok(Picture::of_figure(scene, figure, empty, warnings))
    })
}

/// Draws a shaded 3D view, cut away to show the grading.
pub fn render(scene: &Scene, options: &RenderOptions, run: &Run) -> Result<Picture> {
    options.size.into_iter().try_for_each(require_side)?;
    run.install(|| {
        let mut warnings = Warnings::default();
        let Some(wanted) = &options.mesh else {
            warn_of_idle_stripes(scene, options.stripes, &mut warnings);
            scene_warnings::add_of_object(scene, Uses::GeometryAndFill, &mut warnings)?;
            warnings.add_all(scene_warnings::cut_off(scene)?);
            return options.draw(scene, None, warnings);
        };
        warnings.idle_flag(options.stripes.is_some(), "--stripes", "on a mesh");
        let mesh = Mesh::new(scene, &wanted.or_simplices(scene), Warnings::default())?;
        warnings.add_all(mesh.warnings().iter().cloned());
        options.draw(scene, Some(&mesh.fem.mesh), warnings)
    })
}

impl RenderOptions {
    /// The view of a mesh that comes with no options: a plane one is seen from above.
    pub(super) fn for_mesh(scene: &Scene) -> Self {
        let from_above = Self { azimuth: -90.0, elevation: 90.0, zoom: 0.85, ..Self::default() };
        if scene.is_flat() { from_above } else { Self::default() }
    }

    pub(super) fn draw(
        &self,
        scene: &Scene,
        mesh: Option<&VolumeMesh>,
        warnings: Warnings,
    ) -> Result<Picture> {
        let _stage = run::stage("drawing", 0);
        isograde_image::require_memory(self.size.map(f64::from).iter().product())?;
        let figure = self.view(scene, mesh)?.figure(self.size.map(|side| side as usize))?;
        let empty = [
            "the view is empty: the object has no volume, or all of it is cut away",
            "try `--cut none`, and look at the volume that `isograde check` prints",
        ];
        Ok(Picture::of_figure(scene, figure, empty, warnings))
    }

    pub(crate) fn view<'a>(&self, scene: &'a Scene, mesh: Option<&VolumeMesh>) -> Result<View<'a>> {
        let Self { azimuth, elevation, zoom, stripes, .. } = *self;
        require_stripes(stripes)?;
        require_within("--zoom", Some(zoom), Camera::ZOOM[0]..=Camera::ZOOM[1])?;
        if !azimuth.is_finite() || !elevation.is_finite() {
            return Err(Error::input("the camera's angles must be finite numbers"));
        }
        let cut = self.cut.as_deref().map(str::parse).transpose().map_err(Error::input)?;
        View::new(
            scene,
            solid_bounds(scene)?,
            Camera { azimuth, elevation, zoom },
            cut,
            stripes,
            mesh,
        )
    }
}

impl Picture {
    pub(super) fn new(png: Vec<u8>, inputs: Vec<PathBuf>) -> Self {
        Self { png, warnings: Vec::new(), inputs }
    }

    /// `empty` is the warning if it shows no solid, and `help` its advice.
    fn of_figure(
        scene: &Scene,
        figure: Figure,
        [empty, help]: [&str; 2],
        mut warnings: Warnings,
    ) -> Self {
        warnings.add_all(figure.warnings);
        if !figure.has_solid {
            warnings.add(Warning::new(WarningKind::Empty, empty).help(help));
        }
        Self { warnings: warnings.into_vec(), ..Self::new(figure.png, scene.inputs()) }
    }

    /// The bytes of the file.
    pub fn png(&self) -> &[u8] {
        &self.png
    }

    /// What was doubtful.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes it to a path that ends in `.png`.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Written> {
        require_png(path.as_ref())?;
        let mut outputs = Outputs::new(self.inputs.clone());
        outputs.stage(path.as_ref())?.write(&self.png)?;
        Ok(Written::just(outputs.commit()?))
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Picture").field("bytes", &self.png.len()).finish_non_exhaustive()
    }
}

pub(super) fn require_png(path: &Path) -> Result<()> {
    if extension(path) == "png" {
        Ok(())
    } else {
        Err(Error::input(format!("{} must end in .png", path.display())))
    }
}

fn require_stripes(stripes: Option<u32>) -> Result<()> {
    require_within("--stripes", stripes, 2..=1000)
}

fn warn_of_idle_stripes(scene: &Scene, stripes: Option<u32>, warnings: &mut Warnings) {
    let is_idle = stripes.is_some() && scene.model.materials.len() == 1;
    warnings.idle_flag(is_idle, "--stripes", "on a single material");
}

fn require_side(pixels: u32) -> Result<()> {
    require_within("--size", Some(pixels), 16..=limits::IMAGE_SIDE)
}
