//! What the groups are written in: inputs, stores, contenders and races.

mod aligned;
mod bench;
mod contender;
mod folder;
mod inputs;
mod needles;
mod place;
mod race;
mod ripgrep;

pub use aligned::aligned;
#[cfg(feature = "peers")]
pub use aligned::copy;
pub use bench::{Bench, Settings};
pub use contender::{Contender, output_of};
pub use folder::{files_in, folder_bytes};
pub use inputs::{ABSENT, FIRST, Input, Kind, NEEDLE, SECOND, WRITE_BYTES};
pub use needles::rare_needles;
pub use place::{Place, Work};
pub use race::{Metric, Series};
pub use ripgrep::ripgrep;
