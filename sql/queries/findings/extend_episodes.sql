-- An episode in `found` that was known before its firm's `since` is stored already. Move its end.
WITH w AS (SELECT * FROM unnest(CAST(:keys AS text[]), CAST(:since AS date[])) w (firm_id, since)),
begun AS (
    DELETE FROM found f USING w WHERE f.firm_id = w.firm_id AND known_on < since
    RETURNING f.*, since
), new AS (
    SELECT DISTINCT ON (firm_id, check_name) * FROM begun WHERE coalesce(until, since) >= since - 1
    ORDER BY firm_id, check_name, known_on DESC
), old AS (
    SELECT DISTINCT ON (firm_id, check_name) f.* FROM kmv.finding f JOIN w USING (firm_id)
    WHERE known_on < since AND coalesce(until, since) >= since - 1 AND resolved_by IS NULL
    ORDER BY firm_id, check_name, known_on DESC
)
UPDATE kmv.finding f SET until = new.until
FROM old JOIN new USING (firm_id, check_name)
WHERE f.finding_id = old.finding_id AND f.until IS DISTINCT FROM new.until
