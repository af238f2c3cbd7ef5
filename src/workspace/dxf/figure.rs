//! The geometry of one entity, in its own units.

use std::f64::consts::TAU;

use kurbo::{Affine, Arc, Point, Vec2};

use super::spline::Spline;
use crate::workspace::ReadError;
use crate::workspace::drawing::{FLATNESS, Flattener, Outline, greatest_stretch};
use crate::workspace::limits::Reading;

#[derive(Default)]
pub struct Figure {
    /// Several only in a hatch, which they fill by the even-odd rule.
    pub paths: Vec<Vec<Piece>>,
    pub is_closed: bool,
    pub width: f64,
    /// It is seen from below, so its x runs the other way.
    pub is_mirrored: bool,
}

/// A straight line leads to its start from the end of the one before.
pub enum Piece {
    Corner(Point),
    Arc(Arc),
    Spline(Box<Spline>),
}

/// In radians. Ends that are closer than this are one.
const SAME_ANGLE: f64 = 1e-9;
/// A lesser one bends a wall of 100 m by under a micrometre.
const LEAST_BULGE: f64 = 1e-8;

impl Figure {
    pub fn of(path: Vec<Piece>, is_closed: bool) -> Self {
        Self { paths: vec![path], is_closed, ..Self::default() }
    }

    /// In metres, to within [`FLATNESS`].
    pub fn outline(&self, to_map: Affine, reading: &mut Reading) -> Result<Outline, ReadError> {
        let (to_map, tolerance) = (to_map * mirror(self.is_mirrored), FLATNESS / greatest_stretch(to_map));
        let mut flattener = Flattener { outline: Outline::default(), tolerance, keeps_tangents: false, reading };
        for path in &self.paths {
            flattener.reading.spend(1, "the hatches have too many boundaries")?;
            for (index, piece) in path.iter().enumerate() {
                if index == 0 {
                    flattener.move_to(piece.start())?
                } else {
                    flattener.line_to(piece.start())?
                }
                match piece {
                    Piece::Corner(_) => {}
                    Piece::Arc(arc) => flattener.arc(*arc, on_arc(arc, arc.start_angle + arc.sweep_angle))?,
                    Piece::Spline(spline) => spline.trace(&mut flattener)?,
                }
            }
        }
        let mut outline = flattener.outline;
        for subpath in &mut outline.subpaths {
            subpath.points.iter_mut().for_each(|point| *point = to_map * *point);
            subpath.points.dedup_by(|a, b| (*a - *b).hypot2() < 1e-16);
            subpath.is_closed = self.is_closed;
        }
        Ok(outline)
    }
}

impl Piece {
    /// Anticlockwise between two parameters, in radians. `major` leads from the centre to the parameter 0, and a
    /// negative `ratio` of the other axis to it turns the direction round.
    pub fn elliptic(centre: Point, major: Vec2, ratio: f64, [from, to]: [f64; 2]) -> Self {
        let (radius, sweep) = (libm::hypot(major.x, major.y), (to - from).rem_euclid(TAU));
        let sweep = if sweep < SAME_ANGLE && (to - from).abs() > 1.0 { TAU } else { sweep };
        Self::Arc(Arc::new(centre, (radius, radius * ratio), from, sweep, libm::atan2(major.y, major.x)))
    }

    pub fn is_whole_ellipse(&self) -> bool {
        matches!(self, Self::Arc(arc) if arc.sweep_angle > TAU - 1e-6)
    }

    fn start(&self) -> Point {
        match self {
            Self::Corner(point) => *point,
            Self::Arc(arc) => on_arc(arc, arc.start_angle),
            Self::Spline(spline) => spline.start(),
        }
    }
}

/// Each vertex has the bulge of the leg that leaves it: the tangent of a quarter of that leg's angle.
pub fn polyline(vertices: &[(Point, f64)], is_closed: bool) -> Vec<Piece> {
    let piece = |(index, &(from, bulge)): (usize, &(Point, f64))| {
        let next = vertices.get(index + 1).or(vertices.first().filter(|_| is_closed));
        let Some(&(to, _)) = next.filter(|next| next.0 != from && bulge.abs() > LEAST_BULGE) else {
            return Piece::Corner(from);
        };
        let centre = from.midpoint(to) + (to - from).turn_90() * ((1.0 / bulge - bulge) / 4.0);
        let spoke = from - centre;
        let (radius, start) = (libm::hypot(spoke.x, spoke.y), libm::atan2(spoke.y, spoke.x));
        Piece::Arc(Arc::new(centre, (radius, radius), start, 4.0 * libm::atan(bulge), 0.0))
    };
    vertices.iter().enumerate().map(piece).collect()
}

/// Whether an entity with this extrusion is mirrored. None if it is tilted out of the floor's plane.
pub fn faces_down([x, y, z]: [f64; 3]) -> Option<bool> {
    (x.abs().max(y.abs()) <= 1e-6 * z.abs()).then_some(z < 0.0)
}

pub fn mirror(is_mirrored: bool) -> Affine {
    if is_mirrored { Affine::FLIP_X } else { Affine::IDENTITY }
}

/// Unlike kurbo's, it is the same on every machine.
pub fn rotation(radians: f64) -> Affine {
    let (sin, cos) = libm::sincos(radians);
    Affine::new([cos, sin, -sin, cos, 0.0, 0.0])
}

fn on_arc(arc: &Arc, angle: f64) -> Point {
    let (sin, cos) = libm::sincos(angle);
    arc.center + (rotation(arc.x_rotation) * Point::new(arc.radii.x * cos, arc.radii.y * sin)).to_vec2()
}
