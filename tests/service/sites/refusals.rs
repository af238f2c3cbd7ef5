//! Each refusal names its cause.

use tonic::Code::{self, FailedPrecondition, InvalidArgument, NotFound};

use super::{Request, group, of_type, on, on_lobbies, on_rooms, point, site, station, visit, zone};
use crate::common::proto::{self, MoveKind, Strategy};
use crate::common::{Client, Service, solve};
use crate::fleet::{area, at, changed, drive};
use crate::support::assert_refused;

type Case = (fn(&mut Request), &'static str, &'static [&'static str]);

async fn assert_all_refused(client: &Client, good: &Request, code: Code, cases: &[Case]) {
    for &(change, why, words) in cases {
        assert_refused(solve(client, changed(good, change)).await, code, why, words);
    }
}

/// A cart goes to a charger, and a tug to the other room.
async fn two_robots(client: &Client) -> Request {
    let robots = vec![of_type("cart", at((1.0, 1.0)), station("c1")), of_type("tug", at((3.0, 3.0)), at((9.0, 2.0)))];
    Request { robots, ..on_rooms(client).await }
}

#[tokio::test]
async fn bad_names_numbers_and_sizes() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let cases: [Case; 19] = [
        (|r| r.robots[1].robot_type = "van".into(), "UNKNOWN_ROBOT_TYPE", &["robots[1]", "\"van\""]),
        (|r| r.robots[0].goal = station("c3\n"), "UNKNOWN_STATION", &["robots[0].goal", "\"c3\\n\""]),
        (|r| r.robots[0].stops.push(visit(group("c1"))), "UNKNOWN_GROUP", &["stops[0]"]),
        (|r| r.robots[0].start = on("roof", (1.0, 1.0)), "UNKNOWN_LEVEL", &["\"roof\""]),
        (|r| r.robots[0].start = group("chargers"), "PLACE_MISSING", &["robots[0].start"]),
        (|r| r.robots[1] = of_type("cart", at((3.0, 3.0)), station("c1")), "REPEATED_GOAL", &["\"c1\""]),
        (|r| r.robot_types[1].name = "cart".into(), "REPEATED_NAME", &["robot_types[1]", "\"cart\""]),
        (|r| site(r).stations[1].name = "n".repeat(257), "BAD_NAME", &["stations[1]", "257 bytes"]),
        (|r| r.robot_types[1].radius = f64::NAN, "BAD_RADIUS", &["\"tug\""]),
        (|r| r.robot_types[0].radius = 1e-4, "BAD_RADIUS", &["\"cart\"", "at least"]),
        (|r| r.robot_types[1].max_speed = -1.0, "BAD_SPEED", &["\"tug\""]),
        (
            |r| r.robot_types[0].motion_model.as_mut().unwrap().max_reverse_speed = -1.0,
            "BAD_MOTION_MODEL",
            &["\"cart\""],
        ),
        (|r| zone(r, "slow", (0.0, 0.0), (1.0, 1.0)).max_speed = Some(0.0), "BAD_ZONE", &["\"slow\"", "max_speed"]),
        (|r| site(r).stations[0].position = None, "BAD_STATION", &["\"c1\"", "position"]),
        (|r| site(r).passing_side = 9, "UNKNOWN_ENUM_VALUE", &["passing_side"]),
        (|r| site(r).levels.push(Default::default()), "GRAPH_ID_AND_LEVELS", &[]),
        (|r| site(r).stations.resize(250_001, Default::default()), "SITE_TOO_LARGE", &["250001 stations"]),
        (|r| r.robot_types.resize(257, Default::default()), "SITE_TOO_LARGE", &["257 types"]),
        (|r| r.strategy = Strategy::Exchange.into(), "STRATEGY_CANNOT_HONOUR", &["robot_types", "site.stations"]),
    ];
    assert_all_refused(&client, &two_robots(&client).await, InvalidArgument, &cases).await;
}

#[tokio::test]
async fn impossible_jobs() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let cases: [Case; 14] = [
        (|r| r.robot_types[1].radius = 60.0, "TYPE_FITS_NOWHERE", &["\"tug\"", "120 m"]),
        (|r| r.robots[1].start = at((1.8, 1.0)), "POSITIONS_OVERLAP", &["0.05 m", "0.85 m apart"]),
        (|r| r.robots[1].goal = station("c2"), "POSITION_TOUCHES_WALL", &["\"c2\"", "\"tug\"", "0.2 m"]),
        (|r| r.robots[1].goal = group("chargers"), "GROUP_UNUSABLE", &["\"chargers\"", "\"c1\"", "wall"]),
        (|r| site(r).stations[0].position = point((20.0, 1.0)), "POSITION_OFF_FLOOR", &["\"c1\""]),
        (|r| site(r).stations[0].approach = 7.0, "APPROACH_BLOCKED", &["\"c1\"", "a wall"]),
        (|r| r.closed_areas.push(area((8.0, 4.0), (10.0, 4.5))), "APPROACH_BLOCKED", &["a closed area"]),
        (|r| zone(r, "north", (8.0, 4.0), (10.0, 5.0)).direction = Some(1.0), "APPROACH_BLOCKED", &["\"north\""]),
        (|r| r.robot_types[0].motion_model = r.robot_types[1].motion_model, "CANNOT_REVERSE", &["\"c1\"", "\"cart\""]),
        (|r| zone(r, "lab", (9.5, 0.0), (12.0, 3.0)).keep_out = true, "POSITION_CLOSED", &["\"lab\"", "robot 1"]),
        (|r| zone(r, "exit", (9.5, 0.0), (12.0, 3.0)).no_stopping = true, "POSITION_NO_STOPPING", &["\"exit\""]),
        (|r| zone(r, "east", (7.0, 0.0), (13.0, 6.0)).capacity = Some(1), "ZONE_FULL", &["\"east\"", "robot 1"]),
        (
            |r| r.robots.extend([2.0, 4.0].map(|y| of_type("cart", at((1.0, y)), group("chargers")))),
            "GROUP_FULL",
            &["\"chargers\"", "robot 3"],
        ),
        (
            |r| r.robots.push(proto::Robot { pinned: true, ..of_type("tug", at((9.7, 4.5)), None) }),
            "APPROACH_BLOCKED",
            &["robot 2, which is pinned"],
        ),
    ];
    assert_all_refused(&client, &two_robots(&client).await, FailedPrecondition, &cases).await;
}

#[tokio::test]
async fn faults_on_levels() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robots = vec![of_type("", on("high", (1.8, 4.8)), on("high", (4.0, 1.0)))];
    let good = Request { robots, ..on_lobbies(&client).await };
    let impossible: [Case; 3] = [
        (
            |r| r.robots[0].goal = on("high", (5.8, 3.9)),
            "POSITION_NO_STOPPING",
            &["\"east\"", "(5.8, 3.9) on \"high\""],
        ),
        // In the planner's own coordinates, the next level lies there.
        (|r| r.robots[0].goal = on("low", (22.0, 2.0)), "POSITION_OFF_FLOOR", &["(22, 2) on \"low\""]),
        (|r| r.committed.push(drive(0, &[], 0, &[(1.8, 4.8), (22.0, 2.0)])), "COMMITTED_UNSAFE", &["off the floor"]),
    ];
    assert_all_refused(&client, &good, FailedPrecondition, &impossible).await;
    fn commit(request: &mut Request) -> &mut proto::Move {
        request.committed.push_mut(drive(0, &[], 0, &[(1.8, 4.8); 2]))
    }
    let malformed: [Case; 6] = [
        (|r| site(r).levels[1].graph_id.clear(), "GRAPH_ID_MISSING", &["\"high\""]),
        (|r| site(r).lifts[1].call_seconds = f64::INFINITY, "BAD_LIFT", &["\"east\"", "call_seconds"]),
        (|r| commit(r).id = 3, "COMMITTED_NOT_AT_START", &["a ride from its start"]),
        (|r| commit(r).motions[0].level = 2, "COMMITTED_MALFORMED", &["level 2"]),
        (|r| commit(r).kind = MoveKind::Ride.into(), "COMMITTED_MALFORMED", &["to_level"]),
        (|r| commit(r).motions[0].max_speed = -1.0, "COMMITTED_MALFORMED", &["max_speed"]),
    ];
    assert_all_refused(&client, &good, InvalidArgument, &malformed).await;
    assert_all_refused(
        &client,
        &good,
        NotFound,
        &[(|r| site(r).levels[1].graph_id = "f".repeat(32), "GRAPH_NOT_FOUND", &[])],
    )
    .await;
}
