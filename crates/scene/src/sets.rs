//! Builds the sets: each is a shape, or the interface of two materials.

use isograde_core::error::Result;
use isograde_core::model::SetExtent;

use super::builder::Builder;
use super::shapes::only_kind;
use super::syntax::shape::{ShapeKind, ShapeRef};
use super::syntax::value::Either;

impl<'d> Builder<'d> {
    pub fn all_sets(&mut self) -> Result<Vec<(String, SetExtent)>> {
        let sets = self.document.syntax.sets.0.iter();
        sets.map(|(name, written)| Ok((name.value.clone(), self.set_extent(written)?))).collect()
    }

    fn set_extent(&mut self, written: &'d ShapeRef) -> Result<SetExtent> {
        let (Either::Compound(node), place) = (&written.value, self.place(written)) else {
            return self.shape(written).map(SetExtent::Shape);
        };
        let Ok(ShapeKind::Between(names)) = only_kind(node) else {
            return self.shape(written).map(SetExtent::Shape);
        };
        if node.has_modifiers() {
            return Err(place.error("`between` takes no modifiers"));
        }
        let materials = names.iter().map(|name| self.material(name.text(), self.place(name)));
        match materials.collect::<Result<Vec<usize>>>()?[..] {
            [first, second] if first != second => Ok(SetExtent::Between([first, second])),
            _ => Err(place.error("`between` takes two different materials")),
        }
    }
}
