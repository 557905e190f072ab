-- The firms whose alert terms a run has changed, with the newest terms before and after it.
WITH terms AS (
    SELECT DISTINCT ON (run, firm_key) run, firm_key, rules,
           concat_ws(', ', 'watch ' || CAST(watch AS numeric) || ', warning ' || CAST(warning AS numeric)
                         || ', critical ' || CAST(critical AS numeric),
                     'hysteresis ' || hysteresis,
                     'EDF watch ' || CAST(edf_watch AS numeric) || ', warning ' || CAST(edf_warning AS numeric)
                         || ', critical ' || CAST(edf_critical AS numeric)) AS levels
    FROM kmv.alert_policy, unnest(ARRAY[:last, :id]) run
    WHERE from_run <= run AND (to_run IS NULL OR to_run > run)
      AND firm_key IN (SELECT firm_key FROM kmv.alert_policy WHERE :id IN (from_run, to_run))
    ORDER BY run, firm_key, from_date DESC
)
SELECT firm_key, old.levels AS old_levels, new.levels, old.rules AS old_rules, new.rules
FROM terms old JOIN terms new USING (firm_key)
WHERE old.run = :last AND new.run = :id
