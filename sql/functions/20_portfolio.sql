-- What the bank had lent on a day, as a run knew it: one row for each borrower or facility.
-- A borrower with no dated row has its undated exposure.
CREATE OR REPLACE FUNCTION kmv.exposures_on(of_run integer, on_day date, of_close integer DEFAULT NULL)
RETURNS SETOF kmv.exposure_row {{ as_owner }} SET enable_nestloop = off AS $$
WITH run AS MATERIALIZED (
    SELECT r.reporting_currency, coalesce(c.default_lgd, r.default_lgd, {{ default_lgd }}) AS default_lgd,
           coalesce(c.conversion_factor, r.conversion_factor, 0) AS conversion_factor
    FROM kmv.run r LEFT JOIN kmv.close c ON close_id = of_close WHERE r.run_id = of_run
), borrower AS MATERIALIZED (
    SELECT * FROM kmv.counterparties_on(of_run, on_day, of_close)
), firm AS MATERIALIZED (
    SELECT firm_id, name, lgd, exposure FROM kmv.firms_on(of_run, on_day, of_close)
), dated AS (
    SELECT counterparty_id, firm_id, facility_id, from_date, currency, amount, lgd, originated_on, maturity,
           undrawn, guarantor_id, days_past_due, interest_rate, first_day
    FROM kmv.exposure_span WHERE from_date <= on_day AND to_date > on_day AND {{ visible }}
), with_undated AS (
    SELECT * FROM dated
    UNION ALL
    SELECT counterparty_id, NULL, NULL, NULL, NULL, exposure{{ ", NULL" * 8 }} FROM borrower c
    WHERE exposure IS NOT NULL AND NOT EXISTS (SELECT FROM dated WHERE counterparty_id = c.counterparty_id)
), of_borrowers AS (
    SELECT counterparty_id, coalesce(c.firm_id, e.firm_id, named.firm_id) AS firm_id, facility_id,
           coalesce(c.name, counterparty_id) AS name, from_date, currency, amount,
           coalesce(e.lgd, c.lgd) AS lgd, originated_on, maturity,
           undrawn, guarantor_id, days_past_due, interest_rate, first_day
    FROM with_undated e
    LEFT JOIN borrower c USING (counterparty_id)
    -- A loan that names no firm takes that of its borrower's others, of which a live one comes first.
    LEFT JOIN (SELECT counterparty_id, coalesce(min(firm_id) FILTER (WHERE amount > 0), min(firm_id)) AS firm_id
               FROM dated WHERE firm_id IS NOT NULL AND counterparty_id IS NOT NULL GROUP BY 1) named
        USING (counterparty_id)
), lent AS (
    SELECT * FROM of_borrowers
    UNION ALL
    SELECT NULL, firm_id, NULL, NULL, NULL, NULL, exposure{{ ", NULL" * 8 }} FROM firm f
    WHERE exposure IS NOT NULL AND NOT EXISTS (SELECT FROM of_borrowers WHERE firm_id = f.firm_id)
)
SELECT counterparty_id, firm_id, facility_id, coalesce(e.name, f.name, firm_id), from_date,
       coalesce(e.currency, reporting_currency), amount, x.rate, quoted_on, y.drawn,
       coalesce(e.lgd, f.lgd, default_lgd), coalesce(e.lgd, f.lgd) IS NULL, originated_on, maturity,
       coalesce(e.undrawn, 0), y.undrawn, y.drawn + conversion_factor * y.undrawn,
       guarantor_id, days_past_due, interest_rate, first_day,
       guarantor_id IS NOT NULL AND guarantor_id IN (SELECT firm_id FROM of_borrowers
           WHERE firm_id IS NOT NULL AND amount > 0 AND days_past_due > {{ default_days }})
FROM lent e
LEFT JOIN firm f USING (firm_id)
LEFT JOIN (SELECT * FROM kmv.book_rate WHERE date = on_day AND {{ visible }}) r USING (currency)
CROSS JOIN run
CROSS JOIN LATERAL (SELECT CASE WHEN e.currency IS NULL THEN 1 ELSE r.rate END AS rate) x
CROSS JOIN LATERAL (
    SELECT CASE WHEN amount > 0 OR e.undrawn > 0 THEN amount * x.rate ELSE 0 END AS drawn,
           CASE WHEN amount > 0 OR e.undrawn > 0 THEN coalesce(e.undrawn, 0) * x.rate ELSE 0 END AS undrawn
) y
$$;

-- The amounts that have no exchange rate, in words.
CREATE OR REPLACE FUNCTION kmv.unconverted(currency text, amount float8) RETURNS text LANGUAGE sql STABLE
RETURN currency || ' ' || to_char(amount, 'FM999,999,999,999,999,999,990');

{% macro totals(by) %}
    SELECT {{ by }}, sum(exposure) AS exposure, sum(loss) AS loss_at_default,
           CASE WHEN bool_and(assumed) THEN NULL WHEN min(lowest) = max(highest) THEN min(lowest)
                ELSE sum(loss) / nullif(sum(ead), 0) END AS lgd,
           string_agg(kmv.unconverted(currency, unconverted), ', ' ORDER BY currency) AS unconverted,
           min(own_firm) AS own_firm
    -- As numeric, a sum does not depend on the order of its rows.
    FROM (SELECT {{ by }}, currency, sum(exposure::numeric) AS exposure, sum(ead::numeric) AS ead,
                 sum((ead * lgd)::numeric) AS loss, sum(amount) FILTER (WHERE exposure IS NULL) AS unconverted,
                 coalesce(min(firm_id) FILTER (WHERE amount > 0), min(firm_id)) AS own_firm,
                 bool_and(lgd_assumed) AS assumed, min(lgd) AS lowest, max(lgd) AS highest
          FROM kmv.exposures_on(of_run, on_day) WHERE {{ by }} IS NOT NULL GROUP BY 1, 2) by_currency
    GROUP BY 1
{% endmacro %}
-- The firms as a run knew them. A firm's exposure takes in that of its counterparties.
CREATE OR REPLACE FUNCTION kmv.portfolio(of_run integer, on_day date) RETURNS SETOF kmv.portfolio_row
{{ as_owner }} SET enable_nestloop = off AS $$
    SELECT firm_key, firm_id, f.name, coalesce(f.sector, '{{ unclassified }}'), f.country,
           f.currency, coalesce(f.is_financial, false), f.officer_email,
           g.exposure::float8, coalesce(g.lgd, f.lgd),
           f.internal_rating, f.ticker, coalesce(f.tracked, true), coalesce(f.listed, true),
           nullif(f.parent_id, firm_id), g.loss_at_default::float8, g.unconverted, r.reporting_currency,
           upper(translate(f.isin, ' -', '')), upper(translate(f.lei, ' -', ''))
    FROM kmv.run r
    CROSS JOIN kmv.firms_in_force(r.load_id) f
    JOIN kmv.firm_key USING (firm_key)
    LEFT JOIN ({{ totals("firm_id") }}) g USING (firm_id)
    WHERE r.run_id = of_run
    ORDER BY firm_key
$$;

-- The counterparties, and the borrowers that only an exposure names.
CREATE OR REPLACE FUNCTION kmv.borrowers(of_run integer, on_day date) RETURNS SETOF kmv.borrower_row
{{ as_owner }} SET enable_nestloop = off AS $$
    SELECT counterparty_id, coalesce(c.name, counterparty_id), g.exposure::float8,
           coalesce(c.firm_id, g.own_firm), c.lei, coalesce(g.lgd, c.lgd), c.officer_email,
           g.loss_at_default::float8, g.unconverted,
           (SELECT reporting_currency FROM kmv.run WHERE run_id = of_run)
    FROM (SELECT c.* FROM kmv.run r, kmv.counterparties_in_force(r.load_id) c WHERE r.run_id = of_run) c
    FULL JOIN ({{ totals("counterparty_id") }}) g USING (counterparty_id)
    ORDER BY counterparty_id
$$;

CREATE OR REPLACE FUNCTION kmv.tracked_crises(last_load integer) RETURNS SETOF kmv.crises
{{ as_owner }} AS $$
    SELECT * FROM kmv.crises_in_force(last_load) WHERE tracked IS NOT false ORDER BY name
$$;
