//! From records to figures and insertions, through the `dxf` crate.
//!
//! The crate sees only the numbers of the entities that have a shape. Given a whole file, it drops the entities that it
//! does not know without a word, does not tell which layers are frozen, takes time quadratic in the layers, and
//! recurses without bound on nested groups.

use std::f64::consts::TAU;
use std::fmt::Write;

use dxf::entities::{self, EntityType};
use kurbo::{Affine, Point, Vec2};

use super::figure::{Figure, Piece, faces_down, mirror, polyline, rotation};
use super::hatch;
use super::records::Record;
use super::spline::Spline;
use crate::workspace::ReadError;
use crate::workspace::limits::Reading;

pub enum Body {
    Figure(Figure),
    Insert(Box<Insertion>),
    /// Text, a dimension or the like, which is in no robot's way.
    Note,
    /// It may be in a robot's way, but its shape is not known.
    Unreadable,
}

/// Where a block is shown: once, or in rows and columns.
pub struct Insertion {
    placement: Affine,
    scale: Affine,
    counts: [u16; 2],
    spacing: Vec2,
}

const DECODED: [&str; 10] =
    ["LINE", "LWPOLYLINE", "POLYLINE", "CIRCLE", "ARC", "ELLIPSE", "SPLINE", "SOLID", "TRACE", "INSERT"];
const NOTES: [&str; 28] = [
    "TEXT",
    "MTEXT",
    "RTEXT",
    "ARCALIGNEDTEXT",
    "ATTDEF",
    "ATTRIB",
    "DIMENSION",
    "ARC_DIMENSION",
    "LARGE_RADIAL_DIMENSION",
    "LEADER",
    "MLEADER",
    "MULTILEADER",
    "TOLERANCE",
    "ACAD_TABLE",
    "POINT",
    "RAY",
    "XLINE",
    "VIEWPORT",
    "WIPEOUT",
    "IMAGE",
    "PDFUNDERLAY",
    "DWFUNDERLAY",
    "DGNUNDERLAY",
    "OLEFRAME",
    "OLE2FRAME",
    "LIGHT",
    "SHAPE",
    "SEQEND",
];
/// The crate holds about a kilobyte for each entity of a batch.
const BATCH: usize = 1024;
/// For each vertex or boundary that is kept, read as floor or not. It bounds their memory.
const VERTEX_STEPS: usize = 8;

/// One body for each group, which is an entity and the records that belong to it.
pub fn decode(groups: &[&[Record]], reading: &mut Reading) -> Result<Vec<Body>, ReadError> {
    let mut bodies = Vec::with_capacity(groups.len());
    for batch in groups.chunks(BATCH) {
        let pairs = batch.iter().copied().flatten().flat_map(Record::pairs);
        let vertices = pairs.filter(|pair| matches!(pair.code, 10 | 11 | 92)).count();
        reading
            .spend(VERTEX_STEPS * vertices, "there are too many vertices; purge the drawing, or save a part of it")?;
        let known: Vec<_> = batch.iter().copied().filter(|group| group[0].is_among(&DECODED)).collect();
        let mut decoded = through_crate(&known)?.into_iter();
        for record in batch.iter().map(|group| &group[0]) {
            let body = match record {
                _ if record.is_among(&DECODED) => decoded.next().flatten(),
                _ if record.is("HATCH") => hatch::figure(record)?.map(Body::Figure),
                _ => record.is_among(&NOTES).then_some(Body::Note),
            };
            bodies.push(body.unwrap_or(Body::Unreadable));
        }
    }
    Ok(bodies)
}

impl Insertion {
    /// For each copy, from the block's coordinates, less its base point.
    pub fn copies(&self) -> impl Iterator<Item = Affine> {
        let [columns, rows] = self.counts;
        (0..columns)
            .flat_map(move |column| (0..rows).map(move |row| [column, row].map(f64::from)))
            .map(|[x, y]| self.placement * Affine::translate((x * self.spacing.x, y * self.spacing.y)) * self.scale)
    }
}

fn through_crate(groups: &[&[Record]]) -> Result<Vec<Option<Body>>, ReadError> {
    let mut text = String::from("0\nSECTION\n2\nENTITIES\n");
    for group in groups {
        let vertices = group[1..].iter().filter(|record| group[0].is("POLYLINE") && record.is("VERTEX"));
        for record in group[..1].iter().chain(vertices) {
            let _ = writeln!(text, "0\n{}", record.kind.to_ascii_uppercase());
            for pair in record.pairs().filter(|pair| matches!(pair.code, 10..=59 | 70..=75 | 210 | 220 | 230)) {
                let _ = writeln!(text, "{}\n{:e}", pair.code, pair.number()?);
            }
        }
    }
    text += "0\nENDSEC\n0\nEOF\n";
    match (dxf::Drawing::load(&mut text.as_bytes()), groups) {
        (Ok(drawing), _) if drawing.entities().count() == groups.len() => {
            Ok(drawing.entities().map(|entity| body(&entity.specific)).collect())
        }
        (_, [group]) => Err(group[0].fault("is broken: its values are not in the order that DXF prescribes")),
        (_, []) => Ok(Vec::new()),
        // One by one, to find the one at fault.
        _ => Ok(groups.chunks(1).map(through_crate).collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect()),
    }
}

fn body(entity: &EntityType) -> Option<Body> {
    let round = |centre, radius, angles| Piece::elliptic(flat(centre), Vec2::new(radius, 0.0), 1.0, angles);
    // The third and the fourth corner are stored crosswise.
    let solid = |[a, b, d, c]: [&dxf::Point; 4]| Figure::of([a, b, c, d].map(flat).map(Piece::Corner).into(), true);
    let figure = match entity {
        EntityType::Insert(insert) => return insertion(insert).map(Box::new).map(Body::Insert),
        EntityType::Line(line) => Figure::of([&line.p1, &line.p2].map(flat).map(Piece::Corner).into(), false),
        EntityType::Circle(it) => facing(&it.normal, Figure::of(vec![round(&it.center, it.radius, [0.0, TAU])], true))?,
        EntityType::Arc(it) => {
            let arc = round(&it.center, it.radius, [it.start_angle, it.end_angle].map(f64::to_radians));
            facing(&it.normal, Figure::of(vec![arc], false))?
        }
        EntityType::Ellipse(it) => {
            // Its points are in the world's coordinates, so facing down only turns its direction round.
            let ratio = if is_down(&it.normal)? { -it.minor_axis_ratio } else { it.minor_axis_ratio };
            let major = Vec2::new(it.major_axis.x, it.major_axis.y);
            let arc = Piece::elliptic(flat(&it.center), major, ratio, [it.start_parameter, it.end_parameter]);
            let is_closed = arc.is_whole_ellipse();
            Figure::of(vec![arc], is_closed)
        }
        EntityType::Spline(it) => {
            let (degree, points) = (it.degree_of_curve.try_into().ok()?, it.control_points.iter().map(flat).collect());
            let spline = Spline::new(degree, it.knot_values.clone(), points, &it.weight_values)?;
            Figure::of(vec![Piece::Spline(Box::new(spline))], it.is_closed())
        }
        EntityType::LwPolyline(it) => {
            let vertices: Vec<_> = it.vertices.iter().map(|at| (Point::new(at.x, at.y), at.bulge)).collect();
            let widths = it.vertices.iter().flat_map(|at| [at.starting_width, at.ending_width]);
            let width = widths.fold(it.constant_width, f64::max);
            let figure = Figure { width, ..Figure::of(polyline(&vertices, it.is_closed()), it.is_closed()) };
            facing(&it.extrusion_direction, figure)?
        }
        EntityType::Polyline(it) => old_polyline(it)?,
        EntityType::Solid(it) => facing(
            &it.extrusion_direction,
            solid([&it.first_corner, &it.second_corner, &it.third_corner, &it.fourth_corner]),
        )?,
        EntityType::Trace(it) => facing(
            &it.extrusion_direction,
            solid([&it.first_corner, &it.second_corner, &it.third_corner, &it.fourth_corner]),
        )?,
        _ => return None,
    };
    Some(Body::Figure(figure))
}

fn old_polyline(it: &entities::Polyline) -> Option<Figure> {
    if it.is_3d_polygon_mesh() || it.is_polyface_mesh() {
        return None;
    }
    let on_line = || it.vertices().filter(|at| !at.is_spline_frame_control_point());
    let vertices: Vec<_> = on_line().map(|at| (flat(&at.location), at.bulge)).collect();
    let widths = on_line().flat_map(|at| [at.starting_width, at.ending_width]);
    let width = widths.fold(it.default_starting_width.max(it.default_ending_width), f64::max);
    let figure = Figure { width, ..Figure::of(polyline(&vertices, it.is_closed()), it.is_closed()) };
    if it.is_3d_polyline() { Some(figure) } else { facing(&it.normal, figure) }
}

fn insertion(it: &entities::Insert) -> Option<Insertion> {
    let turned = Affine::translate(flat(&it.location).to_vec2()) * rotation(it.rotation.to_radians());
    Some(Insertion {
        placement: mirror(is_down(&it.extrusion_direction)?) * turned,
        scale: Affine::scale_non_uniform(it.x_scale_factor, it.y_scale_factor),
        counts: [it.column_count, it.row_count].map(|count| count.max(1).unsigned_abs()),
        spacing: Vec2::new(it.column_spacing, it.row_spacing),
    })
}

fn facing(extrusion: &dxf::Vector, figure: Figure) -> Option<Figure> {
    Some(Figure { is_mirrored: is_down(extrusion)?, ..figure })
}

fn is_down(extrusion: &dxf::Vector) -> Option<bool> {
    faces_down([extrusion.x, extrusion.y, extrusion.z])
}

fn flat(point: &dxf::Point) -> Point {
    Point::new(point.x, point.y)
}
