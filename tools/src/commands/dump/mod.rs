//! `lobstore dump`, which decodes the file by itself and so works where the engine gives up.

mod blob;
mod items;
mod outline;
mod overview;
mod page;
mod raw;
mod role;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgGroup, Args};
use outline::Outline;
use raw::RawStore;

use crate::output::Output;
use crate::{Failure, Opener, Result, open, printable};

/// Show the roots, decode any page, or draw a blob's tree
#[derive(Args)]
#[command(
    group(ArgGroup::new("subject")),
    after_help = "\
Examples:
  lobstore dump media.lob
  lobstore dump media.lob --key talk.mp4
  lobstore dump media.lob --page 14 --json

It exits with 3 if anything that it shows is damaged."
)]
pub struct Dump {
    /// The store, which may be too damaged to open
    store: PathBuf,
    /// Draw this blob's tree: record, pointer pages and extents
    #[arg(long, group = "subject")]
    key: Option<OsString>,
    /// Draw the tree of the blob with this id
    #[arg(long, group = "subject", value_name = "NUMBER")]
    id: Option<OsString>,
    /// Decode this page; pages 0 and 1 are the roots
    #[arg(long, group = "subject", value_name = "N")]
    page: Option<u64>,
    /// Print one JSON object, with its parts under "entries"
    #[arg(long)]
    json: bool,
}

impl Dump {
    pub fn run(self, opener: &Opener) -> Result {
        let argument = self.key.as_ref().or(self.id.as_ref());
        let name = argument.map(|name| super::name_of(name, self.id.is_some())).transpose()?;
        open::as_raw_file(&self.store, |path| {
            let raw = RawStore::open(opener, path)?;
            let mut outline = Outline::new(Output::stdout()?, self.json);
            match (&name, self.page) {
                (Some(name), _) => blob::draw(&raw, name, &mut outline),
                (None, Some(page)) => page::draw(&raw, page, &mut outline),
                (None, None) => overview::draw(&raw, &mut outline),
            }?;
            if outline.finish()? || raw.engine.is_none() {
                let store = printable::path(&self.store);
                let advice = format_args!("run \"lobstore fsck {store}\"");
                return Err(Failure::damaged(format_args!("{store} is damaged; {advice}")));
            }
            Ok(())
        })
    }
}
