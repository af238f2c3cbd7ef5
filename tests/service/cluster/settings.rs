//! How the database is set up and named: what works, and what stops the start with its cause.

use std::ffi::OsStr;
use std::fs;

use tonic::Code;

use super::programs::{PASSWORD, PgBouncer, Postgres};
use crate::common::{Service, eventually, triloop};
use crate::security::Authority;
use crate::support::{assert_refused, graph_of_room, list_graphs, refusal_of};

/// What a replica says that does not start with this URL and these variables. It never shows the password.
#[track_caller]
pub fn assert_stops(url: &str, variables: &[(&str, &OsStr)], cause: &str) {
    let (folder, mut command) = (tempfile::tempdir().unwrap(), triloop());
    command.env("HOME", folder.path()).envs(variables.iter().copied());
    let said = refusal_of(command, &["--data-dir", folder.path().to_str().unwrap(), "--database-url", url]);
    assert!(said.contains(cause) && !said.contains(PASSWORD), "{cause:?} was expected: {said}");
}

pub async fn assert_works(service: Service) {
    graph_of_room(&service.client().await, 6.0, 5.0).await;
}

/// These need no database: they are refused before a connection is tried.
#[test]
fn an_option_that_would_be_ignored_stops_the_start() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("postgres://fleet:{PASSWORD}@{}/fleet", listener.local_addr().unwrap());
    for (options, cause) in [
        ("?sslMode=verify-full", "unknown option sslMode; write sslmode"),
        ("?ssl=true", "unknown option ssl"),
        ("?sslmode=verify_full", "sslmode must be one of"),
        ("?sslmode=require&channel_binding=require", "channel_binding must be one of"),
        ("?sslmode=verify-full&sslcrl=revoked.pem", "sslcrl is not supported"),
        ("?sslmode=verify-ca", "needs sslrootcert"),
        ("?sslmode=require&sslrootcert=system", "needs sslmode=verify-full"),
        ("?sslmode=verify-full&sslrootcert=absent.pem", "sslrootcert: cannot read \"absent.pem\""),
        ("?sslcert=absent.pem&sslkey=absent.key", "sslcert: cannot read"),
        ("?sslcert=absent.pem", "together"),
        ("?sslmode=require&sslrootcert=Cargo.toml", "is not PEM"),
        ("?host=localhost,127.0.0.1", "host names several servers"),
        ("?port=1,2", "port names several servers"),
        ("#?sslmode=verify-full", "its URL is not"),
    ] {
        assert_stops(&format!("{url}{options}"), &[], cause);
    }
    assert_stops(&format!("{url}?{PASSWORD}"), &[], "its URL is not");
    assert_stops(&url, &[("PGSSLMODE", "verifyfull".as_ref())], "PGSSLMODE must be one of");
    assert_stops(&url, &[("PGSSLROOTCERT", "absent.pem".as_ref())], "cannot read");
    assert_stops(&url.replace('@', "@localhost:1,"), &[], "its URL names several servers");
    assert_stops(&url.replace("@127.0.0.1", "@localhost,127.0.0.1"), &[], "its URL names several servers");
    let hostless = url.replace("@127.0.0.1", "@");
    assert_stops(&hostless, &[("PGHOST", "localhost,127.0.0.1".as_ref())], "PGHOST names several servers");
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_database_is_reached_over_tls_and_only_if_its_certificate_is_trusted() {
    let (mut postgres, folder, authority) = (Postgres::new().await, tempfile::tempdir().unwrap(), Authority::new());
    assert_stops(&format!("{}?sslmode=require", postgres.url), &[], "does not support TLS");
    postgres.serve_tls(authority.issue()).await;
    let (right, wrong) = (folder.path().join("right.pem"), folder.path().join(".postgresql/root.crt"));
    fs::create_dir(wrong.parent().unwrap()).unwrap();
    fs::write(&right, format!("\u{feff}{}", authority.0.pem())).unwrap();
    fs::write(&wrong, Authority::new().0.pem()).unwrap();
    let public = folder.path().join("public.pem");
    fs::write(&public, authority.0.pem()).unwrap();
    let url = postgres.url.replace("127.0.0.1", "localhost");

    // Here the system trusts the database's authority, which must not matter once a file is named.
    let system = [("SSL_CERT_FILE", public.as_os_str()), ("SSL_CERT_DIR", folder.path().as_os_str())];
    for mode in ["prefer", "require", "verify-ca", "verify-full"] {
        assert_stops(&format!("{url}?sslmode={mode}&sslrootcert={}", wrong.display()), &system, "certificate");
    }
    assert_stops(&format!("{url}?sslmode=require"), &[("PGSSLROOTCERT", wrong.as_os_str())], "certificate");
    assert_stops(&format!("{url}?sslmode=require"), &[("HOME", folder.path().as_os_str())], "certificate");
    assert_stops(&format!("{url}?sslrootcert=system"), &[], "certificate");
    assert_stops(&format!("{}?sslmode=verify-full&sslrootcert={}", postgres.url, right.display()), &[], "name");

    let by_the_system = ["env", &format!("SSL_CERT_FILE={}", public.display())];
    let flags = ["--database-url", &format!("{url}?sslrootcert=system")];
    assert_works(Service::start_through(&by_the_system, &flags)).await;
    let any_name = format!("{}?sslmode=require&sslrootcert={}&connect_timeout=10", postgres.url, right.display());
    assert_works(Service::start(&["--database-url", &any_name])).await;
    let full = format!("{url}?sslmode=verify-full&sslrootcert={}", right.display());
    let _service = Service::start(&["--database-url", &full]);
    let all_encrypted = "SELECT bool_and(ssl) FROM pg_stat_ssl WHERE pid <> pg_backend_pid()";
    assert_eq!(sqlx::query_scalar(all_encrypted).fetch_one(&mut postgres.connect().await).await.ok(), Some(true));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_url_may_leave_its_host_to_an_option_or_a_variable() {
    let postgres = Postgres::new().await;
    let role = "CREATE ROLE odd SUPERUSER LOGIN PASSWORD 'a+b&c@d'";
    sqlx::raw_sql(role).execute(&mut postgres.connect().await).await.unwrap();
    let (login, port) = ("postgresql://odd:a+b&c%40d@", postgres.port);
    assert_works(Service::start(&["--database-url", &format!("{login}/postgres?host=127.0.0.1&port={port}")])).await;
    let flags = ["--database-url", &format!("{login}:{port}/postgres")];
    assert_works(Service::start_through(&["env", "PGHOST=127.0.0.1"], &flags)).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_wrong_login_a_role_without_rights_or_a_newer_database_stops_the_start() {
    let postgres = Postgres::new().await;
    assert_stops(&postgres.url.replace(PASSWORD, &format!("{PASSWORD}2")), &[], "password authentication failed");
    assert_stops(&format!("{}2", postgres.url), &[], "\"postgres2\" does not exist");

    drop(Service::start(&["--database-url", &postgres.url]));
    let mut admin = postgres.connect().await;
    let mut run =
        async |sql: &str| sqlx::raw_sql(sqlx::AssertSqlSafe(sql)).execute(&mut admin).await.map(drop).unwrap();
    let guest = postgres.url.replace("//fleet:", "//guest:");
    run(&format!(
        "CREATE ROLE guest LOGIN PASSWORD '{PASSWORD}'; GRANT ALL ON SCHEMA public, triloop_queue TO guest;
         GRANT ALL ON ALL TABLES IN SCHEMA public, triloop_queue TO guest"
    ))
    .await;
    assert_stops(&guest, &[], "GRANT fleet TO guest");
    run("GRANT fleet TO guest").await;
    assert_works(Service::start(&["--database-url", &guest])).await;

    run("INSERT INTO triloop_migrations (version, description, success, checksum, execution_time)
         VALUES (999, 'to come', true, '', 0); DROP SCHEMA triloop_queue CASCADE")
    .await;
    assert_stops(&postgres.url, &[], "newer version");
    let untouched = sqlx::query_scalar("SELECT to_regnamespace('triloop_queue') IS NULL").fetch_one(&mut admin);
    assert_eq!(untouched.await.ok(), Some(true));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_refusal_that_comes_after_the_start_is_not_called_an_outage() {
    let mut postgres = Postgres::new().await;
    postgres.stop();
    let service = Service::start(&["--database-url", &format!("{}2", postgres.url)]);
    postgres.start().await;
    eventually("the log has the cause", async || service.log().contains("does not exist").then_some(())).await;
    let client = service.client().await;
    assert_refused(list_graphs(&client).await, Code::Unavailable, "DATABASE_MISCONFIGURED", &["log"]);

    sqlx::raw_sql("CREATE DATABASE postgres2").execute(&mut postgres.connect().await).await.unwrap();
    eventually("it is ready", async || service.http_get("/readyz").contains("200 OK").then_some(())).await;
    assert_works(service).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn a_stock_pgbouncer_works_if_it_keeps_sessions() {
    let postgres = Postgres::new().await;
    let pooler = PgBouncer::new(&postgres, "session").await;
    assert_works(Service::start(&["--database-url", &pooler.url])).await;
    assert_stops(&pooler.url.replace(PASSWORD, &format!("{PASSWORD}2")), &[], "authentication failed");
    assert_stops(&format!("{}2", pooler.url), &[], "no such database");
    assert_stops(&format!("{}?options=-c%20geqo%3Doff", pooler.url), &[], "unsupported startup parameter");

    let pooler = PgBouncer::new(&postgres, "transaction").await;
    assert_stops(&pooler.url, &[], "pool_mode = session");
}
