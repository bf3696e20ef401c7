//! Exact bytes, by `memchr`'s vector search.

use std::ops::ControlFlow;

use memchr::memmem::Finder;

use super::searcher::{Report, Searcher};
use crate::blob::summary::Clue;

pub(in crate::exec) struct Literal(Finder<'static>);

impl Literal {
    /// `needle` is not empty.
    pub fn new(needle: &[u8]) -> Self {
        Self(Finder::new(needle).into_owned())
    }
}

impl Searcher for Literal {
    fn longest_bytes(&self) -> usize {
        self.0.needle().len()
    }

    fn clue(&self) -> Clue {
        Clue::literal(self.0.needle())
    }

    fn search(&self, window: &[u8], report: Report<'_>) -> ControlFlow<()> {
        let needle = self.0.needle();
        let mut from = 0;
        while let Some(skipped) = self.0.find(&window[from..]) {
            let mut start = from + skipped;
            report(start..start + needle.len())?;
            // Two matches in a row that overlap by half are the needle's shortest period apart.
            // Comparing only that many new bytes keeps a run of matches linear.
            let period = skipped + 1;
            if from > 0 && period <= needle.len() / 2 {
                let repeat = &needle[needle.len() - period..];
                while window[start + needle.len()..].starts_with(repeat) {
                    start += period;
                    report(start..start + needle.len())?;
                }
            }
            from = start + 1;
        }
        ControlFlow::Continue(())
    }
}
