//! Each kind of bad request gets its status, and a message that names the cause.

use tonic::Code::{FailedPrecondition, InvalidArgument, NotFound};

use crate::common::proto::{self, Effort, EmbedWorkspaceRequest, SolvePermutationRequest};
use crate::common::{Service, connect, embed, room, solve, wkt};
use crate::support::{assert_refused, delete, ended, get_graph, graph_of_room, job};

fn robot(id: &str, start: u32, goal: u32) -> proto::Robot {
    let slot = |slot| Some(proto::Place { place: Some(proto::place::Place::Slot(slot)), ..Default::default() });
    proto::Robot { id: id.into(), start: slot(start), goal: slot(goal), ..Default::default() }
}

#[tokio::test]
async fn bad_floors() {
    let service = Service::start(&[]);
    let client = service.client().await;
    for robot_radius in [0.0, -0.3, f64::NAN, f64::INFINITY] {
        let request = EmbedWorkspaceRequest { robot_radius, clearance: 0.5, ..room(8.0, 6.0) };
        assert_refused(embed(&client, request).await, InvalidArgument, "BAD_RADIUS", &["robot_radius"]);
    }
    let with = |change: fn(&mut EmbedWorkspaceRequest)| {
        let mut request = room(8.0, 6.0);
        change(&mut request);
        request
    };
    let two_sources = with(|r| r.workspace.as_mut().unwrap().polygons.push(Default::default()));
    let cases = [
        (with(|r| r.clearance = -0.1), InvalidArgument, "BAD_CLEARANCE", "clearance"),
        (with(|r| r.clearance = f64::NAN), InvalidArgument, "BAD_CLEARANCE", "clearance"),
        (with(|r| r.effort = 99), InvalidArgument, "UNKNOWN_ENUM_VALUE", "effort"),
        (with(|r| r.workspace = None), InvalidArgument, "WORKSPACE_MISSING", "wkt"),
        (two_sources, InvalidArgument, "WORKSPACE_MALFORMED", "only one"),
        (wkt("POLYGON((0 0, 8 0, 8", Effort::Lattice), InvalidArgument, "WORKSPACE_MALFORMED", "wkt"),
        (with(|r| r.robot_radius = 1e-300), InvalidArgument, "TOO_MANY_SLOTS", "robot_radius"),
        (room(8000.0, 6000.0), InvalidArgument, "TOO_MANY_SLOTS", "scale"),
        (with(|r| r.robot_radius = 1e300), FailedPrecondition, "NO_CELL_FITS", "no cell fits"),
        (room(0.5, 0.5), FailedPrecondition, "NO_CELL_FITS", "radius 0.3"),
    ];
    for (request, code, why, word) in cases {
        assert_refused(embed(&client, request).await, code, why, &[word]);
    }
}

#[tokio::test]
async fn bad_fleets() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let two_rooms = "MULTIPOLYGON(((0 0, 8 0, 8 6, 0 6, 0 0)), ((10 0, 15 0, 15 5, 10 5, 10 0)))";
    let graph = embed(&client, wkt(two_rooms, Effort::Lattice)).await.unwrap().graph.unwrap();
    let fleet = |robots: &[proto::Robot]| SolvePermutationRequest {
        graph_id: graph.id.clone(),
        robots: robots.to_vec(),
        ..Default::default()
    };
    let (tug, long_name) = (robot("tug", 0, 1), "ü".repeat(100_000));
    let one = || fleet(std::slice::from_ref(&tug));
    let cases: [(_, _, &[&str]); 11] = [
        (fleet(&[tug.clone(), robot("lift", 0, 2)]), "REPEATED_START", &["tug", "lift"]),
        (fleet(&[tug.clone(), robot("lift", 2, 1)]), "REPEATED_GOAL", &["tug", "lift"]),
        (fleet(&[tug.clone(), robot("tug", 2, 3)]), "REPEATED_ROBOT_ID", &["tug", "robots[1]"]),
        (fleet(&[robot("lift", 0, u32::MAX)]), "SLOT_OUT_OF_RANGE", &["lift", "4294967295"]),
        (fleet(&[proto::Robot { goal: None, ..tug.clone() }]), "PLACE_MISSING", &["tug", "goal"]),
        (fleet(&[robot(&long_name, 0, 1)]), "ROBOT_ID_TOO_LONG", &["robots[0].id"]),
        (fleet(&[]), "ROBOTS_MISSING", &[]),
        (SolvePermutationRequest { permutation: vec![1, 0], ..one() }, "ROBOTS_AND_PERMUTATION", &[]),
        (SolvePermutationRequest { permutation: vec![1, 1], ..fleet(&[]) }, "REPEATED_GOAL", &["slot 1"]),
        (SolvePermutationRequest { strategy: -1, ..one() }, "UNKNOWN_ENUM_VALUE", &["strategy"]),
        (SolvePermutationRequest { graph_id: String::new(), ..one() }, "GRAPH_ID_MISSING", &["graph_id"]),
    ];
    for (request, why, words) in cases {
        assert_refused(solve(&client, request).await, InvalidArgument, why, words);
    }
    for max_speed in [-1.0, f64::NAN, f64::INFINITY, 1e-320] {
        let request = SolvePermutationRequest { max_speed, ..one() };
        assert_refused(solve(&client, request).await, InvalidArgument, "BAD_SPEED", &["max_speed"]);
    }
    let cut_off = fleet(&[tug.clone(), robot("lift", 2, graph.slot_count - 1)]);
    assert_refused(solve(&client, cut_off).await, FailedPrecondition, "GOAL_IN_OTHER_COMPONENT", &["lift"]);
    assert!(solve(&client, one()).await.unwrap().summary.is_some());
}

/// Some protobuf libraries send whatever bytes a string was given.
#[tokio::test]
async fn text_that_is_not_utf8() {
    #[derive(prost::Message)]
    struct RawGetJobRequest {
        #[prost(bytes, tag = 1)]
        job_id: Vec<u8>,
    }
    let service = Service::start(&[]);
    let mut client = tonic::client::Grpc::new(connect(service.address()).await);
    client.ready().await.unwrap();
    let request = tonic::Request::new(RawGetJobRequest { job_id: b"B\xfcro".into() });
    let codec = tonic_prost::ProstCodec::<_, proto::GetJobResponse>::default();
    let answer = client.unary(request, "/triloop.v1.PlannerService/GetJob".parse().unwrap(), codec).await;
    assert_refused(answer, InvalidArgument, "REQUEST_MALFORMED", &["job_id", "UTF-8"]);
}

#[tokio::test]
async fn unknown_ids() {
    let service = Service::start(&[]);
    let client = service.client().await;
    for id in ["0123456789abcdef0123456789abcdef", "'; DROP TABLE\r\nx: y", &"✓".repeat(100_000)] {
        let request = SolvePermutationRequest { graph_id: id.into(), permutation: vec![0], ..Default::default() };
        assert_refused(solve(&client, request).await, NotFound, "GRAPH_NOT_FOUND", &["graph_id"]);
        assert_refused(get_graph(&client, id).await, NotFound, "GRAPH_NOT_FOUND", &["graph_id"]);
        assert_refused(delete(&client, id).await, NotFound, "GRAPH_NOT_FOUND", &["graph_id"]);
        assert_refused(job(&client, id).await, NotFound, "JOB_NOT_FOUND", &["job_id"]);
        assert_refused(ended(&client, id).await, NotFound, "JOB_NOT_FOUND", &["job_id"]);
    }
    let graph = graph_of_room(&client, 6.0, 5.0).await;
    let as_typed = format!(" {}\n", graph.id.to_uppercase());
    assert_eq!(get_graph(&client, &as_typed).await.unwrap().graph, Some(graph));
}
