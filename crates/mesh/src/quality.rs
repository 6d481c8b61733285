//! How well shaped the triangles or tetrahedra of a mesh are.

use std::fmt;

use isograde_core::error::{Warning, WarningKind};
use isograde_core::math::{brief, brief_point, counted};
use isograde_core::parallel;

use super::conform::Conforming;
use super::simplex;

/// In degrees: an element is good above the first, and should never be below the second.
const GOOD_ANGLE: f64 = 25.0;
const LEAST_ANGLE: f64 = 10.0;
/// A flat element's gradients are sound unless an angle nears 180° (Babuška and Aziz, 1976).
const BLUNTEST_ANGLE: f64 = 175.0;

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
    /// The elements in and beside thin layers, which may be flat. They count toward no other angle.
    pub flat_elements: usize,
    /// The greatest angle of any of those.
    pub greatest_flat_angle: f64,
    /// The centres of the other elements below 10°, and of the flat ones above 175°.
    poor: Vec<glam::DVec3>,
    blunt: Vec<glam::DVec3>,
    count: usize,
    is_flat: bool,
}

impl Quality {
    /// Measures a mesh of triangles or tetrahedra.
    #[doc(hidden)]
    pub fn of(made: &Conforming) -> Self {
        let Conforming { ref mesh, ref in_wedge, ref flat, volume_error, .. } = *made;
        let is_quadratic = mesh.element.is_quadratic();
        let blank = Self {
            least_angle: 180.0,
            greatest_angle: 0.0,
            good_share: 0.0,
            least_jacobian: is_quadratic.then_some(1.0),
            volume_error,
            in_wedges: 0,
            flat_elements: flat.len(),
            greatest_flat_angle: 0.0,
            poor: Vec::new(),
            blunt: Vec::new(),
            count: mesh.element_count(),
            is_flat: mesh.element.is_flat(),
        };
        let parts = parallel::flat_map(mesh.element_count(), |elements| {
            let mut part = blank.clone();
            for element in elements {
                let places = mesh.places(element);
                let [least, greatest] = simplex::angle_range(&places[..mesh.element.corners()]);
                part.least_jacobian = part.least_jacobian.map(|so_far| {
                    so_far.min(simplex::least_jacobian(&places[..mesh.element.nodes()]))
                });
                if flat.binary_search(&element).is_ok() {
                    part.greatest_flat_angle = part.greatest_flat_angle.max(greatest);
                    part.blunt.extend((greatest > BLUNTEST_ANGLE).then(|| mesh.center(element)));
                    continue;
                }
                part.least_angle = part.least_angle.min(least);
                part.greatest_angle = part.greatest_angle.max(greatest);
                part.good_share += f64::from(least > GOOD_ANGLE);
                match (least < LEAST_ANGLE, in_wedge.binary_search(&element).is_ok()) {
                    (true, true) => part.in_wedges += 1,
                    (true, false) => part.poor.push(mesh.center(element)),
                    _ => {}
                }
            }
            vec![part]
        });
        let mut whole = parts.into_iter().fold(blank, Self::with);
        whole.good_share /= (whole.count - flat.len()).max(1) as f64;
        whole
    }

    fn with(mut self, other: Self) -> Self {
        self.least_angle = self.least_angle.min(other.least_angle);
        self.greatest_angle = self.greatest_angle.max(other.greatest_angle);
        self.good_share += other.good_share;
        self.least_jacobian = self.least_jacobian.zip(other.least_jacobian).map(|(a, b)| a.min(b));
        self.in_wedges += other.in_wedges;
        self.greatest_flat_angle = self.greatest_flat_angle.max(other.greatest_flat_angle);
        self.poor.extend(other.poor);
        self.blunt.extend(other.blunt);
        self
    }

    /// A warning if any element outside the object's sharp wedges has an angle below 10°, and one
    /// if any flat element has one above 175°.
    #[doc(hidden)]
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        let warning = |centers: &[glam::DVec3], noun: &str, fault: String, help: &str| {
            let (count, place) = (counted(centers.len(), noun), brief_point(*centers.first()?));
            let message = format!("the mesh has {count} with an angle {fault}, as at {place}");
            Some(Warning::new(WarningKind::PoorMesh, message).help(help))
        };
        let thin = "the object may be very thin there, or its surfaces may nearly touch";
        let poor = warning(&self.poor, "element", format!("below {LEAST_ANGLE}°"), thin);
        let crossing =
            "layers may cross or end there; its stresses are rough, unless `--size` is smaller";
        poor.into_iter().chain(warning(
            &self.blunt,
            "flat element",
            format!("above {BLUNTEST_ANGLE}°"),
            crossing,
        ))
    }
}

impl fmt::Display for Quality {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let kind = if self.is_flat { "angles" } else { "dihedral angles" };
        // Rounded down, so that 100% means all.
        let good = (1e4 * self.good_share).floor() / 100.0;
        let (flat, others) = (self.flat_elements, self.flat_elements < self.count);
        if flat > 0 {
            let (count, greatest) = (counted(flat, "element"), self.greatest_flat_angle);
            write!(f, "{count} in and beside thin layers, with {kind} up to {greatest:.1}°")?;
            f.write_str(if others { "\nin the others, " } else { "" })?;
        }
        if others {
            let (least, greatest) = (self.least_angle, self.greatest_angle);
            write!(
                f,
                "{kind} from {least:.1}° to {greatest:.1}°; {good}% of the elements above {GOOD_ANGLE}°"
            )?;
        }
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
