-- The held rows that a month's figures lack, and the unconfirmed findings on its loans and rates,
-- and on ratings of default.
SELECT dataset, check_name, cells IS NOT NULL AS held, count(*) AS findings,
       (array_agg(concat_ws(': ', CASE WHEN cells IS NOT NULL THEN concat_ws(' ',
            CAST(cells AS jsonb) ->> 'facility_id', CAST(cells AS jsonb) ->> 'counterparty_id', firm_id) END, detail)
        ORDER BY date DESC, finding_id))[1] AS example
FROM kmv.finding
WHERE resolved_by IS NULL AND part_of IS NULL AND (date <= :last) IS NOT false
  -- These are about today's book, and not the month's.
  AND check_name NOT IN ('arrears_without_default', 'untracked_default', 'untold_guarantor')
  AND finding_id NOT IN (SELECT finding_id FROM kmv.confirmed('infinity'))
  AND CASE WHEN cells IS NOT NULL THEN dataset NOT IN ('prices', 'rates', 'cds', 'indicators') OR date >= :first
           ELSE (dataset IN ('exposures', 'fx') OR check_name = 'default_rating') AND (date >= :first) IS NOT false
                AND action = 'flagged' END
GROUP BY 1, 2, 3
ORDER BY 3 DESC, 1, 2
