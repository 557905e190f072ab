-- A sector or a country is the same in any case of letters, and with any apostrophe or dash.
CREATE OR REPLACE FUNCTION kmv.plain_name(name text) RETURNS text LANGUAGE sql IMMUTABLE
RETURN translate(lower(name), U&'-\2013\2019\2018`''. ', '');

-- Each limit on a day, with what counts towards it: drawn and undrawn amounts in full, for the
-- borrower and for its guarantor. `firm_ids` are the firms behind that, the largest borrower first, and
-- `members` all that are under it.
CREATE OR REPLACE FUNCTION kmv.limit_use(of_run integer, on_day date, of_close integer DEFAULT NULL)
RETURNS SETOF kmv.limit_row {{ as_owner }} SET enable_nestloop = off AS $$
WITH limits AS MATERIALIZED (
    -- The present has the newest limit.
    SELECT DISTINCT ON (scope, 2) scope, CASE WHEN scope IN ('firm', 'group') THEN name ELSE kmv.plain_name(name) END AS key,
           name, date, amount, currency, r.reporting_currency
    FROM kmv.run r, kmv.limits_in_force(r.load_id) l
    WHERE r.run_id = of_run AND date <= kmv.terms_day(of_run, on_day, of_close)
    ORDER BY scope, 2, date DESC, l.load_id DESC
), firm AS MATERIALIZED (
    SELECT * FROM kmv.firms_on(of_run, on_day, of_close)
), member AS MATERIALIZED (
    SELECT firm_id, scope, key
    FROM (SELECT firm_id, m.* FROM firm, LATERAL (VALUES ('firm', firm_id), ('group', firm_id),
                                                         ('sector', kmv.plain_name(sector)),
                                                         ('country', kmv.plain_name(country))) m (scope, key)
          UNION SELECT firm_id, 'group', ancestor_id FROM kmv.ancestors(of_run, on_day, of_close)) every
    JOIN limits USING (scope, key)
), lent AS MATERIALIZED (
    SELECT row_number() OVER () AS number, firm_id, guarantor_id,
           CASE WHEN counterparty_id IN (SELECT key FROM limits) THEN counterparty_id END AS named,
           sum((exposure + undrawn)::numeric) AS whole, count(*) - count(exposure) AS unconverted
    FROM kmv.exposures_on(of_run, on_day, of_close) WHERE EXISTS (SELECT FROM limits) GROUP BY 2, 3, 4
), counted AS (
    -- A loan counts once towards a limit, even if its borrower and its guarantor are both under it.
    SELECT DISTINCT ON (scope, key, number) * FROM (
        SELECT scope, key, number, whole, unconverted, firm_id, 1 AS choice FROM lent JOIN member USING (firm_id)
        UNION ALL
        SELECT scope, key, number, whole, unconverted, m.firm_id, 2 FROM lent JOIN member m ON m.firm_id = guarantor_id
        UNION ALL
        SELECT scope, key, number, whole, unconverted, firm_id, 3 FROM lent JOIN limits ON key = named
        WHERE scope IN ('firm', 'group') AND key NOT IN (SELECT firm_id FROM firm)
        UNION ALL
        -- A loan with no firm has no sector either, as in bi.positions.
        SELECT scope, key, number, whole, unconverted, NULL, 3 FROM lent, limits
        WHERE scope = 'sector' AND key = kmv.plain_name('{{ unclassified }}')
          AND NOT EXISTS (SELECT FROM firm WHERE firm.firm_id = lent.firm_id)
    ) every ORDER BY scope, key, number, choice
), used AS (
    SELECT scope, key, sum(whole)::float8 AS exposure, sum(unconverted)::bigint AS unconverted,
           array_remove(array_agg(firm_id ORDER BY own DESC NULLS LAST, whole DESC NULLS LAST, firm_id), NULL) AS firm_ids
    FROM (SELECT scope, key, firm_id, sum(whole) AS whole, sum(whole) FILTER (WHERE choice <> 2) AS own,
                 sum(unconverted) AS unconverted
          FROM counted GROUP BY 1, 2, 3) by_firm
    GROUP BY 1, 2
)
SELECT scope, l.name, coalesce(f.name, c.name, l.name), l.date, coalesce(l.currency, reporting_currency), l.amount,
       x.amount, x.exposure, x.amount - known, known / nullif(x.amount, 0),
       -- Half a cent is rounding.
       CASE WHEN x.exposure > x.amount + 0.005 THEN true WHEN x.amount IS NOT NULL AND coalesce(unconverted, 0) = 0 THEN false END,
       coalesce(unconverted, 0), coalesce(firm_ids, '{}'),
       members IS NOT NULL OR used.key IS NOT NULL
           OR c.counterparty_id IS NOT NULL,
       coalesce(members, '{}')
FROM limits l
LEFT JOIN (SELECT scope, key, array_agg(firm_id) AS members FROM member GROUP BY 1, 2) m USING (scope, key)
LEFT JOIN used USING (scope, key)
LEFT JOIN firm f ON f.firm_id = key AND scope IN ('firm', 'group')
LEFT JOIN kmv.counterparties_on(of_run, on_day, of_close) c ON counterparty_id = key AND scope IN ('firm', 'group')
LEFT JOIN (SELECT * FROM kmv.book_rate WHERE date = on_day AND {{ visible }}) r USING (currency)
CROSS JOIN LATERAL (SELECT l.amount * CASE WHEN l.currency IS NULL THEN 1 ELSE r.rate END AS amount,
                           coalesce(used.exposure, 0) AS exposure) x
-- With a loan that has no rate, nobody can say how much is left.
CROSS JOIN LATERAL (SELECT CASE WHEN x.exposure > x.amount OR coalesce(unconverted, 0) = 0 THEN x.exposure END AS known) y
$$;
