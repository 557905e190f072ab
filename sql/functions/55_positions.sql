-- The book on a day: each exposure with its EDF and expected loss. bi.positions and a close read this.
CREATE OR REPLACE FUNCTION kmv.positions(of_run integer, on_day date, of_close integer DEFAULT NULL)
RETURNS SETOF kmv.position_row {{ as_owner }} SET enable_nestloop = off AS $$
WITH firm AS MATERIALIZED (
    SELECT firm_id, name, sector, country, tracked, status, coalesce(group_id, firm_id) AS group_id, edf, grade,
           edf_in_use, grade_in_use, parent_edf, edf_from, edf_stale AND override_edf IS NULL AS stale,
           CASE WHEN override_edf IS NULL THEN edf_method ELSE 'override' END AS method
    FROM kmv.firms_on(of_run, on_day, of_close)
    FULL JOIN kmv.edf_in_use(of_run, on_day, of_close) USING (firm_key, firm_id)
    FULL JOIN kmv.groups(of_run, on_day, of_close) USING (firm_id)
), named AS (
    SELECT counterparty_id, e.firm_id, facility_id, e.name, f.name AS firm_name,
           coalesce(f.group_id, e.firm_id, counterparty_id) AS group_id,
           coalesce(g.name, f.group_id, e.firm_id, e.name) AS group_name,
           coalesce(f.sector, '{{ unclassified }}') AS sector, f.country,
           CASE WHEN e.firm_id IS NULL THEN 'no_parent'
                WHEN f.tracked OR f.status = 'defaulted' THEN f.status ELSE 'not_tracked' END AS status,
           CASE WHEN late OR f.grade = 'defaulted' THEN 'defaulted'
                WHEN f.edf_in_use IS NULL THEN 'unscored' ELSE 'scored' END AS coverage,
           exposure_date, currency, amount, fx_rate, fx_date, exposure, lgd, lgd_assumed, originated_on, maturity,
           kmv.loss_edf(f.edf_in_use, days_past_due, NULL) AS edf,
           CASE WHEN late THEN 'defaulted' ELSE f.grade_in_use END AS grade,
           CASE WHEN late THEN 'past_due' ELSE f.method END AS edf_method,
           f.edf AS model_edf, f.grade AS model_grade, f.parent_edf,
           CASE WHEN f.edf_in_use IS NULL THEN NULL
                WHEN f.edf_from IS NOT NULL OR counterparty_id <> e.firm_id THEN 'parent' ELSE 'own' END AS edf_source,
           CASE WHEN f.edf_in_use IS NOT NULL THEN coalesce(f.edf_from, e.firm_id) END AS edf_from,
           f.stale IS true AND NOT late AS edf_stale,
           undrawn_amount, undrawn, ead, guarantor_id, guarantor_edf, days_past_due, interest_rate, first_day,
           loss_edf, kmv.expected_loss(ead, loss_edf, lgd) AS expected_loss
    FROM kmv.exposures_on(of_run, on_day, of_close) e
    LEFT JOIN firm f ON f.firm_id = e.firm_id
    LEFT JOIN firm g ON g.firm_id = f.group_id
    LEFT JOIN firm backer ON backer.firm_id = e.guarantor_id
    CROSS JOIN LATERAL (
        SELECT (days_past_due > {{ default_days }}) IS true AND f.grade IS DISTINCT FROM 'defaulted' AS late,
               kmv.guarantor_edf(backer.edf_in_use, backer.stale, guarantor_late, backer.group_id, f.group_id) AS guarantor_edf
    ) x
    CROSS JOIN LATERAL (SELECT kmv.loss_edf(f.edf_in_use, days_past_due, guarantor_edf)) y
)
-- In the order of kmv.position_row. A test holds the two together.
SELECT counterparty_id, firm_id, facility_id, name, firm_name, group_id, group_name, sector, country, status,
       coverage, exposure_date, currency, amount, fx_rate, fx_date, exposure, edf, grade, edf_method, edf_source,
       edf_from, edf_stale, parent_edf, lgd, lgd_assumed, expected_loss, originated_on,
       maturity, model_edf, model_grade, undrawn_amount, undrawn, ead, guarantor_id, guarantor_edf, loss_edf,
       days_past_due, interest_rate, first_day
FROM named
$$;
