//! A closed, manifold surface with its sharp edges, by extended marching cubes
//! (Kobbelt, Botsch, Schwanecke and Seidel, 2001).

use std::collections::{HashMap, HashSet};

use glam::DVec3;
use rayon::prelude::*;

use super::body::{Body, Gauge, Tangent};
use super::crease;
use super::cube::POLYGONS;
use crate::error::{Error, Result};
use crate::math::Aabb;
use crate::sample::{Evaluator, Grid, Region, SampleOptions, Sampler, to_vector};

/// Samples are moved this far off the voxels' centres, where round numbers put faces.
const SKEW: DVec3 = DVec3::new(0.0137, 0.0219, 0.0311);
/// Vertices keep this share of a voxel from the samples, so that no two of them coincide.
const CLEARANCE: f64 = 1e-3;

pub struct Skin {
    pub vertices: Vec<DVec3>,
    /// Anticlockwise, seen from outside.
    pub triangles: Vec<[u32; 3]>,
}

/// Which samples are solid, with a layer of void all round.
struct Samples {
    grid: Grid,
    is_solid: Vec<bool>,
    strides: [usize; 3],
}

/// The vertices of one piece of surface, and its cube's first sample.
struct Polygon {
    cube: usize,
    vertices: Vec<u32>,
    /// Whether other polygons share the cube.
    is_crowded: bool,
}

/// With a `material`, the surface of the part where its fraction is the largest. It may be empty.
pub fn skin(evaluator: &Evaluator, grid: &Grid, material: Option<usize>) -> Result<Skin> {
    super::check_grid(grid)?;
    let samples = Samples::new(evaluator, grid, material)?;
    let clip = evaluator.scene.grid.bounds.unwrap_or(grid.bounds());
    let body = Body { evaluator, clip, material, step: grid.spacing.max_element() };

    let edges = samples.cut_edges();
    super::check_elements(2 * edges.len())?;
    let tangents = body.measure(
        &edges,
        |edge| samples.point(edge / 3) + DVec3::AXES[edge % 3] * grid.spacing / 2.0,
        0.51,
        |gauge, edge| samples.cut(gauge, *edge),
    )?;
    let (mut triangles, fans) = samples.polygons(&edges, &tangents);
    let hubs = body.measure(
        &fans,
        |fan| fan.middle(&tangents),
        crease::REACH,
        |gauge, fan| samples.hub(gauge, fan, &tangents),
    )?;

    let mut vertices: Vec<DVec3> = tangents.iter().map(|tangent| tangent.point).collect();
    // The triangle on each side of a fan whose hub lies on a crease.
    let mut sharp_sides: HashMap<[u32; 2], usize> = HashMap::new();
    let mut joined = HashSet::new();
    for (fan, (point, is_sharp)) in fans.iter().zip(hubs) {
        let hub = vertices.len() as u32;
        vertices.push(point);
        for (index, from) in fan.vertices.iter().copied().enumerate() {
            let to = fan.vertices[(index + 1) % fan.vertices.len()];
            triangles.push([from, to, hub]);
            if !is_sharp || !crease::is_sharp(&[tangents[from as usize], tangents[to as usize]]) {
                continue;
            }
            let Some(other) = sharp_sides.remove(&[to, from]) else {
                sharp_sides.insert([from, to], triangles.len() - 1);
                continue;
            };
            // The side crosses the crease. Turning it to join the two hubs lays it along the
            // crease.
            let last = triangles.len() - 1;
            let other_hub = triangles[other][2];
            if joined.insert([other_hub, hub]) {
                (triangles[other], triangles[last]) =
                    ([from, other_hub, hub], [to, hub, other_hub]);
            }
        }
    }
    Ok(Skin { vertices, triangles })
}

impl Polygon {
    fn middle(&self, tangents: &[Tangent]) -> DVec3 {
        self.vertices.iter().map(|vertex| tangents[*vertex as usize].point).sum::<DVec3>()
            / self.vertices.len() as f64
    }
}

impl Skin {
    pub fn volume(&self) -> f64 {
        let cones = self.triangles.iter().map(|triangle| {
            let [a, b, c] =
                triangle.map(|vertex| self.vertices[vertex as usize] - self.vertices[0]);
            a.dot(b.cross(c)) / 6.0
        });
        cones.sum()
    }
}

impl Samples {
    fn new(evaluator: &Evaluator, grid: &Grid, material: Option<usize>) -> Result<Self> {
        let scene = &evaluator.scene;
        let mut inner = Grid { origin: grid.origin + SKEW * grid.spacing, ..*grid };
        if let Some(bounds) = scene.grid.bounds {
            // The last voxel may reach past the bounds, which are what closes the surface.
            let within = ((bounds.max - inner.origin) / grid.spacing).round().max(DVec3::ONE);
            inner.counts = within.to_array().map(|count| count as usize);
        }
        let padded = Grid {
            origin: inner.origin - grid.spacing,
            counts: inner.counts.map(|count| count + 2),
            ..inner
        };
        let strides = [1, padded.counts[0], padded.counts[0] * padded.counts[1]];
        let mut is_solid = vec![false; padded.region().voxels()];

        let options =
            SampleOptions::with_fields([if material.is_some() { "material" } else { "distance" }]);
        Sampler::of_solid(scene, inner, &options)?.stream(|block| {
            let (width, ids) = (block.region.counts[0], block.material());
            for first in (0..block.region.voxels()).step_by(width) {
                let start: usize = block
                    .region
                    .index(first)
                    .iter()
                    .zip(strides)
                    .map(|(i, stride)| (i + 1) * stride)
                    .sum();
                let row = is_solid[start..start + width].iter_mut();
                match ids.as_ref().and_then(|ids| ids.as_slice()).zip(material) {
                    Some((ids, own)) => row
                        .zip(&ids[first..])
                        .for_each(|(out, id)| *out = usize::from(*id) == own + 1),
                    None => row
                        .zip(&block.values::<f32>(0)[first..])
                        .for_each(|(out, field)| *out = *field >= 0.0),
                }
            }
            Ok::<(), Error>(())
        })?;
        Ok(Self { grid: padded, is_solid, strides })
    }

    fn point(&self, sample: usize) -> DVec3 {
        self.grid.point(to_vector(Region::whole(self.grid.counts).index(sample)) + 0.5)
    }

    /// In order; each is three times its first sample, plus its axis.
    fn cut_edges(&self) -> Vec<usize> {
        let width = self.strides[1];
        let rows =
            (0..self.is_solid.len() - self.strides[2] - width).into_par_iter().step_by(width);
        let edges = rows.flat_map_iter(|start| {
            let row = |stride: usize| &self.is_solid[start + stride..][..width];
            let is_even = self.strides.iter().all(|stride| row(*stride) == row(0));
            let candidates = if is_even { 0..0 } else { 3 * start..3 * (start + width) };
            candidates.filter(|edge| {
                self.is_solid[edge / 3] != self.is_solid[edge / 3 + self.strides[edge % 3]]
            })
        });
        edges.collect()
    }

    fn cut(&self, gauge: &mut Gauge, edge: usize) -> Tangent {
        let (first, axis) = (self.point(edge / 3), edge % 3);
        let second = first + DVec3::AXES[axis] * self.grid.spacing;
        let (inside, outside) =
            if self.is_solid[edge / 3] { (first, second) } else { (second, first) };
        let share = gauge.crossing(inside, outside);
        let tangent = gauge.tangent(inside.lerp(outside, share), outside - inside);
        Tangent { point: inside.lerp(outside, share.clamp(CLEARANCE, 1.0 - CLEARANCE)), ..tangent }
    }

    /// The triangles of the plain polygons, and the polygons that need a vertex in their middle.
    fn polygons(&self, edges: &[usize], tangents: &[Tangent]) -> (Vec<[u32; 3]>, Vec<Polygon>) {
        let offsets: [usize; 8] = std::array::from_fn(|corner| {
            (0..3).map(|axis| (corner >> axis & 1) * self.strides[axis]).sum()
        });
        let around = |edge: &usize| {
            let [u, v] = [1, 2].map(|turn| self.strides[(edge + turn) % 3]);
            [0, u, v, u + v].map(|back| edge / 3 - back)
        };
        let mut cubes: Vec<usize> = edges.par_iter().flat_map_iter(around).collect();
        cubes.par_sort_unstable();
        cubes.dedup();

        let batches = cubes.par_chunks(4096).map(|cubes| {
            let mut triangles = Vec::new();
            let mut fans = Vec::new();
            let mut corners = Vec::new();
            let near = edges.partition_point(|edge| *edge < 3 * cubes[0]);
            let far =
                edges.partition_point(|edge| *edge < 3 * (cubes[cubes.len() - 1] + offsets[7] + 1));
            for &cube in cubes {
                let solid: usize = (0..8)
                    .map(|corner| usize::from(self.is_solid[cube + offsets[corner]]) << corner)
                    .sum();
                for polygon in &POLYGONS[solid] {
                    let ids =
                        polygon.iter().map(|(corner, axis)| 3 * (cube + offsets[*corner]) + axis);
                    let vertices: Vec<u32> = ids
                        .map(|id| {
                            (near + edges[near..far].partition_point(|edge| *edge < id)) as u32
                        })
                        .collect();
                    corners.clear();
                    corners.extend(vertices.iter().map(|vertex| tangents[*vertex as usize]));
                    // A longer polygon's diagonal could lie on a face, and be the next cube's too.
                    if vertices.len() > 5 || crease::is_sharp(&corners) {
                        fans.push(Polygon {
                            cube,
                            vertices,
                            is_crowded: POLYGONS[solid].len() > 1,
                        });
                    } else {
                        triangulate(&vertices, &corners, &mut triangles);
                    }
                }
            }
            (triangles, fans)
        });
        let (triangles, fans): (Vec<_>, Vec<_>) = batches.unzip();
        (triangles.concat(), fans.into_iter().flatten().collect())
    }

    /// A fan's middle vertex, and whether it lies on a crease.
    fn hub(&self, gauge: &mut Gauge, fan: &Polygon, tangents: &[Tangent]) -> (DVec3, bool) {
        let corners: Vec<Tangent> =
            fan.vertices.iter().map(|vertex| tangents[*vertex as usize]).collect();
        let middle = fan.middle(tangents);
        let first = self.point(fan.cube);
        let cube =
            Aabb::new(first, first + self.grid.spacing).grown(self.grid.spacing * -CLEARANCE / 8.0);
        let crease =
            crease::is_sharp(&corners).then(|| crease::find(gauge, &corners, middle)).flatten();
        match crease {
            Some(crease) if cube.contains(crease.point) && !fan.is_crowded => (crease.point, true),
            // Other polygons may find the very same point.
            Some(crease) => (crease.point.move_towards(middle, CLEARANCE * gauge.body.step), true),
            None => {
                let outward =
                    corners.iter().map(|corner| corner.normal).sum::<DVec3>().normalize_or_zero();
                let on_surface = gauge.project(middle, outward, 0.5 * gauge.body.step);
                (on_surface.filter(|point| cube.contains(*point)).unwrap_or(middle), false)
            }
        }
    }
}

/// A fan from the corner that gives the shortest diagonals.
fn triangulate(vertices: &[u32], corners: &[Tangent], triangles: &mut Vec<[u32; 3]>) {
    let count = vertices.len();
    let diagonals = |start: &usize| -> f64 {
        (2..count - 1)
            .map(|step| {
                corners[*start].point.distance_squared(corners[(start + step) % count].point)
            })
            .sum()
    };
    let start = (0..count).min_by(|a, b| diagonals(a).total_cmp(&diagonals(b))).unwrap_or(0);
    triangles.extend(
        (1..count - 1).map(|step| [0, step, step + 1].map(|step| vertices[(start + step) % count])),
    );
}
