//! Indices into a graph's lists.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A slot. Cell `c` holds slots `3c`, `3c + 1` and `3c + 2`, anticlockwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SlotId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct CellId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ExchangeId(pub u32);

/// A connected component. Component 0 is the largest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ComponentId(pub u32);

macro_rules! index {
    ($($id:ty),*) => {$(
        impl $id {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl fmt::Display for $id {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}
index!(SlotId, CellId, LinkId, ExchangeId, ComponentId);

impl SlotId {
    pub fn cell(self) -> CellId {
        CellId(self.0 / 3)
    }

    /// The next slot of the same cell, anticlockwise.
    pub fn next(self) -> Self {
        Self(self.0 - self.0 % 3 + (self.0 + 1) % 3)
    }

    pub fn previous(self) -> Self {
        self.next().next()
    }
}

impl CellId {
    pub fn slots(self) -> [SlotId; 3] {
        [0, 1, 2].map(|k| SlotId(3 * self.0 + k))
    }
}
