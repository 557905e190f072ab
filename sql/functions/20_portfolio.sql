-- A function in a view reads tables with the rights of whoever asks. So those that stand behind a
-- bi view run as their owner. Only a user of the schema kmv can call them by name.

-- The firms as of a load. A parent's exposure is the sum over its counterparties.
CREATE OR REPLACE FUNCTION kmv.portfolio(last_load integer) RETURNS SETOF kmv.portfolio_row
{{ as_owner }} AS $$
    SELECT firm_key, firm_id, f.name, coalesce(f.sector, '{{ unclassified }}'), f.country,
           f.currency, coalesce(f.is_financial, false), f.officer_email,
           coalesce(g.exposure, f.exposure), coalesce(g.lgd, f.lgd),
           f.internal_rating, f.ticker, coalesce(f.tracked, true), coalesce(f.listed, true)
    FROM kmv.firms_in_force(last_load) f
    JOIN kmv.firm_key USING (firm_key)
    LEFT JOIN (
        SELECT firm_id, sum(exposure ORDER BY counterparty_id) AS exposure,
               sum(exposure * lgd ORDER BY counterparty_id)
                   / nullif(sum(exposure ORDER BY counterparty_id) FILTER (WHERE lgd IS NOT NULL), 0) AS lgd
        FROM kmv.counterparties_in_force(last_load) GROUP BY firm_id
    ) g USING (firm_id)
    ORDER BY firm_key
$$;

CREATE OR REPLACE FUNCTION kmv.published_counterparties() RETURNS SETOF kmv.counterparties
{{ as_owner }} AS $$
    SELECT c.* FROM kmv.head h, kmv.counterparties_in_force(h.load_id) c ORDER BY counterparty_id
$$;

CREATE OR REPLACE FUNCTION kmv.tracked_crises(last_load integer) RETURNS SETOF kmv.crises
{{ as_owner }} AS $$
    SELECT * FROM kmv.crises_in_force(last_load) WHERE tracked IS NOT false ORDER BY name
$$;
