//! What a search of many blobs is asked for.

/// What is reported of each blob that has a match.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listing {
    /// Where each match starts. Those of a literal needle may overlap, and span lines.
    #[default]
    Offsets,
    /// Each line that has a match.
    Lines,
    /// The same with their numbers, for which all that comes before them must be read.
    NumberedLines,
    /// How many lines have a match.
    Counts,
    /// Only that it has one.
    Names,
}

/// Builds a [`Finder`](super::Finder).
#[derive(Clone, Debug, Default)]
pub struct FindOptions {
    pub(super) listing: Listing,
    pub(super) ignores_case: bool,
}

impl FindOptions {
    /// Offsets, and letter case counts.
    pub fn new() -> Self {
        Self::default()
    }

    /// What to report.
    pub fn listing(&mut self, listing: Listing) -> &mut Self {
        self.listing = listing;
        self
    }

    /// A literal needle then matches as in SQL's CONTAINING, and an expression as after `(?i)`.
    pub fn ignore_case(&mut self, ignores_case: bool) -> &mut Self {
        self.ignores_case = ignores_case;
        self
    }
}
