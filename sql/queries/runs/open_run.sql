-- The open run, if there is one, and its signs of life. The lock is looked up and not tried,
-- or two who ask at once would take each other for the run. A standby does not show it.
SELECT run_id, dag_run, started_at, beat_at, retry_at,
       dag_run IS NOT NULL AND tasks = 0 AS between_tasks,
       dag_run IS NULL AND NOT pg_is_in_recovery() AND NOT EXISTS (
           SELECT FROM pg_locks
           WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database())
             AND (locktype, classid, objid, objsubid) = ('advisory', :key, run_id, 2)
       ) AS process_gone
FROM kmv.run JOIN kmv.pulse USING (run_id) WHERE status = 'running'
