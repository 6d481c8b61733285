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
use crate::mesh::surface::{Skin, skin};
use crate::run::{self, Run};
use crate::sample::{Evaluator, survey};
use crate::scene::Scene;

/// What [`surface`] made. Its `Display` is what the command line prints.
pub struct Surface {
    scene: Scene,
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
        Surface::new(scene, options, warnings)
    })
}

pub(super) fn require_3d(scene: &Scene) -> Result<()> {
    if scene.is_flat() {
        return Err(Error::input("a 2D scene has no surface or tetrahedra, only quadrilaterals")
            .help("give it a height with `extrude`"));
    }
    Ok(())
}

impl Surface {
    pub(super) fn new(
        scene: &Scene,
        options: &MeshOptions,
        mut warnings: Warnings,
    ) -> Result<Self> {
        require_3d(scene)?;
        let _stage = run::stage("meshing", 0);
        let grid = options.grid.grid(scene)?;
        let evaluator = Evaluator::of_solid(scene, &[])?;
        warnings.add_all(survey::cut_off(scene, &grid)?);
        let names = scene.materials();
        let parts: Vec<Option<usize>> =
            if options.per_material { (0..names.len()).map(Some).collect() } else { vec![None] };
        let mut bodies = Vec::new();
        for part in parts {
            let skin = skin(&evaluator, &grid, part)?;
            let material = part.map(|part| names[part].to_owned());
            if !skin.triangles.is_empty() {
                bodies.push(Body { material, skin });
            } else if let Some(name) = material {
                warnings.say(format!(
                    "material `{name}` is nowhere the largest fraction, so it has no surface"
                ));
            }
        }
        if bodies.is_empty() {
            return Err(crate::mesh::empty());
        }
        let volume = bodies.iter().map(Body::volume).sum();
        warnings.add_all(survey::poor_resolution(scene, &grid, volume));
        Ok(Self { scene: scene.clone(), bodies, warnings: warnings.into_vec() })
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
            MeshFormat::Volume(_) => {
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
