//! Robot types as people give them: in a site file, a flag or the columns of a robots file.

use super::input::{not_negative, positive};
use crate::service::proto;

/// What a type may set, by the names that it has everywhere.
pub const LIMITS: [&str; 5] = ["radius", "max_speed", "max_acceleration", "max_turn_rate", "max_reverse_speed"];

/// In the order of [`LIMITS`]. As on the wire, 0 is unset.
pub type Limits = [f64; LIMITS.len()];

pub fn with_limits(name: &str, limits: Limits) -> proto::RobotType {
    let [radius, max_speed, max_acceleration, max_turn_rate, max_reverse_speed] = limits;
    let model = proto::MotionModel { max_acceleration, max_turn_rate, max_reverse_speed };
    let motion_model = Some(model).filter(|model| *model != proto::MotionModel::default());
    proto::RobotType { name: name.into(), radius, max_speed, motion_model }
}

pub fn limits_of(kind: &proto::RobotType) -> Limits {
    let model = kind.motion_model.unwrap_or_default();
    [kind.radius, kind.max_speed, model.max_acceleration, model.max_turn_rate, model.max_reverse_speed]
}

/// One of [`LIMITS`]. Only the speed in reverse may be 0.
pub fn limit(key: &str, text: &str) -> Result<f64, String> {
    if key == "max_reverse_speed" { not_negative(text) } else { positive(text) }.map_err(|why| format!("{key}: {why}"))
}

/// Such as `tug:radius=0.45,max_speed=0.8`.
pub fn from_flag(text: &str) -> Result<proto::RobotType, String> {
    let form = || format!("give a name and any of {}, such as tug:radius=0.45,max_speed=0.8", LIMITS.join(", "));
    let (name, settings) = text.rsplit_once(':').filter(|(name, _)| !name.trim().is_empty()).ok_or_else(form)?;
    let mut limits = Limits::default();
    for setting in settings.split(',') {
        let (key, value) = setting.split_once('=').ok_or_else(form)?;
        let index = LIMITS.iter().position(|known| *known == key.trim().replace('-', "_")).ok_or_else(form)?;
        limits[index] = limit(LIMITS[index], value)?;
    }
    Ok(with_limits(name.trim(), limits))
}
