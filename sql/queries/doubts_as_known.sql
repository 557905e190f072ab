-- The stretches in which these firms' figures were in doubt, each from the day when that was known.
-- The checks of rates and of scores end after the alert rules have run, so they are left out.
SELECT * FROM (
    SELECT firm_key, greatest(d.date, f.known_on, since) AS date, least(d.until, :through) AS until
    FROM kmv.doubts(:run_id, :through) d
    JOIN kmv.firm_key USING (firm_id)
    JOIN unnest(CAST(:keys AS int[]), CAST(:since AS date[])) w (firm_key, since) USING (firm_key)
    LEFT JOIN kmv.finding f ON (f.firm_id, f.check_name, f.detail, f.from_date) = (d.firm_id, d.check_name, d.detail, d.date)
    WHERE d.check_name NOT IN ('stale_rate', 'rate_jump', 'impossible_score')
) doubt WHERE date <= until
