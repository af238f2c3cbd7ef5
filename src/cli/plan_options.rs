//! The flags that say what robots can do, and how hard to plan for them.

use super::input::positive;
use crate::geometry::Speed;
use crate::service::proto;

#[derive(clap::Args)]
#[command(next_help_heading = "Planning")]
pub struct PlanOptions {
    /// In metres a second
    #[arg(long, value_name = "SPEED", default_value_t = 1.0, value_parser = positive)]
    max_speed: f64,
    /// In metres a second squared; it bounds braking too [default: unlimited]
    #[arg(long, value_name = "LIMIT", value_parser = positive, allow_negative_numbers = true)]
    max_acceleration: Option<f64>,
    /// In radians a second, for robots that drive forwards only [default: they move in any direction]
    #[arg(long, value_name = "LIMIT", value_parser = positive, allow_negative_numbers = true)]
    pub max_turn_rate: Option<f64>,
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
        Speed::new(self.max_speed).expect("the flag takes only positive numbers")
    }

    /// One without robots.
    pub fn request(&self, graph_id: &str) -> proto::SolvePermutationRequest {
        let motion_model = self.max_acceleration.or(self.max_turn_rate).map(|_| proto::MotionModel {
            max_acceleration: self.max_acceleration.unwrap_or(0.0),
            max_turn_rate: self.max_turn_rate.unwrap_or(0.0),
            ..Default::default()
        });
        proto::SolvePermutationRequest {
            graph_id: graph_id.into(),
            max_speed: self.max_speed,
            effort: self.plan_effort.map_or(0, |effort| effort as i32),
            motion_model,
            ..Default::default()
        }
    }
}
