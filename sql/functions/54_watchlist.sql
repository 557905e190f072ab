-- Where each tracked firm stood on a day, as a run published it. The view, the mail, the report and
-- the close all read this. Money may be out to a firm that is not tracked, so the book asks for `every_firm`.
CREATE OR REPLACE FUNCTION kmv.watchlist(
    of_run integer, on_day date, every_firm boolean DEFAULT false, closed_at timestamptz DEFAULT NULL
) RETURNS SETOF kmv.watchlist_row {{ as_owner }} AS $$
WITH run AS MATERIALIZED (
    SELECT *, (SELECT grades_every_edf FROM kmv.run WHERE run_id = of_run)
    FROM kmv.run_on(of_run, on_day, closed_at)
), doubts AS MATERIALIZED (
    SELECT kmv.doubts_by_firm(of_run, on_day, stale_before) AS by_firm FROM run
), firm AS MATERIALIZED (
    SELECT *, tracked AND edf IS NOT NULL AND NOT edf_stale AND grade <> 'defaulted' AND status <> 'suspended' AS is_peer
    FROM kmv.portfolio(of_run, on_day)
    FULL JOIN kmv.edf_in_use(of_run, on_day, closed_at) USING (firm_key, firm_id)
    FULL JOIN kmv.groups(of_run) USING (firm_id)
), peer_group AS MATERIALIZED (
    -- Each sector that is large enough, and with no name, the whole list.
    SELECT sector AS peers_of, count(*) AS size, (array_agg(edf ORDER BY edf))[count(*) / 2:count(*) / 2 + 2] AS middle
    FROM firm WHERE is_peer GROUP BY ROLLUP (sector)
    HAVING CASE WHEN sector IS NULL THEN count(*) > 1
                ELSE count(*) >= {{ least_peers }} AND sector <> '{{ unclassified }}' END
), named AS (
    SELECT f.firm_key, firm_id, name, sector, country, isin, lei, officer_email, tracked, listed, parent_id,
           coalesce(group_id, firm_id) AS group_id, date, run_id, status, defaulted_on, market_leverage, doubt,
           CASE WHEN status = 'ok' THEN f.dd END AS dd,
           CASE WHEN status IN ('ok', 'no_debt') THEN pd END AS pd,
           CASE WHEN status = 'ok' THEN rank() OVER (PARTITION BY status ORDER BY f.dd) END::integer AS rank,
           CASE WHEN status = 'ok' THEN count(*) OVER peers END::integer AS sector_firms,
           CASE WHEN status = 'ok' AND count(*) OVER peers > 1
                THEN 100 * percent_rank() OVER (peers ORDER BY f.dd) END AS sector_percentile,
           rules, watch, critical, warning AS threshold, edf_watch, edf_critical, edf_warning AS edf_threshold, live.*,
           (SELECT kmv.over_median_of_others(edf, size, middle) FROM peer_group
            WHERE is_peer AND (peers_of = sector OR peers_of IS NULL) ORDER BY peers_of LIMIT 1) AS edf_over_peers,
           CASE WHEN z.until >= on_day AND NOT backfilled THEN z.until END AS silenced_until,
           edf, grade, edf_method, edf_date, edf_stale, edf_inputs, edf_from, parent_edf,
           override_grade, override_edf, override_until, edf_in_use, grade_in_use,
           exposure, reporting_currency, unconverted, kmv.expected_loss(loss_at_default, edf_in_use) AS expected_loss
    FROM run
    CROSS JOIN firm f
    CROSS JOIN LATERAL (SELECT CASE WHEN listed THEN date ELSE on_day END AS day) figures
    LEFT JOIN kmv.alert_state(of_run, f.firm_key, on_day, coalesce(figures.day, on_day), backfilled) a ON true
    LEFT JOIN LATERAL (
        -- A rating, a parent's EDF and one that stands in until a first DD have no events, and are graded as they stand.
        SELECT (ARRAY['ok', 'watch', 'warning', 'critical'])[level + 1] AS severity
        FROM (SELECT CASE WHEN edf > edf_critical THEN 3 WHEN edf > edf_warning THEN 2 WHEN edf > edf_watch THEN 1
                          WHEN edf <= edf_watch THEN 0 END AS level) graded
        WHERE grades_every_edf AND (edf_method IN ('rating', 'parent') OR status = 'short_history')
          AND level >= coalesce(array_position(ARRAY['ok', 'watch', 'warning', 'critical'], a.severity), 0)
    ) taken ON true
    LEFT JOIN LATERAL (
        -- Missing data is no recovery, so a breach outlasts the loss of the score.
        SELECT coalesce(taken.severity, a.severity, CASE WHEN f.dd IS NOT NULL OR NOT listed AND date IS NOT NULL
                                                           OR edf IS NOT NULL AND edf_watch IS NOT NULL AND listed
                                                         THEN 'ok' END) AS severity,
               CASE WHEN taken.severity IS NULL THEN severity_since END AS severity_since, other_alerts, urgent_alerts,
               coalesce(dd_severity, 'ok') AS dd_severity, coalesce(taken.severity, edf_severity, 'ok') AS edf_severity
        WHERE status <> 'defaulted'
    ) live ON true
    CROSS JOIN LATERAL (SELECT (SELECT by_firm FROM doubts) -> firm_id AS own OFFSET 0) found
    CROSS JOIN kmv.doubt_on(found.own, figures.day) doubt
    LEFT JOIN kmv.last_silence(f.firm_key, replaced_at) z ON true
    -- On a backfilled day, a firm with no price yet may not have been listed yet.
    WHERE every_firm OR tracked AND (date IS NOT NULL OR parent_id IS NOT NULL AND NOT listed OR NOT backfilled)
    WINDOW peers AS (PARTITION BY sector, status)
)
-- In the order of kmv.watchlist_row. A test holds the two together.
SELECT firm_key, firm_id, name, sector, date, status, dd, pd, severity, rank, severity_since, threshold,
       market_leverage, exposure, officer_email, defaulted_on, run_id, sector_percentile, sector_firms,
       other_alerts, doubt, silenced_until, watch, critical, rules, listed, edf, grade, edf_method, edf_date,
       edf_stale, edf_inputs, edf_threshold, expected_loss, reporting_currency, unconverted, parent_id,
       parent_edf, edf_from, tracked, country, group_id, isin, lei, override_grade, override_edf,
       override_until, edf_in_use, grade_in_use, edf_watch, edf_critical, dd_severity, edf_severity,
       urgent_alerts, edf_over_peers
FROM named
$$;
