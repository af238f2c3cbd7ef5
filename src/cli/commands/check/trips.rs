//! Where one robot can go, by the planner's own word.

use anyhow::Result;
use indicatif::ProgressBar;
use tonic::{Code, Status};

use crate::cli::client::Client;
use crate::service::proto::{self, Place, SolvePermutationRequest};

/// In stops. A tour that fails is halved, so longer ones save calls on a sound site and cost more on a faulty one.
const LONGEST_TOUR: usize = 64;

pub struct Trips<'a> {
    pub client: &'a mut Client,
    /// Without robots.
    pub template: &'a SolvePermutationRequest,
    pub robot_type: &'a str,
    pub bar: &'a ProgressBar,
}

/// A place that a robot cannot go to from the hub and come back from. Each way has the planner's reason, if it fails.
pub struct Broken {
    pub place: usize,
    pub there: Option<String>,
    pub back: Option<String>,
}

impl Trips<'_> {
    /// The index of the candidate from which a robot can visit most of the others and return.
    pub async fn hub(&mut self, candidates: &[Place]) -> Result<usize> {
        let mut best = (0, usize::MAX);
        for (index, candidate) in candidates.iter().enumerate() {
            let missed = self.broken(candidate, candidates).await?.len();
            if missed < best.1 {
                best = (index, missed);
            }
            if 2 * missed < candidates.len() {
                break;
            }
        }
        Ok(best.0)
    }

    /// In the order of the places. A tour that comes back to the hub proves both ways for every place on it.
    pub async fn broken(&mut self, hub: &Place, places: &[Place]) -> Result<Vec<Broken>> {
        let firsts = (0..places.len()).step_by(LONGEST_TOUR).rev();
        let mut tours: Vec<_> = firsts.map(|first| first..places.len().min(first + LONGEST_TOUR)).collect();
        let mut broken = Vec::new();
        while let Some(tour) = tours.pop() {
            self.bar.set_message(format!("{} {} of {} places", self.robot_type, tour.start, places.len()));
            if tour.len() == 1 {
                let place = &places[tour.start];
                let (there, back) = (self.refusal(hub, &[], place).await?, self.refusal(place, &[], hub).await?);
                broken.extend((there.is_some() || back.is_some()).then_some(Broken { place: tour.start, there, back }));
            } else if self.refusal(hub, &places[tour.clone()], hub).await?.is_some() {
                let middle = tour.start + tour.len() / 2;
                tours.extend([middle..tour.end, tour.start..middle]);
            }
        }
        Ok(broken)
    }

    /// Why the robot cannot do this job, if it cannot.
    async fn refusal(&mut self, start: &Place, stops: &[Place], goal: &Place) -> Result<Option<String>> {
        let stops =
            stops.iter().map(|place| proto::Stop { place: Some(place.clone()), ..Default::default() }).collect();
        let (start, goal, robot_type) = (Some(start.clone()), Some(goal.clone()), self.robot_type.into());
        let robots = vec![proto::Robot { start, goal, stops, robot_type, ..Default::default() }];
        let request = SolvePermutationRequest {
            robots,
            best_effort: true,
            effort: proto::Effort::Fast.into(),
            ..self.template.clone()
        };
        match self.client.solve(request, false, &ProgressBar::hidden()).await {
            Ok(received) => {
                let plan = received.into_plan(Vec::new())?;
                let stuck = plan.summary.is_stuck.then(|| "the planner finds no way".to_owned());
                Ok(plan.unserved.into_iter().next().map(|unserved| unserved.message).or(stuck))
            }
            // No effort is made for a start at which the robot cannot be.
            Err(error) => match error.downcast_ref::<Status>() {
                Some(status) if status.code() == Code::FailedPrecondition => Ok(Some(status.message().to_owned())),
                _ => Err(error),
            },
        }
    }
}
