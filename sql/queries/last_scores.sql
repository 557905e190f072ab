-- Each firm's last score on or before its own day, with the inputs.
SELECT w.firm_key, s.date, n.name AS status, dd, pd, asset_value, asset_vol, equity_value,
       equity_vol, default_point, total_liabilities, rate, growth, period_end,
       total_liabilities / nullif(total_liabilities + equity_value, 0) AS leverage
FROM unnest(CAST(:keys AS int[]), CAST(:since AS date[])) w (firm_key, day),
LATERAL (SELECT * FROM kmv.score
         WHERE firm_key = w.firm_key AND date <= w.day AND model_id = :model_id AND {visible}
         ORDER BY date DESC LIMIT 1) s
JOIN kmv.status_name n USING (status)
