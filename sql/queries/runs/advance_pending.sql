UPDATE kmv.pending p SET from_date = CAST(:through AS date) + 1
FROM kmv.work w
WHERE w.run_id = :id AND w.firm_key = p.firm_key AND p.from_date BETWEEN w.since AND :through;

DELETE FROM kmv.pending p WHERE from_date > coalesce(
    (SELECT max(date) FROM kmv.prices_versions() WHERE firm_key = p.firm_key), '-infinity')
  -- A statement may give an EDF on a day with no price.
  AND from_date > (SELECT as_of FROM kmv.run WHERE run_id = :id)
  -- The score of a retracted price must still be closed.
  AND NOT EXISTS (SELECT FROM kmv.score
                  WHERE firm_key = p.firm_key AND date >= p.from_date AND to_run IS NULL);

DELETE FROM kmv.pending_policy
