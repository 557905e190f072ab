-- Each firm's last DD of each week or month, by one probe of the index for each.
SELECT s.*
FROM unnest(CAST(:keys AS int[])) w (firm_key),
LATERAL (SELECT CAST(min(date) AS timestamp) AS first, CAST(max(date) AS timestamp) AS last
         FROM kmv.score WHERE firm_key = w.firm_key) span,
generate_series(date_trunc(:period, first), last, CAST(:step AS interval)) p (start),
LATERAL (SELECT {columns} FROM kmv.score
         WHERE {scores} AND dd IS NOT NULL AND date >= CAST(start AS date)
           AND date < CAST(start + CAST(:step AS interval) AS date)
         ORDER BY date DESC LIMIT 1) s
