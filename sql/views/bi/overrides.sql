CREATE OR REPLACE VIEW bi.overrides AS
SELECT override_id, firm_id, grade, until,
       CASE WHEN w.decision IS NOT NULL THEN 'withdrawn'
            WHEN d.decision = 'rejected' THEN d.decision
            WHEN until < (SELECT as_of FROM kmv.head) THEN 'expired'
            WHEN d.decision IS NULL THEN 'proposed'
            WHEN d.decided_at < max(d.decided_at) FILTER (WHERE d.decision = 'approved')
                                    OVER (PARTITION BY firm_key) THEN 'replaced'
            ELSE 'approved' END AS state,
       o.reason, proposed_by, proposed_at, d.decided_by, d.decided_at, d.from_day,
       w.decided_by AS withdrawn_by
FROM kmv.override o
JOIN kmv.firm_key USING (firm_key)
LEFT JOIN (SELECT * FROM kmv.override_decision WHERE decision <> 'withdrawn') d USING (override_id)
LEFT JOIN (SELECT * FROM kmv.override_decision WHERE decision = 'withdrawn') w USING (override_id)
ORDER BY override_id;

COMMENT ON VIEW bi.overrides IS 'One row per grade that a person has proposed in place of the model''s.';
COMMENT ON COLUMN bi.overrides.override_id IS 'Its number.';
COMMENT ON COLUMN bi.overrides.grade IS 'The grade that was proposed.';
COMMENT ON COLUMN bi.overrides.until IS 'Its last day.';
COMMENT ON COLUMN bi.overrides.state IS 'proposed, approved, rejected, withdrawn, replaced (by a later one) or expired.';
COMMENT ON COLUMN bi.overrides.reason IS 'Why it was proposed. bi.change_log has the reason for each decision.';
COMMENT ON COLUMN bi.overrides.proposed_by IS 'Who proposed it.';
COMMENT ON COLUMN bi.overrides.proposed_at IS 'When they did.';
COMMENT ON COLUMN bi.overrides.decided_by IS 'Who approved or rejected it. It is never the proposer.';
COMMENT ON COLUMN bi.overrides.decided_at IS 'When they did.';
COMMENT ON COLUMN bi.overrides.from_day IS 'The day that the figures had then reached. An approved override holds from it.';
COMMENT ON COLUMN bi.overrides.withdrawn_by IS 'Who withdrew it.';
