//! Reads the names of a STEP file's solids, since Gmsh gives only those of the parts that hold
//! them.
//!
//! Gmsh lists each instance of a part as consecutive solids, in the file's order. Such a run is
//! matched to a part by the part's name and each solid's count of faces. A run that matches two
//! different parts gets no names, and its solids can be picked only by number.

use std::collections::HashMap;

use super::script::CadSolid;

const SOLIDS: [&str; 3] = ["MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP"];
/// How many references lead from a `SHAPE_DEFINITION_REPRESENTATION` to its `PRODUCT`.
const TO_PRODUCT: usize = 4;

struct Entity<'a> {
    kind: &'a str,
    /// Its first string, with its escapes still in it.
    name: &'a str,
    /// The entities that it refers to as `#id`, in order.
    links: Vec<u64>,
}

/// A part's name, and each of its solids' name and number of faces.
#[derive(PartialEq)]
pub struct StepProduct {
    name: String,
    solids: Vec<(String, usize)>,
}

/// The shape representations that hold solids, each named after its product, in the order of ids.
pub fn parts(text: &str) -> Vec<StepProduct> {
    let entities: HashMap<u64, Entity> = statements(text).filter_map(entity).collect();
    let linked = |entity: &Entity, index: usize| entities.get(entity.links.get(index)?);
    let mut ids: Vec<u64> = entities.keys().copied().collect();
    ids.sort_unstable();
    let of_kind = |kind| ids.iter().map(|id| &entities[id]).filter(move |own| own.kind == kind);

    let mut products = HashMap::new();
    for definition in of_kind("SHAPE_DEFINITION_REPRESENTATION") {
        let product = (0..TO_PRODUCT).try_fold(definition, |entity, _| linked(entity, 0));
        products.extend(definition.links.get(1).copied().zip(product.map(|own| own.name)));
    }
    for relation in of_kind("SHAPE_REPRESENTATION_RELATIONSHIP") {
        if let Some(name) = relation.links.iter().find_map(|id| products.get(id).copied()) {
            relation.links.iter().for_each(|id| _ = products.entry(*id).or_insert(name));
        }
    }
    let faces = |shell: &Entity| match shell.kind {
        "ORIENTED_CLOSED_SHELL" => linked(shell, 0).map_or(0, |own| own.links.len()),
        _ => shell.links.len(),
    };
    let all_linked = |entity: &Entity| -> Vec<&Entity> {
        entity.links.iter().filter_map(|id| entities.get(id)).collect()
    };
    let mut parts = Vec::new();
    for id in ids.iter().filter(|id| entities[id].kind.ends_with("SHAPE_REPRESENTATION")) {
        let solids = all_linked(&entities[id]).into_iter().filter(|own| SOLIDS.contains(&own.kind));
        let solids =
            solids.map(|own| (decoded(own.name), all_linked(own).into_iter().map(faces).sum()));
        let name = decoded(products.get(id).copied().unwrap_or_default());
        parts.push(StepProduct { name, solids: solids.collect() });
    }
    parts.retain(|part| !part.solids.is_empty());
    parts
}

/// Appends the part's name and the solid's own to the label of each solid that can be matched.
pub fn add_to_labels(parts: &[StepProduct], mut solids: &mut [CadSolid]) {
    let is_sole = matches!(parts, [only] if only.solids.len() == solids.len());
    while let Some(first) = solids.first() {
        let fits = |part: &&StepProduct| {
            let faces = solids.iter().map(|solid| solid.faces).take(part.solids.len());
            // Gmsh names every solid that is alone in its part.
            let is_named_so = match first.label.name() {
                "" => part.solids.len() > 1,
                name => name == part.name,
            };
            is_sole || (is_named_so && faces.eq(part.solids.iter().map(|(_, faces)| *faces)))
        };
        let mut fitting = parts.iter().filter(fits);
        let found = fitting.next().filter(|part| fitting.all(|other| other == *part));
        let run;
        (run, solids) = solids.split_at_mut(found.map_or(1, |part| part.solids.len()));
        let Some(part) = found else { continue };
        for (solid, (name, _)) in run.iter_mut().zip(&part.solids) {
            for name in [&part.name, name] {
                if !name.is_empty() && name != "NONE" && name != solid.label.name() {
                    solid.label.0.push(name.clone());
                }
            }
        }
    }
}

/// Splits the text at semicolons outside strings and comments, and drops leading comments.
fn statements(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        while let Some(comment) = rest.trim_start().strip_prefix("/*") {
            rest = comment.split_once("*/")?.1;
        }
        let mut end = 0;
        loop {
            end += rest[end..].find([';', '\'', '/'])?;
            end += match &rest.as_bytes()[end..] {
                [b';', ..] => break,
                [b'\'', ..] => rest[end + 1..].find('\'')? + 2,
                [b'/', b'*', ..] => rest[end..].find("*/")? + 2,
                _ => 1,
            };
        }
        let statement = &rest[..end];
        rest = &rest[end + 1..];
        Some(statement)
    })
}

/// Parses `#id = KIND(...)`. `None` for geometry, which is nearly all of a file and is not needed.
fn entity(statement: &str) -> Option<(u64, Entity<'_>)> {
    let (id, rest) = statement.trim_start().strip_prefix('#')?.split_once('=')?;
    let (kind, arguments) = rest.split_once('(')?;
    let kind = kind.trim();
    if !["PRODUCT", "SHAPE_", "BREP", "CLOSED_SHELL"].iter().any(|word| kind.contains(word)) {
        return None;
    }
    // Two quotes in a row stand for one, and do not end the string.
    let name = arguments.split_once('\'').map_or("", |(_, text)| {
        let pieces: Vec<&str> = text.split('\'').collect();
        let pairs = pieces[1..].chunks(2).take_while(|pair| pair[0].is_empty() && pair.len() == 2);
        &text[..pieces[0].len() + pairs.map(|pair| pair[1].len() + 2).sum::<usize>()]
    });
    let unquoted = arguments.split('\'').step_by(2);
    let links = unquoted
        .flat_map(|piece| piece.split('#').skip(1))
        .filter_map(|link| link.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok());
    Some((id.trim().parse().ok()?, Entity { kind, name, links: links.collect() }))
}

/// STEP writes what is not ASCII as `\X\E5`, or as `\X2\00E5\X0\` in UTF-16.
fn decoded(written: &str) -> String {
    let unit = |digits: &[u8]| u16::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok();
    let written = written.replace(['\r', '\n'], "").replace("''", "'");
    let (mut text, mut rest) = (String::new(), written.as_str());
    while let Some(first) = rest.chars().next() {
        let wide = rest.strip_prefix(r"\X2\").and_then(|own| own.split_once(r"\X0\"));
        let narrow = rest.strip_prefix(r"\X\").and_then(|own| own.split_at_checked(2));
        if let Some((digits, after)) = wide.or(narrow) {
            let units: Vec<u16> = digits.as_bytes().chunks(4).filter_map(unit).collect();
            text += &String::from_utf16_lossy(&units);
            rest = after;
        } else {
            text.push(first);
            rest = rest.strip_prefix(r"\\").unwrap_or(&rest[first.len_utf8()..]);
        }
    }
    text.trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_keep_their_quotes_semicolons_and_letters() {
        let text = r"/* it's #9; */ #1=MANIFOLD_SOLID_BREP('a''s; #7 \X2\00E5\X0\\X\F6', #2);
            #2 = CLOSED_SHELL('',(#5,#6)); #3=ADVANCED_BREP_SHAPE_REPRESENTATION('',(#8,#1),#9);";
        assert_eq!(parts(text)[0].solids, [("a's; #7 åö".to_owned(), 2)]);
    }
}
