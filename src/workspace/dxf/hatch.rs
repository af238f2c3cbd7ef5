//! The boundaries of a `HATCH`, an entity that the `dxf` crate does not know.

use std::iter::Peekable;

use kurbo::{Point, Vec2};

use super::figure::{Figure, Piece, faces_down, polyline};
use super::records::{Pair, Record};
use super::spline::Spline;
use crate::workspace::ReadError;

/// The same codes come again and again, so only their order tells what they mean.
struct Fields<'r, I: Iterator> {
    pairs: Peekable<I>,
    record: &'r Record<'r>,
}

/// Flags of a boundary.
const IS_POLYLINE: usize = 2;
const IS_TEXT_BOX: usize = 8;

/// None if it is tilted, or has a spline with no control points.
pub fn figure(record: &Record) -> Result<Option<Figure>, ReadError> {
    let extrusion =
        [record.number(210)?.unwrap_or(0.0), record.number(220)?.unwrap_or(0.0), record.number(230)?.unwrap_or(1.0)];
    let Some(is_mirrored) = faces_down(extrusion) else { return Ok(None) };
    let (mut fields, mut paths) = (Fields { pairs: record.pairs().peekable(), record }, Vec::new());
    for _ in 0..fields.seek(91)? {
        let flags = fields.seek(92)?;
        let Some(path) = (if flags & IS_POLYLINE != 0 { Some(fields.polyline()?) } else { fields.edges()? }) else {
            return Ok(None);
        };
        // The gap that a hatch leaves around a label is none in the wall.
        paths.extend((flags & IS_TEXT_BOX == 0).then_some(path));
    }
    Ok(Some(Figure { paths, is_closed: true, width: 0.0, is_mirrored }))
}

impl<'a, I: Iterator<Item = Pair<'a>>> Fields<'_, I> {
    fn polyline(&mut self) -> Result<Vec<Piece>, ReadError> {
        let count = self.seek(93)?;
        let vertices = (0..count).map(|_| Ok((self.point(10)?, self.optional(42)?.unwrap_or(0.0))));
        Ok(polyline(&vertices.collect::<Result<Vec<_>, ReadError>>()?, true))
    }

    fn edges(&mut self) -> Result<Option<Vec<Piece>>, ReadError> {
        let mut path = Vec::new();
        for _ in 0..self.seek(93)? {
            match self.seek(72)? {
                1 => path.extend([self.point(10)?, self.point(11)?].map(Piece::Corner)),
                2 => {
                    let (centre, radius) = (self.point(10)?, self.required(40)?);
                    path.push(self.arc(centre, Vec2::new(radius, 0.0), 1.0)?);
                }
                3 => {
                    let (centre, major, ratio) = (self.point(10)?, self.point(11)?, self.required(40)?);
                    path.push(self.arc(centre, major.to_vec2(), ratio)?);
                }
                4 => match self.spline()? {
                    Some(spline) => path.push(Piece::Spline(Box::new(spline))),
                    None => return Ok(None),
                },
                _ => return Err(self.record.fault("has an edge of an unknown type")),
            }
        }
        Ok(Some(path))
    }

    /// Its ends are true angles, in degrees, which count clockwise if the edge runs that way.
    fn arc(&mut self, centre: Point, major: Vec2, ratio: f64) -> Result<Piece, ReadError> {
        let angles = [self.required(50)?, self.required(51)?].map(f64::to_radians);
        let parameter = |angle: f64| {
            let (sin, cos) = libm::sincos(angle);
            // The same turn as the angle's, so that a whole ellipse stays whole.
            angle + libm::atan2(sin / ratio.abs(), cos) - libm::atan2(sin, cos)
        };
        let ratio = if self.optional(73)? == Some(0.0) { -ratio } else { ratio };
        Ok(Piece::elliptic(centre, major, ratio, angles.map(parameter)))
    }

    fn spline(&mut self) -> Result<Option<Spline>, ReadError> {
        let (degree, knots, count) = (self.seek(94)?, self.seek(95)?, self.seek(96)?);
        let knots = (0..knots).map(|_| self.required(40)).collect::<Result<_, _>>()?;
        let (mut points, mut weights) = (Vec::new(), Vec::new());
        for _ in 0..count {
            points.push(self.point(10)?);
            weights.extend(self.optional(42)?);
        }
        while let Some(weight) = self.optional(42)? {
            weights.push(weight);
        }
        Ok(Spline::new(degree, knots, points, &weights))
    }

    /// The next whole number with this code, past any others.
    fn seek(&mut self, code: i32) -> Result<usize, ReadError> {
        while self.pairs.next_if(|pair| pair.code != code).is_some() {}
        Ok(self.required(code)? as usize)
    }

    fn point(&mut self, code: i32) -> Result<Point, ReadError> {
        Ok(Point::new(self.required(code)?, self.required(code + 10)?))
    }

    fn required(&mut self, code: i32) -> Result<f64, ReadError> {
        self.optional(code)?
            .ok_or_else(|| self.record.fault(&format!("has a boundary that lacks the group code {code}")))
    }

    fn optional(&mut self, code: i32) -> Result<Option<f64>, ReadError> {
        self.pairs.next_if(|pair| pair.code == code).map(Pair::number).transpose()
    }
}
