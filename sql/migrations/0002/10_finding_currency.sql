-- A finding on a rate puts every firm of its currency in doubt, from `from_date` to `until`.
ALTER TABLE kmv.finding ADD currency text;

-- Schema 0001 has the currency only in the finding's words, and works out the days in a view.
UPDATE kmv.finding f
SET currency = split_part(detail, ' ', 2),
    from_date = date + 15,
    until = (SELECT min(r.date) - 1 FROM kmv.rates r
             WHERE r.currency = split_part(f.detail, ' ', 2) AND r.date > f.date
               AND r.load_id <= (SELECT load_id FROM kmv.head))
WHERE check_name = 'stale_rate';
