//! What the case functions and the collations do to one character.

use crate::charset::{Collation, windows_form};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mapping {
    Same,
    Upper,
    Lower,
    FoldCase,
    FoldCaseAndAccents,
    WindowsForms,
}

impl Mapping {
    /// None for a character that is ignored.
    #[inline]
    pub fn apply(self, character: char) -> Option<char> {
        match self {
            Self::Same => Some(character),
            Self::Upper => Some(simple_upper(character)),
            // The one longer mapping, of U+0130, starts with its simple mapping.
            Self::Lower => character.to_lowercase().next(),
            Self::FoldCase => Some(fold_case(character)),
            Self::FoldCaseAndAccents => without_accents(character).map(fold_case),
            Self::WindowsForms => Some(windows_form(character)),
        }
    }

    #[inline]
    pub fn apply_to_ascii(self, ascii: &mut [u8]) {
        match self {
            Self::Same | Self::WindowsForms => {}
            Self::Upper => ascii.make_ascii_uppercase(),
            Self::Lower | Self::FoldCase | Self::FoldCaseAndAccents => ascii.make_ascii_lowercase(),
        }
    }
}

impl From<Collation> for Mapping {
    fn from(collation: Collation) -> Self {
        match collation {
            Collation::Binary => Self::Same,
            Collation::UnicodeCi => Self::FoldCase,
            Collation::UnicodeCiAi => Self::FoldCaseAndAccents,
        }
    }
}

#[inline]
pub(super) fn fold_case(character: char) -> char {
    let folded = unicode_case_mapping::case_folded(character);
    folded.and_then(|code| char::from_u32(code.get())).unwrap_or(character)
}

fn simple_upper(character: char) -> char {
    let code = u32::from(character);
    let mut full = character.to_uppercase();
    let simple = match code {
        _ if full.len() == 1 => full.next(),
        // Greek letters with a subscript iota, alone among those whose full mapping is longer,
        // have a simple one too.
        0x1F80..=0x1F87 | 0x1F90..=0x1F97 | 0x1FA0..=0x1FA7 => char::from_u32(code + 8),
        0x1FB3 | 0x1FC3 | 0x1FF3 => char::from_u32(code + 9),
        _ => None,
    };
    simple.unwrap_or(character)
}

/// The blocks of combining diacritical marks. The marks that spell vowels and voicing in Asian
/// scripts lie outside them.
fn is_accent(character: char) -> bool {
    matches!(
        u32::from(character),
        0x0300..=0x036F | 0x1AB0..=0x1AFF | 0x1DC0..=0x1DFF | 0x20D0..=0x20FF | 0xFE20..=0xFE2F
    )
}

fn without_accents(character: char) -> Option<char> {
    let (mut base, mut base_count) = (None, 0);
    unicode_normalization::char::decompose_canonical(character, |part| {
        if !is_accent(part) {
            base = Some(part);
            base_count += 1;
        }
    });
    if base_count > 1 { Some(character) } else { base }
}
