//! The answers of other systems, with operands as literals, in rows, and across page boundaries.

use lobstore::Result;

use crate::logic_test::{run_file, unchanged};
use crate::support::{Database, PAGE_BYTES};

/// A string literal of a case.
struct Operand<'a> {
    literal: &'a str,
    column: &'static str,
}

/// Replaces each string literal of `sql` with the subquery that `store` returns for it.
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
        let [stored, read] = store(Operand { literal: &rest[start..end], column });
        database
            .session
            .execute(&format!("INSERT INTO operands (n, {column}) VALUES ({number}, {stored})"))?;
        rewritten += &format!("{}(SELECT {read} FROM operands WHERE n = {number})", &rest[..start]);
        rest = &rest[end..];
    }
    Ok(rewritten + rest)
}

fn in_rows(database: &mut Database, sql: &str) -> Result<String> {
    replace_literals(database, sql, |Operand { literal, column }| [literal.into(), column.into()])
}

/// Stores each operand in a longer value, where it starts just before the end of a page.
fn across_pages(database: &mut Database, sql: &str) -> Result<String> {
    replace_literals(database, sql, |Operand { literal, column }| {
        let (padding_type, units) = match column {
            "x" => ("BINARY", PAGE_BYTES - 1),
            "b" => ("BIT", 8 * PAGE_BYTES - 3),
            _ => ("CHAR", PAGE_BYTES - 1),
        };
        let padding = format!("CAST(X'' AS {padding_type}({units}))");
        let read =
            format!("SUBSTRING({column} FROM {units} + 1 FOR LENGTH({column}) - 3 * {units})");
        [format!("{padding} || {literal} || {padding} || {padding}"), read]
    })
}

/// As [`across_pages`], with the values of a case in blocks of LZ4, of Zstandard, or of both.
fn compressed(database: &mut Database, sql: &str) -> Result<String> {
    let [first, second] = [["lz4", "lz4"], ["zstd", "zstd"], ["lz4", "zstd"]][sql.len() % 3];
    database.run(&format!(
        "ALTER DATABASE SET DEFAULT COMPRESSION {first}; DROP TABLE IF EXISTS operands;
         CREATE TABLE operands (n INT PRIMARY KEY, x BLOB, b BIT VARYING COMPRESSION {second}, t CLOB)"
    ));
    across_pages(database, sql)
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
            fn stored_compressed() {
                super::run_file(FILE, super::compressed);
            }
        }
    )*};
}

cases!(binary, bit, firebird, functions, patterns, pattern_arguments, rulings, text);
