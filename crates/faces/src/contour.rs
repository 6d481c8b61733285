//! Covers one level set with triangles, by marching tetrahedra on cubes of one size.
//!
//! The cubes are halved until the level set turns only a little across each. Those in which it
//! cannot bound the shape are dropped on the way down.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DVec3, I64Vec3};
use isograde_core::error::{Error, Result};
use isograde_core::{limits, parallel, run};
use isograde_eval::level_sets::{LevelSetEvaluator, Logic};

use crate::Solid;
use crate::trim::{Trimmer, reduced, root};

/// All level sets share the descent to this depth, which is fine enough for a plane.
const COARSE_DEPTH: u32 = 4;
const MOST_DEPTH: u32 = 16;
/// In radians, how far a surface may turn across a cube. Its area is then right to 0.05%.
const TURN: f64 = 0.07;
/// The share of the cubes that may turn further, as they do at a tip or along a kink.
const EXCUSED: f64 = 0.05;
/// The most cubes for one level set, the least that will do, and the most for all together.
const CUBES: [usize; 3] = [60_000, 400, 400_000];
/// Keeps the cubes' corners off the planes that shapes are aligned with, as a share of the size.
const ASKEW: DVec3 = DVec3::new(0.0137, 0.0191, 0.0113);
/// A cube's six tetrahedra, by the bits of their corners.
const TETRAHEDRA: [[usize; 4]; 6] =
    [[0, 1, 3, 7], [0, 1, 5, 7], [0, 2, 3, 7], [0, 2, 6, 7], [0, 4, 5, 7], [0, 4, 6, 7]];

/// A cube of the octree, with what is left of the shape's logic within it.
#[derive(Clone)]
pub struct Cube {
    index: I64Vec3,
    depth: u32,
    logic: Arc<Logic>,
}

pub fn too_many() -> Error {
    let most = limits::FACE_TRIANGLES as f64;
    Error::input(format!("the shape's faces would take more than {most:e} triangles"))
        .help("take the faces of a simpler shape, such as the part before its lattice is added")
}

/// How many cubes each of so many level sets may have.
pub fn budget(level_sets: usize) -> Result<usize> {
    let [most, least, in_all] = CUBES;
    let each = in_all / level_sets.max(1);
    if 8 * each < least { Err(too_many()) } else { Ok(each.clamp(least, most)) }
}

/// For each level set, the coarse cubes in which it may bound the shape.
pub fn coarse_cells(solid: &Solid) -> Result<BTreeMap<u32, Vec<Cube>>> {
    let mut cubes =
        vec![Cube { index: I64Vec3::ZERO, depth: 0, logic: solid.logic.clone().into() }];
    for _ in 0..COARSE_DEPTH {
        run::checkpoint()?;
        cubes = halved(solid, &cubes, &|logic| logic.known().is_none());
    }
    let mut found = BTreeMap::<u32, Vec<Cube>>::new();
    for cube in cubes {
        let mut level_sets = Vec::new();
        cube.logic.visit_level_sets(true, &mut |own| level_sets.push(own));
        level_sets.sort_unstable();
        level_sets.dedup();
        for level_set in level_sets.into_iter().filter(|own| !cube.logic.is_covered(*own)) {
            found.entry(level_set).or_default().push(cube.clone());
        }
    }
    Ok(found)
}

/// Hands `trimmer` the triangles of a level set within these cubes.
pub fn cover(
    solid: &Solid,
    level_set: u32,
    coarse: &[Cube],
    budget: usize,
    trimmer: &mut Trimmer,
) -> Result<()> {
    let (mut cubes, mut evaluator) = (coarse.to_vec(), solid.level_sets.evaluator());
    let has_it = |logic: &Logic| {
        let mut is_there = false;
        logic.visit_level_sets(true, &mut |own| is_there |= own == level_set);
        is_there && !logic.is_covered(level_set)
    };
    while solid.level_sets.plane(level_set).is_none()
        && cubes.first().is_some_and(|cube| cube.depth < MOST_DEPTH)
        && 4 * cubes.len() <= budget
        && turns_too_far(solid, &mut evaluator, level_set, &cubes)
    {
        run::checkpoint()?;
        cubes = halved(solid, &cubes, &has_it);
    }
    for cube in &cubes {
        run::checkpoint()?;
        let corners: [DVec3; 8] = std::array::from_fn(|bits| cube.point(solid, step_of(bits)));
        let values = corners.map(|p| evaluator.contact(level_set, p).distance);
        for tetrahedron in TETRAHEDRA {
            let (above, below): (Vec<usize>, Vec<usize>) =
                tetrahedron.into_iter().partition(|corner| values[*corner] > 0.0);
            let mut on = |a: usize, b: usize| {
                root(&mut evaluator, level_set, [corners[a.min(b)], corners[a.max(b)]])
            };
            match (&above[..], &below[..]) {
                (&[a], &[b, c, d]) | (&[b, c, d], &[a]) => {
                    trimmer.add([on(a, b), on(a, c), on(a, d)], &cube.logic);
                }
                (&[a, b], &[c, d]) => {
                    let quad = [on(a, c), on(a, d), on(b, d), on(b, c)];
                    trimmer.add([quad[0], quad[1], quad[2]], &cube.logic);
                    trimmer.add([quad[0], quad[2], quad[3]], &cube.logic);
                }
                _ => {}
            }
        }
    }
    Ok(())
}

fn step_of(bits: usize) -> DVec3 {
    DVec3::new((bits & 1) as f64, (bits >> 1 & 1) as f64, (bits >> 2) as f64)
}

/// The children of these cubes whose logic passes `keeps`.
fn halved(solid: &Solid, cubes: &[Cube], keeps: &(dyn Fn(&Logic) -> bool + Sync)) -> Vec<Cube> {
    parallel::flat_map(cubes.len(), |range| {
        let (mut evaluator, mut children) = (solid.level_sets.evaluator(), Vec::new());
        for (cube, bits) in cubes[range].iter().flat_map(|cube| (0..8).map(move |at| (cube, at))) {
            let index = 2 * cube.index + step_of(bits).as_i64vec3();
            let child = Cube { index, depth: cube.depth + 1, logic: Arc::clone(&cube.logic) };
            let (center, radius) = (child.point(solid, DVec3::splat(0.5)), child.radius(solid));
            let logic = reduced(&mut evaluator, &cube.logic, center, radius);
            if keeps(&logic) {
                let is_same = logic == *cube.logic;
                children.push(if is_same { child } else { Cube { logic: logic.into(), ..child } });
            }
        }
        children
    })
}

fn turns_too_far(
    solid: &Solid,
    evaluator: &mut LevelSetEvaluator,
    level_set: u32,
    cubes: &[Cube],
) -> bool {
    const SAMPLES: usize = 200;
    let sampled = cubes.iter().step_by(cubes.len().div_ceil(SAMPLES));
    let count = sampled.len();
    let turning = sampled.filter(|cube| {
        let center = cube.point(solid, DVec3::splat(0.5));
        let contact = evaluator.contact(level_set, center);
        let (foot, side) = (center - contact.normal * contact.distance, cube.side(solid));
        let (u, v) = contact.normal.normalize_or(DVec3::Z).any_orthonormal_pair();
        let normal = evaluator.contact(level_set, foot).normal;
        [u, v].into_iter().any(|way| {
            evaluator.contact(level_set, foot + way * side).normal.dot(normal) < TURN.cos()
        })
    });
    turning.count() as f64 > EXCUSED * count as f64
}

impl Cube {
    fn side(&self, solid: &Solid) -> f64 {
        1.05 * solid.size / f64::from(1 << self.depth)
    }

    fn radius(&self, solid: &Solid) -> f64 {
        self.side(solid) * 3f64.sqrt() / 2.0
    }

    /// The point at these shares of its sides. Neighbours give a common corner the same bits.
    fn point(&self, solid: &Solid, shares: DVec3) -> DVec3 {
        solid.bounds.min - ASKEW * solid.size + (self.index.as_dvec3() + shares) * self.side(solid)
    }
}
