//! From SVG's shapes to outlines.

use std::f64::consts::FRAC_PI_2;

use kurbo::{Arc, CubicBez, Point, QuadBez, Rect, SvgArc, Vec2};
use svgtypes::{NumberListParser, PathParser, PathSegment};

use super::style::Element;
use super::xml::{attribute, fault};
use crate::workspace::ReadError;
use crate::workspace::ReadErrorKind::Malformed;
use crate::workspace::drawing::{Flattener, Outline};

pub const SHAPES: [&str; 7] = ["path", "rect", "circle", "ellipse", "line", "polyline", "polygon"];

impl Flattener<'_> {
    pub fn shape(mut self, tag: &str, element: &Element) -> Result<Outline, ReadError> {
        let point = |x, y| Ok::<_, ReadError>(Point::new(element.coordinate(x)?, element.coordinate(y)?));
        let size = |name| match element.length(name)? {
            Some(value) if value < 0.0 => Err(fault(Malformed, element.node, &format!("has a negative {name}"))),
            value => Ok(value),
        };
        let needed = |name| size(name)?.ok_or_else(|| fault(Malformed, element.node, &format!("has no {name}")));
        let radii = || {
            let (x, y) = (size("rx")?, size("ry")?);
            Ok::<_, ReadError>(Vec2::new(x.or(y).unwrap_or(0.0), y.or(x).unwrap_or(0.0)))
        };
        match tag {
            "rect" => {
                self.rect(Rect::from_origin_size(point("x", "y")?, (needed("width")?, needed("height")?)), radii()?)?
            }
            "circle" => self.ellipse(point("cx", "cy")?, Vec2::splat(needed("r")?))?,
            "ellipse" => self.ellipse(point("cx", "cy")?, radii()?)?,
            "line" => self.move_to(point("x1", "y1")?).and_then(|()| self.line_to(point("x2", "y2")?))?,
            "path" => self.path(element)?,
            _ => self.points(element)?,
        }
        if !matches!(tag, "path" | "line" | "polyline") {
            self.close();
        }
        Ok(self.outline)
    }

    fn points(&mut self, element: &Element) -> Result<(), ReadError> {
        let text = attribute(element.node, "points").unwrap_or_default();
        let mut numbers = NumberListParser::from(text);
        while let Some(x) = numbers.next() {
            let (Ok(x), Some(Ok(y))) = (x, numbers.next()) else {
                return Err(element.broken("list of points", text));
            };
            if self.outline.subpaths.is_empty() { self.move_to((x, y).into())? } else { self.line_to((x, y).into())? }
        }
        Ok(())
    }

    fn path(&mut self, element: &Element) -> Result<(), ReadError> {
        use PathSegment::*;
        let text = attribute(element.node, "d").filter(|text| *text != "none").unwrap_or_default();
        // The control points that `S` and `T` mirror.
        let (mut cubic, mut quadratic) = (None, None);
        for segment in PathParser::from(text) {
            let broken = |error| fault(Malformed, element.node, &format!("has broken path data: {error}"));
            let (segment, here) = (segment.map_err(broken)?, self.here());
            let at = |abs: bool, x: f64, y: f64| if abs { Point::new(x, y) } else { here + Vec2::new(x, y) };
            let mirrored = |control: Option<Point>| control.map_or(here, |control| here + (here - control));
            let (smooth_cubic, smooth_quadratic) = (mirrored(cubic.take()), mirrored(quadratic.take()));
            match segment {
                MoveTo { abs, x, y } => self.move_to(at(abs, x, y))?,
                LineTo { abs, x, y } => self.line_to(at(abs, x, y))?,
                HorizontalLineTo { abs, x } => self.line_to(Point::new(at(abs, x, 0.0).x, here.y))?,
                VerticalLineTo { abs, y } => self.line_to(Point::new(here.x, at(abs, 0.0, y).y))?,
                CurveTo { abs, x1, y1, x2, y2, x, y } => {
                    self.cubic(CubicBez::new(here, at(abs, x1, y1), *cubic.insert(at(abs, x2, y2)), at(abs, x, y)))?
                }
                SmoothCurveTo { abs, x2, y2, x, y } => {
                    self.cubic(CubicBez::new(here, smooth_cubic, *cubic.insert(at(abs, x2, y2)), at(abs, x, y)))?
                }
                Quadratic { abs, x1, y1, x, y } => {
                    self.cubic(QuadBez::new(here, *quadratic.insert(at(abs, x1, y1)), at(abs, x, y)).raise())?
                }
                SmoothQuadratic { abs, x, y } => {
                    self.cubic(QuadBez::new(here, *quadratic.insert(smooth_quadratic), at(abs, x, y)).raise())?
                }
                EllipticalArc { abs, rx, ry, x_axis_rotation, large_arc, sweep, x, y } => {
                    let (to, radii, x_rotation) = (at(abs, x, y), Vec2::new(rx, ry), x_axis_rotation.to_radians());
                    match Arc::from_svg_arc(&SvgArc { from: here, to, radii, x_rotation, large_arc, sweep }) {
                        Some(arc) => self.arc(arc, to)?,
                        None => self.line_to(to)?,
                    }
                }
                ClosePath { .. } => self.close(),
            }
        }
        Ok(())
    }

    fn rect(&mut self, rect: Rect, radii: Vec2) -> Result<(), ReadError> {
        let radii = Vec2::new(radii.x.min(rect.width() / 2.0), radii.y.min(rect.height() / 2.0));
        if radii.x == 0.0 || radii.y == 0.0 {
            self.outline = Outline::of_rect(rect);
            return self.reading.count_vertices(4);
        }
        let inner = rect.inflate(-radii.x, -radii.y);
        let centres = [(inner.x1, inner.y1), (inner.x0, inner.y1), (inner.x0, inner.y0), (inner.x1, inner.y0)];
        let sides = [(radii.x, 0.0), (0.0, radii.y), (-radii.x, 0.0), (0.0, -radii.y)].map(Vec2::from);
        self.move_to(Point::from(centres[3]) + sides[0])?;
        for (index, centre) in centres.map(Point::from).into_iter().enumerate() {
            self.line_to(centre + sides[index])?;
            self.arc(
                Arc::new(centre, radii, index as f64 * FRAC_PI_2, FRAC_PI_2, 0.0),
                centre + sides[(index + 1) % 4],
            )?;
        }
        Ok(())
    }
}
