//! Writes findings: exactly for a program, safely for a terminal, or as JSON.

use std::io::{self, BufRead, Read, Write};

use lobstore::find::{Finding, Line};
use lobstore::{Name, Result};
use serde_json::Value;

use crate::output::Output;
use crate::{describe, printable};

const KEY: &str = "\x1B[35m";
const NUMBER: &str = "\x1B[32m";
const MATCH: &str = "\x1B[1;31m";
const RESET: &str = "\x1B[0m";

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Plain,
    Coloured,
    Json,
}

pub struct Printer {
    output: Output,
    style: Style,
    /// The last blob, and how each of its results starts.
    head: Option<(Name, Vec<u8>)>,
}

impl Printer {
    pub fn new(output: Output, style: Style) -> Self {
        Self { output, style, head: None }
    }

    pub fn print(&mut self, name: &Name, finding: &Finding) -> Result<()> {
        let head = match self.head.take() {
            Some(head) if head.0 == *name => head,
            _ => (name.clone(), self.head_of(name)),
        };
        self.output.write_all(&self.head.insert(head).1)?;
        let outcome = match finding {
            Finding::Offset(offset) => self.number("offset", *offset),
            Finding::Count(count) => self.number("count", *count),
            Finding::Line(line) => self.line(line),
            _ => Ok(()),
        };
        // A long line may end in damage, and the next result still needs a line of its own.
        let is_whole_json = self.style == Style::Json && outcome.is_ok();
        let ended = self.output.write_all(if is_whole_json { b"}\n" } else { b"\n" });
        outcome.and(ended.map_err(Into::into))
    }

    pub fn finish(self) -> crate::Result {
        self.output.finish()
    }

    fn head_of(&self, name: &Name) -> Vec<u8> {
        match self.style {
            Style::Plain => self.output.spelling(name),
            Style::Coloured => {
                [KEY.as_bytes(), &self.output.spelling(name), RESET.as_bytes()].concat()
            }
            Style::Json => {
                let mut open = printable::json(&describe::name_json(name));
                open.pop();
                open.into_bytes()
            }
        }
    }

    fn number(&mut self, field: &str, number: u64) -> Result<()> {
        Ok(match self.style {
            Style::Plain => write!(self.output, ":{number}"),
            Style::Coloured => write!(self.output, ":{NUMBER}{number}{RESET}"),
            Style::Json => write!(self.output, r#","{field}":{number}"#),
        }?)
    }

    fn line(&mut self, line: &Line) -> Result<()> {
        line.number().map_or(Ok(()), |number| self.number("line_number", number))?;
        if self.style == Style::Json {
            return self.json_line(line);
        }
        self.output.write_all(b":")?;
        if self.style == Style::Plain && !self.output.is_terminal() {
            return line.write_to(&mut self.output);
        }
        let mut bytes = line.bytes();
        if self.output.is_terminal() && bytes.ends_with("\r")? {
            bytes = bytes.slice(..bytes.len() - 1);
        }
        let (mut rest, mut at) = (bytes.reader(), 0);
        let matches = (self.style == Style::Coloured).then(|| line.matches());
        for found in matches.into_iter().flatten() {
            let found = found?;
            if !found.is_empty() {
                self.text(rest.by_ref().take(found.start - at))?;
                self.output.write_all(MATCH.as_bytes())?;
                let written = self.text(rest.by_ref().take(found.end - found.start));
                self.output.write_all(RESET.as_bytes()).and(written)?;
                at = found.end;
            }
        }
        Ok(self.text(rest)?)
    }

    fn text(&mut self, mut bytes: impl BufRead) -> io::Result<()> {
        if !self.output.is_terminal() {
            return for_each_piece(&mut bytes, |piece| self.output.write_all(piece));
        }
        for_each_piece(&mut bytes, |piece| {
            let cells: Vec<_> = piece.split(|byte| *byte == b'\t').map(printable::text).collect();
            self.output.write_all(cells.join("\t").as_bytes())
        })
    }

    /// JSON has no bytes, so a line that is not UTF-8 also comes in hex, as a key does.
    fn json_line(&mut self, line: &Line) -> Result<()> {
        self.number("offset", line.offset())?;
        let (output, bytes, mut is_utf8) = (&mut self.output, line.bytes(), true);
        output.write_all(br#","line":""#)?;
        for_each_piece(&mut bytes.reader(), |piece| {
            is_utf8 &= str::from_utf8(piece).is_ok();
            let quoted = printable::json(&Value::from(String::from_utf8_lossy(piece)));
            output.write_all(&quoted.as_bytes()[1..quoted.len() - 1])
        })?;
        if !is_utf8 {
            output.write_all(br#"","line_hex":""#)?;
            for chunk in bytes.chunks() {
                output.write_all(printable::hex(&chunk?).as_bytes())?;
            }
        }
        output.write_all(br#"","matches":["#)?;
        for (index, found) in line.matches().enumerate() {
            let (found, comma) = (found?, if index > 0 { "," } else { "" });
            write!(output, r#"{comma}{{"start":{},"end":{}}}"#, found.start, found.end)?;
        }
        Ok(output.write_all(b"]")?)
    }
}

/// Hands on a stream in pieces that cut no character of UTF-8 in two.
fn for_each_piece(
    bytes: &mut impl BufRead,
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut piece = Vec::new();
    loop {
        let more = bytes.fill_buf()?;
        let count = more.len();
        if count == 0 {
            return take(&piece);
        }
        piece.extend_from_slice(more);
        bytes.consume(count);
        let last_lead = piece.iter().rev().take(3).position(|byte| *byte >= 0xC0);
        let whole_bytes = piece.len() - last_lead.map_or(0, |back| back + 1);
        take(&piece[..whole_bytes])?;
        piece.drain(..whole_bytes);
    }
}
