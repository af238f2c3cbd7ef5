//! EmbedWorkspace, its cache, GetGraph and ExportGraph.

use tonic::Code;

use crate::common::proto::workspace::Source;
use crate::common::proto::{self, Effort, EmbedWorkspaceRequest, ExportFormat, JobState, Workspace};
use crate::common::{Service, collect, embed, room, wkt};
use crate::support::{assert_refused, get_graph, graph_of_room};

const HALL: &str = "POLYGON((0 0, 12 0, 12 9, 0 9, 0 0), (5 4, 5 5, 6 5, 6 4, 5 4))";

fn polygon(rings: &[&[(f64, f64)]]) -> proto::Polygon {
    let mut rings =
        rings.iter().map(|ring| proto::Ring { points: ring.iter().map(|&(x, y)| proto::Point { x, y }).collect() });
    proto::Polygon { outer: rings.next(), holes: rings.collect() }
}

fn of(workspace: Workspace) -> EmbedWorkspaceRequest {
    EmbedWorkspaceRequest { workspace: Some(workspace), ..room(1.0, 1.0) }
}

fn of_file(source: Source) -> EmbedWorkspaceRequest {
    of(Workspace { source: Some(source), ..Default::default() })
}

#[tokio::test]
async fn the_first_reply_names_the_job_and_the_last_holds_the_graph() {
    let service = Service::start(&[]);
    let mut client = service.client().await;
    let mut replies = collect(client.embed_workspace(wkt(HALL, Effort::Fast)).await).await.unwrap();
    let jobs: Vec<_> = replies.iter().map(|reply| reply.job.clone().unwrap()).collect();
    assert_eq!(jobs[0].state(), JobState::Queued);
    assert!(jobs.windows(2).all(|pair| pair[0].id == pair[1].id && pair[0].progress <= pair[1].progress));

    let last = replies.pop().unwrap();
    let (job, summary) = (last.job.unwrap(), last.graph.unwrap());
    assert!(!last.cache_hit && replies.iter().all(|reply| reply.graph.is_none()));
    assert_eq!((job.state(), job.progress, &job.graph_id), (JobState::Succeeded, 1.0, &summary.id));
    assert_eq!((summary.radius, summary.free_area), (0.3, 107.0));
    assert!(summary.density > 0.2 && summary.density < 0.391, "{summary:?}");

    let graph = get_graph(&client, &summary.id).await.unwrap();
    let counts = [graph.slots.len(), graph.cells.len(), graph.links.len()].map(|count| count as u32);
    assert_eq!(counts, [summary.slot_count, summary.cell_count, summary.link_count]);
    assert_eq!(graph.graph, Some(summary));
    let rings: Vec<_> = graph.free_space.iter().map(|part| (part.polygon, part.ring, part.points.len())).collect();
    assert_eq!(rings, [(0, 0, 4), (0, 1, 4)]);
}

#[tokio::test]
async fn the_cache_goes_by_the_floor_and_not_by_its_spelling() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let lattice = |text| wkt(text, Effort::Lattice);
    let first = embed(&client, lattice(HALL)).await.unwrap();
    let (outer, hole) = ([(0., 0.), (12., 0.), (12., 9.), (0., 9.)], [(5., 4.), (6., 4.), (6., 5.), (5., 5.)]);
    let equal = [
        lattice(HALL),
        lattice("polygon ((12 9, 12 0, 7 0, 7 0, 0 0, 0 9, 12 9), (6 5, 5 5, 5 4, 6 4, 6 5))"),
        of(Workspace { polygons: vec![polygon(&[&outer, &hole])], ..Default::default() }),
        of(Workspace { polygons: vec![polygon(&[&outer])], keep_outs: vec![polygon(&[&hole])], ..Default::default() }),
        EmbedWorkspaceRequest { robot_radius: 0.2, clearance: 0.1, ..lattice(HALL) },
    ];
    for request in equal {
        let again = embed(&client, request.clone()).await.unwrap();
        assert_eq!((again.cache_hit, &again.job, &again.graph), (true, &first.job, &first.graph), "{request:?}");
    }
    let wider = embed(&client, EmbedWorkspaceRequest { clearance: 0.01, ..lattice(HALL) }).await.unwrap();
    assert!(!wider.cache_hit && wider.graph.unwrap().id != first.graph.unwrap().id);
    assert!(!embed(&client, wkt(HALL, Effort::Fast)).await.unwrap().cache_hit);
}

#[tokio::test]
async fn warnings_belong_to_the_request_even_on_a_cache_hit() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let unclosed = || wkt("POLYGON((0 0, 8 0, 8 6, 0 6))", Effort::Lattice);
    for (request, cache_hit, warnings) in [(unclosed(), false, 1), (room(8.0, 6.0), true, 0), (unclosed(), true, 1)] {
        let reply = embed(&client, request).await.unwrap();
        assert_eq!((reply.cache_hit, reply.warnings.len()), (cache_hit, warnings));
    }
}

#[tokio::test]
async fn every_source_and_its_options_cross_the_wire() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let area = async |request| embed(&client, request).await.unwrap().graph.unwrap().free_area.round();

    let data = b"type octile\nheight 2\nwidth 3\nmap\n..@\n...\n".to_vec();
    assert_eq!(area(of_file(Source::MovingAi(proto::MovingAiMap { data, cell_size: 4.0 }))).await, 80.0);

    let yaml = "image: m.pgm\nresolution: 4\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25\n";
    let map = |trust_free_thresh| {
        let image = b"P2 2 2 255 254 254 254 205".to_vec();
        Some(Source::OccupancyMap(proto::OccupancyMap { yaml: yaml.into(), image, trust_free_thresh }))
    };
    assert_eq!(area(of(Workspace { source: map(false), ..Default::default() })).await, 48.0);
    let keep_out_mask = Some(proto::KeepOutMask { yaml: yaml.into(), image: b"P2 2 2 255 0 0 254 254".to_vec() });
    assert_eq!(area(of(Workspace { source: map(true), keep_out_mask, ..Default::default() })).await, 32.0);

    let data = br#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 80">
        <rect id="rack" width="20" height="80"/><rect id="label" x="50" width="50" height="80"/></svg>"#;
    let selection = Some(proto::Selection { exclude: vec!["id=label".into()], ..Default::default() });
    let free_space = proto::FreeSpace::Unpainted.into();
    let svg =
        proto::SvgDrawing { white_erases: false, data: data.to_vec(), meters_per_unit: 0.1, free_space, selection };
    assert_eq!(area(of_file(Source::Svg(svg))).await, 64.0);

    let data =
        br#"{"type": "Polygon", "coordinates": [[[0, 0], [1e-4, 0], [1e-4, 1e-4], [0, 1e-4], [0, 0]]]}"#.to_vec();
    let (origin, coordinates) =
        (Some(proto::LonLat { longitude: 0.001, latitude: 0.0 }), proto::Coordinates::LonLat.into());
    let file = proto::GeoJsonFile { data, coordinates, origin, ..Default::default() };
    let reply = embed(&client, of_file(Source::Geojson(file))).await.unwrap();
    assert_eq!((reply.graph.unwrap().free_area.round(), reply.projection.unwrap().origin), (123.0, origin));
}

#[tokio::test]
async fn the_graph_is_the_same_on_any_number_of_threads() {
    let mut ids = Vec::new();
    for threads in ["1", "3"] {
        let service = Service::start(&["--embed-threads", threads]);
        ids.push(embed(&service.client().await, wkt(HALL, Effort::Fast)).await.unwrap().graph.unwrap().id);
    }
    assert_eq!(ids[0], ids[1]);
}

#[tokio::test]
async fn a_large_graph_and_its_exports_come_in_parts() {
    let service = Service::start(&[]);
    let mut client = service.client().await;
    let summary = graph_of_room(&client, 100.0, 90.0).await;
    let graph = get_graph(&client, &summary.id).await.unwrap();
    assert!(prost::Message::encoded_len(&graph) > 1 << 19);
    assert!(graph.cells.iter().flat_map(|cell| cell.slots.clone()).eq(0..summary.slot_count));

    let request = proto::ExportGraphRequest { graph_id: summary.id, format: ExportFormat::Nav2.into() };
    let parts = collect(client.export_graph(request).await).await.unwrap();
    let file: Vec<u8> = parts.iter().flat_map(|part| part.data.iter().copied()).collect();
    assert!(file.len() > 1 << 20 && file.len() as u64 == parts[0].size_bytes);
    serde_json::from_slice::<serde::de::IgnoredAny>(&file).unwrap();
}

#[tokio::test]
async fn each_export_format_gives_its_kind_of_file() {
    let service = Service::start(&[]);
    let mut client = service.client().await;
    let graph_id = graph_of_room(&client, 6.0, 5.0).await.id;
    let kinds = [
        (ExportFormat::Unspecified, "image/svg+xml", "<svg"),
        (ExportFormat::Png, "image/png", "PNG"),
        (ExportFormat::Nav2, "application/geo+json", "FeatureCollection"),
        (ExportFormat::Lif, "application/json", "layouts"),
    ];
    for (format, media_type, mark) in kinds {
        let request = proto::ExportGraphRequest { graph_id: graph_id.clone(), format: format.into() };
        let first = collect(client.export_graph(request).await).await.unwrap().remove(0);
        assert_eq!(first.media_type, media_type);
        assert!(String::from_utf8_lossy(&first.data).contains(mark), "{format:?}");
    }
}

#[tokio::test]
async fn a_floor_of_only_aisles_gets_a_graph_with_no_slots_and_a_warning() {
    let mut service = Service::start(&[]);
    let aisles = || wkt("POLYGON((0 0, 14 0, 14 7, 0 7, 0 0), (1 1, 1 6, 13 6, 13 1, 1 1))", Effort::Standard);
    for cache_hit in [false, true] {
        let mut client = service.client().await;
        let reply = embed(&client, aisles()).await.unwrap();
        let codes: Vec<_> = reply.warnings.iter().map(|warning| &warning.code[..]).collect();
        assert_eq!((reply.cache_hit, &codes[..]), (cache_hit, &["NO_SLOTS"][..]));
        let summary = reply.graph.unwrap();
        assert_eq!((summary.slot_count, summary.component_count, summary.density, summary.coverage), (0, 0, 0.0, 0.0));

        let graph = get_graph(&client, &summary.id).await.unwrap();
        assert_eq!((graph.slots.len(), graph.cells.len(), graph.free_space.len()), (0, 0, 2));
        for format in [ExportFormat::Nav2, ExportFormat::Lif] {
            let request = proto::ExportGraphRequest { graph_id: summary.id.clone(), format: format.into() };
            assert_refused(client.export_graph(request).await, Code::FailedPrecondition, "NO_SLOTS", &["no nodes"]);
        }
        for format in [ExportFormat::Svg, ExportFormat::Png] {
            let request = proto::ExportGraphRequest { graph_id: summary.id.clone(), format: format.into() };
            let file = collect(client.export_graph(request).await).await.unwrap().remove(0).data;
            assert!(!file.is_empty() && !str::from_utf8(&file).is_ok_and(|text| text.contains("NaN")), "{format:?}");
        }
        service.restart(&[]);
    }
}
