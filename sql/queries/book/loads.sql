-- A data set's loads up to a run's last, with the first day that was not published when each came.
-- A day that is still going on takes its own changes, though it is published.
SELECT l.load_id, l.run_id, origin, source, columns, first_day, last_day, returned_from,
       pin_reason IS NOT NULL AS pinned, pinned_from, r.edition = 1 AS older,
       coalesce((SELECT as_of + (as_of <> (loaded_at AT TIME ZONE 'UTC')::date)::integer
                 FROM kmv.run p WHERE status = 'published' AND p.load_id < l.load_id
                 ORDER BY p.run_id DESC LIMIT 1), :beginning) AS from_date,
       EXISTS (SELECT FROM kmv.retraction WHERE of_load IN (l.load_id, l.returned_from)
               AND load_id = ANY((SELECT kmv.retractions(:load_id))::integer[])) AS retracted
FROM kmv.load l JOIN kmv.run r USING (run_id)
WHERE dataset = :name AND l.load_id <= :load_id AND stored IS NOT NULL AND origin <> 'retraction'
ORDER BY l.load_id
