//! Dividing a blob into the parts that verify and the parts that are lost.

use std::collections::HashMap;
use std::ops::Range;

use lobstore_format::v2::{Content, Entry, Node};
use lobstore_format::{Child, Extent, PageRef};

use super::damaged_file::DamagedFile;
use crate::blob::{are_counted_zeros, read_block, read_child, read_whole_extent};
use crate::charset::Charset;
use crate::commit::owners::is_counted_text;
use crate::error::ErrorKind;
use crate::pages::{Fetch, PageReader};

/// What a gap costs, in entries looked at. Joining its two sides rewrites some pages.
const GAP_COST: u64 = 256;
const BASE_BUDGET: u64 = 400_000;

pub(super) enum Part {
    /// An entry with nothing damaged below it, and the height of the node that it belongs in.
    Sound(u8, Entry),
    Lost(u64),
}

/// The parts of one blob so far.
struct Division {
    parts: Vec<Part>,
    budget: u64,
}

impl Division {
    fn lose(&mut self, length_bytes: u64) {
        if let Some(Part::Lost(before)) = self.parts.last_mut() {
            *before += length_bytes;
        } else {
            self.budget = self.budget.saturating_sub(GAP_COST);
            self.parts.push(Part::Lost(length_bytes));
        }
    }
}

pub(super) struct Soundness<'a> {
    pages: &'a PageReader,
    verdicts: HashMap<(PageRef, u8, u64, u64, Option<Charset>), bool>,
    /// Sharing can put one bad page in a blob 2^40 times, so the work on damaged subtrees is
    /// limited in step with the size of the file.
    budget: u64,
}

impl<'a> Soundness<'a> {
    pub fn new(file: &'a DamagedFile) -> Self {
        let budget = BASE_BUDGET + file.file_bytes / 16;
        Self { pages: &file.pages, verdicts: HashMap::new(), budget }
    }

    /// Drops what was learnt, after a page that had verified has failed.
    pub fn forget(&mut self) {
        self.verdicts.clear();
    }

    pub fn is_whole(&mut self, content: &Content, charset: Option<Charset>) -> bool {
        is_valid(charset, &content.tail, content.tail_char_count.into())
            && self.is_sound_node(&content.node, charset)
    }

    fn is_sound_node(&mut self, node: &Node, charset: Option<Charset>) -> bool {
        node.entries().iter().all(|entry| self.is_sound(entry, node.height(), charset))
    }

    fn is_sound(&mut self, entry: &Entry, height: u8, charset: Option<Charset>) -> bool {
        match entry {
            Entry::Inline { bytes, .. } => is_valid(charset, bytes, entry.char_count()),
            Entry::Extent(extent) => read_whole_extent(self.pages, extent)
                .is_ok_and(|bytes| is_valid(charset, &bytes, entry.char_count())),
            Entry::Child(child) => {
                let Child { reference, length_bytes, char_count } = *child;
                let key = (reference, height, length_bytes, char_count, charset);
                if let Some(verdict) = self.verdicts.get(&key) {
                    return *verdict;
                }
                let verdict = read_child(self.pages, child, height - 1)
                    .is_ok_and(|(below, _)| self.is_sound_node(&below, charset));
                self.verdicts.insert(key, verdict);
                verdict
            }
            Entry::Block(block) => match read_block(self.pages, block) {
                Ok(bytes) => is_valid(charset, &bytes, entry.char_count()),
                // Its pages have verified, and a build that has the codec can read the copy.
                Err(error) => error.kind() == ErrorKind::Unsupported,
            },
            zeros => charset
                .is_none_or(|set| are_counted_zeros(set, zeros.length_bytes(), zeros.char_count())),
        }
    }

    /// The parts of a tree, taken as binary. Past the budget, all that is not sound is lost whole.
    pub fn divide(&mut self, top: &Node) -> Vec<Part> {
        // One ruined blob must leave something for the others.
        let allowance = self.budget / 2;
        let mut division = Division { parts: Vec::new(), budget: allowance };
        self.divide_node(top, &mut division);
        self.budget -= allowance - division.budget;
        division.parts
    }

    fn divide_node(&mut self, node: &Node, division: &mut Division) {
        for entry in node.entries() {
            division.budget = division.budget.saturating_sub(1);
            if self.is_sound(entry, node.height(), None) {
                division.parts.push(Part::Sound(node.height(), entry.clone()));
                continue;
            }
            match entry {
                Entry::Extent(extent) if division.budget > 0 => {
                    self.divide_extent(extent, division)
                }
                Entry::Child(child) if division.budget > 0 => {
                    match read_child(self.pages, child, node.height() - 1) {
                        Ok((below, _)) => self.divide_node(&below, division),
                        Err(_) => division.lose(child.length_bytes),
                    }
                }
                _ => division.lose(entry.length_bytes()),
            }
        }
    }

    fn divide_extent(&mut self, extent: &Extent, division: &mut Division) {
        let page_size = self.pages.pager.page_size;
        let offset_of = |index: usize| {
            let offset = (index * page_size.bytes()).saturating_sub(extent.skip_bytes.into());
            offset.min(extent.length_bytes as usize)
        };
        let pages = extent.pages().zip(&extent.checksums);
        let verdicts: Vec<bool> = pages
            .map(|(page, checksum)| self.pages.payload(page, &[*checksum], Fetch::InPlace).is_ok())
            .collect();
        let mut index = 0;
        for run in verdicts.chunk_by(bool::eq) {
            let bytes = offset_of(index)..offset_of(index + run.len());
            index += run.len();
            match run[0] {
                true => {
                    let part = Entry::Extent(extent.slice(bytes, page_size));
                    division.parts.push(Part::Sound(0, part));
                }
                false => division.lose(bytes.len() as u64),
            }
        }
    }
}

/// The places of the lost parts in their blob.
pub(super) fn lost_ranges(parts: &[Part]) -> Vec<Range<u64>> {
    let (mut ranges, mut offset) = (Vec::new(), 0);
    for part in parts {
        match part {
            Part::Sound(_, entry) => offset += entry.length_bytes(),
            Part::Lost(length_bytes) => {
                ranges.push(offset..offset + length_bytes);
                offset += length_bytes;
            }
        }
    }
    ranges
}

fn is_valid(charset: Option<Charset>, bytes: &[u8], char_count: u64) -> bool {
    charset.is_none_or(|charset| is_counted_text(charset, bytes, char_count))
}
