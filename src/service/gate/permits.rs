//! A limit on what calls hold at once: their number, or their memory.

use std::sync::Arc;
use std::time::Duration;

use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Status;

use crate::reason::Reason;
use crate::service::status;

/// A weighted semaphore that knows how to refuse, and shows what is taken on a gauge.
pub struct Permits {
    free: Arc<Semaphore>,
    taken: Gauge,
    /// Given the weight that was asked for.
    refusal: Box<dyn Fn(u32) -> Status + Send + Sync>,
}

/// Gives its weight back when dropped.
pub struct Permit {
    held: OwnedSemaphorePermit,
    taken: Gauge,
}

impl Permits {
    pub fn new(limit: usize, taken: Gauge, refusal: impl Fn(u32) -> Status + Send + Sync + 'static) -> Self {
        Self { free: Arc::new(Semaphore::new(limit.min(Semaphore::MAX_PERMITS))), taken, refusal: Box::new(refusal) }
    }

    /// Each call takes 1. `what` names the flag that sets the limit.
    pub fn for_calls(limit: usize, taken: Gauge, what: &str, reason: Reason) -> Self {
        let message = format!("this replica is at its limit of {limit} open {what}; try again, or raise --max-{what}");
        let refusal = status::error(reason, message);
        Self::new(limit, taken, move |_| refusal.clone())
    }

    pub fn take(&self, weight: u32) -> Result<Permit, Status> {
        self.grant(weight, self.free.clone().try_acquire_many_owned(weight).ok())
    }

    pub async fn take_within(&self, weight: u32, time: Duration) -> Result<Permit, Status> {
        let held = tokio::time::timeout(time, self.free.clone().acquire_many_owned(weight)).await;
        self.grant(weight, held.ok().and_then(Result::ok))
    }

    fn grant(&self, weight: u32, held: Option<OwnedSemaphorePermit>) -> Result<Permit, Status> {
        let held = held.ok_or_else(|| (self.refusal)(weight))?;
        self.taken.inc_by(weight.into());
        Ok(Permit { held, taken: self.taken.clone() })
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.taken.dec_by(self.held.num_permits() as i64);
    }
}
