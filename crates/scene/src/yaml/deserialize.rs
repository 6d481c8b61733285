//! Lets serde read a tree of nodes. An error takes the position of the innermost node that has it.

use std::fmt;

use isograde_core::error::Error;
use serde::de::value::{SeqDeserializer, StrDeserializer};
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::{Content, Fault, Node};

/// A tuple struct of this name is given one entry: the node's line, column and [`NodeKind`] as
/// three numbers for the key, and the node for the value.
pub const LOCATED: &str = "Located";

/// What a node is, for the types that can be written in more than one way.
#[derive(Clone, Copy, PartialEq)]
pub enum NodeKind {
    /// A scalar, or no value at all.
    Single,
    /// A sequence, in brackets or with dashes.
    List,
    /// Keys with values, in braces or indented.
    Mapping,
}

type YamlResult<T> = Result<T, Fault>;

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self { error, position: None }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl std::error::Error for Fault {}

impl de::Error for Fault {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Error::input(message.to_string()).into()
    }

    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        Error::unknown("key", key, known.iter().copied()).into()
    }

    fn unknown_variant(value: &str, known: &'static [&'static str]) -> Self {
        Error::unknown("value", value, known.iter().copied()).into()
    }

    fn missing_field(key: &'static str) -> Self {
        Self::custom(format!("the key `{key}` is missing"))
    }
}

impl Node<'_> {
    /// Gives an error this node's position, unless a node within has given it one.
    fn placed<T>(&self, result: YamlResult<T>) -> YamlResult<T> {
        result.map_err(|fault| Fault { position: fault.position.or(Some(self.position)), ..fault })
    }

    fn expected(&self, what: &str) -> Fault {
        let found = match &self.content {
            Content::Null => {
                return self.fault(format!("a value is missing here: expected {what}"));
            }
            Content::Text(text) => format!("`{}`", text.chars().take(40).collect::<String>()),
            Content::List(_) => "a list".to_owned(),
            Content::Mapping(_) => "a mapping".to_owned(),
        };
        self.fault(format!("expected {what}, but found {found}"))
    }

    fn single(&self) -> YamlResult<&str> {
        self.text().ok_or_else(|| self.expected("a number, a name or an expression"))
    }
}

impl<'de> de::Deserializer<'de> for &Node<'_> {
    type Error = Fault;

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char bytes byte_buf unit unit_struct tuple ignored_any
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> YamlResult<V::Value> {
        match &self.content {
            Content::Null => self.placed(visitor.visit_unit()),
            Content::Text(_) => self.deserialize_str(visitor),
            Content::List(_) => self.deserialize_seq(visitor),
            Content::Mapping(_) => self.deserialize_map(visitor),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> YamlResult<V::Value> {
        self.placed(visitor.visit_str(self.single()?))
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> YamlResult<V::Value> {
        self.deserialize_str(visitor)
    }

    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> YamlResult<V::Value> {
        self.deserialize_str(visitor)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> YamlResult<V::Value> {
        let value = self.text().and_then(|text| text.to_lowercase().parse().ok());
        visitor.visit_bool(value.ok_or_else(|| self.expected("true or false"))?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> YamlResult<V::Value> {
        // A key with no value is a slip, and must not pass for one that was left out.
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> YamlResult<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> YamlResult<V::Value> {
        let Content::List(items) = &self.content else {
            return Err(self.expected("a list in [ ]"));
        };
        self.placed(visitor.visit_seq(Items(items.iter())))
    }

    /// Nothing at all is an empty mapping, as in `steel:`.
    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> YamlResult<V::Value> {
        let items = match &self.content {
            Content::Mapping(items) => &items[..],
            Content::Null => &[],
            _ => return Err(self.expected("a mapping of keys and values")),
        };
        self.placed(visitor.visit_map(Items(items.iter())))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> YamlResult<V::Value> {
        self.deserialize_map(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: usize,
        visitor: V,
    ) -> YamlResult<V::Value> {
        visitor.visit_map(Located(self))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> YamlResult<V::Value> {
        self.placed(visitor.visit_enum(StrDeserializer::new(self.single()?)))
    }
}

struct Items<'n, 'a>(std::slice::Iter<'n, Node<'a>>);

impl<'de> SeqAccess<'de> for Items<'_, '_> {
    type Error = Fault;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> YamlResult<Option<T::Value>> {
        self.0.next().map(|node| seed.deserialize(node)).transpose()
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.0.len())
    }
}

impl<'de> MapAccess<'de> for Items<'_, '_> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> YamlResult<Option<K::Value>> {
        self.next_element_seed(seed)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> YamlResult<V::Value> {
        self.next_element_seed(seed)?.ok_or_else(|| de::Error::custom("a key has no value"))
    }
}

struct Located<'n, 'a>(&'n Node<'a>);

impl<'de> MapAccess<'de> for Located<'_, '_> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> YamlResult<Option<K::Value>> {
        let kind = match self.0.content {
            Content::Null | Content::Text(_) => NodeKind::Single,
            Content::List(_) => NodeKind::List,
            Content::Mapping(_) => NodeKind::Mapping,
        };
        let (line, column) = self.0.position;
        seed.deserialize(SeqDeserializer::new([line, column, kind as u32].into_iter())).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> YamlResult<V::Value> {
        seed.deserialize(self.0)
    }
}
