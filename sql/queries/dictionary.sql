-- Each column of each bi view, with its type and the comments on both.
SELECT relname, obj_description(c.oid, 'pg_class'),
       attname, format_type(atttypid, NULL), col_description(c.oid, attnum)
FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
WHERE relnamespace = CAST('bi' AS regnamespace) AND relkind = 'v'
ORDER BY relname, attnum
