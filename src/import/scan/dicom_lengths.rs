//! Walks a DICOM file's elements to see that none claims more bytes than there are. The parser
//! would first reserve and fill what is claimed, which damage makes gigabytes.

use std::fs::File;
use std::io::{self, BufReader, Read};

const PREAMBLE: usize = 128;
const UNDEFINED: u32 = u32::MAX;
const META_GROUP: u32 = 2;
const TRANSFER_SYNTAX: u32 = 0x10;
/// Of the items of sequences, and the marks that end them.
const ITEM_GROUP: u32 = 0xfffe;
/// The value representations whose length takes two bytes; any other's takes four.
const SHORT: &[u8] = b"AE AS AT CS DA DS DT FL FD IS LO LT PN SH SL SS ST TM UI UL US";

pub fn check(file: File) -> io::Result<()> {
    let size = file.metadata()?.len();
    let mut file = BufReader::new(file);
    let mut start = [0; PREAMBLE + 4];
    file.read_exact(&mut start)?;
    if start.starts_with(b"DICM") {
        file.seek_relative(-(PREAMBLE as i64))?;
    } else if !start.ends_with(b"DICM") {
        return Err(io::Error::other("it does not begin as a DICOM file does"));
    }
    let mut syntax = String::new();
    let mut head = [0; 8];
    while file.read_exact(&mut head).is_ok() {
        let is_meta = number(&head[..2], false) == META_GROUP;
        let (is_implicit, is_big_endian) = match syntax.trim_end_matches(['\0', ' ']) {
            _ if is_meta => (false, false),
            "1.2.840.10008.1.2" => (true, false),
            "1.2.840.10008.1.2.2" => (false, true),
            // All that follows is deflated.
            "1.2.840.10008.1.2.1.99" => return Ok(()),
            _ => (false, false),
        };
        let (is_item, kind) = (number(&head[..2], is_big_endian) == ITEM_GROUP, &head[4..6]);
        let length = if is_implicit || is_item {
            number(&head[4..], is_big_endian)
        } else if SHORT.split(|byte| *byte == b' ').any(|short| short == kind) {
            number(&head[6..], is_big_endian)
        } else {
            let mut long = [0; 4];
            file.read_exact(&mut long)?;
            number(&long, is_big_endian)
        };
        match length {
            // Its items have another encoding, in which the parser takes text for lengths.
            UNDEFINED if !is_implicit && kind == b"UN" => {
                return Err(io::Error::other(
                    "it has a sequence of unknown kind, which is not read",
                ));
            }
            UNDEFINED => {}
            _ if u64::from(length) > size => {
                return Err(io::Error::other("it is truncated or damaged"));
            }
            _ if is_meta && number(&head[2..4], false) == TRANSFER_SYNTAX => {
                file.by_ref().take(length.into()).read_to_string(&mut syntax)?;
            }
            _ => file.seek_relative(length.into())?,
        }
    }
    Ok(())
}

fn number(bytes: &[u8], is_big_endian: bool) -> u32 {
    let append = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
    if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
}
