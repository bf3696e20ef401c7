//! A needle as a regular expression that matches what a search for it would.

use std::sync::LazyLock;

use super::mapping::Mapping;
use crate::charset::{Collation, windows_form};

/// Each character that loses its case or accents, after what is left of it, if anything is.
static BY_BASE: LazyLock<Vec<(Option<char>, char)>> = LazyLock::new(|| {
    let pairs = ('\0'..'\u{30000}').map(|own| (Mapping::FoldCaseAndAccents.apply(own), own));
    let mut pairs: Vec<_> = pairs.filter(|(base, own)| *base != Some(*own)).collect();
    pairs.sort_unstable();
    pairs
});

/// The pattern for `needle` in the UTF-8 form of a text.
pub(crate) fn needle_pattern(needle: &str, collation: Collation, is_japanese: bool) -> String {
    let spelled = |character| if is_japanese { windows_form(character) } else { character };
    let characters = needle.chars().map(spelled);
    match collation {
        Collation::Binary => characters.map(escaped).collect(),
        Collation::UnicodeCi => format!("(?i){}", String::from_iter(characters.map(escaped))),
        Collation::UnicodeCiAi => {
            let bases = characters.filter_map(|own| Mapping::FoldCaseAndAccents.apply(own));
            let accents = class_of(None);
            bases.map(|base| format!("{}{accents}*", class_of(Some(base)))).collect()
        }
    }
}

fn class_of(base: Option<char>) -> String {
    let first = BY_BASE.partition_point(|pair| pair.0 < base);
    let others = BY_BASE[first..].iter().take_while(|pair| pair.0 == base).map(|pair| pair.1);
    format!("[{}]", String::from_iter(base.into_iter().chain(others).map(escaped)))
}

fn escaped(character: char) -> String {
    regex_syntax::escape(character.encode_utf8(&mut [0; 4]))
}
