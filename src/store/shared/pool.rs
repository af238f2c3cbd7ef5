//! Connections to a database that comes and goes. No use of one waits for ever.
//!
//! After a failover the old connections are silent, or lead to a server that takes no writes. So each is tried before
//! it is used, and all are given up at once when the monitor loses its own.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{Connection, PgConnection, PgPool, Postgres, Row, Transaction};
use tokio::sync::watch;
use tokio::time::timeout;

use super::url::Target;
use crate::store::{Result, StoreError};

/// The time for a query of small records, and for one that may wait for a lock.
pub const BRIEF: Duration = Duration::from_secs(5);
pub const LONG: Duration = Duration::from_secs(60);
/// A replica that freezes or is cut off must not hold its locks against the others.
pub const IDLE_IN_TRANSACTION: &str = "10s";
/// In bytes a second: the slowest link over which a floor or a graph still gets through.
const SLOWEST_LINK: u64 = 16 << 10;
/// The time for a pooled connection to show that it lives, after which another is taken.
const TRIAL: Duration = Duration::from_secs(2);
/// A pooler in front of the database has few sessions to give, so those that a burst opened go back soon.
const IDLE: Duration = Duration::from_secs(60);

/// What the monitor last found.
#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    /// Rises whenever the connections made so far are not to be trusted.
    pub epoch: u64,
    pub access: Result<Access>,
    /// What new connections are made with.
    pub target: Arc<Target>,
    /// None until the database has been migrated.
    pub tables: Option<TablesId>,
}

/// Tells the tables from those that were made in their place, after the database was emptied or restored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TablesId(pub String);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    ReadOnly,
    ReadWrite,
}

pub struct Pool {
    size: u32,
    status: watch::Receiver<Status>,
    connections: Mutex<Connections>,
}

struct Connections {
    pool: PgPool,
    epoch: u64,
    target: Arc<Target>,
}

impl Pool {
    pub fn new(size: u32, status: watch::Receiver<Status>) -> Self {
        let connections = Mutex::new(Connections::new(size, &status.borrow()));
        Self { size, status, connections }
    }

    /// Other connections to the same database, for which the users of these do not compete.
    pub fn separate(&self, size: u32) -> Self {
        Self::new(size, self.status.clone())
    }

    /// Those of this epoch, for one piece of work under [`Self::ask`].
    pub fn current(&self) -> PgPool {
        let mut connections = self.connections.lock().unwrap();
        let status = self.status.borrow();
        if connections.epoch < status.epoch {
            *connections = Connections::new(self.size, &status);
        } else if connections.target != status.target {
            connections.pool.set_connect_options(status.target.options.clone());
            connections.target = status.target.clone();
        }
        connections.pool.clone()
    }

    pub async fn begin(&self) -> Result<Transaction<'static, Postgres>> {
        Ok(self.current().begin_with(sqlx::AssertSqlSafe(format!("BEGIN; {}", bound_idle_locks()))).await?)
    }

    /// Fails at once while the database is known to be unusable, and as soon as it is found to be.
    pub async fn ask<T>(&self, limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
        tokio::select! {
            biased;
            error = self.lost() => Err(error),
            answer = within(limit, work) => answer,
        }
    }

    /// Waits until this epoch has ended, or the database is unusable.
    pub fn lost(&self) -> impl Future<Output = StoreError> + use<> {
        let (mut status, epoch) = (self.status.clone(), self.status.borrow().epoch);
        async move {
            let lost = status.wait_for(|now| now.epoch != epoch || now.access.is_err()).await;
            let cause = lost.ok().and_then(|now| now.access.clone().err());
            cause.unwrap_or_else(|| StoreError::Away("its connections were lost".into()))
        }
    }

    /// Waits until the tables are no longer those of now.
    pub fn tables_replaced(&self) -> impl Future<Output = ()> + use<> {
        let (mut status, tables) = (self.status.clone(), self.status.borrow().tables.clone());
        async move {
            if status.wait_for(|now| now.tables != tables).await.is_err() {
                std::future::pending().await
            }
        }
    }

    pub fn check_writable(&self) -> Result<()> {
        match self.status.borrow().access.clone()? {
            Access::ReadWrite => Ok(()),
            Access::ReadOnly => Err(read_only()),
        }
    }

    pub async fn wait_until_writable(&self) {
        if self.status.clone().wait_for(|now| now.access == Ok(Access::ReadWrite)).await.is_err() {
            std::future::pending().await
        }
    }
}

impl Connections {
    fn new(size: u32, status: &Status) -> Self {
        Self { pool: lazy_pool(&status.target.options, size), epoch: status.epoch, target: status.target.clone() }
    }
}

/// The time for a query that carries a floor or a graph of this size.
pub fn transfer_time(bytes: u64) -> Duration {
    LONG + Duration::from_secs(bytes / SLOWEST_LINK)
}

pub fn bound_idle_locks() -> String {
    format!("SET LOCAL idle_in_transaction_session_timeout = '{IDLE_IN_TRANSACTION}'")
}

pub async fn within<T>(limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    timeout(limit, work).await.unwrap_or_else(|_| Err(StoreError::Away(format!("no answer within {limit:?}"))))
}

/// It is a matter of the session: one that began read-only may stay so after the database has changed.
pub async fn access(connection: &mut PgConnection) -> sqlx::Result<Access> {
    let row = sqlx::Executor::fetch_one(connection, sqlx::raw_sql("SHOW transaction_read_only")).await?;
    Ok(if row.try_get::<&str, _>(0)? == "on" { Access::ReadOnly } else { Access::ReadWrite })
}

pub fn read_only() -> StoreError {
    StoreError::Away("it is read-only".into())
}

fn lazy_pool(options: &PgConnectOptions, size: u32) -> PgPool {
    let silent = |_| sqlx::Error::Io(std::io::ErrorKind::TimedOut.into());
    PgPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(BRIEF)
        .idle_timeout(IDLE)
        // sqlx's own pings have no time limit, so a silent connection would keep its place in the pool.
        .test_before_acquire(false)
        .before_acquire(move |connection, _| {
            Box::pin(async move { Ok(timeout(TRIAL, access(connection)).await.map_err(silent)?? == Access::ReadWrite) })
        })
        .after_release(move |connection, _| {
            Box::pin(async move { timeout(TRIAL, connection.ping()).await.map_err(silent)?.map(|()| true) })
        })
        .connect_lazy_with(options.clone())
}
