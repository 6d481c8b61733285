//! The sizes and tolerances that a mesh aims at: those asked for, and defaults for the rest.

use isograde_core::math::Aabb;

/// Default lengths, as shares of the longest side of the object's box.
const SIZE: f64 = 1.0 / 16.0;
const VOLUME_TOLERANCE: f64 = 1.0 / 500.0;
const SURFACE_TOLERANCE: f64 = 1.0 / 2000.0;
const MIN_SIZE: f64 = 1.0 / 1000.0;
/// Triangles are cheap, so a plane mesh goes this much finer.
const FLAT_FINENESS: f64 = 0.2;
/// By default, about this many elements lie along the side of a cube or a square.
const ALONG_SIDE: [f64; 2] = [12.0, 30.0];
/// A scene's own voxels are for pictures too, so no more than this many are taken along a side.
const MOST_ALONG_SIDE: [f64; 2] = [18.0, 60.0];
/// Quadratic elements are this many times as large by default.
const QUADRATIC_SIZE: f64 = 1.5;
/// The default tolerance promises each material's volume to this share…
const PROMISED_VOLUME: f64 = 0.005;
/// …and aims at this one.
const VOLUME_BUDGET: f64 = 0.004;
const FRACTION_STEP: f64 = 0.25;

/// What is to be made.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Linear,
    Quadratic,
    /// The object's surface.
    SurfaceMesh,
    /// The surface of each material.
    Skins,
}

/// What the user has asked for. A size field comes with the scene.
#[derive(Clone, Copy, Default)]
pub struct Request {
    pub size: Option<f64>,
    /// A size that is to hold everywhere, as far as the features allow.
    pub voxel: Option<f64>,
    pub scene_voxel: Option<f64>,
    pub tolerance: Option<f64>,
    pub min_size: Option<f64>,
    pub fraction_step: Option<f64>,
    pub has_size_field: bool,
    pub periodic: [bool; 3],
}

pub struct Goal {
    pub size: f64,
    pub min_size: f64,
    /// Features nearer to each other than this are as good as touching.
    pub least_feature: f64,
    pub tolerance: f64,
    /// How closely the lattice follows kinks and creases before it is cut.
    pub lattice_tolerance: f64,
    /// The share by which each material's volume may be out. It lowers the tolerance where needed.
    pub volume_budget: Option<f64>,
    pub fraction_step: Option<f64>,
    /// A gradient alone makes no element smaller than this.
    pub least_graded_size: f64,
    pub has_size_field: bool,
    pub periodic: [bool; 3],
    pub is_quadratic: bool,
    /// Triangles may have any size and shape.
    pub is_sparse: bool,
    /// Every triangle is held to the tolerance, and not just the usual one.
    pub is_thorough: bool,
    has_tolerance: bool,
    is_uniform: bool,
}

impl Goal {
    pub fn new(request: &Request, form: Form, bounds: Aabb, is_flat: bool) -> Self {
        let (sides, kind) = (bounds.size(), usize::from(is_flat));
        let longest = sides.max_element();
        let usual_side =
            if is_flat { (sides.x * sides.y).sqrt() } else { sides.element_product().cbrt() };
        let (is_quadratic, is_surface) =
            (form == Form::Quadratic, matches!(form, Form::SurfaceMesh | Form::Skins));
        let asked = request.size.or(request.voxel);
        let is_sparse = is_surface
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
        let follows_fill = form != Form::SurfaceMesh && !is_uniform;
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
            is_sparse,
            is_thorough: is_sparse || (request.tolerance.is_some() && !is_quadratic),
            has_tolerance: request.tolerance.is_some(),
            is_uniform,
        }
    }

    /// Whether a volume that is out by this share is worse than the default tolerance promises.
    pub fn breaks_promise(&self, volume_error: f64) -> bool {
        self.volume_budget.is_some() && volume_error > PROMISED_VOLUME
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

    /// On a smooth surface, quadratic elements need no tolerance of their own straight edges.
    pub fn tolerance_on(&self, is_smooth: bool) -> f64 {
        if is_smooth && self.is_quadratic { f64::INFINITY } else { self.tolerance }
    }
}
