//! Users' bytes as text that is safe to show.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Escapes control characters, and bytes that are not UTF-8.
pub fn text(bytes: &[u8]) -> String {
    let mut shown = String::with_capacity(bytes.len());
    for part in bytes.utf8_chunks() {
        for character in part.valid().chars() {
            // The two ranges change the direction of the text after them.
            match character {
                '\0'..='\x1F' | '\x7F'..='\u{9F}' => shown.extend(character.escape_debug()),
                '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => {
                    shown.extend(character.escape_unicode());
                }
                _ => shown.push(character),
            }
        }
        shown.extend(part.invalid().escape_ascii().map(char::from));
    }
    shown
}

pub fn path(path: &Path) -> String {
    text(path.as_os_str().as_bytes())
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
