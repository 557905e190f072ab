-- Reopen the findings in `found` that had been resolved, and add those that are new.
UPDATE kmv.finding f
SET resolved_by = NULL, from_date = n.from_date, until = n.until, known_on = n.known_on
FROM found n WHERE f.fingerprint = n.fingerprint AND f.resolved_by IS NOT NULL;

-- A held row belongs to the last load that gave it.
UPDATE kmv.finding f SET load_id = n.load_id
FROM found n WHERE f.fingerprint = n.fingerprint AND f.cells IS NOT NULL AND f.load_id < n.load_id;

INSERT INTO kmv.finding (run_id, fingerprint, {columns})
SELECT :id, fingerprint, {columns} FROM found n
WHERE NOT EXISTS (SELECT FROM kmv.finding WHERE fingerprint = n.fingerprint)
-- A full order, or two shards with the same findings could wait for each other.
ORDER BY source, "row", firm_id, date, fingerprint
ON CONFLICT (fingerprint) DO NOTHING
