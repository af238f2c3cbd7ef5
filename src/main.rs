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

/// A large plan frees memory on one thread and needs it on others. The system's allocator would keep both.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::main()
}
