//! Where a mesh falls short of what was asked, gathered into warnings.

use glam::DVec3;
use isograde_core::error::{Error, Warning, WarningKind};
use isograde_core::math::{brief, brief_point, counted};
use isograde_core::parallel;

use super::SIZE_BY;
use super::bound::BoundMesh;
use super::bound::constraint::Constraint;
use super::bound::wedges::TouchingFeatures;
use super::separate::pinched_edges;
use super::sizing::{TOO_THIN, ThicknessGauge};
use super::straddle::Accuracy;
use super::targets::MeshTargets;

/// A face further than so many tolerances from the surface gets a warning: where the sizes only aim
/// at the tolerance, and where it is enforced.
const STRAYS: [f64; 2] = [3.0, 2.0];

/// The places where the mesh falls short, listed by cause.
pub struct Diagnostics {
    /// A feature lies within a cell of the least size, or a wall is far thinner than that.
    pub too_fine: Option<DVec3>,
    /// The size would have been far less than the least.
    pub at_limit: Option<DVec3>,
    /// A midside node is not on the surface, since its element would have folded.
    pub straightened: Vec<DVec3>,
    /// A triangle crosses another.
    pub crossings: Vec<DVec3>,
    /// The least size that `--size-by` asks for anywhere.
    pub least_asked: f64,
    /// `None` for quadratic elements.
    pub accuracy: Option<Accuracy>,
    /// A node could not be brought within the tolerance of its surface.
    off_surface: Vec<DVec3>,
    /// The outer surface meets itself in an edge, on a patch with kinks that the mesh only
    /// approximates.
    pinched: Vec<DVec3>,
}

impl Diagnostics {
    pub fn new() -> Self {
        let (too_fine, at_limit, straightened, crossings, accuracy, off_surface, pinched) =
            Default::default();
        let least_asked = f64::INFINITY;
        Self {
            too_fine,
            at_limit,
            straightened,
            crossings,
            least_asked,
            accuracy,
            off_surface,
            pinched,
        }
    }

    /// Adds what can be seen in any finished mesh: nodes off the surface, and non-manifold edges.
    pub fn survey(&mut self, mesh: &BoundMesh) {
        let (draft, mut geometry) = (&mesh.draft, mesh.geometry());
        for node in draft.live_nodes().filter(|node| draft.node(*node).needs_projection) {
            let gap = match draft.constraint(node) {
                Constraint::Fixed => draft.place(node) - draft.at(node),
                constraint => geometry.step_toward(constraint, draft.at(node)).0,
            };
            self.off_surface
                .extend((gap.length() > mesh.targets.tolerance).then(|| draft.at(node)));
        }
        // Smooth level sets meet exactly, so only edges on a patch with kinks are the mesh's doing.
        let is_doubtful = |[a, b]: &[u32; 2]| {
            draft
                .surface
                .around(*a, *b)
                .any(|id| !mesh.features.patch(draft.surface.label(id)).is_smooth)
        };
        self.pinched = pinched_edges(mesh)
            .into_iter()
            .filter(is_doubtful)
            .map(|edge| draft.middle(&edge))
            .collect();
    }

    /// Looks for a wall that is too thin for elements of any size. A bare surface holds the
    /// thinnest wall as well as any other.
    pub fn survey_walls(&mut self, mesh: &BoundMesh, touching: &TouchingFeatures) {
        let BoundMesh { draft, features, targets, .. } = mesh;
        let gauge = ThicknessGauge { draft, features, touching, targets };
        let nodes: Vec<u32> =
            draft.live_nodes().filter(|node| !mesh.borders().star(*node).is_empty()).collect();
        let found = parallel::flat_map(nodes.len(), |range| {
            let is_thin = |node: &&u32| gauge.at(**node) < TOO_THIN * targets.min_size;
            nodes[range].iter().find(is_thin).map(|node| draft.at(*node)).into_iter().collect()
        });
        self.too_fine = self.too_fine.or(found.first().copied());
    }

    /// The error for a cut that has left no element.
    pub fn nothing_found(&self) -> Error {
        match self.too_fine {
            Some(place) => Error::input(format!(
                "all of the object is finer than `--min-size`, as at {}",
                brief_point(place)
            )),
            None => Error::empty_object("the object is empty, so there is nothing to mesh"),
        }
    }

    /// A warning for measures, which have no flag that would mend it.
    pub fn too_fine_to_measure(&self, targets: &MeshTargets) -> Option<Warning> {
        let (least, place) = (brief(targets.min_size, 2), brief_point(self.too_fine?));
        let text = format!("the measures may miss features finer than {least}, as at {place}");
        Some(
            Warning::new(WarningKind::Inaccurate, text)
                .help("measure a smaller part, with `bounds` under `grid`"),
        )
    }

    pub fn into_warnings(self, targets: &MeshTargets) -> Vec<Warning> {
        const FINER: &str = "give a smaller `--min-size`";
        const TOUCHING: &str = "surfaces may touch there; a smaller `--min-size` comes nearer";
        let mut warnings = Vec::new();
        let mut warn = |kind: WarningKind, places: &[DVec3], text: String, help: &str| {
            let placed =
                places.first().map(|place| format!("{text}, as at {}", brief_point(*place)));
            warnings.extend(placed.map(|text| Warning::new(kind, text).help(help)));
        };
        let least = format!("`--min-size` {}", brief(targets.min_size, 3));
        let text = format!("features finer than {least} may be missing or misshapen");
        warn(WarningKind::Inaccurate, self.too_fine.as_slice(), text, FINER);
        warn(
            WarningKind::Inaccurate,
            self.at_limit.as_slice(),
            format!("refinement stopped at {least}"),
            FINER,
        );
        let allowed = STRAYS[usize::from(targets.enforces_tolerance)] * targets.tolerance;
        if let Some((gap, place)) =
            self.accuracy.map(|own| own.widest_gap).filter(|(gap, _)| *gap > allowed)
        {
            let (gap, tolerance) = (brief(gap, 2), brief(targets.tolerance, 2));
            let text =
                format!("a face lies {gap} from the surface, where the tolerance is {tolerance}");
            warn(WarningKind::Inaccurate, &[place], text, FINER);
        }
        let nodes = counted(self.off_surface.len(), "node");
        warn(
            WarningKind::Inaccurate,
            &self.off_surface,
            format!("{nodes} could not be brought within the tolerance of the surface"),
            TOUCHING,
        );
        let nodes = counted(self.straightened.len(), "midside node");
        let text = format!("{nodes} left off the surface, so that no element folds");
        warn(WarningKind::Inaccurate, &self.straightened, text, TOUCHING);
        let triangles = counted(self.crossings.len(), "triangle");
        let help = "surfaces meet or nearly touch there; other programs may refuse the file";
        warn(
            WarningKind::PoorMesh,
            &self.crossings,
            format!("the surface crosses itself in {triangles}"),
            help,
        );
        let edges = counted(self.pinched.len(), "edge");
        let help = "the object may only come close to itself there; try another `--size`";
        warn(
            WarningKind::PoorMesh,
            &self.pinched,
            format!("the surface touches itself along {edges}"),
            help,
        );
        if targets.has_size_field && self.least_asked >= targets.size {
            let size = brief(targets.size, 3);
            let text = format!("`{SIZE_BY}` has no effect, since it is nowhere below {size}");
            warnings.push(
                Warning::new(WarningKind::NoEffect, text)
                    .help("it only refines; give a larger `--size` too"),
            );
        }
        let volume_error = self.accuracy.map(|accuracy| accuracy.volume_error);
        if let Some(error) = volume_error.filter(|error| targets.exceeds_volume_limit(*error)) {
            let percent = brief(100.0 * error, 2);
            let text = format!("flat faces change the volume of some material by {percent}%");
            let help =
                "the default goes no finer; give a smaller `--tolerance`, or use `--order 2`";
            warnings.push(Warning::new(WarningKind::Inaccurate, text).help(help));
        }
        warnings
    }
}
