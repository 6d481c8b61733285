//! Closed surfaces: the object's, or one for each material.

use std::fmt;
use std::path::{Path, PathBuf};

use ndarray::ArrayView2;

use super::{MeshOptions, Written, owned};
use crate::error::{Error, Result, Warning, Warnings};
use crate::export::mesh::names::SafeNames;
use crate::export::mesh::{MeshFormat, SurfaceFormat};
use crate::export::staging::Outputs;
use crate::math::{as_rows, brief};
use crate::mesh::conform::{self, Form};
use crate::mesh::surface::Skin;
use crate::run::{self, Run};
use crate::sample::{solid_bounds, survey};
use crate::scene::{Fineness, Scene};

/// A file with values at its vertices gets about this many edges along the object's longest side.
const EDGES_FOR_FIELDS: f64 = 100.0;

/// What [`surface`] made. Its `Display` is what the command line prints.
pub struct Surface {
    scene: Scene,
    /// The options for one with vertices enough to show the fields, unless it is such a one.
    finer: Option<MeshOptions>,
    bodies: Vec<Body>,
    warnings: Vec<Warning>,
}

/// One closed surface of triangles.
pub struct Body {
    material: Option<String>,
    skin: Skin,
}

/// Makes the object's closed, manifold surface, or with `per_material` one for each material.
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
        Surface::new(scene, options, false, warnings)
    })
}

pub(super) fn require_3d(scene: &Scene) -> Result<()> {
    if scene.is_flat() {
        return Err(Error::input("a 2D scene has no surface, only quadrilaterals or triangles")
            .help("give it a height with `extrude`"));
    }
    Ok(())
}

impl Surface {
    /// With `shows_fields`, it is for files that have values at the vertices.
    pub(super) fn new(
        scene: &Scene,
        options: &MeshOptions,
        shows_fields: bool,
        mut warnings: Warnings,
    ) -> Result<Self> {
        require_3d(scene)?;
        let is_plain = scene.materials().len() == 1 && scene.model.named_fields().next().is_none();
        let size = solid_bounds(scene)?.size().max_element() / EDGES_FOR_FIELDS;
        let finer = (!is_plain && options.fineness()?.is_none()).then(|| MeshOptions {
            size: Some(size.max(options.min_size.unwrap_or(0.0))),
            ..options.clone()
        });
        if let Some(finer) = finer.as_ref().filter(|_| shows_fields) {
            return Self::new(scene, finer, true, warnings);
        }
        let _stage = run::stage("meshing", 0);
        let (request, sized) = options.request(scene)?;
        if options.periodic.is_none() && scene.grid.bounds.is_some() {
            warnings.add_all(survey::cut_off(
                scene,
                &crate::mesh::grid(scene, Some(Fineness::Resolution(EDGES_FOR_FIELDS)), true)?,
            )?);
        }
        let form = if options.per_material { Form::Skins } else { Form::Skin };
        let mut bodies = Vec::new();
        for (skin, name) in conform::skins(&sized, &request, form, &mut warnings)?
            .into_iter()
            .zip(scene.materials())
        {
            let material = options.per_material.then(|| name.to_owned());
            if material.is_none() {
                warnings.add_all(skin.specks_and_voids());
            }
            if !skin.triangles.is_empty() {
                bodies.push(Body { material, skin });
            } else if let Some(name) = material {
                warnings.say(format!(
                    "material `{name}` is nowhere the largest fraction, so it has no surface"
                ));
            }
        }
        Ok(Self { scene: scene.clone(), finer, bodies, warnings: warnings.into_vec() })
    }

    /// The one surface, or those of the materials that have any.
    pub fn bodies(&self) -> &[Body] {
        &self.bodies
    }

    /// What was doubtful.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes an `.stl`, `.obj`, `.ply` or `.vtp` for each path. A material's body goes to
    /// `NAME.MATERIAL.stl` and so on.
    pub fn write<P: AsRef<Path>>(&self, paths: &[P], run: &Run) -> Result<Written> {
        let with_format = |path: PathBuf| match MeshFormat::of(&path)? {
            MeshFormat::Surface(format) => Ok((path, format)),
            MeshFormat::Volume(_) | MeshFormat::Picture => {
                Err(Error::input(format!("{} is no format for a surface", path.display()))
                    .help("use .stl, .obj, .ply or .vtp"))
            }
        };
        let files: Vec<_> = owned(paths).into_iter().map(with_format).collect::<Result<_>>()?;
        run.install(|| {
            let mut warnings = Warnings::default();
            let mut outputs = Outputs::new(self.scene.inputs());
            self.write_files(&files, &mut outputs, &mut warnings)?;
            Ok(Written::new(outputs.commit()?, Vec::new(), warnings))
        })
    }

    pub(super) fn write_files(
        &self,
        files: &[(PathBuf, SurfaceFormat)],
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let (with_fields, plain): (Vec<_>, Vec<_>) =
            files.iter().cloned().partition(|(_, format)| format.has_fields());
        if let Some(finer) = self.finer.as_ref().filter(|_| !with_fields.is_empty()) {
            let finer = Self::new(&self.scene, finer, true, Warnings::default())?;
            warnings.add_all(finer.warnings.iter().cloned());
            finer.write_files(&with_fields, outputs, warnings)?;
            return self.write_files(&plain, outputs, warnings);
        }
        let _stage = run::stage("writing", 0);
        let mut names = SafeNames::default();
        for Body { material, skin } in &self.bodies {
            let infix = material.as_ref().map_or(String::new(), |material| {
                names.take_for(material, "the names of its files", warnings) + "."
            });
            for (path, format) in files {
                let extension = path.extension().unwrap_or_default().to_string_lossy();
                let destination =
                    outputs.stage(&path.with_extension(format!("{infix}{extension}")))?;
                format.write(&destination, skin, &self.scene, warnings)?;
            }
        }
        Ok(())
    }
}

impl Body {
    /// The material that it bounds, unless it bounds the whole object.
    pub fn material(&self) -> Option<&str> {
        self.material.as_deref()
    }

    /// The vertices, as rows of x, y, z.
    pub fn points(&self) -> ArrayView2<'_, f64> {
        as_rows(&self.skin.vertices)
    }

    /// Each triangle's vertices, counted from 0, anticlockwise as seen from outside.
    pub fn triangles(&self) -> ArrayView2<'_, u32> {
        ArrayView2::from(&self.skin.triangles[..])
    }

    /// The volume within.
    pub fn volume(&self) -> f64 {
        self.skin.volume()
    }
}

impl fmt::Display for Surface {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let lines = self.bodies.iter().map(|body| format!("{body:?} {}³", self.scene.units()));
        f.write_str(&lines.collect::<Vec<_>>().join("\n"))
    }
}

impl fmt::Debug for Surface {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let label = self.material().unwrap_or("surface");
        let volume = brief(self.volume(), 5);
        write!(f, "{label}: {} triangles, volume {volume}", self.skin.triangles.len())
    }
}
