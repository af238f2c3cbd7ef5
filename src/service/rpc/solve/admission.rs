//! Which plans may be open. A reader may be as slow as it likes, until another caller needs its plan's seat.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use super::pipe::Pipe;
use crate::service::gate::{Seat, Seats};
use crate::service::rpc::Result;

/// A plan keeps its seat unless its reader has held it back for this long at a stretch.
const STALL: Duration = Duration::from_secs(5);
/// The time for a displaced planner to let go.
const HANDOVER: Duration = Duration::from_millis(500);

pub struct Admission {
    seats: Seats,
    open: Mutex<Vec<Weak<Pipe>>>,
}

impl Admission {
    pub fn new(seats: Seats) -> Self {
        Self { seats, open: Mutex::default() }
    }

    /// A seat for the plan that will go through `pipe`.
    pub async fn admit(&self, pipe: &Arc<Pipe>) -> Result<Seat> {
        let seat = match self.seats.take() {
            Err(_) if self.displace_one() => self.seats.take_within(HANDOVER).await?,
            answer => answer?,
        };
        let mut open = self.open.lock().unwrap();
        open.retain(|pipe| pipe.strong_count() > 0);
        open.push(Arc::downgrade(pipe));
        Ok(seat)
    }

    /// Stops the plan that has been stalled for longest, if any is stalled. Its caller can resume it.
    fn displace_one(&self) -> bool {
        let open = self.open.lock().unwrap();
        let held = open.iter().filter_map(Weak::upgrade).filter_map(|pipe| Some((pipe.held_for()?, pipe)));
        let longest = held.filter(|(time, _)| *time >= STALL).max_by_key(|(time, _)| *time);
        longest.map(|(_, pipe)| pipe.displace()).is_some()
    }
}
