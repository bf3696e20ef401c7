//! The `lobstore` command.

fn main() {}
