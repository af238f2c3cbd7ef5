//! A replica's copies of the database's graphs, on its own disk. Any of them can be lost. All of it blocks.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::geometry::Metres;
use crate::graph::{Graph, GraphId};
use crate::store::disk::{Disk, Manifest};
use crate::store::{Faults, GraphInfo, Lru, Result, SealedGraph};

pub struct Cache {
    disk: Disk,
    /// Held while the disk is read or written, so that the two agree.
    index: Mutex<Lru<GraphId, GraphInfo>>,
    pub began_empty: bool,
}

impl Cache {
    pub fn open(folder: &Path, budget: u64) -> Result<Self> {
        let ((disk, mut contents), mut index) = (Disk::open(folder)?, Lru::new(budget));
        for id in contents.lost {
            contents.graphs.remove(&id);
            disk.remove_graph(id, &[])?;
        }
        let mut infos: Vec<_> = contents.graphs.into_values().collect();
        infos.sort_by_key(|info| info.created);
        let began_empty = infos.is_empty();
        for info in infos {
            let (id, bytes) = (info.id, info.bytes);
            index.insert(id, info, bytes).into_iter().try_for_each(|dropped| disk.remove_graph(dropped, &[]))?;
        }
        Ok(Self { disk, index: Mutex::new(index), began_empty })
    }

    /// A copy that cannot be read is dropped.
    pub fn get(&self, id: GraphId) -> Option<(GraphInfo, Graph)> {
        let mut index = self.index();
        let (info, parts) = (index.get(&id)?.clone(), self.disk.parts(id));
        if parts == Ok(None) {
            let _logged = self.disk.set_parts_aside(id);
        }
        drop(index);
        let graph = parts.and_then(|parts| SealedGraph { info, parts: parts.unwrap_or_default() }.unseal());
        if let Err(error) = &graph {
            tracing::warn!(graph_id = %id, %error, "dropping a cached graph that cannot be read");
            self.remove(id);
        }
        graph.ok()
    }

    pub fn put(&self, graph: &SealedGraph) {
        let (mut index, info) = (self.index(), &graph.info);
        let dropped = index.insert(info.id, info.clone(), info.bytes);
        let manifest = Manifest { info: info.clone(), jobs: Vec::new() };
        let written = (dropped.into_iter().try_for_each(|id| self.disk.remove_graph(id, &[])))
            .and_then(|()| self.disk.put_graph(&manifest, Some(&graph.parts)));
        if let Err(error) = written {
            tracing::warn!(graph_id = %info.id, %error, "a graph could not be cached on disk");
            index.remove(&info.id);
        }
    }

    /// Keeps what the database says, or where that has no answer returns what it said last.
    pub fn clearance(&self, id: GraphId, answer: Result<Metres>) -> Result<Metres> {
        let mut index = self.index();
        let copy = self.disk.clearance(id).ok().flatten();
        let Ok(clearance) = answer else { return copy.map_or(answer, Ok) };
        if copy != Some(clearance) && index.get(&id).is_some() {
            let _logged = self.disk.put_clearance(id, clearance);
        }
        Ok(clearance)
    }

    pub fn has(&self, id: GraphId) -> bool {
        self.index().get(&id).is_some()
    }

    pub fn remove(&self, id: GraphId) {
        let mut index = self.index();
        if index.remove(&id).is_some()
            && let Err(error) = self.disk.remove_graph(id, &[])
        {
            tracing::warn!(graph_id = %id, %error, "a cached graph could not be removed");
        }
    }

    pub fn flush(&self) -> Result<()> {
        self.disk.check()
    }

    pub fn faults(&self) -> Faults {
        self.disk.faults()
    }

    fn index(&self) -> MutexGuard<'_, Lru<GraphId, GraphInfo>> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
