//! Builds the solid that a file of triangles encloses.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::import;
use crate::model::primitive::{MeshSolid, Primitive};
use crate::model::shape::Shape;
use crate::scene::builder::Builder;
use crate::scene::primitives::centered;
use crate::scene::syntax::mesh::Mesh;

impl Builder<'_> {
    pub fn mesh(&mut self, written: &Mesh) -> Result<Shape> {
        let file = &written.file;
        let (mesh, center) = &*self.read(file, "mesh", |path| {
            let solid = MeshSolid::new(match self.document.files.array(file) {
                Some(array) => array.soup(path)?,
                None => import::mesh(path)?.soup,
            });
            let (solid, center) = solid.map_err(|error| Error::reading(path, error.message()))?;
            if !solid.encloses_something() {
                let message = format!("{} encloses nothing: it is a sheet", file.value);
                return Err(Error::input(message).help("close the surface, or give it a thickness"));
            }
            Ok((Arc::new(solid), center))
        })?;
        if !mesh.defects.is_empty() {
            let message =
                format!("{} is not a clean solid: {}", file.value, mesh.defects.join("; "));
            self.warn(self.place(file).error(message));
        }
        Ok(centered(Primitive::Mesh(Arc::clone(mesh)), *center, false))
    }
}
