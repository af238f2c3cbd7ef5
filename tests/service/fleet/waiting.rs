//! What the caller and the operator learn of a fleet that is stuck, and of a planner that lacks a part.

use serde_json::{Value, json};

use super::{area, changed, on_hall, robot};
use crate::common::proto::{HoldupReason, SolvePermutationRequest};
use crate::common::{Service, eventually, solve};

async fn warning(service: &Service, words: &str) -> Value {
    let find =
        async || service.log().lines().find(|line| line.contains(words)).map(serde_json::from_str::<Value>)?.ok();
    let line = eventually("the warning is logged", find).await;
    assert_eq!(line["level"], "WARN");
    line
}

#[tokio::test]
async fn a_stuck_fleet_shows_in_the_reply_the_log_and_the_metrics() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robots = vec![robot("home", (1.0, 1.0), (1.0, 1.0)), robot("cut off", (2.0, 3.0), (14.0, 3.0))];
    let open = SolvePermutationRequest { robots, horizon: 10.0, best_effort: true, ..on_hall(&client).await };
    assert!(!solve(&client, open.clone()).await.unwrap().summary.unwrap().stuck);
    assert!(!service.log().contains("stuck") && service.metric("triloop_stuck_plans_total") == 0.0);

    let closed = changed(&open, |it| it.closed_areas = vec![area((4.0, -1.0), (5.0, 13.0))]);
    let summary = solve(&client, closed).await.unwrap().summary.unwrap();
    let holdups: Vec<_> = summary.holdups.iter().map(|it| (it.robot, it.reason(), &*it.resource)).collect();
    assert_eq!(holdups, [(1, HoldupReason::NoWay, "closed_areas[0]")]);
    assert!(summary.stuck && summary.moves == 0);
    let line = warning(&service, "the fleet is stuck").await;
    assert_eq!((&line["held_up"], &line["robots"]), (&json!(1), &json!("[1]")));
    assert_eq!(service.metric("triloop_stuck_plans_total"), 1.0);
    assert_eq!(service.metric(r#"triloop_plan_holdups_total{reason="no_way"}"#), 1.0);
}

#[tokio::test]
async fn a_mechanism_that_is_switched_off_is_not_used_and_the_log_warns_of_it() {
    let continued = async |service: &Service| {
        let (client, robots) = (service.client().await, vec![robot("", (1.0, 1.0), (15.0, 11.0))]);
        let mut request = SolvePermutationRequest { robots, horizon: 5.0, ..on_hall(&client).await };
        request.continuation = solve(&client, request.clone()).await.unwrap().summary.unwrap().continuation;
        solve(&client, request).await.unwrap().summary.unwrap().continued_robots
    };
    let mut service = Service::start(&[]);
    assert_eq!(continued(&service).await, 1);
    assert!(!service.log().contains("switched off"));
    service.restart(&["--switch-off", "station-lanes,continuation"]);
    assert_eq!(continued(&service).await, 0);
    assert_eq!(warning(&service, "other replicas").await["mechanisms"], "[StationLanes, Continuation]");
}
