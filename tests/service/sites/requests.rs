//! What the service makes of a request before it plans: the header, the plan's id, the cache and the clearance.

use tonic::Code;

use super::{ROOMS, Request, group, of_type, on, on_lobbies, on_rooms, point, site, station, zone};
use crate::common::proto::{self, Effort, EmbedWorkspaceRequest};
use crate::common::{Client, Service, embed, eventually, solve, wkt};
use crate::fleet::{ANYWHERE, at, changed};
use crate::support::{assert_refused, delete, ended, submit};

fn pinned(kind: &str, start: Option<proto::Place>) -> proto::Robot {
    proto::Robot { pinned: true, ..of_type(kind, start, None) }
}

#[tokio::test]
async fn the_header_has_types_and_levels_and_places_to_the_last_bit() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robot_types = vec![proto::RobotType { name: "quick".into(), max_speed: 2.0, ..Default::default() }];
    let robots = vec![pinned("", on("high", (0.7, 1.1))), pinned("quick", at((0.7, 1.1)))];
    let request = Request { robots, robot_types, ..on_lobbies(&client).await };
    let header = solve(&client, request.clone()).await.unwrap().header;
    assert_eq!([header.type_numbers, header.start_levels, header.goal_levels], [[0, 1], [1, 0], [1, 0]]);
    assert_eq!([header.starts, header.goals], [[point((0.7, 1.1)).unwrap(); 2]; 2]);
    assert_eq!((header.robot_types[0].radius, header.robot_types[0].max_speed), (0.3, 2.0));
    assert_eq!(header.levels, request.site.unwrap().levels);
}

#[tokio::test]
async fn every_new_field_changes_the_plans_id_and_a_site_is_loaded_once() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let good = Request { robots: vec![pinned("cart", at((1.0, 1.0)))], ..on_rooms(&client).await };
    let changes: [fn(&mut Request); 9] = [
        |_| {},
        |r| r.robots[0].robot_type = "tug".into(),
        |r| r.robots[0].goal = station("c1"),
        |r| r.robots[0].goal = group("chargers"),
        |r| r.robot_types[0].max_speed = 1.0,
        |r| r.robot_types[0].motion_model.as_mut().unwrap().max_reverse_speed = 0.3,
        |r| r.robot_types[0].radius = 0.2,
        |r| site(r).passing_side = proto::PassingSide::Left.into(),
        |r| zone(r, "slow", (2.0, 2.0), (3.0, 3.0)).max_speed = Some(0.5),
    ];
    let (mut ids, mut sizes) = (Vec::new(), Vec::new());
    for change in changes {
        let id = solve(&client, changed(&good, change)).await.unwrap().header.plan_id;
        assert!(!ids.contains(&id), "change {}", ids.len());
        ids.push(id);
        sizes.push(service.metric("triloop_memory_cache_bytes"));
    }
    assert!(sizes[..6].iter().all(|&size| size == sizes[0]) && sizes[5..].is_sorted_by(|a, b| a < b), "{sizes:?}");
    assert_eq!(solve(&client, good.clone()).await.unwrap().header.plan_id, ids[0]);
    delete(&client, &good.graph_id).await.unwrap();
    assert_refused(solve(&client, good).await, Code::NotFound, "GRAPH_NOT_FOUND", &[]);
}

#[tokio::test]
async fn starts_are_snapped_by_their_own_radii_on_their_own_levels() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let robot_types = vec![proto::RobotType { name: "wide".into(), radius: 0.8, ..Default::default() }];
    let robots =
        vec![pinned("wide", on("high", (0.75, 2.0))), pinned("", on("high", (1.8, 2.0))), pinned("", at((0.75, 2.0)))];
    let request = Request { robots, robot_types, snap_distance: 0.15, ..on_lobbies(&client).await };
    let header = solve(&client, request).await.unwrap().header;
    let [wide, small, below] = [0, 1, 2].map(|robot| header.starts[robot].x);
    assert!((0.8..0.81).contains(&wide) && (1.1..1.11).contains(&(small - wide)) && below == 0.75, "{header:?}");
    assert_eq!(header.start_levels, [1, 1, 0]);
}

/// The radius that a type of 0.5 m is planned with.
pub async fn radius_of_type(client: &Client, graph_id: &str) -> Result<f64, tonic::Status> {
    let robot_types = vec![proto::RobotType { name: "tug".into(), radius: 0.5, ..Default::default() }];
    let robots = vec![proto::Robot { goal: ANYWHERE, ..pinned("tug", at((2.0, 2.0))) }];
    let plan = solve(client, Request { graph_id: graph_id.into(), robots, robot_types, ..Default::default() }).await?;
    Ok(plan.header.robot_types[0].radius)
}

/// Returns the graph's id. Its clearance is then 0.125 m.
pub async fn adding_the_largest_clearance(a: &Client, b: &Client) -> String {
    let split =
        |clearance| EmbedWorkspaceRequest { robot_radius: 0.375 - clearance, clearance, ..wkt(ROOMS, Effort::Lattice) };
    let id = ended(b, &submit(a, split(0.0625)).await.unwrap()).await.unwrap().graph.unwrap().id;
    let is_noted = async || radius_of_type(b, &id).await.ok().filter(|&radius| radius == 0.5625);
    eventually("the clearance of a caller that left is added", is_noted).await;
    for clearance in [0.125, 0.0] {
        assert_eq!(embed(a, split(clearance)).await.unwrap().graph.unwrap().id, id);
        assert_eq!(radius_of_type(b, &id).await.unwrap(), 0.625);
    }
    id
}

#[tokio::test]
async fn types_get_the_largest_clearance_of_their_graph_until_it_is_deleted() {
    let mut service = Service::start(&[]);
    let client = service.client().await;
    let id = adding_the_largest_clearance(&client, &client).await;
    service.restart(&[]);
    let client = service.client().await;
    assert_eq!(radius_of_type(&client, &id).await.unwrap(), 0.625);
    std::fs::write(service.data_dir().join(format!("store/graphs/{id}.clearance")), "damaged").unwrap();
    assert_refused(radius_of_type(&client, &id).await, Code::DataLoss, "RECORD_DAMAGED", &["clearance"]);
    delete(&client, &id).await.unwrap();
    embed(&client, EmbedWorkspaceRequest { robot_radius: 0.375, ..wkt(ROOMS, Effort::Lattice) }).await.unwrap();
    assert_eq!(radius_of_type(&client, &id).await.unwrap(), 0.5);
}
