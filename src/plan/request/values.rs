//! The checks that need no floor: the request's numbers, and whether its strategy can honour its fields.

use std::ops::RangeInclusive;

use super::faults::{Faults, invalid};
use super::{Instance, MotionModel, Request, Strategy};
use crate::geometry::Speed;
use crate::plan::PlanError;
use crate::reason::Reason;
use crate::site::quoted;

/// Beyond these, for a speed, an acceleration or a turn rate, a plan's times would lose their meaning to rounding.
const LIMITS: RangeInclusive<f64> = 1e-6..=1e6;
/// In seconds, for the same reason.
pub const DWELLS: RangeInclusive<f64> = 0.0..=1e6;

pub fn check_values(request: &Request) -> Result<(), PlanError> {
    check_drive("", request.speed, request.motion_model)?;
    for (index, kind) in request.types.iter().enumerate() {
        check_drive(&format!("robot_types[{index}], {}: ", quoted(&kind.name)), kind.speed, kind.model)?;
    }
    check_amounts(request)?;
    if matches!(request.strategy, Strategy::SpaceTime { leaf_loops: 0 }) {
        return Err(invalid(Reason::BadLeafLoops, "leaf_loops must be at least 1".into()));
    }
    check_closed_areas(request)?;
    check_robots(request)
}

fn check_drive(whose: &str, speed: Speed, model: Option<MotionModel>) -> Result<(), PlanError> {
    let model = model.unwrap_or_default();
    let limits = [
        (Reason::BadSpeed, "max_speed", Some(speed.get()), "metres a second"),
        (Reason::BadMotionModel, "motion_model.max_acceleration", model.acceleration, "0, or metres a second squared"),
        (Reason::BadMotionModel, "motion_model.max_turn_rate", model.turn_rate, "0, or radians a second"),
        (Reason::BadMotionModel, "motion_model.max_reverse_speed", model.reverse_speed, "0, or metres a second"),
    ];
    for (reason, field, limit, unit) in limits {
        if let Some(limit) = limit.filter(|limit| !LIMITS.contains(limit)) {
            let (low, high) = (LIMITS.start(), LIMITS.end());
            return Err(invalid(reason, format!("{whose}{field} is {limit:?}; give {unit}, from {low} to {high}")));
        }
    }
    Ok(())
}

fn check_amounts(request: &Request) -> Result<(), PlanError> {
    let amounts = [
        (Reason::BadHorizon, "horizon", request.horizon.unwrap_or_default().0, "seconds"),
        (Reason::BadSnapDistance, "snap_distance", request.snap_distance.0, "metres"),
        (Reason::BadTolerance, "position_tolerance", request.position_tolerance.0, "metres"),
        (Reason::BadTolerance, "heading_tolerance", request.heading_tolerance.0, "radians"),
    ];
    match amounts.into_iter().find(|(_, _, amount, _)| !(0.0..f64::INFINITY).contains(amount)) {
        Some((reason, field, amount, unit)) => {
            Err(invalid(reason, format!("{field} is {amount:?}; give 0, or a positive number of {unit}")))
        }
        None => Ok(()),
    }
}

pub fn check_strategy(instance: &Instance) -> Result<(), PlanError> {
    let name = match instance.request.strategy {
        Strategy::Best | Strategy::Drive => return Ok(()),
        Strategy::Exchange => "STRATEGY_EXCHANGE, which omit_waypoints chooses when no strategy is set,",
        Strategy::SpaceTime { .. } => "STRATEGY_SPACE_TIME",
        Strategy::Sequential => "STRATEGY_SEQUENTIAL",
    };
    let fields = instance.beyond_slots().join(", ");
    if fields.is_empty() {
        return Ok(());
    }
    let message = format!("{name} goes from slot to slot, and cannot honour {fields}; choose STRATEGY_DRIVE");
    Err(invalid(Reason::StrategyCannotHonour, message))
}

fn check_closed_areas(request: &Request) -> Result<(), PlanError> {
    for (index, area) in request.closed_areas.iter().enumerate() {
        if let Some(fault) = area.fault() {
            return Err(invalid(Reason::BadClosedArea, format!("closed_areas[{index}]: {fault}")));
        }
    }
    Ok(())
}

fn check_robots(request: &Request) -> Result<(), PlanError> {
    let mut faults = Faults::default();
    for (id, robot) in request.robot_ids().zip(&request.robots) {
        let numbers = [
            (Reason::BadPriority, "priority", robot.priority),
            (Reason::BadHeading, "heading", robot.heading.unwrap_or_default().0),
            (Reason::BadHeading, "goal_heading", robot.goal_heading.unwrap_or_default().0),
        ];
        for (reason, field, number) in numbers.into_iter().filter(|(.., number)| !number.is_finite()) {
            faults.add(id, reason, format!("the {field} of {} is {number}; give a finite number", request.name(id)));
        }
        if let Some(index) = robot.stops.iter().position(|stop| !DWELLS.contains(&stop.dwell.0)) {
            let (name, dwell, most) = (request.name(id), robot.stops[index].dwell.0, DWELLS.end());
            let message = format!("stops[{index}] of {name} has a dwell of {dwell:?}; give seconds, from 0 to {most}");
            faults.add(id, Reason::BadDwell, message);
        }
        let mut headings = robot.stops.iter().map(|stop| stop.heading.unwrap_or_default().0).enumerate();
        if let Some((index, heading)) = headings.find(|(_, heading)| !heading.is_finite()) {
            let message =
                format!("stops[{index}] of {} has a heading of {heading}; give a finite number", request.name(id));
            faults.add(id, Reason::BadHeading, message);
        }
    }
    faults.refuse(request)
}
