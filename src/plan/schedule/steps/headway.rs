//! Where steps are cut finely, so that robots follow each other closely.
//!
//! A step waits until all that it overlaps have ended, so a robot follows another at a diameter and one or two steps.
//! A first timetable, of the planner's own steps, shows which waits delay an arrival. Only their steps are cut.

use super::paths::{Paths, StepId};
use super::precedence::Precedence;
use super::times::Times;
use crate::plan::{Effort, RobotId};

/// More than a small robot needs behind a large one.
const MOST_PARTS: f64 = 32.0;

/// What an effort pays for.
pub struct Grain {
    /// In radii. Halving it gains about half as much as the last halving did.
    finest: f64,
    /// Parts are longer by the way driven in this share of the time that a wait has to spare. More gives fewer moves.
    share_of_float: f64,
    /// Parts grow where there would be more new ones than this, and a plan of more steps is not cut at all.
    most_added: f64,
}

impl Grain {
    /// There is none if a second timetable of so many steps costs too much.
    pub fn of(effort: Effort, steps: usize) -> Option<Self> {
        let grain = match effort {
            Effort::Fast => Self { finest: 0.6, share_of_float: 0.5, most_added: 20_000.0 },
            Effort::Standard => Self { finest: 0.25, share_of_float: 0.2, most_added: 200_000.0 },
            Effort::Thorough => Self { finest: 0.15, share_of_float: 0.08, most_added: 1_000_000.0 },
        };
        (steps as f64 <= grain.most_added).then_some(grain)
    }

    /// By step: into how many equal parts it is cut.
    pub fn parts(&self, paths: &Paths, leaders: &Precedence, times: &Times) -> Vec<u8> {
        let (mut parts, floats) = (vec![1.0_f64; paths.count()], floats(paths, leaders, times));
        for follower in (0..paths.count() as u32).map(StepId) {
            for &leader in leaders.of(follower) {
                let spare = self.share_of_float * (floats[follower.index()] + slack(times, leader, follower));
                // Once the follower is cut, its first parts wait for the step before its leader.
                let steps = &[follower, leader, leader.previous()];
                let steps = &steps[..if leader.index() < paths.count() { 3 } else { 1 }];
                let radius = steps.iter().map(|&step| paths.body(step).radius.get()).fold(f64::INFINITY, f64::min);
                for &step in steps {
                    let length = self.finest * radius + spare * paths.body(step).speed;
                    parts[step.index()] = parts[step.index()].max((paths.length(step) / length).min(MOST_PARTS));
                }
            }
        }
        let kept = (self.most_added / parts.iter().map(|parts| parts - 1.0).sum::<f64>().max(1.0)).min(1.0);
        parts.iter().map(|parts| (1.5 + (parts - 1.0) * kept) as u8).collect()
    }
}

/// By step: how much later it could end and delay no robot's arrival (its total float, in the critical path method).
fn floats(paths: &Paths, leaders: &Precedence, times: &Times) -> Vec<f64> {
    let mut floats = vec![f64::INFINITY; times.end.len()];
    (0..paths.robot_count() as u32).for_each(|robot| floats[paths.steps(RobotId(robot)).end as usize - 1] = 0.0);
    for &follower in paths.order.iter().rev() {
        for leader in leaders.of(follower).iter().copied().chain([follower.previous()]) {
            floats[leader.index()] =
                floats[leader.index()].min(floats[follower.index()] + slack(times, leader, follower));
        }
    }
    floats
}

fn slack(times: &Times, leader: StepId, follower: StepId) -> f64 {
    (times.due[follower.index()] - times.end[leader.index()]).max(0.0)
}
