-- The date and the origin of each firm's newest price, and whether a gap after it is `known`.
SELECT k.firm_key, p.date, l.origin, g.firm_id IS NOT NULL AS known
FROM kmv.firm_key k
CROSS JOIN LATERAL (SELECT max(date) AS last FROM kmv.prices_versions() WHERE firm_key = k.firm_key) d
CROSS JOIN LATERAL (SELECT date, load_id FROM kmv.prices_in_force()
                    WHERE firm_key = k.firm_key AND date = d.last OFFSET 0) p
JOIN kmv.load l USING (load_id)
LEFT JOIN (SELECT DISTINCT firm_id FROM kmv.finding
           WHERE check_name = 'missing_days' AND until IS NULL AND resolved_by IS NULL) g
USING (firm_id)
