-- One row for each event that has been answered: who was first, and every note in order.
CREATE OR REPLACE VIEW kmv.acknowledged AS
SELECT firm_key, rule, date, severity,
       (array_agg(acknowledged_by ORDER BY acknowledged_at))[1] AS acknowledged_by,
       min(acknowledged_at) AS acknowledged_at,
       string_agg(CASE WHEN number > 1 THEN 'Added by ' || acknowledged_by || ': ' ELSE '' END || reason,
                  E'\n' ORDER BY acknowledged_at) AS reason
FROM (SELECT *, row_number() OVER (PARTITION BY firm_key, rule, date, severity ORDER BY acknowledged_at) AS number
      FROM kmv.acknowledgement) notes
GROUP BY firm_key, rule, date, severity;
