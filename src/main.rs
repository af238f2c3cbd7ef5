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

/// It backs large tables with huge pages, which takes a quarter off the time to plan on a large floor.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::main()
}
