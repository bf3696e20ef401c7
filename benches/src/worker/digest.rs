//! A summary of what was read, for comparing answers.

/// It touches every byte, so that a peer that returns a pointer pays for its reads too. It costs
/// far less than a checksum, which would hide the differences between fast peers.
#[derive(Default)]
pub struct Digest(pub u64);

impl Digest {
    pub fn add(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks();
        let words = words.iter().map(|word| u64::from_le_bytes(*word));
        let sum = words.chain(rest.iter().map(|&byte| byte.into())).fold(0, u64::wrapping_add);
        self.0 = self.0.wrapping_mul(31).wrapping_add(sum);
    }
}
