//! The zones of a VDA 5050 `zoneSet`, by version 3.

use serde_json::Value;

use super::ReadError;
use super::ReadErrorKind::{Malformed, TooComplex};
use super::limits::Reading;
use super::text::{decode_floor_text, number, quoted};
use super::warning::WarningCode::{NotImported, RuleAdapted};
use crate::geometry::{Point, Polygon, Radians, Seconds};
use crate::site::description::Zone;

/// A tree of JSON takes some tens of times its bytes.
const MOST_BYTES: usize = 16 << 20;
/// What a metre counts under a `penaltyFactor` of 1, which means "only if there is no other way".
const HIGHEST_PENALTY: f64 = 100.0;
/// What it counts under a `priorityFactor` of 1.
const LOWEST_PENALTY: f64 = 0.5;

/// The whole message, or only its `zoneSet`.
pub fn read(data: &[u8], reading: &mut Reading) -> Result<Vec<Zone>, ReadError> {
    if data.len() > MOST_BYTES {
        return Err(TooComplex.because(format!("the zone set is longer than the limit of {} MiB", MOST_BYTES >> 20)));
    }
    let text = decode_floor_text(data).map_err(|error| Malformed.because(error.to_string()))?;
    let message: Value =
        serde_json::from_str(&text).map_err(|error| Malformed.because(format!("it is not valid JSON: {error}")))?;
    let entries = member(member(&message, "zoneSet").unwrap_or(&message), "zones").and_then(Value::as_array);
    let entries = entries.ok_or_else(|| Malformed.because("it has no list `zoneSet.zones`, as VDA 5050 has"))?;
    let mut zones = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        reading.count_vertices(member(entry, "vertices").and_then(Value::as_array).map_or(0, Vec::len))?;
        let name = member(entry, "zoneId").map(text_of).unwrap_or_default();
        let fault = |why| Malformed.because(format!("zones[{index}], {}: {why}", quoted(&name)));
        zones.extend(zone(entry, &name, reading).map_err(fault)?);
    }
    Ok(zones)
}

/// None if it has no rule that a site can have.
fn zone(entry: &Value, name: &str, reading: &mut Reading) -> Result<Option<Zone>, String> {
    let word = |key| member(entry, key).map(|value| text_of(value).to_uppercase());
    let factor = |key| match figure(entry, key)? {
        factor @ 0.0..=1.0 => Ok(factor),
        _ => Err(format!("`{key}` must be from 0 to 1")),
    };
    let mut warn = |code, topic, what: &str| {
        reading.warnings.add_about(code, topic, || format!("zone {} is {topic}: {what}", quoted(name)));
    };
    if name.is_empty() {
        return Err("`zoneId` is missing".into());
    }
    let mut zone = Zone { name: name.into(), area: area(entry)?, ..Zone::default() };
    match word("zoneType").ok_or("`zoneType` is missing")?.as_str() {
        "BLOCKED" => zone.keep_out = true,
        "SPEED_LIMIT" => match figure(entry, "maximumSpeed")? {
            0.0 => {
                warn(RuleAdapted, "SPEED_LIMIT", "its limit is 0, so robots keep out of it");
                zone.keep_out = true;
            }
            limit if limit > 0.0 => zone.max_speed = Some(limit),
            _ => return Err("`maximumSpeed` is below 0".into()),
        },
        "DIRECTED" => {
            zone.direction = Some(Radians(figure(entry, "direction")?));
            // The schema of 3.0.0 has the second spelling, and its text the first.
            match word("directedLimitation").or_else(|| word("limitation")).as_deref() {
                None | Some("RESTRICTED") => {}
                Some("SOFT") => warn(RuleAdapted, "DIRECTED and SOFT", "robots never drive against it"),
                Some("STRICT") => {
                    warn(RuleAdapted, "DIRECTED and STRICT", "robots never drive against it, but may swerve")
                }
                Some(other) => {
                    return Err(format!("its limitation is {}; give SOFT, RESTRICTED or STRICT", quoted(other)));
                }
            }
        }
        "RELEASE" => {
            warn(RuleAdapted, "RELEASE", "it became a door that opens at once; grant it when a move acquires it");
            zone.access_seconds = Some(Seconds(0.0));
        }
        "PENALTY" => zone.penalty = Some(libm::pow(HIGHEST_PENALTY, factor("penaltyFactor")?)),
        "PRIORITY" => zone.penalty = Some(libm::pow(LOWEST_PENALTY, factor("priorityFactor")?)),
        other => {
            let kinds = ["BIDIRECTED", "LINE_GUIDED", "COORDINATED_REPLANNING", "ACTION"];
            let kind = kinds.into_iter().find(|kind| *kind == other);
            let kind = kind.ok_or_else(|| format!("{} is no `zoneType` of VDA 5050 version 3", quoted(other)))?;
            warn(NotImported, kind, "a site has no such rule, so it was left out");
            return Ok(None);
        }
    }
    Ok(Some(zone))
}

fn area(entry: &Value) -> Result<Polygon, String> {
    let vertices = member(entry, "vertices").and_then(Value::as_array).ok_or("the list `vertices` is missing")?;
    let point = |vertex| Ok(Point::new(figure(vertex, "x")?, figure(vertex, "y")?));
    let mut outer = vertices.iter().map(point).collect::<Result<Vec<_>, String>>()?;
    if outer.len() > 1 && outer.first() == outer.last() {
        outer.pop();
    }
    let area = Polygon { outer, holes: Vec::new() };
    area.fault().map_or(Ok(area), |fault| Err(format!("`vertices`: {fault}")))
}

/// In any letter case. Null counts as missing.
fn member<'a>(object: &'a Value, key: &str) -> Option<&'a Value> {
    let found = object.as_object()?.iter().find(|(name, _)| name.trim().eq_ignore_ascii_case(key));
    found.map(|(_, value)| value).filter(|value| !value.is_null())
}

fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_owned())
}

fn figure(object: &Value, key: &str) -> Result<f64, String> {
    let text = member(object, key).map(text_of).ok_or_else(|| format!("`{key}` is missing"))?;
    number(&text).ok_or_else(|| format!("`{key}` is {}, which is not a number", quoted(&text)))
}
