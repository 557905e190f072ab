-- The writer cannot delete facts. This deletes them for it, but only a simulated market's.
CREATE OR REPLACE FUNCTION kmv.clear_demo() RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    t record;
BEGIN
    IF EXISTS (SELECT FROM kmv.firms LEFT JOIN kmv.load USING (load_id)
               LEFT JOIN kmv.run USING (run_id) WHERE coalesce(kind, '') NOT IN ('demo', 'retract')) THEN
        RAISE 'the warehouse holds firms that are not the demo''s, so it cannot be cleared';
    END IF;
    UPDATE kmv.head SET run_id = 0, load_id = 0, as_of = NULL;
    FOR t IN
        SELECT oid::regclass AS name,
               EXISTS (SELECT FROM pg_attribute WHERE (attrelid, attname) = (c.oid, 'load_id')) AS has_loads
        FROM pg_class c
        WHERE relnamespace = 'kmv'::regnamespace AND relkind = 'r'
          AND relname NOT IN ('alembic_version', 'head', 'status_name', 'desk_user', 'desk_secret')
    LOOP
        -- Load 0 holds the rows that come with the schema.
        EXECUTE format('DELETE FROM %s WHERE %s', t.name,
                       CASE WHEN t.has_loads THEN 'load_id IS DISTINCT FROM 0' ELSE 'true' END);
    END LOOP;
    DELETE FROM kmv.desk_user WHERE simulated;
    DELETE FROM kmv.desk_secret WHERE email NOT IN (SELECT email FROM kmv.desk_user);
END
$$;
REVOKE ALL ON FUNCTION kmv.clear_demo FROM PUBLIC;
