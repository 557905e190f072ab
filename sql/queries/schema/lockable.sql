-- The warehouse's own views and tables, as a list for LOCK. Views come first, as for a reader.
-- Every command reads the revision, even one that then waits for this upgrade.
SELECT string_agg(format('%I.%I', nspname, relname), ', ' ORDER BY nspname, relkind DESC, relname)
FROM pg_class JOIN pg_namespace n ON (n.oid, nspowner) = (relnamespace, relowner)
WHERE nspname IN ('kmv', 'bi') AND relkind IN ('r', 'p', 'v') AND relname <> 'alembic_version'
