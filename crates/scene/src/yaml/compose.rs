//! Builds the tree from the parser's events: aliases, merge keys, and the limits on both.

use std::collections::{HashMap, HashSet};

use granit_parser::{Event, Marker, Options, Parser, ScalarStyle, Span};
use isograde_core::error::Error;
use isograde_core::limits;

use super::{Content, Fault, Node};

/// The size of a node once its aliases are written out. Long text counts as several values.
#[derive(Clone, Copy)]
struct ExpandedSize {
    values: usize,
    depth: usize,
}

/// A list or a mapping whose end is yet to come.
struct OpenCollection {
    position: (u32, u32),
    anchor: usize,
    /// Where its items begin on the stack.
    first: usize,
    size: ExpandedSize,
}

#[derive(Default)]
struct Composer<'a> {
    open: Vec<OpenCollection>,
    items: Vec<Node<'a>>,
    anchors: HashMap<usize, (Node<'a>, ExpandedSize)>,
    aliased_values: usize,
}

/// The parser's events, each with its line and column.
pub fn events(
    text: &str,
    lines_before: u32,
) -> impl Iterator<Item = Result<(Event<'_>, (u32, u32), Span), Fault>> {
    let position = move |at: &Marker| (lines_before + at.line() as u32, at.col() as u32 + 1);
    let mut options = Options::default();
    options.flow_nesting_limit = limits::TEXT_DEPTH + 1;
    options.block_nesting_limit = limits::TEXT_DEPTH + 1;
    Parser::new_from_str_with_options(text, options).map(move |event| {
        let (event, span) = event.map_err(|cause| {
            let cause_text = cause.kind().to_string();
            let error = if cause_text.contains("limit exceeded") {
                too_deep()
            } else {
                Error::input(format!("invalid YAML: {cause_text}"))
            };
            Fault { error, position: Some(position(cause.marker())) }
        })?;
        Ok((event, position(&span.start), span))
    })
}

/// Parses one YAML document, with its aliases and merge keys resolved. An empty text gives a null
/// node. Fails on invalid YAML, a repeated key, a second document, or nesting or aliases beyond the
/// limits.
///
/// Lines are numbered on from `lines_before`, so that a position also tells which file it is in.
pub fn parse(text: &str, lines_before: u32) -> Result<Node<'_>, Fault> {
    let mut composer = Composer::default();
    for event in events(text, lines_before) {
        isograde_core::run::checkpoint()?;
        let (event, position, _) = event?;
        composer
            .take(event, position)
            .map_err(|fault| Fault { position: fault.position.or(Some(position)), ..fault })?;
    }
    let mut documents = composer.items.into_iter().filter(|document| !document.is_null());
    match (documents.next(), documents.next()) {
        (_, Some(second)) => {
            Err(second.fault("a scene is one YAML document, but a second begins here"))
        }
        (Some(only), None) => Ok(only),
        (None, None) => Ok(Node { position: (lines_before + 1, 1), content: Content::Null }),
    }
}

fn too_deep() -> Error {
    Error::input(format!("the YAML is nested more than {} deep", limits::TEXT_DEPTH))
}

impl<'a> Composer<'a> {
    fn take(&mut self, event: Event<'a>, position: (u32, u32)) -> Result<(), Fault> {
        match event {
            Event::Scalar { value, style, anchor_id, .. } => {
                let size = ExpandedSize { values: 1 + value.len() / 16, depth: 0 };
                let is_null = matches!(style, ScalarStyle::Plain { .. })
                    && matches!(&*value, "" | "~" | "null" | "Null" | "NULL");
                let content = if is_null { Content::Null } else { Content::Text(value) };
                self.add(Node { position, content }, size, anchor_id)
            }
            Event::SequenceStart { anchor_id: anchor, .. }
            | Event::MappingStart { anchor_id: anchor, .. } => {
                self.open.push(OpenCollection {
                    position,
                    anchor,
                    first: self.items.len(),
                    size: ExpandedSize { values: 1, depth: 1 },
                });
                if self.open.len() > limits::TEXT_DEPTH { Err(too_deep().into()) } else { Ok(()) }
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(OpenCollection { position, anchor, first, size }) = self.open.pop() else {
                    return Ok(());
                };
                let content = match event {
                    Event::SequenceEnd { .. } => Content::List(self.items.drain(first..).collect()),
                    _ => self.mapping(first)?,
                };
                self.add(Node { position, content }, size, anchor)
            }
            Event::Alias { anchor_id, .. } => {
                let anchored = self.anchors.get(&anchor_id).cloned();
                let (node, size) = anchored.ok_or_else(|| {
                    Error::input("this alias refers to a value that holds it: a cycle")
                })?;
                self.aliased_values += size.values;
                if self.aliased_values > limits::ALIASED_VALUES {
                    let error = Error::input(format!(
                        "aliases expand to more than {} values",
                        limits::ALIASED_VALUES
                    ));
                    return Err(error
                        .help("name the shape under `shapes`, or use `repeat`")
                        .into());
                }
                self.add(node, size, 0)
            }
            _ => Ok(()),
        }
    }

    /// Puts a finished node on the stack, and records it under `anchor` unless that is 0, which
    /// means none.
    fn add(&mut self, node: Node<'a>, size: ExpandedSize, anchor: usize) -> Result<(), Fault> {
        if self.open.len() + size.depth > limits::TEXT_DEPTH {
            return Err(too_deep().into());
        }
        if let Some(parent) = self.open.last_mut() {
            parent.size = ExpandedSize {
                values: parent.size.values + size.values,
                depth: parent.size.depth.max(size.depth + 1),
            };
        }
        if anchor > 0 {
            self.anchors.insert(anchor, (node.clone(), size));
        }
        self.items.push(node);
        Ok(())
    }

    /// Takes the keys and values from `first` on off the stack.
    fn mapping(&mut self, first: usize) -> Result<Content<'a>, Fault> {
        const FEW: usize = 12;
        let (entries, _) = self.items[first..].as_chunks::<2>();
        let mut seen = HashSet::new();
        for (index, [key, _]) in entries.iter().enumerate() {
            let name = key.text().ok_or_else(|| key.fault("a key must be a name"))?;
            let is_repeated = match entries.len() {
                ..=FEW => entries[..index].iter().any(|[earlier, _]| earlier.text() == Some(name)),
                _ => !seen.insert(name),
            };
            if is_repeated {
                return Err(key.fault(format!("the key `{name}` is repeated")));
            }
        }
        if entries.iter().any(|[key, _]| key.text() == Some("<<")) {
            let merged = merged(entries)?;
            self.items.splice(first.., merged);
        }
        Ok(Content::Mapping(self.items.drain(first..).collect()))
    }
}

/// The keys and values of a mapping with its `<<` keys expanded. Its own keys win over merged ones,
/// and earlier merged ones over later.
fn merged<'a>(entries: &[[Node<'a>; 2]]) -> Result<Vec<Node<'a>>, Fault> {
    let mut taken: HashSet<Option<&str>> = entries.iter().map(|[key, _]| key.text()).collect();
    let mut items = Vec::new();
    for entry @ [key, value] in entries {
        let sources = match &value.content {
            _ if key.text() != Some("<<") => {
                items.extend_from_slice(entry);
                continue;
            }
            Content::List(sources) => sources,
            _ => std::slice::from_ref(value),
        };
        for source in sources {
            let Content::Mapping(more) = &source.content else {
                return Err(key.fault("`<<` merges a mapping, or a list of mappings"));
            };
            items.extend(
                more.as_chunks::<2>()
                    .0
                    .iter()
                    .filter(|[key, _]| taken.insert(key.text()))
                    .flatten()
                    .cloned(),
            );
        }
    }
    Ok(items)
}
