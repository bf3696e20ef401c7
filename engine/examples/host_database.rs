//! A host database that keeps 8-byte blob ids in its rows.
//!
//! Its rows are small keyed blobs in the same store, so one transaction commits a row together
//! with its attachment. No crash can leave a row without its blob, or a blob without its row.

use std::io::{self, Read};

use lobstore::{BlobId, Locator, Result, Snapshot, Store, Transaction};

/// A row of the host's one table: the id of the attachment, then the subject.
struct Message {
    attachment: BlobId,
    subject: String,
}

impl Message {
    fn key(number: u32) -> String {
        format!("messages/{number:010}")
    }

    fn encode(&self) -> Vec<u8> {
        [&self.attachment.to_bytes(), self.subject.as_bytes()].concat()
    }

    fn decode(row: &Locator) -> Result<Self> {
        let (mut reader, mut id, mut subject) = (row.reader(), [0; 8], String::new());
        reader.read_exact(&mut id)?;
        reader.read_to_string(&mut subject)?;
        Ok(Self { attachment: BlobId::from_bytes(id), subject })
    }
}

fn add(store: &Store, number: u32, subject: &str, attachment: impl Read) -> Result<()> {
    // The upload comes first and holds no lock, so a slow one delays nobody.
    let upload = store.writer()?.finish_with(attachment)?;
    store.update(|transaction| {
        remove(transaction, number)?;
        let message = Message { attachment: transaction.insert(&upload)?, subject: subject.into() };
        transaction.set(Message::key(number), message.encode())
    })
}

fn remove(transaction: &mut Transaction, number: u32) -> Result<()> {
    if let Some(row) = transaction.blob(Message::key(number))? {
        transaction.delete(Message::decode(row.data())?.attachment)?;
        transaction.delete(Message::key(number))?;
    }
    Ok(())
}

/// The subjects of the messages whose attachment has `needle` in it.
fn search(snapshot: &Snapshot, needle: &str) -> Result<Vec<String>> {
    let mut subjects = Vec::new();
    for item in snapshot.list("messages/") {
        let message = Message::decode(item?.1.data())?;
        if snapshot.get(message.attachment)?.position(needle)?.is_some() {
            subjects.push(message.subject);
        }
    }
    Ok(subjects)
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let store = Store::open(folder.path().join("mail.lob"))?;
    let padded = |text: &'static str| io::repeat(b' ').take(8 << 20).chain(text.as_bytes());
    add(&store, 1, "Invoice", padded("total due"))?;
    add(&store, 2, "Holiday", padded("sunset"))?;
    add(&store, 3, "Reminder", padded("still due"))?;
    store.update(|transaction| remove(transaction, 1))?;

    let snapshot = store.snapshot()?;
    let subjects = search(&snapshot, "due")?;
    println!("attachments that mention \"due\": {subjects:?}");
    assert_eq!(subjects, ["Reminder"]);
    assert_eq!(snapshot.list_ids().count(), 2);
    assert!(store.check()?.is_clean());
    Ok(())
}

#[test]
fn runs() -> Result<()> {
    main()
}
