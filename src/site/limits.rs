//! How large a site may be.

pub const TYPES: usize = 256;
pub const LEVELS: usize = 256;
pub const ZONES: usize = 20_000;
pub const LIFTS: usize = 1000;
pub const STATIONS: usize = 250_000;
/// Of all stations together: how often one names a group.
pub const MEMBERSHIPS: usize = 1_000_000;
/// Of all zones and cabins together.
pub const CORNERS: usize = 500_000;
pub const NAME_BYTES: usize = 256;
/// Of the names of all doors and lifts together. One move may acquire and release them all, and must fit in a reply.
pub const RESOURCE_NAME_BYTES: usize = 200_000;
