-- A digest of all that an upgrade sets. It reads only the catalog, so it locks none of it.
-- What others have built in these schemas, and grants to other roles, are left out.
WITH home AS (SELECT oid, nspname, nspowner, nspacl FROM pg_namespace WHERE nspname IN ('kmv', 'bi')),
relation AS (
    SELECT c.oid, nspname || '.' || relname AS name, relacl
    FROM pg_class c JOIN home ON (home.oid, nspowner) = (relnamespace, relowner)
    WHERE relkind IN ('r', 'p', 'v', 'm', 'S')),
part (name, definition, grants) AS (
    SELECT CAST(nspname AS text), CAST(pg_get_userbyid(nspowner) AS text), nspacl FROM home
    UNION ALL
    SELECT name, CAST(ev_action AS text), relacl
    FROM relation LEFT JOIN pg_rewrite ON ev_class = relation.oid
    UNION ALL
    SELECT name || '.' || attname, col_description(attrelid, attnum), attacl
    FROM relation JOIN pg_attribute ON attrelid = relation.oid AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT nspname || '.' || proname, concat(proargtypes, prosecdef, proconfig, prosrc), proacl
    FROM pg_proc JOIN home ON (home.oid, nspowner) = (pronamespace, proowner)),
line AS (
    SELECT concat_ws(' ', name, definition, (
        SELECT string_agg(grantee || privilege_type, ' ' ORDER BY grantee, privilege_type)
        FROM aclexplode(grants)
        WHERE grantee = 0 OR pg_get_userbyid(grantee) IN ('kmv_writer', 'kmv_reader', 'kmv_desk'))) AS line
    FROM part
    -- This role may be made after the schema, and must then get its grants.
    UNION ALL SELECT CAST(to_regrole('kmv_desk') AS text))
SELECT encode(sha256(convert_to(string_agg(line, ';' ORDER BY line COLLATE "C"), 'UTF8')), 'hex')
FROM line
