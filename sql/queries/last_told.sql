-- The last word to each recipient on each firm's severity, oldest first.
SELECT * FROM (
    SELECT DISTINCT ON (firm_key, recipient) * FROM (
        SELECT firm_key, recipient, severity, NULL AS dd_severity, run_id, mail_id, date
        FROM kmv.outbox_item JOIN kmv.outbox USING (mail_id) WHERE rule = :rule
        UNION ALL
        SELECT firm_key, recipient, severity, dd_severity, run_id, NULL, NULL FROM kmv.unmailed_breach
    ) told
    WHERE firm_key = ANY(CAST(:keys AS int[]))
    ORDER BY firm_key, recipient, run_id DESC, mail_id DESC, date DESC
) newest ORDER BY run_id, mail_id
