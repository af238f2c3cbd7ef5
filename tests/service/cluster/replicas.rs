//! One promise of replicas at a time.

use std::time::{Duration, Instant};

use tonic::Code;

use super::programs::{PASSWORD, Postgres};
use crate::common::proto::{Effort, JobState};
use crate::common::{Service, embed, eventually, room, shuffle, solve, wkt};
use crate::jobs;
use crate::sites::requests::{adding_the_largest_clearance, radius_of_type};
use crate::support::{
    assert_refused, ended, get_graph, graph_of_room, job, list_graphs, long_job, metric_becomes, running, submit,
};

const ONE_WORKER: [&str; 4] = ["--workers", "1", "--embed-threads", "1"];
const NO_WORKER: [&str; 2] = ["--workers", "0"];

fn replica(postgres: &Postgres, flags: &[&str]) -> Service {
    Service::start(&[&["--database-url", &postgres.url], flags].concat())
}

/// Two replicas that start together on an empty database. Only the first has a worker.
fn pair(postgres: &Postgres, flags: &[&str]) -> (Service, Service) {
    std::thread::scope(|scope| {
        let first = scope.spawn(|| replica(postgres, &[flags, &ONE_WORKER].concat()));
        let second = replica(postgres, &[flags, &NO_WORKER].concat());
        (first.join().unwrap(), second)
    })
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn equal_requests_to_different_replicas_share_a_job() {
    let postgres = Postgres::new().await;
    let (a, b) = pair(&postgres, &["--max-queued-jobs", "2"]);
    jobs::sharing_queueing_and_cancelling(&a.client().await, &b.client().await).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn any_replica_answers_for_any_graph_or_job() {
    let postgres = Postgres::new().await;
    let (mut a, b) = pair(&postgres, &[]);
    jobs::paging_and_deleting(&a.client().await, &b.client().await).await;
    jobs::forgetting(&mut a, &["--database-url", &postgres.url]).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_full_database_keeps_its_graphs_while_caches_drop_theirs() {
    let postgres = Postgres::new().await;
    let (a, b) = pair(&postgres, &["--max-store-mb", "1", "--disk-cache-mb", "0", "--memory-cache-mb", "0"]);
    jobs::filling_the_store(&a.client().await, &b.client().await).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_job_of_a_replica_that_is_killed_or_stopped_is_taken_over() {
    let postgres = Postgres::new().await;
    let mut a = replica(&postgres, &ONE_WORKER);
    let id = submit(&a.client().await, long_job()).await.unwrap();
    running(&a.client().await, &id, 1).await;
    let mut b = replica(&postgres, &ONE_WORKER);
    a.kill();
    let killed = Instant::now();
    running(&b.client().await, &id, 2).await;
    println!("taken over after {:.1?}", killed.elapsed());
    assert!(killed.elapsed() < Duration::from_secs(30));

    let c = replica(&postgres, &ONE_WORKER);
    b.terminate();
    assert!(b.exit_status().await.success() && b.log().contains("handed the job back"));
    eventually("the third replica has the job", async || c.log().contains("began the job").then_some(())).await;
    assert_eq!(job(&c.client().await, &id).await.unwrap().attempts, 2);
    assert!(!c.log().contains("inactive workers"), "the job was not handed over, but found abandoned");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn while_the_database_is_away_cached_graphs_plan_and_the_rest_waits() {
    let mut postgres = Postgres::new().await;
    let (a, mut b) = pair(&postgres, &[]);
    let (client_a, client) = (a.client().await, b.client().await);
    let (cached, other) = (graph_of_room(&client, 8.0, 6.0).await, graph_of_room(&client_a, 9.0, 6.0).await);
    let plan = solve(&client, shuffle(&cached, 20, 1)).await.unwrap();
    let id = submit(&client, wkt("POLYGON((0 0, 30 1, 28 25, 3 20, 0 0))", Effort::Standard)).await.unwrap();

    postgres.stop();
    assert!(solve(&client, shuffle(&cached, 20, 1)).await.unwrap() == plan);
    assert_refused(get_graph(&client, &other.id).await, Code::Unavailable, "DATABASE_AWAY", &[]);
    assert_refused(embed(&client, room(7.0, 6.0)).await, Code::Unavailable, "DATABASE_AWAY", &[]);
    assert_refused(job(&client, &id).await, Code::Unavailable, "DATABASE_AWAY", &[]);
    metric_becomes(&b, "triloop_store_up", 0.0).await;
    // Even a replica that starts now serves what its disk holds. One with nothing to serve is not ready.
    b.restart(&["--database-url", &postgres.url]);
    let (client, fresh) = (b.client().await, replica(&postgres, &NO_WORKER));
    assert!(solve(&client, shuffle(&cached, 20, 1)).await.unwrap() == plan);
    assert!(b.http_get("/readyz").contains("200 OK") && fresh.http_get("/readyz").contains("503"));

    postgres.start().await;
    eventually("the new replica is ready", async || fresh.http_get("/readyz").contains("200 OK").then_some(())).await;
    let done = eventually("the job ends", async || ended(&client, &id).await.ok()).await;
    assert_eq!(done.job.unwrap().state(), JobState::Succeeded);
    assert_eq!(list_graphs(&fresh.client().await).await.unwrap().len(), 3);
    graph_of_room(&client, 7.0, 6.0).await;
    assert!([a, b, fresh].iter().all(|replica| !replica.log().contains(PASSWORD)));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn all_replicas_add_the_same_clearance_and_none_guesses_it_while_the_database_is_away() {
    let mut postgres = Postgres::new().await;
    let (a, b) = pair(&postgres, &[]);
    let (a, b) = (a.client().await, b.client().await);
    let id = adding_the_largest_clearance(&a, &b).await;
    get_graph(&a, &id).await.unwrap();
    postgres.stop();
    assert_eq!(radius_of_type(&b, &id).await.unwrap(), 0.625);
    assert_refused(radius_of_type(&a, &id).await, Code::Unavailable, "DATABASE_AWAY", &[]);
}
