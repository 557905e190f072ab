-- Where each tracked firm stood on a day, as a run published it. The view, the mail and the report
-- all read this. Each lateral join is one probe of an index (one for each rule, in the case of
-- alerts), however long the history is.
{% set visible = "from_run <= of_run AND (to_run IS NULL OR to_run > of_run)" %}
CREATE OR REPLACE FUNCTION kmv.watchlist(of_run integer, on_day date) RETURNS SETOF kmv.watchlist_row
{{ as_owner }} AS $$
WITH run AS MATERIALIZED (
    SELECT load_id, model_id, grades, grade_edfs,
           -- The run scored this day together with later ones.
           as_of > on_day AS backfilled,
           CASE WHEN as_of > on_day THEN least(on_day, market_day) ELSE on_day - (as_of - market_day) END
               - {{ stale_price_days }} AS stale_before,
           CASE WHEN as_of > on_day THEN on_day ELSE greatest(on_day, defaults_through) END AS defaults_through,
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
), firm AS (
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
           CASE WHEN z.until >= on_day AND NOT backfilled THEN z.until END AS silenced_until
    FROM run
    CROSS JOIN kmv.portfolio(run.load_id) f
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
    -- On a backfilled day, a firm with no price yet may not have been listed yet.
    WHERE f.tracked AND (s.date IS NOT NULL OR e.date IS NOT NULL AND NOT f.listed OR NOT backfilled)
)
SELECT firm_key, firm_id, name, sector, date, status,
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
       CASE WHEN status = 'defaulted' THEN 1 ELSE edf END AS edf,
       CASE WHEN status = 'defaulted' THEN status ELSE grade END AS grade,
       CASE WHEN status = 'defaulted' THEN status ELSE edf_method END AS edf_method,
       coalesce(defaulted_on, edf_date) AS edf_date,
       status <> 'defaulted' AND edf_stale IS true AS edf_stale,
       CASE WHEN status <> 'defaulted' THEN edf_inputs END AS edf_inputs,
       CASE WHEN on_edf THEN warning END AS edf_threshold
FROM firm
WINDOW peers AS (PARTITION BY sector, status)
$$;
