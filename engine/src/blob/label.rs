//! What errors call a stored value.

use std::fmt;
use std::sync::Arc;

/// It is put into words only when an error needs it, since most reads succeed.
pub(crate) type Label = Arc<dyn fmt::Display + Send + Sync>;
