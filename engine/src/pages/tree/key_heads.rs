//! A dense stand-in for the keys of a branch, whose search touches few cache lines.

pub(super) struct KeyHeads {
    /// What all keys but the first start with. The first child takes whatever is below the second.
    prefix: Box<[u8]>,
    /// The next eight bytes of each of those keys.
    heads: Box<[u64]>,
}

fn head_of(rest: &[u8]) -> u64 {
    let shifted = rest.iter().take(8).enumerate();
    shifted.fold(0, |head, (index, byte)| head | u64::from(*byte) << (56 - 8 * index))
}

impl KeyHeads {
    /// `cells` are all those of a branch, in order.
    pub fn new(cells: &[(&[u8], &[u8])]) -> Self {
        let keys = cells.iter().skip(1).map(|(key, _)| *key);
        let (first, last) = (keys.clone().next(), keys.clone().next_back());
        let pairs = first.unwrap_or_default().iter().zip(last.unwrap_or_default());
        let prefix: Box<[u8]> = pairs.take_while(|(a, b)| a == b).map(|(byte, _)| *byte).collect();
        Self { heads: keys.map(|key| head_of(&key[prefix.len()..])).collect(), prefix }
    }

    /// The child that would hold `key`, or `None` if only the whole keys can tell.
    pub fn child_index(&self, key: &[u8]) -> Option<usize> {
        let head = head_of(key.strip_prefix(&*self.prefix)?);
        let index = self.heads.partition_point(|other| *other < head);
        (self.heads.get(index) != Some(&head)).then_some(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_is_that_of_the_whole_keys() {
        let (mut random, mut answer_count) = (fastrand::Rng::with_seed(1), 0);
        for round in 0..2000 {
            let mut key = || {
                let rest = (0..random.usize(..12)).map(|_| random.u8(..3));
                std::iter::repeat_n(1, round % 4).chain(rest).collect::<Vec<_>>()
            };
            let keys: std::collections::BTreeSet<_> = (0..=round % 9).map(|_| key()).collect();
            let cells: Vec<_> = keys.iter().map(|key| (&key[..], &[][..])).collect();
            let heads = KeyHeads::new(&cells);
            for probe in (0..20).map(|_| key()).chain(keys.iter().cloned()) {
                let Some(index) = heads.child_index(&probe) else { continue };
                assert_eq!(index, keys.iter().skip(1).filter(|key| **key <= probe).count());
                answer_count += 1;
            }
        }
        assert!(answer_count > 20_000, "{answer_count}");
    }
}
