//! The rules of a level's lanes, each as a zone on a strip of floor.

use std::collections::{BTreeMap, BTreeSet};

use super::Storey;
use super::building::Parameters;
use crate::geometry::{Point, Radians, Segment, Vector};
use crate::site::description::Zone;
use crate::workspace::ReadError;
use crate::workspace::area::{Area, Winding};
use crate::workspace::limits::Reading;
use crate::workspace::text::quoted;
use crate::workspace::warning::WarningCode::{NotImported, RuleAdapted};

/// In metres: the width of the line that joins the parts of a mutex group, since a zone is one polygon.
const JOINT: f64 = 0.01;

pub struct Lane<'a> {
    /// The indices of its vertices.
    pub ends: [usize; 2],
    pub way: Segment,
    pub is_two_way: bool,
    pub graph: f64,
    pub parameters: Parameters<'a>,
}

impl<'a> Lane<'a> {
    /// Those that have a length.
    pub fn all_on(storey: &Storey<'a>, reading: &mut Reading) -> Result<Vec<Self>, ReadError> {
        let mut lanes = Vec::new();
        for node in storey.level.node.list("lanes")? {
            reading.count_vertices(4)?;
            let ([a, b], [from, to]) = (storey.vertices.ends(node)?, node.first("a lane")?);
            let (ends, parameters) = ([from.number()? as usize, to.number()? as usize], Parameters::of_edge(node));
            let (is_two_way, graph) = (parameters.flag("bidirectional")?, parameters.number("graph_idx")?);
            lanes.push(Self { ends, way: Segment::new(a, b), is_two_way, graph, parameters });
        }
        lanes.retain(|lane| lane.way.length() > JOINT);
        Ok(lanes)
    }

    /// The ways in which it may be driven, each from one vertex to another.
    pub fn edges(&self) -> impl Iterator<Item = [usize; 2]> {
        let [from, to] = self.ends;
        std::iter::once([from, to]).chain(self.is_two_way.then_some([to, from]))
    }

    /// Without `trim` at each end.
    fn strip(&self, width: f64, trim: f64) -> Result<Area, ReadError> {
        let along = (self.way.b - self.way.a).normalize();
        Area::rectangle(self.way.at(0.5), along, self.way.length() - 2.0 * trim, width)
    }
}

/// `mutex_levels` holds the level on which each mutex group was first seen.
pub fn zones<'a>(
    storey: &Storey<'a>,
    lanes: &[Lane<'a>],
    width: f64,
    mutex_levels: &mut BTreeMap<&'a str, &'a str>,
    reading: &mut Reading,
) -> Result<Vec<Zone>, ReadError> {
    let level = storey.level.name;
    let zone = |name, area: Area| Zone {
        name,
        level: level.into(),
        area: area.region().polygons.remove(0),
        ..Zone::default()
    };
    let edges: BTreeSet<[usize; 2]> = lanes.iter().flat_map(Lane::edges).collect();
    let (mut zones, mut one_way, mut slow) = (Vec::new(), BTreeSet::new(), BTreeMap::<[usize; 2], (f64, &Lane)>::new());
    for lane @ &Lane { ends: [from, to], way, .. } in lanes {
        if !edges.contains(&[to, from]) && one_way.insert([from, to]) {
            // Where lanes meet, their directions together could leave a robot no way to move.
            let strip = lane.strip(width, (width / 2.0).min(way.length() / 4.0))?;
            let direction = Some(Radians(libm::atan2(way.b.y - way.a.y, way.b.x - way.a.x)));
            zones.push(Zone { direction, ..zone(format!("{level} one-way {from}-{to}"), strip) });
        }
        let limit = lane.parameters.number("speed_limit")?;
        if limit > 0.0 {
            let lowest = &mut slow.entry([from.min(to), from.max(to)]).or_insert((limit, lane)).0;
            *lowest = lowest.min(limit);
        }
        if !lane.parameters.text("orientation")?.is_empty() {
            reading.warnings.add_about(NotImported, "orientation", || {
                format!("lane {from}-{to} of level {} says which way robots face, which was left out", quoted(level))
            });
        }
    }
    for ([from, to], (limit, lane)) in slow {
        zones.push(Zone {
            max_speed: Some(limit),
            ..zone(format!("{level} speed {from}-{to}"), lane.strip(width, 0.0)?)
        });
    }
    for (name, area) in mutex_groups(storey, lanes, width, reading)? {
        if *mutex_levels.entry(name).or_insert(level) != level {
            reading.warnings.add_about(NotImported, "mutex", || {
                format!("mutex group {} spans levels, and takes one robot on each instead of one in all", quoted(name))
            });
        }
        zones.push(Zone { capacity: Some(1), ..zone(name.into(), area) });
    }
    if !lanes.is_empty() {
        reading.warnings.add_about(NotImported, "lanes", || {
            format!("robots drive wherever they fit on level {}, and do not keep to its lanes", quoted(level))
        });
    }
    if let Some(first) = zones.first() {
        reading.warnings.add_about(RuleAdapted, "strips", || {
            format!(
                "lanes have no width, so each rule, such as {}, binds every robot on a strip {width} m wide; lane_width sets another",
                quoted(&first.name)
            )
        });
    }
    Ok(zones)
}

/// The strips and the squares round the vertices that share a name, as one polygon each.
fn mutex_groups<'a>(
    storey: &Storey<'a>,
    lanes: &[Lane<'a>],
    width: f64,
    reading: &mut Reading,
) -> Result<Vec<(&'a str, Area)>, ReadError> {
    let mut groups = BTreeMap::<&str, Area>::new();
    for lane in lanes {
        let name = lane.parameters.text("mutex")?;
        if !name.is_empty() {
            groups.entry(name).or_default().append(lane.strip(width, 0.0)?);
        }
    }
    for (node, &at) in storey.level.node.list("vertices")?.into_iter().zip(&storey.vertices.0) {
        let name = Parameters::of_vertex(node).text("mutex")?;
        if !name.is_empty() {
            groups.entry(name).or_default().append(Area::rectangle(at, Vector::x(), width, width)?);
        }
    }
    groups.into_iter().map(|(name, area)| Ok((name, connected(area, reading)?))).collect()
}

/// The union, with each of its parts joined to the nearest corner of those before it.
fn connected(area: Area, reading: &mut Reading) -> Result<Area, ReadError> {
    let mut union = Area::enclosed(&area.parts.concat(), Winding::Positive, reading)?;
    let mut corners: Vec<Point> = Vec::new();
    for part in union.region().polygons {
        reading.spend(corners.len() * part.outer.len(), "a mutex group has too many parts")?;
        let joints = corners.iter().flat_map(|&a| part.outer.iter().map(move |&b| Segment::new(a, b)));
        if let Some(joint) = joints.min_by(|a, b| a.length().total_cmp(&b.length())) {
            union.append(Area::thick_segment(joint.a, joint.b, JOINT)?);
        }
        corners.extend(part.outer);
    }
    Area::enclosed(&union.parts.concat(), Winding::Positive, reading)
}
