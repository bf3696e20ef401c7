//! The C interface. Doc comments here become those of `include/lobstore.h`.
//!
//! A pointer to one thing is an `Option` of a reference or of a `Box`, so the compiler makes every
//! function deal with NULL. A pointer with a length stays raw, and the functions that take one are
//! `unsafe`. All of them assume what the header demands: that a pointer is NULL or valid.
#![allow(unsafe_code)]

// The header lists the functions in this order.
mod status;

mod arguments;
mod handle;
mod store;
mod values;

mod edits;

mod blob;
mod listing;
mod stream;

mod statement;

mod parameters;

mod columns;
