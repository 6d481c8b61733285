//! The ZIP archive of a 3MF, from which no more is unpacked than the limits allow.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::math::bytes_label;
use zip::ZipArchive;

use super::xml::{self, Visitor};

const RELATIONSHIPS: &str = "_rels/.rels";
const USUAL_ROOT: &str = "3d/3dmodel.model";
/// Until this much has been unpacked in all, the ratio of compression is not checked.
const SMALL_BYTES: u64 = 16 << 20;

pub struct Archive<'a> {
    path: &'a Path,
    zip: ZipArchive<BufReader<File>>,
    /// By [`key`].
    entries: HashMap<String, usize>,
    unpacked: u64,
}

/// Normalises a part's name: percent escapes decoded, in lower case, with forward slashes and none
/// at the start.
pub fn key(name: &str) -> String {
    let (mut bytes, mut rest) = (Vec::new(), name.as_bytes());
    while let [first, after @ ..] = rest {
        let digits = after.get(..2).and_then(|digits| std::str::from_utf8(digits).ok());
        let coded = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        let coded = coded.filter(|_| *first == b'%');
        bytes.push(coded.unwrap_or(*first));
        rest = if coded.is_some() { &after[2..] } else { after };
    }
    let name = String::from_utf8_lossy(&bytes).replace('\\', "/").to_lowercase();
    name.trim_start_matches("./").trim_start_matches('/').to_owned()
}

impl<'a> Archive<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let failed = |cause| Error::reading(path, cause);
        let file = File::open(path).map_err(failed)?;
        if file.metadata().map_err(failed)?.len() > limits::DATA_BYTES {
            let most = bytes_label(limits::DATA_BYTES as f64);
            return Err(Error::reading(path, format!("it is larger than {most}")));
        }
        let zip = ZipArchive::new(BufReader::new(file)).map_err(|cause| {
            Error::reading(path, format!("it is damaged, or no ZIP archive as a 3MF is: {cause}"))
        })?;
        let names = zip.file_names_raw().map(|name| key(&String::from_utf8_lossy(name)));
        let entries: HashMap<String, usize> = names.zip(0..).collect();
        if zip.has_duplicate_names() || entries.len() < zip.len() {
            return Err(Error::reading(path, "it is damaged: two of its parts have one name"));
        }
        Ok(Self { path, zip, entries, unpacked: 0 })
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::reading(self.path, cause)
    }

    pub fn has(&self, name: &str) -> bool {
        self.entries.contains_key(name)
    }

    /// The name of the model that has the build.
    pub fn root(&mut self) -> Result<String> {
        let mut root = None;
        if self.has(RELATIONSHIPS) {
            self.visit(RELATIONSHIPS, &mut |_, tag| {
                if tag.get("Type")?.is_some_and(|kind| kind.ends_with("/3dmodel")) {
                    root = root.take().or(tag.get("Target")?.as_deref().map(key));
                }
                Ok(())
            })?;
        }
        let usual = self.has(USUAL_ROOT).then(|| USUAL_ROOT.to_owned());
        root.or(usual).ok_or_else(|| self.error("it is an archive, but holds no 3MF model"))
    }

    /// Shows each element of an XML part to `visitor`.
    pub fn visit(&mut self, name: &str, visitor: &mut Visitor) -> Result<()> {
        let failed = |cause: String| Error::reading(self.path, format!("its part {name} {cause}"));
        let index = *self.entries.get(name).ok_or_else(|| failed("is missing".to_owned()))?;
        let entry = self.zip.by_index(index);
        let entry = entry.map_err(|cause| failed(format!("cannot be unpacked: {cause}")))?;
        let (size, packed) = (entry.size(), entry.compressed_size());
        self.unpacked = self.unpacked.saturating_add(size);
        if self.unpacked > limits::UNPACKED_BYTES {
            let [size, most] =
                [size, limits::UNPACKED_BYTES].map(|bytes| bytes_label(bytes as f64));
            return Err(failed(format!("is too large: {size}, where the limit for all is {most}")));
        }
        if self.unpacked > SMALL_BYTES && size / limits::PACKING_RATIO > packed {
            let (size, most) = (bytes_label(size as f64), limits::PACKING_RATIO);
            return Err(failed(format!("is too large: {size}, over {most} times its packed size")));
        }
        // The byte beyond its stated size is asked for, since the checksum is tested at the end.
        let mut limited = entry.take(size + 1);
        let outcome = xml::visit(&mut limited, visitor);
        isograde_core::run::checkpoint()?;
        if limited.limit() == 0 {
            return Err(failed("is damaged: it is larger than the archive says".to_owned()));
        }
        outcome.map_err(failed)
    }
}
