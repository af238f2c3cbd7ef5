//! The YAML half of a ROS map.

use crate::geometry::Point;
use crate::workspace::ReadError;
use crate::workspace::ReadErrorKind::{Malformed, TooComplex, Unsupported};
use crate::workspace::area::Placement;
use crate::workspace::limits::Reading;
use crate::workspace::text::{number, quoted};
use crate::workspace::yaml::Document;

#[derive(Clone, Copy, Debug)]
pub struct Metadata {
    pub placement: Placement,
    pub negate: bool,
    /// Pixels hold occupancy in percent. Otherwise they are shades: `trinary` and `scale` agree on which are free.
    pub is_raw: bool,
    /// Shades between the thresholds are values, where in `trinary` they are unknown.
    pub is_scale: bool,
    pub free_thresh: f64,
    pub occupied_thresh: f64,
}

pub struct Entries(Document);

/// A map's YAML has some 150 bytes.
const MOST_BYTES: usize = 64 << 10;
/// What ROS's map savers write.
const USUAL_FREE_THRESH: f64 = 0.196;
const USUAL_OCCUPIED_THRESH: f64 = 0.65;

impl Entries {
    pub fn parse(text: &str, reading: &Reading) -> Result<Self, ReadError> {
        if text.len() > MOST_BYTES {
            return Err(TooComplex.because(format!("the YAML is longer than the limit of {MOST_BYTES} bytes")));
        }
        Document::parse(text, reading).map(Self)
    }

    pub fn metadata(&self) -> Result<Metadata, ReadError> {
        let resolution = self.number("resolution")?.ok_or_else(|| missing("resolution"))?;
        let origin = self.get("origin")?.ok_or_else(|| missing("origin"))?;
        let Some(&[x, y, yaw]) = origin.iter().map(|value| number(value)).collect::<Option<Vec<_>>>().as_deref() else {
            return Err(wrong("origin", &origin.join(", "), "three finite numbers, [x, y, yaw]"));
        };
        let mode = self.text("mode")?.unwrap_or("trinary").to_lowercase();
        let metadata = Metadata {
            placement: Placement::new(Point::new(x, y), yaw, resolution, "the YAML's resolution")?,
            negate: self.negate()?,
            is_scale: mode == "scale",
            is_raw: match mode.as_str() {
                "trinary" | "scale" => false,
                "raw" => true,
                other => return Err(wrong("mode", other, "trinary, scale or raw")),
            },
            free_thresh: self.share("free_thresh")?.unwrap_or(USUAL_FREE_THRESH),
            occupied_thresh: self.share("occupied_thresh")?.unwrap_or(USUAL_OCCUPIED_THRESH),
        };
        if metadata.is_raw && metadata.negate {
            return Err(Unsupported.because(
                "in raw mode ROS 1 applies `negate` and Nav2 ignores it; set it to 0, and invert the image if need be",
            ));
        }
        if metadata.free_thresh > metadata.occupied_thresh {
            return Err(Malformed.because("the YAML's free_thresh is above its occupied_thresh; are they swapped?"));
        }
        Ok(metadata)
    }

    pub fn image(&self) -> Result<&str, ReadError> {
        self.text("image")?.filter(|path| !path.is_empty()).ok_or_else(|| missing("image"))
    }

    fn get(&self, key: &str) -> Result<Option<Vec<&str>>, ReadError> {
        let pairs = || self.0.root().pairs();
        if let Some((_, value)) = pairs().find(|pair| pair.0 == key) {
            let nested = || value.fault(&format!("`{key}` must be a value, or a short list of values"));
            return value.scalars().map(Some).ok_or_else(nested);
        }
        // Taking the default in place of a misspelt `negate` would turn the walls into floor.
        let is_misspelt = |other: &&str| other.replace(['-', ' '], "_").starts_with(&key[..key.len().min(6)]);
        match pairs().map(|pair| pair.0).find(is_misspelt) {
            Some(other) if key != "mode" => {
                Err(Malformed.because(format!("the YAML has {} but no `{key}`", quoted(other))))
            }
            _ => Ok(None),
        }
    }

    fn text(&self, key: &str) -> Result<Option<&str>, ReadError> {
        match self.get(key)?.as_deref() {
            None => Ok(None),
            Some(&[value]) => Ok(Some(value)),
            Some(values) => Err(wrong(key, &values.join(", "), "one value")),
        }
    }

    fn number(&self, key: &str) -> Result<Option<f64>, ReadError> {
        let parse = |text| number(text).ok_or_else(|| wrong(key, text, "a number, with a point for decimals"));
        self.text(key)?.map(parse).transpose()
    }

    fn share(&self, key: &str) -> Result<Option<f64>, ReadError> {
        match self.number(key)? {
            Some(value) if !(0.0..=1.0).contains(&value) => Err(wrong(key, &format!("{value:?}"), "from 0 to 1")),
            value => Ok(value),
        }
    }

    fn negate(&self) -> Result<bool, ReadError> {
        let text = self.text("negate")?.unwrap_or("0").to_lowercase();
        match (text.as_str(), number(&text)) {
            ("false" | "no" | "off", _) | (_, Some(0.0)) => Ok(false),
            ("true" | "yes" | "on", _) | (_, Some(1.0)) => Ok(true),
            _ => Err(wrong("negate", &text, "0 or 1")),
        }
    }
}

fn missing(key: &str) -> ReadError {
    Malformed.because(format!("the YAML has no `{key}`; it should be the text of a ROS map's .yaml file"))
}

fn wrong(key: &str, value: &str, expected: &str) -> ReadError {
    Malformed.because(format!("the YAML's {key} is {}; it must be {expected}", quoted(value)))
}
