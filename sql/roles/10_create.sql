-- The roles. They belong to the server, so another warehouse may have made them already.
DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY['kmv_owner', 'kmv_writer', 'kmv_reader', 'kmv_desk'] LOOP
        IF to_regrole(name) IS NULL THEN
            EXECUTE format('CREATE ROLE %I LOGIN', name);
        END IF;
    END LOOP;
    -- So that `kmv query` can step down to the reader without a second password.
    IF NOT pg_has_role('kmv_writer', 'kmv_reader', 'MEMBER') THEN
        GRANT kmv_reader TO kmv_writer;
    END IF;
    -- So that an upgrade can say since when a reader is in its way. It works without that too.
    IF NOT pg_has_role('kmv_owner', 'kmv_reader', 'MEMBER') THEN
        BEGIN
            GRANT kmv_reader TO kmv_owner;
        EXCEPTION WHEN insufficient_privilege THEN NULL;
        END;
    END IF;
    -- An administrator who is no superuser can only give objects to a role that it may become.
    IF NOT pg_has_role('kmv_owner', 'USAGE') THEN
        GRANT kmv_owner TO CURRENT_USER;
    END IF;
END
$$;
