//! Keeps stored text from commanding a terminal, in the formats that are otherwise exact.

use std::io::{self, Write};

/// The first byte in UTF-8 of the control characters above ASCII.
const LEAD_BYTE: u8 = 0xC2;

/// Passes UTF-8 on, with each control character but the line end as an escape that JSON reads too.
pub struct Escaping<W> {
    inner: W,
    /// A write may end between the two bytes of a character.
    holds_lead_byte: bool,
}

impl<W: Write> Escaping<W> {
    pub fn new(inner: W) -> Self {
        Self { inner, holds_lead_byte: false }
    }
}

impl<W: Write> Write for Escaping<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut shown = Vec::with_capacity(bytes.len());
        for byte in bytes.iter().copied() {
            match (std::mem::replace(&mut self.holds_lead_byte, byte == LEAD_BYTE), byte) {
                (_, LEAD_BYTE) => {}
                (_, b'\n') => shown.push(byte),
                (false, ..b' ' | 0x7F) | (true, 0x80..0xA0) => {
                    write!(shown, "\\u{byte:04x}")?;
                }
                (true, _) => shown.extend([LEAD_BYTE, byte]),
                (false, _) => shown.push(byte),
            }
        }
        self.inner.write_all(&shown).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped_wherever_a_write_ends() {
        let mut out = Escaping::new(Vec::new());
        "\u{1B}[2J\u{9B}£\r\n".bytes().for_each(|byte| out.write_all(&[byte]).unwrap());
        assert_eq!(out.inner, "\\u001b[2J\\u009b£\\u000d\n".as_bytes());
    }
}
