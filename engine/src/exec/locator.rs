//! Every operator of a [`Locator`], as a short method that calls down.

use std::cmp::Ordering;

use super::bytes::{self, Ends};
use super::like::{Cursor, Pattern};
use super::search::{Matches, offsets};
use crate::blob::Locator;
use crate::error::Result;

/// The operators. One that reads stored bytes fails as any read does: with
/// [`ErrorKind::Damaged`](crate::ErrorKind::Damaged), or with the error of the disk or network.
impl Locator {
    /// Orders two values by their bytes. A proper prefix sorts first.
    pub fn compare(&self, other: impl Into<Locator>) -> Result<Ordering> {
        bytes::compare(self, &other.into())
    }

    /// Whether two values have the same bytes. It reads nothing if their lengths differ.
    pub fn equals(&self, other: impl Into<Locator>) -> Result<bool> {
        bytes::equals(self, &other.into())
    }

    /// Whether the value starts with `prefix`. It reads only that end.
    pub fn starts_with(&self, prefix: impl Into<Locator>) -> Result<bool> {
        bytes::starts_with(self, &prefix.into())
    }

    /// Whether the value ends with `suffix`. It reads only that end.
    pub fn ends_with(&self, suffix: impl Into<Locator>) -> Result<bool> {
        bytes::ends_with(self, &suffix.into())
    }

    /// The offset of the first match of `needle`, which may be a value of any size.
    ///
    /// The search stops at the match. A long one runs on several threads.
    ///
    /// ```
    /// let value = lobstore::Locator::from("ftyp....moov");
    /// assert_eq!(value.position("moov")?, Some(8));
    /// assert_eq!(value.position("mdat")?, None);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn position(&self, needle: impl Into<Locator>) -> Result<Option<u64>> {
        self.position_from(needle, 0)
    }

    /// The offset of the first match that starts at `start` or later. An empty needle matches at
    /// every offset up to the value's length.
    pub fn position_from(&self, needle: impl Into<Locator>, start: u64) -> Result<Option<u64>> {
        if start > self.len() {
            return Ok(None);
        }
        let found = self.slice(start..).matches(needle).next().transpose()?;
        Ok(found.map(|offset| start + offset))
    }

    /// The offsets of all matches of `needle`, overlapping ones too, in constant memory.
    ///
    /// ```
    /// let offsets: Result<Vec<u64>, _> = lobstore::Locator::from("banana").matches("ana").collect();
    /// assert_eq!(offsets?, [1, 3]);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn matches(&self, needle: impl Into<Locator>) -> Matches {
        Matches::new(Ok(offsets(self, &needle.into())))
    }

    /// As [`Locator::matches`], but an ASCII letter matches in either case.
    pub fn matches_ignoring_case(&self, needle: impl Into<Locator>) -> Matches {
        Matches::new(bytes::caseless_offsets(self, &needle.into()))
    }

    /// Whether `needle` occurs in the value, with ASCII letters in either case.
    pub fn contains_ignoring_case(&self, needle: impl Into<Locator>) -> Result<bool> {
        Ok(self.matches_ignoring_case(needle).next().transpose()?.is_some())
    }

    /// Whether the whole value matches `pattern`. One such as `abc%` or `%abc` reads only the end
    /// that it names.
    pub fn like(&self, pattern: &Pattern) -> Result<bool> {
        pattern.is_match(Cursor::new(self.clone()), |_| Ok(self.clone()))
    }

    /// The value with its ASCII letters in upper case. A long one is converted as it is read.
    ///
    /// # Errors
    ///
    /// SQLSTATE 54001 if a long value has been converted 64 times without being stored.
    pub fn to_ascii_uppercase(&self) -> Result<Self> {
        bytes::recased(self, <[u8]>::make_ascii_uppercase)
    }

    /// The value with its ASCII letters in lower case. A long one is converted as it is read.
    ///
    /// # Errors
    ///
    /// SQLSTATE 54001 if a long value has been converted 64 times without being stored.
    pub fn to_ascii_lowercase(&self) -> Result<Self> {
        bytes::recased(self, <[u8]>::make_ascii_lowercase)
    }

    /// The value with each match of `needle` replaced, from left to right and without overlap. An
    /// empty needle changes nothing.
    ///
    /// It reads the value once to learn the result's length, and holds neither in memory.
    ///
    /// ```
    /// let value = lobstore::Locator::from("a, b, c");
    /// assert_eq!(value.replace(", ", "/")?.to_vec()?, b"a/b/c");
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// SQLSTATE class 54 if the result would be longer than [`Locator::MAX_BYTES`], or a long
    /// value has been converted 64 times without being stored.
    pub fn replace(
        &self,
        needle: impl Into<Locator>,
        replacement: impl Into<Locator>,
    ) -> Result<Self> {
        bytes::replace(self, needle.into(), replacement.into(), None)
    }

    /// The value without the run of `byte` at its `ends`. It reads only those runs.
    ///
    /// ```
    /// use lobstore::{Ends, Locator};
    ///
    /// assert_eq!(Locator::from("..a.b..").trim(Ends::Both, b'.')?.to_vec()?, b"a.b");
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn trim(&self, ends: Ends, byte: u8) -> Result<Self> {
        let unit = Locator::from(&[byte]);
        let rest = self.slice(bytes::leading_repeat_bytes(self, &unit, ends)?..);
        Ok(rest.slice(..rest.len() - bytes::trailing_repeat_bytes(&rest, &unit, ends)?))
    }
}
