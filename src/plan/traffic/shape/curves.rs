//! Rounds corners, so that a robot on wheels need not stop at them. A curve is a row of bends, each gentle.

use super::{Surroundings, distances};
use crate::geometry::{Point, Segment, Vector, segments};
use crate::plan::roadmap::Tick;
use crate::plan::traffic::table::{Arrival, Moment, Waypoint, moment, pieces};

/// The sharpest bend of a curve: a little under the 10 degrees at which a robot must stop.
const GENTLE: f64 = 0.168;
/// Sharper corners, in radians, are turned on the spot.
const SHARPEST: f64 = 2.4;
/// The radii that are tried, as shares of the largest that is useful and fits between the neighbouring corners.
const SHRINKING: [f64; 5] = [1.0, 0.7, 0.5, 0.33, 0.2];
/// A curve that is slower than this share of top speed gains nothing over stopping.
const SLOWEST: f64 = 0.08;
/// No curve is tighter or wider, in robot radii.
const CURVE_RADII: [f64; 2] = [0.15, 16.0];

/// A curve ends no nearer than this to a waypoint, in radii: rounding would decide the direction of the leg between.
const SLIVER: f64 = 1e-5;

/// Corners are rounded up to this many ticks after the cut, since their curves may begin before it.
const AHEAD: Tick = 16;

/// Where a path changes direction.
struct Corner {
    point: Point,
    along: f64,
    time: Moment,
    incoming: Vector,
    /// Anticlockwise.
    angle: f64,
}

pub fn round_corners(around: &Surroundings) -> Vec<Waypoint> {
    let Some(wheels) = around.problem.wheels(around.robot) else { return around.paths.path(around.robot).to_vec() };
    let radius = around.radius();
    let widest = wheels.curve.clamp(2.0 * CURVE_RADII[0] * radius, CURVE_RADII[1] * radius);
    let tightest = (SLOWEST * widest).max(CURVE_RADII[0] * radius).min(0.5 * radius);
    let mut shaped = vec![around.paths.path(around.robot)[0]];
    for part in around.parts(false) {
        let along = distances(part);
        let (corners, mut done, mut next) = (corners(part, &along), 0.0, 1);
        for (index, corner) in corners.iter().enumerate() {
            let slope = |corner: &Corner| libm::tan(corner.angle.abs().min(SHARPEST) / 2.0);
            // The straight to the next corner is shared by what each needs of it.
            let ahead = match corners.get(index + 1) {
                Some(later) => (later.along - corner.along) * slope(corner) / (slope(corner) + slope(later)),
                None => along[along.len() - 1] - corner.along,
            };
            let largest = widest.min(0.999 * (corner.along - done).min(ahead) / slope(corner));
            let radii = SHRINKING.iter().map(|share| share * largest).take_while(|&it| it >= tightest);
            let is_due = corner.time < around.cut.saturating_add(moment(AHEAD));
            let curve =
                radii.filter(|_| is_due && (GENTLE..SHARPEST).contains(&corner.angle.abs())).find_map(|curve| {
                    let span = [-1.0, 1.0].map(|sign| corner.along + sign * curve * slope(corner));
                    let is_apart = |&at: &f64| {
                        along[along.partition_point(|&it| it < at - SLIVER * radius).min(along.len() - 1)]
                            > at + SLIVER * radius
                    };
                    let before = (span[0] > done && span.iter().all(is_apart)).then(|| shaped[shaped.len() - 1].time);
                    Some((span, fit(around, (part, &along), span, &corner.curve(curve), before?)?))
                });
            done = corner.along;
            if let Some((span, curve)) = curve {
                let kept = along.partition_point(|&at| at < span[0]).max(next);
                shaped.extend(part[next..kept].iter().chain(&curve));
                (next, done) = (along.partition_point(|&at| at <= span[1]), span[1]);
            }
        }
        shaped.extend(&part[next..]);
    }
    shaped
}

fn corners(path: &[Waypoint], along: &[f64]) -> Vec<Corner> {
    let legs = (1..path.len()).filter(|&k| along[k] > along[k - 1]);
    let legs: Vec<(usize, Vector)> = legs.map(|k| (k, (path[k].point - path[k - 1].point).normalize())).collect();
    let corner = |pair: &[(usize, Vector)]| {
        let [(k, incoming), (_, outgoing)] = [pair[0], pair[1]];
        let angle = libm::atan2(incoming.perp(&outgoing), incoming.dot(&outgoing));
        (angle.abs() > 1e-5).then_some(Corner {
            point: path[k].point,
            along: along[k],
            time: path[k].time,
            incoming,
            angle,
        })
    };
    legs.windows(2).filter_map(corner).collect()
}

impl Corner {
    /// From where the curve leaves one straight to where it joins the next, along tangents of a circle.
    fn curve(&self, radius: f64) -> Vec<Point> {
        let bends = (self.angle.abs() / GENTLE).ceil();
        let (half_side, turn) = (radius * libm::tan(self.angle.abs() / bends / 2.0), self.angle / bends);
        let (sin, cos) = libm::sincos(turn);
        let (mut way, mut points) =
            (self.incoming, vec![self.point - self.incoming * radius * libm::tan(self.angle.abs() / 2.0)]);
        for bend in 0..=bends as usize {
            let sides = if bend == 0 || bend == bends as usize { 1.0 } else { 2.0 };
            points.push(points[bend] + way * sides * half_side);
            way = Vector::new(cos * way.x - sin * way.y, sin * way.x + cos * way.y);
        }
        points
    }
}

/// The waypoints that drive `curve` in the time in which the path drives `span`, if it is free. Waits keep their
/// times, and move to the nearest bend. All lie after `before`.
fn fit(
    around: &Surroundings,
    (path, along): (&[Waypoint], &[f64]),
    span: [f64; 2],
    curve: &[Point],
    before: Moment,
) -> Option<Vec<Waypoint>> {
    segments(curve).all(|leg| around.is_open(leg, 1.02)).then_some(())?;
    let corner = path[along.partition_point(|&at| at < (span[0] + span[1]) / 2.0 - SLIVER * around.radius())].point;
    let old = [corner, curve[0], curve[curve.len() - 1]].map(Segment::point);
    segments(curve).all(|leg| around.keeps_rules(leg, &old, &[])).then_some(())?;
    let (mut fitted, mut next) = (Vec::<Waypoint>::new(), along.partition_point(|&at| at < span[0]).max(1));
    let before = before.max(path[next - 1].time);
    for (index, &point) in curve.iter().enumerate() {
        let share = ((index as f64 - 0.5) / (curve.len() - 2) as f64).clamp(0.0, 1.0);
        let at = span[0] + (span[1] - span[0]) * share;
        let mut waits = None;
        while along[next] <= at && next + 1 < path.len() {
            waits = if along[next] == along[next - 1] {
                Some((waits.map_or(path[next - 1].time, |(from, _)| from), path[next].time))
            } else {
                waits
            };
            next += 1;
        }
        let (from, to) = (path[next - 1], path[next]);
        let time = from.time
            + (f64::from(to.time - from.time) * (at - along[next - 1]) / (along[next] - along[next - 1])) as Moment;
        let waypoint = Waypoint { point, time, node: to.node, arrival: Arrival::Straight };
        match waits {
            Some((begin, end)) => fitted.extend([
                Waypoint { time: begin, ..waypoint },
                Waypoint { time: end, arrival: Arrival::Waiting, ..waypoint },
            ]),
            None => fitted.push(waypoint),
        }
    }
    let is_in_order = fitted[0].time > before && fitted[fitted.len() - 1].time < path[next].time;
    let is_free =
        is_in_order && pieces(around.robot, &fitted).all(|it| it.from.time < it.to.time && around.is_free(it));
    is_free.then_some(fitted)
}
