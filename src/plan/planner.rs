//! The way from a request to verified rounds.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::ScopedJoinHandle;

use super::choice::{self, Solution};
use super::request::{Instance, on_its_level};
use super::roadmap::{Class, Layout, Roadmaps};
use super::traffic::{Mechanism, Setting, choose_stations};
use super::verify::{Safety, Verifier, Violation};
use super::{Choice, End, Observer, PlanError, Request, Round, Stage, Summary, proof};
use crate::geometry::{Metres, Point, Radius};
use crate::graph::Graph;
use crate::site::{Description, LevelId, Site, SiteError};

/// How many rounds may wait for the verifier.
const ROUNDS_AHEAD: usize = 16;
/// From this many robots on, a batch is sent while the next is verified. For fewer, a third thread only adds delay.
const LARGE_FLEET: usize = 500;

/// Plans on one site. It keeps the roadmaps once they are laid out, so keep it for as long as the site.
pub struct Planner {
    site: Arc<Site>,
    /// By level.
    graphs: Vec<Arc<Graph>>,
    roadmaps: Roadmaps,
    switched_off: Vec<Mechanism>,
}

/// A request that has passed the quick checks.
pub struct Prepared<'a> {
    planner: &'a Planner,
    instance: Instance<'a>,
    /// With the committed moves.
    safety: Safety<'a>,
}

/// A request that has been planned, and whose rounds are yet to be scheduled.
pub struct Planned<'a, 'g> {
    instance: &'a Instance<'a>,
    safety: &'a mut Safety<'g>,
    solution: Solution<'a>,
}

impl Planner {
    /// For a graph with no site, and robots that name no type.
    pub fn new(graph: Arc<Graph>) -> Self {
        Self::on(Site::bare(graph.floor(), graph.shared_walls(), graph.radius()), vec![graph])
    }

    /// There is a graph for each level, or one if there are no levels. Requests must bring these types, in this order.
    pub fn for_site(
        graphs: Vec<Arc<Graph>>,
        type_names: &[&str],
        description: &Description,
    ) -> Result<Self, SiteError> {
        let floors: Vec<_> = graphs.iter().map(|graph| graph.floor()).collect();
        Ok(Self::on(Site::new(&floors, type_names, description, graphs[0].radius())?, graphs))
    }

    fn on(site: Site, graphs: Vec<Arc<Graph>>) -> Self {
        Self { site: Arc::new(site), graphs, roadmaps: Roadmaps::default(), switched_off: Vec::new() }
    }

    /// For benchmarks. Its plans are as safe, but may be longer or not be found.
    pub fn without(self, switched_off: &[Mechanism]) -> Self {
        Self { switched_off: switched_off.to_vec(), ..self }
    }

    pub fn site(&self) -> &Arc<Site> {
        &self.site
    }

    /// By level.
    pub fn graphs(&self) -> &[Arc<Graph>] {
        &self.graphs
    }

    /// The first level's.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.graphs[0]
    }

    /// Lays the roadmap for the graph's own robots out now, so that the first plan need not.
    pub fn warm(&self) {
        let size = self.graph().radius();
        let class = Class { size, radius: self.site.walls().touching(size), pace: 1.0, permit: None };
        self.roadmaps.entry(Layout::Lattice, &[class]).roadmap(&self.site, &self.graphs);
    }

    /// About how much memory the roadmaps take, whether or not they are laid out yet. `radii` are the named types'.
    pub fn bytes(&self, radii: &[Radius]) -> usize {
        const PER_SLOT: usize = 500;
        const PER_SQUARE_RADIUS: f64 = 55.0;
        let mut radii: Vec<f64> = radii.iter().chain([&self.graph().radius()]).map(|radius| radius.get()).collect();
        radii.sort_by(f64::total_cmp);
        radii.dedup();
        let area = self.site.floor().area() * radii.iter().map(|radius| radius.powi(-2)).sum::<f64>();
        PER_SLOT * self.graphs.iter().map(|graph| graph.slot_count()).sum::<usize>()
            + (PER_SQUARE_RADIUS * area) as usize
    }

    /// About how much more a plan takes while it runs. A row of places stands for each robot: its start, its stops and
    /// its goal. Trips are planned whole, up to the first place that lies farther along the row than `reach`.
    /// `radius` is that of the smallest robots.
    pub fn plan_bytes(
        &self,
        rows: impl Iterator<Item = impl Iterator<Item = End>>,
        reach: Metres,
        radius: Radius,
    ) -> u64 {
        const PER_ROBOT: f64 = 20_000.0;
        /// For each radius of the straight way, with room for detours.
        const PER_RADIUS: f64 = 120.0;
        /// For each trip, however short: its place on the roadmap, and its moves.
        const PER_TRIP: f64 = 2000.0;
        let (site, across) = (&self.site, self.site.walls().bounds().size().norm());
        let point = |end: End| match end {
            End::Station(station) => Some(site.stations()[station.index()].position),
            End::Group(group) => Some(site.stations()[site.group(group)[0].index()].position),
            _ => on_its_level(&self.graphs, end).map(|(level, p)| site.to_plane(level, p)),
        };
        let robot = |row: &mut dyn Iterator<Item = End>| {
            let legs =
                row.filter_map(point).scan(None, |last, p| Some(last.replace(p).map_or(0.0, |q| (p - q).norm())));
            let (mut trips, mut metres) = (0.0, 0.0);
            for length in legs.skip(1) {
                if metres > reach.0 {
                    break;
                }
                (trips, metres) = (trips + 1.0, metres + length.min(across));
            }
            PER_ROBOT + PER_TRIP * trips + PER_RADIUS * metres / radius.get()
        };
        rows.map(|mut row| robot(&mut row)).sum::<f64>() as u64
    }

    #[cfg(test)]
    pub fn prepare(&self, request: Request) -> Result<Prepared<'_>, PlanError> {
        self.prepare_while(request, &|| true)
    }

    pub fn prepare_while(&self, request: Request, keep_going: &dyn Fn() -> bool) -> Result<Prepared<'_>, PlanError> {
        let instance = Instance::checked(&self.site, &self.graphs, request, keep_going)?;
        choice::check_strategy(&instance)?;
        Ok(Prepared { planner: self, safety: proof::commit(&instance)?, instance })
    }
}

impl<'g> Prepared<'g> {
    /// Has the observer told of each stage after the checks.
    pub fn observed_by(mut self, observer: Observer<'g>) -> Self {
        self.instance.observer = observer;
        self
    }

    /// After snapping.
    pub fn starts(&self) -> Vec<(LevelId, Point)> {
        self.instance.tasks.iter().map(|task| self.instance.to_level(task.start)).collect()
    }

    /// Where each robot ends, if that is known before planning.
    pub fn ends(&self) -> Option<Vec<(LevelId, Point)>> {
        Some(self.instance.fixed_ends()?.into_iter().map(|end| self.instance.to_level(end)).collect())
    }

    pub fn plan<'a>(&'a mut self, keep_going: &'a (dyn Fn() -> bool + Sync)) -> Result<Planned<'a, 'g>, PlanError> {
        (self.instance.observer)(Stage::Roadmap);
        let planner = (&self.planner.roadmaps, &self.planner.switched_off[..]);
        let choices = choose_stations(&Setting::new(&self.instance, planner, keep_going)).ok_or(PlanError::Stopped)?;
        choices.into_iter().for_each(|Choice { robot, stop, station }| self.instance.choose(robot, stop, station));
        let solution = choice::solve(Setting::new(&self.instance, planner, keep_going))?;
        Ok(Planned { instance: &self.instance, safety: &mut self.safety, solution })
    }

    #[cfg(test)]
    pub fn run(
        mut self,
        keep_going: &(dyn Fn() -> bool + Sync),
        send: &mut dyn FnMut(Round) -> ControlFlow<()>,
    ) -> Result<Summary, PlanError> {
        self.plan(keep_going)?.send(send)
    }
}

impl Planned<'_, '_> {
    pub fn ends(&self) -> Vec<(LevelId, Point)> {
        self.solution.ends.iter().map(|&end| self.instance.to_level(end)).collect()
    }

    /// Hands each round to `send` once it is verified, in its levels' frames. Blocking there holds the planner back.
    /// A request that proves impossible is refused before the first round.
    pub fn send(self, send: &mut dyn FnMut(Round) -> ControlFlow<()>) -> Result<Summary, PlanError> {
        let Self { instance, safety, solution } = self;
        (instance.observer)(Stage::Schedule);
        let mut unserved = [&instance.unserved[..], &solution.unserved].concat();
        unserved.sort_by_key(|each| (each.robot, each.reason != choice::TRAPPED));
        unserved.dedup_by_key(|each| each.robot);
        let assignments = proof::assignments(instance, &solution.ends, &unserved)?;
        let verifier = Verifier::new(safety, &instance.closed, assignments);
        let mut send_all = |batch: Vec<Round>| {
            let sent = batch.into_iter().try_for_each(|round| send(instance.to_levels(round)));
            if sent.is_continue() { Ok(()) } else { Err(PlanError::Stopped) }
        };
        // A thread that fails ends the others by its channels.
        let summary = std::thread::scope(|scope| {
            let (to_verifier, rounds) = sync_channel(ROUNDS_AHEAD);
            let scheduler = scope
                .spawn(move || solution.schedule(&mut |round| to_verifier.send(round).or(Err(PlanError::Stopped))));
            let verifier = if instance.tasks.len() < LARGE_FLEET {
                prove(instance, verifier, rounds, send_all)
            } else {
                let (to_sender, batches) = sync_channel(0);
                let pass_on = move |batch| to_sender.send(batch).or(Err(PlanError::Stopped));
                let prover = scope.spawn(move || prove(instance, verifier, rounds, pass_on));
                let sent = batches.into_iter().try_for_each(&mut send_all);
                sent.and(joined(prover))
            };
            let summary = joined(scheduler);
            let (verifier, summary) = (verifier?, summary?);
            verifier.finish().map(|()| summary).map_err(withheld)
        })?;
        Ok(Summary { unserved, choices: instance.choices(), ..summary })
    }
}

/// Passes the rounds on in batches, each once it is proved safe.
fn prove<'a, 'w>(
    instance: &Instance,
    mut verifier: Verifier<'a, 'w>,
    rounds: Receiver<Round>,
    mut pass_on: impl FnMut(Vec<Round>) -> Result<(), PlanError>,
) -> Result<Verifier<'a, 'w>, PlanError> {
    let mut batch = Vec::new();
    for round in rounds {
        verifier.check(&round).map_err(withheld)?;
        check_slot_numbers(instance, &round)?;
        batch.push(round);
        if verifier.is_proved() {
            pass_on(std::mem::take(&mut batch))?;
        }
    }
    verifier.prove().map_err(withheld)?;
    pass_on(batch).map(|()| verifier)
}

fn withheld(violation: Violation) -> PlanError {
    PlanError::Unsafe(violation.to_string())
}

fn joined<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// The verifier knows only waypoints, but some clients drive by slot numbers.
fn check_slot_numbers(Instance { site, graphs, .. }: &Instance, round: &Round) -> Result<(), PlanError> {
    let is_on = |slot, p| site.to_plane(site.level_at(p), graphs[site.level_at(p).index()].position(slot)) == p;
    for motion in round.moves.iter().flat_map(|step| &step.motions) {
        for (slot, waypoint) in
            [(motion.from_slot, motion.waypoints.first()), (motion.to_slot, motion.waypoints.last())]
        {
            if let Some(slot) = slot.filter(|&slot| waypoint.is_none_or(|end| !is_on(slot, end.point))) {
                return Err(PlanError::Unsafe(format!(
                    "a motion of robot {} does not reach slot {slot}",
                    motion.robot.0
                )));
            }
        }
    }
    Ok(())
}
