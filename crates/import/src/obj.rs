//! Wavefront OBJ: its vertices and polygons. Normals are kept only for a point cloud.

use std::path::Path;

use isograde_core::error::{Result, Source};

use super::{MeshFile, words};

pub fn parse(path: &Path, bytes: Vec<u8>) -> Result<MeshFile> {
    let mut source = words::source(path, bytes)?;
    if source.text.contains('\\') {
        source = Source::new(&source.name, with_joined_lines(&source.text));
    }
    let mut file = MeshFile::default();
    let mut faces = Vec::new();
    for mut line in words::lines(&source) {
        match line.words.next() {
            Some("v") => file.soup.vertices.push(line.point()?),
            // Exporters write NaN in many ways for the normal of a face without area.
            Some("vn") => file.normals.push(line.point().unwrap_or_default()),
            Some("surf") => return Err(line.error("this is a spline surface; export it as faces")),
            Some("f" | "fo") => faces.push((file.soup.vertices.len(), line)),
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
    // OBJ has no counts. A file that stops mid-line, with holes and unused vertices, was cut short.
    if !source.text.ends_with('\n') && is_used.contains(&false) && file.soup.has_holes() {
        return Err(words::truncated(path));
    }
    if !faces.is_empty() || file.normals.len() != file.soup.vertices.len() {
        file.normals.clear();
    }
    Ok(file)
}

/// Joins each line that ends in a backslash to the next. Only statements of numbers are joined,
/// since a comment, a name or a Windows path may end in a backslash too.
fn with_joined_lines(text: &str) -> String {
    let mut joined = String::with_capacity(text.len());
    // The line breaks that are removed are put back after the statement, so that errors in later
    // lines have the right line number.
    let mut owed = 0;
    for line in text.split_inclusive('\n') {
        let keyword = line.split_ascii_whitespace().next().unwrap_or_default();
        let has_numbers = owed > 0 || matches!(keyword, "v" | "vn" | "vt" | "f" | "fo" | "l");
        match line.trim_end().strip_suffix('\\').filter(|_| has_numbers && !line.contains('#')) {
            Some(start) => {
                joined.extend([start, " "]);
                owed += 1;
            }
            None => joined.extend([line, &"\n".repeat(std::mem::take(&mut owed))]),
        }
    }
    joined
}

/// The vertex index, from 0, in a corner such as `7/2/3`. The file counts from 1, or back from the
/// latest vertex if the number is negative.
fn corner(word: &str, vertices_so_far: usize) -> Option<usize> {
    let number: isize = word.split('/').next()?.parse().ok()?;
    if number < 0 {
        vertices_so_far.checked_add_signed(number)
    } else {
        number.unsigned_abs().checked_sub(1)
    }
}
