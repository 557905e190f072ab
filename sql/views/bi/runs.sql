CREATE OR REPLACE VIEW bi.runs AS
SELECT run_id, status, started_at, finished_at, counts::text AS counts, kind, dag_run, from_date,
       to_date, as_of, error, started_by
FROM kmv.run;

COMMENT ON VIEW bi.runs IS 'One row per run, failed ones too.';
COMMENT ON COLUMN bi.runs.run_id IS 'The run''s number.';
COMMENT ON COLUMN bi.runs.status IS 'running, published, failed, or loaded for a run that only stored facts.';
COMMENT ON COLUMN bi.runs.started_at IS 'When it was opened.';
COMMENT ON COLUMN bi.runs.finished_at IS 'When it was published or given up.';
COMMENT ON COLUMN bi.runs.counts IS 'What it did, as JSON: rows read, stored and quarantined, scores added and restated, and so on.';
COMMENT ON COLUMN bi.runs.kind IS 'nightly, statements or backfill from Airflow; any other from the command line.';
COMMENT ON COLUMN bi.runs.dag_run IS 'Airflow''s DAG id and run id.';
COMMENT ON COLUMN bi.runs.from_date IS 'The first day that was asked for, if any.';
COMMENT ON COLUMN bi.runs.to_date IS 'The last day that was asked for, if any.';
COMMENT ON COLUMN bi.runs.as_of IS 'The newest scored day, counting earlier runs.';
COMMENT ON COLUMN bi.runs.error IS 'Why it failed.';
COMMENT ON COLUMN bi.runs.started_by IS
    'The login name of whoever started it, the name given with --by, or the Airflow user who triggered it. airflow for a scheduled run.';
