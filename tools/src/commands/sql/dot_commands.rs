//! The prompt's own commands, which take one line and no `;`.

use clap::ValueEnum;
use lobstore::sql::Script;

use super::format::Format;
use super::runner::{Runner, failure};
use crate::failure::note;
use crate::{Failure, Result};

const HELP: [&str; 7] = [
    ".help            Show this list",
    ".tables          List the tables",
    ".schema [TABLE]  List the columns of every table, or of one",
    ".mode FORMAT     Print rows as table, csv, spreadsheet, json, quote or raw",
    ".timer on|off    Say how long each statement takes",
    ".read FILE       Run the statements in a file",
    ".quit, exit      Leave",
];

pub enum Action {
    Run(String),
    Done,
    Leave,
}

pub fn is_command(line: &str) -> bool {
    line.trim_start().starts_with('.')
        || line.trim().trim_end_matches(';').eq_ignore_ascii_case("exit")
}

/// What to do about the input, which may be a command or SQL.
pub fn interpret(input: String, runner: &mut Runner) -> Result<Action> {
    if !is_command(&input) {
        return Ok(Action::Run(input));
    }
    let line = input.trim().trim_end_matches(';');
    let (name, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let columns = "SELECT table_name, column_name, definition FROM lobstore_columns";
    match (name.to_ascii_lowercase().as_str(), argument.trim()) {
        (".quit" | ".exit" | "exit", "") => return Ok(Action::Leave),
        (".tables", "") => {
            return Ok(Action::Run("SELECT DISTINCT table_name FROM lobstore_columns".into()));
        }
        (".schema", "") => return Ok(Action::Run(columns.into())),
        (".schema", table) => {
            let table = table.replace('\'', "''");
            return Ok(Action::Run(format!(
                "{columns} WHERE table_name IN ('{table}', LOWER('{table}'))"
            )));
        }
        (".read", path) if !path.is_empty() => {
            let bytes = std::fs::read(path)
                .map_err(|error| Failure::new(format_args!("cannot read {path:?}: {error}")))?;
            return Script::decode(&bytes).map(Action::Run).map_err(|error| failure(&error, None));
        }
        (".help", _) => HELP.into_iter().for_each(note),
        (".timer", state @ ("on" | "off")) => runner.is_timed = state == "on",
        (".mode", name) if let Ok(format) = Format::from_str(name, true) => runner.format = format,
        (name, _) => {
            let usage = HELP.iter().find(|usage| usage.split([' ', ',']).next() == Some(name));
            return Err(Failure::new(match usage {
                Some(usage) => format!("usage: {usage}"),
                None => format!("{line:?} is no command; .help lists them"),
            }));
        }
    }
    Ok(Action::Done)
}
