//! The sizes and tolerances that a mesh aims at: those asked for, and defaults for the rest.

use isograde_core::math::Aabb;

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
/// Quadratic elements are this many times as large by default.
const QUADRATIC_SIZE: f64 = 1.5;
/// At the default tolerance, a larger relative error in any material's volume gets a warning.
const VOLUME_LIMIT: f64 = 0.005;
/// The relative error that the default tolerance aims at, which leaves a margin.
const VOLUME_BUDGET: f64 = 0.004;
/// By default, the most that a fraction should change along an edge.
const FRACTION_STEP: f64 = 0.25;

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

/// What the user has asked for. Lengths are in the scene's units, and `None` takes the default.
#[derive(Clone, Copy, Default)]
pub struct MeshRequest {
    /// The length of edges where nothing calls for shorter ones. It takes precedence over `voxel`.
    pub size: Option<f64>,
    /// A size that is to hold everywhere, as far as the features allow.
    pub voxel: Option<f64>,
    /// The voxel of the scene's own grid, which may lower the default size of a volume mesh.
    pub scene_voxel: Option<f64>,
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
    /// Whether opposite walls must have matching nodes, along x, y and z.
    pub periodic: [bool; 3],
}

/// A [`MeshRequest`] with its defaults filled in for one object.
pub struct MeshTargets {
    pub size: f64,
    pub min_size: f64,
    /// Features nearer to each other than this are as good as touching.
    pub least_feature: f64,
    pub tolerance: f64,
    /// How closely the lattice follows kinks and creases before it is cut.
    pub lattice_tolerance: f64,
    /// The relative error allowed in each material's volume, which lowers the tolerance where
    /// needed. `None` if a tolerance or a uniform size was given, or the elements are quadratic.
    pub volume_budget: Option<f64>,
    pub fraction_step: Option<f64>,
    /// A gradient alone makes no element smaller than this.
    pub least_graded_size: f64,
    pub has_size_field: bool,
    pub periodic: [bool; 3],
    pub is_quadratic: bool,
    /// The mesh is a surface with as few triangles as possible, of any size and shape.
    pub is_decimated: bool,
    /// Every triangle is checked against the tolerance. Otherwise the sizes only aim at it.
    pub enforces_tolerance: bool,
    has_tolerance: bool,
    is_uniform: bool,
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
            let linear = (SIZE * longest).min(usual_side / ALONG_SIDE[kind]).min(of_scene);
            if is_quadratic { QUADRATIC_SIZE * linear } else { linear }
        });
        for axis in (0..3).filter(|axis| request.periodic[*axis]) {
            // No element may reach from a wall to its image.
            size = size.min(sides[axis] / 3.0);
        }
        let fine = if is_flat { FLAT_FINENESS * longest } else { longest };
        let usual = if is_surface { SURFACE_TOLERANCE * longest } else { VOLUME_TOLERANCE * fine };
        // Even a uniform mesh must follow the kinks of a surface that has no creases to keep.
        let tolerance =
            request.tolerance.unwrap_or(if is_uniform { usual.max(size / 8.0) } else { usual });
        let min_size =
            request.min_size.unwrap_or((MIN_SIZE * fine).min(size / 4.0).min(2.0 * tolerance));
        let size = size.max(min_size);
        let follows_fill = form != MeshKind::Surface && !is_uniform;
        Self {
            size,
            min_size,
            least_feature: min_size.min(tolerance).min(MIN_SIZE * fine) / 20.0,
            tolerance,
            lattice_tolerance: tolerance.max(SURFACE_TOLERANCE * fine).min(size / 8.0),
            volume_budget: (request.tolerance.is_none() && !is_uniform && !is_quadratic)
                .then_some(VOLUME_BUDGET),
            fraction_step: request.fraction_step.or(follows_fill.then_some(FRACTION_STEP)),
            least_graded_size: if request.fraction_step.is_some() { 0.0 } else { size / 2.0 },
            has_size_field: request.has_size_field,
            periodic: request.periodic,
            is_quadratic,
            is_decimated,
            enforces_tolerance: is_decimated || (request.tolerance.is_some() && !is_quadratic),
            has_tolerance: request.tolerance.is_some(),
            is_uniform,
        }
    }

    /// Whether a volume that is out by this share is worse than the default tolerance promises.
    pub fn exceeds_volume_limit(&self, volume_error: f64) -> bool {
        self.volume_budget.is_some() && volume_error > VOLUME_LIMIT
    }

    /// The angle that an edge may span on a smooth surface of this radius, in radians.
    pub fn turn(&self, radius: f64) -> f64 {
        /// A quadratic face strays by about the radius times the cube of its turn over this.
        const QUADRATIC_FIT: f64 = 60.0;
        match (self.is_quadratic, self.has_tolerance) {
            (true, true) => (QUADRATIC_FIT * self.tolerance / radius).cbrt().min(0.6),
            _ if self.is_uniform => 0.7,
            (true, false) => 0.4,
            (false, _) => 0.5,
        }
    }

    /// The tolerance for straight edges on a surface. It is infinite for quadratic elements on a
    /// smooth one, since their midside nodes follow it.
    pub fn tolerance_on(&self, is_smooth: bool) -> f64 {
        if is_smooth && self.is_quadratic { f64::INFINITY } else { self.tolerance }
    }
}
