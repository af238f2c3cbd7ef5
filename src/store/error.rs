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
    /// It lasts until an operator mends it. The cause is for the log, not for callers.
    #[error("the database cannot be used as it is set up: {0}")]
    Misconfigured(String),
    #[error("a stored record is damaged: {0}")]
    Damaged(String),
    #[error("{0} was written by a newer version of triloop, and is left untouched; run that version or a later one")]
    Newer(String),
    #[error("{} is in use by another process; connect to that one, or choose another --data-dir", .0.display())]
    InUse(PathBuf),
    #[error("the store failed: {0}")]
    Broken(String),
}

/// Words of rustls, and what they mean. libpq takes most of these certificates, and PostgreSQL's manual makes them.
const SERVER_CERTIFICATE: [(&str, &str); 4] = [
    (
        "UnsupportedCertVersion",
        "the server's certificate is of X.509 version 1, which cannot be used in any sslmode but disable; sign it again \
         with `openssl x509 -req -extfile FILE`, where the file says subjectAltName=DNS:HOST",
    ),
    (
        "CaUsedAsEndEntity",
        "the server's certificate is marked as an authority's; make it again with `openssl req -x509 -addext \
         basicConstraints=critical,CA:FALSE -addext subjectAltName=DNS:HOST`",
    ),
    (
        "not valid for",
        "the host's name is not in the subjectAltName of the server's certificate, and its common name does not count; \
         make it again with subjectAltName=DNS:HOST, or use sslmode=verify-ca",
    ),
    ("UnknownIssuer", "no trusted authority signed the server's certificate; name its authority's in sslrootcert"),
];
const CLIENT_CERTIFICATE: [(&str, &str); 2] = [
    (
        "UnsupportedCertVersion",
        "sslcert is of X.509 version 1, which cannot be used; sign it again with `openssl x509 -req -extfile FILE`, \
         where the file says extendedKeyUsage=clientAuth",
    ),
    ("KeyMismatch", "sslkey is not the key of sslcert"),
];

impl StoreError {
    /// Whether the same call may yet succeed, with no change on this replica.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Away(_) | Self::Misconfigured(_))
    }

    /// Judges an answer of PostgreSQL, or of a pooler in front of it, by its SQLSTATE.
    pub(super) fn of_sqlstate(code: &str, message: String) -> Self {
        // A lost connection, a read-only standby, a deadlock, a lack of resources, a server that starts or stops,
        // and a table that is gone, which the next migration makes again.
        const PASSING: [&str; 6] = ["08", "25", "40", "53", "57", "42P01"];
        // A login that is refused, no such database, no such schema, a lack of rights.
        const LASTING: [&str; 4] = ["28", "3D", "3F", "42501"];
        // A prepared statement is there twice, or not at all.
        const SESSION_CHANGED: [&str; 2] = ["42P05", "26000"];
        // PgBouncer gives every error the code of a lost connection, so only its words tell those that last.
        const POOLER_REFUSALS: [&str; 8] = [
            "unsupported startup parameter",
            "authentication failed",
            "no such database",
            "no such user",
            "not allowed",
            "login rejected",
            "SSL required",
            "wrong password type",
        ];
        let is_among = |classes: &[&str]| classes.iter().any(|class| code.starts_with(class));
        if is_among(&SESSION_CHANGED) {
            Self::Misconfigured(format!("{message}; a pooler must keep sessions, as with pool_mode = session"))
        } else if is_among(&LASTING) || code == "08P01" && POOLER_REFUSALS.iter().any(|it| message.contains(it)) {
            Self::Misconfigured(message)
        } else if is_among(&PASSING) {
            Self::Away(message)
        } else {
            Self::Broken(message)
        }
    }
}

impl From<std::io::Error> for StoreError {
    fn from(error: std::io::Error) -> Self {
        Self::Broken(error.to_string())
    }
}

impl From<sled::Error> for StoreError {
    fn from(error: sled::Error) -> Self {
        Self::Broken(error.to_string())
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        use std::io::ErrorKind::{InvalidData, PermissionDenied};
        let message = error.to_string();
        match &error {
            sqlx::Error::Database(answer) => Self::of_sqlstate(&answer.code().unwrap_or_default(), message),
            // The first is how a certificate that is not trusted is reported.
            sqlx::Error::Io(cause) if matches!(cause.kind(), InvalidData | PermissionDenied) => {
                Self::Misconfigured(with_remedy(message, &SERVER_CERTIFICATE))
            }
            // An `E` begins the error of a PostgreSQL that is too busy to start a session.
            sqlx::Error::Protocol(cause) if cause.contains("SSLRequest") && !cause.contains("0x45") => {
                Self::Misconfigured(format!("what answers on its port is not PostgreSQL ({message})"))
            }
            sqlx::Error::Tls(_) => Self::Misconfigured(with_remedy(message, &CLIENT_CERTIFICATE)),
            sqlx::Error::Configuration(_) => Self::Misconfigured(message),
            sqlx::Error::Io(_) | sqlx::Error::Protocol(_) | sqlx::Error::PoolTimedOut => Self::Away(message),
            _ => Self::Broken(message),
        }
    }
}

fn with_remedy(message: String, remedies: &[(&str, &str)]) -> String {
    let remedy = remedies.iter().find(|(words, _)| message.contains(words));
    remedy.map(|(_, remedy)| format!("{remedy} ({message})")).unwrap_or(message)
}
