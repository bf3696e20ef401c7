//! import --sqlite.

use std::io::Read;

use flate2::read::ZlibEncoder;
use rusqlite::Connection;

use crate::folder::{BIG_BYTES, Folder, Outcome, random_bytes};

const IMPORT: &str = "import s.lob --sqlite a.db --table t --key k --data d";

fn with_database(script: &str) -> (Folder, Connection) {
    let folder = Folder::new();
    let database = Connection::open(folder.path("a.db")).unwrap();
    database.execute_batch(&format!("PRAGMA synchronous = OFF; {script}")).unwrap();
    (folder, database)
}

#[test]
fn values_of_every_class_come_out_of_every_kind_of_table() {
    let big = random_bytes(1, BIG_BYTES);
    for definition in [
        "CREATE TABLE t (k, d)",
        "CREATE TABLE t (k PRIMARY KEY, d) WITHOUT ROWID",
        "CREATE TABLE t (k, d, rowid DEFAULT 7)",
        "CREATE TABLE t (k, d, rowid, _rowid_, oid)",
        "CREATE TABLE t (k, twice AS (k || k), d)",
        "PRAGMA encoding = 'UTF-16be'; CREATE TABLE t (k, d)",
        "PRAGMA journal_mode = WAL; CREATE TABLE t (k, d)",
        "CREATE TABLE u (k, d); CREATE VIEW t AS SELECT * FROM u",
    ] {
        let (folder, database) = with_database(definition);
        let table = if definition.contains("VIEW") { "u" } else { "t" };
        let rows = "('big', ?1), ('é', 'été'), (42, 7), (x'6B', x''), (1.5, 2.0)";
        database.execute(&format!("INSERT INTO {table} (k, d) VALUES {rows}"), [&big]).unwrap();
        folder.run(IMPORT).succeeds();
        assert!(folder.get("big") == big, "{definition}");
        let small = ["é", "42", "k", "1.5"].map(|key| folder.get(key));
        assert_eq!(small, ["été", "7", "", "2.0"].map(str::as_bytes), "{definition}");
        assert_eq!(folder.run("stat s.lob é --json").json()["characters"], 3);
        assert!(folder.run(IMPORT).text().contains("5 unchanged"));
    }
}

#[test]
fn nulls_and_duplicates_are_reported_and_malformed_text_is_kept_as_bytes() {
    let (folder, _) = with_database(
        "CREATE TABLE t (k, d); INSERT INTO t VALUES
         (1, 'first'), (NULL, 'x'), ('1', 'second'), ('n', NULL), ('bad', CAST(x'FF' AS TEXT))",
    );
    let phrases = ["rowid 2: its key is NULL", "rowid 3, key \"1\": duplicate", "its data is NULL"];
    folder.run(IMPORT).exits(0, &phrases);
    assert_eq!(folder.run("ls s.lob").text(), "1\nbad\n");
    assert_eq!([folder.get("1"), folder.get("bad")].concat(), b"first\xFF");
}

#[test]
fn identifiers_are_names_whatever_they_hold() {
    let (folder, _) = with_database(
        r#"CREATE TABLE "a ""b""; --" ("select", "it's.é"); INSERT INTO "a ""b""; --" VALUES (5, 'x')"#,
    );
    for (key_column, key) in [("SELECT", "5"), ("rowid", "1")] {
        let arguments = ["--table", "a \"b\"; --", "--key", key_column, "--data", "it's.é"];
        Outcome::of(folder.command("import s.lob --sqlite a.db").args(arguments)).succeeds();
        assert_eq!(folder.get(key), b"x");
    }
}

#[test]
fn a_wrong_file_table_or_column_creates_no_store() {
    let (folder, _) = with_database("CREATE TABLE t (k, d)");
    folder.write("notes", "no database ".repeat(100));
    for (right, wrong, phrase) in [
        ("a.db", "missing.db", "No such file"),
        ("a.db", "notes", "not a database"),
        ("--table t", "--table u", "no table \"u\""),
        ("--data d", "--data e", "no column \"e\"; its columns are [\"k\", \"d\"]"),
    ] {
        folder.run(&IMPORT.replace(right, wrong)).fails(phrase);
    }
    assert_eq!(folder.names(""), ["a.db", "notes"]);
}

#[test]
fn the_files_of_an_archive_are_inflated() {
    let (folder, database) = with_database(
        "CREATE TABLE sqlar (name TEXT PRIMARY KEY, mode INT, mtime INT, sz INT, data BLOB);
         INSERT INTO sqlar (name, sz, data) VALUES
         ('plain', 2, x'789C'), ('empty', 0, x''), ('folder', 0, NULL), ('link', -1, 'plain')",
    );
    let (file, mut packed) = ("a line\n".repeat(100_000), Vec::new());
    ZlibEncoder::new(file.as_bytes(), Default::default()).read_to_end(&mut packed).unwrap();
    let cut = &packed[..packed.len() / 2];
    for row in [("big", 700_000, &packed[..]), ("cut", 700_000, cut), ("long", 9_000, &packed)] {
        database.execute("INSERT INTO sqlar (name, sz, data) VALUES (?1, ?2, ?3)", row).unwrap();
    }
    let phrases = ["\"cut\": it is unreadable", "\"long\": it is unreadable", "symbolic link"];
    for summary in ["imported 3 blobs", "3 unchanged"] {
        let line = "import s.lob --sqlite a.db --table sqlar --key name --data data";
        folder.run(line).exits(1, &[&phrases[..], &[summary]].concat());
    }
    assert_eq!(folder.run("ls s.lob").text(), "big\nempty\nplain\n");
    assert!(folder.get("big") == file.as_bytes() && folder.get("plain") == b"\x78\x9C");
}

#[test]
fn a_database_in_wal_mode_is_read_whole_and_gets_no_new_file() {
    let (folder, database) = with_database(
        "PRAGMA journal_mode = WAL; CREATE TABLE t (k, d); INSERT INTO t VALUES ('k', 'logged')",
    );
    for name in ["a.db", "a.db-wal"] {
        folder.write(format!("copied?%/{name}"), folder.read(name));
    }
    drop(database);
    folder.write("closed/a.db", folder.read("a.db"));
    for (place, names) in [("copied?%", &["a.db", "a.db-wal"][..]), ("closed", &["a.db"])] {
        names.iter().for_each(|name| folder.set_mode(&format!("{place}/{name}"), 0o644));
        for mode in [0o555, 0o777] {
            folder.set_mode(place, mode);
            folder.run_unprivileged(&IMPORT.replace("a.db", &format!("{place}/a.db"))).succeeds();
            assert_eq!(folder.names(place), names);
            assert_eq!(folder.get("k"), b"logged");
            std::fs::remove_file(folder.path("s.lob")).unwrap();
        }
    }
}

#[test]
fn a_database_that_is_read_without_locks_must_not_change() {
    // The warnings about these rows overfill a pipe, which holds the import.
    let (folder, database) = with_database(
        "PRAGMA journal_mode = WAL; CREATE TABLE t (k, d);
         WITH n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 9000)
         INSERT INTO t SELECT i, NULL FROM n",
    );
    drop(database);
    let mut import = folder.command(IMPORT).spawn().unwrap();
    import.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let owner = Connection::open(folder.path("a.db")).unwrap();
    owner.execute_batch("UPDATE t SET d = 'new'; PRAGMA wal_checkpoint").unwrap();
    Outcome::after(import).fails("it changed while it was being read");
}
