//! What driving, waiting and parking cost: the robot's own time, and the delay that it is likely to cause others.

use crate::geometry::{Point, Segment, Vector};
use crate::plan::RobotId;
use crate::plan::roadmap::{Cost, Direction, Exit, NodeId, Paged, Patch, Signs, TICK, Tick};
use crate::plan::traffic::problem::Problem;
use crate::plan::traffic::table::{Closures, Reservations, Rest, Trajectories};
use crate::site::Side;

/// What driving costs besides its length, as a share of it, under a load of 1 in any direction; and more under one
/// that comes the other way, where robots can pass each other and where they cannot.
const ALONG: f32 = 0.8;
const AGAINST: f32 = 8.0;
const AGAINST_IN_NARROWS: f32 = 25.0;
/// And between so many radii from the straight way, on the side that robots do not keep to.
const ON_WRONG_SIDE: f32 = 0.06;
const WRONG_SIDE: [f32; 2] = [0.3, 5.0];

// The other costs are in ticks.

/// Of a quarter turn; and the share of the time of stopping and turning that is added to it on wheels.
const BEND: f32 = 0.5;
const BEND_ON_WHEELS: f32 = 0.5;
/// Of passing over a robot's goal, which keeps it from arriving; and of pushing a robot that has not arrived.
const OVER_TARGET: f32 = 1.0;
const PUSH_WAITING: f32 = 5.0;
/// Where the mean trip is longer than this, those two grow in proportion: the last robot passes later, and it is harder
/// to find a place that stays free.
const LONG_TRIP: f32 = 120.0;
/// Of pushing one off its goal, and more for each tick that it has stood there.
const PUSH_ARRIVED: f32 = 12.0;
const PUSH_DELAY: f32 = 0.3;
/// Of pushing one off a spot where half of them are taken. It rises with this power of that share, up to the most.
const PUSH_PARKED: f32 = 20.0;
const PUSH_POWER: f32 = 7.0;
const MOST_FOR_PUSH: f32 = 1000.0;
/// Of parking: off the spots, if there are any; under a load of 1, up to the most; where no robot can pass; on a goal or
/// stop; by a station's lane; in a dock or a zone with a capacity; and for each time that a robot was pushed away from there.
const PARK_IN_LANE: f32 = 20.0;
const PARK_UNDER_LOAD: f32 = 120.0;
const MOST_FOR_LOAD: f32 = 40.0;
const PARK_IN_NARROWS: f32 = 8.0;
const PARK_ON_TARGET: f32 = 12.0;
const PARK_BY_LANE: f32 = 60.0;
const PARK_WHERE_LIMITED: f32 = 300.0;
const PARK_EVICTED: f32 = 6.0;
/// Of waiting for a turn: where no robot can pass; nearer the station than the head of the queue, which is so many
/// ticks from it; and for each robot that rests within so many radii, since traffic should pass between them.
const QUEUE_IN_NARROWS: Cost = 150;
const QUEUE_AT_STATION: Cost = 100;
pub const HEAD_OF_QUEUE: Tick = 6;
const QUEUE_CROWDED: Cost = 25;
const QUEUE_APART: f64 = 3.2;
/// Under a horizon the forecast counts only this much, for the same routes would otherwise be avoided all day.
const RATE_UNDER_HORIZON: f32 = 0.4;

/// What is known of the traffic at a node.
#[derive(Clone, Copy, Default)]
struct Traffic {
    /// How many robots pass, and the sum of their directions.
    count: f32,
    flow: [f32; 2],
    /// How many goals and stops a robot here would cover.
    targets: u8,
    /// How often a robot had to be moved off it.
    evictions: u8,
    /// How many ways that are being cleared it lies on.
    kept_clear: u8,
}

/// What driving costs at one node.
#[derive(Clone, Copy)]
pub struct Congestion {
    /// As shares of the length: in all directions alike, and less with the flow.
    mean: f32,
    relief: [f32; 2],
    extra: f32,
}

#[derive(Clone)]
pub struct Costs<'a> {
    problem: &'a Problem<'a>,
    traffic: Paged<Traffic>,
    /// What one pass counts for: the longer trips are, the less likely it is that two robots meet.
    rate: f32,
    /// 1 where robots keep left, and -1 where they keep right.
    side: f32,
    over_target: f32,
    push_waiting: f32,
    push_parked: f32,
    /// For each robot, how often it has been pushed off its goal.
    setbacks: Vec<u8>,
    /// How many times as long as alone the last trips took.
    pub slowdown: f32,
    /// Whether searches give up a few percent of the plan's quality for a third of their time.
    pub is_hasty: bool,
}

impl Congestion {
    /// Along an edge to or from the node.
    #[inline(always)]
    pub fn drive(&self, exit: &Exit, direction: Direction) -> Cost {
        let [x, y] = direction.0.map(f32::from);
        let share = (self.mean - (x * self.relief[0] + y * self.relief[1])).max(0.0);
        (f32::from(exit.length) * (1.0 + share) + self.extra) as Cost
    }
}

impl<'a> Costs<'a> {
    pub fn new(problem: &'a Problem<'a>, table: &mut Reservations) -> Self {
        let (mut traffic, mut total, mut trips) = (Paged::new(Traffic::default()), 0.0, 0.0);
        for task in &problem.tasks {
            for (index, (node, _)) in task.targets(0).enumerate() {
                for near in nodes_near(table, node) {
                    let targets = &mut traffic.at(near.index()).targets;
                    *targets = targets.saturating_add(1);
                }
                if index == 0 && node != task.origin {
                    (total, trips) = (total + problem.roads.estimate(task.origin, node) as f32, trips + 1.0);
                }
            }
        }
        let mean_ticks = (total / TICK as f32 / f32::max(trips, 1.0)).max(20.0);
        let length = (mean_ticks / LONG_TRIP).max(1.0);
        let occupancy = problem.tasks.len() as f32 / problem.spots.len().max(1) as f32;
        Self {
            problem,
            traffic,
            rate: if problem.policy.has_horizon { RATE_UNDER_HORIZON } else { 1.0 } / mean_ticks,
            side: if problem.roads.site.passing_side() == Side::Left { 1.0 } else { -1.0 },
            over_target: if problem.policy.has_horizon { 0.0 } else { OVER_TARGET * length * TICK as f32 },
            push_waiting: PUSH_WAITING * length,
            push_parked: (PUSH_PARKED * libm::powf(2.0 * occupancy, PUSH_POWER)).min(MOST_FOR_PUSH),
            setbacks: vec![0; problem.tasks.len()],
            slowdown: 1.0,
            is_hasty: problem.policy.is_hasty(total / TICK as f32),
        }
    }

    /// Oncoming traffic costs most, so one-way aisles emerge.
    #[inline(always)]
    pub fn at(&self, node: NodeId) -> Congestion {
        let traffic = self.traffic.get(node.index());
        let against = 0.5 * if self.problem.roads.is_narrow(node) { AGAINST_IN_NARROWS } else { AGAINST };
        Congestion {
            mean: (ALONG + against) * traffic.count,
            relief: traffic.flow.map(|flow| against * flow),
            extra: self.over_target * f32::from(traffic.targets.min(1)),
        }
    }

    #[inline]
    pub fn prefetch(&self, patch: Patch) {
        self.traffic.prefetch(patch.nodes());
    }

    /// Of a quarter turn.
    pub fn bend(&self, robot: RobotId) -> f32 {
        let on_wheels = self.problem.wheels(robot).map_or(0.0, |it| (it.halt + it.quarter_turn).min(40.0));
        (BEND * self.problem.rules(robot).class.pace as f32 + BEND_ON_WHEELS * on_wheels) * TICK as f32
    }

    /// The sine of the angle by which a robot turns towards the side that it is to keep to.
    #[inline(always)]
    pub fn towards_side(&self, from: Direction, to: Direction) -> f32 {
        self.side * from.sine(to)
    }

    /// The same as `at`, for a robot that drives the line from `start` along `heading`, whose length is one over its radius.
    /// Just beside that it keeps to its side, so two that meet there pass as people expect.
    #[inline(always)]
    pub fn beside(&self, node: NodeId, (start, heading): (Point, Vector)) -> Congestion {
        let (congestion, roads) = (self.at(node), &self.problem.roads);
        let radii = -self.side * heading.perp(&(roads.point(node) - start)) as f32;
        let is_wrong = (WRONG_SIDE[0]..WRONG_SIDE[1]).contains(&radii);
        Congestion { mean: congestion.mean + if is_wrong { ON_WRONG_SIDE } else { 0.0 }, ..congestion }
    }

    /// Whether robots that rest stand in the lanes, rather than on spots beside them.
    #[inline]
    pub fn is_sparse(&self) -> bool {
        self.problem.spots.is_empty()
    }

    /// How many robots pass the node, over the ticks of a mean trip.
    #[inline]
    pub fn load(&self, node: NodeId) -> f32 {
        self.traffic.get(node.index()).count.max(0.0)
    }

    /// The highest load beside the node.
    pub fn load_around(&self, node: NodeId) -> f32 {
        self.problem.roads.exits(node).iter().map(|exit| self.load(exit.to)).fold(self.load(node), f32::max)
    }

    /// Of sending a robot away from where it has rested for so many ticks.
    #[inline]
    pub fn push(&self, closures: &Closures, [pusher, robot]: [RobotId; 2], ticks: Tick) -> Cost {
        let Rest { is_home, is_on_spot } = closures.rest_of(robot);
        // Two robots could push each other off their goals for ever, so it grows dearer each time.
        let setbacks = f32::from(self.setbacks[pusher.index()]) + f32::from(self.setbacks[robot.index()]);
        let off_goal = (PUSH_ARRIVED + PUSH_DELAY * ticks as f32) * (1.0 + setbacks * setbacks);
        let ticks = match is_home {
            true if self.problem.is_settled(robot) => off_goal + MOST_FOR_PUSH,
            true => off_goal,
            false => self.push_waiting,
        };
        // Between spots there is always a lane, and little room for a robot that leaves one.
        let in_lane = if self.is_sparse() { 0.0 } else { (self.push_parked / 4.0).min(MOST_FOR_PUSH / 16.0) };
        let crowded = if is_on_spot { self.push_parked } else { in_lane };
        ((ticks + crowded) * TICK as f32) as Cost
    }

    /// Of resting on the node for good; nothing if it must be kept clear.
    pub fn park(&self, node: NodeId) -> Option<Cost> {
        let traffic = self.traffic.get(node.index());
        let signs = self.problem.roads.signs(node);
        let narrow = f32::from(signs.any(Signs::NARROW));
        let in_lane = !self.is_sparse() && !self.problem.spots.contains(&node);
        let ticks = (PARK_UNDER_LOAD * traffic.count.max(0.0) * (1.0 + 2.0 * narrow)).min(MOST_FOR_LOAD)
            + PARK_IN_NARROWS * narrow
            + PARK_IN_LANE * f32::from(in_lane)
            + PARK_ON_TARGET * f32::from(traffic.targets.min(2))
            + PARK_BY_LANE * f32::from(self.problem.access.is_by_lane(node))
            + PARK_WHERE_LIMITED * f32::from(signs.any(Signs::LIMITED | Signs::DOCK))
            + PARK_EVICTED * f32::from(traffic.evictions);
        (traffic.kept_clear == 0 && !signs.any(Signs::NO_STOPPING)).then_some((ticks * TICK as f32) as Cost)
    }

    /// Of resting on the node until it is the robot's turn at the station.
    pub fn queue(&self, paths: &Trajectories, node: NodeId, station: NodeId) -> Option<Cost> {
        let roads = &self.problem.roads;
        let neighbours =
            paths.resting_near(Segment::point(roads.point(node)), QUEUE_APART * roads.radius(node)).count();
        let ticks = QUEUE_IN_NARROWS * Cost::from(roads.is_narrow(node))
            + QUEUE_AT_STATION * Cost::from(roads.estimate(node, station) < HEAD_OF_QUEUE * TICK)
            + QUEUE_CROWDED * neighbours as Cost;
        Some(self.park(node)? + ticks * TICK)
    }

    /// Counts so many robots as driving through the nodes; a negative number takes them back.
    pub fn record(&mut self, table: &mut Reservations, route: impl Iterator<Item = NodeId>, robots: f32) {
        let (roads, mut last) = (table.roads, None);
        for node in route {
            let Some(from) = last.replace(node).filter(|&from| from != node) else { continue };
            let way = ((roads.point(node) - roads.point(from)) / (2.0 * roads.radius(node))).cap_magnitude(2.0);
            // A diameter of driving counts once, however it is cut into edges.
            let share = robots * self.rate;
            let (count, flow) =
                (share * way.norm() as f32, [way.x, way.y].map(|it| share * it as f32 / Direction::UNIT));
            let closeness = |near: NodeId| {
                let diameters = (roads.point(near) - roads.point(node)) / (roads.radius(near) + roads.radius(node));
                (near, 1.0 - diameters.norm_squared() as f32)
            };
            for (near, closeness) in nodes_near(table, node).map(closeness) {
                let traffic = self.traffic.at(near.index());
                let pace = |node| roads.classes[roads.class(node).index()].pace as f32;
                let closeness = if roads.classes.len() == 1 { closeness } else { closeness * pace(node) / pace(near) };
                traffic.count += closeness * count;
                traffic.flow = [0, 1].map(|k| traffic.flow[k] + closeness * flow[k]);
            }
        }
    }

    pub fn note_arrival(&mut self, finish: Tick, unhindered: Tick) {
        // The added ticks keep short trips from counting for too much.
        self.slowdown += 0.05 * ((finish + 40) as f32 / (unhindered + 40) as f32 - self.slowdown);
    }

    pub fn has_setbacks(&self, robot: RobotId) -> bool {
        self.setbacks[robot.index()] > 0
    }

    pub fn note_setback(&mut self, robot: RobotId) {
        self.setbacks[robot.index()] = self.setbacks[robot.index()].saturating_add(1);
    }

    pub fn note_eviction(&mut self, node: NodeId) {
        let evictions = &mut self.traffic.at(node.index()).evictions;
        *evictions = evictions.saturating_add(1);
    }

    /// No robot parks on these nodes until they are released as often.
    pub fn keep_clear(&mut self, nodes: &[NodeId], is_kept: bool) {
        for node in nodes {
            let count = &mut self.traffic.at(node.index()).kept_clear;
            *count = if is_kept { *count + 1 } else { *count - 1 };
        }
    }
}

fn nodes_near(table: &mut Reservations, node: NodeId) -> impl Iterator<Item = NodeId> {
    let count = table.roads.node_count();
    table.footprints.of_node(node).iter().take_while(move |place| place.index() < count).map(|place| NodeId(place.0))
}
