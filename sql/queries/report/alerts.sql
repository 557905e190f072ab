-- The firms' events up to a day, with the last answer that had been given by then.
SELECT firm_key, date, rule, event, severity, dd, threshold, edf_threshold, acknowledged_by, reason
FROM kmv.alert
LEFT JOIN (SELECT DISTINCT ON (firm_key, rule, date, severity) * FROM kmv.acknowledgement
           WHERE :latest OR CAST(acknowledged_at AS date) <= :day
           ORDER BY firm_key, rule, date, severity, acknowledged_at DESC) k
USING (firm_key, rule, date, severity)
WHERE firm_key = ANY(CAST(:keys AS int[])) AND (date <= :day OR NOT :backfilled) AND event <> :held AND {visible}
ORDER BY firm_key, date, rule
