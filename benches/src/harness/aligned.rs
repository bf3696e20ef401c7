//! Read buffers that slow no contender.

const CACHE_LINE_BYTES: usize = 64;

/// Room in `memory` that starts on a cache line. On AMD's Zen 3, the kernel copies five times
/// slower into a large allocation as glibc places it.
pub fn aligned(memory: &mut Vec<u8>, length_bytes: usize) -> &mut [u8] {
    *memory = vec![0; length_bytes + CACHE_LINE_BYTES];
    let start = memory.as_ptr().align_offset(CACHE_LINE_BYTES);
    &mut memory[start..][..length_bytes]
}

/// Copies all of `input` to `out`, through aligned memory.
#[cfg(feature = "peers")]
pub fn copy(mut input: impl std::io::Read, out: &mut dyn std::io::Write) -> anyhow::Result<()> {
    let mut memory = Vec::new();
    let buffer = aligned(&mut memory, 1 << 20);
    while let count @ 1.. = input.read(buffer)? {
        out.write_all(&buffer[..count])?;
    }
    Ok(())
}
