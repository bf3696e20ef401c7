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

/// On one line. JSON lets the control characters above ASCII stand, and terminals act on them.
pub fn json(value: &serde_json::Value) -> String {
    let mut json = String::new();
    for character in value.to_string().chars() {
        match character.is_control() {
            true => json += &format!("\\u{:04x}", u32::from(character)),
            false => json.push(character),
        }
    }
    json
}

pub fn path(path: &Path) -> String {
    text(path.as_os_str().as_bytes())
}

/// Such as "1 blob" or "2 blobs".
pub fn count(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// An exact size, with a round figure after a large one.
pub fn size(bytes: u64) -> String {
    match bytes {
        0..10_000 => count(bytes, "byte"),
        _ => format!("{bytes} bytes ({})", indicatif::HumanBytes(bytes)),
    }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
