//! `lobstore completions`

use std::io::Write;

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::output::Output;
use crate::{Arguments, Result};

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = "\
Example:
  source <(lobstore completions bash)")]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result {
        // The generator panics if a write fails, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Arguments::command(), "lobstore", &mut script);
        let mut output = Output::stdout()?;
        output.write_all(&script)?;
        output.finish()
    }
}
