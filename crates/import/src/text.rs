//! Reads files whole, and decodes text in the encodings that editors and spreadsheets save.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use isograde_core::error::{Error, Result};

/// A decoded text file.
pub struct Text {
    /// Without a byte order mark or padding at the end. Its lines end in LF or CR LF.
    pub content: String,
    /// It was not Unicode, and was taken to be Windows-1252.
    pub is_guessed: bool,
}

/// A whole file. Fails if it has more than `limit` bytes, or would not fit in memory.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let failed = |cause| Error::reading(path, cause);
    let too_large = || Error::reading(path, format!("it is larger than {} MiB", limit >> 20));
    let file = std::fs::File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > limit {
        return Err(too_large());
    }
    isograde_core::memory::require(size as f64, &path.display().to_string(), "use a smaller file")?;
    let mut bytes = Vec::with_capacity(size as usize);
    file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// Reads a file of at most `limit` bytes, and [`decode`]s it.
pub fn read(path: &Path, limit: u64) -> Result<Text> {
    decode(path, read_bytes(path, limit)?)
}

/// Decodes UTF-8 or UTF-16, with or without a byte order mark. Without one, bytes that are not
/// valid UTF-8 are taken as Windows-1252. Refuses workbooks and other binary files. `path` only
/// names the file in errors.
pub fn decode(path: &Path, bytes: Vec<u8>) -> Result<Text> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        let error = Error::reading(path, "it is a workbook or an archive, not text");
        return Err(error.help("save the sheet as CSV"));
    }
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let (mut content, is_guessed) = match marked.or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => (encoding.decode(&bytes).0.into_owned(), false),
        None => match String::from_utf8(bytes) {
            Ok(content) => (content, false),
            Err(error) => (partly_legacy(error.as_bytes()), true),
        },
    };
    // Old editors pad the end with these.
    content.truncate(content.trim_end_matches(['\u{1a}', '\0']).len());
    if content.contains('\0') {
        return Err(Error::reading(path, "it is binary or UTF-32, not UTF-8 or UTF-16 text"));
    }
    if content.contains('\r') && !content.contains('\n') {
        content = content.replace('\r', "\n");
    }
    Ok(Text { content, is_guessed })
}

/// Legacy text is hardly ever valid UTF-8 by chance, so what is valid is kept as it is.
fn partly_legacy(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

/// Recognises UTF-16 without a byte order mark: mostly ASCII text has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (pairs, _) = bytes[..bytes.len().min(512)].as_chunks::<2>();
    let is_mostly_zero = |side: usize| {
        let zeros = pairs.iter().filter(|pair| pair[side] == 0 && pair[1 - side] != 0);
        2 * zeros.count() > pairs.len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find_map(|(side, encoding)| is_mostly_zero(side).then_some(encoding))
}
