-- Where each tracked firm stood on a day, as a run published it. The view, the mail, the report and
-- the close all read this. Money may be out to a firm that is not tracked, so the book asks for `every_firm`.
CREATE OR REPLACE FUNCTION kmv.watchlist(
    of_run integer, on_day date, every_firm boolean DEFAULT false, of_close integer DEFAULT NULL
) RETURNS SETOF kmv.watchlist_row {{ as_owner }} AS $$
WITH run AS MATERIALIZED (
    SELECT *, (SELECT reporting_currency FROM kmv.run WHERE run_id = of_run) FROM kmv.run_on(of_run, on_day, of_close)
), doubts AS MATERIALIZED (
    SELECT kmv.doubts_by_firm(of_run, on_day, stale_before) AS by_firm FROM run
), scored AS MATERIALIZED (
    SELECT *, coalesce(g.group_id, firm_id) AS own_group
    FROM kmv.firms_on(of_run, on_day, of_close)
    FULL JOIN kmv.edf_in_use(of_run, on_day, of_close) USING (firm_key, firm_id)
    FULL JOIN kmv.groups(of_run, on_day, of_close) g USING (firm_id)
), lent AS MATERIALIZED (
    -- As numeric, a sum does not depend on the order of its rows. Full joins are always hashed.
    SELECT firm_id, sum(drawn) AS drawn, sum(undrawn) AS undrawn, sum(loss) AS loss,
           string_agg(kmv.unconverted(currency, unconverted), ', ' ORDER BY currency) AS unconverted
    FROM (
        SELECT e.firm_id, currency, sum(drawn) AS drawn, sum(undrawn) AS undrawn, sum(unconverted) AS unconverted,
               sum(kmv.expected_loss(at_default::float8, kmv.loss_edf(f.edf_in_use, late, kmv.guarantor_edf(
                   g.edf_in_use, g.edf_stale AND g.override_edf IS NULL, guarantor_late, g.own_group, f.own_group)))::numeric) AS loss
        FROM (SELECT firm_id, currency, guarantor_id, guarantor_late, max(days_past_due) AS late, sum(exposure::numeric) AS drawn,
                     sum(undrawn::numeric) AS undrawn, sum((ead * lgd)::numeric) AS at_default,
                     sum(amount) FILTER (WHERE exposure IS NULL) AS unconverted
              FROM kmv.exposures_on(of_run, on_day, of_close)
              GROUP BY 1, 2, 3, 4, days_past_due > {{ default_days }}) e
        FULL JOIN scored f ON f.firm_id = e.firm_id
        FULL JOIN scored g ON g.firm_id = e.guarantor_id
        GROUP BY 1, 2
    ) by_currency
    GROUP BY 1
), firm AS MATERIALIZED (
    SELECT *, tracked AND edf IS NOT NULL AND NOT edf_stale AND grade <> 'defaulted' AND status <> 'suspended' AS is_peer,
           sum(drawn) OVER (PARTITION BY own_group) AS group_exposure
    FROM scored FULL JOIN lent USING (firm_id)
    FULL JOIN (SELECT firm_key, string_agg(cause, '. ' ORDER BY rule, cause) AS alert_causes
               FROM kmv.alert_cause WHERE {{ visible }} GROUP BY 1) causes USING (firm_key)
    WHERE coalesce(name IS NOT NULL, false)
), peer_group AS MATERIALIZED (
    -- Each sector that is large enough, and with no name, the whole list.
    SELECT sector AS peers_of, count(*) AS size, (array_agg(edf ORDER BY edf))[count(*) / 2:count(*) / 2 + 2] AS middle
    FROM firm WHERE is_peer GROUP BY ROLLUP (sector)
    HAVING CASE WHEN sector IS NULL THEN count(*) > 1
                ELSE count(*) >= {{ least_peers }} AND sector <> '{{ unclassified }}' END
), named AS (
    SELECT f.firm_key, firm_id, name, sector, country, isin, lei, officer_email, tracked, listed, parent_id,
           own_group AS group_id, date, run_id, status, defaulted_on, market_leverage, doubt,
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
           drawn::float8 AS exposure, undrawn::float8, group_exposure::float8, reporting_currency, unconverted,
           loss::float8 AS expected_loss, kmv.implied_rating(edf) AS implied_rating,
           CASE WHEN NOT backfilled THEN alert_causes END AS alert_causes
    FROM run
    CROSS JOIN firm f
    CROSS JOIN LATERAL (SELECT CASE WHEN listed THEN date ELSE on_day END AS day) figures
    LEFT JOIN kmv.alert_state(of_run, f.firm_key, on_day, coalesce(figures.day, on_day), backfilled) a ON true
    LEFT JOIN LATERAL (
        -- A parent's EDF, one that stands in until a first DD, and a rating that has only just changed
        -- have no event, and are graded as they stand.
        SELECT (ARRAY['ok', 'watch', 'warning', 'critical'])[level + 1] AS severity
        FROM (SELECT CASE WHEN edf > edf_critical THEN 3 WHEN edf > edf_warning THEN 2 WHEN edf > edf_watch THEN 1
                          WHEN edf <= edf_watch THEN 0 END AS level) graded
        WHERE edition > 1 AND (edf_method IN ('rating', 'parent') OR status = 'short_history')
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
       urgent_alerts, edf_over_peers, undrawn, group_exposure, implied_rating, alert_causes
FROM named
$$;
