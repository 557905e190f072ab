-- A firm's levels on the day of its figures, and the last event of each rule that is on for it.
CREATE OR REPLACE FUNCTION kmv.alert_state(
    of_run integer, of_firm integer, on_day date, figures_day date, backfilled boolean
) RETURNS TABLE (watch float8, warning float8, critical float8, edf_watch float8, edf_warning float8,
                 edf_critical float8, rules text, severity text, severity_since date, other_alerts text,
                 urgent_alerts text, dd_severity text, edf_severity text)
LANGUAGE sql STABLE AS $$
    SELECT levels.*, newest.rules, events.*, figures.*
    FROM (SELECT rules FROM kmv.alert_policy
          WHERE firm_key = of_firm AND (from_date <= on_day OR NOT backfilled) AND {{ visible }}
          ORDER BY from_date DESC LIMIT 1) newest
    LEFT JOIN (SELECT watch, warning, critical, edf_watch, edf_warning, edf_critical FROM kmv.alert_policy
               WHERE firm_key = of_firm AND from_date <= figures_day AND {{ visible }}
               ORDER BY from_date DESC LIMIT 1) levels ON true
    CROSS JOIN LATERAL (
        SELECT max(severity) FILTER (WHERE NOT other) AS severity, max(date) FILTER (WHERE NOT other),
               string_agg(r.rule, ', ' ORDER BY r.rule) FILTER (WHERE other AND severity <> 'ok'),
               string_agg(r.rule, ', ' ORDER BY r.rule) FILTER (WHERE other AND severity IN ('warning', 'critical'))
        FROM unnest(string_to_array(newest.rules, ' ')) r (rule), LATERAL (
            SELECT severity, date, r.rule <> '{{ severity_rule }}' AS other FROM kmv.alert
            WHERE firm_key = of_firm AND rule = r.rule AND date <= on_day AND event <> '{{ held }}' AND {{ visible }}
            ORDER BY date DESC LIMIT 1
        ) last_event
    ) events
    LEFT JOIN LATERAL (
        SELECT dd_severity, edf_severity FROM kmv.alert
        WHERE events.severity <> 'ok' AND firm_key = of_firm AND rule = '{{ severity_rule }}' AND date <= on_day AND {{ visible }}
        ORDER BY date DESC LIMIT 1
    ) figures ON true
$$;

-- An EDF over the median of the others in its group. `middle` is the three of the group's `size`
-- EDFs, in order, that start at place size / 2. Leaving one out moves those above it down a place.
CREATE OR REPLACE FUNCTION kmv.over_median_of_others(edf float8, size bigint, middle float8[]) RETURNS float8
LANGUAGE sql IMMUTABLE
RETURN 2 * edf / nullif(
    CASE WHEN edf > middle[1] THEN middle[1] ELSE middle[2] END
    + CASE WHEN edf > middle[1 + size % 2] THEN middle[1 + size % 2] ELSE middle[2 + size % 2] END, 0);

-- Doubts have no index to probe, so they are read once, into a map by firm_id.
CREATE OR REPLACE FUNCTION kmv.doubts_by_firm(of_run integer, on_day date, since date) RETURNS jsonb
LANGUAGE sql STABLE AS $$
    SELECT jsonb_object_agg(firm_id, found)
    FROM (SELECT firm_id, jsonb_agg(jsonb_build_object('name', check_name, 'date', date, 'until', until)) AS found
          FROM kmv.doubts(of_run, on_day) WHERE until >= since AND firm_id IS NOT NULL GROUP BY firm_id) recent
$$;

-- The checks among one firm's doubts that cover a day.
CREATE OR REPLACE FUNCTION kmv.doubt_on(doubts jsonb, on_day date) RETURNS SETOF text LANGUAGE sql STABLE AS $$
    SELECT string_agg(DISTINCT name, ', ' ORDER BY name)
    FROM jsonb_to_recordset(doubts) d (name text, date date, until date) WHERE on_day BETWEEN date AND until
$$;

CREATE OR REPLACE FUNCTION kmv.last_silence(of_firm integer, by_time timestamptz) RETURNS SETOF kmv.silence
LANGUAGE sql STABLE AS $$
    SELECT * FROM kmv.silence WHERE firm_key = of_firm AND silenced_at < by_time ORDER BY silence_id DESC LIMIT 1
$$;
