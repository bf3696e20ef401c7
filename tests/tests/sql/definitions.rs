//! Definitions that need a program, or a second session.

use std::io::{self, BufRead, Read};

use crate::support::Database;

#[test]
fn dropping_a_domain_conflicts_with_a_table_that_uses_it() {
    let statements = ["DROP DOMAIN d", "CREATE TABLE t (a d)"];
    for order in [[0, 1], [1, 0]] {
        let mut first = Database::new();
        let mut second = Database::on(first.store.clone());
        first.run(&format!("CREATE DOMAIN d AS BLOB; BEGIN; {}", statements[order[0]]));
        second.run(statements[order[1]]);
        first.fails("COMMIT", "40001");
    }
}

#[test]
fn a_conflict_names_the_table_and_the_row() {
    let mut first = Database::new();
    first.run("CREATE TABLE t (id INT PRIMARY KEY); BEGIN; INSERT INTO t VALUES (77)");
    Database::on(first.store.clone()).run("INSERT INTO t VALUES (77)");
    let message = first.fails("COMMIT", "40001");
    assert!(message.contains("77") && message.contains("\"t\""), "{message}");
}

#[test]
fn a_declared_filter_runs_until_it_is_dropped() {
    struct Header;
    impl lobstore::Filter for Header {
        fn convert<'a>(&self, input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn Read + 'a>> {
            Ok(Box::new(b"!".chain(input)))
        }
    }
    let mut database = Database::new();
    database.store.register_named_filter("header", Header);
    database.run("DECLARE FILTER f INPUT_TYPE 0 OUTPUT_TYPE -5 ENTRY_POINT 'header'");
    let cast = "SELECT CAST(X'00' AS BLOB SUB_TYPE -5)";
    assert_eq!(database.run(cast), "X'2100'");
    assert_eq!(database.run(&format!("DROP FILTER f; {cast}")), "X'00'");
}
