//! The dialects that match a whole value: SIMILAR TO, GLOB and ILIKE.

use super::posix::{self, Translation};
use super::reader::{Reader, spelled};
use crate::error::Result;
use crate::sql::state::error;

pub const ANY_RUN: &str = ".*";

/// Ties a translation to both ends of the value. An end that is any run is left open instead, so
/// that the search can skip, and stop at a match.
pub fn whole(translation: &Translation) -> String {
    let text = translation.text.as_str();
    if translation.has_branches {
        return format!(r"\A(?:{text})\z");
    }
    let rest = text.trim_start_matches(ANY_RUN);
    let rest = if rest.starts_with('?') { text } else { rest };
    let middle = rest.trim_end_matches(ANY_RUN);
    let start = if rest.len() == text.len() { r"\A" } else { "" };
    let end = if text.ends_with(ANY_RUN) { "" } else { r"\z" };
    format!("{start}{middle}{end}")
}

/// The one to three parts of a SIMILAR pattern, which an escape and `"` divide.
pub fn similar(reader: &mut Reader, escape: Option<char>) -> Result<Vec<Translation>> {
    let (mut parts, mut out) = (Vec::new(), Translation::default());
    while let Some(unit) = reader.take() {
        match unit {
            _ if Some(unit) == escape && reader.accept("\"") => {
                if parts.len() == 2 {
                    return Err(error("2200C", "a SIMILAR pattern has two separators at most"));
                }
                out.finish(reader)?;
                parts.push(std::mem::take(&mut out));
            }
            _ if Some(unit) == escape && reader.peek(0).is_none() => {}
            _ if Some(unit) == escape => posix::escape(reader)?.add_to(&mut out),
            '%' => {
                out.atom(".");
                out.repeat("*", true, reader)?;
            }
            '_' => out.atom("."),
            '(' => out.open("(?:"),
            '[' => out.atom(&posix::class(reader, escape, false)?),
            _ if out.operator(unit, reader)? => {}
            _ => out.atom(&spelled(unit)),
        }
    }
    out.finish(reader)?;
    parts.push(out);
    Ok(parts)
}

/// As in SQLite, a class that is not closed matches nothing.
pub fn glob(reader: &mut Reader) -> Translation {
    let mut out = Translation::default();
    while let Some(unit) = reader.take() {
        out.atom(&match unit {
            '*' => ANY_RUN.into(),
            '?' => ".".into(),
            '[' => glob_class(reader).unwrap_or_else(|| "[a&&b]".into()),
            _ => spelled(unit),
        });
    }
    out
}

fn glob_class(reader: &mut Reader) -> Option<String> {
    let mut text = String::from(if reader.accept("^") { "[^" } else { "[" });
    let start = reader.index;
    while reader.index == start || !reader.accept("]") {
        let first = reader.take()?;
        let is_range = first != ']' && reader.peek(1) != Some(']') && reader.accept("-");
        let last = if is_range { reader.take()?.max(first) } else { first };
        text += &format!("{}-{}", spelled(first), spelled(last));
    }
    Some(text + "]")
}

pub fn like(reader: &mut Reader, escape: Option<char>) -> Result<Translation> {
    let mut out = Translation::default();
    while let Some(unit) = reader.take() {
        out.atom(&match unit {
            _ if Some(unit) == escape => {
                let next = reader.take().filter(|next| ['%', '_', unit].contains(next));
                let message = "the escape must be followed by %, _ or itself";
                spelled(next.ok_or_else(|| error("22025", message))?)
            }
            '%' => ANY_RUN.into(),
            '_' => ".".into(),
            _ => spelled(unit),
        });
    }
    Ok(out)
}
