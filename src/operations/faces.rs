//! Lists and draws the smooth faces of a shape.

use std::fmt;

use glam::DVec3;
use isograde_core::error::{Result, Warning};
use isograde_core::math::{brief, counted};
use isograde_core::run::Run;
use isograde_faces::Form;
use isograde_scene::Scene;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Picture;

/// Whose faces [`faces()`] finds.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct FacesOptions {
    /// The name of one of the scene's shapes. The default is the object.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub shape: Option<String>,
}

/// One smooth face of a shape.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Face {
    /// What `numbers` calls it in a `face`, from 1.
    pub number: usize,
    /// `plane`, `cylinder`, `cone`, `sphere`, `torus` or `other`.
    pub kind: &'static str,
    /// Its area, or in 2D its length.
    pub area: f64,
    /// A point on it, which picks it as `near`.
    pub point: [f64; 3],
    /// The outward normal of a plane.
    pub normal: Option<[f64; 3]>,
    /// The direction of the axis of a cylinder, a cone or a torus.
    pub axis: Option<[f64; 3]>,
    /// The centre of a sphere or a torus, or the point of the axis that is level with the middle of
    /// a cylinder or a cone.
    pub center: Option<[f64; 3]>,
    /// The radius about that centre. For a torus it is that of the ring.
    pub radius: Option<f64>,
    /// The radius of a torus's tube.
    pub minor_radius: Option<f64>,
    /// In degrees, the angle by which a cone widens along its axis.
    pub half_angle: Option<f64>,
}

/// What [`faces()`] found. Its `Display` is what the command line prints.
pub struct Faces {
    found: isograde_faces::Faces,
    list: Vec<Face>,
    title: String,
    scene: Scene,
}

/// Finds the smooth faces of the object or of a named shape.
///
/// ```
/// use isograde::{FacesOptions, Run, Scene};
///
/// let scene = Scene::parse("geometry: {cylinder: {radius: 2, height: 5}}")?;
/// let faces = isograde::faces(&scene, &FacesOptions::default(), &Run::new())?;
/// let kinds: Vec<_> = faces.list().iter().map(|face| face.kind).collect();
/// assert_eq!(kinds, ["plane", "cylinder", "plane"]);
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn faces(scene: &Scene, options: &FacesOptions, run: &Run) -> Result<Faces> {
    run.install(|| {
        let found = scene.faces(options.shape.as_deref())?;
        let list = (1..).zip(&found.list).map(|(number, face)| Face::of(number, face)).collect();
        let title = options.shape.clone().unwrap_or_else(|| scene.title());
        Ok(Faces { found, list, title, scene: scene.clone() })
    })
}

impl Face {
    fn of(number: usize, face: &isograde_faces::Face) -> Self {
        let mut own = Self {
            number,
            kind: face.form.name(),
            area: face.area,
            point: face.point.into(),
            normal: None,
            axis: None,
            center: None,
            radius: None,
            minor_radius: None,
            half_angle: None,
        };
        match face.form {
            Form::Plane { normal, .. } => own.normal = Some(normal.into()),
            Form::Sphere { center, radius } => {
                (own.center, own.radius) = (Some(center.into()), Some(radius))
            }
            Form::Cone { center, axis, radius, flare } => {
                let axis = if flare < 0.0 { -axis } else { axis };
                (own.center, own.axis, own.radius) =
                    (Some(center.into()), Some(axis.into()), Some(radius));
                own.half_angle = (flare != 0.0).then(|| flare.abs().to_degrees());
            }
            Form::Torus { center, axis, radii: [ring, tube] } => {
                (own.center, own.axis) = (Some(center.into()), Some(axis.into()));
                (own.radius, own.minor_radius) = (Some(ring), Some(tube));
            }
            Form::Other => {}
        }
        own
    }

    fn to_json(&self) -> Value {
        let mut keys = json!({
            "number": self.number,
            "kind": self.kind,
            "area": self.area,
            "point": self.point,
            "normal": self.normal,
            "axis": self.axis,
            "center": self.center,
            "radius": self.radius,
            "minor_radius": self.minor_radius,
            "half_angle": self.half_angle,
        });
        keys.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, own| !own.is_null()));
        keys
    }
}

impl Faces {
    /// The faces, by their numbers.
    pub fn list(&self) -> &[Face] {
        &self.list
    }

    /// The list as `isograde faces --json` prints it.
    pub fn to_json(&self) -> String {
        let faces: Value = self.list.iter().map(Face::to_json).collect();
        let warnings: Value =
            self.scene.located_warnings().iter().map(Warning::to_string).collect();
        format!(
            "{:#}\n",
            json!({"units": self.scene.units(), "faces": faces, "warnings": warnings})
        )
    }

    /// Draws them with their numbers, from two opposite sides.
    pub fn picture(&self, run: &Run) -> Result<Picture> {
        let png = run.install(|| isograde_image::numbered_faces(&self.found, &self.title))?;
        Ok(Picture::new(png, self.scene.inputs()))
    }

    fn row(&self, face: &Face) -> [String; 5] {
        let way = |own: [f64; 3]| {
            isograde_core::math::brief_point((DVec3::from(own) * 1e4).round() / 1e4 + 0.0)
        };
        let sizes = [
            face.normal.map(|own| format!("normal {}", way(own))),
            face.radius.map(|own| format!("radius {}", brief(own, 5))),
            face.minor_radius.map(|own| format!("minor radius {}", brief(own, 5))),
            face.half_angle.map(|own| format!("half angle {}°", brief(own, 4))),
            face.axis.map(|own| format!("axis {}", way(own))),
            face.center.map(|own| format!("centre {}", self.found.shown(own.into()))),
        ];
        let (sizes, point) =
            (Vec::from_iter(sizes.into_iter().flatten()), self.found.shown(face.point.into()));
        [
            face.number.to_string(),
            face.kind.to_owned(),
            brief(face.area, 5),
            point,
            sizes.join(", "),
        ]
    }
}

impl fmt::Display for Faces {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let measure = if self.found.is_flat { "length" } else { "area" };
        let heading = ["face", "kind", measure, "point", ""].map(str::to_owned);
        let rows: Vec<_> =
            [heading].into_iter().chain(self.list.iter().map(|own| self.row(own))).collect();
        let width =
            |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let [a, b, c, d] = [0, 1, 2, 3].map(width);
        write!(
            f,
            "{} has {}, in {}",
            self.title,
            counted(self.list.len(), "face"),
            self.scene.units()
        )?;
        rows.iter().try_for_each(|[number, kind, area, point, sizes]| {
            let line = format!("{number:>a$}  {kind:b$}  {area:>c$}  {point:d$}  {sizes}");
            write!(f, "\n{}", line.trim_end())
        })
    }
}

impl fmt::Debug for Faces {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.list.fmt(f)
    }
}
