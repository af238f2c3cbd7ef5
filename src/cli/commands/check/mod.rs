//! `triloop check`: the faults of a site that would otherwise show only when a robot is sent somewhere.

mod access;
pub(super) mod trips;

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use crate::cli::client::{Client, Connection};
use crate::cli::console::{Console, counted};
use crate::cli::failure::{Exit, Printed};
use crate::cli::plan_options::PlanOptions;
use crate::cli::site::{SITE_HELP, SiteOptions, SiteSource};
use crate::geometry::{Region, Segment, at};
use crate::site::{LevelId, Site, quoted};
use crate::workspace::covered_area;

const EXAMPLES: &str = "\
Examples:
  triloop check examples/warehouse.site.yaml
  triloop check hotel.building.yaml --robot-type small:radius=0.3 --robot-type large:radius=0.6

It asks the planner for trips of one robot of each type. A station that only some types can use gets a note.
The exit code is 3 if there is a fault.";

/// Of those that are printed as text. A type that is kept out of an aisle gets one for each station in it.
const MOST_NOTES: usize = 3;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[arg(help = SITE_HELP)]
    floor: PathBuf,
    #[command(flatten)]
    planning: PlanOptions,
    #[command(flatten)]
    options: SiteOptions,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    pub console: Console,
}

/// Something about an entry of the site.
struct Finding {
    /// Otherwise it is a note.
    is_fault: bool,
    /// Stable, for programs. docs/sites.md lists the codes.
    code: &'static str,
    /// The entry's list and index.
    entry: (&'static str, usize),
    message: String,
}

pub async fn run(args: Args) -> Result<()> {
    let source = args.options.source(Some(&args.floor), None, args.planning.speed())?;
    let work = async |client: &mut Client| {
        let obtained = source.obtain(client, args.console).await?;
        let floors = obtained.floors(client).await?;
        let site = source.checked(&floors)?;
        let mut findings = zones_off_the_floor(&source, &site, &floors)?;
        let fleet = (obtained.request(&args.planning), obtained.types(&args.planning));
        findings
            .extend(access::findings(client, &site, &floors, fleet, &args.console.progress("checking", None)).await?);
        Ok((obtained.report, open_area(&source, &site, &floors)?, findings))
    };
    let (mut report, open_area, mut findings) = args.connection.with(args.console, work).await?;
    findings.sort_by_key(|finding| !finding.is_fault);
    let faults = findings.iter().filter(|finding| finding.is_fault).count();
    report.lines.push(format!("open      {open_area:.1} m² lie outside the zones that keep all robots out"));
    let mut entries = Vec::new();
    let unprinted = findings.len().saturating_sub(faults + MOST_NOTES);
    for Finding { is_fault, code, entry: (list, index), message } in findings {
        let (kind, origin) = (if is_fault { "fault" } else { "note" }, source.origin(list, index));
        report
            .lines
            .extend((entries.len() < faults + MOST_NOTES).then(|| format!("{kind:10}{origin}: {message} [{code}]")));
        entries.push(json!({ "fault": is_fault, "code": code, "origin": origin, "message": message }));
    }
    report.lines.extend((unprinted > 0).then(|| format!("note      and {unprinted} more, which --json lists")));
    report.lines.push(format!(
        "checked   and found {}",
        if faults == 0 { "no fault".into() } else { counted(faults as u64, "fault") }
    ));
    (report.json["open_area"], report.json["faults"], report.json["findings"]) =
        (open_area.into(), faults.into(), entries.into());
    args.console.print(&report.lines, &report.json)?;
    if faults == 0 { Ok(()) } else { Err(Printed(Exit::Impossible).into()) }
}

/// Such a zone is likely to be in another frame or unit, and then fails to protect what it was drawn for.
fn zones_off_the_floor(source: &SiteSource, site: &Site, floors: &[Region]) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for (index, (zone, given)) in site.zones().iter().zip(&source.description.zones).enumerate() {
        let is_well_inside =
            |&corner| site.walls().contains(corner) && site.walls().is_clear(Segment::point(corner), 1e-3);
        let floor = &floors[zone.level.index()];
        if !zone.area.outer.iter().any(is_well_inside) && covered_area(floor, &[&given.area])? == 0.0 {
            let (name, corner, bounds) =
                (quoted(&zone.name), site.at_on(zone.level, given.area.outer[0]), floor.bounds());
            let message = format!(
                "zone {name}, at {corner}, covers none of the floor, which spans {} to {}",
                at(bounds.min),
                at(bounds.max)
            );
            findings.push(Finding { is_fault: true, code: "ZONE_OFF_FLOOR", entry: ("zones", index), message });
        }
    }
    Ok(findings)
}

/// In square metres.
fn open_area(source: &SiteSource, site: &Site, floors: &[Region]) -> Result<f64> {
    let open = |(level, floor): (LevelId, &Region)| {
        let zones = site.zones().iter().zip(&source.description.zones);
        let closed = zones.filter(|(zone, given)| zone.level == level && zone.keep_out && given.robot_types.is_empty());
        Ok(floor.area() - covered_area(floor, &Vec::from_iter(closed.map(|(_, given)| &given.area)))?)
    };
    (0..).map(LevelId).zip(floors).map(open).sum()
}
