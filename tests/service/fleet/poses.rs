//! Headings at stops, tolerances, and the timing of robots on wheels.

use tonic::Code::FailedPrecondition;

use super::{at, changed, facing, on_hall, robot, stop, wheels};
use crate::common::proto::{self, MoveKind, SolvePermutationRequest, Strategy};
use crate::common::{Client, Plan, Service, solve};
use crate::support::assert_refused;

async fn alone(client: &Client, robot: proto::Robot) -> SolvePermutationRequest {
    let robots = vec![proto::Robot { heading: Some(0.0), ..robot }];
    SolvePermutationRequest { robots, motion_model: wheels(0.5, 0.7), ..on_hall(client).await }
}

fn summary(plan: &Plan) -> &proto::PlanSummary {
    plan.summary.as_ref().unwrap()
}

#[tokio::test]
async fn a_robot_faces_each_stops_heading_throughout_its_dwell() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let stops = vec![facing((2.0, 2.0), 1.0), facing((12.0, 9.0), -2.0), facing((12.0, 9.0), 0.0)];
    let tug = proto::Robot { stops, goal_heading: Some(3.0), ..robot("tug", (2.0, 2.0), (12.0, 9.0)) };
    let request = alone(&client, tug).await;
    let plan = solve(&client, request.clone()).await.unwrap();
    let visits = plan.moves().filter(|each| each.kind() == MoveKind::Stop);
    let headings: Vec<_> = visits.flat_map(|each| &each.motions[0].waypoints).map(|at| at.heading.unwrap()).collect();
    assert_eq!(headings, [1.0, 1.0, -2.0, -2.0, 0.0, 0.0]);
    assert_eq!(plan.moves().last().unwrap().motions[0].waypoints.last().unwrap().heading, Some(3.0));

    let any_way = changed(&request, |r| (r.plan_id, r.robots[0].stops[2].heading) = (plan.header.plan_id, None));
    assert_refused(solve(&client, any_way).await, FailedPrecondition, "PLAN_CHANGED", &[]);
}

#[tokio::test]
async fn a_robot_within_the_tolerances_neither_drives_nor_turns() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let tug = robot("tug", (3.0, 3.0), (3.02, 3.0));
    let exact =
        alone(&client, proto::Robot { stops: vec![facing((3.0, 3.02), 0.04)], goal_heading: Some(-0.04), ..tug }).await;
    let within = async |position_tolerance, heading_tolerance| {
        let request = SolvePermutationRequest { position_tolerance, heading_tolerance, ..exact.clone() };
        let plan = solve(&client, request).await.unwrap();
        (summary(&plan).distance > 0.0, summary(&plan).moves)
    };
    assert_eq!(within(0.03, 0.05).await, (false, 1));
    assert_eq!(within(0.03, 0.03).await, (false, 3));
    assert!(within(0.01, 0.05).await.0);
}

#[tokio::test]
async fn every_strategy_leaves_a_robot_that_is_near_enough_where_it_is() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robots = vec![robot("near", (3.0, 3.0), (3.02, 3.0)), robot("tug", (12.0, 2.0), (13.0, 9.0))];
    let request = SolvePermutationRequest { robots, position_tolerance: 0.03, ..on_hall(&client).await };
    for strategy in [Strategy::Drive, Strategy::Exchange, Strategy::SpaceTime, Strategy::Sequential] {
        let header = solve(&client, changed(&request, |r| r.strategy = strategy.into())).await.unwrap().header;
        assert!(header.goals[0] == header.starts[0] && header.goals[1].y == 9.0, "{header:?}");
    }
}

#[tokio::test]
async fn a_goal_a_micrometre_away_takes_no_move() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let request = alone(&client, robot("tug", (3.0, 3.0), (3.0, 3.000_001))).await;
    assert_eq!(solve(&client, request).await.unwrap().moves().count(), 0);
}

#[tokio::test]
async fn a_trip_on_wheels_takes_as_long_once_it_is_committed() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let first = alone(&client, robot("tug", (9.0, 9.0), (6.0, 3.0))).await;
    let plan = solve(&client, first.clone()).await.unwrap();
    let mut request = SolvePermutationRequest { committed: plan.moves().cloned().collect(), ..first };
    let again = solve(&client, request.clone()).await.unwrap();
    assert!((summary(&again).duration - summary(&plan).duration).abs() < 1e-3, "{again:?}");

    let edit = |request: &mut SolvePermutationRequest, change: fn(&mut proto::Waypoint)| {
        request.committed.iter_mut().flat_map(|each| &mut each.motions[0].waypoints).for_each(change);
    };
    edit(&mut request, |at| at.t += 1.8e9);
    assert!(solve(&client, request.clone()).await.unwrap() == again);
    edit(&mut request, |at| (at.heading, at.speed) = (None, None));
    let bare = solve(&client, request).await.unwrap();
    assert!((summary(&bare).duration - summary(&plan).distance).abs() < 1e-6, "{bare:?}");
}

#[tokio::test]
async fn the_longest_dwell_is_planned_at_any_speed() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let tug = proto::Robot { stops: vec![stop((3.0, 2.0), 1e6)], ..robot("tug", (2.0, 2.0), (14.0, 11.0)) };
    let request = alone(&client, tug).await;
    for (max_speed, acceleration) in [1e2, 1e4, 1e6].into_iter().flat_map(|speed| [(speed, 0.0), (speed, 1e6)]) {
        let request = SolvePermutationRequest { max_speed, motion_model: wheels(acceleration, 1e6), ..request.clone() };
        let plan = solve(&client, request.clone()).await.unwrap();
        assert!((1e6..1e6 + 1.0).contains(&summary(&plan).duration), "{:?}", plan.summary);
        let back = changed(&request, |r| {
            r.committed = plan.moves().cloned().collect();
            (r.robots[0].stops, r.robots[0].goal) = (Vec::new(), at((2.0, 9.0)));
        });
        assert!(solve(&client, back).await.unwrap().moves().count() > 0);
    }
}
