//! Refusals of stops, committed moves, closed areas and motion models.

use tonic::Code::{FailedPrecondition, InvalidArgument};

use super::{ANYWHERE, area, at, changed, drive, facing, on_hall, robot, stop, wheels};
use crate::common::proto::{self, Effort, MoveKind, SolvePermutationRequest, Strategy};
use crate::common::{Client, Service, solve};
use crate::support::assert_refused;

type Change = fn(&mut SolvePermutationRequest);

/// The tug's way crosses the lift's at (4, 3).
async fn crossing(client: &Client) -> SolvePermutationRequest {
    let robots = vec![robot("tug", (1.0, 3.0), (14.0, 3.0)), robot("lift", (4.0, 1.0), (4.0, 10.0))];
    SolvePermutationRequest { robots, ..on_hall(client).await }
}

#[tokio::test]
async fn numbers_that_are_negative_or_not_finite() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let good = crossing(&client).await;
    type Setter = fn(&mut SolvePermutationRequest, f64);
    let fields: [(Setter, _, _, bool); 12] = [
        (|r, x| r.motion_model = wheels(x, 1.0), "BAD_MOTION_MODEL", "max_acceleration", false),
        (|r, x| r.motion_model = wheels(0.0, x), "BAD_MOTION_MODEL", "max_turn_rate", false),
        (|r, x| r.horizon = x, "BAD_HORIZON", "horizon", false),
        (|r, x| r.snap_distance = x, "BAD_SNAP_DISTANCE", "snap_distance", false),
        (|r, x| r.robots[1].stops = vec![stop((2.0, 2.0), x)], "BAD_DWELL", "stops[0] of robot \"lift\"", false),
        (|r, x| r.position_tolerance = x, "BAD_TOLERANCE", "position_tolerance", false),
        (|r, x| r.heading_tolerance = x, "BAD_TOLERANCE", "heading_tolerance", false),
        (|r, x| r.robots[1].stops = vec![facing((2.0, 2.0), x)], "BAD_HEADING", "stops[0] of robot \"lift\"", true),
        (|r, x| r.robots[1].priority = x, "BAD_PRIORITY", "priority of robot \"lift\"", true),
        (|r, x| r.robots[1].heading = Some(x), "BAD_HEADING", "the heading of robot \"lift\"", true),
        (|r, x| r.robots[0].goal_heading = Some(x), "BAD_HEADING", "goal_heading of robot \"tug\"", true),
        (|r, x| r.closed_areas = vec![area((x, 9.0), (1.0, 11.0))], "BAD_CLOSED_AREA", "closed_areas[0]", true),
    ];
    for (set, why, words, may_be_negative) in fields {
        for number in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY].into_iter().chain((!may_be_negative).then_some(-1.0))
        {
            let request = changed(&good, |r| (r.best_effort, ()) = (true, set(r, number)));
            assert_refused(solve(&client, request).await, InvalidArgument, why, &[words]);
        }
    }
    let others: [(Change, _, _); 6] = [
        (|r| r.effort = Effort::Lattice.into(), "BAD_EFFORT", "effort"),
        (|r| r.effort = 99, "UNKNOWN_ENUM_VALUE", "effort"),
        (|r| r.closed_areas.push(Default::default()), "BAD_CLOSED_AREA", "three points"),
        (|r| r.robots[1].start = ANYWHERE, "PLACE_MISSING", "robots[1].start"),
        (
            |r| r.robots[1].stops.push(proto::Stop { place: ANYWHERE, ..Default::default() }),
            "PLACE_MISSING",
            "stops[0]",
        ),
        (
            |r| {
                r.robots[1].goal =
                    Some(proto::Place { place: Some(proto::place::Place::Anywhere(false)), ..Default::default() })
            },
            "PLACE_MISSING",
            "goal",
        ),
    ];
    for (change, why, word) in others {
        assert_refused(solve(&client, changed(&good, change)).await, InvalidArgument, why, &[word]);
    }
}

#[tokio::test]
async fn impossible_places_name_all_their_robots() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let good = crossing(&client).await;
    let cases: [(Change, _, &[&str]); 7] = [
        (|r| r.robots[0].start = at((8.0, 6.0)), "POSITION_OFF_FLOOR", &["start of robot \"tug\"", "keep-out"]),
        (|r| r.robots[0].start = at((8000.0, 6000.0)), "POSITION_OFF_FLOOR", &["in metres"]),
        (
            |r| (r.robots[0].start, r.snap_distance) = (at((0.2, 3.0)), 0.09),
            "POSITION_TOUCHES_WALL",
            &["snap_distance"],
        ),
        (
            |r| r.robots.iter_mut().for_each(|each| each.stops = vec![stop((2.0, 2.0), 0.0), stop((17.0, 2.0), 0.0)]),
            "POSITION_OFF_FLOOR",
            &["stops[1] of robot \"tug\"", "Likewise robot \"lift\""],
        ),
        (|r| r.closed_areas.push(area((14.2, 0.0), (16.0, 4.0))), "POSITION_CLOSED", &["goal of robot \"tug\""]),
        (
            |r| (r.robots[1].pinned, r.robots[0].stops) = (true, vec![stop((4.5, 1.0), 0.0)]),
            "POSITION_UNDER_PINNED_ROBOT",
            &["stops[0] of robot \"tug\"", "lift"],
        ),
        (
            |r| (r.robots[0].goal, r.robots[1].goal) = (at((0.1, 6.0)), at((8.0, 6.0))),
            "POSITION_TOUCHES_WALL",
            &["tug", "Other faults concern robot \"lift\""],
        ),
    ];
    for (change, why, words) in cases {
        let status = assert_refused(solve(&client, changed(&good, change)).await, FailedPrecondition, why, words);
        assert_eq!(status.message().contains("in metres"), words == ["in metres"]);
    }
    let heap = (0..50_000).map(|index| robot(&format!("r{index}"), (2.0 + 1e-6 * f64::from(index), 2.0), (3.0, 3.0)));
    let request = SolvePermutationRequest { robots: heap.collect(), snap_distance: 0.1, ..good };
    assert_refused(
        solve(&client, request).await,
        FailedPrecondition,
        "POSITIONS_OVERLAP",
        &["\"r0\"", "\"r20\"", " more"],
    );
}

#[tokio::test]
async fn committed_moves_that_are_malformed_or_unsafe() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let committed = vec![
        drive(7, &[2], 0, &[(1.0, 3.0), (6.0, 3.0)]),
        drive(9, &[7], 1, &[(4.0, 1.0), (4.0, 5.0)]),
        drive(12, &[9], 1, &[(4.0, 5.0), (4.0, 6.0)]),
    ];
    let good = SolvePermutationRequest { committed, ..crossing(&client).await };
    let malformed: [(Change, _, &[&str]); 11] = [
        (|r| r.committed.swap(0, 1), "COMMITTED_MALFORMED", &["committed[1]", "order"]),
        (|r| r.committed[2].id = u64::MAX, "COMMITTED_MALFORMED", &["committed[2]", "id above"]),
        (|r| r.committed[0].after.push(9), "COMMITTED_MALFORMED", &["waits for move 9"]),
        (|r| r.committed[0].motions.clear(), "COMMITTED_MALFORMED", &["0 motions"]),
        (|r| r.committed[0].motions[0].robot = 2, "COMMITTED_MALFORMED", &["robot 2"]),
        (|r| r.committed[0].motions[0].waypoints.truncate(1), "COMMITTED_MALFORMED", &["tug", "1 waypoints"]),
        (|r| r.committed[0].motions[0].waypoints.clear(), "COMMITTED_MALFORMED", &["neither waypoints"]),
        (|r| r.committed[1].motions[0].waypoints[1].x = f64::NAN, "COMMITTED_MALFORMED", &["lift", "not finite"]),
        (
            |r| (r.robots[0].start, r.robots[1].start) = (at((1.0, 3.02)), at((4.0, 6.0))),
            "COMMITTED_NOT_AT_START",
            &["tug", "0.02 m", "Likewise robot \"lift\""],
        ),
        (|r| r.committed[2].motions[0].waypoints[0].y = 5.5, "COMMITTED_JUMPS", &["lift", "move 12", "end of move 9"]),
        (|r| r.committed = vec![proto::Move::default(); 500_001], "TOO_MANY_COMMITTED", &["limit of 500000"]),
    ];
    for (change, why, words) in malformed {
        assert_refused(solve(&client, changed(&good, change)).await, InvalidArgument, why, words);
    }
    let unsafe_ones: [(Change, &[&str]); 7] = [
        (|r| r.committed[1].after.clear(), &["move 9", "tug", "lift", "no chain"]),
        (|r| r.committed[2].after.clear(), &["move 12", "lift"]),
        (|r| r.committed[0].motions[0].waypoints[1].x = 4.2, &["tug", "lift", "stands at"]),
        (|r| r.committed[2].motions[0].waypoints[1].x = 12.0, &["lift", "wall"]),
        (|r| r.committed[2].motions[0].waypoints[1].x = 1e300, &["lift", "off the floor"]),
        (|r| r.committed[2].kind = MoveKind::Stop.into(), &["lift", "one place"]),
        (
            |r| r.robots.extend([robot("cart", (2.0, 3.2), (2.0, 9.0)), robot("mule", (4.3, 6.4), (9.0, 9.0))]),
            &["tug", "cart", "lift", "mule"],
        ),
    ];
    for (change, words) in unsafe_ones {
        let request = changed(&good, |r| (r.best_effort, ()) = (true, change(r)));
        assert_refused(solve(&client, request).await, FailedPrecondition, "COMMITTED_UNSAFE", words);
    }
}

#[tokio::test]
async fn long_lists_are_refused_by_name() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let good = SolvePermutationRequest { committed: vec![drive(0, &[], 0, &[])], ..crossing(&client).await };
    let cases: [(Change, _, _); 4] = [
        (|r| r.robots[0].stops = vec![Default::default(); 1_000_001], "TOO_MANY_STOPS", "limit of 1000000"),
        (|r| r.closed_areas = vec![area((1.0, 1.0), (2.0, 2.0)); 5_001], "TOO_MANY_VERTICES", "closed_areas: 20004"),
        (|r| r.committed[0].after = vec![0; 4_000_001], "TOO_MANY_COMMITTED", "`after`"),
        (|r| r.committed[0].motions[0].via = vec![Default::default(); 2_000_001], "TOO_MANY_COMMITTED", "waypoints"),
    ];
    for (change, why, word) in cases {
        assert_refused(solve(&client, changed(&good, change)).await, InvalidArgument, why, &[word]);
    }
}

const FIELDS: [(Change, &str); 11] = [
    (|r| r.motion_model = wheels(1.0, 0.0), "motion_model"),
    (|r| r.committed.push(drive(0, &[], 0, &[(1.0, 3.0), (2.0, 3.0)])), "committed"),
    (|r| r.horizon = 20.0, "horizon"),
    (|r| r.closed_areas.push(area((10.0, 10.0), (11.0, 11.0))), "closed_areas"),
    (|r| r.best_effort = true, "best_effort"),
    (|r| r.robots[1].stops.push(stop((2.0, 9.0), 1.0)), "stops"),
    (|r| r.robots[0].goal = ANYWHERE, "anywhere"),
    (|r| r.robots[1].pinned = true, "pinned"),
    (|r| r.robots[1].priority = -1.0, "priority"),
    (|r| r.robots[1].heading = Some(0.0), "heading"),
    (|r| r.robots[1].goal_heading = Some(0.0), "goal_heading"),
];

#[tokio::test]
async fn strategies_from_slot_to_slot_name_each_field_that_they_cannot_honour() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let good = crossing(&client).await;
    for strategy in [Strategy::Exchange, Strategy::SpaceTime, Strategy::Sequential, Strategy::Unspecified] {
        let omit_waypoints = strategy == Strategy::Unspecified;
        let good = SolvePermutationRequest { strategy: strategy.into(), omit_waypoints, ..good.clone() };
        let name = if omit_waypoints { "omit_waypoints" } else { strategy.as_str_name() };
        for (change, field) in FIELDS {
            let (answer, words) = (solve(&client, changed(&good, change)).await, format!("honour {field};"));
            assert_refused(answer, InvalidArgument, "STRATEGY_CANNOT_HONOUR", &[name, &words]);
        }
        let all = changed(&good, |r| FIELDS.iter().for_each(|(change, _)| change(r)));
        assert_refused(solve(&client, all).await, InvalidArgument, "STRATEGY_CANNOT_HONOUR", &FIELDS.map(|it| it.1));
        let turned = changed(&good, |r| r.robots[1].stops.push(facing((2.0, 9.0), 1.0)));
        assert_refused(solve(&client, turned).await, InvalidArgument, "STRATEGY_CANNOT_HONOUR", &["stops.heading"]);
        let unlimited = SolvePermutationRequest { motion_model: wheels(0.0, 0.0), ..good };
        assert_eq!(solve(&client, unlimited).await.unwrap().header.motion_model, None);
    }
}

#[tokio::test]
async fn a_plan_does_not_resume_with_any_field_changed() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let mut good = crossing(&client).await;
    good.plan_id = solve(&client, good.clone()).await.unwrap().header.plan_id;
    let more: [Change; 5] = [
        |r| r.effort = Effort::Fast.into(),
        |r| r.snap_distance = 0.1,
        |r| r.continuation = vec![0],
        |r| r.position_tolerance = 0.1,
        |r| r.heading_tolerance = 0.1,
    ];
    for change in FIELDS.map(|(change, _)| change).into_iter().chain(more) {
        assert_refused(solve(&client, changed(&good, change)).await, FailedPrecondition, "PLAN_CHANGED", &[]);
    }
    solve(&client, changed(&good, |r| (r.robots[0].id, r.effort) = ("van".into(), Effort::Standard.into())))
        .await
        .unwrap();
}
