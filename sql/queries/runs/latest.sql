-- The newest run of each kind, duty and status, newest first.
SELECT * FROM (
    SELECT DISTINCT ON (kind, duty, status) run_id, kind,
           CASE WHEN from_date IS NOT NULL THEN 'backfill'
                WHEN kind IN ('nightly', 'manual', 'demo') THEN 'night'
                ELSE kind END AS duty,
           status, dag_run, started_at, finished_at, gave_way, error
    FROM kmv.run
    ORDER BY kind, duty, status, run_id DESC) r ORDER BY run_id DESC
