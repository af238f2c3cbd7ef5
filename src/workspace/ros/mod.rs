//! ROS occupancy maps and Nav2's masks.

mod metadata;
mod pixels;
pub mod speed_mask;

use self::metadata::{Entries, Metadata};
use self::pixels::{Pixels, Shade, TRANSPARENT};
use super::ReadErrorKind::NoFreeSpace;
use super::area::{Area, Raster};
use super::limits::Reading;
use super::warning::WarningCode;
use super::{Limits, OccupancyMap, ReadError, RosMap};

/// The `image` that a map's YAML names, for a client that has the files.
pub fn ros_image_path(yaml: &str) -> Result<String, ReadError> {
    let entries = Entries::parse(yaml, &Reading::new(&Limits::DEFAULT));
    entries.and_then(|entries| entries.image().map(str::to_owned)).map_err(|error| error.in_field("occupancy_map"))
}

pub(super) fn read(source: &OccupancyMap, reading: &mut Reading) -> Result<Area, ReadError> {
    let metadata = Entries::parse(&source.map.yaml, reading)?.metadata()?;
    let mut is_free = shades(|shade| metadata.is_free(shade));
    let unknown = 3 * if metadata.negate { 255 - UNKNOWN_GREY } else { UNKNOWN_GREY };
    let is_in_doubt = !metadata.is_raw && is_free[usize::from(unknown)];
    is_free[usize::from(unknown)] &= !is_in_doubt || source.trust_free_thresh;

    let (area, unknowns) = outline(&source.map, &metadata, &is_free, |shade| shade == unknown, reading)?;
    if is_in_doubt && unknowns > 0 {
        let (grey, thresh) = (unknown / 3, metadata.free_thresh);
        let (code, outcome) = match source.trust_free_thresh {
            true => (WarningCode::UnknownGreyFree, "they are free, as trust_free_thresh asks"),
            false => (WarningCode::UnknownGreyBlocked, "they were blocked; set trust_free_thresh to free them"),
        };
        reading.warnings.add(code, || {
            format!(
                "{unknowns} pixels have grey {grey}, which means unknown but passes free_thresh {thresh}; {outcome}"
            )
        });
    }
    if area.is_empty() {
        return Err(NoFreeSpace.because("no pixel is free; check the YAML's negate, free_thresh and mode"));
    }
    Ok(area)
}

/// What the mask keeps robots out of.
pub(super) fn read_mask(mask: &RosMap, reading: &mut Reading) -> Result<Area, ReadError> {
    let metadata = Entries::parse(&mask.yaml, reading)?.metadata()?;
    let is_kept_out = shades(|shade| !metadata.is_free(shade));
    let is_between = shades(|shade| {
        !metadata.is_free(shade) && metadata.occupancy(shade).is_none_or(|share| share < metadata.occupied_thresh)
    });
    let (area, between) = outline(mask, &metadata, &is_kept_out, |shade| is_between[usize::from(shade)], reading)?;
    if between > 0 {
        reading.warnings.add(WarningCode::MaskCostsBlocked, || {
            format!("{between} pixels of the keep-out mask are neither free nor occupied; they are kept out too")
        });
    }
    Ok(area)
}

/// What map savers write for space that was never seen.
const UNKNOWN_GREY: Shade = 205;

/// Indexed by [`Shade`].
type ShadeSet = [bool; TRANSPARENT as usize + 1];

fn shades(is_member: impl Fn(Shade) -> bool) -> ShadeSet {
    std::array::from_fn(|shade| is_member(shade as Shade))
}

/// The outline of the chosen pixels, and the number of those that deserve a warning.
fn outline(
    map: &RosMap,
    metadata: &Metadata,
    is_chosen: &ShadeSet,
    is_notable: impl Fn(Shade) -> bool,
    reading: &mut Reading,
) -> Result<(Area, u64), ReadError> {
    let (mut raster, mut notable) = (Raster::default(), 0);
    let is_free = shades(|shade| metadata.is_free(shade));
    let is_free = |shade| is_free[usize::from(shade)];
    let disputed = Pixels::decode(&map.image, reading)?.for_each_row(is_free, |row| {
        notable += u64::from(row.iter().map(|&shade| u32::from(is_notable(shade))).fold(0, u32::wrapping_add));
        raster.push_row(row, |&shade| is_chosen[usize::from(shade)], reading)
    })?;
    if disputed > 0 {
        reading.warnings.add(WarningCode::ColorsBlocked, || {
            format!("{disputed} coloured pixels are free in only some releases of ROS; they were blocked")
        });
    }
    metadata.warn_of_yaw(reading);
    Ok((raster.outline(metadata.placement, reading)?, notable))
}

impl Metadata {
    fn warn_of_yaw(&self, reading: &mut Reading) {
        let yaw = self.placement.yaw;
        if yaw != 0.0 {
            reading.warnings.add(WarningCode::OriginYaw, || {
                format!(
                    "the origin's yaw of {yaw:?} rad was applied; Nav2's costmap ignores it, so robots may disagree"
                )
            });
        }
    }

    /// From 0 to 1; none if unknown.
    fn occupancy(&self, shade: Shade) -> Option<f64> {
        let grey = f64::from(shade) / 3.0;
        match shade {
            TRANSPARENT => None,
            _ if self.is_raw => (grey <= 100.0).then_some(grey / 100.0),
            _ if self.negate => Some(grey / 255.0),
            _ => Some((255.0 - grey) / 255.0),
        }
    }

    /// Versions of ROS differ on a pixel that lies exactly at the threshold, so it is blocked.
    fn is_free(&self, shade: Shade) -> bool {
        self.occupancy(shade).is_some_and(|share| share == 0.0 || share < self.free_thresh - 1e-12)
    }
}
