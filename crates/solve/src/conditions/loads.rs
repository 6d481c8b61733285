//! Puts the loads on faces and on the mass onto a mesh.

use glam::DVec3;
use isograde_core::error::{Place, Result};
use isograde_core::model::case::{BodyLoad, Case, FaceLoad, OnSet};

use super::faces::{self, FacePoint};
use super::placer::{Placer, means, missed};
use super::{BodyForce, Conditions};

/// Fails if a 2D model is pushed or moved out of its plane.
pub fn require_in_plane(
    placer: &Placer,
    place: &Place,
    mut along_z: impl Iterator<Item = f64>,
) -> Result<()> {
    if placer.body.section.is_some() && along_z.any(|own| own != 0.0) {
        let error = place.error("a 2D model cannot be loaded or moved along z");
        return Err(error.help("use x and y, or give it a height with `extrude`"));
    }
    Ok(())
}

impl Conditions {
    pub(super) fn add_load(&mut self, placer: &Placer, load: &OnSet<FaceLoad>) -> Result<()> {
        let (faces, mesh) = (placer.faces(load)?, placer.body.mesh);
        let (points, _) = placer.points(faces);
        let area: f64 = points.iter().map(|point| point.area).sum();
        let tractions = tractions_at(placer, &load.condition, &points, area)?;
        require_in_plane(placer, &load.place, tractions.iter().map(|own| own.z))?;
        let inward: Vec<f64> =
            points.iter().zip(&tractions).map(|(point, own)| -own.dot(point.normal)).collect();
        let forces = match &load.condition {
            FaceLoad::Pressure(formula) => {
                self.warnings.extend(missed(formula, &inward));
                self.pressures.extend(faces.iter().copied().zip(means(&points, faces, &inward)));
                &mut self.pressure_forces
            }
            FaceLoad::Traction(parts) | FaceLoad::Force(parts) => {
                let sizes: Vec<f64> = tractions.iter().map(|own| own.length()).collect();
                self.warnings.extend(parts.iter().find_map(|part| missed(part, &sizes)));
                &mut self.face_forces
            }
        };
        let count = points.len() / faces.len();
        for (at, (point, traction)) in points.iter().zip(tractions).enumerate() {
            for (node, value) in faces[at / count].nodes(mesh).zip(point.values) {
                *forces.entry(node).or_default() += traction * point.area * value;
            }
        }
        let rims: Vec<FacePoint> =
            faces.iter().flat_map(|face| faces::beside_nodes(mesh, *face)).collect();
        let keys = faces.iter().flat_map(|face| face.nodes(mesh).map(move |node| (*face, node)));
        for (key, traction) in keys.zip(tractions_at(placer, &load.condition, &rims, area)?) {
            *self.tractions.entry(key).or_default() += traction;
        }
        Ok(())
    }

    pub(super) fn add_body_load(
        &mut self,
        placer: &Placer,
        load: &BodyLoad,
        case: &Case,
    ) -> Result<()> {
        let force = match load {
            BodyLoad::Acceleration(parts) => {
                let [x, y, z] = [0, 1, 2].map(|axis| placer.element_means(&parts[axis]));
                let means = x?.into_iter().zip(y?).zip(z?).map(|((x, y), z)| DVec3::new(x, y, z));
                let means: Vec<DVec3> = means.collect();
                require_in_plane(placer, &parts[2].place, means.iter().map(|own| own.z))?;
                let sizes: Vec<f64> = means.iter().map(|own| own.length()).collect();
                self.warnings.extend(parts.iter().find_map(|part| missed(part, &sizes)));
                BodyForce::Acceleration(means)
            }
            &BodyLoad::Spin { axis, center, rate } => {
                if self.body_forces.iter().any(|own| matches!(own, BodyForce::Spin { .. })) {
                    return Err(case.place.error("a case has only one `spin`"));
                }
                let is_in_plane = axis.z == 0.0 && center.z == 0.0;
                let (is_possible, allowed) = match placer.body.section {
                    None => (true, ""),
                    Some(_) if placer.body.is_ring() => {
                        (axis.y.abs() == 1.0 && center.x == 0.0 && is_in_plane, "the y axis")
                    }
                    Some(_) => (axis.z.abs() == 1.0 || is_in_plane, "z, or a line in its plane"),
                };
                if !is_possible {
                    return Err(case
                        .place
                        .error(format!("this 2D model can spin only about {allowed}")));
                }
                BodyForce::Spin { axis, center, rate }
            }
        };
        self.body_forces.push(force);
        Ok(())
    }
}

/// The force on each unit of area at these points of a set, whose whole area is given.
fn tractions_at(
    placer: &Placer,
    load: &FaceLoad,
    points: &[FacePoint],
    area: f64,
) -> Result<Vec<DVec3>> {
    let places: Vec<DVec3> = points.iter().map(|point| point.place).collect();
    Ok(match load {
        FaceLoad::Pressure(pressure) => {
            let values = points.iter().zip(placer.fields.at(pressure, &places)?);
            values.map(|(point, value)| -value * point.normal).collect()
        }
        FaceLoad::Traction(parts) => placer.fields.vectors_at(parts, &places)?,
        FaceLoad::Force(parts) => {
            placer.fields.vectors_at(parts, &places)?.into_iter().map(|own| own / area).collect()
        }
    })
}
