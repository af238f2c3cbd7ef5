//! Triloop: a gRPC service that moves dense fleets of disc robots through real buildings.

mod cli;
mod embed;
mod export;
mod geometry;
mod graph;
mod jobs;
mod plan;
mod service;
mod store;
mod workspace;

use clap::Parser;

#[derive(Parser)]
enum Command {
    /// Run the service
    Serve(cli::serve::ServeArgs),
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let Command::Serve(args) = Command::parse();
    cli::serve::run(args).await
}
