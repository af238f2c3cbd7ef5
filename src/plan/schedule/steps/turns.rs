//! Where robots turn to the headings of their stops and goals.

use crate::geometry::{Point, Radians};
use crate::plan::RobotId;
use crate::plan::request::Instance;

/// Headings this close are the same.
pub const SAME_HEADING: f64 = 1e-9;

/// Follows each robot from its origin, through its drives and stops.
pub struct Turns<'a> {
    instance: &'a Instance<'a>,
    /// By robot. If none has a motion model, there are none.
    robots: Vec<Progress>,
}

pub struct Turn {
    pub to: Radians,
    /// Otherwise it ends the robot's last drive, or says how a robot without a heading begins.
    pub needs_a_step: bool,
}

struct Progress {
    served: usize,
    /// A heading that the robot has been given on the spot where it stands.
    facing: Option<Radians>,
}

impl<'a> Turns<'a> {
    pub fn new(instance: &'a Instance<'a>) -> Self {
        let has_wheels = has_wheels(instance);
        let robots = instance.request.robots.iter().filter(|_| has_wheels);
        Self { instance, robots: robots.map(|robot| Progress { served: 0, facing: robot.heading }).collect() }
    }

    pub fn drive(&mut self, robot: RobotId) {
        if let Some(progress) = self.robots.get_mut(robot.index()) {
            progress.facing = None;
        }
    }

    /// Before the dwell at the robot's next stop.
    pub fn stop(&mut self, robot: RobotId) -> Option<Turn> {
        let served = &mut self.robots.get_mut(robot.index())?.served;
        *served += 1;
        let heading = self.instance.tasks[robot.index()].stops.get(*served - 1)?.heading;
        self.face(robot, heading.filter(|_| self.has_turn_rate(robot))?)
    }

    /// After the robot's last step, which leaves it here.
    pub fn end(&mut self, robot: RobotId, at: Point) -> Option<Turn> {
        let has_arrived = self.instance.tasks[robot.index()].goal == Some(at);
        self.face(robot, self.instance.request.robots[robot.index()].goal_heading.filter(|_| has_arrived)?)
    }

    fn face(&mut self, robot: RobotId, to: Radians) -> Option<Turn> {
        self.instance.kind(robot).model?;
        let (has_turn_rate, facing) = (self.has_turn_rate(robot), &mut self.robots.get_mut(robot.index())?.facing);
        if facing.is_some_and(|from| !has_turn_rate || from.angle_to(to).0 <= SAME_HEADING) {
            return None;
        }
        Some(Turn { to: to.wrapped(), needs_a_step: facing.replace(to).is_some() })
    }

    fn has_turn_rate(&self, robot: RobotId) -> bool {
        self.instance.kind(robot).model.is_some_and(|model| model.turn_rate.is_some())
    }
}

/// Whether any robot has a motion model.
pub fn has_wheels(instance: &Instance) -> bool {
    instance.request.robot_ids().any(|robot| instance.kind(robot).model.is_some())
}
