-- End the sessions that hold a step's lock on the open run.
SELECT pg_terminate_backend(pid) FROM pg_locks
WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database())
  AND relation = CAST('kmv.run' AS regclass) AND mode = 'RowShareLock'
  AND pid <> pg_backend_pid()
