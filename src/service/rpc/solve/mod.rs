//! SolvePermutation. A planner runs on a thread of its own, and its rounds are encoded as the caller reads them.

mod admission;
mod fleet;
mod order;
mod pipe;
mod plan_id;
mod replies;
mod site;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

pub use admission::Admission;
use futures_util::{StreamExt, TryStreamExt, stream};
use order::Order;
use pipe::Pipe;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio_util::sync::DropGuard;
use tonic::Status;
use tracing::Span;

use super::{Api, Replies, Result};
use crate::geometry::Point;
use crate::plan::{PlanError, Planner, Round, Summary};
use crate::reason::Reason;
use crate::service::gate::{Cutoff, EncodedSite};
use crate::service::metrics::Metrics;
use crate::service::proto::{self, SolvePermutationResponse as Reply};
use crate::service::status;
use crate::service::stopwatch::Stopwatch;
use crate::site::{LevelId, Site};

/// As many of a stuck fleet as the log names.
const LOGGED_ROBOTS: usize = 20;

pub async fn solve(
    api: &Api,
    request: proto::SolvePermutationRequest,
    site: EncodedSite,
    cutoff: Cutoff,
) -> Result<Replies<Reply>> {
    let (pipe, omit_waypoints) = (Arc::new(Pipe::default()), request.omit_waypoints);
    let loaded = site::planner(api, &request, site).await?;
    let site = loaded.planner.site().clone();
    let permit = api.plans.admit(&pipe, order::expected_bytes(&loaded.planner, loaded.radii(), &request)).await?;
    let reader_present = pipe.closed.clone().drop_guard();
    // A reader that has stalled is not polled, so its stream would notice the cutoff too late to free the planner.
    tokio::spawn(close_at(cutoff, pipe.clone()));

    let (header_sender, header) = oneshot::channel();
    let (metrics, writer, span) = (api.metrics.clone(), pipe.clone(), Span::current());
    let planner = tokio::task::spawn_blocking(move || {
        let (_permit, _entered) = (permit, span.enter());
        plan(&loaded.planner, Order::new(&loaded, request)?, header_sender, &writer, &metrics)
    });
    let Ok(header) = header.await else {
        return Err(planner.await.map_err(status::of_panic)?.expect_err("a plan begins with its header"));
    };
    let reader = Reader { pipe, planner, site, omit_waypoints, _present: reader_present };
    let rest = stream::try_unfold(Some(reader), Reader::next).try_flatten();
    Ok(stream::iter(header).map(Ok).chain(rest).boxed())
}

async fn close_at(cutoff: Cutoff, pipe: Arc<Pipe>) {
    pipe.closed.run_until_cancelled(cutoff.reached()).await;
    pipe.closed.cancel();
}

fn plan(
    planner: &Planner,
    order: Order,
    header: oneshot::Sender<Vec<Reply>>,
    pipe: &Pipe,
    metrics: &Metrics,
) -> Result<Summary> {
    let Order { request, first_round, header: blank, kinds } = order;
    let (began, robots, strategy) = (Instant::now(), request.robots.len(), order::strategy_name(request.strategy));
    let keep_going = || !pipe.closed.is_cancelled();
    let stopwatch = Stopwatch::start();
    let observer = |stage| stopwatch.begin(stage);
    let mut prepared = planner.prepare_while(request, &keep_going)?.observed_by(&observer);
    let (starts, mut header) = (prepared.starts(), Some(header));
    let mut send_header = |ends: &[(LevelId, Point)]| match header.take() {
        Some(header) => header.send(replies::header(&blank, &kinds, &starts, ends)).map_err(|_| PlanError::Stopped),
        None => Ok(()),
    };
    if let Some(ends) = prepared.ends() {
        send_header(&ends)?;
    }
    let mut send = |round: Round| if round.index < first_round { ControlFlow::Continue(()) } else { pipe.push(round) };
    let sent = prepared.plan(&keep_going).and_then(|planned| {
        send_header(&planned.ends())?;
        planned.send(&mut send)
    });
    let summary = sent.map_err(|error| match error {
        PlanError::Stopped if pipe.is_displaced() => displaced(),
        other => other.into(),
    })?;
    stopwatch.stop().for_each(|(stage, took)| metrics.stage_ended(stage, took));
    metrics.plan_ended(strategy, robots, &summary, began.elapsed());
    if summary.is_stuck {
        let robots: Vec<u32> = summary.holdups.iter().take(LOGGED_ROBOTS).map(|holdup| holdup.robot.0).collect();
        tracing::warn!(held_up = summary.holdups.len(), ?robots, "the fleet is stuck");
    }
    if first_round.0 > summary.rounds {
        let message = format!(
            "first_round is {first_round}, but the plan has {} rounds",
            summary.rounds,
            first_round = first_round.0
        );
        return Err(status::error(Reason::BadFirstRound, message));
    }
    Ok(summary)
}

fn displaced() -> Status {
    let message = "this plan was not being read, and another needed its place; resume it with first_round, and read \
                   it without pauses or raise --max-plans and --max-plan-mb";
    status::error(Reason::ReaderStalled, message)
}

/// The async end of a plan. Dropping it stops the planner.
struct Reader {
    pipe: Arc<Pipe>,
    planner: JoinHandle<Result<Summary>>,
    site: Arc<Site>,
    omit_waypoints: bool,
    _present: DropGuard,
}

impl Reader {
    /// The replies that are ready next, and the reader if more will follow.
    async fn next(reader: Option<Self>) -> Result<Option<(Replies<Reply>, Option<Self>)>> {
        let Some(mut reader) = reader else { return Ok(None) };
        let outcome = tokio::select! {
            biased;
            outcome = &mut reader.planner => Some(outcome.map_err(status::of_panic).flatten()),
            () = reader.pipe.filled() => None,
        };
        let (omit_waypoints, goes_on) = (reader.omit_waypoints, outcome.is_none());
        let site = reader.site.clone();
        let rounds =
            reader.pipe.take().into_iter().flat_map(move |round| replies::round(site.clone(), round, omit_waypoints));
        let (summary, failure) =
            outcome.transpose().map_or_else(|error| (None, Some(error)), |summary| (summary, None));
        let summary = summary.map(|summary| replies::summary(reader.site.clone(), summary));
        let replies = rounds.chain(summary.into_iter().flatten()).map(Ok).chain(failure.map(Err));
        Ok(Some((stream::iter(replies).boxed(), goes_on.then_some(reader))))
    }
}
