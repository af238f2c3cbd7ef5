-- Each `record`, `floor` and `parts` is a versioned, checksummed record. The other columns repeat what queries need.
-- The queue lives in the schema triloop_queue, which graphile_worker migrates.

CREATE TABLE triloop_graphs (
    id text COLLATE "C" PRIMARY KEY,
    size_bytes bigint NOT NULL,
    record bytea NOT NULL,
    parts bytea NOT NULL
);

CREATE TABLE triloop_jobs (
    -- A version 7 UUID, so ids sort by age.
    id text COLLATE "C" PRIMARY KEY,
    cache_key bytea NOT NULL,
    state text NOT NULL CHECK (state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    graph_id text COLLATE "C" REFERENCES triloop_graphs ON DELETE CASCADE,
    record bytea NOT NULL,
    -- What to embed. It is dropped when the job ends.
    floor bytea,
    ended_at timestamptz,
    CHECK ((state = 'succeeded') = (graph_id IS NOT NULL))
);

-- Equal requests share one job, and a job that succeeded is the cache's entry for its graph.
CREATE UNIQUE INDEX triloop_jobs_by_key ON triloop_jobs (cache_key) WHERE state IN ('queued', 'running', 'succeeded');
CREATE INDEX triloop_jobs_by_state ON triloop_jobs (state, id);
CREATE INDEX triloop_jobs_by_graph ON triloop_jobs (graph_id);
