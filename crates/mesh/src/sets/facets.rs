//! The facets of the imported meshes that a shape is made of, in the scene's space.
//!
//! An imported face is only as exact as its facets, so a set must allow for them.

use glam::{DAffine3, DVec3};
use isograde_core::math::{Aabb, Bvh, Visit};
use isograde_core::model::Model;
use isograde_core::model::primitive::{MeshSolid, Primitive};
use isograde_core::model::shape::{Shape, ShapeId};

/// A file of six digits moves a vertex by up to this share of the mesh's diagonal.
const ROUNDING: f64 = 1e-5;
/// No facet sags by more than this share of the diagonal. Those of a disc of twelve sides do by
/// 1.2%.
const MOST_SAG: f64 = 0.015;

/// The imported meshes within a shape, indexed by their boxes. Those that are twisted, tapered or
/// bent are left out.
pub struct Imports<'a>(Bvh<Import<'a>>);

#[derive(Clone)]
struct Import<'a> {
    mesh: &'a MeshSolid,
    placement: DAffine3,
    bounds: Aabb,
}

/// One triangle of an imported mesh, placed in the scene.
pub struct ImportedFacet {
    pub corners: [DVec3; 3],
    /// The diagonal of its mesh's box.
    pub span: f64,
    /// How far the digits of its file may have moved it.
    pub rounding: f64,
}

impl<'a> Imports<'a> {
    pub fn of(model: &'a Model, shape: ShapeId) -> Self {
        let (mut found, mut pending) = (Vec::new(), vec![(shape, DAffine3::IDENTITY)]);
        while let Some((id, outer)) = pending.pop() {
            match &model.shapes[id] {
                Shape::Primitive { primitive: Primitive::Mesh(mesh), placement, .. } => {
                    let placement = outer * *placement;
                    let bounds = mesh.bounds().placed(&placement);
                    found.push(Import { mesh, placement, bounds });
                }
                Shape::Placed { shape, placement, .. } => {
                    pending.push((*shape, outer * *placement))
                }
                Shape::Repeated(shape, repeat) => {
                    pending.extend(repeat.placements().map(|copy| (*shape, outer * copy)));
                }
                Shape::Warped(..) => {}
                other => pending.extend(other.children().map(|child| (child, outer))),
            }
        }
        Self(Bvh::new(found, |import| import.bounds.grown(DVec3::splat(import.rounding()))))
    }

    /// The most that the digits of any file may have moved a vertex.
    pub fn rounding(&self) -> f64 {
        self.0.items.iter().map(Import::rounding).fold(0.0, f64::max)
    }

    /// The most that any facet is taken to sag.
    pub fn most_sag(&self) -> f64 {
        self.rounding() * (MOST_SAG / ROUNDING)
    }

    /// A facet that the point lies on.
    pub fn facet_at(&self, p: DVec3) -> Option<ImportedFacet> {
        let mut found = None;
        self.0.walk(None, |visit| match visit {
            Visit::Node(_, bounds) => found.is_none() && bounds.contains(p),
            Visit::Item(import) => {
                found = found.take().or_else(|| import.facet_at(p));
                true
            }
        });
        found
    }
}

impl Import<'_> {
    fn rounding(&self) -> f64 {
        ROUNDING * self.bounds.size().length()
    }

    fn facet_at(&self, p: DVec3) -> Option<ImportedFacet> {
        let (span, rounding) = (self.bounds.size().length(), self.rounding());
        let reach = rounding * self.mesh.bounds().size().length() / span;
        let local = self.placement.inverse().transform_point3(p);
        let corners = self.mesh.nearest_face(local, reach)?.corners;
        let corners = corners.map(|corner| self.placement.transform_point3(corner));
        Some(ImportedFacet { corners, span, rounding })
    }
}
