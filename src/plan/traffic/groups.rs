//! Which station of its group each robot goes to: the one that serves it soonest, and as a goal one of its own.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::access::enters_none;
use super::continuation;
use super::problem::{Goal, Problem, Task};
use super::table::LAST_TICK;
use super::translate::Setting;
use crate::geometry::{Grid, Point, Segment};
use crate::plan::roadmap::{ClassId, Cost, Layout, Limited, NodeId, Paged, Queue, TICK, Tick, UNREACHED};
use crate::plan::{Choice, RobotId, request};
use crate::site::{GroupId, StationId};

/// A station counts as reached from the nodes in sight within so many radii.
const IN_SIGHT: f64 = 4.0;
/// Searches are led towards the stations of a group of up to so many. In a larger one, some are near.
const FEW: usize = 8;
/// The ticks of its own pace from one robot's leaving a station to the next one's arrival.
const CHANGE: f64 = 10.0;
/// A robot keeps its last choice unless another is better by this share of the time, and so many ticks.
const HABIT: f32 = 0.25;
const HABIT_TICKS: Tick = 20;
/// Beyond so many stops, those that lie more than so many horizons ahead are left for later plans to choose.
const STOPS_AHEAD: usize = 3;
const HORIZONS_AHEAD: f64 = 4.0;
/// How often the goals are chosen before all keep those of the checks.
const GOAL_ROUNDS: usize = 8;

/// The stations of a group that one class can use.
struct Members {
    all: Vec<StationId>,
    /// Of where their approaches begin.
    index: Grid,
}

/// Where a robot is after the places that have been chosen.
#[derive(Clone, Copy)]
struct Leaving {
    node: NodeId,
    tick: Tick,
}

struct Chooser<'a> {
    setting: &'a Setting<'a>,
    problem: Problem<'a>,
    /// By robot.
    leaving: Vec<Leaving>,
    /// The nodes of the stops that are no group's.
    fixed: FxHashMap<(RobotId, usize), NodeId>,
    members: FxHashMap<(ClassId, GroupId), Members>,
    /// When each station is taken, in order; and the robots whose goals are settled.
    bookings: FxHashMap<StationId, Vec<[Tick; 2]>>,
    goals: FxHashMap<[i64; 2], SmallVec<[(RobotId, Point); 1]>>,
    /// How many of those goals lie in each zone with a capacity.
    settled: FxHashMap<Limited, usize>,
    /// By robot: what the last plan chose.
    habits: Vec<SmallVec<[StationId; 2]>>,
    costs: Paged<Cost>,
    queue: Queue,
}

/// Those that come first choose first. There are no choices once the plan is no longer wanted.
pub fn choose(setting: &Setting) -> Option<Vec<Choice>> {
    let (tasks, mut choices) = (&setting.instance.tasks, Vec::new());
    let depth = |task: &request::Task| {
        task.goal_group.map(|_| task.stops.len()).or(task.stops.iter().rposition(|stop| stop.group.is_some()))
    };
    let Some(last) = tasks.iter().filter_map(depth).max() else { return Some(choices) };
    let far = setting.instance.request.horizon.map_or(f64::MAX, |it| HORIZONS_AHEAD * it.0 * setting.classes.tick_rate);
    let mut chooser = Chooser::new(setting, last)?;
    let mut robots: Vec<RobotId> = chooser.problem.robots().collect();
    for index in 0..=last {
        let is_due = |robot: &RobotId| index < STOPS_AHEAD || f64::from(chooser.leaving[robot.index()].tick) < far;
        robots.retain(|robot| index < tasks[robot.index()].stops.len() && is_due(robot));
        for (robot, _) in chooser.in_order(robots.iter().map(|&robot| (robot, index))) {
            (setting.keep_going)().then_some(())?;
            choices.extend(chooser.visit(robot, index));
        }
    }
    choices.extend(chooser.share_out_goals()?);
    Some(choices)
}

impl<'a> Chooser<'a> {
    /// For the stops up to the last.
    fn new(setting: &'a Setting, last: usize) -> Option<Self> {
        let (instance, mut positions) = (setting.instance, setting.positions(Layout::Lattice));
        let (mut tasks, mut fixed, ready) = (Vec::new(), FxHashMap::default(), setting.ready(&setting.committed()));
        for (robot, task) in (0..).map(RobotId).zip(&instance.tasks) {
            let class = setting.classes.of(robot);
            let origin = positions.node(class, task.origin);
            tasks.push(Task {
                is_pinned: task.pinned,
                ready: ready[robot.index()],
                ..Task::new(origin, Goal::Anywhere)
            });
            let stops = task.stops.iter().take(last + 1).enumerate().filter(|(_, stop)| stop.group.is_none());
            fixed.extend(stops.map(|(index, stop)| ((robot, index), positions.node(class, stop.place))));
        }
        positions.add_lanes_around(&instance.closed);
        Some(Self {
            leaving: tasks.iter().map(|task| Leaving { node: task.origin, tick: task.ready }).collect(),
            problem: setting.plain(positions, Layout::Lattice, tasks, Vec::new())?,
            habits: continuation::choices(instance),
            setting,
            fixed,
            members: FxHashMap::default(),
            bookings: FxHashMap::default(),
            goals: FxHashMap::default(),
            settled: FxHashMap::default(),
            costs: Paged::new(UNREACHED),
            queue: Queue::default(),
        })
    }

    /// By when each robot would come to the place with this index.
    fn in_order(&mut self, places: impl Iterator<Item = (RobotId, usize)>) -> Vec<(RobotId, usize)> {
        let mut places: Vec<_> = places.collect();
        places.sort_by_cached_key(|&(robot, index)| {
            (self.setting.keep_going)().then(|| self.arrival(robot, index, false)).flatten().map(|it| it.2)
        });
        places
    }

    /// At the stop with this index, or the goal if there is no such stop: the station, a node near it, and the tick.
    fn arrival(
        &mut self,
        robot: RobotId,
        index: usize,
        minds_others: bool,
    ) -> Option<(Option<StationId>, NodeId, Tick)> {
        let from = self.leaving[robot.index()];
        let Some(&node) = self.fixed.get(&(robot, index)) else {
            return self
                .soonest(robot, index, from, minds_others)
                .map(|(station, node, tick)| (Some(station), node, tick));
        };
        let station = self.setting.instance.tasks[robot.index()].stops[index].station;
        Some((station, node, from.tick + self.problem.roads.estimate(from.node, node) / TICK))
    }

    fn visit(&mut self, robot: RobotId, index: usize) -> Option<Choice> {
        let ((station, node, arrival), stay) = (self.arrival(robot, index, true)?, self.stay(robot, index)?);
        let turn =
            station.and_then(|station| self.turn(robot, index, station, arrival)).unwrap_or(arrival).min(LAST_TICK);
        self.leaving[robot.index()] = Leaving { node, tick: turn + stay };
        let all = self.bookings.entry(station?).or_default();
        all.insert(all.partition_point(|it| it[0] < turn), [turn, turn + stay]);
        (!self.fixed.contains_key(&(robot, index))).then_some(Choice { robot, stop: Some(index), station: station? })
    }

    /// The checks have found each a goal of its own. A robot that is left with none chooses first in the next
    /// round, and keeps that one if it is left out again; in the end all keep theirs.
    fn share_out_goals(&mut self) -> Option<Vec<Choice>> {
        let tasks = &self.setting.instance.tasks;
        let places = self.problem.robots().zip(tasks).filter(|(_, task)| task.goal_group.is_some());
        let mut choosing = self.in_order(places.map(|(robot, task)| (robot, task.stops.len())));
        let mut has_led = FxHashSet::default();
        for _ in 0..GOAL_ROUNDS {
            (self.goals, self.settled) = Default::default();
            let chooses: FxHashSet<RobotId> = choosing.iter().map(|it| it.0).collect();
            for (robot, task) in self.problem.robots().zip(tasks).filter(|(robot, _)| !chooses.contains(robot)) {
                task.goal.into_iter().for_each(|goal| self.settle(robot, goal));
            }
            let (mut choices, mut first) = (Vec::new(), Vec::new());
            choosing.retain(|&(robot, index)| {
                let found = (self.setting.keep_going)().then(|| self.arrival(robot, index, true)).flatten();
                let Some((Some(station), ..)) = found else {
                    first.extend(has_led.insert(robot).then_some((robot, index)));
                    return false;
                };
                self.settle(robot, self.setting.instance.site.stations()[station.index()].position);
                choices.push(Choice { robot, stop: None, station });
                true
            });
            choosing.splice(..0, first);
            if choices.len() == chooses.len() {
                return Some(choices);
            }
        }
        (self.setting.keep_going)().then(Vec::new)
    }

    /// There is none unless the place is a group's, and one of its stations can be had.
    fn soonest(
        &mut self,
        robot: RobotId,
        index: usize,
        from: Leaving,
        minds_others: bool,
    ) -> Option<(StationId, NodeId, Tick)> {
        let (instance, class) = (self.setting.instance, self.setting.classes.of(robot));
        let (task, stations, radius) =
            (&instance.tasks[robot.index()], instance.site.stations(), self.problem.radius(robot));
        let group = task.stops.get(index).map_or(task.goal_group, |stop| stop.group)?;
        self.members.entry((class, group)).or_insert_with(|| {
            let all: Vec<StationId> = instance.usable(robot, group).collect();
            let entries: Vec<_> = all.iter().map(|id| Segment::point(stations[id.index()].entry())).collect();
            Members { index: Grid::fitted(&entries, IN_SIGHT * radius), all }
        });
        let (mut costs, mut queue) =
            (std::mem::replace(&mut self.costs, Paged::new(0)), std::mem::take(&mut self.queue));
        let (members, roads) = (&self.members[&(class, group)], &*self.problem.roads);
        let habits = &self.habits[robot.index()];
        let near =
            |id: &StationId| roads.nodes_near(class, Segment::point(stations[id.index()].entry()), radius).next();
        let leads: Option<Vec<NodeId>> = members.all.iter().take(FEW + 1).map(near).collect();
        let leads = leads.filter(|all| all.len() <= FEW).unwrap_or_default();
        let to_go =
            |node| leads.iter().map(|&lead| roads.estimate(node, lead)).min().unwrap_or(0).saturating_sub(8 * TICK);
        let eased = |ticks: Tick| ((ticks as f32 * (1.0 - HABIT)) as Tick).saturating_sub(HABIT_TICKS);
        let mut best: Option<(Tick, (StationId, NodeId, Tick))> = None;
        costs.clear();
        queue.clear();
        *costs.at(from.node.index()) = 0;
        queue.push(0, from.node.0);
        while let Some(node) = queue.pop().map(NodeId) {
            let (cost, here) = (costs.get(node.index()), roads.point(node));
            let least = (cost + to_go(node)) / TICK;
            if best.is_some_and(|(ticks, _)| ticks < if habits.is_empty() { least } else { eased(least) }) {
                break;
            }
            for id in members.index.near(Segment::point(here), IN_SIGHT * radius).map(|it| members.all[it]) {
                let station = &stations[id.index()];
                let is_docked = instance.site.dock_under(Segment::point(here)) == Some(id) && node == from.node;
                let way = Segment::new(here, if is_docked { station.position } else { station.entry() });
                if !is_docked && way.length() > IN_SIGHT * radius || !self.may_drive(robot, way) {
                    continue;
                }
                let rest =
                    [way, Segment::new(way.b, station.position)].map(|it| self.problem.rules(robot).ticks(it)[0]);
                let arrival = from.tick + cost / TICK + (rest[0] + rest[1]) as Tick;
                let Some(turn) = self.turn(robot, index, id, arrival) else { continue };
                let ticks = if minds_others { turn } else { arrival } - from.tick;
                let ticks = if habits.contains(&id) { eased(ticks) } else { ticks };
                best = best.filter(|best| best.0 <= ticks).or(Some((ticks, (id, node, arrival))));
            }
            for exit in roads.exits(node) {
                let further =
                    self.problem.access.toll(roads, node, exit).map(|toll| cost + toll + Cost::from(exit.length));
                if let Some(further) = further.filter(|&further| further < costs.get(exit.to.index())) {
                    *costs.at(exit.to.index()) = further;
                    queue.push(further + to_go(exit.to), exit.to.0);
                }
            }
        }
        (self.costs, self.queue) = (costs, queue);
        best.map(|best| best.1)
    }

    /// Off the roadmap, in a straight line.
    fn may_drive(&self, robot: RobotId, way: Segment) -> bool {
        let rules = self.problem.rules(robot);
        let is_full =
            |it: &Limited| self.problem.access.is_filled(*it) && !rules.limited(Segment::point(way.a)).contains(it);
        rules.site.walls().is_clear(way, rules.class.radius)
            && enters_none(rules, &self.setting.instance.closed, way)
            && rules.against(way).is_none()
            && !rules.limited(way).iter().any(is_full)
    }

    /// When the robot would be served. There is no turn on another's goal.
    fn turn(&self, robot: RobotId, index: usize, station: StationId, arrival: Tick) -> Option<Tick> {
        let Some(ticks) = self.stay(robot, index) else {
            let p = self.setting.instance.site.stations()[station.index()].position;
            let [x, y] = self.square(p);
            let around = (x - 1..=x + 1).flat_map(|x| (y - 1..=y + 1).map(move |y| [x, y]));
            let mut others = around.filter_map(|square| self.goals.get(&square)).flatten();
            let overlaps = |&(other, q): &(RobotId, Point)| {
                (q - p).norm() < self.problem.radius(other) + self.problem.radius(robot)
            };
            let is_full =
                |it: &Limited| self.settled.get(it).is_some_and(|&count| count >= it.capacity(self.problem.roads.site));
            let is_full = self.problem.rules(robot).limited(Segment::point(p)).iter().any(is_full);
            return (!is_full && !others.any(overlaps)).then_some(arrival);
        };
        let later = |turn: Tick, &[begin, end]: &[Tick; 2]| if turn + ticks <= begin { turn } else { turn.max(end) };
        Some(self.bookings.get(&station).into_iter().flatten().fold(arrival, later))
    }

    /// For how many ticks a stop takes its station. A goal takes it for ever.
    fn stay(&self, robot: RobotId, index: usize) -> Option<Tick> {
        let dwell = self.setting.instance.tasks[robot.index()].stops.get(index)?.dwell;
        Some((dwell.0 * self.setting.dwell_rate + CHANGE * self.problem.rules(robot).class.pace) as Tick)
    }

    fn settle(&mut self, robot: RobotId, goal: Point) {
        self.goals.entry(self.square(goal)).or_default().push((robot, goal));
        self.problem
            .rules(robot)
            .limited(Segment::point(goal))
            .into_iter()
            .for_each(|it| *self.settled.entry(it).or_default() += 1);
    }

    fn square(&self, p: Point) -> [i64; 2] {
        let side = 2.0 * self.problem.roads.radii().map(|it| it.1).fold(0.0, f64::max);
        [p.x, p.y].map(|coordinate| (coordinate / side).floor() as i64)
    }
}
