//! A `SolvePermutationRequest` from a file: in protobuf's JSON form, as grpcurl takes it, or as its bytes.
//!
//! The JSON is encoded by the proto's own descriptors, so a field that is added there needs nothing here.

use std::path::Path;

use anyhow::Result;
use prost::Message;
use prost::encoding::{self, WireType};
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{FieldDescriptorProto, FileDescriptorSet};
use serde_json::Value;

use super::input::{self, fault_in};
use crate::service::proto::{self, SolvePermutationRequest};
use crate::workspace::decode_text;

pub fn read(path: &Path) -> Result<SolvePermutationRequest> {
    parse(&input::read(path)?).map_err(|fault| fault_in(path, fault))
}

fn parse(bytes: &[u8]) -> Result<SolvePermutationRequest, String> {
    let text = decode_text(bytes).ok().filter(|text| text.trim_start().starts_with('{'));
    let Some(text) = text else {
        let unknown = |_| "it is not a SolvePermutationRequest, in JSON or as protobuf's bytes".to_owned();
        return SolvePermutationRequest::decode(bytes).map_err(unknown);
    };
    let json = serde_json::from_str(&text).map_err(|error| format!("it is not valid JSON: {error}"))?;
    let schema = Schema(FileDescriptorSet::decode(proto::DESCRIPTORS).expect("the build wrote them"));
    let encoded = schema.message("SolvePermutationRequest", &json, "request")?;
    SolvePermutationRequest::decode(&encoded[..]).map_err(|error| error.to_string())
}

struct Schema(FileDescriptorSet);

impl Schema {
    /// `path` names the value in messages.
    fn message(&self, name: &str, json: &Value, path: &str) -> Result<Vec<u8>, String> {
        let mut messages = self.0.file.iter().flat_map(|file| &file.message_type);
        let fields = messages.find(|message| message.name() == name).map_or(&[][..], |message| &message.field);
        let (mut bytes, mut choices) = (Vec::new(), Vec::new());
        let object = json.as_object().ok_or_else(|| format!("{path} must be an object"))?;
        for (key, value) in object.iter().filter(|(_, value)| !value.is_null()) {
            let field = fields.iter().find(|field| [field.name(), field.json_name()].contains(&key.as_str()));
            let field = field.ok_or_else(|| format!("{path} has {key:?}, which is no field of {name}"))?;
            if field.oneof_index.is_some() && choices.contains(&field.oneof_index) {
                return Err(format!("{path} has {key:?} beside a field that excludes it"));
            }
            choices.push(field.oneof_index);
            match (field.label(), value) {
                (Label::Repeated, Value::Array(items)) => {
                    for (index, item) in items.iter().enumerate() {
                        self.field(field, item, &format!("{path}.{key}[{index}]"), &mut bytes)?;
                    }
                }
                (Label::Repeated, _) => return Err(format!("{path}.{key} must be a list")),
                _ => self.field(field, value, &format!("{path}.{key}"), &mut bytes)?,
            }
        }
        Ok(bytes)
    }

    fn field(&self, field: &FieldDescriptorProto, json: &Value, path: &str, out: &mut Vec<u8>) -> Result<(), String> {
        let (tag, type_name) = (field.number() as u32, field.type_name().rsplit('.').next().unwrap_or_default());
        let must_be = |what: &str| format!("{path} must be {what}");
        // Numbers may be quoted, and those of 64 bits usually are.
        let digits = || json.as_str().map_or_else(|| json.to_string(), str::to_owned);
        match field.r#type() {
            Type::Message => encoding::bytes::encode(tag, &self.message(type_name, json, path)?, out),
            Type::String => encoding::string::encode(tag, &json.as_str().ok_or_else(|| must_be("text"))?.into(), out),
            Type::Bytes => {
                encoding::bytes::encode(tag, &json.as_str().and_then(base64).ok_or_else(|| must_be("base64"))?, out);
            }
            Type::Double => encoding::double::encode(tag, &digits().parse().map_err(|_| must_be("a number"))?, out),
            kind => {
                let number = match kind {
                    Type::Bool => json.as_bool().map(u64::from).ok_or_else(|| must_be("true or false")),
                    Type::Enum => self.choice(type_name, &digits()).ok_or_else(|| must_be(&format!("a {type_name}"))),
                    Type::Uint64 => digits().parse().map_err(|_| must_be("a whole number")),
                    _ => digits().parse::<u32>().map(u64::from).map_err(|_| must_be("a whole number")),
                };
                encoding::encode_key(tag, WireType::Varint, out);
                encoding::encode_varint(number?, out);
            }
        }
        Ok(())
    }

    /// An enum's value, by its name or its number.
    fn choice(&self, name: &str, given: &str) -> Option<u64> {
        let values = &self.0.file.iter().flat_map(|file| &file.enum_type).find(|each| each.name() == name)?.value;
        let value = values.iter().find(|value| value.name() == given || given.parse() == Ok(value.number()))?;
        value.number().try_into().ok()
    }
}

/// In either alphabet, with or without padding.
fn base64(text: &str) -> Option<Vec<u8>> {
    let (mut bytes, mut bits, mut count) = (Vec::new(), 0_u32, 0);
    for letter in text.trim_end_matches('=').bytes() {
        let value = match letter {
            b'A'..=b'Z' => letter - b'A',
            b'a'..=b'z' => letter - b'a' + 26,
            b'0'..=b'9' => letter - b'0' + 52,
            b'+' | b'-' => 62,
            b'/' | b'_' => 63,
            _ => return None,
        };
        (bits, count) = (bits << 6 | u32::from(value), count + 6);
        if count >= 8 {
            count -= 8;
            bytes.push((bits >> count) as u8);
        }
    }
    Some(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_and_bytes_give_the_same_request() {
        let expected = SolvePermutationRequest {
            graph_id: "g".into(),
            permutation: vec![1, 0],
            max_speed: 0.5,
            effort: proto::Effort::Fast.into(),
            best_effort: true,
            continuation: b"any\xFB\xFF".to_vec(),
            committed: vec![proto::Move { id: u64::MAX, ..Default::default() }],
            ..Default::default()
        };
        let json = r#"{"graphId": "g", "permutation": [1, 0], "max_speed": "0.5", "effort": "EFFORT_FAST", "site": null,
            "bestEffort": true, "continuation": "YW55+/8=", "committed": [{"id": "18446744073709551615"}]}"#;
        assert_eq!(parse(json.as_bytes()).as_ref(), Ok(&expected));
        assert_eq!(parse(&expected.encode_to_vec()), Ok(expected));
    }

    #[test]
    fn a_fault_is_named_with_its_path() {
        for (json, expected) in [
            (r#"{"robots": [{}, {"radius": 1}]}"#, "request.robots[1] has \"radius\", which is no field of Robot"),
            (r#"{"robots": [{"goal": {"slot": 1, "anywhere": true}}]}"#, "beside a field that excludes it"),
            (r#"{"robots": [{"start": {"slot": -1}}]}"#, "request.robots[0].start.slot must be a whole number"),
            (r#"{"robots": {}}"#, "request.robots must be a list"),
            (r#"{"strategy": "QUICK"}"#, "request.strategy must be a Strategy"),
            ("id,start,goal", "not a SolvePermutationRequest"),
        ] {
            let fault = parse(json.as_bytes()).unwrap_err();
            assert!(fault.contains(expected), "{fault}");
        }
    }
}
