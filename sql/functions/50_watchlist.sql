-- Where each tracked firm stood on a day, as a run published it. The view, the mail, the report
-- and the close all read this. Each lateral join is one probe of an index (one for each rule, in the case of
-- alerts), however long the history is.
-- Money may be out to a firm that is not on the list, so the book asks for `every_firm`. A close
-- also gives `closed_at`, and then sees no default after its day.
{% set visible = "from_run <= of_run AND (to_run IS NULL OR to_run > of_run)" %}
CREATE OR REPLACE FUNCTION kmv.watchlist(
    of_run integer, on_day date, every_firm boolean DEFAULT false, closed_at timestamptz DEFAULT NULL
) RETURNS SETOF kmv.watchlist_row {{ as_owner }} AS $$
WITH RECURSIVE run AS MATERIALIZED (
    SELECT load_id, model_id, grades, grade_edfs,
           -- The run scored this day together with later ones.
           as_of > on_day AS backfilled,
           CASE WHEN as_of > on_day THEN least(on_day, market_day) ELSE on_day - (as_of - market_day) END
               - {{ stale_price_days }} AS stale_before,
           CASE WHEN as_of > on_day OR closed_at IS NOT NULL THEN on_day
                ELSE greatest(on_day, defaults_through) END AS defaults_through,
           kmv.replaced_at(of_run) AS replaced_at
    FROM kmv.run JOIN kmv.run_model USING (run_id)
    LEFT JOIN (SELECT grades, grade_edfs FROM kmv.edf_setup WHERE from_run <= of_run
               ORDER BY from_run DESC LIMIT 1) setup ON true
    WHERE run_id = of_run AND champion
),
-- Doubts have no index to probe, so they are read once, into a map by firm.
doubts AS MATERIALIZED (
    SELECT jsonb_object_agg(firm_id, found) AS by_firm
    FROM (SELECT firm_id, jsonb_agg(jsonb_build_object('name', check_name, 'date', date, 'until', until)) AS found
          FROM kmv.doubts(of_run, on_day)
          WHERE until >= (SELECT stale_before FROM run) AND firm_id IS NOT NULL
          GROUP BY firm_id) recent
),
-- A firm's newest approved override, unless it has been withdrawn, has run out or is off the scale.
override AS MATERIALIZED (
    SELECT firm_key, grade AS override_grade, until AS override_until,
           grade_edfs[array_position(grades, grade)] AS override_edf
    FROM run, LATERAL (
        SELECT DISTINCT ON (firm_key) o.* FROM kmv.override o JOIN kmv.override_decision USING (override_id)
        WHERE decision = 'approved' AND from_day <= on_day AND decided_at < coalesce(closed_at, replaced_at)
        ORDER BY firm_key, decided_at DESC
    ) o
    WHERE until >= on_day AND grade = ANY(grades) AND NOT EXISTS (
        SELECT FROM kmv.override_decision
        WHERE override_id = o.override_id AND decision = 'withdrawn' AND decided_at < coalesce(closed_at, replaced_at))
), portfolio AS MATERIALIZED (
    SELECT * FROM kmv.portfolio(of_run, on_day) FULL JOIN override USING (firm_key)
), lineage (firm_id, ancestor_id, depth) AS (
    SELECT firm_id, parent_id, 1 FROM portfolio WHERE parent_id IS NOT NULL
    UNION ALL
    -- The limit ends a circle of parents.
    SELECT l.firm_id, p.parent_id, depth + 1 FROM lineage l JOIN portfolio p ON p.firm_id = l.ancestor_id
    WHERE p.parent_id IS NOT NULL AND depth < {{ deepest_group }}
), own AS (
    SELECT f.*, CASE WHEN f.listed THEN s.date ELSE e.date END AS date,
           CASE WHEN f.listed THEN s.from_run ELSE e.from_run END AS run_id, d.date AS defaulted_on,
           CASE WHEN d.date IS NOT NULL THEN 'defaulted'
                WHEN NOT f.listed THEN CASE WHEN e.stale THEN 'stale_statement'
                                            WHEN coalesce(e.edf, rated.edf) IS NULL THEN 'no_method'
                                            ELSE 'unlisted' END
                WHEN s.date IS NULL THEN 'no_price'
                WHEN s.date < stale_before THEN 'stale_price'
                WHEN halt.date IS NOT NULL THEN 'suspended'
                ELSE n.name END AS status,
           s.dd AS latest_dd, s.pd AS latest_pd,
           s.total_liabilities / nullif(s.total_liabilities + s.equity_value, 0) AS market_leverage,
           a.level, a.severity_since, a.other_alerts, p.on_edf, p.warning, p.watch, p.critical,
           coalesce(e.edf, rated.edf) AS edf, e.date AS edf_date, e.inputs AS edf_inputs,
           coalesce(grades[e.grade], CASE WHEN rated.edf > 0 THEN f.internal_rating END) AS grade,
           coalesce(e.method, CASE WHEN rated.edf > 0 THEN 'rating' END) AS edf_method,
           e.stale OR e.method <> 'accounts' AND (e.date < s.date OR s.date < stale_before) AS edf_stale,
           newest.rules, q.doubt,
           -- On a backfilled day, a firm with no price yet may not have been listed yet.
           every_firm OR f.tracked AND (
               s.date IS NOT NULL OR (e.date IS NOT NULL OR f.parent_id IS NOT NULL) AND NOT f.listed OR NOT backfilled
           ) AS shown,
           CASE WHEN z.until >= on_day AND NOT backfilled THEN z.until END AS silenced_until
    FROM run
    CROSS JOIN portfolio f
    LEFT JOIN LATERAL (
        SELECT * FROM kmv.score
        WHERE firm_key = f.firm_key AND date <= on_day AND model_id = run.model_id AND {{ visible }}
          AND f.listed
        ORDER BY date DESC LIMIT 1
    ) s ON true
    LEFT JOIN kmv.status_name n ON n.status = s.status
    LEFT JOIN LATERAL (
        SELECT date FROM kmv.halt WHERE firm_key = f.firm_key AND date = s.date AND {{ visible }} LIMIT 1
    ) halt ON true
    LEFT JOIN LATERAL (
        SELECT date, from_run, edf, grade, stale, kmv.edf_method(method) AS method, kmv.edf_inputs(x) AS inputs
        FROM kmv.edf x WHERE firm_key = f.firm_key AND date <= on_day AND {{ visible }}
          -- A frozen price lowers the EDF, so a halted firm keeps the one from before.
          AND (halt.date IS NULL OR NOT EXISTS (
              SELECT FROM kmv.halt WHERE firm_key = x.firm_key AND date = x.date AND {{ visible }}))
        ORDER BY date DESC LIMIT 1
    ) e ON true
    CROSS JOIN LATERAL (SELECT grade_edfs[array_position(grades, f.internal_rating)] AS edf) rated
    LEFT JOIN LATERAL (
        SELECT watch, warning, critical, on_edf FROM kmv.alert_policy
        WHERE firm_key = f.firm_key AND from_date <= coalesce(s.date, on_day) AND {{ visible }}
        ORDER BY from_date DESC LIMIT 1
    ) p ON true
    LEFT JOIN LATERAL (
        SELECT rules FROM kmv.alert_policy
        WHERE firm_key = f.firm_key AND (from_date <= on_day OR NOT backfilled) AND {{ visible }}
        ORDER BY from_date DESC LIMIT 1
    ) newest ON true
    LEFT JOIN LATERAL (
        SELECT max(severity) FILTER (WHERE r.rule = '{{ severity_rule }}') AS level,
               max(date) FILTER (WHERE r.rule = '{{ severity_rule }}') AS severity_since,
               string_agg(r.rule, ', ' ORDER BY r.rule)
                   FILTER (WHERE r.rule <> '{{ severity_rule }}' AND severity <> 'ok') AS other_alerts
        FROM unnest(string_to_array(newest.rules, ' ')) r (rule),
        LATERAL (
            SELECT severity, date FROM kmv.alert
            WHERE firm_key = f.firm_key AND rule = r.rule AND date <= on_day AND {{ visible }}
            ORDER BY date DESC LIMIT 1
        ) last_event
    ) a ON true
    LEFT JOIN LATERAL (
        SELECT min(date) AS date FROM kmv.defaults_in_force(run.load_id)
        WHERE firm_key = f.firm_key AND date <= defaults_through AND coalesce(cured_on > on_day, true)
    ) d ON true
    LEFT JOIN LATERAL (
        SELECT string_agg(DISTINCT x.name, ', ' ORDER BY x.name) AS doubt
        FROM jsonb_to_recordset((SELECT by_firm FROM doubts) -> f.firm_id) x (name text, date date, until date)
        WHERE coalesce(s.date, on_day) BETWEEN x.date AND x.until AND (s.date IS NOT NULL OR NOT f.listed)
    ) q ON true
    LEFT JOIN LATERAL (
        SELECT until FROM kmv.silence
        WHERE firm_key = f.firm_key AND silenced_at < replaced_at
        ORDER BY silence_id DESC LIMIT 1
    ) z ON true
    WHERE f.firm_id IS NOT NULL AND (every_firm OR f.tracked OR f.firm_id IN (SELECT ancestor_id FROM lineage))
),
-- The nearest parent that has an EDF. A rating is not taken while a higher parent has a model's.
parent AS MATERIALIZED (
    SELECT DISTINCT ON (l.firm_id) l.firm_id, ancestor_id,
           CASE WHEN status = 'defaulted' THEN 1 ELSE edf END AS parent_edf,
           CASE WHEN status = 'defaulted' THEN status ELSE grade END AS parent_grade,
           coalesce(defaulted_on, edf_date) AS parent_date,
           status <> 'defaulted' AND edf_stale IS true AS parent_stale,
           override_grade AS parent_override, override_edf AS parent_override_edf, override_until AS parent_until
    FROM lineage l JOIN own ON own.firm_id = ancestor_id AND ancestor_id <> l.firm_id
    WHERE edf IS NOT NULL OR status = 'defaulted'
    ORDER BY l.firm_id, edf_date IS NULL AND status <> 'defaulted', depth
), top AS MATERIALIZED (
    SELECT firm_id, CASE WHEN max(depth) < {{ deepest_group }} THEN (array_agg(ancestor_id ORDER BY depth DESC))[1]
                         ELSE min(ancestor_id) FILTER (WHERE depth > {{ deepest_group // 2 }}) END AS group_id
    FROM lineage GROUP BY firm_id
), firm AS (
    SELECT o.*, ancestor_id, parent_edf, coalesce(group_id, firm_id) AS group_id, inherits,
           CASE WHEN inherits AND NOT listed THEN 'unlisted' ELSE status END AS standing,
           CASE WHEN status = 'defaulted' THEN 1 WHEN inherits THEN parent_edf ELSE edf END AS used_edf,
           CASE WHEN status = 'defaulted' THEN status WHEN inherits THEN parent_grade ELSE grade END AS used_grade,
           CASE WHEN inherits THEN parent_date ELSE coalesce(defaulted_on, edf_date) END AS used_date,
           CASE WHEN inherits THEN parent_stale ELSE status <> 'defaulted' AND edf_stale IS true END AS used_stale,
           -- No override outlasts a default. A firm that takes its parent's EDF takes its override too.
           status <> 'defaulted' AND NOT (inherits AND parent_grade = 'defaulted') AS may_override,
           coalesce(override_grade, CASE WHEN inherits THEN parent_override END) AS other_grade,
           coalesce(override_edf, CASE WHEN inherits THEN parent_override_edf END) AS other_edf,
           coalesce(override_until, CASE WHEN inherits THEN parent_until END) AS other_until
    -- A full join is always hashed, however few rows the planner expects.
    FROM own o FULL JOIN (parent FULL JOIN top USING (firm_id)) USING (firm_id),
    LATERAL (SELECT ancestor_id IS NOT NULL AND edf_date IS NULL AND status <> 'defaulted' AS inherits) i
    WHERE shown IS NOT DISTINCT FROM true
)
SELECT firm_key, firm_id, name, sector, date, standing,
       CASE WHEN status = 'ok' THEN latest_dd END AS dd,
       CASE WHEN status IN ('ok', 'no_debt') THEN latest_pd END AS pd,
       -- Missing data is no recovery, so a breach outlasts the loss of the score.
       CASE WHEN status <> 'defaulted'
            THEN coalesce(level, CASE WHEN latest_dd IS NOT NULL OR NOT listed AND date IS NOT NULL THEN 'ok' END)
       END AS severity,
       CASE WHEN status = 'ok'
            THEN rank() OVER (PARTITION BY status ORDER BY latest_dd) END::integer AS rank,
       CASE WHEN status <> 'defaulted' THEN severity_since END AS severity_since,
       CASE WHEN NOT on_edf THEN warning END AS threshold, market_leverage, exposure, officer_email, defaulted_on, run_id,
       CASE WHEN status = 'ok' AND count(*) OVER peers > 1
            THEN 100 * percent_rank() OVER (peers ORDER BY latest_dd) END AS sector_percentile,
       CASE WHEN status = 'ok' THEN count(*) OVER peers END::integer AS sector_firms,
       CASE WHEN status <> 'defaulted' THEN other_alerts END AS other_alerts,
       doubt, silenced_until, watch, critical, rules, listed,
       used_edf, used_grade,
       CASE WHEN status = 'defaulted' THEN status WHEN inherits THEN 'parent' ELSE edf_method END AS edf_method,
       used_date, used_stale,
       CASE WHEN status <> 'defaulted' THEN edf_inputs END AS edf_inputs,
       CASE WHEN on_edf THEN warning END AS edf_threshold,
       coalesce(CASE WHEN may_override THEN other_edf END, used_edf) * loss_at_default AS expected_loss,
       reporting_currency, unconverted, parent_id, parent_edf,
       CASE WHEN inherits THEN ancestor_id END AS edf_from, tracked, country, group_id, isin, lei,
       CASE WHEN may_override THEN other_grade END, CASE WHEN may_override THEN other_edf END,
       CASE WHEN may_override THEN other_until END
FROM firm
WINDOW peers AS (PARTITION BY sector, status)
$$;
