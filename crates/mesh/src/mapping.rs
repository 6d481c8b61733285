//! Gives the elements of another program's mesh the scene's materials.

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::math::{Aabb, brief, brief_point, counted};
use isograde_core::model::primitive::data::CellMesh;
use isograde_core::run;
use isograde_import::foreign::Group;
use isograde_sample::element_means::{ElementMean, element_means};
use isograde_sample::{Grid, solid_bounds};
use isograde_scene::Scene;

use crate::directions::ElementDirections;
use crate::sets::{self, Set};
use crate::solver_model::Fem;
use crate::{Element, MixedCells, VolumeMesh, values};

/// The factors between common units of length: mm and cm, inches and mm, cm and m, and so on.
const UNIT_FACTORS: [f64; 7] = [2.54, 10.0, 25.4, 1.0 / 0.0254, 100.0, 1e3, 1e6];
/// A mesh's sides are within this share of the object's, times such a factor, if it is in that
/// unit.
const ALIKE: f64 = 0.05;
/// Flat faces across a hollow put less than this share of a mesh outside the object.
const FACETING: f64 = 0.02;

/// The mesh with its fractions and its properties. If its own `groups` are given, it has those as
/// sets, and the scene's too. Fails if it lies wholly outside the object.
pub fn map(
    scene: &Scene,
    mut cells: CellMesh,
    groups: Option<Vec<Group>>,
    warnings: &mut Warnings,
) -> Result<Fem> {
    let (_stage, model) = (run::stage("mapping", 0), &*scene.model);
    let properties = values::properties(model, warnings)?;
    let means = element_means(model, &cells)?;
    let (mut starts, mut connectivity) = (vec![0], Vec::new());
    for cell in 0..cells.count() as u32 {
        connectivity.extend(cells.nodes_of(cell));
        starts.push(connectivity.len());
    }
    let column = |index: usize| means.iter().map(|mean| mean.values[index]).collect::<Vec<f32>>();
    let phases = model.phases.list.len();
    let bounds = Aabb::around(connectivity.iter().map(|node| cells.nodes[*node as usize]));
    let mesh = VolumeMesh {
        element: if cells.is_flat() { Element::Tri3 } else { Element::Tet4 },
        mixed: Some(MixedCells { starts, volumes: means.iter().map(|mean| mean.volume).collect() }),
        grid: nominal_grid(bounds, &means, cells.is_flat()),
        nodes: std::mem::take(&mut cells.nodes),
        feet: Vec::new(),
        connectivity,
        fractions: (0..phases).map(column).collect(),
        phases: Vec::new(),
        pieces: Vec::new(),
        in_curved_layer: Vec::new(),
        zones: Default::default(),
    };
    let mesh = mesh.with_materials_of(model);
    check_placement(scene, &mesh, bounds, &means, warnings)?;
    let sets = all_sets(scene, &mesh, groups, warnings)?;
    let mut sides = sets::sides(scene, &mesh);
    sides.retain(|side| sets.iter().all(|set| !set.name.eq_ignore_ascii_case(&side.name)));
    let locals: Vec<_> = (phases..phases + model.variables.len()).map(column).collect();
    let directions = ElementDirections::new(model, &mesh, &locals)?;
    Ok(Fem {
        scene: scene.clone(),
        mesh,
        sides,
        properties,
        locals,
        directions,
        sets,
        periodic: None,
    })
}

/// The scene's sets, and then the file's own. What cannot be kept is named in a warning.
fn all_sets(
    scene: &Scene,
    mesh: &VolumeMesh,
    groups: Option<Vec<Group>>,
    warnings: &mut Warnings,
) -> Result<Vec<Set>> {
    let Some(groups) = groups else { return Ok(Vec::new()) };
    let (empty, groups): (Vec<Group>, Vec<Group>) =
        groups.into_iter().partition(|own| own.nodes.is_empty() && own.elements.is_empty());
    let (mut sets, is_used) = (sets::of_scene(scene, mesh)?, mesh.used_nodes());
    sets.retain_mut(|set| {
        set.nodes.retain(|node| is_used[*node as usize]);
        let cause = if groups.iter().any(|group| group.name.eq_ignore_ascii_case(&set.name)) {
            "the mesh has one of that name"
        } else if set.nodes.is_empty() && set.elements.is_empty() {
            "it holds no node, and a mapped mesh has no faces"
        } else {
            return true;
        };
        warnings.say(
            WarningKind::NoEffect,
            format!("the scene's set `{}` is left out: {cause}", set.name),
        );
        false
    });
    if let Some(first) = empty.first() {
        let (count, name) = (counted(empty.len(), "set"), &first.name);
        let message =
            format!("{count} of the mesh, such as `{name}`, can be kept only from deck to deck");
        warnings.say(WarningKind::Incompatible, message);
    }
    sets.extend(
        groups.into_iter().map(|own| Set::new(mesh, own.name, own.nodes, own.elements, Vec::new())),
    );
    Ok(sets)
}

/// One voxel of about the elements' size.
fn nominal_grid(bounds: Aabb, means: &[ElementMean], is_flat: bool) -> Grid {
    let volume = means.iter().map(|mean| mean.volume).sum::<f64>() / means.len() as f64;
    let spacing = DVec3::splat(if is_flat { volume.sqrt() } else { volume.cbrt() });
    Grid { origin: bounds.min, spacing, counts: [1; 3], is_flat, frame: None }
}

/// Reports the elements outside the object, and a mesh that seems to be in another unit.
fn check_placement(
    scene: &Scene,
    mesh: &VolumeMesh,
    bounds: Aabb,
    means: &[ElementMean],
    warnings: &mut Warnings,
) -> Result<()> {
    let other_unit = other_unit(scene, bounds, mesh.element.is_flat());
    let outside: Vec<usize> =
        (0..means.len()).filter(|element| means[*element].inside == 0.0).collect();
    if outside.len() == means.len() {
        let spans = format!("it spans {} to {}", brief_point(bounds.min), brief_point(bounds.max));
        let help = other_unit.map_or(spans, |warning| warning.message().to_owned());
        return Err(Error::input("all of the mesh lies outside the object").help(help));
    }
    warnings.add_all(other_unit);
    let missed: f64 = means.iter().map(|mean| mean.volume * f64::from(1.0 - mean.inside)).sum();
    let share = missed / mesh.total_volume();
    if !outside.is_empty() || share > FACETING {
        let mut message =
            format!("{}% of the mesh lies outside the object", brief(100.0 * share, 2));
        if let Some(first) = outside.first() {
            message += &format!(
                ", with all of {}, as at {}",
                counted(outside.len(), "element"),
                brief_point(mesh.center(*first))
            );
        }
        let help = "an element has the mean of its part within the object, or else of the \
                    fill as it goes on outside";
        warnings.add(Warning::new(WarningKind::DoubtfulFile, message).help(help));
    }
    Ok(())
}

/// A warning if the mesh's box is the object's, but for a factor between two units.
fn other_unit(scene: &Scene, bounds: Aabb, is_flat: bool) -> Option<Warning> {
    // An endless object has no box to compare with.
    let ratios = bounds.size() / solid_bounds(scene).ok()?.size();
    let axes = if scene.is_flat() || is_flat { 2 } else { 3 };
    let fits = |factor: &f64| (0..axes).all(|axis| (ratios[axis] / factor - 1.0).abs() < ALIKE);
    let factor = UNIT_FACTORS.into_iter().flat_map(|own| [own, own.recip()]).find(fits)?;
    let (factor, units) = (brief(factor, 4), scene.units());
    let message = format!(
        "the mesh is {factor} times as large as the object, so it seems to be in another unit"
    );
    let help = format!("give the object `scale: {factor}`, or save the mesh in {units}");
    Some(Warning::new(WarningKind::DoubtfulFile, message).help(help))
}
