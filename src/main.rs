//! Triloop: a gRPC service that moves dense fleets of disc robots through real buildings.

mod embed;
mod export;
mod geometry;
mod graph;
mod plan;
mod service;
mod workspace;

fn main() {}
