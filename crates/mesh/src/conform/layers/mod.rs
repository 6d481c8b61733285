//! Flat elements in thin layers.
//!
//! A level set that runs close beside another is a *follower*. The object is first meshed without
//! its followers, so with elements of the usual size, and a thin wall is made thick for that
//! ([`followers`]). That mesh is then sliced along them, and what is void is dropped ([`slice`]).
//! Last, the slices' nodes near each node of the surface are drawn into one column, which leaves
//! prisms of three tetrahedra each ([`columns`]), and the result is judged ([`fit`]).
//!
//! Slicing is done in each element's own coordinates, where a follower is taken as a plane. The
//! slices of a curved element are therefore curved alike, and none folds however thin it is.

mod columns;
mod fit;
mod followers;
mod polytope;
mod prepare;
mod slice;
mod sliced_mesh;

use isograde_core::error::Result;
use isograde_core::run;

pub use self::fit::LayerFit;
pub use self::followers::{Followers, thin_layer_hint};
pub use self::prepare::prepare;
use self::sliced_mesh::SlicedMesh;
use super::bound::BoundMesh;
use super::output::Elements;
use super::quadratic::Midsides;

/// A finished mesh with its thin layers.
pub struct LayeredMesh {
    pub elements: Elements,
    /// For each element, the element of the first mesh that it is, or `None` if it is a slice.
    pub wholes: Vec<Option<usize>>,
    pub fit: LayerFit,
}

impl LayeredMesh {
    /// Slices a mesh that was made without its `followers`. `feet` are as for
    /// [`BoundMesh::into_elements`].
    pub fn new(
        mut mesh: BoundMesh,
        (midsides, feet): (Option<Midsides>, &[glam::DVec3]),
        followers: &Followers,
    ) -> Result<Self> {
        let _stage = run::stage("slicing the layers", 0);
        mesh.flatten();
        let mut sliced = SlicedMesh::new(&mesh, midsides.as_ref(), feet);
        slice::slice(&mut sliced, followers)?;
        columns::straighten(&mut sliced, followers)?;
        Ok(sliced.finish())
    }
}
