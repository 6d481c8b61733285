//! Divides an imported mesh at its sharp edges into smooth stretches, which serve as its guides.
//!
//! Edges that are sharp by accident make no stretch: those of slivers, whose normals are mostly
//! rounding, and those around the small bumps of a scanned surface. A stretch that comes back
//! alongside itself is parted, since one function cannot be zero on two sheets so close together.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;
use isograde_core::math::{Aabb, Bvh, UnionFind, Visit};
use isograde_core::model::primitive::{MeshSolid, Triangle};

use super::facets::{Facets, RimmedFace};

/// The cosine of the least turn across an edge that makes it sharp: 24°, so that a circle of
/// sixteen sides is still round.
pub const SHARP: f64 = 0.913;
/// A mesh with more stretches than this is a rough scan, whose edges mean nothing.
const MOST_STRETCHES: usize = 3000;
/// A stretch narrower than this share of the mesh is a sliver.
const SLIVER: f64 = 1e-4;
/// A stretch is parted where it lies above itself by less than this share of the mesh.
const LOW_LEDGE: f64 = 0.01;
/// Neighbouring faces of a flat stretch agree to this cosine.
const FLAT: f64 = 0.999_99;
/// A stretch of fewer triangles than this, within a single curved one, may be a bump.
const BUMP_FACES: usize = 40;
/// A bump's edges turn by less than 60° on average. Those of a pocket or a boss turn further.
const BUMP_COSINE: f64 = 0.5;

/// The smooth stretches of a mesh.
pub struct Stretches {
    /// Empty if the mesh is smooth all over, or rough all over.
    pub list: Vec<Facets>,
    /// The sharp edges that stand out, and those that lie in.
    pub convex: Vec<[DVec3; 2]>,
    pub concave: Vec<[DVec3; 2]>,
}

/// Two faces that have an edge in common, or only a corner where a sliver is missing.
struct Join {
    faces: [u32; 2],
    ends: [DVec3; 2],
    cosine: f64,
}

impl Stretches {
    /// A stretch whose corners are within `rounding` of a plane is taken to be that plane.
    pub fn of(mesh: &MeshSolid, rounding: f64) -> Self {
        let least = SLIVER * mesh.bounds().size().length();
        let is_wide = |face: &Triangle| 2.0 * face.area() > least * face.bounds().size().length();
        let mut faces: Vec<&Triangle> = mesh.faces().iter().collect();
        let mut joins = joins(&faces);
        let labels = smooth_groups(faces.len(), &joins).into_labels();
        let mut is_kept = vec![false; faces.len()];
        labels.iter().zip(&faces).for_each(|(own, face)| is_kept[*own as usize] |= is_wide(face));
        if labels.iter().any(|label| !is_kept[*label as usize]) {
            let kept = faces.iter().zip(labels).filter(|(_, label)| is_kept[*label as usize]);
            faces = kept.map(|(face, _)| *face).collect();
            joins = self::joins(&faces);
        }

        let mut groups = smooth_groups(faces.len(), &joins);
        absorb_bumps(&mut groups, faces.len(), &joins);
        let mut labels = groups.into_labels();
        let mut rimmed_faces = rimmed(&faces, &labels, &joins);
        let ledges = ledges(&rimmed_faces, &labels, LOW_LEDGE * mesh.bounds().size().length());
        if !ledges.is_empty() {
            labels = parted_at(&ledges, &labels, &joins);
            rimmed_faces = rimmed(&faces, &labels, &joins);
        }
        let mut members = BTreeMap::<u32, Vec<RimmedFace>>::new();
        for (label, face) in labels.iter().zip(rimmed_faces) {
            members.entry(*label).or_default().push(face);
        }
        if !(2..=MOST_STRETCHES).contains(&members.len()) {
            members.clear();
        }
        let (mut convex, mut concave) = (Vec::new(), Vec::new());
        for join in joins.iter().filter(|join| join.cosine <= SHARP) {
            let [own, other] = join.faces.map(|face| faces[face as usize]);
            let is_convex = own.normal.dot(other.middle() - join.ends[0]) < 0.0;
            if is_convex { convex.push(join.ends) } else { concave.push(join.ends) }
        }
        let list = members.into_values().map(|faces| Facets::new(faces, rounding)).collect();
        Self { list, convex, concave }
    }
}

fn key(corner: DVec3) -> [u64; 3] {
    (corner + 0.0).to_array().map(f64::to_bits)
}

fn joins(faces: &[&Triangle]) -> Vec<Join> {
    let mut found = Vec::with_capacity(faces.len() * 3 / 2);
    let mut join = |pair: [u32; 2], ends: [DVec3; 2]| {
        let cosine = faces[pair[0] as usize].normal.dot(faces[pair[1] as usize].normal);
        found.push(Join { faces: pair, ends, cosine });
    };
    let mut waiting = HashMap::new();
    for (index, face) in (0..).zip(faces) {
        for side in 0..3 {
            let ends @ [from, to] = [side, (side + 1) % 3].map(|corner| face.corners[corner]);
            match waiting.remove(&[key(to), key(from)]) {
                Some((other, _)) => join([index, other], ends),
                None => _ = waiting.insert([key(from), key(to)], (index, ends)),
            }
        }
    }
    // Where a sliver is missing, the faces to either side share a corner but no edge.
    let loose = waiting.into_iter().flat_map(|(keys, own)| keys.map(|end| (end, keys, own)));
    let mut loose: Vec<_> = loose.collect();
    loose.sort_unstable_by_key(|(end, keys, _)| (*end, *keys));
    for meeting in loose.chunk_by(|a, b| a.0 == b.0) {
        for (index, (.., (face, ends))) in meeting.iter().enumerate() {
            meeting[..index].iter().for_each(|(.., (other, _))| join([*face, *other], *ends));
        }
    }
    found
}

/// Groups the faces that are connected without crossing a sharp edge.
fn smooth_groups(count: usize, joins: &[Join]) -> UnionFind {
    let mut groups = UnionFind::of(count);
    for join in joins.iter().filter(|join| join.cosine > SHARP) {
        groups.join(join.faces[0], join.faces[1]);
    }
    groups
}

/// Joins each cluster of small stretches to the one curved stretch around it, if its edges are
/// blunt.
fn absorb_bumps(groups: &mut UnionFind, count: usize, joins: &[Join]) {
    #[derive(Default)]
    struct Cluster {
        hosts: Vec<u32>,
        length: f64,
        weighted_cosines: f64,
    }
    let labels: Vec<u32> = (0..count as u32).map(|face| groups.find(face)).collect();
    let (mut sizes, mut is_curved) = (vec![0; count], vec![false; count]);
    labels.iter().for_each(|label| sizes[*label as usize] += 1);
    let sides = |join: &Join| join.faces.map(|face| labels[face as usize]);
    let is_small = |label: u32| sizes[label as usize] < BUMP_FACES;
    let mut clusters = UnionFind::of(count);
    for (join, [a, b]) in joins.iter().map(|join| (join, sides(join))) {
        is_curved[a as usize] |= a == b && join.cosine < FLAT;
        if is_small(a) && is_small(b) {
            clusters.join(a, b);
        }
    }
    let mut found = BTreeMap::<u32, Cluster>::new();
    for (join, [a, b]) in joins.iter().map(|join| (join, sides(join))) {
        let (small, other) = if is_small(a) { (a, b) } else { (b, a) };
        if is_small(small) && a != b {
            let cluster = found.entry(clusters.find(small)).or_default();
            let length = join.ends[0].distance(join.ends[1]);
            cluster.length += length;
            cluster.weighted_cosines += length * join.cosine;
            if !is_small(other) && !cluster.hosts.contains(&other) {
                cluster.hosts.push(other);
            }
        }
    }
    for label in (0..count as u32).filter(|label| sizes[*label as usize] > 0 && is_small(*label)) {
        if let Some(Cluster { hosts, length, weighted_cosines }) = found.get(&clusters.find(label))
            && let [host] = hosts[..]
            && is_curved[host as usize]
            && *weighted_cosines > BUMP_COSINE * length
        {
            groups.join(label, host);
        }
    }
}

/// Each face, with those of its sides and corners that lie on the rim of its stretch.
fn rimmed(faces: &[&Triangle], labels: &[u32], joins: &[Join]) -> Vec<RimmedFace> {
    let side_keys = |face: &Triangle, side: usize| {
        [side, (side + 1) % 3].map(|corner| key(face.corners[corner]))
    };
    let mut is_rim_side = vec![[true; 3]; faces.len()];
    for Join { faces: pair, ends, .. } in joins {
        let [from, to] = ends.map(key);
        if labels[pair[0] as usize] == labels[pair[1] as usize] {
            for (face, side) in pair.iter().flat_map(|own| [0, 1, 2].map(|side| (*own, side))) {
                let own = side_keys(faces[face as usize], side);
                is_rim_side[face as usize][side] &= own != [from, to] && own != [to, from];
            }
        }
    }
    let mut rim_corners = std::collections::HashSet::new();
    for ((face, label), sides) in faces.iter().zip(labels).zip(&is_rim_side) {
        let ends = (0..3).filter(|side| sides[*side]).flat_map(|side| side_keys(face, side));
        rim_corners.extend(ends.map(|end| (*label, end)));
    }
    let rimmed = faces.iter().zip(labels).zip(is_rim_side).map(|((face, label), sides)| {
        let corners = face.corners.map(|corner| rim_corners.contains(&(*label, key(corner))));
        RimmedFace { triangle: (*face).clone(), sides, corners }
    });
    rimmed.collect()
}

/// The pairs of faces of one stretch whose rims run one above the other, less than `height` apart.
/// So they do at the top and the foot of a ledge that runs out where a fillet meets a wall.
fn ledges(faces: &[RimmedFace], labels: &[u32], height: f64) -> Vec<[u32; 2]> {
    /// The cosine of the widest angle between the faces' normals, and between those and the step:
    /// 60°.
    const ALIGNED: f64 = 0.5;
    let mut rims = Vec::new();
    for (index, RimmedFace { triangle, sides, .. }) in (0u32..).zip(faces) {
        let own = (0..3).filter(|side| sides[*side]);
        rims.extend(
            own.map(|side| (index, [side, (side + 1) % 3].map(|corner| triangle.corners[corner]))),
        );
    }
    let (rims, mut found) = (Bvh::new(rims, |(_, ends)| Aabb::around(*ends)), Vec::new());
    for &(face, [from, to]) in &rims.items {
        let (middle, normal) = (from.midpoint(to), faces[face as usize].triangle.normal);
        let is_above = |&(other, [start, end]): &(u32, [DVec3; 2])| {
            let share = (middle - start).dot(end - start) / start.distance_squared(end);
            let apart = start.lerp(end, share.clamp(0.0, 1.0)) - middle;
            labels[other as usize] == labels[face as usize]
                && (to - from).dot(end - start) < 0.0
                && normal.dot(faces[other as usize].triangle.normal) > ALIGNED
                && apart.length() < height
                && normal.dot(apart).abs() > ALIGNED * apart.length()
        };
        rims.walk(None, |visit| match visit {
            Visit::Node(_, bounds) => {
                bounds.distance_squared::<f64>(middle.into()) < height * height
            }
            Visit::Item(other) => {
                found.extend(is_above(other).then_some([face, other.0]));
                true
            }
        });
    }
    found
}

/// Groups the faces afresh, so that the two of each pair are apart. The flattest joins are made
/// first.
fn parted_at(pairs: &[[u32; 2]], labels: &[u32], joins: &[Join]) -> Vec<u32> {
    /// More pairs than this are the noise of a scan.
    const MOST_PAIRS: usize = 20_000;
    if pairs.len() > MOST_PAIRS {
        return labels.to_vec();
    }
    let is_inner = |join: &&Join| labels[join.faces[0] as usize] == labels[join.faces[1] as usize];
    let mut inner: Vec<&Join> = joins.iter().filter(is_inner).collect();
    inner.sort_by(|a, b| b.cosine.total_cmp(&a.cosine));
    let mut groups = UnionFind::of(labels.len());
    // By a group's root, the faces that it must stay apart from.
    let mut shunned = HashMap::<u32, Vec<u32>>::new();
    for [own, other] in pairs.iter().flat_map(|[a, b]| [[*a, *b], [*b, *a]]) {
        shunned.entry(own).or_default().push(other);
    }
    for join in inner {
        let [a, b] = join.faces.map(|face| groups.find(face));
        if a != b
            && !shunned
                .get(&a)
                .is_some_and(|faces| faces.iter().any(|face| groups.find(*face) == b))
        {
            let both: Vec<u32> =
                [a, b].iter().filter_map(|root| shunned.remove(root)).flatten().collect();
            groups.join(a, b);
            if !both.is_empty() {
                shunned.insert(groups.find(a), both);
            }
        }
    }
    groups.into_labels()
}
