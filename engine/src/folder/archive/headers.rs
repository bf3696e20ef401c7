//! What the headers of a tar entry say, the extended ones included.

use std::io::{self, Read};

use tar::{Entry, EntryType, Header};

use super::stream::START_BYTES as BLOCK_BYTES;
use crate::folder::metadata::{FileMetadata, parse_time};

pub(super) struct Headers {
    pub path: Vec<u8>,
    pub link_path: Vec<u8>,
    pub metadata: FileMetadata,
    /// The length of a sparse file whose list of holes comes before its bytes.
    pub sparse_bytes: Option<u64>,
    pub has_old_holes: bool,
}

impl Headers {
    /// `raw` is all that was read since the last entry's bytes. The extended fields are taken from
    /// there, since the tar crate splits them at line ends, which names and xattrs may have.
    pub fn of(entry: &Entry<'_, impl Read>, raw: &[u8]) -> io::Result<Self> {
        let malformed = || io::Error::other("an extended header is malformed");
        // A time before 1970 comes as the bits of a negative number.
        let seconds = entry.header().mtime().ok().map(u64::cast_signed);
        let modified = seconds.and_then(|seconds| parse_time(&seconds.to_string()));
        let mut headers = Self {
            path: entry.path_bytes().into_owned(),
            link_path: entry.link_name_bytes().unwrap_or_default().into_owned(),
            metadata: FileMetadata::new(entry.header().mode().ok(), modified),
            sparse_bytes: None,
            has_old_holes: false,
        };
        let (mut fields, mut sparse_path) = (extended_fields(raw).unwrap_or_default(), None);
        while fields.first().is_some_and(|byte| *byte != 0) {
            let (name, value) = take_field(&mut fields).ok_or_else(malformed)?;
            let text = str::from_utf8(value).unwrap_or_default();
            match name {
                b"path" => headers.path = value.to_vec(),
                b"linkpath" => headers.link_path = value.to_vec(),
                b"mtime" => headers.metadata.modified = parse_time(text).or(modified),
                b"size" if text.parse() != Ok(entry.size()) => return Err(malformed()),
                b"GNU.sparse.name" => sparse_path = Some(value.to_vec()),
                b"GNU.sparse.realsize" => {
                    headers.sparse_bytes = Some(text.parse().map_err(|_| malformed())?);
                }
                b"GNU.sparse.size" => headers.has_old_holes = true,
                _ => {}
            }
        }
        Ok(Self { path: sparse_path.unwrap_or(headers.path), ..headers })
    }
}

fn extended_fields(raw: &[u8]) -> Option<&[u8]> {
    // It starts with what pads the last entry to a whole block.
    let mut rest = &raw[raw.len() % BLOCK_BYTES..];
    loop {
        let header = Header::from_byte_slice(rest.split_off(..BLOCK_BYTES)?);
        let body = rest.get(..header.entry_size().ok()?.try_into().ok()?)?;
        match header.entry_type() {
            EntryType::XHeader => return Some(body),
            EntryType::GNULongName | EntryType::GNULongLink => {
                rest = rest.get(body.len().next_multiple_of(BLOCK_BYTES)..)?;
            }
            _ => return None,
        }
    }
}

/// A field is `LENGTH NAME=VALUE` and a line end, and its length counts all of that.
fn take_field<'a>(fields: &mut &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
    let digit_count = memchr::memchr(b' ', fields)?;
    let length: usize = str::from_utf8(&fields[..digit_count]).ok()?.parse().ok()?;
    let field = fields.split_off(..length)?.get(digit_count + 1..)?.strip_suffix(b"\n")?;
    memchr::memchr(b'=', field).map(|at| (&field[..at], &field[at + 1..]))
}
