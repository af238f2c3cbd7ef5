//! The bounded way from a planner's thread to its stream.
//!
//! A plan can have half a million rounds of one move. Waking the reader for each would cost more than planning it, so
//! rounds cross in batches.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use crate::plan::Round;

/// This many moves wake the reader, and fewer wait for it no longer than `LINGER`.
const BATCH_MOVES: usize = 1024;
const LINGER: Duration = Duration::from_millis(10);
/// This many hold the planner back.
const MAX_MOVES: usize = 4 * BATCH_MOVES;
/// How soon a planner that is held back notices that the pipe is closed.
const PATIENCE: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Pipe {
    /// No more rounds are wanted.
    pub closed: CancellationToken,
    is_displaced: AtomicBool,
    batch: Mutex<Batch>,
    is_ready: Notify,
    has_room: Condvar,
}

#[derive(Default)]
struct Batch {
    rounds: Vec<Round>,
    moves: usize,
    /// Since when the planner has waited for this batch to be taken.
    full_since: Option<Instant>,
}

impl Pipe {
    /// Blocks while the pipe is full.
    pub fn push(&self, round: Round) -> ControlFlow<()> {
        let mut batch = self.batch.lock().unwrap();
        while batch.moves >= MAX_MOVES {
            if self.closed.is_cancelled() {
                return ControlFlow::Break(());
            }
            batch.full_since.get_or_insert_with(Instant::now);
            batch = self.has_room.wait_timeout(batch, PATIENCE).unwrap().0;
        }
        batch.moves += round.moves.len();
        batch.rounds.push(round);
        if batch.moves >= BATCH_MOVES {
            self.is_ready.notify_one();
        }
        ControlFlow::Continue(())
    }

    /// Waits until it is time to take what there is, which may be nothing.
    pub async fn filled(&self) {
        let _ = tokio::time::timeout(LINGER, self.is_ready.notified()).await;
    }

    pub fn take(&self) -> Vec<Round> {
        let batch = std::mem::take(&mut *self.batch.lock().unwrap());
        self.has_room.notify_one();
        batch.rounds
    }

    /// How long the reader has now held the planner back, if it does.
    pub fn held_for(&self) -> Option<Duration> {
        let since = self.batch.lock().unwrap().full_since?;
        (!self.closed.is_cancelled()).then(|| since.elapsed())
    }

    /// Stops the planner for another plan's sake.
    pub fn displace(&self) {
        self.is_displaced.store(true, Ordering::SeqCst);
        self.closed.cancel();
        self.has_room.notify_one();
    }

    pub fn is_displaced(&self) -> bool {
        self.is_displaced.load(Ordering::SeqCst)
    }
}
