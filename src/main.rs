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

fn main() -> std::process::ExitCode {
    cli::main()
}
