//! Wavefront OBJ.

use std::path::Path;

use super::{MeshFile, words};
use crate::error::{Result, Source};

pub fn parse(path: &Path, bytes: Vec<u8>) -> Result<MeshFile> {
    let mut source = words::source(path, bytes)?;
    if source.text.contains('\\') {
        source = Source::new(&source.name, source.text.replace("\\\r\n", " ").replace("\\\n", " "));
    }
    let mut file = MeshFile::default();
    let mut faces = Vec::new();
    for mut line in words::lines(&source) {
        match line.words.next() {
            Some("v") => file.soup.vertices.push(line.point()?),
            Some("vn") => file.normals.push(line.point()?),
            Some("f") => faces.push((file.soup.vertices.len(), line)),
            _ => {}
        }
    }
    let mut is_used = vec![false; file.soup.vertices.len()];
    for (vertices_so_far, line) in &faces {
        let corners = line.words.clone().map(|word| corner(word, *vertices_so_far));
        let corners = corners.collect::<Option<Vec<_>>>();
        let corners = corners.ok_or_else(|| line.error("a corner is not a vertex's number"))?;
        file.add_face(&corners).map_err(|cause| line.error(cause))?;
        corners.iter().for_each(|corner| is_used[*corner] = true);
    }
    // OBJ has no counts. A file that stops mid-line with vertices still unused was cut short.
    if !faces.is_empty() && !source.text.ends_with('\n') && is_used.contains(&false) {
        return Err(words::truncated(path));
    }
    if !faces.is_empty() || file.normals.len() != file.soup.vertices.len() {
        file.normals.clear();
    }
    Ok(file)
}

/// Corners count from 1, or back from the latest vertex if negative.
fn corner(word: &str, vertices_so_far: usize) -> Option<usize> {
    let number: isize = word.split('/').next()?.parse().ok()?;
    if number < 0 {
        vertices_so_far.checked_add_signed(number)
    } else {
        number.unsigned_abs().checked_sub(1)
    }
}
