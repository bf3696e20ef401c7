//! Searching many blobs on all cores: what `lobstore find` does.
//!
//! ```
//! use lobstore::find::{FindOptions, Finding, Listing, Needle};
//!
//! let store = lobstore::Store::in_memory()?;
//! store.set("app.log", "started\nerror 503\n")?;
//! let finder = FindOptions::new().listing(Listing::Lines).build(Needle::Regex(r"error \d+"))?;
//! let mut lines = Vec::new();
//! finder.find(&store, store.snapshot()?.list(""), |found| {
//!     if let (_name, Finding::Line(line)) = found? {
//!         lines.push(line.bytes().to_vec()?);
//!     }
//!     Ok(())
//! })?;
//! assert_eq!(lines, [b"error 503"]);
//! # Ok::<(), lobstore::Error>(())
//! ```

mod decoded;
mod finder;
mod finding;
mod hits;
mod needle;
mod options;
mod reporter;
mod tasks;

pub use finder::Finder;
pub use finding::{Finding, Line};
pub use needle::Needle;
pub use options::{FindOptions, Listing};
