//! The name of a plan: a hash of all that decides it.

use crate::geometry::Point;
use crate::plan::{End, Motion, Move, Request, Resource, Robot, Stop, Waypoint};
use crate::service::planners::Loaded;

/// Two builds of one version can differ, and robots that followed half a plan of each could collide.
const PLANNERS: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("PLANNER_FINGERPRINT"));

/// Every struct is taken apart in full, so that a new field cannot be forgotten here.
pub fn plan_id(loaded: &Loaded, request: &Request) -> String {
    let Request {
        robots,
        types,
        speed,
        strategy,
        effort,
        motion_model,
        committed,
        horizon,
        closed_areas,
        best_effort,
        snap_distance,
        continuation,
        position_tolerance,
        heading_tolerance,
    } = request;
    let (graph, site) = (loaded.info.id, loaded.siting.as_ref().map(|siting| siting.hash));
    let settings = (site, types, speed, strategy, effort, motion_model, horizon, best_effort, snap_distance);
    let mut bytes = Encoding(format!("{PLANNERS} {graph} {settings:?};").into_bytes());
    bytes.list(robots, Encoding::robot);
    bytes.list(committed, Encoding::committed_move);
    bytes.list(closed_areas, |bytes, area| {
        bytes.list(area.rings(), |bytes, ring| bytes.list(ring, |bytes, &corner| bytes.point(corner)));
    });
    if !continuation.is_empty() || position_tolerance.0 != 0.0 || heading_tolerance.0 != 0.0 {
        bytes.number(position_tolerance.0);
        bytes.number(heading_tolerance.0);
        bytes.whole(continuation.len() as u64);
        bytes.0.extend(continuation);
    }
    blake3::hash(&bytes.0).to_hex()[..32].to_owned()
}

/// No two requests have the same.
struct Encoding(Vec<u8>);

impl Encoding {
    fn robot(&mut self, robot: &Robot) {
        let Robot { id: _, kind, start, goal, stops, pinned, priority, heading, goal_heading } = robot;
        self.whole(kind.0.into());
        self.place(*start);
        self.list(*goal, Self::place);
        self.list(stops, |bytes, &Stop { place, dwell, heading, station: _, group: _ }| {
            bytes.list(heading, |bytes, heading| bytes.number(heading.0));
            bytes.place(place);
            bytes.number(dwell.0);
        });
        self.0.push(u8::from(*pinned));
        self.number(*priority);
        self.list(*heading, |bytes, heading| bytes.number(heading.0));
        self.list(*goal_heading, |bytes, heading| bytes.number(heading.0));
    }

    /// No planner reads the slots of a committed move.
    fn committed_move(&mut self, Move { id, kind, after, motions, acquires, releases }: &Move) {
        self.whole(id.0);
        self.0.push(*kind as u8);
        self.list(after, |bytes, earlier| bytes.whole(earlier.0));
        for resources in [acquires, releases] {
            self.list(resources, |bytes, resource| match *resource {
                Resource::Door(zone) => bytes.tagged(0, zone.0),
                Resource::Lift(lift) => bytes.tagged(1, lift.0),
            });
        }
        self.list(
            motions,
            |bytes, Motion { robot, from_slot: _, to_slot: _, waypoints, level, to_level, max_speed }| {
                bytes.whole(robot.0.into());
                bytes.list([*level].into_iter().chain(*to_level), |bytes, level| bytes.whole(level.0.into()));
                bytes.list(*max_speed, |bytes, limit| bytes.number(limit.get()));
                bytes.list(waypoints, |bytes, &Waypoint { time, point, heading, speed }| {
                    bytes.number(time.0);
                    bytes.point(point);
                    bytes.list(speed, Self::number);
                    bytes.list(heading, |bytes, heading| bytes.number(heading.0));
                });
            },
        );
    }

    fn place(&mut self, place: End) {
        match place {
            End::Slot(slot) => self.tagged(0, slot.0),
            End::Position(p) => {
                self.0.push(1);
                self.point(p);
            }
            End::SlotOn(level, _) | End::PositionOn(level, _) => {
                self.tagged(2, level.0);
                self.place(place.without_level().1);
            }
            End::Station(station) => self.tagged(3, station.0),
            End::Group(group) => self.tagged(4, group.0),
        }
    }

    fn tagged(&mut self, tag: u8, index: u32) {
        self.0.push(tag);
        self.0.extend(index.to_le_bytes());
    }

    fn list<T>(&mut self, items: impl IntoIterator<Item = T>, encode: impl Fn(&mut Self, T)) {
        for item in items {
            self.0.push(1);
            encode(self, item);
        }
        self.0.push(0);
    }

    fn point(&mut self, p: Point) {
        self.number(p.x);
        self.number(p.y);
    }

    fn number(&mut self, number: f64) {
        self.whole(number.to_bits());
    }

    fn whole(&mut self, number: u64) {
        self.0.extend(number.to_le_bytes());
    }
}
