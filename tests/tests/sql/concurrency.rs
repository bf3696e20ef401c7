//! Several sessions on one store.

use lobstore::sql::Session;
use lobstore::{ErrorKind, OpenOptions, Store};
use lobstore_tests::Scratch;

use crate::support::Database;

fn two_sessions() -> (Database, Database) {
    let mut first = Database::new();
    first.run("CREATE TABLE t (id INTEGER PRIMARY KEY, body BINARY(9000)); INSERT INTO t VALUES (1, 'a'), (2, 'b')");
    let second = Database::on(first.store.clone());
    (first, second)
}

#[test]
fn statements_outside_a_transaction_lose_no_update() {
    let mut database = Database::new();
    database.run("CREATE TABLE counter (n INTEGER); INSERT INTO counter VALUES (0); CREATE TABLE log (n INTEGER)");
    std::thread::scope(|scope| {
        for mut session in [(); 4].map(|()| Session::new(&database.store)) {
            scope.spawn(move || {
                for _ in 0..100 {
                    session.execute("UPDATE counter SET n = n + 1").unwrap();
                    session.execute("INSERT INTO log VALUES (1)").unwrap();
                }
            });
        }
    });
    assert_eq!(database.run("SELECT n, (SELECT COUNT(*) FROM log) FROM counter"), "400,400");
}

#[test]
fn transactions_conflict_only_over_the_same_rows() {
    let (mut first, mut second) = two_sessions();
    first.run("BEGIN; UPDATE t SET body = 'x' WHERE id = 1; INSERT INTO t VALUES (3, 'c')");
    second.run("UPDATE t SET body = 'y' WHERE id = 2; INSERT INTO t VALUES (4, 'd')");
    assert_eq!(first.run("SELECT TRIM(body) FROM t"), "X'78'\nX'62'\nX'63'");
    first.run("COMMIT");
    assert_eq!(second.run("SELECT TRIM(body) FROM t"), "X'78'\nX'79'\nX'63'\nX'64'");

    first.run("BEGIN; INSERT INTO t VALUES (5, 'e')");
    second.run("INSERT INTO t VALUES (5, 'f')");
    first.fails("COMMIT", "40001");
    assert!(!first.session.is_in_transaction());
}

#[test]
fn a_transaction_writes_from_the_moment_that_it_began() {
    let (mut first, mut second) = two_sessions();
    assert_eq!(first.run("BEGIN; SELECT COUNT(*) FROM t"), "2");
    second.run("DELETE FROM t WHERE id = 2");
    assert_eq!(
        first.run("UPDATE t SET body = TRIM(body) || 'x'; SELECT TRIM(body) FROM t"),
        "X'6178'\nX'6278'"
    );
    first.fails("COMMIT", "40001");
}

#[test]
fn a_write_and_a_drop_of_its_table_never_both_commit() {
    let (mut first, mut second) = two_sessions();
    first.run("BEGIN; INSERT INTO t VALUES (3, 'c')");
    second.run("DROP TABLE t; CREATE TABLE t (other BOOLEAN)");
    first.fails("COMMIT", "40001");

    let (mut first, mut second) = two_sessions();
    first.run("BEGIN; DROP TABLE t");
    second.run("INSERT INTO t VALUES (3, 'c')");
    first.fails("COMMIT", "40001");
    assert_eq!(first.run("SELECT COUNT(*) FROM t"), "3");
}

#[test]
fn racing_drops_and_inserts_leave_no_orphans() {
    let store = Scratch::new();
    std::thread::scope(|scope| {
        for sql in ["DROP TABLE t", "INSERT INTO t VALUES (X'')", "INSERT INTO t VALUES (X'01')"] {
            let mut session = Session::new(&store);
            scope.spawn(move || {
                for _ in 0..40 {
                    session.execute("CREATE TABLE IF NOT EXISTS t (body BINARY(9000))").unwrap();
                    let failure = session.execute(sql).err();
                    assert!(failure.is_none_or(|error| error.kind() == ErrorKind::NotFound));
                }
            });
        }
    });
}

#[test]
fn reading_never_takes_the_writer_lock() {
    let mut store = Scratch::new();
    store.set("k", "v").unwrap();
    store.reopen();
    let mut reader = Database::on(Store::clone(&store));
    assert_eq!(reader.run("BEGIN; SELECT data FROM blobs"), "X'76'");
    {
        let writer =
            OpenOptions::new().busy_timeout(std::time::Duration::ZERO).open(store.path()).unwrap();
        writer.set("other", "w").unwrap();
    }
    assert_eq!(
        reader.run("UPDATE blobs SET data = data || data; COMMIT; SELECT data FROM blobs"),
        "X'7676'\nX'77'"
    );

    let mut read_only = Database::on(Store::open_read_only(store.path()).unwrap());
    assert_eq!(read_only.run("BEGIN; COMMIT; SELECT COUNT(*) FROM blobs"), "2");
    read_only.fails("DELETE FROM blobs", "25006");
}

#[test]
fn rewriting_a_row_that_was_read_prevents_write_skew() {
    let mut first = Database::new();
    let mut second = Database::on(first.store.clone());
    first.run("INSERT INTO blobs VALUES ('a', '1'), ('b', '2')");
    let copy = |from: &str, to: &str| {
        format!(
            "BEGIN; UPDATE blobs SET key = key WHERE key = '{from}';
             UPDATE blobs SET data = (SELECT data FROM blobs WHERE key = '{from}') WHERE key = '{to}'"
        )
    };
    first.run(&copy("a", "b"));
    second.run(&copy("b", "a"));
    first.run("COMMIT");
    second.fails("COMMIT", "40001");
}
