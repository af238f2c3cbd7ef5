//! The statements that read and write PostgreSQL's tables.

use std::time::{SystemTime, UNIX_EPOCH};

use serde::de::DeserializeOwned;
use sqlx::{PgConnection, PgExecutor, query, query_as, query_scalar};

use crate::graph::GraphId;
use crate::store::{CacheKey, GraphInfo, Job, JobId, Phase, Result, SealedGraph, StoreError, Usage, record};

/// Makes replicas take turns at whatever the quota bounds, until the transaction ends. It comes before any row's lock.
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

/// The record of a job's floor, which is empty once the job has ended.
pub async fn floor(db: impl PgExecutor<'_>, id: JobId) -> Result<Vec<u8>> {
    let sql = "SELECT coalesce(floor, '') FROM triloop_jobs WHERE id = $1";
    query_scalar(sql).bind(id.to_string()).fetch_optional(db).await?.ok_or(StoreError::NoJob(id))
}

pub async fn insert_job(transaction: &mut PgConnection, job: &Job, floor: &[u8]) -> Result<()> {
    let sql = "INSERT INTO triloop_jobs (id, cache_key, state, record, floor) VALUES ($1, $2, $3, $4, $5)";
    let insert = query(sql).bind(job.id.to_string()).bind(job.key.0).bind(job.phase().name());
    insert.bind(record::seal(job)).bind(floor).execute(transaction).await?;
    Ok(())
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

pub async fn graph_info(db: impl PgExecutor<'_>, id: GraphId) -> Result<GraphInfo> {
    let row = query_scalar("SELECT record FROM triloop_graphs WHERE id = $1").bind(id.to_string()).fetch_optional(db);
    unsealed(row.await?)?.ok_or(StoreError::NoGraph(id))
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

pub async fn insert_graph(transaction: &mut PgConnection, graph: &SealedGraph) -> Result<()> {
    let sql = "INSERT INTO triloop_graphs (id, size_bytes, record, parts) VALUES ($1, $2, $3, $4)";
    let insert = query(sql).bind(graph.info.id.to_string()).bind(graph.info.bytes as i64);
    insert.bind(record::seal(&graph.info)).bind(&graph.parts).execute(transaction).await?;
    Ok(())
}

/// Its jobs go with it.
pub async fn delete_graph(transaction: &mut PgConnection, id: GraphId) -> Result<()> {
    let deleted = query("DELETE FROM triloop_graphs WHERE id = $1").bind(id.to_string()).execute(transaction).await?;
    if deleted.rows_affected() == 0 { Err(StoreError::NoGraph(id)) } else { Ok(()) }
}

fn unsealed<T: DeserializeOwned>(row: Option<Vec<u8>>) -> Result<Option<T>> {
    row.map(|row| record::unseal(&row)).transpose()
}

fn unix_seconds(time: SystemTime) -> f64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64()
}
