//! Decoded graphs and checked sites with their planners, in a bounded cache in front of the store.

use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex};

use futures_util::future::{join_all, try_join_all};
use tokio::sync::Semaphore;

use super::metrics::Metrics;
use super::proto;
use crate::geometry::{Metres, Radius};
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
    cache: Mutex<Lru<Key, Arc<Loaded>>>,
    /// Callers who want the same graph or site wait for one load. Each key has one of these locks.
    loading: [tokio::sync::Mutex<()>; LOADING_LOCKS],
    hasher: RandomState,
    warming: Arc<Semaphore>,
    switched_off: Vec<Mechanism>,
}

pub struct Loaded {
    /// Of the first level's graph.
    pub info: GraphInfo,
    pub planner: Planner,
    /// A bare graph has none.
    pub siting: Option<Siting>,
}

/// What a planner for a site or for robot types was made from.
pub struct Siting {
    /// Of the site.
    pub hash: blake3::Hash,
    /// By level.
    pub graphs: Vec<GraphId>,
    pub levels: Vec<proto::Level>,
    /// Of the named types, with the clearance.
    pub radii: Vec<Radius>,
    /// Without named types, it is not looked up.
    pub clearance: Option<Metres>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Graph(GraphId),
    Site(blake3::Hash),
}

impl Loaded {
    /// What the first level's graph takes, without its roadmaps.
    pub fn graph_bytes(&self) -> u64 {
        GROWTH * self.info.bytes
    }

    pub fn radii(&self) -> &[Radius] {
        self.siting.as_ref().map_or(&[], |siting| &siting.radii)
    }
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
        match self.cached(Key::Graph(id)) {
            Some(loaded) => {
                self.metrics.graph_found("memory");
                Ok(loaded)
            }
            None => self.load(id).await,
        }
    }

    /// The site that was loaded under this key, if it is still in the cache and its graphs' clearance is the same.
    pub async fn known_site(&self, key: blake3::Hash) -> Result<Option<Arc<Loaded>>> {
        let Some(loaded) = self.cached(Key::Site(key)) else { return Ok(None) };
        let Some(Siting { graphs, clearance, .. }) = &loaded.siting else { return Ok(None) };
        let are_gone = join_all(graphs.iter().map(|&id| self.store.lacks(id))).await;
        if are_gone.contains(&true) || clearance.is_some() && *clearance != Some(self.clearance(graphs).await?) {
            self.edit(|cache| drop(cache.remove(&Key::Site(key))));
            return Ok(None);
        }
        self.metrics.graph_found("memory");
        Ok(Some(loaded))
    }

    /// The largest of the graphs'.
    pub async fn clearance(&self, graphs: &[GraphId]) -> Result<Metres> {
        let clearances = try_join_all(graphs.iter().map(|&id| self.store.clearance(id))).await?;
        Ok(Metres(clearances.into_iter().map(|clearance| clearance.0).fold(0.0, f64::max)))
    }

    /// `build` must not load a graph. `bytes` is what the site and its graphs take without roadmaps.
    pub async fn load_site<E>(
        &self,
        key: blake3::Hash,
        bytes: u64,
        build: impl Future<Output = Result<Loaded, E>>,
    ) -> Result<Arc<Loaded>, E> {
        let _loading = self.turn_to_load(Key::Site(key)).await;
        match self.cached(Key::Site(key)) {
            Some(loaded) => Ok(loaded),
            None => Ok(self.keep(Key::Site(key), build.await?, bytes)),
        }
    }

    /// Makes a graph ready for its first plan, in the background.
    pub fn prepare(self: &Arc<Self>, id: GraphId) {
        if self.cached(Key::Graph(id)).is_none() {
            let planners = self.clone();
            // A plan that needs the graph will meet any error again, and report it.
            tokio::spawn(async move { planners.load(id).await.map(drop) });
        }
    }

    pub fn forget(&self, id: GraphId) {
        self.edit(|cache| drop(cache.remove(&Key::Graph(id))));
    }

    fn cached(&self, key: Key) -> Option<Arc<Loaded>> {
        self.cache.lock().unwrap().get(&key).cloned()
    }

    async fn load(&self, id: GraphId) -> Result<Arc<Loaded>> {
        let _loading = self.turn_to_load(Key::Graph(id)).await;
        if let Some(loaded) = self.cached(Key::Graph(id)) {
            return Ok(loaded);
        }
        let (info, graph) = self.store.graph(id).await?;
        self.metrics.graph_found("store");
        let loaded = Loaded { info, planner: Planner::new(Arc::new(graph)), siting: None };
        let bytes = loaded.graph_bytes();
        let loaded = self.keep(Key::Graph(id), loaded, bytes);
        self.warm(loaded.clone());
        Ok(loaded)
    }

    async fn turn_to_load(&self, key: Key) -> tokio::sync::MutexGuard<'_, ()> {
        self.loading[self.hasher.hash_one(key) as usize % LOADING_LOCKS].lock().await
    }

    fn keep(&self, key: Key, loaded: Loaded, bytes: u64) -> Arc<Loaded> {
        let loaded = Arc::new(Loaded { planner: loaded.planner.without(&self.switched_off), ..loaded });
        let bytes = bytes.saturating_add(loaded.planner.bytes(loaded.radii()) as u64);
        self.edit(|cache| drop(cache.insert(key, loaded.clone(), bytes)));
        loaded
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

    fn edit(&self, change: impl FnOnce(&mut Lru<Key, Arc<Loaded>>)) {
        let mut cache = self.cache.lock().unwrap();
        change(&mut cache);
        self.metrics.memory_cache_bytes.set(cache.bytes() as i64);
    }
}
