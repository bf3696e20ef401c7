use fastrand::Rng;
use lobstore::{Charset, Locator, Text};
pub struct Shelf(Rng);
impl Shelf {
    pub fn new() -> Self {
        Self(Rng::with_seed(1))
    }
    pub fn any_form(&mut self, bytes: &[u8]) -> Locator {
        let mut value = Locator::default();
        let mut rest = bytes;
        while !rest.is_empty() {
            let (a, b) = rest.split_at(self.0.usize(1..400 + bytes.len() / 20).min(rest.len()));
            value = value.concat(a).unwrap();
            rest = b;
        }
        value
    }
    pub fn any_text(&mut self, text: &str, charset: Charset) -> Text {
        let bytes = Text::from(text).transliterate(charset).unwrap().bytes().to_vec().unwrap();
        Text::decode(self.any_form(&bytes), charset).unwrap()
    }
    pub fn check(self) {}
}
pub fn all(matches: lobstore::Matches) -> Vec<u64> {
    matches.map(Result::unwrap).collect()
}
