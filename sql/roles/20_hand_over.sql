-- Open this database to the roles, and give the warehouse, new or old, to kmv_owner.
CREATE SCHEMA IF NOT EXISTS kmv;
CREATE SCHEMA IF NOT EXISTS bi;

DO $$
DECLARE
    db text := current_database();
    object text;
BEGIN
    EXECUTE format('GRANT CONNECT, CREATE, TEMPORARY ON DATABASE %I TO kmv_owner', db);
    EXECUTE format('GRANT CONNECT, TEMPORARY ON DATABASE %I TO kmv_writer', db);
    EXECUTE format('GRANT CONNECT ON DATABASE %I TO kmv_reader, kmv_desk', db);
    EXECUTE format('ALTER ROLE kmv_reader IN DATABASE %I SET default_transaction_read_only = on', db);
    EXECUTE format('ALTER ROLE kmv_reader IN DATABASE %I SET search_path = bi', db);
    -- Compiling costs more than it saves on the views' index scans.
    EXECUTE format('ALTER ROLE kmv_reader IN DATABASE %I SET jit = off', db);

    -- What everybody may do, the reader may do. Before PostgreSQL 15 that includes `public`.
    EXECUTE format('REVOKE TEMPORARY ON DATABASE %I FROM PUBLIC', db);
    IF to_regnamespace('public') IS NOT NULL THEN
        REVOKE CREATE ON SCHEMA public FROM PUBLIC;
    END IF;

    -- Whatever somebody else has built in these schemas stays theirs. What is kmv_owner's already
    -- is left alone, as even that change would wait for every reader.
    FOR object IN
        WITH home AS (SELECT oid, nspname, nspowner FROM pg_namespace
                      WHERE nspname IN ('kmv', 'bi') AND nspowner <> 'kmv_owner'::regrole)
        SELECT name FROM (
            SELECT 1 AS turn, format('SCHEMA %I', nspname) AS name FROM home
            UNION ALL
            SELECT 2, format('%s %s', CASE relkind WHEN 'c' THEN 'TYPE' ELSE 'TABLE' END, c.oid::regclass)
            FROM pg_class c
            JOIN home ON (home.oid, nspowner) = (relnamespace, relowner)
            WHERE relkind IN ('r', 'p', 'v', 'm', 'c')
            UNION ALL
            SELECT 2, format('FUNCTION %s', p.oid::regprocedure) FROM pg_proc p
            JOIN home ON (home.oid, nspowner) = (pronamespace, proowner)
        ) objects ORDER BY turn
    LOOP
        EXECUTE format('ALTER %s OWNER TO kmv_owner', object);
    END LOOP;
END
$$;
