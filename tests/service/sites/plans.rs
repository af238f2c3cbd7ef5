//! Whole plans on sites, and plans that go on from part of another.

use std::f64::consts::FRAC_PI_2;

use super::{Request, group, of_type, on, on_lobbies, on_rooms, point, site, station, visit, zone};
use crate::common::proto::{self, Move, MoveKind, Waypoint};
use crate::common::{Plan, Service, solve};
use crate::fleet::{at, changed};

fn moves_of(plan: &Plan, robot: u32) -> impl Iterator<Item = &Move> {
    plan.moves().filter(move |each| each.motions[0].robot == robot)
}

fn way(plan: &Plan, robot: u32) -> Vec<Waypoint> {
    moves_of(plan, robot).flat_map(|each| each.motions[0].waypoints.clone()).collect()
}

fn span(each: &Move) -> (f64, f64) {
    let waypoints = &each.motions[0].waypoints;
    (waypoints[0].t, waypoints[waypoints.len() - 1].t)
}

/// The y and the time of each crossing of the wall between the rooms.
fn crossings(way: &[Waypoint]) -> Vec<(f64, f64)> {
    let legs = way.array_windows().filter(|[a, b]| (a.x < 6.1) != (b.x < 6.1));
    legs.map(|[a, b]| (a.y + (b.y - a.y) * (6.1 - a.x) / (b.x - a.x), a.t)).collect()
}

/// Such as "+west", "ride" and "-west", in order.
fn holds<'a>(moves: impl IntoIterator<Item = &'a Move>) -> Vec<String> {
    let events = |each: &Move| {
        let ride = (each.kind() == MoveKind::Ride).then(|| "ride".to_owned());
        let (taken, given) =
            (each.acquires.iter().map(|it| format!("+{it}")), each.releases.iter().map(|it| format!("-{it}")));
        taken.chain(ride).chain(given).collect::<Vec<_>>()
    };
    moves.into_iter().flat_map(events).collect()
}

/// The plan's moves up to the first that is `last`.
fn until(plan: &Plan, last: impl Fn(&Move) -> bool) -> Vec<Move> {
    let count = plan.moves().position(last).unwrap() + 1;
    plan.moves().take(count).cloned().collect()
}

#[tokio::test]
async fn each_type_takes_the_gap_that_it_fits_at_its_own_speed() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robots = vec![of_type("cart", at((1.0, 1.0)), at((11.0, 1.0))), of_type("tug", at((4.0, 2.0)), at((8.0, 2.0)))];
    let request = Request { robots, ..on_rooms(&client).await };
    let plan = solve(&client, request.clone()).await.unwrap();
    let [cart, tug] = [0, 1].map(|robot| way(&plan, robot));
    assert!(crossings(&cart)[0].0 < 1.45 && crossings(&tug)[0].0 > 3.6);
    let top = |way: &[Waypoint]| way.iter().map(Waypoint::speed).fold(0.0, f64::max);
    assert!((top(&cart) - 1.5).abs() < 1e-6 && (top(&tug) - 0.8).abs() < 1e-6);

    let barred = changed(&request, |r| {
        let gap = zone(r, "no carts", (5.9, 0.0), (6.3, 2.0));
        (gap.keep_out, gap.robot_types) = (true, vec!["cart".into()]);
    });
    assert!(crossings(&way(&solve(&client, barred).await.unwrap(), 0))[0].0 > 3.6);
}

#[tokio::test]
async fn a_dock_is_entered_forwards_and_left_backwards_also_from_a_measured_pose() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let cart = proto::Robot { stops: vec![visit(station("c1"))], ..of_type("cart", at((7.5, 2.0)), at((11.0, 2.0))) };
    let request = Request { robots: vec![cart], ..on_rooms(&client).await };
    let assert_backs_out = |way: &[Waypoint]| {
        let docked: Vec<_> = way.iter().filter(|at| at.y > 4.6 + 1e-6).collect();
        assert!(
            docked.iter().all(|at| (at.x - 9.0).abs() < 1e-6 && (at.heading() - FRAC_PI_2).abs() < 1e-6),
            "{docked:?}"
        );
        let slowest = docked.iter().map(|at| at.speed()).fold(0.0, f64::min);
        assert!((-0.4 - 1e-6..0.0).contains(&slowest), "{docked:?}");
    };
    let plan = solve(&client, request.clone()).await.unwrap();
    assert_backs_out(&way(&plan, 0));

    let committed = until(&plan, |each| each.motions[0].waypoints.iter().any(|at| at.speed() < 0.0 && at.y > 4.7));
    let rest = changed(&request, |r| (r.committed, r.robots[0].stops) = (committed, Vec::new()));
    assert_eq!(solve(&client, rest).await.unwrap().header.goals, plan.header.goals);

    let robots = vec![proto::Robot { heading: Some(1.6), ..of_type("cart", at((9.01, 5.59)), at((11.0, 2.0))) }];
    let measured = Request { robots, position_tolerance: 0.02, heading_tolerance: 0.05, ..request };
    assert_backs_out(&way(&solve(&client, measured).await.unwrap(), 0));
}

#[tokio::test]
async fn each_robot_gets_a_station_of_its_own_and_the_summary_says_which() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robots = [11.0, 8.0].map(|x| of_type("cart", at((x, 3.0)), group("chargers"))).into();
    let request = Request { robots, ..on_rooms(&client).await };
    let chosen = |plan: Plan| {
        Vec::from_iter(
            plan.summary.unwrap().choices.iter().map(|it| format!("{} {:?} {}", it.robot, it.stop, it.station)),
        )
    };
    let plan = solve(&client, request.clone()).await.unwrap();
    assert_eq!(plan.header.goals, [11.0, 9.0].map(|x| point((x, 5.6)).unwrap()));
    assert_eq!(chosen(plan), ["0 None c2", "1 None c1"]);

    // The first robot could have either, and the second only one.
    let narrower = changed(&request, |r| {
        site(r).stations[0].groups.push("fast".into());
        r.robots[0].start = at((9.0, 3.0));
        r.robots[1].goal = group("fast");
    });
    assert_eq!(chosen(solve(&client, narrower).await.unwrap()), ["0 None c2", "1 None c1"]);

    let cart =
        proto::Robot { stops: vec![visit(group("chargers"))], ..of_type("cart", at((11.0, 3.0)), at((11.0, 1.0))) };
    assert_eq!(chosen(solve(&client, Request { robots: vec![cart], ..request }).await.unwrap()), ["0 Some(0) c2"]);
}

#[tokio::test]
async fn zones_set_the_way_the_speed_and_the_waits() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robots = [1.0, 2.0].map(|y| of_type("cart", at((4.0, y)), at((8.0, y)))).into();
    let mut request = Request { robots, ..on_rooms(&client).await };
    zone(&mut request, "westward", (5.5, 0.0), (6.7, 2.0)).direction = Some(std::f64::consts::PI);
    let door = zone(&mut request, "door", (5.8, 3.6), (6.4, 5.4));
    (door.access_seconds, door.capacity, door.max_speed, door.no_stopping) = (Some(3.0), Some(1), Some(0.5), true);
    let plan = solve(&client, request).await.unwrap();
    let mut visits = [0, 1].map(|robot| {
        assert!(crossings(&way(&plan, robot))[0].0 > 3.6);
        let own: Vec<_> = moves_of(&plan, robot).collect();
        let index = own.iter().position(|each| !each.acquires.is_empty()).unwrap();
        assert_eq!(holds([own[index]]), ["+door", "-door"]);
        assert_eq!(own[index].motions[0].max_speed, 0.5);
        assert!(span(own[index]).0 >= span(own[index - 1]).1 + 3.0 - 1e-6);
        span(own[index])
    });
    visits.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert!(visits[0].1 <= visits[1].0, "{visits:?}");
}

#[tokio::test]
async fn a_rule_that_is_added_while_robots_are_inside_binds_only_their_new_moves() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robots = [1.0, 2.0].map(|y| of_type("cart", at((1.0, y)), at((11.0, y)))).into();
    let mut request = Request { robots, ..on_rooms(&client).await };
    let plan = solve(&client, request.clone()).await.unwrap();
    request.committed = until(&plan, |each| each.motions[0].waypoints.iter().any(|at| at.x > 2.5));
    let rules: [fn(&mut proto::Zone); 6] = [
        |zone| zone.keep_out = true,
        |zone| zone.no_stopping = true,
        |zone| zone.capacity = Some(1),
        |zone| zone.max_speed = Some(0.3),
        |zone| zone.access_seconds = Some(2.0),
        |zone| zone.direction = Some(0.0),
    ];
    for (index, rule) in rules.into_iter().enumerate() {
        let ruled = changed(&request, |r| rule(zone(r, "new", (0.0, 0.0), (4.0, 3.0))));
        let added = ruled.site.as_ref().unwrap().zones[0].clone();
        let rest = solve(&client, ruled).await.unwrap_or_else(|error| panic!("rule {index}: {error}"));
        for robot in [0, 1] {
            let (own, end) = (Vec::from_iter(moves_of(&rest, robot)), *way(&rest, robot).last().unwrap());
            assert_eq!((end.x, end.y), (11.0, f64::from(robot + 1)));
            assert_eq!(own[0].motions[0].max_speed, added.max_speed());
            assert_eq!(holds(own), Vec::from_iter(added.access_seconds.map(|_| "-new")));
        }
    }
}

#[tokio::test]
async fn robots_share_the_lifts_that_are_in_service() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robots = [1.7, 5.9].map(|x| of_type("", on("low", (x, 2.1)), on("high", (x, 0.7)))).into();
    let request = Request { robots, ..on_lobbies(&client).await };
    let plan = solve(&client, request.clone()).await.unwrap();
    assert_eq!(
        [0, 1].map(|robot| holds(moves_of(&plan, robot))),
        [["+west", "ride", "-west"], ["+east", "ride", "-east"]]
    );
    let ride = moves_of(&plan, 0).find(|each| each.kind() == MoveKind::Ride).unwrap();
    let proto::Motion { level, to_level, waypoints, .. } = &ride.motions[0];
    assert_eq!((*level, *to_level, waypoints[1].x, waypoints[1].y), (0, Some(1), 1.8, 4.8));
    assert!((span(ride).1 - span(ride).0 - 6.0).abs() < 1e-6);
    let last = &moves_of(&plan, 1).last().unwrap().motions[0];
    assert_eq!((last.level, last.waypoints.last().unwrap().x), (1, 5.9));

    let plan = solve(&client, changed(&request, |r| site(r).lifts[0].out_of_service = true)).await.unwrap();
    assert_eq!(holds(plan.moves()), ["+east", "ride", "-east"].repeat(2));
}

#[tokio::test]
async fn a_hold_outlives_replanning_and_a_lift_that_fails_is_left() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robots = vec![of_type("", on("low", (1.8, 2.0)), on("high", (1.8, 2.0)))];
    let request = Request { robots, ..on_lobbies(&client).await };
    let plan = solve(&client, request.clone()).await.unwrap();
    let boarded = until(&plan, |each| !each.acquires.is_empty());
    for committed in [boarded.clone(), until(&plan, |each| each.kind() == MoveKind::Ride)] {
        let rest = solve(&client, Request { committed: committed.clone(), ..request.clone() }).await.unwrap();
        assert_eq!(holds(committed.iter().chain(rest.moves())), ["+west", "ride", "-west"]);
        let arrivals = [&plan, &rest].map(|plan| plan.summary.as_ref().unwrap().arrivals[0]);
        assert!((arrivals[0] - arrivals[1]).abs() < 0.5, "{arrivals:?}");
    }

    let failed = changed(&request, |r| site(r).lifts[0].out_of_service = true);
    let inside = changed(&failed, |r| r.robots[0].start = on("low", (1.8, 4.8)));
    for request in [inside, Request { committed: boarded, ..failed }] {
        assert_eq!(holds(solve(&client, request).await.unwrap().moves()), ["-west", "+east", "ride", "-east"]);
    }
}
