//! Operators and functions, on values that have been evaluated. None knows of rows or expressions.

mod arithmetic;
mod bitwise;
mod candidates;
mod codes;
mod function;
mod like;
mod patterns;
mod segments;
mod settings;
mod shaping;
mod strings;
mod table;
mod truth;
mod values;

pub use arithmetic::{Operator, bigint, calculate};
pub use candidates::Candidates;
pub use function::{Function, Memo};
pub use strings::{concat, spelt};
pub use table::function_named;
pub use truth::{Comparison, Quantifier, Truth, all, any, test};
