//! The map of the file that `stat` draws.

use lobstore::{Store, Stretch};

use crate::Result;
use crate::output::Output;
use crate::printable::count;

const COLUMNS: usize = 64;
const ROWS: usize = 4;

pub fn print(store: &Store) -> Result {
    let (stretches, mut output) = (store.page_map(COLUMNS * ROWS)?, Output::stdout()?);
    let page_count = stretches.first().map_or(0, |first| first.pages.end);
    writeln!(output, "\nmap, {} to a character", count(page_count, "page"))?;
    for row in stretches.chunks(COLUMNS) {
        writeln!(output, "  {}", row.iter().map(symbol).collect::<String>())?;
    }
    writeln!(output, "  # payload   = structure   : partly unused   . unused")?;
    output.finish()
}

fn symbol(stretch: &Stretch) -> char {
    let used = stretch.payload + stretch.structure;
    match used {
        0 => '.',
        // Every commit frees a few pages, which would otherwise mark the whole of a large file.
        _ if stretch.unused * 8 > used => ':',
        _ if stretch.structure > stretch.payload => '=',
        _ => '#',
    }
}
