//! Bringing the database's tables up to date, and making sure that this role can use them.

use sqlx::migrate::MigrateError;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, Executor, PgConnection, Row, raw_sql};

use super::pool::{BRIEF, TablesId};
use super::queue;
use crate::store::{Result, StoreError};

/// Replicas that start together take turns under one lock, which a replica that is cut off loses.
const TAKE_TURN: &str = "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '60s';
                         SELECT pg_advisory_xact_lock(hashtext('triloop migrations'))";

/// Each migration is a transaction.
pub async fn prepare(options: &PgConnectOptions) -> Result<TablesId> {
    // The lock ends with this connection, however the work ends.
    let mut turn = options.connect().await?;
    turn.execute(raw_sql(TAKE_TURN)).await?;
    let pool = PgPoolOptions::new().max_connections(2).acquire_timeout(BRIEF).connect_lazy_with(options.clone());
    let mut connection = options.connect().await?;
    check_rights(&mut connection).await?;
    migrate(&mut connection).await?;
    queue::migrate(&pool).await?;
    pool.close().await;
    let tables = tables(&mut connection).await?;
    connection.close().await?;
    turn.execute(raw_sql("COMMIT")).await?;
    turn.close().await?;
    let partial = "only some of its tables triloop_* are there; restore the others, or drop them all";
    tables.ok_or_else(|| StoreError::Misconfigured(partial.into()))
}

/// None if any is missing, or is closed to this role.
pub async fn tables(connection: &mut PgConnection) -> Result<Option<TablesId>> {
    let sql = format!(
        "SELECT concat_ws(' ', extract(epoch FROM min(installed_on)), '{}'::regnamespace::oid,
                          'triloop_graphs'::regclass::oid, 'triloop_jobs'::regclass::oid,
                          'triloop_deleted_graphs'::regclass::oid)
         FROM triloop_migrations",
        queue::SCHEMA
    );
    let is_lack = |code: &str| code.starts_with("42") || code.starts_with("3F");
    match connection.fetch_one(raw_sql(sqlx::AssertSqlSafe(sql))).await {
        Ok(row) => Ok(Some(TablesId(row.try_get(0)?))),
        Err(sqlx::Error::Database(answer)) if answer.code().is_some_and(|code| is_lack(&code)) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

async fn migrate(connection: &mut PgConnection) -> Result<()> {
    let mut migrator = sqlx::migrate!("migrations/postgres");
    migrator.dangerous_set_table_name("triloop_migrations");
    migrator.set_locking(false);
    migrator.run_direct(None, connection, false).await.map_err(|error| match error {
        MigrateError::VersionMissing(version) => StoreError::Newer(format!("the database, in format {version},")),
        MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error.into(),
        other => StoreError::Broken(other.to_string()),
    })
}

/// The queue's tables have row-level security, so a role that does not own them sees no rows, whatever it was granted.
async fn check_rights(connection: &mut PgConnection) -> Result<()> {
    let sql = "SELECT quote_ident(current_user), format('%I.%I', nspname, relname), relowner::regrole::text
               FROM pg_class class JOIN pg_namespace space ON space.oid = relnamespace
               WHERE relkind = 'r'
                 AND (nspname = $1 OR relname IN ('triloop_graphs', 'triloop_jobs', 'triloop_deleted_graphs')
                                      AND pg_table_is_visible(class.oid))
                 AND (row_security_active(class.oid) AND NOT EXISTS (SELECT FROM pg_policy WHERE polrelid = class.oid)
                      OR NOT has_table_privilege(class.oid, 'SELECT') OR NOT has_table_privilege(class.oid, 'INSERT')
                      OR NOT has_table_privilege(class.oid, 'UPDATE') OR NOT has_table_privilege(class.oid, 'DELETE'))
               ORDER BY nspname, relname LIMIT 1";
    let barred: Option<(String, String, String)> =
        sqlx::query_as(sql).bind(queue::SCHEMA).fetch_optional(connection).await?;
    let Some((role, table, owner)) = barred else { return Ok(()) };
    Err(StoreError::Misconfigured(format!(
        "the role {role} cannot use the table {table}, which {owner} owns; connect as that role, or GRANT {owner} TO \
         {role}"
    )))
}
