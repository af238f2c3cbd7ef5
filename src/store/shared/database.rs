//! The connection to PostgreSQL, which comes and goes.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use sqlx::migrate::MigrateError;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, PgConnection, PgPool, Postgres, Transaction};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_util::task::AbortOnDropHandle;

use super::queue;
use crate::store::{Result, StoreError};

/// The time for a query of small records, and for one that carries a floor or a graph.
pub const BRIEF: Duration = Duration::from_secs(5);
pub const LONG: Duration = Duration::from_secs(60);
const PING_PAUSE: Duration = Duration::from_millis(500);
const MAX_CONNECTIONS: u32 = 8;

/// Where the database is. It may hold a password, so it never prints.
#[derive(Clone)]
pub struct DatabaseUrl(pub String);

pub struct Database {
    pub pool: PgPool,
    /// Whether the database is migrated, and answered the last ping.
    is_up: watch::Receiver<bool>,
    _monitor: AbortOnDropHandle<()>,
}

impl Database {
    /// A database that is away is no error, since cached graphs still plan: it is migrated when it comes.
    pub async fn connect(url: &DatabaseUrl) -> Result<Self> {
        // The parser's own message could quote the password.
        let options = PgConnectOptions::from_str(url.0.trim()).ok().filter(|_| url.0.trim().starts_with("postgres"));
        let malformed = || StoreError::Broken("the database's URL is not postgres://USER:PASSWORD@HOST/NAME".into());
        let options = options.ok_or_else(malformed)?.disable_statement_logging();
        let pool = pool(options.clone(), MAX_CONNECTIONS);
        let is_migrated = match migrate(&options, &pool).await {
            Err(error @ StoreError::Away(_)) => {
                tracing::warn!(%error, "starting without the database");
                false
            }
            other => other.map(|()| true)?,
        };
        let (sender, is_up) = watch::channel(is_migrated);
        let monitor = AbortOnDropHandle::new(tokio::spawn(monitor(options, pool.clone(), sender)));
        Ok(Self { pool, is_up, _monitor: monitor })
    }

    /// Connections for which calls do not compete.
    pub fn separate_pool(&self, connections: u32) -> PgPool {
        pool((*self.pool.connect_options()).clone(), connections)
    }

    pub async fn wait_until_up(&self) {
        // The sender lives as long as `self`.
        let _ = self.is_up.clone().wait_for(|&is_up| is_up).await;
    }

    /// Fails at once while the database is known to be away, and as soon as it is found to be.
    pub async fn ask<T>(&self, limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
        let mut is_up = self.is_up.clone();
        tokio::select! {
            biased;
            _ = is_up.wait_for(|&is_up| !is_up) => Err(StoreError::Away("it does not answer pings".into())),
            answer = within(limit, work) => answer,
        }
    }

    pub async fn begin(&self) -> Result<Transaction<'static, Postgres>> {
        // A replica that freezes or is cut off must not hold its locks against the others.
        Ok(self.pool.begin_with("BEGIN; SET LOCAL idle_in_transaction_session_timeout = '10s'").await?)
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("DatabaseUrl(..)")
    }
}

fn pool(options: PgConnectOptions, connections: u32) -> PgPool {
    PgPoolOptions::new().max_connections(connections).acquire_timeout(BRIEF).connect_lazy_with(options)
}

async fn within<T>(limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    timeout(limit, work).await.unwrap_or_else(|_| Err(StoreError::Away(format!("no answer within {limit:?}"))))
}

/// Each migration is a transaction, and replicas that start together take turns under one lock.
async fn migrate(options: &PgConnectOptions, pool: &PgPool) -> Result<()> {
    const TURN: &str = "SELECT pg_advisory_lock(hashtext('triloop migrations'))";
    // The lock ends with this connection, however the work ends.
    let mut connection = within(BRIEF, async { Ok(options.connect().await?) }).await?;
    sqlx::query(TURN).execute(&mut connection).await?;
    let mut migrator = sqlx::migrate!("migrations/postgres");
    migrator.dangerous_set_table_name("triloop_migrations");
    migrator.run_direct(None, &mut connection, false).await.map_err(|error| match error {
        MigrateError::VersionMissing(version) => StoreError::Newer(format!("the database, in format {version},")),
        MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error.into(),
        other => StoreError::Broken(other.to_string()),
    })?;
    queue::migrate(pool).await?;
    Ok(connection.close().await?)
}

/// Pings on a connection of its own, so that a busy pool is not mistaken for an outage.
async fn monitor(options: PgConnectOptions, pool: PgPool, is_up: watch::Sender<bool>) {
    let (mut is_migrated, mut connection, mut last_error) = (*is_up.borrow(), None, None);
    loop {
        sleep(PING_PAUSE).await;
        let mut answer = within(BRIEF, ping(&options, &mut connection)).await;
        if answer.is_ok() && !is_migrated {
            answer = migrate(&options, &pool).await;
            is_migrated = answer.is_ok();
        }
        let was_up = is_up.send_replace(answer.is_ok());
        match &answer {
            Ok(()) if !was_up => tracing::info!("the database answers"),
            Err(error) if last_error.as_ref() != Some(error) => tracing::warn!(%error, "the database cannot be used"),
            _ => {}
        }
        last_error = answer.err();
    }
}

async fn ping(options: &PgConnectOptions, kept: &mut Option<PgConnection>) -> Result<()> {
    if let Some(mut connection) = kept.take()
        && connection.ping().await.is_ok()
    {
        *kept = Some(connection);
    } else {
        *kept = Some(options.connect().await?);
    }
    Ok(())
}
