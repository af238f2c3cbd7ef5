//! A database that has gone back in time: a standby that lags, or one that comes back empty.

use tonic::Code;

use super::failover::embeds_in_the_end;
use super::programs::Postgres;
use crate::common::{Service, eventually, shuffle, solve};
use crate::support::{assert_refused, delete, get_graph, graph_of_room, list_graphs};

async fn logs(service: &Service, words: &str) {
    eventually(&format!("the log says {words:?}"), async || service.log().contains(words).then_some(())).await;
}

async fn run(postgres: &Postgres, sql: &'static str) {
    sqlx::raw_sql(sql).execute(&mut postgres.connect().await).await.unwrap();
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_standby_that_lags_costs_no_graph_even_once_it_is_promoted() {
    let mut postgres = Postgres::new().await;
    let url = postgres.url.clone();
    let (flags, idle) = (["--database-url", &url], ["--database-url", &url, "--workers", "0"]);
    let (mut service, other) = (Service::start(&flags), Service::start(&idle));
    let client = service.client().await;
    // The standby has seen this one deleted, but not made again.
    delete(&client, &graph_of_room(&client, 6.0, 5.0).await.id).await.unwrap();
    postgres.copy_to_standby();
    let graphs = [graph_of_room(&client, 6.0, 5.0).await, graph_of_room(&client, 7.0, 5.0).await];
    for graph in &graphs {
        solve(&client, shuffle(graph, 3, 1)).await.unwrap();
    }

    postgres.swap_with_standby().await;
    for replica in [&service, &other] {
        logs(replica, "the database is read-only").await;
    }
    for graph in &graphs {
        solve(&client, shuffle(graph, 3, 1)).await.unwrap();
        assert_refused(get_graph(&other.client().await, &graph.id).await, Code::Unavailable, "DATABASE_AWAY", &[]);
    }
    logs(&service, "lacks a graph that was not deleted").await;

    run(&postgres, "SELECT pg_promote()").await;
    service.restart(&flags);
    let client = service.client().await;
    solve(&client, shuffle(&graphs[1], 3, 1)).await.unwrap();
    embeds_in_the_end(&client, 8.0).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_database_that_comes_back_empty_is_migrated_again_and_costs_no_cached_graph() {
    let postgres = Postgres::new().await;
    let replicas = [(); 2].map(|()| Service::start(&["--database-url", &postgres.url, "--workers", "1"]));
    let clients = [replicas[0].client().await, replicas[1].client().await];
    let graph = graph_of_room(&clients[0], 6.0, 5.0).await;
    for client in &clients {
        solve(client, shuffle(&graph, 3, 1)).await.unwrap();
    }

    // It may be chosen to end a deadlock with a worker.
    let empty = "DROP SCHEMA triloop_queue, public CASCADE; CREATE SCHEMA public";
    let mut admin = postgres.connect().await;
    eventually("it is emptied", async || sqlx::raw_sql(empty).execute(&mut admin).await.ok()).await;
    for (replica, client) in replicas.iter().zip(&clients) {
        logs(replica, "has been migrated again").await;
        assert!(eventually("it lists", async || list_graphs(client).await.ok()).await.is_empty());
        solve(client, shuffle(&graph, 3, 1)).await.unwrap();
    }
    embeds_in_the_end(&clients[1], 7.0).await;

    // A graph that only caches hold can still be given up, on all of them.
    delete(&clients[0], &graph.id).await.unwrap();
    for client in &clients {
        let refusal = eventually("the graph is gone", async || get_graph(client, &graph.id).await.err()).await;
        assert_refused(Err::<(), _>(refusal), Code::NotFound, "GRAPH_NOT_FOUND", &[]);
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_database_of_the_first_format_keeps_its_graphs_and_one_with_a_table_missing_is_named() {
    let postgres = Postgres::new().await;
    let service = Service::start(&["--database-url", &postgres.url]);
    let graph = graph_of_room(&service.client().await, 6.0, 5.0).await;
    drop(service);
    let downgrade = "DROP TABLE triloop_deleted_graphs; DROP FUNCTION triloop_record_deletion CASCADE;
                     DELETE FROM triloop_migrations WHERE version > 1";
    run(&postgres, downgrade).await;
    let service = Service::start(&["--database-url", &postgres.url]);
    let client = service.client().await;
    solve(&client, shuffle(&graph, 3, 1)).await.unwrap();
    // As a replica of that format deletes it.
    run(&postgres, "DELETE FROM triloop_graphs").await;
    eventually("the graph is gone", async || get_graph(&client, &graph.id).await.err()).await;

    run(&postgres, "DROP TABLE triloop_jobs").await;
    logs(&service, "only some of its tables").await;
    let says_so = async || service.http_get("/readyz").contains("takes no writes").then_some(());
    eventually("the probe says so", says_so).await;
}
