//! Creates the trees. Every value is a versioned, checksummed record, or a chunk of one.
//!
//! | tree     | key                                   | value                                         |
//! |----------|---------------------------------------|-----------------------------------------------|
//! | `jobs`   | job id                                | the job                                       |
//! | `floors` | job id, `/`, big-endian chunk index   | a chunk of the floor of a job that is to run  |
//! | `graphs` | graph id                              | the graph's measures                          |
//! | `parts`  | graph id, `/`, big-endian chunk index | a chunk of the graph                          |

pub fn apply(db: &sled::Db) -> sled::Result<()> {
    ["jobs", "floors", "graphs", "parts"].into_iter().try_for_each(|name| db.open_tree(name).map(drop))
}
