//! The formats for programs to read. Each streams its values, whatever their length.

use std::collections::HashSet;
use std::io::Write;

use lobstore::sql::{Rows, Value};
use lobstore::{Charset, Locator, Result, Text};

use super::table;

/// Text longer than this is quoted in CSV without a first pass to see whether it has to be.
const CSV_INSPECTED_BYTES: u64 = 64 << 10;

/// How rows are printed.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    /// Aligned columns for people, with long values shortened
    Table,
    /// RFC 4180 with a header; NULL is an empty field, and empty text is ""
    Csv,
    /// As csv, with ' before text that a spreadsheet would run as a formula
    Spreadsheet,
    /// An array of objects for each SELECT
    Json,
    /// A line of SQL literals for each row
    Quote,
    /// The bare bytes of the values, with nothing between them
    Raw,
}

impl Format {
    pub fn write(self, rows: &mut Rows, out: &mut impl Write) -> Result<()> {
        match self {
            _ if rows.columns().is_empty() => Ok(()),
            Self::Table => table::write(rows, out),
            Self::Csv | Self::Spreadsheet => csv(rows, matches!(self, Self::Spreadsheet), out),
            Self::Json => json(rows, out),
            Self::Quote => rows.try_for_each(|row| line(&row?, out, Value::write_literal)),
            Self::Raw => rows.try_for_each(|row| {
                row?.iter().try_for_each(|value| copy(&value.to_bytes()?, out, |_| None::<&str>))
            }),
        }
    }
}

fn line<W: Write>(
    row: &[Value],
    out: &mut W,
    field: impl Fn(&Value, &mut W) -> Result<()>,
) -> Result<()> {
    for (index, value) in row.iter().enumerate() {
        out.write_all(if index == 0 { b"" } else { b"," })?;
        field(value, out)?;
    }
    Ok(out.write_all(b"\n")?)
}

/// Copies `bytes`, with those that `escape` has a spelling for replaced.
fn copy<E: AsRef<str>>(
    bytes: &Locator,
    out: &mut impl Write,
    escape: impl Fn(u8) -> Option<E>,
) -> Result<()> {
    for chunk in bytes.chunks() {
        write_escaped(&chunk?, out, &escape)?;
    }
    Ok(())
}

fn write_escaped<E: AsRef<str>>(
    mut bytes: &[u8],
    out: &mut impl Write,
    escape: impl Fn(u8) -> Option<E>,
) -> std::io::Result<()> {
    while let Some((index, spelling)) =
        bytes.iter().enumerate().find_map(|(index, byte)| Some((index, escape(*byte)?)))
    {
        out.write_all(&bytes[..index])?;
        out.write_all(spelling.as_ref().as_bytes())?;
        bytes = &bytes[index + 1..];
    }
    out.write_all(bytes)
}

fn utf8(text: &Text) -> Result<Locator> {
    Ok(text.transliterate(Charset::UTF8)?.bytes().clone())
}

fn csv<W: Write>(rows: &mut Rows, guards_formulas: bool, out: &mut W) -> Result<()> {
    let header = Vec::from_iter(rows.columns().iter().map(|name| Value::from(name.as_str())));
    let field = |value: &Value, out: &mut W| match value {
        // A lone empty field would be a blank line, which readers skip.
        Value::Null if header.len() == 1 => Ok(out.write_all(b"\"\"")?),
        Value::Null => Ok(()),
        Value::Text(text) => csv_text(utf8(text)?, guards_formulas, out),
        Value::Array(_) => {
            out.write_all(b"\"")?;
            value.write_literal(&mut QuoteDoubler(out))?;
            Ok(out.write_all(b"\"")?)
        }
        _ => value.write_literal(out),
    };
    line(&header, out, field)?;
    rows.try_for_each(|row| line(&row?, out, field))
}

fn csv_text(mut text: Locator, guards_formulas: bool, out: &mut impl Write) -> Result<()> {
    let start = text.slice(..CSV_INSPECTED_BYTES).to_vec()?;
    let is_bare = (1..CSV_INSPECTED_BYTES).contains(&text.len())
        && !start.iter().any(|byte| b"\",\r\n".contains(byte));
    if guards_formulas && start.first().is_some_and(|first| b"=+-@\t\r".contains(first)) {
        text = Locator::from("'").concat(text)?;
    }
    let quote: &[u8] = if is_bare { b"" } else { b"\"" };
    out.write_all(quote)?;
    copy(&text, out, doubled_quote)?;
    Ok(out.write_all(quote)?)
}

fn doubled_quote(byte: u8) -> Option<&'static str> {
    (byte == b'"').then_some("\"\"")
}

struct QuoteDoubler<'a, W>(&'a mut W);

impl<W: Write> Write for QuoteDoubler<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        write_escaped(bytes, self.0, doubled_quote).map(|()| bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

fn json(rows: &mut Rows, out: &mut impl Write) -> Result<()> {
    let keys = unique_keys(rows.columns());
    let mut opener = "[\n";
    for row in rows {
        let row = row?;
        write!(out, "{}{{", std::mem::replace(&mut opener, ",\n"))?;
        for (index, (key, value)) in keys.iter().zip(&row).enumerate() {
            write!(out, "{}{key}:", if index == 0 { "" } else { "," })?;
            json_value(value, out)?;
        }
        out.write_all(b"}")?;
    }
    Ok(out.write_all(if opener == ",\n" { b"\n]\n" } else { b"[]\n" })?)
}

/// Readers keep only one of two equal keys, so a repeated name gets a number, which makes
/// no name that another column has.
fn unique_keys(names: &[String]) -> Vec<serde_json::Value> {
    let (mut taken, mut seen) = (HashSet::<String>::from_iter(names.to_vec()), HashSet::new());
    let key = |(index, name): (usize, &String)| {
        let (mut key, is_repeated) = (name.clone(), !seen.insert(name.clone()));
        while is_repeated && !taken.insert(key.clone()) {
            key += &format!("_{}", index + 1);
        }
        key.into()
    };
    names.iter().enumerate().map(key).collect()
}

fn json_value<W: Write>(value: &Value, out: &mut W) -> Result<()> {
    match value {
        Value::Null => Ok(out.write_all(b"null")?),
        Value::Boolean(truth) => Ok(write!(out, "{truth}")?),
        Value::Integer(number) => Ok(write!(out, "{number}")?),
        Value::Array(array) => array.write_nested(out, json_value),
        _ => {
            out.write_all(b"\"")?;
            match value {
                Value::Text(text) => copy(&utf8(text)?, out, json_escape)?,
                _ => value.write_literal(out)?,
            }
            Ok(out.write_all(b"\"")?)
        }
    }
}

fn json_escape(byte: u8) -> Option<std::borrow::Cow<'static, str>> {
    Some(match byte {
        b'"' => "\\\"".into(),
        b'\\' => "\\\\".into(),
        b'\n' => "\\n".into(),
        b'\r' => "\\r".into(),
        b'\t' => "\\t".into(),
        ..b' ' | 0x7F => format!("\\u{byte:04x}").into(),
        _ => return None,
    })
}
