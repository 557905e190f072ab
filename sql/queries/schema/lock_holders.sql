-- The other sessions that hold a table or a view of the warehouse, the oldest first.
SELECT DISTINCT l.pid, coalesce(usename, 'PostgreSQL itself') AS who, application_name, xact_start
FROM pg_locks l
JOIN pg_class c ON c.oid = relation
JOIN pg_namespace n ON n.oid = relnamespace
LEFT JOIN pg_stat_activity a ON a.pid = l.pid
WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database())
  AND nspname IN ('kmv', 'bi') AND relkind IN ('r', 'p', 'v') AND relname <> 'alembic_version'
  AND granted AND l.pid IS DISTINCT FROM pg_backend_pid()
ORDER BY xact_start, l.pid
