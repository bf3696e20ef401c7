//! A tree of items, written as it is walked: drawn with lines, or as nested JSON.

use serde_json::Value;

use crate::output::Output;
use crate::{Result, printable};

const DAMAGE: &str = "damage";
const HEX_ROW_BYTES: usize = 16;

/// One line of the drawing, or one JSON object.
pub struct Item {
    kind: &'static str,
    fields: Vec<(String, Value)>,
}

impl Item {
    pub fn new(kind: &'static str) -> Self {
        Self { kind, fields: Vec::new() }
    }

    /// Adds a field, unless its value is `None`.
    pub fn with(mut self, field: &str, value: impl Into<Value>) -> Self {
        let value = Some(value.into()).filter(|value| !value.is_null());
        self.fields.extend(value.map(|value| (field.to_owned(), value)));
        self
    }

    /// Adds every field of a JSON object.
    pub fn with_all(self, object: &Value) -> Self {
        let fields = object.as_object().into_iter().flatten();
        fields.fold(self, |item, (field, value)| item.with(field, value.clone()))
    }

    pub fn with_damage(self, reason: Option<impl ToString>) -> Self {
        self.with(DAMAGE, reason.map(|reason| reason.to_string()))
    }
}

pub struct Outline {
    output: Output,
    is_json: bool,
    /// For each open item, the count of its entries that are still to come.
    remaining: Vec<usize>,
    has_damage: bool,
}

impl Outline {
    pub fn new(output: Output, is_json: bool) -> Self {
        Self { output, is_json, remaining: Vec::new(), has_damage: false }
    }

    /// Writes an item. The next `entry_count` items, each with its own entries, go below it.
    pub fn add(&mut self, item: Item, entry_count: usize) -> Result {
        self.has_damage |= item.fields.iter().any(|(field, _)| field == DAMAGE);
        if let Some(count) = self.remaining.last_mut() {
            *count -= 1;
        }
        if self.is_json { self.write_json(&item, entry_count) } else { self.draw(&item) }?;
        if entry_count > 0 {
            self.remaining.push(entry_count);
            return Ok(());
        }
        let mut ending = String::new();
        while self.remaining.pop_if(|count| *count == 0).is_some() {
            ending += "]}";
        }
        if self.is_json {
            writeln!(self.output, "{ending}{}", if self.remaining.is_empty() { "" } else { "," })?;
        }
        Ok(())
    }

    /// Writes a lone item with a hex view of `bytes`.
    pub fn add_with_bytes(&mut self, item: Item, bytes: &[u8]) -> Result {
        if self.is_json {
            return self.add(item.with("hex", printable::hex(bytes)), 0);
        }
        self.add(item, 0)?;
        let (mut previous, mut is_eliding) = (None, false);
        for (row, offset) in bytes.chunks(HEX_ROW_BYTES).zip((0..).step_by(HEX_ROW_BYTES)) {
            let is_repeat = previous.replace(row) == Some(row);
            if !is_repeat {
                let digits: Vec<_> = row.chunks(2).map(printable::hex).collect();
                let shown = |byte: &u8| if (b' '..=b'~').contains(byte) { *byte } else { b'.' };
                let text: String = row.iter().map(shown).map(char::from).collect();
                writeln!(self.output, "{offset:04x}  {:<39}  {text}", digits.join(" "))?;
            } else if !is_eliding {
                writeln!(self.output, "*")?;
            }
            is_eliding = is_repeat;
        }
        Ok(())
    }

    /// Returns whether any item was damaged.
    pub fn finish(self) -> Result<bool> {
        self.output.finish().map(|()| self.has_damage)
    }

    fn draw(&mut self, item: &Item) -> Result {
        let mut line = String::new();
        if let Some((siblings, ancestors)) = self.remaining.split_last() {
            line.extend(ancestors.iter().map(|count| if *count > 0 { "│  " } else { "   " }));
            line += if *siblings > 0 { "├─ " } else { "└─ " };
        }
        line += item.kind;
        line.extend(item.fields.iter().map(|(field, value)| format!(" {field}={value}")));
        Ok(writeln!(self.output, "{}", printable::text(line.as_bytes()))?)
    }

    fn write_json(&mut self, item: &Item, entry_count: usize) -> Result {
        write!(self.output, "{{\"kind\":\"{}\"", item.kind)?;
        for (field, value) in &item.fields {
            write!(self.output, ",\"{field}\":")?;
            self.output.write_json(value)?;
        }
        Ok(write!(self.output, "{}", if entry_count > 0 { ",\"entries\":[\n" } else { "}" })?)
    }
}
