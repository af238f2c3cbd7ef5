//! Why robots wait, in words and in JSON.

use serde_json::{Value, json};

use crate::plan::{Holdup, HoldupReason, RobotId};

/// A list names this many, and counts the rest.
const MOST_NAMED: usize = 10;

/// Such as "r3 waits in a queue, behind r1, r2". `ids` holds the robots' names, which may be empty.
pub fn sentence(Holdup { robot, reason, blockers, resource }: &Holdup, ids: &[&str]) -> String {
    let name = |robot: &RobotId| name(*robot, ids);
    let (verb, link) = match reason {
        HoldupReason::Queue => ("waits in a queue", "behind"),
        HoldupReason::Traffic => ("waits in traffic", "for"),
        HoldupReason::Zone => ("waits for room in a zone", "behind"),
        HoldupReason::Lift => ("waits for a lift", "behind"),
        HoldupReason::NoWay => ("has no way", "blocked by"),
    };
    let place = if resource.is_empty() { String::new() } else { format!(" ({})", resource.escape_debug()) };
    let others = if blockers.is_empty() { String::new() } else { format!(", {link} {}", list(blockers, name, ", ")) };
    format!("{} {verb}{place}{others}", name(robot))
}

pub fn name(robot: RobotId, ids: &[&str]) -> String {
    match ids.get(robot.index()) {
        Some(id) if !id.is_empty() => id.escape_debug().to_string(),
        _ => format!("robot {}", robot.0),
    }
}

pub fn sentences(holdups: &[Holdup], ids: &[&str]) -> String {
    list(holdups, |holdup| sentence(holdup, ids), "; ")
}

pub fn to_json(Holdup { robot, reason, blockers, resource }: &Holdup) -> Value {
    let blockers: Vec<u32> = blockers.iter().map(|other| other.0).collect();
    json!({ "robot": robot.0, "reason": reason.name(), "blockers": blockers, "resource": resource })
}

fn list<T>(items: &[T], text: impl Fn(&T) -> String, separator: &str) -> String {
    let rest = (items.len() > MOST_NAMED).then(|| format!("and {} more", items.len() - MOST_NAMED));
    items.iter().take(MOST_NAMED).map(text).chain(rest).collect::<Vec<_>>().join(separator)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_holdup_names_its_robots_and_counts_those_that_are_too_many() {
        let holdup = |reason, blockers: u32, resource: &str| Holdup {
            robot: RobotId(0),
            reason,
            blockers: (1..=blockers).map(RobotId).collect(),
            resource: resource.into(),
        };
        let (ids, queue) = (["tug", "", "cart\n"], holdup(HoldupReason::Queue, 2, "dock"));
        assert_eq!(sentence(&queue, &ids), "tug waits in a queue (dock), behind robot 1, cart\\n");
        assert_eq!(to_json(&queue), json!({ "robot": 0, "reason": "queue", "blockers": [1, 2], "resource": "dock" }));
        assert_eq!(sentence(&holdup(HoldupReason::NoWay, 0, ""), &ids), "tug has no way");
        assert!(sentence(&holdup(HoldupReason::Traffic, 13, ""), &ids).ends_with("robot 10, and 3 more"));
    }
}
