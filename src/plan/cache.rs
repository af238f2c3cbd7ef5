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
