//! How far two slices agree.

/// The count of bytes with which two slices start alike.
pub(in crate::exec) fn common_prefix_bytes(left: &[u8], right: &[u8]) -> usize {
    const STRIDE_BYTES: usize = 128;
    let strides = left.as_chunks::<STRIDE_BYTES>().0.iter().zip(right.as_chunks().0);
    let skipped = strides.take_while(|(left, right)| left == right).count() * STRIDE_BYTES;
    let rest = left[skipped..].iter().zip(&right[skipped..]);
    skipped + rest.take_while(|(left, right)| left == right).count()
}
