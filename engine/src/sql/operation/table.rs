//! The table of functions. Each topic's file holds its entries beside their code.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::function::Function;
use super::{bitwise, codes, like, patterns, segments, settings, shaping, strings, values};

static TABLE: &[&[Function]] = &[
    like::FUNCTIONS,
    bitwise::FUNCTIONS,
    codes::FUNCTIONS,
    patterns::FUNCTIONS,
    patterns::PREDICATES,
    segments::FUNCTIONS,
    settings::FUNCTIONS,
    shaping::FUNCTIONS,
    strings::FUNCTIONS,
    values::FUNCTIONS,
];

fn entries() -> impl Iterator<Item = (&'static str, &'static Function)> {
    let functions = TABLE.iter().copied().flatten();
    functions.flat_map(|function| function.names().map(move |name| (name, function)))
}

/// The function with this name in upper case.
pub fn function_named(name: &str) -> Option<&'static Function> {
    static BY_NAME: LazyLock<HashMap<&str, &Function>> = LazyLock::new(|| entries().collect());
    BY_NAME.get(name).copied()
}

#[test]
fn no_two_functions_share_a_name() {
    assert_eq!(entries().collect::<HashMap<_, _>>().len(), entries().count());
}
