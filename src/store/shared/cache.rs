//! A replica's copies of the database's graphs, on its own disk. Any of them can be lost. All of it blocks.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::graph::{Graph, GraphId};
use crate::store::disk::Disk;
use crate::store::{GraphInfo, Lru, Result, SealedGraph};

pub struct Cache {
    disk: Disk,
    /// Held while the disk is read or written, so that the two agree.
    index: Mutex<Lru<GraphId, GraphInfo>>,
    pub began_empty: bool,
}

impl Cache {
    pub fn open(folder: &Path, budget: u64) -> Result<Self> {
        let (disk, mut index) = (Disk::open(folder)?, Lru::new(budget));
        let mut infos: Vec<GraphInfo> = disk.graphs.records()?;
        infos.sort_by_key(|info| info.created);
        let began_empty = infos.is_empty();
        for info in infos {
            let (id, bytes) = (info.id, info.bytes);
            index.insert(id, info, bytes).into_iter().try_for_each(|dropped| disk.graphs.remove(dropped))?;
        }
        Ok(Self { disk, index: Mutex::new(index), began_empty })
    }

    /// A copy that cannot be read is dropped.
    pub fn get(&self, id: GraphId) -> Option<(GraphInfo, Graph)> {
        let mut index = self.index();
        let (info, parts) = (index.get(&id)?.clone(), self.disk.graphs.body(id));
        drop(index);
        let graph = parts.and_then(|parts| SealedGraph { info, parts }.unseal());
        if let Err(error) = &graph {
            tracing::warn!(graph_id = %id, %error, "dropping a cached graph that cannot be read");
            self.remove(id);
        }
        graph.ok()
    }

    pub fn put(&self, graph: &SealedGraph) {
        let (mut index, info) = (self.index(), &graph.info);
        let dropped = index.insert(info.id, info.clone(), info.bytes);
        let written = (dropped.into_iter().try_for_each(|id| self.disk.graphs.remove(id)))
            .and_then(|()| self.disk.graphs.put_body(info.id, &graph.parts))
            .and_then(|()| self.disk.graphs.put_record(info.id, info))
            .and_then(|()| self.flush());
        if let Err(error) = written {
            tracing::warn!(graph_id = %info.id, %error, "a graph could not be cached on disk");
            index.remove(&info.id);
        }
    }

    pub fn remove(&self, id: GraphId) {
        let mut index = self.index();
        if index.remove(&id).is_some()
            && let Err(error) = self.disk.graphs.remove(id)
        {
            tracing::warn!(graph_id = %id, %error, "a cached graph could not be removed");
        }
    }

    pub fn flush(&self) -> Result<()> {
        self.disk.sync()
    }

    fn index(&self) -> MutexGuard<'_, Lru<GraphId, GraphInfo>> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
