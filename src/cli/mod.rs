//! The command line. Every command but `serve` and `verify` is a client of the service.

mod client;
mod commands;
mod console;
mod failure;
mod fence;
mod floor;
mod graph_source;
mod holdups;
mod input;
mod output;
mod plan_options;
mod robot_types;
mod robots;
mod save;
mod saved_request;
mod site;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

use commands::{check, embed, export, graphs, jobs, serve, simulate, solve, verify};
use console::Console;

const MORE_HELP: &str = "\
Examples:
  triloop solve examples/warehouse.wkt --radius 0.3 --random 300 --out plan.html
  triloop simulate examples/warehouse.wkt --radius 0.3 --fleet 60 --out day.html
  triloop embed map.yaml --radius 0.22 --out graph.png
  triloop serve --listen 127.0.0.1:50051 --data-dir data

Exit codes:
  0 done   1 failed   2 bad flags or input   3 impossible   4 no such graph or job
  5 service unavailable   6 not let in   7 unsafe plan   130 interrupted";

/// Moves dense fleets of disc robots through real buildings. Lengths are metres, and times are seconds.
#[derive(Parser)]
#[command(name = "triloop", version, after_help = MORE_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Plan robots' motion on a floor or a site, and save or animate it
    Solve(solve::Args),
    /// Run a working day of a fleet that never stops, and print its throughput
    Simulate(simulate::Args),
    /// Find the faults of a site before robots drive on it
    Check(check::Args),
    /// Turn a floor into a graph of slots, and print its measures
    Embed(embed::Args),
    /// Draw a site or a graph, write a graph for other fleet software, or convert a saved plan
    Export(export::Args),
    /// Prove a saved plan free of collisions, and within its site's rules
    Verify(verify::Args),
    /// List, show, watch or cancel embedding jobs
    Jobs(jobs::Args),
    /// List, show or delete stored graphs
    Graphs(graphs::Args),
    /// Run the gRPC service
    Serve(serve::ServeArgs),
}

pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    let console = command.console();
    if let Command::Serve(serve::ServeArgs { database_url: Some(url), .. }) = &command {
        // SAFETY: the runtime starts the first threads, below.
        unsafe { url.distrust_system_roots() };
    }
    let outcome = tokio::runtime::Runtime::new().map_err(Into::into).and_then(|runtime| {
        let outcome = runtime.block_on(command.run());
        runtime.shutdown_background();
        outcome
    });
    outcome.map_or_else(|error| failure::report(&error, console), |()| ExitCode::SUCCESS)
}

impl Command {
    async fn run(self) -> Result<()> {
        match self {
            Self::Solve(args) => solve::run(args).await,
            Self::Simulate(args) => simulate::run(args).await,
            Self::Check(args) => check::run(args).await,
            Self::Embed(args) => embed::run(args).await,
            Self::Export(args) => export::run(args).await,
            Self::Verify(args) => verify::run(&args),
            Self::Jobs(args) => jobs::run(args).await,
            Self::Graphs(args) => graphs::run(args).await,
            Self::Serve(args) => serve::run(args).await,
        }
    }

    fn console(&self) -> Console {
        match self {
            Self::Solve(args) => args.console,
            Self::Simulate(args) => args.console,
            Self::Check(args) => args.console,
            Self::Embed(args) => args.console,
            Self::Export(args) => args.console,
            Self::Verify(args) => args.console,
            Self::Jobs(args) => args.console,
            Self::Graphs(args) => args.console,
            Self::Serve(_) => Console::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_flags_are_consistent() {
        super::Cli::command().debug_assert();
    }
}
