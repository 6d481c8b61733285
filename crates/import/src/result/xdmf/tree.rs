//! An XDMF file's XML elements, and the subset of XPath by which they refer to each other.

use std::collections::HashMap;

use quick_xml::events::Event;

/// `parent` and `children` are indices into the [`XmlTree`].
#[derive(Default)]
pub struct XmlElement {
    /// Without its namespace.
    pub name: String,
    keys: HashMap<String, String>,
    pub text: String,
    pub parent: usize,
    pub children: Vec<usize>,
}

/// All elements in the file's order, after one at index 0 that stands for the document.
pub struct XmlTree(pub Vec<XmlElement>);

impl XmlElement {
    /// The value of the first of these attributes that it has. Empty if it has none of them.
    pub fn get(&self, keys: &[&str]) -> &str {
        keys.iter().find_map(|key| self.keys.get(*key)).map_or("", |value| value.trim())
    }
}

impl XmlTree {
    /// `None` if the XML is malformed or truncated.
    pub fn parse(xml: &str) -> Option<Self> {
        let mut reader = quick_xml::Reader::from_str(xml);
        reader.config_mut().expand_empty_elements = true;
        let (mut tags, mut open) = (vec![XmlElement::default()], 0);
        loop {
            match reader.read_event().ok()? {
                Event::Start(tag) => {
                    let mut keys = HashMap::new();
                    for key in tag.attributes().flatten() {
                        let value = quick_xml::escape::unescape(&key.value).ok()?.into_owned();
                        keys.insert(key.key.as_ref().to_owned(), value);
                    }
                    let (name, index) = (tag.local_name().as_ref().to_owned(), tags.len());
                    tags[open].children.push(index);
                    tags.push(XmlElement { name, keys, parent: open, ..XmlElement::default() });
                    open = index;
                }
                Event::End(_) => open = tags[open].parent,
                Event::Text(text) => tags[open].text += &text,
                Event::GeneralRef(name) => {
                    let entity = format!("&{};", &*name);
                    tags[open].text += &quick_xml::escape::unescape(&entity).ok()?;
                }
                Event::Eof => return (open == 0).then_some(Self(tags)),
                _ => {}
            }
        }
    }

    pub fn named(&self, name: &str) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(move |at| self.0[*at].name == name)
    }

    /// The tags that an XPointer or an XPath means. `None` if it uses more than is known here.
    pub fn find(&self, pointer: &str) -> Option<Vec<usize>> {
        let within = |scheme: &str| pointer.trim().strip_prefix(scheme)?.strip_suffix(')');
        if let Some(places) = within("element(/") {
            let child = |at: usize, place: &str| {
                self.0[at].children.get(place.parse::<usize>().ok()?.checked_sub(1)?).copied()
            };
            return Some(vec![places.split('/').try_fold(0, child)?]);
        }
        let mut rest = within("xpointer(").unwrap_or(pointer).trim();
        let mut found = vec![0];
        while !rest.is_empty() {
            rest = rest.strip_prefix('/')?;
            if let Some(deep) = rest.strip_prefix('/') {
                (rest, found) = (deep, self.with_descendants(&found));
            }
            let name;
            (name, rest) = rest.split_at(rest.find(['[', '/']).unwrap_or(rest.len()));
            let mut tests = Vec::new();
            while let Some(bracket) = rest.strip_prefix('[') {
                let test;
                (test, rest) = bracket.split_once(']')?;
                tests.push(test.trim());
            }
            let children = found.iter().map(|parent| self.children(*parent, name, &tests));
            found = children.collect::<Option<Vec<_>>>()?.concat();
            found.sort_unstable();
        }
        Some(found)
    }

    fn with_descendants(&self, tags: &[usize]) -> Vec<usize> {
        let mut is_within = vec![false; self.0.len()];
        tags.iter().for_each(|at| is_within[*at] = true);
        for at in 1..self.0.len() {
            is_within[at] |= is_within[self.0[at].parent];
        }
        (0..self.0.len()).filter(|at| is_within[*at]).collect()
    }

    /// The children called `name` that pass each XPath predicate in `tests`. A predicate is a
    /// position from 1, `@Key='value'`, or `self::A or self::B`. Any other gives `None`.
    fn children(&self, parent: usize, name: &str, tests: &[&str]) -> Option<Vec<usize>> {
        let mut children = self.0[parent].children.clone();
        children.retain(|at| name == "*" || self.0[*at].name == name);
        for test in tests {
            if let Ok(place) = test.parse::<usize>() {
                children = Vec::from_iter(children.get(place.checked_sub(1)?).copied());
            } else if let Some((key, value)) =
                test.strip_prefix('@').and_then(|own| own.split_once('='))
            {
                let value = value.trim().trim_matches(['"', '\'']);
                children.retain(|at| self.0[*at].get(&[key.trim()]) == value);
            } else {
                let names = test.split(" or ").map(|own| own.trim().strip_prefix("self::"));
                let names: Vec<&str> = names.collect::<Option<_>>()?;
                children.retain(|at| names.contains(&self.0[*at].name.as_str()));
            }
        }
        Some(children)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pointers_find_tags_by_name_key_and_place() {
        let tree =
            XmlTree::parse("<X><G N='a/b'><T/><U/></G><G N='c'><G><T/></G></G></X>").unwrap();
        for (pointer, found) in [
            ("xpointer(/X/G[@N='a/b']/*[self::T or self::U])", Some(vec![3, 4])),
            ("xpointer(//G[@N=\"c\"]/G[1]/T)", Some(vec![7])),
            ("//T", Some(vec![3, 7])),
            ("/X/G[2]", Some(vec![5])),
            ("element(/1/1/2)", Some(vec![4])),
            ("/X/G[last()]", None),
        ] {
            assert_eq!(tree.find(pointer), found, "{pointer}");
        }
    }
}
