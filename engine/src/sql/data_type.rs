//! The types of columns and casts. The catalog defines them, since definitions are stored.

pub(super) use crate::catalog::table::{DataType, Length};
