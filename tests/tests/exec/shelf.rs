//! Puts test values into each form that an operator can meet.

use fastrand::Rng;
use lobstore::{Blob, BlobType, Charset, Locator, Matches, ReadMode, Text};
use lobstore_tests::Scratch;

/// A store for each read path, with the smallest pages.
pub struct Shelf {
    rng: Rng,
    stores: [Scratch; 2],
}

impl Shelf {
    pub fn new() -> Self {
        let stores = [ReadMode::Mapped, ReadMode::Positional].map(Scratch::small);
        Self { rng: Rng::with_seed(0), stores }
    }

    /// `bytes` as a literal, a committed or an uncommitted blob, or a mix cut at any byte.
    pub fn any_form(&mut self, bytes: &[u8]) -> Locator {
        self.typed_form(bytes, BlobType::BINARY)
    }

    pub fn any_text(&mut self, text: &str, charset: Charset) -> Text {
        let bytes = Text::from(text).transliterate(charset).unwrap().bytes().to_vec().unwrap();
        Text::decode(self.typed_form(&bytes, BlobType::text(charset)), charset).unwrap()
    }

    fn typed_form(&mut self, bytes: &[u8], blob_type: BlobType) -> Locator {
        let Self { rng, stores } = self;
        let (store, literal) = (&stores[rng.usize(..2)], Locator::from(bytes));
        let mut transaction = store.begin().unwrap();
        transaction.set("value", Blob::new(&literal).with_type(blob_type)).unwrap();
        let uncommitted = transaction.get("value").unwrap();
        let forms = match rng.u8(..5) {
            0 => return uncommitted,
            1 | 2 => {
                transaction.commit().unwrap();
                return store.get("value").unwrap();
            }
            _ => [literal, uncommitted],
        };
        let mut mixed = Locator::default();
        for form in forms.iter().cycle() {
            let longest = [4, 50, bytes.len() as u64 / 3 + 1][rng.usize(..3)];
            let start = mixed.len();
            mixed = mixed.concat(form.slice(start..start + rng.u64(1..=longest))).unwrap();
            if mixed.len() == form.len() {
                break;
            }
        }
        mixed
    }
}

pub fn all(matches: Matches) -> Vec<u64> {
    matches.map(Result::unwrap).collect()
}

/// Text of `unit` repeated up to at least `length_bytes`, made by sharing pages.
pub fn shared_text(store: &Scratch, unit: &str, length_bytes: u64) -> Text {
    let mut text = Text::from(unit);
    loop {
        text = stored(store, text);
        if text.bytes().len() >= length_bytes {
            return text;
        }
        text = text.concat(&text).unwrap();
    }
}

/// Commits `text`, and takes it back from the store.
pub fn stored(store: &Scratch, text: Text) -> Text {
    store.set("text", text).unwrap();
    Text::try_from(&store.blob("text").unwrap().unwrap()).unwrap()
}
