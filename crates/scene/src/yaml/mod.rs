//! YAML as a tree whose nodes know their place, for serde to read.
//!
//! The parser is that of `serde-saphyr`. Going through that crate's own deserializer with a span
//! on every value took more than twice as long on large scenes.

mod compose;
mod deserialize;
mod edit;
mod emit;
mod thousands;

use std::borrow::Cow;
use std::rc::Rc;

pub use compose::parse;
pub use deserialize::{LOCATED, NodeKind};
pub use edit::{Edit, edited};
pub use emit::{emit, flow, word};
use isograde_core::error::Error;

/// A scalar, a list or a mapping, with where it was written.
#[derive(Clone)]
pub struct Node<'a> {
    /// Line and column, from 1.
    pub position: (u32, u32),
    content: Content<'a>,
}

/// An alias shares its anchor's content.
#[derive(Clone)]
enum Content<'a> {
    Null,
    Text(Cow<'a, str>),
    List(Rc<[Node<'a>]>),
    /// Keys and values in turn.
    Mapping(Rc<[Node<'a>]>),
}

/// An error, and where it is once that is known.
#[derive(Debug)]
pub struct Fault {
    /// What is wrong, as yet without a file or a line.
    pub error: Error,
    /// Line and column, from 1. `None` until an enclosing node gives it one.
    pub position: Option<(u32, u32)>,
}

impl<'a> Node<'a> {
    /// A scalar's text, without quotes. Numbers are text too. `None` for a null, a list or a
    /// mapping.
    pub fn text(&self) -> Option<&str> {
        if let Content::Text(text) = &self.content { Some(text) } else { None }
    }

    /// The value of a key, if this is a mapping.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Content::Mapping(items) = &self.content else { return None };
        items
            .as_chunks()
            .0
            .iter()
            .find_map(|[name, value]| (name.text() == Some(key)).then_some(value))
    }

    /// A list's items, or a mapping's keys and values in turn.
    pub fn children(&self) -> &[Self] {
        match &self.content {
            Content::List(items) | Content::Mapping(items) => items,
            _ => &[],
        }
    }

    /// Whether the value is left out, or is `~` or `null` without quotes.
    pub fn is_null(&self) -> bool {
        matches!(self.content, Content::Null)
    }

    fn fault(&self, message: impl Into<String>) -> Fault {
        Fault { error: Error::input(message), position: Some(self.position) }
    }
}
