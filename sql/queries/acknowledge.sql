-- Add a note to each of a firm's open alerts, and give those alerts as they were.
WITH found AS (SELECT * FROM kmv.open_alert WHERE firm_key = :key), noted AS (
    INSERT INTO kmv.acknowledgement (firm_key, rule, date, severity, acknowledged_by, reason)
    SELECT firm_key, rule, date, severity, :by, :reason FROM found
)
SELECT rule, acknowledged_by FROM found ORDER BY rule
