//! DXF drawings: the model space, seen from above.

mod document;
mod entities;
mod figure;
mod hatch;
mod names;
mod paint;
mod records;
mod spline;
mod walk;

use self::document::Document;
use self::names::Names;
use super::ReadErrorKind::{BadOption, Malformed, NoFreeSpace, Unsupported};
use super::area::Area;
use super::limits::Reading;
use super::selection::listed;
use super::text::decode_floor_text;
use super::{Dxf, ReadError};

const SURVEY_FOOT: f64 = 1200.0 / 3937.0;
/// The codes of `$INSUNITS` in which a building may be drawn, with their metres.
const UNITS: [(u8, f64); 9] = [
    (1, 0.0254),
    (2, 0.3048),
    (4, 1e-3),
    (5, 1e-2),
    (6, 1.0),
    (10, 0.9144),
    (14, 0.1),
    (21, SURVEY_FOOT),
    (22, SURVEY_FOOT / 12.0),
];

pub fn read(source: &Dxf, reading: &mut Reading) -> Result<Area, ReadError> {
    for (magic, format) in [("AutoCAD Binary DXF", "a binary DXF"), ("AC10", "a DWG")] {
        if source.data.starts_with(magic.as_bytes()) {
            return Err(Unsupported.because(format!("the file is {format}; save it as an ASCII DXF")));
        }
    }
    let text = decode_floor_text(&source.data).map_err(|error| Malformed.because(error.to_string()))?;
    let document = Document::parse(&text, reading)?;
    let meters_per_unit = meters_per_unit(source.meters_per_unit, document.unit)?;
    let names = Names::new(&document, &source.selection, reading)?;
    let shapes = walk::shapes(&document, &names, meters_per_unit, source.free_space, reading)?;
    if shapes.is_empty() {
        let layers = listed(document.layers.items.iter().map(|(name, _)| name.clone()).collect());
        return Err(
            NoFreeSpace.because(format!("no line or shape was read from the model space; the layers are {layers}"))
        );
    }
    paint::free_area(&shapes, source, reading)
}

fn meters_per_unit(given: Option<f64>, code: Option<f64>) -> Result<f64, ReadError> {
    match given {
        Some(scale) if scale.is_finite() && scale > 0.0 => Ok(scale),
        Some(scale) => Err(BadOption.because(format!("meters_per_unit is {scale:?}; it must be positive"))),
        None => UNITS.iter().find(|unit| Some(f64::from(unit.0)) == code).map(|unit| unit.1).ok_or_else(|| {
            BadOption
                .because("set meters_per_unit, such as 0.001 for millimetres: $INSUNITS names no unit of a building")
        }),
    }
}
