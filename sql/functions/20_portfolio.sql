-- A function in a view reads tables with the rights of whoever asks. So those that stand behind a
-- bi view run as their owner. Only a user of the schema kmv can call them by name.

-- The firms as a run knew them, with a default for each cell that was left empty.
CREATE OR REPLACE FUNCTION kmv.firms_of(of_run integer)
RETURNS TABLE (firm_key integer, firm_id text, name text, sector text, country text, tracked boolean,
               listed boolean, parent_id text, internal_rating text)
LANGUAGE sql STABLE AS $$
    SELECT firm_key, firm_id, name, coalesce(sector, '{{ unclassified }}'), country, tracked IS NOT false,
           listed IS NOT false, nullif(parent_id, firm_id), internal_rating
    FROM kmv.run r, kmv.firms_in_force(r.load_id) JOIN kmv.firm_key USING (firm_key) WHERE r.run_id = of_run
$$;

-- What the bank had lent on a day, as a run knew it: one row for each borrower or facility.
-- A borrower with no dated row has its undated exposure, as of `undated_load` if that is given.
CREATE OR REPLACE FUNCTION kmv.exposures_on(of_run integer, on_day date, undated_load integer DEFAULT NULL)
RETURNS SETOF kmv.exposure_row {{ as_owner }} SET enable_nestloop = off AS $$
WITH run AS MATERIALIZED (
    SELECT load_id AS last_load, coalesce(undated_load, load_id) AS undated, reporting_currency,
           coalesce(default_lgd, {{ default_lgd }}) AS default_lgd
    FROM kmv.run WHERE run_id = of_run
), dated AS (
    SELECT counterparty_id, firm_id, facility_id, from_date, currency, amount, lgd, originated_on, maturity
    FROM kmv.exposure_span WHERE from_date <= on_day AND to_date > on_day AND {{ visible }}
), with_undated AS (
    SELECT * FROM dated
    UNION ALL
    SELECT counterparty_id, NULL, NULL, NULL, NULL, exposure, NULL, NULL, NULL
    FROM (SELECT DISTINCT ON (counterparty_id) c.* FROM run, kmv.counterparties_versions(last_load) c
          WHERE load_id <= undated ORDER BY counterparty_id, load_id DESC) c
    WHERE NOT EXISTS (SELECT FROM dated WHERE counterparty_id = c.counterparty_id)
), of_borrowers AS (
    SELECT counterparty_id, coalesce(c.firm_id, named.firm_id, e.firm_id) AS firm_id, facility_id,
           coalesce(c.name, counterparty_id) AS name, from_date, currency, amount,
           coalesce(e.lgd, c.lgd) AS lgd, originated_on, maturity
    FROM with_undated e
    LEFT JOIN (SELECT c.* FROM run, kmv.counterparties_in_force(last_load) c) c USING (counterparty_id)
    LEFT JOIN (SELECT counterparty_id, min(firm_id) AS firm_id FROM dated
               WHERE firm_id IS NOT NULL GROUP BY 1) named USING (counterparty_id)
), lent AS (
    SELECT * FROM of_borrowers
    UNION ALL
    SELECT NULL, firm_id, NULL, NULL, NULL, NULL, exposure, NULL, NULL, NULL
    FROM (SELECT DISTINCT ON (firm_key) firm_key, exposure FROM run, kmv.firms_versions(last_load)
          WHERE load_id <= undated ORDER BY firm_key, load_id DESC) f
    JOIN kmv.firm_key k USING (firm_key)
    WHERE exposure IS NOT NULL AND NOT EXISTS (SELECT FROM of_borrowers WHERE firm_id = k.firm_id)
)
SELECT counterparty_id, firm_id, facility_id, coalesce(e.name, f.name, firm_id), from_date,
       coalesce(e.currency, reporting_currency), amount, x.rate, quoted_on,
       CASE WHEN amount = 0 THEN 0 ELSE amount * x.rate END,
       coalesce(e.lgd, f.lgd, default_lgd), coalesce(e.lgd, f.lgd) IS NULL, originated_on, maturity
FROM lent e
LEFT JOIN (SELECT firm_id, name, lgd FROM run, kmv.firms_in_force(last_load) JOIN kmv.firm_key USING (firm_key)) f
    USING (firm_id)
LEFT JOIN (SELECT * FROM kmv.book_rate WHERE date = on_day AND {{ visible }}) r USING (currency)
CROSS JOIN run
CROSS JOIN LATERAL (SELECT CASE WHEN e.currency IS NULL THEN 1 ELSE r.rate END AS rate) x
$$;

{% macro totals(by) %}
    SELECT {{ by }}, sum(exposure) AS exposure, sum(loss) AS loss_at_default,
           CASE WHEN bool_and(assumed) THEN NULL WHEN min(lowest) = max(highest) THEN min(lowest)
                ELSE sum(loss) / nullif(sum(exposure), 0) END AS lgd,
           string_agg(currency || ' ' || to_char(unconverted, 'FM999,999,999,999,999,999,990'), ', '
                      ORDER BY currency) AS unconverted,
           min(own_firm) AS own_firm
    -- As numeric, a sum does not depend on the order of its rows.
    FROM (SELECT {{ by }}, currency, sum(exposure::numeric) AS exposure, sum((exposure * lgd)::numeric) AS loss,
                 sum(amount) FILTER (WHERE exposure IS NULL) AS unconverted, min(firm_id) AS own_firm,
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
