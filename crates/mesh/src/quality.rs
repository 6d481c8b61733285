//! How well shaped the triangles or tetrahedra of a mesh are.

use std::fmt;

use isograde_core::error::{Warning, WarningKind};
use isograde_core::math::{brief, brief_point, counted};
use isograde_core::parallel;

use super::{VolumeMesh, simplex};

/// In degrees: an element is good above the first, and should never be below the second.
const GOOD_ANGLE: f64 = 25.0;
const LEAST_ANGLE: f64 = 10.0;

/// The shapes of a mesh's elements. The angles are those between the faces of the straight
/// tetrahedra, or between the sides of the triangles, in degrees.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Quality {
    /// The least angle of any element.
    pub least_angle: f64,
    /// The greatest angle of any element.
    pub greatest_angle: f64,
    /// The share of the elements whose angles are all above 25°.
    pub good_share: f64,
    /// For quadratic elements, a lower bound on the Jacobian as a share of the straight element's.
    pub least_jacobian: Option<f64>,
    /// For linear elements, the most that flat faces change the volume of any part, as a share.
    pub volume_error: Option<f64>,
    /// The elements below 10° that lie in sharp wedges of the object itself.
    pub in_wedges: usize,
    /// The centres of the other elements below 10°.
    poor: Vec<glam::DVec3>,
    is_flat: bool,
}

impl Quality {
    /// Measures a mesh of triangles or tetrahedra. `in_wedge` lists, in order, the elements whose
    /// angles a sharp wedge of the object excuses. `volume_error` is only passed on.
    #[doc(hidden)]
    pub fn of(mesh: &VolumeMesh, in_wedge: &[usize], volume_error: Option<f64>) -> Self {
        let is_quadratic = mesh.element.nodes() > mesh.element.corners();
        let blank = Self {
            least_angle: 180.0,
            greatest_angle: 0.0,
            good_share: 0.0,
            least_jacobian: is_quadratic.then_some(1.0),
            volume_error,
            in_wedges: 0,
            poor: Vec::new(),
            is_flat: mesh.element.is_flat(),
        };
        let parts = parallel::flat_map(mesh.element_count(), |elements| {
            let mut part = blank.clone();
            for element in elements {
                let places = mesh.places(element);
                let [least, greatest] = simplex::angle_range(&places[..mesh.element.corners()]);
                part.least_angle = part.least_angle.min(least);
                part.greatest_angle = part.greatest_angle.max(greatest);
                part.good_share += f64::from(least > GOOD_ANGLE);
                part.least_jacobian = part.least_jacobian.map(|so_far| {
                    so_far.min(simplex::least_jacobian(&places[..mesh.element.nodes()]))
                });
                match (least < LEAST_ANGLE, in_wedge.binary_search(&element).is_ok()) {
                    (true, true) => part.in_wedges += 1,
                    (true, false) => part.poor.push(mesh.center(element)),
                    _ => {}
                }
            }
            vec![part]
        });
        let mut whole = parts.into_iter().fold(blank, Self::with);
        whole.good_share /= mesh.element_count() as f64;
        whole
    }

    fn with(mut self, other: Self) -> Self {
        self.least_angle = self.least_angle.min(other.least_angle);
        self.greatest_angle = self.greatest_angle.max(other.greatest_angle);
        self.good_share += other.good_share;
        self.least_jacobian = self.least_jacobian.zip(other.least_jacobian).map(|(a, b)| a.min(b));
        self.in_wedges += other.in_wedges;
        self.poor.extend(other.poor);
        self
    }

    /// A warning if any element outside the object's sharp wedges has an angle below 10°.
    #[doc(hidden)]
    pub fn warning(&self) -> Option<Warning> {
        let (count, place) =
            (counted(self.poor.len(), "element"), brief_point(*self.poor.first()?));
        let warning = Warning::new(
            WarningKind::PoorMesh,
            format!("the mesh has {count} with an angle below {LEAST_ANGLE}°, as at {place}"),
        );
        Some(warning.help("the object may be very thin there, or its surfaces may nearly touch"))
    }
}

impl fmt::Display for Quality {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let kind = if self.is_flat { "angles" } else { "dihedral angles" };
        // Rounded down, so that 100% means all.
        let good = (1e4 * self.good_share).floor() / 100.0;
        write!(
            f,
            "{kind} from {:.1}° to {:.1}°; {good}% of the elements above {GOOD_ANGLE}°",
            self.least_angle, self.greatest_angle
        )?;
        if self.in_wedges > 0 {
            write!(f, "; {} below {LEAST_ANGLE}° in sharp wedges of the object", self.in_wedges)?;
        }
        if let Some(least) = self.least_jacobian {
            write!(f, "\nJacobians at least {} of the straight elements'", brief(least, 2))?;
        }
        match self.volume_error.filter(|error| *error > 1e-9) {
            Some(error) => write!(
                f,
                "\nflat faces change no material's volume by more than {}%",
                brief(100.0 * error, 2)
            ),
            None => Ok(()),
        }
    }
}
