//! Which plans may be open. A reader may be as slow as it likes, until another caller needs its plan's room.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Code;

use super::pipe::Pipe;
use crate::service::gate::{Seat, Seats};
use crate::service::rpc::Result;
use crate::service::status;

/// A plan keeps its seat unless its reader has held it back for this long at a stretch.
const STALL: Duration = Duration::from_secs(5);
/// The time for a displaced planner to let go.
const HANDOVER: Duration = Duration::from_millis(500);

pub struct Admission {
    seats: Seats,
    /// A permit for each mebibyte.
    memory: Arc<Semaphore>,
    mebibytes: u32,
    open: Mutex<Vec<Weak<Pipe>>>,
}

impl Admission {
    pub fn new(seats: Seats, mebibytes: u32) -> Self {
        Self { seats, memory: Arc::new(Semaphore::new(mebibytes as usize)), mebibytes, open: Mutex::default() }
    }

    /// A seat and memory for the plan that will go through `pipe`.
    pub async fn admit(&self, pipe: &Arc<Pipe>, bytes: u64) -> Result<(Seat, OwnedSemaphorePermit)> {
        let seat = match self.seats.take() {
            Err(_) if self.displace_one() => self.seats.take_within(HANDOVER).await?,
            answer => answer?,
        };
        let memory = self.take_memory(bytes).await?;
        let mut open = self.open.lock().unwrap();
        open.retain(|pipe| pipe.strong_count() > 0);
        open.push(Arc::downgrade(pipe));
        Ok((seat, memory))
    }

    /// A plan may be larger than the limit, but it then runs beside none but those of under a mebibyte.
    async fn take_memory(&self, bytes: u64) -> Result<OwnedSemaphorePermit> {
        let needed = (bytes >> 20).min(self.mebibytes.into()) as u32;
        let permit = match self.memory.clone().try_acquire_many_owned(needed) {
            Err(_) if self.displace_one() => {
                let freed = self.memory.clone().acquire_many_owned(needed);
                tokio::time::timeout(HANDOVER, freed).await.ok().and_then(|permit| permit.ok())
            }
            permit => permit.ok(),
        };
        permit.ok_or_else(|| {
            let message = format!(
                "this plan needs about {needed} MiB, and open plans hold too much of this replica's {} MiB; try again, \
                 or raise --max-plan-mb",
                self.mebibytes
            );
            status::error(Code::ResourceExhausted, "PLAN_MEMORY_FULL", message)
        })
    }

    /// Stops the plan that has been stalled for longest, if any is stalled. Its caller can resume it.
    fn displace_one(&self) -> bool {
        let open = self.open.lock().unwrap();
        let held = open.iter().filter_map(Weak::upgrade).filter_map(|pipe| Some((pipe.held_for()?, pipe)));
        let longest = held.filter(|(time, _)| *time >= STALL).max_by_key(|(time, _)| *time);
        longest.map(|(_, pipe)| pipe.displace()).is_some()
    }
}
