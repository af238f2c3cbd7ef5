//! Lines and curves as polylines, in a shape's own units and in double precision.

use std::f64::consts::TAU;

use kurbo::{Affine, Arc, CubicBez, Line, ParamCurve, ParamCurveNearest, Point, Rect, Vec2};

use crate::workspace::ReadError;
use crate::workspace::limits::Reading;

/// In metres: how far a polyline may stray from its curve. Areas are then shrunk or grown by as much.
pub const FLATNESS: f64 = 1e-3;

#[derive(Debug, Default)]
pub struct Outline {
    pub subpaths: Vec<Subpath>,
    /// If so, the true outline lies within the tolerance of this one. Otherwise they are the same.
    pub is_curved: bool,
}

#[derive(Debug, Default)]
pub struct Subpath {
    pub points: Vec<Point>,
    pub is_closed: bool,
}

/// Builds an [`Outline`].
pub struct Flattener<'r> {
    pub outline: Outline,
    pub tolerance: f64,
    /// Gives each curve a short first and last piece, so that caps and corners get its true direction.
    pub keeps_tangents: bool,
    pub reading: &'r mut Reading,
}

impl Outline {
    pub fn of_rect(rect: Rect) -> Self {
        let corners = [(rect.x0, rect.y0), (rect.x1, rect.y0), (rect.x1, rect.y1), (rect.x0, rect.y1)];
        Self { subpaths: vec![Subpath { points: corners.map(Point::from).into(), is_closed: true }], is_curved: false }
    }
}

impl Flattener<'_> {
    pub fn ellipse(&mut self, centre: Point, radii: Vec2) -> Result<(), ReadError> {
        let start = centre + Vec2::new(radii.x, 0.0);
        self.move_to(start)?;
        self.arc(Arc::new(centre, radii, 0.0, TAU, 0.0), start)
    }

    pub fn arc(&mut self, arc: Arc, end: Point) -> Result<(), ReadError> {
        let (sin_turn, cos_turn) = libm::sincos(arc.x_rotation);
        let bend = arc.radii.x.abs().max(arc.radii.y.abs()) * arc.sweep_angle * arc.sweep_angle;
        self.curve(bend, end, |t| {
            let (sin, cos) = libm::sincos(arc.start_angle + t * arc.sweep_angle);
            let (x, y) = (arc.radii.x * cos, arc.radii.y * sin);
            arc.center + Vec2::new(x * cos_turn - y * sin_turn, x * sin_turn + y * cos_turn)
        })
    }

    pub fn cubic(&mut self, curve: CubicBez) -> Result<(), ReadError> {
        let CubicBez { p0, p1, p2, p3 } = curve;
        // Editors write many straight edges as curves.
        let is_on_chord = |p: Point| Line::new(p0, p3).nearest(p, 0.0).distance_sq.sqrt() <= self.tolerance * 1e-6;
        if is_on_chord(p1) && is_on_chord(p2) {
            return self.line_to(p3);
        }
        let bend = 6.0 * ((p2 - p1) - (p1 - p0)).hypot2().max(((p3 - p2) - (p2 - p1)).hypot2()).sqrt();
        self.curve(bend, p3, |t| curve.eval(t))
    }

    /// `bend` bounds the second derivative, so a chord over a step h strays by at most bend h² / 8.
    pub fn curve(&mut self, bend: f64, end: Point, at: impl Fn(f64) -> Point) -> Result<(), ReadError> {
        self.outline.is_curved = true;
        let pieces = self.pieces(bend);
        self.reading.count_vertices(pieces)?;
        let lead = self.keeps_tangents.then_some(1e-3 / pieces as f64);
        let inner = (1..pieces).map(|piece| piece as f64 / pieces as f64);
        self.open().extend(lead.into_iter().chain(inner).chain(lead.map(|t| 1.0 - t)).map(at).chain([end]));
        Ok(())
    }

    /// Of a [`Self::curve`] with this bend.
    pub fn pieces(&self, bend: f64) -> usize {
        ((bend / (8.0 * self.tolerance)).sqrt().ceil() as usize).max(3)
    }

    pub fn move_to(&mut self, p: Point) -> Result<(), ReadError> {
        self.outline.subpaths.push(Subpath { points: vec![p], is_closed: false });
        self.reading.count_vertices(1)
    }

    pub fn line_to(&mut self, p: Point) -> Result<(), ReadError> {
        self.open().push(p);
        self.reading.count_vertices(1)
    }

    pub fn close(&mut self) {
        if let Some(subpath) = self.outline.subpaths.last_mut() {
            subpath.is_closed = true;
        }
    }

    pub fn here(&self) -> Point {
        let last = self.outline.subpaths.last();
        last.map_or(Point::ORIGIN, |last| last.points[if last.is_closed { 0 } else { last.points.len() - 1 }])
    }

    /// Drawing on after `Z` begins a new subpath where the last began.
    fn open(&mut self) -> &mut Vec<Point> {
        let here = self.here();
        let subpaths = &mut self.outline.subpaths;
        if subpaths.last().is_none_or(|last| last.is_closed) {
            subpaths.push(Subpath { points: vec![here], is_closed: false });
        }
        let last = subpaths.len() - 1;
        &mut subpaths[last].points
    }
}

/// The larger singular value.
pub fn greatest_stretch(transform: Affine) -> f64 {
    let [a, b, c, d, ..] = transform.as_coeffs();
    (libm::hypot(a + d, b - c) + libm::hypot(a - d, b + c)) / 2.0
}
