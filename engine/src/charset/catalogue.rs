//! The supported character sets, their names and their numbers on disk.

use encoding_rs::Encoding;

use super::multi_byte::MultiByte;
use super::single_byte::{SingleByte, UpperHalf};
use super::unicode::ByteOrder;
use crate::error::{Error, Result};

pub(super) enum Scheme {
    Utf8,
    Utf16(ByteOrder),
    SingleByte(SingleByte),
    MultiByte(MultiByte),
}

pub(super) struct Definition {
    pub name: &'static str,
    /// Names that `encoding_rs` lacks, or gives to another set.
    aliases: &'static [&'static str],
    pub scheme: Scheme,
}

type Aliases = &'static [&'static str];

const fn set(name: &'static str, aliases: Aliases, scheme: Scheme) -> Definition {
    Definition { name, aliases, scheme }
}

const fn half(name: &'static str, aliases: Aliases, upper_half: UpperHalf) -> Definition {
    set(name, aliases, Scheme::SingleByte(SingleByte::new(upper_half)))
}

const fn single(name: &'static str, aliases: Aliases, encoding: &'static Encoding) -> Definition {
    half(name, aliases, UpperHalf::Of(encoding))
}

const fn multi(name: &'static str, aliases: Aliases, encoding: &'static Encoding) -> Definition {
    set(name, aliases, Scheme::MultiByte(MultiByte::new(encoding)))
}

/// A set's number on disk is its place here, counted from 1. Add only at the end.
pub(super) static DEFINITIONS: [Definition; 40] = [
    set("UTF8", &["UNICODE_FSS", "UTF_FSS"], Scheme::Utf8),
    half("ASCII", &["US-ASCII", "ASCII7", "ANSI_X3.4-1968"], UpperHalf::Absent),
    half(
        "ISO8859_1",
        &["LATIN1", "L1", "ISO_8859-1:1987", "ISO-IR-100", "CSISOLATIN1", "CP819", "IBM819"],
        UpperHalf::WithControls(&encoding_rs::WINDOWS_1252_INIT),
    ),
    set("UTF16LE", &["UTF16"], Scheme::Utf16(ByteOrder::Little)),
    set("UTF16BE", &[], Scheme::Utf16(ByteOrder::Big)),
    single("ISO8859_2", &[], &encoding_rs::ISO_8859_2_INIT),
    single("ISO8859_3", &[], &encoding_rs::ISO_8859_3_INIT),
    single("ISO8859_4", &[], &encoding_rs::ISO_8859_4_INIT),
    single("ISO8859_5", &[], &encoding_rs::ISO_8859_5_INIT),
    single("ISO8859_6", &[], &encoding_rs::ISO_8859_6_INIT),
    single("ISO8859_7", &[], &encoding_rs::ISO_8859_7_INIT),
    single("ISO8859_8", &["ISO-8859-8-I", "CSISO88598I", "LOGICAL"], &encoding_rs::ISO_8859_8_INIT),
    half(
        "ISO8859_9",
        &["LATIN5", "L5", "ISO_8859-9:1989", "ISO-IR-148", "CSISOLATIN5"],
        UpperHalf::WithControls(&encoding_rs::WINDOWS_1254_INIT),
    ),
    single("ISO8859_10", &[], &encoding_rs::ISO_8859_10_INIT),
    single("ISO8859_13", &["LATIN7"], &encoding_rs::ISO_8859_13_INIT),
    single("ISO8859_14", &["LATIN8"], &encoding_rs::ISO_8859_14_INIT),
    single("ISO8859_15", &["LATIN9"], &encoding_rs::ISO_8859_15_INIT),
    single("ISO8859_16", &["LATIN10"], &encoding_rs::ISO_8859_16_INIT),
    single("WIN1250", &[], &encoding_rs::WINDOWS_1250_INIT),
    single("WIN1251", &[], &encoding_rs::WINDOWS_1251_INIT),
    single("WIN1252", &[], &encoding_rs::WINDOWS_1252_INIT),
    single("WIN1253", &[], &encoding_rs::WINDOWS_1253_INIT),
    single("WIN1254", &[], &encoding_rs::WINDOWS_1254_INIT),
    single("WIN1255", &[], &encoding_rs::WINDOWS_1255_INIT),
    single("WIN1256", &[], &encoding_rs::WINDOWS_1256_INIT),
    single("WIN1257", &[], &encoding_rs::WINDOWS_1257_INIT),
    single("WIN1258", &[], &encoding_rs::WINDOWS_1258_INIT),
    single("TIS620", &["WIN874", "CP874"], &encoding_rs::WINDOWS_874_INIT),
    single("DOS866", &[], &encoding_rs::IBM866_INIT),
    single("KOI8R", &[], &encoding_rs::KOI8_R_INIT),
    single("KOI8U", &[], &encoding_rs::KOI8_U_INIT),
    single("MACINTOSH", &["MACROMAN"], &encoding_rs::MACINTOSH_INIT),
    single("MAC_CYRILLIC", &[], &encoding_rs::X_MAC_CYRILLIC_INIT),
    single("X_USER_DEFINED", &[], &encoding_rs::X_USER_DEFINED_INIT),
    multi("SJIS_0208", &["CP932", "CP943C"], &encoding_rs::SHIFT_JIS_INIT),
    multi("EUCJ_0208", &["EUCJ"], &encoding_rs::EUC_JP_INIT),
    multi("KSC_5601", &["CP949", "DOS949", "WIN949"], &encoding_rs::EUC_KR_INIT),
    multi("BIG_5", &["CP950", "DOS950", "WIN950"], &encoding_rs::BIG5_INIT),
    multi("GBK", &["GB_2312", "CP936", "DOS936", "WIN936"], &encoding_rs::GBK_INIT),
    multi("GB18030", &[], &encoding_rs::GB18030_INIT),
];

impl Definition {
    fn encoding(&self) -> Option<&'static Encoding> {
        match &self.scheme {
            Scheme::Utf8 => Some(encoding_rs::UTF_8),
            Scheme::Utf16(ByteOrder::Little) => Some(encoding_rs::UTF_16LE),
            Scheme::Utf16(ByteOrder::Big) => Some(encoding_rs::UTF_16BE),
            Scheme::SingleByte(set) => set.encoding(),
            Scheme::MultiByte(set) => Some(set.encoding),
        }
    }

    fn is_called(&self, name: &str) -> bool {
        let names = self.aliases.iter().copied().chain([self.name]);
        names.chain(self.encoding().map(Encoding::name)).any(|known| is_same_name(known, name))
    }
}

/// Firebird's names for no character set at all.
const BINARY_NAMES: [&str; 3] = ["OCTETS", "BINARY", "NONE"];

/// The WHATWG labels that `encoding_rs` knows only with their hyphens and underscores, and that
/// are no set's name or alias.
const PUNCTUATED_LABELS: &str = "\
    asmo-708 big5-hkscs cn-big5 dos-874 ecma-114 ecma-118 elot_928 gb_2312-80 iso-10646-ucs-2 \
    iso-2022-jp iso-8859-6-e iso-8859-6-i iso-8859-8-e iso-ir-58 iso-ir-101 iso-ir-109 iso-ir-110 \
    iso-ir-126 iso-ir-127 iso-ir-138 iso-ir-144 iso-ir-149 iso-ir-157 iso_8859-2:1987 \
    iso_8859-3:1988 iso_8859-4:1988 iso_8859-5:1988 iso_8859-6:1987 iso_8859-7:1987 \
    iso_8859-8:1988 koi8-ru ks_c_5601-1987 ks_c_5601-1989 ms_kanji sun_eu_greek ucs-2 \
    windows-31j windows-949 x-cp1250 x-cp1251 x-cp1252 x-cp1253 x-cp1254 x-cp1255 x-cp1256 \
    x-cp1257 x-cp1258 x-euc-jp x-gbk x-mac-roman x-mac-ukrainian x-sjis x-unicode20utf8 x-x-big5";

/// What counts in a name: not its letter case, hyphens or underscores.
fn letters(name: &str) -> impl Iterator<Item = u8> {
    let bytes = name.trim().bytes();
    bytes.filter(|byte| !b"-_".contains(byte)).map(|byte| byte.to_ascii_uppercase())
}

fn is_same_name(first: &str, second: &str) -> bool {
    letters(first).eq(letters(second))
}

fn labelled(name: &str) -> Option<&'static Encoding> {
    match PUNCTUATED_LABELS.split(' ').find(|label| is_same_name(label, name)) {
        Some(label) => Encoding::for_label(label.as_bytes()),
        None => Encoding::for_label(&Vec::from_iter(letters(name))),
    }
}

/// The number of the set with this name, or None for a name that stands for bytes.
pub(super) fn find(name: &str) -> Result<Option<u16>> {
    if BINARY_NAMES.iter().any(|known| is_same_name(known, name)) {
        return Ok(None);
    }
    let labelled = labelled(name);
    if labelled == Some(encoding_rs::ISO_2022_JP) {
        let message = "character set ISO-2022-JP is not supported: its bytes depend on earlier \
                       escapes, so it cannot be cut or sought; convert the text to UTF8 or EUCJ_0208";
        return Err(Error::with_sqlstate("0A000", message));
    }
    let by_label = || labelled.and(DEFINITIONS.iter().position(|set| set.encoding() == labelled));
    let Some(index) = DEFINITIONS.iter().position(|set| set.is_called(name)).or_else(by_label)
    else {
        let known: Vec<_> = DEFINITIONS.iter().map(|set| set.name).collect();
        let message = format!("unknown character set {name:?}; use one of {}", known.join(", "));
        return Err(Error::with_sqlstate("2C000", message));
    };
    Ok(Some(index as u16 + 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_punctuated_label_is_known_without_its_punctuation() {
        for label in PUNCTUATED_LABELS.split(' ') {
            let encoding = Encoding::for_label(label.as_bytes());
            assert!(encoding.is_some(), "{label}");
            assert_eq!(labelled(&label.replace(['-', '_'], "")), encoding);
        }
    }
}
