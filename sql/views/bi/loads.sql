CREATE OR REPLACE VIEW bi.loads AS
SELECT l.load_id, dataset, source, loaded_at, stored AS rows, received, quarantined, origin, run_id,
       started_by AS loaded_by,
       EXISTS (SELECT FROM kmv.pin WHERE load_id = l.load_id AND NOT lifted) AS pinned,
       (SELECT min(load_id) FROM kmv.retraction r WHERE of_load = l.load_id
          AND NOT EXISTS (SELECT FROM kmv.retraction WHERE of_load = r.load_id)) AS retracted_by_load
FROM kmv.load l JOIN kmv.run USING (run_id)
WHERE stored IS NOT NULL;

COMMENT ON VIEW bi.loads IS 'One row per load that has been through the quality gate, and one per retraction.';
COMMENT ON COLUMN bi.loads.load_id IS 'The load''s number, for `kmv retract --load`.';
COMMENT ON COLUMN bi.loads.dataset IS 'The data set, such as prices.';
COMMENT ON COLUMN bi.loads.source IS 'The file, vendor or query. For a retraction, what it took back.';
COMMENT ON COLUMN bi.loads.loaded_at IS 'When it was read.';
COMMENT ON COLUMN bi.loads.rows IS 'The rows that it stored, being new or different. For a retraction, the rows that it took back.';
COMMENT ON COLUMN bi.loads.received IS 'The rows that it brought.';
COMMENT ON COLUMN bi.loads.quarantined IS 'The rows that were held back.';
COMMENT ON COLUMN bi.loads.origin IS 'files, a vendor, a query, command, quarantine or retraction.';
COMMENT ON COLUMN bi.loads.run_id IS 'The run that read it. See bi.runs.';
COMMENT ON COLUMN bi.loads.loaded_by IS 'Who started that run.';
COMMENT ON COLUMN bi.loads.pinned IS 'True if it was loaded with --pin, until all its pins are lifted.';
COMMENT ON COLUMN bi.loads.retracted_by_load IS 'The retraction that has taken the whole load back, if one has.';
