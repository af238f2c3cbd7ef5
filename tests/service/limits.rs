//! The stated limits: each is set by its flag, and named in its refusal.

use tonic::Code::{DeadlineExceeded, InvalidArgument, ResourceExhausted, Unavailable};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;
use tonic_types::StatusExt;

use crate::common::proto::workspace::Source;
use crate::common::proto::{self, Effort, EmbedWorkspaceRequest, SolvePermutationRequest, Workspace};
use crate::common::{Plan, Service, collect, connect, embed, eventually, room, shuffle, solve, wkt};
use crate::support::{assert_refused, drain, graph_of_room, list_graphs, long_plan, metric_becomes, narrow_client};

#[tokio::test]
async fn each_limit_on_a_request_is_refused_by_name() {
    let limits = "--max-request-mb 1 --max-pixels 100 --max-vertices 20 --max-nesting 4 --max-slots 100 --max-robots 5";
    let service = Service::start(&limits.split(' ').collect::<Vec<_>>());
    let client = service.client().await;
    let of = |workspace| EmbedWorkspaceRequest { workspace: Some(workspace), ..room(1.0, 1.0) };
    let grid = format!("type octile\nheight 11\nwidth 10\nmap\n{}", "..........\n".repeat(11));
    let grid = Source::MovingAi(proto::MovingAiMap { data: grid.into(), cell_size: 0.5 });
    let outer = Some(proto::Ring { points: vec![proto::Point::default(); 21] });
    let zigzag: String = (0..30).map(|x| format!("{x} {}, ", x % 2)).collect();
    let nested = format!("{}POLYGON((0 0, 6 0, 6 5, 0 0)){}", "GEOMETRYCOLLECTION(".repeat(6), ")".repeat(6));
    let cases = [
        (wkt(&" ".repeat(1 << 20), Effort::Lattice), "REQUEST_TOO_LARGE", "1048576"),
        (of(Workspace { source: Some(grid), ..Default::default() }), "TOO_MANY_PIXELS", "100"),
        (
            of(Workspace { polygons: vec![proto::Polygon { outer, holes: vec![] }], ..Default::default() }),
            "TOO_MANY_VERTICES",
            "20",
        ),
        (wkt(&format!("POLYGON(({zigzag}30 5, 0 5, 0 0))"), Effort::Lattice), "TOO_MANY_VERTICES", "20"),
        (wkt(&nested, Effort::Lattice), "TOO_DEEPLY_NESTED", "4"),
        (room(10.0, 10.0), "TOO_MANY_SLOTS", "100"),
    ];
    for (request, why, limit) in cases {
        assert_refused(embed(&client, request).await, InvalidArgument, why, &[limit]);
    }
    let graph = graph_of_room(&client, 6.0, 5.0).await;
    solve(&client, shuffle(&graph, 5, 1)).await.unwrap();
    assert_refused(solve(&client, shuffle(&graph, 6, 1)).await, InvalidArgument, "TOO_MANY_ROBOTS", &["limit of 5"]);
    let request = SolvePermutationRequest { graph_id: graph.id, permutation: (0..6).collect(), ..Default::default() };
    assert_refused(solve(&client, request).await, InvalidArgument, "TOO_MANY_ROBOTS", &["permutation"]);

    let committed = vec![proto::Move { after: vec![u64::MAX; 120_000], ..Default::default() }];
    let answer = solve(&client, SolvePermutationRequest { committed, ..Default::default() }).await;
    let refusal = assert_refused(answer, InvalidArgument, "REQUEST_TOO_LARGE", &["commit fewer moves"]);
    assert!(!refusal.message().contains("PNG"));
}

#[tokio::test]
async fn a_map_may_be_larger_than_a_stock_servers_limit() {
    let service = Service::start(&[]);
    let text = format!("POLYGON((0 0, 6 0, 6 5, 0 5, 0 0)){}", " ".repeat(6 << 20));
    assert_eq!(
        embed(&service.client().await, wkt(&text, Effort::Lattice)).await.unwrap().graph.unwrap().free_area,
        30.0
    );
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn too_many_robots_are_refused_before_they_are_decoded() {
    let service = Service::start(&[]);
    let robots = vec![proto::Robot::default(); 1_000_000];
    let decoded_mebibytes = (size_of_val(&robots[..]) >> 20) as f64;
    let (client, (_, peak_before)) = (service.client().await, service.memory().unwrap());
    let answer = solve(&client, SolvePermutationRequest { robots, ..Default::default() }).await;
    assert_refused(answer, InvalidArgument, "TOO_MANY_ROBOTS", &["1000000"]);
    assert!(service.memory().unwrap().1 - peak_before < decoded_mebibytes / 2.0);
}

#[tokio::test]
async fn streams_and_plans_are_bounded_but_health_checks_are_not() {
    let service = Service::start(&["--max-streams", "2", "--max-plans", "1"]);
    let mut client = narrow_client(service.address()).await;
    let request = long_plan(&client).await;
    let plan = client.solve_permutation(request.clone()).await.unwrap();
    assert_refused(solve(&client, request).await, ResourceExhausted, "TOO_MANY_PLANS", &["--max-plans"]);

    let job = client.embed_workspace(crate::support::long_job()).await.unwrap();
    let full = assert_refused(list_graphs(&client).await, ResourceExhausted, "TOO_MANY_STREAMS", &["--max-streams"]);
    assert!(full.get_details_retry_info().is_some());
    let (mut health, whole) = (HealthClient::new(connect(service.address()).await), HealthCheckRequest::default);
    let _watches = [health.watch(whole()).await.unwrap(), health.watch(whole()).await.unwrap()];
    assert_refused(health.watch(whole()).await, ResourceExhausted, "TOO_MANY_STREAMS", &[]);
    health.check(whole()).await.unwrap();

    drop((plan, job));
    metric_becomes(&service, "triloop_open_streams", 0.0).await;
    assert_eq!(list_graphs(&client).await.unwrap().len(), 1);
}

#[tokio::test]
async fn a_plan_beyond_the_memory_limit_runs_alone() {
    let service = Service::start(&["--max-plan-mb", "1"]);
    let (mut slow_client, mut client) = (narrow_client(service.address()).await, service.client().await);
    let request = long_plan(&client).await;
    let plan = slow_client.solve_permutation(request.clone()).await.unwrap();
    let refused = client.solve_permutation(request.clone()).await;
    let full = assert_refused(refused, ResourceExhausted, "PLAN_MEMORY_FULL", &["--max-plan-mb"]);
    assert!(full.get_details_retry_info().is_some());

    drop(plan);
    eventually("the memory is free", async || client.clone().solve_permutation(request.clone()).await.ok()).await;
}

#[tokio::test]
async fn a_plan_is_cut_at_the_operators_limit_on_its_time() {
    let service = Service::start(&["--max-plan-seconds", "1"]);
    let mut client = narrow_client(service.address()).await;
    let request = long_plan(&client).await;
    let unread = client.solve_permutation(request).await;
    metric_becomes(&service, "triloop_open_plans", 0.0).await;
    let end = async { drain(unread?.into_inner()).await }.await;
    assert_refused(end, DeadlineExceeded, "PLAN_TOOK_TOO_LONG", &["1 s", "--max-plan-seconds"]);
}

#[tokio::test]
async fn a_plan_that_nobody_reads_gives_way_to_another_and_can_be_resumed() {
    let service = Service::start(&["--max-plans", "1"]);
    let (client, mut slow_client) = (service.client().await, narrow_client(service.address()).await);
    let request = long_plan(&client).await;
    let mut stalled = slow_client.solve_permutation(request.clone()).await.unwrap().into_inner();
    let short = SolvePermutationRequest { robots: request.robots[..1].to_vec(), ..request.clone() };
    eventually("a second plan gets in", async || solve(&client, short.clone()).await.ok()).await;

    let mut plan = Plan::default();
    let end = loop {
        match stalled.message().await {
            Ok(Some(reply)) => plan.push(reply),
            end => break end,
        }
    };
    assert_refused(end, Unavailable, "READER_STALLED", &["first_round"]);
    let (first_round, plan_id) = (plan.rounds.len() as u32, plan.header.plan_id.clone());
    let resumed = SolvePermutationRequest { first_round, plan_id, ..request };
    let mut rest = slow_client.solve_permutation(resumed).await.unwrap().into_inner();
    while plan.rounds.len() == first_round as usize {
        plan.push(rest.message().await.unwrap().unwrap());
    }
    assert!(first_round > 0 && plan.moves().map(|step| step.id).eq(0..=first_round.into()));
}

#[tokio::test]
async fn an_export_counts_until_it_has_been_read() {
    let service = Service::start(&["--max-exports", "1"]);
    let (mut client, mut slow_client) = (service.client().await, narrow_client(service.address()).await);
    let graph_id = graph_of_room(&client, 70.0, 70.0).await.id;
    let request = proto::ExportGraphRequest { graph_id, format: proto::ExportFormat::Nav2.into() };
    let unread = slow_client.export_graph(request.clone()).await;
    let second = client.export_graph(request.clone()).await;
    assert_refused(second, ResourceExhausted, "TOO_MANY_EXPORTS", &["--max-exports"]);
    collect(unread).await.unwrap();
    collect(client.export_graph(request).await).await.unwrap();
}
