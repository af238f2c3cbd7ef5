//! Runs fleets of several sizes, each on several seeds, with as many days at once as there are cores.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::Arc;

use anyhow::Result;
use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;
use tokio_util::task::AbortOnDropHandle;

use super::day::{Day, Outcome};
use super::figures::{DayFigures, Days};
use super::mix::Mix;
use super::scenario::Scenario;
use super::sizing::{self, Trial};
use crate::cli::client::Client;
use crate::cli::console::{Console, counted};
use crate::cli::failure::{Exit, Failure};
use crate::export::plan::{Heat, Recording};
use crate::export::report::{FleetFigures, amount};

/// Well below the plans that a replica takes at once.
const MOST_DAYS_AT_ONCE: usize = 16;

pub struct Study {
    pub scenario: Arc<Scenario>,
    pub mix: Mix,
    /// Whether anybody will watch the fleet that is chosen.
    pub is_recorded: bool,
    pub console: Console,
    /// By size.
    pub fleets: BTreeMap<u32, Tried>,
    /// By size: why a fleet of a search could not work.
    pub failures: BTreeMap<u32, String>,
}

/// A fleet that has worked its days.
pub struct Tried {
    pub figures: FleetFigures,
    pub days: Vec<DayFigures>,
    /// In an hour, over all days: the metres driven on each square, and the seconds waited.
    pub traffic: Heat,
    pub waits: Heat,
    /// Of its first day.
    pub recording: Option<Recording>,
}

impl Study {
    /// Runs the sizes that the flags give. Returns the last, which is the chosen one.
    pub async fn compare(&mut self, client: &Client) -> Result<u32> {
        let (sizes, bar) = (self.mix.sizes.clone(), self.console.progress("working", Some(0)));
        let last = sizes[sizes.len() - 1];
        for (size, tried) in self.run(sizes, |size| size == last, true, client, &bar).await? {
            self.fleets.insert(size, tried?);
        }
        Ok(last)
    }

    /// Returns the smallest size that reaches the rate, or else the smallest that does about as much as any.
    pub async fn search(&mut self, target: f64, client: &Client) -> Result<u32> {
        let (mut sizes, bar) = (self.mix.sizes.clone(), self.console.progress("sizing", Some(0)));
        loop {
            let mut failure = None;
            for (size, tried) in self.run(sizes, |_| true, false, client, &bar).await? {
                let result = tried.as_ref().map_or_else(|it| it.to_string(), |it| amount(self.rate(it)) + " an hour");
                bar.suspend(|| self.console.note(&format!("tried     {}: {result}", counted(size.into(), "robot"))));
                match tried {
                    Ok(tried) => drop(self.fleets.insert(size, tried)),
                    Err(error) => {
                        self.failures.insert(size, result);
                        failure = Some(error);
                    }
                }
            }
            let rates: Vec<_> = self.fleets.values().map(|tried| self.rate(tried)).collect();
            let mut trials: Vec<Trial> =
                self.fleets.keys().zip(&rates).map(|(&size, &rate)| (size, Some(rate))).collect();
            trials.extend(self.failures.keys().map(|&size| (size, None)));
            trials.sort_by_key(|trial| trial.0);
            sizes = sizing::next_sizes(&trials, target, self.mix.fewest());
            let answer = self.fleets.keys().nth(sizing::answer(&rates, target)).copied();
            // Only the answer or the largest will be watched.
            self.fleets
                .iter_mut()
                .rev()
                .skip(1)
                .filter(|it| Some(*it.0) != answer)
                .for_each(|it| it.1.recording = None);
            match (answer, failure) {
                (Some(answer), _) if sizes.is_empty() => return Ok(answer),
                (None, Some(error)) if sizes.is_empty() => return Err(error),
                _ => {}
            }
        }
    }

    /// In jobs an hour, of the robots that are varied.
    pub fn rate(&self, tried: &Tried) -> f64 {
        tried.figures.counted(self.varied_type()).jobs.jobs_per_hour.mean
    }

    pub fn varied_type(&self) -> Option<&str> {
        self.mix.varied.map(|kind| self.scenario.type_name(kind))
    }

    /// Each size's days. A fleet that jams or finds no room ends them all only if it `must_work`.
    async fn run(
        &self,
        mut sizes: Vec<u32>,
        is_wanted: impl Fn(u32) -> bool,
        must_work: bool,
        client: &Client,
        bar: &ProgressBar,
    ) -> Result<Vec<(u32, Result<Tried>)>> {
        // The largest take longest, and are the likeliest to find no room, so they begin first.
        sizes.sort_unstable_by(|a, b| b.cmp(a));
        sizes.dedup();
        let seeds = self.scenario.settings.seeds();
        bar.set_position(0);
        bar.set_length(self.scenario.settings.calls().saturating_mul((sizes.len() * seeds.len()) as u64));
        bar.set_message(format!("{} robots", Vec::from_iter(sizes.iter().rev().map(u32::to_string)).join(", ")));

        let days = sizes.iter().flat_map(|&size| seeds.clone().enumerate().map(move |(run, seed)| (size, run, seed)));
        let spawn = |(size, run, seed): (u32, usize, u64)| {
            let (scenario, mut client, bar) = (self.scenario.clone(), client.clone(), bar.clone());
            let (counts, is_recorded) = (self.mix.counts(size), self.is_recorded && run == 0 && is_wanted(size));
            let day = async move { Day::new(&scenario, &counts, seed, is_recorded)?.run(&mut client, &bar).await };
            AbortOnDropHandle::new(tokio::spawn(async move { ((size, run), day.await) }))
        };
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        // One more than the cores keeps them busy while a reply is on its way.
        let mut running = stream::iter(days).map(spawn).buffer_unordered((cores + 1).min(MOST_DAYS_AT_ONCE));
        let mut ended = BTreeMap::new();
        while let Some((day, outcome)) = running.next().await.transpose()? {
            match outcome {
                Err(error) if must_work || !is_the_fleets_fault(&error) => return Err(error),
                outcome => ended.insert(day, outcome),
            };
        }
        let mut outcomes = ended.into_values();
        let fleet = |&size: &u32| {
            let own: Vec<_> = outcomes.by_ref().take(seeds.len()).collect();
            (size, own.into_iter().collect::<Result<_>>().map(|outcomes| self.tried(size, outcomes)))
        };
        Ok(sizes.iter().rev().map(fleet).collect())
    }

    fn tried(&self, size: u32, mut outcomes: Vec<Outcome>) -> Tried {
        let (scenario, first) = (&*self.scenario, &outcomes[0].sums);
        let [mut traffic, mut waits] = [&first.traffic, &first.waits].map(|heat| Heat::new(heat.side()));
        let weight = scenario.settings.per_hour(1.0) / outcomes.len() as f64;
        for day in &outcomes {
            traffic.merge(&day.sums.traffic, weight);
            waits.merge(&day.sums.waits, weight);
        }
        Tried {
            figures: Days { scenario, counts: &self.mix.counts(size), outcomes: &outcomes }.figures(),
            days: outcomes.iter().map(|day| DayFigures::of(day, scenario)).collect(),
            traffic,
            waits,
            recording: outcomes[0].recording.take(),
        }
    }
}

fn is_the_fleets_fault(error: &anyhow::Error) -> bool {
    error.downcast_ref::<Failure>().is_some_and(|failure| matches!(failure.exit, Exit::Stuck | Exit::Impossible))
}
