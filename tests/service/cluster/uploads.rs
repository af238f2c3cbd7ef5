//! Floors and graphs on their way to the database, over a link that is slow or that drops them.

use std::f64::consts::TAU;
use std::time::Duration;

use tonic::Code;

use super::programs::Postgres;
use super::relay::{Relay, Uploads};
use crate::common::proto::{Effort, EmbedWorkspaceRequest};
use crate::common::{Service, embed, eventually, room, wkt};
use crate::support::{assert_refused, graph_of_room, list_graphs};

/// Longer than a transaction that holds a lock may be idle.
const STALL: Duration = Duration::from_secs(12);

/// Its outline alone is a large message.
fn round_room() -> EmbedWorkspaceRequest {
    let corner = |index| (f64::from(index % 600) * TAU / 600.0).sin_cos();
    let corners: Vec<_> = (0..=600).map(corner).map(|(y, x)| format!("{} {}", 3.0 * x, 3.0 * y)).collect();
    wkt(&format!("POLYGON(({}))", corners.join(", ")), Effort::Lattice)
}

async fn a_stalled_upload_arrives_and_holds_nobody_up(request: EmbedWorkspaceRequest) {
    let postgres = Postgres::new().await;
    let relay = Relay::new(&postgres);
    let service = Service::start(&["--database-url", &relay.url]);
    let (client, mut admin) = (service.client().await, postgres.connect().await);
    relay.set(Uploads::StallOnce(STALL));
    let meanwhile = async {
        eventually("the upload stalls", async || relay.has_stalled().then_some(())).await;
        let is_free = sqlx::query_scalar("SELECT pg_try_advisory_xact_lock(hashtext('triloop quota'))");
        is_free.fetch_one(&mut admin).await.ok()
    };
    let (reply, is_quota_free) = tokio::join!(embed(&client, request), meanwhile);
    assert_eq!(list_graphs(&client).await.unwrap(), [reply.unwrap().graph.unwrap()]);
    assert_eq!(is_quota_free, Some(true));
    assert!(!service.log().contains("could not be stored"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_graph_may_take_long_to_upload() {
    a_stalled_upload_arrives_and_holds_nobody_up(room(12.0, 12.0)).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_floor_may_take_long_to_upload() {
    a_stalled_upload_arrives_and_holds_nobody_up(round_room()).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_graph_that_never_gets_through_fails_its_job_and_frees_the_worker() {
    let postgres = Postgres::new().await;
    let relay = Relay::new(&postgres);
    let service = Service::start(&["--database-url", &relay.url, "--workers", "1"]);
    let client = service.client().await;
    relay.set(Uploads::Cut);
    let answer = tokio::time::timeout(Duration::from_secs(120), embed(&client, room(12.0, 12.0))).await;
    assert_refused(answer.expect("the job ends"), Code::Internal, "STORE_FAILED", &["did not reach the database"]);
    assert!(service.log().contains("the graph could not be stored"));
    relay.set(Uploads::Pass);
    graph_of_room(&client, 12.0, 12.0).await;
}
