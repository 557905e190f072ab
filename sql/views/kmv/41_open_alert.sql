-- One row for each rule under which a firm is not ok now, with the event that last made it worse.
CREATE OR REPLACE VIEW kmv.open_alert AS
SELECT s.firm_key, r.rule, e.date, e.severity, k.acknowledged_by, k.acknowledged_at, k.reason
FROM kmv.watchlist_now s
CROSS JOIN (SELECT * FROM kmv.head LIMIT 1) h
CROSS JOIN LATERAL unnest(string_to_array(
    concat_ws(', ', CASE WHEN s.severity <> 'ok' THEN '{{ severity_rule }}' END, s.other_alerts), ', '
)) r (rule)
CROSS JOIN LATERAL (
    SELECT date, severity FROM kmv.alert
    WHERE firm_key = s.firm_key AND rule = r.rule AND event IN ('entered', 'worsened')
      AND from_run <= h.run_id AND (to_run IS NULL OR to_run > h.run_id)
    ORDER BY date DESC LIMIT 1
) e
LEFT JOIN kmv.acknowledgement k
       ON (k.firm_key, k.rule, k.date, k.severity) = (s.firm_key, r.rule, e.date, e.severity);
