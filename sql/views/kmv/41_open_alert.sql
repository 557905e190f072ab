-- One row for each rule under which a firm is not ok now, with the event that last made it worse
-- and the notes on that. A default is here only if it was mailed, and so was news.
CREATE OR REPLACE VIEW kmv.open_alert AS
SELECT s.firm_key, r.rule, e.date, e.severity, k.acknowledged_by, k.acknowledged_at, k.reason,
       coalesce(mailed.at > (SELECT max(silenced_at) FROM kmv.silence WHERE firm_key = s.firm_key),
                false) AS after_silence,
       mailed.first AS mailed_at
FROM kmv.watchlist_now s
CROSS JOIN (SELECT * FROM kmv.head LIMIT 1) h
CROSS JOIN LATERAL unnest(string_to_array(CASE WHEN s.status = 'defaulted' THEN 'default' ELSE
    concat_ws(', ', CASE WHEN s.severity <> 'ok' THEN '{{ severity_rule }}' END, s.other_alerts) END, ', '
)) r (rule)
CROSS JOIN LATERAL (
    SELECT date, severity FROM kmv.alert
    WHERE firm_key = s.firm_key AND rule = r.rule AND event IN ('entered', 'worsened')
      AND from_run <= h.run_id AND (to_run IS NULL OR to_run > h.run_id)
    ORDER BY date DESC LIMIT 1
) e
CROSS JOIN LATERAL (
    SELECT max(created_at) AS at, min(created_at) AS first FROM kmv.outbox_item JOIN kmv.outbox USING (mail_id)
    WHERE firm_key = s.firm_key AND rule = r.rule AND date >= e.date
) mailed
LEFT JOIN kmv.acknowledged k
    ON (k.firm_key, k.rule, k.date, k.severity) = (s.firm_key, r.rule, e.date, e.severity)
WHERE s.status <> 'defaulted' OR mailed.at IS NOT NULL;
