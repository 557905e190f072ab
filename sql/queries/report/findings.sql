-- The latest report has every finding, those of failed runs too. A dated one has what was known.
SELECT f.*, CASE WHEN released_at IS NOT NULL AND :latest THEN 'released'
                 WHEN resolved_by <= :run_id THEN 'resolved'
                 WHEN finding_id IN (SELECT finding_id FROM kmv.confirmed(kmv.replaced_at(:run_id)))
                     THEN 'confirmed'
                 ELSE action END AS state
FROM (SELECT * FROM kmv.finding WHERE :latest
      UNION ALL
      SELECT * FROM kmv.findings_known(:run_id, :day)
      WHERE NOT :latest AND coalesce(date <= :day, true)) f
