//! Where a mesh falls short of what was asked, gathered into warnings.

use glam::DVec3;
use isograde_core::error::{Error, Warning, WarningKind};
use isograde_core::math::{brief, brief_point, counted};

use super::SIZE_BY;
use super::constraint::Constraint;
use super::edit::Mesher;
use super::targets::MeshTargets;

/// A node further than this share of the tolerance from its surface gets a warning.
const OFF_SURFACE: f64 = 0.01;

/// The places where the mesh falls short, listed by cause.
#[derive(Default)]
pub struct Diagnostics {
    /// A feature lies within an element of the least size, or a wall is far thinner than that.
    pub too_fine: Vec<DVec3>,
    /// The size would have been less than the least.
    pub at_limit: Vec<DVec3>,
    /// A midside node is not on the surface, since its element would have folded.
    pub straightened: Vec<DVec3>,
    /// A triangle crosses another.
    pub crossings: Vec<DVec3>,
    /// The least size that `--size-by` asks for anywhere.
    pub least_asked: f64,
    /// A node could not be projected onto its surface.
    off_surface: Vec<DVec3>,
    /// The outer surface meets itself in an edge, on a patch with kinks that the mesh only
    /// approximates.
    pinched: Vec<DVec3>,
    volume_error: Option<f64>,
}

impl Diagnostics {
    /// Adds what can be seen in the finished mesh: thin walls, sizes at their limit, nodes off the
    /// surface, non-manifold edges, and too large an error in a volume.
    pub fn survey(&mut self, mesher: &Mesher, near_wedge: &[bool], volume_error: Option<f64>) {
        let (draft, targets, mut geometry) = (&mesher.draft, mesher.targets, mesher.geometry());
        // A bare surface holds the thinnest wall as well as any other.
        if !targets.is_decimated {
            self.too_fine.extend(mesher.too_thin());
        }
        for node in draft.live_nodes() {
            let (own, constraint) = (draft.node(node), draft.constraint(node));
            let is_at_limit = own.size <= targets.min_size && targets.min_size < targets.size;
            if is_at_limit
                && constraint != Constraint::Free
                && !near_wedge[node as usize]
                && !mesher.is_on_tip(node)
            {
                self.at_limit.push(own.at);
            }
            let gap = |constraint| match (constraint, mesher.places.get(&node)) {
                (Constraint::Fixed, Some(place)) => *place - own.at,
                _ => geometry.step_toward(constraint, own.at).0,
            };
            if Some(constraint)
                .filter(|_| own.needs_projection)
                .map(gap)
                .is_some_and(|gap| gap.length() > OFF_SURFACE * targets.tolerance)
            {
                self.off_surface.push(own.at);
            }
        }
        self.pinched = pinched_edges(mesher);
        self.volume_error = volume_error.filter(|error| targets.exceeds_volume_limit(*error));
    }

    /// The error for a cut that has left no element.
    pub fn nothing_found(&self) -> Error {
        match self.too_fine.first() {
            Some(place) => Error::input(format!(
                "all of the object is finer than `--min-size`, as at {}",
                brief_point(*place)
            )),
            None => Error::input("the object is empty, so there is nothing to mesh"),
        }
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
        warn(WarningKind::Inaccurate, &self.too_fine, text, FINER);
        warn(
            WarningKind::Inaccurate,
            &self.at_limit,
            format!("refinement stopped at {least}"),
            FINER,
        );
        let nodes = counted(self.off_surface.len(), "node");
        warn(
            WarningKind::Inaccurate,
            &self.off_surface,
            format!("{nodes} could not be put exactly on the surface"),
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
        if let Some(error) = self.volume_error {
            let percent = brief(100.0 * error, 2);
            let text = format!("flat faces change the volume of some material by {percent}%");
            let help =
                "the default goes no finer; give a smaller `--tolerance`, or use `--order 2`";
            warnings.push(Warning::new(WarningKind::Inaccurate, text).help(help));
        }
        warnings
    }
}

/// The middles of the non-manifold edges of the outer surface that meshing may have caused. Smooth
/// level sets meet exactly, so only edges on a patch with kinks count.
fn pinched_edges(mesher: &Mesher) -> Vec<DVec3> {
    let draft = &mesher.draft;
    let is_pinched = |[a, b]: &[u32; 2]| {
        let patches =
            draft.surface.around(*a, *b).map(|id| mesher.features.patch(draft.surface.label(id)));
        let outer: Vec<_> = patches.filter(|patch| patch.zones[1] == 0).collect();
        outer.len() > 2 && outer.iter().any(|patch| !patch.is_smooth)
    };
    let edges = draft.creases.ids().map(|id| draft.creases.cell(id)).map(|[a, b, ..]| [a, b]);
    edges.filter(is_pinched).map(|edge| draft.middle(&edge)).collect()
}
