SELECT run_id, kind, status, as_of, error,
       to_char(started_at AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI') AS started,
       CAST(counts ->> 'rows_read' AS bigint) AS rows_read,
       CAST(counts ->> 'rows_quarantined' AS bigint) AS quarantined,
       CAST(counts ->> 'scores_restated' AS bigint) AS restated
FROM kmv.run
WHERE :latest OR run_id <= :run_id AND (as_of <= :day OR NOT :backfilled)
ORDER BY run_id DESC LIMIT :limit
