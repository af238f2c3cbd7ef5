//! ImportSite.

use futures_util::{StreamExt, stream};
use prost::Message;

use super::floor::if_set;
use super::wire::{REPLY_BYTES, batch_of};
use super::{Api, Replies, Result};
use crate::geometry::Metres;
use crate::reason::Reason;
use crate::service::proto::{self, ImportSiteResponse, import_site_request::Source};
use crate::service::status;
use crate::workspace::{self, Import, RmfSite, RosMap, SpeedMask, SpeedUnit};

/// No reply exceeds 1 MiB, and an entry of a list cannot span two.
const LARGEST_REPLY: usize = 1 << 20;

pub async fn import(api: &Api, request: proto::ImportSiteRequest) -> Result<Replies<ImportSiteResponse>> {
    let missing = || status::error(Reason::WorkspaceMissing, "give one of rmf_building, zone_set or speed_mask");
    let (source, limits) = (source(request.source.ok_or_else(missing)?), api.limits.floor);
    let permit = api.exports.take(1)?;
    let imported = api.run_blocking(move || workspace::import(&source, &limits)).await??;
    let warning = |it: workspace::Warning| proto::Warning { code: it.code, message: status::short(&it.message) };
    let warnings = imported.warnings.into_iter().map(warning).collect();
    let mut replies = vec![ImportSiteResponse { site: Some(proto::Site::default()), warnings }];
    replies
        .extend(parts(imported.site.into()).map(|site| ImportSiteResponse { site: Some(site), warnings: Vec::new() }));
    if replies.iter().any(|reply| reply.encoded_len() > LARGEST_REPLY) {
        return Err(status::error(Reason::TooManyVertices, "one zone is too large for a reply; simplify or split it"));
    }
    let replies = replies.into_iter().map(move |reply| {
        // The permit lasts as long as the replies.
        let _permit = &permit;
        Ok(reply)
    });
    Ok(stream::iter(replies).boxed())
}

fn source(source: Source) -> Import {
    match source {
        Source::RmfBuilding(proto::RmfSite { data, wall_width, lane_width, graphs }) => {
            let [wall_width, lane_width] = [wall_width, lane_width].map(|width| if_set(width).map(Metres));
            Import::RmfBuilding(RmfSite { data, wall_width, lane_width, graphs })
        }
        Source::ZoneSet(data) => Import::ZoneSet(data),
        Source::SpeedMask(proto::SpeedMask { yaml, image, percent_of, base, multiplier }) => {
            let unit = if_set(percent_of).map_or(SpeedUnit::MetresPerSecond, SpeedUnit::PercentOf);
            Import::SpeedMask(SpeedMask { mask: RosMap { yaml, image }, unit, base, multiplier })
        }
    }
}

fn parts(site: proto::Site) -> impl Iterator<Item = proto::Site> {
    let (mut levels, mut zones) = (site.levels.into_iter(), site.zones.into_iter());
    let (mut lifts, mut stations) = (site.lifts.into_iter(), site.stations.into_iter());
    let room = REPLY_BYTES / 4;
    let next = move || proto::Site {
        levels: batch_of(room, &mut levels),
        zones: batch_of(room, &mut zones),
        lifts: batch_of(room, &mut lifts),
        stations: batch_of(room, &mut stations),
        ..Default::default()
    };
    std::iter::repeat_with(next).take_while(|part| *part != proto::Site::default())
}
