//! The planner for a request's graphs, types and site. A site is decoded and checked only when it is new.

use std::sync::Arc;

use bytes::Bytes;
use prost::Message;

use crate::geometry::cell::IDEAL_AREA;
use crate::geometry::{Metres, Radius};
use crate::plan::Planner;
use crate::reason::Reason;
use crate::service::planners::{Loaded, Siting};
use crate::service::rpc::{Api, Result, wire};
use crate::service::status::{self, error, quoted};
use crate::service::{gate::EncodedSite, proto};
use crate::site::Description;

/// A site with its indices takes about this many times the size of its message.
const GROWTH: u64 = 10;

pub async fn planner(api: &Api, request: &proto::SolvePermutationRequest, site: EncodedSite) -> Result<Arc<Loaded>> {
    if site.0.is_empty() && request.robot_types.is_empty() {
        return Ok(api.planners.get(wire::graph_id(&request.graph_id)?).await?);
    }
    // Speeds and drives are no part of a planner, so they may change from call to call at no cost.
    let size = |kind: &proto::RobotType| proto::RobotType {
        name: kind.name.clone(),
        radius: kind.radius,
        ..Default::default()
    };
    let (graph_id, robot_types) = (request.graph_id.clone(), request.robot_types.iter().map(size).collect());
    let sizes = proto::SolvePermutationRequest { graph_id, robot_types, ..Default::default() };
    let key = blake3::Hasher::new().update(&sizes.encode_length_delimited_to_vec()).update(&site.0).finalize();
    match api.planners.known_site(key).await? {
        Some(loaded) => Ok(loaded),
        None => load(api, key, sizes, site.0).await,
    }
}

async fn load(api: &Api, key: blake3::Hash, sizes: proto::SolvePermutationRequest, site: Bytes) -> Result<Arc<Loaded>> {
    let bytes = GROWTH * site.len() as u64;
    let message = api.run_blocking(move || decode(site)).await??;
    let mut graphs = Vec::new();
    for id in graph_ids(&sizes.graph_id, &message.levels)? {
        graphs.push(api.planners.get(wire::graph_id(id)?).await?);
    }
    let levels = graphs.iter().map(|level| level.planner.graph().clone()).collect();
    let (info, ids): (_, Vec<_>) = (graphs[0].info.clone(), graphs.iter().map(|level| level.info.id).collect());
    let clearance = if sizes.robot_types.is_empty() { None } else { Some(api.planners.clearance(&ids).await?) };
    let radii = radii(&sizes.robot_types, clearance.unwrap_or_default(), &graphs, api.limits.slots)?;
    let build = move || {
        // Encoded anew, so that the same site has the same hash whichever client wrote it.
        let (hash, mut named) = (blake3::hash(&message.encode_to_vec()), message.levels.clone());
        named.iter_mut().for_each(|level| level.graph_id = level.graph_id.trim().into());
        let names: Vec<&str> = sizes.robot_types.iter().map(|kind| &*kind.name).collect();
        let planner = Planner::for_site(levels, &names, &Description::from(message))?;
        Ok(Loaded { info, planner, siting: Some(Siting { hash, graphs: ids, levels: named, radii, clearance }) })
    };
    let bytes = bytes + graphs.iter().map(|level| level.graph_bytes()).sum::<u64>();
    api.planners.load_site(key, bytes, async { api.run_blocking(build).await? }).await
}

fn decode(site: Bytes) -> Result<proto::Site> {
    let malformed = |cause| error(Reason::RequestMalformed, format!("the request's site cannot be decoded: {cause}"));
    let site = proto::Site::decode(site).map_err(malformed)?;
    status::known::<proto::PassingSide>("site.passing_side", site.passing_side).map(|_| site)
}

fn graph_ids<'a>(graph_id: &'a str, levels: &'a [proto::Level]) -> Result<Vec<&'a str>> {
    if levels.is_empty() {
        return Ok(vec![graph_id]);
    }
    if !graph_id.is_empty() {
        return Err(error(Reason::GraphIdAndLevels, "give either graph_id or site.levels, not both"));
    }
    if let Some((index, level)) = levels.iter().enumerate().find(|(_, level)| level.graph_id.trim().is_empty()) {
        let message = format!("levels[{index}], {}, has no graph_id; EmbedWorkspace returns it", quoted(&level.name));
        return Err(error(Reason::GraphIdMissing, message));
    }
    Ok(levels.iter().map(|level| &*level.graph_id).collect())
}

/// A type may be as small as the robots of a graph on the same floor may.
fn radii(
    types: &[proto::RobotType],
    clearance: Metres,
    graphs: &[Arc<Loaded>],
    most_slots: u64,
) -> Result<Vec<Radius>> {
    let area = graphs.iter().map(|level| level.info.measures.free_area).fold(0.0, f64::max);
    let least = (3.0 * area / (IDEAL_AREA * most_slots as f64)).sqrt().min(graphs[0].info.radius.get());
    let radius = |(index, kind): (usize, &proto::RobotType)| {
        let given = if kind.radius == 0.0 {
            Some(graphs[0].info.radius)
        } else {
            Radius::new(kind.radius).and(Radius::new(kind.radius + clearance.0))
        };
        given.filter(|radius| radius.get() >= least).ok_or_else(|| {
            let (name, radius) = (quoted(&kind.name), kind.radius);
            let message = format!(
                "robot_types[{index}], {name}, has a radius of {radius:?}; give metres, and on a floor of this size at \
                 least {least:.4}, or raise --max-slots"
            );
            error(Reason::BadRadius, message)
        })
    };
    types.iter().enumerate().map(radius).collect()
}
