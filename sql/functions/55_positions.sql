-- The book on a day: each exposure with its EDF and expected loss. bi.positions and a close read this.
CREATE OR REPLACE FUNCTION kmv.positions(
    of_run integer, on_day date, closed_at timestamptz DEFAULT NULL, undated_load integer DEFAULT NULL
) RETURNS SETOF kmv.position_row {{ as_owner }} AS $$
WITH firm AS MATERIALIZED (
    SELECT * FROM kmv.firms_of(of_run)
    FULL JOIN kmv.edf_in_use(of_run, on_day, closed_at) USING (firm_key, firm_id)
    FULL JOIN kmv.groups(of_run) USING (firm_id)
), named AS (
    SELECT counterparty_id, e.firm_id, facility_id, e.name, f.name AS firm_name,
           coalesce(f.group_id, e.firm_id, counterparty_id) AS group_id,
           coalesce(g.name, f.group_id, e.firm_id, e.name) AS group_name,
           coalesce(f.sector, '{{ unclassified }}') AS sector, f.country,
           CASE WHEN e.firm_id IS NULL THEN 'no_parent'
                WHEN f.tracked OR f.status = 'defaulted' THEN f.status ELSE 'not_tracked' END AS status,
           CASE WHEN f.grade = 'defaulted' THEN f.grade
                WHEN f.edf_in_use IS NULL THEN 'unscored' ELSE 'scored' END AS coverage,
           exposure_date, currency, amount, fx_rate, fx_date, exposure, lgd, lgd_assumed, originated_on, maturity,
           f.edf_in_use AS edf, f.grade_in_use AS grade, f.edf AS model_edf, f.grade AS model_grade, f.parent_edf,
           CASE WHEN f.override_edf IS NULL THEN f.edf_method ELSE 'override' END AS edf_method,
           CASE WHEN f.edf_in_use IS NULL THEN NULL
                WHEN f.edf_from IS NOT NULL OR counterparty_id <> e.firm_id THEN 'parent' ELSE 'own' END AS edf_source,
           CASE WHEN f.edf_in_use IS NOT NULL THEN coalesce(f.edf_from, e.firm_id) END AS edf_from,
           f.edf_stale IS true AND f.override_edf IS NULL AS edf_stale,
           kmv.expected_loss(exposure, f.edf_in_use, lgd) AS expected_loss
    FROM kmv.exposures_on(of_run, on_day, undated_load) e
    LEFT JOIN firm f ON f.firm_id = e.firm_id
    LEFT JOIN firm g ON g.firm_id = coalesce(f.group_id, f.firm_id)
)
-- In the order of kmv.position_row. A test holds the two together.
SELECT counterparty_id, firm_id, facility_id, name, firm_name, group_id, group_name, sector, country, status,
       coverage, exposure_date, currency, amount, fx_rate, fx_date, exposure, edf, grade, edf_method, edf_source,
       edf_from, edf_stale, parent_edf, lgd, lgd_assumed, expected_loss, originated_on, maturity, model_edf,
       model_grade
FROM named
$$;
