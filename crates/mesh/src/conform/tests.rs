//! Runs the stages one by one on small scenes, and checks the invariants after each.

use std::f64::consts::PI;

use isograde_scene::Scene;

use super::*;

/// Shapes that between them have creases, corners, interfaces, blends, thin walls and several
/// tiles.
const SOLIDS: [&str; 5] = [
    "geometry: {box: {size: [8, 6, 5]}, rotate: [10, 25, 40], shell: 0.6}",
    "materials: {a: , b: }
geometry: {difference: [{box: {size: 6}}, {cone: {from: [0, 0, -1], to: [1, 0, 4], radius: 2}}]}
fill: {base: a, layers: [{region: {sphere: {center: [2, 2, 0], radius: 2}}, fill: b}]}",
    "materials: {a: , b: }
geometry:
  union: [{box: {size: [4, 4, 1]}}, {cylinder: {radius: 1, height: 3}, fill: b}]
  blend: 0.4",
    "geometry: {intersection: [{box: {min: [0, 0, 0], max: [10, 5, 5]}},
                               {lattice: {type: octet, cell: 5, radius: 0.45}}]}",
    "geometry: {intersection: [{sphere: {radius: 4}},
                               {tpms: {type: gyroid, cell: 6, level: 0.2}}]}",
];
const PLANE: &str = "materials: {a: , b: }
geometry: {difference: [{rectangle: {size: [20, 10]}}, {circle: {radius: 2}}]}
fill: {base: a, layers: [{region: {circle: {center: [6, 4], radius: 3}}, fill: b}]}";
const CELL: &str = "geometry: {intersection: [{box: {min: [0, 0, 0], max: [6, 6, 6]}},
    {tpms: {type: gyroid, cell: 6, level: 0.1}}]}";

/// Calls `test` with a scene's domain, its targets and its checked octree.
pub fn with_octree<T>(
    text: &str,
    request: MeshRequest,
    form: MeshKind,
    test: impl FnOnce(&Domain, &MeshTargets, &Octree) -> T,
) -> T {
    let scene = Scene::parse(text).unwrap();
    let zones = if form == MeshKind::Surface { Zones::One } else { Zones::Fills };
    let domain = Domain::new(&scene, zones, request.periodic).unwrap();
    let targets = MeshTargets::new(&request, form, domain.bounds, domain.is_flat);
    let tree = Octree::new(&domain, &targets, &mut Diagnostics::new()).unwrap();
    tree.check();
    test(&domain, &targets.with_turn_for(tree.forecast.curved_elements()), &tree)
}

/// Calls `test` with a scene's checked mesh of linear elements, as it is once bound.
pub fn with_bound<T>(text: &str, request: MeshRequest, test: impl FnOnce(BoundMesh) -> T) -> T {
    with_octree(text, request, MeshKind::Linear, |domain, targets, tree| {
        test(bound(domain, targets, tree))
    })
}

fn bound<'a>(domain: &'a Domain, targets: &'a MeshTargets, tree: &Octree) -> BoundMesh<'a> {
    let cut = CutMesh::new(tree, domain, targets, &Ok).unwrap();
    cut.check(domain.is_flat);
    let bound = BoundMesh::new(cut, domain, targets);
    bound.check();
    bound
}

/// Takes a bound mesh through the next two stages, and checks it after each.
pub fn shaped(bound: BoundMesh) -> ShapedMesh {
    let simplified = SimplifiedMesh::new(bound).unwrap();
    simplified.check();
    let shaped = ShapedMesh::new(simplified).unwrap();
    shaped.check();
    shaped
}

/// The volume within the outer surface, by the divergence theorem.
pub fn volume(mesh: &BoundMesh) -> f64 {
    let (surface, draft) = (&mesh.draft.surface, &mesh.draft);
    let outer = surface.ids().filter(|id| mesh.features.patch(surface.label(*id)).zones[1] == 0);
    outer.map(|id| mesh.area_of(id).dot(draft.at(surface.cell(id)[0])) / 3.0).sum()
}

fn straddling(ShapedMesh { mesh, touching }: ShapedMesh) -> StraddlingMesh {
    let straddling =
        StraddlingMesh::new(mesh, &|mesh, since| remesh(mesh, &touching, since)).unwrap();
    straddling.check();
    straddling
}

#[test]
fn every_stage_of_linear_elements_keeps_its_invariants() {
    let periodic = MeshRequest { periodic: [true; 3], ..MeshRequest::default() };
    let plain = SOLIDS.into_iter().chain([PLANE]).map(|text| (text, MeshRequest::default()));
    for (text, request) in plain.chain([(CELL, periodic)]) {
        let error =
            with_bound(text, request, |bound| straddling(shaped(bound)).accuracy.volume_error);
        assert!(error < 0.004, "{error} in {text}");
    }
}

#[test]
fn every_stage_of_quadratic_elements_keeps_its_invariants() {
    for text in [SOLIDS[1], SOLIDS[3], PLANE] {
        with_octree(text, MeshRequest::default(), MeshKind::Quadratic, |domain, targets, tree| {
            CurvedMesh::new(shaped(bound(domain, targets, tree))).unwrap().check();
        });
    }
}

#[test]
fn every_stage_of_a_surface_keeps_its_invariants() {
    let mut most_tiles = 0;
    for text in SOLIDS {
        with_octree(text, MeshRequest::default(), MeshKind::Surface, |domain, targets, tree| {
            most_tiles = most_tiles.max(tree.tile_count());
            let cut = tiles::cut_surface(tree, domain, targets, false).unwrap().unwrap();
            cut.check(false);
            let mut decimated = DecimatedMesh::new(BoundMesh::new(cut, domain, targets)).unwrap();
            decimated.check();
            let straddling = StraddlingMesh::new(decimated.0, &DecimatedMesh::redo).unwrap();
            straddling.check();
            let untangled = UntangledMesh::new(straddling).unwrap();
            untangled.check();
            assert!(untangled.crossings.is_empty(), "{text}");
        });
    }
    assert!(most_tiles > 1, "no scene has a seam");
}

#[test]
fn a_coarse_wire_keeps_its_volume_by_straddling_and_its_flat_ends_stay_exact() {
    let wire = "geometry: {cylinder: {radius: 1, height: 60}}";
    with_bound(wire, MeshRequest::default(), |bound| {
        let shaped = shaped(bound);
        assert!(volume(&shaped.mesh) < 0.99 * 60.0 * PI);
        let StraddlingMesh { mesh, feet, .. } = straddling(shaped);
        assert!((volume(&mesh) / (60.0 * PI) - 1.0).abs() < 0.004, "{}", volume(&mesh));
        let ends = mesh.draft.nodes.iter().zip(feet).filter(|(_, foot)| foot.z.abs() == 30.0);
        assert!(
            ends.clone().count() > 10 && ends.into_iter().all(|(node, foot)| node.at.z == foot.z)
        );
    });
}
