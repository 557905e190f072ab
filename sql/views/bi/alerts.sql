CREATE OR REPLACE VIEW bi.alerts AS
WITH mailed AS (
    SELECT firm_key, rule, date, severity,
           CASE WHEN bool_or(r.mail_id IS NOT NULL) THEN 'refused'
                WHEN bool_or(sent_at IS NULL AND dismissed_at IS NULL) THEN 'waiting'
                WHEN bool_or(sent_at IS NULL) THEN 'dismissed'
                WHEN bool_and(sent_to LIKE '%.eml') THEN 'written'
                ELSE 'sent' END AS delivery
    FROM kmv.outbox_item JOIN kmv.outbox USING (mail_id)
    LEFT JOIN (SELECT mail_id FROM kmv.outbox_recipient WHERE state = 'refused') r USING (mail_id)
    GROUP BY firm_key, rule, date, severity
), silenced AS (
    SELECT DISTINCT firm_key, rule, date, severity, 'silenced' AS delivery FROM kmv.silenced_item
)
SELECT firm_id, date, rule, event, severity, dd, threshold,
       coalesce(m.delivery, z.delivery, 'not_mailed') AS delivery, previous AS previous_severity,
       from_run AS run_id, acknowledged_by, acknowledged_at, reason AS acknowledgement, edf_threshold
FROM kmv.alert a
JOIN kmv.head h ON a.from_run <= h.run_id AND (a.to_run IS NULL OR a.to_run > h.run_id)
JOIN kmv.firm_key USING (firm_key)
LEFT JOIN mailed m USING (firm_key, rule, date, severity)
LEFT JOIN silenced z USING (firm_key, rule, date, severity)
LEFT JOIN kmv.acknowledged USING (firm_key, rule, date, severity)
WHERE event <> '{{ held }}';

COMMENT ON VIEW bi.alerts IS 'One row per event: a day on which a firm''s severity under a rule changed.';
COMMENT ON COLUMN bi.alerts.date IS 'The day of the event.';
COMMENT ON COLUMN bi.alerts.rule IS 'The rule that raised it: threshold, monthly_fall, yearly_fall, price_fall, lost_score, default, limit, parent or guarantor.';
COMMENT ON COLUMN bi.alerts.event IS
    'entered, worsened, eased or recovered. An end that is no recovery is level_moved, lapsed (a price_fall, or a cause that still holds) or cured (a default).';
COMMENT ON COLUMN bi.alerts.severity IS 'The severity after the event: ok, watch, warning or critical.';
COMMENT ON COLUMN bi.alerts.threshold IS 'The level of DD that was crossed, if one was. For an unlisted firm, the same as edf_threshold.';
COMMENT ON COLUMN bi.alerts.edf_threshold IS 'The level of EDF that was crossed, if one was.';
COMMENT ON COLUMN bi.alerts.delivery IS
    'sent, written (only to a file, as there was no mail server), waiting (for any recipient), refused (for any recipient, by the mail server), dismissed (given up by the operator), silenced, or not_mailed (not urgent, or found by a backfill or a new EDF model).';
COMMENT ON COLUMN bi.alerts.previous_severity IS 'The severity before the event.';
COMMENT ON COLUMN bi.alerts.acknowledged_by IS 'Who acknowledged the event, if anyone has.';
COMMENT ON COLUMN bi.alerts.acknowledged_at IS 'When they did.';
COMMENT ON COLUMN bi.alerts.acknowledgement IS 'The reason that they gave, and any later notes, each on a line of its own.';
