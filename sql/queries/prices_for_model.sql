-- Each firm's prices up to a day, from the last one that lies a whole window before its `since`.
-- OFFSET 0 keeps the planner to one index range for each firm.
SELECT p.*
FROM unnest(CAST(:keys AS int[]), CAST(:since AS date[])) w (firm_key, since),
LATERAL (SELECT coalesce(max(date), '-infinity') AS first FROM kmv.prices_versions(:load_id)
         WHERE firm_key = w.firm_key AND date <= w.since - :lookback) start,
LATERAL (SELECT firm_key, date, close, shares_outstanding, market_cap, volume, currency, load_id
         FROM kmv.prices_in_force(:load_id)
         WHERE firm_key = w.firm_key AND date BETWEEN start.first AND :through OFFSET 0) p
