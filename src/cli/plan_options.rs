//! The flags that say what robots can do, and how hard to plan for them.

use super::input::positive;
use crate::geometry::Speed;
use crate::service::proto;

#[derive(clap::Args)]
#[command(next_help_heading = "Planning")]
pub struct PlanOptions {
    /// In metres a second. A robot type's own limits replace this and the next three [default: 1]
    #[arg(long, value_name = "SPEED", value_parser = positive)]
    max_speed: Option<f64>,
    /// In metres a second squared; it bounds braking too [default: unlimited]
    #[arg(long, value_name = "LIMIT", value_parser = positive, allow_negative_numbers = true)]
    max_acceleration: Option<f64>,
    /// In radians a second, for robots that drive the way that they face [default: they move in any direction]
    #[arg(long, value_name = "LIMIT", value_parser = positive, allow_negative_numbers = true)]
    pub max_turn_rate: Option<f64>,
    /// In metres a second, for robots with a turn rate [default: they never reverse]
    #[arg(long, value_name = "SPEED", value_parser = positive, allow_negative_numbers = true)]
    max_reverse_speed: Option<f64>,
    /// How hard to work for a shorter plan [default: standard]
    #[arg(long, value_name = "EFFORT", ignore_case = true)]
    plan_effort: Option<PlanEffort>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PlanEffort {
    Fast = proto::Effort::Fast as isize,
    Standard = proto::Effort::Standard as isize,
    Thorough = proto::Effort::Thorough as isize,
}

impl PlanOptions {
    pub fn speed(&self) -> Speed {
        self.max_speed.and_then(Speed::new).unwrap_or_default()
    }

    /// Puts the flags that were given into the request. Its types get from them what their models leave unset.
    pub fn apply(&self, request: &mut proto::SolvePermutationRequest) {
        let given = [self.max_acceleration, self.max_turn_rate, self.max_reverse_speed].map(Option::unwrap_or_default);
        let [max_acceleration, max_turn_rate, max_reverse_speed] = given;
        let flags = proto::MotionModel { max_acceleration, max_turn_rate, max_reverse_speed };
        if flags != proto::MotionModel::default() {
            request.motion_model = Some(completed(flags, request.motion_model.unwrap_or_default()));
            for model in request.robot_types.iter_mut().filter_map(|kind| kind.motion_model.as_mut()) {
                *model = completed(*model, flags);
            }
        }
        request.max_speed = self.max_speed.unwrap_or(request.max_speed);
        request.effort = self.plan_effort.map_or(request.effort, |effort| effort as i32);
    }
}

fn completed(own: proto::MotionModel, other: proto::MotionModel) -> proto::MotionModel {
    let or = |own: f64, other: f64| if own == 0.0 { other } else { own };
    proto::MotionModel {
        max_acceleration: or(own.max_acceleration, other.max_acceleration),
        max_turn_rate: or(own.max_turn_rate, other.max_turn_rate),
        max_reverse_speed: or(own.max_reverse_speed, other.max_reverse_speed),
    }
}
