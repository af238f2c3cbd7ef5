//! The statements that read and write PostgreSQL's tables.

use std::time::{SystemTime, UNIX_EPOCH};

use serde::de::DeserializeOwned;
use sqlx::{PgConnection, PgExecutor, query, query_as, query_scalar};

use super::pool::{IDLE_IN_TRANSACTION, transfer_time};
use crate::geometry::Metres;
use crate::graph::GraphId;
use crate::store::{CacheKey, GraphInfo, Job, JobId, Phase, Result, SealedGraph, StoreError, Usage, record};

/// What the database says of a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    Stored,
    Deleted,
    /// It has no such graph, and no proof that there was a deletion.
    Unknown,
}

/// Makes replicas take turns at whatever the quota bounds, until the transaction ends. It comes before the lock of any
/// row that others can see.
pub async fn lock_quota(transaction: &mut PgConnection) -> Result<()> {
    query("SELECT pg_advisory_xact_lock(hashtext('triloop quota'))").execute(transaction).await?;
    Ok(())
}

pub async fn usage(db: impl PgExecutor<'_>) -> Result<Usage> {
    let sql = "SELECT count(*), coalesce(sum(size_bytes), 0)::bigint,
                      (SELECT count(*) FROM triloop_jobs WHERE state = 'queued'),
                      (SELECT count(*) FROM triloop_jobs WHERE state = 'running')
               FROM triloop_graphs";
    let counts: (i64, i64, i64, i64) = query_as(sql).fetch_one(db).await?;
    let [graphs, graph_bytes, queued_jobs, running_jobs] = <[i64; 4]>::from(counts).map(i64::unsigned_abs);
    Ok(Usage { graphs, graph_bytes, queued_jobs, running_jobs })
}

pub async fn job_for(db: impl PgExecutor<'_>, key: CacheKey) -> Result<Option<Job>> {
    let sql = "SELECT record FROM triloop_jobs WHERE cache_key = $1 AND state IN ('queued', 'running', 'succeeded')";
    unsealed(query_scalar(sql).bind(key.0).fetch_optional(db).await?)
}

pub async fn job(db: impl PgExecutor<'_>, id: JobId) -> Result<Job> {
    let row = query_scalar("SELECT record FROM triloop_jobs WHERE id = $1").bind(id.to_string()).fetch_optional(db);
    unsealed(row.await?)?.ok_or(StoreError::NoJob(id))
}

pub async fn lock_job(transaction: &mut PgConnection, id: JobId) -> Result<Job> {
    let sql = "SELECT record FROM triloop_jobs WHERE id = $1 FOR UPDATE";
    unsealed(query_scalar(sql).bind(id.to_string()).fetch_optional(transaction).await?)?.ok_or(StoreError::NoJob(id))
}

pub async fn jobs(
    db: impl PgExecutor<'_>,
    phase: Option<Phase>,
    before: Option<JobId>,
    count: usize,
) -> Result<Vec<Job>> {
    let sql = "SELECT record FROM triloop_jobs WHERE ($1::text IS NULL OR state = $1) AND id < coalesce($2, '~')
               ORDER BY id DESC LIMIT $3";
    let rows = query_scalar(sql).bind(phase.map(Phase::name)).bind(before.map(|id| id.to_string())).bind(count as i64);
    rows.fetch_all(db).await?.iter().map(|row: &Vec<u8>| record::unseal(row)).collect()
}

/// In bytes.
pub async fn floor_size(db: impl PgExecutor<'_>, id: JobId) -> Result<u64> {
    let sql = "SELECT coalesce(max(octet_length(floor)), 0)::bigint FROM triloop_jobs WHERE id = $1";
    Ok(query_scalar(sql).bind(id.to_string()).fetch_one(db).await.map(i64::unsigned_abs)?)
}

/// The record of a job's floor, which is empty once the job has ended.
pub async fn floor(db: impl PgExecutor<'_>, id: JobId) -> Result<Vec<u8>> {
    let sql = "SELECT coalesce(floor, '') FROM triloop_jobs WHERE id = $1";
    query_scalar(sql).bind(id.to_string()).fetch_optional(db).await?.ok_or(StoreError::NoJob(id))
}

/// Whether it was added, which it is unless its key has a job. It must come before any lock: see [`allow_upload`].
pub async fn upload_job(transaction: &mut PgConnection, job: &Job, floor: &[u8]) -> Result<bool> {
    allow_upload(transaction, floor.len()).await?;
    let sql = "WITH added AS (INSERT INTO triloop_jobs (id, cache_key, state, record, floor)
                              VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING RETURNING id)
               SELECT EXISTS (SELECT FROM added), set_config('idle_in_transaction_session_timeout', $6, true)";
    let insert = query_scalar(sql).bind(job.id.to_string()).bind(job.key.0).bind(job.phase().name());
    Ok(insert.bind(record::seal(job)).bind(floor).bind(IDLE_IN_TRANSACTION).fetch_one(transaction).await?)
}

pub async fn update_job(transaction: &mut PgConnection, job: &Job) -> Result<()> {
    let sql = "UPDATE triloop_jobs SET state = $2, graph_id = $3, record = $4, ended_at = to_timestamp($5),
                                       floor = CASE WHEN $5 IS NULL THEN floor END
               WHERE id = $1";
    let update = query(sql).bind(job.id.to_string()).bind(job.phase().name()).bind(job.graph().map(String::from));
    update.bind(record::seal(job)).bind(job.ended.map(unix_seconds)).execute(transaction).await?;
    Ok(())
}

pub async fn prune(db: impl PgExecutor<'_>, before: SystemTime, keep: usize) -> Result<()> {
    let sql = "DELETE FROM triloop_jobs WHERE state IN ('failed', 'cancelled') AND (ended_at < to_timestamp($1) OR id <=
                   (SELECT id FROM triloop_jobs WHERE state IN ('failed', 'cancelled') ORDER BY id DESC OFFSET $2 LIMIT 1))";
    query(sql).bind(unix_seconds(before)).bind(keep as i64).execute(db).await?;
    Ok(())
}

pub async fn has_graph(db: impl PgExecutor<'_>, id: GraphId) -> Result<bool> {
    let sql = "SELECT EXISTS (SELECT FROM triloop_graphs WHERE id = $1)";
    Ok(query_scalar(sql).bind(id.to_string()).fetch_one(db).await?)
}

/// A standby is not believed: the graph may have been made again since.
pub async fn presence(db: impl PgExecutor<'_>, id: GraphId) -> Result<Presence> {
    let sql = "SELECT EXISTS (SELECT FROM triloop_graphs WHERE id = $1),
                      EXISTS (SELECT FROM triloop_deleted_graphs WHERE id = $1) AND NOT pg_is_in_recovery()";
    Ok(match query_as(sql).bind(id.to_string()).fetch_one(db).await? {
        (true, _) => Presence::Stored,
        (false, true) => Presence::Deleted,
        (false, false) => Presence::Unknown,
    })
}

pub async fn is_standby(db: impl PgExecutor<'_>) -> Result<bool> {
    Ok(query_scalar("SELECT pg_is_in_recovery()").fetch_one(db).await?)
}

pub async fn graph_info(db: impl PgExecutor<'_>, id: GraphId) -> Result<GraphInfo> {
    let row = query_scalar("SELECT record FROM triloop_graphs WHERE id = $1").bind(id.to_string()).fetch_optional(db);
    unsealed(row.await?)?.ok_or(StoreError::NoGraph(id))
}

pub async fn clearance(db: impl PgExecutor<'_>, id: GraphId) -> Result<Metres> {
    let row = query_scalar("SELECT clearance FROM triloop_graphs WHERE id = $1").bind(id.to_string());
    row.fetch_optional(db).await?.map(Metres).ok_or(StoreError::NoGraph(id))
}

pub async fn raise_clearance(db: impl PgExecutor<'_>, id: GraphId, clearance: Metres) -> Result<()> {
    let sql = "UPDATE triloop_graphs SET clearance = greatest(clearance, $2) WHERE id = $1";
    Ok(query(sql).bind(id.to_string()).bind(clearance.0).execute(db).await.map(drop)?)
}

pub async fn graph(db: impl PgExecutor<'_>, id: GraphId) -> Result<SealedGraph> {
    let row = query_as("SELECT record, parts FROM triloop_graphs WHERE id = $1").bind(id.to_string());
    let (info, parts): (Vec<u8>, Vec<u8>) = row.fetch_optional(db).await?.ok_or(StoreError::NoGraph(id))?;
    Ok(SealedGraph { info: record::unseal(&info)?, parts })
}

pub async fn graphs(db: impl PgExecutor<'_>, after: Option<GraphId>, count: usize) -> Result<Vec<GraphInfo>> {
    let sql = "SELECT record FROM triloop_graphs WHERE id > coalesce($1, '') ORDER BY id LIMIT $2";
    let rows = query_scalar(sql).bind(after.map(String::from)).bind(count as i64);
    rows.fetch_all(db).await?.iter().map(|row: &Vec<u8>| record::unseal(row)).collect()
}

/// Whether it was added, which it is unless it is there. It must come before any lock: see [`allow_upload`].
pub async fn upload_graph(transaction: &mut PgConnection, graph: &SealedGraph) -> Result<bool> {
    allow_upload(transaction, graph.parts.len()).await?;
    let sql = "WITH added AS (INSERT INTO triloop_graphs (id, size_bytes, record, parts)
                              VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING RETURNING id)
               SELECT EXISTS (SELECT FROM added), set_config('idle_in_transaction_session_timeout', $5, true)";
    let insert = query_scalar(sql).bind(graph.info.id.to_string()).bind(graph.info.bytes as i64);
    let insert = insert.bind(record::seal(&graph.info)).bind(&graph.parts);
    Ok(insert.bind(IDLE_IN_TRANSACTION).fetch_one(transaction).await?)
}

/// Its jobs go with it.
pub async fn delete_graph(transaction: &mut PgConnection, id: GraphId) -> Result<()> {
    let deleted = query("DELETE FROM triloop_graphs WHERE id = $1").bind(id.to_string()).execute(transaction).await?;
    if deleted.rows_affected() == 0 { Err(StoreError::NoGraph(id)) } else { Ok(()) }
}

/// For a graph that only caches hold.
pub async fn record_deletion(transaction: &mut PgConnection, id: GraphId) -> Result<()> {
    let sql = "INSERT INTO triloop_deleted_graphs VALUES ($1) ON CONFLICT DO NOTHING";
    query(sql).bind(id.to_string()).execute(transaction).await?;
    Ok(())
}

/// PostgreSQL takes a session for idle until the whole of a statement has arrived. So the bound on that is lifted here,
/// while the transaction holds no lock, and the statement that carries the bytes sets it again.
async fn allow_upload(transaction: &mut PgConnection, bytes: usize) -> Result<()> {
    let sql = "SELECT set_config('idle_in_transaction_session_timeout', $1, true)";
    query(sql).bind(format!("{}s", transfer_time(bytes as u64).as_secs())).execute(transaction).await?;
    Ok(())
}

fn unsealed<T: DeserializeOwned>(row: Option<Vec<u8>>) -> Result<Option<T>> {
    row.map(|row| record::unseal(&row)).transpose()
}

fn unix_seconds(time: SystemTime) -> f64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64()
}
