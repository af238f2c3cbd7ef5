//! Which plans may be open. A reader may be as slow as it likes, until another caller needs its plan's room.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use prometheus_client::metrics::gauge::Gauge;

use super::pipe::Pipe;
use crate::reason::Reason;
use crate::service::gate::{Permit, Permits};
use crate::service::rpc::Result;
use crate::service::status;

/// A plan keeps its permit unless its reader has held it back for this long at a stretch.
const STALL: Duration = Duration::from_secs(5);
/// The time for a displaced planner to let go.
const HANDOVER: Duration = Duration::from_millis(500);

pub struct Admission {
    plans: Permits,
    /// Weighed in mebibytes.
    memory: Permits,
    mebibytes: u32,
    open: Mutex<Vec<Weak<Pipe>>>,
}

impl Admission {
    pub fn new(plans: Permits, mebibytes: u32) -> Self {
        let memory = Permits::new(mebibytes as usize, Gauge::default(), move |needed| {
            let message = format!(
                "this plan needs about {needed} MiB, and open plans hold too much of this replica's {mebibytes} MiB; \
                 try again, or raise --max-plan-mb"
            );
            status::error(Reason::PlanMemoryFull, message)
        });
        Self { plans, memory, mebibytes, open: Mutex::default() }
    }

    /// The permits for the plan that will go through `pipe`, and for its memory.
    pub async fn admit(&self, pipe: &Arc<Pipe>, bytes: u64) -> Result<[Permit; 2]> {
        let plan = self.take(&self.plans, 1).await?;
        // A plan may be larger than the limit, but it then runs beside none but those of under a mebibyte.
        let memory = self.take(&self.memory, (bytes >> 20).min(self.mebibytes.into()) as u32).await?;
        let mut open = self.open.lock().unwrap();
        open.retain(|pipe| pipe.strong_count() > 0);
        open.push(Arc::downgrade(pipe));
        Ok([plan, memory])
    }

    async fn take(&self, permits: &Permits, weight: u32) -> Result<Permit> {
        match permits.take(weight) {
            Err(_) if self.displace_one() => permits.take_within(weight, HANDOVER).await,
            answer => answer,
        }
    }

    /// Stops the plan that has been stalled for longest, if any is stalled. Its caller can resume it.
    fn displace_one(&self) -> bool {
        let open = self.open.lock().unwrap();
        let held = open.iter().filter_map(Weak::upgrade).filter_map(|pipe| Some((pipe.held_for()?, pipe)));
        let longest = held.filter(|(time, _)| *time >= STALL).max_by_key(|(time, _)| *time);
        longest.map(|(_, pipe)| pipe.displace()).is_some()
    }
}
