//! Robots from a MovingAI scenario: one trip a line, between squares of a MovingAI map.

use crate::service::proto::{self, place::Place, workspace::Source};
use crate::workspace::moving_ai_size;

/// The squares of the floor. Its lower left corner is the origin.
#[derive(Clone, Copy)]
pub struct Grid {
    /// The width and the height, in squares.
    pub size: [usize; 2],
    /// In metres.
    pub cell_size: f64,
}

/// One line. Squares are a column and a row.
struct Trip {
    columns: usize,
    map_size: Option<[usize; 2]>,
    start: [usize; 2],
    goal: [usize; 2],
}

const COLUMNS: &str = "bucket, map, width, height, start x, start y, goal x, goal y and length; or those without the \
                       length, or without the width and the height";

impl Grid {
    /// Only a MovingAI map has one. The error completes a sentence about the scenario.
    pub fn of(floor: Option<&proto::Workspace>) -> Result<Self, String> {
        let Some(Source::MovingAi(map)) = floor.and_then(|floor| floor.source.as_ref()) else {
            return Err("it is a MovingAI scenario, which counts in squares; give its .map file as the floor".into());
        };
        let size = moving_ai_size(&map.data).map_err(|error| format!("its map cannot be read: {error}"))?;
        Ok(Self { size, cell_size: if map.cell_size == 0.0 { 1.0 } else { map.cell_size } })
    }

    /// A scenario counts rows from the top.
    fn centre(self, [column, row]: [usize; 2]) -> Result<proto::Place, String> {
        let [width, height] = self.size;
        if column >= width || row >= height {
            return Err(format!("the square ({column}, {row}) lies outside the map of {width} x {height}"));
        }
        let [x, y] = [column as f64 + 0.5, (height - row) as f64 - 0.5].map(|squares| squares * self.cell_size);
        Ok(proto::Place { place: Some(Place::Position(proto::Point { x, y })), ..Default::default() })
    }
}

/// The oldest scenarios have no `version` line. A table's title may begin with that word, so a trip must follow.
pub fn is_scenario(text: &str) -> bool {
    trip_lines(text).next().is_some_and(|(_, line)| trip(line).is_ok())
}

pub fn robots(text: &str, grid: Grid) -> Result<Vec<proto::Robot>, String> {
    let first = trip_lines(text).next().and_then(|(_, line)| trip(line).ok());
    let robot = |index: usize, line: &str| {
        let Trip { columns, map_size, start, goal } = trip(line)?;
        // A line that was cut short must not pass for one of a shorter form.
        if let Some(first) = first.as_ref().filter(|first| first.columns != columns) {
            return Err(format!("it has {columns} columns, but the first trip has {}", first.columns));
        }
        if let Some([width, height]) = map_size.filter(|size| *size != grid.size) {
            let [floor_width, floor_height] = grid.size;
            return Err(format!(
                "it is for a map of {width} x {height} squares, but the floor has {floor_width} x {floor_height}"
            ));
        }
        let (start, goal) = (grid.centre(start)?, grid.centre(goal)?);
        Ok(proto::Robot { id: format!("r{index}"), start: Some(start), goal: Some(goal), ..Default::default() })
    };
    let located = |(index, (number, line))| robot(index, line).map_err(|fault| format!("line {number}: {fault}"));
    trip_lines(text).enumerate().map(located).collect()
}

/// Each with its number.
fn trip_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_version = |line: &str| line.get(..7).is_some_and(|word| word.eq_ignore_ascii_case("version"));
    let lines = text.split(if text.contains('\n') { '\n' } else { '\r' }).map(str::trim);
    (1..).zip(lines).filter(move |(_, line)| !(line.is_empty() || line.starts_with('#') || is_version(line)))
}

fn trip(line: &str) -> Result<Trip, String> {
    // Between tabs, the map's name may hold spaces.
    let cells: Vec<&str> =
        if line.contains('\t') { line.split('\t').map(str::trim).collect() } else { line.split_whitespace().collect() };
    let number = |cell: &str| cell.parse::<usize>().map_err(|_| format!("{cell:?} is not a number of squares"));
    let pair = |first: usize| Ok::<_, String>([number(cells[first])?, number(cells[first + 1])?]);
    match cells.len() {
        columns @ 7 => Ok(Trip { columns, map_size: None, start: pair(2)?, goal: pair(4)? }),
        columns @ (8 | 9) => Ok(Trip { columns, map_size: Some(pair(2)?), start: pair(4)?, goal: pair(6)? }),
        columns => Err(format!("it has {columns} columns, but a scenario has 9: {COLUMNS}")),
    }
}
