//! Files and numbers that the user gives.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::Result;

use super::failure::bad_input;

/// The name that stands for standard input or output.
pub const STANDARD_STREAM: &str = "-";

/// In radians: a full turn, rounded up. A larger angle is likely to be in degrees.
pub const LARGEST_ANGLE: f64 = 6.3;

/// Far above any floor, fleet or certificate, but it stops a wrong path from filling the memory.
const LARGEST_INPUT: u64 = 1 << 30;

/// Reads a file, or standard input for `-`.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    read_up_to(path, LARGEST_INPUT)
}

pub fn read_up_to(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let outcome = match path == STANDARD_STREAM {
        true => io::stdin().take(limit + 1).read_to_end(&mut bytes),
        false => File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes)),
    };
    match outcome {
        Err(error) => Err(fault_in(path, format!("cannot read it: {error}"))),
        Ok(0) => Err(fault_in(path, "it is empty")),
        Ok(length) if length as u64 > limit => Err(fault_in(path, format!("it is larger than {} GiB", limit >> 30))),
        Ok(_) => Ok(bytes),
    }
}

pub fn fault_in(path: &Path, fault: impl std::fmt::Display) -> anyhow::Error {
    bad_input(format!("{}: {fault}", name_of(path)))
}

/// A fault in a file, after the place that names that file.
pub fn within(origin: &str, fault: anyhow::Error) -> anyhow::Error {
    bad_input(format!("{origin}: {fault:#}"))
}

/// For a message.
pub fn name_of(path: &Path) -> String {
    if path == STANDARD_STREAM { "standard input".into() } else { path.to_string_lossy().into() }
}

/// In lower case; empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// On the wire 0 means the default, so it must be refused here.
pub fn positive(text: &str) -> Result<f64, String> {
    not_negative(text).ok().filter(|&value| value > 0.0).ok_or_else(|| "give a number above 0, such as 0.3".into())
}

pub fn not_negative(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite() && *value >= 0.0);
    value.ok_or_else(|| "give 0 or a larger number, such as 0.05".into())
}
