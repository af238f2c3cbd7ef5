//! What is wrong with single robots, and the one refusal that names them all.

use super::Request;
pub use crate::geometry::{at, rounded};
use crate::plan::{PlanError, RobotId, Unserved};
use crate::reason::{Class, Reason};

/// A reason, and its message or a part of that.
pub type Cause = (Reason, String);

/// In the order in which they were found.
#[derive(Default)]
pub struct Faults(Vec<Fault>);

struct Fault {
    robot: RobotId,
    /// Another robot that the message names, and that is as much at fault.
    other: Option<RobotId>,
    reason: Reason,
    message: String,
}

impl Faults {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, robot: RobotId, reason: Reason, message: String) {
        self.0.push(Fault { robot, other: None, reason, message });
    }

    pub fn add_pair(&mut self, robot: RobotId, other: RobotId, reason: Reason, message: String) {
        self.0.push(Fault { robot, other: Some(other), reason, message });
    }

    /// Tells the first fault in full, and names the robots of the others.
    pub fn refuse(self, request: &Request) -> Result<(), PlanError> {
        let Some((first, rest)) = self.0.split_first() else { return Ok(()) };
        let mut is_named = vec![false; request.robots.len()];
        first.robots().for_each(|robot| is_named[robot.index()] = true);
        let (reason, mut message) = (first.reason, first.message.clone());
        for (is_alike, opening) in [(true, "Likewise"), (false, "Other faults concern")] {
            let robots = rest.iter().filter(|fault| (fault.reason == reason) == is_alike).flat_map(Fault::robots);
            let names = request.names(robots.filter(|robot| !std::mem::replace(&mut is_named[robot.index()], true)));
            if !names.is_empty() {
                message += &format!(". {opening} {names}");
            }
        }
        Err(if reason.class() == Class::InvalidArgument {
            invalid(reason, message)
        } else {
            PlanError::Impossible { reason, message }
        })
    }

    /// In the order of the request. No robot may have two faults.
    pub fn into_unserved(mut self) -> Vec<Unserved> {
        self.0.sort_by_key(|fault| fault.robot);
        self.0.into_iter().map(|Fault { robot, reason, message, .. }| Unserved { robot, reason, message }).collect()
    }
}

impl Fault {
    fn robots(&self) -> impl Iterator<Item = RobotId> {
        self.other.into_iter().chain([self.robot])
    }
}

pub fn invalid(reason: Reason, message: String) -> PlanError {
    PlanError::Invalid { reason, message }
}

/// However small, it is not shown as 0.
pub fn shortfall(metres: f64) -> String {
    if metres < 1e-3 { format!("{metres:.1e}") } else { rounded(metres) }
}
