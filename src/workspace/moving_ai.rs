//! Grids in the format of the MovingAI benchmarks.

use super::ReadErrorKind::{Malformed, NoFreeSpace};
use super::area::{Area, Placement, Raster};
use super::limits::Reading;
use super::text::{decode_floor_text, number, quoted};
use super::{MovingAi, ReadError};
use crate::geometry::Point;

/// `E` is where the League of Robot Runners delivers.
const FREE: &[u8] = b".GSEgse";
const BLOCKED: &[u8] = b"@OTWotw";

/// The width and the height in squares, for a client that places robots on them.
pub fn moving_ai_size(data: &[u8]) -> Result<[usize; 2], ReadError> {
    let text = decode_floor_text(data).map_err(|error| Malformed.because(error.to_string()));
    text.and_then(|text| header(&mut lines(&text))).map(Into::into).map_err(|error| error.in_field("moving_ai"))
}

pub fn read(source: &MovingAi, reading: &mut Reading) -> Result<Area, ReadError> {
    let placement = Placement::new(Point::origin(), 0.0, source.cell_size.map_or(1.0, |size| size.0), "cell_size")?;
    let text = decode_floor_text(&source.data).map_err(|error| Malformed.because(error.to_string()))?;
    let mut lines = lines(&text);
    let (width, height) = header(&mut lines)?;
    reading.check_pixels(width as u64, height as u64)?;

    let mut count = 0;
    for (line, row) in lines {
        check_row(line, row, width)?;
        count += 1;
    }
    if count != height {
        return Err(Malformed.because(format!("the header gives a height of {height}, but {count} rows follow it")));
    }
    let mut is_free = [false; 256];
    FREE.iter().for_each(|&cell| is_free[usize::from(cell)] = true);
    let mut raster = Raster::default();
    for row in text.rsplit(line_end(&text)).map(str::trim).filter(|row| !row.is_empty()).take(height) {
        raster.push_row(row.as_bytes(), |&cell| is_free[usize::from(cell)], reading)?;
    }
    let area = raster.outline(placement, reading)?;
    if area.is_empty() {
        return Err(NoFreeSpace.because("no cell is free; free cells are `.`, `G`, `S` and `E`"));
    }
    Ok(area)
}

fn line_end(text: &str) -> char {
    if text.contains('\n') { '\n' } else { '\r' }
}

/// Those that are not empty, each with its number.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.split(line_end(text)).map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// The width and the height.
fn header<'a>(lines: &mut impl Iterator<Item = (usize, &'a str)>) -> Result<(usize, usize), ReadError> {
    let (mut width, mut height) = (None, None);
    for (line, text) in lines.filter(|(_, text)| !text.starts_with('#')) {
        let (key, value) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let size = || {
            let size = number(value).filter(|size| size.fract() == 0.0 && (1.0..4e9).contains(size));
            size.map(|size| size as usize).ok_or_else(|| {
                Malformed.because(format!("line {line}: the {key} is {}, not a positive whole number", quoted(value)))
            })
        };
        match key.to_ascii_lowercase().as_str() {
            "type" => {}
            "width" => width = Some(size()?),
            "height" => height = Some(size()?),
            "map" if value.is_empty() => {
                return width.zip(height).ok_or_else(|| Malformed.because("the header needs a width and a height"));
            }
            _ => {
                return Err(Malformed.because(format!(
                    "line {line}: expected `type`, `height`, `width` or `map`, but found {}",
                    quoted(text)
                )));
            }
        }
    }
    Err(Malformed.because("the file ends before the line `map`"))
}

fn check_row(line: usize, row: &str, width: usize) -> Result<(), ReadError> {
    let is_known = |cell: u8| cell == b'.' || cell == b'@' || BLOCKED.contains(&cell) || FREE.contains(&cell);
    if let Some(column) = row.bytes().position(|cell| !is_known(cell)) {
        let cell = row[column..].chars().next().unwrap_or_default();
        return Err(Malformed.because(format!(
            "line {line}, column {}: {cell:?} is neither free (. G S E) nor blocked (@ O T W)",
            column + 1
        )));
    }
    if row.len() != width {
        let found = row.len();
        return Err(
            Malformed.because(format!("line {line} has {found} cells, but the header gives a width of {width}"))
        );
    }
    Ok(())
}
