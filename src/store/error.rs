//! Why a store did not do what it was asked.

use std::path::PathBuf;

use super::JobId;
use crate::graph::GraphId;

pub type Result<T, E = StoreError> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StoreError {
    #[error("graph_id: there is no graph {0}; EmbedWorkspace makes one, and ListGraphs names those that exist")]
    NoGraph(GraphId),
    #[error("job_id: there is no job {0}; ListJobs names those that exist")]
    NoJob(JobId),
    #[error("the queue is at its limit of {limit} jobs; try again later, or raise --max-queued-jobs")]
    QueueFull { limit: u64 },
    #[error(
        "the store has no room for another graph: it holds {used} of {limit} bytes; delete graphs that are no longer \
         needed, or raise --max-store-mb"
    )]
    Full { used: u64, limit: u64 },
    /// It may pass. The cause is for the log, not for callers.
    #[error("the database is away: {0}")]
    Away(String),
    #[error("a stored record is damaged: {0}")]
    Damaged(String),
    #[error("{0} was written by a newer version of triloop, and is left untouched; run that version or a later one")]
    Newer(String),
    #[error("{} is in use by another process; connect to that one, or choose another --data-dir", .0.display())]
    InUse(PathBuf),
    #[error("the store failed: {0}")]
    Broken(String),
}

impl From<std::io::Error> for StoreError {
    fn from(error: std::io::Error) -> Self {
        Self::Broken(error.to_string())
    }
}

impl From<sled::Error> for StoreError {
    fn from(error: sled::Error) -> Self {
        match error {
            sled::Error::Corruption { .. } => Self::Damaged(error.to_string()),
            _ => Self::Broken(error.to_string()),
        }
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        // Classes of SQLSTATE that pass: a lost connection, a read-only standby, a deadlock, a lack of resources, and
        // a server that is starting or stopping.
        const PASSING: [&str; 5] = ["08", "25", "40", "53", "57"];
        let will_pass = match &error {
            sqlx::Error::Database(error) => {
                error.code().is_some_and(|code| PASSING.iter().any(|class| code.starts_with(class)))
            }
            // This is how a certificate that is not trusted is reported.
            sqlx::Error::Io(error) => error.kind() != std::io::ErrorKind::InvalidData,
            sqlx::Error::Protocol(_) | sqlx::Error::PoolTimedOut => true,
            _ => false,
        };
        if will_pass { Self::Away(error.to_string()) } else { Self::Broken(error.to_string()) }
    }
}
