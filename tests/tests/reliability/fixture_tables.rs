//! The fixture of SQL tables stays readable, and salvage keeps its tables.

use lobstore::Store;
use lobstore::sql::Session;
use lobstore_tests::assert_clean;

use crate::fixtures::{path_of, write_if_missing};
use crate::salvage::{try_salvage, without_roots};

const FILE_NAME: &str = "v1-tables.lob";

fn long_literal() -> String {
    format!("X'{}'", "00C0FFEE".repeat(2500))
}

/// Each table's definition, and its rows as literals.
fn tables() -> [(&'static str, &'static str, Vec<String>); 3] {
    let media = vec![
        format!("-1,'long',{},'größe',B'101',TRUE", long_literal()),
        "2,'',X'',NULL,NULL,FALSE".to_owned(),
    ];
    let arrays = vec!["ARRAY[1,-2,3],ARRAY[[1,2],[3,4]],ARRAY['жук','']".to_owned()];
    [
        (
            "media",
            "id BIGINT PRIMARY KEY, title VARCHAR(20), body BLOB(1M), \
             notes BLOB SUB_TYPE TEXT CHARACTER SET ISO8859_1, flags BIT VARYING(8), is_new BOOLEAN",
            media,
        ),
        (
            "lists",
            "list INTEGER[3], grid BIGINT[0:1, -1:0], names VARCHAR(3)[2] CHARACTER SET WIN1251",
            arrays,
        ),
        ("events", "number SMALLINT", ["3", "1", "2"].map(String::from).into()),
    ]
}

fn write(store: &Store) {
    let mut session = Session::new(store);
    session.execute("BEGIN").unwrap();
    for (name, columns, rows) in tables() {
        session.execute(&format!("CREATE TABLE {name} ({columns})")).unwrap();
        session.execute(&format!("INSERT INTO {name} VALUES ({})", rows.join("), ("))).unwrap();
    }
    session.execute("COMMIT").unwrap();
}

fn assert_holds_tables(store: &Store) {
    for (name, _, expected) in tables() {
        let rows = Session::new(store).execute(&format!("SELECT * FROM {name}")).unwrap();
        let lines = rows.map(|row| {
            let literals: Vec<_> = row.unwrap().iter().map(|it| it.to_literal().unwrap()).collect();
            literals.join(",")
        });
        assert_eq!(lines.collect::<Vec<_>>(), expected);
    }
    assert_clean(store);
}

#[test]
fn the_tables_read_whole() {
    assert_holds_tables(&Store::open_read_only(path_of(FILE_NAME)).unwrap());
}

#[test]
fn salvage_keeps_tables_with_the_roots_or_without() {
    let file = std::fs::read(path_of(FILE_NAME)).unwrap();
    for file in [file.clone(), without_roots(file)] {
        let salvaged = try_salvage(&file).unwrap();
        assert_holds_tables(&salvaged.store);
        // Rows without a key are ordered by id, so a new one must still come last.
        let mut session = Session::new(&salvaged.store);
        session.execute("INSERT INTO events VALUES (9)").unwrap();
        let last = session.execute("SELECT number FROM events").unwrap().last().unwrap().unwrap();
        assert_eq!(last[0].to_literal().unwrap(), "9");
        assert_clean(&salvaged.store);
    }
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_fixture() {
    write_if_missing(FILE_NAME, 4096, write);
}
