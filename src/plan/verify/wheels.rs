//! Whether robots that need time to speed up, to brake and to turn can keep the timetable.

use std::collections::VecDeque;
use std::f64::consts::PI;

use super::assignments::Assignment;
use super::fleet::{Fleet, Limits};
use super::motions::{ROUNDING, between, rounding_of};
use super::violation::Rule;
use crate::geometry::{Point, Radians};
use crate::plan::{Motion, MotionModel, Move, MoveKind, RobotId, Waypoint};

/// A robot stands still for a sharper bend than this. A gentler one is taken as a curve.
const SHARP: f64 = 10.0 * PI / 180.0;
/// A slighter bend than this is none.
const STRAIGHT: f64 = 1e-4;

pub struct Wheels {
    /// By robot, unless none has a motion model.
    robots: Vec<Drive>,
}

/// One robot, at the end of its moves so far.
#[derive(Default)]
struct Drive {
    time: f64,
    /// Negative while it reverses.
    speed: f64,
    /// Until its first move: the most speed that it may keep from its committed moves.
    rolling: f64,
    heading: Option<f64>,
    end_heading: Option<f64>,
    /// Since its last leg: how far it has turned beyond what its time there allowed, and its least speed.
    overturned: f64,
    least_speed: f64,
    last_leg: Option<Bearing>,
    /// How far it has driven, in all and since its last bend.
    along: f64,
    straight: f64,
    /// How long that straight must be, for the speed at which it took the bend.
    curve: Curve,
    /// Its latest legs, as far back as it could not have stopped short of where it now is.
    braking: VecDeque<[Moment; 2]>,
}

/// A leg's direction, and how far rounding may have turned it.
#[derive(Clone, Copy)]
struct Bearing {
    angle: f64,
    doubt: f64,
}

#[derive(Clone, Copy, Default)]
struct Curve {
    at: Point,
    length: f64,
}

#[derive(Clone, Copy)]
struct Moment {
    time: f64,
    along: f64,
    speed: f64,
}

/// A waypoint that has its heading and its speed.
#[derive(Clone, Copy)]
struct State {
    time: f64,
    point: Point,
    heading: f64,
    speed: f64,
}

impl Wheels {
    /// Each robot's committed moves end at the time given with it.
    pub fn new<'a>(fleet: &Fleet, robots: impl Iterator<Item = (f64, &'a Assignment)>) -> Self {
        let at_rest = |(robot, (time, assignment)): (u32, (f64, &Assignment))| {
            let counts = fleet.of(RobotId(robot)).has_turn_rate();
            let [heading, end_heading] =
                [assignment.heading, assignment.end_heading].map(|it| it.filter(|_| counts).map(|it| it.0));
            Drive { time, rolling: assignment.rolling, heading, end_heading, ..Drive::default() }
        };
        let has_models = (0..fleet.len() as u32).any(|robot| fleet.of(RobotId(robot)).model.is_some());
        Self { robots: (0..).zip(robots).take_while(|_| has_models).map(at_rest).collect() }
    }

    /// The move must be safe. `ride` is how far it turns its robot, if it is one. `released` says when all moves of other
    /// robots that it waits for have ended.
    pub fn add(
        &mut self,
        current: &Move,
        fleet: &Fleet,
        ride: Option<Radians>,
        released: impl Fn(RobotId) -> f64,
    ) -> Result<(), Rule> {
        for motion in &current.motions {
            let (robot, limits) = (motion.robot, fleet.of(motion.robot));
            let Some(model) = limits.model else { continue };
            if model.turn_rate.is_some() && current.motions.len() > 1 {
                return Err(Rule::InStepOnWheels);
            }
            let stands = matches!(current.kind, MoveKind::Stop | MoveKind::Ride);
            if stands && motion.waypoints.iter().any(|at| at.speed.is_some_and(|speed| speed.abs() > 0.0)) {
                return Err(Rule::NotAtRest { robot, at: motion.waypoints[0].point });
            }
            let mut check = Check { model, limits, robot, drive: &mut self.robots[robot.index()] };
            check.stopping_distance(released(robot), motion.waypoints[0].point)?;
            check.motion(motion, ride)?;
        }
        Ok(())
    }

    pub fn finish(&self, fleet: &Fleet) -> Result<(), Rule> {
        for (robot, drive) in (0..).map(RobotId).zip(&self.robots) {
            if drive.speed != 0.0 {
                return Err(Rule::EndsRolling { robot });
            }
            drive.check_rest(robot, fleet.of(robot))?;
            let miss = drive.heading.zip(drive.end_heading).map_or(0.0, |(has, owed)| between(has, owed));
            if miss > ROUNDING {
                return Err(Rule::GoalHeadingMissed { robot, by: Radians(miss) });
            }
        }
        Ok(())
    }
}

impl Drive {
    /// What is left to check if no leg follows.
    fn check_rest(&self, robot: RobotId, limits: &Limits) -> Result<(), Rule> {
        if self.straight + limits.tolerance < self.curve.length {
            return Err(Rule::BendTooFast { robot, at: self.curve.at });
        }
        if self.overturned > ROUNDING { Err(Rule::TurnsTooFast { robot }) } else { Ok(()) }
    }
}

/// The way that a robot goes at this heading and speed.
fn travel(heading: f64, speed: f64) -> f64 {
    if speed < 0.0 { Radians(heading).wrapped().0 + PI } else { heading }
}

/// Follows one robot through one motion.
struct Check<'a> {
    model: MotionModel,
    limits: &'a Limits,
    robot: RobotId,
    drive: &'a mut Drive,
}

impl Check<'_> {
    /// Until the move is released, the robot must be able to stop before it. The place where it could stop never moves
    /// back, so the moment of the release decides.
    fn stopping_distance(&mut self, released: f64, at: Point) -> Result<(), Rule> {
        let Some(braking) = self.model.acceleration else { return Ok(()) };
        let (along, apart) = (self.drive.along, self.limits.diameter());
        let overshoots = |moment: Moment| {
            let distance = moment.speed.powi(2) / (2.0 * braking);
            moment.along + distance > along + ROUNDING * (distance + apart)
        };
        let legs = &mut self.drive.braking;
        while legs.pop_front_if(|leg| !overshoots(leg[1])).is_some() {}
        let released = released - rounding_of(released);
        let Some(&[from, to]) = legs.partition_point(|leg| leg[0].time < released).checked_sub(1).map(|i| &legs[i])
        else {
            return Ok(());
        };
        let elapsed = released.min(to.time) - from.time;
        let speed = from.speed + (to.speed - from.speed) * elapsed / (to.time - from.time);
        let then = Moment { time: released, along: from.along + elapsed * (from.speed + speed) / 2.0, speed };
        if overshoots(then) { Err(Rule::CannotStop { robot: self.robot, at }) } else { Ok(()) }
    }

    /// `ride` is how far a ride turns the robot.
    fn motion(&mut self, motion: &Motion, ride: Option<Radians>) -> Result<(), Rule> {
        let (robot, mut from) = (self.robot, self.state(&motion.waypoints[0])?);
        let (waited, kept) = (from.time - self.drive.time, self.kept_speed(from.speed));
        if let Some(heading) = self.drive.heading.filter(|_| kept != 0.0) {
            (self.drive.speed, self.drive.least_speed) = (kept, kept.abs());
            self.drive.last_leg = Some(Bearing { angle: travel(heading, kept), doubt: 0.0 });
        }
        if waited > rounding_of(from.time) && (from.speed != 0.0 || self.drive.speed != 0.0) {
            return Err(Rule::NotAtRest { robot, at: from.point });
        }
        self.change_speed(self.drive.speed, from, 0.0)?;
        self.stand(from, waited);
        for waypoint in &motion.waypoints[1..] {
            let to = self.state(waypoint)?;
            match ride {
                Some(turn) => self.ride(from, to, turn)?,
                None => self.leg(from, to)?,
            }
            from = to;
        }
        (self.drive.time, self.drive.speed) = (from.time, from.speed);
        Ok(())
    }

    /// How much of the speed of its committed moves the robot keeps, if its first new move begins with this one.
    fn kept_speed(&mut self, speed: f64) -> f64 {
        let rolling = std::mem::take(&mut self.drive.rolling);
        speed.clamp(rolling.min(0.0), rolling.max(0.0))
    }

    fn state(&self, &Waypoint { time, point, heading, speed }: &Waypoint) -> Result<State, Rule> {
        let robot = self.robot;
        let both = heading.zip(speed).filter(|(heading, speed)| heading.0.is_finite() && !speed.is_nan());
        let (Radians(heading), speed) = both.ok_or(Rule::NoHeadingOrSpeed { robot })?;
        let limit = self.limits.reverse_speed();
        if speed < -limit * (1.0 + ROUNDING) {
            return Err(Rule::ReversesTooFast { robot, speed: -speed, limit });
        }
        if speed.abs() > self.limits.speed * (1.0 + ROUNDING) {
            return Err(Rule::TooFast { robot, speed: speed.abs() });
        }
        Ok(State { time: time.0, point, heading, speed })
    }

    /// The robot stands in the cabin, and comes out in another frame.
    fn ride(&mut self, from: State, to: State, turn: Radians) -> Result<(), Rule> {
        let (robot, drive) = (self.robot, &mut *self.drive);
        drive.check_rest(robot, self.limits)?;
        let miss = between(from.heading + turn.0, to.heading);
        if self.model.turn_rate.is_some() && miss > ROUNDING {
            return Err(Rule::TurnsInLift { robot, by: Radians(miss) });
        }
        let heading = self.model.turn_rate.map(|_| to.heading);
        *drive = Drive { heading, end_heading: drive.end_heading, ..Drive::default() };
        Ok(())
    }

    fn leg(&mut self, from: State, to: State) -> Result<(), Rule> {
        let (step, span, tolerance) = (to.point - from.point, to.time - from.time, self.limits.tolerance);
        let (length, mean_speed) = (step.norm(), (from.speed + to.speed).abs() / 2.0);
        let slack = ROUNDING * length + mean_speed * rounding_of(to.time) + 2.0 * tolerance;
        if (length - mean_speed * span).abs() > slack {
            return Err(Rule::SpeedsMismatch { robot: self.robot, at: from.point });
        }
        self.change_speed(from.speed, to, span)?;
        if length <= tolerance {
            self.stand(to, span);
            return Ok(());
        }
        let bearing = Bearing { angle: libm::atan2(step.y, step.x), doubt: tolerance / length };
        let faced = travel(from.heading, from.speed + to.speed);
        if self.model.turn_rate.is_some() && between(faced, bearing.angle) > bearing.doubt + ROUNDING {
            return Err(Rule::NotForwards { robot: self.robot, at: from.point });
        }
        self.bend(from.point, bearing)?;

        let drive = &mut *self.drive;
        if self.model.acceleration.is_some() && span > 0.0 {
            let moment = |state: State, along| Moment { time: state.time, along, speed: state.speed.abs() };
            drive.braking.push_back([moment(from, drive.along), moment(to, drive.along + length)]);
        }
        (drive.along, drive.straight) = (drive.along + length, drive.straight + length);
        (drive.last_leg, drive.overturned, drive.least_speed) = (Some(bearing), 0.0, to.speed.abs());
        self.stand(to, 0.0);
        Ok(())
    }

    fn change_speed(&self, from: f64, to: State, span: f64) -> Result<(), Rule> {
        if from * to.speed < 0.0 {
            return Err(Rule::ChangesGearRolling { robot: self.robot, at: to.point });
        }
        let Some(limit) = self.model.acceleration else { return Ok(()) };
        let allowed = limit * (span + rounding_of(to.time)) * (1.0 + ROUNDING) + 1e-9 * self.limits.speed;
        let is_within = (to.speed - from).abs() <= allowed;
        if is_within { Ok(()) } else { Err(Rule::AcceleratesTooHard { robot: self.robot, at: to.point }) }
    }

    /// The robot comes to this state after `span` seconds on one spot.
    fn stand(&mut self, to: State, span: f64) {
        let drive = &mut *self.drive;
        drive.least_speed = drive.least_speed.min(to.speed.abs());
        if let Some(rate) = self.model.turn_rate
            && let Some(heading) = drive.heading.replace(to.heading)
        {
            drive.overturned += (between(heading, to.heading) - rate * (span + rounding_of(to.time))).max(0.0);
        }
    }

    /// The robot leaves a spot along a new leg.
    fn bend(&mut self, at: Point, next: Bearing) -> Result<(), Rule> {
        let (robot, drive) = (self.robot, &mut *self.drive);
        let (angle, doubt) =
            drive.last_leg.map_or((0.0, 0.0), |last| (between(last.angle, next.angle), last.doubt + next.doubt));
        let (least_angle, speed) = (angle - doubt, drive.least_speed);
        if least_angle > SHARP && speed > 0.0 {
            return Err(Rule::BendTooFast { robot, at });
        }
        let along_the_curve = if least_angle > SHARP { 0.0 } else { angle + doubt };
        if drive.overturned > along_the_curve + 3.0 * ROUNDING {
            return Err(Rule::TurnsTooFast { robot });
        }
        if least_angle <= STRAIGHT {
            return Ok(());
        }
        let length = match self.model {
            MotionModel { turn_rate: Some(rate), .. } => speed * least_angle / rate,
            MotionModel { acceleration, .. } => acceleration.map_or(0.0, |limit| speed.powi(2) * least_angle / limit),
        };
        let curve = Curve { at, length: length * (1.0 - ROUNDING) };
        let straight = std::mem::take(&mut drive.straight) + self.limits.tolerance;
        let too_long = [std::mem::replace(&mut drive.curve, curve), curve].into_iter().find(|it| it.length > straight);
        too_long.map_or(Ok(()), |Curve { at, .. }| Err(Rule::BendTooFast { robot, at }))
    }
}
