//! `lobstore man`

use std::fs;
use std::path::PathBuf;

use clap::{Args, CommandFactory};

use crate::failure::Context;
use crate::output::Output;
use crate::{Arguments, Result, printable};

/// Print the manual page, or write one for each command
#[derive(Args)]
#[command(after_help = "\
Examples:
  lobstore man | man -l -
  lobstore man ~/.local/share/man/man1")]
pub struct Man {
    /// Write lobstore.1, lobstore-put.1 and so on into this folder
    directory: Option<PathBuf>,
}

impl Man {
    pub fn run(self) -> Result {
        let Some(directory) = self.directory else {
            let mut output = Output::stdout()?;
            clap_mangen::Man::new(Arguments::command()).render(&mut output)?;
            return output.finish();
        };
        fs::create_dir_all(&directory)
            .and_then(|()| clap_mangen::generate_to(Arguments::command(), &directory))
            .context(format_args!("cannot write to {}", printable::path(&directory)))
    }
}
