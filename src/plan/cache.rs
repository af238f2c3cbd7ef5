//! Reading ahead, for plans that are far larger than the processor's cache.

/// So many items can be read ahead, and still be in the cache when their turn comes.
pub const READ_AHEAD: usize = 128;

/// Reads the values only to bring them into the cache. Reads with no hard branch between them wait for memory together,
/// where the code that needs them would wait for each in turn.
#[inline]
pub fn fetch<T>(values: impl IntoIterator<Item = T>) {
    for value in values {
        std::hint::black_box(value);
    }
}

/// Asks for the values to be brought into the cache, and does not wait for them.
#[inline]
pub fn prefetch<T>(values: &[T]) {
    const LINE: usize = 64;
    for offset in (0..size_of_val(values)).step_by(LINE) {
        let line = values.as_ptr().cast::<i8>().wrapping_add(offset);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has the instruction, and it reads nothing that the program can see.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let _ = line;
    }
}
