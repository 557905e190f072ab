-- A firm's newest approved override, unless it had been withdrawn by then, has run out or is off the scale.
CREATE OR REPLACE FUNCTION kmv.overrides_on(of_run integer, on_day date, of_close integer)
RETURNS TABLE (firm_key integer, override_grade text, override_edf float8, override_until date, override_id integer)
LANGUAGE sql STABLE AS $$
    SELECT firm_key, grade, grade_edfs[array_position(grades, grade)], until, override_id
    FROM kmv.run_on(of_run, on_day, of_close) run, LATERAL (
        SELECT DISTINCT ON (firm_key) o.* FROM kmv.override o JOIN kmv.override_decision USING (override_id)
        WHERE decision = 'approved' AND from_day <= on_day AND decided_at < decided_before
        ORDER BY firm_key, decided_at DESC
    ) o
    WHERE until >= on_day AND grade = ANY(grades) AND NOT EXISTS (
        SELECT FROM kmv.override_decision
        WHERE override_id = o.override_id AND decision = 'withdrawn' AND decided_at < decided_before
          AND (from_day <= on_day OR on_day = (SELECT month_end FROM kmv.close WHERE close_id = of_close)))
$$;

-- Each firm's status, and the EDF that its loans take. Every view, page, mail and close reads this.
-- `edf` is the firm's own or else a parent's, and `edf_in_use` is that or an override's.
CREATE OR REPLACE FUNCTION kmv.edf_in_use(of_run integer, on_day date, of_close integer DEFAULT NULL)
RETURNS TABLE (firm_key integer, firm_id text, date date, run_id integer, status text, defaulted_on date,
               dd float8, pd float8, market_leverage float8, edf_inputs text, parent_edf float8, edf_from text,
               edf float8, grade text, edf_method text, edf_date date, edf_stale boolean,
               override_grade text, override_edf float8, override_until date, edf_in_use float8, grade_in_use text)
-- Its probes of one firm are nested loops, whatever its caller has set.
{{ as_owner }} SET enable_nestloop = on AS $$
    WITH own AS MATERIALIZED (
        -- A full join is always hashed, however few rows the planner expects. A coalesce keeps it full.
        SELECT * FROM kmv.firm_status(of_run, on_day, of_close)
        FULL JOIN kmv.overrides_on(of_run, on_day, of_close) USING (firm_key)
    ), parent AS MATERIALIZED (
        -- The nearest that has an EDF. A rating is not taken while a higher parent has a model's.
        SELECT DISTINCT ON (a.firm_id) a.firm_id AS child_id, own.*
        FROM kmv.ancestors(of_run, on_day, of_close) a FULL JOIN own ON own.firm_id = ancestor_id
        WHERE coalesce(edf IS NOT NULL AND ancestor_id <> a.firm_id, false)
        ORDER BY a.firm_id, edf_date IS NULL, depth
    )
    SELECT o.firm_key, o.firm_id, o.date, o.run_id,
           CASE WHEN edf_from IS NOT NULL AND NOT o.listed THEN 'unlisted' ELSE o.status END,
           o.defaulted_on, o.dd, o.pd, o.market_leverage, o.edf_inputs, p.edf, model.*, override.*,
           coalesce(override.edf, model.edf), coalesce(override.grade, model.grade)
    FROM own o FULL JOIN parent p ON p.child_id = o.firm_id
    -- A parent's EDF comes after the firm's own model or default, and before its rating.
    CROSS JOIN LATERAL (
        SELECT p.firm_id, p.edf, p.grade, 'parent', p.edf_date, p.edf_stale WHERE o.edf_date IS NULL AND p.edf IS NOT NULL
        UNION ALL
        SELECT NULL, o.edf, o.grade, o.edf_method, o.edf_date, o.edf_stale WHERE o.edf_date IS NOT NULL OR p.edf IS NULL
    ) model (edf_from, edf, grade, method, date, stale)
    -- A firm that takes its parent's EDF takes its override too. No override outlasts a default.
    LEFT JOIN LATERAL (
        SELECT o.override_grade, o.override_edf, o.override_until WHERE o.override_edf IS NOT NULL
        UNION ALL
        SELECT p.override_grade, p.override_edf, p.override_until WHERE o.override_edf IS NULL AND edf_from IS NOT NULL
    ) override (grade, edf, until) ON model.grade IS DISTINCT FROM 'defaulted'
    WHERE coalesce(o.firm_id IS NOT NULL, false)
$$;
