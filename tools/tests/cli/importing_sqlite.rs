//! import --sqlite.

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
