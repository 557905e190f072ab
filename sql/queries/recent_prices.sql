-- Each firm's prices from a number of days before its newest.
SELECT firm_id, p.*
FROM kmv.firm_key k,
LATERAL (SELECT max(date) AS last FROM kmv.prices_versions() WHERE firm_key = k.firm_key) d,
LATERAL (SELECT date, close, volume FROM kmv.prices_in_force()
         WHERE firm_key = k.firm_key AND date >= d.last - :days ORDER BY date) p
WHERE firm_id = ANY(:ids)
