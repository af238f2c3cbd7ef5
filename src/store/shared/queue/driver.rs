//! How graphile_worker reaches the database. Its own driver sets no time limits and keeps one pool for ever, so a
//! connection that fell silent would stop a worker for good.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use graphile_worker::{
    BoxFuture, Database, DatabaseDriver, DbError, DbExecutor, DbParams, DbRow, DbTransaction, NotificationStream,
    TransactionDriver,
};

use crate::store::StoreError;
use crate::store::shared::pool::{BRIEF, Pool, bound_idle_locks};

/// They serve the worker's slot, its heartbeat and its sweep. One more listens for new entries.
const CONNECTIONS: u32 = 2;

type Answer<'a, T> = BoxFuture<'a, Result<T, DbError>>;

#[derive(Clone)]
pub struct Driver {
    queries: Arc<Pool>,
    /// Apart, because sqlx lets a listener that is dropped wait on its connection without a time limit.
    listening: Arc<Pool>,
}

struct Transaction {
    inner: DbTransaction,
    pool: Arc<Pool>,
}

impl Driver {
    /// With connections of its own: were its heartbeat to wait behind calls, a busy replica would be taken for dead.
    pub fn new(pool: &Pool) -> Self {
        Self { queries: Arc::new(pool.separate(CONNECTIONS)), listening: Arc::new(pool.separate(1)) }
    }

    fn database(&self) -> Database {
        self.queries.current().into()
    }
}

impl DbExecutor for Driver {
    fn execute<'a>(&'a self, sql: &'a str, params: DbParams) -> Answer<'a, u64> {
        Box::pin(async move { bounded(&self.queries, self.database().execute(sql, params)).await })
    }

    fn fetch_all<'a>(&'a self, sql: &'a str, params: DbParams) -> Answer<'a, Vec<DbRow>> {
        Box::pin(async move { bounded(&self.queries, self.database().fetch_all(sql, params)).await })
    }
}

impl DatabaseDriver for Driver {
    fn as_any(&self) -> &dyn Any {
        self
    }

    fn begin(&self) -> Answer<'_, DbTransaction> {
        Box::pin(async move {
            let inner = bounded(&self.queries, self.database().begin()).await?;
            let transaction = Transaction { inner, pool: self.queries.clone() };
            transaction.execute(&bound_idle_locks(), DbParams::new()).await?;
            Ok(DbTransaction::new(Box::new(transaction)))
        })
    }

    /// It listens anew in each epoch. In between, the worker finds entries by polling.
    fn listen<'a>(&'a self, channel: &'a str) -> Answer<'a, Option<NotificationStream>> {
        let (pool, channel) = (self.listening.clone(), channel.to_owned());
        let epochs = stream::repeat((pool, channel)).then(async |(pool, channel)| {
            pool.wait_until_writable().await;
            let (lost, database) = (pool.lost(), Database::from(pool.current()));
            let heard = stream::iter(bounded(&pool, database.listen(&channel)).await.ok().flatten()).flatten();
            let until_broken = heard.take_while(|notification| std::future::ready(notification.is_ok()));
            until_broken.chain(stream::pending()).take_until(lost)
        });
        Box::pin(async move { Ok(Some(Box::pin(epochs.flatten()) as NotificationStream)) })
    }
}

impl DbExecutor for Transaction {
    fn execute<'a>(&'a self, sql: &'a str, params: DbParams) -> Answer<'a, u64> {
        Box::pin(bounded(&self.pool, self.inner.execute(sql, params)))
    }

    fn fetch_all<'a>(&'a self, sql: &'a str, params: DbParams) -> Answer<'a, Vec<DbRow>> {
        Box::pin(bounded(&self.pool, self.inner.fetch_all(sql, params)))
    }
}

impl TransactionDriver for Transaction {
    fn commit(self: Box<Self>) -> Answer<'static, ()> {
        Box::pin(async move { bounded(&self.pool, self.inner.commit()).await })
    }
}

impl fmt::Debug for Driver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Driver")
    }
}

async fn bounded<T>(pool: &Pool, work: impl Future<Output = Result<T, DbError>>) -> Result<T, DbError> {
    let answer = pool.ask(BRIEF, async { Ok(work.await) }).await;
    answer.unwrap_or_else(|error: StoreError| Err(DbError::new(error.to_string())))
}
