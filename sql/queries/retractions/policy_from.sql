-- Each firm's alert levels are worked out again from the first day on which a load could set them.
INSERT INTO kmv.pending_policy AS p
SELECT firm_key, coalesce((SELECT as_of + 1 FROM kmv.run r
                           WHERE status = 'published' AND r.load_id < w.load_id
                           ORDER BY run_id DESC LIMIT 1), :beginning)
FROM unnest(CAST(:keys AS int[]), CAST(:loads AS int[])) w (firm_key, load_id)
ON CONFLICT (firm_key) DO UPDATE SET from_date = least(p.from_date, excluded.from_date)
