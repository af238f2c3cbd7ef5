//! Other tools' files as parts of a site. Where a rule means something else here, it gets the safer meaning and a
//! warning, and whatever is left out is named in one.

use super::limits::Reading;
use super::{Import, Limits, ReadError, Warning, rmf, ros, zone_set};
use crate::site::Description;

/// Only a building has levels. The zones of the others name none.
#[derive(Clone, Debug, PartialEq)]
pub struct Imported {
    pub site: Description,
    pub warnings: Vec<Warning>,
}

pub fn import(source: &Import, limits: &Limits) -> Result<Imported, ReadError> {
    let reading = &mut Reading::new(limits);
    let only = |zones| Description { zones, ..Description::default() };
    let (field, site) = match source {
        Import::RmfBuilding(building) => ("rmf_building", rmf::site::read(building, reading)),
        Import::ZoneSet(data) => ("zone_set", zone_set::read(data, reading).map(only)),
        Import::SpeedMask(mask) => ("speed_mask", ros::speed_mask::read(mask, reading).map(only)),
    };
    let site = site.map_err(|error| error.in_field(field))?;
    Ok(Imported { site, warnings: std::mem::take(&mut reading.warnings).finish() })
}
