//! The distance to many convex pieces, such as triangles or rods, at points that lie close together.
//!
//! The points come in sixteen cells. One walk of the pieces' tree, with a cell in each SIMD lane,
//! lists those that can be the nearest to any point of a cell. Only they are then measured.
//!
//! The distance to a convex piece lies above its tangent plane at the cell's centre. The least
//! distance lies below that to the one point that is nearest to the centre. Comparing the two keeps
//! a patch about 2.4 cells wide, however far away the surface is. Bounds on the slope alone would
//! keep ever more with distance.

use glam::DVec3;

use crate::math::{Bvh, LANES, MOST_DEPTH, Mask, Real, V3, set_bits};

/// The SIMD vectors in a cell.
pub const CELL_VECTORS: usize = 4;
/// A cell that meets more pieces than this is so wide that its points are better searched apart.
const MOST_PIECES: f64 = 1500.0;
/// Covers the error in a direction to a piece, which is the root of the rounding error.
const DIRECTION_ERROR: f64 = 2e-3;
/// Moves a centre off the planes that a grid is aligned with, as a share of the cell's width.
const ASKEW: DVec3 = DVec3::new(0.0071, 0.0113, -0.0093);

/// The points of one cell, or their values.
pub type Cell<T> = [T; CELL_VECTORS];

/// Convex pieces in a tree.
pub trait Pieces {
    type Piece;

    fn tree(&self) -> &Bvh<Self::Piece>;
    /// The way to `p` from the nearest point of a convex body that holds the node's pieces.
    fn node_arm<R: Real>(&self, node: usize, p: V3<R>) -> V3<R>;
    /// The way to `p` from the point of the piece that it is measured from, and what is added to
    /// that length to give the distance. The addition must not be negative.
    fn arm<R: Real>(&self, piece: &Self::Piece, p: V3<R>) -> (V3<R>, R);
    /// Lowers `best` to the squared distance from the piece.
    fn lower<R: Real>(&self, piece: &Self::Piece, points: &Cell<V3<R>>, best: &mut Cell<R>);
}

/// A box and a ball around the points of each cell, with one cell in each lane.
pub struct CellBounds<R> {
    pub centers: V3<R>,
    halves: V3<R>,
    pub radii: R,
}

/// The distance to a piece from each cell's centre, and its gradient there.
#[derive(Clone, Copy)]
struct Tangent<R> {
    distance: R,
    /// The length of the arm, which is the radius of the contour's curvature at the least.
    length: R,
    direction: V3<R>,
}

/// A piece that may be the nearest somewhere.
pub struct Candidate {
    /// Its index in the tree's items.
    pub piece: usize,
    /// A bit for each cell in which it may be.
    cells: u16,
    /// A bit for each of those whose ball it reaches into.
    pub touched: u16,
}

/// The candidates for each of sixteen cells.
pub struct Shortlist<R> {
    pub bounds: CellBounds<R>,
    pub candidates: Vec<Candidate>,
    /// A bit for each cell whose list is complete.
    pub cells: u16,
}

impl<R: Real> CellBounds<R> {
    /// The lanes of the cells that are not wanted repeat one that is.
    #[inline(always)]
    fn around(points: &[Cell<V3<R>>], cells: u16) -> Self {
        let like = points[0][0].x;
        let mut found = [(DVec3::ZERO, DVec3::ZERO, 0.0); LANES];
        for cell in set_bits(cells.into()) {
            // On a grid, the first and the last point are opposite corners.
            let first = points[cell][0].lane(0);
            let last = points[cell][CELL_VECTORS - 1].lane(R::LANES - 1);
            let center = first.midpoint(last) + ASKEW * (last - first);
            let (mut halves, mut squared) = (V3::constant(like, DVec3::ZERO), like.zero());
            for point in points[cell] {
                let V3 { x, y, z } = (point - center).abs();
                halves = V3::new(halves.x.max(x), halves.y.max(y), halves.z.max(z));
                squared = squared.max(V3::new(x, y, z).length_squared());
            }
            let halves = DVec3::new(halves.x.greatest(), halves.y.greatest(), halves.z.greatest());
            found[cell] = (center, halves, squared.greatest());
        }
        for cell in set_bits((!cells).into()) {
            found[cell] = found[cells.trailing_zeros() as usize];
        }
        Self {
            centers: V3::per_lane(like, |cell| found[cell].0),
            halves: V3::per_lane(like, |cell| found[cell].1),
            radii: like.per_lane(|cell| found[cell].2).sqrt(),
        }
    }
}

impl<R: Real> Tangent<R> {
    #[inline(always)]
    fn new((arm, addition): (V3<R>, R)) -> Self {
        let length = arm.length();
        Self { distance: length + addition, length, direction: arm * (length + R::TINY).recip() }
    }

    #[inline(always)]
    fn nearer(self, other: Self) -> Self {
        let is_nearer = other.distance.lt(self.distance);
        Self {
            distance: R::select(is_nearer, other.distance, self.distance),
            length: R::select(is_nearer, other.length, self.length),
            direction: V3::select(is_nearer, other.direction, self.direction),
        }
    }
}

/// The nearest piece to each centre so far, which others are judged against.
struct Rival<'a, R> {
    bounds: &'a CellBounds<R>,
    tangent: Tangent<R>,
    /// The most by which the distance to it rises above its tangent plane within the cell.
    bulge: R,
    slack: R,
}

impl<R: Real> Rival<'_, R> {
    #[inline(always)]
    fn replace(&mut self, tangent: Tangent<R>) {
        self.tangent = tangent;
        self.bulge = self.bounds.radii.square() / (tangent.length * 2.0 + R::TINY);
    }

    /// The cells in which some point may be as near to `other`.
    #[inline(always)]
    fn may_lose_to(&self, other: &Tangent<R>) -> R::Mask {
        let CellBounds { halves, radii, .. } = *self.bounds;
        let tilt = other.direction - self.tangent.direction;
        let by_planes = tilt.abs().dot(halves).min(tilt.length() * radii) + self.bulge;
        let by_slope = radii * 2.0;
        // A very short arm gives no direction.
        let has_plane = (radii * 0.25).lt(other.length);
        let gain = R::select(has_plane, by_planes.min(by_slope), by_slope) + self.slack;
        !(self.tangent.distance * (1.0 + 16.0 * R::EPSILON) + gain).lt(other.distance)
    }
}

impl<R: Real> Shortlist<R> {
    /// Lists the candidates for those of sixteen cells that have a bit in `cells`. In each cell
    /// that it can list, it writes `level` less the distance to the nearest piece.
    #[inline(never)]
    pub fn measured<P: Pieces<Piece: Clone>>(
        pieces: &P,
        level: f64,
        points: &[Cell<V3<R>>],
        cells: u16,
        out: &mut [Cell<R>],
    ) -> Self {
        points[0][0].x.vectorize(
            #[inline(always)]
            || {
                let list = Self::new(pieces, points, cells);
                list.measure(pieces, points, out);
                for cell in set_bits(list.cells.into()) {
                    for value in &mut out[cell] {
                        *value = -value.sqrt() + level;
                    }
                }
                list
            },
        )
    }

    #[inline(always)]
    fn new(pieces: &impl Pieces, points: &[Cell<V3<R>>], cells: u16) -> Self {
        let bounds = CellBounds::around(points, cells);
        let whole = pieces.tree().bounds();
        let reach = bounds.centers.length() + whole.min.abs().max(whole.max.abs()).length();
        let slack = bounds.radii * DIRECTION_ERROR + reach * (16.0 * R::EPSILON);
        let nothing = Tangent {
            distance: slack.constant(f64::INFINITY),
            length: slack.zero(),
            direction: V3::constant(slack, DVec3::ZERO),
        };
        let mut rival = Rival { bounds: &bounds, tangent: nothing, bulge: slack.zero(), slack };
        let (met, cells) = walk(pieces, &mut rival, cells);

        // The nearest to the centres go first, since they let most of the others be cut short.
        let (mut candidates, mut others) = (Vec::with_capacity(met.len()), Vec::new());
        for (piece, tangent) in &met {
            let own = rival.may_lose_to(tangent).bits() & cells;
            let touched = tangent.distance.le(bounds.radii + slack).bits();
            let wins = tangent.distance.le(rival.tangent.distance).bits();
            for (list, cells) in [(&mut candidates, own & wins), (&mut others, own & !wins)] {
                if cells != 0 {
                    list.push(Candidate { piece: *piece, cells, touched: touched & cells });
                }
            }
        }
        candidates.append(&mut others);
        Self { bounds, candidates, cells }
    }

    /// Writes the least squared distance at each point of the listed cells.
    #[inline(always)]
    fn measure<P: Pieces<Piece: Clone>>(
        &self,
        pieces: &P,
        points: &[Cell<V3<R>>],
        out: &mut [Cell<R>],
    ) {
        for cell in set_bits(self.cells.into()) {
            out[cell] = [self.bounds.radii.constant(f64::INFINITY); CELL_VECTORS];
        }
        for candidate in &self.candidates {
            // With a copy, the compiler can work out the piece's constants once for all its cells.
            let piece = pieces.tree().items[candidate.piece].clone();
            for cell in set_bits(candidate.cells.into()) {
                pieces.lower(&piece, &points[cell], &mut out[cell]);
            }
        }
    }
}

/// Walks the tree, nearer children first. Returns the pieces that could not be ruled out when they
/// were met, and those of `cells` that did not meet too many.
#[inline(always)]
fn walk<R: Real>(
    pieces: &impl Pieces,
    rival: &mut Rival<R>,
    mut cells: u16,
) -> (Vec<(usize, Tangent<R>)>, u16) {
    let (tree, centers) = (pieces.tree(), rival.bounds.centers);
    let (mut met, mut counts) = (Vec::with_capacity(256), centers.x.zero());
    let mut pending = Vec::with_capacity(MOST_DEPTH);
    pending.push((0, Tangent::new((pieces.node_arm(0, centers), counts))));
    while let Some((node, tangent)) = pending.pop() {
        let is_open = rival.may_lose_to(&tangent);
        let open = is_open.bits() & cells;
        if open == 0 {
            continue;
        }
        if let Some([first, second]) = tree.children(node) {
            let zero = counts.zero();
            let first = (first, Tangent::new((pieces.node_arm(first, centers), zero)));
            let second = (second, Tangent::new((pieces.node_arm(second, centers), zero)));
            let second_wins = second.1.distance.lt(first.1.distance).bits() & open;
            let is_swapped = 2 * second_wins.count_ones() > open.count_ones();
            pending.extend(if is_swapped { [first, second] } else { [second, first] });
            continue;
        }
        let items = tree.nodes[node].items();
        counts = R::select(is_open, counts + items.len() as f64, counts);
        cells &= !counts.above(MOST_PIECES).bits();
        let mut nearest = rival.tangent;
        for piece in items {
            let own = Tangent::new(pieces.arm(&tree.items[piece], centers));
            nearest = nearest.nearer(own);
            if rival.may_lose_to(&own).bits() & open != 0 {
                met.push((piece, own));
            }
        }
        rival.replace(nearest);
    }
    (met, cells)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use fearless_simd::Simd;

    use super::super::{MeshSolid, Primitive, Rod, Rods, TriangleSoup};
    use super::*;
    use crate::math::{Lanes, with_simd};

    /// A ring of radii 2 and 0.7, which lacks its first `missing` faces.
    fn torus(missing: usize) -> Primitive {
        let vertex = |index: u32| {
            let [around, along] = [index % 16, index / 16].map(f64::from);
            let rim = DVec3::X.rotate_y(around / 16.0 * std::f64::consts::TAU) * 0.7;
            (rim + 2.0 * DVec3::X).rotate_z(along / 48.0 * std::f64::consts::TAU)
        };
        let quad = |index: u32| {
            let at = |[a, b]: [u32; 2]| (index + a) % 16 + (index / 16 + b) % 48 * 16;
            [[[0, 0], [1, 0], [1, 1]].map(at), [[0, 0], [1, 1], [0, 1]].map(at)]
        };
        let triangles = (0..768).flat_map(quad).skip(missing).collect();
        let soup = TriangleSoup { vertices: (0..768).map(vertex).collect(), triangles };
        Primitive::Mesh(Arc::new(MeshSolid::new(soup).unwrap().0))
    }

    fn tapered_rods(random: &mut fastrand::Rng) -> Primitive {
        let mut rod = || {
            let [start, way] =
                [6.0, 1.0].map(|size| DVec3::from([(); 3].map(|()| size * (random.f64() - 0.5))));
            Rod::new([start, start + way], [(); 2].map(|()| 0.3 * random.f64()))
        };
        Primitive::Rods(Arc::new(Rods::new((0..200).map(|_| rod()).collect(), false)))
    }

    /// Compares a tile of random place and size with each point's own search. Returns how many of
    /// its cells were listed.
    fn compare<S: Simd>(simd: S, primitive: &Primitive, random: &mut fastrand::Rng) -> u32 {
        let corner = DVec3::new(random.f64() - 0.6, random.f64() - 0.6, random.f64() * 0.4 - 0.3);
        let (step, zero) = (10f64.powf(-0.7 - 2.0 * random.f64()), Lanes::zeros(simd));
        let point = |at: usize| {
            let index = [at % 4 + at / 64 % 4 * 4, at / 4 % 4 + at / 256 * 4, at / 16 % 4];
            6.0 * corner + DVec3::from(index.map(|own| own as f64)) * step
        };
        let vector = |index: usize| V3::per_lane(zero, |lane| point(index * LANES + lane));
        let points: Vec<_> = (0..LANES * CELL_VECTORS).map(vector).collect();
        let mut out = vec![zero; points.len()];
        let done = primitive.at_cells(&points, random.u16(1..), &mut out);
        for index in (0..points.len()).filter(|index| done >> (index / CELL_VECTORS) & 1 != 0) {
            for lane in 0..LANES {
                let expected: f64 = primitive.at(points[index].lane(lane).into());
                let found = out[index].lane(lane);
                assert!((found - expected).abs() < 1e-5, "{found}, not {expected}");
            }
        }
        done.count_ones()
    }

    #[test]
    fn a_cell_gets_what_each_of_its_points_would_find_alone() {
        let mut random = fastrand::Rng::with_seed(5);
        for primitive in [torus(0), torus(6), tapered_rods(&mut random)] {
            let mut listed = 0;
            for _ in 0..40 {
                listed += with_simd!(simd => compare(simd, &primitive, &mut random));
            }
            assert!(listed > 250, "only {listed} cells were listed");
        }
    }
}
