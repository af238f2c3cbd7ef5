//! Robots from JSON: a list, an object with a list `robots`, or one object a line.

use serde_json::Value;

use super::{Field, Record, refuse_setting};

pub fn records(text: &str) -> Result<Vec<Record>, String> {
    let mut robots = Vec::new();
    for document in serde_json::Deserializer::from_str(text).into_iter::<Value>() {
        match document.map_err(|error| format!("it is not valid JSON: {error}"))? {
            Value::Array(list) => robots.extend(list),
            Value::Object(mut object) => {
                object.keys().try_for_each(|key| refuse_setting(key))?;
                match object.iter_mut().find(|(key, _)| key.trim().eq_ignore_ascii_case("robots")) {
                    Some((_, Value::Array(list))) => robots.append(list),
                    _ => robots.push(Value::Object(object)),
                }
            }
            other => robots.push(other),
        }
    }
    robots
        .iter()
        .filter_map(Value::as_object)
        .flat_map(|robot| robot.keys())
        .try_for_each(|key| refuse_setting(key))?;
    let record = |(index, robot): (usize, &Value)| {
        let mut record =
            Record { place: format!("robot {} of {}", index + 1, robots.len()), cells: Default::default() };
        gather("", robot, &mut record)?;
        if let (true, Some(name)) = (record.get(Field::Id).is_empty(), robot["name"].as_str()) {
            record.cells[Field::Id as usize] = name.trim().to_owned();
        }
        Ok(record)
    };
    robots.iter().enumerate().map(record).collect()
}

/// Nested keys join into a column's name, so `start_x`, `start: {x}` and `start: {position: {x}}` are one field.
fn gather(path: &str, value: &Value, record: &mut Record) -> Result<(), String> {
    let cell = match value {
        Value::Object(object) => {
            return object.iter().try_for_each(|(key, inner)| gather(&format!("{path}{key}"), inner, record));
        }
        Value::Array(pair) if pair.len() == 2 => {
            return ["x", "y"]
                .iter()
                .zip(pair)
                .try_for_each(|(axis, inner)| gather(&format!("{path}{axis}"), inner, record));
        }
        Value::Null => return Ok(()),
        Value::String(text) => text.trim().to_owned(),
        other => other.to_string(),
    };
    match Field::named(path) {
        Some(field) if !record.get(field).is_empty() => {
            return Err(format!("{}: two keys mean {}", record.place, field.name()));
        }
        Some(field) => record.cells[field as usize] = cell,
        None => {}
    }
    Ok(())
}
