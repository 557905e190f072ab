-- Findings that make a firm's scores suspect on each day from `date` to `until`, as published.
CREATE OR REPLACE VIEW kmv.doubt AS
WITH standing AS NOT MATERIALIZED (
    SELECT * FROM kmv.finding
    WHERE action = 'flagged' AND run_id <= (SELECT run_id FROM kmv.head)
      AND (resolved_by IS NULL OR resolved_by > (SELECT run_id FROM kmv.head))
)
SELECT firm_id, from_date AS date, coalesce(until, '9999-12-31') AS until, check_name, detail
FROM standing
WHERE from_date IS NOT NULL AND currency IS NULL

-- A vendor's doubtful share count, until the next count is known or this one is corrected.
UNION ALL
SELECT f.firm_id, s.own, coalesce(s.next - 1, '9999-12-31'), f.check_name, f.detail
FROM standing f
JOIN kmv.firm_key k USING (firm_id)
CROSS JOIN LATERAL (
    SELECT min(known) FILTER (WHERE period_end = f.date) AS own,
           min(known) FILTER (WHERE shares_outstanding > 0
                              AND (period_end > f.date OR l.run_id > f.run_id)) AS next
    FROM kmv.statements JOIN kmv.load l USING (load_id),
         coalesce(published_on, period_end + (
             SELECT CAST(profile ->> 'statement_lag_days' AS integer)
             FROM kmv.model JOIN kmv.champion USING (model_id))) known
    WHERE firm_key = k.firm_key AND period_end >= f.date
      AND load_id <= (SELECT load_id FROM kmv.head)
) s
WHERE f.check_name = 'share_count' AND s.own < coalesce(s.next, 'infinity')

-- A finding on a rate touches every firm of its currency.
UNION ALL
SELECT n.firm_id, f.from_date, coalesce(f.until, '9999-12-31'), f.check_name, f.detail
FROM standing f
JOIN kmv.firm_now n
  ON f.currency = CASE upper(n.currency) WHEN 'GBX' THEN 'GBP' WHEN 'ZAC' THEN 'ZAR'
                       WHEN 'ILA' THEN 'ILS' ELSE upper(n.currency) END
WHERE f.currency IS NOT NULL AND f.from_date <= coalesce(f.until, 'infinity');
