//! Tells apart the ways in which each material lies.
//!
//! The fill is copied with a phase in the place of each material. Whatever works out materials'
//! fractions then works out those of the phases, and meshes follow the borders between plies.

use std::sync::Arc;

use glam::DMat3;

use super::{Orientation, is_directional};
use crate::error::Result;
use crate::model::fill::Fill;
use crate::model::material::Material;

/// Fixed axes that differ by less than this are one orientation.
const SAME_AXES: f64 = 1e-12;

/// A material that lies in one way.
#[derive(Clone)]
pub struct Phase {
    /// The material's index in the model.
    pub material: usize,
    /// Where its axes point.
    pub axes: PhaseAxes,
}

/// The axes of a phase.
#[derive(Clone)]
pub enum PhaseAxes {
    /// The same everywhere, as columns.
    Fixed(DMat3),
    /// To be worked out at each point.
    Varying(Arc<Orientation>),
}

/// All the phases of a model.
#[derive(Clone)]
pub struct Phases {
    /// The first are the materials in the scene's own axes, in their order.
    pub list: Vec<Phase>,
    /// The model's fill, with indices in `list` for those of the materials. It is `None` if the
    /// scene has no directions at all.
    pub fill: Option<Fill>,
}

struct PhaseFinder {
    list: Vec<Phase>,
    is_directional: Vec<bool>,
    has_orient: bool,
}

impl Phases {
    /// Those of so many materials without any directions.
    pub fn plain(materials: usize) -> Self {
        let plain = |material| Phase { material, axes: PhaseAxes::Fixed(DMat3::IDENTITY) };
        Self { list: (0..materials).map(plain).collect(), fill: None }
    }

    /// Finds the phases of a fill. Fails if some axes are undefined everywhere.
    pub fn of(fill: &Fill, materials: &[Material]) -> Result<Self> {
        let mut finder = PhaseFinder {
            list: Self::plain(materials.len()).list,
            is_directional: materials.iter().map(|own| is_directional(own, None)).collect(),
            has_orient: false,
        };
        let mut fill = fill.clone();
        finder.renumber(&mut fill, None)?;
        let has_directions = finder.has_orient || finder.is_directional.contains(&true);
        Ok(Self { list: finder.list, fill: has_directions.then_some(fill) })
    }

    /// The orientations that vary from point to point.
    pub fn orientations(&self) -> impl Iterator<Item = &Orientation> {
        self.list.iter().filter_map(|phase| match &phase.axes {
            PhaseAxes::Varying(orientation) => Some(&**orientation),
            PhaseAxes::Fixed(_) => None,
        })
    }
}

impl PhaseFinder {
    /// `around` has the innermost axes that hold the fill, and whether an `orient` gave them.
    fn renumber(&mut self, fill: &mut Fill, around: Option<&(PhaseAxes, bool)>) -> Result<()> {
        match fill {
            Fill::Material(material) => *material = self.phase(*material, around),
            Fill::Mix { shares, .. } => {
                shares.iter_mut().for_each(|(own, _)| *own = self.phase(*own, around));
            }
            Fill::Oriented(oriented) => {
                let orientation = &oriented.orientation;
                let varying = || PhaseAxes::Varying(Arc::new(orientation.clone()));
                let axes = orientation.fixed()?.map_or_else(varying, PhaseAxes::Fixed);
                let is_written = orientation.place.is_some();
                self.has_orient |= is_written;
                self.renumber(&mut oriented.fill, Some(&(axes, is_written)))?;
                *fill = std::mem::replace(&mut oriented.fill, Fill::Material(0));
            }
            Fill::Gradient(gradient) => {
                self.renumber(&mut gradient.from, around)?;
                self.renumber(&mut gradient.to, around)?;
            }
            Fill::Partitions { parts, .. } => {
                parts.iter_mut().try_for_each(|part| self.renumber(&mut part.fill, around))?;
            }
            Fill::Layers { base, layers } => {
                self.renumber(base, around)?;
                layers.iter_mut().try_for_each(|layer| self.renumber(&mut layer.fill, around))?;
            }
        }
        Ok(())
    }

    /// The phase of a material in these axes, which is added if it is new.
    fn phase(&mut self, material: usize, around: Option<&(PhaseAxes, bool)>) -> usize {
        let around = around.filter(|(_, is_written)| *is_written || self.is_directional[material]);
        let Some((axes, _)) = around else { return material };
        let is_same = |phase: &Phase| match (&phase.axes, axes) {
            _ if phase.material != material => false,
            (PhaseAxes::Fixed(a), PhaseAxes::Fixed(b)) => a.abs_diff_eq(*b, SAME_AXES),
            (PhaseAxes::Varying(a), PhaseAxes::Varying(b)) => Arc::ptr_eq(a, b),
            _ => false,
        };
        self.list.iter().position(is_same).unwrap_or_else(|| {
            self.list.push(Phase { material, axes: axes.clone() });
            self.list.len() - 1
        })
    }
}
