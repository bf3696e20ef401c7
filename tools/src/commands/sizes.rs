//! Sizes and offsets as arguments.

use std::io;
use std::str::FromStr;

use lobstore::folder::write_contents;
use lobstore::{Blob, BlobType, Store};

/// Each is 1,024 times the one before.
const UNITS: [char; 4] = ['K', 'M', 'G', 'T'];

/// A count of bytes, such as `100`, `64k` or `2GiB`.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_uppercase();
    let scaled = UNITS.iter().zip(1..).find_map(|(unit, power)| {
        let digits = text.strip_suffix("IB").unwrap_or(&text).strip_suffix(*unit)?;
        Some((digits, 1024_u64.pow(power)))
    });
    let (digits, unit_bytes) = scaled.unwrap_or((&text, 1));
    let bytes = digits.parse::<u64>().ok().and_then(|number| number.checked_mul(unit_bytes));
    bytes.ok_or("expected a whole number of bytes below 2^64, which K, M, G or T may follow")
}

/// A size in few characters, such as `999`, `1.5K` or `20G`.
pub fn short_size(bytes: u64) -> String {
    let (mut size, mut text) = (bytes as f64, bytes.to_string());
    for unit in UNITS {
        if size < 1023.5 {
            break;
        }
        size /= 1024.0;
        text = format!("{size:.*}{unit}", usize::from(size < 9.95));
    }
    text
}

#[derive(Clone, Copy)]
pub enum Offset {
    AfterStart(u64),
    BeforeEnd(u64),
}

impl FromStr for Offset {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.strip_prefix('-') {
            Some(size) => parse_size(size).map(Self::BeforeEnd),
            None => parse_size(text).map(Self::AfterStart),
        }
    }
}

impl Offset {
    /// The offset from the start of the bytes that were put.
    pub fn within(self, store: &Store, blob: &Blob) -> lobstore::Result<u64> {
        match self {
            Self::AfterStart(bytes) => Ok(bytes),
            // The length of what a filter makes is known only by making it.
            Self::BeforeEnd(bytes) if blob.blob_type().sub_type() == BlobType::ZSTD_SUB_TYPE => {
                Ok(write_contents(store, blob, .., io::sink())?.saturating_sub(bytes))
            }
            Self::BeforeEnd(bytes) => Ok(blob.len().saturating_sub(bytes)),
        }
    }
}
