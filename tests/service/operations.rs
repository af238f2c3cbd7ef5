//! What an operator relies on: health, reflection, the log, metrics, and stopping.

use serde_json::Value;
use tonic::transport::Channel;
use tonic::{Code, Request, Status};
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::{HealthCheckRequest, health_check_response::ServingStatus};

use crate::common::proto::JobState;
use crate::common::{Service, collect, connect, embed, eventually, room, shuffle, solve};
use crate::support::{
    assert_refused, drain, job, list_graphs, long_job, long_plan, metric_becomes, narrow_client, running, submit,
};

/// The two versions of reflection have the same shape, under different names.
macro_rules! list_services {
    ($version:ident, $channel:expr) => {{
        use tonic_reflection::pb::$version::server_reflection_client::ServerReflectionClient;
        use tonic_reflection::pb::$version::server_reflection_request::MessageRequest;
        use tonic_reflection::pb::$version::{ServerReflectionRequest, server_reflection_response::MessageResponse};
        let message_request = Some(MessageRequest::ListServices(String::new()));
        let requests = futures_util::stream::iter([ServerReflectionRequest { host: String::new(), message_request }]);
        let mut replies = collect(ServerReflectionClient::new($channel).server_reflection_info(requests).await).await?;
        let Some(MessageResponse::ListServicesResponse(list)) = replies.remove(0).message_response else { panic!() };
        list.service.into_iter().map(|service| service.name).collect()
    }};
}

pub async fn reflected_services(channel: &Channel) -> Result<[Vec<String>; 2], Status> {
    Ok([list_services!(v1, channel.clone()), list_services!(v1alpha, channel.clone())])
}

async fn health(channel: &Channel, service: &str) -> ServingStatus {
    let request = HealthCheckRequest { service: service.into() };
    HealthClient::new(channel.clone()).check(request).await.unwrap().into_inner().status()
}

#[tokio::test]
async fn health_and_both_versions_of_reflection_name_the_service() {
    let service = Service::start(&[]);
    let channel = connect(service.address()).await;
    for name in ["", "triloop.v1.PlannerService"] {
        assert_eq!(health(&channel, name).await, ServingStatus::Serving);
    }
    for names in reflected_services(&channel).await.unwrap() {
        assert!(names.contains(&"triloop.v1.PlannerService".to_owned()), "{names:?}");
    }
    assert!(service.http_get("/livez").contains("200 OK") && service.http_get("/other").contains("404"));
}

#[tokio::test]
async fn the_log_ties_requests_to_jobs_and_metrics_count_them() {
    let service = Service::start(&[]);
    let mut client = service.client().await;
    let mut request = Request::new(room(8.0, 6.0));
    request.metadata_mut().insert("x-request-id", r#"order-"17""#.parse().unwrap());
    let response = client.embed_workspace(request).await.unwrap();
    assert_eq!(response.metadata().get("x-request-id").unwrap(), r#"order-"17""#);
    let job = collect(Ok(response)).await.unwrap().pop().unwrap().job.unwrap();
    let graph = embed(&client, room(8.0, 6.0)).await.unwrap().graph.unwrap();
    solve(&client, shuffle(&graph, 9, 1)).await.unwrap();
    let mut forged = shuffle(&graph, 2, 1);
    forged.robots.iter_mut().for_each(|robot| robot.id = "\"}\n{\"message\": \"forged\"}".into());
    solve(&client, forged).await.unwrap_err();

    for (series, value) in [
        (r#"triloop_calls_total{method="EmbedWorkspace",code="OK"}"#, 2.0),
        (r#"triloop_calls_total{method="SolvePermutation",code="INVALID_ARGUMENT"}"#, 1.0),
        (r#"triloop_call_seconds_count{method="SolvePermutation"}"#, 2.0),
        (r#"triloop_embed_requests_total{cache="miss"}"#, 1.0),
        (r#"triloop_embed_requests_total{cache="hit"}"#, 1.0),
        (r#"triloop_jobs_ended_total{state="succeeded"}"#, 1.0),
        (r#"triloop_plan_seconds_count{strategy="default"}"#, 1.0),
        (r#"triloop_plan_stage_seconds_count{stage="schedule"}"#, 1.0),
        ("triloop_plan_robots_total", 9.0),
        (r#"triloop_plan_holdups_total{reason="no_way"}"#, 0.0),
        ("triloop_stuck_plans_total", 0.0),
        ("triloop_store_bytes", graph.size_bytes as f64),
    ] {
        metric_becomes(&service, series, value).await;
    }
    let lines: Vec<Value> = service.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let about_job =
        |message: &str| lines.iter().find(|line| line["message"] == message && line["span"]["job_id"] == job.id);
    assert_eq!(about_job("call ended").unwrap()["span"]["request_id"], r#"order-"17""#);
    assert_eq!(about_job("the job ended").unwrap()["graph_id"], graph.id);
    assert!(lines.iter().all(|line| line["message"] != "forged"));
}

#[cfg(unix)]
#[tokio::test]
async fn on_sigterm_it_turns_unready_and_lets_open_calls_end() {
    let mut service = Service::start(&["--drain-delay", "2", "--drain-timeout", "600"]);
    let (mut client, channel) = (narrow_client(service.address()).await, connect(service.address()).await);
    let request = long_plan(&client).await;
    let plan = client.solve_permutation(request).await.unwrap().into_inner();
    let watcher = HealthClient::new(channel.clone()).watch(HealthCheckRequest::default()).await.unwrap().into_inner();

    service.terminate();
    eventually("it is unready", async || service.http_get("/readyz").contains("503").then_some(())).await;
    assert_eq!(health(&channel, "").await, ServingStatus::NotServing);
    list_graphs(&service.client().await).await.unwrap();
    // A health watch never ends by itself, so it is cut when the server stops taking calls.
    assert_refused(drain(watcher).await, Code::Unavailable, "STOPPING", &[]);
    drain(plan).await.unwrap();
    assert!(service.exit_status().await.success());
}

#[cfg(unix)]
#[tokio::test]
async fn the_drain_is_bounded_and_jobs_are_handed_back() {
    let mut service = Service::start(&["--drain-timeout", "0", "--embed-threads", "1"]);
    let mut client = narrow_client(service.address()).await;
    let request = long_plan(&client).await;
    let _never_read = client.solve_permutation(request).await.unwrap();
    let id = submit(&client, long_job()).await.unwrap();
    let waiting = client.embed_workspace(long_job()).await.unwrap().into_inner();
    running(&client, &id, 1).await;

    service.terminate();
    assert_refused(drain(waiting).await, Code::Unavailable, "STOPPING", &[]);
    assert!(service.exit_status().await.success());
    service.restart(&["--workers", "0"]);
    let job = job(&service.client().await, &id).await.unwrap();
    assert_eq!((job.state(), job.attempts), (JobState::Queued, 0));
}

#[tokio::test]
async fn an_old_connection_is_replaced_without_cutting_its_calls() {
    let service = Service::start(&["--max-connection-age", "1", "--keepalive", "1"]);
    let mut client = narrow_client(service.address()).await;
    let request = long_plan(&client).await;
    let plan = client.solve_permutation(request).await.unwrap().into_inner();
    let peer_of_next_call = async || {
        // A call that meets the old connection's end fails before it is sent.
        list_graphs(&client).await.ok()?;
        let line: Value =
            serde_json::from_str(service.log().lines().rfind(|line| line.contains("ListGraphs"))?).ok()?;
        Some(line["span"]["peer"].clone())
    };
    let first = eventually("a call is logged", async || peer_of_next_call().await).await;
    eventually("the client connects anew", async || peer_of_next_call().await.filter(|peer| *peer != first)).await;
    drain(plan).await.unwrap();
}
