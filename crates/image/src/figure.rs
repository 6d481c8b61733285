//! Lays sections out side by side, to one scale, with axes, a title and a key.

use glam::DVec2;
use isograde_core::error::{Result, Warning};
use isograde_core::math::Aabb;
use isograde_scene::Scene;

use super::Plane;
use super::axes::{self, Axis, BOTTOM_MARGIN, number_label, unit_label};
use super::canvas::{Area, Canvas, LEFT, MIDDLE, TypeFace};
use super::key::ColorKey;
use super::plane::direction_label;
use super::section::{Panel, Style};

/// Room above the panels for the title and their captions, in ems.
const TOP_MARGIN: f64 = 4.2;

/// A finished picture, with its title and its legend.
pub struct Figure {
    /// The bytes of the PNG file.
    pub png: Vec<u8>,
    /// False if nothing of the object is to be seen in it.
    pub has_solid: bool,
    /// What sampling the scene warned of. A 3D view has none.
    pub warnings: Vec<Warning>,
}

/// Leaves some room around an object's own box. A scene's `bounds` are shown as they are.
pub fn framed(scene: &Scene, bounds: Aabb) -> Aabb {
    if scene.grid.bounds.is_some() {
        return bounds;
    }
    let margin =
        glam::DVec3::splat(0.04 * bounds.size().max_element().max(1e-3 * scene.model.size));
    bounds.grown(if scene.is_flat() { margin.with_z(0.0) } else { margin })
}

/// The sections through the middle of `bounds`: three, or one for a 2D scene.
pub fn mid_sections(scene: &Scene, bounds: &Aabb) -> Result<Figure> {
    let axes: &[usize] = if scene.is_flat() { &[2] } else { &[2, 1, 0] };
    let planes: Vec<Plane> = axes.iter().map(|axis| Plane::across(*axis, None)).collect();
    sections(scene, bounds, &planes, &Style::default(), if scene.is_flat() { 1000 } else { 720 })
}

/// Draws a section on each of `planes`, side by side and to one scale. There must be at least one.
/// `side` is the longest side of any section, in pixels. Fails if the style's field cannot be
/// sampled, or if the picture would not fit in memory.
pub fn sections(
    scene: &Scene,
    bounds: &Aabb,
    planes: &[Plane],
    style: &Style,
    side: u32,
) -> Result<Figure> {
    let longest = planes.iter().map(|plane| plane.window(bounds).size().truncate().max_element());
    let pixel = longest.fold(0.0, f64::max) / f64::from(side);
    let area = |plane: &Plane| plane.window(bounds).size().truncate().element_product();
    super::require_memory(planes.iter().map(area).sum::<f64>() / (pixel * pixel))?;
    let panels = planes.iter().map(|plane| Panel::sample(scene, plane, bounds, pixel, style));
    let panels = panels.collect::<Result<Vec<_>>>()?;

    let face = TypeFace::for_side(f64::from(side) * if panels.len() > 1 { 1.35 } else { 1.0 })?;
    let (em, units) = (face.em, unit_label(scene.units()));
    let map = Panel::color_map(&panels);
    let step = panels[0].contour_step(style);
    let key = match (map, style.field.as_deref().unwrap_or_default()) {
        (None, _) => ColorKey::of_materials(&scene.model.materials),
        (Some(map), name) if map.is_signed => ColorKey::Bar(map, format!("{name} ({units})")),
        (Some(map), "gradient") => ColorKey::Bar(map, "|gradient|".to_owned()),
        (Some(map), name) => ColorKey::Bar(map, name.to_owned()),
    };

    let (mut left, top) = (0.0, (TOP_MARGIN * em).ceil());
    let mut placed = Vec::new();
    for (panel, plane) in panels.iter().zip(planes) {
        let size = DVec2::from(panel.size.map(|count| count as f64));
        let [horizontal, vertical] = [0, 1].map(|axis| {
            let label = format!("{} ({units})", direction_label(panel.frame.matrix3.col(axis)));
            Axis::new(
                label,
                [panel.window.min[axis], panel.window.max[axis]],
                size[axis],
                axis == 0,
                &face,
            )
        });
        let caption = plane.caption(bounds, units);
        let overhang =
            (face.width(&caption).max(face.width(&horizontal.label)) - size.x).max(0.0) / 2.0;
        left += vertical.margin(&face).max(overhang + em).ceil();
        let area = Area { corner: DVec2::new(left, top), size };
        left +=
            size.x + (overhang.max(horizontal.widest(&face) / 2.0) + 0.4 * em).max(1.2 * em).ceil();
        placed.push((area, horizontal, vertical, caption));
    }
    let tallest = placed.iter().map(|(area, ..)| area.size.y).fold(0.0, f64::max);
    let key_size = key.size(tallest, &face);
    let size =
        DVec2::new(left + key_size.x, top + (tallest + BOTTOM_MARGIN * em).max(key_size.y + em));

    let mut canvas = Canvas::new(size, face.clone())?;
    for (panel, (area, horizontal, vertical, caption)) in panels.iter().zip(&placed) {
        canvas.paste(&panel.paint(map, step, (em / 13.0).max(1.2)), area.corner);
        axes::draw(&mut canvas, *area, horizontal, vertical);
        canvas.text(caption, area.corner + DVec2::new(area.size.x / 2.0, -0.9 * em), MIDDLE);
    }
    key.draw(&mut canvas, DVec2::new(left, top), tallest);
    let note = step.map(|step| format!("; contours every {} {units}", number_label(step)));
    draw_title(&mut canvas, &(scene.title() + &note.unwrap_or_default()), size.x);
    Ok(Figure {
        png: canvas.into_png()?,
        has_solid: panels.iter().any(Panel::has_solid),
        warnings: panels.into_iter().flat_map(|panel| panel.warnings).collect(),
    })
}

pub(super) fn draw_title(canvas: &mut Canvas, title: &str, width: f64) {
    let em = canvas.type_face.em;
    canvas.type_face.em = 1.15 * em;
    let title = canvas.type_face.fitted(title, width - 2.0 * em);
    canvas.text(&title, DVec2::new(em, 1.4 * em), LEFT);
    canvas.type_face.em = em;
}
