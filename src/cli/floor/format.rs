//! Tells the formats of floors apart.

use std::fmt;
use std::path::Path;

use anyhow::Result;

use crate::cli::input::{extension, fault_in};
use crate::workspace::decode_floor_text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Wkt,
    MovingAi,
    Ros,
    Svg,
    Dxf,
    Geojson,
    Rmf,
    Site,
}

impl Format {
    /// The content decides where it can, since files get renamed and pipes have no name.
    pub fn of(path: &Path, data: &[u8]) -> Result<Self> {
        let extension = extension(path);
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_image = [&b"\x89PNG"[..], b"P5", b"P2", b"P6", b"BM"].iter().any(|magic| data.starts_with(magic));
        if is_image {
            return Err(fault_in(path, "it is an image, which has no scale; give the ROS map's YAML file instead"));
        }
        let named = match extension.as_str() {
            "wkt" => Some(Self::Wkt),
            "map" => Some(Self::MovingAi),
            "yaml" | "yml" if stem.ends_with(".building") => Some(Self::Rmf),
            "yaml" | "yml" if stem.ends_with(".site") => return Ok(Self::Site),
            "yaml" | "yml" => Some(Self::Ros),
            "svg" | "svgz" => Some(Self::Svg),
            "dxf" | "dwg" => Some(Self::Dxf),
            "geojson" | "json" => Some(Self::Geojson),
            _ => None,
        };
        let unknown = "it is not WKT, a MovingAI map, a ROS map's YAML, SVG, DXF, GeoJSON or an Open-RMF building; if it is, add --floor-format";
        Self::of_content(data, named).or(named).ok_or_else(|| fault_in(path, unknown))
    }

    fn of_content(data: &[u8], named: Option<Self>) -> Option<Self> {
        if data.starts_with(b"\x1F\x8B") {
            return Some(Self::Svg);
        }
        // The reader says how to save these.
        if data.starts_with(b"AutoCAD Binary DXF") || data.starts_with(b"AC10") {
            return Some(Self::Dxf);
        }
        let text = decode_floor_text(data).ok()?;
        let head = text.trim_start().chars().take(4096).collect::<String>().to_lowercase();
        let opens_with = |words: &[&str]| words.iter().any(|word| head.starts_with(word));
        let has_line = |word: &str| head.lines().any(|line| line.trim_start().starts_with(word));
        let has_key = |key: &str| text.split(['\n', '\r']).any(|line| is_key(line, key));
        if opens_with(&["<"]) {
            Some(Self::Svg)
        } else if opens_with(&["0", "999"]) && has_line("section") {
            Some(Self::Dxf)
        } else if opens_with(&["{"]) && !matches!(named, Some(Self::Ros | Self::Rmf)) {
            Some(Self::Geojson)
        } else if opens_with(&["polygon", "multipolygon", "geometrycollection", "srid"]) {
            Some(Self::Wkt)
        } else if ["floor", "building", "robot_types", "zones", "stations"].into_iter().any(has_key) {
            Some(Self::Site)
        } else if has_key("levels") {
            // A building's levels have vertices, and those of a site file have floors.
            Some(if text.contains("floor:") && !text.contains("vertices") { Self::Site } else { Self::Rmf })
        } else if has_line("image") && has_line("resolution") {
            Some(Self::Ros)
        } else {
            (has_line("height") && has_line("width") && has_line("map")).then_some(Self::MovingAi)
        }
    }
}

/// At the top of a YAML's tree. A building's `levels` may follow any number of lifts and crowds.
fn is_key(line: &str, name: &str) -> bool {
    line.split_once(':').is_some_and(|(key, _)| key.trim_end().trim_matches(['"', '\'']).eq_ignore_ascii_case(name))
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Wkt => "WKT",
            Self::MovingAi => "a MovingAI map",
            Self::Ros => "a ROS map",
            Self::Svg => "SVG",
            Self::Dxf => "DXF",
            Self::Geojson => "GeoJSON",
            Self::Rmf => "an Open-RMF building",
            Self::Site => "a site file",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn content_decides_before_the_extension() {
        let cases = [
            ("floor.json", "\u{FEFF} srid=28992;Polygon((", Format::Wkt),
            ("-", "type octile\r\nheight 1\r\nwidth 1\r\nmap\r\n.", Format::MovingAi),
            ("floor.map", "# saved\nresolution: 0.05\nimage: a.pgm", Format::Ros),
            ("floor.YML", "{image: a.pgm}", Format::Ros),
            ("floor.yaml", "lifts: {}\r\nlevels:\r\n  L1: {}", Format::Rmf),
            ("floor.building.yaml", "{levels: {}}", Format::Rmf),
            ("site.yaml", "levels:\n  L1: {floor: a.wkt}", Format::Site),
            ("-", "# Depot\nfloor: a.wkt", Format::Site),
            ("floor", "<?xml version='1.0'?>", Format::Svg),
            ("plan", "999\r\nby hand\r\n  0\r\nSECTION\r\n", Format::Dxf),
            ("floor.txt", "{\"type\":", Format::Geojson),
            ("floor.wkt", "POINT (1 2)", Format::Wkt),
        ];
        for (name, content, expected) in cases {
            assert_eq!(Format::of(Path::new(name), content.as_bytes()).unwrap(), expected, "{name}");
        }
    }
}
