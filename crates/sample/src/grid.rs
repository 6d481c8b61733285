//! Where samples are taken.

use glam::{DAffine3, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::math::{Aabb, brief};
use isograde_scene::{Resolution, Scene};

use super::Region;

/// Voxels of padding around an object that has no `bounds`.
const MARGIN: f64 = 2.0;
const DEFAULT_RESOLUTION: f64 = 128.0;

/// A box of equal voxels, sampled at their centres. Everything is in the order x, y, z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// The lower corner of the first voxel, before `frame` is applied.
    #[doc(hidden)]
    pub origin: DVec3,
    /// The size of a voxel along each axis.
    #[doc(hidden)]
    pub spacing: DVec3,
    /// The number of voxels along each axis, at least one.
    #[doc(hidden)]
    pub counts: [usize; 3],
    /// Whether it is one layer that stands for a plane, so that its voxels have no height.
    #[doc(hidden)]
    pub is_flat: bool,
    /// Carries the grid into the scene's space, for sections on any plane.
    #[doc(hidden)]
    pub frame: Option<DAffine3>,
}

impl Grid {
    /// The grid that the scene asks for.
    pub fn of(scene: &Scene) -> Result<Self> {
        let resolution = scene.grid.resolution.unwrap_or(Resolution::Longest(DEFAULT_RESOLUTION));
        Self::fitted(scene, resolution).map_err(|error| error.at(scene.grid.place.clone()))
    }

    /// The scene's grid, with voxels of another size.
    pub fn with_voxel(scene: &Scene, size: [f64; 3]) -> Result<Self> {
        check_spacing(size.into())?;
        Self::fitted(scene, Resolution::Voxel(DVec3::from(size).into()))
    }

    /// The scene's grid, with `count` voxels along its longest side.
    pub fn with_resolution(scene: &Scene, count: usize) -> Result<Self> {
        Self::fitted(scene, Resolution::Longest(count as f64))
    }

    /// Any grid, from its lower corner, the size of a voxel and the voxels along each axis.
    pub fn new(origin: [f64; 3], spacing: [f64; 3], counts: [usize; 3]) -> Result<Self> {
        Self::checked(origin.into(), spacing.into(), to_vector(counts), false)
    }

    /// The lower corner of the first voxel.
    pub fn origin(&self) -> [f64; 3] {
        self.origin.into()
    }

    /// The size of a voxel.
    pub fn spacing(&self) -> [f64; 3] {
        self.spacing.into()
    }

    /// The voxels along each axis.
    pub fn counts(&self) -> [usize; 3] {
        self.counts
    }

    /// The centre of a voxel.
    pub fn position(&self, index: [usize; 3]) -> [f64; 3] {
        self.point(to_vector(index) + 0.5).into()
    }

    /// The point that lies `steps` voxels from the origin.
    #[doc(hidden)]
    pub fn point(&self, steps: DVec3) -> DVec3 {
        let point = self.origin + steps * self.spacing;
        self.frame.map_or(point, |frame| frame.transform_point3(point))
    }

    /// All the grid's voxels, as a box of indices.
    #[doc(hidden)]
    pub fn region(&self) -> Region {
        Region::whole(self.counts)
    }

    /// The box that the voxels fill, before `frame` is applied.
    #[doc(hidden)]
    pub fn bounds(&self) -> Aabb {
        Aabb::new(self.origin, self.origin + to_vector(self.counts) * self.spacing)
    }

    /// A voxel's size, with no height in a flat grid.
    #[doc(hidden)]
    pub fn extent(&self) -> DVec3 {
        if self.is_flat { self.spacing.with_z(0.0) } else { self.spacing }
    }

    /// Pixels on the xy plane of `frame`, from the corner `origin`.
    #[doc(hidden)]
    pub fn on_plane(frame: DAffine3, origin: DVec3, pixel: DVec3, [nx, ny]: [usize; 2]) -> Self {
        let origin = origin.with_z(origin.z - pixel.z / 2.0);
        Self { origin, spacing: pixel, counts: [nx, ny, 1], is_flat: true, frame: Some(frame) }
    }

    /// A grid over the scene's `bounds`, or else over the object with a margin of two voxels. It
    /// fails if the object is endless and has no `bounds`, or if the grid exceeds the limits.
    #[doc(hidden)]
    pub fn fitted(scene: &Scene, resolution: Resolution) -> Result<Self> {
        let (bounds, margin) = match scene.grid.bounds {
            Some(bounds) => (bounds, 0.0),
            None => (object_bounds(scene)?, MARGIN),
        };
        let (size, is_flat) = (bounds.size(), scene.is_flat());
        // A point has no sides to divide.
        let sides = if size.max_element() > 0.0 { size } else { DVec3::splat(scene.model.size) };
        let spacing = resolution.voxel(sides, margin, is_flat)?;
        let mut counts = (size / spacing - 1e-6).ceil().max(DVec3::ONE) + 2.0 * margin;
        let mut origin = bounds.min - spacing * margin;
        if is_flat {
            (counts.z, origin.z) = (1.0, -spacing.z / 2.0);
        }
        Self::checked(origin, spacing, counts, is_flat)
    }

    /// A grid with no margin, whose voxels are stretched a little so as to fill `bounds` exactly.
    #[doc(hidden)]
    pub fn snug(&self, bounds: Aabb, voxel: DVec3) -> Result<Self> {
        let counts = (bounds.size() / voxel).round().max(DVec3::ONE);
        let has_size = bounds.size().cmpgt(DVec3::ZERO);
        let spacing = DVec3::select(has_size, bounds.size() / counts, voxel);
        Self::checked(
            DVec3::select(has_size, bounds.min, bounds.min - voxel / 2.0),
            spacing,
            counts,
            self.is_flat,
        )
    }

    /// Fails if the grid is too large or too far away, or its voxels too small to tell apart.
    fn checked(origin: DVec3, spacing: DVec3, counts: DVec3, is_flat: bool) -> Result<Self> {
        if counts.max_element() > limits::AXIS_VOXELS || counts.element_product() > limits::VOXELS {
            let [x, y, z] = counts.to_array().map(|count| brief(count, 10));
            let (all, axis) = (limits::VOXELS, limits::AXIS_VOXELS);
            let help = format!(
                "use larger voxels: the limits are {all:e} in all and {axis:e} along an axis"
            );
            return Err(
                Error::input(format!("a grid of {x} × {y} × {z} voxels is too large")).help(help)
            );
        }
        check_spacing(spacing)?;
        let reach = origin.abs() + counts * spacing;
        if counts.min_element() < 1.0 || !reach.cmple(DVec3::splat(10.0 * limits::LENGTH)).all() {
            let most = limits::LENGTH;
            return Err(Error::input(format!(
                "a grid needs a voxel on each axis, and must lie within ±{most:e}"
            )));
        }
        if (reach * 1e-14).cmpgt(spacing).any() {
            return Err(Error::input(
                "the voxels are too small to tell apart this far from the origin",
            ));
        }
        Ok(Self {
            origin,
            spacing,
            counts: counts.to_array().map(|n| n as usize),
            is_flat,
            frame: None,
        })
    }
}

/// Indices or counts along x, y and z, as floating-point numbers.
pub fn to_vector(index: [usize; 3]) -> DVec3 {
    DVec3::from(index.map(|value| value as f64))
}

fn check_spacing(spacing: DVec3) -> Result<()> {
    if spacing.is_finite() && spacing.min_element() >= limits::SMALLEST {
        return Ok(());
    }
    Err(Error::input(format!(
        "a voxel's size must be positive, and at least {:e}",
        limits::SMALLEST
    )))
}

/// The scene's `bounds`, or else the object's own box. It fails if that is needed and is endless.
pub fn scene_bounds(scene: &Scene) -> Result<Aabb> {
    scene.grid.bounds.map_or_else(|| object_bounds(scene), Ok)
}

/// The part of the scene's `bounds` that may hold any of the object. If no part does, it is all of
/// them.
pub fn solid_bounds(scene: &Scene) -> Result<Aabb> {
    let bounds = scene_bounds(scene)?;
    let overlap = bounds.overlap(scene.model.bounds());
    Ok(if overlap.is_empty() { bounds } else { overlap })
}

/// A finite box that holds the object. For an object known to be empty, any box will do.
fn object_bounds(scene: &Scene) -> Result<Aabb> {
    let mut bounds = scene.model.bounds();
    if bounds.is_empty() {
        bounds = Aabb::new(DVec3::splat(-0.5), DVec3::splat(0.5));
    }
    if scene.is_flat() {
        (bounds.min.z, bounds.max.z) = (0.0, 0.0);
    }
    if bounds.is_finite() {
        return Ok(bounds);
    }
    let endless = (0..3).filter(|axis| !bounds.size()[*axis].is_finite());
    let axes: Vec<&str> = endless.map(|axis| ["x", "y", "z"][axis]).collect();
    let message =
        format!("the object is endless along {}, so the grid needs `bounds`", axes.join(", "));
    let help = "add `grid: {bounds: {min: [x, y, z], max: [x, y, z]}}`, or intersect the object with a box";
    Err(scene.model.shapes.place(scene.model.geometry).error(message).help(help))
}
