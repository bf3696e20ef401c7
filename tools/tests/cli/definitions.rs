//! The commands on a store that has SQL definitions.

use crate::folder::Folder;

fn with_fixture() -> Folder {
    let folder = Folder::new();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/definitions.lob");
    folder.write("s.lob", std::fs::read(fixture).unwrap());
    folder
}

#[test]
fn stat_and_dump_describe_it_and_so_does_each_copy() {
    let folder = with_fixture();
    for line in ["backup s.lob b.lob", "salvage s.lob r.lob", "sync s.lob t.lob", "compact s.lob"] {
        folder.run(line).succeeds();
    }
    for name in ["s.lob", "b.lob", "r.lob", "t.lob"] {
        let stat = folder.run(&format!("stat {name}")).text();
        for column in ["image picture", "DEFAULT 3 CHECK (stars <= id + 4)", "lz4 INDEXED"] {
            assert!(stat.contains(column), "{stat}");
        }
        let dump = folder.run(&format!("dump {name} --json")).text();
        assert!(dump.contains("SQL definitions"), "{dump}");
    }
    let commit = folder.run("dump s.lob --json").text();
    let (_, rest) = commit.split_once("\"catalog_page\":").unwrap();
    let page = rest.split(',').next().unwrap();
    let records = folder.run(&format!("dump s.lob --page {page}")).text();
    assert!(records.contains(r#"domain \"title\""#) && records.contains("photos"), "{records}");
}

#[test]
fn sync_names_each_kind_of_definition() {
    assert_eq!(
        with_fixture().run("sync s.lob t.lob -v").text(),
        "add domain \"picture\"\nadd domain \"title\"\nadd filter \"shout\"\nadd subtype \"loud\"\n\
         add table \"photos\"\n\
         synced 0 blobs of 0 bytes and 1 table, sharing 0 bytes; 0 unchanged, 0 deleted, 0 only in TO\n"
    );
}
