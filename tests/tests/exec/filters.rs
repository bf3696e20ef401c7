use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};

use lobstore::sql::{Session, Value};
use lobstore::{Blob, BlobType, Charset, ErrorKind, Filter, Store, Text};
use lobstore_tests::{Scratch, random_bytes};

/// Gives its input between angle brackets.
struct Bracket;

impl Filter for Bracket {
    fn convert<'a>(&self, input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn Read + 'a>> {
        Ok(Box::new(b"<".chain(input).chain(&b">"[..])))
    }
}

fn read_as(store: &Store, blob: &Blob, blob_type: BlobType) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    store.read_filtered(blob, blob_type)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

#[test]
fn a_filter_applies_on_write_and_on_read() {
    let store = Scratch::new();
    let [first, second] = [-1, -2].map(|sub_type| BlobType::user(sub_type).unwrap());
    store.register_filter(BlobType::BINARY, first, Bracket).unwrap();
    store.clone().register_filter(first, second, Bracket).unwrap();
    store.set("value", store.write_filtered(&b"a"[..], BlobType::BINARY, first).unwrap()).unwrap();

    let blob = store.blob("value").unwrap().unwrap();
    assert_eq!(blob.blob_type(), first);
    assert_eq!(read_as(&store, &blob, first).unwrap(), b"<a>");
    assert_eq!(read_as(&store, &blob, second).unwrap(), b"<<a>>");
    let missing = read_as(&store, &blob, BlobType::BINARY).unwrap_err();
    assert!(missing.to_string().contains("no filter converts subtype -1 to 0"), "{missing}");
    assert!(read_as(&Store::open_read_only(store.path()).unwrap(), &blob, second).is_err());
    assert!(store.register_filter(first, first, Bracket).is_err());
}

#[test]
fn a_user_subtype_may_have_a_name() {
    let store = Scratch::new();
    store.name_sub_type(-7, "Jpeg").unwrap();
    assert_eq!(store.sub_type_named("jpeg"), Some(-7));
    assert_eq!(store.sub_type_name(-7).as_deref(), Some("JPEG"));
    assert_eq!(store.sub_type_named("zstd"), Some(BlobType::ZSTD_SUB_TYPE));
    assert_eq!((store.sub_type_named("png"), store.sub_type_name(-8)), (None, None));
    for taken in ["JPEG", "text"] {
        assert_eq!(store.name_sub_type(-8, taken).unwrap_err().kind(), ErrorKind::AlreadyExists);
    }
    for (sub_type, name) in [(1, "prose"), (2, "blr"), (-8, ""), (-8, "a'b"), (-8, "7z")] {
        assert!(store.name_sub_type(sub_type, name).is_err(), "{name}");
    }
}

#[test]
fn zstd_compresses_and_restores() {
    let store = Scratch::new();
    let (packed, text) =
        (BlobType::user(BlobType::ZSTD_SUB_TYPE).unwrap(), BlobType::text(Charset::UTF8));
    for model in [String::new(), (0..300_000).map(|line| format!("строка {line}\n")).collect()]
    {
        let blob = store.write_filtered(model.as_bytes(), text, packed).unwrap();
        assert!(blob.data().starts_with(b"\x28\xB5\x2F\xFD").unwrap());
        assert!(blob.len() < 20 + model.len() as u64 / 5);
        assert!(read_as(&store, &blob, BlobType::BINARY).unwrap() == model.as_bytes());
        let restored = store.write_filtered(blob.data().reader(), packed, text).unwrap();
        assert!(Text::try_from(&restored).unwrap().equals(model).unwrap());

        let cut_off = Blob::new(blob.data().slice(..blob.len() - 1)).with_type(packed);
        assert!(read_as(&store, &cut_off, text).is_err());
    }
}

#[test]
fn a_filter_cannot_make_malformed_text() {
    let store = Scratch::new();
    let (user, text) = (BlobType::user(-1).unwrap(), BlobType::text(Charset::UTF8));
    store.register_filter(user, text, Bracket).unwrap();
    assert_eq!(store.write_filtered(&b"\xC3"[..], user, text).unwrap_err().sqlstate(), "22021");
}

#[test]
fn a_filter_applies_in_cast_on_a_read_only_store() {
    let store = Scratch::new();
    for length in [0, (1 << 20) - 3, (1 << 20) - 2, 3 << 20] {
        let bytes = random_bytes(1, length);
        store.put("value", &bytes[..]).unwrap();
        let reader = Store::open_read_only(store.path()).unwrap();
        reader.register_filter(BlobType::BINARY, BlobType::user(-1).unwrap(), Bracket).unwrap();
        reader.name_sub_type(-1, "bracketed").unwrap();
        let query = "SELECT CAST(data AS BLOB SUB_TYPE bracketed), \
                     CAST(CAST(data AS BLOB SUB_TYPE zstd) AS BLOB SUB_TYPE BINARY) FROM blobs";
        let row = Session::new(&reader).execute(query).unwrap().next().unwrap().unwrap();
        let [Value::Binary(bracketed), Value::Binary(restored)] = &row[..] else {
            panic!("expected two binary values, not {row:?}");
        };
        assert!(bracketed.equals([b"<", &bytes[..], b">"].concat()).unwrap());
        assert!(restored.equals(bytes).unwrap());
    }
}

fn frame(store: &Store, bytes: &[u8]) -> Blob {
    let packed = BlobType::user(BlobType::ZSTD_SUB_TYPE).unwrap();
    store.write_filtered(bytes, BlobType::BINARY, packed).unwrap()
}

fn content(store: &Store) -> Vec<u8> {
    read_as(store, &store.blob("k").unwrap().unwrap(), BlobType::BINARY).unwrap()
}

#[test]
fn an_edit_that_would_leave_zstd_undecodable_is_refused() {
    let store = Scratch::new();
    let first = frame(&store, b"some words");
    store.set("k", &first).unwrap();
    let through_file = |target, bytes: &[u8]| {
        let mut file = store.open_file("k")?;
        file.seek(target)?;
        file.write_all(bytes)?;
        Ok(file.flush()?)
    };
    let mut shortened = store.open_file("k").unwrap();
    shortened.set_len(12).unwrap();
    for outcome in [
        store.append("k", "more"),
        store.append("k", first.data().slice(..12)),
        store.update(|edit| edit.prepend("k", "more")),
        store.update(|edit| edit.insert_at("k", 12, first.data())),
        store.update(|edit| edit.cut("k", 12..13)),
        store.update(|edit| edit.overwrite("k", 12, "X")),
        store.update(|edit| edit.truncate("k", 12)),
        through_file(SeekFrom::End(0), b"more"),
        through_file(SeekFrom::Start(12), b"X"),
        shortened.flush().map_err(Into::into),
    ] {
        let error = outcome.unwrap_err();
        assert!(error.sqlstate() == "22000" && error.to_string().contains("\"k\""), "{error}");
    }
    drop(shortened);
    assert_eq!(content(&store), b"some words");
}

#[test]
fn whole_frames_come_and_go_and_adding_one_reads_no_other() {
    let store = Scratch::new();
    let long = random_bytes(1, 16 << 20);
    store.set("k", frame(&store, &long)).unwrap();
    let (short, before) = (frame(&store, b"!").data().to_vec().unwrap(), store.counters());
    store.append("k", &short[..]).unwrap();
    store.update(|edit| edit.prepend("k", &short[..])).unwrap();
    let mut file = store.open_file("k").unwrap();
    let end = file.seek(SeekFrom::End(0)).unwrap();
    file.write_all(&short[..5]).unwrap();
    assert!(file.flush().is_err());
    file.write_all(&short[5..]).unwrap();
    file.flush().unwrap();
    let pages_read = store.counters().pages_read - before.pages_read;
    assert!(pages_read < 200, "{pages_read}");
    assert!(content(&store) == [b"!", &long[..], b"!!"].concat());

    store.update(|edit| edit.truncate("k", end)).unwrap();
    store.update(|edit| edit.cut("k", ..short.len() as u64)).unwrap();
    assert!(content(&store) == [&long[..], b"!"].concat());
}
