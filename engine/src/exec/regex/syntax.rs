//! From a pattern's text to its tree.

use regex_syntax::hir::{
    Capture, Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind,
    Look, Repetition,
};
use regex_syntax::{ParserBuilder, ast};

use crate::error::{Error, Result};

const INVALID: &str = "2201B";
const MAX_NESTING: u32 = 120;

pub(super) fn parse(pattern: &str, ignores_case: bool) -> Result<Hir> {
    let mut parser = ParserBuilder::new();
    parser.utf8(false).case_insensitive(ignores_case).nest_limit(MAX_NESTING);
    parser.build().parse(pattern).map_err(|error| {
        let (sqlstate, reason, span) = match &error {
            regex_syntax::Error::Parse(error) => {
                let sqlstate = match error.kind() {
                    ast::ErrorKind::NestLimitExceeded(_) => "54001",
                    ast::ErrorKind::UnsupportedBackreference
                    | ast::ErrorKind::UnsupportedLookAround => "0A000",
                    _ => INVALID,
                };
                (sqlstate, error.kind().to_string(), error.span())
            }
            regex_syntax::Error::Translate(error) => {
                (INVALID, error.kind().to_string(), error.span())
            }
            _ => return Error::with_sqlstate(INVALID, format!("bad regular expression: {error}")),
        };
        let place = pattern.get(..span.start.offset).map_or(0, |head| head.chars().count()) + 1;
        let message = format!("bad regular expression at character {place}: {reason}");
        Error::with_sqlstate(sqlstate, message)
    })
}

/// `hir` with no way to match a line feed, and with its anchors at the ends of each line.
pub(super) fn within_lines(hir: Hir) -> Result<Hir> {
    let each = |parts: Vec<Hir>| parts.into_iter().map(within_lines).collect::<Result<Vec<_>>>();
    Ok(match hir.into_kind() {
        HirKind::Empty => Hir::empty(),
        HirKind::Literal(literal) if literal.0.contains(&b'\n') => {
            let message = "the pattern holds a line feed, but a match must stay within a line";
            return Err(Error::with_sqlstate(INVALID, message));
        }
        HirKind::Literal(literal) => Hir::literal(literal.0),
        HirKind::Class(mut class) => {
            match &mut class {
                Class::Unicode(class) => {
                    class.difference(&ClassUnicode::new([ClassUnicodeRange::new('\n', '\n')]));
                }
                Class::Bytes(class) => {
                    class.difference(&ClassBytes::new([ClassBytesRange::new(b'\n', b'\n')]));
                }
            }
            Hir::class(class)
        }
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Look(look) => Hir::look(look),
        HirKind::Repetition(repetition) => {
            Hir::repetition(Repetition { sub: within_lines(*repetition.sub)?.into(), ..repetition })
        }
        HirKind::Capture(capture) => {
            Hir::capture(Capture { sub: within_lines(*capture.sub)?.into(), ..capture })
        }
        HirKind::Concat(parts) => Hir::concat(each(parts)?),
        HirKind::Alternation(branches) => Hir::alternation(each(branches)?),
    })
}
