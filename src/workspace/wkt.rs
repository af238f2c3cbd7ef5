//! Well-known text, with the SRID prefix of PostGIS. Heights and measures are ignored.

use std::ops::RangeInclusive;

use super::ReadErrorKind::{Malformed, Unsupported};
use super::area::{Area, place};
use super::limits::Reading;
use super::projection::{is_stretched, is_web_mercator, looks_like_degrees};
use super::text::{number, quoted, without_marks};
use super::warning::Concern;
use super::{Limits, LonLat, Projection, ReadError, polygons};
use crate::geometry::{Bounds, Point, Polygon};

const WGS_84: &str = "4326";
/// No system at all, and the UTM zones of ETRS89 and of WGS 84. Others may be in feet, or in degrees.
const IN_METRES: [RangeInclusive<i32>; 4] = [-1..=0, 25828..=25838, 32601..=32660, 32701..=32760];

/// The polygons as written, for a client that takes keep-outs as WKT.
pub fn wkt_polygons(text: &str) -> Result<Vec<Polygon>, ReadError> {
    let (text, reading) = (without_marks(text), &mut Reading::new(&Limits::DEFAULT));
    let mut parser = Parser { text, rest: text, polygons: Vec::new(), reading };
    let srid = parser.document().map_err(|error| error.in_field("wkt"))?;
    if srid.is_some_and(|srid| srid == WGS_84 || is_web_mercator(srid)) {
        return Err(Unsupported.because("these polygons must be in metres, in the floor's frame").in_field("wkt"));
    }
    Ok(parser.polygons)
}

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<(Area, Option<Projection>), ReadError> {
    let text = without_marks(text);
    let mut parser = Parser { text, rest: text, polygons: Vec::new(), reading };
    let srid = parser.document()?;
    let mut polygons = parser.polygons;
    let bounds = Bounds::around(polygons.iter().flat_map(|polygon| polygon.outer.iter().copied()));
    let mut projection = None;
    if srid == Some(WGS_84) && looks_like_degrees(bounds) {
        let chosen = *projection.insert(Projection::announced(LonLat::of(bounds.min), reading));
        let rings = polygons.iter_mut().flat_map(|polygon| [&mut polygon.outer].into_iter().chain(&mut polygon.holes));
        for p in rings.flatten() {
            *p = chosen.apply(*p)?;
        }
    } else if srid == Some(WGS_84) {
        reading.warnings.add(Concern::UnitsAssumed, || {
            "SRID 4326 means degrees, but these numbers are too large for a floor; they were read as metres".into()
        });
    } else if srid.is_some_and(is_web_mercator) && is_stretched(bounds) {
        return Err(Unsupported.because(
            "this SRID is Web Mercator, which makes the floor larger than it is; transform it to SRID 4326 or to UTM",
        ));
    } else if let Some(srid) = srid.filter(|srid| !is_in_metres(srid)) {
        reading.warnings.add(Concern::UnitsAssumed, || {
            format!("SRID {} was taken to be in metres; if it is not, transform the floor to SRID 4326", quoted(srid))
        });
    }
    Ok((polygons::floor(&polygons, reading)?, projection))
}

fn is_in_metres(srid: &str) -> bool {
    srid.parse().is_ok_and(|code| IN_METRES.iter().any(|codes| codes.contains(&code)))
}

struct Parser<'a, 'r> {
    text: &'a str,
    rest: &'a str,
    polygons: Vec<Polygon>,
    reading: &'r mut Reading,
}

impl<'a> Parser<'a, '_> {
    /// Returns the SRID.
    fn document(&mut self) -> Result<Option<&'a str>, ReadError> {
        // A cell copied from a spreadsheet or from SQL comes in quotes.
        let quote = ["\"", "'"].into_iter().find(|quote| self.accept(quote));
        let mut srid = None;
        if self.accept("SRID") {
            self.expect("=")?;
            srid = Some(self.next());
            self.expect(";")?;
        }
        self.geometry(1)?;
        quote.map_or(Ok(()), |quote| self.expect(quote))?;
        self.accept(";");
        match self.peek() {
            "" => Ok(srid),
            _ => Err(self.unexpected("the end (several parts go in one MULTIPOLYGON)")),
        }
    }

    fn geometry(&mut self, depth: usize) -> Result<(), ReadError> {
        self.reading.check_nesting(depth)?;
        let word = self.peek().to_ascii_uppercase();
        let kind = word.trim_end_matches('M').trim_end_matches('Z');
        if !matches!(kind, "POLYGON" | "MULTIPOLYGON" | "GEOMETRYCOLLECTION") {
            return Err(self.unexpected("POLYGON or MULTIPOLYGON"));
        }
        self.next();
        let is_tagged = ["Z", "M", "ZM"].into_iter().any(|tag| self.accept(tag)) || kind != word;
        // Untagged, the first point decides how many numbers each has.
        let mut numbers = if is_tagged { 3..=4 } else { 2..=4 };
        match kind {
            "POLYGON" => self.polygon(&mut numbers),
            "MULTIPOLYGON" => self.list(|parser| parser.polygon(&mut numbers)),
            _ => self.list(|parser| parser.geometry(depth + 1)),
        }
    }

    fn polygon(&mut self, numbers: &mut Numbers) -> Result<(), ReadError> {
        let mut rings = Vec::new();
        self.list(|parser| parser.ring(numbers).map(|ring| rings.push(ring)))?;
        let mut rings = rings.into_iter();
        self.polygons.extend(rings.next().map(|outer| Polygon { outer, holes: rings.collect() }));
        Ok(())
    }

    fn ring(&mut self, numbers: &mut Numbers) -> Result<Vec<Point>, ReadError> {
        if self.peek() != "(" {
            return Err(self.unexpected("`(` to open a ring"));
        }
        let mut ring = Vec::new();
        self.list(|parser| parser.point(numbers).map(|p| ring.push(p)))?;
        if let Some(&last) = ring.last().filter(|&last| *last != ring[0]) {
            self.reading.warnings.add(Concern::RingNotClosed, || {
                format!("a ring starts at {} but ends at {}; it was closed", place(ring[0]), place(last))
            });
        }
        Ok(ring)
    }

    fn point(&mut self, numbers: &mut Numbers) -> Result<Point, ReadError> {
        self.reading.count_vertices(1)?;
        let (mut values, mut count) = ([0.0; 4], 0);
        while count < *numbers.end() {
            let word = self.peek();
            match number(word).or_else(|| (count >= 2 && word.eq_ignore_ascii_case("nan")).then_some(0.0)) {
                Some(value) => values[count] = value,
                None if count >= *numbers.start() => break,
                None => return Err(self.unexpected("a finite number (with a point for decimals)")),
            }
            self.rest = &self.rest[word.len()..];
            count += 1;
        }
        *numbers = count..=count;
        Ok(Point::new(values[0], values[1]))
    }

    /// `EMPTY`, or items in brackets with commas between them.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Result<(), ReadError>) -> Result<(), ReadError> {
        if self.accept("EMPTY") {
            return Ok(());
        }
        self.expect("(")?;
        item(self)?;
        while self.accept(",") {
            item(self)?;
        }
        if self.accept(")") { Ok(()) } else { Err(self.unexpected("`,` or `)`")) }
    }

    /// The next word or sign; empty at the end.
    fn peek(&mut self) -> &'a str {
        self.rest = self.rest.trim_start_matches(is_blank);
        let is_sign = |c: char| matches!(c, '(' | ')' | ',' | ';' | '=' | '"' | '\'');
        let end = if self.rest.starts_with(is_sign) { Some(1) } else { self.rest.find(|c| is_sign(c) || is_blank(c)) };
        &self.rest[..end.unwrap_or(self.rest.len())]
    }

    fn next(&mut self) -> &'a str {
        let word = self.peek();
        self.rest = &self.rest[word.len()..];
        word
    }

    fn accept(&mut self, word: &str) -> bool {
        self.peek().eq_ignore_ascii_case(word) && !self.next().is_empty()
    }

    fn expect(&mut self, sign: &str) -> Result<(), ReadError> {
        if self.accept(sign) { Ok(()) } else { Err(self.unexpected(&format!("`{sign}`"))) }
    }

    fn unexpected(&mut self, expected: &str) -> ReadError {
        let found = Some(self.peek()).filter(|word| !word.is_empty()).map_or("the end of the text".into(), quoted);
        let before = &self.text[..self.text.len() - self.rest.len()];
        let line = 1 + before.matches('\n').count();
        let column = 1 + before.chars().rev().take_while(|&c| c != '\n').count();
        Malformed.because(format!("line {line}, column {column}: expected {expected}, but found {found}"))
    }
}

/// How many numbers a point may have.
type Numbers = RangeInclusive<usize>;

fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{200B}'
}
