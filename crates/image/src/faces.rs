//! A shape's faces in colours and with their numbers, seen from two opposite sides.
//!
//! The faces are rasterized with their numbers in place of colours. Each number is then written at
//! the pixel of its face that lies farthest from any other.

use glam::{DAffine3, DVec2};
use isograde_core::error::Result;
use isograde_core::math::Aabb;
use isograde_core::model::material::default_color;
use isograde_faces::Faces;

use super::camera::Camera;
use super::canvas::{Area, BACKGROUND, Canvas, FOREGROUND, MIDDLE, TypeFace, from_bytes, to_bytes};
use super::figure::draw_title;
use super::mesh::ExposedFaces;
use super::shade::shade;
use super::trace::Hit;
use super::view::draw_axes;

/// The side of each view in pixels, and the rays across a pixel.
const SIDE: usize = 700;
const SAMPLES: usize = 2;
const RAYS: usize = SIDE * SAMPLES;

/// The picture as PNG.
pub fn numbered_faces(faces: &Faces, title: &str) -> Result<Vec<u8>> {
    let triangles = (1u32..).zip(&faces.list).flat_map(|(number, face)| {
        let [red, green, blue, _] = number.to_le_bytes();
        face.triangles.iter().map(move |own| (own.corners, from_bytes([red, green, blue])))
    });
    let exposed = ExposedFaces::of_triangles(triangles);
    let Camera { azimuth, elevation, zoom } = Camera::default();
    let elevation = if faces.is_flat { 45.0 } else { elevation };
    let cameras = [(azimuth, elevation), (azimuth + 180.0, -elevation)];
    let page = DVec2::new(2.0 * SIDE as f64, SIDE as f64);
    let mut canvas = Canvas::new(page, TypeFace::for_side(1.2 * SIDE as f64)?)?;
    for (panel, (azimuth, elevation)) in cameras.into_iter().enumerate() {
        let (camera, corner) =
            (Camera { azimuth, elevation, zoom }, DVec2::X * (panel * SIDE) as f64);
        draw_view(
            &mut canvas,
            corner,
            exposed.hits(frame(faces.bounds, &camera), [RAYS; 2], SAMPLES),
        );
        let em = canvas.type_face.em;
        draw_axes(&mut canvas, &camera, corner + DVec2::new(3.4 * em, page.y - 3.2 * em));
    }
    draw_title(&mut canvas, title, page.x);
    canvas.into_png()
}

/// Carries a column, a row and a depth into the scene, so that `bounds` fills most of a view.
fn frame(bounds: Aabb, camera: &Camera) -> DAffine3 {
    let axes = camera.axes();
    let seen = Aabb::around(bounds.corners().map(|own| axes.transpose() * (own - bounds.center())));
    let spacing = 1.12 * seen.size().truncate().max_element() / RAYS as f64;
    let corner = DVec2::splat(-spacing * RAYS as f64 / 2.0).extend(seen.min.z - 3.0 * spacing);
    DAffine3::from_mat3_translation(axes * spacing, bounds.center() + axes * corner)
}

fn draw_view(canvas: &mut Canvas, corner: DVec2, mut hits: Vec<Hit>) {
    let number =
        |&Hit { color: [red, green, blue], .. }: &Hit| u32::from_le_bytes([red, green, blue, 0]);
    let numbers: Vec<u32> = hits.iter().map(number).collect();
    let insets = insets(&numbers);
    let mut labels = std::collections::BTreeMap::<u32, usize>::new();
    for (ray, hit) in hits.iter_mut().enumerate().filter(|(ray, _)| numbers[*ray] != 0) {
        let color = from_bytes(default_color(numbers[ray] as usize - 1)).lerp(BACKGROUND, 0.35);
        hit.color = to_bytes(if insets[ray] == 0 { FOREGROUND } else { color });
        let best = labels.entry(numbers[ray]).or_insert(ray);
        *best = if insets[ray] > insets[*best] { ray } else { *best };
    }
    canvas.paste(&shade(&hits, [SIDE; 2], SAMPLES), corner);
    for (number, ray) in labels.into_iter().filter(|(_, ray)| insets[*ray] > 0) {
        let at = corner + DVec2::new((ray % RAYS) as f64, (ray / RAYS) as f64) / SAMPLES as f64;
        let (text, em) = (number.to_string(), canvas.type_face.em);
        let size = DVec2::new(canvas.type_face.width(&text) + 0.4 * em, 1.2 * em);
        canvas.fill(Area { corner: at - size / 2.0, size }, BACKGROUND);
        canvas.text(&text, at, MIDDLE);
    }
}

/// For each ray, how many steps along rows and columns it lies from the border of its face.
fn insets(numbers: &[u32]) -> Vec<u32> {
    let mut insets = vec![0; numbers.len()];
    let inner = || RAYS..numbers.len() - RAYS;
    let from = |insets: &[u32], ray: usize, others: [usize; 2]| {
        let each =
            others.map(|other| if numbers[other] == numbers[ray] { insets[other] + 1 } else { 0 });
        each[0].min(each[1])
    };
    inner().for_each(|ray| insets[ray] = from(&insets, ray, [ray - 1, ray - RAYS]));
    inner()
        .rev()
        .for_each(|ray| insets[ray] = insets[ray].min(from(&insets, ray, [ray + 1, ray + RAYS])));
    insets
}
