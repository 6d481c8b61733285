//! Plans displacements, which take a node off its surface for the sake of its elements.
//!
//! That blunts a wedge. The node keeps within the envelope of its true place, its *foot*.

use glam::DVec3;
use isograde_core::math::TangentPlanes;

use super::{Edit, Planner};
use crate::conform::bound::constraint::Constraint;
use crate::conform::draft::DraftMesh;

impl Planner<'_> {
    /// Moves a node on the surface to where its elements are best, within the envelope of its true
    /// place. It stays in the planes that bound the object's box, and unless `may_leave_planes` in
    /// all others.
    pub fn displace(
        &mut self,
        draft: &DraftMesh,
        node: u32,
        may_leave_planes: bool,
    ) -> Option<Edit> {
        /// A lesser gain in the least quality is not worth leaving the surface for.
        const GAIN: f64 = 1.03;
        const STEPS: usize = 4;
        let node = self.gather(draft, node);
        let (start, constraint) = (draft.at(node), draft.constraint(node));
        if draft.node(node).is_frozen || constraint == Constraint::Free {
            return None;
        }
        let (foot, room) = (self.foot(draft, node), self.targets.envelope);
        let normals = self.planes_at(draft, node, may_leave_planes);
        let before = self.star.score(start, 0.0)?;
        let mut best = (start, before);
        for _ in 0..STEPS {
            let Some((free, _)) = self.star.improve(best.0, best.1, normals) else { break };
            let within = foot + (free - foot).clamp_length_max(0.99 * room);
            match self.star.score(within, best.1.least) {
                Some(score) => best = (within, score),
                None => break,
            }
        }
        (best.1.least > GAIN * before.least).then_some(Edit::Displace { node, to: best.0, foot })
    }

    /// The true place that a node stands for.
    pub fn foot(&mut self, draft: &DraftMesh, node: u32) -> DVec3 {
        let (own, constraint) = (draft.node(node), draft.constraint(node));
        match own.needs_projection && constraint != Constraint::Fixed {
            true => own.at + self.geometry.step_toward(constraint, own.at).0,
            false => draft.place(node),
        }
    }

    /// An orthonormal basis of the directions in which a displaced node may not move.
    fn planes_at(&mut self, draft: &DraftMesh, node: u32, may_leave_planes: bool) -> [DVec3; 3] {
        const LEAST_SINE: f64 = 0.01;
        let (domain, p) = (self.geometry.evaluator.domain, draft.at(node));
        let mut planes = TangentPlanes::default();
        for (axis, way) in DVec3::AXES.into_iter().enumerate() {
            let ends = [domain.bounds.min[axis], domain.bounds.max[axis]]
                .into_iter()
                .zip(domain.walls[axis]);
            let is_held = ends.into_iter().any(|(end, is_wall)| {
                is_wall && (p[axis] - end).abs() <= self.targets.least_feature
            });
            if is_held || axis >= domain.axes() {
                planes.add(0.0, way, LEAST_SINE);
            }
        }
        for label in draft
            .borders(self.geometry.evaluator.domain.is_flat)
            .labels_at(node)
            .into_iter()
            .filter(|_| !may_leave_planes)
        {
            let (constraint, _) = self.geometry.features.border(label, domain.is_flat);
            if self.geometry.features.curved_tolerance(constraint).is_none() {
                planes.add(0.0, self.geometry.step_toward(constraint, p).1[0], LEAST_SINE);
            }
        }
        planes.basis
    }
}
