//! How much one floor may cost to read, and the account of what it has cost.

use super::ReadError;
use super::ReadErrorKind::{TooComplex, TooDeeplyNested, TooManyPixels, TooManyVertices};
use super::warning::Warnings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Of one image or grid.
    pub pixels: u64,
    /// Of all outlines together, once curves are flattened and pixels traced.
    pub vertices: usize,
    /// Of XML elements, JSON values, YAML collections and WKT collections. At most [`Limits::DEEPEST`] is honoured.
    pub nesting: usize,
}

impl Limits {
    pub const DEFAULT: Self = Self { pixels: 64_000_000, vertices: 1_000_000, nesting: 64 };
    /// The parsers recurse, and this many levels fit in a thread's stack.
    pub const DEEPEST: usize = 120;
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}

/// The state of one read.
pub(super) struct Reading {
    pub limits: Limits,
    pub warnings: Warnings,
    vertices: usize,
    steps_left: usize,
}

/// Work that is not linear in the input is counted in steps of some ten nanoseconds, this many for each vertex of the
/// limit.
const STEPS_PER_VERTEX: usize = 40;
/// In pixels. Each row has a cost of its own, however short.
const LONGEST_SIDE: u64 = 100_000;

impl Reading {
    pub fn new(limits: &Limits) -> Self {
        let steps_left = limits.vertices.max(Limits::DEFAULT.vertices).saturating_mul(STEPS_PER_VERTEX);
        Self { limits: *limits, warnings: Warnings::default(), vertices: 0, steps_left }
    }

    pub fn count_vertices(&mut self, count: usize) -> Result<(), ReadError> {
        self.vertices = self.vertices.saturating_add(count);
        if self.vertices <= self.limits.vertices {
            return Ok(());
        }
        Err(TooManyVertices.because(format!(
            "the outlines have more than the limit of {} vertices; simplify or crop the map, or check its scale",
            self.limits.vertices
        )))
    }

    /// `cause` completes "too complex to read:".
    pub fn spend(&mut self, steps: usize, cause: &str) -> Result<(), ReadError> {
        let left = self.steps_left.checked_sub(steps);
        self.steps_left = left.ok_or_else(|| TooComplex.because(format!("too complex to read: {cause}")))?;
        Ok(())
    }

    pub fn check_pixels(&self, width: u64, height: u64) -> Result<(), ReadError> {
        let limit = self.limits.pixels;
        if width.max(height) <= LONGEST_SIDE && width * height <= limit {
            return Ok(());
        }
        Err(TooManyPixels.because(format!(
            "{width} x {height} pixels are more than the limit of {limit} in all, or {LONGEST_SIDE} a side; crop the \
             map or lower its resolution"
        )))
    }

    pub fn check_nesting(&self, depth: usize) -> Result<(), ReadError> {
        let limit = self.limits.nesting.min(Limits::DEEPEST);
        if depth <= limit {
            return Ok(());
        }
        Err(TooDeeplyNested.because(format!("nested deeper than the limit of {limit} levels")))
    }
}
