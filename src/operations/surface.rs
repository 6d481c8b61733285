//! Closed surfaces: the object's, or one for each material or band.

mod body;
mod paths;

use std::fmt;
use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warning, Warnings};
use isograde_core::run::{self, Run};
use isograde_core::staging::Outputs;
use isograde_export::MeshFormat;
use isograde_export::mesh::names::SafeNames;
use isograde_export::mesh::{SurfaceFormat, SurfaceWriter, threemf};
use isograde_mesh::conform;
use isograde_sample::scene_warnings::{self, Uses};
use isograde_sample::{grid_warnings, solid_bounds};
use isograde_scene::{Resolution, Scene};

pub use self::body::Body;
pub(super) use self::paths::require_writable;
use super::{MeshOptions, Written, owned};

/// A file with values at its vertices gets about this many edges along the object's longest side.
const EDGES_FOR_FIELDS: f64 = 100.0;

/// What [`surface`] made. Its `Display` is what the command line prints.
pub struct Surface {
    scene: Scene,
    /// As they were asked for. Some formats need another surface than these give.
    options: MeshOptions,
    purpose: Purpose,
    bodies: Vec<Body>,
    warnings: Vec<Warning>,
}

/// What a surface is made for, beyond what its options say.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Plain,
    /// It has vertices enough to show the fields.
    Fields,
    /// It has a body for each material.
    Print,
}

/// Makes the object's closed, manifold surface, or with `per_material` one for each material.
/// With `levels` too, there is one for each band of a gradient.
///
/// ```
/// use isograde::{MeshOptions, Run, Scene};
///
/// let scene = Scene::parse("geometry: {box: {size: [4, 3, 2]}}")?;
/// let surface = isograde::surface(&scene, &MeshOptions::default(), &Run::new())?;
/// assert!((surface.bodies()[0].volume() - 24.0).abs() < 0.01);
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn surface(scene: &Scene, options: &MeshOptions, run: &Run) -> Result<Surface> {
    run.install(|| {
        let mut warnings = Warnings::default();
        options.warn_without_volume(&mut warnings);
        let is_idle = options.solver.levels.is_some() && !options.per_material;
        warnings.idle_flag(is_idle, "--levels", "on a surface without `--per-material`");
        options.print()?;
        Surface::new(scene, options, Purpose::Plain, warnings)
    })
}

pub(super) fn require_3d(scene: &Scene) -> Result<()> {
    if scene.is_flat() {
        return Err(Error::input("a 2D scene has no surface, only quadrilaterals or triangles")
            .help("give it a height with `extrude`"));
    }
    Ok(())
}

impl Purpose {
    pub(super) fn of(format: SurfaceFormat) -> Self {
        match format.writer {
            SurfaceWriter::Plain(_) => Self::Plain,
            SurfaceWriter::WithFields(_) => Self::Fields,
            SurfaceWriter::Print(_) => Self::Print,
        }
    }

    /// The options that serve it, unless those asked for do.
    fn needs(self, scene: &Scene, asked: &MeshOptions) -> Result<Option<MeshOptions>> {
        let is_plain = scene.materials().len() == 1 && scene.model.named_fields().next().is_none();
        Ok(match self {
            Self::Fields if !is_plain && asked.resolution()?.is_none() => {
                let size = solid_bounds(scene)?.size().max_element() / EDGES_FOR_FIELDS;
                let size = Some(size.max(asked.min_size.unwrap_or(0.0)));
                Some(MeshOptions { size, ..asked.clone() })
            }
            Self::Print if !asked.per_material => {
                Some(MeshOptions { per_material: true, ..asked.clone() })
            }
            _ => None,
        })
    }
}

impl Surface {
    pub(super) fn new(
        scene: &Scene,
        asked: &MeshOptions,
        purpose: Purpose,
        mut warnings: Warnings,
    ) -> Result<Self> {
        require_3d(scene)?;
        let needed = purpose.needs(scene, asked)?;
        let options = needed.as_ref().unwrap_or(asked);
        let (request, sized) = options.request(scene)?;
        if options.periodic.is_none() && scene.grid.bounds.is_some() {
            warnings.add_all(grid_warnings::cut_off(
                scene,
                &isograde_mesh::grid(scene, Some(Resolution::Longest(EDGES_FOR_FIELDS)), true)?,
            )?);
        }
        let bodies = if options.per_material {
            Body::for_each_band(&sized, &request, options.solver.levels, &mut warnings)?
        } else {
            let surface = conform::surface(&sized, &request, &mut warnings)?;
            warnings.add_all(surface.specks_and_voids());
            let body = Body { material: None, fractions: Vec::new(), surface };
            [body].into_iter().filter(|body| !body.surface.triangles.is_empty()).collect()
        };
        let is_bare = purpose == Purpose::Plain && !options.per_material;
        let uses = if is_bare { Uses::Geometry } else { Uses::GeometryAndFill };
        scene_warnings::add_of_object(scene, uses, &mut warnings)?;
        let (scene, options) = (scene.clone(), asked.clone());
        Ok(Self { scene, options, purpose, bodies, warnings: warnings.into_vec() })
    }

    /// The one surface, or those of the materials that have any.
    pub fn bodies(&self) -> &[Body] {
        &self.bodies
    }

    /// What was doubtful.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes an `.stl`, `.obj`, `.ply`, `.vtp` or `.3mf` for each path. A material's body goes to
    /// `NAME.MATERIAL.stl` and so on, but a `.3mf` holds the bodies of all materials.
    pub fn write<P: AsRef<Path>>(&self, paths: &[P], run: &Run) -> Result<Written> {
        let with_format = |path: PathBuf| match MeshFormat::of(&path)? {
            MeshFormat::Surface(format) => Ok((path, format)),
            MeshFormat::Volume(_) | MeshFormat::Picture => {
                Err(Error::input(format!("{} is no format for a surface", path.display()))
                    .help(format!("use {}", SurfaceFormat::extensions())))
            }
        };
        let files: Vec<_> = owned(paths).into_iter().map(with_format).collect::<Result<_>>()?;
        run.install(|| {
            let mut warnings = Warnings::default();
            let mut outputs = Outputs::new(self.scene.inputs());
            let summary = self.write_files(&files, &mut outputs, &mut warnings)?;
            Ok(Written::new(outputs.commit()?, summary, warnings))
        })
    }

    /// Returns lines on what the user must know to load the files.
    pub(super) fn write_files(
        &self,
        files: &[(PathBuf, SurfaceFormat)],
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Vec<String>> {
        let Self { scene, options, .. } = self;
        let mut summary = Vec::new();
        for purpose in [Purpose::Plain, Purpose::Fields, Purpose::Print] {
            let own = files.iter().filter(|(_, format)| Purpose::of(*format) == purpose);
            let own: Vec<_> = own.cloned().collect();
            if own.is_empty() {
                continue;
            }
            let mut other = None;
            if purpose != self.purpose && purpose.needs(scene, options)?.is_some() {
                other = Some(Self::new(scene, options, purpose, Warnings::default())?);
            }
            warnings.add_all(other.iter().flat_map(|other| other.warnings.iter().cloned()));
            let surface = other.as_ref().unwrap_or(self);
            let _stage = run::stage("writing", 0);
            if purpose == Purpose::Print {
                summary.extend(other.iter().flat_map(Self::lines));
            }
            for (path, format) in &own {
                for line in surface.write_file(path, *format, outputs, warnings)? {
                    // Two files of one format have the same to say.
                    if !summary.contains(&line) {
                        summary.push(line);
                    }
                }
            }
        }
        Ok(summary)
    }

    /// Writes one file for all bodies, or else one for each. Returns lines for the summary.
    fn write_file(
        &self,
        path: &Path,
        format: SurfaceFormat,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Vec<String>> {
        let write_body = match format.writer {
            SurfaceWriter::Plain(write) | SurfaceWriter::WithFields(write) => write,
            SurfaceWriter::Print(write) => {
                let bodies = self.bodies.iter().map(|body| threemf::PrintBody {
                    name: body.material().unwrap_or_default(),
                    fractions: &body.fractions,
                    surface: &body.surface,
                });
                let (bodies, print) = (Vec::from_iter(bodies), self.options.print()?);
                return write(&outputs.stage(path)?, &bodies, &self.scene, print, warnings);
            }
        };
        let own = self.paths_of_bodies(path, warnings);
        for (body, path) in self.bodies.iter().zip(&own) {
            write_body(&outputs.stage(path)?, &body.surface, &self.scene, warnings)?;
        }
        if self.options.per_material {
            warnings.add_all(paths::left_over(&self.scene, path, &own));
        }
        Ok(Vec::new())
    }

    fn paths_of_bodies(&self, path: &Path, warnings: &mut Warnings) -> Vec<PathBuf> {
        let mut names = SafeNames::default();
        let infix = |Body { material, fractions, .. }: &Body| match material {
            Some(name) if fractions.contains(&1.0) => {
                Some(names.take_for(name, "the names of its files", warnings))
            }
            band => band.as_ref().map(|band| names.take(band)),
        };
        self.bodies.iter().map(infix).map(|infix| paths::of_body(path, infix.as_deref())).collect()
    }

    pub(super) fn lines(&self) -> Vec<String> {
        self.bodies.iter().map(|body| format!("{body:?} {}³", self.scene.units())).collect()
    }
}

impl fmt::Display for Surface {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.lines().join("\n"))
    }
}

impl fmt::Debug for Surface {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
