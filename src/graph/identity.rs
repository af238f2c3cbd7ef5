//! The name of a graph.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Parts;

/// A hash of all that a graph stores, written as 32 hexadecimal digits. Robots stand on a graph's slots, so an id must
/// mean the same graph for ever.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct GraphId(u128);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a graph id is 32 hexadecimal digits")]
pub struct MalformedGraphId;

impl GraphId {
    pub(super) fn of(parts: &Parts) -> Self {
        let bytes = postcard::to_stdvec(parts).expect("parts are plain data with known lengths");
        let mut hash = [0; 16];
        blake3::Hasher::new_derive_key("triloop graph id v1").update(&bytes).finalize_xof().fill(&mut hash);
        Self(u128::from_be_bytes(hash))
    }
}

impl fmt::Display for GraphId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

impl fmt::Debug for GraphId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "GraphId({self})")
    }
}

impl FromStr for GraphId {
    type Err = MalformedGraphId;

    /// Letter case and surrounding spaces do not matter.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let digits = text.trim();
        let is_well_formed = digits.len() == 32 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        u128::from_str_radix(digits, 16).ok().filter(|_| is_well_formed).map(Self).ok_or(MalformedGraphId)
    }
}

impl From<GraphId> for String {
    fn from(id: GraphId) -> Self {
        id.to_string()
    }
}

impl TryFrom<String> for GraphId {
    type Error = MalformedGraphId;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}
