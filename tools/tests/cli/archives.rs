//! import and export of archives.

use std::ffi::OsStr;
use std::io::{Cursor, Write};
use std::os::unix::ffi::OsStrExt;

use lobstore::folder::ImportOptions;
use tar::{Builder, EntryType, Header};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, System, ZipWriter};

use crate::folder::{Folder, random_bytes, utf8};

/// The name goes into the header as it is, which the builder would refuse for some.
fn append(tar: &mut Builder<Vec<u8>>, kind: EntryType, name: &[u8], bytes: &[u8]) {
    let mut header = Header::new_ustar();
    header.as_old_mut().name[..name.len()].copy_from_slice(name);
    header.set_entry_type(kind);
    header.set_mode(0o4750);
    header.set_mtime(1_000_000_000);
    let is_link = kind.is_hard_link() || kind.is_symlink();
    if is_link {
        header.set_link_name(OsStr::from_bytes(bytes)).unwrap();
    }
    let bytes = if is_link { &[] } else { bytes };
    header.set_size(bytes.len() as u64);
    header.set_cksum();
    tar.append(&header, bytes).unwrap();
}

fn tar_of(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut tar = Builder::new(Vec::new());
    for (name, bytes) in files {
        append(&mut tar, EntryType::Regular, name.as_bytes(), bytes);
    }
    tar.into_inner().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip_of(options: SimpleFileOptions, files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(*name, options).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn keys(folder: &Folder) -> String {
    folder.run("ls s.lob").text().replace('\n', " ")
}

#[test]
fn a_tree_comes_back_through_each_kind_of_tar() {
    let folder = Folder::new();
    let long = format!("in/{}/é\n{}", "d".repeat(120), "f".repeat(150));
    for (name, length) in [("in/empty", 0), ("in/a/block", 512), (&*long, 100_001)] {
        folder.write(name, random_bytes(1, length));
    }
    folder.shell("mkdir in/none; chmod 700 in/a; touch -d 1960-01-01 in/empty").succeeds();
    folder.run("import s.lob in --preserve").succeeds();
    let listing =
        |top| folder.shell(&format!("find {top} -mindepth 1 -printf '%P %m %T@\\n' | sort")).text();
    for (name, mark) in [("t.tar", &b""[..]), ("t.tgz", b"\x1F\x8B"), ("t.tar.zst", b"\x28\xB5")] {
        folder.run(&format!("export s.lob {name} --tar")).succeeds();
        assert!(folder.read(name).starts_with(mark));
        folder.run(&format!("import {name}.lob {name} --preserve")).succeeds();
        folder.run(&format!("export {name}.lob out-{name}")).succeeds();
        folder.shell(&format!("diff -r in out-{name}")).succeeds();
        assert_eq!(listing(format!("out-{name}")), listing("in".to_owned()));
        let again = folder.feed("import s.lob - --preserve", folder.read(name)).text();
        assert_eq!(again, "imported 0 blobs of 0 bytes; 6 unchanged, 0 skipped\n");
    }
    assert!(folder.run("export s.lob - --tar").bytes() == folder.read("t.tar"));
    folder.run("export s.lob t.tar --tar").fails("it exists");
    folder.run("export s.lob t.tar --tar --overwrite").succeeds();
    folder.run("export s.lob s.lob --tar --overwrite").fails("the store's own file");
    folder.run("export s.lob t.tar.xz --tar").fails(".xz is not supported");
    assert!(!folder.path("t.tar.xz").exists());
}

#[test]
fn odd_entries_each_have_their_outcome() {
    let (folder, mut tar) = (Folder::new(), Builder::new(Vec::new()));
    let big = random_bytes(1, 100_000);
    for (kind, name, bytes) in [
        (EntryType::XGlobalHeader, &b"pax_global_header"[..], &b"13 comment=x\n"[..]),
        (EntryType::Directory, b"./", b""),
        (EntryType::Regular, b"./a//big", &big),
        (EntryType::Link, b"copy", b"a/./big"),
        (EntryType::Link, b"stolen", b"secret"),
        (EntryType::Symlink, b"link", b".."),
        (EntryType::Regular, b"link/x", b"x"),
        (EntryType::Regular, b"a/../../up", b"x"),
        (EntryType::Regular, b"/rooted", b"x"),
        (EntryType::Regular, b"caf\xE9", b"x"),
        (EntryType::Fifo, b"fifo", b""),
        (EntryType::Regular, b"twice", b"1"),
        (EntryType::Regular, b"twice", b"2"),
    ] {
        append(&mut tar, kind, name, bytes);
    }
    folder.write("t", tar.into_inner().unwrap());
    folder.feed("put s.lob secret", "x").succeeds();
    let phrases = [
        "stolen: it is a hard link to a file that was not stored",
        "link: it is a symbolic link",
        "up: its path has \"..\"",
        "left out of /rooted",
        "caf\\xe9: its name is not UTF-8",
        "fifo: it is not a regular file",
        "twice comes again",
        "set-id bits of twice",
    ];
    // The second time, the store starts with the last of the two.
    for _ in 0..2 {
        folder.run("import s.lob t --preserve").exits(0, &phrases);
        assert_eq!(keys(&folder), "a/big copy link/x rooted secret twice ");
        assert!(folder.get("twice") == b"2" && folder.get("copy") == big);
    }
    assert!(folder.stat()["shared_bytes"].as_u64().unwrap() > 90_000);
    let status = "lobstore export s.lob out >/dev/null; stat -c '%a %Y' out/copy";
    assert_eq!(folder.shell(status).text(), "750 1000000000\n");
}

#[test]
fn an_extended_header_may_have_line_ends_in_its_values() {
    let (folder, mut tar) = (Folder::new(), Builder::new(Vec::new()));
    append(&mut tar, EntryType::Regular, b"a", b"odd length");
    let fields = [("SCHILY.xattr.x", &b"\0\n\n\xFF"[..]), ("path", b"b\nc"), ("mtime", b"-0.5")];
    tar.append_pax_extensions(fields).unwrap();
    append(&mut tar, EntryType::Regular, b"short", b"x");
    folder.feed("import s.lob - --skip-unchanged", tar.into_inner().unwrap()).succeeds();
    let attributes = folder.store().blob("b\nc").unwrap().unwrap().attributes().unwrap();
    assert_eq!(Vec::from_iter(attributes.iter()), [("file-mtime", "-0.500000000")]);
}

#[test]
fn holes_are_filled() {
    let tar_with = |list: &str| {
        let mut tar = Builder::new(Vec::new());
        let fields = [("GNU.sparse.name", &b"disk"[..]), ("GNU.sparse.realsize", b"9")];
        tar.append_pax_extensions(fields).unwrap();
        let bytes = format!("{list:\0<512}abc");
        append(&mut tar, EntryType::Regular, b"GNUSparseFile.0/disk", bytes.as_bytes());
        tar.into_inner().unwrap()
    };
    let folder = Folder::new();
    folder.feed("import s.lob -", tar_with("3\n1\n2\n5\n1\n9\n0\n")).succeeds();
    for list in ["2\n5\n1\n1\n2\n", "1\n8\n3\n", "1\n0\n4\n", "99999999999\n", "x"] {
        folder.feed("import s.lob -", tar_with(list)).fails("disk: it is unreadable");
    }
    assert_eq!(folder.get("disk"), b"\0ab\0\0c\0\0\0");
}

#[test]
fn an_archive_that_is_cut_off_gives_only_whole_files_and_deletes_nothing() {
    let big = random_bytes(1, 1500);
    let tar = tar_of(&[("a", b"first"), ("b", &big)]);
    for (archive, end) in [(tar.clone(), tar.len() - 513), (gzip(&tar), gzip(&tar).len() - 1)] {
        for length in (0..end).step_by(64).chain([end]) {
            let store = lobstore::Store::in_memory().unwrap();
            store.set("old", "x").unwrap();
            let mut options = ImportOptions::new();
            options.delete(true).import_tar(&store, "t", &archive[..length], drop).unwrap_err();
            for (key, bytes) in [("a", &b"first"[..]), ("b", &big)] {
                let blob = store.blob(key).unwrap();
                assert!(blob.is_none_or(|blob| blob.data().to_vec().unwrap() == bytes));
            }
            assert!(store.contains("old").unwrap());
        }
    }
    let folder = Folder::new();
    folder.feed("import s.lob -", &tar[..2000]).fails("cut off; its whole files are stored");
    assert_eq!(keys(&folder), "a ");
}

#[test]
fn what_is_no_sound_archive_is_refused_and_leaves_no_store() {
    let (folder, tar) = (Folder::new(), tar_of(&[("a", b"x")]));
    let (mut bad_sum, mut endless_name) = (gzip(&tar), Builder::new(Vec::new()));
    let sum_offset = bad_sum.len() - 8;
    bad_sum[sum_offset] ^= 1;
    append(&mut endless_name, EntryType::Regular, b"a", b"");
    append(&mut endless_name, EntryType::GNULongName, b"././@LongLink", &vec![b'n'; 17 << 20]);
    let zip = zip_of(SimpleFileOptions::default(), &[("a", b"x")]);
    for (bytes, phrase) in [
        (&b""[..], "Not a directory, nor a tar"),
        (&random_bytes(1, 2000), "Not a directory, nor a tar"),
        (&[&[0; 2000][..], b"x"].concat(), "Not a directory, nor a tar"),
        (&gzip(b"just text"), "Not a directory, nor a tar"),
        (b"\xFD7zXZ\0...", "xz -dc"),
        (&bad_sum, "checksum"),
        (&endless_name.into_inner().unwrap(), "more than 16 MiB"),
        (&zip[..zip.len() - 30], "cut off or damaged"),
    ] {
        folder.write("t", bytes);
        folder.run("import s.lob t").fails(phrase);
    }
    folder.feed("import s.lob -", zip).fails("give it as a file");
    assert_eq!(folder.names(""), ["t"]);
    folder.feed("import s.lob -", tar.repeat(2)).fails("it follows the archive's end");
}

#[test]
fn a_stream_may_have_many_frames_and_be_padded() {
    let (folder, tar) = (Folder::new(), tar_of(&[("a", b"x"), ("b", b"y")]));
    folder
        .feed("import s.lob -", [gzip(&tar[..700]), gzip(&tar[700..]), vec![0; 99]].concat())
        .succeeds();
    assert_eq!(keys(&folder), "a b ");
}

#[test]
fn a_zip_file_gives_all_that_is_sound() {
    let (folder, text) = (Folder::new(), "line\n".repeat(9000));
    let options = SimpleFileOptions::default().unix_permissions(0o640);
    let mut zip = ZipWriter::new_append(Cursor::new(zip_of(
        options.compression_method(CompressionMethod::Deflated),
        &[("d/text", text.as_bytes()), ("../up", b"x")],
    )))
    .unwrap();
    let stored = options.compression_method(CompressionMethod::Stored);
    for (name, options) in
        [("spoiled", stored), ("win\\file", stored.system(System::Dos)), ("locked", stored)]
    {
        zip.start_file(name, options).unwrap();
        zip.write_all(name.to_uppercase().as_bytes()).unwrap();
    }
    zip.add_symlink("link", "d", options).unwrap();
    zip.add_directory("none", options.unix_permissions(0o750)).unwrap();
    let mut zip = zip.finish().unwrap().into_inner();
    let last =
        |zip: &[u8], part: &[u8]| zip.windows(part.len()).rposition(|it| it == part).unwrap();
    // The flags of a file are 38 bytes before its name in the list at the end.
    for offset in [last(&zip, b"SPOILED"), last(&zip, b"locked") - 38] {
        zip[offset] ^= 1;
    }
    folder.write("z", zip);
    let phrases = ["spoiled: it is unreadable", "it is encrypted", "link: it is a sym", "../up"];
    folder.run("import s.lob z --preserve").exits(1, &phrases);
    assert_eq!(keys(&folder), "d/text none/ win/file ");
    assert_eq!(utf8(folder.get("d/text")), text);
    let modes = "lobstore export s.lob out >/dev/null; stat -c %a out/d/text out/none";
    assert_eq!(folder.shell(modes).text(), "640\n750\n");
}

#[test]
fn an_sqlite_archive_is_a_source() {
    let folder = Folder::new();
    let database = rusqlite::Connection::open(folder.path("a.sqlar")).unwrap();
    database.execute_batch("CREATE TABLE other (x)").unwrap();
    folder.run("import s.lob a.sqlar").fails("name a column with --sqlite");
    let rows = "CREATE TABLE sqlar (name TEXT PRIMARY KEY, mode INT, mtime INT, sz INT, data BLOB);
        INSERT INTO sqlar VALUES ('./d', 16872, 7, 0, NULL), ('./d/f', 33152, 8, 1, x'41'),
            ('empty', 33188, 9, 0, NULL), ('link', 41471, 9, -1, 'd'), ('../up', 33188, 9, 1, x'41')";
    database.execute_batch(rows).unwrap();
    folder.run("import s.lob a.sqlar --preserve").exits(0, &["symbolic link", "has \"..\""]);
    assert_eq!(keys(&folder), "d/ d/f empty ");
    let status = "lobstore export s.lob out >/dev/null; stat -c '%a %Y' out/d out/d/f; cat out/d/f";
    assert_eq!(folder.shell(status).text(), "750 7\n600 8\nA");
}

#[test]
fn a_blob_that_is_left_out_leaves_the_tar_sound() {
    let folder = Folder::with(&[("../up", b"x"), ("a", &[7; 50_000]), ("b", b"kept")]);
    folder.feed("put s.lob z --zstd", "plain").succeeds();
    folder.damage(&[folder.first_page_of("a")]);
    let tar = folder.run("export s.bad - --tar").exits(3, &["\"a\" is damaged", "not a plain"]);
    folder.feed("import new.lob -", tar).succeeds();
    assert_eq!(folder.run("ls new.lob").text(), "b\nz\n");
    assert_eq!(folder.run("get new.lob z").text(), "plain");
}
