-- The loads that gave a score its price, statement and rate, as of the run that published it.
CREATE OR REPLACE FUNCTION kmv.score_sources(
    firm integer, day date, period date, known_on date, rate_day date, used_rate double precision,
    last_load integer)
RETURNS TABLE (close double precision, price_load integer, statement_load integer, rate_load integer)
{{ as_owner }} ROWS 1 AS $$
    SELECT p.close, p.load_id,
           (SELECT load_id FROM kmv.statements_in_force(last_load)
            WHERE firm_key = firm AND period_end = period
            ORDER BY coalesce(published_on = known_on, true) DESC, load_id DESC LIMIT 1),
           (SELECT max(load_id) FROM kmv.rates_in_force(last_load)
            WHERE date = rate_day AND rate = used_rate
              AND currency = (SELECT kmv.major_unit(currency) FROM kmv.firms_in_force(last_load)
                              WHERE firm_key = firm))
    FROM kmv.prices_in_force(last_load) p WHERE firm_key = firm AND date = day
$$;
