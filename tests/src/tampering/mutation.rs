//! Turning a short string of bytes into edits of a fixture.
//!
//! Most of a store is payload and padding, where a fuzzer would waste its changes. These edits
//! land on the used part of a root or a tree page. Where payload has a structure of its own, as blocks
//! and summaries do, they land there too.

use std::ops::Range;

use lobstore_format::{Features, Header, ROOT_BYTES, Root};

use super::reseal;
use super::tall_store::tall_store;

const SMALL_STORE: &[u8] = include_bytes!("../../fixtures/v1-small.lob");
const COMPRESSED_STORE: &[u8] = include_bytes!("../../fixtures/compressed.lob");
const INDEXED_STORE: &[u8] = include_bytes!("../../fixtures/indexed.lob");
const EDIT_BYTES: usize = 6;

/// Edits a store that is quick to exercise. Bit 1 of the first byte chooses it: one with every kind
/// of blob, or one with a tall tree. With bits 2 and 3 set, it is a compressed or an indexed one.
pub fn mutated_store(input: &[u8]) -> Vec<u8> {
    let mode = input.first().copied().unwrap_or_default();
    let file = match (mode & 12 == 12, mode & 2 != 0) {
        (false, false) => SMALL_STORE.to_vec(),
        (false, true) => tall_store(),
        (true, false) => COMPRESSED_STORE.to_vec(),
        (true, true) => INDEXED_STORE.to_vec(),
    };
    mutated(file, input)
}

/// Bit 0 of the first byte asks for checksums to be repaired.
/// Each six bytes after it are an edit: a page, an offset (2), an action and an operand (2).
pub fn mutated(mut file: Vec<u8>, input: &[u8]) -> Vec<u8> {
    let (mode, edits) = input.split_first().unwrap_or((&0, &[]));
    let page_bytes = Root::decode(&file).unwrap().page_size.bytes();
    let areas = used_areas(&file, page_bytes);
    for [area, at_low, at_high, action, low, high] in edits.as_chunks::<EDIT_BYTES>().0 {
        let area = &areas[usize::from(*area) % areas.len()];
        let at = area.start + usize::from(u16::from_le_bytes([*at_low, *at_high])) % area.len();
        edit(&mut file, page_bytes, at, *action, u16::from_le_bytes([*low, *high]));
    }
    if mode & 1 == 1 {
        reseal(&mut file);
    }
    file
}

fn used_areas(file: &[u8], page_bytes: usize) -> Vec<Range<usize>> {
    let mut areas = vec![0..ROOT_BYTES, page_bytes..page_bytes + ROOT_BYTES];
    let has_structured_payload = Root::decode(file).unwrap().required_features != Features::NONE;
    for (page, start) in file.chunks(page_bytes).zip((0..).step_by(page_bytes)) {
        let is_payload = start >= 2 * page_bytes && has_structured_payload;
        if (is_payload || Header::recognise(page, start as u64).is_some())
            && let Some(last) = page.iter().rposition(|byte| *byte != 0)
        {
            areas.push(start..start + last + 1);
        }
    }
    areas
}

fn edit(file: &mut Vec<u8>, page_bytes: usize, at: usize, action: u8, operand: u16) {
    let mut field = [0; 8];
    let Some(old) = file.get(at..at + field.len()) else { return };
    field.copy_from_slice(old);
    let (old, number) = (u64::from_le_bytes(field), u64::from(operand));
    let page_count = (file.len() / page_bytes).max(1);
    let page_start = usize::from(operand) % page_count * page_bytes;
    let new = match action % 16 {
        0..=2 => old & !0xFF | number & 0xFF,
        3 | 4 => old & !0xFFFF | number,
        5 | 6 => old ^ (1 << (number % 8)),
        7 | 8 => old.wrapping_add_signed((operand as i8).into()),
        9 | 10 => old & !0xFF | (number % (page_count as u64 + 2)),
        11 => (1u64 << (number % 64)).wrapping_sub(number / 64 % 3),
        12 => u64::MAX - number % 3,
        13 => {
            let from = at / page_bytes * page_bytes + usize::from(operand) % page_bytes;
            file.get(from..).and_then(<[u8]>::first_chunk).map_or(old, |it| u64::from_le_bytes(*it))
        }
        14 => {
            let end = file.len().min(page_start + page_bytes);
            return file[page_start..end].fill(0);
        }
        _ => return file.truncate(page_start + at % page_bytes),
    };
    file[at..at + field.len()].copy_from_slice(&new.to_le_bytes());
}
