//! Changes some values in a YAML text, and leaves its comments and its layout as they are.
//!
//! The parser says where each value lies, whatever its style. A value that aliases repeat must not
//! change in their places too, so those aliases are written out first.

use std::collections::HashMap;
use std::ops::Range;

use granit_parser::{Event, ScalarStyle, StructureStyle};
use isograde_core::error::Error;
use serde_json::Value;

use super::{Fault, Node, compose};

/// A change to one node of the text.
pub struct Edit {
    position: (u32, u32),
    kind: EditKind,
}

enum EditKind {
    /// The YAML that takes a scalar's place.
    Replace(String),
    /// The YAML that takes a mapping's place.
    ReplaceMapping(String),
    /// Entries that go before those of a mapping.
    Prepend(Vec<String>),
    /// Entries for a mapping that is written as nothing.
    Fill(Vec<String>),
}

/// The parser's events, each with its place.
struct TokenStream<'a> {
    text: &'a str,
    tokens: Vec<Token<'a>>,
    /// By anchor, the tokens of its node.
    anchored: HashMap<usize, Range<usize>>,
}

struct Token<'a> {
    event: Event<'a>,
    position: (u32, u32),
    bytes: Range<usize>,
}

/// Bytes of the text, and what replaces them.
type Splice = (Range<usize>, String);

impl Edit {
    /// Puts `yaml` in the place of a scalar. It is inserted as it is, so it must have any quotes
    /// that it needs.
    pub fn replace(scalar: &Node, yaml: String) -> Self {
        Self { position: scalar.position, kind: EditKind::Replace(yaml) }
    }

    /// Puts `yaml`, which is one line, in the place of a mapping and of any comments within it.
    pub fn replace_mapping(mapping: &Node, yaml: String) -> Self {
        Self { position: mapping.position, kind: EditKind::ReplaceMapping(yaml) }
    }

    /// Inserts any `entries` under a key of the `root`, which is added if it is missing.
    pub fn add_to_section(root: &Node, key: &str, entries: Vec<String>) -> Option<Self> {
        (!entries.is_empty()).then(|| match root.get(key) {
            Some(section) => Self::prepend(section, entries),
            None => Self::prepend(root, vec![format!("{key}: {{{}}}", entries.join(", "))]),
        })
    }

    /// Inserts entries at the start of a mapping, which may be empty or null. Each is `key: value`
    /// on one line.
    pub fn prepend(mapping: &Node, entries: Vec<String>) -> Self {
        let kind =
            if mapping.is_null() { EditKind::Fill(entries) } else { EditKind::Prepend(entries) };
        Self { position: mapping.position, kind }
    }

    /// Whether `event` is of the kind that this edit changes. A block mapping starts where its
    /// first key does, so the position alone is not enough.
    fn suits(&self, event: &Event) -> bool {
        match (&self.kind, event) {
            (EditKind::Replace(_), Event::Scalar { .. }) => !is_omitted(event),
            (EditKind::Fill(_), Event::Scalar { .. }) => true,
            (EditKind::Prepend(_) | EditKind::ReplaceMapping(_), Event::MappingStart { .. }) => {
                true
            }
            _ => false,
        }
    }
}

/// The text with the edits that `plan` finds in its tree. `plan` is asked again if aliases had to
/// be written out. Fails if the text is invalid, or an edit does not suit its node.
pub fn edited(text: &str, plan: impl Fn(&Node) -> Vec<Edit>) -> Result<String, Fault> {
    let mut text = text.to_owned();
    loop {
        let edits = plan(&compose::parse(&text, 0)?);
        let stream = TokenStream::of(&text)?;
        let targets = stream.targets(&edits)?;
        let copies = stream.aliases_of(&targets);
        if copies.is_empty() {
            let splices = targets.iter().zip(&edits).map(|(at, edit)| stream.splice(*at, edit));
            return Ok(spliced(&text, splices.collect()));
        }
        text = spliced(&text, copies);
    }
}

fn spliced(text: &str, mut splices: Vec<Splice>) -> String {
    splices.sort_by_key(|(bytes, _)| (bytes.start, bytes.end));
    let (mut new, mut copied) = (String::new(), 0);
    for (bytes, words) in splices {
        new += &text[copied..bytes.start];
        new += &words;
        copied = bytes.end;
    }
    new + &text[copied..]
}

/// Whether a value is written as nothing at all, as in `key:`.
fn is_omitted(event: &Event) -> bool {
    matches!(event, Event::Scalar { style: ScalarStyle::Plain { implicit: true, .. }, .. })
}

impl<'a> TokenStream<'a> {
    fn of(text: &'a str) -> Result<Self, Fault> {
        let (mut tokens, mut anchored, mut open) = (Vec::new(), HashMap::new(), Vec::new());
        for parsed in compose::events(text, 0) {
            let (event, position, span) = parsed?;
            let index = tokens.len();
            match event {
                Event::Scalar { anchor_id, .. } => _ = anchored.insert(anchor_id, index..index + 1),
                Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                    open.push((anchor_id, index));
                }
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                    anchored.extend(open.pop().map(|(anchor, first)| (anchor, first..index + 1)));
                }
                _ => {}
            }
            tokens.push(Token { event, position, bytes: span.byte_range().unwrap_or_default() });
        }
        Ok(Self { text, tokens, anchored })
    }

    /// The token that each edit is about.
    fn targets(&self, edits: &[Edit]) -> Result<Vec<usize>, Fault> {
        let mut at_position: HashMap<_, Vec<usize>> =
            edits.iter().map(|edit| (edit.position, Vec::new())).collect();
        for (index, token) in self.tokens.iter().enumerate() {
            at_position.entry(token.position).and_modify(|found| found.push(index));
        }
        let target = |edit: &Edit| {
            let mut candidates = at_position[&edit.position].iter().copied();
            candidates.find(|index| edit.suits(&self.tokens[*index].event)).ok_or_else(|| Fault {
                error: Error::input("this value cannot be rewritten"),
                position: Some(edit.position),
            })
        };
        edits.iter().map(target).collect()
    }

    /// Writes out every alias of a node that holds one of `targets`.
    fn aliases_of(&self, targets: &[usize]) -> Vec<Splice> {
        let copy = |(index, token): (usize, &Token)| {
            let Event::Alias { anchor_id, .. } = token.event else { return None };
            let node = &self.anchored[&anchor_id];
            let is_changed = targets.iter().any(|target| node.contains(target));
            is_changed.then(|| (token.bytes.clone(), self.flow(&mut { index })))
        };
        self.tokens.iter().enumerate().filter_map(copy).collect()
    }

    /// The node that starts at token `next`, on one line and without aliases. `next` moves past it.
    fn flow(&self, next: &mut usize) -> String {
        let event = &self.tokens[*next].event;
        *next += 1;
        match event {
            Event::Alias { anchor_id, .. } => self.flow(&mut { self.anchored[anchor_id].start }),
            _ if is_omitted(event) => "null".to_owned(),
            Event::Scalar { value, style, .. } => {
                let is_plain = matches!(style, ScalarStyle::Plain { .. });
                let ends_early = value.contains([',', '[', ']', '{', '}', '\n']);
                if is_plain && !ends_early {
                    value.to_string()
                } else {
                    Value::from(&**value).to_string()
                }
            }
            Event::SequenceStart { .. } => format!("[{}]", self.items(next).join(", ")),
            _ => {
                let entries: Vec<_> =
                    self.items(next).chunks(2).map(|own| own.join(": ")).collect();
                format!("{{{}}}", entries.join(", "))
            }
        }
    }

    /// As [`TokenStream::flow`], for all that is left of a list or a mapping.
    fn items(&self, next: &mut usize) -> Vec<String> {
        let is_end =
            |event| matches!(event, &Event::SequenceEnd { .. } | &Event::MappingEnd { .. });
        let mut items = Vec::new();
        while !is_end(&self.tokens[*next].event) {
            items.push(self.flow(next));
        }
        *next += 1;
        items
    }

    fn splice(&self, index: usize, edit: &Edit) -> Splice {
        let Token { event, position, bytes } = &self.tokens[index];
        match &edit.kind {
            EditKind::Replace(yaml) => (self.scalar_bytes(index), yaml.clone()),
            EditKind::ReplaceMapping(yaml) => (self.mapping_bytes(index), yaml.clone()),
            EditKind::Fill(entries) if is_omitted(event) => {
                let key_end = self.tokens[index - 1].bytes.end;
                let after = key_end + self.text[key_end..].find(':').map_or(0, |colon| colon + 1);
                (after..after, format!(" {{{}}}", entries.join(", ")))
            }
            EditKind::Fill(entries) => (bytes.clone(), format!("{{{}}}", entries.join(", "))),
            EditKind::Prepend(entries) => {
                let is_flow =
                    matches!(event, Event::MappingStart { style: StructureStyle::Flow, .. });
                let (start, separator) = if is_flow {
                    let rest = self.text[bytes.start + 1..].trim_start();
                    (self.text.len() - rest.len(), ", ".to_owned())
                } else {
                    (bytes.start, format!("\n{}", " ".repeat(position.1 as usize - 1)))
                };
                (start..start, entries.join(&separator) + &separator)
            }
        }
    }

    /// A block mapping has no closing mark, and ends with the last thing that is written in it.
    fn mapping_bytes(&self, index: usize) -> Range<usize> {
        let mut after = index;
        self.flow(&mut after);
        let ends = (index..after).filter_map(|at| {
            let Token { event, bytes, .. } = &self.tokens[at];
            let is_bracket = self.text[bytes.clone()].starts_with([']', '}']);
            match event {
                Event::Scalar { .. } if !is_omitted(event) => Some(self.scalar_bytes(at).end),
                Event::Alias { .. } => Some(bytes.end),
                _ => is_bracket.then_some(bytes.start + 1),
            }
        });
        let start = self.tokens[index].bytes.start;
        start..ends.max().unwrap_or(start)
    }

    /// The parser's span of a block scalar leaves out its `|` or `>`, and takes in the line breaks
    /// after it.
    fn scalar_bytes(&self, index: usize) -> Range<usize> {
        let Token { event, bytes, .. } = &self.tokens[index];
        let is_block = |style: &ScalarStyle| {
            matches!(style, ScalarStyle::Literal { .. } | ScalarStyle::Folded { .. })
        };
        if !matches!(event, Event::Scalar { style, .. } if is_block(style)) {
            return bytes.clone();
        }
        let before = self.tokens[index - 1].bytes.end;
        let header = header_in(&self.text[before..bytes.start]).map(|offset| before + offset);
        header.unwrap_or(bytes.start)..self.text[..bytes.end].trim_end().len()
    }
}

/// Where a block scalar's header starts, among the indicators and comments before its content.
fn header_in(gap: &str) -> Option<usize> {
    let code = gap
        .lines()
        .flat_map(|line| line.split_whitespace().take_while(|word| !word.starts_with('#')));
    let header = code.into_iter().find(|word| word.starts_with(['|', '>']))?;
    Some(header.as_ptr().addr() - gap.as_ptr().addr())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at<'n, 'a>(root: &'n Node<'a>, keys: &str) -> &'n Node<'a> {
        keys.split('.').fold(root, |node, key| node.get(key).unwrap())
    }

    #[test]
    fn a_mapping_of_any_style_is_replaced_whole() {
        for (text, expected) in [
            ("k: {a: {b: [1]} } # one\nz: 2\n", "k: {n: 9} # one\nz: 2\n"),
            ("k:\n  a:\n    b: 1 # b\n    c: [1, 2]\n\nz: 2\n", "k:\n  {n: 9}\n\nz: 2\n"),
            ("k:\r\n  a:\r\n    - x\r\n# z\r\nz: 2", "k:\r\n  {n: 9}\r\n# z\r\nz: 2"),
            ("k: &m {a: 1}\nz: *m\n", "k: &m {n: 9}\nz: {a: 1}\n"),
        ] {
            let plan = |root: &Node| vec![Edit::replace_mapping(at(root, "k"), "{n: 9}".into())];
            assert_eq!(edited(text, plan).ok().as_deref(), Some(expected));
        }
    }

    #[test]
    fn a_scalar_of_any_style_is_replaced_whole() {
        for (text, expected) in [
            ("é: é\nk: 1 # one\n", "é: é\nk: 9 # one\n"),
            ("k: 'it''s'\r\nz: 2\r\n", "k: 9\r\nz: 2\r\n"),
            ("{k: \"a\\\"b\", z: 2}", "{k: 9, z: 2}"),
            ("k: 1 +\n  2\nz: 2\n", "k: 9\nz: 2\n"),
            ("k: >-\n  a\n  b\n\nz: 2\n", "k: 9\n\nz: 2\n"),
            ("k: # a > b\n  !!str |\n  a\nz: 2\n", "k: # a > b\n  !!str 9\nz: 2\n"),
        ] {
            let new = edited(text, |root| vec![Edit::replace(at(root, "k"), "9".to_owned())]);
            assert_eq!(new.unwrap(), expected);
        }
    }

    #[test]
    fn aliases_keep_the_value_that_they_had() {
        for (text, keys, expected) in [
            ("a: &v 1\nb: [*v, &w 2, *w]", "a", "a: &v 9\nb: [1, &w 2, *w]"),
            ("a: &v 1\nb: *v", "b", "a: &v 1\nb: 9"),
            ("a: &m\n  k: f(1, 2)\nb: *m", "a.k", "a: &m\n  k: 9\nb: {k: \"f(1, 2)\"}"),
            (
                "a: &m {k: 1, n: }\nb: {<<: *m}",
                "b.k",
                "a: &m {k: 1, n: }\nb: {<<: {k: 9, n: null}}",
            ),
            ("a: &v 1\nb: &m {k: *v}\nc: *m", "b.k", "a: &v 1\nb: &m {k: 9}\nc: {k: 1}"),
        ] {
            let new = edited(text, |root| vec![Edit::replace(at(root, keys), "9".to_owned())]);
            assert_eq!(new.unwrap(), expected);
        }
    }

    #[test]
    fn entries_join_a_mapping_in_its_own_style() {
        for (text, expected) in [
            ("m:\n  # first\n  a: 1\n", "m:\n  # first\n  n: 9\n  a: 1\n"),
            ("m:\n  &k a: 1\n", "m:\n  n: 9\n  &k a: 1\n"),
            ("m: &m { a: 1}\nz: *m", "m: &m { n: 9, a: 1}\nz: {a: 1}"),
            ("m: {}", "m: {n: 9, }"),
            ("m: # none\nz: 2", "m: {n: 9} # none\nz: 2"),
            ("m: ~", "m: {n: 9}"),
        ] {
            let new = edited(text, |root| vec![Edit::prepend(at(root, "m"), vec!["n: 9".into()])]);
            assert_eq!(new.unwrap(), expected);
        }
    }
}
