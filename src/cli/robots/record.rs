//! One robot, stop or station as a file gives it.

use super::fields::{Field, NAMES};
use super::numbers::Notation;
use crate::cli::input::LARGEST_ANGLE;
use crate::geometry::Seconds;

#[derive(Default)]
pub struct Record {
    /// Such as "line 3".
    pub place: String,
    /// Indexed by `Field`, and empty where a field is not given.
    pub cells: [String; NAMES.len()],
    /// Where they are a list in JSON. Each has its place as a goal.
    pub stops: Vec<Record>,
    /// The names of the cells that hold something, and are no field.
    pub unread: Vec<String>,
}

impl Record {
    pub fn get(&self, field: Field) -> &str {
        &self.cells[field as usize]
    }

    pub fn flag(&self, field: Field) -> Result<bool, String> {
        match self.get(field).to_lowercase().as_str() {
            "" | "0" | "0.0" | "false" | "no" | "n" => Ok(false),
            "1" | "1.0" | "true" | "yes" | "y" | "x" => Ok(true),
            _ => Err(self.fault(field, "which is neither true nor false")),
        }
    }

    pub fn dwell(&self, notation: Notation) -> Result<Option<Seconds>, String> {
        match self.number(Field::Dwell, notation)? {
            Some(dwell) if dwell < 0.0 => Err(self.fault(Field::Dwell, "which is below 0")),
            dwell => Ok(dwell.map(Seconds)),
        }
    }

    pub fn heading(&self, [radians, degrees]: [Field; 2], notation: Notation) -> Result<Option<f64>, String> {
        match (self.number(radians, notation)?, self.number(degrees, notation)?) {
            (Some(_), Some(_)) => Err(format!("give either {} or {}", radians.name(), degrees.name())),
            (Some(angle), None) if angle.abs() > LARGEST_ANGLE => {
                let why = format!("which in radians is over a full turn; for degrees, name it {}", degrees.name());
                Err(self.fault(radians, &why))
            }
            (angle, in_degrees) => Ok(angle.or(in_degrees.map(f64::to_radians))),
        }
    }

    /// None for an empty cell.
    pub fn number(&self, field: Field, notation: Notation) -> Result<Option<f64>, String> {
        let cell = Some(self.get(field)).filter(|cell| !cell.is_empty());
        cell.map(|cell| notation.number(cell).map_err(|why| self.fault(field, why))).transpose()
    }

    pub fn fault(&self, field: Field, why: &str) -> String {
        format!("{} is {:?}, {why}", field.name(), self.get(field))
    }
}
