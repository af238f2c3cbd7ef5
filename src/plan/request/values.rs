//! The checks that need no floor: the request's numbers, and whether its strategy can honour its fields.

use std::ops::RangeInclusive;

use super::faults::{Faults, invalid};
use super::{Request, Robot, Strategy};
use crate::plan::PlanError;

/// Beyond these, for a speed, an acceleration or a turn rate, a plan's times would lose their meaning to rounding.
const LIMITS: RangeInclusive<f64> = 1e-6..=1e6;
/// In seconds, for the same reason.
pub const DWELLS: RangeInclusive<f64> = 0.0..=1e6;

pub fn check_values(request: &Request) -> Result<(), PlanError> {
    check_limits(request)?;
    if matches!(request.strategy, Strategy::SpaceTime { leaf_loops: 0 }) {
        return Err(invalid("BAD_LEAF_LOOPS", "leaf_loops must be at least 1".into()));
    }
    check_strategy(request)?;
    check_closed_areas(request)?;
    check_robots(request)
}

fn check_limits(request: &Request) -> Result<(), PlanError> {
    let model = request.motion_model.unwrap_or_default();
    let limits = [
        ("BAD_SPEED", "max_speed", Some(request.speed.get()), "metres a second"),
        ("BAD_MOTION_MODEL", "motion_model.max_acceleration", model.acceleration, "0, or metres a second squared"),
        ("BAD_MOTION_MODEL", "motion_model.max_turn_rate", model.turn_rate, "0, or radians a second"),
    ];
    for (reason, field, limit, unit) in limits {
        if let Some(limit) = limit.filter(|limit| !LIMITS.contains(limit)) {
            let (low, high) = (LIMITS.start(), LIMITS.end());
            return Err(invalid(reason, format!("{field} is {limit:?}; give {unit}, from {low} to {high}")));
        }
    }
    let amounts = [
        ("BAD_HORIZON", "horizon", request.horizon.unwrap_or_default().0, "seconds"),
        ("BAD_SNAP_DISTANCE", "snap_distance", request.snap_distance.0, "metres"),
        ("BAD_TOLERANCE", "position_tolerance", request.position_tolerance.0, "metres"),
        ("BAD_TOLERANCE", "heading_tolerance", request.heading_tolerance.0, "radians"),
    ];
    match amounts.into_iter().find(|(_, _, amount, _)| !(0.0..f64::INFINITY).contains(amount)) {
        Some((reason, field, amount, unit)) => {
            Err(invalid(reason, format!("{field} is {amount:?}; give 0, or a positive number of {unit}")))
        }
        None => Ok(()),
    }
}

fn check_strategy(request: &Request) -> Result<(), PlanError> {
    let name = match request.strategy {
        Strategy::Best | Strategy::Drive => return Ok(()),
        Strategy::Exchange => "STRATEGY_EXCHANGE, which omit_waypoints chooses when no strategy is set,",
        Strategy::SpaceTime { .. } => "STRATEGY_SPACE_TIME",
        Strategy::Sequential => "STRATEGY_SEQUENTIAL",
    };
    let fields = request.beyond_slots().join(", ");
    if fields.is_empty() {
        return Ok(());
    }
    let message = format!("{name} goes from slot to slot, and cannot honour {fields}; choose STRATEGY_DRIVE");
    Err(invalid("STRATEGY_CANNOT_HONOUR", message))
}

impl Request {
    /// The fields that are set, and that no planner on slots can honour.
    pub fn beyond_slots(&self) -> Vec<&'static str> {
        let any = |has: fn(&Robot) -> bool| self.robots.iter().any(has);
        let fields = [
            ("motion_model", self.motion_model.is_some()),
            ("committed", !self.committed.is_empty()),
            ("horizon", self.horizon.is_some()),
            ("closed_areas", !self.closed_areas.is_empty()),
            ("best_effort", self.best_effort),
            ("stops", any(|robot| !robot.stops.is_empty())),
            ("stops.heading", any(|robot| robot.stops.iter().any(|stop| stop.heading.is_some()))),
            ("anywhere", any(|robot| robot.goal.is_none() && !robot.pinned)),
            ("pinned", any(|robot| robot.pinned)),
            ("priority", any(|robot| robot.priority != 0.0)),
            ("heading", any(|robot| robot.heading.is_some())),
            ("goal_heading", any(|robot| robot.goal_heading.is_some())),
        ];
        fields.into_iter().filter(|(_, is_set)| *is_set).map(|(field, _)| field).collect()
    }
}

fn check_closed_areas(request: &Request) -> Result<(), PlanError> {
    for (index, area) in request.closed_areas.iter().enumerate() {
        if let Some(fault) = area.fault() {
            return Err(invalid("BAD_CLOSED_AREA", format!("closed_areas[{index}]: {fault}")));
        }
    }
    Ok(())
}

fn check_robots(request: &Request) -> Result<(), PlanError> {
    let mut faults = Faults::default();
    for (id, robot) in request.robot_ids().zip(&request.robots) {
        let numbers = [
            ("BAD_PRIORITY", "priority", robot.priority),
            ("BAD_HEADING", "heading", robot.heading.unwrap_or_default().0),
            ("BAD_HEADING", "goal_heading", robot.goal_heading.unwrap_or_default().0),
        ];
        for (reason, field, number) in numbers.into_iter().filter(|(.., number)| !number.is_finite()) {
            faults.add(id, reason, format!("the {field} of {} is {number}; give a finite number", request.name(id)));
        }
        if let Some(index) = robot.stops.iter().position(|stop| !DWELLS.contains(&stop.dwell.0)) {
            let (name, dwell, most) = (request.name(id), robot.stops[index].dwell.0, DWELLS.end());
            let message = format!("stops[{index}] of {name} has a dwell of {dwell:?}; give seconds, from 0 to {most}");
            faults.add(id, "BAD_DWELL", message);
        }
        let mut headings = robot.stops.iter().map(|stop| stop.heading.unwrap_or_default().0).enumerate();
        if let Some((index, heading)) = headings.find(|(_, heading)| !heading.is_finite()) {
            let message =
                format!("stops[{index}] of {} has a heading of {heading}; give a finite number", request.name(id));
            faults.add(id, "BAD_HEADING", message);
        }
    }
    faults.refuse(request)
}
