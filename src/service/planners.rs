//! Decoded graphs with their planners, in a bounded cache in front of the store.

use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex};

use tokio::sync::Semaphore;

use super::metrics::Metrics;
use crate::graph::GraphId;
use crate::plan::{Mechanism, Planner};
use crate::store::{GraphInfo, Lru, Result, Store, StoreError};

/// A decoded graph with its indices takes about this many times the size of its record.
const GROWTH: u64 = 3;
const LOADING_LOCKS: usize = 16;
/// A graph that is being warmed stays in memory even once the cache has dropped it, so only so many are at once.
const MAX_WARMING: usize = 2;

pub struct Planners {
    store: Arc<dyn Store>,
    metrics: Arc<Metrics>,
    cache: Mutex<Lru<GraphId, Arc<Loaded>>>,
    /// Callers who want the same graph wait for one load. Each id has one of these locks.
    loading: [tokio::sync::Mutex<()>; LOADING_LOCKS],
    hasher: RandomState,
    warming: Arc<Semaphore>,
    switched_off: Vec<Mechanism>,
}

pub struct Loaded {
    pub info: GraphInfo,
    pub planner: Planner,
}

impl Planners {
    pub fn new(store: Arc<dyn Store>, metrics: Arc<Metrics>, budget: u64, switched_off: Vec<Mechanism>) -> Arc<Self> {
        let (cache, warming) = (Mutex::new(Lru::new(budget)), Arc::new(Semaphore::new(MAX_WARMING)));
        let (loading, hasher) = Default::default();
        Arc::new(Self { store, metrics, cache, loading, hasher, warming, switched_off })
    }

    pub async fn get(&self, id: GraphId) -> Result<Arc<Loaded>> {
        // Another replica may have deleted it.
        if self.store.lacks(id).await {
            self.forget(id);
            return Err(StoreError::NoGraph(id));
        }
        match self.cached(id) {
            Some(loaded) => {
                self.metrics.graph_found("memory");
                Ok(loaded)
            }
            None => self.load(id).await,
        }
    }

    /// Makes a graph ready for its first plan, in the background.
    pub fn prepare(self: &Arc<Self>, id: GraphId) {
        if self.cached(id).is_none() {
            let planners = self.clone();
            // A plan that needs the graph will meet any error again, and report it.
            tokio::spawn(async move { planners.load(id).await.map(drop) });
        }
    }

    pub fn forget(&self, id: GraphId) {
        self.edit(|cache| drop(cache.remove(&id)));
    }

    fn cached(&self, id: GraphId) -> Option<Arc<Loaded>> {
        self.cache.lock().unwrap().get(&id).cloned()
    }

    async fn load(&self, id: GraphId) -> Result<Arc<Loaded>> {
        let _loading = self.loading[self.hasher.hash_one(id) as usize % LOADING_LOCKS].lock().await;
        if let Some(loaded) = self.cached(id) {
            return Ok(loaded);
        }
        let (info, graph) = self.store.graph(id).await?;
        self.metrics.graph_found("store");
        let loaded = Arc::new(Loaded { info, planner: Planner::new(Arc::new(graph)).without(&self.switched_off) });
        let bytes = GROWTH * loaded.info.bytes + loaded.planner.bytes() as u64;
        self.edit(|cache| drop(cache.insert(id, loaded.clone(), bytes)));
        self.warm(loaded.clone());
        Ok(loaded)
    }

    /// Lays out the lanes in the background. Where that does not happen, the first plan does it.
    fn warm(&self, cold: Arc<Loaded>) {
        let Ok(turn) = self.warming.clone().try_acquire_owned() else { return };
        // A thread of its own, since the runtime would wait for a blocking task before the process could end.
        let _ = std::thread::Builder::new().name("warm".into()).spawn(move || {
            let _turn = turn;
            cold.planner.warm();
        });
    }

    fn edit(&self, change: impl FnOnce(&mut Lru<GraphId, Arc<Loaded>>)) {
        let mut cache = self.cache.lock().unwrap();
        change(&mut cache);
        self.metrics.memory_cache_bytes.set(cache.bytes() as i64);
    }
}
