//! Runs a script, and prints its rows, its warnings and its first error.

use std::io;
use std::time::Instant;

use lobstore::sql::{Rows, Script, Session};
use lobstore::{Error, Store};

use super::terminal::Escaping;
use super::{Bindings, Format};
use crate::failure::{note, warn};
use crate::output::Output;
use crate::progress::Progress;
use crate::{Failure, Result, printable};

/// How much of a long line is shown on each side of a syntax error.
const CONTEXT_CHARS: usize = 50;

pub struct Runner {
    pub bindings: Bindings,
    pub format: Format,
    pub is_timed: bool,
}

impl Runner {
    pub fn run(&self, store: &Store, session: &mut Session, text: &str, is_prompt: bool) -> Result {
        let parameters = self.bindings.parameters_for(store)?;
        let mut output = Some(Output::stdout()?);
        let (handle, page_bytes) = (store.clone(), u64::from(store.page_size()));
        let _bar = Progress::watch("sql", None, move || {
            let counters = handle.counters();
            counters.pages_read * page_bytes + counters.bytes_written
        });
        let has_several_lines = text.trim_end().contains('\n');
        let mut script = Script::new(text);
        while let Some(statement) = script.next() {
            let statement = statement.map_err(|error| {
                let _ = point_at_place(text, &error);
                failure(&error, None)
            })?;
            let line = has_several_lines.then(|| statement.line());
            let start = Instant::now();
            let mut rows =
                session.run(&statement, parameters).map_err(|error| failure(&error, line))?;
            let mut outcome = match &mut output {
                Some(output) => self.print(&mut rows, output),
                None => discard(&mut rows),
            };
            // The reader may leave, as `head` does, but the script's writes are still to be made.
            // So are its queries, as one that fails keeps the writes after it from running.
            let has_writes_left = || session.is_in_transaction() || script.writes();
            if outcome.as_ref().is_err_and(is_closed_pipe) && has_writes_left() {
                (output, outcome) = (None, discard(&mut rows));
            }
            for warning in rows.warnings() {
                warn(format_args!("SQLSTATE {}: {warning}", warning.sqlstate()));
            }
            outcome.map_err(|error| failure(&error, line))?;
            if self.is_timed {
                note(format_args!("time: {:.3} s", start.elapsed().as_secs_f64()));
            }
            if is_prompt && rows.changed_count() > 0 {
                note(format_args!("rows changed: {}", rows.changed_count()));
            }
        }
        Ok(())
    }

    fn print(&self, rows: &mut Rows, output: &mut Output) -> lobstore::Result<()> {
        let printed = match output.is_terminal() && !matches!(self.format, Format::Raw) {
            true => self.format.write(rows, &mut Escaping::new(&mut *output)),
            false => self.format.write(rows, output),
        };
        // Rows go out before anything that is said about them.
        let flushed = io::Write::flush(output);
        printed.and(flushed.map_err(Error::from))
    }
}

fn discard(rows: &mut Rows) -> lobstore::Result<()> {
    rows.try_for_each(|row| row.map(drop))
}

fn is_closed_pipe(error: &Error) -> bool {
    io::Error::from(error.clone()).kind() == io::ErrorKind::BrokenPipe
}

pub fn failure(error: &Error, line: Option<u64>) -> Failure {
    let place = line.map(|line| format!(" (in the statement at line {line})")).unwrap_or_default();
    Failure::reworded(error, format_args!("SQLSTATE {}: {error}{place}", error.sqlstate()))
}

/// Shows the line that an error names, with a mark under the column.
fn point_at_place(text: &str, error: &Error) -> Option<()> {
    let (line, column) = error.line_and_column()?;
    let (line, column) = (usize::try_from(line).ok()?, usize::try_from(column).ok()?);
    let mut characters = text.lines().nth(line.checked_sub(1)?)?.chars();
    let skipped_count = column.saturating_sub(1 + CONTEXT_CHARS);
    let before =
        String::from_iter(characters.by_ref().take(column.checked_sub(1)?).skip(skipped_count));
    let before = printable::text(before.as_bytes());
    note(format_args!("  {before}{}", String::from_iter(characters.take(CONTEXT_CHARS))));
    note(format_args!("  {}^", " ".repeat(unicode_width::UnicodeWidthStr::width(&*before))));
    Some(())
}
