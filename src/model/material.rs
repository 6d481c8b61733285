//! Materials and their colours.

use glam::DVec3;

use crate::error::Place;

pub type Rgb = [u8; 3];

pub struct Material {
    pub name: String,
    pub color: Rgb,
    pub properties: Vec<(String, f64)>,
    pub place: Place,
}

impl Material {
    pub fn property(&self, name: &str) -> Option<f64> {
        super::find(&self.properties, name).copied()
    }
}

/// Okabe and Ito's palette, which colour-blind readers can tell apart, then darker rounds of it.
pub fn default_color(index: usize) -> Rgb {
    const PALETTE: [Rgb; 8] = [
        [0x00, 0x72, 0xb2],
        [0xe6, 0x9f, 0x00],
        [0x00, 0x9e, 0x73],
        [0xcc, 0x79, 0xa7],
        [0x56, 0xb4, 0xe9],
        [0xd5, 0x5e, 0x00],
        [0xf0, 0xe4, 0x42],
        [0x99, 0x99, 0x99],
    ];
    let shade = 1.0 - 0.25 * (index / PALETTE.len() % 3) as f32;
    PALETTE[index % PALETTE.len()].map(|channel| (f32::from(channel) * shade) as u8)
}

/// The colour of a mixture, with channels from 0 to 255.
pub fn blend(materials: &[Material], fractions: impl IntoIterator<Item = f64>) -> DVec3 {
    let colors = materials.iter().map(|material| DVec3::from(material.color.map(f64::from)));
    colors.zip(fractions).map(|(color, fraction)| color * fraction).sum()
}

pub fn rgba(materials: &[Material], fractions: &[f64], is_solid: bool) -> [u8; 4] {
    let [r, g, b] = (blend(materials, fractions.iter().copied()) + 0.5).to_array().map(|c| c as u8);
    [r, g, b, if is_solid { 255 } else { 0 }]
}

/// The index of the largest fraction, the lowest on a tie.
pub fn dominant(fractions: &[f64]) -> usize {
    let indices = (0..fractions.len()).rev();
    indices.max_by(|a, b| fractions[*a].total_cmp(&fractions[*b])).unwrap_or(0)
}
