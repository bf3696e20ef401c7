//! A fast first pass for needles in which only some bits of each byte count.

use std::ops::ControlFlow;

/// Places tested at once, in a loop that the compiler turns into vector code.
const LANES: usize = 64;
/// What stopping at a place costs, in bytes compared.
const STOP_COST: usize = 32;

/// For each byte of a needle, the bits that count and their values.
#[derive(Default)]
pub(in crate::exec) struct Masked(Vec<MaskedByte>);

#[derive(Clone, Copy)]
struct MaskedByte {
    mask: u8,
    value: u8,
}

impl MaskedByte {
    #[inline(always)]
    fn wrong_bits(self, byte: u8) -> u8 {
        (byte & self.mask) ^ self.value
    }
}

impl Masked {
    pub fn push(&mut self, value: u8, mask: u8) {
        self.0.push(MaskedByte { mask, value: value & mask });
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the needle's byte at `index` allows `byte`.
    pub fn allows(&self, index: usize, byte: u8) -> bool {
        self.0[index].wrong_bits(byte) == 0
    }

    /// Reports each place in `window` where the needle fits. On data so repetitive that this stops
    /// paying, it returns the offset from which the caller must go on by a linear method.
    pub fn sieve(
        &self,
        window: &[u8],
        mut report: impl FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<(), Option<usize>> {
        let mut probes = [0, self.len() / 2, self.len() - 1];
        let (mut from, mut cost) = (0, 0);
        while let Some(start) = self.next_place(probes, window, from) {
            if cost > 4 * (start + self.len()) + 32 * STOP_COST {
                return ControlFlow::Continue(Some(start));
            }
            let mut pairs = self.0.iter().zip(&window[start..]);
            let mismatch = pairs.position(|(wanted, byte)| wanted.wrong_bits(*byte) != 0);
            match mismatch {
                // Probing the byte that failed leads to the ones that are rare in this data.
                Some(index) => probes = [index, probes[0], probes[1]],
                None => report(start)?,
            }
            cost += STOP_COST + mismatch.unwrap_or(self.len());
            from = start + 1;
        }
        ControlFlow::Continue(None)
    }

    /// The next place where the needle's bytes at the three `probes` fit.
    fn next_place(&self, probes: [usize; 3], window: &[u8], from: usize) -> Option<usize> {
        let place_count = (window.len() + 1).checked_sub(self.len() + from)?;
        let [first, second, third] = probes.map(|index| self.0[index]);
        let wrong_bits = |x, y, z| first.wrong_bits(x) | second.wrong_bits(y) | third.wrong_bits(z);
        let [xs, ys, zs] = probes.map(|index| &window[from + index..][..place_count]);
        let [x_blocks, y_blocks, z_blocks] = [xs, ys, zs].map(|bytes| bytes.as_chunks::<LANES>().0);
        let blocks = x_blocks.iter().zip(y_blocks).zip(z_blocks);
        let empty_blocks = blocks.take_while(|((xs, ys), zs)| {
            let mut least = u8::MAX;
            for lane in 0..LANES {
                least = least.min(wrong_bits(xs[lane], ys[lane], zs[lane]));
            }
            least != 0
        });
        let mut places = empty_blocks.count() * LANES..place_count;
        places.find(|&at| wrong_bits(xs[at], ys[at], zs[at]) == 0).map(|at| from + at)
    }
}
