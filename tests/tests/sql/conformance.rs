//! The answers of other systems, with operands as literals, in rows, across pages and in blocks.

use lobstore::Result;
use lobstore::sql::Parameters;

use crate::logic_test::{run_file, unchanged};
use crate::support::{Database, PAGE_BYTES};

/// A string literal of a case.
struct Operand<'a> {
    literal: &'a str,
    column: &'static str,
    number: usize,
}

impl Operand<'_> {
    fn insert(&self, value: &str) -> String {
        format!("INSERT INTO operands (n, {}) VALUES ({}, {value})", self.column, self.number)
    }

    /// Reads the operand from between `before` and `after` other units.
    fn between(&self, before: usize, after: usize) -> String {
        format!(
            "SUBSTRING({0} FROM {before} + 1 FOR LENGTH({0}) - {before} - {after})",
            self.column
        )
    }

    /// At least `bytes` of the operand's class that compress and are not zeros, and their units.
    fn padding(&self, bytes: usize) -> (String, usize) {
        let (unit, units) = match self.column {
            "x" => ("X'5A'", bytes),
            "b" => ("B'1'", 8 * bytes + 5),
            _ => ("'z'", bytes),
        };
        (format!("REPEAT({unit}, {units})"), units)
    }
}

/// Replaces each string literal of `sql` with a subquery. `store` returns a script that stores the
/// operand, and the expression that reads it.
fn replace_literals(
    database: &mut Database,
    sql: &str,
    store: impl Fn(Operand) -> [String; 2],
) -> Result<String> {
    database.run(
        "CREATE TABLE IF NOT EXISTS operands (n INT PRIMARY KEY, x BLOB, b BIT VARYING, t CLOB)",
    );
    database.run("DELETE FROM operands");
    let (mut rewritten, mut rest) = (String::new(), sql);
    for number in 0.. {
        let Some(quote) = rest.find('\'') else { break };
        let end = quote + rest[quote + 1..].find('\'').unwrap() + 2;
        let (start, column) = match rest[..quote].chars().last() {
            // Only a literal turns into bits beside them.
            Some('X') if sql.contains(" B'") || (end - quote) % 2 == 1 => (quote - 1, "b"),
            Some('X') => (quote - 1, "x"),
            Some('B') => (quote - 1, "b"),
            _ => (quote, "t"),
        };
        let [script, read] = store(Operand { literal: &rest[start..end], column, number });
        database.try_run(&script, &Parameters::new())?;
        rewritten += &format!("{}(SELECT {read} FROM operands WHERE n = {number})", &rest[..start]);
        rest = &rest[end..];
    }
    Ok(rewritten + rest)
}

fn in_rows(database: &mut Database, sql: &str) -> Result<String> {
    replace_literals(database, sql, |it| [it.insert(it.literal), it.column.into()])
}

/// Stores each operand in a longer value, where it starts just before the end of a page.
fn across_pages(database: &mut Database, sql: &str) -> Result<String> {
    replace_literals(database, sql, |it| {
        let (padding_type, units) = match it.column {
            "x" => ("BINARY", PAGE_BYTES - 1),
            "b" => ("BIT", 8 * PAGE_BYTES - 3),
            _ => ("CHAR", PAGE_BYTES - 1),
        };
        let padding = format!("CAST(X'' AS {padding_type}({units}))");
        let value = format!("{padding} || {} || {padding} || {padding}", it.literal);
        [it.insert(&value), it.between(units, 2 * units)]
    })
}

/// Stores each operand where it starts just before the end of a block.
fn across_blocks(database: &mut Database, sql: &str, codec: &str) -> Result<String> {
    replace_literals(database, sql, |it| {
        let ((before, skipped), (after, dropped)) = (it.padding(65_535), it.padding(33_000));
        let value = format!("WITH_COMPRESSION({before} || {} || {after}, '{codec}')", it.literal);
        [it.insert(&value), it.between(skipped, dropped)]
    })
}

/// Stores each operand in a value that is joined from two codecs, or from one and plain pages, with
/// the seam after its first unit.
fn across_codecs(database: &mut Database, sql: &str) -> Result<String> {
    const CODECS: [&str; 3] = ["lz4", "zstd", "none"];
    replace_literals(database, sql, |it| {
        let (Operand { literal, column, number }, (padding, units)) = (&it, it.padding(33_000));
        let [first, second] = [0, 1].map(|step| CODECS[(sql.len() + number + step) % 3]);
        let start =
            it.insert(&format!("WITH_COMPRESSION({padding} || LEFT({literal}, 1), '{first}')"));
        let end = format!("WITH_COMPRESSION(SUBSTRING({literal} FROM 2) || {padding}, '{second}')");
        let script = format!(
            "{start}; REPLACE INTO operands (n, {column}) VALUES (-1, {end});
             UPDATE operands SET {column} = {column} || (SELECT {column} FROM operands WHERE n = -1)
             WHERE n = {number}"
        );
        [script, it.between(units, units)]
    })
}

macro_rules! cases {
    ($($name:ident),*) => {$(
        mod $name {
            const FILE: &str = concat!("cases/", stringify!($name), ".slt");

            #[test]
            fn as_literals() {
                super::run_file(FILE, super::unchanged);
            }

            #[test]
            fn stored_in_rows() {
                super::run_file(FILE, super::in_rows);
            }

            #[test]
            fn stored_across_pages() {
                super::run_file(FILE, super::across_pages);
            }

            #[test]
            fn stored_with_lz4() {
                super::run_file(FILE, |database, sql| super::across_blocks(database, sql, "lz4"));
            }

            #[test]
            fn stored_with_zstd() {
                super::run_file(FILE, |database, sql| super::across_blocks(database, sql, "zstd"));
            }

            #[test]
            fn stored_with_mixed_codecs() {
                super::run_file(FILE, super::across_codecs);
            }
        }
    )*};
}

cases!(binary, bit, firebird, functions, patterns, pattern_arguments, rulings, text);
