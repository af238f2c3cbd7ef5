//! A bucket queue: it sorts costs only roughly, and is several times faster than a heap.

use super::network::{Cost, TICK};

/// Costs this close count as equal, and the newest comes first. It is well under the length of nearly every edge.
const BUCKET: Cost = TICK / 4;
/// Costs beyond this many buckets share the last.
const MOST_BUCKETS: usize = 1 << 22;
const END: u32 = u32::MAX;

#[derive(Default)]
pub struct Queue {
    /// The newest entry of each bucket.
    heads: Vec<u32>,
    /// A bit for each bucket that holds anything.
    filled: Vec<u64>,
    /// Each item, with the entry before it in its bucket.
    entries: Vec<(u32, u32)>,
    /// No word of `filled` before this one has a bit.
    first: usize,
}

impl Queue {
    pub fn clear(&mut self) {
        self.filled.fill(0);
        self.entries.clear();
        self.first = self.filled.len();
    }

    /// Takes out all items, in an order that keeps ties as they were if they are put back in it.
    pub fn drain(&mut self) -> Vec<u32> {
        let mut items: Vec<u32> = std::iter::from_fn(|| self.pop()).collect();
        items.reverse();
        items
    }

    #[inline(always)]
    pub fn push(&mut self, cost: Cost, item: u32) {
        let bucket = ((cost / BUCKET) as usize).min(MOST_BUCKETS);
        if bucket >= self.heads.len() {
            self.grow(bucket);
        }
        let (word, bit) = (bucket / 64, 1 << (bucket % 64));
        self.entries.push((item, if self.filled[word] & bit == 0 { END } else { self.heads[bucket] }));
        self.heads[bucket] = self.entries.len() as u32 - 1;
        self.filled[word] |= bit;
        self.first = self.first.min(word);
    }

    #[cold]
    fn grow(&mut self, bucket: usize) {
        self.filled.resize(bucket / 32 + 1, 0);
        self.heads.resize(64 * self.filled.len(), END);
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        while *self.filled.get(self.first)? == 0 {
            self.first += 1;
        }
        let word = &mut self.filled[self.first];
        let head = &mut self.heads[64 * self.first + word.trailing_zeros() as usize];
        let (item, next) = self.entries[*head as usize];
        *head = next;
        if next == END {
            *word &= *word - 1;
        }
        Some(item)
    }
}
