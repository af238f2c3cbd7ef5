//! From the steps of a whole plan to its rounds.

mod areas;
mod headway;
mod join;
mod paths;
mod precedence;
mod rules;
mod times;
mod turns;
mod visits;
mod wheels;

use smallvec::{SmallVec, smallvec};

use super::clock::{later_by, resolvable_speed};
use super::dependencies::Actions;
use super::stream::{KeepGoing, RoundStream};
use super::sweeps::ActionId;
use crate::geometry::{Seconds, Segment};
use crate::graph::SlotId;
use crate::plan::cache::{READ_AHEAD, fetch};
use crate::plan::request::Instance;
use crate::plan::{Motion, PlanError, RobotId, Round, Summary, Waypoint};
use areas::{Area, find_borders};
pub use headway::Grain;
use join::join;
pub use paths::Step;
use paths::{Paths, Run, StepId};
use precedence::Precedence;
use rules::Rules;
use times::Times;
use turns::has_wheels;
use wheels::Profiles;

/// Moves come in the order of time, so holding back more than a few of each robot would save no rounds.
const OPEN_MOVES_FOR_A_ROBOT: usize = 6;

/// When each step begins and ends, and why.
struct Timing<'a> {
    rules: Rules,
    leaders: Precedence,
    times: Times,
    /// If any robot is on wheels.
    profiles: Option<Profiles<'a>>,
}

/// Turns the leaders of steps into those of moves.
struct MoveLeaders<'a> {
    paths: &'a Paths,
    leaders: &'a Precedence,
    /// By step: the action that holds it, and its robot unless it is a committed move.
    actions: Vec<(ActionId, RobotId)>,
    /// By robot: the leaders of its last move.
    last: Vec<Actions>,
}

/// Cuts, times, joins and sends a plan. Its steps must be safe one after another, once all committed moves have ended.
/// `origin_slots` holds the slot at each robot's origin. The summary's lower bound and unserved robots are left out.
pub fn schedule_steps(
    instance: &Instance,
    origin_slots: &[Option<SlotId>],
    steps: Vec<Step>,
    keep_going: KeepGoing,
    send: &mut dyn FnMut(Round) -> Result<(), PlanError>,
) -> Result<Summary, PlanError> {
    let grain = Grain::of(instance.request.effort, steps.len());
    schedule_with(grain, instance, origin_slots, steps, keep_going, send)
}

/// With no grain, steps are cut only at the borders of zones and cabins.
pub fn schedule_with(
    grain: Option<Grain>,
    instance: &Instance,
    origin_slots: &[Option<SlotId>],
    steps: Vec<Step>,
    keep_going: KeepGoing,
    send: &mut dyn FnMut(Round) -> Result<(), PlanError>,
) -> Result<Summary, PlanError> {
    let mut paths = Paths::new(instance, origin_slots, &steps);
    drop(steps);
    if Area::exist(instance.site) {
        paths = cut(instance, paths, |paths, step, shares| {
            find_borders(instance, paths.robot(step), paths.leg(step), shares)
        });
    }
    let timing = Timing::new(instance, &paths, keep_going)?;
    let parts = grain.map(|grain| grain.parts(&paths, &timing.leaders, &timing.times)).unwrap_or_default();
    if parts.iter().all(|&parts| parts == 1) {
        return send_moves(instance, &paths, timing, keep_going, send);
    }
    drop(timing);
    let paths = cut(instance, paths, |_, step, shares| {
        shares.extend((1..parts[step.index()]).map(|part| f64::from(part) / f64::from(parts[step.index()])));
    });
    send_moves(instance, &paths, Timing::new(instance, &paths, keep_going)?, keep_going, send)
}

/// Cuts each step at the shares that `find` lists, but for a way out.
fn cut(instance: &Instance, paths: Paths, find: impl Fn(&Paths, StepId, &mut Vec<f64>)) -> Paths {
    paths.cut(|paths, step, shares| {
        find(paths, step, shares);
        if !shares.is_empty() && is_way_out(instance, paths, step) {
            shares.clear();
        }
    })
}

fn send_moves(
    instance: &Instance,
    paths: &Paths,
    Timing { rules, leaders, times, profiles }: Timing,
    keep_going: KeepGoing,
    send: &mut dyn FnMut(Round) -> Result<(), PlanError>,
) -> Result<Summary, PlanError> {
    let runs = join(paths, &rules, &leaders, &times);
    drop(times);

    let mut stream = RoundStream::new(instance, OPEN_MOVES_FOR_A_ROBOT * paths.robot_count(), keep_going, send);
    let mut leaders = MoveLeaders::new(paths, &leaders, stream.next_action());
    for (rank, &run) in runs.iter().enumerate() {
        if rank.is_multiple_of(READ_AHEAD) {
            leaders.read_ahead(&runs[rank..runs.len().min(rank + READ_AHEAD)], &stream);
        }
        let after = stream.after([paths.robot(run.last)], leaders.add(run, stream.next_action()));
        let begin = Seconds(later_by(stream.all_ended(&after).0, rules.access(run.first)));
        let waypoints = match &profiles {
            Some(profiles) => profiles.waypoints(run, begin),
            None => at_top_speed(paths, &rules, run, begin),
        };
        let motion = Motion { max_speed: rules.max_speed(run.first), ..paths.motion(run, waypoints) };
        stream.push(paths.kind(run.last), &after, smallvec![motion], rules.holds(run))?;
    }
    stream.finish()
}

impl<'a> Timing<'a> {
    fn new(instance: &Instance, paths: &'a Paths, keep_going: KeepGoing) -> Result<Self, PlanError> {
        let rules = Rules::new(instance, paths, keep_going)?;
        let leaders = Precedence::leaders(instance, paths, &rules, keep_going)?;
        let (mut times, mut profiles) = (Times::new(instance, paths), None);
        if has_wheels(instance) {
            profiles = Some(wheels::simulate(instance, paths, &rules, &leaders, &mut times, keep_going)?);
        } else {
            times.run_at_top_speed(paths, &rules, &leaders);
        }
        Ok(Self { rules, leaders, times, profiles })
    }
}

impl<'a> MoveLeaders<'a> {
    /// The actions before `first_new` are the committed moves.
    fn new(paths: &'a Paths, leaders: &'a Precedence, first_new: ActionId) -> Self {
        let mut actions = vec![(first_new, RobotId(0)); paths.count()];
        actions.extend((0..first_new.0).map(|action| (ActionId(action), RobotId(0))));
        Self { paths, leaders, actions, last: vec![Actions::new(); paths.robot_count()] }
    }

    /// Fetches all that these moves need.
    fn read_ahead(&self, runs: &[Run], stream: &RoundStream) {
        let Self { paths, leaders, actions, last } = self;
        let steps = runs.iter().flat_map(|run| run.steps());
        fetch(runs.iter().map(|run| (paths.leg(run.first), paths.leg(run.last), actions[run.first.index()])));
        fetch(runs.iter().map(|run| last[paths.robot(run.last).index()].len()));
        let leaders = leaders.of_all(steps);
        fetch(leaders.iter().map(|leader| actions[leader.index()]));
        stream.read_ahead(leaders.iter().map(|leader| actions[leader.index()].0));
    }

    /// The leaders of the next move: at most one new move of each robot, and none that its robot's last move had.
    fn add(&mut self, run: Run, action: ActionId) -> Actions {
        let (robot, mut steps) = (self.paths.robot(run.last), SmallVec::<[StepId; 32]>::new());
        run.steps().for_each(|step| steps.extend_from_slice(self.leaders.of(step)));
        steps.sort_unstable_by(|a, b| b.cmp(a));
        let is_new = |step: StepId| step.index() < self.paths.count();
        steps.dedup_by(|earlier, later| is_new(*later) && self.paths.origin(self.actions[later.index()].1) < *earlier);
        let all: Actions = steps.iter().map(|step| self.actions[step.index()].0).collect();
        self.actions[run.first.index()..=run.last.index()].fill((action, robot));

        let last = &mut self.last[robot.index()];
        let fresh = all.iter().filter(|leader| !last.contains(leader)).copied().collect();
        *last = all;
        fresh
    }
}

/// A robot may touch a closed area or a keep-out only until a move of it ends outside, so its way out is not cut.
fn is_way_out(instance: &Instance, paths: &Paths, step: StepId) -> bool {
    let (site, kind) = (instance.site, instance.tasks[paths.robot(step).index()].kind);
    let (start, radius) = (Segment::point(paths.point(step.previous())), instance.touching_radius(kind));
    instance.closed.touches(start, radius)
        || site.zones_touching(kind, start, radius).iter().any(|zone| site.zones()[zone.index()].keep_out)
}

fn at_top_speed(paths: &Paths, rules: &Rules, run: Run, begin: Seconds) -> SmallVec<[Waypoint; 3]> {
    let speed =
        rules.top_speed(run.first, paths.body(run.first).speed).min(resolvable_speed(paths.least_radius, begin.0));
    let mut waypoint = Waypoint::new(begin, paths.point(run.first.previous()));
    let mut waypoints: SmallVec<[Waypoint; 3]> = smallvec![waypoint];
    for &corner in &paths.corners(run)[1..] {
        let point = paths.point(corner);
        let span = if paths.drives(corner) { (point - waypoint.point).norm() / speed } else { paths.pause(corner) };
        waypoint = Waypoint::new(Seconds(later_by(waypoint.time.0, span)), point);
        waypoints.push(waypoint);
    }
    waypoints
}
