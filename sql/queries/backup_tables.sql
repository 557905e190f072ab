-- Each table of the schema kmv, with its columns in order.
SELECT relname, array_agg(CAST(attname AS text) ORDER BY attnum)
FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
WHERE relnamespace = CAST('kmv' AS regnamespace) AND relkind IN ('r', 'p')
  AND NOT relispartition AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
GROUP BY relname ORDER BY relname
