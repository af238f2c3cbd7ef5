//! A site as a caller writes it: unchecked, with names, and each place in its level's frame.
//!
//! An empty `level` is the first.

use serde::{Deserialize, Serialize};

use super::Side;
use crate::geometry::{Metres, Point, Polygon, Radians, Seconds};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Description {
    /// With none, the site has one level without a name.
    pub levels: Vec<Level>,
    pub zones: Vec<Zone>,
    pub lifts: Vec<Lift>,
    pub stations: Vec<Station>,
    pub passing_side: Side,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Level {
    pub name: String,
    /// Only carried along: a site is given its floors.
    pub graph_id: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Zone {
    pub name: String,
    pub level: String,
    pub area: Polygon,
    /// With none, it binds all.
    pub robot_types: Vec<String>,
    pub keep_out: bool,
    /// In metres a second.
    pub max_speed: Option<f64>,
    pub direction: Option<Radians>,
    pub no_stopping: bool,
    pub capacity: Option<u32>,
    pub access_seconds: Option<Seconds>,
    pub penalty: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Lift {
    pub name: String,
    pub landings: Vec<Landing>,
    pub call_seconds: Seconds,
    pub ride_seconds: Seconds,
    pub seconds_per_level: Seconds,
    pub out_of_service: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Landing {
    pub level: String,
    pub cabin: Polygon,
    pub position: Point,
    pub yaw: Radians,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Station {
    pub name: String,
    pub level: String,
    pub position: Point,
    pub heading: Option<Radians>,
    pub approach: Metres,
    pub groups: Vec<String>,
}
