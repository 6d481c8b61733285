//! What a column's name means. A name is split into words, of which one says what the column
//! holds, one may be a unit, and the rest make the meaning more or less sure.

use crate::unit::Unit;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    /// A position along this axis, where x is 0.
    Coordinate(usize),
    /// A normal's component along this axis.
    Normal(usize),
    Radius,
    Diameter,
    Volume,
    /// A row's number or label.
    Label,
    /// Known to be no position and no size.
    Quantity,
    Unknown,
}

/// How surely a name has its meaning, from most to least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Confidence {
    /// As `x`.
    Bare,
    /// As `Center x`.
    Described,
    /// As `Spot x`, with a word that is not known.
    Doubtful,
}

/// One cell of a header, and what is understood of it.
#[derive(Clone, Debug)]
pub struct ColumnName {
    pub text: String,
    pub meaning: Meaning,
    pub confidence: Confidence,
    /// Which end of a strut a coordinate belongs to. Only the order of these numbers matters.
    pub end: Option<u32>,
    pub unit: Option<Unit>,
    pub is_in_pixels: bool,
    /// What stands in brackets and is no known unit.
    pub remark: String,
}

const AXES: [&str; 3] = ["x", "y", "z"];
/// Land surveyors' words for x, y and z. Like the lists below, each is separated by spaces.
const SURVEYED_AXES: [&str; 3] = [
    "easting eastings east rechtswert ost",
    "northing northings north hochwert nord",
    "elevation elev height altitude alt rl höhe",
];
const POSITIONS: &str = "center centre centroid bary barycenter barycentre pos position location \
    loc coord coords coordinate coordinates coor koordinate point points pt node nodal vertex \
    of mass gravity com cog global world undeformed original axis c p";
const OBJECTS: &str = "sphere pore particle strut beam eq equiv equivalent";
const NORMALS: &str = "n normal normals norm";
const RADII: &str = "r rad radius radii rayon radio";
const DIAMETERS: &str = "d dia diam diameter diameters diametre diamètre durchmesser ø ⌀ esd";
const LABELS: &str = "id index idx no nr num number label name node point pt tag";
const QUANTITIES: &str = "t temp temperatur temperature value stress strain pressure intensity time area \
    surface displacement deformation velocity force mises density sphericity weight error width";
const PIXELS: &str = "px pixel pixels vox voxel voxels";
const FIRST_ENDS: &str = "start begin from source a i";
const SECOND_ENDS: &str = "end stop to target b j";

pub fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// A name's words in lower case. It is split at punctuation and spaces, where a capital follows a
/// small letter, and around numbers.
pub fn words(text: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut last = ' ';
    let is_part = |c: char| c.is_alphabetic() || c.is_ascii_digit() || c == '⌀';
    for c in text.chars() {
        let goes_on = is_part(last)
            && last.is_ascii_digit() == c.is_ascii_digit()
            && !(last.is_lowercase() && c.is_uppercase());
        match words.last_mut() {
            _ if !is_part(c) => {}
            Some(word) if goes_on => word.extend(c.to_lowercase()),
            _ => words.push(c.to_lowercase().collect()),
        }
        last = c;
    }
    words
}

/// Whether a word adds to the name before it, as in `X Location` and `Node Label`.
pub fn is_suffix(word: &str) -> bool {
    is_among(&word.to_lowercase(), "location position coordinate coord label number id no no.")
}

/// Splits a compound such as `xpos`, `cx` or `porediameter` into its two words.
fn unglued(word: String) -> Vec<String> {
    let lists = [POSITIONS, NORMALS, FIRST_ENDS, SECOND_ENDS, "mm"];
    for size in ["diameter", "radius"] {
        if let Some(rest) = word.strip_suffix(size).filter(|rest| !rest.is_empty()) {
            return vec![rest.into(), size.into()];
        }
    }
    for axis in AXES {
        match word.strip_prefix(axis).or(word.strip_suffix(axis)) {
            // ImageJ's centre of mass.
            Some("m") if word.starts_with(axis) => return vec![axis.into(), "mass".into()],
            // ImageJ's bounding box.
            _ if is_among(&word, "bx by bz") => {}
            Some(rest) if lists.iter().any(|list| is_among(rest, list)) => {
                return vec![axis.into(), rest.into()];
            }
            _ => {}
        }
    }
    vec![word]
}

impl ColumnName {
    pub fn new(text: &str) -> Self {
        let (head, bracketed) = text.split_once(['(', '[']).unwrap_or((text, ""));
        let mut name = Self {
            text: text.to_owned(),
            meaning: Meaning::Unknown,
            confidence: Confidence::Bare,
            end: None,
            unit: None,
            is_in_pixels: false,
            remark: String::new(),
        };
        let mut rest: Vec<String> = Vec::new();
        for (index, word) in words(head).into_iter().enumerate() {
            // In `x in mm`, the last unit counts.
            if index == 0 || !name.take_unit(&word) {
                rest.extend(unglued(word));
            }
        }
        if let Some(glued) = take(&mut rest, "mm") {
            name.take_unit(&glued);
        }
        let bracketed = words(&bracketed.to_lowercase().replace("us survey f", "usft f"));
        for word in bracketed.iter().rev().filter(|word| *word != "in" || bracketed.len() == 1) {
            // As in `Position (x)` and `Points[0]`.
            let is_component = word.len() == 1 && "xyz012".contains(word) && bracketed.len() == 1;
            if is_component {
                rest.push(word.clone());
            } else if !name.take_unit(word) {
                name.remark += word;
            }
        }
        name.interpret(rest);
        name
    }

    /// Records the word as the column's unit, if it is a length or pixels. Returns whether it is.
    pub fn take_unit(&mut self, word: &str) -> bool {
        let unit = Unit::named(word);
        let is_pixels = is_among(word, PIXELS);
        self.unit = unit.or(self.unit);
        self.is_in_pixels |= is_pixels;
        unit.is_some() || is_pixels
    }

    /// Sets the meaning, the end and the confidence from the name's words, less its unit. Each word
    /// that is understood is removed, and an unknown one left over makes the name doubtful.
    fn interpret(&mut self, mut words: Vec<String>) {
        let is_bare = words.len() == 1 && !is_among(&words[0], SURVEYED_AXES[2]);
        let is_quantity = words.iter().any(|word| is_among(word, QUANTITIES));
        let is_label = words.last().is_none_or(|word| is_among(word, LABELS));
        self.meaning = if is_quantity {
            Meaning::Quantity
        } else if take(&mut words, "volume vol").is_some() {
            // As in Avizo's `Volume3d`.
            words.retain(|word| !is_among(word, "3 d"));
            Meaning::Volume
        } else if let Some(axis) = take_axis(&mut words) {
            take(&mut words, NORMALS).map_or(Meaning::Coordinate(axis), |_| Meaning::Normal(axis))
        } else if take(&mut words, RADII).is_some() {
            Meaning::Radius
        } else if take(&mut words, DIAMETERS).is_some() {
            Meaning::Diameter
        } else if is_label {
            Meaning::Label
        } else {
            Meaning::Unknown
        };
        if matches!(self.meaning, Meaning::Coordinate(_)) {
            self.end = take_end(&mut words);
        }
        let is_known = |word: &String| is_among(word, POSITIONS) || is_among(word, OBJECTS);
        self.confidence = if !words.iter().all(is_known) {
            Confidence::Doubtful
        } else if is_bare {
            Confidence::Bare
        } else {
            Confidence::Described
        };
    }
}

/// Removes the first word that is in the list.
fn take(words: &mut Vec<String>, list: &str) -> Option<String> {
    let index = words.iter().position(|word| is_among(word, list))?;
    Some(words.remove(index))
}

/// Removes the word that names an axis, and returns that axis.
fn take_axis(words: &mut Vec<String>) -> Option<usize> {
    for lists in [AXES, SURVEYED_AXES] {
        if let Some(axis) = lists.iter().position(|list| take(words, list).is_some()) {
            // As in `Easting (X)`.
            take(words, SURVEYED_AXES[axis]);
            return Some(axis);
        }
    }
    // ParaView counts components from 0, and Abaqus from 1.
    let [.., vector, component] = &words[..] else { return None };
    let first = match vector.as_str() {
        "points" | "normals" => 0,
        "coor" | "coord" => 1,
        _ => return None,
    };
    let axis = component.parse::<usize>().ok()?.checked_sub(first).filter(|axis| *axis < 3)?;
    words.pop();
    Some(axis)
}

/// Removes the word that names a strut's end, and returns a number to sort the ends by.
fn take_end(words: &mut Vec<String>) -> Option<u32> {
    if let Some(number) = take(words, "0 1 2") {
        take(words, "end");
        return number.parse().ok();
    }
    take(words, FIRST_ENDS).map(|_| 0).or_else(|| take(words, SECOND_ENDS).map(|_| u32::MAX))
}

/// Interprets a header's cells together, since some names depend on their neighbours: `r g b` is a
/// colour and no radius, and `e n h` is easting, northing and height.
pub fn names(cells: &[String]) -> Vec<ColumnName> {
    let mut names: Vec<ColumnName> = cells.iter().map(|cell| ColumnName::new(cell)).collect();
    let find = |letter: &str| {
        cells.iter().position(|cell| match &words(cell)[..] {
            [only] => only == letter,
            [first, unit] => first == letter && Unit::named(unit).is_some(),
            _ => false,
        })
    };
    for (column, run) in cells.windows(3).enumerate() {
        if run.concat().eq_ignore_ascii_case("rgb") {
            names[column].meaning = Meaning::Quantity;
        }
    }
    // Beside a width, a height is a size.
    if let [Some(_), Some(height)] = ["width", "height"].map(find) {
        names[height].meaning = Meaning::Quantity;
    }
    if find("e").is_some() && find("n").is_some() {
        for (axis, letter) in ["e", "n", "h"].into_iter().enumerate() {
            if let Some(column) = find(letter) {
                names[column].meaning = Meaning::Coordinate(axis);
                names[column].confidence = Confidence::Described;
            }
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_and_units_around_a_name_keep_its_meaning() {
        for (text, meaning, unit) in [
            ("Y Location (mm)", Meaning::Coordinate(1), Some("mm")),
            ("BaryCenterZ", Meaning::Coordinate(2), None),
            ("COORD.COOR2", Meaning::Coordinate(1), None),
            ("Normals:2", Meaning::Normal(2), None),
            ("EqDiameter [µm]", Meaning::Diameter, Some("um")),
            ("r in cm", Meaning::Radius, Some("cm")),
            ("Node Number", Meaning::Label, None),
            ("Velocity x", Meaning::Quantity, None),
        ] {
            let name = ColumnName::new(text);
            assert_eq!((name.meaning, name.unit.map(|unit| unit.label)), (meaning, unit), "{text}");
        }
    }
}
