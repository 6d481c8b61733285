//! Builds the solid that a file of triangles encloses, or that some bodies of a 3MF or STEP make.

use std::path::Path;
use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Error, Result, WarningKind};
use isograde_core::model::primitive::{MeshSolid, Primitive, TriangleSoup};
use isograde_core::model::shape::{Operation, Shape};
use isograde_import::bodies::{self, Label};
use isograde_import::space::Space;
use isograde_import::{MeshFile, MeshReader, Unit, step, threemf};

use crate::builder::Builder;
use crate::numbers::Range;
use crate::solids::centered;
use crate::syntax::mesh::Mesh;
use crate::syntax::value::At;

/// A solid about the origin, and where its centre belongs.
struct CenteredMesh(Arc<MeshSolid>, DVec3);

/// A solid, and what a slicer cuts out of it.
type SolidWithHole = (CenteredMesh, Option<CenteredMesh>);

impl CenteredMesh {
    fn new(soup: TriangleSoup, path: &Path, name: &str) -> Result<Self> {
        let (solid, center) =
            MeshSolid::new(soup).map_err(|error| Error::reading(path, error.message()))?;
        if !solid.encloses_something() {
            let message = format!("{name} encloses nothing: it is a sheet");
            return Err(Error::input(message).help("close the surface, or give it a thickness"));
        }
        Ok(Self(Arc::new(solid), center))
    }
}

impl Builder<'_> {
    pub fn mesh(&mut self, written: &Mesh) -> Result<Shape> {
        let file = &written.file;
        let is_array = self.document.files.array(file).is_some();
        let reader = MeshReader::of(file.as_ref()).filter(|_| !is_array);
        let asked = written.space.map(Space::from);
        if matches!(reader, Some(MeshReader::Step | MeshReader::ThreeMf)) {
            self.note_space(file, None, asked);
        }
        if matches!(reader, Some(MeshReader::Step)) {
            return self.step(written);
        }
        if let Some(tolerance) = &written.tolerance {
            self.warn(
                WarningKind::NoEffect,
                self.place(tolerance).error("`tolerance` has no effect except on STEP"),
            );
        }
        if matches!(reader, Some(MeshReader::ThreeMf)) {
            return self.threemf(written);
        }
        if let Some(body) = &written.body {
            return Err(self.place(body).error("`body` is for a .3mf, .step or .stp"));
        }
        let made = self.read(file, &format!("mesh {asked:?}"), |path| {
            let mut read = match self.document.files.array(file) {
                Some(array) => MeshFile { soup: array.soup(path)?, ..MeshFile::default() },
                None => isograde_import::mesh(path)?,
            };
            asked.into_iter().for_each(|space| read.convert_to(space));
            Ok((CenteredMesh::new(read.soup, path, file)?, read.space))
        })?;
        self.note_space(file, made.1, asked);
        Ok(self.solid_shape(file, &made.0))
    }

    fn step(&mut self, written: &Mesh) -> Result<Shape> {
        let (file, scale) = (&written.file, Unit::MILLIMETRE.metres / self.metres_per_unit());
        let tolerance = written.tolerance.as_ref();
        let tolerance =
            tolerance.map(|given| self.parameters.number("tolerance", given, Range::Positive));
        let tolerance = tolerance.transpose()?.map(|tolerance| tolerance / scale);
        let purpose = format!("step {tolerance:?}");
        let assembly = self.read(file, &purpose, |path| step::Assembly::read(path, tolerance))?;
        let chosen = self.chosen(written, &assembly.labels())?;
        let made = self.read(file, &format!("{purpose} {scale} {chosen:?}"), |path| {
            let (mut soup, warnings) = assembly.surface(&chosen)?;
            soup.vertices.iter_mut().for_each(|vertex| *vertex *= scale);
            isograde_import::check_vertices(path, &soup)?;
            Ok((CenteredMesh::new(soup, path, file)?, warnings))
        })?;
        self.warn_of_file(file, &assembly.warnings);
        self.warn_of_file(file, &made.1);
        Ok(self.solid_shape(file, &made.0))
    }

    fn threemf(&mut self, written: &Mesh) -> Result<Shape> {
        let (file, metres) = (&written.file, self.metres_per_unit());
        let purpose = format!("3mf {metres}");
        let package = self.read(file, &purpose, |path| threemf::read(path, metres))?;
        self.warn_of_file(file, &package.warnings);
        let labels: Vec<&Label> = package.bodies.iter().map(|body| &body.label).collect();
        let mut chosen = self.chosen(written, &labels)?;
        if written.body.is_none() {
            let warning = package.keep_printable(&mut chosen);
            self.warn_of_file(file, warning.as_slice());
        }
        let groups = self.read(file, &format!("{purpose} {chosen:?}"), |path| {
            solids_with_holes(&package, &chosen, &|soup| CenteredMesh::new(soup, path, file))
        })?;
        let mut shapes = Vec::new();
        for (solid, hole) in groups.iter() {
            let solids = std::iter::once(solid).chain(hole);
            let operands = solids.map(|own| self.solid_shape(file, own)).collect();
            shapes.push(self.set_of(file, Operation::Difference, operands)?);
        }
        self.set_of(file, Operation::Union, shapes)
    }

    fn metres_per_unit(&self) -> f64 {
        self.document.syntax.units.unwrap_or_default().in_metres()
    }

    /// The indices of the bodies that `body` selects.
    fn chosen(&mut self, written: &Mesh, labels: &[&Label]) -> Result<Vec<usize>> {
        let body = written.body.as_ref();
        let place = body.map_or_else(|| self.place(&written.file), |body| self.place(body));
        let choice = bodies::choose(labels, body.map(|body| body.text()));
        let choice = choice.map_err(|error| error.at(place.clone()))?;
        if let Some(warning) = choice.warning {
            self.warn(WarningKind::DoubtfulFile, place.error(warning));
        }
        Ok(choice.bodies)
    }

    fn solid_shape(
        &mut self,
        file: &At<String>,
        CenteredMesh(mesh, center): &CenteredMesh,
    ) -> Shape {
        if !mesh.defects.is_empty() {
            let message =
                format!("{} is not a clean solid: {}", file.value, mesh.defects.join("; "));
            self.warn(WarningKind::DoubtfulFile, self.place(file).error(message));
        }
        centered(Primitive::Mesh(Arc::clone(mesh)), *center, false)
    }

    /// The set operation on `shapes`, or the shape itself if there is only one.
    fn set_of(
        &mut self,
        file: &At<String>,
        operation: Operation,
        mut shapes: Vec<Shape>,
    ) -> Result<Shape> {
        if shapes.len() == 1 {
            return Ok(shapes.swap_remove(0));
        }
        let place = self.place(file);
        let operands = shapes.into_iter().map(|shape| self.shapes.add(shape, place.clone()));
        Ok(Shape::Set { operation, operands: operands.collect::<Result<_>>()?, blend: None })
    }
}

/// Groups the chosen bodies of a 3MF into solids. A hole is cut only from the bodies of its own
/// item, so each item with holes is a solid of its own, and all other bodies make one more.
fn solids_with_holes(
    package: &threemf::Package,
    chosen: &[usize],
    solid: &dyn Fn(TriangleSoup) -> Result<CenteredMesh>,
) -> Result<Vec<SolidWithHole>> {
    let holes_of = |item: usize| package.holes.iter().filter(move |hole| hole.item == item);
    let mut groups = std::collections::BTreeMap::<Option<usize>, Vec<&TriangleSoup>>::new();
    for body in chosen.iter().map(|index| &package.bodies[*index]) {
        let item = holes_of(body.item).next().map(|hole| hole.item);
        groups.entry(item).or_default().push(&body.soup);
    }
    let solid_with_hole = |(item, soups): (Option<usize>, Vec<&TriangleSoup>)| {
        let holes = item.map(|item| bodies::united(holes_of(item).map(|hole| &hole.soup)));
        Ok((solid(bodies::united(soups.into_iter()))?, holes.map(solid).transpose()?))
    };
    groups.into_iter().map(solid_with_hole).collect()
}
