//! Writes whole cache lines without reading them in first, by non-temporal stores where the
//! processor has them.
//!
//! A tile's rows lie far apart, and waiting for each to be read would take a third of the time on
//! small scenes.

/// Fills the first 64 bytes of `row` with four pieces. Call [`finish`] before they are used in any
/// way.
#[inline(always)]
pub fn write(row: &mut [u8], piece: impl Fn(usize) -> [u8; 16]) {
    let (targets, _) = row[..64].as_chunks_mut::<16>();
    #[cfg(target_arch = "x86_64")]
    if let Ok(targets) = bytemuck::try_cast_slice_mut::<_, std::arch::x86_64::__m128i>(targets) {
        for (index, target) in targets.iter_mut().enumerate() {
            #[expect(unsafe_code, reason = "a streaming store has no safe form")]
            // SAFETY: the target is a valid, aligned reference, and every x86-64 processor has
            // SSE2. The only caller writes each byte once, and calls `finish` before it gives up
            // its borrow.
            unsafe {
                std::arch::x86_64::_mm_stream_si128(target, bytemuck::cast(piece(index)));
            }
        }
        return;
    }
    for (index, target) in targets.iter_mut().enumerate() {
        *target = piece(index);
    }
}

/// A store fence, which orders this thread's earlier [`write()`]s before whatever follows.
pub fn finish() {
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code, reason = "it is marked with a processor feature")]
    // SAFETY: every x86-64 processor has SSE.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}
