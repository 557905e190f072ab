-- Some firms' prices after a day, each with the number that its firm has in the week up to it.
SELECT firm_id, date, load_id,
       count(*) OVER (PARTITION BY firm_key ORDER BY date RANGE '7 days' PRECEDING) AS in_a_week
FROM kmv.prices_in_force() JOIN kmv.firm_key USING (firm_key)
WHERE firm_key = ANY(CAST(:keys AS int[])) AND date > :day AND date <= :through
