//! Notes each graph's clearance, which robot types need.
//!
//! Requests with the same sum of radius and clearance share a graph. It keeps the largest, which is safe for them all.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use futures_util::StreamExt;

use crate::geometry::Metres;
use crate::jobs::Jobs;
use crate::store::{Job, JobId, Store};

/// The clearances that wait for their jobs to end.
#[derive(Clone, Default)]
pub struct Clearances(Arc<Mutex<HashMap<JobId, Metres>>>);

impl Clearances {
    /// A job outlives its caller, so this notes the clearance even if no reply is read.
    pub fn note_when_done(&self, store: Arc<dyn Store>, jobs: &Jobs, job: &Job, clearance: Metres) {
        if job.has_ended() || clearance.0 == 0.0 {
            return;
        }
        let mut waiting = self.0.lock().unwrap();
        if let Some(largest) = waiting.get_mut(&job.id) {
            largest.0 = largest.0.max(clearance.0);
            return;
        }
        waiting.insert(job.id, clearance);
        let (id, waiting, states) = (job.id, self.0.clone(), jobs.follow(job.clone()));
        tokio::spawn(async move {
            let graph = states.fold(None, async |_, job| job.ok()?.graph()).await;
            let largest = waiting.lock().unwrap().remove(&id);
            if let Some((graph, largest)) = graph.zip(largest)
                && let Err(error) = store.raise_clearance(graph, largest).await
            {
                tracing::warn!(graph_id = %graph, %error, "a graph's clearance was not stored; embed its floor again");
            }
        });
    }
}
