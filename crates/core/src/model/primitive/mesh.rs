//! The solid within a triangle mesh: exact distance, signed by the winding number.

use std::f64::consts::PI;

use glam::DVec3;

use super::face_tree::FaceTree;
use super::shortlist::{CELL_VECTORS, Cell, CellBounds, Shortlist};
use super::triangle::Triangle;
use super::winding::Winding;
use super::{Field, TriangleSoup, crossings, with_surface_slope};
use crate::error::{Error, Result};
use crate::math::{Aabb, Interval, Mask, Real, V3, Visit, set_bits};

/// What the dipoles may be off by.
const WINDING_ERROR: f64 = 0.05;
/// Just behind a sheet the winding number is about a half. It must exceed this somewhere.
const ENCLOSED: f64 = 0.5 + 2.0 * WINDING_ERROR;
/// How many faces are asked whether there is solid behind them.
const SAMPLED_FACES: usize = 1000;
/// On a face with less than this share of the area, the middle stands for the whole.
const SMALL_FACE: f64 = 1e-4;

/// The solid that a triangle mesh encloses, even if the mesh has holes, reversed faces or
/// overlapping bodies.
pub struct MeshSolid {
    /// Holds every face.
    winding: Winding,
    /// The faces that border on the void, if some do not.
    exposed: Option<FaceTree>,
    open_edges: Vec<[DVec3; 2]>,
    /// What had to be made good, as phrases for a warning.
    pub defects: Vec<String>,
}

impl MeshSolid {
    /// Welds and orients the triangles, and leaves out buried faces. Returns the solid moved to the
    /// origin, for precision, and where its centre was. Fails if no outer face with an area is
    /// left, or if the mesh would not fit in memory.
    pub fn new(mut soup: TriangleSoup) -> Result<(Self, DVec3)> {
        /// A face with its share of the trees.
        const BYTES_PER_TRIANGLE: f64 = 250.0;
        let bytes = soup.triangles.len() as f64 * BYTES_PER_TRIANGLE;
        crate::memory::require(bytes, "so many triangles", "use a coarser mesh")?;
        let is_two_sided = soup.weld();
        let center = Aabb::around((0..soup.triangles.len()).flat_map(|t| soup.corners(t))).center();
        let flipped = soup.orient(&is_two_sided);
        soup.vertices.iter_mut().for_each(|vertex| *vertex -= center);
        let open_edges = soup.open_edges();
        let mut faces = Vec::with_capacity(soup.triangles.len());
        faces.extend((0..soup.triangles.len()).filter_map(|t| Triangle::new(soup.corners(t))));
        drop(soup);
        if faces.is_empty() {
            return Err(Error::input("the mesh has no triangle with an area"));
        }
        let winding = Winding::new(faces);
        let mut solid = Self { winding, exposed: None, open_edges, defects: Vec::new() };
        let overlapping = solid.leave_out_buried_faces();
        if solid.faces().is_empty() {
            return Err(Error::input("the mesh has no outer surface, so it encloses nothing")
                .help("export it as a closed solid"));
        }
        let defects = [
            (solid.open_edges.len(), "edges border holes, which are closed by winding numbers"),
            (flipped, "faces pointed inward and were turned"),
            (overlapping, "faces reach into overlapping parts, which are united"),
        ];
        solid.defects =
            defects.iter().filter(|(n, _)| *n > 0).map(|(n, what)| format!("{n} {what}")).collect();
        Ok((solid, center))
    }

    /// Sets aside the faces that lie wholly within another body, since distances must not be
    /// measured to them. Returns how many faces are buried at least in part.
    fn leave_out_buried_faces(&mut self) -> usize {
        let (faces, small) = (&self.winding.tree.faces.items, SMALL_FACE * self.area());
        let burials = crate::parallel::map(faces.len(), |face| self.burial(&faces[face], small));
        if burials.iter().any(|[_, wholly]| *wholly) {
            let exposed = faces.iter().zip(&burials).filter(|(_, [_, wholly])| !wholly);
            let exposed = exposed.map(|(face, _)| face.clone()).collect();
            self.exposed = Some(FaceTree::new(exposed));
        }
        burials.iter().filter(|[partly, _]| *partly).count()
    }

    /// Whether solid lies just in front of some of a face, and of all of it, as far as a few
    /// points tell.
    fn burial(&self, face: &Triangle, small_area: f64) -> [bool; 2] {
        let middle = face.middle();
        let is_buried = |p: DVec3| self.winding_number::<f64>((p + lift(face)).into()) > 0.5;
        let at_middle = is_buried(middle);
        if !at_middle && face.area() < small_area {
            return [false; 2];
        }
        let at_corners = face.corners.map(|corner| is_buried(corner.lerp(middle, 1e-3)));
        [at_middle || at_corners.contains(&true), at_middle && !at_corners.contains(&false)]
    }

    /// Whether there is solid behind any of a sample of its faces. False for an open surface that
    /// is flat, or nearly so.
    pub fn encloses_something(&self) -> bool {
        let mut sampled = self.faces().iter().step_by(self.faces().len().div_ceil(SAMPLED_FACES));
        sampled.any(|face| self.winding_alone(face.middle() - lift(face)) > ENCLOSED)
    }

    /// Whether it is watertight after welding: no edge borders on a hole.
    pub fn is_closed(&self) -> bool {
        self.open_edges.is_empty()
    }

    /// The edges that border on holes.
    pub fn open_edges(&self) -> &[[DVec3; 2]] {
        &self.open_edges
    }

    /// How far its file's digits may have moved a vertex, if that had its middle at `center`. A
    /// text file has six digits, and a binary one single precision.
    pub fn rounding(&self, center: DVec3) -> f64 {
        5e-6 * self.bounds().size().length() + 2.0 * f64::from(f32::EPSILON) * center.length()
    }

    #[inline(always)]
    fn outer_faces(&self) -> &FaceTree {
        self.exposed.as_ref().unwrap_or(&self.winding.tree)
    }

    /// The faces that border on the void.
    pub fn faces(&self) -> &[Triangle] {
        &self.outer_faces().faces.items
    }

    /// The box of the outer faces, in the solid's centred frame.
    pub fn bounds(&self) -> Aabb {
        self.outer_faces().faces.bounds()
    }

    /// The face that is nearest to a point, if any is within `reach`.
    pub fn nearest_face(&self, p: DVec3, reach: f64) -> Option<&Triangle> {
        let (mut least, mut nearest) = (reach * reach, None);
        self.outer_faces().faces.walk(Some(p), |visit| match visit {
            Visit::Node(_, bounds) => bounds.distance_squared::<f64>(p.into()) <= least,
            Visit::Item(face) => {
                let squared = face.nearer_squared::<f64>(p.into(), least);
                if squared < least {
                    (least, nearest) = (squared, Some(face));
                }
                true
            }
        });
        nearest
    }

    /// The total area of the faces that border on the void.
    pub fn area(&self) -> f64 {
        self.faces().iter().map(Triangle::area).sum()
    }

    /// The enclosed volume by the divergence theorem, which is exact if the mesh is closed and its
    /// bodies do not overlap.
    pub fn volume(&self) -> f64 {
        self.faces().iter().map(|face| face.area() * face.normal.dot(face.corners[0]) / 3.0).sum()
    }

    /// The largest `direction · p` over the outer faces. It visits every one.
    pub fn support(&self, direction: DVec3) -> f64 {
        let corners = self.outer_faces().faces.items.iter().flat_map(|face| face.corners);
        corners.map(|corner| corner.dot(direction)).fold(f64::MIN, f64::max)
    }

    #[inline(always)]
    fn unsigned<R: Real>(&self, p: V3<R>) -> R {
        self.outer_faces().nearest_squared(p).sqrt()
    }

    #[inline(always)]
    fn signed<R: Real>(&self, p: V3<R>) -> R {
        self.with_sign(p, self.unsigned(p))
    }

    #[inline(always)]
    fn with_sign<R: Real>(&self, p: V3<R>, distance: R) -> R {
        let outside_box = self.outer_faces().faces.bounds().distance_squared(p).above(0.0);
        if outside_box.all() {
            return -distance;
        }
        let winding_number = if const { R::ORDER > 0 } {
            p.x.constant(self.winding_number::<f64>(p.lane(0).into()))
        } else {
            self.winding_number(p)
        };
        R::select(winding_number.above(0.5) & !outside_box, distance, -distance)
    }

    /// The winding number, which is above a half inside. A closed mesh counts ray crossings, and an
    /// open one sums solid angles. A lane near a half is recomputed alone in double precision, so
    /// that its side does not depend on the other lanes.
    #[inline(always)]
    fn winding_number<R: Real>(&self, p: V3<R>) -> R {
        let quick = self.quick_winding(p);
        let is_doubtful = |winding: f64| (winding - 0.5).abs() < 2.0 * WINDING_ERROR;
        if !(quick - 0.5).abs().below(2.0 * WINDING_ERROR).any() {
            return quick;
        }
        quick.per_lane(|lane| {
            if is_doubtful(quick.lane(lane)) {
                self.winding_alone(p.lane(lane))
            } else {
                quick.lane(lane)
            }
        })
    }

    /// Not inlined, so that all callers share one copy of both searches.
    #[inline(never)]
    fn quick_winding<R: Real>(&self, p: V3<R>) -> R {
        p.x.vectorize(
            #[inline(always)]
            || match self.is_closed() {
                true => crossings::count(&self.winding.tree, p),
                false => self.winding.at(p),
            },
        )
    }

    #[inline(never)]
    fn winding_alone(&self, p: DVec3) -> f64 {
        self.winding.at(p.into())
    }

    /// Where the winding number is sure to stay on one side of a half throughout a ball that
    /// touches no face, given its value at the centre.
    #[inline(always)]
    fn keeps_sign<R: Real>(&self, centers: V3<R>, radii: R, winding: R) -> R::Mask {
        // The winding number's slope is the field of a current along the open edges.
        let mut slope = radii.zero();
        for [a, b] in &self.open_edges {
            let clearance = (centers - *a).segment_distance_squared(b - a).sqrt() - radii;
            slope =
                slope + clearance.at_least(0.0).square().recip() * (a.distance(*b) / (4.0 * PI));
        }
        (radii * slope + WINDING_ERROR).lt((winding - 0.5).abs())
    }

    /// Bounds the field within a ball. Across a hole the sign changes where the distance is not
    /// zero, so both signs are allowed unless the winding number is sure to stay clear of a half.
    pub fn range(&self, center: DVec3, radius: f64) -> Interval {
        let p: V3<f64> = center.into();
        let distance = self.unsigned(p);
        let keeps_sign = || self.is_closed() || self.keeps_sign(p, radius, self.winding.at(p));
        let outside_box = self.outer_faces().faces.bounds().distance_squared(p) > radius * radius;
        if outside_box || (distance > radius && keeps_sign()) {
            Interval::around(self.with_sign(p, distance), radius)
        } else {
            Interval::around(0.0, distance + radius)
        }
    }

    /// See [`Primitive::at_cells`](super::Primitive::at_cells). The points of a cell take their
    /// sign from its centre, allowing for the faces between.
    #[inline(never)]
    pub(super) fn at_cells<R: Real>(
        &self,
        points: &[Cell<V3<R>>],
        cells: u16,
        out: &mut [Cell<R>],
    ) -> u16 {
        let list = Shortlist::measured(self.outer_faces(), 0.0, points, cells, out);
        let CellBounds { centers, radii, .. } = list.bounds;
        radii.vectorize(
            #[inline(always)]
            || {
                let gaps = self.bounds().distance_squared(centers);
                let signed = list.cells & !(radii * 1.01).square().lt(gaps).bits();
                if signed == 0 {
                    return;
                }
                let winding = self.quick_winding(centers);
                let steady = self.keeps_sign(centers, radii, winding).bits();
                let touched = list.candidates.iter().fold(0, |all, own| all | own.touched);
                for cell in set_bits(signed.into()) {
                    let center = (centers.lane(cell), winding.lane(cell));
                    let known = match [steady, touched].map(|bits| bits >> cell & 1 != 0) {
                        [true, false] => [radii.constant(center.1); CELL_VECTORS],
                        [true, true] if self.is_closed() && self.exposed.is_none() => {
                            let near =
                                list.candidates.iter().filter(|own| own.touched >> cell & 1 != 0);
                            let faces = near.map(|own| &self.faces()[own.piece]);
                            crossings::count_from(&self.winding.tree, center, faces, &points[cell])
                        }
                        _ => [radii.constant(0.5); CELL_VECTORS],
                    };
                    for ((value, known), p) in out[cell].iter_mut().zip(known).zip(points[cell]) {
                        *value = match (known - 0.5).abs().below(WINDING_ERROR).any() {
                            true => self.with_sign(p, -*value),
                            false => R::select(known.above(0.5), -*value, *value),
                        };
                    }
                }
            },
        );
        list.cells
    }
}

impl Field for MeshSolid {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        with_surface_slope(
            p,
            self.outer_faces().faces.bounds().size().max_element(),
            #[inline(always)]
            |p| self.signed(p),
        )
    }
}

/// A short step off a face.
fn lift(face: &Triangle) -> DVec3 {
    face.normal * 1e-6 * face.corners[0].distance(face.middle())
}
