//! The set of one stretch, and how many of them become a slab.

use lobstore_format::summary::{GRAM_BYTES, Gram, Slab};

/// How new summaries are cut. Readers take it from each slab, so tests can use tiny ones.
#[derive(Clone, Copy)]
pub(crate) struct Shape(pub(super) Slab);

impl Shape {
    /// 8 KiB for each 256 KiB, in slabs of up to 8 MiB.
    pub const STANDARD: Self =
        Self(Slab { column_count: Slab::MAX_COLUMNS, stretch_order: 18, set_order: 16 });

    pub(super) fn stretch_bytes(self) -> u64 {
        self.0.stretch_bytes()
    }
}

#[derive(Clone)]
pub(super) struct Bits(pub Vec<u64>);

impl Bits {
    /// The set of the grams in `bytes`.
    pub fn of_grams(bytes: &[u8], set_order: u8) -> Self {
        // A byte for each bit makes a gram one store, which waits for no load.
        let mut marks = [0u8; 1 << 16];
        match set_order {
            16 => mark(&mut marks, bytes, 16),
            _ => mark(&mut marks, bytes, set_order),
        }
        let gather = |word: u64, eight: &[u8; 8]| {
            word << 8 | u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56
        };
        let words = marks[..1 << set_order].as_chunks::<64>().0.iter();
        Self(words.map(|marks| marks.as_chunks().0.iter().rfold(0, gather)).collect())
    }

    /// `count` bits of `bytes`, from bit `first` on. The last word may have more.
    pub fn of_row(bytes: &[u8], first: usize, count: usize) -> Self {
        let word = |bit: usize| {
            let (rest, mut wide) = (&bytes[bit / 8..], [0; 16]);
            let length = rest.len().min(9);
            wide[..length].copy_from_slice(&rest[..length]);
            (u128::from_le_bytes(wide) >> (bit % 8)) as u64
        };
        Self((first..first + count).step_by(64).map(word).collect())
    }

    /// Bits `0..count`, each set if `is_set`.
    pub fn filled(count: usize, is_set: bool) -> Self {
        let word = |first: usize| u64::MAX >> (first + 64).saturating_sub(count);
        Self((0..count).step_by(64).map(|first| if is_set { word(first) } else { 0 }).collect())
    }

    pub fn has(&self, bit: usize) -> bool {
        self.0[bit / 64] >> (bit % 64) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|word| *word == 0)
    }

    /// Whether so many bits are set that a needle would hardly be ruled out.
    pub fn is_nearly_full(&self) -> bool {
        let count: usize = self.0.iter().map(|word| word.count_ones() as usize).sum();
        count > self.0.len() * 56
    }

    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word |= other);
    }

    pub fn keep(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word &= other);
    }

    pub fn ones(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(index, word)| {
            let rests =
                std::iter::successors(Some(*word), |rest| Some(rest & rest.wrapping_sub(1)));
            let rests = rests.take_while(|rest| *rest != 0);
            rests.map(move |rest| index * 64 + rest.trailing_zeros() as usize)
        })
    }
}

#[inline(always)]
fn mark(marks: &mut [u8; 1 << 16], bytes: &[u8], set_order: u8) {
    const STEP: usize = 16;
    let mut rest = bytes;
    while let Some(block) = rest.first_chunk::<{ STEP + GRAM_BYTES - 1 }>() {
        // One load for each gram. Put together from single bytes, they take twice as long.
        for at in 0..STEP {
            if let Some(gram) = block[at..].first_chunk() {
                marks[Gram::new(*gram).bit(set_order)] = 1;
            }
        }
        rest = &rest[STEP..];
    }
    rest.array_windows().for_each(|gram| marks[Gram::new(*gram).bit(set_order)] = 1);
}

/// The 64 rows of a slab that word `index` of each of its `sets` makes.
pub(super) fn rows(sets: &[Bits], index: usize) -> Vec<u8> {
    let mut words = vec![0u64; sets.len() + 1];
    for (group, columns) in sets.chunks(64).enumerate() {
        let mut square = [0; 64];
        square.iter_mut().zip(columns).for_each(|(word, set)| *word = set.0[index]);
        transpose(&mut square);
        for (row, bits) in square.into_iter().enumerate() {
            let first = row * sets.len() + group * 64;
            let wide = u128::from(bits) << (first % 64);
            words[first / 64] |= wide as u64;
            words[first / 64 + 1] |= (wide >> 64) as u64;
        }
    }
    words[..sets.len()].iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// Mirrors a square of bits, by swapping ever smaller quarters across the diagonal.
fn transpose(square: &mut [u64; 64]) {
    let (mut side, mut mask) = (32, u64::from(u32::MAX));
    while side > 0 {
        for pair in square.chunks_exact_mut(2 * side) {
            let (upper, lower) = pair.split_at_mut(side);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let swapped = (*upper >> side ^ *lower) & mask;
                *upper ^= swapped << side;
                *lower ^= swapped;
            }
        }
        side /= 2;
        mask ^= mask << side;
    }
}
