-- Every firm. `ended` is the day of its uncured default, or the day after its ticker's last.
SELECT firm_key, firm_id, currency, country, exchange, shares_per_receipt, is_financial,
       nullif(ticker_to, '9999-12-31') AS ticker_to,
       coalesce(tracked, true) AS tracked,
       -- Banks write 9999-12-31 for "no end", and Python has no day after it.
       least(nullif(ticker_to, '9999-12-31') + 1, defaulted) AS ended,
       coalesce(listed, true) AS listed
FROM kmv.firms_in_force() JOIN kmv.firm_key USING (firm_key)
LEFT JOIN (SELECT firm_key, min(date) AS defaulted FROM kmv.defaults_in_force()
           WHERE cured_on IS NULL GROUP BY 1) d
USING (firm_key)
ORDER BY firm_key
