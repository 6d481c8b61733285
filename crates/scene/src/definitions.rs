//! Named things that may refer to each other in any order, but not in a cycle.

use std::collections::HashMap;

use isograde_core::error::{Error, Result};
use isograde_core::limits;

/// Works out each named value once, when it is first needed. `D` is a definition as written, and
/// `V` its value.
pub struct Definitions<'d, D, V> {
    /// What messages call an entry, such as "shape".
    what: &'static str,
    entries: HashMap<&'d str, (&'d D, Option<V>)>,
    order: Vec<&'d str>,
    /// The names whose values are being worked out, outermost first.
    open: Vec<&'d str>,
}

pub enum Lookup<'d, D, V> {
    Unknown,
    Known(V),
    /// Work the value out, then call [`Definitions::finish`].
    Begun(&'d D),
}

impl<'d, D, V: Copy> Definitions<'d, D, V> {
    pub fn new(what: &'static str, definitions: impl Iterator<Item = (&'d str, &'d D)>) -> Self {
        let entry = |(name, definition)| (name, (name, (definition, None)));
        let (order, entries) = definitions.map(entry).collect();
        Self { what, entries, order, open: Vec::new() }
    }

    pub fn names(&self) -> impl Iterator<Item = &'d str> {
        self.order.iter().copied()
    }

    /// Gives `name` a value whatever its definition says.
    pub fn set(&mut self, name: &str, value: V) -> Result<()> {
        let Some((_, slot)) = self.entries.get_mut(name) else {
            return Err(Error::unknown(self.what, name, self.names()));
        };
        *slot = Some(value);
        Ok(())
    }

    /// The value of `name` if it is known, or else its definition. Fails if that value is already
    /// being worked out, which is a cycle, or if definitions nest too deeply.
    pub fn look_up(&mut self, name: &str) -> Result<Lookup<'d, D, V>> {
        let (name, definition) = match self.entries.get_key_value(name) {
            None => return Ok(Lookup::Unknown),
            Some((_, (_, Some(value)))) => return Ok(Lookup::Known(*value)),
            Some((name, (definition, None))) => (*name, *definition),
        };
        let what = self.what;
        if let Some(start) = self.open.iter().position(|open| *open == name) {
            let members = self.open[start..].join(" → ");
            return Err(Error::input(format!(
                "{what}s refer to each other in a cycle: {members} → {name}"
            ))
            .help("define one of them without the others"));
        }
        if self.open.len() >= limits::SHAPE_DEPTH {
            let most = limits::SHAPE_DEPTH;
            return Err(Error::input(format!("{what}s are nested more than {most} deep")));
        }
        self.open.push(name);
        Ok(Lookup::Begun(definition))
    }

    /// Stores and returns the value of the innermost name that was begun.
    pub fn finish(&mut self, value: V) -> Result<V> {
        let name = self.open.pop().unwrap_or_default();
        self.set(name, value).map(|()| value)
    }
}
