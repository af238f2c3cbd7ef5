//! SolvePermutation. A planner runs on a thread of its own, and its rounds are encoded as the caller reads them.

mod admission;
mod order;
mod pipe;
mod replies;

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
use tonic::{Code, Status};

use super::{Api, Replies, Result, wire};
use crate::plan::{PlanError, Planner, Round, Summary};
use crate::service::gate::Cutoff;
use crate::service::metrics::Metrics;
use crate::service::proto::{self, SolvePermutationResponse as Reply};
use crate::service::status;

pub async fn solve(api: &Api, request: proto::SolvePermutationRequest, cutoff: Cutoff) -> Result<Replies<Reply>> {
    let graph = wire::graph_id(&request.graph_id)?;
    let (pipe, omit_waypoints) = (Arc::new(Pipe::default()), request.omit_waypoints);
    let loaded = api.planners.get(graph).await?;
    let seat = api.plans.admit(&pipe, order::expected_bytes(&loaded.planner, &request)).await?;
    let reader_present = pipe.closed.clone().drop_guard();
    // A reader that has stalled is not polled, so its stream would notice the cutoff too late to free the planner.
    tokio::spawn(close_at(cutoff, pipe.clone()));

    let (header_sender, header) = oneshot::channel();
    let (metrics, writer) = (api.metrics.clone(), pipe.clone());
    let planner = tokio::task::spawn_blocking(move || {
        let _seat = seat;
        plan(&loaded.planner, Order::new(graph, request)?, header_sender, &writer, &metrics)
    });
    let Ok(header) = header.await else {
        return Err(planner.await.map_err(status::of_panic)?.expect_err("a plan begins with its header"));
    };
    let reader = Reader { pipe, planner, omit_waypoints, _present: reader_present };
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
    let Order { request, first_round, header: blank } = order;
    let (began, robots, strategy) = (Instant::now(), request.robots.len(), order::strategy_name(request.strategy));
    let prepared = planner.prepare(request)?;
    let blank = proto::PlanHeader { radius: planner.graph().radius().get(), ..blank };
    header.send(replies::header(&blank, prepared.starts(), prepared.goals())).map_err(|_| PlanError::Stopped)?;
    let mut send = |round: Round| if round.index < first_round { ControlFlow::Continue(()) } else { pipe.push(round) };
    let summary = prepared.run(&|| !pipe.closed.is_cancelled(), &mut send).map_err(|error| match error {
        PlanError::Stopped if pipe.is_displaced() => displaced(),
        other => other.into(),
    })?;
    metrics.plan_ended(strategy, robots, summary.moves, began.elapsed());
    if first_round.0 > summary.rounds {
        let message = format!(
            "first_round is {first_round}, but the plan has {} rounds",
            summary.rounds,
            first_round = first_round.0
        );
        return Err(status::invalid("BAD_FIRST_ROUND", message));
    }
    Ok(summary)
}

fn displaced() -> Status {
    let message = "this plan was not being read, and another needed its place; resume it with first_round, and read \
                   it without pauses or raise --max-plans and --max-plan-mb";
    status::error(Code::Unavailable, "READER_STALLED", message)
}

/// The async end of a plan. Dropping it stops the planner.
struct Reader {
    pipe: Arc<Pipe>,
    planner: JoinHandle<Result<Summary>>,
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
        let rounds = reader.pipe.take().into_iter().flat_map(move |round| replies::round(round, omit_waypoints));
        let replies = rounds.map(Ok).chain(outcome.map(|outcome| outcome.map(replies::summary)));
        Ok(Some((stream::iter(replies).boxed(), goes_on.then_some(reader))))
    }
}
