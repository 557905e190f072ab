-- The firms whose scores an exchange rate can move. Two ranges of an index, where <> would scan it.
SELECT firm_key FROM kmv.statements_versions() WHERE currency IS NOT NULL
UNION
SELECT firm_key FROM kmv.firms_in_force() f
WHERE EXISTS (SELECT FROM kmv.prices_versions() WHERE firm_key = f.firm_key AND currency < f.currency OFFSET 0)
   OR EXISTS (SELECT FROM kmv.prices_versions() WHERE firm_key = f.firm_key AND currency > f.currency OFFSET 0)
