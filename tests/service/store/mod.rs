//! The data folder: after a crash, and across versions.

mod damage;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::common::{Service, embed, proto, room, shuffle, solve, wkt};
use crate::support::{delete, ended, get_graph, graph_of_room, list_graphs, refusal_to_start};

/// Every file under a folder, by its path within it.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let (mut files, mut folders) = (BTreeMap::new(), vec![folder.to_owned()]);
    while let Some(next) = folders.pop() {
        for path in fs::read_dir(next).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else {
                files.insert(path.strip_prefix(folder).unwrap().to_owned(), fs::read(&path).unwrap());
            }
        }
    }
    files
}

/// If these fail, a stored format or the cache's key has changed, and the stores of released versions would break.
#[tokio::test]
async fn a_store_of_the_first_format_still_serves() {
    let service = serves_all_of("store-v1").await;
    let old = contents(&service.data_dir().join("store/sled"));
    assert!(old == contents(&fixture("store-v1/sled")), "the old folder was changed");
}

#[tokio::test]
async fn a_store_of_the_second_format_still_serves() {
    serves_all_of("store-v2").await;
}

#[tokio::test]
async fn a_backup_of_the_first_format_joins_a_folder_that_has_been_used() {
    let flags = ["--workers", "0"];
    let mut service = Service::start(&[]);
    let own = graph_of_room(&service.client().await, 7.0, 4.0).await;
    // With and without its version, and once more after its graph was deleted.
    for part in ["sled", ""] {
        service.kill();
        copy(&fixture("store-v1").join(part), &service.data_dir().join("store").join(part));
        service.restart(&flags);
        let client = service.client().await;
        let floor = wkt(include_str!("../../fixtures/two-rooms.wkt"), proto::Effort::Lattice);
        assert_eq!(list_graphs(&client).await.unwrap().len(), 2);
        let restored = embed(&client, floor).await.unwrap().graph.unwrap();
        solve(&client, shuffle(&restored, 5, 1)).await.unwrap();

        delete(&client, &restored.id).await.unwrap();
        service.restart(&flags);
        assert_eq!(list_graphs(&service.client().await).await.unwrap(), std::slice::from_ref(&own));
    }
}

fn copy(from: &Path, to: &Path) {
    for (path, bytes) in contents(from) {
        fs::create_dir_all(to.join(&path).parent().unwrap()).unwrap();
        fs::write(to.join(path), bytes).unwrap();
    }
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

async fn serves_all_of(name: &str) -> Service {
    let flags = ["--job-retention-hours", "1000000", "--workers", "0"];
    let mut service = Service::start_with(&flags, |data_dir| copy(&fixture(name), &data_dir.join("store")));
    assert_eq!(service.metric("triloop_store_damage_total"), 0.0);
    // All that follows comes from what the first start has left.
    service.restart(&flags[..2]);
    let mut client = service.client().await;
    let jobs = client.list_jobs(proto::ListJobsRequest::default()).await.unwrap().into_inner().jobs;
    let [was_queued, cancelled, failed, succeeded] = &jobs[..] else { panic!("{jobs:?}") };
    assert_eq!(cancelled.state(), proto::JobState::Cancelled);
    assert_eq!(failed.error.as_ref().unwrap().reason, "NO_CELL_FITS");
    assert_eq!(ended(&client, &was_queued.id).await.unwrap().graph.unwrap().free_area, 30.0);

    let again =
        embed(&client, wkt(include_str!("../../fixtures/two-rooms.wkt"), proto::Effort::Lattice)).await.unwrap();
    let graph = again.graph.unwrap();
    assert_eq!((again.cache_hit, again.job.as_ref()), (true, Some(succeeded)));
    let links = get_graph(&client, &graph.id).await.unwrap().links;
    assert!(links.len() == graph.link_count as usize && links.iter().any(|link| link.is_bridge));
    // The verifier passes these only if the stored corridors, links and exchanges were read aright.
    for strategy in [proto::Strategy::Unspecified, proto::Strategy::Exchange] {
        let request = shuffle(&graph, graph.connected_slot_count as usize - 1, 1);
        solve(&client, proto::SolvePermutationRequest { strategy: strategy.into(), ..request }).await.unwrap();
    }
    assert_eq!(service.metric("triloop_store_damage_total"), 0.0);
    service
}

#[tokio::test]
async fn a_graph_that_was_reported_survives_a_kill() {
    let mut service = Service::start(&[]);
    let mut graphs = Vec::new();
    for side in [6.0, 70.0, 9.0] {
        graphs.push((side, graph_of_room(&service.client().await, side, side).await));
        service.restart(&[]);
    }
    let client = service.client().await;
    for (side, graph) in graphs {
        assert_eq!(get_graph(&client, &graph.id).await.unwrap().slots.len(), graph.slot_count as usize);
        let again = embed(&client, room(side, side)).await.unwrap();
        assert_eq!((again.cache_hit, again.graph), (true, Some(graph)));
    }
}

#[tokio::test]
async fn graphs_that_leave_memory_come_back_from_the_disk() {
    let service = Service::start(&["--memory-cache-mb", "0"]);
    let client = service.client().await;
    let graphs = [graph_of_room(&client, 6.0, 5.0).await, graph_of_room(&client, 7.0, 5.0).await];
    let mut plans = Vec::new();
    for graph in graphs.iter().cycle().take(6) {
        plans.push(solve(&client, shuffle(graph, 5, 1)).await.unwrap());
    }
    assert!(plans[..2] == plans[4..]);
    assert!(service.metric(r#"triloop_graph_lookups_total{source="store"}"#) >= 6.0);
}

#[tokio::test]
async fn a_folder_in_use_or_from_a_newer_version_is_refused_untouched() {
    let mut service = Service::start(&[]);
    graph_of_room(&service.client().await, 6.0, 5.0).await;
    let folder = service.data_dir();
    let flags = [Path::new("--data-dir"), &folder];
    assert!(refusal_to_start(&flags).contains("in use by another process"));

    service.kill();
    fs::write(folder.join("store/VERSION"), "999\n").unwrap();
    fs::remove_file(folder.join("store/lock")).unwrap();
    let before = contents(&folder);
    assert!(refusal_to_start(&flags).contains("newer version"));
    assert!(contents(&folder) == before);
}
