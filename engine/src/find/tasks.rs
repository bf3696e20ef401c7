//! Cuts the search of many blobs into tasks, each for one thread.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::needle::Compiled;
use crate::catalog::{Blob, Name};
use crate::error::Result;
use crate::exec::Utf8Form;
use crate::file::SWEEP_AHEAD_BYTES;
use crate::folder::is_compressed;

/// The most of one blob that a task takes, where the blob can be shared out.
pub(super) const SHARE_BYTES: u64 = SWEEP_AHEAD_BYTES as u64;
/// The most shares that are cut before the next required literal is looked for.
const MAX_RUN_SHARES: u64 = 16;

pub(super) struct Entry {
    pub name: Name,
    pub blob: Blob,
    /// No more results are wanted of it.
    pub is_closed: AtomicBool,
}

pub(super) struct Task {
    pub entry: Arc<Entry>,
    /// The lines that start in this range are the task's. None for the whole blob.
    pub share: Option<Range<u64>>,
}

impl Task {
    pub fn length_bytes(&self) -> u64 {
        self.share.as_ref().map_or(self.entry.blob.len(), |share| share.end - share.start)
    }
}

pub(super) struct Tasks<'a, Blobs> {
    needle: &'a Compiled,
    blobs: Blobs,
    long: Option<LongBlob>,
}

struct LongBlob {
    entry: Arc<Entry>,
    offset: u64,
    /// How many shares follow one another at present, and how many of them are left.
    run_shares: u64,
    left_shares: u64,
}

impl<'a, Blobs> Tasks<'a, Blobs> {
    pub fn new(needle: &'a Compiled, blobs: Blobs) -> Self {
        Self { needle, blobs, long: None }
    }

    /// A plain needle has a scan with threads of its own, and other forms are read in order.
    fn can_share(&self, blob: &Blob) -> bool {
        let charset = blob.blob_type().charset().filter(|_| self.needle.reads_as_text(blob));
        blob.len() > SHARE_BYTES
            && self.needle.plain().is_none()
            && !is_compressed(blob)
            && charset.is_none_or(Utf8Form::is_stored_in)
    }
}

impl<Blobs: Iterator<Item = Result<(Name, Blob)>>> Iterator for Tasks<'_, Blobs> {
    type Item = Result<Task>;

    fn next(&mut self) -> Option<Result<Task>> {
        loop {
            if let Some(task) = self.long.as_mut().and_then(|long| long.next_share(self.needle)) {
                return Some(Ok(task));
            }
            self.long = None;
            let entry = match self.blobs.next()? {
                Ok((name, blob)) => Arc::new(Entry { name, blob, is_closed: false.into() }),
                Err(error) => return Some(Err(error)),
            };
            if !self.can_share(&entry.blob) {
                return Some(Ok(Task { entry, share: None }));
            }
            self.long = Some(LongBlob { entry, offset: 0, run_shares: 0, left_shares: 0 });
        }
    }
}

impl LongBlob {
    fn next_share(&mut self, needle: &Compiled) -> Option<Task> {
        let (from, length_bytes) = (self.offset, self.entry.blob.len());
        if from == length_bytes || self.entry.is_closed.load(Relaxed) {
            return None;
        }
        if self.left_shares == 0 {
            // An error is left to the share that meets it, after the results that come before.
            let start = self.next_line_to_read(needle);
            self.run_shares = match start {
                Ok(start) if start - from >= SHARE_BYTES => 1,
                Ok(_) => (self.run_shares * 2).clamp(1, MAX_RUN_SHARES),
                Err(_) => u64::MAX,
            };
            (self.offset, self.left_shares) = (start.unwrap_or(from), self.run_shares);
        }
        let share = self.offset..length_bytes.min(self.offset + SHARE_BYTES);
        (self.offset, self.left_shares) = (share.end, self.left_shares - 1);
        Some(Task { entry: self.entry.clone(), share: Some(share) })
    }

    /// One scan rules out a long range faster than its shares could, each by itself.
    fn next_line_to_read(&self, needle: &Compiled) -> Result<u64> {
        let blob = &self.entry.blob;
        let mut search = needle.regex_for(blob)?.search(blob.data().clone());
        match search.skip(self.offset)? {
            Some(start) => search.haystack.line_start(self.offset..start),
            None => Ok(blob.len()),
        }
    }
}
