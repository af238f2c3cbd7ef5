//! A Nav2 speed mask as zones: one for each patch of pixels that have the same limit.

use std::collections::btree_map::{BTreeMap, Entry};

use super::metadata::{Entries, Metadata};
use super::pixels::{Pixels, Shade, TRANSPARENT};
use crate::site::description::Zone;
use crate::site::limits::ZONES;
use crate::workspace::ReadErrorKind::{BadOption, TooComplex};
use crate::workspace::area::Raster;
use crate::workspace::limits::Reading;
use crate::workspace::warning::WarningCode::{NotImported, RuleAdapted};
use crate::workspace::{ReadError, SpeedMask, SpeedUnit};

/// What Nav2's map server makes of a pixel: from 0 to 100, or [`UNKNOWN`].
type Value = u8;
const UNKNOWN: Value = 101;

pub fn read(source: &SpeedMask, reading: &mut Reading) -> Result<Vec<Zone>, ReadError> {
    let (stock, metres_per_unit, highest) = match source.unit {
        SpeedUnit::PercentOf(top) => ([100.0, -1.0], top / 100.0, 100.0),
        SpeedUnit::MetresPerSecond => ([0.0, 1.0], 1.0, f64::INFINITY),
    };
    let [base, multiplier] = [source.base.unwrap_or(stock[0]), source.multiplier.unwrap_or(stock[1])];
    if !(base.is_finite() && multiplier.is_finite() && metres_per_unit.is_finite() && metres_per_unit > 0.0) {
        return Err(BadOption.because("base and multiplier must be finite, and the top speed above 0"));
    }
    let metadata = Entries::parse(&source.mask.yaml, reading)?.metadata()?;
    metadata.warn_of_yaw(reading);
    let mut zones = Vec::new();
    for (value, raster) in rasters(&source.mask.image, &metadata, reading)? {
        let limit = base + multiplier * f64::from(value);
        if value == UNKNOWN {
            reading.warnings.add_about(NotImported, "unknown", || {
                "some pixels are unknown, and set no limit here, where Nav2 keeps the last one; is `mode: scale` missing?".into()
            });
        } else if limit <= 0.0 || limit > highest {
            reading.warnings.add_about(NotImported, "range", || {
                format!("pixels of value {value} give a limit of {limit}, which Nav2 takes as no limit, and so they set none")
            });
        } else {
            // Rounding keeps 0.6 from becoming 0.6000000000000001 in messages and files.
            let max_speed = Some((limit * metres_per_unit * 1e9).round() / 1e9);
            for area in raster.outline(metadata.placement, reading)?.region().polygons {
                zones.push(Zone {
                    name: format!("speed mask {}", zones.len() + 1),
                    area,
                    max_speed,
                    ..Zone::default()
                });
            }
        }
        if zones.len() > ZONES {
            return Err(TooComplex.because(format!("the mask has over {ZONES} patches; paint it in a few flat greys")));
        }
    }
    reading.warnings.add(RuleAdapted, || match zones.len() {
        0 => "the speed mask sets no limit anywhere; check its mode, unit, base and multiplier".into(),
        _ => "Nav2 applies a speed mask at a robot's centre; here it binds the whole disc, so robots slow down sooner"
            .into(),
    });
    Ok(zones)
}

/// The pixels of each value but 0, which sets no limit whatever the base.
fn rasters(image: &[u8], metadata: &Metadata, reading: &mut Reading) -> Result<BTreeMap<Value, Raster>, ReadError> {
    let pixels = Pixels::decode(image, reading)?;
    let values: [Value; TRANSPARENT as usize + 1] = std::array::from_fn(|shade| value(metadata, shade as Shade));
    let (mut rasters, mut rows) = (BTreeMap::<Value, Raster>::new(), 0);
    let visit = |row: &[Shade]| {
        let mut is_in_row = [false; UNKNOWN as usize + 1];
        row.iter().for_each(|&shade| is_in_row[usize::from(values[usize::from(shade)])] = true);
        for value in (1..=UNKNOWN).filter(|&value| is_in_row[usize::from(value)]) {
            if let Entry::Vacant(entry) = rasters.entry(value) {
                let raster = entry.insert(Raster::default());
                (0..rows).try_for_each(|_| raster.push_row(&[], |&chosen| chosen, reading))?;
            }
        }
        for (&value, raster) in &mut rasters {
            let row = if is_in_row[usize::from(value)] { row } else { &[] };
            reading.spend(row.len() / 32, "the mask has too many greys; paint it in a few flat ones")?;
            raster.push_row(row, |&shade| values[usize::from(shade)] == value, reading)?;
        }
        rows += 1;
        Ok(())
    };
    pixels.for_each_row(|_| true, visit)?;
    Ok(rasters)
}

fn value(metadata: &Metadata, shade: Shade) -> Value {
    let Metadata { free_thresh, occupied_thresh, .. } = *metadata;
    let share = match metadata.occupancy(shade) {
        None => return UNKNOWN,
        Some(share) if metadata.is_raw => share,
        Some(share) if share <= free_thresh => 0.0,
        Some(share) if share >= occupied_thresh => 1.0,
        Some(share) if metadata.is_scale => (share - free_thresh) / (occupied_thresh - free_thresh),
        Some(_) => return UNKNOWN,
    };
    (100.0 * share).round() as Value
}
