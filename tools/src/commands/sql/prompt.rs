//! The prompt on a terminal, with line editing and history.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lobstore::sql::{Script, Session};
use lobstore::{Progress, Store};
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;
use signal_hook::consts::SIGINT;

use super::dot_commands::{self, Action};
use super::{Runner, warn_of_rollback};
use crate::failure::note;
use crate::open::MEMORY;
use crate::{Failure, Opener, Result};

pub fn run(runner: &mut Runner, opener: &Opener, path: &Path) -> Result {
    let mut editor = DefaultEditor::new().map_err(Failure::new)?;
    let history = history_path();
    // The prompt is of use without its history, so a missing or unwritable file is no error.
    let _ = editor.load_history(&history);
    note("End each statement with \";\". Ctrl-C stops it, Ctrl-D leaves, and .help lists more.");
    let is_interrupted = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(SIGINT, is_interrupted.clone()).map_err(Failure::new)?;
    let mut connection: Option<(Store, Session)> = None;
    while let Some(text) = read_statements(&mut editor)? {
        let _ = editor.add_history_entry(text.trim_end());
        let _ = editor.append_history(&history);
        let text = match dot_commands::interpret(text, runner) {
            Ok(Action::Run(text)) => text,
            Ok(Action::Done) => continue,
            Ok(Action::Leave) => break,
            Err(failure) => {
                failure.report();
                continue;
            }
        };
        let flag = is_interrupted.clone();
        flag.store(false, Relaxed);
        let progress = Progress::observed(move |progress| {
            if flag.load(Relaxed) {
                progress.cancel()
            }
        });
        let outcome =
            connection.take().map_or_else(|| connect(opener, path, &text), Ok).and_then(|opened| {
                let (store, session) = connection.insert(opened);
                progress.watch(|| runner.run(store, session, &text, true))
            });
        if let Err(failure) = outcome {
            failure.report();
        }
        // An idle prompt must not keep other processes from writing.
        connection.take_if(|(_, session)| path != MEMORY && !session.is_in_transaction());
    }
    connection.iter().for_each(|(_, session)| warn_of_rollback(session));
    Ok(())
}

fn history_path() -> PathBuf {
    let in_home = || std::env::home_dir().map(|home| home.join(".lobstore_history"));
    std::env::var_os("LOBSTORE_HISTORY").map(PathBuf::from).or_else(in_home).unwrap_or_default()
}

fn connect(opener: &Opener, path: &Path, text: &str) -> Result<(Store, Session)> {
    let store = match Script::new(text).writes() {
        true => opener.adding(path, None, |store| Ok(store.clone()))?,
        false if crate::remote::is_url(path) => opener.for_reading(path)?,
        false => opener.for_changing(path)?,
    };
    Ok((store.clone(), Session::new(&store)))
}

/// Reads lines until they end a statement. `None` is the end of input.
fn read_statements(editor: &mut DefaultEditor) -> Result<Option<String>> {
    let mut text = String::new();
    loop {
        match editor.readline(if text.is_empty() { "lobstore> " } else { "      ... " }) {
            Ok(line) if text.is_empty() && line.trim().is_empty() => {}
            Ok(line) if text.is_empty() && dot_commands::is_command(&line) => {
                return Ok(Some(line));
            }
            Ok(line) => {
                text += &(line + "\n");
                if Script::new(&text).is_complete() {
                    return Ok(Some(text));
                }
            }
            Err(ReadlineError::Interrupted) => text.clear(),
            Err(ReadlineError::Eof) => return Ok(None),
            Err(error) => {
                return Err(Failure::new(format_args!("cannot read the terminal: {error}")));
            }
        }
    }
}
