//! Pictures, and other tools' formats. Everything here is a pure function from a graph or a plan to bytes.

mod html;
mod lettering;
mod lif;
mod nav2;
mod picture;
pub mod plan;
mod png;
pub mod report;
mod routes;
pub mod site;
mod svg;
#[cfg(test)]
mod tests;

use std::time::SystemTime;

use crate::graph::Graph;

/// The kinds of file that a graph can become.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GraphFormat {
    Svg,
    Png,
    /// A graph for the Nav2 route server.
    Nav2GeoJson,
    /// The VDMA Layout Interchange Format, version 1.0.0.
    Lif,
}

/// A way in which the software that a file is for would misread it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    /// Stable, for programs. docs/exports.md lists the codes.
    pub code: &'static str,
    pub message: String,
}

impl GraphFormat {
    /// Whether the file holds only nodes and edges, of which a graph with no slots has none.
    pub fn needs_slots(self) -> bool {
        matches!(self, Self::Nav2GeoJson | Self::Lif)
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Svg => "image/svg+xml",
            Self::Png => "image/png",
            Self::Nav2GeoJson => "application/geo+json",
            Self::Lif => "application/json",
        }
    }
}

/// The whole file. Only LIF records `now`; the other formats depend on the graph alone.
pub fn graph(graph: &Graph, format: GraphFormat, now: SystemTime) -> Vec<u8> {
    match format {
        GraphFormat::Svg => picture::draw(graph).into_bytes(),
        GraphFormat::Png => png::render(&picture::draw(graph)),
        GraphFormat::Nav2GeoJson => nav2::write(graph),
        GraphFormat::Lif => lif::write(graph, now),
    }
}

/// Those of the file that [`graph`] writes.
pub fn warnings(graph: &Graph, format: GraphFormat) -> Vec<Warning> {
    match format {
        GraphFormat::Nav2GeoJson => nav2::warnings(&routes::Routes::new(graph)),
        GraphFormat::Svg | GraphFormat::Png | GraphFormat::Lif => Vec::new(),
    }
}
