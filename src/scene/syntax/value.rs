//! The small types that a scene's text is made of: numbers, vectors, names and their positions.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_saphyr::Spanned;

/// A value, and where it was written.
pub struct At<T> {
    pub value: T,
    pub line: u32,
    pub column: u32,
}

/// A number, or text: a name or an expression.
#[derive(Clone, Debug)]
pub enum Scalar {
    Number(f64),
    Text(Box<str>),
}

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

impl Scalar {
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Number(number) => number.to_string().into(),
            Self::Text(text) => Cow::Borrowed(text),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for At<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Spanned { value, defined, .. } = Spanned::deserialize(deserializer)?;
        Ok(Self { value, line: defined.line() as u32, column: defined.column() as u32 })
    }
}

/// The methods that read a [`Scalar`] and hand it to `$wrap`.
macro_rules! visit_scalars {
    ($wrap:expr) => {
        fn visit_f64<E: Error>(self, value: f64) -> Result<Self::Value, E> {
            Ok($wrap(Scalar::Number(value)))
        }
        fn visit_i64<E: Error>(self, value: i64) -> Result<Self::Value, E> {
            self.visit_f64(value as f64)
        }
        fn visit_u64<E: Error>(self, value: u64) -> Result<Self::Value, E> {
            self.visit_f64(value as f64)
        }
        fn visit_str<E: Error>(self, value: &str) -> Result<Self::Value, E> {
            Ok($wrap(Scalar::Text(value.into())))
        }
        fn visit_bool<E: Error>(self, value: bool) -> Result<Self::Value, E> {
            self.visit_str(&value.to_string())
        }
        fn visit_unit<E: Error>(self) -> Result<Self::Value, E> {
            Err(E::custom("a value is missing here"))
        }
    };
}

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader;
        impl Visitor<'_> for Reader {
            type Value = Scalar;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a single number, name or expression")
            }
            visit_scalars!(std::convert::identity);
        }
        deserializer.deserialize_any(Reader)
    }
}

impl<'de, C: Deserialize<'de>> Deserialize<'de> for Either<C> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<C>(PhantomData<C>);
        impl<'de, C: Deserialize<'de>> Visitor<'de> for Reader<C> {
            type Value = Either<C>;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a value")
            }
            visit_scalars!(Either::Scalar);
            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
                C::deserialize(SeqAccessDeserializer::new(list)).map(Either::Compound)
            }
            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                C::deserialize(MapAccessDeserializer::new(map)).map(Either::Compound)
            }
        }
        deserializer.deserialize_any(Reader(PhantomData))
    }
}

/// A mapping that is never read from a list, as serde would otherwise allow for a struct.
pub struct Mapping<T>(pub Box<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Mapping<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<T> {
            type Value = Mapping<T>;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("one value or a mapping, not a list")
            }
            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                Box::deserialize(MapAccessDeserializer::new(map)).map(Mapping)
            }
        }
        deserializer.deserialize_any(Reader(PhantomData))
    }
}

/// A value that is written as a list or as a mapping.
pub enum ListOr<M> {
    List(Vec<Number>),
    Mapping(M),
}

impl<'de, M: Deserialize<'de>> Deserialize<'de> for ListOr<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<M>(PhantomData<M>);
        impl<'de, M: Deserialize<'de>> Visitor<'de> for Reader<M> {
            type Value = ListOr<M>;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a list or a mapping")
            }
            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(list)).map(ListOr::List)
            }
            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                M::deserialize(MapAccessDeserializer::new(map)).map(ListOr::Mapping)
            }
        }
        deserializer.deserialize_any(Reader(PhantomData))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<T> {
            type Value = Named<T>;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a mapping from names to values")
            }
            fn visit_unit<E: Error>(self) -> Result<Self::Value, E> {
                Ok(Named::default())
            }
            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let mut entries = Vec::new();
                while let Some(entry) = map.next_entry()? {
                    entries.push(entry);
                }
                Ok(Named(entries))
            }
        }
        deserializer.deserialize_any(Reader(PhantomData))
    }
}

/// A schema that is written out wherever the type is used.
macro_rules! inline_schema {
    ($type:ident $(<$inner:ident>)?, |$generator:pat_param| $schema:expr) => {
        impl$(<$inner: JsonSchema>)? JsonSchema for $type$(<$inner>)? {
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
inline_schema!(Mapping<T>, |generator| generator.subschema_for::<T>());
inline_schema!(Scalar, |_| json_schema!({"type": ["number", "string"]}));
inline_schema!(Either<C>, |generator| json_schema!({
    "anyOf": [generator.subschema_for::<Scalar>(), generator.subschema_for::<C>()]
}));
inline_schema!(ListOr<M>, |generator| json_schema!({
    "anyOf": [generator.subschema_for::<Vector>(), generator.subschema_for::<M>()]
}));
inline_schema!(Named<T>, |generator| json_schema!({
    "type": ["object", "null"],
    "additionalProperties": generator.subschema_for::<T>()
}));
