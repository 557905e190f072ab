-- For each firm, the last run before this one in which a vendor dealt with its request. The window
-- is shorter than outcomes are kept, so that a retry of this run gets the same rows.
SELECT DISTINCT ON (firm_id) firm_id, run_id, answer = 'denied' AS denied
FROM kmv.pull
WHERE vendor = :vendor AND run_id < :id AND firm_id IS NOT NULL AND answer <> 'none'
  AND pulled_at > (SELECT started_at - interval '80 days' FROM kmv.run WHERE run_id = :id)
ORDER BY firm_id, run_id DESC
