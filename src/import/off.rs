//! The Object File Format.

use std::path::Path;

use super::{MeshFile, words};
use crate::error::Result;

pub fn parse(path: &Path, bytes: Vec<u8>) -> Result<MeshFile> {
    let source = words::source(path, bytes)?;
    let mut lines = words::lines(&source);
    let mut next = || lines.next().ok_or_else(|| words::truncated(path));

    // The counts may follow the keyword on its line, even without a space.
    let mut line = next()?;
    let first = line.words.next().unwrap_or_default();
    let (variant, joined) = first.split_once("OFF").unwrap_or(("", first));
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
        file.soup.vertices.push(line.point()?);
        if variant.contains('N') {
            file.normals.push(line.point()?);
        }
    }
    for _ in 0..faces {
        let mut line = next()?;
        let count: usize = line.value()?;
        let corners = (0..count).map(|_| line.value()).collect::<Result<Vec<_>>>()?;
        file.add_face(&corners).map_err(|cause| line.error(cause))?;
    }
    Ok(file)
}
