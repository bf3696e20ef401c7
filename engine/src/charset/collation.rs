//! Which differences between characters count.

use std::fmt;

use crate::error::{Error, Result};

/// How text is compared and searched. Every collation orders by code point, after folding.
///
/// ```
/// use lobstore::{Collation, Text};
///
/// let name = Text::from("Zoë");
/// assert!(!name.with_collation(Collation::UnicodeCi).equals("ZOE")?);
/// assert!(name.with_collation(Collation::UnicodeCiAi).equals("ZOE")?);
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Collation {
    /// Every difference counts.
    #[default]
    Binary,
    /// Letter case is ignored, by Unicode simple case folding.
    UnicodeCi,
    /// Letter case and accents are ignored.
    UnicodeCiAi,
}

impl Collation {
    const ALL: [Self; 3] = [Self::Binary, Self::UnicodeCi, Self::UnicodeCiAi];

    /// Finds a collation by its SQL name, in any letter case. `UCS_BASIC` is `BINARY`.
    ///
    /// # Errors
    ///
    /// SQLSTATE 2H000 for an unknown name.
    pub fn from_name(name: &str) -> Result<Self> {
        let known = Self::ALL.map(|collation| (collation.name(), collation));
        let mut known = known.into_iter().chain([("UCS_BASIC", Self::Binary)]);
        known.find(|known| known.0.eq_ignore_ascii_case(name)).map(|known| known.1).ok_or_else(
            || {
                let names = Self::ALL.map(Self::name).join(", ");
                Error::with_sqlstate(
                    "2H000",
                    format!("unknown collation {name:?}; use one of {names}"),
                )
            },
        )
    }

    /// The name that SQL and reports use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Binary => "BINARY",
            Self::UnicodeCi => "UNICODE_CI",
            Self::UnicodeCiAi => "UNICODE_CI_AI",
        }
    }

    /// The number that stands for the collation on disk.
    pub(crate) fn id(self) -> u8 {
        self as u8
    }

    pub(crate) fn from_id(id: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|collation| collation.id() == id)
    }
}

impl fmt::Display for Collation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
