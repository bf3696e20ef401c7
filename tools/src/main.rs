//! The `lobstore` command.

mod commands;
mod describe;
mod failure;
mod open;
mod output;
mod printable;
mod progress;
mod remote;

use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use signal_hook::consts::SIGXFSZ;

use commands::Command;
use failure::{Failure, Result};
use open::Opener;

/// Store, search, check and inspect large values in one file
#[derive(Parser)]
#[command(
    name = "lobstore",
    version,
    after_help = "\
Example:
  lobstore put docs.lob manual manual.html
  lobstore find docs.lob MaybeUninit

Exit status: 0 success, 1 failure, 2 wrong usage, 3 the store is damaged."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    opener: Opener,
}

fn main() -> ExitCode {
    // With any handler in place, passing `ulimit -f` is an error from `write` and not a death.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    run().map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run() -> Result {
    commands::refuse_detached_codec(std::env::args_os())?;
    match Arguments::try_parse() {
        Ok(Arguments { command, opener }) => command.run(&opener),
        Err(error) if error.use_stderr() => Err(error.into()),
        Err(help) => output::Output::print(help.render().to_string().trim_end()),
    }
}
