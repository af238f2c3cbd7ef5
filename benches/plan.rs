//! All four strategies over occupancy and K, through the real server: `cargo bench --bench plan`.
//!
//! Its table is condensed in docs/figures.md. Only the seconds depend on the machine.
//! A word after `--`, such as `exchange`, keeps only the strategies whose names contain it.

#[path = "../tests/common/mod.rs"]
pub mod common;

use std::time::Instant;

use common::proto::solve_permutation_response::Part;
use common::proto::{Effort, GraphSummary, PlanSummary, SolvePermutationRequest, Strategy};
use common::{Client, Service};
use tonic::{Code, Status};

/// A hall with a slanted wall and two blocks.
const HALL: &str = "POLYGON((0 0, 38 0, 38 16, 29 25, 0 25, 0 0), (8 8, 8 14, 13 14, 13 8, 8 8), \
                    (22 9, 22 13, 28 13, 28 9, 22 9))";

/// Each figure is the mean over this many random requests.
const REQUESTS: u64 = 5;

/// Strategies, each with its K.
const PLANNERS: [(Strategy, u32); 7] = [
    (Strategy::Unspecified, 0),
    (Strategy::Exchange, 0),
    (Strategy::SpaceTime, 2),
    (Strategy::SpaceTime, 4),
    (Strategy::SpaceTime, 8),
    (Strategy::SpaceTime, 16),
    (Strategy::Sequential, 0),
];

#[tokio::main]
async fn main() {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let service = Service::start(&[]);
    let client = service.client().await;
    let graph = common::embed(&client, common::wkt(HALL, Effort::Standard)).await.unwrap().graph.unwrap();
    println!("{} connected slots; means of {REQUESTS} requests\n", graph.connected_slot_count);
    println!("| occupancy | strategy | rounds | duration ÷ lower bound | moves | seconds |");
    println!("|---|---|--:|--:|--:|--:|");
    for percent in [10, 50, 85, 100] {
        for (strategy, leaf_loops) in PLANNERS {
            let name = match strategy {
                Strategy::Unspecified => "default".into(),
                Strategy::Drive => "drive".into(),
                Strategy::Exchange => "exchange".into(),
                Strategy::SpaceTime => format!("space-time, K = {leaf_loops}"),
                Strategy::Sequential => "sequential".into(),
            };
            if !name.contains(&filter) {
                continue;
            }
            match measure(&client, &graph, percent, strategy, leaf_loops).await {
                Ok([rounds, stretch, moves, seconds]) => {
                    println!("| {percent}% | {name} | {rounds:.0} | {stretch:.2} | {moves:.0} | {seconds:.2} |");
                }
                Err(status) if status.code() == Code::FailedPrecondition => {
                    println!("| {percent}% | {name} | refused: {} | | | |", common::reason(&status));
                }
                Err(status) => panic!("{name} at {percent}%: {status}"),
            }
        }
    }
}

/// Rounds, duration over its lower bound, moves, and seconds for the whole stream.
async fn measure(
    client: &Client,
    graph: &GraphSummary,
    percent: usize,
    strategy: Strategy,
    leaf_loops: u32,
) -> Result<[f64; 4], Status> {
    let mut means = [0.0; 4];
    for seed in 0..REQUESTS {
        let robots = common::shuffle(graph, graph.connected_slot_count as usize * percent / 100, seed);
        let began = Instant::now();
        let plan = summary(client, SolvePermutationRequest { strategy: strategy.into(), leaf_loops, ..robots }).await?;
        let stretch = plan.duration / plan.duration_lower_bound;
        let figures = [f64::from(plan.rounds), stretch, plan.moves as f64, began.elapsed().as_secs_f64()];
        means.iter_mut().zip(figures).for_each(|(mean, figure)| *mean += figure / REQUESTS as f64);
    }
    Ok(means)
}

/// Reads a whole stream, and keeps only its end.
async fn summary(client: &Client, request: SolvePermutationRequest) -> Result<PlanSummary, Status> {
    let mut stream = client.clone().solve_permutation(request).await?.into_inner();
    while let Some(reply) = stream.message().await? {
        if let Some(Part::Summary(summary)) = reply.part {
            return Ok(summary);
        }
    }
    Err(Status::data_loss("the stream ended without a summary"))
}
