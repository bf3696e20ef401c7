//! The format for people: aligned columns, short values, and no control characters.

use std::io::Write;

use lobstore::Result;
use lobstore::sql::{Rows, Value};
use unicode_width::UnicodeWidthStr;

/// Column widths come from this many rows, after which rows are printed as they come.
const MEASURED_ROWS: usize = 1000;
const SHOWN_CHARS: u64 = 64;
const SHOWN_BYTES: u64 = 24;
const SHOWN_BITS: u64 = 48;
const SHOWN_ELEMENTS: usize = 16;

pub fn write(rows: &mut Rows, out: &mut impl Write) -> Result<()> {
    let header = Vec::from_iter(rows.columns().iter().map(|name| escaped(name)));
    let mut lines = rows.map(|row| row?.iter().map(cell).collect::<Result<Vec<_>>>());
    let measured = Vec::from_iter(lines.by_ref().take(MEASURED_ROWS));
    if let Some(Err(error)) = measured.first() {
        return Err(error.clone());
    }
    let mut widths = Vec::from_iter(header.iter().map(|name| name.width()));
    for cells in measured.iter().flatten() {
        widths.iter_mut().zip(cells).for_each(|(width, cell)| *width = cell.width().max(*width));
    }
    let rule = Vec::from_iter(widths.iter().map(|width| "-".repeat(*width)));
    // An error among the rows that were read ahead must not be lost to a failure of the output.
    let failure = measured.iter().find_map(|cells| cells.as_ref().err()).cloned();
    let lines = [Ok(header), Ok(rule)].into_iter().chain(measured).chain(lines);
    write_lines(lines, &widths, out).map_err(|error| failure.unwrap_or(error))
}

fn write_lines(
    lines: impl Iterator<Item = Result<Vec<String>>>,
    widths: &[usize],
    out: &mut impl Write,
) -> Result<()> {
    for cells in lines {
        let mut padding = 0;
        for (cell, width) in cells?.iter().zip(widths) {
            write!(out, "{:padding$}{cell}", "")?;
            padding = width.saturating_sub(cell.width()) + 2;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn cell(value: &Value) -> Result<String> {
    let (shown, length, limit, unit) = match value {
        Value::Text(text) => {
            (text.left(SHOWN_CHARS)?.to_string()?, text.char_len(), SHOWN_CHARS, "characters")
        }
        Value::Binary(bytes) => (
            Value::from(bytes.slice(..SHOWN_BYTES)).to_literal()?,
            bytes.len(),
            SHOWN_BYTES,
            "bytes",
        ),
        Value::Bits(bits) => {
            (Value::from(bits.slice(..SHOWN_BITS)).to_literal()?, bits.len(), SHOWN_BITS, "bits")
        }
        Value::Array(array) => {
            let elements = array.elements().take(SHOWN_ELEMENTS).map(|element| cell(&element?));
            let shown = format!("[{}]", elements.collect::<Result<Vec<_>>>()?.join(", "));
            (shown, array.element_count(), SHOWN_ELEMENTS as u64, "elements")
        }
        _ => return value.to_literal(),
    };
    let shown = escaped(&shown);
    Ok(if length > limit { format!("{shown}… ({length} {unit})") } else { shown })
}

fn escaped(text: &str) -> String {
    crate::printable::text(text.as_bytes())
}
