//! SQL over a store: the built-in table `blobs`, tables with typed columns, and SQL-99's operations
//! on binary, bit and character strings of any size. `docs/sql.md` describes the language.
//!
//! ```
//! use lobstore::Store;
//! use lobstore::sql::{Parameters, Session, Statement};
//!
//! let mut session = Session::new(&Store::in_memory()?);
//! session.execute("CREATE TABLE photos (id INTEGER PRIMARY KEY, image BLOB(16M))")?;
//!
//! let insert = Statement::prepare("INSERT INTO photos VALUES (?, :image)")?;
//! session.run(&insert, &Parameters::new().push(7).set("image", b"\x89PNG....IEND".to_vec()))?;
//!
//! for row in session.execute("SELECT POSITION('IEND' IN image), LEFT(image, 4) FROM photos")? {
//!     let row = row?;
//!     assert_eq!(row[0].as_integer(), Some(9));
//!     assert_eq!(row[1].to_bytes()?.to_vec()?, b"\x89PNG"); // a locator until it is read
//! }
//! # Ok::<(), lobstore::Error>(())
//! ```

mod bind;
mod context;
mod distinct_types;
mod evaluate;
mod holder;
mod limits;
mod merge_sort;
mod operation;
mod parameters;
mod parse;
mod query;
mod rows;
mod script;
mod session;
mod state;
mod statement;
mod table;
mod tree;
mod value;
mod warning;

pub use parameters::Parameters;
pub use rows::Rows;
pub use script::Script;
pub use session::Session;
pub use statement::Statement;
pub use table::{ColumnInfo, TableInfo, tables};
pub use value::{Array, Fetched, FileMode, Value};
pub use warning::Warning;
