//! SolvePermutation as a stream: its parts, resuming it, and readers that are slow or leave.

use std::time::Duration;

use tonic::{Code, Request};

use crate::common::proto::{self, MoveKind, SolvePermutationRequest, Strategy};
use crate::common::{Plan, Service, shuffle, solve};
use crate::support::{assert_refused, drain, get_graph, graph_of_room, long_plan, metric_becomes, narrow_client};

/// Every robot goes from its start to its goal without a jump, and the summary tells the truth.
fn assert_coherent(plan: &Plan) {
    let (summary, mut places) = (plan.summary.as_ref().unwrap(), plan.header.starts.clone());
    let (mut distance, mut duration) = (0.0, 0.0_f64);
    for (id, step) in (0..).zip(plan.moves()) {
        assert!(step.id == id && step.after.iter().all(|&earlier| earlier < id));
        for motion in &step.motions {
            let (place, first) = (&mut places[motion.robot as usize], motion.waypoints[0]);
            assert_eq!((place.x, place.y), (first.x, first.y));
            for waypoint in &motion.waypoints {
                distance += (waypoint.x - place.x).hypot(waypoint.y - place.y);
                (*place, duration) = (proto::Point { x: waypoint.x, y: waypoint.y }, duration.max(waypoint.t));
            }
        }
    }
    assert_eq!(places, plan.header.goals);
    assert!(plan.rounds.iter().map(|round| round.index).eq(0..summary.rounds));
    assert_eq!(summary.moves, plan.moves().count() as u64);
    assert!((summary.distance - distance).abs() < 1e-6 && (summary.duration - duration).abs() < 1e-6);
    assert!(summary.duration_lower_bound > 0.0 && summary.duration_lower_bound <= duration);
}

#[tokio::test]
async fn every_strategy_streams_a_whole_plan_that_resumes_exactly() {
    let (service, other) = (Service::start(&[]), Service::start(&[]));
    let (client, other_client) = (service.client().await, other.client().await);
    let graph = graph_of_room(&client, 12.0, 9.0).await;
    graph_of_room(&other_client, 12.0, 9.0).await;
    for strategy in [Strategy::Unspecified, Strategy::Exchange, Strategy::SpaceTime, Strategy::Sequential] {
        let request = SolvePermutationRequest { strategy: strategy.into(), max_speed: 1.5, ..shuffle(&graph, 60, 7) };
        let plan = solve(&client, request.clone()).await.unwrap();
        let header = &plan.header;
        assert_eq!((header.robot_count, header.radius, header.max_speed, header.strategy()), (60, 0.3, 1.5, strategy));
        assert_coherent(&plan);

        let from = |first: usize| SolvePermutationRequest {
            first_round: first as u32,
            plan_id: header.plan_id.clone(),
            ..request.clone()
        };
        for first in [plan.rounds.len() / 2, plan.rounds.len()] {
            let rest = Plan { rounds: plan.rounds[first..].to_vec(), ..plan.clone() };
            assert!(solve(&other_client, from(first)).await.unwrap() == rest, "{strategy:?} from round {first}");
        }
        assert_refused(
            solve(&client, from(plan.rounds.len() + 1)).await,
            Code::InvalidArgument,
            "BAD_FIRST_ROUND",
            &[],
        );
        let slower = SolvePermutationRequest { max_speed: 1.0, ..from(1) };
        assert_refused(solve(&client, slower).await, Code::FailedPrecondition, "PLAN_CHANGED", &["plan_id"]);
    }
}

#[tokio::test]
async fn a_permutation_takes_robot_i_from_slot_i() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let graph = graph_of_room(&client, 8.0, 6.0).await;
    let permutation: Vec<u32> = (0..graph.connected_slot_count).rev().collect();
    let request = SolvePermutationRequest { graph_id: graph.id.clone(), permutation, ..Default::default() };
    let plan = solve(&client, request).await.unwrap();
    assert_coherent(&plan);
    let slots = get_graph(&client, &graph.id).await.unwrap().slots;
    assert!(plan.header.starts.iter().copied().eq(slots.iter().map(|slot| slot.position.unwrap())));
    assert!(plan.header.goals.iter().eq(plan.header.starts.iter().rev()));
}

#[tokio::test]
async fn without_waypoints_slots_tell_the_whole_plan_and_drives_keep_theirs() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let mut request = shuffle(&graph_of_room(&client, 12.0, 9.0).await, 80, 3);
    request.robots[0].goal = Some(proto::Place {
        place: Some(proto::place::Place::Position(proto::Point { x: 0.31, y: 0.31 })),
        ..Default::default()
    });
    let exchange = SolvePermutationRequest { strategy: Strategy::Exchange.into(), ..request.clone() };
    let mut full = solve(&client, exchange).await.unwrap();
    assert_coherent(&full);
    let (drives, hops): (Vec<_>, Vec<_>) =
        full.rounds.iter_mut().flat_map(|round| &mut round.moves).partition(|step| step.kind() == MoveKind::Drive);
    assert!(!drives.is_empty() && !hops.is_empty());
    for motion in hops.into_iter().flat_map(|step| &mut step.motions) {
        assert!(motion.from_slot.is_some() && motion.to_slot.is_some());
        let waypoints = std::mem::take(&mut motion.waypoints);
        motion.via = waypoints[1..waypoints.len() - 1].iter().map(|at| proto::Point { x: at.x, y: at.y }).collect();
    }
    let exchanges: Vec<_> = full.moves().filter(|step| step.kind() == MoveKind::Exchange).collect();
    assert!(!exchanges.is_empty() && exchanges.iter().all(|step| !step.motions[0].via.is_empty()));
    assert!(solve(&client, SolvePermutationRequest { omit_waypoints: true, ..request }).await.unwrap() == full);
}

#[tokio::test]
async fn a_slow_reader_holds_the_planner_back_and_one_that_leaves_stops_it() {
    let service = Service::start(&[]);
    let (mut client, mut slow_client) = (service.client().await, narrow_client(service.address()).await);
    let request = long_plan(&client).await;
    let unread = slow_client.solve_permutation(request.clone()).await.unwrap();
    // The same plan, begun later, has been made and read in full by now.
    let replies = drain(client.solve_permutation(request).await.unwrap().into_inner()).await.unwrap();
    assert_eq!(service.metric("triloop_open_plans"), 1.0);

    drop(unread);
    metric_becomes(&service, "triloop_open_plans", 0.0).await;
    // One move a round, between a header and a summary: only the plan that was read reached its end.
    assert_eq!(service.metric("triloop_plan_moves_total"), replies as f64 - 2.0);
}

#[tokio::test]
async fn a_deadline_holds_across_the_stream_even_if_nobody_reads() {
    let service = Service::start(&[]);
    let mut client = narrow_client(service.address()).await;
    let mut request = Request::new(long_plan(&client).await);
    request.set_timeout(Duration::from_millis(1500));
    let stream = client.solve_permutation(request).await.unwrap().into_inner();
    metric_becomes(&service, "triloop_open_plans", 0.0).await;
    assert_refused(drain(stream).await, Code::DeadlineExceeded, "DEADLINE_PASSED", &[]);
}
