//! Streams an XML part's elements to a visitor, without holding the part in memory.

use std::borrow::Cow;
use std::io::{BufReader, Read};
use std::str::FromStr;

use isograde_core::math::bytes_label;
use isograde_core::{limits, run};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

/// An error is a phrase that follows the part's name in a message, such as "is truncated".
pub type XmlResult<T = ()> = Result<T, String>;

/// Gets each element with its path from the root, such as `model/build/item`. The root's namespace
/// prefix is removed from names, so any that still has a prefix belongs to an extension.
pub type Visitor<'a> = dyn FnMut(&str, &XmlElement) -> XmlResult + 'a;

pub struct XmlElement<'a>(&'a BytesStart<'a>);

impl<'a> XmlElement<'a> {
    pub fn local_name(&self) -> &'a str {
        self.0.local_name().into_inner()
    }

    pub fn get(&self, key: &str) -> XmlResult<Option<Cow<'a, str>>> {
        self.find(|own| own == key)
    }

    pub fn text(&self, key: &str) -> XmlResult<String> {
        Ok(self.get(key)?.unwrap_or_default().into_owned())
    }

    /// The value of the first attribute whose name passes the test.
    pub fn find(&self, test: impl Fn(&str) -> bool) -> XmlResult<Option<Cow<'a, str>>> {
        for attribute in self.0.attributes().with_checks(false) {
            let attribute = attribute.map_err(invalid)?;
            if test(attribute.key.as_ref()) {
                return Ok(Some(match attribute.value {
                    Cow::Borrowed(value) => unescape(value).map_err(invalid)?,
                    Cow::Owned(value) => unescape(&value).map_err(invalid)?.into_owned().into(),
                }));
            }
        }
        Ok(None)
    }

    pub fn number<T: FromStr>(&self, key: &str) -> XmlResult<T> {
        let name = self.local_name();
        let text = self.get(key)?.ok_or_else(|| format!("has a <{name}> without `{key}`"))?;
        text.trim().parse().map_err(|_| format!("has a <{name}> whose `{key}` is `{text:.40}`"))
    }
}

fn invalid(cause: impl std::fmt::Display) -> String {
    format!("is damaged, or not valid XML: {cause}")
}

/// Shows each element to `visitor`, in order. If the run is cancelled it returns `Ok` early, so the
/// caller must check for that.
pub fn visit(source: &mut dyn Read, visitor: &mut Visitor) -> XmlResult {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(source).take(0));
    let (mut buffer, mut path, mut own_prefix) = (Vec::new(), String::new(), None);
    // The length of the path before each element that is open.
    let mut open = Vec::new();
    while !run::is_cancelled() {
        buffer.clear();
        reader.get_mut().set_limit(limits::TAG_BYTES);
        let event = reader.read_event_into(&mut buffer);
        if reader.get_ref().limit() == 0 {
            let most = bytes_label(limits::TAG_BYTES as f64);
            return Err(format!("is too large: it has a tag or a text of more than {most}"));
        }
        let (tag, stays_open) = match event.map_err(invalid)? {
            Event::Start(tag) => (tag, true),
            Event::Empty(tag) => (tag, false),
            Event::End(_) => {
                path.truncate(open.pop().unwrap_or(0));
                continue;
            }
            Event::DocType(_) => return Err("has a DOCTYPE, which 3MF forbids".to_owned()),
            Event::Eof if open.is_empty() && own_prefix.is_some() => break,
            Event::Eof => return Err("is truncated, or not XML".to_owned()),
            _ => continue,
        };
        let name = tag.name().into_inner();
        let prefix: &String = own_prefix
            .get_or_insert_with(|| name[..name.find(':').map_or(0, |at| at + 1)].to_owned());
        let before = path.len();
        if before > 0 {
            path.push('/');
        }
        path.push_str(name.strip_prefix(prefix.as_str()).unwrap_or(name));
        visitor(&path, &XmlElement(&tag))?;
        if stays_open {
            open.push(before);
        } else {
            path.truncate(before);
        }
        if open.len() > limits::COMPONENT_DEPTH {
            return Err(format!("is nested more than {} deep", limits::COMPONENT_DEPTH));
        }
    }
    Ok(())
}
