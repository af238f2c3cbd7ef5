//! Records from JSON: a list, an object with a list `robots` or `stations`, or one object a line.

use serde_json::Value;

use super::fields::{Field, Listing};
use super::record::Record;

pub fn records(text: &str, listing: Listing) -> Result<Vec<Record>, String> {
    let mut entries = Vec::new();
    for document in serde_json::Deserializer::from_str(text).into_iter::<Value>() {
        match document.map_err(|error| format!("it is not valid JSON: {error}"))? {
            Value::Array(list) => entries.extend(list),
            Value::Object(mut object) => {
                let is_list =
                    |key: &str, value: &Value| key.trim().eq_ignore_ascii_case(listing.plural()) && value.is_array();
                match object.iter_mut().find(|(key, value)| is_list(key, value)) {
                    Some((_, Value::Array(list))) => {
                        entries.append(list);
                        object.keys().try_for_each(|key| listing.refuse_setting(key))?;
                    }
                    _ => entries.push(Value::Object(object)),
                }
            }
            other => entries.push(other),
        }
    }
    let record = |(index, entry): (usize, &Value)| {
        let mut record = Record {
            place: format!("{} {} of {}", listing.plural().trim_end_matches('s'), index + 1, entries.len()),
            ..Record::default()
        };
        gather("", entry, listing, &mut record)?;
        if let (true, Some(name)) = (record.get(Field::Id).is_empty(), entry["name"].as_str()) {
            record.cells[Field::Id as usize] = name.trim().to_owned();
        }
        Ok(record)
    };
    entries.iter().enumerate().map(record).collect()
}

/// Nested keys join into a column's name, so `start_x`, `start: {x}` and `start: {position: {x}}` are one field.
fn gather(path: &str, value: &Value, listing: Listing, record: &mut Record) -> Result<(), String> {
    let cell = match value {
        Value::Object(object) => {
            return object.iter().try_for_each(|(key, inner)| gather(&format!("{path}{key}"), inner, listing, record));
        }
        Value::Array(stops) if listing.field(path) == Some(Field::Stops) => {
            record.stops = stops.iter().map(|each| stop(each, &record.place)).collect::<Result<_, _>>()?;
            return Ok(());
        }
        Value::Array(place) if matches!(place[..], [_, _] | [_, _, Value::String(_)]) => {
            return ["x", "y", "level"]
                .iter()
                .zip(place)
                .try_for_each(|(axis, inner)| gather(&format!("{path}{axis}"), inner, listing, record));
        }
        Value::Null => return Ok(()),
        Value::String(text) => text.trim().to_owned(),
        other => other.to_string(),
    };
    match listing.field(path) {
        Some(field) if !record.get(field).is_empty() => {
            return Err(format!("{}: two keys mean {}", record.place, field.name()));
        }
        Some(field) => record.cells[field as usize] = cell,
        None if !cell.is_empty() && path != "name" => record.unread.push(path.to_owned()),
        None => {}
    }
    Ok(())
}

/// A stop is read as a robot that has only a goal, and a dwell.
fn stop(value: &Value, place: &str) -> Result<Record, String> {
    let mut record = Record { place: place.to_owned(), ..Record::default() };
    let Value::Object(object) = value else {
        return gather("goal", value, Listing::Robots, &mut record).map(|()| record);
    };
    for (key, inner) in object {
        let path = match Listing::Robots.field(key) {
            Some(Field::Dwell) => key.clone(),
            _ if key == "place" => "goal".to_owned(),
            _ => format!("goal_{key}"),
        };
        gather(&path, inner, Listing::Robots, &mut record)?;
    }
    Ok(record)
}
