//! The small types that a scene's text is made of: numbers, vectors, names and their positions.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::yaml::{LOCATED, NodeKind};

/// A value, and where it was written.
pub struct At<T> {
    pub value: T,
    pub line: u32,
    pub column: u32,
}

/// A number, a name or an expression, as it is written.
#[derive(Deserialize)]
pub struct Scalar(String);

/// A value that has a short form and a long one.
pub enum Either<C> {
    Scalar(Scalar),
    Compound(C),
}

/// A mapping from users' names, in the order written.
pub struct Named<T>(pub Vec<(At<String>, T)>);

pub type Number = At<Scalar>;
pub type Vector = At<Vec<Number>>;
/// One number for all axes, or an axis's letter; otherwise a vector.
pub type Flexible = At<Either<Vec<Number>>>;

impl<T> Deref for At<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl From<String> for Scalar {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl Scalar {
    pub fn text(&self) -> &str {
        &self.0
    }

    /// The value, if it is a plain number. YAML's `.inf` and `.nan` count as such.
    pub fn number(&self) -> Option<f64> {
        self.0.parse().ok().or_else(|| {
            self.0.to_lowercase().replacen('.', "", 1).parse().ok().filter(|v: &f64| !v.is_finite())
        })
    }
}

/// A value that is written as a list or as a mapping.
pub enum ListOr<M, I = Number> {
    List(Vec<I>),
    Mapping(M),
}

/// A value that depends on where its node is, or on what form the node has.
trait FromNode<'de>: Sized {
    fn read<A: MapAccess<'de>>(
        position: [u32; 2],
        is: impl Fn(NodeKind) -> bool,
        node: A,
    ) -> Result<Self, A::Error>;
}

struct NodeReader<T>(PhantomData<T>);

impl<'de, T: FromNode<'de>> Visitor<'de> for NodeReader<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a node of a scene")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut node: A) -> Result<T, A::Error> {
        let [line, column, kind]: [u32; 3] =
            node.next_key()?.ok_or_else(|| Error::missing_field(LOCATED))?;
        T::read([line, column], |wanted| wanted as u32 == kind, node)
    }
}

macro_rules! from_node {
    ($type:ident<$($inner:ident),*>, |$position:pat_param, $is:pat_param, $node:ident| $read:expr) => {
        impl<'de, $($inner: Deserialize<'de>),*> FromNode<'de> for $type<$($inner),*> {
            fn read<A: MapAccess<'de>>(
                $position: [u32; 2],
                $is: impl Fn(NodeKind) -> bool,
                mut $node: A,
            ) -> Result<Self, A::Error> {
                $read
            }
        }

        impl<'de, $($inner: Deserialize<'de>),*> Deserialize<'de> for $type<$($inner),*> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_tuple_struct(LOCATED, 2, NodeReader(PhantomData))
            }
        }
    };
}

from_node!(At<T>, |[line, column], _, node| Ok(Self { value: node.next_value()?, line, column }));
from_node!(Either<C>, |_, is, node| match is(NodeKind::Single) {
    true => node.next_value().map(Self::Scalar),
    false => node.next_value().map(Self::Compound),
});
from_node!(ListOr<M, I>, |_, is, node| match is(NodeKind::Mapping) {
    true => node.next_value().map(Self::Mapping),
    false => node.next_value().map(Self::List),
});

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<T> {
            type Value = Named<T>;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a mapping from names to values")
            }
            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose())
                    .collect::<Result<_, _>>()
                    .map(Named)
            }
        }
        deserializer.deserialize_map(Reader(PhantomData))
    }
}

/// A schema that is written out wherever the type is used.
macro_rules! inline_schema {
    ($type:ident $(<$($inner:ident),*>)?, |$generator:pat_param| $schema:expr) => {
        impl$(<$($inner: JsonSchema),*>)? JsonSchema for $type$(<$($inner),*>)? {
            fn inline_schema() -> bool {
                true
            }
            fn schema_name() -> Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }
            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                $schema
            }
        }
    };
}

inline_schema!(At<T>, |generator| generator.subschema_for::<T>());
inline_schema!(Scalar, |_| json_schema!({"type": ["number", "string"]}));
inline_schema!(Either<C>, |generator| json_schema!({
    "anyOf": [generator.subschema_for::<Scalar>(), generator.subschema_for::<C>()]
}));
inline_schema!(ListOr<M, I>, |generator| json_schema!({
    "anyOf": [generator.subschema_for::<Vec<I>>(), generator.subschema_for::<M>()]
}));
inline_schema!(Named<T>, |generator| json_schema!({
    "type": ["object", "null"],
    "additionalProperties": generator.subschema_for::<T>()
}));
