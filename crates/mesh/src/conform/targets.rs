//! The sizes and tolerances that a mesh aims at: those asked for, and defaults for the rest.

use std::sync::Arc;

use glam::DVec3;
use isograde_core::math::Aabb;
use isograde_core::model::detail::Detail;
use isograde_core::model::primitive::{Primitive, Solid};
use isograde_core::model::shape::Shape;
use isograde_scene::Scene;

/// Default lengths, as shares of the longest side of the object's box.
const SIZE: f64 = 1.0 / 16.0;
const VOLUME_TOLERANCE: f64 = 1.0 / 500.0;
const SURFACE_TOLERANCE: f64 = 1.0 / 2000.0;
const MIN_SIZE: f64 = 1.0 / 1000.0;
/// Triangles are cheap, so a plane mesh goes this much finer.
const FLAT_FINENESS: f64 = 0.2;
/// By default, about this many elements lie along the side of a cube, and of a square in 2D.
const ALONG_SIDE: [f64; 2] = [12.0, 30.0];
/// A scene's own voxels may be meant for pictures, so they give no more than this many elements
/// along the side of a cube, and of a square in 2D.
const MOST_ALONG_SIDE: [f64; 2] = [18.0, 60.0];
/// A label map has no finer detail than these sizes and tolerances can hold, in its own voxels.
const LABEL_SIZE: f64 = 2.0;
const LABEL_TOLERANCE: f64 = 0.15;
/// Quadratic elements are this many times as large by default.
const QUADRATIC_SIZE: f64 = 1.5;
/// At the default tolerance, a larger relative error in any material's volume gets a warning.
const VOLUME_LIMIT: f64 = 0.005;
/// The relative error that the default tolerance aims at, which leaves a margin.
const VOLUME_BUDGET: f64 = 0.004;
/// By default, the most that a fraction should change along an edge.
const FRACTION_STEP: f64 = 0.25;

/// An edge of the right length sags by this share of the tolerance. One that is just short enough
/// not to be split sags twice as much, and a triangle's centre a third more again.
const USUAL_SAG: f64 = 0.4;
/// The same where the nodes may stand off the surface by the mean sag.
const STRADDLING_SAG: f64 = 0.55;
/// The finest and the coarsest angle that an edge spans on a curved surface, in radians, for linear
/// elements and for quadratic ones.
const TURNS: [[f64; 2]; 2] = [[0.5, 0.9], [0.4, 0.9]];
/// The same for a mesh of a uniform size.
const UNIFORM_TURN: f64 = 0.7;
/// The turn grows from the finest once curvature asks for more elements than this.
const FEW_ELEMENTS: [f64; 2] = [40_000.0, 8000.0];

/// What is to be made.
#[derive(Clone, Copy, PartialEq)]
pub enum MeshKind {
    /// Triangles or tetrahedra with corner nodes only.
    Linear,
    /// Triangles or tetrahedra with midside nodes, which lie on the true surface.
    Quadratic,
    /// The object's surface.
    Surface,
    /// The surface of each material, or of each band of composition.
    BandSurfaces,
}

/// The size at each point. It must change gently, since it is only sampled.
pub type LocalSize = dyn Fn(DVec3) -> f64 + Send + Sync;

/// What the user has asked for. Lengths are in the scene's units, and `None` takes the default.
#[derive(Clone, Default)]
pub struct MeshRequest {
    /// The length of edges where nothing calls for shorter ones. It takes precedence over `voxel`.
    pub size: Option<f64>,
    /// A size that is to hold everywhere, as far as the features allow.
    pub voxel: Option<f64>,
    /// The voxel of the scene's own grid, which may lower the default size of a volume mesh.
    pub scene_voxel: Option<f64>,
    /// The voxel of the label map that the object is, which may raise the default size and
    /// tolerance.
    pub label_voxel: f64,
    /// How far the mesh may lie from the true surface. The default is lowered where a material's
    /// volume needs that.
    pub tolerance: Option<f64>,
    /// The length of edges at which refinement stops.
    pub min_size: Option<f64>,
    /// The most that any fraction may change along an edge.
    pub fraction_step: Option<f64>,
    /// Whether the scene has a field named [`SIZE_BY`](super::SIZE_BY) that limits the size
    /// locally.
    pub has_size_field: bool,
    /// A further limit on the size, such as a solver's estimate of its error asks for.
    pub local_size: Option<Arc<LocalSize>>,
    /// Whether opposite walls must have matching nodes, along x, y and z.
    pub periodic: [bool; 3],
    /// Whether elements may be flat within thin layers.
    pub flat_layers: bool,
}

/// A [`MeshRequest`] with its defaults filled in for one object.
#[derive(Clone)]
pub struct MeshTargets {
    pub size: f64,
    pub min_size: f64,
    /// Features nearer to each other than this are as good as touching.
    pub least_feature: f64,
    pub tolerance: f64,
    /// How far features may move as they are merged or blunted. It is the tolerance, but never more
    /// than the default one, nor than twice the least size.
    pub envelope: f64,
    /// How closely the lattice follows kinks and creases before it is cut.
    pub lattice_tolerance: f64,
    /// The relative error allowed in each material's volume. Nodes stand off curved faces to meet
    /// it, and failing that the tolerance is lowered. `None` if a tolerance or a uniform size was
    /// given, or the elements are quadratic.
    pub volume_budget: Option<f64>,
    pub fraction_step: Option<f64>,
    /// A gradient alone makes no element smaller than this.
    pub least_graded_size: f64,
    pub has_size_field: bool,
    pub local_size: Option<Arc<LocalSize>>,
    pub periodic: [bool; 3],
    pub is_quadratic: bool,
    pub is_surface: bool,
    /// The finest and the coarsest angle that an edge may span on a curved surface, in radians.
    pub turns: [f64; 2],
    /// The one in use, which follows from the forecast.
    pub turn: f64,
    /// The share of the tolerance by which an edge of the right length sags.
    pub usual_sag: f64,
    /// The mesh is a surface with as few triangles as possible, of any size and shape.
    pub is_decimated: bool,
    /// Every triangle is checked against the tolerance. Otherwise the sizes only aim at it.
    pub enforces_tolerance: bool,
    has_tolerance: bool,
}

/// The least side of the voxels, if the object is made of label maps alone, and else zero. A scan
/// with `distance: true` counts as one.
pub fn label_voxel(scene: &Scene) -> f64 {
    let (model, mut pending) = (&*scene.model, vec![scene.model.geometry]);
    while let Some(shape) = pending.pop() {
        match &model.shapes[shape] {
            Shape::Primitive { primitive: Primitive::Volume(volume), .. } if volume.is_distance => {
            }
            Shape::Primitive { primitive: Primitive::Solid(Solid::HalfSpace, _), .. } => {}
            own @ (Shape::Filled(_) | Shape::Placed { .. } | Shape::Set { .. }) => {
                pending.extend(own.children())
            }
            _ => return 0.0,
        }
    }
    Some(Detail::of(model, [model.geometry]).spacing()).filter(|own| own.is_finite()).unwrap_or(0.0)
}

impl MeshTargets {
    pub fn new(request: &MeshRequest, form: MeshKind, bounds: Aabb, is_flat: bool) -> Self {
        let (sides, kind) = (bounds.size(), usize::from(is_flat));
        let longest = sides.max_element();
        let usual_side =
            if is_flat { (sides.x * sides.y).sqrt() } else { sides.element_product().cbrt() };
        let (is_quadratic, is_surface) = (
            form == MeshKind::Quadratic,
            matches!(form, MeshKind::Surface | MeshKind::BandSurfaces),
        );
        let asked = request.size.or(request.voxel);
        let is_decimated = is_surface
            && asked.is_none()
            && request.fraction_step.is_none()
            && !request.has_size_field;
        let is_uniform = request.voxel.is_some();

        let mut size = asked.unwrap_or_else(|| {
            let of_scene = request.scene_voxel.filter(|_| !is_surface);
            let of_scene = of_scene
                .map_or(f64::INFINITY, |voxel| voxel.max(usual_side / MOST_ALONG_SIDE[kind]));
            // A plain surface's triangles may be long, and so may the cells of a thin plate.
            let is_plain = is_decimated && form == MeshKind::Surface;
            let across = if is_plain { f64::INFINITY } else { usual_side / ALONG_SIDE[kind] };
            let linear = (SIZE * longest).min(across).min(of_scene);
            let linear = linear.max((LABEL_SIZE * request.label_voxel).min(usual_side / 4.0));
            if is_quadratic { QUADRATIC_SIZE * linear } else { linear }
        });
        // No element may reach from a wall to its image.
        let periods = (0..3).filter(|axis| request.periodic[*axis]).map(|axis| sides[axis]);
        let periodic_limit = periods.fold(f64::INFINITY, f64::min) / 3.0;
        size = size.min(periodic_limit);
        let fine = if is_flat { FLAT_FINENESS * longest } else { longest };
        let usual = if is_surface { SURFACE_TOLERANCE * longest } else { VOLUME_TOLERANCE * fine };
        let usual = usual.max(LABEL_TOLERANCE * request.label_voxel);
        // Even a uniform mesh must follow the kinks of a surface that has no creases to keep.
        let tolerance =
            request.tolerance.unwrap_or(if is_uniform { usual.max(size / 8.0) } else { usual });
        let min_size =
            request.min_size.unwrap_or((MIN_SIZE * fine).min(size / 4.0).min(2.0 * tolerance));
        let size = size.max(min_size).min(periodic_limit);
        let min_size = min_size.min(size);
        let follows_fill = form != MeshKind::Surface && !is_uniform;
        let may_straddle = request.tolerance.is_none() && !is_uniform && !is_quadratic;
        let mut turns = TURNS[usize::from(is_quadratic)];
        if is_uniform {
            turns = [UNIFORM_TURN; 2];
        } else if is_flat {
            turns[1] = turns[0];
        }
        Self {
            is_surface,
            turns,
            turn: turns[0],
            usual_sag: if may_straddle { STRADDLING_SAG } else { USUAL_SAG },
            size,
            min_size,
            least_feature: min_size.min(tolerance).min(MIN_SIZE * fine) / 20.0,
            tolerance,
            envelope: tolerance.min(usual).min(2.0 * min_size),
            lattice_tolerance: tolerance.max(SURFACE_TOLERANCE * fine).min(size / 8.0),
            volume_budget: may_straddle.then_some(VOLUME_BUDGET),
            fraction_step: request.fraction_step.or(follows_fill.then_some(FRACTION_STEP)),
            least_graded_size: if request.fraction_step.is_some() { 0.0 } else { size / 2.0 },
            has_size_field: request.has_size_field,
            local_size: request.local_size.clone(),
            periodic: request.periodic,
            is_quadratic,
            is_decimated,
            enforces_tolerance: is_decimated || (request.tolerance.is_some() && !is_quadratic),
            has_tolerance: request.tolerance.is_some(),
        }
    }

    /// Whether a volume that is out by this share is worse than the default tolerance promises.
    pub fn exceeds_volume_limit(&self, volume_error: f64) -> bool {
        self.volume_budget.is_some() && volume_error > VOLUME_LIMIT
    }

    /// Lets edges span wider angles, the more elements the finest angle would take.
    pub fn with_turn_for(&self, curved_elements: f64) -> Self {
        let excess = curved_elements / FEW_ELEMENTS[usize::from(self.is_quadratic)];
        let [finest, coarsest] = self.turns;
        Self { turn: (finest * excess.cbrt()).clamp(finest, coarsest), ..self.clone() }
    }

    /// The length of edges that span at most `turn` on a smooth surface of this radius, and keep
    /// the default tolerance.
    pub fn size_on_curve(&self, radius: f64, turn: f64) -> f64 {
        /// A quadratic face strays by about the radius times the cube of its turn over this.
        const QUADRATIC_FIT: f64 = 60.0;
        /// With a tolerance of the user's own, it spans no more than this.
        const CLOSE_TURN: f64 = 0.6;
        match (self.is_quadratic, self.has_tolerance) {
            _ if radius == f64::INFINITY => radius,
            (true, true) => {
                radius * (QUADRATIC_FIT * self.tolerance / radius).cbrt().min(CLOSE_TURN)
            }
            (true, false) => radius * turn,
            (false, _) => {
                (radius * turn).min((8.0 * radius * self.usual_sag * self.tolerance).sqrt())
            }
        }
    }

    /// The tolerance for straight edges on a surface. It is infinite for quadratic elements on a
    /// smooth one, since their midside nodes follow it.
    pub fn tolerance_on(&self, is_smooth: bool) -> f64 {
        if is_smooth && self.is_quadratic { f64::INFINITY } else { self.tolerance }
    }
}
