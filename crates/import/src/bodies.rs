//! The separate bodies that a STEP or 3MF file holds, and the choice among them.

use std::collections::HashMap;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::TriangleSoup;

/// The most names or numbers that a message lists.
const MOST_LISTED: usize = 20;

/// What a body is called: the names of the assemblies that hold it, and last its own.
#[derive(Clone, Default)]
pub struct Label(pub Vec<String>);

/// The bodies that a scene's key `body` selects.
pub struct BodySelection {
    /// Their indices in the file's list of bodies, in rising order.
    pub bodies: Vec<usize>,
    /// A warning, if the name or number could also have meant something else.
    pub warning: Option<String>,
}

impl Label {
    /// The body's own name, without its assemblies'. Empty if it has none.
    pub fn name(&self) -> &str {
        self.0.last().map_or("", String::as_str)
    }

    /// Whether `wanted` is one of the names, or several consecutive ones joined by `/`.
    fn holds(&self, wanted: &str) -> bool {
        !wanted.is_empty() && format!("/{}/", self.0.join("/")).contains(&format!("/{wanted}/"))
    }
}

/// Selects bodies. `wanted` is tried as a number from 0, then as a body's own name, then as an
/// assembly's name or a path such as `right/nut`. `None` selects all. Fails if nothing matches.
pub fn choose(labels: &[&Label], wanted: Option<&str>) -> Result<BodySelection> {
    let those = |test: &dyn Fn(&Label) -> bool| -> Vec<usize> {
        (0..labels.len()).filter(|index| test(labels[*index])).collect()
    };
    let Some(wanted) = wanted else {
        return Ok(BodySelection { bodies: those(&|_| true), warning: None });
    };
    let named = those(&|label| !wanted.is_empty() && label.name() == wanted);
    if let Some(number) = wanted.parse().ok().filter(|number| *number < labels.len()) {
        let other = named.iter().find(|other| **other != number);
        let warning = other.map(|other| {
            format!("this is the body of number {number}, but body {other} has that as its name")
        });
        return Ok(BodySelection { bodies: vec![number], warning });
    }
    if !named.is_empty() {
        let warning = (named.len() > 1).then(|| {
            let numbers = listed(named.iter().map(usize::to_string));
            format!("{} bodies are named `{wanted}`, and all are taken: {numbers}", named.len())
        });
        return Ok(BodySelection { bodies: named, warning });
    }
    let held = those(&|label| label.holds(wanted));
    if held.is_empty() {
        return Err(not_found(labels, wanted));
    }
    Ok(BodySelection { bodies: held, warning: None })
}

fn not_found(labels: &[&Label], wanted: &str) -> Error {
    let entries = labels.iter().enumerate().map(|(number, label)| {
        // A body's own name may say little without its part's.
        let names = label.0.iter().filter(|name| !name.is_empty()).map(String::as_str);
        let names: Vec<&str> = names.collect();
        match &names[names.len().saturating_sub(2)..] {
            [] => format!("{number} (no name)"),
            last => format!("{number} `{}`", last.join("/")),
        }
    });
    let count = labels.len();
    Error::input(format!("there is no body `{wanted}` among the file's {count}"))
        .help(format!("give a name, or a number from 0: {}", listed(entries)))
}

fn listed(entries: impl ExactSizeIterator<Item = String>) -> String {
    let more = if entries.len() > MOST_LISTED { ", …" } else { "" };
    entries.take(MOST_LISTED).collect::<Vec<_>>().join(", ") + more
}

/// Merges bodies, each given as vertices and triangles, into one surface.
///
/// Vertices at exactly the same position become one. A triangle that two bodies have with opposite
/// windings is an internal wall, and both copies are left out.
pub fn joined<'a>(bodies: impl Iterator<Item = (&'a [DVec3], &'a [[u32; 3]])>) -> TriangleSoup {
    let mut whole = TriangleSoup::default();
    let mut numbers = HashMap::new();
    // Maps a triangle, rotated to begin at its least vertex, to its body and its index in `kept`.
    let mut seen: HashMap<[u32; 3], (usize, usize)> = HashMap::new();
    let mut kept = Vec::new();
    for (body, (vertices, triangles)) in bodies.enumerate() {
        let number = |vertex: &DVec3| {
            // Adding zero turns −0 into 0.
            *numbers.entry((vertex + 0.0).to_array().map(f64::to_bits)).or_insert_with(|| {
                whole.vertices.push(*vertex);
                whole.vertices.len() as u32 - 1
            })
        };
        let renamed: Vec<u32> = vertices.iter().map(number).collect();
        for triangle in triangles {
            let [a, b, c] = triangle.map(|vertex| renamed[vertex as usize]);
            let [a, b, c] = [a, b, c].min([b, c, a]).min([c, a, b]);
            match seen.get(&[a, c, b]) {
                Some(&(other, place)) if other != body => {
                    kept[place] = None;
                    seen.remove(&[a, c, b]);
                }
                _ => {
                    seen.insert([a, b, c], (body, kept.len()));
                    kept.push(Some([a, b, c]));
                }
            }
        }
    }
    whole.triangles = kept.into_iter().flatten().collect();
    whole
}

/// [`joined`], for bodies that are held as soups.
pub fn united<'a>(soups: impl Iterator<Item = &'a TriangleSoup>) -> TriangleSoup {
    joined(soups.map(|soup| (&soup.vertices[..], &soup.triangles[..])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_is_found_by_its_number_its_name_or_its_assembly() {
        let label = |path: &str| Label(path.split('/').map(str::to_owned).collect());
        let labels = ["pump/left/nut", "pump/right/nut", "pump/right/1", "pump/7"].map(label);
        let chosen = |wanted| {
            let choice = choose(&labels.each_ref(), Some(wanted)).unwrap();
            (choice.bodies, choice.warning.is_some())
        };
        assert_eq!(chosen("0"), (vec![0], false));
        assert_eq!(chosen("1"), (vec![1], true));
        assert_eq!(chosen("7"), (vec![3], false));
        assert_eq!(chosen("nut"), (vec![0, 1], true));
        assert_eq!(chosen("right"), (vec![1, 2], false));
        assert_eq!(chosen("right/nut"), (vec![1], false));
        assert!(choose(&labels.each_ref(), Some("righ")).is_err());
    }
}
