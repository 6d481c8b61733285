//! Divides the surface of a shape into its smooth faces.
//!
//! Each of the shape's level sets is covered with triangles (`contour`), unless it is an imported
//! mesh and has its own. Those are trimmed to what bounds the shape (`trim`), and then grouped
//! (`group`) by the plane, cylinder, cone, sphere or torus that their corners lie on (`form`).
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

mod contour;
mod form;
mod group;
mod pick;
mod seams;
mod trim;

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::{Aabb, Bvh};
use isograde_core::model::primitive::Triangle;
use isograde_core::{limits, parallel, run};
use isograde_eval::Program;
use isograde_eval::level_sets::{LevelSets, Logic, Splitter};

pub use self::form::Form;
use self::trim::Trimmer;

/// Faces are ordered along this direction, which is in no special relation to any axis.
const ORDER: DVec3 = DVec3::new(0.0731, 0.2713, 0.9597);
/// A piece with less than this share of the square of the shape's size is rounding.
const LEAST_AREA: f64 = 1e-8;

/// One smooth face of a shape.
pub struct Face {
    /// The kind of surface that it lies on.
    pub form: Form,
    /// Their normals point out of the shape, and their corners lie on the face.
    pub triangles: Vec<Triangle>,
    /// In 2D, the length.
    pub area: f64,
    /// A point of it that is well away from the other faces.
    pub point: DVec3,
    /// How far its triangles may lie from the shape's surface.
    pub sag: f64,
}

/// The faces of one shape. Their numbers are their places in the list, from 1.
pub struct Faces {
    /// From the bottom up.
    pub list: Vec<Face>,
    /// Whether the shape is 2D. Its faces are then strips that stand on its outline.
    pub is_flat: bool,
    /// The box around them.
    pub bounds: Aabb,
    /// Each triangle, by its face and its index there.
    tree: Bvh<(u32, u32)>,
}

/// A shape as level sets, with the logic that says where it is.
struct Solid {
    level_sets: LevelSets,
    logic: Logic,
    bounds: Aabb,
    /// The longest side of the bounds.
    size: f64,
}

impl Faces {
    /// Finds the faces of a program's geometry, which `bounds` must hold. Where those are endless,
    /// the faces end at `clip`. Fails if that leaves them endless, or if they are too many.
    pub fn of(program: Program, bounds: Aabb, clip: Option<Aabb>, is_flat: bool) -> Result<Self> {
        let _stage = run::stage("finding faces", 0);
        let (solid, cuts) = Solid::new(program, bounds, clip, is_flat)?;
        let mut list = Vec::new();
        for (triangles, sag) in solid.surfaces(&cuts)? {
            run::checkpoint()?;
            list.extend(group::faces(triangles, solid.size, sag));
        }
        list.retain(|face| face.area > LEAST_AREA * solid.size.powi(2));
        if is_flat {
            list.iter_mut().for_each(|face| face.area /= solid.bounds.size().z);
        }
        let mut ranked: Vec<(f64, Face)> = list.into_iter().map(|own| (own.rank(), own)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Self::with_points(ranked.into_iter().map(|(_, face)| face).collect(), is_flat))
    }

    fn with_points(list: Vec<Face>, is_flat: bool) -> Self {
        let items = (0..).zip(&list).flat_map(|(face, own)| {
            (0..own.triangles.len() as u32).map(move |triangle| (face, triangle))
        });
        let of = |&(face, triangle): &(u32, u32)| {
            list[face as usize].triangles[triangle as usize].bounds()
        };
        let tree = Bvh::new(items.collect(), of);
        let mut faces = Self { bounds: tree.bounds(), list, is_flat, tree };
        let points = parallel::map(faces.list.len(), |face| faces.inner_point(face));
        faces.list.iter_mut().zip(points).for_each(|(face, point)| face.point = point);
        faces
    }
}

impl Face {
    /// A number that orders faces, and that changes little with their triangles. The area parts
    /// those with one centre, such as the two sides of a tube.
    fn rank(&self) -> f64 {
        let total: f64 = self.triangles.iter().map(Triangle::area).sum();
        let moment: DVec3 = self.triangles.iter().map(|own| own.middle() * own.area()).sum();
        (moment / total).dot(ORDER) + 0.0173 * total.sqrt()
    }
}

impl Solid {
    /// Also returns the level sets that only cut an endless shape short.
    fn new(
        program: Program,
        whole: Aabb,
        clip: Option<Aabb>,
        is_flat: bool,
    ) -> Result<(Self, Vec<u32>)> {
        /// The height of a 2D shape's strips, as a share of its size.
        const STRIP: f64 = 0.02;
        let clip = clip.unwrap_or(Aabb::ALL);
        let mut bounds = Aabb {
            min: DVec3::select(whole.min.is_finite_mask(), whole.min, clip.min),
            max: DVec3::select(whole.max.is_finite_mask(), whole.max, clip.max),
        };
        if is_flat {
            let half = STRIP / 2.0 * bounds.size().truncate().max_element();
            (bounds.min.z, bounds.max.z) = (-half, half);
        }
        if whole.is_empty() || bounds.is_empty() || bounds.size().max_element() <= 0.0 {
            return Err(Error::input("the shape is empty, so it has no faces"));
        }
        if !bounds.is_finite() {
            return Err(Error::input("the shape is endless, and so are its faces")
                .help("intersect it with a box, or give the grid `bounds`"));
        }
        let mut splitter = Splitter::of_program(program, bounds);
        let (mut parts, mut cuts) = (vec![splitter.shape(0)], Vec::new());
        for (axis, way) in DVec3::AXES.into_iter().enumerate() {
            let ends = [(whole.min, bounds.min, way), (whole.max, bounds.max, -way)];
            for (_, corner, inward) in ends.into_iter().filter(|end| end.0[axis] != end.1[axis]) {
                let side = splitter.half_space(corner, inward);
                side.visit_level_sets(true, &mut |level_set| cuts.push(level_set));
                parts.push(side);
            }
        }
        let (level_sets, size) = (splitter.finish(1), bounds.size().max_element());
        Ok((Self { level_sets, logic: Logic::All(parts), bounds, size }, cuts))
    }

    /// The triangles of each surface, and how far they may lie from it. Level sets that are one
    /// plane make one surface.
    fn surfaces(&self, cuts: &[u32]) -> Result<Vec<(Vec<Triangle>, f64)>> {
        let level_sets = &self.level_sets;
        let is_imported = |own: u32| level_sets.triangles(own).is_some();
        let is_stretch = |own: u32| level_sets.parent(own).is_some_and(is_imported);
        let mut all = Vec::new();
        self.logic.visit_level_sets(true, &mut |own| all.push(own));
        all.sort_unstable();
        all.dedup();
        all.retain(|own| !is_stretch(*own) && !cuts.contains(own));
        let contoured = all.iter().filter(|own| !is_imported(**own)).count();
        let cells = if contoured > 0 { contour::coarse_cells(self)? } else { BTreeMap::new() };
        let budget = contour::budget(contoured)?;
        let found = parallel::try_tasks(all.iter().copied(), |level_set| {
            let mut trimmer = Trimmer::new(self, level_set);
            match level_sets.triangles(level_set) {
                Some(triangles) => trimmer.add_imported(triangles)?,
                None => {
                    let cells = cells.get(&level_set).map_or(&[][..], Vec::as_slice);
                    contour::cover(self, level_set, cells, budget, &mut trimmer)?;
                }
            }
            trimmer.finish()
        })?;
        if found.iter().map(|(triangles, _)| triangles.len()).sum::<usize>()
            > limits::FACE_TRIANGLES
        {
            return Err(contour::too_many());
        }
        let mut surfaces = BTreeMap::<u32, (Vec<Triangle>, f64)>::new();
        for (level_set, (triangles, sag)) in all.into_iter().zip(found) {
            let own = surfaces.entry(level_sets.plane(level_set).unwrap_or(level_set)).or_default();
            own.0.extend(triangles);
            own.1 = own.1.max(sag);
        }
        let parts = surfaces.into_iter().flat_map(|(level_set, (triangles, sag))| {
            seams::parts(level_sets, level_set, triangles).into_iter().map(move |part| (part, sag))
        });
        Ok(parts.collect())
    }
}
