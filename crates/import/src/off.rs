//! The Object File Format (OFF), as text. Letters before the keyword name variants: `N` has
//! normals, `4` homogeneous coordinates, and `n` a stated dimension.

use std::path::Path;

use isograde_core::error::{Error, Result};

use super::{MeshFile, words};

pub fn parse(path: &Path, bytes: Vec<u8>) -> Result<MeshFile> {
    let first_line = bytes.split(|byte| *byte == b'\n').next().unwrap_or_default();
    if first_line.trim_ascii_end().ends_with(b"OFF BINARY") {
        return Err(Error::reading(path, "binary OFF is not read; save it as text, STL or PLY"));
    }
    let source = words::source(path, bytes)?;
    let mut lines = words::lines(&source);
    let mut next = || lines.next().ok_or_else(|| words::truncated(path));

    // The counts may follow the keyword on its line, even without a space.
    let mut line = next()?;
    let first = line.words.next().unwrap_or_default();
    let (variant, joined) = first.split_once("OFF").unwrap_or(("", first));
    if variant.ends_with('n') {
        if line.words.clone().next().is_none() {
            line = next()?;
        }
        if line.value::<usize>()? != 3 {
            return Err(line.error("the vertices must have 3 dimensions"));
        }
    }
    if joined.is_empty() && line.words.clone().next().is_none() {
        line = next()?;
    }
    let vertices: usize = match joined {
        "" => line.value()?,
        _ => joined.parse().map_err(|_| line.error("an OFF file begins with `OFF`"))?,
    };
    let faces: usize = line.value()?;

    let mut file = MeshFile::default();
    for _ in 0..vertices {
        let mut line = next()?;
        let point = line.point()?;
        let weight = if variant.contains('4') { line.value()? } else { 1.0 };
        file.soup.vertices.push(point / weight);
        if variant.contains('N') {
            file.normals.push(line.point()?);
        }
    }
    for _ in 0..faces {
        let mut line = next()?;
        let count: usize = line.value()?;
        let corners = (0..count).map(|_| line.value()).collect::<Result<Vec<_>>>()?;
        // Points and edges are faces too in this format.
        if count > 2 {
            file.add_face(&corners).map_err(|cause| line.error(cause))?;
        }
    }
    if let Some(line) = lines.find(|line| line.words.clone().count() > 3) {
        return Err(line.error(format!("this line is beyond the {faces} faces that are declared")));
    }
    Ok(file)
}
