//! A compiled regular expression, and how to ask for one.

use std::fmt;
use std::sync::Arc;

use super::matches::RegexMatches;
use super::program::{Preference, Program};
use super::search::Search;
use super::syntax;
use crate::blob::Locator;
use crate::error::{Error, Result};
use crate::exec::text::{Text, Utf8Form};

/// A regular expression in the syntax of ripgrep and the `regex` crate.
///
/// A search takes time in proportion to the bytes that it reads, and memory that does not grow
/// with them, also when it lists every match. So there are no back-references, and no look-around
/// beyond anchors and word boundaries. Clones share what was compiled.
///
/// ```
/// use lobstore::{Regex, Text};
///
/// let date = Regex::new(r"\b\d{4}-\d\d-\d\d\b")?;
/// assert!(date.is_match("due 2031-05-17")?);
/// let ranges: Result<Vec<_>, _> = date.matches_in_text(&Text::from("dû 2031-05-17"))?.collect();
/// assert_eq!(ranges?, [3..13]);
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone)]
pub struct Regex(pub(super) Arc<Program>);

/// How a [`Regex`] is compiled.
///
/// ```
/// let regex = lobstore::RegexOptions::new().ignore_case(true).longest(true).build("a|ab")?;
/// assert_eq!(regex.matches("CAB").next().transpose()?, Some(1..3));
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct RegexOptions {
    ignores_case: bool,
    is_within_lines: bool,
    pub(crate) preference: Preference,
}

impl RegexOptions {
    /// Letter case counts, a match may span lines, and the first alternative that matches wins.
    pub fn new() -> Self {
        Self::default()
    }

    /// As `(?i)` at the start of the pattern.
    pub fn ignore_case(&mut self, ignores_case: bool) -> &mut Self {
        self.ignores_case = ignores_case;
        self
    }

    /// As grep: nothing matches a line feed, and `^` and `$` match at the ends of each line.
    pub fn within_lines(&mut self, is_within_lines: bool) -> &mut Self {
        self.is_within_lines = is_within_lines;
        self
    }

    /// As POSIX and SQL: of the matches that start first, the longest wins. An empty match then
    /// counts even where another has just ended.
    pub fn longest(&mut self, is_longest: bool) -> &mut Self {
        self.preference = if is_longest { Preference::Longest } else { Preference::First };
        self
    }

    /// Compiles `pattern`.
    ///
    /// # Errors
    ///
    /// SQLSTATE 2201B, with the place, for a bad pattern. 0A000 for a back-reference or
    /// look-around. Class 54 for a pattern of more than [`Regex::MAX_BYTES`], one that nests more
    /// than 120 deep, or one whose compiled form takes more than 10 MiB.
    pub fn build(&self, pattern: &str) -> Result<Regex> {
        Regex::check_length(pattern.len() as u64)?;
        self.build_translated(pattern)
    }

    /// For a pattern that was written in another syntax, and measured in that.
    pub(crate) fn build_translated(&self, pattern: &str) -> Result<Regex> {
        let mut hir = syntax::parse(pattern, self.ignores_case)?;
        if self.is_within_lines {
            hir = syntax::within_lines(hir)?;
        }
        Ok(Regex(Arc::new(Program::new(hir, self.preference)?)))
    }
}

/// A search fails as any read does: with [`ErrorKind::Damaged`](crate::ErrorKind::Damaged), or
/// with the error of the disk or network.
impl Regex {
    /// The longest pattern.
    pub const MAX_BYTES: u64 = 32 << 10;

    /// Compiles `pattern` with the default options.
    ///
    /// # Errors
    ///
    /// As [`RegexOptions::build`].
    pub fn new(pattern: &str) -> Result<Self> {
        RegexOptions::new().build(pattern)
    }

    /// Whether there is a match in `value`, which is read as UTF-8 where it is valid. `(?-u)` lets
    /// a pattern match other bytes.
    pub fn is_match(&self, value: impl Into<Locator>) -> Result<bool> {
        Ok(self.search(value.into()).first_end(0)?.is_some())
    }

    /// The matches in `value`, as ranges of bytes.
    pub fn matches(&self, value: impl Into<Locator>) -> RegexMatches {
        self.matches_from(value.into(), 0, false)
    }

    /// The matches in `text` of any character set, as ranges of characters. Its collation plays no
    /// part.
    ///
    /// # Errors
    ///
    /// SQLSTATE 2201B if the pattern could match part of a character.
    pub fn matches_in_text(&self, text: &Text) -> Result<RegexMatches> {
        if !self.0.hir.properties().is_utf8() {
            let message = "the regular expression can match part of a character; \
                           search the text's bytes, or leave out (?-u)";
            return Err(Error::with_sqlstate("2201B", message));
        }
        Ok(self.matches_from(Utf8Form::of(text)?.bytes, 0, true).in_characters())
    }

    /// Ranges of bytes. Assertions see what lies before `from`.
    pub(crate) fn matches_from(&self, value: Locator, from: u64, is_text: bool) -> RegexMatches {
        let allows_touching = self.0.preference != Preference::First;
        RegexMatches::new(self.search(value), from, allows_touching, is_text)
    }

    pub(crate) fn search(&self, value: Locator) -> Search {
        Search::new(&self.0, value)
    }

    pub(crate) fn check_length(pattern_bytes: u64) -> Result<()> {
        if pattern_bytes > Self::MAX_BYTES {
            let message = format!("a regular expression is limited to {} bytes", Self::MAX_BYTES);
            return Err(Error::with_sqlstate("54000", message));
        }
        Ok(())
    }
}

impl fmt::Debug for Regex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Regex").finish_non_exhaustive()
    }
}
