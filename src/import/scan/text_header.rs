//! The headers of NRRD and MetaImage: keys and values as text, then samples there or elsewhere.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use glam::DVec3;

use super::Admit;
use crate::error::{Error, Result};
use crate::model::primitive::Samples;

/// Far more than any header needs; a file of another kind is not read to its end.
const HEADER_BYTES: u64 = 16 << 20;

pub struct TextHeader<'a> {
    path: &'a Path,
    /// Keys are in lower case, without spaces.
    values: HashMap<String, String>,
    /// Stands just after the header.
    file: BufReader<File>,
}

impl<'a> TextHeader<'a> {
    /// Reads up to the line for which `is_last` holds.
    pub fn read(path: &'a Path, separator: &str, is_last: fn(&str) -> bool) -> Result<Self> {
        let failed = |cause| Error::reading(path, cause);
        let mut file = BufReader::new(File::open(path).map_err(failed)?);
        let mut values = HashMap::new();
        for line in file.by_ref().take(HEADER_BYTES).split(b'\n') {
            let line = String::from_utf8_lossy(&line.map_err(failed)?).into_owned();
            if let Some((key, value)) = line.split_once(separator) {
                values.insert(key.to_lowercase().replace(' ', ""), value.trim().to_owned());
            }
            if is_last(line.trim()) {
                break;
            }
        }
        Ok(Self { path, values, file })
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::reading(self.path, cause)
    }

    /// The value of the first of these keys that is there.
    pub fn text(&self, keys: &[&str]) -> Option<&str> {
        let value = |key: &&str| self.values.get(&key.to_lowercase().replace(' ', ""));
        keys.iter().find_map(value).map(String::as_str)
    }

    pub fn required(&self, key: &str) -> Result<&str> {
        self.text(&[key]).ok_or_else(|| self.error(format!("its header has no `{key}`")))
    }

    /// Empty if no key is there.
    pub fn numbers(&self, keys: &[&str]) -> Result<Vec<f64>> {
        let words = self.text(keys).unwrap_or_default().split([' ', '\t', ',', '(', ')']);
        let numbers = words.filter(|word| !word.is_empty() && *word != "none").map(str::parse);
        let numbers = numbers.collect::<std::result::Result<_, _>>();
        numbers.map_err(|_| self.error(format!("its `{}` is not a list of numbers", keys[0])))
    }

    /// `count` vectors of equal length, cut or padded to three numbers; or none.
    pub fn vectors(&self, keys: &[&str], count: usize) -> Result<Vec<DVec3>> {
        let numbers = self.numbers(keys)?;
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        if numbers.len() % count != 0 || numbers.len() < 2 * count {
            return Err(self.error(format!("its `{}` does not fit its dimensions", keys[0])));
        }
        let vector = |own: &[f64]| DVec3::new(own[0], own[1], own.get(2).copied().unwrap_or(0.0));
        Ok(numbers.chunks(numbers.len() / count).map(vector).collect())
    }

    /// The stored data: after the header, or in the file with this name.
    pub fn into_data(self, name: Option<&str>, admit: Admit) -> Result<BufReader<File>> {
        let Some(name) = name else { return Ok(self.file) };
        if name.starts_with("LIST") || name.contains('%') {
            return Err(self.error("its samples are spread over several files; save them as one"));
        }
        let path = self.path.with_file_name(name);
        admit(&path)?;
        File::open(&path).map(BufReader::new).map_err(|cause| Error::reading(&path, cause))
    }
}

/// Passes over `skip` bytes. In both formats, −1 means that the samples end the file.
pub fn skip_bytes(file: &mut BufReader<File>, skip: f64, sample_bytes: usize) -> io::Result<()> {
    let to = if skip < 0.0 {
        SeekFrom::End(-(sample_bytes as i64))
    } else {
        SeekFrom::Current(skip as i64)
    };
    file.seek(to).map(drop).map_err(|_| io::Error::other("its data is truncated"))
}

/// Samples that are written as text.
pub fn parse_samples(source: &mut dyn Read) -> io::Result<Samples> {
    let text = io::read_to_string(source)?;
    let words = text.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty());
    let values = words.map(str::parse).collect::<std::result::Result<_, _>>();
    values.map(Samples::F64).map_err(|_| io::Error::other("a sample is not a number"))
}
