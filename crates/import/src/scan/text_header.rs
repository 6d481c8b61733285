//! The headers of NRRD and MetaImage: keys and values as text, then samples there or elsewhere.
//!
//! A comma may part numbers or mark their decimals. The count of numbers that a key must have tells
//! which, and a list that has another count is an error.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::Samples;

use super::{Admit, stream};
use crate::binary::NumberType;
use crate::number::{self, DecimalMark};

/// Far more than any header needs; a file of another kind is not read to its end.
const HEADER_BYTES: u64 = 16 << 20;

pub struct TextHeader<'a> {
    path: &'a Path,
    /// By [`plain_key`]: each value that a key is given.
    values: HashMap<String, Vec<String>>,
    /// The comments that have the form `key:=value`, by their keys.
    pub notes: HashMap<String, String>,
    /// The number of the first line that is neither a key with a value nor a comment.
    stray_line: Option<usize>,
    /// Positioned just after the header.
    file: BufReader<File>,
}

/// How a format writes its header.
pub struct Dialect {
    /// What may stand between a key and its value.
    pub separators: &'static [char],
    /// Whether a line is a comment or the like.
    pub is_comment: fn(&str) -> bool,
    /// Whether a line ends the header.
    pub is_last: fn(&str) -> bool,
}

/// Whether two values agree word by word, where equal numbers may be spelt differently.
fn says_the_same(first: &str, second: &str) -> bool {
    let [first, second] = [first, second].map(|text| text.split_whitespace().collect::<Vec<_>>());
    let is_same = |(a, b): (&&str, &&str)| {
        a == b || number::finite(a).is_some_and(|own| number::finite(b) == Some(own))
    };
    first.len() == second.len() && first.iter().zip(&second).all(is_same)
}

/// A key in lower case with only its letters and digits, so that its spellings compare equal.
pub fn plain_key(key: &str) -> String {
    key.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{1a}' | '\u{feff}'))
}

impl<'a> TextHeader<'a> {
    pub fn read(path: &'a Path, dialect: &Dialect) -> Result<Self> {
        let failed = |cause| Error::reading(path, cause);
        let mut file = BufReader::new(File::open(path).map_err(failed)?);
        let (mut values, mut stray_line) = (HashMap::<_, Vec<_>>::new(), None);
        let mut notes = HashMap::new();
        for (line, number) in file.by_ref().take(HEADER_BYTES).split(b'\n').zip(1..) {
            let line = String::from_utf8_lossy(&line.map_err(failed)?).into_owned();
            let line = trimmed(&line);
            if values.is_empty() && line.is_empty() {
                continue;
            }
            if !line.is_empty() && !(dialect.is_comment)(line) {
                match line.split_once(dialect.separators) {
                    Some((key, value)) => {
                        values.entry(plain_key(key)).or_default().push(trimmed(value).to_owned());
                    }
                    None => stray_line = stray_line.or(Some(number)),
                }
            } else if let Some((key, value)) = line.split_once(":=") {
                notes.insert(key.to_owned(), trimmed(value).to_owned());
            }
            if (dialect.is_last)(line) {
                break;
            }
        }
        Ok(Self { path, values, notes, stray_line, file })
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::reading(self.path, cause)
    }

    /// Warns of ignored lines that may have been meant to count: keys that look like a misspelling
    /// of an absent known one, and the first malformed line. `known` is a comma-separated list.
    pub fn warnings(&self, known: &str) -> Vec<String> {
        /// From this similarity on, a key is more likely misspelt than one of the writer's own.
        const LIKENESS: f64 = 0.8;
        let known: Vec<(String, &str)> =
            known.split(',').map(|key| (plain_key(key), key)).collect();
        let unknown = self.values.keys().filter(|key| known.iter().all(|(own, _)| own != *key));
        let misspelt = unknown.filter_map(|key| {
            let is_like = |own: &str| {
                key.len() <= 2 * own.len()
                    && strsim::normalized_damerau_levenshtein(key, own) >= LIKENESS
            };
            let (_, meant) =
                known.iter().find(|(own, _)| !self.values.contains_key(own) && is_like(own))?;
            Some(format!("its key `{key}` is passed over, though it may mean `{}`", meant.trim()))
        });
        let mut warnings: Vec<String> = misspelt.collect();
        warnings.sort();
        warnings.extend(self.stray_line.map(|line| {
            format!("line {line} of its header is no key with a value, and is passed over")
        }));
        warnings
    }

    /// The value of the first of these keys that has one. Fails if it is repeated with another
    /// value.
    pub fn text(&self, keys: &[&str]) -> Result<Option<&str>> {
        for key in keys {
            match self.values.get(&plain_key(key)).map(Vec::as_slice) {
                Some([only]) if only.is_empty() => {}
                Some([first, rest @ ..]) if rest.iter().all(|own| says_the_same(own, first)) => {
                    return Ok(Some(first));
                }
                Some(_) => return Err(self.error(format!("its header has `{key}` twice"))),
                None => {}
            }
        }
        Ok(None)
    }

    pub fn required(&self, key: &str) -> Result<&str> {
        self.text(&[key])?.ok_or_else(|| self.error(format!("its header has no `{key}`")))
    }

    /// The counts of samples under `key`. The key `dimensions`, if present, says how many there
    /// are.
    pub fn sizes(&self, key: &str, dimensions: &str) -> Result<Vec<f64>> {
        let words = self.required(key)?.split(is_separator).flat_map(|word| word.split(','));
        let listed = words.filter(|word| !word.is_empty()).count();
        let count = self.number(&[dimensions])?.map_or(listed, |count| count as usize);
        self.numbers(&[key], &[count])
    }

    /// A list whose length must be one of `counts`. Empty if none of the keys is there.
    pub fn numbers(&self, keys: &[&str], counts: &[usize]) -> Result<Vec<f64>> {
        let Some(text) = self.text(keys)? else { return Ok(Vec::new()) };
        list(text, counts).ok_or_else(|| {
            let wanted = isograde_core::math::counted(counts[0], "number");
            self.error(format!("its `{}` is not {wanted}, but `{text:.80}`", keys[0]))
        })
    }

    pub fn number(&self, keys: &[&str]) -> Result<Option<f64>> {
        Ok(self.numbers(keys, &[1])?.pop())
    }

    /// `count` vectors, all of one of these lengths, each cut or padded with zeros to three
    /// numbers. Empty if none of the keys is there.
    pub fn vectors(&self, keys: &[&str], count: usize, lengths: &[usize]) -> Result<Vec<DVec3>> {
        let counts: Vec<usize> = lengths.iter().map(|length| count * length).collect();
        let numbers = self.numbers(keys, &counts)?;
        let vector = |own: &[f64]| DVec3::from([0, 1, 2].map(|at| *own.get(at).unwrap_or(&0.0)));
        Ok(numbers.chunks((numbers.len() / count).max(1)).map(vector).collect())
    }

    /// The stored data: after the header, or in the file with this name.
    pub fn into_data(self, name: Option<&str>, admit: Admit) -> Result<BufReader<File>> {
        let Some(name) = name else { return Ok(self.file) };
        if name.starts_with("LIST") || name.contains('%') {
            return Err(self.error("its samples are spread over several files; save them as one"));
        }
        let path = crate::beside(self.path, name.trim_matches('"'));
        admit(&path)?;
        File::open(&path).map(BufReader::new).map_err(|cause| Error::reading(&path, cause))
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || "()[];".contains(c)
}

/// Parses a list whose length must be one of `counts`. Commas are tried as decimal marks first, and
/// then as separators. `None` if neither fits, or if decimal points and commas are mixed.
fn list(text: &str, counts: &[usize]) -> Option<Vec<f64>> {
    let words = text.split(is_separator).map(|word| word.trim_matches(','));
    let words: Vec<&str> = words.filter(|word| !word.is_empty() && *word != "none").collect();
    let parsed = |words: &[&str]| -> Option<Vec<f64>> {
        let numbers: Vec<(f64, DecimalMark)> =
            words.iter().map(|own| number::parse(own)).collect::<Option<_>>()?;
        let has = |mark| numbers.iter().any(|(_, own)| *own == mark);
        let is_mixed =
            has(DecimalMark::Point) && (has(DecimalMark::Comma) || has(DecimalMark::Ambiguous));
        let is_sound = counts.contains(&numbers.len()) && !is_mixed;
        is_sound.then(|| numbers.into_iter().map(|(value, _)| value).collect())
    };
    // Commas part the numbers only if no space does, as in `1,2,3`, `1, 2, 3` and `(1,2) (3,4)`.
    let is_parted_by_commas = text.contains('(') || words.len() == 1;
    let pieces: Vec<&str> = words.iter().flat_map(|word| word.split(',')).collect();
    parsed(&words).or_else(|| parsed(&pieces).filter(|_| is_parted_by_commas))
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

/// Compressed samples, behind `skip` bytes of the unpacked data. −1 means that they end it.
pub fn inflate_samples(
    file: &mut BufReader<File>,
    skip: f64,
    stored: NumberType,
    count: usize,
    is_big_endian: bool,
) -> io::Result<Samples> {
    let mut skip = skip as i64;
    if skip < 0 {
        let start = file.stream_position()?;
        let length = io::copy(&mut inflated(file)?, &mut io::sink()).map_err(stream::explained)?;
        skip = (length as i64 - (count * stored.size()) as i64).max(0);
        file.seek(SeekFrom::Start(start))?;
    }
    let mut plain = inflated(file)?;
    io::copy(&mut plain.by_ref().take(skip as u64), &mut io::sink())?;
    stream::read_all(&mut plain, stored, count, is_big_endian)
}

/// Decompresses the rest of the file, as gzip or zlib by its first byte.
fn inflated(file: &mut BufReader<File>) -> io::Result<Box<dyn Read + '_>> {
    Ok(match file.fill_buf()? {
        [0x1f, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(file)),
        _ => Box::new(flate2::bufread::ZlibDecoder::new(file)),
    })
}

/// Reads samples that are written as text. Commas are decimal marks if white space alone gives
/// `count` words, and separators otherwise. The count of the result is not checked.
pub fn parse_samples(source: &mut dyn Read, count: usize) -> io::Result<Samples> {
    let text = io::read_to_string(source)?;
    let words = text.split_whitespace().map(|word| word.trim_matches(','));
    let words = words.filter(|word| !word.is_empty());
    let values: Option<Vec<f64>> = if words.clone().count() == count {
        words.map(|word| number::parse(word).map(|(value, _)| value)).collect()
    } else {
        words.flat_map(|word| word.split(',')).map(|word| word.parse().ok()).collect()
    };
    values.map(Samples::F64).ok_or_else(|| io::Error::other("a sample is not a number"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_tells_what_a_comma_is() {
        let wanted = Some(vec![1.5, 2.0, -2.5]);
        for text in
            ["1,5 2 -2,5", "1,5, 2, -2,5", "(1,5; 2; −2,5)", "1.5,2,-2.5", "( 1.5 ,2,-2.5 )"]
        {
            assert_eq!(list(text, &[3]), wanted, "{text}");
        }
        assert_eq!(list("(1,0) none (0,2)", &[4]), Some(vec![1.0, 0.0, 0.0, 2.0]));
        for text in ["1,5 2", "(1,5,2,-2,5)", "1 2 3 4", "1,500 2.5 3", "1 2 3mm"] {
            assert_eq!(list(text, &[3]), None, "{text}");
        }
    }
}
