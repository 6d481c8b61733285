//! Splits what was imported: meshes into their stretches, and scans into their labels' borders.

use std::sync::Arc;

use glam::DVec3;
use isograde_core::math::{Aabb, Bvh};
use isograde_core::model::primitive::{BACKGROUND, Film, LabelMap, MeshSolid, Primitive, Volume};

use super::Splitter;
use crate::level_sets::Logic;
use crate::level_sets::level_set::Base;
use crate::level_sets::logic::Coverage;
use crate::level_sets::stretches::Stretches;
use crate::program::Frame;

/// The address of some data, the bits of its frame, and which part or level of it is meant.
pub(super) type SharedKey = (usize, [u64; 12], u64);

impl Splitter {
    /// What `make` gives, or gave before for the same data in the same place. So a body has the
    /// same level sets as part of the geometry and as a region, and is cut along only once.
    fn shared<T>(
        &mut self,
        data: &Arc<T>,
        frame: &Frame,
        part: u64,
        make: impl FnOnce(&mut Self) -> Logic,
    ) -> Logic {
        if !self.warps.is_empty() {
            return make(self);
        }
        let key = (Arc::as_ptr(data).addr(), frame.map.to_cols_array().map(f64::to_bits), part);
        let logic = self.shared.get(&key).cloned().unwrap_or_else(|| make(self));
        self.shared.entry(key).or_insert(logic).clone()
    }

    /// Where a mesh's field is at least `level`. Its stretches cover that surface, except near its
    /// holes, and near the edges that an offset rounds.
    pub(super) fn mesh(&mut self, frame: &Frame, mesh: &Arc<MeshSolid>, level: f64) -> Logic {
        self.shared(mesh, frame, (level + 0.0).to_bits(), |this| {
            let Stretches { list, convex, concave } =
                Stretches::of(mesh, mesh.rounding(frame.map.translation));
            let base = |facets| Base::Facets(frame.clone(), Arc::new(facets));
            let guides: Vec<u32> =
                list.into_iter().map(|facets| this.add(base(facets), level, None)).collect();
            let whole = Base::Primitive(frame.clone(), Primitive::Mesh(Arc::clone(mesh)));
            let whole = this.add(whole, level, None);
            for guide in &guides {
                this.level_sets.list[*guide as usize].parent = Some(whole);
            }
            let mut gaps = mesh.open_edges().to_vec();
            if level != 0.0 {
                gaps.extend(if level > 0.0 { concave } else { convex });
            }
            let gaps = Arc::new(Bvh::new(gaps, |ends: &[DVec3; 2]| Aabb::around(*ends)));
            let gaps = this.add(Base::Gaps(frame.clone(), gaps), level, None);
            this.guided(whole, guides, Coverage::AwayFrom(gaps))
        })
    }

    /// A film adds no solid to a mesh, which instead takes the surfaces within it as one.
    pub(super) fn film(&mut self, frame: &Frame, film: &Arc<Film>) -> Logic {
        self.shared(film, frame, 0, |this| {
            let base = Base::Primitive(frame.clone(), Primitive::Film(Arc::clone(film)));
            let level_set = this.add(base, 0.0, None);
            this.level_sets.films.push((level_set, 2.0 * film.reach / frame.stretch));
            Logic::FALSE
        })
    }

    /// Where a scan's field is at least `level`, within the faces of its grid.
    pub(super) fn volume(&mut self, frame: &Frame, volume: &Arc<Volume>, level: f64) -> Logic {
        let faces = volume.raster().faces().into_iter();
        let mut parts: Vec<_> =
            faces.map(|(outward, reach)| self.plane(frame, outward, reach)).collect();
        parts.push(match volume.label().filter(|_| level == 0.0) {
            Some((map, label, is_solid)) => {
                let inside = self.label(frame, map, label, volume);
                if is_solid { inside } else { inside.negated() }
            }
            None => self.shared(volume, frame, level.to_bits(), |this| {
                this.side(Base::Scan(frame.clone(), Arc::clone(volume)), level, None)
            }),
        });
        Logic::All(parts)
    }

    /// Where a label leads the background and each of its neighbours. Neighbours have the very
    /// same level set between them, so that no gap can open.
    fn label(&mut self, frame: &Frame, map: &Arc<LabelMap>, label: u16, volume: &Volume) -> Logic {
        let mut lead = |pair @ [first, second]: [u16; 2]| {
            self.shared(map, frame, u64::from(first) << 16 | u64::from(second), |this| {
                this.side(Base::Labels(frame.clone(), Arc::clone(map), pair), 0.0, None)
            })
        };
        let solid = lead([BACKGROUND; 2]);
        if label == BACKGROUND {
            return solid.negated();
        }
        let mut leads = |own: u16, other: u16| match own < other {
            true => lead([own, other]),
            false => lead([other, own]).negated(),
        };
        let mut parts = vec![solid];
        for other in map.neighbours(label) {
            // Where three labels meet, the cut may find each ahead of the next. Leading one that
            // leads the other counts too, so that some label always wins.
            let mut ways = vec![leads(label, other)];
            for third in
                map.neighbours(other).filter(|third| map.neighbours(label).any(|own| own == *third))
            {
                ways.push(Logic::All(vec![leads(label, third), leads(third, other)]));
            }
            parts.push(Logic::Any(ways));
        }
        // This bounds nothing. It rules the label out where the leads have no meaning.
        let near = Arc::new(volume.above(map.least_winning_indicator(label)));
        let near = self.shared(map, frame, u64::from(label) << 32, |this| {
            this.side(Base::Scan(frame.clone(), near), 0.0, None)
        });
        parts.insert(0, near);
        Logic::All(parts)
    }
}
