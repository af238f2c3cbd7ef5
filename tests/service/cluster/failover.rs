//! What a replica sees of a failover: connections that fall silent, and a database that takes no writes for a while.

use tonic::Code;

use super::programs::Postgres;
use super::relay::Relay;
use crate::common::{Client, Service, embed, eventually, room, shuffle, solve};
use crate::support::{assert_refused, graph_of_room, list_graphs, metric_becomes};

/// As a client does, it repeats the request while the service is unavailable.
pub async fn embeds_in_the_end(client: &Client, width: f64) {
    let attempt = async || {
        let answer = tokio::time::timeout(std::time::Duration::from_secs(45), embed(client, room(width, 5.0))).await;
        answer.expect("the embedding ends").inspect_err(|status| assert_eq!(status.code(), Code::Unavailable)).ok()
    };
    assert!(eventually("a floor is embedded", attempt).await.graph.is_some());
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn embeddings_go_on_however_often_the_connections_fall_silent() {
    let postgres = Postgres::new().await;
    let relay = Relay::new(&postgres);
    let service = Service::start(&["--database-url", &relay.url, "--workers", "1"]);
    let client = service.client().await;
    graph_of_room(&client, 6.0, 5.0).await;
    for width in [7.0, 8.0, 9.0] {
        relay.silence_open_connections();
        embeds_in_the_end(&client, width).await;
    }
    assert_eq!(list_graphs(&client).await.unwrap().len(), 4);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_read_only_spell_shows_in_the_probes_and_ends_with_the_databases() {
    let postgres = Postgres::new().await;
    let service = Service::start(&["--database-url", &postgres.url]);
    let (client, mut admin) = (service.client().await, postgres.connect().await);
    let graph = graph_of_room(&client, 6.0, 5.0).await;

    // Each session keeps the default with which it began.
    let read_only = "ALTER DATABASE postgres SET default_transaction_read_only = on";
    let end_others = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity
                      WHERE pid <> pg_backend_pid() AND backend_type = 'client backend'";
    for sql in [read_only, end_others] {
        sqlx::raw_sql(sql).execute(&mut admin).await.unwrap();
    }
    eventually("the log says so", async || service.log().contains("the database is read-only").then_some(())).await;
    assert_eq!(list_graphs(&client).await.unwrap(), std::slice::from_ref(&graph));
    solve(&client, shuffle(&graph, 3, 1)).await.unwrap();
    assert_refused(embed(&client, room(7.0, 5.0)).await, Code::Unavailable, "DATABASE_AWAY", &[]);
    assert_eq!(service.metric("triloop_store_up"), 0.0);
    assert!(service.http_get("/readyz").contains("takes no writes"));

    sqlx::raw_sql("ALTER DATABASE postgres RESET ALL").execute(&mut admin).await.unwrap();
    metric_becomes(&service, "triloop_store_up", 1.0).await;
    for width in [7.0, 8.0, 9.0] {
        graph_of_room(&client, width, 5.0).await;
    }
}
