//! Indices into a site's lists.

use serde::{Deserialize, Serialize};

macro_rules! ids {
    ($($(#[$doc:meta])* $id:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $id(pub u32);

        impl $id {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids!(
    /// The default is the first level.
    LevelId,
    /// The default, 0, is that of robots which name no type. The named ones follow.
    TypeId,
    ZoneId,
    LiftId,
    StationId,
    GroupId
);
