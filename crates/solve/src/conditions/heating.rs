//! Puts temperatures, fluxes and convection onto a mesh.

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::{UnionFind, brief, brief_point};
use isograde_core::model::case::{Case, FaceHeat, OnSet};
use isograde_core::model::expression::Formula;

use super::placer::{Placer, means, missed};
use super::{Conditions, Film, supports};
use crate::body::Body;

impl Conditions {
    pub(super) fn add_heat(
        &mut self,
        placer: &Placer,
        index: usize,
        heat: &OnSet<FaceHeat>,
    ) -> Result<()> {
        let (coefficient, driver) = match &heat.condition {
            FaceHeat::Temperature(value) => {
                return self.hold_temperature(placer, (index, heat), value);
            }
            FaceHeat::Flux(flux) => (None, flux),
            FaceHeat::Convection { coefficient, ambient } => (Some(coefficient), ambient),
        };
        let faces = placer.faces(heat)?;
        let (mut points, places) = placer.points(faces);
        let (values, count) = (placer.fields.at(driver, &places)?, points.len() / faces.len());
        let drivers = means(&points, faces, &values);
        if let Some(formula) = coefficient {
            let coefficients = placer.fields.at(formula, &places)?;
            if let Some(at) = coefficients.iter().position(|own| *own < 0.0) {
                return Err(formula
                    .place
                    .error(format!("`convection` is negative at {}", brief_point(places[at])))
                    .help("to cool, give a positive coefficient and a lower `ambient`"));
            }
            let on_faces = means(&points, faces, &coefficients).into_iter().zip(drivers);
            points.iter_mut().zip(coefficients).for_each(|(point, own)| point.area *= own);
            for ((face, points), (coefficient, ambient)) in
                faces.iter().zip(points.chunks(count)).zip(on_faces)
            {
                self.films.push(Film {
                    face: *face,
                    coefficient,
                    ambient,
                    points: points.to_vec(),
                });
            }
        } else {
            self.warnings.extend(missed(driver, &values));
            self.fluxes.extend(faces.iter().copied().zip(drivers));
        }
        for (at, (point, driver)) in points.iter().zip(values).enumerate() {
            for (node, value) in faces[at / count].nodes(placer.body.mesh).zip(point.values) {
                *self.node_heats.entry(node).or_default() += driver * point.area * value;
            }
        }
        Ok(())
    }

    /// Two temperatures may meet along an edge, which then has their mean. They may not share a face
    /// or an element.
    fn hold_temperature(
        &mut self,
        placer: &Placer,
        (index, heat): (usize, &OnSet<FaceHeat>),
        value: &Formula,
    ) -> Result<()> {
        let (nodes, faces) = placer.members(heat)?;
        let places: Vec<DVec3> = nodes.iter().map(|node| placer.nodes()[*node as usize]).collect();
        let mut clashes = BTreeMap::new();
        for (node, value) in nodes.iter().zip(placer.fields.at(value, &places)?) {
            let (own, _) = self.temperatures.entry(*node).or_insert((value, index));
            if (*own - value).abs() > supports::AGREEMENT * value.abs().max(own.abs()) {
                clashes.insert(*node, [*own, value]);
                *own = own.midpoint(value);
            }
        }
        let mesh = placer.body.mesh;
        let is_clash = |node: u32| clashes.contains_key(&node);
        let is_shared = faces.is_empty()
            || faces.iter().any(|face| face.nodes(mesh).all(is_clash))
            || mesh
                .connectivity
                .chunks(mesh.element.nodes())
                .any(|own| own.iter().copied().all(is_clash));
        let Some(&node) = clashes.keys().next().filter(|_| is_shared) else { return Ok(()) };
        let ([first, second], place) =
            (clashes[&node].map(|own| brief(own, 6)), brief_point(mesh.nodes[node as usize]));
        Err(heat
            .place
            .error(format!("the temperature at {place} is held at both {first} and {second}"))
            .help("give each face only one `temperature`"))
    }

    pub(super) fn require_temperature(&self, body: Body, case: &Case) -> Result<()> {
        let (mesh, mut groups) = (body.mesh, UnionFind::of(body.mesh.nodes.len()));
        for nodes in (0..mesh.element_count()).map(|element| mesh.nodes_of(element)) {
            nodes[1..].iter().for_each(|node| groups.join(nodes[0], *node));
        }
        let (labels, mut is_set) = (groups.into_labels(), vec![false; mesh.nodes.len()]);
        let cooled = self
            .films
            .iter()
            .filter(|film| film.coefficient > 0.0)
            .flat_map(|film| film.face.nodes(mesh));
        cooled
            .chain(self.temperatures.keys().copied())
            .for_each(|node| is_set[labels[node as usize] as usize] = true);
        let Some(node) = labels.iter().position(|label| !is_set[*label as usize]) else {
            return Ok(());
        };
        let message = format!(
            "nothing sets the temperature of the piece at {}",
            brief_point(mesh.nodes[node])
        );
        Err(case.place.error(message).help("give it a `temperature` or a `convection`"))
    }
}
