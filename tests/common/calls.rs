//! Requests, and whole streams of replies.

use prost::Message;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use tonic::transport::{Channel, Endpoint};
use tonic::{Response, Status, Streaming};
use tonic_types::StatusExt;

use super::proto::solve_permutation_response::Part;
use super::proto::{self, EmbedWorkspaceRequest, EmbedWorkspaceResponse, SolvePermutationRequest};

pub type Client = proto::planner_service_client::PlannerServiceClient<Channel>;

/// What has arrived of a plan, with the parts of each round and of the summary joined.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    pub header: proto::PlanHeader,
    pub rounds: Vec<proto::Round>,
    pub summary: Option<proto::PlanSummary>,
}

impl Plan {
    pub fn push(&mut self, reply: proto::SolvePermutationResponse) {
        let goes_on = |summary: &proto::PlanSummary| summary.continues && matches!(reply.part, Some(Part::Summary(_)));
        assert!(self.summary.as_ref().is_none_or(goes_on), "a reply follows the summary");
        match (reply.part.unwrap(), self.rounds.last_mut()) {
            (Part::Header(header), _) => self.header = header,
            (Part::Round(more), Some(round)) if round.continues => {
                assert_eq!(more.index, round.index);
                round.moves.extend(more.moves);
                round.continues = more.continues;
            }
            (Part::Round(round), _) => self.rounds.push(round),
            (Part::Summary(mut summary), _) => {
                let earlier = self.summary.take().unwrap_or_default();
                summary.arrivals.splice(..0, earlier.arrivals);
                summary.unserved.splice(..0, earlier.unserved);
                summary.holdups.splice(..0, earlier.holdups);
                summary.choices.splice(..0, earlier.choices);
                summary.continuation.splice(..0, earlier.continuation);
                self.summary = Some(summary);
            }
        }
    }

    pub fn moves(&self) -> impl Iterator<Item = &proto::Move> {
        self.rounds.iter().flat_map(|round| &round.moves)
    }
}

pub async fn connect(address: &str) -> Channel {
    Endpoint::from_shared(format!("http://{address}")).unwrap().connect().await.unwrap()
}

/// A floor in well-known text, for robots of radius 0.3 m.
pub fn wkt(text: &str, effort: proto::Effort) -> EmbedWorkspaceRequest {
    let workspace = proto::Workspace { source: Some(proto::workspace::Source::Wkt(text.into())), ..Default::default() };
    EmbedWorkspaceRequest { workspace: Some(workspace), robot_radius: 0.3, clearance: 0.0, effort: effort.into() }
}

/// An empty room, embedded as a lattice.
pub fn room(width: f64, height: f64) -> EmbedWorkspaceRequest {
    wkt(&format!("POLYGON((0 0, {width} 0, {width} {height}, 0 {height}, 0 0))"), proto::Effort::Lattice)
}

/// Robots with random starts and goals in the largest component.
pub fn shuffle(graph: &proto::GraphSummary, robots: usize, seed: u64) -> SolvePermutationRequest {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(seed);
    let [starts, goals] = [(); 2].map(|()| {
        let mut slots: Vec<_> = (0..graph.connected_slot_count).collect();
        slots.shuffle(&mut rng);
        slots
            .into_iter()
            .map(|slot| Some(proto::Place { place: Some(proto::place::Place::Slot(slot)), ..Default::default() }))
    });
    let robot = |(index, (start, goal))| proto::Robot { id: format!("r{index}"), start, goal, ..Default::default() };
    let robots = starts.zip(goals).take(robots).enumerate().map(robot).collect();
    SolvePermutationRequest { graph_id: graph.id.clone(), robots, ..Default::default() }
}

/// Every reply of a stream. None may exceed 1 MiB.
pub async fn collect<T: Message>(call: Result<Response<Streaming<T>>, Status>) -> Result<Vec<T>, Status> {
    let (mut stream, mut replies) = (call?.into_inner(), Vec::new());
    while let Some(reply) = stream.message().await? {
        assert!(reply.encoded_len() <= 1 << 20);
        replies.push(reply);
    }
    Ok(replies)
}

/// The last reply, which holds the graph.
pub async fn embed(client: &Client, request: EmbedWorkspaceRequest) -> Result<EmbedWorkspaceResponse, Status> {
    Ok(collect(client.clone().embed_workspace(request).await).await?.pop().unwrap())
}

pub async fn solve(client: &Client, request: SolvePermutationRequest) -> Result<Plan, Status> {
    let mut plan = Plan::default();
    collect(client.clone().solve_permutation(request).await).await?.into_iter().for_each(|reply| plan.push(reply));
    Ok(plan)
}

/// The stable name of an error's cause.
pub fn reason(status: &Status) -> String {
    status.get_details_error_info().unwrap_or_else(|| panic!("no ErrorInfo in {status:?}")).reason
}
