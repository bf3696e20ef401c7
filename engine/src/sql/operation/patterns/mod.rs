//! ILIKE, GLOB, SIMILAR TO and the REGEXP functions. Each dialect is translated into the syntax of
//! [`Regex`](crate::Regex).

mod functions;
mod operands;
mod posix;
mod predicates;
mod reader;
mod wildcards;

pub use functions::FUNCTIONS;
pub use predicates::PREDICATES;
