//! A solved part: deformed, and coloured by a result.
//!
//! Each quadratic face is drawn as small flat triangles, each with the colour of its middle.

use glam::{DAffine3, DVec2, DVec3};
use isograde_core::error::Result;
use isograde_core::math::{Aabb, brief};
use isograde_mesh::VolumeMesh;
use isograde_mesh::face::{self, FaceShape};

use super::camera::Camera;
use super::canvas::{Canvas, TypeFace};
use super::figure::draw_title;
use super::key::{ColorKey, ColorMap, ColorScale};
use super::mesh::ExposedFaces;
use super::shade::shade;
use super::view::draw_axes;

/// In pixels.
const SIZE: [usize; 2] = [1024, 768];
/// The rays across a pixel.
const SAMPLES: usize = 2;
/// The greatest displacement is shown as about this share of the object's diagonal.
const SHOWN: f64 = 0.06;
/// About so many pieces are drawn. All faces are cut alike, so that no crack opens between them.
const PIECES: usize = 400_000;

/// A solved part, ready to be drawn.
pub struct Deformed {
    /// Its surface, or its elements in 2D.
    pub faces: ExposedFaces,
    /// What the displacements are magnified by, if there are any.
    pub scale: Option<f64>,
    map: ColorMap,
    /// The mesh's nodes, as they have moved.
    nodes: Vec<DVec3>,
    is_flat: bool,
}

impl Deformed {
    /// The colours of `values` end at `greatest`, if that is given. `displacements` may be empty.
    pub fn new(
        mesh: &VolumeMesh,
        displacements: &[DVec3],
        values: &[f64],
        greatest: Option<f64>,
    ) -> Self {
        let diagonal = Aabb::around(mesh.nodes.iter().copied()).size().length();
        let furthest = displacements.iter().map(|own| own.length()).fold(0.0, f64::max);
        let scale = Some(SHOWN * diagonal / furthest).filter(|own| own.is_finite());
        let scale = scale.map(|own| brief(own, 1).parse().unwrap_or(own));
        let moved = |node: usize| {
            mesh.nodes[node] + scale.map_or(DVec3::ZERO, |own| own * displacements[node])
        };
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        let high = greatest.unwrap_or_else(|| values.iter().copied().fold(low, f64::max));
        let least_span = 1e-6 * low.abs().max(1e-30);
        let map = ColorMap { range: [low, high.max(low + least_span)], is_signed: false };
        let faces = shown_faces(mesh);
        let parts = (PIECES / faces.len()).isqrt().max(2);
        let triangles = faces.into_iter().flat_map(|nodes| {
            let shape = FaceShape::new(3, nodes.iter().map(|node| moved(*node as usize)));
            let field =
                FaceShape::new(3, nodes.iter().map(|node| DVec3::splat(values[*node as usize])));
            pieces(parts).map(move |corners| {
                let value = field.at(corners.iter().sum::<DVec2>() / 3.0).x;
                (
                    corners.map(|own| shape.at(own)),
                    map.color(value.clamp(map.range[0], map.range[1])),
                )
            })
        });
        let (faces, nodes) =
            (ExposedFaces::of_triangles(triangles), (0..mesh.nodes.len()).map(moved).collect());
        Self { faces, scale, map, nodes, is_flat: mesh.element.is_flat() }
    }

    /// The range of its colours.
    pub fn color_scale(&self) -> ColorScale {
        self.map.scale()
    }

    /// The picture as PNG, with a colour bar that has this `label`.
    pub fn figure(&self, label: &str, title: &str) -> Result<Vec<u8>> {
        let camera = match self.is_flat {
            true => Camera { azimuth: -90.0, elevation: 90.0, zoom: 1.0 },
            false => Camera::default(),
        };
        let (page, axes) = (DVec2::from(SIZE.map(|side| side as f64)), camera.axes());
        let face = TypeFace::for_side(0.8 * page.x)?;
        let (key, em) = (ColorKey::Bar(self.map, label.to_owned()), face.em);
        let legend = key.size(page.y / 2.0, &face).x + 2.0 * em;
        let seen = Aabb::around(self.nodes.iter().map(|node| axes.transpose() * *node));
        let pixel = (seen.size().truncate() / (page - DVec2::new(legend + 4.0 * em, 10.0 * em)))
            .max_element();
        let corner = seen.center().truncate() - (page - DVec2::X * legend) * pixel / 2.0;
        let spacing = pixel / SAMPLES as f64;
        let frame = DAffine3::from_mat3_translation(
            axes * spacing,
            axes * corner.extend(seen.min.z - 0.05 * seen.size().length()),
        );
        let hits = self.faces.hits(frame, SIZE.map(|side| side * SAMPLES), SAMPLES);
        let mut canvas = Canvas::new(page, face)?;
        canvas.paste(&shade(&hits, SIZE, SAMPLES), DVec2::ZERO);
        key.draw(&mut canvas, DVec2::new(page.x - legend + em, page.y / 4.0), page.y / 2.0);
        let magnified =
            self.scale.map(|own| format!(", deformed × {}", brief(own, 1))).unwrap_or_default();
        draw_title(&mut canvas, &format!("{title}{magnified}"), page.x);
        draw_axes(&mut canvas, &camera, DVec2::new(3.4 * em, page.y - 3.2 * em));
        canvas.into_png()
    }
}

/// The nodes of each triangle of the surface, or of each element in 2D.
fn shown_faces(mesh: &VolumeMesh) -> Vec<Vec<u32>> {
    if mesh.element.is_flat() {
        return (0..mesh.element_count()).map(|element| mesh.nodes_of(element).to_vec()).collect();
    }
    face::surface(mesh).into_iter().map(|face| face.nodes(mesh).collect()).collect()
}

/// The corners of the pieces of a triangle whose sides are cut into so many `parts`.
fn pieces(parts: usize) -> impl Iterator<Item = [DVec2; 3]> {
    (0..parts * parts).map(move |index| {
        let (column, row) = (index % parts, index / parts);
        let corners = [DVec2::ZERO, DVec2::X, DVec2::Y]
            .map(|own| (DVec2::new(column as f64, row as f64) + own) / parts as f64);
        // The cells past the diagonal fold back, as the pieces that point the other way.
        if column + row < parts { corners } else { corners.map(|own| 1.0 - own) }
    })
}
