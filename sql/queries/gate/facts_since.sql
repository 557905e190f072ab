-- Each firm's rows from `since` on, and those of a number of dates before it.
-- OFFSET 0 keeps the planner to one index range for each firm.
SELECT f.*
FROM unnest(CAST(:keys AS int[]), CAST(:since AS date[])) w (firm_key, since),
LATERAL (SELECT coalesce(min({day}), w.since) AS first FROM (
             SELECT DISTINCT {day} FROM kmv.{dataset}_versions()
             WHERE firm_key = w.firm_key AND {day} < w.since
             ORDER BY {day} DESC LIMIT :before) earlier) start,
LATERAL (SELECT {columns} FROM kmv.{dataset}_{which}()
         WHERE firm_key = w.firm_key AND {day} >= start.first OFFSET 0) f
