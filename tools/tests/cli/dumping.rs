//! dump, on sound, damaged and crafted files.

use std::collections::BTreeMap;

use lobstore_format::{Cells, Entry, Header, Node, PageSize, Record, Root};
use serde_json::{Value, json};

use crate::folder::{Folder, PAGE_BYTES, json, random_bytes, utf8};

/// `s.lob` has a blob `tall` of level 2 in few pages, a `small` one, and free pages.
fn varied() -> Folder {
    let folder = Folder::with(&[("tall", &random_bytes(1, 1 << 16)), ("small", b"abc")]);
    let store = folder.store();
    for _ in 0..10 {
        store.append("tall", store.get("tall").unwrap()).unwrap();
    }
    store.compact().unwrap();
    folder
}

fn entries(item: &Value) -> &[Value] {
    item["entries"].as_array().map_or(&[], Vec::as_slice)
}

#[test]
fn each_page_is_what_stat_counts_it_as() {
    let folder = varied();
    let stat = folder.stat();
    let mut counts = BTreeMap::from([("free".to_owned(), 0)]);
    let page_count = stat["pages"]["total"].as_u64().unwrap();
    for page in 0..page_count {
        let dump = folder.run(&format!("dump s.lob --page {page} --json")).json();
        let kind = dump["kind"].as_str().unwrap();
        let text = folder.run(&format!("dump s.lob --page {page}")).text();
        assert!(text.starts_with(&format!("{kind} page={page}")), "{text}");
        let class = if kind == "root" || kind == "space" { "bookkeeping" } else { kind };
        *counts.entry(class.to_owned()).or_default() += 1;
    }
    assert_eq!(counts.len(), 5, "{counts:?}");
    counts.iter().for_each(|(class, count)| assert_eq!(stat["pages"][class], *count, "{class}"));
    for page in [page_count, u64::MAX] {
        folder.run(&format!("dump s.lob --page {page}")).fails("there is no page");
    }
}

#[test]
fn a_tree_covers_its_blob_from_start_to_end() {
    fn end_of(item: &Value, start: u64) -> u64 {
        let end = start + item["length"].as_u64().unwrap();
        let reached = entries(item).iter().fold(start, |offset, entry| {
            assert_eq!(entry["offset"], offset);
            end_of(entry, offset)
        });
        assert!(entries(item).is_empty() || reached == end);
        end
    }
    let folder = varied();
    let tree = folder.run("dump s.lob --key tall --json").json();
    assert_eq!((end_of(&tree, 0), &tree["level"]), (64 << 20, &json!(2)));
    assert_eq!(tree["entries"][0]["entries"][0]["kind"], "extent");
    assert!(folder.run("dump s.lob --key tall").text().contains("\n│  ├─ extent page="));
    assert!(folder.run("dump s.lob --key small").text().ends_with("└─ tail offset=0 length=3\n"));
}

#[test]
fn a_key_is_found_below_branch_pages() {
    let folder = Folder::new();
    let fill = |n: usize| (format!("{n:03}"), vec![0; 1000 + n]);
    let store = folder.store();
    store.update(|change| (1..60).map(fill).try_for_each(|(k, v)| change.set(k, v))).unwrap();
    for n in [1, 30, 59] {
        assert_eq!(
            folder.run(&format!("dump s.lob --json --key {n:03}")).json()["length"],
            1000 + n
        );
    }
    folder.run("dump s.lob --key 000").fails("not found");
    let top = &folder.run("dump s.lob --json").json()["entries"][0]["catalog_page"];
    let branch = folder.run(&format!("dump s.lob --json --page {top}")).json();
    assert_eq!(json!([branch["height"], branch["entries"][1]["kind"]]), json!([1, "child"]));
}

#[test]
fn payload_is_shown_in_hex_with_its_owner() {
    let folder = Folder::with(&[("a", &b"0123456789abcde\n".repeat(2000))]);
    let page = folder.first_page_of("a");
    let expected = "0000  3031 3233 3435 3637 3839 6162 6364 650a  0123456789abcde.\n*\n";
    let text = folder.run(&format!("dump s.lob --page {page}")).text();
    assert_eq!(text, format!("payload page={page} key=\"a\"\n{expected}"));
}

#[test]
fn a_damaged_page_of_any_kind_is_shown_and_marked() {
    let folder = varied();
    let root = &folder.run("dump s.lob --json").json()["entries"][0];
    let pointer = &folder.run("dump s.lob --key tall --json").json()["entries"][0];
    for (page, kind, spoils_tree) in [
        (&root["page"], "root", false),
        (&root["catalog_page"], "catalog", true),
        (&root["space_page"], "space", false),
        (&pointer["page"], "pointer", true),
        (&pointer["entries"][0]["page"], "payload", false),
    ] {
        folder.damage(&[page.as_u64().unwrap()]);
        let dump = json(folder.run(&format!("dump s.bad --json --page {page}")).exits(3, &[]));
        assert!(dump["kind"] == kind && dump["damage"].is_string(), "{kind}");
        assert!(dump["hex"].as_str().unwrap().starts_with("5a5a"));
        let status = if spoils_tree { 3 } else { 0 };
        let tree = json(folder.run("dump s.bad --key tall --json").exits(status, &[]));
        assert_eq!(tree.to_string().contains("checksum mismatch"), spoils_tree);
    }
}

#[test]
fn pages_decode_with_both_roots_gone() {
    let folder = Folder::new();
    folder.feed("put s.lob a --page-size 4096", "x").succeeds();
    let page = &folder.run("dump s.lob --key a --json").json()["page"];
    let mut bytes = folder.read("s.lob");
    bytes[..2 * 4096].fill(0);
    folder.write("s.bad", bytes);
    assert_eq!(json(folder.run("dump s.bad --json").exits(3, &["both roots"]))["page_size"], 4096);
    let text = utf8(folder.run(&format!("dump s.bad --page {page}")).exits(3, &[]));
    assert!(text.contains("record key=\"a\" length=1"), "{text}");
}

#[test]
fn a_crafted_tree_of_a_trillion_extents_is_drawn_in_a_few_lines() {
    let folder = Folder::with(&[("a", &[1; PAGE_BYTES as usize])]);
    let (size, mut file) = (PageSize::DEFAULT, folder.read("s.lob"));
    let mut root = Root::decode(&file).unwrap();
    let catalog_offset = size.offset_of(root.catalog.unwrap().page) as usize;
    let mut catalog = file[catalog_offset..][..size.bytes()].to_vec();
    let header = Header::decode(&catalog).unwrap().0;
    let (key, record) = Cells::new(&header, &catalog).unwrap().get(0).unwrap();
    let (key, mut record) = (key.to_vec(), Record::decode(record, size).unwrap());
    for height in 1..=40 {
        root.page_count = size.pages_in(file.len() as u64) + 1;
        let (page, child) =
            record.data.node.encode_page(root.page_count - 1, 1, root.store_id, size);
        file.extend(page);
        record.data.node = Node::new(height, vec![Entry::Child(child); 2]);
    }
    Cells::encode([(&key[..], &record.encode()[..])].into_iter(), &mut catalog);
    root.catalog = Some(header.seal(&mut catalog));
    file[catalog_offset..][..size.bytes()].copy_from_slice(&catalog);
    for slot in file.chunks_mut(size.bytes()).take(2) {
        slot[..root.encode().len()].copy_from_slice(&root.encode());
    }
    folder.write("s.bad", file);
    assert_eq!(folder.run("dump s.bad --key a").text().lines().count(), 82);
    let last_page = root.page_count - 41;
    folder.run(&format!("dump s.bad --page {last_page}")).succeeds();
}
