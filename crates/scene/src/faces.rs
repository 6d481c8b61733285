//! Builds a `face`, by finding the faces of a shape and picking some of them.

use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Error, Place, Result, WarningKind};
use isograde_core::math::{Aabb, counted};
use isograde_core::model::primitive::{Film, Primitive, Triangle};
use isograde_core::model::shape::{Shape, ShapeId, Shapes};
use isograde_core::model::warp::Warp;
use isograde_core::model::{SARDF_SHARE, bounds, find, operator::Family};
use isograde_eval::Program;
use isograde_faces::Faces;

use super::builder::{self, Builder};
use super::numbers::Range;
use super::solids::centered;
use super::syntax::shape::Face;
use super::syntax::value::{At, Either, Flexible, Number};
use super::{GridRequest, Scene};

/// How far a face may be from the shape's surface through rounding, as a share of its size. A file
/// of six digits moves a vertex by as much.
const ROUNDING: f64 = 1e-5;

impl Scene {
    /// The faces of the shape with this name, or else of the object.
    #[doc(hidden)]
    pub fn faces(&self, name: Option<&str>) -> Result<Faces> {
        let model = &*self.model;
        let shape = match name.filter(|name| *name != "geometry") {
            Some(name) => *find(&model.named, name).ok_or_else(|| {
                let known = model.named.iter().map(|(name, _)| name.as_str());
                Error::unknown("shape", name, known.chain(["geometry"]))
            })?,
            None => model.geometry,
        };
        model.with_room(|| of_shape(&model.shapes, shape, model.family, self.grid.bounds))
    }
}

/// The object's size need not be known yet, so the default SARDF radius follows this shape's.
fn of_shape(shapes: &Shapes, shape: ShapeId, family: Family, clip: Option<Aabb>) -> Result<Faces> {
    let size = builder::size(shapes, shape, clip);
    let bounds = bounds::of_solid(shapes, shape, family, SARDF_SHARE * size);
    Faces::of(Program::of_shape(shapes, shape, family, size), bounds, clip, shapes.is_flat(shape))
}

impl<'d> Builder<'d> {
    pub fn face(&mut self, written: &'d Face, place: &Place) -> Result<Shape> {
        let shape = self.shape(&written.of)?;
        self.shared.built_from.push(shape);
        let faces = self.faces_of(shape).map_err(|error| error.at(self.place(&written.of)))?;
        let mut picked = match (&written.near, &written.numbers) {
            (Some(points), None) => self.nearest_faces(&faces, points)?,
            (None, Some(numbers)) => self.numbered_faces(&faces, numbers)?,
            _ => return Err(Error::input("a face needs `near` or `numbers`, not both")),
        };
        picked.sort_unstable();
        picked.dedup();
        let all = || picked.iter().flat_map(|face| &faces.list[*face].triangles);
        if all().next().is_none() {
            return Err(Error::input("this picks no face, since its list is empty"));
        }
        let center = Aabb::around(all().flat_map(|own| own.corners)).center();
        let triangles = all().filter_map(|own| Triangle::new(own.corners.map(|p| p - center)));
        let sag = picked.iter().map(|face| faces.list[*face].sag).fold(0.0, f64::max);
        let film = Film::face(
            triangles.collect(),
            1.5 * sag + ROUNDING * faces.bounds.size().length(),
            faces.seams(&picked, center),
        );
        let face = centered(Primitive::Film(Arc::new(film)), center, faces.is_flat);
        if !faces.is_flat {
            return Ok(face);
        }
        Ok(Shape::Warped(self.shapes.add(face, place.clone())?, Warp::Flatten))
    }

    fn faces_of(&mut self, shape: ShapeId) -> Result<Arc<Faces>> {
        if let Some(known) = self.faces.get(&shape) {
            return Ok(Arc::clone(known));
        }
        let clip = GridRequest::of(&self.document.syntax, self.parameters)?.bounds;
        let family = self.scene_family()?;
        let faces = Arc::new(of_shape(&self.shapes, shape, family, clip)?);
        self.faces.insert(shape, Arc::clone(&faces));
        Ok(faces)
    }

    /// `written` is one point, or a list of them.
    fn nearest_faces(&mut self, faces: &Faces, written: &At<Vec<Flexible>>) -> Result<Vec<usize>> {
        let coordinates = |point: &Flexible| match &point.value {
            Either::Scalar(own) => Ok(vec![self.parameters.constant(point, own)?]),
            Either::Compound(own) => {
                own.iter().map(|own| self.parameters.quantity("near", own)).collect()
            }
        };
        let mut points = Vec::new();
        for item in written.iter() {
            points.push((coordinates(item)?, self.place(item)));
        }
        if written.iter().all(|item| matches!(item.value, Either::Scalar(_))) {
            points =
                vec![(points.into_iter().flat_map(|(own, _)| own).collect(), self.place(written))];
        }
        let nearest = |(point, place): (Vec<f64>, Place)| {
            let point = match point[..] {
                [x, y] => DVec3::new(x, y, 0.0),
                [x, y, z] => DVec3::new(x, y, z),
                _ => {
                    return Err(place
                        .error("`near` is a point of 2 or 3 numbers, or a list of such points"));
                }
            };
            let face = faces.nearest(point).map_err(|error| error.at(place.clone()))?;
            if let Some(doubt) = faces.doubt(point, face) {
                self.warn(WarningKind::DoubtfulScene, doubt.at(place));
            }
            Ok(face)
        };
        points.into_iter().map(nearest).collect()
    }

    fn numbered_faces(&self, faces: &Faces, written: &Flexible) -> Result<Vec<usize>> {
        let count = |own: &Number| {
            Ok((self.parameters.number("numbers", own, Range::Count)?, self.place(own)))
        };
        let numbers = match &written.value {
            Either::Compound(list) => list.iter().map(count).collect::<Result<_>>()?,
            Either::Scalar(own) => {
                let number = self.parameters.constant(written, own)?;
                vec![(
                    Range::Count.check(number, "numbers", || self.place(written))?,
                    self.place(written),
                )]
            }
        };
        let index = |(number, place): (f64, Place)| {
            let message = format!(
                "there is no face {number}: the shape has {}",
                counted(faces.list.len(), "face")
            );
            let index = (number as usize).checked_sub(1).filter(|own| *own < faces.list.len());
            index.ok_or_else(|| place.error(message).help("`isograde faces --shape` lists them"))
        };
        numbers.into_iter().map(index).collect()
    }
}
