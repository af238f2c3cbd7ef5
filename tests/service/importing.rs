//! Other tools' files as sites.

use tonic::Code;

use crate::common::proto::{self, import_site_request::Source};
use crate::common::{Client, Service, collect, embed, solve};
use crate::support::assert_refused;

async fn import(client: &Client, source: Source) -> Result<Vec<proto::ImportSiteResponse>, tonic::Status> {
    collect(client.clone().import_site(proto::ImportSiteRequest { source: Some(source) }).await).await
}

fn merged(replies: &[proto::ImportSiteResponse]) -> proto::Site {
    let bytes: Vec<u8> = replies.iter().flat_map(|reply| &reply.site).flat_map(prost::Message::encode_to_vec).collect();
    prost::Message::decode(&bytes[..]).unwrap()
}

#[tokio::test]
async fn a_backend_imports_a_building_embeds_its_levels_and_rides_its_lift() {
    let service = Service::start(&[]);
    let (client, data) = (service.client().await, include_bytes!("../fixtures/annex.building.yaml").to_vec());
    let replies = import(&client, Source::RmfBuilding(proto::RmfSite { data: data.clone(), ..Default::default() }))
        .await
        .unwrap();
    assert!(replies[0].warnings.iter().any(|warning| warning.code == "NOT_IMPORTED"));
    let mut site = merged(&replies);
    for level in &mut site.levels {
        let floor =
            proto::RmfBuilding { data: data.clone(), level: level.name.clone(), lift_cabins: true, wall_width: 0.0 };
        let workspace =
            proto::Workspace { source: Some(proto::workspace::Source::RmfBuilding(floor)), ..Default::default() };
        let effort = proto::Effort::Lattice.into();
        let request = proto::EmbedWorkspaceRequest {
            workspace: Some(workspace),
            robot_radius: 0.3,
            effort,
            ..Default::default()
        };
        level.graph_id = embed(&client, request).await.unwrap().graph.unwrap().id;
    }
    let station = |name: &str| {
        Some(proto::Place { place: Some(proto::place::Place::Station(name.into())), ..Default::default() })
    };
    let robots = vec![proto::Robot { start: station("plug"), goal: station("desk (Upper)"), ..Default::default() }];
    let plan = solve(&client, proto::SolvePermutationRequest { site: Some(site), robots, ..Default::default() })
        .await
        .unwrap();
    assert_eq!(Vec::from_iter(plan.moves().flat_map(|each| &each.acquires)), ["hall", "goods"]);
}

#[tokio::test]
async fn a_large_zone_set_spans_replies_and_a_broken_one_is_refused() {
    let service = Service::start(&[]);
    let client = service.client().await;
    let corners = r#"[{"x": 1, "y": 1}, {"x": 2, "y": 1}, {"x": 1, "y": 2}]"#;
    let zone = |index| format!(r#"{{"zoneId": "{index}", "zoneType": "BLOCKED", "vertices": {corners}}}"#);
    let set = format!(r#"{{"zoneSet": {{"zones": [{}]}}}}"#, Vec::from_iter((0..2000).map(zone)).join(","));
    let replies = import(&client, Source::ZoneSet(set.into())).await.unwrap();
    assert!(replies.len() > 2);
    assert!(merged(&replies).zones.iter().map(|zone| zone.name.parse::<u32>().unwrap()).eq(0..2000));
    let broken = import(&client, Source::ZoneSet("{}".into())).await;
    assert_refused(broken, Code::InvalidArgument, "WORKSPACE_MALFORMED", &["zone_set", "zoneSet.zones"]);
}
