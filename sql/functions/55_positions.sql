-- The book on a day: each exposure with its EDF and expected loss. bi.positions and a close read this.
CREATE OR REPLACE FUNCTION kmv.positions(
    of_run integer, on_day date, closed_at timestamptz DEFAULT NULL, undated_load integer DEFAULT NULL
) RETURNS SETOF kmv.position_row {{ as_owner }} AS $$
WITH firm AS MATERIALIZED (
    SELECT *, coalesce(override_edf, edf) AS used_edf FROM kmv.watchlist(of_run, on_day, true, closed_at)
)
SELECT counterparty_id, e.firm_id, facility_id, e.name, w.name,
       coalesce(w.group_id, e.firm_id, counterparty_id), coalesce(g.name, w.group_id, e.firm_id, e.name),
       coalesce(w.sector, '{{ unclassified }}'), w.country,
       CASE WHEN e.firm_id IS NULL THEN 'no_parent'
            WHEN w.tracked OR w.status = 'defaulted' THEN w.status ELSE 'not_tracked' END,
       CASE WHEN w.grade = 'defaulted' THEN w.grade WHEN w.used_edf IS NULL THEN 'unscored' ELSE 'scored' END,
       exposure_date, currency, amount, fx_rate, fx_date, e.exposure, w.used_edf,
       coalesce(w.override_grade, w.grade), CASE WHEN w.override_edf IS NULL THEN w.edf_method ELSE 'override' END,
       CASE WHEN w.used_edf IS NULL THEN NULL
            WHEN w.edf_from IS NOT NULL OR counterparty_id <> e.firm_id THEN 'parent' ELSE 'own' END,
       CASE WHEN w.used_edf IS NOT NULL THEN coalesce(w.edf_from, e.firm_id) END,
       w.edf_stale IS true AND w.override_edf IS NULL, w.parent_edf,
       lgd, lgd_assumed, e.exposure * w.used_edf * lgd, originated_on, maturity, w.edf, w.grade
FROM kmv.exposures_on(of_run, on_day, undated_load) e
LEFT JOIN firm w ON w.firm_id = e.firm_id
LEFT JOIN firm g ON g.firm_id = w.group_id
$$;
