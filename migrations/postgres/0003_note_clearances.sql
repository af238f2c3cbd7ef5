-- The largest clearance with which a graph has been embedded, in metres. The graph itself knows only the sum.

ALTER TABLE triloop_graphs ADD COLUMN IF NOT EXISTS clearance double precision NOT NULL DEFAULT 0;
