//! How a value is to be stored.

use std::fmt;

use crate::bytes::require;
use crate::{Features, Malformed};

/// How the blocks of a value are compressed. No reader of the value can tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compression {
    /// The bytes are stored as they are.
    #[default]
    None = 1,
    /// LZ4, the faster.
    Lz4 = 2,
    /// Zstandard, the smaller.
    Zstd = 3,
}

impl Compression {
    const ALL: [Self; 3] = [Self::None, Self::Lz4, Self::Zstd];

    /// `none`, `lz4` or `zstd`.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Lz4 => "lz4",
            Self::Zstd => "zstd",
        }
    }

    /// The compression with this name, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(name))
    }

    pub(crate) fn from_id(id: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|known| *known as u8 == id)
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How a value is stored: for one value, for a column, or as the default of a store.
///
/// Each setting may be left unsaid, and then comes from elsewhere.
///
/// ```
/// use lobstore_format::{Compression, ValueSettings};
///
/// let of_store = ValueSettings::new().with_compression(Compression::Lz4);
/// assert_eq!(ValueSettings::new().or(of_store).compression(), Compression::Lz4);
/// assert_eq!(ValueSettings::PLAIN.or(of_store).compression(), Compression::None);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ValueSettings {
    compression: Option<Compression>,
    index: Option<bool>,
}

impl ValueSettings {
    /// Every setting is said to be off.
    pub const PLAIN: Self = Self { compression: Some(Compression::None), index: Some(false) };
    /// The encoded size.
    pub const BYTES: usize = 2;

    /// Nothing is said.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same, with the compression said.
    pub fn with_compression(mut self, compression: Compression) -> Self {
        self.compression = Some(compression);
        self
    }

    /// The compression. Unsaid, it is none.
    pub fn compression(self) -> Compression {
        self.compression.unwrap_or_default()
    }

    /// The compression, if it is said.
    pub fn said_compression(self) -> Option<Compression> {
        self.compression
    }

    /// The same, with it said whether the value has an index: summaries that let a search skip
    /// what cannot match.
    pub fn with_index(mut self, is_indexed: bool) -> Self {
        self.index = Some(is_indexed);
        self
    }

    /// Whether the value has an index. Unsaid, it has none.
    pub fn is_indexed(self) -> bool {
        self.index.unwrap_or_default()
    }

    /// Whether the value has an index, if that is said.
    pub fn said_index(self) -> Option<bool> {
        self.index
    }

    /// These settings, with those of `fallback` for all that is unsaid.
    pub fn or(self, fallback: Self) -> Self {
        Self {
            compression: self.compression.or(fallback.compression),
            index: self.index.or(fallback.index),
        }
    }

    /// Whether every setting is said.
    pub fn is_complete(self) -> bool {
        self.or(Self::PLAIN) == self
    }

    /// Whether no setting is on.
    pub fn is_plain(self) -> bool {
        self.or(Self::PLAIN) == Self::PLAIN
    }

    /// What a build needs in order to follow the settings.
    pub fn features(self) -> Features {
        Features::COMPRESSION.only_if(self.compression() != Compression::None)
            | Features::SUMMARIES.only_if(self.is_indexed())
    }

    /// A byte for each setting, which is 0 if it is unsaid.
    pub fn encode(self) -> [u8; Self::BYTES] {
        [
            self.compression.map_or(0, |compression| compression as u8),
            self.index.map_or(0, |is_on| 1 + u8::from(is_on)),
        ]
    }

    /// Undoes [`ValueSettings::encode`].
    pub fn decode([compression, index]: [u8; Self::BYTES]) -> Result<Self, Malformed> {
        let settings = Self {
            compression: Compression::from_id(compression),
            index: (index > 0).then_some(index == 2),
        };
        require(settings.encode() == [compression, index], "unknown settings")?;
        Ok(settings)
    }
}
