UPDATE kmv.finding f SET resolved_by = :id
FROM unnest(CAST(:keys AS text[]), CAST(:since AS date[])) w (firm_id, since)
WHERE f.firm_id = w.firm_id AND known_on >= since AND check_name = ANY(:checks)
  AND resolved_by IS NULL
