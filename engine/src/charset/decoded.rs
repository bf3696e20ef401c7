//! What the decoders of all sets report.

/// The longest character of any set.
pub(crate) const MAX_CHAR_BYTES: usize = 4;

/// The longest run of whole, valid characters at the start of some bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Measured {
    pub bytes: usize,
    pub chars: u64,
    /// What follows can never become a character. False for one that is merely cut off.
    pub is_malformed: bool,
}

/// What stands at the start of some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decoded {
    /// A character, and its width in bytes.
    Char(char, usize),
    CutOff,
    Malformed,
}

/// Measures a character at a time, after `skip` has passed over those that need no decoding.
pub(super) fn measure_by_decoding(
    bytes: &[u8],
    skip: impl Fn(&[u8]) -> (usize, usize),
    decode: impl Fn(&[u8]) -> Decoded,
) -> Measured {
    let mut measured = Measured::default();
    loop {
        let (skipped_bytes, skipped_chars) = skip(&bytes[measured.bytes..]);
        measured.bytes += skipped_bytes;
        measured.chars += skipped_chars as u64;
        match decode(&bytes[measured.bytes..]) {
            Decoded::Char(_, width) => measured.bytes += width,
            end => return Measured { is_malformed: end == Decoded::Malformed, ..measured },
        }
        measured.chars += 1;
    }
}

/// The length of the run of ASCII at the start of `bytes`.
#[inline]
pub(super) fn ascii_prefix_bytes(bytes: &[u8]) -> usize {
    match bytes.first() {
        Some(0..0x80) => encoding_rs::Encoding::ascii_valid_up_to(bytes),
        _ => 0,
    }
}
