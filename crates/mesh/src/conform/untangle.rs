//! The last stage of a surface: the triangles that cross are found and parted.
//!
//! No edit makes neighbouring triangles cross, but some may cross a narrow gap. Their nodes first
//! go back onto the true surface. Unless a collapse or a flip then parts them, they are split: the
//! true surfaces are apart, so closer triangles are too.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::{Aabb, Bvh, Visit};
use isograde_core::{parallel, run};

use super::bound::BoundMesh;
use super::edit::tangles::PlacedTriangle;
use super::straddle::{Accuracy, StraddlingMesh};

/// Each round quarters the sag. What is left after these is where surfaces touch.
const MOST_ROUNDS: usize = 20;
/// Crossings that multiply by this are along a line of contact, and splitting will not end them.
const MOST_GROWTH: usize = 16;
/// The triangles that have changed are searched in groups of at most this many.
const GROUP: usize = 1 << 14;

/// A surface that crosses itself only where the true surfaces touch.
pub struct UntangledMesh<'a> {
    pub mesh: BoundMesh<'a>,
    /// The centre of each triangle that still crosses another.
    pub crossings: Vec<DVec3>,
    pub accuracy: Accuracy,
}

impl<'a> UntangledMesh<'a> {
    pub fn new(
        StraddlingMesh { mut mesh, mut feet, accuracy }: StraddlingMesh<'a>,
    ) -> Result<Self> {
        let _stage = run::stage("parting triangles that cross", 0);
        let mut crossing = crossing_triangles(&mesh, 0)?;
        let most = MOST_GROWTH * crossing.len();
        for _ in 0..MOST_ROUNDS {
            if crossing.is_empty() || crossing.len() > most {
                break;
            }
            mesh.draft.clock += 1;
            let since = mesh.draft.clock;
            if !put_back(&mut mesh, &crossing, &mut feet) {
                part(&mut mesh, &crossing)?;
            }
            crossing = crossing_triangles(&mesh, since)?;
        }
        let crossings =
            crossing.iter().map(|id| mesh.draft.middle(mesh.draft.surface.nodes(*id))).collect();
        Ok(Self { mesh, crossings, accuracy })
    }

    #[cfg(test)]
    pub fn check(&self) {
        self.mesh.check();
        assert_eq!(crossing_triangles(&self.mesh, 0).unwrap().len(), self.crossings.len());
    }
}

/// Marks the nodes of these triangles as changed, and returns whether any stood off the surface.
fn put_back(mesh: &mut BoundMesh, triangles: &[u32], feet: &mut [DVec3]) -> bool {
    let mut has_moved = false;
    for id in triangles {
        for node in mesh.draft.surface.cell(*id).into_iter().take(3) {
            mesh.draft.touch(node);
            let foot = feet.get_mut(node as usize).map(|foot| std::mem::replace(foot, DVec3::NAN));
            if let Some(foot) = foot.filter(|foot| foot.is_finite() && *foot != mesh.draft.at(node))
            {
                for (image, shift) in mesh.draft.node_images(node) {
                    mesh.draft.node_mut(image).at = foot + shift;
                    mesh.draft.touch(image);
                }
                has_moved = true;
            }
        }
    }
    has_moved
}

/// Collapses or flips the sides of triangles that cross, or failing that splits them.
fn part(mesh: &mut BoundMesh, crossing: &[u32]) -> Result<()> {
    let (least, mut editor) = (mesh.targets.least_feature, mesh.editor());
    let sides: Vec<_> = crossing.iter().flat_map(|id| editor.draft.surface.edges_of(*id)).collect();
    if editor.sweep(&sides, &|planner, draft, edge| planner.disentangle(draft, edge))? == 0 {
        let mut edges: Vec<[u32; 2]> =
            crossing.iter().map(|id| editor.draft.longest_edge(*id).0).collect();
        edges.extend(crossing.iter().map(|id| super::fit::worst_edge(&mut editor, *id)));
        edges.retain(|[a, b]| editor.draft.at(*a).distance(editor.draft.at(*b)) > least);
        editor.split_all(&edges)?;
    }
    Ok(())
}

/// The triangles that cross another, among the pairs in which one has changed `since` that time.
fn crossing_triangles(mesh: &BoundMesh, since: u32) -> Result<Vec<u32>> {
    let (draft, surface) = (&mesh.draft, &mesh.draft.surface);
    let is_changed =
        |id: &u32| surface.nodes(*id).iter().any(|node| draft.node(*node).changed >= since);
    let bounds = |id: &u32| Aabb::around(draft.corners::<3>(surface.cell(*id)));
    // Runs of triangles lie close together, so the runs' boxes spare most of a tree over them all.
    const RUN: usize = 64;
    let runs = parallel::map(surface.end().div_ceil(RUN), |run| {
        let ids = (run * RUN..surface.end().min((run + 1) * RUN)).map(|id| id as u32);
        ids.filter(|id| surface.is_live(*id)).map(|id| bounds(&id)).fold(Aabb::EMPTY, Aabb::hull)
    });
    let changed: Vec<u32> = surface.ids().filter(is_changed).collect();
    let found = parallel::try_tasks(changed.chunks(GROUP), |group| {
        run::checkpoint()?;
        let own = group.iter().map(|id| (*id, PlacedTriangle::of(draft, *id)));
        let tree = Bvh::new(own.collect(), |(_, triangle)| triangle.bounds);
        let near = (0..runs.len()).filter(|run| is_near(&tree, &runs[*run]));
        let near =
            near.flat_map(|run| run * RUN..surface.end().min((run + 1) * RUN)).map(|id| id as u32);
        let mut found = Vec::new();
        // A pair of changed triangles is left to the group of the lesser.
        for id in near.filter(|id| surface.is_live(*id) && (*id > group[0] || !is_changed(id))) {
            let (other, is_other_changed) = (PlacedTriangle::of(draft, id), is_changed(&id));
            tree.walk(None, |visit| match visit {
                Visit::Node(_, bounds) => bounds.touches(&other.bounds),
                Visit::Item((own, triangle)) => {
                    if (*own < id || !is_other_changed)
                        && triangle.crosses(&other, &mesh.features, mesh.domain.noise)
                    {
                        found.extend([*own, id]);
                    }
                    true
                }
            });
        }
        Ok(found)
    });
    let mut found = found?.concat();
    found.sort_unstable();
    found.dedup();
    Ok(found)
}

/// Whether a box touches that of any item.
fn is_near(tree: &Bvh<(u32, PlacedTriangle)>, around: &Aabb) -> bool {
    let mut is_found = false;
    tree.walk(None, |visit| match visit {
        Visit::Node(_, bounds) => !is_found && bounds.touches(around),
        Visit::Item(_) => {
            is_found = true;
            true
        }
    });
    is_found
}
