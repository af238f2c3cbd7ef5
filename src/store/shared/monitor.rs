//! Watching the database on a connection of its own, so that a busy pool is not mistaken for an outage.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sqlx::{ConnectOptions, Connection, PgConnection};
use tokio::sync::watch;
use tokio::time::sleep;
use tokio_util::task::AbortOnDropHandle;

use super::pool::{self, Access, BRIEF, LONG, Status, TablesId, within};
use super::schema;
use super::url::{DatabaseUrl, Target};
use crate::store::{Result, StoreError};

const PING_PAUSE: Duration = Duration::from_millis(500);
/// A new session may find what an old one never does: another server under the same name, or a read-only default.
const RENEWAL: Duration = Duration::from_secs(5);

struct Monitor {
    url: DatabaseUrl,
    target: Arc<Target>,
    /// Why the certificates' files could last not be taken up, so that each cause is logged once.
    renewal_fault: Option<StoreError>,
    /// With the time at which a new one was last tried.
    session: Option<(PgConnection, Instant)>,
    /// Those that this process last migrated.
    tables: Option<TablesId>,
    epoch: u64,
}

/// What one session finds.
struct Found {
    access: Access,
    tables: Option<TablesId>,
}

/// A database that is away is no error, since cached graphs still plan: it is migrated when it comes.
pub async fn start(url: DatabaseUrl) -> Result<(watch::Receiver<Status>, AbortOnDropHandle<()>)> {
    let target = Arc::new(url.target()?);
    let mut monitor = Monitor { url, target, renewal_fault: None, session: None, tables: None, epoch: 0 };
    let first = monitor.look().await;
    match &first.access {
        Err(error @ StoreError::Away(_)) => tracing::warn!(%error, "starting without the database"),
        Err(error) => return Err(error.clone()),
        Ok(_) => {}
    }
    let (sender, status) = watch::channel(first);
    Ok((status, AbortOnDropHandle::new(tokio::spawn(monitor.run(sender)))))
}

impl Monitor {
    async fn run(mut self, status: watch::Sender<Status>) {
        loop {
            sleep(PING_PAUSE).await;
            let now = self.look().await;
            if now.access != status.borrow().access {
                match &now.access {
                    Ok(Access::ReadWrite) => tracing::info!("the database answers"),
                    Ok(Access::ReadOnly) => tracing::warn!("the database is read-only"),
                    Err(error @ StoreError::Away(_)) => tracing::warn!(%error, "the database cannot be used"),
                    Err(error) => tracing::error!(%error, "the database cannot be used"),
                }
            }
            status.send_if_modified(|before| std::mem::replace(before, now.clone()) != now);
        }
    }

    async fn look(&mut self) -> Status {
        let access = match self.ping().await {
            Ok(found) if found.tables.is_some() && found.tables == self.tables => Ok(found.access),
            Ok(Found { access: Access::ReadOnly, .. }) => Err(pool::read_only()),
            Ok(_) => self.migrate().await.map(|()| Access::ReadWrite),
            Err(error) => Err(error),
        };
        // Until an operator has mended it, nothing can be stored, whatever it is.
        let access = access.map_err(|error| match error {
            StoreError::Broken(cause) => StoreError::Misconfigured(cause),
            other => other,
        });
        Status { epoch: self.epoch, access, target: self.target.clone(), tables: self.tables.clone() }
    }

    async fn migrate(&mut self) -> Result<()> {
        let tables = within(LONG, schema::prepare(&self.target.options)).await?;
        if self.tables.replace(tables).is_some() {
            tracing::warn!("the database was emptied, restored or replaced, and has been migrated again");
            // The statements that they have prepared are those of other tables.
            self.epoch += 1;
        }
        Ok(())
    }

    async fn ping(&mut self) -> Result<Found> {
        let Some((mut kept, tried)) = self.session.take() else { return self.connect().await };
        let Ok(found) = within(BRIEF, inspect(&mut kept)).await else {
            tracing::warn!("the connection to the database was lost, so all are made anew");
            self.epoch += 1;
            return self.connect().await;
        };
        let is_due = found.access == Access::ReadOnly || tried.elapsed() > RENEWAL;
        if is_due && let Ok(found) = self.connect().await {
            let _ = within(BRIEF, async { Ok(kept.close().await?) }).await;
            return Ok(found);
        }
        // A server that takes no more sessions still serves those that it has.
        self.session = Some((kept, if is_due { Instant::now() } else { tried }));
        Ok(found)
    }

    /// Certificates that have changed on the disk replace the old ones once a session has been opened with them. Until
    /// then the old ones serve, since a certificate and its key are not written in the same instant.
    async fn connect(&mut self) -> Result<Found> {
        let fault = match self.url.target() {
            Ok(target) if target == *self.target => None,
            Ok(target) => match self.open(Arc::new(target)).await {
                Ok(found) => {
                    tracing::info!("took up the database's renewed certificates");
                    return Ok(found);
                }
                Err(error) => Some(error),
            },
            Err(error) => Some(error),
        };
        if let Some(error) = fault.as_ref().filter(|_| fault != self.renewal_fault) {
            tracing::warn!(%error, "the database's certificates have changed, but cannot be used yet");
        }
        self.renewal_fault = fault;
        self.open(self.target.clone()).await
    }

    async fn open(&mut self, target: Arc<Target>) -> Result<Found> {
        let connect = async {
            let mut connection = target.options.connect().await?;
            Ok((inspect(&mut connection).await?, connection))
        };
        let (found, connection) = within(BRIEF, connect).await?;
        (self.session, self.target) = (Some((connection, Instant::now())), target);
        Ok(found)
    }
}

async fn inspect(connection: &mut PgConnection) -> Result<Found> {
    Ok(Found { access: pool::access(connection).await?, tables: schema::tables(connection).await? })
}
