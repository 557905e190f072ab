-- The open run, if there is one. It is dead if its process or its DAG's heartbeat has stopped.
SELECT run_id, dag_run, started_at,
       CASE WHEN dag_run IS NULL THEN pg_try_advisory_xact_lock(:key, run_id)
            ELSE beat_at < now() - :limit END AS dead
FROM kmv.run JOIN kmv.pulse USING (run_id) WHERE status = 'running'
