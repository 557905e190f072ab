-- The run that first published the newest scores up to a day. Where markets are scored by separate
-- runs, it is the last of those that go no further than that day.
WITH newest AS (
    SELECT s.*, max(s.date) OVER () AS last_day FROM kmv.firm_key k, LATERAL (
        SELECT date, from_run FROM kmv.score
        WHERE firm_key = k.firm_key AND date <= :day AND first
          AND from_run <= (SELECT run_id FROM kmv.head)
        ORDER BY date DESC LIMIT 1) s)
SELECT coalesce(max(run_id) FILTER (WHERE as_of <= :day), min(run_id))
FROM newest JOIN kmv.run ON run_id = from_run WHERE date = last_day
