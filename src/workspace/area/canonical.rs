//! The one form that equal floors share.

use super::simplify::straightened;
use super::{Area, ROUNDING, Ring, edges, is_axis_aligned, lowest_vertex, metres, signed_area, snap_ring};
use crate::geometry::{Polygon, Region};
use crate::workspace::ReadError;
use crate::workspace::limits::Reading;

/// A slanted edge has been straightened twice and noded once, each time by `ROUNDING` at most.
const SLANT_MARGIN: f64 = 3.0 * ROUNDING + 50.0;
/// In square metres. Smaller specks of floor are what rounding leaves between obstacles.
const SMALLEST_PART: f64 = 1e-12;

impl Area {
    /// Straight runs become one edge, slanted edges move 5 µm into the free space, each ring starts at its lowest
    /// vertex, and holes and parts are sorted. The parts must not overlap.
    pub fn canonical(mut self, reading: &mut Reading) -> Result<Self, ReadError> {
        if !self.rings().flat_map(|ring| edges(ring)).all(|(a, b)| is_axis_aligned(a, b)) {
            self = self.straightened().offset(SLANT_MARGIN, true, reading)?;
        }
        self.parts.retain(|part| signed_area(&part[0]) > SMALLEST_PART);
        let order = |ring: &Ring| [ring[0], ring[1]].map(|vertex| (vertex.x, vertex.y));
        for part in &mut self.parts {
            for ring in part.iter_mut() {
                let lowest = lowest_vertex(ring);
                ring.rotate_left(lowest);
            }
            part[1..].sort_unstable_by_key(order);
        }
        self.parts.sort_unstable_by_key(|part| order(&part[0]));
        Ok(self)
    }

    pub fn of(region: &Region) -> Result<Self, ReadError> {
        let part = |polygon: &Polygon| polygon.rings().map(|ring| snap_ring(ring.iter().copied())).collect();
        Ok(Self { parts: region.polygons.iter().map(part).collect::<Result<_, _>>()? })
    }

    pub fn region(&self) -> Region {
        let polygon = |part: &Vec<Ring>| {
            let mut rings = part.iter().map(|ring| ring.iter().copied().map(metres).collect());
            Polygon { outer: rings.next().unwrap_or_default(), holes: rings.collect() }
        };
        Region { polygons: self.parts.iter().map(polygon).collect() }
    }

    /// Stored cache keys depend on these bytes.
    pub fn digest(&self) -> [u8; 32] {
        let mut bytes = Vec::new();
        for part in &self.parts {
            bytes.extend((part.len() as u64).to_le_bytes());
            for ring in part {
                bytes.extend((ring.len() as u64).to_le_bytes());
                for vertex in ring {
                    bytes.extend(vertex.x.to_le_bytes());
                    bytes.extend(vertex.y.to_le_bytes());
                }
            }
        }
        blake3::derive_key("triloop workspace 1", &bytes)
    }

    pub fn straightened(self) -> Self {
        Self { parts: self.parts.into_iter().map(|part| part.into_iter().map(straightened).collect()).collect() }
    }
}
