//! `lobstore sql`

mod bind;
mod dot_commands;
mod format;
mod prompt;
mod runner;
mod table;
mod terminal;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;

use clap::Args;
use lobstore::Store;
use lobstore::sql::{Script, Session};

use crate::failure::{Context, warn};
use crate::{Opener, Result};
use bind::Bindings;
use format::Format;
use runner::{Runner, failure};

/// Run SQL on the table `blobs` and on your own tables
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore sql docs.lob \"SELECT key, POSITION('unsafe' IN data) FROM blobs\"
  lobstore sql docs.lob \"UPDATE blobs SET data = data || :more WHERE key = 'log'\" --bind more=@new.log")]
pub struct Sql {
    /// The store, which is created if it is missing and a statement writes
    store: PathBuf,
    /// Statements separated by ";". Without them, standard input is read, with a prompt on a terminal
    #[arg(allow_hyphen_values = true, value_parser = not_a_flag)]
    sql: Option<String>,
    /// How to print rows
    #[arg(long, default_value = "table")]
    format: Format,
    /// Give :NAME a text, or with NAME=@FILE the bytes of a file; a number as NAME means the "?"
    /// at that position, and "@@" starts a text with "@"
    #[arg(long, value_name = "NAME=VALUE")]
    bind: Vec<OsString>,
}

/// SQL may start with a `--` comment, but a mistyped flag is not SQL.
fn not_a_flag(text: &str) -> std::result::Result<String, &'static str> {
    let is_flag = text.starts_with('-') && !text.contains(char::is_whitespace);
    if is_flag { Err("there is no such option") } else { Ok(text.into()) }
}

impl Sql {
    pub fn run(self, opener: &Opener) -> Result {
        let mut runner =
            Runner { bindings: Bindings::new(&self.bind)?, format: self.format, is_timed: false };
        let bytes = match self.sql {
            Some(text) => text.into_bytes(),
            None if io::stdin().is_terminal() => {
                return prompt::run(&mut runner, opener, &self.store);
            }
            None => {
                let mut bytes = Vec::new();
                io::stdin().read_to_end(&mut bytes).context("cannot read standard input")?;
                bytes
            }
        };
        let text = Script::decode(&bytes).map_err(|error| failure(&error, None))?;
        drop(bytes);
        let run = |store: &Store| {
            let mut session = Session::new(store);
            runner.run(store, &mut session, &text, false)?;
            warn_of_rollback(&session);
            Ok(())
        };
        match Script::new(&text).writes() {
            true => opener.adding(&self.store, None, run),
            false => run(&opener.for_reading(&self.store)?),
        }
    }
}

fn warn_of_rollback(session: &Session) {
    if session.is_in_transaction() {
        warn("BEGIN had no COMMIT, so the transaction was rolled back");
    }
}
