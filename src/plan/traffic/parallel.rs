//! Work shared among threads, with results that do not depend on how many there are.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// So many robots are worked on at once. More would keep threads busier, but spoil each other's results more often.
pub const BATCH: usize = 8;
/// More threads than this would seldom find work, since batches are small.
const MOST_THREADS: usize = 4;

/// Scratch space for each thread.
pub struct Workers<S>(Vec<S>);

impl<S: Default + Send> Workers<S> {
    pub fn new() -> Self {
        Self((0..rayon::current_num_threads().clamp(1, MOST_THREADS)).map(|_| S::default()).collect())
    }

    /// The calling thread works too, so that a busy pool only slows it.
    pub fn map<T: Sync, R: Send>(&mut self, items: &[T], work: impl Fn(&mut S, &T) -> R + Sync) -> Vec<R> {
        let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::with_capacity(items.len())));
        let take_turns = |scratch: &mut S| {
            for (index, item) in claim(items, &next) {
                let result = work(scratch, item);
                results.lock().unwrap().push((index, result));
            }
        };
        self.with_helpers(items.len().saturating_sub(1), take_turns, take_turns);
        let mut results = results.into_inner().unwrap();
        results.sort_unstable_by_key(|&(index, _)| index);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// The calling thread does `own`. Until that has ended the others work on the items, from the first on.
    pub fn meanwhile<T: Sync, R>(
        &mut self,
        items: &[T],
        work: impl Fn(&mut S, &T) + Sync,
        own: impl FnOnce() -> R,
    ) -> R {
        let next = AtomicUsize::new(0);
        let take_turns = |scratch: &mut S| claim(items, &next).for_each(|(_, item)| work(scratch, item));
        self.with_helpers(items.len(), take_turns, |_| {
            let result = own();
            next.store(items.len(), Ordering::Relaxed);
            result
        })
    }

    fn with_helpers<R>(&mut self, most: usize, help: impl Fn(&mut S) + Sync, own: impl FnOnce(&mut S) -> R) -> R {
        let (first, others) = self.0.split_first_mut().expect("there is one at least");
        rayon::in_place_scope(|scope| {
            others.iter_mut().take(most).for_each(|scratch| scope.spawn(|_| help(scratch)));
            own(first)
        })
    }
}

/// The items that no other thread has taken, each with its index.
fn claim<'a, T>(items: &'a [T], next: &AtomicUsize) -> impl Iterator<Item = (usize, &'a T)> {
    std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).map_while(|index| Some((index, items.get(index)?)))
}
