//! Cuts a mesh's polygons into triangles.

use glam::DVec3;

/// Triangulates a polygon of at least three corners by ear clipping, as indices into `outline` with
/// the polygon's winding. A degenerate polygon becomes a fan.
///
/// The cuts do not depend on where the outline starts or which way it runs, so two bodies that
/// share a face get the same triangles for it.
pub fn triangles(outline: &[DVec3]) -> Vec<[usize; 3]> {
    let count = outline.len();
    let key = |at: usize| outline[at % count].to_array().map(f64::to_bits);
    let first = (0..count).min_by_key(|at| key(*at)).unwrap_or(0);
    let is_reversed = key(first + 1) > key(first + count - 1);
    let original = |step: usize| (first + if is_reversed { count - step } else { step }) % count;
    let corners: Vec<[f64; 3]> = (0..count).map(|step| outline[original(step)].into()).collect();

    let (mut flat, mut order) = (Vec::new(), Vec::<usize>::new());
    let is_finite = outline.iter().all(|corner| corner.is_finite());
    if is_finite && earcut::utils3d::project3d_to_2d(&corners, count, &mut flat) {
        earcut::Earcut::new().earcut(flat, &[], &mut order);
    }
    // Ear clipping drops corners that are in line, which would open the mesh.
    if order.len() != 3 * (count - 2) {
        order = (2..count).flat_map(|last| [0, last - 1, last]).collect();
    }
    let (triples, _) = order.as_chunks::<3>();
    let turned = triples.iter().map(|&[a, b, c]| if is_reversed { [a, c, b] } else { [a, b, c] });
    turned.map(|triple| triple.map(original)).collect()
}
