//! Gmsh's formats 2.2 and 4.1, as text or in binary. Physical groups become named groups.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::model::primitive::data::CellKind;

use super::{CellType, ForeignMesh, Group, Numbering};
use crate::text;

const TRUNCATED: &str = "it ends too soon, so it has been truncated";
const PYRAMID: u64 = 7;

/// The result of a step, or the cause of its failure.
type Parsed<T> = std::result::Result<T, String>;
/// A dimension and a tag, which together name an entity or a physical group.
type Tagged = (u64, i64);

/// What is left of the file.
struct Cursor<'a> {
    rest: &'a [u8],
    is_binary: bool,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    is_old: bool,
    mesh: ForeignMesh,
    nodes: Numbering<u32>,
    /// The physical groups of each entity.
    entities: HashMap<Tagged, Vec<i64>>,
    groups: BTreeMap<Tagged, Group>,
    /// In the old format, each element that is in a group, by its nodes. It comes once for each.
    seen: HashMap<Vec<u32>, u32>,
}

pub fn read(path: &Path) -> Result<ForeignMesh> {
    let bytes = text::read_bytes(path, limits::DATA_BYTES)?;
    let rest = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let (is_old, mesh, entities, groups, seen) = Default::default();
    let cursor = Cursor { rest, is_binary: false };
    let mut reader =
        Reader { cursor, is_old, mesh, nodes: Numbering(Vec::new()), entities, groups, seen };
    reader.sections().map_err(|cause| {
        let read = &bytes[..bytes.len() - reader.cursor.rest.len()];
        let line = 1 + read.iter().filter(|byte| **byte == b'\n').count();
        let place =
            if reader.cursor.is_binary { String::new() } else { format!(", at line {line}") };
        Error::reading(path, format!("{cause}{place}"))
    })?;
    let groups = reader.groups.into_iter().map(|((dimension, tag), mut group)| {
        if group.name.is_empty() {
            group.name = format!(
                "{}_{tag}",
                ["point", "curve", "surface", "volume"][dimension.min(3) as usize]
            );
        }
        group
    });
    Ok(ForeignMesh { groups: groups.collect(), ..reader.mesh })
}

impl<'a> Cursor<'a> {
    fn until(&mut self, is_end: impl Fn(&u8) -> bool) -> Parsed<&'a [u8]> {
        self.rest = self.rest.trim_ascii_start();
        let length = self.rest.iter().position(is_end).unwrap_or(self.rest.len());
        self.rest
            .split_off(..length)
            .filter(|own| !own.is_empty())
            .ok_or_else(|| TRUNCATED.to_owned())
    }

    /// The next line that is not blank. Binary data starts right after it.
    fn line(&mut self) -> Parsed<String> {
        let line = self.until(|byte| *byte == b'\n')?;
        self.rest.split_off_first();
        Ok(String::from_utf8_lossy(line).trim_end().to_owned())
    }

    fn word<T: std::str::FromStr>(&mut self) -> Parsed<T> {
        let word = self.until(u8::is_ascii_whitespace)?;
        let value = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
        value.ok_or_else(|| {
            format!("`{:.30}` is not the number that belongs there", String::from_utf8_lossy(word))
        })
    }

    fn bytes<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        let (own, rest) = self.rest.split_first_chunk().ok_or(TRUNCATED)?;
        self.rest = rest;
        Ok(*own)
    }

    fn int(&mut self) -> Parsed<i64> {
        if self.is_binary { Ok(i32::from_le_bytes(self.bytes()?).into()) } else { self.word() }
    }

    fn size(&mut self) -> Parsed<u64> {
        if self.is_binary { self.bytes().map(u64::from_le_bytes) } else { self.word() }
    }

    fn float(&mut self) -> Parsed<f64> {
        if self.is_binary { self.bytes().map(f64::from_le_bytes) } else { self.word() }
    }

    fn point(&mut self) -> Parsed<DVec3> {
        Ok(DVec3::new(self.float()?, self.float()?, self.float()?))
    }

    /// A number that is text on a line of its own, even in a binary file.
    fn count(&mut self) -> Parsed<u64> {
        self.line()?.parse().map_err(|_| "a section does not start with its count".to_owned())
    }

    /// A count, and then so many tags.
    fn tags(&mut self) -> Parsed<Vec<i64>> {
        (0..self.size()?).map(|_| self.int()).collect()
    }
}

impl Reader<'_> {
    fn sections(&mut self) -> Parsed<()> {
        if !self.cursor.rest.trim_ascii_start().starts_with(b"$") {
            return Err("it is not in Gmsh's format".to_owned());
        }
        while !self.cursor.rest.trim_ascii().is_empty() {
            let line = self.cursor.line()?;
            let Some(name) = line.strip_prefix('$') else { continue };
            match name {
                "MeshFormat" => self.format()?,
                "PhysicalNames" => self.names()?,
                "Entities" => self.entities()?,
                "PartitionedEntities" => {
                    return Err("it is partitioned; save it in one piece".to_owned());
                }
                "Nodes" => self.nodes()?,
                "Elements" if self.is_old => self.old_elements()?,
                "Elements" => self.elements()?,
                _ => {}
            }
            let end = format!("$End{name}");
            let at = self.cursor.rest.windows(end.len()).position(|own| own == end.as_bytes());
            self.cursor.rest = &self.cursor.rest[at.ok_or(TRUNCATED)? + end.len()..];
        }
        Ok(())
    }

    fn format(&mut self) -> Parsed<()> {
        let line = self.cursor.line()?;
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [version @ ("2" | "2.0" | "2.1" | "2.2" | "4.1"), kind @ ("0" | "1"), size]
                if kind == "0" || size == "8" =>
            {
                (self.is_old, self.cursor.is_binary) = (version != "4.1", kind == "1");
            }
            _ => return Err(format!("its format `{line:.30}` is not read; save it as 4.1 or 2.2")),
        }
        if self.cursor.is_binary && self.cursor.int()? != 1 {
            return Err("it is big-endian; save it as text".to_owned());
        }
        Ok(())
    }

    fn names(&mut self) -> Parsed<()> {
        for _ in 0..self.cursor.count()? {
            let key = (self.cursor.word()?, self.cursor.word()?);
            self.groups.entry(key).or_default().name =
                self.cursor.line()?.trim_matches('"').to_owned();
        }
        Ok(())
    }

    fn entities(&mut self) -> Parsed<()> {
        let cursor = &mut self.cursor;
        let counts = [cursor.size()?, cursor.size()?, cursor.size()?, cursor.size()?];
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = cursor.int()?;
                // A point has its place; any other entity has its box, and then its boundary.
                (0..if dimension == 0 { 1 } else { 2 })
                    .try_for_each(|_| cursor.point().map(drop))?;
                self.entities.insert((dimension, tag), cursor.tags()?);
                if dimension > 0 {
                    cursor.tags()?;
                }
            }
        }
        Ok(())
    }

    fn nodes(&mut self) -> Parsed<()> {
        let (cursor, places) = (&mut self.cursor, &mut self.mesh.cells.nodes);
        let mut numbers = std::mem::take(&mut self.nodes.0);
        if self.is_old {
            for _ in 0..cursor.count()? {
                numbers.push((cursor.int()? as u64, places.len() as u32));
                places.push(cursor.point()?);
            }
        } else {
            let [blocks, ..] = [cursor.size()?, cursor.size()?, cursor.size()?, cursor.size()?];
            for _ in 0..blocks {
                let ([dimension, _, is_parametric], count) =
                    ([cursor.int()?, cursor.int()?, cursor.int()?], cursor.size()?);
                for _ in 0..count {
                    numbers.push((cursor.size()?, numbers.len() as u32));
                }
                for _ in 0..count {
                    places.push(cursor.point()?);
                    (0..if is_parametric == 0 { 0 } else { dimension })
                        .try_for_each(|_| cursor.float().map(drop))?;
                }
            }
        }
        self.nodes =
            Numbering::new(numbers).map_err(|number| format!("it has the node {number} twice"))?;
        Ok(())
    }

    fn elements(&mut self) -> Parsed<()> {
        let [blocks, ..] =
            [self.cursor.size()?, self.cursor.size()?, self.cursor.size()?, self.cursor.size()?];
        for _ in 0..blocks {
            let [dimension, entity, code] =
                [self.cursor.int()?, self.cursor.int()?, self.cursor.int()?];
            let groups =
                self.entities.get(&(dimension as u64, entity)).cloned().unwrap_or_default();
            for _ in 0..self.cursor.size()? {
                self.cursor.size()?;
                self.element(code as u64, &groups)?;
            }
        }
        Ok(())
    }

    fn old_elements(&mut self) -> Parsed<()> {
        // In binary, a header gives the type and the number of tags for a run of elements.
        let (mut left_in_run, mut code, mut tags) = (0, 0, 0);
        for _ in 0..self.cursor.count()? {
            if self.cursor.is_binary && left_in_run <= 0 {
                [code, left_in_run, tags] =
                    [self.cursor.int()?, self.cursor.int()?, self.cursor.int()?];
            }
            left_in_run -= 1;
            self.cursor.int()?;
            if !self.cursor.is_binary {
                [code, tags] = [self.cursor.int()?, self.cursor.int()?];
            }
            let tags: Vec<i64> = (0..tags).map(|_| self.cursor.int()).collect::<Parsed<_>>()?;
            self.element(code as u64, tags.get(..1).filter(|own| own[0] != 0).unwrap_or_default())?;
        }
        Ok(())
    }

    /// Reads an element's nodes. A point or a line only adds them to its groups.
    fn element(&mut self, code: u64, groups: &[i64]) -> Parsed<()> {
        let (dimension, kind, order): (u64, _, &[usize]) = match (code, CellType::of_gmsh(code)) {
            (_, Some(own)) => (3 - u64::from(own.kind.is_flat()), Some(own.kind), own.in_gmsh),
            (PYRAMID, _) => (3, Some(CellKind::Hexahedron), &[0, 1, 2, 3, 4, 4, 4, 4]),
            (15, _) => (0, None, &[0]),
            (1, _) => (1, None, &[0, 1]),
            (8, _) => (1, None, &[0, 1, 2]),
            _ => {
                return Err(format!(
                    "it has elements of Gmsh's type {code}, which is not read; \
                     use order 1 or 2, and linear pyramids"
                ));
            }
        };
        let mut stored = [0; 27];
        for node in &mut stored[..if code == PYRAMID { 5 } else { order.len() }] {
            let number =
                if self.is_old { self.cursor.int()? as u64 } else { self.cursor.size()? };
            *node = *self
                .nodes
                .get(number)
                .ok_or_else(|| format!("an element has the node {number}, which it lacks"))?;
        }
        let (nodes, cells) = (order.iter().map(|at| stored[*at]), &mut self.mesh.cells);
        let mut cell = cells.count() as u32;
        if self.is_old && kind.is_some() && !groups.is_empty() {
            cell = *self.seen.entry(nodes.clone().collect()).or_insert(cell);
        }
        if let Some(kind) = kind.filter(|_| cell as usize == cells.count()) {
            cells.add(kind, nodes.clone());
        }
        for tag in groups {
            let group = self.groups.entry((dimension, tag.saturating_abs())).or_default();
            if kind.is_some() {
                group.elements.push(cell)
            } else {
                group.nodes.extend(nodes.clone())
            }
        }
        Ok(())
    }
}
