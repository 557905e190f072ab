-- The firms' events up to a day, with the answers that had been given by then.
SELECT firm_key, date, rule, event, severity, dd, acknowledged_by, reason
FROM kmv.alert
LEFT JOIN (SELECT * FROM kmv.acknowledgement WHERE :latest OR CAST(acknowledged_at AS date) <= :day) k
USING (firm_key, rule, date, severity)
WHERE firm_key = ANY(CAST(:keys AS int[])) AND date <= :day AND {visible}
ORDER BY firm_key, date, rule
