//! Guides for the robots that are next in line, which other threads find while one enters trips.
//!
//! They are found on a copy of the closures and the costs. So each is the same whenever it is found, and by whom.

use std::sync::{Arc, OnceLock};

use crate::plan::RobotId;
use crate::plan::traffic::fleet::Fleet;
use crate::plan::traffic::guides::{Departure, Guide, Searches};
use crate::plan::traffic::parallel::{BATCH, Workers};
use crate::plan::traffic::problem::Problem;
use crate::plan::traffic::search::{Costs, Greed, Known};
use crate::plan::traffic::table::{Closures, Visits};

/// A plan makes about this many copies at most. With fewer, routes would know too little of those before them.
const MOST_COPIES: usize = 64;
/// A smaller fleet gains too little time for that.
const FEWEST_ROBOTS: usize = 200;

pub struct Lookahead<'a> {
    problem: &'a Problem<'a>,
    closures: Closures,
    visits: Visits,
    costs: Costs<'a>,
    greed: Greed,
    /// In the order of their turns.
    guides: Vec<(Departure, OnceLock<Arc<Guide>>)>,
}

impl<'a> Lookahead<'a> {
    /// For the first few of these robots that lack a guide. There is none for a small fleet, or for no robot.
    pub fn new(fleet: &mut Fleet<'a>, robots: impl Iterator<Item = RobotId>) -> Option<Self> {
        let size = fleet.progress.len();
        let count = if size < FEWEST_ROBOTS { 0 } else { (size / MOST_COPIES).next_multiple_of(BATCH) };
        let robots: Vec<_> = robots.filter(|&robot| fleet.kept_guide(robot).is_none()).take(count).collect();
        fleet.guides.lag = robots.len().div_ceil(BATCH).max(1);
        (!robots.is_empty()).then(|| {
            let guides = robots.into_iter().map(|robot| (fleet.fix_departure(robot), OnceLock::new())).collect();
            let (closures, costs) = (fleet.table.closures.clone(), fleet.costs.clone());
            Self {
                problem: fleet.problem,
                closures,
                visits: fleet.table.visits.clone(),
                costs,
                greed: fleet.guides.greed,
                guides,
            }
        })
    }

    pub fn is_used_up(&self) -> bool {
        self.guides.is_empty()
    }

    /// If it was foreseen that the robot would set out from there.
    pub fn guide(&self, searches: &mut Searches, departure: Departure) -> Option<Arc<Guide>> {
        let (_, guide) = self.guides.iter().find(|(foreseen, _)| *foreseen == departure)?;
        let known = Known {
            roads: &self.problem.roads,
            access: &self.problem.access,
            closures: &self.closures,
            visits: &self.visits,
            costs: &self.costs,
        };
        let find = || Guide::find(self.problem, known, self.greed, &mut searches.routes, departure).into();
        Some(Arc::clone(guide.get_or_init(find)))
    }

    pub fn retain(&mut self, is_in_line: impl Fn(RobotId) -> bool) {
        self.guides.retain(|(departure, _)| is_in_line(departure.robot));
    }

    /// Does the work on this thread, while the others find as many guides as they can.
    pub fn beside<R>(&self, workers: &mut Workers<Searches>, work: impl FnOnce() -> R) -> R {
        let missing: Vec<_> = self.guides.iter().filter(|(_, guide)| guide.get().is_none()).collect();
        workers.meanwhile(&missing, |searches, (departure, _)| _ = self.guide(searches, *departure), work)
    }
}
