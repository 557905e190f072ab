-- What was set aside for firms that have been added since, unless its load stands retracted.
SELECT s.dataset, s.load_id, l.source, s.firm_id
FROM kmv.firm_key k
JOIN kmv.set_aside s USING (firm_id)
JOIN kmv.load l USING (load_id)
WHERE k.firm_key IN (SELECT firm_key FROM kmv.firms_versions())
  AND NOT EXISTS (SELECT FROM kmv.retraction r WHERE r.of_load = s.load_id
                  AND NOT EXISTS (SELECT FROM kmv.retraction WHERE of_load = r.load_id))
ORDER BY s.load_id, s.firm_id
