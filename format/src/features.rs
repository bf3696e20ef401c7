//! The capabilities that a build must have to open a store.

use std::ops::{BitAnd, BitOr, BitOrAssign};

/// The name of each bit, lowest first. Encryption is only reserved.
const NAMES: [&str; 4] = ["compression", "encryption", "summaries", "SQL definitions"];

/// A set of required features. The first commit that uses one sets its bit in the root.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features(u64);

impl Features {
    /// None: every build opens the store.
    pub const NONE: Self = Self(0);
    /// Compressed blocks, runs of zeros, and the settings that ask for them.
    pub const COMPRESSION: Self = Self(1);
    /// Summaries of values, for searches.
    pub const SUMMARIES: Self = Self(1 << 2);
    /// Definitions of SQL objects that the first release does not know.
    pub const SQL_DEFINITIONS: Self = Self(1 << 3);
    const KNOWN: u64 = Self::COMPRESSION.0 | Self::SUMMARIES.0 | Self::SQL_DEFINITIONS.0;

    /// The set of these bits, or the lowest of them that this build lacks.
    pub(crate) fn from_bits(bits: u64) -> Result<Self, u32> {
        match bits & !Self::KNOWN {
            0 => Ok(Self(bits)),
            unknown => Err(unknown.trailing_zeros()),
        }
    }

    /// The field of the root.
    pub fn bits(self) -> u64 {
        self.0
    }

    /// Whether every feature of `other` is in this set.
    pub fn contains(self, other: Self) -> bool {
        self & other == other
    }

    /// This set if `is_used`, and otherwise none.
    pub fn only_if(self, is_used: bool) -> Self {
        if is_used { self } else { Self::NONE }
    }

    /// The names of the features, as messages give them.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        (0..u64::BITS).filter(move |bit| self.0 >> bit & 1 == 1).filter_map(name_of_bit)
    }
}

pub(crate) fn name_of_bit(bit: u32) -> Option<&'static str> {
    NAMES.get(bit as usize).copied()
}

impl BitOr for Features {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Features {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for Features {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}
