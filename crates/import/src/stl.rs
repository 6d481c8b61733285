//! STL, binary and text.

use std::path::Path;

use glam::DVec3;
use isograde_core::error::Result;

use super::{MeshFile, words};

/// The bytes of a binary file's title and count of facets, and those of each facet.
const HEADER: usize = 84;
const RECORD: usize = 50;

pub fn parse(path: &Path, bytes: Vec<u8>) -> Result<MeshFile> {
    let count = bytes.first_chunk::<HEADER>().and_then(|header| header.last_chunk());
    let size = count.map(|count| HEADER + RECORD * u32::from_le_bytes(*count) as usize);
    // Binary files may begin with "solid" too, so the size decides first.
    let mut file = MeshFile::default();
    file.soup.vertices = match size {
        Some(size) if size == bytes.len() => binary(&bytes[HEADER..]),
        _ if is_text(&bytes) => text(path, bytes)?,
        // A writer that streams its facets may never come back to count them.
        Some(HEADER) if (bytes.len() - HEADER).is_multiple_of(RECORD) => binary(&bytes[HEADER..]),
        Some(size) if size < bytes.len() => binary(&bytes[HEADER..size]),
        _ => return Err(words::truncated(path)),
    };
    let firsts = (0..file.soup.vertices.len() as u32).step_by(3);
    file.soup.triangles = firsts.map(|first| [first, first + 1, first + 2]).collect();
    Ok(file)
}

fn is_text(bytes: &[u8]) -> bool {
    let letters = bytes.iter().take(2000).filter(|byte| byte.is_ascii_alphabetic());
    let letters: String = letters.map(|byte| char::from(byte.to_ascii_lowercase())).collect();
    letters.starts_with("solid") && (letters.contains("vertex") || letters.contains("endsolid"))
}

fn binary(records: &[u8]) -> Vec<DVec3> {
    let corners = records.chunks_exact(RECORD).flat_map(|record| record[12..48].chunks_exact(12));
    let point = |bytes: &[u8]| {
        let (numbers, _) = bytes.as_chunks();
        DVec3::from([0, 1, 2].map(|axis| f64::from(f32::from_le_bytes(numbers[axis]))))
    };
    let mut vertices = Vec::with_capacity(3 * (records.len() / RECORD));
    vertices.extend(corners.map(point));
    vertices
}

fn text(path: &Path, bytes: Vec<u8>) -> Result<Vec<DVec3>> {
    let source = words::source(path, bytes)?;
    let (mut vertices, mut is_closed) = (Vec::new(), false);
    for mut line in words::lines(&source) {
        is_closed = false;
        while let Some(word) = line.words.next() {
            match word.to_ascii_lowercase().as_str() {
                "vertex" => vertices.push(line.point()?),
                "endloop" if vertices.len() % 3 != 0 => {
                    return Err(line.error("a facet needs exactly 3 vertices"));
                }
                "endsolid" | "end" => is_closed = true,
                "solid" if !line.words.clone().any(|word| word == "facet") => break,
                _ => {}
            }
        }
    }
    if is_closed && vertices.len() % 3 == 0 { Ok(vertices) } else { Err(words::truncated(path)) }
}
