//! A map with a budget of bytes, which drops what was least recently used.

use std::hash::Hash;

use hashlink::LruCache;

pub struct Lru<K, V> {
    entries: LruCache<K, (V, u64)>,
    bytes: u64,
    budget: u64,
}

impl<K: Hash + Eq, V> Lru<K, V> {
    pub fn new(budget: u64) -> Self {
        Self { entries: LruCache::new_unbounded(), bytes: 0, budget }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn get(&mut self, key: &K) -> Option<&V> {
        self.entries.get(key).map(|(value, _)| value)
    }

    /// Returns the keys that were dropped to make room. The new entry stays even if it alone exceeds the budget.
    pub fn insert(&mut self, key: K, value: V, bytes: u64) -> Vec<K> {
        self.remove(&key);
        let mut dropped = Vec::new();
        while self.bytes + bytes > self.budget
            && let Some((key, (_, bytes))) = self.entries.remove_lru()
        {
            self.bytes -= bytes;
            dropped.push(key);
        }
        self.entries.insert(key, (value, bytes));
        self.bytes += bytes;
        dropped
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        let (value, bytes) = self.entries.remove(key)?;
        self.bytes -= bytes;
        Some(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_recently_used_go_first() {
        let mut lru = Lru::new(10);
        for key in ['a', 'b', 'c'] {
            assert!(lru.insert(key, (), 3).is_empty());
        }
        lru.get(&'a');
        assert_eq!(lru.insert('d', (), 5), ['b', 'c']);
        assert_eq!((lru.insert('d', (), 7), lru.bytes()), (vec![], 10));
        assert_eq!((lru.insert('e', (), 11), lru.bytes()), (vec!['a', 'd'], 11));
    }
}
