//! The outline of a stroke: exact where it is straight, and never less than the pen covers.
//!
//! Dashes are drawn solid and bevels round, since both only add to a wall.

use std::f64::consts::PI;

use kurbo::{Point, Vec2};

use super::outline::{Outline, Subpath};
use crate::workspace::ReadError;
use crate::workspace::limits::Reading;

#[derive(Clone, Copy, Debug)]
pub struct Pen {
    pub width: f64,
    pub cap: Cap,
    pub is_mitred: bool,
    pub mitre_limit: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cap {
    Butt,
    Round,
    Square,
}

impl Pen {
    /// To be filled by the non-zero rule. `path` must have been traced to `tolerance`.
    pub fn outline(self, path: &Outline, tolerance: f64, reading: &mut Reading) -> Result<Outline, ReadError> {
        let reach = self.width / 2.0 + if path.is_curved { tolerance } else { 0.0 };
        let mut stroker = Stroker { pen: self, reach, tolerance, rings: Vec::new(), ring: Vec::new(), reading };
        path.subpaths.iter().try_for_each(|subpath| stroker.subpath(subpath, path.is_curved))?;
        Ok(Outline { subpaths: stroker.rings, is_curved: false })
    }

    /// Never more than the pen covers, up to the tolerance of a curve: each leg alone, with no joins or round caps.
    pub fn inner_outline(self, path: &Outline, reading: &mut Reading) -> Result<Outline, ReadError> {
        let mut rings = Vec::new();
        for Subpath { points, is_closed } in &path.subpaths {
            let has_square_caps = self.cap == Cap::Square && points.len() == 2 && !is_closed;
            let closing = points.last().zip(points.first()).filter(|_| *is_closed);
            reading.count_vertices(3 * points.len())?;
            for (&a, &b) in points.iter().zip(points.iter().skip(1)).chain(closing).filter(|(a, b)| a != b) {
                let along = unit(b - a) * (self.width / 2.0);
                let (side, cap) = (along.turn_90(), if has_square_caps { along } else { Vec2::ZERO });
                let points = vec![a - cap - side, b + cap - side, b + cap + side, a - cap + side];
                rings.push(Subpath { points, is_closed: true });
            }
        }
        Ok(Outline { subpaths: rings, is_curved: path.is_curved })
    }
}

/// Walks along the path and back, keeping `reach` to one side of it.
struct Stroker<'r> {
    pen: Pen,
    reach: f64,
    tolerance: f64,
    rings: Vec<Subpath>,
    ring: Vec<Point>,
    reading: &'r mut Reading,
}

impl Stroker<'_> {
    fn subpath(&mut self, subpath: &Subpath, is_curved: bool) -> Result<(), ReadError> {
        let is_same = |a: Point, b: Point| (a - b).hypot2().sqrt() <= self.tolerance * 1e-7;
        let mut points = subpath.points.clone();
        points.dedup_by(|a, b| is_same(*a, *b));
        if subpath.is_closed && points.len() > 1 && is_same(points[0], points[points.len() - 1]) {
            points.pop();
        }
        let count = points.len();
        self.reading.count_vertices(count)?;
        if count == 1 && (self.pen.cap == Cap::Butt || subpath.points.len() == 1 && !subpath.is_closed) {
            return Ok(());
        }
        for heading in [1.0, -1.0] {
            if count == 1 {
                self.cap(points[0], Vec2::new(heading, 0.0))?;
            } else if subpath.is_closed {
                (0..count).try_for_each(|i| self.join([i, i + 1, i + 2].map(|index| points[index % count])))?;
                self.finish_ring();
            } else {
                points.windows(3).try_for_each(|corner| self.join([corner[0], corner[1], corner[2]]))?;
                self.cap(points[count - 1], unit(points[count - 1] - points[count - 2]))?;
            }
            points.reverse();
        }
        self.finish_ring();
        if is_curved && !subpath.is_closed {
            [points[0], points[count - 1]].into_iter().try_for_each(|end| self.cover_tight_end(&points, end))?;
        }
        Ok(())
    }

    /// In a bend tighter than the pen, its tips swing round and can pass a square end. A disc there holds all they
    /// sweep.
    fn cover_tight_end(&mut self, points: &[Point], end: Point) -> Result<(), ReadError> {
        let is_tight = |corner: &[Point]| {
            let (arriving, leaving) = (corner[1] - corner[0], corner[2] - corner[1]);
            let swing = (unit(leaving) - unit(arriving)).hypot2() * self.reach * self.reach;
            4.0 * swing > arriving.hypot2().max(leaving.hypot2())
                && (corner[1] - end).hypot2() < 9.0 * self.reach * self.reach
        };
        if points.windows(3).any(is_tight) {
            self.round(end, Vec2::new(self.reach, 0.0), 2.0 * PI)?;
            self.finish_ring();
        }
        Ok(())
    }

    fn join(&mut self, [before, corner, after]: [Point; 3]) -> Result<(), ReadError> {
        let (u, v) = (unit(corner - before), unit(after - corner));
        let (from, to, opening) = (self.side(u), self.side(v), 1.0 + u.dot(v));
        let shorter = (corner - before).hypot2().min((after - corner).hypot2()).sqrt();
        let is_inner = u.cross(v) < 0.0;
        let is_mitred = match is_inner {
            true => -2.0 * u.cross(v) * self.reach < opening * shorter,
            false => self.pen.is_mitred && opening * self.pen.mitre_limit * self.pen.mitre_limit >= 2.0,
        };
        if is_mitred && opening > 1e-9 {
            self.ring.push(corner + (from + to) / opening);
        } else if is_inner {
            self.ring.extend([corner + from, corner, corner + to]);
        } else {
            self.round(corner, from, libm::atan2(u.cross(v).abs(), u.dot(v)))?;
        }
        Ok(())
    }

    fn cap(&mut self, end: Point, heading: Vec2) -> Result<(), ReadError> {
        let side = self.side(heading);
        let beyond = heading * if self.pen.cap == Cap::Square { self.reach } else { self.reach - self.pen.width / 2.0 };
        match self.pen.cap {
            Cap::Round => self.round(end, side, PI)?,
            Cap::Butt | Cap::Square => self.ring.extend([end + beyond + side, end + beyond - side]),
        }
        Ok(())
    }

    /// The corners of a polygon whose sides touch the arc from outside.
    fn round(&mut self, centre: Point, from: Vec2, angle: f64) -> Result<(), ReadError> {
        let widest = (2.0 * libm::acos(self.reach / (self.reach + self.tolerance))).min(PI / 2.0);
        let pieces = ((angle / widest).ceil() as usize).max(1);
        self.reading.count_vertices(pieces - 1)?;
        let step = angle / pieces as f64;
        let from = from / libm::cos(step / 2.0);
        self.ring.extend((0..pieces).map(|piece| {
            let (sin, cos) = libm::sincos((piece as f64 + 0.5) * step);
            centre + from * cos + from.turn_90() * sin
        }));
        Ok(())
    }

    fn side(&self, heading: Vec2) -> Vec2 {
        -heading.turn_90() * self.reach
    }

    fn finish_ring(&mut self) {
        if !self.ring.is_empty() {
            self.rings.push(Subpath { points: std::mem::take(&mut self.ring), is_closed: true });
        }
    }
}

fn unit(step: Vec2) -> Vec2 {
    let length = step.hypot2().sqrt();
    Vec2::new(step.x / length, step.y / length)
}
