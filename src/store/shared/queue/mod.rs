//! The replicas' queue, on graphile_worker. An entry names a job, and goes only when that job has ended.

mod driver;

use std::error::Error;
use std::fmt;
use std::time::Duration;

use driver::Driver;
use graphile_worker::{
    Database, DbError, IntoTaskHandlerResult, JobSpec, TaskHandler, WorkerContext, WorkerOptions, WorkerUtils,
};
use serde::{Deserialize, Serialize};
use sqlx::{PgConnection, PgPool};
use tokio_util::sync::CancellationToken;

use super::pool::Pool;
use crate::store::{Handler, JobId, Result, StoreError, Unfinished};

pub const SCHEMA: &str = "triloop_queue";
/// A dead replica's job is free again after `SILENCE` and at most one `HEARTBEAT` more.
const HEARTBEAT: Duration = Duration::from_secs(2);
const SILENCE: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_secs(1);
/// How long a stopping worker has to record that it hands its job back.
const GRACE: Duration = Duration::from_secs(1);

pub async fn migrate(pool: &PgPool) -> Result<()> {
    let utils = WorkerUtils::new(pool.clone(), SCHEMA);
    utils.migrate().await.map_err(|error| classified(&error))
}

/// `transaction` is the one that adds the job, so that neither exists without the other.
pub async fn push(pool: &PgPool, transaction: &mut PgConnection, id: JobId) -> Result<()> {
    let mut utils = WorkerUtils::new(pool.clone(), SCHEMA).with_executor(transaction);
    let added = utils.add_job(Entry { job_id: id.to_string() }, JobSpec::default()).await;
    added.map(drop).map_err(|error| classified(&error))
}

/// One worker of one slot. The engine stops all slots of a worker when any loses the database, so with more, an idle
/// slot would cost a busy one its job.
pub async fn deliver(pool: &Pool, handler: Handler, stop: CancellationToken) {
    let database = Database::new(Driver::new(pool));
    while stop.run_until_cancelled(pool.wait_until_writable()).await.is_some() && !stop.is_cancelled() {
        // A worker knows its task by a number, which holds only in the tables that it joined.
        let (stopping, replaced) = (stop.clone(), pool.tables_replaced());
        let leave = async move { stopping.run_until_cancelled(replaced).await.unwrap_or_default() };
        let options = WorkerOptions::default()
            .database(database.clone())
            .schema(SCHEMA)
            .concurrency(1)
            .poll_interval(POLL)
            .heartbeat_interval(HEARTBEAT)
            .sweep_interval(HEARTBEAT)
            .sweep_threshold(SILENCE)
            .recovery_delay(Duration::ZERO)
            .listen_os_shutdown_signals(false)
            .shutdown_signal(leave)
            .shutdown_grace_period(GRACE)
            .shutdown_interrupted_job_retry_delay(Duration::ZERO)
            .add_extension(Worker(handler.clone()))
            .define_job::<Entry>();
        let outcome = match options.init().await {
            Ok(worker) => worker.run().await.map_err(|error| error.to_string()),
            Err(error) => Err(error.to_string()),
        };
        if let Err(error) = outcome {
            tracing::warn!(error, "a worker lost the queue, and will join it again");
            stop.run_until_cancelled(tokio::time::sleep(POLL)).await;
        }
    }
}

fn classified(error: &(dyn Error + 'static)) -> StoreError {
    let cause = format!("the queue: {error}");
    match error.source().and_then(|source| source.downcast_ref::<DbError>()).map(DbError::code) {
        Some(Some(code)) => StoreError::of_sqlstate(code, cause),
        // The server has said nothing, so it was not reached.
        Some(None) => StoreError::Away(cause),
        None => StoreError::Broken(cause),
    }
}

#[derive(Serialize, Deserialize)]
struct Entry {
    job_id: String,
}

#[derive(Clone)]
struct Worker(Handler);

impl TaskHandler for Entry {
    const IDENTIFIER: &'static str = "embed";

    async fn run(self, context: WorkerContext) -> impl IntoTaskHandlerResult {
        let Worker(handler) = context.get_ext().expect("deliver adds the extension");
        let id = self.job_id.parse().map_err(|_| "the entry names no job".to_owned())?;
        match handler(id).await {
            Ok(()) => Ok(()),
            // The engine frees an entry at once only if its task is still running when the grace ends.
            Err(Unfinished::HandedBack) => std::future::pending().await,
            Err(Unfinished::Store(error)) => Err(error.to_string()),
        }
    }
}

impl fmt::Debug for Worker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Worker")
    }
}
