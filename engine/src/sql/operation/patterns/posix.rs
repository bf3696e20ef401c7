//! PostgreSQL's regular expressions, and the parts of them that SIMILAR TO shares.

use super::reader::{Reader, spelled};
use crate::error::Result;
use crate::sql::state::{error, unsupported};

const MAX_REPEATS: u32 = 255;

#[derive(Clone, Copy, Default)]
pub struct Flags {
    pub ignores_case: bool,
    /// `.` and `[^..]` do not match a line feed.
    stops_at_lines: bool,
    anchors_at_lines: bool,
    is_literal: bool,
    is_expanded: bool,
}

impl Flags {
    pub fn set(&mut self, letter: char) -> Result<()> {
        match letter {
            'c' | 'i' => self.ignores_case = letter == 'i',
            'm' | 'n' | 'p' | 's' | 'w' => {
                self.stops_at_lines = "mnp".contains(letter);
                self.anchors_at_lines = "mnw".contains(letter);
            }
            'q' => self.is_literal = true,
            't' | 'x' => self.is_expanded = letter == 'x',
            'b' | 'e' => return Err(unsupported(format!("the regular expression flag {letter}"))),
            _ => {
                let message =
                    format!("{letter:?} is no flag here; use c, i, m, n, p, q, s, t, w or x");
                return Err(error("22023", message));
            }
        }
        Ok(())
    }
}

/// A translation as it grows.
#[derive(Default)]
pub struct Translation {
    pub text: String,
    can_repeat: bool,
    /// For each open group, the preference that stood before it.
    open: Vec<Option<bool>>,
    /// Whether the present group prefers short matches, by the first part that has a preference.
    is_lazy: Option<bool>,
    /// The same of its last atom, which a repeat can still overrule.
    is_atom_lazy: Option<bool>,
    pub has_branches: bool,
}

impl Translation {
    pub fn atom(&mut self, text: &str) {
        self.assertion(text);
        self.can_repeat = true;
    }

    pub fn assertion(&mut self, text: &str) {
        self.is_lazy = self.is_lazy.or(self.is_atom_lazy.take());
        self.text += text;
        self.can_repeat = false;
    }

    pub fn open(&mut self, text: &str) {
        self.assertion(text);
        self.open.push(self.is_lazy.take());
    }

    /// Takes `unit` if it is one of `)`, `|` and the repeats.
    pub fn operator(&mut self, unit: char, reader: &mut Reader) -> Result<bool> {
        match unit {
            ')' => {
                let outer = self.open.pop().ok_or_else(|| reader.bad("no group is open"))?;
                self.atom(")");
                self.is_atom_lazy = std::mem::replace(&mut self.is_lazy, outer);
            }
            '|' => {
                self.assertion("|");
                self.is_lazy = Some(false);
                self.has_branches |= self.open.is_empty();
            }
            '*' | '+' | '?' => self.repeat(&unit.to_string(), true, reader)?,
            '{' if reader.peek(0).is_some_and(|next| next.is_ascii_digit()) => {
                let min = reader.number(10, usize::MAX).unwrap_or(0);
                let is_range = reader.accept(",");
                let max = if is_range { reader.number(10, usize::MAX) } else { Some(min) };
                if !reader.accept("}") || !(min..=MAX_REPEATS).contains(&max.unwrap_or(min)) {
                    return Err(reader.bad("write {m}, {m,} or {m,n}, with m <= n <= 255"));
                }
                let max = max.map(|max| max.to_string()).unwrap_or_default();
                self.repeat(&format!("{{{min},{max}}}"), is_range, reader)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub fn repeat(&mut self, text: &str, has_preference: bool, reader: &mut Reader) -> Result<()> {
        if !self.can_repeat {
            return Err(reader.bad("there is nothing to repeat"));
        }
        let is_lazy = reader.accept("?");
        self.is_atom_lazy = has_preference.then_some(is_lazy).or(self.is_atom_lazy);
        self.assertion(&format!("{text}{}", if is_lazy { "?" } else { "" }));
        Ok(())
    }

    /// Returns whether the whole prefers its shortest match.
    pub fn finish(&self, reader: &Reader) -> Result<bool> {
        match self.open.is_empty() {
            true => Ok(self.is_lazy.or(self.is_atom_lazy) == Some(true)),
            false => Err(reader.bad("a group is not closed")),
        }
    }
}

/// Options at the start of the pattern change `flags`.
pub fn translate(reader: &mut Reader, flags: &mut Flags) -> Result<Translation> {
    flags.is_literal = flags.is_literal || reader.accept("***=");
    if !flags.is_literal {
        reader.accept("***:");
        if reader.peek(2).is_some_and(|unit| unit.is_ascii_alphabetic()) && reader.accept("(?") {
            while !reader.accept(")") {
                let letter = reader.take().filter(|letter| flags.set(*letter).is_ok());
                letter.ok_or_else(|| reader.bad("an option is unknown or unsupported"))?;
            }
        }
    }
    let mut out = Translation::default();
    let skip_past =
        |reader: &mut Reader, end| while reader.take().is_some_and(|unit| unit != end) {};
    while let Some(unit) = reader.take() {
        match unit {
            _ if flags.is_literal => out.atom(&spelled(unit)),
            _ if flags.is_expanded && unit.is_ascii_whitespace() => {}
            '#' if flags.is_expanded => skip_past(reader, '\n'),
            '(' if reader.accept("?#") => skip_past(reader, ')'),
            '(' if ["?=", "?!", "?<=", "?<!"].iter().any(|look| reader.accept(look)) => {
                return Err(unsupported("look-around in a regular expression"));
            }
            '(' => out.open(if reader.accept("?:") { "(?:" } else { "(" }),
            '.' => out.atom(if flags.stops_at_lines { r"[^\n]" } else { "." }),
            '^' | '$' if flags.anchors_at_lines => out.assertion(&format!("(?m:{unit})")),
            '^' | '$' => out.assertion(&unit.to_string()),
            '[' if reader.accept("[:<:]]") => out.assertion(r"\b{start}"),
            '[' if reader.accept("[:>:]]") => out.assertion(r"\b{end}"),
            '[' => out.atom(&class(reader, Some('\\'), flags.stops_at_lines)?),
            '\\' => escape(reader)?.add_to(&mut out),
            _ if out.operator(unit, reader)? => {}
            _ => out.atom(&spelled(unit)),
        }
    }
    Ok(out)
}

pub enum Escaped {
    Unit(char),
    Class(String),
    Assertion(&'static str),
}

impl Escaped {
    pub fn add_to(self, out: &mut Translation) {
        match self {
            Self::Unit(unit) => out.atom(&spelled(unit)),
            Self::Class(class) => out.atom(&class),
            Self::Assertion(text) => out.assertion(text),
        }
    }
}

/// What follows the escape character.
pub fn escape(reader: &mut Reader) -> Result<Escaped> {
    let letter = reader.take().ok_or_else(|| reader.bad("it ends in an escape"))?;
    let code = match letter {
        'd' => return Ok(Escaped::Class("[0-9]".into())),
        'D' => return Ok(Escaped::Class("[^0-9]".into())),
        's' | 'S' | 'w' | 'W' => return Ok(Escaped::Class(format!(r"\{letter}"))),
        'A' => return Ok(Escaped::Assertion(r"\A")),
        'Z' => return Ok(Escaped::Assertion(r"\z")),
        'm' => return Ok(Escaped::Assertion(r"\b{start}")),
        'M' => return Ok(Escaped::Assertion(r"\b{end}")),
        'y' => return Ok(Escaped::Assertion(r"\b")),
        'Y' => return Ok(Escaped::Assertion(r"\B")),
        '1'..='9' => return Err(unsupported("a back-reference in a regular expression")),
        '0' => Some(reader.number(8, 2).unwrap_or(0)),
        'x' => reader.number(16, usize::MAX),
        'u' => reader.number(16, 4),
        'U' => reader.number(16, 8),
        'c' => reader.take().map(|unit| u32::from(unit) & 0x1F),
        'e' => Some(0x1B),
        'B' => Some('\\'.into()),
        _ if letter.is_ascii_alphabetic() => "abtnvfr".find(letter).map(|index| 7 + index as u32),
        _ => Some(letter.into()),
    };
    let unit = code.filter(|code| !reader.is_binary || *code <= 0xFF).and_then(char::from_u32);
    unit.map(Escaped::Unit).ok_or_else(|| reader.bad("the escape means nothing"))
}

/// What follows a `[`.
pub fn class(reader: &mut Reader, escape: Option<char>, stops_at_lines: bool) -> Result<String> {
    let mut text = String::from(match reader.accept("^") {
        true if stops_at_lines => r"[^\n",
        true => "[^",
        false => "[",
    });
    let start = reader.index;
    while reader.index == start || !reader.accept("]") {
        let first = member(reader, escape)?;
        let is_range = reader.peek(1) != Some(']') && reader.accept("-");
        text += &match (first, is_range.then(|| member(reader, escape)).transpose()?) {
            (Escaped::Unit(unit), None) => spelled(unit),
            (Escaped::Class(class), None) => class,
            (Escaped::Unit(first), Some(Escaped::Unit(last))) if first <= last => {
                format!("{}-{}", spelled(first), spelled(last))
            }
            _ => return Err(reader.bad("a class holds a bad range or escape")),
        };
    }
    Ok(text + "]")
}

fn member(reader: &mut Reader, escape_unit: Option<char>) -> Result<Escaped> {
    let unit = reader.take().ok_or_else(|| reader.bad("a class is not closed"))?;
    if Some(unit) == escape_unit {
        return escape(reader);
    }
    let Some(kind) = reader.peek(0).filter(|kind| unit == '[' && ":.=".contains(*kind)) else {
        return Ok(Escaped::Unit(unit));
    };
    let mut name = Vec::new();
    reader.take();
    while !reader.accept(&format!("{kind}]")) {
        name.push(reader.take().ok_or_else(|| reader.bad("a class is not closed"))?);
    }
    if let ('.' | '=', [unit]) = (kind, name.as_slice()) {
        return Ok(Escaped::Unit(*unit));
    }
    let name = String::from_iter(name);
    let in_text = match name.as_str() {
        _ if kind != ':' => return Err(reader.bad("a collating element is one character")),
        "alpha" => r"\p{Alphabetic}",
        "alnum" => r"[\p{Alphabetic}0-9]",
        "lower" => r"\p{Lowercase}",
        "upper" => r"\p{Uppercase}",
        "punct" => r"[\pP\pS]",
        "cntrl" => r"\p{Cc}",
        "print" => r"\P{Cc}",
        "graph" => r"[^\p{Cc}\s]",
        "space" => r"\s",
        "word" => r"\w",
        "ascii" | "blank" | "digit" | "xdigit" => "",
        _ => return Err(reader.bad("no class has that name")),
    };
    let is_ascii = reader.is_binary || in_text.is_empty();
    Ok(Escaped::Class(if is_ascii { format!("[:{name}:]") } else { in_text.into() }))
}
